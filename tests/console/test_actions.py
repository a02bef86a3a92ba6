"""Each action is taken in the console on one trial, and through the API on its twin."""

import re

import pytest

from dosepath.console.actions import ACTIONS
from dosepath.designs import EXAMPLES
from tests.support.console import Person
from tests.support.scripts import start

BOIN = EXAMPLES["boin"] | {"doses": [10, 20, 40, 80], "dose_unit": "mg", "target": 0.3, "cohort_size": 3}
FILE = "Subject,outcome\nS4,1\n"
WHY = {"reason": "Minutes 4.\nSecond line."}
S1, S4 = {"subject_id": "S1"}, {"subject_id": "S4"}


def boin(outcomes="000 -", *steps, **options):
    def make(api):
        trial = api.trial(seed="same", **BOIN | options)
        trial.treat(outcomes)
        for path, body in steps:
            trial.change(path, **body)
        return trial

    return make


def stratified(api):
    trial = api.trial("emax_optimal", seed="same", strata=["Mild", "Severe"], max_subjects=20)
    trial.allocate("S1", stratum="Mild")
    return trial


EFFICACY = {"endpoint": "efficacy"}
# The trial, what is entered, and the request that does the same.
CASES = {
    "enrol": (stratified, S4 | {"site": "Leeds", "stratum": "Severe"}, "/allocations", {}),
    "outcome": (boin(), S1 | {"value": "1"} | WHY, "/outcomes", {}),
    "efficacy": (boin(), S4 | {"value": "1"}, "/outcomes", EFFICACY),
    "follow-up": (boin(assessment_days=28), S4 | {"days": "14"}, "/follow-ups", {}),
    "withdraw-outcome": (boin(), S1 | WHY, "/outcome-withdrawals", {}),
    "withdraw-efficacy": (
        boin("0", ("/outcomes", S1 | EFFICACY | {"value": 1})),
        S1 | WHY,
        "/outcome-withdrawals",
        EFFICACY,
    ),
    "not-evaluable": (boin(), S4 | WHY, "/evaluability", {"evaluable": False}),
    "evaluable": (
        boin("0", ("/evaluability", S1 | {"evaluable": False})),
        S1 | WHY,
        "/evaluability",
        {"evaluable": True},
    ),
    "dose-given": (boin(), S4 | {"dose": "35", "counts_as": "40.0"} | WHY, "/doses-given", {}),
    "stratum": (stratified, S1 | {"stratum": "Severe"} | WHY, "/stratum-corrections", {}),
    "void": (boin(), S4 | {"allow_reallocation": "true"} | WHY, "/voids", {}),
    "approve": (boin("000", approval="escalation"), {"cohort_size": "4"} | WHY, "/approvals", {"dose": 20}),
    "override": (boin("000 111"), {"dose": "20.0", "acknowledge_bar": "true"} | WHY, "/overrides", {}),
    "cancel-override": (boin("000", ("/overrides", {"dose": 10})), WHY, "/overrides", {"dose": None}),
    "close-cohort": (boin("00"), WHY, "/cohort-closures", {}),
    "expand": (
        boin("000 000"),
        {"doses": ["10.0", "20.0"], "subjects_per_dose": "6"} | WHY,
        "/expansions",
        {},
    ),
    "pause": (boin(), WHY, "/pause", {}),
    "resume": (boin("", ("/pause", {})), WHY, "/resume", {}),
    "lift-stop": (boin("111"), WHY, "/resume", {"lift_stop": True}),
    "close-dose": (boin(), {"dose": "20.0"} | WHY, "/dose-closures", {}),
    "reopen-dose": (
        boin("", ("/dose-closures", {"dose": 40})),
        {"dose": "40.0"} | WHY,
        "/dose-reopenings",
        {},
    ),
    "close": (boin(), WHY, "/close", {}),
    "amend": (
        boin(),
        {"design/max_subjects": "36"} | WHY,
        "/amendments",
        {"design": BOIN | {"max_subjects": 36}},
    ),
    "settings": (boin(assessment_days=28), {"early_outcomes": "refuse"} | WHY, "/settings", {}),
    "import": (boin(), {"file": FILE.encode()} | WHY, None, {}),
}


def record(trial):
    """Less the random codes."""
    events = trial.all("/audit")
    return [(each["kind"], each["reason"], each["data"] | {"code": None}) for each in events]


def form_of(person, trial, name, status=200, **query):
    return person.open(f"/trials/{trial.id}/{name}", status, **query)


def test_every_action_has_a_case():
    assert CASES.keys() == ACTIONS.keys()


@pytest.mark.parametrize("name", CASES)
def test_a_preview_stores_nothing_and_confirming_does_what_the_api_does_once(clinic, team, name):
    make, entered, path, more = CASES[name]
    trial, twin = make(clinic), make(clinic)
    before = record(trial)
    named = {key: entered[key] for key in entered.keys() & {"subject_id"}}
    form = form_of(team["statistician"], trial, name, **named)
    preview = form.send("Continue", **entered)
    assert record(trial) == before

    done = preview.send("Confirm")
    if path:
        twin.post(path, 201, **{key: each for key, each in entered.items() if "/" not in key} | more)
    else:
        twin.upload(FILE, 201, **WHY)
    assert ACTIONS[name].done in done.text
    assert record(trial) == record(twin) != before
    for page in (form, preview, done):
        assert not re.search(r"\b[a-z]+_[a-z_]+\b|None", page.text)

    assert "had already been sent" in preview.send("Confirm").text
    assert record(trial) == record(twin)


def test_a_pause_that_is_previewed_anew_from_an_old_form_takes_effect(clinic, team):
    trial = boin("")(clinic)
    form = form_of(team["statistician"], trial, "pause")
    form.send("Continue", **WHY).send("Confirm")
    trial.change("/resume")
    form.send("Continue", **WHY).send("Confirm")
    assert trial.get()["status"] == "paused"


def test_a_preview_shows_both_decisions_and_the_past_ones_that_would_differ(clinic, team):
    trial = boin("100 000 -")(clinic)  # 1 of 6 at 10 mg went up; 2 of 6 would have stayed
    form = form_of(team["statistician"], trial, "outcome", subject_id="S4")
    preview = form.send("Continue", value="1", **WHY)
    assert "Subject id S4 Outcome Toxicity" in preview.text and "Outcome No toxicity" in preview.text
    assert re.search("Now Next: 20 mg .* Once you confirm Next: wait for review", preview.text)
    assert "S7 20 mg 10 mg" in preview.text


def test_a_trial_that_has_changed_gets_a_new_preview_but_a_pause_is_not_held_up(api):
    trial, person = boin("00-")(api), Person(api.http, api.key)
    override = form_of(person, trial, "override").send("Continue", dose="20.0", **WHY)
    pause = form_of(person, trial, "pause").send("Continue", **WHY)
    assert "is above" not in override.text
    trial.outcome("S3", 1)
    before = record(trial)

    again = override.send("Confirm", 409)
    assert "has changed since your preview" in again.text and "20 mg is above 10 mg" in again.text
    assert record(trial) == before
    again.send("Confirm")
    assert trial.next_dose == 20
    pause.send("Confirm")
    assert trial.get()["status"] == "paused"


def test_a_blinded_trial_records_a_preview_as_a_reading_which_does_not_outdate_it(clinic, team):
    trial = clinic.trial("boin", blinded=True)
    preview = form_of(team["statistician"], trial, "close").send("Continue", **WHY)
    assert [each[2].get("what") for each in record(trial)] == [None, "trial", "preview", "audit trail"]
    preview.send("Confirm")
    assert trial.get()["status"] == "closed"


def test_going_back_and_confirming_again_enrols_nobody_twice_and_shows_a_void(clinic, team):
    trial = boin("")(clinic)
    form = form_of(team["site"], trial, "enrol")
    first = form.send("Continue", subject_id=" 007 ")
    assert trial.all("/allocations") == []
    assert "Subject 007 Allocated dose 10 mg" in first.send("Confirm").text

    fresh = form_of(team["site"], trial, "enrol").send("Continue", subject_id="007")
    assert "already enrolled" in fresh.text and "No new allocation was made" in fresh.send("Confirm").text
    trial.change("/voids", subject_id="007", allow_reallocation=True)
    late = form.send("Continue", subject_id=" 007 ").send("Confirm")
    assert "Dose None: voided" in late.text and "Allocated dose" not in late.text
    assert len(trial.all("/allocations")) == 1


def test_a_late_confirmation_does_not_reach_a_newer_allocation(clinic, team):
    trial = boin("-")(clinic)
    late = form_of(team["site"], trial, "outcome").send("Continue", subject_id="S1", value="1")
    trial.change("/voids", subject_id="S1", allow_reallocation=True)
    trial.allocate("S1")
    assert "was voided" in late.send("Confirm", 409).fault_at("subject_id")
    assert [each["outcome"] for each in trial.all("/allocations")] == [None, None]


def test_a_site_gets_no_outcome_preselected_and_is_asked_for_a_reason_to_correct_one(clinic, team):
    trial = boin("0")(clinic)
    form = form_of(team["site"], trial, "outcome")
    assert not form.tree.xpath("//*[@checked or @selected]")
    assert form.send("Continue", 422, subject_id="S1").fault_at("value") == "Choose from the list."
    assert "Check the id" in form.send("Continue", 404, subject_id="s1", value="1").fault_at("subject_id")
    assert "would change nothing" in form.send("Continue", subject_id="S1", value="0").text

    refused = form.send("Continue", 409, subject_id="S1", value="1")
    assert "give a reason" in refused.fault_at("reason") and "endpoint" not in refused.text
    refused.send("Continue", reason="Misread.").send("Change").send("Continue").send("Confirm")
    assert trial.history() == [("S1", 10, 1, True)]


def test_a_wait_is_explained_before_the_form_and_after_the_confirmation(clinic, team):
    trial = boin("--")(clinic)
    late = form_of(team["site"], trial, "enrol").send("Continue", subject_id="late")
    trial.allocate("S3")
    reason = trial.get("/recommendation")["reason"]
    assert reason in late.send("Confirm", 409).text
    assert reason in form_of(team["site"], trial, "enrol", 409).text


def test_a_site_enrols_in_an_expansion_while_the_cohort_waits(clinic, team):
    trial = boin("000 ---", ("/expansions", {"doses": [10], "subjects_per_dose": 2}))(clinic)
    form = team["site"].open(f"/trials/{trial.id}").follow("Enrol in an expansion")
    done = form.send("Continue", subject_id="E1", purpose="expansion").send("Confirm")
    assert "Allocated dose 10 mg" in done.text and "In an expansion" in done.text


def test_a_backfilled_subject_is_said_to_be(clinic, team):
    responded = ("/outcomes", S1 | EFFICACY | {"value": 1})
    trial = boin("000 ---", responded, backfill={})(clinic)
    page = team["site"].open(f"/trials/{trial.id}")
    assert "10 mg, as backfill" in page.text
    done = page.follow("Enrol a subject").send("Continue", subject_id="B1").send("Confirm")
    assert "Allocated dose 10 mg" in done.text and "Backfill, outside the cohorts" in done.text


def test_only_what_applies_is_offered(clinic, team):
    def offered(trial):
        links = team["statistician"].open(f"/trials/{trial.id}/steer").tree.xpath("//*[@class='menu']//@href")
        return {link.rpartition("/")[2] for link in links}

    always = {"override", "pause", "close-dose", "close", "amend", "import"}
    partial, fixed = boin("00")(clinic), clinic.trial("three_plus_three")
    fixed.treat("00")
    assert offered(partial) == always | {"close-cohort", "expand"}
    assert offered(fixed) == always | {"expand"}
    assert offered(stratified(clinic)) == always
    partial.change("/close")
    assert offered(partial) == {"import"}
    assert "does not apply" in form_of(team["statistician"], fixed, "approve", 409).text


def test_a_site_s_correction_does_not_erase_a_toxicity_that_came_after_it_looked(clinic, team):
    trial = start(clinic, "boin", "1NP")
    asked = team["site"].open(f"/trials/{trial.id}/withdraw-outcome")
    withdrawal = asked.send("Continue", subject_id="S1", reason="Wrong subject.")
    report = team["site"].open(f"/trials/{trial.id}/outcome").send("Continue", subject_id="S2", value="0")
    trial.outcome("S1", 1, reason="A late toxicity.")
    again = withdrawal.send("Confirm", 409)
    report.send("Confirm")
    assert "changed since your preview" in again.text and [each[2] for each in trial.history()] == [1, 0]
    again.send("Confirm", 409).send("Confirm")
    assert trial.history()[0][2] is None
