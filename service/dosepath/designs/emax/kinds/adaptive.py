"""What the designs that adapt to outcomes share."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....inputs.fields import AS_PROPORTION, InputError
from ....inputs.options import Options, option
from ...arrays import Flags, Floats
from ...base import Subjects
from ...decision import Decision, Details, Plan
from ...history import Situation
from ...phrases import counted, figure
from ...protocol import Block, Part, Reading, Topic
from ..batch import Batch
from ..design import EmaxDesign
from ..outliers import SIGMAS
from ..step import Arrival, Counts, Step


class Futility(Options):
    """Stop at an adaptation if the effect at the top dose is this likely to be at most delta."""

    cutoff: Annotated[float, Field(gt=0, lt=1), AS_PROPORTION] = option(
        "Probability cutoff",
        "The trial is futile once the probability of no relevant effect at the highest dose exceeds this, "
        "such as 0.9.",
    )
    binding: bool = option(
        "Binding",
        "If off, the trial waits once for the committee's review, and does not stop by itself.",
        True,
    )


def _put(part: np.ndarray, rest: np.ndarray, trials: Flags) -> np.ndarray:
    """`part` for those trials, and `rest` for the others."""
    whole = np.broadcast_to(rest, (*rest.shape[:-1], len(trials))).copy()
    whole[..., trials] = part
    return whole


class AdaptiveDesign(EmaxDesign):
    interim_outcomes: Subjects = option(
        "Outcomes at the interim",
        "The outcomes that must be known before the allocation adapts.",
        common=True,
    )
    adapt_from: Subjects = option(
        "First subject to adapt for",
        "The first subject whose arm may follow the outcomes. Allow for those enrolled while the "
        "interim's outcomes are awaited.",
        common=True,
    )
    futility: Futility | None = option(
        "Futility rule",
        "Stops the trial at an adaptation if even the highest dose probably has no relevant effect.",
        None,
    )

    watched_until: ClassVar[str]
    """When futility ceases to be assessed, as a clause."""
    example: ClassVar = EmaxDesign.example | {"interim_outcomes": 100, "adapt_from": 141}

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if self.adapt_from <= self.interim_outcomes:
            detail = f"Use a subject after the interim: at least {self.interim_outcomes + 1}."
            raise InputError(detail, "adapt_from")
        if self.adapt_from > self.max_subjects:
            raise InputError(f"Use a subject within the trial: at most {self.max_subjects}.", "adapt_from")
        return self

    @abstractmethod
    def adapt(self, batch: Batch, posterior: Floats, arrival: Arrival, open_arms: Flags) -> Step:
        """The next arm under the posterior. A step that returns new counts ends the adapting."""

    def most_on_an_arm(self) -> int:
        return max(self.starting_plan.counts[-1]) + self.max_subjects - self.adapt_from + 1

    def stretch_ends(self) -> list[int]:
        return [self.interim_outcomes, self.adapt_from - 1, self.max_subjects]

    def is_due_to_adapt(self, batch: Batch, adapted: Flags) -> Flags:
        if batch.size + 1 < self.adapt_from or adapted.all():
            return super().is_due_to_adapt(batch, adapted)
        return ~adapted & (batch.known.sum(axis=0) >= self.interim_outcomes)

    def without_futility(self) -> Self:
        return self.model_copy(update={"futility": None})

    def step(self, batch: Batch, counts: Counts, adapted: Flags, arrival: Arrival, open_arms: Flags) -> Step:
        ready = self.is_due_to_adapt(batch, adapted)
        if ready.all():
            return self._adapted_step(batch, arrival, open_arms)
        planned = super().step(batch, counts, adapted, arrival, open_arms)
        if not ready.any():
            return planned
        # With dropout, trials reach their interim at different subjects. All are in the last stretch.
        step = self._adapted_step(batch.only(ready), arrival.only(ready), open_arms)
        merged = step.new_counts and [
            _put(new, old, ready) for new, old in zip(step.new_counts, counts[-2:], strict=True)
        ]
        futile = None if step.futile is None else _put(step.futile, np.zeros(1, bool), ready)
        return Step(_put(step.arm, planned.arm, ready), futile=futile, new_counts=merged, adapting=ready)

    def _adapted_step(self, batch: Batch, arrival: Arrival, open_arms: Flags) -> Step:
        posterior = self.posterior(batch)
        futile = self.chance_of_no_useful_effect(posterior) > self.futility.cutoff if self.futility else None
        return replace(self.adapt(batch, posterior, arrival, open_arms), posterior=posterior, futile=futile)

    def chance_of_no_useful_effect(self, posterior: Floats) -> Floats:
        """The probability that the effect at the top dose is at most δ."""
        return (abs(self.effects[:, -1]) <= self.delta * (1 + 1e-9)) @ posterior

    def lasting_stop(self, situation: Situation) -> Decision | None:
        """Futility that is not binding is a wait, which lasts in the same way until a person ends it."""
        if self.futility is None or (found := self._futility(situation)) is None:
            return None
        why, details = found
        if self.futility.binding:
            return Decision.stop("futility", why, details)
        remedy = "record the committee's approval to go on, or close the trial"
        return None if situation.rulings.futility_reviewed else Decision.review_futility(why, remedy, details)

    def advice(self, situation: Situation) -> list[str]:
        is_advice = self.futility and not self.futility.binding and situation.rulings.futility_reviewed
        found = self._futility(situation) if is_advice else None
        reviewed = [f"Futility, which is not binding and has been reviewed: {found[0]}."] if found else []
        return reviewed + super().advice(situation)

    def _futility(self, situation: Situation) -> tuple[str, Details] | None:
        assert self.futility is not None
        batch = self.batch_of(situation.history)
        posterior = self.posterior(batch)
        chance = self.chance_of_no_useful_effect(posterior)[0]
        if chance <= self.futility.cutoff:
            return None
        why = (
            f"on {batch.outcomes} outcomes, the probability that the effect at {self.label(-1)} is at most "
            f"{self.delta:g} is {chance:.3f}, which is above the futility cutoff {self.futility.cutoff:g}"
        )
        return why, Details(posterior=posterior[:, 0].tolist())

    @property
    def watches_futility(self) -> bool:
        return self.futility is not None

    @property
    def stops_for_futility(self) -> bool:
        return self.futility is not None and self.futility.binding

    def explain(self, batch: Batch, step: Step, plan: Plan) -> str:
        if plan.posterior is not None:
            return super().explain(batch, step, plan)
        why = "the next place in the random order of the starting design"
        if batch.size + 1 < self.adapt_from:
            return f"{why}, which runs to subject {self.adapt_from - 1}"
        return (
            f"{why}, which goes on because only {batch.outcomes} of the {self.interim_outcomes} outcomes "
            "needed to adapt are known"
        )

    def likeliest(self, posterior: list[float]) -> str:
        probability = max(posterior)
        return f"likeliest scenario: {self.scenarios[posterior.index(probability)].name}, {probability:.2f}"

    def protocol(self) -> Iterator[Part]:
        yield from super().protocol()
        yield Part(Topic.STOPPING, *self._protocol_stopping())

    def protocol_allocation(self) -> Iterator[Block]:
        interim, before = self.interim_outcomes, self.adapt_from - 1
        topped_up = f" Those up to subject {figure(before)} top these counts up in the same way." * (
            before > interim
        )
        yield (
            "The trial starts with the counts that maximise the criterion under the prior for the first "
            f"{counted(interim)}.{topped_up} The allocation adapts from subject {figure(self.adapt_from)}, "
            f"provided that the outcomes of {counted(interim)} are known. Until then the starting allocation "
            "goes on. An adaptation uses every outcome that is known at that moment. A place that has yet to "
            "be made up counts toward these numbers of subjects, but gives no outcome."
        )
        if self.aggregate == "maximin":
            yield Reading(
                "The lowest efficiency takes no account of probabilities, so it sets only the starting "
                "allocation. An adaptation maximises the mean efficiency under the updated probabilities."
            )

    def protocol_critical_value(self) -> str:
        return (
            "Once the allocation has adapted, the simulated trials follow this very design, with the "
            f"{'expected' if self.sigma_known else 'observed'} standard deviation and the trial's share of "
            "missing outcomes."
            + " None of them stops for futility, so that the level holds whether or not a stop is obeyed."
            * self.watches_futility
        )

    def _protocol_stopping(self) -> Iterator[Block]:
        yield f"Enrolment ends when the trial has {counted(self.max_subjects)}."
        if self.futility is None:
            yield "There is no rule for futility."
            return
        action = (
            "The rule is binding: the trial then stops, and later outcomes do not restart it. That takes a "
            "correction of the data behind the stop, or a recorded decision to resume. If the rule would not "
            f"be met without an outcome that is more than {SIGMAS} standard deviations from the mean of its "
            "arm, enrolment first waits until that outcome is corrected or confirmed."
            if self.futility.binding
            else "The rule is not binding: enrolment then waits, once, for the committee's decision."
        )
        yield (
            f"Futility is assessed from the moment that the allocation is due to adapt {self.watched_until}, "
            "and again at every outcome reported in that time. It is met if the updated probability that "
            f"the effect at {self.label(-1)} is at most {figure(self.delta)} in size exceeds "
            f"{figure(self.futility.cutoff)}. Under the prior that probability is "
            f"{figure(float(self.chance_of_no_useful_effect(self.prior)), 3)}. {action}"
        )

    def warnings(self) -> list[str]:
        found = super().warnings()
        if self.futility:
            chance = self.chance_of_no_useful_effect(self.prior)
            if chance == 0:
                found.append("No scenario has an effect of at most delta, so futility never stops the trial.")
            elif chance > self.futility.cutoff:
                found.append("The prior alone is past the futility cutoff, so the trial will likely stop.")
        if self.aggregate == "maximin":
            found.append(
                "The least efficiency ignores probabilities, so maximin sets the starting design only. "
                "Adaptation maximises the posterior mean."
            )
        return found
