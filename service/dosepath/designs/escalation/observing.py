"""Outcomes and dropouts as they reach a batch of trials, whose tallies change in place."""

import numpy as np

from ..arrays import Flags, Ints
from .batch import NOBODY, PENDING, Batch


def observe(batch: Batch, subject: int, outcomes: Flags, where: Flags | None = None) -> None:
    """Make one subject's outcome known. After outcomes that came out of order, call `recount_zeros`."""
    levels = batch.levels[subject]
    arriving = (levels != NOBODY) & (batch.outcomes[subject] == PENDING)
    if where is not None:
        arriving &= where
    # The latest subject's level is the current one, wherever anything arrives.
    latest = batch.inherited <= subject == batch.size - 1
    at = (batch.at_current if latest else batch.at(levels)) & arriving.view(np.int8)
    one = at & outcomes.view(np.int8)
    batch.known += at
    batch.ones += one
    batch.zeros_since_one += at
    batch.zeros_since_one &= one - 1  # 0 clears the count, and -1 (all bits) keeps it
    batch.pending -= arriving.view(np.int8)
    batch.outcomes[subject] += arriving.view(np.int8) * (outcomes.view(np.int8) + 1)
    if batch.late_ones is not None and not latest:
        batch.late_ones += arriving & outcomes & (levels == batch.current) & (subject < batch.opened)


def drop(batch: Batch, subject: int, where: Flags) -> None:
    """The subject proves not evaluable, in those of these trials where their outcome is pending.

    They no longer count anywhere, and a place in the latest cohort that was theirs is free again.
    """
    levels = batch.levels[subject]
    leaving = where & (levels != NOBODY) & (batch.outcomes[subject] == PENDING)
    if not leaving.any():
        return
    at = batch.at(levels) & leaving.view(np.int8)
    batch.dropped = at.astype(np.int16) if batch.dropped is None else batch.dropped + at
    batch.allocated -= at
    batch.pending -= leaving.view(np.int8)
    levels[leaving] = NOBODY
    if subject not in batch.aside:
        members = (leaving & (subject >= batch.opened)).view(np.int8)
        batch.filled -= members
        if subject >= batch.closed_until:
            batch.places += members


def observe_each(batch: Batch, subjects: Ints, trials: Ints, outcomes: Flags) -> Ints:
    """As `observe`, for pairs of a pending subject and a trial. It leaves `zeros_since_one` as it is.

    Gives their places in a flattened (dose, trial) array.
    """
    places = subjects * batch.trials + trials
    levels = batch.levels.ravel().take(places)
    cells = levels.astype(np.intp) * batch.trials + trials
    batch.outcomes.ravel()[places] = outcomes
    _count(batch.known, cells, 1)
    _count(batch.ones, cells[outcomes], 1)
    _count(batch.pending, trials, -1)
    if batch.late_ones is not None:
        is_late = outcomes & (levels == batch.current[trials]) & (subjects < batch.opened[trials])
        _count(batch.late_ones, trials[is_late], 1)
    return cells


def drop_each(batch: Batch, subjects: Ints, trials: Ints) -> None:
    """As `drop`, for pairs of a pending subject and a trial."""
    for subject in np.unique(subjects).tolist():
        where = np.zeros(batch.trials, bool)
        where[trials[subjects == subject]] = True
        drop(batch, subject, where)


def recount_zeros(batch: Batch) -> None:
    """Work `zeros_since_one` out afresh, in order of enrolment."""
    batch.zeros_since_one.fill(0)
    for levels, outcomes in zip(batch.levels[: batch.size], batch.outcomes, strict=False):
        at = batch.at(levels) & (outcomes != PENDING).view(np.int8)
        batch.zeros_since_one += at
        batch.zeros_since_one &= (at & outcomes) - 1


def recount_zeros_at(batch: Batch, levels: Ints) -> None:
    """As `recount_zeros`, but for one level of each trial, which is all that a rule asks about at a time."""
    zeros = np.zeros(batch.trials, batch.zeros_since_one.dtype)
    for own, outcomes in zip(batch.levels[: batch.size], batch.outcomes, strict=False):
        here = own == levels
        zeros += here & (outcomes == 0)
        zeros *= ~(here & (outcomes == 1))
    batch.zeros_since_one = batch.at(levels) * zeros


def _count(tally: Ints, places: Ints, change: int) -> None:
    """Places may repeat. NumPy is fast at this only if the types match."""
    np.add.at(tally.reshape(-1, copy=False), places, tally.dtype.type(change))
