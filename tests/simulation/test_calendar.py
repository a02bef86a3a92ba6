"""Durations, waits and the benchmark, against arithmetic and independent simulators."""

import math

import numpy as np
import pytest
from scipy.stats import multinomial

from dosepath.designs import EXAMPLES
from dosepath.jobs.runner import JobRunner
from dosepath.simulation import simulate
from dosepath.simulation.calendar import Arrivals, Calendar, Onset
from dosepath.simulation.execution import InProcess
from tests.support.api import eventually, in_process
from tests.support.databases import fresh_database

BOIN = {"kind": "boin", "doses": [10, 20, 40], "target": 0.3, "max_subjects": 6, "cohort_size": 3}
TIMED = BOIN | {"assessment_days": 28}
WEIGH = {"while_pending": "weigh"}
EVERY_TEN_DAYS = {"days_between_subjects": 10, "gaps": "fixed"}


def request(*designs, rates=(0, 0, 0), **more):
    return {
        "designs": [{"name": str(index), "design": each} for index, each in enumerate(designs)],
        "truths": [{"name": "truth", "rates": list(rates)}],
        "calendar": EVERY_TEN_DAYS,
        "replicates": 10,
        **more,
    }


def assert_near(measure, value, se=0):
    assert abs(measure.value - value) <= 3.5 * math.hypot(measure.se, se)


@pytest.mark.parametrize(
    ("options", "enrolled", "turned_away"),
    [
        ({}, [0, 10, 20, 50, 60, 70], [30, 40]),  # the third outcome comes on day 48
        ({"assessment_days": 30}, [0, 10, 20, 50, 60, 70], [30, 40]),  # on day 50, just before the arrival
        (WEIGH, [0, 10, 20, 40, 50, 60], [30]),  # two of three are pending on day 30, and one on day 40
        (WEIGH | {"min_follow_up_share": 0.75}, [0, 10, 20, 50, 60, 70], [30, 40]),  # 20 days, of 21 needed
        ({"while_pending": "hold"}, [0, 10, 20, 30, 40, 50], []),
        ({"while_pending": "hold", "max_pending": 2}, [0, 10, 30, 40, 60, 70], [20, 50]),
        ({"sentinel_subjects": 1, "sentinel_days": 14}, [0, 20, 30, 60, 80, 90], [10, 40, 50, 70]),
    ],
)
def test_a_harmless_drug_by_hand(options, enrolled, turned_away):
    (cell,) = simulate(request(design := TIMED | options)).cells
    assert [each.enrolled_day for each in cell.example.subjects] == enrolled
    assert cell.example.turned_away_days == turned_away
    assert cell.duration_days.value == enrolled[-1] + design["assessment_days"]
    assert cell.turned_away.value == len(turned_away)


def test_the_figures_of_independent_simulators():
    """Waiting's days and refusals are from a plain loop over cohorts, and the rest from a prototype.

    That has the published rule alone, as a study of responses does.
    """
    boin = BOIN | {"doses": [1, 2, 3, 4, 5], "max_subjects": 30, "assessment_days": 84}
    more = {"calendar": {"days_between_subjects": 15}, "replicates": 4000}
    cells = simulate(
        request(boin, boin | WEIGH | {"outcome_type": "response"}, rates=(0.05, 0.15, 0.3, 0.45, 0.6), **more)
    ).cells
    for cell, (correct, days, away) in zip(cells, [(0.543, 1233.6, 47.9), (0.549, 751, 15.8)], strict=True):
        assert_near(cell.correct_selection, correct, 0.005)
        assert_near(cell.duration_days, days, 1.3)
        assert_near(cell.turned_away, away, 0.08)


def test_a_design_that_waits_treats_the_same_subjects_alike_without_a_calendar():
    design = TIMED | {"max_subjects": 12, "overdose_control": None}  # a stop depends on the order of outcomes
    job = request(design, rates=(0.1, 0.3, 0.5), replicates=300, checkpoints=[7])
    timed, plain = (simulate(job | {"calendar": each}).cells[0] for each in (EVERY_TEN_DAYS, None))
    nothing = {"duration_days": None, "turned_away": None, "example": None}
    assert timed.model_copy(update=nothing) == plain


@pytest.mark.parametrize("late_share", [0.1, 0.5, 0.8])
def test_the_late_share_of_toxicities_is_in_the_second_half(late_share):
    onset, tolerances = Onset(np.array([0.4]), late_share), (np.arange(1000) + 0.5) * 0.4 / 1000
    shares = onset.share(np.zeros(1000, int), tolerances)
    assert (shares > 0.5).mean() == late_share and shares.max() <= 1
    assert onset.chance_by(0, 0.5) == pytest.approx(0.4 * (1 - late_share))


@pytest.mark.parametrize(("gaps", "sd"), [("exponential", 6), ("uniform", 12 / 12**0.5), ("fixed", 0)])
def test_gaps(gaps, sd):
    arrivals = Arrivals(Calendar(days_between_subjects=6, gaps=gaps), 50, np.random.default_rng(1))
    between = np.diff(arrivals.days(np.arange(400)[:, None], np.arange(50)), axis=0)
    assert (between.mean(), between.std()) == pytest.approx((6, sd), rel=0.03)


@pytest.mark.parametrize("dropout", [0, 0.3])
def test_the_benchmark_is_a_multinomial_sum(dropout):
    """Of 10 subjects, `low` are toxic at both doses and `high` at the second. The target is 3 of them."""
    exact = sum(
        multinomial.pmf([low, high - low, 10 - high], 10, [0.15, 0.2, 0.65])
        for high in range(11)
        for low in range(high + 1)
        if abs(high - 3) < abs(low - 3) or high < 3
    )
    design = BOIN | {"doses": [1, 2], "max_subjects": 10}
    job = request(design, rates=(0.15, 0.35), calendar=None, replicates=20_000, dropout=dropout)
    assert_near(simulate(job).cells[0].benchmark, exact)


def test_a_pending_subject_goes_on_from_their_follow_up():
    """Half the window has passed with no toxicity, which leaves 0.25 of the remaining 0.75."""
    history = [{"dose": 10, "outcome": 0}] * 5 + [{"dose": 10, "outcome": None, "follow_up_days": 14}]
    (cell,) = simulate(request(TIMED | WEIGH, rates=(0.5, 0.6, 0.7), history=history, replicates=4000)).cells
    assert_near(cell.mean_toxicities[0], 1 / 3)
    assert 14 * 2 / 3 < cell.duration_days.value < 14 and cell.example is None


def test_onward_from_a_live_trial(monkeypatch):
    monkeypatch.setattr(JobRunner, "_executor", lambda *_: InProcess())  # workers take long to start
    with fresh_database("sqlite") as url, in_process(url, simulation_workers=1) as api:
        trial = api.trial(**TIMED | WEIGH)
        trial.treat("---")
        for subject, days in (("S1", 20), ("S2", 10)):
            trial.post("/follow-ups", subject_id=subject, days=days)
        options = {name: request()[name] for name in ("truths", "calendar", "replicates")}
        path = f"/v1/simulations/{trial.post('/simulations', **options, not_evaluable=0)['id']}"
        eventually(lambda: api.get(path)["status"] == "succeeded")
        (cell,) = api.get(f"{path}/results")["cells"]
    # The second outcome comes in 18 days, so the rest are enrolled on days 20, 30 and 40.
    assert (cell["turned_away"]["value"], cell["duration_days"]["value"]) == (1, 68)


def test_not_evaluable_is_dropout():
    inside = {"calendar": EVERY_TEN_DAYS | {"not_evaluable": 0.2}}
    first, *others = (
        simulate(request(TIMED, replicates=1000, **each))
        for each in ({"dropout": 0.2}, {"not_evaluable": 0.2}, inside)
    )
    assert others == [first, first]
    assert_near(first.cells[0].dropouts, 6 * 0.2 / 0.8)


def test_weigh_without_a_calendar_is_warned_of():
    assert "calendar" in simulate(request(TIMED | WEIGH, calendar=None)).warnings[0]
    assert not simulate(request(TIMED | WEIGH)).warnings


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (request(BOIN), "a calendar needs the days that an outcome takes"),
        (request(TIMED, outcome_lag=2), "assessment_days sets the lag"),
        (request(TIMED, calendar={"days_between_subjects": 0.001}), "Use more days between subjects"),
        (request(TIMED, dropout=0.1, not_evaluable=0.2), "Give it once"),
        (
            request(EXAMPLES["emax_balanced"], truths=[{"name": "flat", "means": [0] * 6, "sigma": 1}]),
            "it is for escalation designs",
        ),
    ],
)
def test_refusals_name_the_fix(job, words, calculator):
    assert words in str(calculator.post("/v1/simulations", 422, **job))
