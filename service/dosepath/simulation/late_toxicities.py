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
    """Per review: its trial, its day, and the level that it proposes for that trial's next subject."""

    trials: Ints = field(default_factory=lambda: np.zeros(0, int))
    days: Floats = field(default_factory=lambda: np.zeros(0))
    caps: Ints = field(default_factory=lambda: np.zeros(0, np.int8))

    @classmethod
    def of(cls, design: Rule, then: Batch, levels: Ints, trials: Ints, days: Floats) -> Self:
        """`then` has a trial for each toxicity, as it will stand on that toxicity's day."""
        then = then.with_expansion()
        raised = above_target(design, then)[levels, np.arange(then.trials)]
        return cls(trials[raised], days[raised], cap_for_late_toxicity(design, then, levels)[raised])

    def apply(self, batch: Batch, days: Floats, trials: Ints | None) -> None:
        """Cap a copy of the batch, or of these of its trials, with the reviews raised by these days."""
        if not len(self.trials):
            return
        trials = np.arange(batch.trials) if trials is None else trials
        columns = np.flatnonzero(np.isin(trials, self.trials, kind="table"))
        is_raised = (trials[columns, None] == self.trials) & (self.days <= days[columns, None] + MOMENT)
        batch.kept = None if batch.kept is None else batch.kept.copy()
        batch.cap(columns, np.where(is_raised, self.caps, UNLIMITED).min(axis=1))
