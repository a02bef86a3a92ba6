"""A stop for futility that may rest on a typing error waits, and a trial with only placebo left stops."""

import pytest

from tests.support.api import problem_name
from tests.support.arms import ADAPTIVE, enrol, response, start_emax
from tests.support.scripts import assert_blind, events, moved, says

FUTILITY = {"cutoff": 0.9}


def mistyped(api, kind="emax_sequential", outcome=response, **options):
    """Of 20 subjects the last is pending, and one at the top dose is reported as −300. Gives their ids."""
    timing = {"max_subjects": 30, "interim_outcomes": 19, "adapt_from": 21}
    trial = start_emax(api, kind, sigma=2, futility=FUTILITY, **timing, **options)
    doses = enrol(trial, 20, None)
    wrong = doses.index(100) + 1
    for number, dose in enumerate(doses[:-1], 1):
        trial.outcome(f"S{number}", -300 if number == wrong else outcome(dose, number))
    return trial, f"S{wrong}"


def stops(trial):
    return len(events(trial, "futility_flagged")), len(events(trial, "enrolment_stopped"))


@pytest.mark.parametrize("kind", ADAPTIVE)
def test_a_correction_ends_the_wait_and_the_trial_goes_on(calculator, kind):
    trial, wrong = mistyped(calculator, kind)
    refusal = trial.allocate("S21", 409)
    assert (problem_name(refusal), says(trial)) == ("enrolment-waiting", "review")
    assert "flagged" in refusal["detail"] and trial.get()["status"] == "enrolling"
    trial.outcome(wrong, 55, reason="A slip.")
    trial.allocate("S21")
    assert stops(trial) == (1, 0)
    trial.assert_verifies()


def test_confirming_the_data_stops_the_trial_whatever_has_come_since(api, calculator):
    trial, wrong = mistyped(api, blinded=True)
    assert_blind(trial, "futility cutoff", "flagged as")
    trial.change("/resume", 200, lift_stop=True)
    trial.outcome("S20", 45)
    trial.amend(futility=None, sigma=200)
    assert says(trial) == "review"
    assert trial.change("/approvals")["status"] == "stopped"
    assert trial.change("/approvals", 200)["event"] is None
    trial.outcome("S20", 46, reason="A slip.")
    assert (says(moved(trial, calculator)), stops(trial)) == ("futility", (1, 1))
    trial.outcome(wrong, 55, reason="A slip after all.")
    trial.allocate("S21")
    trial.assert_verifies()


def test_an_override_does_not_get_past_the_stop(calculator):
    trial, _ = mistyped(calculator)
    assert trial.change("/overrides", dose=20)["status"] == "stopped"
    trial.change("/overrides", dose=None)
    assert says(trial) == "futility"
    trial.assert_verifies()


def test_a_correction_that_leaves_the_trial_futile_stops_it(calculator):
    trial, wrong = mistyped(calculator, outcome=lambda dose, _: 45 + 12 * dose / (70 + dose))
    assert says(trial) == "review"
    trial.outcome(wrong, 44, reason="A slip.")
    assert (says(trial), stops(trial)) == ("futility", (1, 1))
    trial.assert_verifies()


def test_a_stop_that_does_not_hang_on_the_outcome_does_not_wait(calculator):
    trial, _ = mistyped(calculator, outcome=lambda *_: 45)
    assert (says(trial), stops(trial)) == ("futility", (0, 1))


def test_a_calculation_stops_and_warns(calculator):
    trial, _ = mistyped(calculator)
    history = [{"dose": dose, "outcome": outcome} for _, dose, outcome, _ in trial.history()]
    decision = calculator.post("/v1/decisions", design=trial.get()["design"], history=history)
    assert decision["details"]["stop_reason"] == "futility" and "would wait" in decision["warnings"][0]


def test_futility_that_is_added_after_the_interim_is_warned_of(calculator):
    trial = start_emax(calculator, "emax_two_stage")
    enrol(trial, 10)
    assert "never be assessed" not in str(trial.amend(200, "?dry_run=true", futility=FUTILITY)["warnings"])
    enrol(trial, 1)
    assert "never be assessed" in trial.amend(futility=FUTILITY)["warnings"][0]
    assert "never be assessed" not in str(trial.amend(max_subjects=14)["warnings"])


def test_closing_placebo_is_warned_of_and_placebo_alone_is_no_trial(calculator):
    trial = start_emax(calculator, "emax_balanced")
    assert "Placebo is closed" in trial.change("/dose-closures", dose=0)["warnings"][0]
    assert "Placebo is closed" in str(trial.get()["warnings"])
    trial.change("/dose-reopenings", dose=0)
    trial.change("/overrides", dose=0)
    answers = [trial.change("/dose-closures", dose=dose) for dose in (20, 40, 60, 80, 100)]
    assert [(each["status"], each["warnings"]) for each in answers[-2:]] == [
        ("enrolling", []),
        ("stopped", []),
    ]
    assert says(trial) == "doses_closed" and "but placebo" in trial.allocate("S1", 409)["detail"]
    trial.change("/dose-reopenings", dose=40)
    assert set(enrol(trial, 3)) == {0, 40}
    trial.assert_verifies()
