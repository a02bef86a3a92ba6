"""A batch of escalation trials on a calendar, from the first arrival to the last outcome.

All trials enrol their n-th subject together, each on its own day, so that the batch has one size.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..designs.arrays import Flags, Floats, Ints
from ..designs.decision import StopReason
from ..designs.escalation.batch import NOBODY, Batch
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.elimination import highest_unbarred
from ..designs.escalation.guards import Step
from ..designs.escalation.rule import Coin
from .calendar import MOMENT, Arrivals
from .calendar_backfill import BackfillTrials
from .calendar_efficacy import EfficacyTrials
from .calendar_trials import CalendarTrials
from .escalation_runs import EscalationRuns, EscalationStart
from .escalation_subjects import EscalationSubjects
from .responses import Responses

_QUESTIONS = 1500
"""About as many trials as take the time that a call costs anyway. Fewer are asked about several arrivals."""


@dataclass(frozen=True)
class CalendarRuns(EscalationRuns):
    trials: CalendarTrials
    answered: Ints
    """(row, trial): the number of the arrival who got that row, or who found the trial stopped."""
    refused: Ints
    """(row, trial): how many found the walk waiting just before them."""

    def subjects_of(self, trial: int) -> Floats:
        return self.trials.subjects_of(trial)

    def turned_away(self) -> Ints:
        backfilled = self.trials.dosed.sum(axis=0) if isinstance(self.trials, BackfillTrials) else 0
        turned_away: Ints = self.refused.sum(axis=0) - backfilled
        return turned_away

    def turned_away_days(self, trial: int) -> Floats:
        spans = zip(self.answered[:, trial], self.refused[:, trial], strict=True)
        numbers = np.concatenate([np.arange(end - count, end) for end, count in spans])
        days, subjects = self.trials.arrivals.days(numbers, np.array(trial)), self.subjects_of(trial)
        return days[~np.isin(days, subjects[subjects[:, 5] == 1, 1])]


def run_calendar(
    design: EscalationDesign,
    rates: Floats,
    subjects: EscalationSubjects,
    arrivals: Arrivals,
    coin: Coin,
    *,
    responses: Responses | None = None,
    start: EscalationStart | None = None,
    checkpoints: Collection[int] = (),
    at_checkpoint: Callable[[int, Batch], object] = lambda size, batch: None,
) -> CalendarRuns:
    """As `run_escalation`, but each outcome comes on its own day, and so does each subject.

    Day 0 is the first dose, or with a `start` the present.
    """
    count, holds = subjects.tolerances.shape[1], design.while_pending == "hold"
    rows = design.max_subjects if subjects.dropouts is None else len(subjects.dropouts)
    extra = (len(rates) - 1) * design.backfills.max_per_dose if design.backfills else 0
    if start:
        batch = start.batch
        batch.extra += extra
    else:
        batch = Batch.empty(doses=len(rates), capacity=rows, trials=count, holds=holds, extra=extra)
        batch.stepped_down_at = np.full(count, NOBODY, np.int16) if design.weighs else None
    kind = BackfillTrials if design.backfills else EfficacyTrials if design.needs_efficacy else CalendarTrials
    trials = kind(design, batch, rates, arrivals, subjects, responses)
    door, first, rows = _Door(trials, arrivals), batch.size, max(rows, batch.size)
    answered, refused = np.zeros((2, rows + 1, count), np.int32)
    if start and start.ruled_level is None:
        door.numbers += batch.started
        trials.note_stops(trials.everyone, np.zeros(count))

    levels: Ints
    for size in range(first, rows + 1):
        if size in checkpoints:
            at_checkpoint(size, trials.completed())
        if start and start.ruled_level is not None and size == first:
            levels, opens = np.full(count, start.ruled_level, np.int8), np.full(count, bool(start.new_cohort))
            trials.enrol(levels, opens, start.new_cohort or 1, np.zeros(count))
            batch.ruled = not start.as_proposed
        else:
            trials.coins = cache(coin)  # one toss for a subject, however often the trial is asked
            levels, opens, refused[size] = door.admit()
            answered[size] = door.numbers
            if not door.going.any():
                break
            days = arrivals.days(door.numbers, trials.everyone)
            trials.enrol(levels, opens, design.size_of_cohort(size), days)
        door.numbers += door.going

    trials.advance(np.full(count, np.finfo(float).max))
    overdose = (trials.stopped_on < np.inf) | (highest_unbarred(design, batch) < 0)
    stops = {reason: stopped & ~overdose for reason, stopped in door.stops.items()}
    stops["overdose"] = overdose
    for size in checkpoints:
        if size > batch.size:
            at_checkpoint(size, batch)
    return CalendarRuns(batch, stops, trials, answered, refused)


class _Door:
    """Takes each trial through its arrivals until it enrols one or stops."""

    def __init__(self, trials: CalendarTrials, arrivals: Arrivals) -> None:
        self._trials, self._arrivals, count = trials, arrivals, trials.batch.trials
        self._reads_follow_up = bool(trials.design.weighs or trials.design.sentinel_days)
        in_window = trials.window / arrivals.calendar.days_between_subjects
        self._most_tries = int(8 + in_window) if self._reads_follow_up and not trials.design.backfills else 1
        self.numbers = np.zeros(count, np.intp)
        """Of each trial's next arrival."""
        self.going = np.ones(count, bool)
        self.stops: dict[StopReason, Flags] = {}

    def admit(self) -> tuple[Ints, Flags, Ints]:
        """Per trial: the level or NOBODY, whether it opens a cohort, and how many were turned away first."""
        trials, was_going, since = self._trials, self.going.copy(), self.numbers.copy()
        days = self._arrivals.days(self.numbers, trials.everyone)
        trials.advance(days)
        step = trials.step(days)
        levels, opens = step.level.copy(), step.opens.copy()
        asked: Ints = trials.everyone
        while len(waiting := self._judge(step, asked, since)):
            asked, step = waiting, self._ask_later(waiting)
            levels[asked], opens[asked] = step.level, step.opens
        if len(stopped := np.flatnonzero(was_going & (trials.stopped_on < np.inf))):
            self.numbers[stopped] = self._arrivals.first_from(trials.stopped_on[stopped], stopped)
        levels[~self.going] = NOBODY
        return levels, opens & self.going, np.maximum(self.numbers - since, 0)

    def _judge(self, step: Step, asked: Ints, since: Ints) -> Ints:
        """Note the stops. Give the trials that enrol nobody yet, with `numbers` at their next chance."""
        trials, going, idle = self._trials, self.going[asked], np.zeros(len(asked), bool)
        stops = step.stops.copy()
        stops["overdose"] = stops["overdose"] | (trials.stopped_on[asked] < np.inf)
        for reason, stopping in stops.items():
            if not (stopping := stopping & going & ~idle).any():
                continue
            if reason == "max_subjects":  # full, so it turns nobody away, but a dropout will free a place
                idle = stopping & trials.awaits_dropout(asked)
                stopping &= ~idle
            self.stops.setdefault(reason, np.zeros_like(self.going))[asked[stopping]] = True
            self.going[asked[stopping]] = False
            going &= ~stopping

        waits = np.flatnonzero(going & (step.wait | idle))
        waiting, idle = asked[waits], idle[waits]
        first = self.numbers[waiting]
        self.numbers[waiting] += 1
        if len(waiting) and not self._reads_follow_up:  # only an outcome ends the wait
            days = trials.next_chance(waiting, step.ended[waits])
            self.numbers[waiting] = self._arrivals.first_from(days, waiting)
        elif len(full := waiting[idle]):
            self.numbers[full] = self._arrivals.first_from(trials.due(full).min(axis=0), full)
        since[waiting[idle]] = self.numbers[waiting[idle]]
        trials.while_waiting(waiting[~idle], first[~idle], self.numbers[waiting[~idle]])
        return waiting

    def _ask_later(self, waiting: Ints) -> Step:
        """The step at each trial's next chance. If it can, it moves `numbers` past some that are refused."""
        trials, numbers = self._trials, self.numbers[waiting]
        tries = np.clip(_QUESTIONS // len(waiting), 1, self._most_tries)
        days = self._arrivals.days(numbers + np.arange(tries)[:, None], waiting)
        if trials.in_order:
            trials.advance(days[0], waiting)
        if tries == 1:
            return trials.step(days[0], waiting)
        step = trials.step(days.ravel(), np.tile(waiting, tries))
        is_last = np.logical_or.reduce([~step.wait, *step.stops.values()]).reshape(tries, -1)
        is_last[-1] = True
        if trials.in_order:  # an answer holds only until the next outcome
            is_last[:-1] |= days[1:] + MOMENT >= trials.due(waiting).min(axis=0)
        later = is_last.argmax(axis=0)
        self.numbers[waiting] += later
        return step.take(later * len(waiting) + np.arange(len(waiting)))
