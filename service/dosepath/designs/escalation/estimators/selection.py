"""The dose of the grid that a trial selects."""

import numpy as np

from ...arrays import Ints
from ..batch import NOBODY, Batch
from ..elimination import highest_allowed
from ..rule import TOLERANCE, Rule, highest_where


def selected_level(design: Rule, batch: Batch, reached: int | None = None) -> Ints:
    """Of the doses tried and not barred, the one whose rate is closest to the target, or NOBODY.

    Among equal rates it is the highest if they are below the target, else the lowest. Of two rates as
    far below the target as above it, the lower wins. A rule may prefer another to it.
    None above the level `reached` is selected: only a dosing error can have given it.
    """
    levels, highest = design.all_levels, highest_allowed(design, batch)
    eligible = (batch.known > 0) & (levels <= highest)
    if reached is not None:
        eligible &= levels <= reached
    if (unfinished := design.unfinished(batch, highest)) is not None:
        eligible &= ~unfinished
    excess = np.where(eligible, design.selection_rates(batch, eligible), np.nan) - design.target
    distance = abs(excess)
    closest = distance <= np.fmin.reduce(distance, axis=0) + TOLERANCE
    highest_below = highest_where(closest & (excess < -TOLERANCE))
    lowest = len(levels) - (closest.view(np.int8) * (len(levels) - levels)).max(axis=0)
    level = np.where(highest_below >= 0, highest_below, np.where(lowest < len(levels), lowest, NOBODY))
    return design.preferred(batch, eligible, level)
