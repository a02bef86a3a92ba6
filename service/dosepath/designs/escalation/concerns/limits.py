"""Concerns that narrow the doses. Each gives the set that it allows, or None if it has nothing to say."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...arrays import Flags, Ints
from ..batch import NOBODY, Batch, sum_from
from ..elimination import highest_unbarred
from ..rule import TOLERANCE, Coin, Rule

DoseSet = Flags
"""(dose, trial), or (dose, 1) for a set that all trials share."""


@dataclass(frozen=True)
class Answer:
    """What the design's own rule says of a batch, before any concern."""

    design: Rule
    batch: Batch
    """The cohorts and backfill alone. An expansion is in `whole`."""
    whole: Batch
    coin: Coin
    ended: Flags
    """The latest cohort has."""
    held: Flags
    """An outcome of a cohort that has ended is missing."""
    move: Ints
    highest: Ints
    """The highest level that `batch` leaves uneliminated."""

    @classmethod
    def of(cls, design: Rule, whole: Batch, coin: Coin) -> Self:
        ended = design.cohort_ended(whole)
        held = whole.overdue(ended)
        if whole.efficacy:
            held |= ended & (whole.unassessed() > 0)
        batch = replace(whole, expansion=None) if whole.expansion else whole
        move = _move(design, batch, coin, ended, held)
        return cls(design, batch, whole, coin, ended, held, move, highest_unbarred(design, batch))

    def as_far_as(self, move: Ints) -> DoseSet:
        """The dose that a move leads to, and all below it. The lowest is as far down as one can go."""
        if not self.batch.started:
            return self.design.all_levels <= move + self.design.start_level
        return self.design.all_levels <= np.maximum(self.batch.current + move, 0)


def _move(design: Rule, batch: Batch, coin: Coin, ended: Flags, held: Flags) -> Ints:
    """The rule runs between cohorts. Within one whose dose no person chose, it may also lower a dose that
    was given for want of outcomes.
    """
    move: Ints = np.zeros(batch.trials, np.int8)
    if not batch.started:
        return move
    asked = ended if batch.ruled or batch.weighs else ended | held
    if batch.watchful is not None and not batch.ruled:
        asked = asked | batch.watchful
    count = np.count_nonzero(asked)
    if count and (batch.weighs or batch.efficacy) and 3 * count <= batch.trials:
        trials = np.flatnonzero(asked)  # weighing and utilities are slow, so a few trials are picked out
        move[trials] = design.move(batch.take(trials), lambda: coin()[trials])
    elif count:
        move = asked.view(np.int8) * design.move(batch, coin)
    return np.where(design.titrating(batch), np.int8(1), move) if design.titration else move


def one_level_on_evidence(answer: Answer) -> DoseSet | None:
    """The dose rises one level at most, from a cohort that has members, all assessed or weighed."""
    batch = answer.batch
    if not batch.started:
        return None
    may_rise = answer.ended & (batch.filled > 0)
    if not batch.weighs:
        may_rise &= ~answer.held
    return answer.design.all_levels <= batch.current + may_rise.view(np.int8)


def not_eliminated(answer: Answer) -> DoseSet | None:
    return answer.design.all_levels <= answer.highest


def not_closed(answer: Answer) -> DoseSet | None:
    ceiling = answer.batch.ceiling
    return None if ceiling is None else answer.design.all_levels <= ceiling


def within_cap(answer: Answer) -> DoseSet | None:
    """A step down that stands, the limit that a review calls for, or an approved dose."""
    cap = answer.batch.kept
    return None if cap is None else answer.design.all_levels <= cap


def step_down_tested(answer: Answer) -> DoseSet | None:
    """The old outcomes at a lower dose would send the trial straight back up, with nothing learnt."""
    batch = answer.batch
    if not (batch.weighs and answer.design.counts_toxicities):
        return None
    return (answer.design.all_levels <= batch.current) | ~is_untested(batch, answer.move > 0)


def is_untested(batch: Batch, among: Flags) -> Flags:
    """Those enrolled since a step down have less than a window of follow-up.

    A clean outcome counts as a whole window. A toxicity counts as none, or it would raise the dose.
    """
    since, windows = batch.stepped_down_at, batch.follow_up.since_step_down if batch.follow_up else None
    if since is None or windows is None:
        return np.zeros(batch.trials, bool)
    untested = among & (since != NOBODY) & (windows < 1 - TOLERANCE)
    if len(trials := np.flatnonzero(untested)):
        first = since[trials].min()
        untested[trials] = (
            sum_from(since[trials] - first, batch.outcomes[first : batch.size, trials] == 0) == 0
        )
    return untested


def borne_out_by_expansion(answer: Answer) -> DoseSet | None:
    """An expansion's outcomes can lower the dose, and can never raise it."""
    if not answer.whole.expansion:
        return None
    design, counted = answer.design, answer.whole.with_expansion()
    move = _move(design, counted, answer.coin, answer.ended, answer.held)
    return answer.as_far_as(move) & (design.all_levels <= highest_unbarred(design, counted))


Limit = Callable[[Answer], DoseSet | None]

LIMITS: list[Limit] = [
    one_level_on_evidence,
    not_eliminated,
    not_closed,
    within_cap,
    step_down_tested,
    borne_out_by_expansion,
]
