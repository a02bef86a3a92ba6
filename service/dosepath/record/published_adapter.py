"""Today's designs as a `PublishedRule`. When a batch or a rule's methods change shape, this file follows
them, and `revisions` stays as it is.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..designs import History, Situation, parse_stored_design
from ..designs.arrays import Ints
from ..designs.decision import Plan as StoredPlan
from ..designs.emax.design import EmaxDesign, as_counts
from ..designs.emax.kinds.adaptive import AdaptiveDesign
from ..designs.emax.step import Arrival
from ..designs.emax.urn import Peers
from ..designs.escalation.batch import Backfilled, Batch, Efficacy
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.rules.interval import IntervalDesign
from .published import Counts, Draws, Outcomes, Plan


class TodaysRule:
    def __init__(self, stored_design: dict[str, Any]) -> None:
        self._design = parse_stored_design(stored_design)

    @cached_property
    def _escalation(self) -> EscalationDesign:
        """Without the options by which today's conduct would end a cohort: `Counts.ended` says that."""
        assert isinstance(self._design, EscalationDesign)
        return self._design.model_copy(update={"titration": False, "max_subjects_per_dose": None})

    @cached_property
    def _emax(self) -> EmaxDesign:
        assert isinstance(self._design, EmaxDesign)
        return self._design

    def move(self, counts: Counts, coin: float) -> int:
        return int(self._escalation.move(self._batch(counts), lambda: np.array([coin]))[0])

    def eliminated(self, counts: Counts) -> Sequence[bool]:
        flags = self._escalation.too_toxic(self._batch(counts))
        return [False] * len(counts.evaluated) if flags is None else flags[:, 0].tolist()

    def is_too_early(self, counts: Counts, move: int, rises: bool) -> bool:
        moves = np.array([move], np.int8)
        return bool(self._escalation.too_early(self._batch(counts), moves, np.array([rises]))[0])

    def is_concluded(self, counts: Counts) -> bool:
        flags = self._escalation.concluded(self._batch(counts))
        return flags is not None and bool(flags[0])

    def has_no_admissible_dose(self, counts: Counts) -> bool:
        flags = self._escalation.inadmissible(self._batch(counts))
        return flags is not None and bool(flags[0])

    def goes_down_at(self, evaluated: int) -> int:
        assert isinstance(self._design, IntervalDesign)
        return int(self._design.thresholds(np.array([evaluated]))[1][0])

    def _batch(self, counts: Counts) -> Batch:
        design, rows = self._escalation, counts.rows
        batch = Batch.of_one(_history([row[:2] for row in rows]), doses=len(design.doses))
        batch.known, batch.ones = _column(counts.evaluated), _column(counts.positives)
        batch.allocated = batch.known + _column(counts.pending)
        batch.extra, batch.ceiling = counts.subjects - len(rows), counts.ceiling
        if counts.backfilled is not None:
            batch.backfilled = Backfilled(_column(counts.backfilled), np.zeros_like(batch.pending))
        if counts.pairs is not None:
            batch.efficacy = Efficacy(_column(counts.pairs))
        if design.weighs:
            batch.follow(np.array([row.followed for row in rows], float)[:, None], weighs=True)
        if counts.current is not None:
            batch.move_to(np.array([counts.current], np.int8))
            batch.aside = frozenset(index for index, row in enumerate(rows) if row.misdosed)
            batch.opened[0], batch.filled[0] = counts.first_row, counts.members
            batch.places[0], batch.late_ones = not counts.ended, np.array([counts.late_positives], np.int16)
        return batch

    def posterior(self, outcomes: Outcomes) -> list[float]:
        return list(self._emax.posterior(self._emax.batch_of(_history(outcomes)))[:, 0].tolist())

    def chance_of_no_effect(self, outcomes: Outcomes) -> float:
        assert isinstance(self._design, AdaptiveDesign)
        return float(self._design.chance_of_no_useful_effect(np.array(self.posterior(outcomes))[:, None])[0])

    def plan(self, outcomes: Outcomes, closed: frozenset[int], posterior: list[float] | None) -> Plan | None:
        earlier = StoredPlan(counts=[], posterior=posterior)
        plan = self._emax.plan(Situation(_history(outcomes), closed=closed, plan=earlier))
        return Plan(plan.counts, plan.posterior) if plan else None

    def next_arm(
        self, outcomes: Outcomes, closed: frozenset[int], plan: Plan, draws: Draws
    ) -> tuple[int, Plan | None]:
        design = self._emax
        peers = Peers(*np.array(draws.peers, float)[..., None]) if draws.peers else None
        step = design.step(
            design.batch_of(_history(outcomes)),
            as_counts(StoredPlan(counts=plan.counts)),
            np.array([plan.posterior is not None]),
            Arrival(np.array(draws.places)[:, None], np.array([draws.coin]), peers),
            design.open_arms(closed),
        )
        if step.new_counts is None:
            return int(step.arm[0]), None
        counts = [each[:, 0].tolist() for each in step.new_counts]
        return int(step.arm[0]), Plan(counts, self.posterior(outcomes))


def _history(outcomes: Outcomes) -> History:
    levels = np.array([level for level, _ in outcomes], np.int8)
    return History(levels, np.array([outcome for _, outcome in outcomes], float))


def _column(tallies: Sequence[Any]) -> Ints:
    """With the axis of trials, of which there is one."""
    return np.array(tallies, np.int16)[..., None]
