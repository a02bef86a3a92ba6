"""A live trial, as a stored simulation request holds it. It has neither the seed nor any subject's id."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import BaseModel

from ..designs import History, Situation
from ..designs.arrays import Floats
from ..designs.decision import Plan
from ..designs.history import LostPlace, Roll, roll_of
from ..designs.rulings import Cohort, Rulings

_COLUMNS = ("cohort", "allocated", "enrolled_at", "reported_at", "changed_at")


class TrialState(BaseModel):
    id: str
    name: str
    events: int
    """The length of its log when it was read."""
    levels: list[int]
    outcomes: list[float | None]
    strata: list[int] | None
    lost_outcomes: list[int]
    """The rows of an Emax trial's subjects who are not evaluable."""
    uncounted_levels: list[int]
    """The levels given to all who are not evaluable."""
    columns: dict[str, list[int]]
    follow_up: list[float]
    cohorts: list[Cohort]
    allocations: int
    walked: int
    closed: list[int]
    plan: Plan | None
    rulings: Rulings
    lost_places: list[LostPlace]
    gaps: list[tuple[int, int, float | None]]
    """As a roll has them, with None for one that has not ended."""
    efficacy: list[float | None]
    backfilled: list[bool]
    interim_at: int | None

    @classmethod
    def of(cls, trial_id: str, name: str, situation: Situation, not_evaluable: Mapping[int, int]) -> Self:
        """`not_evaluable` holds such subjects' levels, by the moments at which they were enrolled."""
        history, roll = situation.history, roll_of(situation.history)
        return cls(
            id=trial_id,
            name=name,
            events=roll.now,
            levels=history.levels.tolist(),
            outcomes=_without_nan(history.outcomes),
            strata=None if history.strata is None else history.strata.tolist(),
            lost_outcomes=np.flatnonzero(np.isin(roll.enrolled_at, list(not_evaluable))).tolist(),
            uncounted_levels=list(not_evaluable.values()),
            columns={name: getattr(roll, name).tolist() for name in _COLUMNS},
            follow_up=roll.follow_up.tolist(),
            cohorts=list(roll.cohorts),
            allocations=roll.allocations,
            walked=roll.walked,
            closed=sorted(situation.closed),
            plan=situation.plan,
            rulings=situation.rulings,
            lost_places=list(situation.lost_places),
            gaps=[(enrolled, start, None if math.isinf(end) else end) for enrolled, start, end in roll.gaps],
            efficacy=_without_nan(history.efficacy),
            backfilled=history.backfilled.tolist(),
            interim_at=situation.interim_at,
        )

    def situation(self) -> Situation:
        cohort, allocated, enrolled, reported, changed = (
            np.array(self.columns[name], np.int32) for name in _COLUMNS
        )
        counts = self.events, self.allocations, self.walked
        roll = Roll(
            self.cohorts,
            cohort,
            allocated,
            enrolled,
            reported,
            changed,
            np.array(self.follow_up),
            *counts,
            gaps=tuple(
                (enrolled, start, math.inf if end is None else end) for enrolled, start, end in self.gaps
            ),
            efficacy=np.array(self.efficacy, float),
            backfilled=np.array(self.backfilled, bool),
        )
        strata = None if self.strata is None else np.array(self.strata, int)
        return Situation(
            History(np.array(self.levels, np.int8), np.array(self.outcomes, float), roll=roll, strata=strata),
            closed=frozenset(self.closed),
            plan=self.plan,
            rulings=self.rulings,
            lost_places=tuple(self.lost_places),
            interim_at=self.interim_at,
            is_live=True,
        )


def _without_nan(values: Floats) -> list[float | None]:
    return [None if math.isnan(each) else each for each in values.tolist()]
