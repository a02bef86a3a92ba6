"""Trials on a calendar that backfill. Each has its own number of such subjects, so they have no rows."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..designs.arrays import Flags, Floats, Ints
from ..designs.escalation.batch import Backfilled, Batch
from ..designs.escalation.concerns.counts import reopening_level
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.rule import highest_where
from ..designs.escalation.rules.backfilling import BackfillingDesign
from .backfill_slots import LEAVES, ONE, Slots
from .calendar import MOMENT, Arrivals
from .calendar_trials import CalendarTrials
from .escalation_subjects import EscalationSubjects
from .foresight import Foresight
from .responses import Responses


class BackfillTrials(CalendarTrials):
    def __init__(
        self,
        design: EscalationDesign,
        batch: Batch,
        rates: Floats,
        arrivals: Arrivals,
        subjects: EscalationSubjects,
        responses: Responses | None,
    ) -> None:
        super().__init__(design, batch, rates, arrivals, subjects, responses)
        assert isinstance(design, BackfillingDesign) and responses and subjects.backfill
        self._rule, self._responses, self._subjects = design, responses, subjects.backfill
        self._backfilled = batch.backfilled.subjects if batch.backfilled else np.zeros_like(batch.known)
        batch.backfilled = Backfilled(self._backfilled, np.zeros_like(batch.pending))
        self._slots = Slots(batch.backfilled.pending)
        self.dosed, self._inherited = np.zeros(batch.known.shape, np.int16), self._backfilled.copy()
        """Per dose, the subjects backfilled here, dropouts included, and those of a history."""
        self._previous, self._is_doubted = batch.current.copy(), np.zeros(batch.trials, bool)
        """The level of the cohort before the latest, and whether backfill has had a toxicity since."""
        self._numbers = np.zeros(batch.trials, np.intp)
        self._log: list[tuple[np.ndarray, ...]] = []
        """The trials that backfilled a subject, and the columns of `subjects_of`."""

        self._responded_on = np.where(responses.outside[:, 1].any(axis=0), 0, np.inf)
        """Per dose, the day of its first response."""
        self._foresight = Foresight(design, batch, is_possible=subjects.dropouts is None)
        for row in range(batch.size):
            self._note_row(row)

    def enrol(self, levels: Ints, opens: Flags, cohort_size: int, days: Floats) -> None:
        self._previous = np.where(opens, self.batch.current, self._previous)
        self._is_doubted &= ~opens
        super().enrol(levels, opens, cohort_size, days)
        self._note_row(self.batch.size - 1)
        self._foresight.look(self.everyone)
        if self.batch.places.any():
            self._foresight.expect_reviews(*self._slots.toxicities_to_come(), self._previous)

    def _note_row(self, row: int) -> None:
        self._foresight.add_row(self.levels[row], self.ones[row], self.reported[row])
        trials = np.flatnonzero(self._responses.values[row] == 1)
        self._note_responses(trials, self.batch.levels[row, trials], self.assessed_on(row)[trials])

    def _note_responses(self, trials: Ints, levels: Ints, days: Floats) -> None:
        self._responded_on[levels, trials] = np.minimum(self._responded_on[levels, trials], days)

    def next_chance(self, trials: Ints, ended: Flags) -> Floats:
        """A backfilled subject holds the walk up only at `max_pending`, or where it would stop."""
        any_news = np.minimum(self.due(trials).min(axis=0), self._slots.next_due[trials])
        return np.where(
            ended & (self.batch.pending[trials] > 0), super().next_chance(trials, ended), any_news
        )

    def while_waiting(self, trials: Ints, first: Ints, end: Ints) -> None:
        below = self.design.all_levels < self.batch.current[trials]
        if self.dropouts is None:  # a full dose stays so
            below &= self.batch.allocated.take(trials, axis=1) < self._rule.full_at
        below = self.design.all_levels <= highest_where(below)
        opening = np.where(below, self._responded_on.take(trials, axis=1), np.inf).min(axis=0)
        going = np.flatnonzero(opening < np.inf)
        tallies = replace(self.batch, levels=self.batch.levels[:0], outcomes=self.batch.outcomes[:0])
        while len(going):
            trials, first, end, opening = trials[going], first[going], end[going], opening[going]
            days = self.arrivals.days(first, trials)
            if len(hopeful := np.flatnonzero(opening <= days + MOMENT)):
                asked, days = trials[hopeful], days[hopeful]
                self.advance(days, asked)
                tallies.kept = self.batch.kept
                seen = self._responded_on.take(asked, axis=1) <= days + MOMENT
                levels = self._rule.backfill_levels(tallies.take(asked), seen)
                if len(taken := np.flatnonzero((levels >= 0) & (self.stopped_on[asked] == np.inf))):
                    self._backfill(asked[taken], levels[taken].astype(np.intp), days[taken])
            first = first + 1
            going = np.flatnonzero(first < end)

    def _backfill(self, trials: Ints, levels: Ints, days: Floats) -> None:
        tolerances, draws, leaves = self._subjects.take(self._numbers[trials], trials)
        self._numbers[trials] += 1
        ones, due = tolerances < self._rates.take(levels), days + self.window
        due[ones] = days[ones] + self.window * self._onset.share(levels[ones], tolerances[ones])
        stays, responds = np.flatnonzero(~leaves), np.zeros(len(trials), bool)
        responds[stays] = self._responses.add(
            self._responses.outside, trials[stays], levels[stays], ones[stays], draws[stays]
        )
        self._note_responses(trials[responds], levels[responds], days[responds] + self.efficacy_days)
        outcomes = (ones, responds) if self.dropouts is None else np.where(leaves, np.nan, (ones, responds))
        self._log.append((trials, levels, days, due, *outcomes, np.ones(len(trials), bool)))

        cells = levels * self.batch.trials + trials
        for tally in (self.batch.allocated, self._backfilled, self.dosed):
            tally.reshape(-1, copy=False)[cells] += 1
        self._slots.add(trials, levels, np.where(leaves, LEAVES, ones), due)
        self._foresight.add_toxicities(trials[ones], levels[ones])

    def advance(self, days: Floats, trials: Ints | None = None) -> None:
        """Order matters once a bar may come and go, or the design has a dose to keep."""
        some = self.everyone if trials is None else trials
        until = np.minimum(days, self._foresight.orderless_until.take(some))
        self._receive_together(until, trials)
        due = np.flatnonzero(self._slots.next_due.take(some) <= until + MOMENT)
        while len(due):
            self._report_next(reporting := some.take(due))
            due = due[self._slots.next_due.take(reporting) <= until.take(due) + MOMENT]
        if len(rest := np.flatnonzero(until < days)):
            self._advance_in_order(days[rest], some[rest])

    def _advance_in_order(self, days: Floats, trials: Ints) -> None:
        while True:
            due, backfill = self.due(trials), self._slots.next_due.take(trials)
            walk = due.min(axis=0, initial=np.inf)
            if not len(coming := np.flatnonzero(np.minimum(walk, backfill) <= days + MOMENT)):
                return
            is_walk, days, trials = (walk <= backfill)[coming], days[coming], trials[coming]
            if is_walk.any():
                self._report_row(self._oldest + due[:, coming[is_walk]].argmin(axis=0), trials[is_walk])
                if self.dropouts is not None:  # one of them opens a full cohort again
                    self._review(trials[is_walk])
            if len(others := trials[~is_walk]):
                self._write(others, self._slots.next_due[others], partial(self._report_and_review, others))

    def _report_and_review(self, trials: Ints) -> tuple[Ints, Flags]:
        levels, ones = self._report_next(trials)
        self._is_doubted[trials[ones]] = True
        self._review(trials[ones])
        return levels, ones

    def _review(self, trials: Ints) -> None:
        """A toxicity with which the open cohort would have opened lower has a review, which proposes that."""
        trials = trials[self._is_doubted[trials] & (self.batch.places[trials] > 0)]
        if len(trials) and len(trials := trials[~self.design.cohort_ended(self.batch)[trials]]):
            batch = self.batch.take(trials)
            level = reopening_level(self.design, batch, self._previous[trials])
            self.batch.cap(trials[level < batch.current], level[level < batch.current])

    def _report_next(self, trials: Ints) -> tuple[Ints, Flags]:
        batch, (levels, fates) = self.batch, self._slots.pop(trials)
        cells = levels.astype(np.intp) * batch.trials + trials
        changes = [(batch.known, fates != LEAVES, 1), (batch.ones, fates == ONE, 1)]
        if self.dropouts is not None:
            changes += [(each, fates == LEAVES, -1) for each in (batch.allocated, self._backfilled)]
        for tally, where, change in changes:
            tally.reshape(-1, copy=False)[cells[where]] += change
        return levels, np.equal(fates, ONE)

    def _may_be_bound(self, trials: Ints) -> Ints:
        """A backfilled subject's outcome can also come when the walk waits for none of its own."""
        is_bound = self.batch.pending.take(trials) == 0
        is_bound[super()._may_be_bound(trials)] = True
        return np.flatnonzero(is_bound)

    def dropped(self) -> Ints:
        return self.dosed + self._inherited - self._backfilled

    def last_day(self) -> Floats:
        return np.maximum(super().last_day(), self._slots.last_due)

    def subjects_of(self, trial: int) -> Floats:
        own = [np.column_stack([each[trials == trial] for each in columns]) for trials, *columns in self._log]
        subjects = np.vstack([super().subjects_of(trial), *own])
        return subjects[subjects[:, 1].argsort(kind="stable")]
