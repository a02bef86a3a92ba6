"""Where an escalation stood: its latest cohort, and the counts that its rule was shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ...published import Counts, Row
from ..ledger import Cohort, Subject, tally
from ..stored_design import StoredDesign


@dataclass(frozen=True)
class Position:
    """Backfilled subjects count in full, but only as an expansion's do if the design does not backfill.

    An expansion's outcomes are counted only `with_expansion`. The rule was run both ways.
    """

    design: StoredDesign
    subjects: Sequence[Subject]
    cohorts: Sequence[Cohort] = ()
    ceiling: int | None = None
    """No level above it is given."""
    kept: int | None = None
    """No level above it is given to the next subject."""
    with_expansion: bool = False

    @cached_property
    def seated(self) -> list[Subject]:
        return [each for each in self.subjects if each.cohort is not None]

    @cached_property
    def enrolled(self) -> list[Subject]:
        """All but the expansions."""
        backfills = self.design.backfill_per_dose is not None
        return [each for each in self.subjects if each.cohort is not None or (backfills and each.backfilled)]

    @cached_property
    def has_expansion(self) -> bool:
        return len(self.enrolled) < len(self.subjects)

    @cached_property
    def expanded(self) -> "Position":
        if not self.has_expansion:
            return self
        return Position(
            self.design, self.subjects, self.cohorts, self.ceiling, self.kept, with_expansion=True
        )

    @property
    def _counted(self) -> Sequence[Subject]:
        return self.subjects if self.with_expansion else self.enrolled

    @cached_property
    def allocated(self) -> list[int]:
        return tally(self.design, self.enrolled)

    @cached_property
    def backfilled(self) -> list[int]:
        return tally(self.design, (each for each in self._counted if each.backfilled))

    @cached_property
    def not_backfilled(self) -> list[int]:
        return [every - some for every, some in zip(self.allocated, self.backfilled, strict=True)]

    @cached_property
    def positives(self) -> list[int]:
        return tally(self.design, (each for each in self._counted if each.outcome == 1))

    @cached_property
    def at_risk(self) -> int:
        return sum(each.outcome is None for each in self.enrolled)

    @cached_property
    def current(self) -> int:
        return self.design.level(self.cohorts[-1].dose) if self.cohorts else 0

    @property
    def allocated_here(self) -> int:
        return self.allocated[self.current] if self.cohorts else 0

    @cached_property
    def first_row(self) -> int:
        return sum((each.cohort or 0) < len(self.cohorts) - 1 for each in self.seated)

    @cached_property
    def members(self) -> int:
        return sum(each.is_member(len(self.cohorts) - 1) for each in self.seated)

    @property
    def places(self) -> int:
        is_open = self.cohorts and not self.cohorts[-1].closed
        return max(self.cohorts[-1].size - self.members, 0) if is_open else 0

    @property
    def is_ruled(self) -> bool:
        return bool(self.cohorts and self.cohorts[-1].ruling)

    @property
    def is_sized(self) -> bool:
        """A person chose the latest cohort's size."""
        ruling = self.cohorts[-1].ruling if self.cohorts else None
        return ruling is not None and ruling.cohort_size is not None

    @property
    def is_watchful(self) -> bool:
        """Under `hold`, a cohort no higher than the one before it may owe its dose to missing outcomes."""
        is_no_higher = len(self.cohorts) > 1 and self.cohorts[-2].dose >= self.cohorts[-1].dose
        return self.design.holds and is_no_higher and not self.is_ruled

    @cached_property
    def is_titrating(self) -> bool:
        if not self.design.titration:
            return False
        top, given = len(self.design.doses) - 1 if self.ceiling is None else self.ceiling, self.not_backfilled
        is_early = not any(self.positives) and max(given) <= 1 and not any(given[top:])
        return is_early and self.members == 1 and self.current < top and not self.is_sized

    @property
    def is_full(self) -> bool:
        """The cohort is, or its dose is, or it has the one subject that titration takes."""
        return (
            not self.places or self.allocated_here >= self.design.max_subjects_per_dose or self.is_titrating
        )

    @cached_property
    def highest_alone(self) -> int:
        """The level below the lowest that `counts` eliminate."""
        return [*self.design.rule.eliminated(self.counts), True].index(True) - 1

    @property
    def highest(self) -> int:
        """An expansion's outcomes can eliminate a dose, and can never bring one back."""
        return min(self.highest_alone, self.expanded.highest_alone)

    def capped(self, level: int) -> int:
        return level if self.ceiling is None else min(level, self.ceiling)

    def followed(self, subject: Subject) -> float:
        """The share of the window that a pending subject has behind them."""
        window = self.design.assessment_days
        return min(subject.follow_up / window, 1) if window and subject.outcome is None else 0

    def members_here(self, subjects: Sequence[Subject]) -> list[Subject]:
        """Those of every cohort at the current dose. The first are its sentinels."""
        dose = self.design.doses[self.current]
        return [each for each in subjects if each.cohort is not None and each.dose == each.allocated == dose]

    @cached_property
    def counts(self) -> Counts:
        design, counted = self.design, self._counted
        return Counts(
            rows=[
                Row(design.level(each.dose), each.outcome, self.followed(each), each.misdosed)
                for each in self.seated
            ],
            subjects=len(counted),
            evaluated=tally(design, (each for each in counted if each.outcome is not None)),
            positives=self.positives,
            pending=tally(design, (each for each in self.enrolled if each.outcome is None)),
            backfilled=self.backfilled if any(self.backfilled) else None,
            pairs=self._pairs() if design.needs_efficacy else None,
            ceiling=self.ceiling,
            current=self.current if self.cohorts else None,
            first_row=self.first_row,
            members=self.members,
            ended=self.is_full,
            late_positives=self._late_positives(),
        )

    def _pairs(self) -> list[list[list[int]]]:
        def cell(*pair: int) -> list[int]:
            return tally(
                self.design, (each for each in self._counted if (each.outcome, each.efficacy) == pair)
            )

        return [[cell(toxicity, efficacy) for efficacy in (0, 1)] for toxicity in (0, 1)]

    def _late_positives(self) -> int:
        if self.design.weighs or not self.cohorts:
            return 0
        cohort = self.cohorts[-1]
        return sum(
            each.outcome == 1 and each.dose == cohort.dose and each.reported_at > cohort.opened_at
            for each in self.seated[: self.first_row]
        )
