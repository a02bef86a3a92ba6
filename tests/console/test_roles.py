"""Who may open what, written out apart from the code, so that a new route fails until it is listed."""

from tests.console.routes import ROUTES, ask, csrf_token
from tests.support.console import Person

TRIAL = "/trials/{trial_id}"
SIMULATION = "/simulations/{simulation_id}"
OPEN = {"GET /", "GET /sign-in", "POST /sign-in", "GET /static/{name}", "GET /{rest:path}"}
SIGN_OUT = "POST /sign-out"


def forms(within, *names):
    return [f"{method} {within}/{name}" for name in names for method in ("GET", "POST")]


BESIDES_ADMIN = {
    "": [
        *("GET /keys", "GET /keys/audit", *forms("/keys", "new", "{key_id}/revoke")),
        *(f"POST {TRIAL}/redcap/check", *forms(f"{TRIAL}/redcap", "settings", "disconnect")),
    ],
    "statistician": [
        *("GET /design", "GET /design/new", "GET /design/created/{trial_id}"),
        *("POST /design/load", *forms("/design", "form", "simulation", "protocol", "trial")),
        *("GET /simulations", f"GET {SIMULATION}", f"POST {SIMULATION}/cancel"),
        *(f"GET {SIMULATION}/{name}" for name in ("progress", "report", "results", "request")),
        *(f"GET {TRIAL}/steer", f"GET {TRIAL}/protocol"),
        *forms(TRIAL, "not-evaluable", "evaluable", "dose-given", "stratum", "void"),
        *forms(TRIAL, "approve", "override", "cancel-override", "close-cohort", "expand", "amend"),
        *forms(TRIAL, "pause", "settings", "resume", "lift-stop", "close-dose", "reopen-dose", "close"),
    ],
    "statistician site": [
        *forms(TRIAL, "enrol", "outcome", "efficacy", "follow-up"),
        *forms(TRIAL, "withdraw-outcome", "withdraw-efficacy", "import"),
    ],
    "statistician pharmacist": [f"GET {TRIAL}/look-up", *forms(TRIAL, "unblind")],
    "statistician monitor": [f"GET {TRIAL}/audit"],
    "statistician site monitor": [
        f"GET {TRIAL}/{name}"
        for name in ("subjects", "subject", "analysis", "design", "files", "report", "export", "redcap")
    ],
    "statistician site monitor pharmacist": ["GET ", f"GET {TRIAL}"],
}
ALLOWED = {route: {"admin", *roles.split()} for roles, routes in BESIDES_ADMIN.items() for route in routes}


def test_every_route_is_listed():
    assert sorted({*ALLOWED, *OPEN, SIGN_OUT}) == ROUTES


def test_every_route_with_every_role_and_with_no_sign_in(clinic, team):
    trial, stranger = clinic.trial("boin"), Person(clinic.http)
    tokens = {person: csrf_token(person) for person in (stranger, *team.values())}
    for route, allowed in ALLOWED.items():
        for role, person in team.items():
            status = ask(person, route, trial.id, tokens[person]).status
            assert status in ((200, 303, 400, 404, 409, 422) if role in allowed else (403,)), (route, role)
    for route in (*ALLOWED, SIGN_OUT):
        response = ask(stranger, route, trial.id, tokens[stranger]).response
        assert response.headers["location"].startswith("/console/sign-in"), route
    assert trial.assert_verifies()["events"] == 1


def test_a_key_limited_to_trials_reaches_no_other(clinic):
    mine, other = clinic.trial(name="Mine"), clinic.trial(name="Another's")
    person = Person(clinic.http, clinic.key_for("statistician", trial_ids=[mine.id]))
    listed, token = person.open().text, csrf_token(person)
    assert "Mine" in listed and "Another's" not in listed
    for route in (route for route in ALLOWED if "{trial_id}" in route):
        assert ask(person, route, other.id, token).status == 403, route


def test_no_form_is_taken_without_the_token_of_its_sign_in(clinic, team):
    trial, fields = clinic.trial("boin"), {"_step": "confirm", "subject_id": "a", "reason": "Why."}
    for token in (None, csrf_token(team["statistician"])):
        for route in (route for route in ROUTES if route.startswith("POST")):
            page = ask(team["admin"], route, trial.id, token, **fields)
            assert (page.status, "from another site" in page.text) == (403, True), route
    assert trial.assert_verifies()["events"] == 1
