from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....inputs.fields import AS_NUMBER, InputError, Proportion
from ....inputs.options import Naming, option
from ...arrays import Flags, Floats
from ...base import MAX_DOSES, MAX_SUBJECTS
from ...phrases import figure
from ...protocol import Block, Grid, Part, Topic
from ..batch import Batch
from ..isotonic import isotonic_rates
from ..rule import TOLERANCE
from .windowed import WindowedDesign


class Sibd(WindowedDesign):
    """The sequential isotonic Bayesian design (Souza, Chaves, Muniz and Souza 2016).

    The posterior mode p* is the isotonic regression of (y + λm) / (n + λ) with weights n + λ.
    """

    kind: Literal["sibd"]
    prior_modes: list[Proportion] = option(
        "Prior rates",
        "The likeliest rate at each dose before the trial. They must not decrease with dose.",
        common=True,
        per_dose=True,
        max_length=MAX_DOSES,
    )
    prior_precisions: list[Annotated[float, Field(ge=0, le=MAX_SUBJECTS), AS_NUMBER]] = option(
        "Prior weights",
        "How many subjects each prior rate is worth. A heavy prior can keep a dose through several "
        "toxicities.",
        common=True,
        per_dose=True,
        max_length=MAX_DOSES,
    )

    naming: ClassVar = Naming(
        "Sequential isotonic Bayesian design (SIBD)",
        "SIBD",
        "Combines a prior rate for each dose with the outcomes, assuming only that rates rise with dose.",
    )
    weighing_naming: ClassVar = Naming(
        "Weighted sequential isotonic Bayesian design (weighted SIBD)",
        "Weighted SIBD",
        "SIBD with pending subjects counted by their follow-up.",
    )
    rate_name: ClassVar[str] = "estimated rate"

    example: ClassVar = WindowedDesign.example | {
        "prior_modes": [0.05, 0.15, 0.3, 0.5],
        "prior_precisions": [2, 2, 2, 2],
    }

    @model_validator(mode="after")
    def _check_prior(self) -> Self:
        self.require_one_per_dose(self.prior_modes, "prior_modes")
        self.require_one_per_dose(self.prior_precisions, "prior_precisions")
        for level, (lower, higher) in enumerate(pairwise(self.prior_modes), 1):
            if higher < lower:
                detail = f"Prior modes must not decrease with dose: {higher:g} comes after {lower:g}."
                raise InputError(detail, "prior_modes", level)
        for level, precision in enumerate(self.prior_precisions):
            if 0 < precision < 0.001:
                raise InputError("Use a precision of 0, or of at least 0.001.", "prior_precisions", level)
        return self

    @cached_property
    def _prior(self) -> tuple[Floats, Floats]:
        """The prior's 1s and subjects, as columns."""
        precisions = np.array(self.prior_precisions)[:, None]
        return precisions * np.array(self.prior_modes)[:, None], precisions

    @cached_property
    def _prior_excess(self) -> tuple[float, ...]:
        ones, subjects = self._prior
        return tuple((ones - self.target * subjects).ravel().tolist())

    def rates(self, batch: Batch) -> Floats:
        ones, subjects = self._prior
        return isotonic_rates(batch.ones + ones, batch.exposure() + subjects)

    def fitted_rates(self, batch: Batch) -> Floats:
        return self.rates(batch)

    def compare(self, batch: Batch) -> tuple[Flags, Flags]:
        """With C_0 = 0 and C_i = Σ_{l≤i} (y + λm − Γ(n + λ))_l, p*_j − Γ has the sign of
        min_{i≥j} C_i − min_{i<j} C_i. So p*_j is below Γ if the first minimum of C is at or after j,
        and above Γ if the last minimum is before j.
        """
        doses = len(self.doses)
        unit, target, prior_excess, tolerance = _exact_terms(
            self.target, self._prior_excess, max(batch.subjects, self.max_subjects), not batch.weighs
        )
        cumulative = np.zeros((doses + 1, batch.trials), prior_excess.dtype)
        excess = cumulative[1:]
        np.multiply(batch.ones, unit, out=excess)
        excess -= batch.exposure() * target
        excess += prior_excess
        for level in range(1, doses):
            excess[level] += excess[level - 1]
        minima = cumulative <= cumulative.min(axis=0) + tolerance
        positions = np.arange(doses + 1, dtype=np.int8)[:, None]
        before = positions <= batch.current
        return ~(minima & before).any(axis=0), ~(minima > before).any(axis=0)

    def protocol(self) -> Iterator[Part]:
        yield from super().protocol()
        priors = zip(self.doses, self.prior_modes, self.prior_precisions, strict=True)
        yield Part(
            Topic.MODEL,
            f"No curve is assumed, but only that the {self.outcome_name} rate does not fall as the dose "
            f"rises. Each dose has a prior rate m, which is worth λ subjects. With y {self.outcomes_name} "
            "among n subjects at a dose, the estimated rates are the posterior mode: the isotonic regression "
            "of (y + λm) / (n + λ) over all doses, with weights n + λ.",
            Grid(
                "The prior",
                ["Dose", "Prior rate, m", "Weight in subjects, λ"],
                [[self.spell_dose(dose), figure(mode), figure(weight)] for dose, mode, weight in priors],
            ),
        )

    def protocol_rule(self) -> Iterator[Block]:
        yield "Doses are assigned by the sequential isotonic Bayesian design (SIBD; Souza et al. 2016)."
        yield from super().protocol_rule()

    def protocol_selection(self) -> Iterator[Block]:
        yield self.closest_to_target("the rates are estimated by the posterior mode, as during the trial")


@lru_cache(maxsize=256)
def _exact_terms(
    target: float, prior_excess: tuple[float, ...], subjects: int, whole_counts: bool
) -> tuple[Any, Any, Any, Any]:
    """1, Γ, the prior's excess per dose and the tolerance for ties, scaled into the cheapest exact type.

    Targets and priors are nearly always short decimals. Times a power of ten they are small integers,
    whose sums are exact and several times faster than floats.
    """
    terms = np.array([1, target, *prior_excess])
    for digits in range(7 if whole_counts else 0):
        scaled = terms * 10**digits
        largest = subjects * scaled[0] + abs(scaled[2:]).sum()
        if largest < 2**31 - 1 and abs(scaled - scaled.round()).max() < 1e-12 * 10**digits:
            whole = scaled.round().astype(np.int16 if largest < 2**15 - 1 else np.int32)
            return whole[0], whole[1], whole[2:, None], 0
    return terms[0], terms[1], terms[2:, None], TOLERANCE
