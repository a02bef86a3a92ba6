"""What a design is told about one trial."""

import hashlib
import hmac
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from pydantic import Field

from ..inputs.fields import Days, Input, Number, OptionalIdentifier
from ..inputs.outcomes import RawOutcome
from .arrays import Flags, Floats, Ints
from .decision import Plan, Purpose
from .rulings import Cohort, Rulings

NO_COHORT = -1
"""The cohort of a subject who is outside the walk, and of every subject of an Emax trial."""

NO_STRATUM = -1


class Observation(Input):
    dose: Number
    outcome: RawOutcome = Field(None, description="Null, blank or NA while it is pending.")
    efficacy: RawOutcome = Field(None, description="A second outcome of an escalation: 1 for a response.")
    follow_up_days: Days | None = Field(None, description="For which they are reported free of outcome 1.")
    cohort: OptionalIdentifier = Field(
        None, description="A label for the subject's cohort, where cohorts were not of the design's size."
    )
    stratum: OptionalIdentifier = Field(None, description="One of the design's strata, if it has any.")
    purpose: Purpose | None = Field(None, description="For a subject who is in no cohort of the escalation.")


@dataclass(frozen=True)
class Roll:
    """How a history's subjects came to be in it: their cohorts, and the moments of their news."""

    cohorts: Sequence[Cohort]
    cohort: Ints
    """Per subject, an index into `cohorts`, or NO_COHORT."""
    allocated: Ints
    """The level that they were allocated, which need not be the one that they count at."""
    enrolled_at: Ints
    reported_at: Ints
    """When their outcome was first reported; 0 if never."""
    changed_at: Ints
    """When anything about them was last reported or corrected."""
    follow_up: Floats
    """The days for which they have been reported free of outcome 1."""
    now: int
    allocations: int
    walked: int
    """All allocations ever made, and those of the walk. No correction changes either, so they name
    the random draws."""
    gaps: tuple[tuple[int, int, float], ...] = ()
    """Withdrawn outcomes: when the subject was enrolled, and from when until when they had none."""
    efficacy: Floats | None = None
    """NaN where it is not known. It moves none of the moments above, which are those of `outcomes`."""
    backfilled: Flags | None = None
    """Which of the subjects with NO_COHORT were backfilled. The others are of expansions."""
    has_uncounted_one: bool = False
    """A subject who is left out of the history had an outcome of 1."""

    def only(self, rows: Flags) -> "Roll":
        values = {name: each[rows] if type(each) is np.ndarray else each for name, each in vars(self).items()}
        return Roll(**values)  # type: ignore[arg-type]


@dataclass(frozen=True)
class History:
    """The subjects who count, in order of enrolment. A level is an index into the design's doses."""

    levels: Ints
    outcomes: Floats
    """NaN while pending."""
    allocated_level: int | None = None
    """Without a roll: what the latest subject was allocated, if they really received another dose."""
    latest_cohort: int | None = None
    """Without a roll: the subjects in it, if that is known."""
    roll: Roll | None = None
    """Without one, cohorts are counted off, and each outcome is taken as reported on enrolment."""
    strata: Ints | None = None
    """Per subject, an index into the design's strata, or NO_STRATUM."""

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def efficacy(self) -> Floats:
        """Per subject, 1 for a response, 0 for none, and NaN where it is not known."""
        known = self.roll.efficacy if self.roll else None
        return np.full(len(self), np.nan) if known is None else known

    @property
    def backfilled(self) -> Flags:
        flags = self.roll.backfilled if self.roll else None
        return np.zeros(len(self), bool) if flags is None else flags

    def known(self) -> "History":
        known = ~np.isnan(self.outcomes)
        return History(self.levels[known], self.outcomes[known])

    def only(self, rows: Flags) -> "History":
        if rows.all():
            return self
        roll, strata = self.roll and self.roll.only(rows), None if self.strata is None else self.strata[rows]
        return History(self.levels[rows], self.outcomes[rows], roll=roll, strata=strata)

    def known_at(self, moment: int) -> "History":
        """Outcomes that the trial lacked at the moment are pending. Corrections since then stand."""
        if self.roll is None:
            return self
        withdrawn = [enrolled for enrolled, start, end in self.roll.gaps if start <= moment < end]
        lacked = (self.roll.reported_at > moment) | np.isin(self.roll.enrolled_at, withdrawn)
        return replace(self, outcomes=np.where(lacked, np.nan, self.outcomes))


def roll_of(history: History) -> Roll:
    assert history.roll is not None
    return history.roll


Draw = Callable[[str], float]
"""A uniform random number in [0, 1) for a label; the same label gives the same number."""


def seeded_draw(seed: str) -> Draw:
    """HMAC-SHA256 of the label: unpredictable without the seed, and the same under any NumPy."""

    def draw(label: str) -> float:
        digest = hmac.digest(seed.encode(), label.encode(), hashlib.sha256)
        return (int.from_bytes(digest[:8]) >> 11) / 2**53

    return draw


@dataclass(frozen=True)
class LostPlace:
    """An Emax allocation whose subject was voided or given another arm, and has not been made up for."""

    sequence: int
    level: int
    subjects: int
    """How many the trial had once it was lost."""
    stratum: int = NO_STRATUM


@dataclass(frozen=True)
class Deviation:
    """A subject who counts and was given the wrong dose, or who has an outcome of 1 and does not count."""

    at: int
    """When anything about them was last reported or corrected."""
    subject: int
    """The moment of their enrolment."""
    name: str
    counts: bool
    dose: float


CorrectionKind = Literal["added", "removed", "sent again", "other"]
"""It adds an outcome of 1 at a dose, or removes one, or brings back a report that had been taken back."""


@dataclass(frozen=True)
class Correction:
    """A change to what an escalation trial knew of a subject."""

    at: int
    subject: int
    name: str
    kind: CorrectionKind
    by_site: bool
    """Or by an import or a connector."""
    stands: bool
    """No later correction has undone it."""


@dataclass(frozen=True)
class Situation:
    """Everything that one decision rests on."""

    history: History
    draw: Draw = field(default=seeded_draw(""))
    closed: frozenset[int] = frozenset()
    """Levels that a statistician has closed."""
    plan: Plan | None = None
    """The stored plan of a running trial; without one it is worked out afresh."""
    rulings: Rulings = field(default_factory=Rulings)
    uncorrected: History | None = None
    """The history without the corrections made since the latest cohort opened or a person ruled, if any."""
    corrected_at: int = 0
    corrections: tuple[Correction, ...] = ()
    """Since an allocation last opened a cohort."""
    without_sites_corrections: History | None = None
    """The history without those of them that a site has made and no person has ruled on, if any."""
    deviations: tuple[Deviation, ...] = ()
    is_live: bool = False
    """It is a trial's. A calculation has nobody to ask, so most reviews are only warnings there."""
    lost_places: tuple[LostPlace, ...] = ()
    interim_at: int | None = None
    """The moment at which the plan was adapted, if the data or the design have changed since."""
    stratum: int | None = None
    """The next subject's. Without it, a design with strata says whether it allocates, but not what."""

    def known_at(self, moment: int) -> "Situation":
        return replace(self, history=self.history.known_at(moment))
