"""What would end a wait that follow-up bears on. The guarded rule itself is asked, so the answer is exact."""

import math
from functools import partial

import numpy as np

from ..phrases import counted
from .batch import PENDING, Batch
from .guards import next_step
from .observing import observe, recount_zeros
from .rule import Rule

_MOST_TRIED = 400


def end_of_wait(design: Rule, batch: Batch) -> str | None:
    """Such as "9 more days of follow-up, or one outcome", for a batch of one that waits."""
    if not batch.follow_up or not batch.pending[0] or not (design.weighs or design.sentinel_days):
        return None
    if _first_without_wait(design, batch, np.ones(1)):
        return None  # it is a ruling that waits, and not the rule
    days, outcomes = _days(design, batch), _outcomes(design, batch)
    ways = [f"{counted(days, 'more day')} of follow-up"] if days else []
    if outcomes:
        ways.append("one outcome" if outcomes == 1 else f"{outcomes} outcomes")
    return ", or ".join(ways) or None


def _days(design: Rule, batch: Batch) -> int | None:
    """The fewest whole days, for every pending subject and with no outcome, after which it would not wait."""
    assert design.assessment_days is not None
    window = math.ceil(design.assessment_days)
    days = np.unique(np.linspace(1, window, min(window, _MOST_TRIED)).round())
    later = batch.take([0] * len(days))
    later.follow(batch.shares + days / design.assessment_days, weighs=design.weighs)
    return _first_without_wait(design, later, days)


def _outcomes(design: Rule, batch: Batch) -> int | None:
    """The fewest outcomes of 0: at the current dose first, and of the longest followed first."""
    rows = np.flatnonzero(batch.outcomes[: batch.size, 0] == PENDING)
    order = np.lexsort([-batch.shares[rows, 0], batch.levels[rows, 0] != batch.current[0]])
    rows = rows[order][:_MOST_TRIED]
    counts, later = np.arange(1, len(rows) + 1), batch.take([0] * len(rows))
    later.inherited = later.size
    for count, row in zip(counts, rows.tolist(), strict=True):
        observe(later, row, np.zeros(later.trials, bool), counts >= count)
    recount_zeros(later)
    later.refollow()
    return _first_without_wait(design, later, counts)


def _first_without_wait(design: Rule, batch: Batch, amounts: np.ndarray) -> int | None:
    going = amounts[~next_step(design, batch, partial(np.ones, batch.trials)).wait]
    return int(going[0]) if len(going) else None
