"""What has been settled about a trial, by people or by its own past, and so binds its next decision.

A moment is any number that grows with time. A stored trial uses the numbers of its events. Doses are kept
as values and not as levels, so that they outlast an amendment that adds a dose.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from .decision import Cause, Decision, Review
from .phrases import capitalised


@dataclass(frozen=True)
class Ruling:
    """A person's choice of the next dose."""

    dose: float
    at: int
    by: Literal["override", "approval"] = "override"
    cohort_size: int | None = None
    acknowledged_bar: float | None = None
    """The lowest dose that was barred when they chose to go past it."""
    as_proposed: bool = False
    """It approves the proposal. That only caps the design, which may still go lower by itself."""
    names_dose: bool = True
    """False if it only ended reviews, and keeps their cap. It then approves no cohort."""
    for_next_cohort: bool = False
    """It leaves an open cohort to be filled first."""


@dataclass(frozen=True)
class Cohort:
    dose: float
    size: int
    opened_at: int = 0
    place: int = 1
    """The position of its first allocation in the walk, which names the coin that was tossed for it."""
    ruling: Ruling | None = None
    label: str | None = None
    closed: bool = False
    """A person has said that it is complete, whatever its size."""
    cut_short: bool = False
    """The next cohort opened while this one had places."""
    imported: bool = False
    """Its dose is what a file said, and neither the design nor a person chose it."""


@dataclass(frozen=True)
class RecordedStop:
    at: int
    for_review: bool = field(default=False, kw_only=True)
    """It is futility that was recorded as a wait for review."""
    decision: Decision | None = None
    """Set if today's design and data need not call for it: after an amendment, or if it has been kept."""


@dataclass(frozen=True)
class Kept:
    """The design has said this dose, and later outcomes may not raise it until a subject is allocated."""

    dose: float
    known_at: int
    """It said so on the outcomes known at this moment."""


@dataclass(frozen=True)
class RaisedReview:
    cause: Cause
    at: int
    """The moment of the latest news that it rests on."""
    why: str
    subjects: tuple[int, ...] = ()
    """Those whom it is about, by the moments of their enrolment."""
    cap: float | None = None
    """It allows this dose and all below it. None allows any."""
    recorded_at: int = 0

    @property
    def id(self) -> str:
        return f"{self.cause}-{self.at}"

    def shown(self) -> Review:
        return Review(id=self.id, cause=self.cause, sentence=f"{capitalised(self.why)}.")


@dataclass(frozen=True)
class Rulings:
    next: Ruling | None = None
    """It has not served a subject yet."""
    reviewed_at: int = 0
    """When a person last ruled on the data."""
    kept: Kept | None = None
    stop: RecordedStop | None = None
    futility_reviewed: bool = False
    expansions: Mapping[float, int] = field(default_factory=dict)
    """Per dose, its places outside the walk."""
    expanded_at: Mapping[float, int] = field(default_factory=dict)
    suspended: Mapping[float, str] = field(default_factory=dict)
    """Per dose, when its expansion was last set, and why that has been suspended since."""
    reviews: tuple[RaisedReview, ...] = ()
    """Open or ruled on. A ruling that is cancelled before it serves has ended none of them."""

    @property
    def seen_until(self) -> int:
        return max(self.reviewed_at, self.next.at if self.next else 0)

    @property
    def open_reviews(self) -> list[RaisedReview]:
        return [each for each in self.reviews if each.recorded_at > self.seen_until]

    def covered_until(self, cause: str) -> int:
        """News of this cause up to that moment has been ruled on, or is in an open review."""
        return max([self.seen_until, *(each.at for each in self.open_reviews if each.cause == cause)])
