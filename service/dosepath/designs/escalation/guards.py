"""The one place where a rule's move becomes a dose, so that no mix of options gives an unsafe one.

Live trials, calculations, pathways and simulations all come through `next_step`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Flags, Ints
from ..decision import StopReason, WaitReason
from .batch import PENDING, UNLIMITED, Batch, Part
from .rule import TOLERANCE, Coin, Rule


@dataclass(frozen=True)
class Step(Part):
    """Per trial, the next level, which counts only where the trial neither stops nor waits."""

    level: Ints
    move: Ints
    """What the rule asked for."""
    highest: Ints
    """The highest level that is not barred."""
    ended: Flags
    held: Flags
    """An outcome of a cohort that has ended is missing."""
    opens: Flags
    """The next subject opens a cohort."""
    doubted: Flags | None
    """Counting the outcomes of expansions has lowered the level."""
    waits: dict[WaitReason, Flags]
    """For outcomes. A wait for a person changes no dose, so a simulation has none."""
    stops: dict[StopReason, Flags]
    """Both in order of precedence."""

    @property
    def wait(self) -> Flags:
        return (
            self.waits["pending"] | self.waits["sentinel"] if len(self.waits) > 1 else self.waits["pending"]
        )

    def take(self, trials: Ints | list[int]) -> "Step":
        waits = {reason: flags[trials] for reason, flags in self.waits.items()}
        stops = {reason: flags[trials] for reason, flags in self.stops.items()}
        return replace(super().take(trials), waits=waits, stops=stops)


def highest_unbarred(design: Rule, batch: Batch) -> Ints:
    """Per trial, the level below the lowest barred dose: −1 if all are barred.

    An expansion's outcomes can bar a dose, and can never lift the bar of the walk's own.
    """
    too_toxic = design.too_toxic(batch)
    if too_toxic is None:
        return np.full(batch.trials, len(design.doses) - 1, np.int8)
    highest = np.full(batch.trials, -1, np.int8)
    clear = np.ones(batch.trials, bool)
    for barred in too_toxic:
        clear &= ~barred
        highest += clear.view(np.int8)
    return (
        np.minimum(highest, highest_unbarred(design, batch.with_expansion())) if batch.expansion else highest
    )


def highest_allowed(design: Rule, batch: Batch) -> Ints:
    """Neither barred nor closed."""
    highest = highest_unbarred(design, batch)
    return highest if batch.ceiling is None else np.minimum(highest, batch.ceiling)


def next_step(design: Rule, batch: Batch, coin: Coin) -> Step:
    """Run the rule and then the guards."""
    ended = design.cohort_ended(batch)
    held, doubted = batch.overdue(ended), None
    if batch.efficacy:
        held |= ended & (batch.unassessed() > 0)
    alone = replace(batch, expansion=None) if batch.expansion else batch
    level, move, highest = _guarded_move(design, alone, coin, ended, held)
    if batch.expansion:
        lower, _, also = _guarded_move(design, batch.with_expansion(), coin, ended, held)
        doubted, level, highest = lower < level, np.minimum(level, lower), np.minimum(highest, also)

    stops: dict[StopReason, Flags] = {"overdose": highest < 0}
    if batch.ceiling is not None:
        stops["doses_closed"] = level < 0
    if batch.size >= design.max_subjects:
        dropped = np.zeros(batch.trials, int) if batch.dropped is None else batch.dropped.sum(axis=0)
        stops["max_subjects"] = batch.size - dropped >= design.max_subjects

    if batch.weighs:
        pending = ended & _too_early(design, alone, move, level, highest)
    else:
        pending = np.zeros(batch.trials, bool) if design.while_pending == "hold" else held
    if design.titration:
        pending = pending | (held & design.titrating(alone))
    if design.max_pending is not None:
        pending = pending | (batch.at_risk() >= design.max_pending)
    for reason, full in _ends(design, alone, level, ended):
        # A pending outcome may yet lead to another dose, so it is too early to stop.
        awaits = held | (batch.at_risk() > 0)
        stops[reason] = full & ~awaits
        pending = pending | (full & awaits)
    waits: dict[WaitReason, Flags] = {"pending": pending}
    if design.sentinel_subjects:
        waits["sentinel"] = awaits_sentinel(design, batch, design.sentinel_subjects) & (
            level == batch.current
        )
    return Step(level, move, highest, ended, held, ended | (level != batch.current), doubted, waits, stops)


def _ends(design: Rule, batch: Batch, level: Ints, ended: Flags) -> Iterator[tuple[StopReason, Flags]]:
    if batch.started and ended.any() and (inadmissible := design.inadmissible(batch)) is not None:
        yield "no_admissible_dose", ended & inadmissible
    if design.max_subjects_per_dose is not None:
        subjects = batch.allocated[level, np.arange(batch.trials)]
        yield "max_subjects_per_dose", subjects >= design.max_subjects_per_dose
    if design.stop_on_stay is not None:
        has_enough = batch.here(batch.allocated) >= design.stop_on_stay
        yield "stop_on_stay", ended & (level == batch.current) & has_enough
    if (concluded := design.concluded(batch)) is not None:
        yield "concluded", concluded


def awaits_sentinel(design: Rule, batch: Batch, count: int) -> Flags:
    sentinels, members = batch.first_here(count)
    awaited = sentinels & (batch.outcomes[: batch.size] == PENDING)
    if design.sentinel_days and design.assessment_days and batch.follow_up:
        awaited &= batch.shares[: batch.size] < design.sentinel_days / design.assessment_days - TOLERANCE
    return awaited.any(axis=0) & (members >= count)


def _too_early(design: Rule, batch: Batch, move: Ints, level: Ints, highest: Ints) -> Flags:
    """Where the pending subjects at the current dose need more follow-up. A bar or a closure acts at once."""
    rises = level > batch.current
    waits = design.too_early(batch, move, rises) | ((move < 0) & (batch.current == 0))
    if design.min_follow_up_share:
        pending = (batch.levels == batch.current) & (batch.outcomes == PENDING)
        waits |= rises & (pending & (batch.shares < design.min_follow_up_share - TOLERANCE)).any(axis=0)
    allowed = highest if batch.ceiling is None else np.minimum(highest, batch.ceiling)
    return waits & (batch.here(batch.unknown()) > 0) & (allowed >= batch.current)


def _guarded_move(
    design: Rule, batch: Batch, coin: Coin, ended: Flags, held: Flags
) -> tuple[Ints, Ints, Ints]:
    """The level, the rule's move and the highest unbarred level.

    The rule runs between cohorts. Within one that no person ruled, it may also lower a dose that was given
    for want of outcomes. It goes up only from a cohort that has members, with every outcome known or
    weighed.
    """
    move: Ints = np.zeros(batch.trials, np.int8)
    if batch.weighs:
        held = np.zeros(batch.trials, bool)
    if not batch.started:
        level = move + design.start_level
    else:
        asked = (
            ended
            if batch.ruled
            else ended | held
            if batch.watchful is None
            else ended | held | batch.watchful
        )
        if asked.any():
            move = _move_where(design, batch, coin, asked)
        if design.titration:
            move = np.where(design.titrating(batch), np.int8(1), move)
        level = batch.current + np.minimum(move, (ended & ~held & (batch.filled > 0)).view(np.int8))
        level *= (level > 0).view(np.int8)
    highest = highest_unbarred(design, batch)
    level = np.minimum(level, highest)
    for limit in (batch.ceiling, batch.kept):
        if limit is not None:
            level = np.minimum(level, limit)
    return level, move, highest


def _move_where(design: Rule, batch: Batch, coin: Coin, asked: Flags) -> Ints:
    """The rule's move, or 0. Weighing and utilities are slow, so a few trials are picked out."""
    if not (batch.weighs or batch.efficacy) or 3 * np.count_nonzero(asked) > batch.trials:
        return asked.view(np.int8) * design.move(batch, coin)
    trials, move = np.flatnonzero(asked), np.zeros(batch.trials, np.int8)
    move[trials] = design.move(batch.take(trials), lambda: coin()[trials])
    return move


def is_kept(said: Any, current: Any, only_ones: Any) -> Any:
    """Whether the dose `said` before some outcomes came is the most that the next subject may get after them.

    A de-escalation is never forgotten, and outcomes that are all 1 never raise the dose. It takes doses or
    levels, of one trial or of a batch. A design that weighs pending subjects has said nothing until the
    cohort opens, as its answer is meant to change with their follow-up.
    """
    return (said < current) | only_ones


def keep_level(batch: Batch, before: Step, only_ones: Flags) -> None:
    """Bind a batch to what it said `before` the outcomes that it has just observed."""
    if batch.weighs:
        return
    keeps = ~before.wait & is_kept(before.level, batch.current, only_ones)
    kept = np.where(keeps, np.maximum(before.level, 0), np.int8(UNLIMITED))
    batch.kept = kept if batch.kept is None else np.minimum(batch.kept, kept)
