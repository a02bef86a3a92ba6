import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....inputs.fields import AS_PROPORTION, InnerProportion, InputError
from ....inputs.options import Naming, option
from ...arrays import Flags, Floats, Ints
from ...phrases import figure, percent
from ...protocol import Block, Items, Reference
from ..batch import Batch
from ..protocol_options import FROM_SOFTWARE, moves
from ..rule import TOLERANCE, Coin, spell_rate, up_or_down
from .backfilling import BackfillingDesign

LIU = Reference(
    "Liu S, Yuan Y (2015). Bayesian optimal interval designs for phase I clinical trials. Journal of the "
    "Royal Statistical Society, Series C 64:507–523."
)
YUAN = Reference(
    "Yuan Y, Lin R, Li D, Nie L, Warren KE (2018). Time-to-event Bayesian optimal interval design to "
    "accelerate phase I trials. Clinical Cancer Research 24:4921–4930."
)


def boundaries_of(target: float, low: float | None = None, high: float | None = None) -> tuple[float, float]:
    """λ_e and λ_d: the observed rates at which Γ is as likely as the low rate, and as the high one."""

    def between(low: float, high: float) -> float:
        return math.log((1 - low) / (1 - high)) / math.log(high * (1 - low) / (low * (1 - high)))

    return between(low or 0.6 * target, target), between(target, high or 1.4 * target)


class Boin(BackfillingDesign):
    """The Bayesian optimal interval design (Liu and Yuan 2015). With weigh it is TITE-BOIN."""

    kind: Literal["boin"]
    target: Annotated[float, Field(ge=0.001, le=0.7), AS_PROPORTION] = Field(
        description="The share of subjects with a toxicity at the dose sought, such as 0.3. At most 0.7."
    )
    low_rate: InnerProportion | None = option(
        "Rate that is too low (φ1)",
        "The highest rate that clearly calls for escalation. If empty, 0.6 times the target.",
        None,
    )
    high_rate: InnerProportion | None = option(
        "Rate that is too high (φ2)",
        "The lowest rate that clearly calls for de-escalation. If empty, 1.4 times the target.",
        None,
    )
    bound_selection: bool = option(
        "Cap the selected dose's rate",
        "Select only a dose whose estimated rate is at most the de-escalation boundary.",
        False,
    )
    one_of_three_stays: bool = option(
        "Stay at 1 of 3", "Stay when exactly 1 of 3 subjects has a toxicity, as 3+3 does.", False
    )
    two_of_six_goes_down: bool = option(
        "De-escalate at 2 of 6", "Go down when exactly 2 of 6 subjects have a toxicity, as 3+3 does.", False
    )

    naming: ClassVar = Naming(
        "Bayesian optimal interval (BOIN)",
        "BOIN",
        "Compares the observed rate at the current dose with two fixed boundaries, so it fits in one table.",
    )
    weighing_naming: ClassVar = Naming(
        "Time-to-event Bayesian optimal interval (TITE-BOIN)",
        "TITE-BOIN",
        "BOIN with pending subjects counted by their follow-up.",
    )
    can_weigh: ClassVar = True
    example: ClassVar = BackfillingDesign.example | {"target": 0.3, "cohort_size": 3}

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        if self.low_rate is not None and self.low_rate >= self.target:
            raise InputError(f"Use a rate below the target, {self.target:g}.", "low_rate")
        if self.high_rate is not None and self.high_rate <= self.target:
            raise InputError(f"Use a rate above the target, {self.target:g}.", "high_rate")
        return self

    @cached_property
    def boundaries(self) -> tuple[float, float]:
        return boundaries_of(self.target, self.low_rate, self.high_rate)

    def thresholds(self, subjects: Ints) -> tuple[Floats, Floats]:
        """The most 1s that lead up, and the fewest that lead down, among so many subjects."""
        escalate, de_escalate = self.boundaries
        most, fewest = (
            np.floor(subjects * (escalate + TOLERANCE)),
            np.ceil(subjects * (de_escalate - TOLERANCE)),
        )
        if self.one_of_three_stays:
            most, fewest = (
                np.where(subjects == 3, 0, most),
                np.where(subjects == 3, np.maximum(fewest, 2), fewest),
            )
        if self.two_of_six_goes_down:
            most, fewest = (
                np.minimum(most, np.where(subjects == 6, 1, most)),
                np.where(subjects == 6, np.minimum(fewest, 2), fewest),
            )
        return most, fewest

    def move(self, batch: Batch, coin: Coin) -> Ints:
        return self.pooled_move(batch, self._own_move(batch))

    def _own_move(self, batch: Batch) -> Ints:
        """By the outcomes at the current dose."""
        subjects, ones = batch.here(self.judged_for_bar(batch)), batch.here(batch.ones)
        most, fewest = self.thresholds(subjects)
        up, down = (subjects > 0) & (ones <= most), (subjects > 0) & (ones >= fewest)
        if not batch.weighs:
            return up_or_down(up, down)
        (escalate, de_escalate), rate = self.boundaries, self._imputed_rate(batch)
        imputes = (batch.here(batch.unknown()) > 0) & ~down
        acts, is_low = imputes & ~self.mostly_pending(batch), ones < subjects * (self.target - TOLERANCE)
        up = np.where(imputes, acts & up & is_low & (rate <= escalate + TOLERANCE), up)
        return up_or_down(up, down | (acts & ~is_low & (rate >= de_escalate - TOLERANCE)))

    def _imputed_rate(self, batch: Batch) -> Floats:
        """(y + o(c − S)) / n (Yuan et al. 2018)."""
        known, ones, pending = batch.here(batch.known), batch.here(batch.ones), batch.here(batch.unknown())
        unseen = pending - batch.here(batch.followed)
        return (ones + self._odds(known, ones) * unseen) / np.maximum(known + pending, 1)

    def follow_up_for(self, batch: Batch, rate: Floats) -> Floats:
        """The S at which the imputed rate is `rate`."""
        known, ones, pending = batch.here(batch.known), batch.here(batch.ones), batch.here(batch.unknown())
        return pending - (rate * (known + pending) - ones) / self._odds(known, ones)

    def _odds(self, known: Ints, ones: Ints) -> Floats:
        """o = (y + Γ/2) / (n − c − y + 1 − Γ/2)."""
        return (ones + self.target / 2) / (known - ones + 1 - self.target / 2)

    def too_early(self, batch: Batch, move: Ints, rises: Flags) -> Flags:
        return (self.mostly_pending(batch) & (move >= 0)) | super().too_early(batch, move, rises)

    def explain(self, batch: Batch, move: int) -> str:
        if batch.backfilled and move < (own := self._own_move(batch))[0]:
            return self.explain_pooling(batch, own)
        subjects, ones = batch.here(self.judged_for_bar(batch))[0], batch.here(batch.ones)[0]
        tally, rate = f"{self.tally(ones, subjects)} at {self.label(batch.current[0])}", ones / subjects
        is_firm = subjects == batch.here(batch.known)[0] or ones >= self.thresholds(np.array(subjects))[1]
        name, rate = ("", rate) if is_firm else ("the imputed rate ", self._imputed_rate(batch)[0])
        escalate, de_escalate = self.boundaries
        low, high = (spell_rate(boundary, rate) for boundary in self.boundaries)
        plain = 1 if rate <= escalate + TOLERANCE else -1 if rate >= de_escalate - TOLERANCE else 0
        side = {1: f"at most {low}", 0: f"between {low} and {high}", -1: f"at least {high}"}[plain]
        why = f"{tally}, and {name}{spell_rate(rate, *self.boundaries)} is {side}"
        if move == plain:
            return why
        if is_firm:
            return f"{tally}, at which the protocol {'goes down' if move else 'stays'}, as 3+3 does"
        return f"{why}, but the outcomes so far do not bear that out"

    def selection_rates(self, batch: Batch, eligible: Flags) -> Floats:
        fitted = super().selection_rates(batch, eligible)
        bound = self.boundaries[1] + TOLERANCE
        return np.where(fitted <= bound, fitted, np.nan) if self.bound_selection else fitted

    def protocol_rule(self) -> Iterator[Block]:
        escalate, de_escalate = (figure(each, 3) for each in self.boundaries)
        low, high = (
            figure(each, 9)
            for each in (self.low_rate or 0.6 * self.target, self.high_rate or 1.4 * self.target)
        )
        yield (
            "Doses are assigned by the Bayesian optimal interval design (BOIN; Liu and Yuan 2015). Taking "
            f"{self.an_outcome} rate of {low} as too low and {high} as too high gives an escalation boundary "
            f"of {escalate} and a de-escalation boundary of {de_escalate}, both rounded. The observed rate "
            f"is the share of all subjects at the current dose who had {self.an_outcome}."
        )
        yield moves(
            f"the observed rate is at most {escalate}", f"the observed rate is at least {de_escalate}"
        )
        if self.one_of_three_stays:
            yield "As in the 3+3 design, the dose stays at exactly 1 of 3, whatever the boundaries say."
        if self.two_of_six_goes_down:
            yield "As in the 3+3 design, the dose goes down at exactly 2 of 6, whatever the boundaries say."
        yield LIU
        if self.weighs:
            yield from self._protocol_imputing(escalate, de_escalate)

    def _protocol_imputing(self, escalate: str, de_escalate: str) -> Iterator[Block]:
        target, half, rest = (figure(each, 9) for each in (self.target, self.target / 2, 1 - self.target / 2))
        yield (
            "While outcomes are pending at the current dose, the time-to-event form applies (TITE-BOIN; Yuan "
            f"et al. 2018). Of n subjects there, y had {self.an_outcome} and c are pending, with shares of "
            "the assessment window that sum to S. The imputed rate is p = (y + o·(c − S)) / n, with o = (y + "
            f"{half}) / (n − c − y + {rest}). The first of these that applies holds:"
        )
        yield Items(
            [
                f"The dose goes down if y/n is at least {de_escalate}.",
                f"Enrolment waits if more than {percent(self.max_pending_share)} of the n subjects are "
                "pending.",
                f"The dose goes up if p is at most {escalate} and y/n is below {target}.",
                f"The dose goes down if p is at least {de_escalate} and y/n is at least {target}.",
                "The dose stays.",
            ],
            numbered=True,
        )
        yield from (YUAN, FROM_SOFTWARE)

    def protocol_selection(self) -> Iterator[Block]:
        yield from super().protocol_selection()
        if self.bound_selection:
            yield f"A dose whose estimate is above {figure(self.boundaries[1], 3)} is never selected."
