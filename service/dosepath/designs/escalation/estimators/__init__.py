"""Estimates of the target dose. Each estimator works on a batch; `estimate_one` puts them into words."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from ...arrays import Floats
from ...history import History, Situation, roll_of
from ...phrases import counted
from ..batch import NOBODY, Batch, Efficacy
from ..cohorts import walk_of
from ..concerns.counts import above_target
from ..efficacy import ResponseRate, pairs_of, response_rates
from ..elimination import highest_unbarred
from ..rule import Rule
from .averages import dixon_mood, truncated_mean, weighted_mean
from .monotone import centered_isotonic, isotonic
from .parametric import logit, logit_wls, probit
from .result import Estimates, uninformative
from .selection import selected_level

EstimatorName = Literal[
    "weighted_mean",
    "truncated_mean",
    "dixon_mood",
    "isotonic",
    "centered_isotonic",
    "logit",
    "probit",
    "logit_wls",
]

ESTIMATORS: dict[EstimatorName, Callable[[Rule, Batch, float | None], Estimates]] = {
    "weighted_mean": weighted_mean,
    "truncated_mean": truncated_mean,
    "dixon_mood": dixon_mood,
    "isotonic": isotonic,
    "centered_isotonic": centered_isotonic,
    "logit": logit,
    "probit": probit,
    "logit_wls": logit_wls,
}


class DoseEstimate(BaseModel):
    dose: float | None
    lower: float | None = Field(None, description="Null without an interval, or where data cannot bound it.")
    upper: float | None = None
    reason: str | None = Field(None, description="Why there is no estimate, or why to doubt it.")


class ModelRate(BaseModel):
    rate: float
    lower: float = Field(description="Of the equal-tailed credible interval, at confidence_level.")
    upper: float


class DoseSummary(BaseModel):
    dose: float
    subjects: int = Field(description="With a known outcome.")
    ones: int
    isotonic_rate: float | None
    model: ModelRate | None = Field(
        default=None,
        description="For a design with a model, on the known outcomes.",
        exclude_if=lambda value: value is None,
    )
    efficacy: ResponseRate | None = Field(
        default=None, description="Once any subject has it.", exclude_if=lambda value: value is None
    )
    utility: float | None = Field(
        default=None,
        description="For boin12, at a dose with both outcomes: its posterior mean, from 0 to 100.",
        exclude_if=lambda value: value is None,
    )


class EscalationEstimate(BaseModel):
    selected_dose: float | None = Field(description="Null if no dose is both tried and allowed.")
    reason: str | None = Field(None, description="Why no dose is selected.")
    provisional: bool = Field(False, description="Outcomes are pending, so the selection may yet change.")
    warnings: list[str] = Field([], description="Why to doubt the selected dose or the rates.")
    estimates: dict[str, DoseEstimate]
    confidence_level: float
    doses: list[DoseSummary]


def estimate_one(design: Rule, situation: Situation, confidence_level: float) -> EscalationEstimate:
    """Expansions count. A trial that has stopped for overdose selects no dose, whatever is reported later."""
    history, doses = situation.history, len(design.doses)
    batch = Batch.of_one(history, doses=doses)
    batch.efficacy = Efficacy(pairs_of(history, doses)) if design.needs_efficacy else None
    highest = int(highest_unbarred(design, walk_of(design, history))[0])
    highest = -1 if design.standing_stop(situation) else highest
    batch.ceiling = min([highest, *(level - 1 for level in situation.closed)])
    ended, reached = _end_without_dose(design, situation), int(roll_of(history).allocated.max(initial=0))
    level = NOBODY if ended else selected_level(design, batch, reached)[0]
    pending = batch.size - int(batch.pairs.sum()) if batch.efficacy else int(batch.pending[0])
    provisional = bool(level != NOBODY and pending)
    warnings = [] if level == NOBODY else _cautions(design, batch, level)
    selected = None if level == NOBODY else design.doses[level]
    if uncounted := sum(not each.counts and each.dose == selected for each in situation.deviations):
        who = counted(uncounted, "further subject")
        warnings.append(
            f"At the selected dose, {who} whom the design does not count had {design.an_outcome}."
        )
    if selected is not None and (why := situation.rulings.suspended.get(selected)):
        warnings.append(f"The expansion at the selected dose is suspended, since {why}.")
    if count := len(situation.rulings.open_reviews):
        warnings.append(f"The trial has {counted(count, 'open review')}, so its data may be in question.")
    if provisional:
        warnings.append(
            f"The selected dose is provisional, as an outcome is still pending for {counted(pending)}."
        )
    if design.weighs and pending:
        warnings.append(
            f"The estimate leaves out {counted(pending, 'pending subject')}, whom the decision weighs by "
            "their follow-up, so its rates can differ from the decision's."
        )
    return EscalationEstimate(
        selected_dose=selected,
        reason=ended or _why_none_selected(design, batch, highest) if level == NOBODY else None,
        provisional=provisional,
        warnings=warnings,
        estimates={
            name: _in_words(design, batch, estimator(design, batch, confidence_level))
            for name, estimator in ESTIMATORS.items()
        },
        confidence_level=confidence_level,
        doses=_summaries(design, history, batch, confidence_level),
    )


def _summaries(design: Rule, history: History, batch: Batch, confidence_level: float) -> list[DoseSummary]:
    rates, models = design.fitted_rates(batch), _model_rates(design, batch, confidence_level)
    utilities, has_efficacy = design.utilities_of(batch), not np.isnan(history.efficacy).all()
    responses = response_rates(history, len(design.doses), confidence_level) if has_efficacy else None
    return [
        DoseSummary(
            dose=dose,
            subjects=batch.known[level, 0],
            ones=batch.ones[level, 0],
            isotonic_rate=_single(rates[level]),
            model=models[level],
            efficacy=responses[level] if responses else None,
            utility=None if utilities is None else _single(utilities[level].round(6)),
        )
        for level, dose in enumerate(design.doses)
    ]


def _end_without_dose(design: Rule, situation: Situation) -> str | None:
    if design.needs_efficacy and design.decide(situation).details.stop_reason == "no_admissible_dose":
        return "The trial stopped, as no dose that could come next was admissible."
    return None


def _model_rates(design: Rule, batch: Batch, confidence_level: float) -> list[ModelRate | None]:
    if (intervals := design.model_intervals(batch, confidence_level)) is None:
        return [None] * len(design.doses)
    figures = np.hstack([design.rates(batch), intervals]).round(6).tolist()
    return [ModelRate(rate=rate, lower=lower, upper=upper) for rate, lower, upper in figures]


def _why_none_selected(design: Rule, batch: Batch, highest_unbarred: int) -> str:
    assert batch.ceiling is not None
    if highest_unbarred < 0 and design.is_untried(batch, 0):
        return "The prior allows no dose."
    if highest_unbarred < 0:
        return "The lowest dose is barred as too toxic."
    if not batch.known[: batch.ceiling + 1].any():
        return "No dose that is open and unbarred has an outcome."
    if design.unfinished(batch, np.array([batch.ceiling])) is None:
        return "No dose that was tried meets the design's conditions for selection."
    return (
        f"{design.known_as.short} has not reached its end: {design.label(batch.ceiling)}, the highest dose "
        f"that it may give, has only {batch.known[batch.ceiling, 0]} outcomes."
    )


def _cautions(design: Rule, batch: Batch, level: int) -> list[str]:
    ones, known, found = int(batch.ones[level, 0]), int(batch.known[level, 0]), []
    if design.far_above_target(ones, known):
        found.append(
            f"Take care with the selected dose: {design.tally(ones, known)} at {design.label(level)}, which "
            f"is far above the target {design.target:g}."
        )
    is_above = above_target(design, batch)[:, 0]
    for lower in range(level) if design.counts_toxicities else ():
        if is_above[lower]:
            tally = design.tally(batch.ones[lower, 0], batch.known[lower, 0])
            found.append(
                f"Take care with the selected dose: at a lower one, {design.label(lower)}, {tally}, which is "
                f"above the target {design.target:g}."
            )
    return found


def _in_words(design: Rule, batch: Batch, estimates: Estimates) -> DoseEstimate:
    dose = _single(estimates.dose)
    reasons = [reason for reason, holds in {**estimates.missing, **uninformative(batch)}.items() if holds[0]]
    tried = np.array(design.doses)[batch.known[:, 0] > 0]
    if dose is not None and not tried[0] * (1 - 1e-9) <= dose <= tried[-1] * (1 + 1e-9):
        reasons.append("It lies outside the doses tried.")
    return DoseEstimate(
        dose=dose,
        lower=_single(estimates.lower),
        upper=_single(estimates.upper),
        reason=reasons[0] if reasons else None,
    )


def _single(values: Floats | None) -> float | None:
    return None if values is None or not math.isfinite(values[0]) else float(values[0])
