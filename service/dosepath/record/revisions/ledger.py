"""A trial's state as 1.0.0 and 1.1.0 knew it. A moment is the number of an event."""

import hashlib
import hmac
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..published import Plan
from .stored_design import StoredDesign


@dataclass(frozen=True)
class Subject:
    sequence: int
    allocated: float
    dose: float
    """The one that they count at."""
    cohort: int | None
    """An index into the cohorts. None in an expansion, for backfill, and in an Emax trial."""
    backfilled: bool
    imported: bool
    stratum: str | None
    enrolled_at: int
    changed_at: int
    """The latest news of them, but for efficacy and follow-up."""
    outcome: float | None = None
    reported_at: int = 0
    """When an outcome first came; 0 if never."""
    efficacy: float | None = None
    had_efficacy: bool = False
    follow_up: float = 0
    evaluable: bool = True
    voided: bool = False

    @property
    def counts(self) -> bool:
        return self.evaluable and not self.voided

    @property
    def misdosed(self) -> bool:
        return self.dose != self.allocated

    def is_member(self, cohort: int | None) -> bool:
        return self.cohort == cohort and not self.misdosed


class Ruling(NamedTuple):
    dose: float
    at: int
    cohort_size: int | None
    acknowledged: float
    """The lowest dose that was eliminated when a person chose to go past it; infinite if they did not."""

    def is_overtaken_by(self, eliminated: Sequence[float]) -> bool:
        return self.dose in eliminated and eliminated[0] < self.acknowledged


@dataclass(frozen=True)
class Cohort:
    dose: float
    size: int
    opened_at: int
    place: int
    """Of its first subject among all of the cohorts', from 1. It names the coin that was tossed for it."""
    label: str | None
    ruling: Ruling | None = None
    closed: bool = False
    cut_short: bool = False


class Stop(NamedTuple):
    known_at: int
    design: StoredDesign


class Gap(NamedTuple):
    """A time for which a subject's outcome was withdrawn."""

    sequence: int
    start: int
    end: float


@dataclass
class Ledger:
    design: StoredDesign
    seed: str
    events: int = 1
    enrolment: str = "enrolling"
    subjects: list[Subject] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    closed_doses: set[float] = field(default_factory=set)
    ruling: Ruling | None = None
    """It has not served a subject yet."""
    reviewed_at: int = 0
    revised_at: int = 0
    """When the data were last corrected, or the design amended."""
    stop: Stop | None = None

    # Escalation.
    cohorts: list[Cohort] = field(default_factory=list)
    seated: int = 0
    """All who were ever put in a cohort."""
    kept: float | None = None
    expansions: dict[float, int] = field(default_factory=dict)
    corrected: list[tuple[int, Subject]] = field(default_factory=list)
    """Each correction since the latest cohort opened: its moment, and the subject as they were before."""
    uncounted: set[int] = field(default_factory=set)
    """The sequences of those who had an outcome reported while they did not count."""
    unwatched_since: int | None = None
    """The latest allocation, if 1.0.0 made it, which could let a stop come and go unrecorded."""

    # Emax.
    plan: Plan | None = None
    interim_at: int | None = None
    futility_reviewed: bool = False
    lost: dict[int, int] = field(default_factory=dict)
    """The allocations yet to be made up for, by sequence: the subjects that the trial had without each."""

    @property
    def seen_until(self) -> int:
        """When a person last ruled on the data."""
        return max(self.reviewed_at, self.ruling.at if self.ruling else 0)

    def level_closed_by(self, dose: float) -> int | None:
        """The closure of an escalation dose that an amendment has dropped still closes all above it."""
        design = self.design
        if design.has_dose(dose):
            return design.level(dose)
        level = bisect_left(design.doses, dose)
        return level if design.escalates and level < len(design.doses) else None

    @property
    def closed(self) -> frozenset[int]:
        return frozenset(level for level in map(self.level_closed_by, self.closed_doses) if level is not None)

    def is_closed(self, dose: float) -> bool:
        level = self.design.level(dose)
        return any(level >= each for each in self.closed) if self.design.escalates else level in self.closed

    def counted(self, subjects: Iterable[Subject] | None = None) -> list[Subject]:
        """One who is not evaluable is left out of an escalation. In Emax they keep their place."""
        subjects = self.subjects if subjects is None else subjects
        if self.design.escalates:
            return [each for each in subjects if each.counts]
        return [each if each.evaluable else pending(each) for each in subjects if not each.voided]

    def known_at(self, moment: int, *, with_gaps: bool = True) -> list[Subject]:
        """As `counted`, with the outcomes that the trial lacked then as pending. Corrections stand."""
        withdrawn = {gap.sequence for gap in self.gaps if with_gaps and gap.start <= moment < gap.end}
        return [
            pending(each) if each.reported_at > moment or each.sequence in withdrawn else each
            for each in self.counted()
        ]

    def draw(self, label: str) -> float:
        digest = hmac.digest(self.seed.encode(), label.encode(), hashlib.sha256)
        return (int.from_bytes(digest[:8]) >> 11) / 2**53


def pending(subject: Subject) -> Subject:
    return replace(subject, outcome=None)


def tally(design: StoredDesign, subjects: Iterable[Subject]) -> list[int]:
    """How many of them count at each dose."""
    counts = [0] * len(design.doses)
    for each in subjects:
        counts[design.level(each.dose)] += 1
    return counts
