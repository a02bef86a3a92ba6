"""Concerns that make a trial wait for outcomes or follow-up.

Each is told the level that the next subject would get, and says in which trials they must wait instead, or
None if it has nothing to say.
"""

from collections.abc import Callable

import numpy as np

from ...arrays import Flags, Ints
from ...decision import WaitReason
from ..batch import NOBODY, PENDING, Batch
from ..elimination import stops_for_overdose
from ..rule import TOLERANCE, Rule
from .limits import Answer


def cohort_unassessed(answer: Answer, level: Ints) -> Flags | None:
    design = answer.design
    if design.while_pending != "hold" and not answer.batch.weighs:
        return answer.held
    return answer.held & design.titrating(answer.batch) if design.titration else None


def too_many_pending(answer: Answer, level: Ints) -> Flags | None:
    most = answer.design.max_pending
    return None if most is None else answer.batch.at_risk() >= most


def follow_up_too_short(answer: Answer, level: Ints) -> Flags | None:
    """Of the pending subjects at the current dose. An elimination or a closure acts at once."""
    design, batch, move = answer.design, answer.batch, answer.move
    if not batch.weighs:
        return None
    allowed = answer.highest if batch.ceiling is None else np.minimum(answer.highest, batch.ceiling)
    # Where the rule would go up, and not where it may, or another concern's limit would end this wait.
    rises = (move > 0) & (batch.filled > 0) & (allowed > batch.current)
    waits = design.too_early(batch, move, rises) | ((move < 0) & (batch.current == 0))
    if design.min_follow_up_share:
        pending = (batch.levels == batch.current) & (batch.outcomes == PENDING)
        waits |= rises & (pending & (batch.shares < design.min_follow_up_share - TOLERANCE)).any(axis=0)
    return answer.ended & waits & (batch.here(batch.unknown()) > 0) & (allowed >= batch.current)


def no_dose_yet(answer: Answer, level: Ints) -> Flags | None:
    """A model allows no dose, and pending outcomes may change that."""
    design = answer.design
    if not design.bars_by_model:
        return None
    return (answer.highest < 0) & ~stops_for_overdose(design, answer.whole, answer.highest)


def sentinel_pending(answer: Answer, level: Ints) -> Flags | None:
    """A dose's sentinel guards it whenever it is reached, and the current one's guards a rise too."""
    design, batch = answer.design, answer.batch
    if not design.sentinel_subjects:
        return None
    waits = awaits_sentinel(design, batch, level)
    if (rises := level > batch.current).any():
        waits |= rises & awaits_sentinel(design, batch, batch.current)
    return waits


def awaits_sentinel(design: Rule, batch: Batch, level: Ints) -> Flags:
    assert design.sentinel_subjects
    sentinels, members = batch.first_at(level, design.sentinel_subjects)
    awaited = sentinels & (batch.outcomes[: batch.size] == PENDING)
    if design.sentinel_days and design.assessment_days and batch.follow_up:
        awaited &= batch.shares[: batch.size] < design.sentinel_days / design.assessment_days - TOLERANCE
    return awaited.any(axis=0) & (members >= design.sentinel_subjects) & (level != NOBODY)


WAITS: list[tuple[WaitReason, Callable[[Answer, Ints], Flags | None]]] = [
    ("pending", cohort_unassessed),
    ("pending", too_many_pending),
    ("pending", follow_up_too_short),
    ("pending", no_dose_yet),
    ("sentinel", sentinel_pending),
]
