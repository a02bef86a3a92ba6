"""Every small trial with one departure, as far as fits in a test run. `enumeration` has the rest."""

import pytest

from .enumeration import SMALL_TRIALS, Enumeration, small_design

SENTINEL = {"assessment_days": 28, "sentinel_subjects": 1, "sentinel_days": 7}
TRIALS = [
    each for each in SMALL_TRIALS if each not in {("sibd", "weigh"), ("mtpi", "weigh"), ("boin12", "wait")}
]
"""Two weigh as MND and keyboard do, and BOIN12 has a test of its own."""


def assert_keeps_the_rules(design):
    done = Enumeration(design, 1, pathways=False)
    assert not done.objections, done.shortest_objection()
    assert done.counts["states"] > 200


@pytest.mark.parametrize(("kind", "while_pending"), TRIALS)
@pytest.mark.thorough
def test_four_subjects_on_every_design(kind, while_pending):
    assert_keeps_the_rules(small_design(kind, while_pending, subjects=4))


@pytest.mark.parametrize(
    ("kind", "while_pending", "options"),
    [
        pytest.param(
            "boin", "hold", {"titration": True, "approval": "escalation"}, marks=pytest.mark.thorough
        ),
        ("boin", "hold", {"stop_on_stay": 2}),
        pytest.param("boin", "wait", SENTINEL, marks=pytest.mark.thorough),
        pytest.param(
            "three_plus_three", "wait", {"de_escalation": False, "start_dose": 20}, marks=pytest.mark.thorough
        ),
    ],
)
def test_four_subjects_with_the_options_that_change_conduct(kind, while_pending, options):
    assert_keeps_the_rules(small_design(kind, while_pending, subjects=4, **options))


@pytest.mark.parametrize(
    ("kind", "subjects", "options"),
    [
        ("boin", 4, {"cohort_size": 1, "backfill": {"max_per_dose": 3}}),
        ("boin12", 4, {}),
        ("boin", 6, {"backfill": {"max_per_dose": 4}}),
    ],
)
@pytest.mark.thorough
def test_small_trials_in_which_efficacy_counts(kind, subjects, options):
    assert_keeps_the_rules(small_design(kind, "wait", subjects, **options))


@pytest.mark.parametrize("while_pending", ["wait", "hold"])
@pytest.mark.thorough
def test_six_subjects_on_boin(while_pending):
    done = Enumeration(small_design("boin", while_pending), 1, pathways=False)
    assert not done.objections, done.shortest_objection()
    assert done.counts["states"] > 3000


def test_with_no_departure_each_outcome_that_can_change_a_dose_goes_both_ways():
    """Nothing stops this design early, and the last cohort's outcomes come after the last dose."""
    design = small_design("up_and_down", "wait") | {"overdose_control": None}
    assert Enumeration(design, 0).counts["sequences"] == 2**4
