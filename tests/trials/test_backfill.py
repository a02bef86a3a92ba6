"""Backfill in a live BOIN trial at 0.3, which goes up at a rate of 0.236 or less, and down from 0.358."""

from tests.support.api import problem_name
from tests.support.scripts import (
    SECRET_DOSES,
    assert_blind,
    events,
    moved,
    play,
    proposed,
    says,
    start,
    subject,
)

FULL = "1NNE 2PPP"
"""A response has been seen at 10 mg, and the cohort at 20 mg is full and pending."""


def backfilling(api, script=FULL, most=6, **options):
    return start(api, "boin", script, backfill={"max_per_dose": most}, **options)


def test_an_arrival_is_backfilled_outside_max_subjects_and_the_walk_goes_on(api, calculator):
    trial = backfilling(api, "1NNN 2PPP", max_subjects=9)
    assert says(trial) == "pending"
    assert play(trial, "S2~1") == 10
    assert play(trial, "*1PPP") == "pending"
    backfilled = subject(trial, "S7")
    assert (backfilled["purpose"], backfilled["cohort"]) == ("backfill", None)
    assert trial.allocate("S7", 200) == backfilled
    copy = moved(trial, calculator)
    assert play(copy, "S4=N S5=N S6=N 3NNN") == "max_subjects"
    assert copy.assert_verifies()["decisions_checked"] == 12


def test_a_request_may_ask_for_the_walk_or_for_backfill_alone(calculator):
    trial = backfilling(calculator, "1NNE 2PP")
    refusal = trial.allocate("S6", 409, purpose="backfill")
    assert (problem_name(refusal), refusal["decision"]["dose"]) == ("no-backfill-place", 20)
    assert trial.allocate("S6", purpose="escalation")["purpose"] is None
    assert problem_name(trial.allocate("S7", 409, purpose="escalation")) == "enrolment-waiting"
    assert trial.allocate("S7", purpose="backfill")["dose"] == 10
    for name, own, other in (("S6", "escalation", "backfill"), ("S7", "backfill", "escalation")):
        trial.allocate(name, 200, purpose=own)
        assert problem_name(trial.allocate(name, 409, purpose=other)) == "purpose-mismatch"
    trial.assert_verifies()
    assert "no backfill" in start(calculator, "boin").allocate("S1", 422, purpose="backfill")["detail"]


def test_nobody_is_backfilled_past_a_person_or_a_stop(calculator):
    trial = backfilling(calculator, "1NNE approve:20 2PPP", approval="escalation")
    assert play(trial, "pause") == "paused"
    assert play(trial, "resume shut:10") == "doses_closed"
    assert play(trial, "reopen:10 *1P S4=N S5=N S6=N") == "approval"
    assert play(trial, "approve:40 3PPP *2P") == 20
    assert play(trial, "S11:out S11=T") == "review"
    assert play(trial, "S11:in S1=T S2=T S3=T") == "overdose"
    assert "barred" in subject(trial, "S7")["warnings"][0]
    trial.assert_verifies()


def test_backfill_neither_spends_an_override_nor_goes_above_it(calculator):
    trial = backfilling(calculator, "1NNE 2NNN 3PPP override:10 *1P")
    assert play(trial, "S7=N S8=N S9=N") == 10
    trial.assert_verifies()


def test_a_place_that_is_lost_comes_back_to_the_walk_first(calculator):
    trial = backfilling(calculator, f"{FULL} *1P", most=4)
    assert says(trial) == "pending"
    assert play(trial, "S7:void *1P S8@20 *1P") == "pending"
    assert play(trial, "S9:release S4:out S9:again") == 10
    assert (subject(trial, "S9")["dose"], subject(trial, "S9")["purpose"]) == (20, None)
    trial.assert_verifies()


def test_a_withdrawn_response_ends_backfill_and_names_who_had_it(calculator):
    trial = backfilling(calculator, f"{FULL} *1P")
    answer = trial.outcome("S3", 0, endpoint="efficacy", reason="Not confirmed.")
    assert [(each["subject_id"], each["instead"]["action"]) for each in answer["differing_decisions"]] == [
        ("S7", "wait")
    ]
    assert says(trial) == "pending"


def test_a_step_down_that_backfill_caused_is_not_undone_by_a_late_outcome(calculator):
    """At 10 mg 2 of 5 says down and 2 of 6 stay. With 1 of 3 at 20 mg, 3 of 8 says down and 3 of 9 stay."""
    trial = backfilling(calculator, f"{FULL} *1TTP S4=T S5=N S6=N")
    assert (says(trial), proposed(trial)) == ("review", 10)
    assert play(trial, "S9=N") == "review"
    assert proposed(trial) == 10
    trial.assert_verifies()


def test_backfill_and_an_expansion_keep_their_own_places(calculator):
    trial = backfilling(calculator, f"{FULL} expand:10x1 *1P")
    assert trial.get()["expansions"][0]["places_left"] == 1
    assert play(trial, "+1P *1P S4=N S5=N S6=N") == 40
    trial.assert_verifies()


def test_an_amendment_brings_backfill_in_and_takes_it_away(calculator):
    trial = start(calculator, "boin", FULL)
    assert "ends a wait" in trial.amend(backfill={"max_per_dose": 9})["warnings"][-1]
    play(trial, "*1TTT")
    trial.change("/approvals")
    trial.amend(backfill=None)
    assert says(trial) == "pending"
    assert play(trial, "S1=T") == "overdose"  # 4 of 6 at 10 mg: those who were backfilled still count
    trial.assert_verifies()


def test_a_blinded_site_cannot_tell_who_is_backfilled(calculator):
    trial = backfilling(calculator, FULL, doses=SECRET_DOSES, blinded=True)
    site = trial.as_role("site")
    assert site.get("/recommendation")["reason"] == "The next subject can be allocated."
    assert site.allocate("S7")["purpose"] is None
    assert subject(trial, "S7")["purpose"] == "backfill"
    for purpose in ("backfill", "escalation"):
        assert site.allocate("S6", 403, purpose=purpose) == site.allocate("S7", 403, purpose=purpose)
    assert site.allocate("S7", 409, purpose="expansion")["detail"].endswith("is not expansion.")
    allocated = events(trial.as_role("monitor"), "subject_allocated")
    assert allocated[-1]["data"].keys() == allocated[-2]["data"].keys()
    assert_blind(trial, "backfill", "Backfill")


def test_openclinica_is_given_the_backfill_dose(calculator):
    trial = backfilling(calculator)
    path, auth = f"/edc/openclinica/{trial.id}/api/randomise", ("", calculator.key_for("site"))
    assert trial.http.post(path, data={"identifier": "SS_7"}, auth=auth).json()["code"] == "10 mg"
    assert subject(trial, "SS_7")["purpose"] == "backfill"
