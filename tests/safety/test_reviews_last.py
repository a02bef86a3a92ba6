"""A review lasts until a person ends it."""

import pytest

from tests.support.api import problem_name
from tests.support.scripts import COUNTING, DOSES, causes, events, play, proposed, reviews, says, start

TABLES = ["boin", "mnd", "group_up_and_down", "three_plus_three"]
"""Each goes down from a dose with two toxicities in three, whatever happened elsewhere."""


def ids(trial):
    return [each["id"] for each in reviews(trial)]


@pytest.mark.parametrize("kind", TABLES)
def test_a_second_event_adds_its_reason_and_erases_none(api, kind):
    trial = start(api, kind, "1NNN 2NNN 3PP S4=T S5=T")
    first = ids(trial)
    assert (says(trial), proposed(trial)) == ("review", 10)

    assert play(trial, "S8:out S8=T") == "review"
    assert proposed(trial) == 10
    assert set(first) < set(ids(trial))
    assert {"late_toxicity", "uncounted_toxicity"} <= causes(trial)
    reason = trial.get("/recommendation")["reason"]
    assert "2 of 3 subjects had a toxicity at 20 mg" in reason
    assert "'S8'" in reason
    assert [each["data"]["id"] for each in events(trial, "review_opened")] == ids(trial)
    assert play(trial, "approve:10") == 10
    trial.assert_verifies()


@pytest.mark.parametrize("kind", TABLES[:3])
def test_a_late_repeat_of_an_approval_is_refused(calculator, kind):
    trial = start(calculator, kind, "1NNN approve:20 2NNN approve:40 S4=T S5=T", approval="escalation")
    refusal = trial.change("/approvals", 409, dose=40)
    assert problem_name(refusal) == "review-not-seen"
    assert problem_name(trial.change("/overrides", 409, dose=20, reviews=ids(trial)[:1])) == "review-not-seen"
    assert (says(trial), proposed(trial)) == ("review", 10)


def test_a_ruling_above_the_proposal_that_lists_every_review_is_taken(calculator):
    trial = start(calculator, "boin", "1NNN 2NNN 3N S4=T S5=T")
    answer = trial.change("/approvals", dose=20, reviews=ids(trial))
    assert answer["recommendation"]["dose"] == 20
    assert "above 10 mg" in answer["warnings"][0]
    assert reviews(trial) == []


def test_a_ruling_that_names_only_some_reviews_was_made_before_the_rest(calculator):
    trial = start(calculator, "boin", "1PP S1=T", sentinel_subjects=2)
    seen = ids(trial)
    play(trial, "S2=T")
    assert problem_name(trial.change("/approvals", 409, dose=10, reviews=seen)) == "review-not-seen"


def test_a_paused_trial_lists_its_reviews_to_those_who_may_see_them(calculator):
    trial = calculator.trial("boin", blinded=True)
    play(trial, "1NNP S3:out S3=T pause")
    assert (says(trial), causes(trial)) == ("paused", {"uncounted_toxicity"})
    assert trial.as_role("site").get("/recommendation")["details"] == {"wait_reason": "paused"}


def test_cancelling_an_override_ends_no_review(calculator):
    trial = start(calculator, "boin", "1NNN 2NNN 3N S4=T S5=T")
    before = ids(trial)
    assert play(trial, "override:10") == 10
    trial.change("/overrides", dose=None)
    assert (says(trial), proposed(trial), ids(trial)) == ("review", 10, before)


def test_a_ruling_that_ends_a_review_ends_the_open_cohort_above_it(calculator):
    trial = start(calculator, "boin", "1NNN 2NNN 3N S4=T S5=T")
    trial.change("/overrides", dose=10, cohort="next")
    assert play(trial, "1NN") == 10


@pytest.mark.parametrize("kind", COUNTING)
def test_a_statisticians_correction_that_removes_the_cause_ends_it(calculator, kind):
    trial = start(calculator, kind, "1NNN 2NNN 3N S4=T S5=T S6=T")
    assert play(trial, "S6=N") == "review"
    assert play(trial, "S5=N S4=N") == 40
    trial.assert_verifies()


def test_a_sites_correction_or_an_unrelated_one_does_not(calculator):
    trial = start(calculator, "boin", "1NNN 2NNN 3N S4=T S5=T")
    before = set(ids(trial))
    for subject in ("S4", "S5"):
        trial.as_role("site").outcome(subject, 0, reason="Typo.")
    assert play(trial, "S1:out S7:void pause resume shut:160") == "review"
    assert before < set(ids(trial))
    assert proposed(trial) == 10


@pytest.mark.parametrize("kind", ["boin", "mnd", "group_up_and_down"])
@pytest.mark.parametrize("served", ["", "3P"])
@pytest.mark.parametrize(("change", "most"), [({"target": 0.1}, 40), ({"doses": sorted([*DOSES, 30])}, 30)])
def test_an_amendment_reviews_the_dose_that_was_approved(calculator, kind, served, change, most):
    trial = start(calculator, kind, f"1NNN approve:20 2NNN approve:40 {served}", approval="escalation")
    trial.amend(**change)
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"amended"}, most)


def test_and_one_that_is_kept_for_the_next_cohort(calculator):
    trial = start(calculator, "boin", "1N")
    trial.change("/overrides", dose=20, cohort="next")
    trial.amend(doses=sorted([*DOSES, 15]))
    assert (causes(trial), proposed(trial)) == ({"amended"}, 10)


def test_an_amendment_that_does_not_bear_on_it_leaves_the_approval(calculator):
    trial = start(calculator, "boin", "1NNN approve:20", approval="escalation")
    trial.amend(max_subjects=36, doses=[*DOSES, 320])
    assert says(trial) == 20


@pytest.mark.parametrize("kind", ["boin", "mnd"])
def test_a_dose_added_below_does_not_bring_back_the_one_that_stopped_the_trial(calculator, kind):
    control = {"cutoff": 0.95, "min_subjects": 3, "lowest_cutoff": 0.9}
    trial = start(calculator, kind, "1TNT", overdose_control=control)
    assert says(trial) == "overdose"
    trial.amend(doses=[5, *DOSES])
    assert play(trial, "lift 1NNN", [5, *DOSES]) == 5
    assert trial.get()["closed_doses"] == DOSES


@pytest.mark.parametrize(
    ("script", "most"),
    [
        ("1NNN override:40 3TTN override:40", 20),
        ("1NNN shut:20 reopen:20 shut:20 reopen:20", 10),
        ("1NNN shut:80 reopen:80 shut:80 reopen:80", 20),
        ("1N end 2N end", 20),
        ("1NNN override:20 2PPP override:10 override:20", 10),
        ("1NNN 2TNP S4=N S4=T S4=N S6=N", 20),
    ],
)
def test_a_request_that_comes_again_word_for_word_does_not_raise_the_dose_unseen(calculator, script, most):
    trial = start(calculator, "boin", script)
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"repeated_request"}, most)


def test_the_same_ruling_for_a_new_reason_is_taken(calculator):
    trial = start(calculator, "boin", "1NNN override:40 3TTN")
    assert trial.post("/overrides", dose=40, reason="Second meeting.")["recommendation"]["dose"] == 40
