"""All that the earlier revisions of the rules may ask of today's code: each design's published rule.

A paper's rule does not change between releases, while the conduct around it does. So `revisions` keeps its
own conduct, and asks for the rule through `PublishedRule`, in plain numbers. `published_adapter` answers.
A level is an index into the design's doses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol


class Row(NamedTuple):
    """A subject of the escalation cohorts."""

    level: int
    outcome: float | None
    followed: float = 0
    """The share of the assessment window that they have behind them, if they are pending."""
    misdosed: bool = False


@dataclass(frozen=True)
class Counts:
    """What an escalation rule looks at. The tallies are per dose, and may count subjects who have no row."""

    rows: Sequence[Row]
    subjects: int
    evaluated: Sequence[int]
    positives: Sequence[int]
    pending: Sequence[int]
    backfilled: Sequence[int] | None = None
    pairs: Sequence[Sequence[Sequence[int]]] | None = None
    """For BOIN12, those with both outcomes, as [toxicity][efficacy][level]."""
    ceiling: int | None = None
    """The highest level that is not closed."""

    # The latest cohort.
    current: int | None = None
    first_row: int = 0
    members: int = 0
    ended: bool = True
    late_positives: int = 0
    """Those at its dose, from earlier cohorts, that were reported after it opened."""


class Plan(NamedTuple):
    """The subjects per arm at the start and after each stretch, and any posterior that they follow."""

    counts: list[list[int]]
    posterior: list[float] | None


Outcomes = Sequence[tuple[int, float | None]]
"""Of an Emax trial: the arm of each place that is taken, and its outcome if that is known."""


class Draws(NamedTuple):
    """What chooses the next arm of an Emax trial, besides the plan."""

    places: Sequence[float]
    """Per arm, the uniform number of its next place."""
    coin: float
    peers: tuple[Sequence[int], Sequence[int]] | None
    """With strata, per arm: the subjects of the next one's stratum, and those of none."""


class PublishedRule(Protocol):
    """One design. The first six methods are for escalation, and the rest for Emax."""

    def move(self, counts: Counts, coin: float) -> int:
        """The levels to go up, or down if negative, before any guard."""

    def eliminated(self, counts: Counts) -> Sequence[bool]:
        """Per dose, whether its outcomes, or the model, rule it out."""

    def is_too_early(self, counts: Counts, move: int, rises: bool) -> bool:
        """In a time-to-event design, whether the follow-up is too short to act on the move."""

    def is_concluded(self, counts: Counts) -> bool:
        """Whether the rule has reached an end of its own."""

    def has_no_admissible_dose(self, counts: Counts) -> bool: ...

    def goes_down_at(self, evaluated: int) -> int:
        """In a design that backfills, the fewest toxicities among so many that lead down."""

    def posterior(self, outcomes: Outcomes) -> list[float]: ...

    def chance_of_no_effect(self, outcomes: Outcomes) -> float: ...

    def plan(self, outcomes: Outcomes, closed: frozenset[int], posterior: list[float] | None) -> Plan | None:
        """For the places that are left, if any are."""

    def next_arm(
        self, outcomes: Outcomes, closed: frozenset[int], plan: Plan, draws: Draws
    ) -> tuple[int, Plan | None]:
        """And the new plan, if the design adapts it for this subject."""
