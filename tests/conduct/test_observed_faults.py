"""The smallest histories in which the observer has caught today's rules out, each with the right answer."""

import pytest

from dosepath.designs import EXAMPLES

from .driver_memory import MemoryDriver
from .driver_run import Run
from .driver_scripts import PATHWAYS, about, excluded, override, report, treat

SIXES = {"cohort_size": 6}


def conducted(kind, options, *requests):
    run = Run(MemoryDriver(EXAMPLES[kind] | options))
    for path, body in requests:
        run.send(path, **({"design": run.trial.design | body} if path == "/amendments" else body))
    run.driver.assert_verifies()
    return run


def withdrawn(number):
    return about("/outcome-withdrawals", number)


def imported(dose, outcomes, **more):
    rows = [{"subject_id": f"I{i}", "dose": dose, "outcome": int(y == "T")} for i, y in enumerate(outcomes)]
    return "/imports", {"rows": [row | more for row in rows]}


@pytest.mark.parametrize("correction", [withdrawn(1), about("/outcomes", 1, value=0)])
def test_a_correction_ends_a_stop_after_the_doses_were_amended(correction):
    amendment = "/amendments", {"doses": [10, 15, 20, 40, 80]}
    assert conducted("three_plus_three", {}, *treat("TT"), amendment, correction).offer.dose == 10


def test_an_import_that_excludes_a_toxicity_warns():
    assert conducted("boin", {}, imported(20, "T", evaluable=False)).steps[-1]["answer"]["warnings"]


def test_a_toxic_subject_who_becomes_the_sentinel_means_review():
    options, misdosed = {"cohort_size": 4, "sentinel_subjects": 1}, about("/doses-given", 1, dose=20)
    assert conducted("k_in_a_row", options, *treat("NNTP"), misdosed, excluded(2)).offer.why == "review"


def test_a_cohort_that_max_subjects_cut_short_does_not_clear_its_dose_for_expansion():
    expansion = "/expansions", {"doses": [20], "subjects_per_dose": 4}
    assert conducted("boin", {"max_subjects": 4}, *treat("NNN N"), expansion).steps[-1]["status"] == 409


def test_an_import_is_one_write_and_keeps_no_step_down_from_half_its_rows():
    """1 of 1 says down, and 1 of 3 says stay."""
    options = {"while_pending": "hold", "start_dose": 20}
    assert conducted("boin", options, imported(20, "TNN")).offer.dose == 20


def test_outcomes_that_were_withdrawn_before_a_stop_are_not_behind_it():
    mistaken = *report("NN", 4), withdrawn(4), withdrawn(5)
    run = conducted("boin", SIXES, *treat("PPPPP"), *mistaken, *report("TTTNN", 1))
    assert run.offer.why == "overdose"


def test_a_stop_is_recorded_while_an_override_waits():
    past_the_bar = "/overrides", {"dose": 20, "acknowledge_bar": True}
    barred_anew = *report("T", 4), about("/voids", 1)
    stopped = *treat("PPPPPP"), *report("TTT", 1)
    run = conducted("boin", SIXES, *stopped, past_the_bar, *barred_anew, *report("NN", 5), override(None))
    assert run.offer.why == "overdose"


def test_a_pathway_and_the_trial_agree_on_a_stop_that_a_withdrawal_ended():
    ended = *treat("PPPPPP"), *report("TTTNNN", 1), withdrawn(1)
    run = conducted("boin", SIXES, *ended, PATHWAYS, *report("T", 1))
    assert [node["decision"]["dose"] for node in run.observer.promise] == [run.offer.dose]


def test_a_ruling_past_max_subjects_per_dose_outlasts_its_first_subject():
    misdosed = *treat("P", 4), about("/doses-given", 4, dose=20), *report("N", 4)
    run = conducted("boin", {"max_subjects_per_dose": 3}, *treat("NNT"), override(10), *misdosed)
    assert run.offer.dose == 10


def test_an_approval_with_no_dose_ends_the_review_of_an_override_past_a_stop():
    past_the_bar = "/overrides", {"dose": 10, "acknowledge_bar": True}
    overtaken = *treat("PPP"), *report("TT", 1), past_the_bar, *report("T", 3)
    assert conducted("three_plus_three", {}, *overtaken, ("/approvals", {})).offer.why == "overdose"


def test_correcting_an_outcome_that_came_after_a_step_down_does_not_undo_it():
    options = {"while_pending": "hold", "cohort_size": 4, "start_dose": 20}
    assert conducted("k_in_a_row", options, *treat("PTPP"), *report("T", 3), *report("N", 3)).offer.dose == 10


def test_a_pathway_and_the_trial_agree_on_a_step_down_whose_outcome_was_withdrawn():
    options = {"cohort_size": 2, "overdose_control": {"cutoff": 0.8, "min_subjects": 2}}
    run = conducted("sibd", options, *treat("NN TT"), withdrawn(3), PATHWAYS, *report("N", 3))
    assert [node["decision"]["dose"] for node in run.observer.promise] == [run.offer.dose]


@pytest.mark.parametrize("kind", ["up_and_down", "k_in_a_row"])
def test_a_toxicity_at_a_held_dose_counts_though_it_came_by_a_misdose(kind):
    options = {"while_pending": "hold", "cohort_size": 2}
    misdose = about("/doses-given", 1, dose=20)
    run = conducted(kind, options, *treat("P"), override(20), *treat("PP", 2), *report("T", 1), misdose)
    assert run.offer.named == 10
