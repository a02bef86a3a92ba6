"""Where a backfilling trial's outcomes need not be taken in one by one. It saves time and changes no result.

A simulation knows which pending subjects will have a toxicity, so it can ask about the worst order: all of
those first.
"""

from copy import copy

import numpy as np

from ..designs.arrays import Flags, Floats, Ints
from ..designs.escalation.batch import Batch
from ..designs.escalation.concerns.counts import reopening_level
from ..designs.escalation.elimination import highest_unbarred
from ..designs.escalation.rules.backfilling import BackfillingDesign


class Foresight:
    def __init__(self, design: BackfillingDesign, batch: Batch, *, is_possible: bool) -> None:
        self._design, self._batch, self._is_possible = design, batch, is_possible and not batch.expansion
        self._ones, self._walk_due = batch.ones.copy(), np.zeros(batch.trials)
        self._ended = np.zeros(batch.trials, bool)
        self.orderless_until = np.full(batch.trials, -np.inf)
        """Up to this day no bar that acts can come and go, and the design has no dose to keep."""

    def add_row(self, levels: Ints, ones: Flags, reported: Floats) -> None:
        self._ones += self._batch.at(levels) & ones.view(np.int8)
        np.maximum(self._walk_due, reported, out=self._walk_due)
        self._ended = self._design.cohort_ended(self._batch)

    def add_toxicities(self, trials: Ints, levels: Ints) -> None:
        self._ones[levels, trials] += 1
        self.look(trials)

    def expect_reviews(self, levels: Ints, trials: Ints, previous: Ints) -> None:
        """These backfilled toxicities may overtake an open cohort, which is judged on each one's day."""
        trials, columns = np.unique(trials, return_inverse=True)
        if self._is_possible and len(trials):
            worst = self._batch.take(trials)
            for tally in (worst.known, worst.ones):
                np.add.at(tally, (levels, columns), tally.dtype.type(1))
            is_lower = reopening_level(self._design, worst, previous[trials]) < worst.current
            self.orderless_until[trials[is_lower & ~self._ended[trials]]] = -np.inf

    def look(self, trials: Ints) -> None:
        if not (self._is_possible and len(trials)):
            return
        design, batch, worst = self._design, self._batch, copy(self._batch)
        known, ended = batch.known.take(trials, axis=1), self._ended.take(trials)
        least = design.overdose_control.min_subjects if design.overdose_control else 0
        worst.ones, worst.current = self._ones.take(trials, axis=1), batch.current.take(trials)
        worst.known, worst.extra = np.maximum(known, np.int16(least)), batch.extra + least
        highest = highest_unbarred(design, worst)
        until = np.where(ended, self._walk_due.take(trials), np.finfo(float).max)
        self.orderless_until[trials] = np.where(highest < worst.current * ~ended, -np.inf, until)
