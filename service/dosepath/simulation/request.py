"""What to simulate."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from ..designs import AnyDesign, Design, Situation
from ..designs.base import CONFIDENCE_LEVEL, MAX_SUBJECTS, STORED, ConfidenceLevel, Subjects
from ..designs.emax.design import EmaxDesign
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.estimators import EstimatorName
from ..designs.history import Observation
from ..inputs.fields import AS_NUMBER, AS_PROPORTION, AS_WHOLE, Input, InputError, Name
from .calendar import Calendar, Dropout
from .checks import EmaxEstimatorName, check_request
from .limits import MAX_REPLICATES
from .trial_state import TrialState
from .truths import Truth

Replicates = Annotated[int, Field(ge=2, le=MAX_REPLICATES), AS_WHOLE]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
OutcomeLag = Annotated[int, Field(ge=0, le=10_000), AS_WHOLE]
Alpha = Annotated[float, Field(ge=0.001, le=0.3), AS_PROPORTION]
Estimator = Literal[EstimatorName, EmaxEstimatorName]


class NamedDesign(Input):
    name: Name
    design: AnyDesign
    estimator: Estimator | None = Field(None, description="In place of the request's, for this design.")


class PastSubject(Observation):
    evaluable: bool = Field(True, description="False for a dropout, whose outcome is never simulated.")


class TrendTestOptions(Input):
    alpha: Alpha = Field(0.025, description="One-sided.")


class SimulationOptions(Input):
    """All of a request but the designs and the history, which a live trial supplies."""

    model_config = ConfigDict(validate_by_name=True)

    name: Name | None = None
    truths: list[Truth] = Field(min_length=1, max_length=200)
    replicates: Replicates = 5000
    seed: Seed = 1
    outcome_lag: OutcomeLag = Field(0, description="The subjects enrolled before an outcome is known.")
    dropout: Dropout = Field(
        0, description="The chance that a subject never has an outcome, whatever their dose."
    )
    not_evaluable_share: Dropout | None = Field(
        None, alias="not_evaluable", exclude=True, description="Another name for dropout."
    )
    calendar: Calendar | None = Field(
        None, description="Run escalation designs in time, for their duration. They need assessment_days."
    )
    estimator: Estimator = Field(
        "weighted_mean", description="Emax designs use least_squares unless this is bayes."
    )
    checkpoints: list[Subjects] = Field(
        default_factory=list, max_length=50, description="Sample sizes at which to apply the estimator too."
    )
    confidence_level: ConfidenceLevel = CONFIDENCE_LEVEL
    trend_test: TrendTestOptions | None = Field(
        None, description="For Emax designs: also report how often the test for a trend rejects."
    )
    worthwhile_gain: Annotated[float, Field(ge=0, le=1000), AS_NUMBER] = Field(
        10, description="In percent: the gain for which adapting is worth the trouble."
    )

    @model_validator(mode="after")
    def _merge_dropout(self) -> Self:
        in_calendar = self.calendar.not_evaluable if self.calendar else None
        stated = self.dropout or None
        for share, path in ((self.not_evaluable_share, ()), (in_calendar, ("calendar",))):
            if share is not None and stated not in (None, share):
                detail = (
                    f"dropout and not_evaluable are one share, already given as {stated:g}. Give it once."
                )
                raise InputError(detail, *path, "not_evaluable")
            stated = stated if share is None else share
        self.dropout = stated or self.dropout
        return self


class SimulationRequest(SimulationOptions):
    designs: list[NamedDesign] = Field(min_length=1, max_length=20)
    history: list[PastSubject] = Field(
        default_factory=list,
        max_length=MAX_SUBJECTS,
        fail_fast=True,
        description="The subjects so far, in order of enrolment. Every run goes on from them.",
    )
    trial: SkipJsonSchema[TrialState | None] = None
    """In place of `history`. Only the service sets it."""

    @classmethod
    def from_stored(cls, text: str) -> Self:
        """A job's request, whose designs mean what they did when it was submitted."""
        return cls.model_validate_json(text, context=STORED)

    @property
    def is_emax(self) -> bool:
        return isinstance(self.designs[0].design, EmaxDesign)

    @property
    def subjects_so_far(self) -> int:
        return len(self.trial.levels if self.trial else self.history)

    @property
    def spare_rows(self) -> int:
        """At least the subjects so far who are beyond max_subjects."""
        return self.subjects_so_far if self.trial else sum(bool(each.purpose) for each in self.history)

    def estimator_of(self, named: NamedDesign) -> Estimator:
        if self.is_emax:
            return "bayes" if (named.estimator or self.estimator) == "bayes" else "least_squares"
        return named.estimator or self.estimator

    def situation(self, design: Design) -> Situation | None:
        """Where every run of the design begins, unless that is the beginning."""
        if self.trial or not self.history:
            return self.trial.situation() if self.trial else None
        history, evaluable = design.read_history(self.history), [each.evaluable for each in self.history]
        if all(evaluable):
            return Situation(history)
        counted = design.history_of(history.levels, history.outcomes, np.array(evaluable), history.roll)
        return Situation(replace(counted, strata=history.strata))

    def not_evaluable(self, design: Design) -> list[int]:
        """The levels of the subjects so far who are not evaluable."""
        if self.trial:
            return self.trial.uncounted_levels
        return [design.level_of(each.dose) for each in self.history if not each.evaluable]

    def most_arrivals(self, design: Design) -> float:
        """About how many come in one run on a calendar, if it waits out every subject's window."""
        assert self.calendar and isinstance(design, EscalationDesign) and design.assessment_days
        window = design.assessment_days
        window = max(window, self.calendar.efficacy_days or 0) if design.needs_efficacy else window
        per_subject = 1 + window / self.calendar.days_between_subjects
        return design.max_subjects * per_subject / (1 - self.dropout)

    def lost_outcomes(self) -> list[int]:
        """The rows of an Emax history that will never have an outcome."""
        if self.trial:
            return self.trial.lost_outcomes
        return [row for row, each in enumerate(self.history) if not each.evaluable]

    def warnings(self) -> list[str]:
        walks = {each.name: each.design for each in self.designs if isinstance(each.design, EscalationDesign)}
        found = [
            f"{name}: With outcome_lag some outcome is always pending, and a held dose never goes up."
            for name, design in walks.items()
            if design.while_pending == "hold" and self.outcome_lag and not design.max_pending
        ]
        found += [
            f"{name}: Without a calendar nobody has partial follow-up, so weigh acts as if each cohort's "
            'outcomes came at once. Add "calendar": {"days_between_subjects": 15}, with your own accrual.'
            for name, design in walks.items()
            if design.weighs and not self.calendar
        ]
        found += [
            f"{name}: Without a calendar nobody arrives while a cohort is pending, so nobody is backfilled. "
            'Add "calendar": {"days_between_subjects": 10}, with your own accrual.'
            for name, design in walks.items()
            if design.backfills and not self.calendar
        ]
        found += [f"{each.name}: {warning}" for each in self.designs for warning in each.design.warnings()]
        if self.trial and self.trial.rulings.expansions:
            found.append("Subjects who are in an expansion count, and no more are added to one.")
        if len({design.target for design in walks.values()}) > 1:
            found.append("The designs have different targets, so their errors are about different doses.")
        return found

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.checkpoints = sorted(set(self.checkpoints))
        check_request(self)
        return self
