import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import logit

from ....inputs.fields import AS_NUMBER, InnerProportion, InputError, Positive
from ....inputs.options import Naming, Options, option
from ...arrays import Flags, Floats, Ints
from ...protocol import Block, Part, Topic
from ..batch import Batch
from ..design import EscalationDesign
from ..rule import TOLERANCE, Coin, spell_rate
from . import blrm_protocol
from .blrm_posterior import BlrmModel

NEGLIGIBLE = 0.05
"""If no dose is more likely than this to be on target, all are too low to tell apart."""
_MOST_REMEMBERED = 2**20
"""Doses times tallies, per design."""


class BlrmPrior(Options):
    """Bivariate normal, on a (the logit of the rate at the reference dose) and b (the log of the slope)."""

    mean: tuple[
        Annotated[float, Field(ge=-20, le=20), AS_NUMBER], Annotated[float, Field(ge=-5, le=5), AS_NUMBER]
    ] = option(
        "Means",
        "Of the intercept, which is the log odds at the reference dose, and of the log of the slope.",
        parts=["Intercept", "Log slope"],
    )
    sd: tuple[
        Annotated[float, Field(ge=0.05, le=10), AS_NUMBER], Annotated[float, Field(ge=0.01, le=3), AS_NUMBER]
    ] = option(
        "Standard deviations",
        "Of the intercept and of the log of the slope. Larger ones make a weaker prior.",
        parts=["Intercept", "Log slope"],
    )
    correlation: Annotated[float, Field(ge=-0.99, le=0.99), AS_NUMBER] = option(
        "Correlation", "Between the intercept and the log of the slope.", 0
    )


class Blrm(EscalationDesign):
    """The Bayesian logistic regression model with overdose control (EWOC; Neuenschwander et al. 2008)."""

    kind: Literal["blrm"]
    reference_dose: Positive = option(
        "Reference dose",
        "The dose at which the model's intercept applies: logit rate = a + exp(b)·ln(dose / reference dose).",
        common=True,
        unit="dose",
    )
    prior: BlrmPrior = option(
        "Prior", "A bivariate normal distribution for the intercept a and the log slope b.", common=True
    )
    interval: tuple[InnerProportion, InnerProportion] = option(
        "Target interval",
        "The rates that count as on target. A rate above them is an overdose.",
        (0.16, 0.33),
        common=True,
        parts=["Lower end", "Upper end"],
    )
    max_overdose_probability: InnerProportion = option(
        "Overdose probability limit (EWOC)",
        "A dose that is more likely than this to be an overdose is not given.",
        0.25,
    )
    outcome_type: Literal["toxicity"] | None = None

    naming: ClassVar = Naming(
        "Bayesian logistic regression model (BLRM)",
        "BLRM",
        "Fits a two-parameter curve to all outcomes, and gives the dose most likely to be on target among "
        "those unlikely to be an overdose.",
    )
    bars_by_model: ClassVar = True
    chooses_a_dose: ClassVar = True
    only_toxicity: ClassVar = True
    example: ClassVar = EscalationDesign.example | {
        "target": 0.25,
        "overdose_control": None,
        "reference_dose": 80,
        "prior": {"mean": [-0.7, 0.3], "sd": [1, 0.4], "correlation": 0},
    }

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if self.doses[0] == 0:
            detail = (
                "The model takes the log of each dose, so it cannot have 0. List only the active doses, and "
                "keep placebo subjects out of the escalation."
            )
            raise InputError(detail, "doses", 0)
        low, high = self.interval
        if low >= high:
            raise InputError("Give the lower rate and then a higher one, like [0.16, 0.33].", "interval")
        if not low <= self.target <= high:
            detail = f"The target {self.target:g} is outside [{low:g}, {high:g}]. Give an interval around it."
            raise InputError(detail, "interval")
        return self

    @property
    def controls_overdose(self) -> bool:
        return True

    @cached_property
    def _model(self) -> BlrmModel:
        log_doses = tuple(math.log(dose / self.reference_dose) for dose in self.doses)
        return BlrmModel(log_doses, self.prior.mean, self.prior.sd, self.prior.correlation)

    def _chances(self, known: Ints, ones: Ints) -> Floats:
        """(2, dose, trial): of being on target, and of being an overdose. Each tally is worked out once."""
        tallies = np.ascontiguousarray(np.vstack([known, ones]).T, np.int16)
        keys = tallies.view(f"V{tallies[0].nbytes}").ravel().tolist()
        trial_of, memory = dict(zip(keys, range(len(keys)), strict=True)), _memory(self._model, self.interval)
        found = {key: memory.get(key, b"") for key in trial_of}
        if new := [key for key, chances in found.items() if not chances]:
            if len(memory) * len(known) > _MOST_REMEMBERED:
                memory.clear()
            trials = [trial_of[key] for key in new]
            for block, posterior in self._model.posteriors(known[:, trials], ones[:, trials]):
                chances = posterior.above(logit(self.interval)[:, None, None])
                chances[0] = np.maximum(chances[0] - chances[1], 0)
                for index, each in zip(block.tolist(), chances.round(9).transpose(2, 0, 1), strict=True):
                    found[new[index]] = memory[new[index]] = each.tobytes()
        return (
            np.frombuffer(b"".join(map(found.__getitem__, keys))).reshape(len(keys), 2, -1).transpose(1, 2, 0)
        )

    def rates(self, batch: Batch) -> Floats:
        means = np.empty(batch.known.shape)
        for trial, (known, ones) in enumerate(
            zip(batch.known.T.tolist(), batch.ones.T.tolist(), strict=True)
        ):
            means[:, trial] = _means(self._model, tuple(known), tuple(ones))
        return means

    def model_intervals(self, batch: Batch, confidence_level: float) -> Floats:
        ((_, posterior),) = self._model.posteriors(batch.known, batch.ones)
        return posterior.quantiles([(1 - confidence_level) / 2, (1 + confidence_level) / 2])[..., 0].T

    def more_details(self, batch: Batch, highest: int) -> dict[str, Any]:
        on_target, overdose = self._chances(batch.known, batch.ones)[..., 0].round(6).tolist()
        return {
            "target_probabilities": on_target,
            "overdose_probabilities": overdose,
            "not_yet_allowed_doses": self.doses[highest + 1 :] if self.is_untried(batch, highest + 1) else [],
        }

    def too_toxic(self, batch: Batch) -> Flags:
        """`overdose_control`, if there is one, bars a dose by its own outcomes whatever the model says."""
        by_model = self._chances(batch.known, batch.ones)[1] > self.max_overdose_probability
        by_tally = self.too_toxic_by_counts(batch)
        return by_model if by_tally is None else by_model | by_tally

    def explain_bar(self, batch: Batch, level: int) -> str:
        chance, most = self._chances(batch.known, batch.ones)[1, level, 0], self.max_overdose_probability
        if chance <= most:
            return super().explain_bar(batch, level)
        return (
            f"by the {'model' if batch.known.any() else 'prior alone'}, the rate at {self.label(level)} is "
            f"above {self.interval[1]:g} with probability {spell_rate(chance, most)}, "
            f"and the limit is {most:g}"
        )

    def _best(self, on_target: Floats, candidates: Flags) -> Ints:
        """The level most likely to be on target, the lower on a tie, or else the highest; −1 if none."""
        chances = np.where(candidates, on_target, -1)
        highest = np.where(candidates, np.arange(len(chances))[:, None], -1).max(axis=0)
        return np.where(chances.max(axis=0) > NEGLIGIBLE, chances.argmax(axis=0), highest).astype(np.int8)

    def _chosen(self, known: Ints, ones: Ints) -> Ints:
        on_target, overdose = self._chances(known, ones)
        return self._best(on_target, overdose <= self.max_overdose_probability)

    def selection_rates(self, batch: Batch, eligible: Flags) -> Floats:
        best = self._best(self._chances(batch.known, batch.ones)[0], eligible)
        return np.where(np.arange(len(self.doses))[:, None] == best, self.target, np.nan)

    def move(self, batch: Batch, coin: Coin) -> Ints:
        """A 1 can flatten the fitted curve, and so make a higher dose look better. It never leads higher
        than a 0 in its place would have.
        """
        known, ones = self.latest_cohort(batch)
        level = self._chosen(batch.known, batch.ones)
        level = np.where(ones > known * (self.target + TOLERANCE), np.minimum(level, batch.current), level)
        ones = np.minimum(ones, batch.here(batch.ones))
        for fewer in range(1, int(ones.max()) + 1):
            if len(trials := np.flatnonzero((ones >= fewer) & (level > 0))):
                milder = batch.ones[:, trials] - np.int16(fewer) * batch.at_current[:, trials]
                level[trials] = np.minimum(level[trials], self._chosen(batch.known[:, trials], milder))
        return np.maximum(level, 0) - batch.current

    def unrestrained_move(self, batch: Batch, move: Ints) -> Ints:
        known, ones = self.latest_cohort(batch)
        by_model = self._chosen(batch.known, batch.ones) - batch.current
        return np.where(ones > known * (self.target + TOLERANCE), by_model, move)

    def explain(self, batch: Batch, move: int) -> str:
        on_target, overdose = self._chances(batch.known, batch.ones)[..., 0]
        chosen, (low, high) = max(int(self._chosen(batch.known, batch.ones)[0]), 0), self.interval
        most, label = self.max_overdose_probability, self.label(chosen)
        risk = f"overdose probability {spell_rate(overdose[chosen], most)}, limit {most:g}"
        if on_target[chosen] > NEGLIGIBLE:
            why = (
                f"of the doses that the model allows, {label} is the most likely to have a rate of "
                f"{low:g} to {high:g} (probability {on_target[chosen]:.2f}; {risk})"
            )
        else:
            why = (
                f"no dose that the model allows is likely to have a rate of {low:g} to {high:g}, and "
                f"{label} is the highest of them ({risk})"
            )
        if chosen != batch.current[0] + move:
            known, ones = self.latest_cohort(batch)
            return f"{why}, but {self.tally(ones[0], known[0], 'the last ')}"
        if chosen + 1 < len(self.doses) and overdose[chosen + 1] > most and move <= 1:
            chance = spell_rate(overdose[chosen + 1], most)
            return f"{why}; at {self.label(chosen + 1)} the overdose probability is {chance}"
        return why

    def protocol(self) -> Iterator[Part]:
        yield from super().protocol()
        nobody = self._nobody()
        yield Part(Topic.MODEL, *blrm_protocol.model(self, self._chances(nobody.known, nobody.ones)[..., 0]))

    def protocol_start(self) -> str:
        return blrm_protocol.start(self, self._barred_by_prior())

    def protocol_rule(self) -> Iterator[Block]:
        return blrm_protocol.rule(self, NEGLIGIBLE)

    def protocol_bars(self) -> Iterator[Block]:
        return blrm_protocol.bars(self)

    def protocol_selection(self) -> Iterator[Block]:
        return blrm_protocol.selection(NEGLIGIBLE)

    def _nobody(self) -> Batch:
        return Batch.empty(doses=len(self.doses), capacity=0, trials=1)

    def _barred_by_prior(self) -> int | None:
        """The lowest level that is, if it is the start dose or below."""
        barred = np.flatnonzero(self.too_toxic(self._nobody())[: self.start_level + 1])
        return int(barred[0]) if len(barred) else None

    def warnings(self) -> list[str]:
        found, nobody, level = super().warnings(), self._nobody(), self._barred_by_prior()
        if level is not None:
            what = (
                f"The prior bars the start dose, so the trial would start at {self.label(level - 1)}"
                if level
                else "The prior allows no dose, so the trial would stop before its first subject"
            )
            found.append(
                f"{what}: {self.explain_bar(nobody, level)}. Check prior and reference_dose, or start with "
                "a lower dose."
            )
        if not self.doses[0] / 20 <= self.reference_dose <= self.doses[-1] * 20:
            found.append(
                f"reference_dose, {self.spell_dose(self.reference_dose)}, is more than 20 times outside the "
                f"doses, which run from {self.label(0)} to {self.label(-1)}. Check that it is in their unit."
            )
        return found


@lru_cache(maxsize=4)
def _memory(model: BlrmModel, interval: tuple[float, float]) -> dict[bytes, bytes]:
    """The chances of the tallies met so far. Simulated trials meet the same few again and again."""
    return {}


@lru_cache(maxsize=1024)
def _means(model: BlrmModel, known: tuple[int, ...], ones: tuple[int, ...]) -> Floats:
    ((_, posterior),) = model.posteriors(np.array(known)[:, None], np.array(ones)[:, None])
    return posterior.means()[:, 0].round(6)
