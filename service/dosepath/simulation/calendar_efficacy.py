"""Trials on a calendar whose design waits for efficacy too."""

from typing import Any

import numpy as np

from ..designs.arrays import Flags, Floats, Ints
from ..designs.escalation.batch import PENDING, Batch, Efficacy
from .calendar import MOMENT
from .calendar_trials import CalendarTrials


class EfficacyTrials(CalendarTrials):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        assert self.responses
        self.batch.efficacy, self._values = Efficacy(self.responses.pairs), self.responses.values
        self._all_assessed_on = np.zeros(self.batch.trials)
        for row in range(self.batch.size):
            self._await(row)

    def enrol(self, levels: Ints, opens: Flags, cohort_size: int, days: Floats) -> None:
        super().enrol(levels, opens, cohort_size, days)
        self._await(self.batch.size - 1)

    def _await(self, row: int) -> None:
        days = self.assessed_on(row) * (self._values[row] != PENDING)
        np.maximum(self._all_assessed_on, days, out=self._all_assessed_on)

    def _bring_up_to(self, days: Floats, batch: Batch, trials: Ints | None) -> None:
        last = self._all_assessed_on if trials is None else self._all_assessed_on[trials]
        batch.efficacy = Efficacy(batch.pairs, (last > days + MOMENT).view(np.int8))

    def _may_be_bound(self, trials: Ints) -> Ints:
        return trials[:0]

    def next_chance(self, trials: Ints, ended: Flags) -> Floats:
        """A cohort that a bar has ended goes on if a later outcome lifts the bar."""
        is_full, last = ended & (self.batch.places[trials] == 0), self._all_assessed_on[trials]
        days = super().next_chance(trials, is_full)
        days = np.where(is_full & ~self.awaits_dropout(trials), np.maximum(days, last), days)
        return np.where(self.batch.pending[trials] > 0, days, last)

    def last_day(self) -> Floats:
        return np.maximum(super().last_day(), self._all_assessed_on)
