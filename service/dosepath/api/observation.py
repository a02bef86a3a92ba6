"""A request id, a log line and metrics for every request.

Both name the route's template and never its path, query or body, so they cannot hold a secret or a dose.
"""

import logging
import os
import re
import secrets
import time

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest, multiprocess
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..logs import request_id
from .problems import problem

log = logging.getLogger("dosepath.requests")

_REGISTRY = CollectorRegistry()
_REQUESTS = Counter(
    "dosepath_requests", "Requests answered.", ["method", "route", "status"], registry=_REGISTRY
)
_SECONDS = Histogram("dosepath_request_seconds", "Time to answer.", ["method", "route"], registry=_REGISTRY)
_METHODS = {"GET", "HEAD", "POST", "PUT", "DELETE"}
_GIVEN_ID = re.compile(r"[0-9A-Za-z._-]{8,64}")
_HEADERS = [
    (b"cache-control", b"no-store"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
]


def request_metrics() -> bytes:
    """With several workers, each writes its counts to a shared folder and any one reports them all."""
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(_REGISTRY)
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)
    return generate_latest(registry)


class Observation:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        given = Headers(scope=scope).get("x-request-id", "")
        this_id = given if _GIVEN_ID.fullmatch(given) else secrets.token_hex(8)
        token, began, status = request_id.set(this_id), time.perf_counter(), 0

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"x-request-id", this_id.encode()),
                    *_HEADERS,
                ]
            await send(message)

        try:
            await self.app(scope, receive, send_with_headers)
        except Exception:
            log.exception("The request failed.")
            if not status:
                detail = (
                    f"Dosepath failed. Sending the request again is safe. Its id in the log is {this_id}."
                )
                await problem(500, "internal-error", detail)(scope, receive, send_with_headers)
        finally:
            _record(scope, status, time.perf_counter() - began)
            request_id.reset(token)


def _record(scope: Scope, status: int, seconds: float) -> None:
    method = scope["method"] if scope["method"] in _METHODS else "other"
    route = getattr(scope.get("route"), "path", "unknown")
    _REQUESTS.labels(method, route, status).inc()
    _SECONDS.labels(method, route).observe(seconds)
    actor = scope.get("state", {}).get("actor")
    fields = {"method": method, "route": route, "status": status, "ms": round(seconds * 1000, 1)}
    level = logging.DEBUG if route in ("/healthz", "/readyz") and status == 200 else logging.INFO
    log.log(level, "request", extra={"fields": {**fields, "key_id": actor and actor.key_id}})
