"""Many escalation trials, side by side. A live trial is a batch of one."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Ints
from ..history import History

PENDING = -1
NOBODY = -1
"""The level of a place in a trial that has stopped, and of a subject who has dropped out."""
UNLIMITED = 127
"""A level above every dose."""


class Part:
    """Arrays that end in the trial axis. A batch has a part for each option that needs more than tallies."""

    def take(self, trials: Ints | list[int]) -> Self:
        """A copy with these trials, which may repeat."""
        trials, values = np.asarray(trials), vars(self).copy()
        for name, value in values.items():
            if type(value) is np.ndarray:
                values[name] = value.take(trials, -1)
            elif isinstance(value, Part):
                values[name] = value.take(trials)
        return type(self)(**values)


@dataclass(frozen=True)
class FollowUp(Part):
    """How far the pending subjects have come through the assessment window."""

    shares: Floats
    """(subject, trial): the share of the window that a pending subject has behind them."""
    weighed: Floats | None = None
    """Per dose, the sum of those shares, if the rule weighs pending subjects."""
    since_step_down: Floats | None = None
    """And per trial, their sum over those enrolled since a step down."""


@dataclass(frozen=True)
class Efficacy(Part):
    """For a rule that decides on both outcomes."""

    pairs: Ints
    """The subjects with both, as (outcome, efficacy, dose, trial)."""
    unassessed: Ints | None = None
    """The cohorts' subjects whose efficacy is not known, where it can come later than their outcome."""


@dataclass(frozen=True)
class Backfilled(Part):
    """They are in a batch's `allocated`, `known` and `ones`, but have no rows and are not in `pending`."""

    subjects: Ints
    """Per dose."""
    pending: Ints


@dataclass(frozen=True)
class Expansion(Part):
    """The outcomes of an expansion's subjects, as (dose, trial). They are in none of a batch's tallies."""

    known: Ints
    ones: Ints
    subjects: int
    pending: int
    pairs: Ints | None = None
    backfilled: Ints | None = None
    """Those of them who were backfilled before an amendment ended that."""


@dataclass
class Batch(Part):
    """Arrays end in the trial axis: (subject, trial), (dose, trial) or (trial,).

    Tallies are kept in the narrowest integers that hold them and updated by whole-array arithmetic,
    which is several times faster than indexing one dose per trial.
    """

    levels: Ints
    outcomes: Ints
    """1, 0 or PENDING."""
    size: int
    """The rows of `levels` and `outcomes` in use."""
    allocated: Ints
    known: Ints
    ones: Ints
    zeros_since_one: Ints
    """Per dose, the outcomes there after its latest 1."""
    pending: Ints

    # The latest cohort.
    current: Ints
    at_current: Ints
    """1 at each trial's current dose and 0 at the others."""
    opened: Ints
    """The row at which it began."""
    filled: Ints
    places: Ints
    """Its members, and the places left in it."""
    started: bool = False
    ruled: bool = False
    sized: bool = False
    """A person chose its dose, and its size."""
    watchful: Flags | None = None
    """Under `hold`: it is no higher than the cohort before it, so it may owe its dose to missing outcomes."""
    late_ones: Ints | None = None
    """The 1s at its dose, from outside it, that have arrived since it opened."""
    stepped_down_at: Ints | None = None
    """Under `weigh`: the row at which the dose last changed, if that was downward, and otherwise NOBODY."""
    is_past_titration: bool = False
    """A toxicity that is in no tally has ended it."""

    follow_up: FollowUp | None = None
    efficacy: Efficacy | None = None
    backfilled: Backfilled | None = None
    expansion: Expansion | None = None

    ceiling: int | None = None
    """No level above it is given."""
    kept: Ints | None = None
    """No level above it is given to the next subject."""
    aside: frozenset[int] = frozenset()
    """The rows that count at their dose but are members of no cohort."""
    extra: int = 0
    """At least the subjects in the tallies who have no row."""
    extra_known: Ints | None = None
    dropped: Ints | None = None
    """Per dose, the subjects who have dropped out. Each still takes up a row, and is in no other tally."""
    inherited: int = 0
    """The rows that a simulation took over from a history."""
    closed_until: int = 0
    """The rows before this one are in cohorts that a person has closed, so no place there opens again."""

    @classmethod
    def empty(cls, *, doses: int, capacity: int, trials: int, holds: bool = False, extra: int = 0) -> Self:
        count = np.int8 if capacity + extra <= 120 and trials > 1 else np.int16
        allocated, known, ones, zeros_since_one = np.zeros((4, doses, trials), count)
        pending, opened, filled, places = np.zeros((4, trials), count)
        return cls(
            levels=np.full((capacity, trials), NOBODY, np.int8),
            outcomes=np.full((capacity, trials), PENDING, np.int8),
            size=0,
            allocated=allocated,
            known=known,
            ones=ones,
            zeros_since_one=zeros_since_one,
            pending=pending,
            current=np.zeros(trials, np.int8),
            at_current=np.zeros((doses, trials), np.int8),
            opened=opened,
            filled=filled,
            places=places,
            watchful=np.zeros(trials, bool) if holds else None,
            late_ones=np.zeros(trials, count) if holds else None,
            extra=extra,
        )

    @classmethod
    def of_one(cls, history: History, *, doses: int, room: int = 0) -> Self:
        """The rows and tallies of a history, with `room` for more subjects. It has no cohort yet."""
        size, known = len(history), history.known()
        batch = cls.empty(doses=doses, capacity=size + room, trials=1)
        batch.size = size
        batch.levels[:size, 0] = history.levels
        batch.outcomes[:size, 0] = np.where(np.isnan(history.outcomes), PENDING, history.outcomes)
        ones = np.flatnonzero(known.outcomes)
        latest_one = np.full(doses, -1)
        latest_one[known.levels[ones]] = ones  # of repeated indices, the last is assigned
        after = np.arange(len(known)) > latest_one[known.levels]
        batch.allocated[:, 0] = np.bincount(history.levels, minlength=doses)
        batch.known[:, 0] = np.bincount(known.levels, minlength=doses)
        batch.ones[:, 0] = np.bincount(known.levels[ones], minlength=doses)
        batch.zeros_since_one[:, 0] = np.bincount(known.levels[after], minlength=doses)
        batch.pending[0] = size - len(known)
        return batch

    @property
    def trials(self) -> int:
        return len(self.current)

    @property
    def subjects(self) -> int:
        """No tally is larger."""
        return self.size + self.extra

    @property
    def weighs(self) -> bool:
        """Its pending subjects count by their follow-up."""
        return self.follow_up is not None and self.follow_up.weighed is not None

    @property
    def followed(self) -> Floats:
        """In a batch that weighs: per dose, the windows of follow-up of the pending subjects."""
        assert self.follow_up and self.follow_up.weighed is not None
        return self.follow_up.weighed

    @property
    def shares(self) -> Floats:
        assert self.follow_up
        return self.follow_up.shares

    @property
    def pairs(self) -> Ints:
        assert self.efficacy
        return self.efficacy.pairs

    def unassessed(self) -> Ints:
        """The cohorts' subjects who lack an efficacy outcome that the rule needs."""
        lacking = self.efficacy.unassessed if self.efficacy else None
        return np.zeros(self.trials, np.int8) if lacking is None else lacking

    def walked(self) -> Ints:
        """Per dose, the subjects of the cohorts."""
        return self.allocated - self.backfilled.subjects if self.backfilled else self.allocated

    def at_risk(self) -> Ints:
        """The pending subjects, backfilled ones included."""
        return self.pending + self.backfilled.pending if self.backfilled else self.pending

    def with_expansion(self) -> Self:
        """With the expansion's outcomes in the tallies."""
        if (more := self.expansion) is None:
            return self
        whole = replace(self, known=self.known + more.known, ones=self.ones + more.ones, expansion=None)
        whole.extra, whole.extra_known = self.extra + more.subjects, more.known
        if more.backfilled is not None:
            whole.backfilled = Backfilled(more.backfilled, np.zeros_like(self.pending))
        if self.efficacy and more.pairs is not None:
            whole.efficacy = replace(self.efficacy, pairs=self.pairs + more.pairs)
        return whole

    def unknown(self) -> Ints:
        """Per dose, the pending subjects."""
        unknown = self.allocated - self.known
        return unknown if self.extra_known is None else unknown + self.extra_known

    def exposure(self) -> Floats | Ints:
        """Per dose, the subjects that the outcomes are worth: if weighed, n − c + S (Lin and Yuan 2020)."""
        return self.known + self.followed if self.weighs else self.known

    def follow(self, shares: Floats, *, weighs: bool) -> None:
        """Set each pending subject's share of the window. Call it again after their outcomes arrive."""
        shares, weighed = np.minimum(shares, 1) * (self.outcomes == PENDING), None
        if weighs:
            doses = range(len(self.known))
            weighed = np.array([(shares * (self.levels == level)).sum(axis=0) for level in doses])
        since = self.stepped_down_at
        self.follow_up = FollowUp(shares, weighed, None if since is None else sum_from(since, shares))

    def refollow(self) -> None:
        if self.follow_up:
            self.follow(self.shares, weighs=self.weighs)

    def cap(self, trials: Ints, levels: Ints) -> None:
        """The next subject of these trials, which may repeat, gets no more than these levels."""
        if self.kept is None:
            self.kept = np.full(self.trials, UNLIMITED, np.int8)
        np.minimum.at(self.kept, trials, levels.astype(np.int8))

    def move_to(self, levels: Ints) -> None:
        self.current, self.at_current, self.started = levels, self.at(levels), True

    def enrol(self, levels: Ints, opens: Flags, cohort_size: int) -> None:
        """One more subject in each trial, or NOBODY. Where `opens`, they open a cohort of that size."""
        enrolled = levels != NOBODY
        if cohort_size > 1 or self.places.any():
            self.places = np.where(opens, np.int16(cohort_size), self.places) - 1
            self.opened = np.where(opens, np.int16(self.size), self.opened)
            self.filled *= ~opens
            self.filled += 1
        else:
            self.opened.fill(self.size)
            self.filled.fill(1)
        if self.watchful is not None:
            self.watchful = np.where(opens, (levels <= self.current) & self.started, self.watchful)
        if self.late_ones is not None:
            self.late_ones *= ~opens
        if self.stepped_down_at is not None and self.started:
            self.stepped_down_at[enrolled & (levels < self.current)] = self.size
            self.stepped_down_at[levels > self.current] = NOBODY
        if self.ruled and opens.any():
            self.ruled = self.sized = False
        self.kept = None
        self.move_to(levels if enrolled.all() else np.where(enrolled, levels, self.current))
        self.levels[self.size] = levels
        self.allocated += self.at_current if self.current is levels else self.at(levels)
        self.pending += enrolled.view(np.int8)
        self.size += 1

    def here(self, per_dose: NDArray[Any]) -> NDArray[Any]:
        """Each trial's tally at its current dose."""
        return (per_dose * self.at_current).sum(axis=0, dtype=per_dose.dtype)

    def latest(self, count: Ints | int) -> tuple[Ints, Ints]:
        """How many outcomes, and how many 1s, among the `count` latest known since the dose last changed.

        A 1 that came late is never passed over for having an earlier subject.
        """
        known, ones = np.zeros((2, self.trials), np.int16)
        looking = np.ones(self.trials, bool)
        for subject in reversed(range(self.size)):
            if subject in self.aside:
                continue
            in_run = self.levels[subject] == self.current
            if self.dropped is not None:
                in_run |= self.levels[subject] == NOBODY
            looking &= in_run & (known < count)
            if not looking.any():
                break
            known += looking & (self.outcomes[subject] != PENDING)
            ones += looking & (self.outcomes[subject] == 1)
        if self.late_ones is not None:
            ones = np.maximum(ones, np.minimum(self.late_ones, count))
            known = np.maximum(known, ones)
        return known, ones

    def overdue(self, cohort_ended: Flags) -> Flags:
        """Whether an outcome of a cohort that has ended is missing."""
        if not self.pending.any():
            return np.zeros(self.trials, bool)
        due = np.where(cohort_ended, np.int16(self.size), self.opened)
        missing = (self.outcomes[: self.size] == PENDING) & (self.levels[: self.size] != NOBODY)
        return (missing & (np.arange(self.size, dtype=np.int16)[:, None] < due)).any(axis=0)

    def members_at(self, levels: Ints | int) -> Flags:
        """The rows of the members of cohorts at these levels."""
        members: Flags = self.levels[: self.size] == levels
        members[list(self.aside)] = False
        return members

    def has_tried(self, levels: Ints | int) -> Flags:
        return np.asarray(self.members_at(levels).any(axis=0))

    def first_at(self, levels: Ints, count: int) -> tuple[Flags, Ints]:
        """The rows of the first `count` members of cohorts at these levels, and how many each has had."""
        members = self.members_at(levels)
        return members & (members.cumsum(axis=0, dtype=np.int16) <= count), members.sum(axis=0)

    def at(self, levels: Ints) -> Ints:
        """Per dose, 1 in the trials whose level it is."""
        return (levels == np.arange(len(self.known), dtype=np.int8)[:, None]).view(np.int8)


def sum_from(rows: Ints, values: NDArray[Any]) -> NDArray[Any]:
    """Per trial, the sum of a (subject, trial) array from its own row on."""
    total: NDArray[Any] = (values * (np.arange(len(values))[:, None] >= rows)).sum(axis=0)
    return total
