"""What calls for a review, where the counts alone can tell, on a batch.

A live trial's reviews are built on these. Pathways use them to end a branch, and simulations to take the
dose that a review would propose.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Flags, Ints
from ..barring import barring_ones
from ..batch import PENDING, Batch
from ..elimination import highest_unbarred
from ..rule import TOLERANCE, Rule

LAST_GUARD_CUTOFF, LAST_GUARD_OUTCOMES = 0.99, 3


def beyond_doubt(design: Rule, batch: Batch) -> Flags:
    """Per dose, whether it has three outcomes or more, and P(rate > target) > 0.99 under Beta(1, 1)."""
    most = max(design.max_subjects, 1 << batch.subjects.bit_length())
    return batch.ones >= barring_ones(design.target, LAST_GUARD_CUTOFF, LAST_GUARD_OUTCOMES, most).take(
        batch.known
    )


def above_target(design: Rule, batch: Batch) -> Flags:
    """Per dose, whether it has two toxicities or more, and a rate above the target."""
    return (batch.ones >= 2) & (batch.ones > batch.known * (design.target + TOLERANCE))


def in_latest_cohort(batch: Batch) -> Ints:
    """Its members' toxicities."""
    is_member = (np.arange(batch.size)[:, None] >= batch.opened) & batch.members_at(batch.current)
    toxicities: Ints = (is_member & (batch.outcomes[: batch.size] == 1)).sum(axis=0)
    return toxicities


def rises_after_toxic_cohort(batch: Batch, level: Ints) -> Flags:
    """Most of the latest cohort, and at least two, had a toxicity, and the next level is higher."""
    toxicities = in_latest_cohort(batch)
    return (level > batch.current) & (toxicities >= 2) & (2 * toxicities > batch.filled)


def move_from(design: Rule, batch: Batch, levels: Ints, late: Ints) -> Ints:
    """What the rule would say if these were the current levels, and their cohorts had just ended.

    A rule that follows the latest outcomes takes the `late` toxicities there as the latest.
    """
    size = np.full(batch.trials, design.cohort_size, np.int16)
    there = replace(batch, places=batch.places * 0, filled=size, late_ones=late)
    there.move_to(levels.astype(np.int8))
    return design.move(there, lambda: np.zeros(batch.trials))


def cap_for_late_toxicity(design: Rule, batch: Batch, levels: Ints) -> Ints:
    """The most that the next subject may get, once a dose below the current one is `above_target`."""
    move = move_from(design, batch, levels, batch.ones[levels, np.arange(batch.trials)])
    return np.maximum(levels + np.minimum(move, 0), 0).astype(np.int8)


def reopening_level(design: Rule, batch: Batch, previous: Ints) -> Ints:
    """Where a rule on tallies would now open the latest cohort, from the `previous` one's level."""
    is_member = np.arange(batch.size)[:, None] >= batch.opened
    known = (is_member & (batch.outcomes[: batch.size] != PENDING)).sum(axis=0)
    before = replace(
        batch,
        known=batch.known - batch.at_current * known,
        ones=batch.ones - batch.at_current * in_latest_cohort(batch),
    )
    level = previous + np.minimum(move_from(design, before, previous, np.zeros_like(previous)), 1)
    return np.maximum(np.minimum(level, highest_unbarred(design, before)), 0).astype(np.int8)
