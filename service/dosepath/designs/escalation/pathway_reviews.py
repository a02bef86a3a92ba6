"""The reviews that end a pathway's later branches, which are worked out side by side.

Those have no rulings, corrections or late outcomes, so only the concerns that rest on the counts can arise.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Flags, Ints
from ..decision import Cause, Decision
from ..history import Situation
from ..rulings import RaisedReview
from . import wording
from .batch import Batch
from .case import Case
from .concerns import counts
from .concerns.reviews import EVERYWHERE
from .concerns.toxicities import unguarded
from .conduct import by_the_rule, warnings_about
from .guards import Step
from .rule import Rule


@dataclass(frozen=True)
class Reviewer:
    design: Rule
    is_live: bool
    guarded: Ints
    """(dose, 1): the toxicities that the last guard has already shown."""

    @classmethod
    def of(cls, design: Rule, situation: Situation) -> Self:
        case = Case(design, situation)
        unshown = [[unguarded(case, level).sum()] for level in range(len(design.doses))]
        return cls(design, situation.is_live, case.counted.ones - np.array(unshown))

    def waits_for(self, cause: Cause) -> bool:
        return self.is_live or cause in EVERYWHERE

    def found(self, batch: Batch, step: Step, arrived: int) -> dict[Cause, Flags]:
        """Per cause, the trials in which the outcomes of the latest rows have raised it."""
        design, goes_on = self.design, ~step.stop
        found: dict[Cause, Flags] = {"sentinel_toxicity": np.zeros(batch.trials, bool)}
        if design.sentinel_subjects:
            sentinels, _ = batch.first_at(batch.current, design.sentinel_subjects)
            found["sentinel_toxicity"] = (sentinels & (batch.outcomes[: batch.size] == 1))[-arrived:].any(
                axis=0
            )
        if step.doubted is not None:
            found["expansion_leads_lower"] = step.doubted & goes_on
        if design.counts_toxicities:
            found["last_guard"] = self._unguarded(batch, step).any(axis=0) & goes_on
            found["toxic_cohort"] = counts.rises_after_toxic_cohort(batch, step.level) & goes_on
        return found

    def _unguarded(self, batch: Batch, step: Step) -> Flags:
        whole, design = batch.with_expansion(), self.design
        return (
            counts.beyond_doubt(design, whole)
            & (whole.ones > self.guarded)
            & (design.all_levels <= step.level)
        )

    def in_words(self, batch: Batch, step: Step, trial: int, found: dict[Cause, Flags]) -> Decision:
        design, batch, step = self.design, batch.take([trial]), step.take([trial])
        raised = [
            RaisedReview(cause, 0, self._why(cause, batch, step)) for cause in found if found[cause][trial]
        ]
        reviews, details = (
            [each for each in raised if self.waits_for(each.cause)],
            wording.details_of(design, batch, step),
        )
        if reviews and step.level[0] >= 0:
            decision = wording.review(
                reviews, details, design, None if step.stop[0] else design.doses[step.level[0]]
            )
        else:
            decision = by_the_rule(design, batch, step, details)
        warnings = [wording.would_review(each) for each in raised if each not in reviews]
        warnings += warnings_about(design, batch.with_expansion(), decision)
        return decision.model_copy(update={"warnings": warnings})

    def _why(self, cause: Cause, batch: Batch, step: Step) -> str:
        if cause == "last_guard":
            return wording.last_guard(
                self.design, batch.with_expansion(), int(self._unguarded(batch, step).argmax())
            )
        if cause == "toxic_cohort":
            return wording.toxic_cohort(self.design, batch)
        if cause == "sentinel_toxicity":
            return wording.toxic_sentinel(self.design, int(batch.current[0]))
        return wording.EXPANSION_LEADS_LOWER
