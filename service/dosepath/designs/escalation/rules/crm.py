import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit, logit

from ....inputs.fields import AS_NUMBER, InnerProportion, InputError, Number, Proportion
from ....inputs.options import Naming, Options, option
from ...arrays import Flags, Floats, Ints
from ...base import MAX_DOSES
from ...phrases import percent
from ...protocol import Block, Part, Topic
from ..batch import Batch
from ..design import EscalationDesign
from ..rule import TOLERANCE, Coin, spell_rate
from . import crm_protocol
from .crm_posterior import CrmModel

INTERCEPT = 3


class Calibration(Options):
    """Lee and Cheung's skeleton, with which the model settles on a dose whose rate is near the target."""

    half_width: InnerProportion = option(
        "Half-width", "The model settles on a dose whose rate is within this of the target. 0.05 is usual."
    )
    dose: Number = option(
        "Expected target dose", "The dose whose rate you expect to be the target.", unit="dose"
    )


class Crm(EscalationDesign):
    """The continual reassessment method: the rates of a one-parameter model, at the posterior mean of β."""

    kind: Literal["crm"]
    skeleton: list[Proportion] = option(
        "Skeleton",
        "The rate that you expect at each dose, increasing. Leave it empty if a calibration is to work it "
        "out.",
        common=True,
        per_dose=True,
        max_length=MAX_DOSES,
    )
    calibration: Calibration | None = option(
        "Skeleton calibration",
        "Works out the skeleton from the dose that you expect to be on target, by Lee and Cheung's method.",
        None,
        common=True,
    )
    model: Literal["power", "logistic"] = option(
        "Dose-toxicity model",
        "Power: rate = skeleton^exp(β). Logistic: logit rate = a + exp(β)(logit skeleton − a).",
        "power",
        choices={"power": "Power (empiric)", "logistic": "One-parameter logistic"},
    )
    intercept: Annotated[float, Field(ge=-10, le=10), AS_NUMBER] = option(
        "Intercept of the logistic model",
        "The fixed intercept a. 3 is usual.",
        INTERCEPT,
        only_with={"model": "logistic"},
    )
    prior_sd: Annotated[float, Field(ge=0.05, le=10), AS_NUMBER] = option(
        "Prior standard deviation",
        "Of the model's parameter β, which is normal with mean 0. √1.34 is usual, and a smaller one "
        "trusts the skeleton more.",
        math.sqrt(1.34),
    )
    choice: Literal["closest", "closest_below"] = option(
        "Dose to choose",
        "Which dose the model's rates point to, during the trial and at its end.",
        "closest",
        choices={
            "closest": "The closest to the target",
            "closest_below": "The highest that is not above the target",
        },
    )

    naming: ClassVar = Naming(
        "Continual reassessment method (CRM)",
        "CRM",
        "Fits a one-parameter curve to all outcomes, and moves towards the dose that it puts nearest the "
        "target.",
    )
    weighing_naming: ClassVar = Naming(
        "Time-to-event continual reassessment method (TITE-CRM)",
        "TITE-CRM",
        "The CRM with pending subjects counted by their follow-up.",
    )
    can_weigh: ClassVar = True
    chooses_a_dose: ClassVar = True
    weighs_each_subject: ClassVar = True
    example: ClassVar = EscalationDesign.example | {"skeleton": [0.08, 0.18, 0.33, 0.5]}

    @model_validator(mode="before")
    @classmethod
    def _allow_no_skeleton(cls, data: object) -> object:
        """It stays required in the schema, which promises that every answer has it."""
        return data | {"skeleton": []} if isinstance(data, dict) and data.get("skeleton") is None else data

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if self.calibration:
            self._check_calibration(self.calibration)
            highest = self.target + self.calibration.half_width
        else:
            self._check_skeleton(self.skeleton)
            highest = max(self.target, *self.skeleton)
        if self.model == "power" and self.intercept != INTERCEPT:
            raise InputError('Leave it out, or add "model": "logistic".', "intercept")
        if self.model == "logistic" and highest >= (most := expit(self.intercept)) - TOLERANCE:
            detail = (
                f"With this intercept no rate can pass {most:.3g}, and the design needs {highest:g}. "
                f"Use more than {logit(highest):.3g}."
            )
            raise InputError(detail, "intercept")
        if self.calibration:
            self.skeleton = self._model.rates_at(np.zeros(1))[:, 0].tolist()
        return self

    def _check_skeleton(self, skeleton: list[float]) -> None:
        if not skeleton:
            raise InputError("Give the prior rate of each dose, or a calibration in its place.", "skeleton")
        self.require_one_per_dose(skeleton, "skeleton")
        for level, rate in enumerate(skeleton):
            if not 0.001 <= rate <= 0.999:
                raise InputError("Use a rate from 0.001 to 0.999.", "skeleton", level)
        for level, (lower, higher) in enumerate(pairwise(skeleton), 1):
            if higher <= lower:
                detail = f"The skeleton must increase with dose: {higher:g} comes after {lower:g}."
                raise InputError(detail, "skeleton", level)

    def _check_calibration(self, calibration: Calibration) -> None:
        """An amendment may bring back the skeleton that was filled in. One made by hand is never dropped."""
        if not any(_is_calibrated(self.skeleton, each) for each in (None, INTERCEPT, self.intercept)):
            detail = "This is not a calibration's skeleton. Leave it out, or leave calibration out to use it."
            raise InputError(detail, "skeleton")
        self.level_of(calibration.dose, "calibration", "dose")
        if calibration.half_width > (most := min(self.target, 1 - self.target)) - 0.001 + TOLERANCE:
            detail = f"Use less than {most:g}, so that the target ± half_width lies between 0 and 1."
            raise InputError(detail, "calibration", "half_width")

    @cached_property
    def _model(self) -> CrmModel:
        intercept = self.intercept if self.model == "logistic" else None
        if self.calibration is None:
            labels = _link(self.skeleton, intercept)
        else:
            width, level = self.calibration.half_width, self.level_of(self.calibration.dose)
            below, at, above = _link([self.target - width, self.target, self.target + width], intercept)
            powers = (np.arange(len(self.doses)) - level) * math.log(above / below)
            labels = at * np.exp(powers.clip(-200, 200))
        return CrmModel(tuple(labels.tolist()), intercept, self.prior_sd)

    def rates(self, batch: Batch) -> Floats:
        return self._model.rates(batch)

    def model_intervals(self, batch: Batch, confidence_level: float) -> Floats:
        return self._model.intervals(batch, confidence_level)

    def selection_rates(self, batch: Batch, eligible: Flags) -> Floats:
        rates = self.rates(batch)
        return rates if self.choice == "closest" else np.where(self._is_below(rates), rates, np.nan)

    def _is_below(self, rates: Floats) -> Flags:
        return rates <= self.target + TOLERANCE

    def _chosen(self, rates: Floats) -> Ints:
        """Rates rise with dose, so count those, or the midpoints, below the target. A tie goes down."""
        if self.choice == "closest_below":
            return self._is_below(rates[1:]).sum(axis=0, dtype=np.int8)
        return ((rates[:-1] + rates[1:]) / 2 < self.target - TOLERANCE).sum(axis=0, dtype=np.int8)

    def move(self, batch: Batch, coin: Coin) -> Ints:
        known, ones = self.latest_cohort(batch)
        move = self._chosen(self.rates(batch)) - batch.current
        return np.where(ones > known * (self.target + TOLERANCE), np.minimum(move, 0), move)

    def unrestrained_move(self, batch: Batch, move: Ints) -> Ints:
        return self._chosen(self.rates(batch)) - batch.current

    def too_early(self, batch: Batch, move: Ints, rises: Flags) -> Flags:
        """The model never leads down from the lowest dose, so that dose's own rate stands in for it."""
        is_above = batch.ones[0] > self.judged_for_bar(batch)[0] * (self.target + TOLERANCE)
        return super().too_early(batch, move, rises) | ((batch.current == 0) & ~rises & is_above)

    def explain_pending(self, batch: Batch) -> str | None:
        return self._counted_for(int(batch.pending[0]), batch.followed.sum()) if batch.pending[0] else None

    def explain(self, batch: Batch, move: int) -> str:
        rates = self.rates(batch)
        chosen = int(self._chosen(rates)[0])
        rate, relation = spell_rate(rates[chosen, 0], self.target), "closest to"
        if self.choice == "closest_below" and self._is_below(rates)[chosen, 0]:
            relation = "the highest that is not above"
        why = f"the model's rate at {self.label(chosen)}, {rate}, is {relation} the target {self.target:g}"
        if chosen == batch.current[0] + move:
            return why
        known, ones = self.latest_cohort(batch)
        return f"{why}, but {self.tally(ones[0], known[0], 'the last ')}"

    def protocol(self) -> Iterator[Part]:
        yield from super().protocol()
        yield Part(Topic.MODEL, *crm_protocol.model(self))

    def protocol_rule(self) -> Iterator[Block]:
        return crm_protocol.rule(self)

    def protocol_wait_at_lowest(self) -> str:
        return (
            "the dose would stay at the lowest while outcomes are pending there and more than "
            f"{percent(self.target)} of its subjects, pending ones included, had {self.an_outcome}"
        )

    def protocol_selection(self) -> Iterator[Block]:
        return crm_protocol.selection(self)


def _link(rates: list[float], intercept: float | None) -> Floats:
    return np.log(rates) if intercept is None else logit(rates) - intercept


def _is_calibrated(skeleton: list[float], intercept: float | None) -> bool:
    """Whether its links fall by a constant factor, but for those that rounding has taken to a limit."""
    with np.errstate(divide="ignore"):
        links = -_link(skeleton, intercept)
    steps = np.diff(np.log(links[(abs(links) > 1e-7) & (links < 600)].clip(1e-7)))
    return bool((steps < 0).all() and (abs(np.diff(steps)) < 1e-6).all())
