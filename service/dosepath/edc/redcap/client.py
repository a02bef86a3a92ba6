"""REDCap's API, and the many ways in which it fails."""

import json
import time
from collections.abc import Sequence
from typing import Any

import httpx

_MOST_BYTES = 50 * 2**20


class RedcapError(Exception):
    """The message is fit for a status page, and never holds the token."""


class Unreachable(RedcapError):
    """No request can get through, whichever record it is about."""


class Rejected(RedcapError):
    """REDCap refused this one request as invalid, so sending it again as it is will not help."""


class Client:
    def __init__(self, url: httpx.URL, token: str, timeout: float) -> None:
        self._url, self._token, self._timeout = url, token, timeout
        self._http = httpx.Client(timeout=timeout, follow_redirects=False)

    def close(self) -> None:
        self._http.close()

    def export(self, content: str, **lists: Sequence[str]) -> list[dict[str, str]]:
        indexed = {
            f"{name}[{index}]": each for name, values in lists.items() for index, each in enumerate(values)
        }
        rows = self._call(content=content, **({"type": "flat"} if content == "record" else {}), **indexed)
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise RedcapError("REDCap's answer is not a list of rows.")
        return [{name: "" if value is None else str(value) for name, value in row.items()} for row in rows]

    def write(self, row: dict[str, str]) -> None:
        answer = self._call(content="record", type="flat", overwriteBehavior="normal", data=json.dumps([row]))
        if not isinstance(answer, dict) or str(answer.get("count")) != "1":
            raise RedcapError("REDCap answered that it stored no record.")

    def _call(self, **form: str) -> Any:
        status, body = self._post({"token": self._token, "format": "json", "returnFormat": "json", **form})
        try:
            answer = json.loads(body)
        except (ValueError, RecursionError):
            answer = None
        error = answer.get("error") if isinstance(answer, dict) else None
        said = f" It said: {self._quoted(error)}" if error else ""
        if status in (401, 403):
            raise Unreachable(
                f"REDCap refused the token (HTTP {status}). Check the token and its API rights.{said}"
            )
        if status == 400:
            raise Rejected(f"REDCap refused the request.{said}")
        if 300 <= status < 400:
            raise RedcapError(
                f"The address redirects (HTTP {status}), which is not followed. "
                "Give the final one, ending in /api/."
            )
        if status != 200 or error:
            raise RedcapError(f"REDCap failed (HTTP {status}).{said}")
        if answer is None:
            raise RedcapError(
                "REDCap's answer is not JSON. Its database may be down, or the address is not its API's."
            )
        return answer

    def _post(self, form: dict[str, str]) -> tuple[int, bytes]:
        deadline, body = time.monotonic() + 3 * self._timeout, bytearray()
        try:
            with self._http.stream("POST", self._url, data=form) as response:
                for part in response.iter_bytes():
                    body += part
                    if len(body) > _MOST_BYTES or time.monotonic() > deadline:
                        raise RedcapError("REDCap's answer is too large or too slow.")
                return response.status_code, bytes(body)
        except httpx.TimeoutException:
            raise Unreachable(f"REDCap did not answer within {self._timeout:g} seconds.") from None
        except httpx.HTTPError as error:
            raise Unreachable(
                f"REDCap cannot be reached: {self._quoted(error) or type(error).__name__}"
            ) from None

    def _quoted(self, message: object) -> str:
        return "".join(filter(str.isprintable, str(message).replace(self._token, "[token]")))[:300]
