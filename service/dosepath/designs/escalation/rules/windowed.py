"""What SIBD and MND share: move when the rate and the latest outcomes at the dose agree.

The papers' rule is for a target of at most one half, where a 1 is the rarer outcome. One 1 in the window
bears out a step down, and a step up takes a window with none. Above one half the rarer outcome is 0, and
the mirrored rule is the same one with the doses in reverse and the outcomes swapped.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np
from pydantic import ValidationInfo, model_validator

from ....inputs.options import option
from ...arrays import Flags, Ints
from ...base import STORED, Design, Subjects
from ...history import Situation
from ...phrases import counted, figure
from ...protocol import Block, Reading, Reference
from ..batch import Batch
from ..design import EscalationDesign
from ..protocol_options import EFFECTIVE_SUBJECTS, moves
from ..rule import TOLERANCE, Coin, spell_rate, up_or_down

SOUZA = Reference(
    "Souza, Chaves, Muniz and Souza (2016). A Bayesian design to test dose-response sequential trials "
    "using isotonic regression. Revista Brasileira de Biometria 34:347–364."
)


class WindowedDesign(EscalationDesign):
    window: Subjects | None = option(
        "Latest outcomes considered",
        "How many of the latest outcomes at a dose must bear out a move. If empty, it follows from the "
        "target: 2 at 0.3, and 7 at 0.9 if the rule is mirrored.",
        None,
    )
    require_full_window: bool = option(
        "Escalate only with that many outcomes",
        "Do not escalate until the dose has as many outcomes as are considered. It curbs overshooting at "
        "low targets. If the rule is mirrored, it holds back the step down instead.",
        False,
    )
    mirrored: bool | None = option(
        "Mirrored rule",
        "For a high target, such as an ED90: one failure among the latest outcomes bears out a step up, and "
        "a step down takes none. If empty, on for a response with a target above 0.5. An amendment that "
        "leaves it empty keeps it.",
        None,
    )

    rate_name: ClassVar[str]
    can_weigh: ClassVar = True
    kept_by_amendments: ClassVar = (*EscalationDesign.kept_by_amendments, "mirrored")

    @model_validator(mode="after")
    def _fill_rule(self, info: ValidationInfo) -> Self:
        self._fill("mirrored", self._suits_mirroring and info.context != STORED)
        self._fill("window", self._default_window)
        return self

    @property
    def _suits_mirroring(self) -> bool:
        return self.target > 0.5 and not self.counts_toxicities

    @property
    def _default_window(self) -> int:
        return median_run(1 - self.target if self.mirrored else self.target)

    @abstractmethod
    def compare(self, batch: Batch) -> tuple[Flags, Flags]:
        """Whether the rate at the current dose is below the target, and whether it is above."""

    def move(self, batch: Batch, coin: Coin) -> Ints:
        assert self.window is not None
        below, above = self.compare(batch)
        ones = batch.here(batch.ones)
        if not self.mirrored:
            has_one, has_none = self._in_window(ones, batch.here(batch.zeros_since_one))
            return up_or_down(below & has_none, above & has_one)
        has_zero, has_none = self._in_window(batch.here(batch.known) - ones, ones_since_zero(batch))
        # The guards keep the plain rule from going up on a prior alone, but they let any step down pass.
        return up_or_down(below & has_zero, above & has_none & (ones > 0))

    def _in_window(self, rare: Ints, run: Ints) -> tuple[Flags, Flags]:
        """Whether the window has the rarer outcome, and whether it is clear of it.

        The current dose has had `rare` of those, and a `run` of the other outcome since the latest.
        """
        assert self.window is not None
        has_one = (run < self.window) & (rare > 0)
        return has_one, run >= self.window if self.require_full_window else ~has_one

    def explain(self, batch: Batch, move: int) -> str:
        assert self.window is not None
        level = int(batch.current[0])
        rate = float(self.rates(batch)[level, 0])
        outcomes = batch.outcomes[batch.levels == level]
        latest = outcomes[outcomes >= 0][-self.window :]
        why = f"the {self.rate_name} at {self.label(level)}, {against_target(rate, self.target)}"
        if abs(rate - self.target) <= TOLERANCE:
            return why
        if not len(latest):
            return f"{why}, and no outcome is known there yet"
        there = self.tally(latest.sum(), len(latest), "the last ").replace(" had ", " there had ", 1)
        is_clear = (
            rate > self.target and latest.all() if self.mirrored else rate < self.target and not latest.any()
        )
        if not move and is_clear:
            return f"{why}, but only {len(latest)} of the {self.window} outcomes needed there are known"
        return f"{why}, {'and' if move else 'but'} {there}"

    def protocol_rule(self) -> Iterator[Block]:
        assert self.window is not None
        rate, target = f"the {self.rate_name} at the current dose", figure(self.target)
        some, none = (
            f"at least one of the last {self.window} subjects",
            f"none of the last {self.window} subjects",
        )
        if self.window == 1:
            some, none = "the last subject", "the last subject"
        clean = f"no {self.outcome_name}" if self.window == 1 else self.an_outcome
        full = (
            f", provided that the dose has {counted(self.window, 'known outcome')}" * self.require_full_window
        )
        up, down = f"{none} at that dose had {clean}{full}", f"{some} at that dose had {self.an_outcome}"
        if self.mirrored:
            each = none.replace("none", "each")
            up = f"{some} at that dose had no {self.outcome_name}"
            down = f"{each} at that dose had {self.an_outcome}{full}"
        yield moves(f"{rate} is below {target} and {up}", f"{rate} is above {target} and {down}")
        yield SOUZA
        if self.mirrored:
            yield Reading(
                "The paper treats targets up to 0.5. This is its rule mirrored, with the doses in reverse "
                "order and the two outcomes swapped. It makes no move from a dose with no known outcome."
            )
        yield Reading(
            "The last subjects at a dose are the last with a known outcome over the whole trial, even if "
            "other doses came between them."
            + (
                ""
                if self.require_full_window
                else " If the dose has had too few, those that there are decide."
            )
        )
        if self.weighs:
            yield EFFECTIVE_SUBJECTS
            yield Reading(
                "Weighing pending subjects in this design is Dosepath's own extension. No paper describes "
                "it, and simulation is the only evidence for it."
            )

    def warnings(self) -> list[str]:
        found = super().warnings()
        if self._suits_mirroring and not self.mirrored:
            found.append(
                f"The rule is not mirrored. It was made for targets up to 0.5, and at {self.target:g} it "
                'gives many subjects too low a dose. Use "mirrored": true, and leave window out.'
            )
        if self.mirrored and self.counts_toxicities:
            found.append(
                "The mirrored rule is meant for a response. It can go up straight after a toxicity, and goes "
                'down only if all of the latest outcomes are toxicities. Use "mirrored": false.'
            )
        return found

    def amendment_warnings(self, old: Design, situation: Situation) -> list[str]:
        found = super().amendment_warnings(old, situation)
        is_turned = isinstance(old, WindowedDesign) and old.mirrored != self.mirrored
        if is_turned and self.window != self._default_window:
            found.append(
                f"The amendment changes mirrored, and window is {self.window}. The new rule's default is "
                f"{self._default_window}. To get that, leave window out."
            )
        return found


def ones_since_zero(batch: Batch) -> Ints:
    """Per trial, the outcomes at its current dose after the latest 0 there, in order of enrolment."""
    here, outcomes = batch.levels[: batch.size] == batch.current, batch.outcomes[: batch.size]
    rows = np.arange(1, batch.size + 1, dtype=np.min_scalar_type(batch.size))[:, None]
    latest_zero = (rows * (here & (outcomes == 0))).max(axis=0, initial=0)
    return (here & (outcomes == 1) & (rows > latest_zero)).sum(axis=0, dtype=np.int16)


def median_run(rate: float) -> int:
    """The number of subjects among whom a 1 is as likely as not: max(1, round(ln 0.5 / ln(1 − rate))).

    >>> [median_run(rate) for rate in (0.1, 0.33, 0.5)]
    [7, 2, 1]
    """
    return max(1, round(math.log(0.5) / math.log(1 - rate)))


def observed_sides(batch: Batch, target: float) -> tuple[Flags, Flags]:
    """Whether y/n at the current dose is below the target, and whether above; neither if n is 0."""
    ones, known = batch.here(batch.ones), batch.here(batch.exposure())
    return ones < known * (target - TOLERANCE), ones > known * (target + TOLERANCE)


def against_target(rate: float, target: float) -> str:
    side = "equals" if abs(rate - target) <= TOLERANCE else "is above" if rate > target else "is below"
    return f"{spell_rate(rate, target)}, {side} the target {target:g}"
