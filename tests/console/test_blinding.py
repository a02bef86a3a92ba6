"""The search for leaks of the blind, over every route and form of the console."""

import re

import pytest

from dosepath.access.roles import Actor, Role
from dosepath.calls.call import Call
from dosepath.calls.preview import Preview
from dosepath.errors import Forbidden
from tests.console.routes import ROUTES, ask, csrf_token
from tests.console.test_roles import ALLOWED
from tests.support.console import Person
from tests.trials.test_blinding import DESIGNS, DOSES, FORETELLING, SEED, eventful

ASKED = {"subject_id": "1", "value": "1", "days": "3", "reason": "Typing error."}
FORMS = {
    "enrol": [{"subject_id": "1"}, {"subject_id": "new", "purpose": "expansion"}, {"subject_id": "new"}],
    "import": [ASKED | {"file": each} for each in (b"subject_id,dose\n1,5", b"subject_id,outcome\n2,1")],
}
SITES_OWN = [route for route, roles in ALLOWED.items() if "site" in roles]
QUERIES = {
    "export": [{"format": each} for each in ("csv", "json", "odm")],
    "subject": [{"subject_id": each} for each in ("1", "3", "6", "nobody")],
}
# A token, a hash, a code or a time.
_BY_CHANCE = re.compile(r"[0-9a-f]{16,}|\b[A-Z]{4}-[A-Z]{4}\b|\d{4}-\d\d-\d\d([ T][\d:.]+)?|\d\d:\d\d UTC")


def everything_shown(person, trial, routes=ROUTES, *, confirming=False):
    """As it is sent, with its hidden fields, options' values and plots."""
    token, shown = csrf_token(person), {}
    for route in (route for route in routes if "sign-" not in route):
        name = route.rpartition("/")[2]
        forms = [{}, *FORMS.get(name, [ASKED])]
        forms += [each | {"_step": "confirm"} for each in forms[1:] if confirming]
        for number, fields in enumerate(forms if route.startswith("POST") else QUERIES.get(name, [ASKED])):
            page = ask(person, route, trial.id, token, **fields)
            shown[route, number] = _BY_CHANCE.sub("", page.html.replace(trial.id, ""))
            if page.status == 403:
                break
    return shown


def member(clinic, trial, role):
    """Their list has no other trial."""
    return Person(clinic.http, clinic.key_for(role, trial_ids=[trial.id]))


@pytest.mark.parametrize(
    ("kind", "blinded"), [("sibd", True), ("emax_two_stage", True), ("emax_two_stage", False)]
)
def test_nothing_that_a_masked_role_can_open_or_send_gives_a_secret_away(clinic, kind, blinded):
    trial = clinic.trial(kind, blinded=blinded, seed=SEED, **DESIGNS[kind])
    eventful(trial, trial.as_role("site"))
    trial.post("/overrides", dose=DOSES[0], reason="So that no review holds up the forms.")
    doses = [*(f"{dose:.{digits}g}" for digits in (6, 4) for dose in DOSES), "lacebo"] if blinded else []
    secrets = [*doses, *FORETELLING, "<svg"]

    statistician = member(clinic, trial, "statistician")
    pages = ("", "/override", "/export?format=json")
    unmasked = "".join(statistician.open(f"/trials/{trial.id}{each}").html for each in pages)
    assert all(each in unmasked for each in (*doses[:4], SEED, "posterior", "<svg"))  # the search works

    for role in ("monitor", "site"):
        shown = everything_shown(member(clinic, trial, role), trial, confirming=True)
        assert [(where, each) for where, text in shown.items() for each in secrets if each in text] == []
    assert trial.all("/allocations")[-1]["subject_id"] == "new"  # and so do the forms


@pytest.mark.parametrize(
    ("kind", "blinded"), [("boin", True), ("emax_optimal", True), ("emax_optimal", False)]
)
def test_trials_that_differ_only_in_secrets_look_the_same_to_a_site(clinic, kind, blinded):
    """This also finds what no search could, such as a placebo's 0 or the length of a list."""
    seen = []
    for doses, chosen in (([0, 10, 20, 40], 0), ([0, 3, 7, 50, 90] if blinded else [0, 10, 20, 40], 1)):
        doses = doses if kind != "boin" else [each + 1 for each in doses]
        trial = clinic.trial(kind, blinded=blinded, seed=SEED, doses=doses, max_subjects=30)
        trial.upload(f"subject_id,dose,outcome\n1,{doses[chosen if blinded else 0]},0\n2,{doses[1]},0\n")
        trial.change("/overrides", dose=doses[chosen])
        seen.append(everything_shown(member(clinic, trial, "site"), trial, SITES_OWN))
    assert [where for where in seen[0] if seen[0][where] != seen[1][where]] == []


def test_the_list_tells_nobody_why_a_blinded_trial_waits_and_records_no_reading(clinic):
    trial = clinic.trial("boin", blinded=True, doses=DOSES, cohort_size=3, approval="escalation")
    trial.treat("000")
    events = trial.assert_verifies()["events"]
    for role in ("statistician", "site", "pharmacist"):
        text = member(clinic, trial, role).open().text
        assert "pproval" not in text and str(DOSES[1]) not in text
        assert ("Nobody can be enrolled now" in text) == (role != "pharmacist")
    assert trial.assert_verifies()["events"] == events


def test_a_pharmacist_sees_no_outcome_and_only_a_look_up_is_recorded(clinic):
    trial = clinic.trial("emax_optimal", blinded=True, doses=[0, *DOSES])
    trial.change("/overrides", dose=DOSES[1])
    allocation = trial.allocate("1")
    trial.outcome("1", 27.1828)
    pharmacist, before = member(clinic, trial, "pharmacist"), trial.assert_verifies()["events"]
    form = pharmacist.open(f"/trials/{trial.id}")
    asked = form.follow("unblind the subject").send("Continue", subject_id="1", reason="Emergency.")
    assert trial.assert_verifies()["events"] == before and str(allocation["dose"]) not in asked.html

    assert f"Allocated dose {allocation['dose']} mg" in form.send("Look up", code=allocation["code"]).text
    assert "Dispense nothing" in form.send("Look up", 404, code=allocation["code"], subject_id="2").text
    assert all(str(allocation["dose"]) in asked.send("Confirm").text for _ in range(2))
    assert [each["kind"] for each in trial.all("/audit")].count("subject_unblinded") == 1
    assert not any("27.18" in each for each in everything_shown(pharmacist, trial, confirming=True).values())


def test_a_site_cannot_have_a_preview(clinic):
    with pytest.raises(Forbidden):
        Preview(Call(clinic.http.app.state.service, Actor("Ward", Role.SITE)), clinic.trial().id)
