"""Who may call what, written out apart from the code, so that a new route fails until it is listed."""

import re
from datetime import UTC, datetime, timedelta

from dosepath.designs import EXAMPLES
from tests.support.api import Api, TrialApi, checked, in_process
from tests.support.databases import everything_stored, execute

ROLES = ["admin", "statistician", "site", "pharmacist", "monitor"]
OPEN = {"GET /healthz", "GET /readyz"}
TRIAL = "/v1/trials/{trial_id}"
BESIDES_ADMIN = {
    "": [
        *(
            "POST /v1/keys",
            "GET /v1/keys",
            "DELETE /v1/keys/{key_id}",
            "GET /v1/audit",
            "GET /v1/verification",
        ),
        *(f"{method} {TRIAL}/redcap" for method in ("PUT", "GET", "DELETE")),
        f"POST {TRIAL}/redcap/check",
        *(f"{method} {TRIAL}/openclinica" for method in ("PUT", "GET", "DELETE")),
    ],
    "monitor": ["GET /metrics"],
    "statistician": [
        *(f"POST /v1/{name}" for name in ("trials", "decisions", "estimates", "pathways", "decision-tables")),
        *(f"POST /v1/{name}" for name in ("optimal-designs", "trend-tests", "simulations")),
        f"POST {TRIAL}/stratum-corrections",
        f"POST {TRIAL}/settings",
        "POST /v1/protocol-texts",
        *(f"POST {TRIAL}/{name}" for name in ("evaluability", "doses-given", "voids", "overrides", "pause")),
        *(f"POST {TRIAL}/{name}" for name in ("dose-closures", "dose-reopenings", "resume", "close")),
        *(f"POST {TRIAL}/{name}" for name in ("approvals", "cohort-closures", "expansions", "amendments")),
        *(f"GET /v1/simulations{rest}" for rest in ("", "/{simulation_id}", "/{simulation_id}/results")),
        *("GET /v1/simulations/{simulation_id}/report", "POST /v1/simulations/{simulation_id}/cancel"),
        f"GET {TRIAL}/trend-test",
        *("POST /v1/mcp-mod", f"POST {TRIAL}/mcp-mod", "POST /v1/sample-sizes"),
        f"POST {TRIAL}/simulations",
    ],
    "statistician site": [
        f"POST {TRIAL}/{name}"
        for name in ("allocations", "outcomes", "outcome-withdrawals", "imports", "follow-ups")
    ],
    "statistician pharmacist": [f"POST {TRIAL}/unblindings"],
    "statistician monitor": [f"GET {TRIAL}/audit"],
    "statistician site monitor": [
        f"GET {TRIAL}/{name}"
        for name in (
            "recommendation",
            "estimate",
            "pathways",
            "report",
            "verification",
            "export",
            "redcap/status",
        )
    ],
    "statistician site monitor pharmacist": ["GET /v1/trials", f"GET {TRIAL}", f"GET {TRIAL}/allocations"],
}
ALLOWED = {route: {"admin", *roles.split()} for roles, routes in BESIDES_ADMIN.items() for route in routes}


def documented_routes(api):
    paths = api.http.get("/openapi.json").json()["paths"]
    return {f"{method.upper()} {path}" for path, item in paths.items() for method in item}


def call(client, route, trial_id):
    method, path = route.split()
    query = {"code": "X"} if route == f"GET {TRIAL}/allocations" else None
    return client.request(method, re.sub(r"\{\w+\}", "0", path.replace("{trial_id}", trial_id)), params=query)


def test_every_route_with_every_role_and_with_no_key(api):
    assert documented_routes(api) == ALLOWED.keys() | OPEN
    trial, clients = api.trial(), {role: Api(api.http, api.key_for(role)) for role in ROLES}
    for route, allowed in ALLOWED.items():
        for key in (None, "wrong"):
            checked(call(Api(api.http, key), route, trial.id), 401)
        for role, client in clients.items():
            status = call(client, route, trial.id).status_code
            assert status in ((200, 404, 422) if role in allowed else (403,)), (route, role)


def test_no_route_under_v1_hides_from_the_document(api):
    from dosepath.api.routes import ROUTERS

    routes = {
        f"{method} {route.path}" for router in ROUTERS for route in router.routes for method in route.methods
    }
    assert {route for route in routes if " /v1" in route} <= documented_routes(api)


def test_a_key_limited_to_trials_reaches_no_other(api):
    mine, other = api.trial(), api.trial()
    client = Api(api.http, api.key_for("statistician", trial_ids=[mine.id]))
    assert [each["id"] for each in client.all("/v1/trials")] == [mine.id]
    for route in (route for route in ALLOWED if TRIAL in route):
        checked(call(client, route, other.id), 403)
    client.post("/v1/trials", 403, name="new", design=EXAMPLES["mnd"])
    assert TrialApi(api.http, client.key, mine.id).allocate("a")["dose"] == 10
    assert (
        api.post("/v1/keys", 422, name="x", role="site", trial_ids=["0"])["errors"][0]["pointer"]
        == "/trial_ids/0"
    )
    api.post("/v1/keys", 422, name="x", role="admin", trial_ids=[mine.id])


def test_the_key_is_checked_before_the_body_is_read(api):
    checked(Api(api.http, None).request("POST", "/v1/trials", content=b"{"), 401)


def test_revocation_and_expiry_take_effect_and_are_audited(api, database_url):
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).isoformat()
    revoked, expiring = (
        api.post("/v1/keys", 201, name=name, role="site", expires_at=tomorrow) for name in "ab"
    )
    assert Api(api.http, revoked["key"]).get("/v1/trials")["items"] == []
    for _ in range(2):
        assert checked(api.request("DELETE", f"/v1/keys/{revoked['id']}?reason=Leaked"), 200)["revoked_at"]
    assert "revoked" in Api(api.http, revoked["key"]).get("/v1/trials", 401)["detail"]
    events = api.all("/v1/audit")
    assert [(each["kind"], each["reason"]) for each in events] == [("key_issued", None)] * 3 + [
        ("key_revoked", "Leaked")
    ]
    assert api.get("/v1/verification")["valid"]

    execute(
        database_url,
        "UPDATE keys SET expires_at = '2001-01-01T00:00:00.000000Z' WHERE id = :id",
        id=expiring["id"],
    )
    assert "expired" in Api(api.http, expiring["key"]).get("/v1/trials", 401)["detail"]
    assert api.get("/v1/verification")["first_bad_event"] == 3
    api.post("/v1/keys", 422, name="x", role="site", expires_at="2001-01-01T00:00:00Z")


def test_a_key_is_never_stored_in_clear_even_for_a_replay(api, database_url):
    send = {"json": {"name": "x", "role": "site"}, "headers": {"Idempotency-Key": "k"}}
    key = api.request("POST", "/v1/keys", **send).json()["key"]
    assert api.request("POST", "/v1/keys", **send).json()["key"] == key
    stored = everything_stored(database_url) + repr(api.all("/v1/keys"))
    assert key not in stored and api.key not in stored


def test_changing_the_admin_key_setting_retires_the_old_key(api, database_url):
    with in_process(database_url, admin_key="another-admin-key-0123456789") as restarted:
        restarted.get("/v1/keys", 401)
        assert len(Api(restarted.http, "another-admin-key-0123456789").all("/v1/keys")) == 2


def test_a_report_opens_from_a_form_under_the_same_roles(api):
    trial = api.trial()
    path = trial.get()["report_path"]
    assert 'type="password"' in api.http.get(path).text
    keys = {
        "wrong": 401,
        api.key_for("pharmacist"): 403,
        api.key_for("site", trial_ids=[api.trial().id]): 403,
        api.key_for("site"): 200,
    }
    for key, status in keys.items():
        response = api.http.post(path, data={"key": key})
        assert (response.status_code, "Dose review" in response.text, key in response.text) == (
            status,
            status == 200,
            False,
        )
    assert api.http.post("/reports/simulations/0", data={"key": api.key_for("site")}).status_code == 403
