"""What the arrival of outcomes binds a trial to, so that later ones cannot undo it.

Live trials, pathways and simulations all settle it here. The other thing that lasts, a stop for overdose, is
`elimination.stops_for_overdose`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Flags, Ints
from .batch import UNLIMITED, Batch
from .guards import Step


def is_kept(said: Any, current: Any, only_ones: Any) -> Any:
    """Whether the dose `said` before some outcomes came is the most that the next subject may get after them.

    A de-escalation is never forgotten, and outcomes that are all 1 never raise the dose. It takes doses or
    levels, of one trial or of a batch.
    """
    return (said < current) | only_ones


def binds(said: Any, now: Any, is_capped: Any) -> Any:
    """A dose that is kept becomes a cap only once that makes a difference, or in place of an earlier cap.

    `now` is what the design says after the outcomes, or the current dose while it waits.
    """
    return (said < now) | is_capped


def keep_level(
    batch: Batch,
    before: Step,
    only_ones: Flags,
    trials: Ints | None = None,
    ask_again: Callable[[Ints], Step] | None = None,
) -> None:
    """Bind these trials, or all, to what they said `before` the outcomes that they have just observed.

    Where more may come before the next subject, `ask_again` gives the step at some positions in `trials`. A
    design that weighs has said nothing until the cohort opens, as its answer changes with follow-up.
    """
    if batch.weighs:
        return
    trials = np.arange(batch.trials) if trials is None else trials
    said, current = np.maximum(before.level, 0), batch.current[trials]
    keeps = ~before.wait & is_kept(before.level, current, only_ones)
    keeps &= said <= current  # no outcome can raise a step up
    if not len(found := np.flatnonzero(keeps)):
        return
    if ask_again:
        now, is_capped = ask_again(found), batch.kept is not None and batch.kept[trials[found]] != UNLIMITED
        found = found[binds(said[found], np.where(now.wait, current[found], now.level), is_capped)]
    batch.cap(trials[found], said[found])
