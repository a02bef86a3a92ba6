"""The backfilled subjects who are pending, in each of a batch of trials."""

import numpy as np

from ..designs.arrays import Floats, Ints

ONE, LEAVES = 1, 2
"""What will become of a subject, if it is not an outcome of 0."""


class Slots:
    """Arrays are (slot, trial). A trial's subjects fill its first slots, in no order."""

    def __init__(self, pending: Ints) -> None:
        """`pending` counts them, and is kept up to date."""
        self._pending, self._due = pending, np.full((1, len(pending)), np.inf)
        self._levels, self._fates = np.zeros((2, 1, len(pending)), np.int8)
        self.next_due, self.last_due = np.full(len(pending), np.inf), np.zeros(len(pending))

    def add(self, trials: Ints, levels: Ints, fates: Ints, due: Floats) -> None:
        slots = self._pending.take(trials).astype(np.intp)
        if slots.max() == len(self._due):
            self._due = np.vstack([self._due, np.full(len(self._pending), np.inf)])
            self._levels, self._fates = (np.vstack([each, each[:1]]) for each in (self._levels, self._fates))
        places = slots * len(self._pending) + trials
        for each, values in ((self._due, due), (self._levels, levels), (self._fates, fates)):
            each.put(places, values)
        self._pending[trials] += 1
        self.next_due[trials] = np.minimum(self.next_due.take(trials), due)
        self.last_due[trials] = np.maximum(self.last_due.take(trials), due)

    def toxicities_to_come(self) -> tuple[Ints, Ints]:
        """The level and the trial of each."""
        places = np.flatnonzero((self._fates == ONE) & (self._due < np.inf))
        return self._levels.take(places), places % len(self._pending)

    def pop(self, trials: Ints) -> tuple[Ints, Ints]:
        """The level and the fate of the subject who is due first. The last slot in use moves into theirs."""
        due = self._due[: self._pending.take(trials).max()].take(trials, axis=1)
        slots = due.argmin(axis=0)
        self._pending[trials] -= 1
        first, last = (
            each * np.intp(len(self._pending)) + trials for each in (slots, self._pending.take(trials))
        )
        found = self._levels.take(first), self._fates.take(first)
        for each in (self._due, self._levels, self._fates):
            each.put(first, each.take(last))
        self._due.put(last, np.inf)
        due[slots, np.arange(len(trials))] = np.inf
        self.next_due[trials] = due.min(axis=0)
        return found
