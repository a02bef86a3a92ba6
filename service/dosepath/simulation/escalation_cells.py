"""One escalation design under one truth: from runs to sums, and from sums to results."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..designs import Situation
from ..designs.arrays import Flags, Floats, Ints
from ..designs.decision import StopReason
from ..designs.escalation.batch import NOBODY, Batch
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.elimination import highest_unbarred
from ..designs.escalation.estimators import ESTIMATORS, EstimatorName
from ..designs.escalation.estimators.selection import selected_level
from ..designs.escalation.rule import TOLERANCE, Coin
from ..designs.history import NO_COHORT
from .benchmark import benchmark_levels
from .calendar import Arrivals
from .calendar_backfill import BackfillTrials
from .calendar_runs import CalendarRuns, run_calendar
from .efficacy_cells import best_doses, joint_of, summarise_efficacy, tally_efficacy
from .escalation_runs import EscalationRuns, run_escalation
from .escalation_subjects import EscalationSubjects, start_from
from .request import NamedDesign, SimulationRequest
from .responses import Responses
from .results import Checkpoint, EscalationCell, ExampleSubject, ExampleTrial, Intervals, Measure
from .tally import RATIOS, Tally
from .truths import EscalationTruth


def tally_cell(
    tally: Tally,
    request: SimulationRequest,
    named: NamedDesign,
    truth: EscalationTruth,
    subjects: EscalationSubjects,
    coin: Coin,
    arrivals: Arrivals | None = None,
    *,
    with_example: bool = False,
) -> Floats:
    """Fill `tally` and give each run's squared error."""
    design = named.design
    assert isinstance(design, EscalationDesign)
    rates, true_dose = truth.rates_at(design.doses), truth.target_dose(design.doses, design.target)
    estimator = ESTIMATORS[cast(EstimatorName, request.estimator_of(named))]
    situation = request.situation(design)
    draws = subjects.efficacy
    responses = None if draws is None else Responses(joint_of(design, truth), draws, subjects.dropouts)
    course: dict[str, Any] = {
        "responses": responses,
        "start": start_from(design, situation, rates, subjects, responses) if situation else None,
        "checkpoints": request.checkpoints,
        "at_checkpoint": lambda size, batch: _tally_errors(
            tally.at(size), estimator(design, batch.with_expansion(), None).dose, true_dose
        ),
    }
    runs: EscalationRuns
    if arrivals:
        runs = in_time = run_calendar(design, rates, subjects, arrivals, coin, **course)
        tally.add("duration_days", in_time.trials.last_day())
        tally.add("turned_away", in_time.turned_away())
        if with_example and not request.subjects_so_far:  # a history has no dates
            tally["example"], tally["example turned away"] = (
                in_time.subjects_of(0),
                in_time.turned_away_days(0),
            )
    else:
        lag, dropouts = request.outcome_lag, subjects.dropouts
        runs = run_escalation(
            design, rates, subjects.tolerances, coin, outcome_lag=lag, dropouts=dropouts, **course
        )
    batch = runs.batch.with_expansion()
    estimates = estimator(design, batch, request.confidence_level)
    if estimates.lower is not None and estimates.upper is not None and true_dose is not None:
        exists = ~np.isnan(estimates.dose)
        lower, upper = estimates.lower[exists], estimates.upper[exists]
        tally.add("coverage", ~((lower > true_dose) | (upper < true_dose)))
        tally.add("unbounded", np.isnan(upper - lower))
        tally["widths"] = RATIOS.histogram((upper - lower) / design.doses[-1])

    selected = _selected_levels(design, runs)
    selection = selected == design.all_levels
    tally.add("selection", selection)
    tally.add("no_selection", selected == NOBODY)
    dosed = _tally_dosed(tally, request, design, runs, situation)
    if responses:
        tally_efficacy(tally, best_doses(request, design, truth)[1], selection, dosed, responses)
    if design.needs_efficacy:
        tally["correct_selection"] = tally["best_selection"]
    else:
        correct = _correct_doses(rates, design.target)
        tally.add("correct_selection", selection[correct].any(axis=0))
        tally.add("benchmark", correct.take(benchmark_levels(design, rates, subjects)))
    tally.add("toxicities", batch.ones)
    tally.add("sample_size", dosed.sum(axis=0, dtype=np.int16))
    tally.add("above", dosed[rates > design.target + TOLERANCE].sum(axis=0, dtype=np.int16))
    reasons: list[StopReason] = ["max_subjects", "max_subjects_per_dose", "overdose"]
    for reason in reasons + _own_stops(design, batch):
        tally.add(f"stop {reason}", runs.stops.get(reason, np.zeros(batch.trials, bool)))
    return _tally_errors(tally, estimates.dose, true_dose)


def _selected_levels(design: EscalationDesign, runs: EscalationRuns) -> Ints:
    batch, without_dose = (
        runs.batch.with_expansion(),
        runs.stops["overdose"] | runs.stops.get("no_admissible_dose", False),
    )
    selected = np.where(without_dose, NOBODY, selected_level(design, batch))
    if runs.batch.expansion:  # which never lifts a bar of the walk's own
        highest = highest_unbarred(design, runs.batch)
        for level in np.unique(highest[selected > highest]).tolist():
            below = selected_level(design, replace(batch, ceiling=level))
            selected = np.where((highest == level) & (selected > level), below, selected)
    return selected


def _tally_dosed(
    tally: Tally,
    request: SimulationRequest,
    design: EscalationDesign,
    runs: EscalationRuns,
    situation: Situation | None,
) -> Ints:
    """Gives everyone who was dosed, as (dose, trial)."""
    batch, backfilled = runs.batch, np.zeros(runs.batch.known.shape, np.int16)
    dosed = batch.walked()
    dropped = backfilled if batch.dropped is None else batch.dropped
    if batch.dropped is not None:
        dosed = dosed + dropped
    if isinstance(runs, CalendarRuns) and isinstance(runs.trials, BackfillTrials):
        backfilled = runs.trials.dosed
        dosed, dropped = dosed + backfilled, dropped + runs.trials.dropped()
    if situation:  # those outside its walk and its dropouts were dosed too, and have no rows
        history = situation.history
        dosed = dosed + _outside_the_walk(request, design, situation)[:, None]
        backfilled = (
            backfilled + np.bincount(history.levels[history.backfilled], minlength=len(dosed))[:, None]
        )
    if request.dropout:
        tally.add("dropouts", dropped.sum(axis=0, dtype=np.int16))
    if design.backfills:
        tally.add("mean_backfilled", backfilled)
        tally.add("backfilled", backfilled.sum(axis=0))
    tally.add("subjects", dosed)
    return dosed


def _outside_the_walk(request: SimulationRequest, design: EscalationDesign, situation: Situation) -> Ints:
    """Per dose, the subjects so far who are in no cohort or not evaluable."""
    history = situation.history
    levels = history.levels[history.roll.cohort == NO_COHORT].tolist() if history.roll else []
    levels += request.not_evaluable(design)
    return np.bincount(np.array(levels, int), minlength=len(design.doses))


def _own_stops(design: EscalationDesign, batch: Batch) -> list[StopReason]:
    possible: dict[StopReason, object] = {
        "stop_on_stay": design.stop_on_stay,
        "concluded": design.concluded(batch) is not None,
        "no_admissible_dose": design.needs_efficacy,
    }
    return [reason for reason, is_possible in possible.items() if is_possible]


def _correct_doses(rates: Floats, target: float) -> Flags:
    """Those closest to the target. Of equal rates below it that is the highest, and above it the lowest."""
    excess = rates - target
    closest = abs(excess) <= abs(excess).min() + TOLERANCE
    correct = closest & (abs(excess) <= TOLERANCE)
    correct[np.flatnonzero(closest & (excess < -TOLERANCE))[-1:]] = True
    correct[np.flatnonzero(closest & (excess > TOLERANCE))[:1]] = True
    return correct


def _tally_errors(tally: Tally, estimates: Floats, true_dose: float | None) -> Floats:
    errors = estimates - (np.nan if true_dose is None else true_dose)
    tally.add("no_estimate", np.isnan(estimates))
    tally.add("bias", errors)
    tally.add("mse", errors**2)
    return errors**2


def summarise_cell(
    tally: Tally,
    request: SimulationRequest,
    design: EscalationDesign,
    truth: EscalationTruth,
    common: dict[str, Any],
) -> EscalationCell:
    return EscalationCell(
        **common,
        true_rates=truth.rates_at(design.doses).tolist(),
        true_target_dose=truth.target_dose(design.doses, design.target),
        no_estimate=tally.mean("no_estimate"),
        checkpoints=[
            Checkpoint(
                subjects=size, **{name: tally.at(size).mean(name) for name in ("mse", "bias", "no_estimate")}
            )
            for size in request.checkpoints
        ],
        intervals=_intervals(tally, design) if "coverage" in tally else None,
        selection=tally.means("selection"),
        no_selection=tally.mean("no_selection"),
        correct_selection=tally.mean("correct_selection"),
        mean_toxicities=tally.means("toxicities"),
        subjects_above_target=tally.mean("above"),
        **{
            name: tally.mean(name)
            for name in ("benchmark", "duration_days", "turned_away", "backfilled")
            if name in tally
        },
        example=_example(tally, request, design) if "example" in tally else None,
        efficacy=summarise_efficacy(tally, request, design, truth),
        mean_backfilled=tally.means("mean_backfilled") if design.backfills else None,
    )


def _example(tally: Tally, request: SimulationRequest, design: EscalationDesign) -> ExampleTrial:
    assert request.calendar
    efficacy_days = request.calendar.efficacy_days or design.assessment_days
    subjects = [
        ExampleSubject(
            dose=design.doses[int(level)],
            enrolled_day=enrolled,
            outcome_day=reported,
            outcome=None if np.isnan(outcome) else 1 if outcome else 0,
            purpose="backfill" if backfilled else None,
            efficacy=None if np.isnan(efficacy) else 1 if efficacy else 0,
            efficacy_day=None if np.isnan(efficacy) else enrolled + efficacy_days,
        )
        for level, enrolled, reported, outcome, efficacy, backfilled in tally["example"].tolist()
    ]
    return ExampleTrial(subjects=subjects, turned_away_days=tally["example turned away"].tolist())


def _intervals(tally: Tally, design: EscalationDesign) -> Intervals:
    widths = tally["widths"]
    return Intervals(
        coverage=tally.mean("coverage"),
        unbounded=tally.mean("unbounded"),
        median_width=RATIOS.measured_quantile(widths, 0.5, design.doses[-1])
        if widths.any()
        else Measure(value=None, se=None),
    )
