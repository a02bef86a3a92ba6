"""Escalation trials whose outcomes take time: who is pending, until when, and what is known on a day."""

from collections.abc import Callable
from copy import copy

import numpy as np

from ..designs.arrays import Flags, Floats, Ints
from ..designs.escalation.batch import NOBODY, PENDING, Batch, FollowUp, sum_from
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.elimination import highest_unbarred, stops_for_overdose
from ..designs.escalation.guards import Step, next_step
from ..designs.escalation.observing import drop_each, observe_each, recount_zeros_at
from ..designs.escalation.rules.windowed import WindowedDesign
from ..designs.escalation.transitions import keep_level
from .calendar import MOMENT, Arrivals, Onset
from .escalation_subjects import EscalationSubjects
from .late_toxicities import LateToxicities, may_be_reviewed
from .responses import Responses


class CalendarTrials:
    """Arrays are (subject, trial). Each trial has a clock of its own, so a day is given for each."""

    def __init__(
        self,
        design: EscalationDesign,
        batch: Batch,
        rates: Floats,
        arrivals: Arrivals,
        subjects: EscalationSubjects,
        responses: Responses | None,
    ) -> None:
        assert design.assessment_days is not None
        self.design, self.batch, self._rates, self.arrivals = design, batch, rates, arrivals
        self._onset, self.responses = Onset(rates, arrivals.calendar.late_share), responses
        self.efficacy_days = arrivals.calendar.efficacy_days or design.assessment_days
        self.window, self._tolerances = design.assessment_days, subjects.tolerances
        self.dropouts, self.everyone = subjects.dropouts, np.arange(batch.trials)
        self.in_order = not design.weighs or self.dropouts is not None
        """Weighed, a bar counts the pending already, so only a dropout can make the order of news matter."""
        self.coins: Callable[[], Floats] = lambda: np.ones(batch.trials)

        self.levels = np.full(batch.levels.shape, NOBODY, np.int8)
        """The batch forgets those of dropouts."""
        self.ones = np.zeros(batch.levels.shape, bool)
        self.enrolled, self.reported, self._due = np.zeros((3, *batch.levels.shape))
        """`_due` is `reported` while the subject is pending, and after that infinite."""
        self._oldest = 0
        """No row before it is pending."""
        self._enrolled_sums = np.zeros(batch.known.shape)
        """Per dose, of the days on which the pending subjects were enrolled."""
        self.stopped_on = np.full(batch.trials, np.inf)
        """The day of a stop for overdose, which no later outcome undoes."""
        self._late = LateToxicities()

        if self.dropouts is not None:
            batch.dropped = np.zeros(batch.known.shape, np.int16)
        follow_up, batch.follow_up = batch.follow_up, None
        self._due[: batch.size] = np.inf
        for row in range(batch.size):
            if batch.outcomes[row, 0] == PENDING:
                self._inherit(row, follow_up.shares[row, 0] if follow_up else 0)
            elif responses:
                self.enrolled[row] = -self.window
                responses.enrol(batch, row, self.ones[row])
        self._foresee_reviews()

    def _inherit(self, row: int, share: float) -> None:
        """A history's pending subject has come through that share of the window by day 0."""
        passed = self._onset.chance_by(self.batch.levels[row, 0], share)
        days = np.full(self.batch.trials, -share * self.window)
        self._begin(row, days, passed + (1 - passed) * self._tolerances[row])

    def enrol(self, levels: Ints, opens: Flags, cohort_size: int, days: Floats) -> None:
        row = self.batch.size
        while self._oldest < row and self._due[self._oldest].min() == np.inf:
            self._oldest += 1
        self.batch.enrol(levels, opens, cohort_size)
        self._begin(row, days, self._tolerances[row])
        if self.in_order and self.design.weighs:  # one more subject may be enough for a bar
            self.note_stops(self.everyone, days)
        self._foresee_reviews()

    def _begin(self, row: int, days: Floats, tolerances: Floats) -> None:
        self.levels[row] = self.batch.levels[row]
        dosed, levels = self.levels[row] != NOBODY, self.levels[row].astype(np.intp)
        self.ones[row] = dosed & (tolerances < self._rates.take(levels))
        ones = np.flatnonzero(self.ones[row])
        self.enrolled[row], reported = days, self.reported[row]
        np.add(days, self.window, out=reported)
        reported[ones] = days[ones] + self.window * self._onset.share(levels[ones], tolerances[ones])
        self._due[row] = np.where(dosed, reported, np.inf)
        if self.design.weighs:
            np.add.at(self._enrolled_sums.ravel(), levels * len(days) + self.everyone, days * dosed)
        if self.responses:
            self.responses.enrol(self.batch, row, self.ones[row])

    def assessed_on(self, row: int) -> Floats:
        """The days on which a row's efficacy is known. They mean nothing for a dropout."""
        assert self.responses
        is_known = row < len(self.responses.stated) and not np.isnan(self.responses.stated[row])
        return np.zeros(self.batch.trials) if is_known else self.enrolled[row] + self.efficacy_days

    def last_day(self) -> Floats:
        rows = slice(self.batch.size)
        return (self.reported[rows] * (self.levels[rows] != NOBODY)).max(axis=0, initial=0)

    def subjects_of(self, trial: int) -> Floats:
        """For each subject: level, day enrolled, day of the outcome, outcome, efficacy, and 1 if backfilled.

        An outcome that is not known, as for a dropout, is NaN.
        """
        outcomes = self.batch.outcomes[:, trial]
        efficacy = (
            self.responses.values[: len(outcomes), trial]
            if self.responses
            else np.full(len(outcomes), PENDING)
        )
        columns = [each[:, trial] for each in (self.levels, self.enrolled, self.reported)]
        columns += [np.where(each == PENDING, np.nan, each) for each in (outcomes, efficacy)]
        return np.column_stack([*columns, np.zeros(len(outcomes))])[columns[0] != NOBODY]

    def next_chance(self, trials: Ints, ended: Flags) -> Floats:
        """The first day on which an outcome may end each trial's wait, if follow-up cannot."""
        due = self.due(trials)
        days: Floats = due.min(axis=0)
        if self.design.while_pending != "wait":
            return days
        return np.where(
            ended & ~self.awaits_dropout(trials), np.where(due < np.inf, due, 0).max(axis=0), days
        )

    def while_waiting(self, trials: Ints, first: Ints, end: Ints) -> None:
        """The arrivals with these numbers, up to `end`, find that the walk waits. They are turned away."""

    def due(self, trials: Ints | None) -> Floats:
        """For the latest rows, the days of the outcomes to come. None stands for all trials."""
        return self._latest(self._due, trials)

    def awaits_dropout(self, trials: Ints) -> Flags:
        if self.dropouts is None:
            return np.zeros(len(trials), bool)
        return (self._latest(self.dropouts, trials) & (self.due(trials) < np.inf)).any(axis=0)

    def _latest(self, values: np.ndarray, trials: Ints | None) -> np.ndarray:
        values = values[self._oldest : self.batch.size]
        return values if trials is None else values.take(trials, axis=1)

    def step(self, days: Floats, trials: Ints | None = None) -> Step:
        """What the design says on these days, with everyone's follow-up reported.

        The trials may repeat, and the days lie ahead. But for all trials, or where the order of news
        matters, `advance` past the outcomes first.
        """
        design, sums = self.design, self._enrolled_sums
        batch = copy(self.batch) if trials is None else self.batch.take(trials)
        if trials is not None and design.weighs:
            sums = sums.take(trials, axis=1)
            if not self.in_order:
                rows, columns = self._due_by(days, trials)
                self._receive(batch, sums, rows, columns, trials.take(columns))
        if design.weighs or design.sentinel_days:
            batch.follow_up = self._follow_up(batch, sums, days, trials)
        if isinstance(design, WindowedDesign):
            recount_zeros_at(batch, batch.current)
        self._bring_up_to(days, batch, trials)
        self._late.apply(batch, days, trials)
        return next_step(design, batch, lambda: self.coins() if trials is None else self.coins()[trials])

    def _foresee_reviews(self) -> None:
        """The current dose stands until the next subject, so each coming toxicity is judged on its day."""
        design, batch, self._late = self.design, self.batch, LateToxicities()
        if not (design.weighs and design.counts_toxicities):
            return  # no other design goes up past a pending subject
        levels = self._latest(self.levels, None)
        places = np.flatnonzero(self._latest(self.ones, None) & (levels < batch.current))
        places = places[self.due(None).take(places) < np.inf]
        places = places[may_be_reviewed(batch, levels.take(places), places % batch.trials)]
        if not len(places):
            return
        trials, days = places % batch.trials, self.due(None).take(places)
        then, sums = batch.take(trials), self._enrolled_sums.take(trials, axis=1)
        rows, columns = self._due_by(days, trials)
        self._report(then, sums, rows, columns, trials.take(columns))
        then.follow_up = self._follow_up(then, sums, days, trials)
        if isinstance(design, WindowedDesign):
            recount_zeros_at(then, levels.take(places))
        self._late = LateToxicities.of(design, then, levels.take(places), trials, days, batch.trials)

    def _follow_up(self, batch: Batch, sums: Floats, days: Floats, trials: Ints | None) -> FollowUp:
        design, everyone = self.design, self.everyone if trials is None else trials

        def shares_of(columns: Ints | slice) -> Floats:
            rows = slice(self._oldest, batch.size)
            is_pending = (batch.outcomes[rows, columns] == PENDING) & (batch.levels[rows, columns] != NOBODY)
            return (days[columns] - self.enrolled[rows].take(everyone[columns], 1)) * is_pending / self.window

        # Most rules go by the sums alone, and each subject's share would double the time that they take.
        is_read = design.min_follow_up_share or design.sentinel_days or design.weighs_each_subject
        shares = np.zeros((len(batch.levels) if is_read else 0, batch.trials))
        if is_read:
            shares[self._oldest : batch.size] = shares_of(slice(None))
        if (since := batch.stepped_down_at) is None:
            return FollowUp(shares)
        windows, pending = np.zeros(batch.trials), batch.unknown()
        lately = np.flatnonzero((since != NOBODY) & design.cohort_ended(batch) & (batch.pending > 0))
        windows[lately] = sum_from(since[lately] - self._oldest, shares_of(lately))
        return FollowUp(shares, np.maximum(pending * days - sums, 0) * (pending > 0) / self.window, windows)

    def _bring_up_to(self, days: Floats, batch: Batch, trials: Ints | None) -> None:
        """Tell a copy of the batch whatever else a design must know of these days."""

    def advance(self, days: Floats, trials: Ints | None = None) -> None:
        """Report all that has happened by these days."""
        if not self.in_order:
            self._receive_together(days, trials)
            return
        due, trials = self.due(trials), self.everyone if trials is None else trials
        while len(coming := np.flatnonzero(due.min(axis=0, initial=np.inf) <= days + MOMENT)):
            trials, days = trials[coming], days[coming]
            self._report_row(self._oldest + due.take(coming, axis=1).argmin(axis=0), trials)
            due = self.due(trials)

    def _receive_together(self, days: Floats, trials: Ints | None) -> None:
        rows, columns = self._due_by(days, trials)
        columns = columns if trials is None else trials.take(columns)
        self._receive(self.batch, self._enrolled_sums, rows, columns, columns)
        self._due.ravel()[rows * self.batch.trials + columns] = np.inf

    def completed(self) -> Batch:
        """A copy with every outcome known."""
        batch = self.batch.take(self.everyone)
        rows, trials = np.nonzero(self.due(None) < np.inf)
        self._report(batch, self._enrolled_sums.copy(), rows + self._oldest, trials, trials)
        return batch

    def _due_by(self, days: Floats, trials: Ints | None) -> tuple[Ints, Ints]:
        places = np.flatnonzero(self.due(trials) <= days + MOMENT)
        rows = places // len(days)
        return rows + self._oldest, places - rows * len(days)

    def _report_row(self, rows: Ints, trials: Ints) -> None:
        def report() -> tuple[Ints, Flags]:
            self._report(self.batch, self._enrolled_sums, rows, trials, trials)
            self._due[rows, trials] = np.inf
            return self.levels[rows, trials], np.equal(self.batch.outcomes[rows, trials], 1)

        self._write(trials, self._due[rows, trials], report)

    def _write(self, trials: Ints, days: Floats, report: Callable[[], tuple[Ints, Flags]]) -> None:
        """One write in each of these trials. It records a stop, and binds the trial as a live write does.

        `report` takes in one subject's news, and gives their level and whether it was an outcome of 1.
        """
        batch, speaking = self.batch, self._may_be_bound(trials)
        before = self.step(days[speaking], trials[speaking]) if len(speaking) else None
        levels, ones = report()
        may_stop = (levels == 0) | (self.design.bars_by_model or batch.inherited > 0)
        self.note_stops(trials[may_stop], days[may_stop])
        if before:
            trials, days = trials[speaking], days[speaking]
            keep_level(
                batch, before, ones[speaking], trials, lambda some: self.step(days[some], trials[some])
            )

    def _may_be_bound(self, trials: Ints) -> Ints:
        """Which of them may have a dose to keep. With someone pending, `wait` has one only after a bar."""
        if self.design.while_pending != "wait":
            return np.arange(0 if self.design.weighs else len(trials))
        open_ = np.flatnonzero(self.batch.places[trials] > 0)
        if not len(open_):
            return open_
        batch = self.batch.take(trials[open_])
        return open_[highest_unbarred(self.design, batch) < batch.current]

    def note_stops(self, trials: Ints, days: Floats) -> None:
        if len(trials):
            batch = self.batch if trials is self.everyone else self.batch.take(trials)
            stops = stops_for_overdose(self.design, batch, highest_unbarred(self.design, batch))
            self.stopped_on[trials[stops]] = np.minimum(self.stopped_on[trials[stops]], days[stops])

    def _report(self, batch: Batch, sums: Floats, rows: Ints, columns: Ints, trials: Ints) -> None:
        """As `_receive`, where some of the subjects may drop out instead."""
        if self.dropouts is not None and (leaves := self.dropouts[rows, trials]).any():
            gone = rows[leaves], trials[leaves]
            np.subtract.at(sums, (self.levels[gone], columns[leaves]), self.enrolled[gone])
            drop_each(batch, rows[leaves], columns[leaves])
            rows, columns, trials = rows[~leaves], columns[~leaves], trials[~leaves]
        self._receive(batch, sums, rows, columns, trials)

    def _receive(self, batch: Batch, sums: Floats, rows: Ints, columns: Ints, trials: Ints) -> None:
        """`columns` are the places of these trials in the batch."""
        subjects = rows * self.batch.trials + trials
        cells = observe_each(batch, rows, columns, self.ones.ravel().take(subjects))
        if self.design.weighs:
            np.subtract.at(sums.ravel(), cells, self.enrolled.ravel().take(subjects))
