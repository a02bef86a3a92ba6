"""The one place where a rule's move becomes a dose, so that no mix of options gives an unsafe one.

The next dose is the highest that the rule and every concern allow. Live trials, calculations, pathways and
simulations all come through `next_step`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Ints
from ..decision import StopReason, WaitReason
from .batch import Batch, Part
from .concerns.limits import LIMITS, Answer, DoseSet, Limit, borne_out_by_expansion, within_cap
from .concerns.waits import WAITS
from .elimination import highest_unbarred, stops_for_overdose
from .rule import Coin, Rule, highest_where

FINAL: tuple[StopReason, ...] = ("max_subjects", "no_admissible_dose")


@dataclass(frozen=True)
class Step(Part):
    """Per trial, the next level, which counts only where the trial neither stops nor waits."""

    level: Ints
    move: Ints
    """What the rule asked for."""
    highest: Ints
    """The highest level that is not eliminated."""
    ended: Flags
    held: Flags
    """An outcome of a cohort that has ended is missing."""
    opens: Flags
    """The next subject opens a cohort."""
    doubted: Flags | None
    """Counting the outcomes of expansions has lowered the level."""
    waits: dict[WaitReason, Flags]
    """For outcomes. A simulation takes every wait for a person as ended, so a step has none."""
    stops: dict[StopReason, Flags]
    """Of several that hold, the first is the reason given."""

    @property
    def wait(self) -> Flags:
        return (
            self.waits["pending"] | self.waits["sentinel"] if len(self.waits) > 1 else self.waits["pending"]
        )

    @property
    def stop(self) -> Flags:
        stop: Flags = np.logical_or.reduce(list(self.stops.values()))
        return stop

    @property
    def is_final(self) -> Flags:
        """Where it stops for a reason that no ruling goes past."""
        return np.asarray(np.any([self.stops.get(each, self.ended & False) for each in FINAL], axis=0))

    def take(self, trials: Ints | list[int]) -> "Step":
        waits = {reason: flags[trials] for reason, flags in self.waits.items()}
        stops = {reason: flags[trials] for reason, flags in self.stops.items()}
        return replace(super().take(trials), waits=waits, stops=stops)


Allowed = dict[Limit, DoseSet]


def next_step(design: Rule, batch: Batch, coin: Coin) -> Step:
    """The rule's answer within all concerns."""
    answer = Answer.of(design, batch, coin)
    allowed = {limit: doses for limit in LIMITS if (doses := limit(answer)) is not None}
    level, highest, doubted = _within(answer, answer.move, allowed), answer.highest, None
    if batch.expansion:
        highest = highest_unbarred(design, batch)
        doubted = level < _within(answer, answer.move, allowed, but=borne_out_by_expansion)

    waits: dict[WaitReason, Flags] = {"pending": np.zeros(batch.trials, bool)}
    for wait_reason, concern in WAITS:
        if (waiting := concern(answer, level)) is not None:
            waits[wait_reason] = waits[wait_reason] | waiting if wait_reason in waits else waiting

    stops: dict[StopReason, Flags] = {"overdose": stops_for_overdose(design, batch, highest)}
    if batch.expansion:
        waits["pending"] |= (highest < 0) & ~stops["overdose"]
    if batch.ceiling is not None:
        stops["doses_closed"] = (level < 0) & (highest >= 0)
    if batch.size >= design.max_subjects:
        dropped = np.zeros(batch.trials, int) if batch.dropped is None else batch.dropped.sum(axis=0)
        stops["max_subjects"] = batch.size - dropped >= design.max_subjects
    for reason, full in _ends(answer, level, allowed):
        # A pending outcome may yet lead to another dose, so it is too early to stop.
        awaits = answer.held | (batch.at_risk() > 0)
        stops[reason] = full & ~awaits
        waits["pending"] |= full & awaits
    opens = answer.ended | (level != batch.current)
    return Step(level, answer.move, highest, answer.ended, answer.held, opens, doubted, waits, stops)


def _within(answer: Answer, move: Ints, allowed: Allowed, but: Limit | None = None) -> Ints:
    """The highest level, as far as the move goes, that is in every set; −1 if there is none."""
    doses = answer.as_far_as(move)
    for limit, each in allowed.items():
        if limit is not but:
            doses &= each
    return highest_where(doses)


def _ends(answer: Answer, level: Ints, allowed: Allowed) -> Iterator[tuple[StopReason, Flags]]:
    design, batch, ended = answer.design, answer.batch, answer.ended
    if batch.started and ended.any() and (inadmissible := design.inadmissible(batch)) is not None:
        yield "no_admissible_dose", ended & inadmissible
    if design.max_subjects_per_dose is not None:
        subjects = batch.allocated[level, np.arange(batch.trials)]
        yield "max_subjects_per_dose", (subjects >= design.max_subjects_per_dose) & (level >= 0)
    if design.stop_on_stay is not None:
        stays = ended & (level == batch.current) & (batch.here(batch.allocated) >= design.stop_on_stay)
        if stays.any():  # a stay that only the latest cohort or a cap forces is not the design's conclusion
            stays &= (
                _within(answer, design.unrestrained_move(batch, answer.move), allowed, within_cap) <= level
            )
        yield "stop_on_stay", stays
    if (concluded := design.concluded(batch)) is not None:
        yield "concluded", concluded
