"""Keyboard and mTPI: move towards the interval with most posterior probability per length.

The posterior is Beta(1 + y, 1 + n − y). It has one mode, so the probabilities per length of any row of
intervals rise and then fall, and the target interval need only be compared with its two neighbours. With y
fixed, a larger n favours the lower of two intervals, so each comparison turns at one n, whole or not.
Those are found once for each y, and a decision is two look-ups.
"""

from abc import abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.special import betainc

from ...arrays import Floats, Ints
from ...protocol import Block, Reading, Reference
from ..batch import Batch
from ..protocol_options import EFFECTIVE_SUBJECTS, FROM_SOFTWARE, moves
from ..rule import TOLERANCE, Coin, spell_rate, up_or_down
from .target_interval import TargetIntervalDesign

Edges = tuple[float, float, float, float]
_BLOCK = 32
"""The numbers of 1s that are solved for together."""
LIN = Reference(
    "Lin R, Yuan Y (2020). Time-to-event model-assisted designs for dose-finding trials with delayed "
    "toxicity. Biostatistics 21:807–824."
)


class PosteriorIntervalDesign(TargetIntervalDesign):
    can_weigh: ClassVar = True

    @property
    @abstractmethod
    def edges(self) -> Edges:
        """Those of the target interval and of its neighbours, in increasing order."""

    def turning_points(self, ones: Ints) -> tuple[Floats, Floats]:
        """With so many 1s: up to how many subjects the rule goes down, and past how many it goes up."""
        first, last = int(ones.min()) // _BLOCK, int(ones.max()) // _BLOCK
        down_until, up_past = _blocks(self.edges, first, last)
        places = ones.astype(np.intp) - first * _BLOCK
        return down_until.take(places), up_past.take(places)

    def thresholds(self, subjects: Ints) -> tuple[Ints, Ints]:
        most_that_matter = int(subjects.max() * self.edges[3]) + 1
        down_until, up_past = self.turning_points(np.arange(most_that_matter + 1))
        return np.searchsorted(up_past, subjects) - 1, np.searchsorted(down_until, subjects)

    def move(self, batch: Batch, coin: Coin) -> Ints:
        subjects = batch.here(batch.exposure())
        down_until, up_past = self.turning_points(batch.here(batch.ones))
        return up_or_down(subjects > up_past, subjects <= down_until)

    def explain(self, batch: Batch, move: int) -> str:
        if not batch.weighs or not batch.here(batch.unknown())[0]:
            return super().explain(batch, move)
        ones, subjects = batch.here(batch.ones), float(batch.here(batch.exposure())[0])
        points = [float(each[0]) for each in self.turning_points(ones)]
        down_until, up_past = (spell_rate(each, subjects) for each in points)
        rule = f"goes down at {down_until} or fewer and up past {up_past}" if ones[0] else "goes up"
        return (
            f"{ones[0]} of an effective {spell_rate(subjects, *points)} subjects had {self.an_outcome} at "
            f"{self.label(batch.current[0])}, and with {ones[0] or 'none'} the rule {rule}"
        )

    def protocol_rule(self) -> Iterator[Block]:
        yield (
            f"With y {self.outcomes_name} among n subjects at the current dose, its rate has the posterior "
            "distribution Beta(1 + y, 1 + n − y). The strongest interval is the one with the most posterior "
            "probability for its length."
        )
        yield moves(*(f"the strongest interval is {side} the target interval" for side in ("below", "above")))
        yield FROM_SOFTWARE
        yield Reading("Of two intervals that are equally strong, the higher is taken, and so the lower dose.")
        if self.weighs:
            yield from (f"{EFFECTIVE_SUBJECTS} This is the time-to-event form of Lin and Yuan (2020).", LIN)


@lru_cache(maxsize=64)
def _blocks(edges: Edges, first: int, last: int) -> Floats:
    return np.hstack([_block(edges, index) for index in range(first, last + 1)])


@lru_cache(maxsize=1024)
def _block(edges: Edges, index: int) -> Floats:
    """Without a 1 the density falls throughout, so any follow-up at all leads up."""
    ones = np.arange(index * _BLOCK, (index + 1) * _BLOCK)
    counted = np.maximum(ones, 1)
    down_until, up_past = _tie(counted, *edges[1:]), _tie(counted, *edges[:3])
    return np.where(ones > 0, [down_until, up_past], [[-1], [0]])


def _tie(ones: Ints, start: float, middle: float, end: float) -> Floats:
    """The largest n at which the higher of two adjacent intervals wins, as it does on a tie.

    The mode y/n is then within the two, so it is found there by halving, and no probability underflows.
    """
    low, high = np.full(len(ones), float(start)), np.full(len(ones), float(end))
    for _ in range(44):
        mode = (low + high) / 2
        first, second, third = betainc(1 + ones, 1 + ones / mode - ones, [[start], [middle], [end]])
        higher = (third - second) / (end - middle) >= (second - first) / (middle - start) * (1 - TOLERANCE)
        low, high = np.where(higher, low, mode), np.where(higher, mode, high)
    return ones / high
