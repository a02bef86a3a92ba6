"""A trial's subjects, and the history that a design makes of them."""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..designs import Design, History
from ..designs.decision import Decision, Purpose
from ..designs.history import NO_COHORT, NO_STRATUM, Roll
from ..designs.rulings import Cohort
from ..inputs.outcomes import Endpoint

Gaps = tuple[tuple[int, int, float], ...]


@dataclass(frozen=True, slots=True)
class Subject:
    subject_id: str
    sequence: int
    site: str | None
    code: str
    dose: float
    """As allocated. It never changes."""
    dose_given: float
    decision: Decision | None
    """None for an imported subject."""
    allocated_at: str
    cohort: int | None
    """From 1. It is settled at allocation, so that a later correction to one cohort never regroups others."""
    purpose: Purpose | None
    first_event: int
    last_event: int
    news_event: int
    """The latest event that changed what a design knows of them, efficacy aside."""
    counts_as: float | None = None
    """The design's dose that stands for a dose given off its grid."""
    outcome: float | None = None
    outcome_event: int = 0
    """The event that first gave an outcome."""
    efficacy: float | None = None
    efficacy_event: int = 0
    """The event that first gave their efficacy."""
    follow_up_days: float | None = None
    cleared_early: bool = False
    """Their clean outcome came before their window was over, and no follow-up has borne it out since."""
    followed_early: bool = False
    """Their latest report is of more follow-up than had passed."""
    was_clean: bool = False
    days_reported: frozenset[float] = frozenset()
    """Whether an outcome of 0 has ever been reported, and every follow-up that has."""
    evaluable: bool = True
    voided: bool = False
    may_reallocate: bool = False
    voids: tuple[tuple[str | None, bool], ...] = ()
    """The reason and `allow_reallocation` of each void."""
    unblinded: bool = False
    stratum: str | None = None
    allocated_stratum: str | None = None
    """Before any correction."""

    @property
    def counts(self) -> bool:
        return self.evaluable and not self.voided

    @property
    def pending(self) -> bool:
        return self.outcome is None and self.counts

    @property
    def counted_dose(self) -> float:
        return self.dose_given if self.counts_as is None else self.counts_as

    def value_of(self, endpoint: Endpoint) -> float | None:
        return self.efficacy if endpoint == "efficacy" else self.outcome

    def has_ever_had(self, endpoint: Endpoint) -> bool:
        """It may have been withdrawn since."""
        return bool(self.efficacy_event if endpoint == "efficacy" else self.outcome_event)


class Columns:
    """What a design needs of each subject, packed, so that a decision does not loop over subjects."""

    _WIDTH = 13

    def __init__(self, design: Design, values: "array[float] | None" = None) -> None:
        self._design, self._values = design, array("d") if values is None else values

    def copy(self) -> "Columns":
        return Columns(self._design, self._values[:])

    def put(self, subjects: Iterable[Subject]) -> "Columns":
        """Each is already here, or is the next."""
        for each in subjects:
            row = (
                self._design.level_of(each.counted_dose),
                self._design.level_of(each.dose),
                NO_COHORT if each.cohort is None else each.cohort - 1,
                each.first_event,
                each.outcome_event,
                each.news_event,
                each.evaluable,
                each.voided,
                math.nan if each.outcome is None else each.outcome,
                self.stratum_index(each),
                each.follow_up_days or 0,
                math.nan if each.efficacy is None else each.efficacy,
                each.purpose == "backfill",
            )
            self._values[self._WIDTH * (each.sequence - 1) : self._WIDTH * each.sequence] = array("d", row)
        return self

    def stratum_index(self, subject: Subject) -> int:
        """An amendment may have brought strata in after the subject, or done away with them."""
        if subject.stratum is None or subject.stratum not in self._design.stratum_names:
            return NO_STRATUM
        return self._design.stratum_names.index(subject.stratum)

    def history(self, cohorts: Sequence[Cohort], now: int, gaps: Gaps = ()) -> History:
        table = np.array(self._values).reshape(-1, self._WIDTH)
        allocations, walked = len(table), int(np.count_nonzero(table[:, 2] != NO_COHORT))
        has_uncounted_one = bool(((table[:, 8] == 1) & ((table[:, 6] == 0) | (table[:, 7] == 1))).any())
        if (voided := table[:, 7] == 1).any():
            table = table[~voided]
        levels, allocated, cohort, enrolled, reported, changed, evaluable = table[:, :7].T.astype(np.int32)
        roll = Roll(
            tuple(cohorts),
            cohort,
            allocated,
            enrolled,
            reported,
            changed,
            table[:, 10],
            now,
            allocations,
            walked,
            gaps,
            efficacy=table[:, 11],
            backfilled=table[:, 12] == 1,
            has_uncounted_one=has_uncounted_one,
        )
        history = self._design.history_of(levels.astype(np.int8), table[:, 8], evaluable == 1, roll)
        return replace(history, strata=table[:, 9].astype(np.intp)) if self._design.stratum_names else history
