"""The reviews that toxicities below the current dose will raise on a calendar, approved as proposed."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..designs.arrays import Flags, Floats, Ints
from ..designs.escalation.batch import UNLIMITED, Batch
from ..designs.escalation.concerns.counts import above_target, cap_for_late_toxicity
from ..designs.escalation.rule import Rule
from .calendar import MOMENT


def may_be_reviewed(batch: Batch, levels: Ints, trials: Ints) -> Flags:
    """Of toxicities to come: those whose dose will have two or more. Most have one, and need no more work."""
    ones = batch.with_expansion().ones.copy()
    np.add.at(ones, (levels, trials), ones.dtype.type(1))
    return ones[levels, trials] >= 2


@dataclass(frozen=True)
class LateToxicities:
    """As (review, trial): from which day each caps its trial's next subject, and at what level."""

    days: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    caps: Ints = field(default_factory=lambda: np.zeros((0, 0), np.int8))

    @classmethod
    def of(cls, design: Rule, then: Batch, levels: Ints, trials: Ints, days: Floats, count: int) -> Self:
        """`then` has one trial for each toxicity, as it will stand on that day. The batch has `count`."""
        then = then.with_expansion()
        raised = np.flatnonzero(above_target(design, then)[levels, np.arange(then.trials)])
        raised = raised[trials[raised].argsort(kind="stable")]
        trials = trials[raised]
        ranks = np.arange(len(trials)) - trials.searchsorted(trials)  # among the reviews of the same trial
        shape = ranks.max(initial=-1) + 1, count
        found = cls(np.full(shape, np.inf), np.zeros(shape, np.int8))
        found.days[ranks, trials] = days[raised]
        found.caps[ranks, trials] = cap_for_late_toxicity(design, then, levels)[raised]
        return found

    def apply(self, batch: Batch, days: Floats, trials: Ints | None) -> None:
        """Cap a copy of the batch, or of these of its trials, with the reviews raised by these days."""
        for since, caps in zip(self.days, self.caps, strict=True):
            if trials is not None:
                since, caps = since.take(trials), caps.take(trials)
            caps = np.where(since <= days + MOMENT, caps, np.int8(UNLIMITED))
            batch.kept = caps if batch.kept is None else np.minimum(batch.kept, caps)
