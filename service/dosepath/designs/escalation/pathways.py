"""Dose transition pathways: each way the next few cohorts can turn out, and the decision it leads to."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from pydantic import BaseModel, Field

from ..decision import Decision
from ..fields import InputError
from ..history import History, Situation
from .design import EscalationDesign

MAX_PATHWAYS = 4096


class Pathway(BaseModel):
    outcomes: list[int] = Field(description="Of the pending subjects, then of the cohort's new subjects.")
    coin: str | None = Field(None, description="For a biased coin: move or stay.")
    decision: Decision
    branches: list["Pathway"]


def pathways(
    design: EscalationDesign, situation: Situation, cohorts: int, first: Decision | None = None
) -> Pathway:
    """The tree, from the present decision (`first`, if it is already known).

    Pending outcomes are filled in as part of the first branching. Every order of outcomes is followed,
    as a window can tell 0, 1 from 1, 0; orders that lead to the same subtree are shown once. A coin is
    shown both ways, so a live trial's tree does not give away its seed.
    """
    first = first or design.decide(situation)
    if first.action != "stop":
        _check_size(design, situation, cohorts)
    return Pathway(outcomes=[], decision=first, branches=_branches(design, situation, first, cohorts))


def _check_size(design: EscalationDesign, situation: Situation, cohorts: int) -> None:
    history = situation.history
    places = _open_places(design, history) + (cohorts - 1) * design.cohort_size
    unknown = np.isnan(history.outcomes).sum() + min(places, max(design.max_subjects - len(history), 0))
    doublings = int(unknown) + cohorts * design.randomised
    if 2 ** min(doublings, 64) > MAX_PATHWAYS:
        raise InputError(
            f"That is up to 2^{doublings} pathways, and the limit is {MAX_PATHWAYS}. Ask for fewer cohorts, "
            "or wait for pending outcomes.",
            "cohorts",
        )


def _open_places(design: EscalationDesign, history: History, level: int | None = None) -> int:
    """The subjects still to come in the cohort that the next subject, at `level`, joins."""
    batch = design.batch_of(history)
    if batch.places[0] and level in (None, batch.current[0]):
        return int(batch.places[0])
    return 0 if level is None and batch.pending[0] else design.size_of_cohort(len(history))


def _branches(
    design: EscalationDesign, situation: Situation, decision: Decision, cohorts: int
) -> list[Pathway]:
    if cohorts == 0 or decision.action == "stop":
        return []
    found: dict[object, Pathway] = {}
    for outcomes, history in _continuations(design, situation.history, decision):
        sides = {"move": 0.0, "stay": 1.0} if design.randomised else {None: 0.0}
        after = {
            side: replace(situation, history=history, draw=lambda _, value=value: value)  # type: ignore[misc]
            for side, value in sides.items()
        }
        decisions = {side: design.decide(each) for side, each in after.items()}
        if len({each.dose for each in decisions.values()}) == 1:
            side = next(iter(sides))
            after, decisions = {None: after[side]}, {None: decisions[side]}
        for side, following in decisions.items():
            branches = _branches(design, after[side], following, cohorts - 1)
            branch = Pathway(outcomes=outcomes, coin=side, decision=following, branches=branches)
            found.setdefault(_shape(branch), branch)
    return sorted(found.values(), key=lambda branch: sum(branch.outcomes))


def _continuations(
    design: EscalationDesign, history: History, decision: Decision
) -> Iterator[tuple[list[int], History]]:
    levels, outcomes = history.levels, history.outcomes
    if decision.dose is not None and (_open_places(design, history) or design.while_pending == "wait"):
        level = design.level_of(decision.dose)
        places = min(_open_places(design, history, level), design.max_subjects - len(history))
        if design.max_subjects_per_dose is not None:
            places = min(places, max(design.max_subjects_per_dose - int((levels == level).sum()), 1))
        levels = np.append(levels, np.full(places, level, np.int8))
        outcomes = np.append(outcomes, np.full(places, np.nan))
    unknown = np.flatnonzero(np.isnan(outcomes))
    for values in product((0, 1), repeat=len(unknown)):
        filled = outcomes.copy()
        filled[unknown] = values
        yield list(values), History(levels, filled)


def _shape(pathway: Pathway) -> object:
    decision = pathway.decision
    below = tuple((tuple(branch.outcomes), _shape(branch)) for branch in pathway.branches)
    barred = tuple(decision.details.barred_doses or ())
    return sum(pathway.outcomes), pathway.coin, decision.action, decision.dose, barred, below
