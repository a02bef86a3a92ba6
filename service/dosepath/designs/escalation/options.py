"""The options that all escalation designs share."""

import re
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import Field, field_validator, model_validator

from ...inputs.fields import AS_NUMBER, InnerProportion, InputError, Name, Number, Proportion
from ...inputs.options import Naming, option
from ...inputs.outcomes import parse_binary
from ..base import Design, Subjects
from ..history import History, Roll
from ..phrases import counted, plural
from .overdose_control import OverdoseControl


class EscalationOptions(Design):
    target: InnerProportion = option(
        "Target toxicity rate",
        "The share of subjects with a toxicity at the dose that you seek, such as 0.3 for 30%.",
        common=True,
    )
    start_dose: Number | None = option(
        "Starting dose", "The first cohort's dose. If empty, the lowest.", None, unit="dose"
    )
    cohort_size: Subjects = option(
        "Cohort size", "The subjects who get a dose before the next decision.", 1, common=True
    )
    first_cohort_size: Subjects | None = option(
        "Size of the first cohort", "If empty, the same as the other cohorts.", None
    )
    max_subjects_per_dose: Subjects | None = option(
        "Maximum subjects at a dose", "The trial stops when the next dose already has this many.", None
    )
    overdose_control: OverdoseControl | None = option(
        "Overdose control",
        "Bars a dose, and all above it, once its rate is probably above the target. If the lowest is "
        "barred, the trial stops.",
        None,
        common=True,
    )
    titration: bool = option(
        "Accelerated titration", "One subject a dose, until the first toxicity or the highest dose.", False
    )
    stop_on_stay: Subjects | None = option(
        "Subjects at a dose to stop early",
        "Stop and select a dose when the design would stay at one that has this many subjects.",
        None,
    )
    assessment_days: Annotated[float, Field(gt=0, le=3650), AS_NUMBER] | None = option(
        "Assessment window",
        "The days after the dose in which a toxicity counts, such as the DLT period.",
        None,
        unit="days",
    )
    while_pending: Literal["wait", "hold", "weigh"] = option(
        "While outcomes are pending",
        "What the next subject gets while earlier ones are still being assessed. Weighing, as in "
        "TITE-BOIN and TITE-CRM, needs an assessment window.",
        "wait",
        choices={
            "wait": "Wait for the outcomes",
            "hold": "Go on enrolling, without escalating",
            "weigh": "Weigh pending subjects by their follow-up (TITE)",
        },
    )
    max_pending_share: Proportion = option(
        "Largest share pending",
        "Do not escalate while more than this share of the subjects at the current dose are pending.",
        0.5,
        only_with={"while_pending": "weigh"},
    )
    min_follow_up_share: Proportion = option(
        "Least follow-up to escalate",
        "Escalate only once every pending subject at the dose has completed this share of the window.",
        0,
        only_with={"while_pending": "weigh"},
    )
    max_pending: Subjects | None = option(
        "Maximum pending outcomes", "Enrolment waits while this many outcomes are pending.", None
    )
    sentinel_subjects: Subjects | None = option(
        "Sentinel subjects",
        "At a new dose, the rest of the cohort waits for the outcomes of this many.",
        None,
    )
    sentinel_days: Annotated[float, Field(gt=0), AS_NUMBER] | None = option(
        "Sentinel observation period",
        "A sentinel releases the cohort after this many days without a toxicity. If empty, only their "
        "outcome does.",
        None,
        unit="days",
    )
    approval: Literal["none", "escalation", "cohort"] = option(
        "Committee approval",
        "When enrolment waits for the safety committee's decision to be recorded.",
        "none",
        choices={
            "none": "Not required",
            "escalation": "Before each escalation",
            "cohort": "Before each cohort after the first",
        },
    )
    outcome_name: Name | None = option(
        "Name of the outcome",
        "The word for outcome 1 in sentences, such as DLT. If empty, toxicity for a target below 0.5, and "
        "otherwise response.",
        None,
    )
    outcome_type: Literal["toxicity", "response"] | None = option(
        "What outcome 1 means",
        "A toxicity can make the trial wait for review, and a response does not. If empty, response for a "
        "target of 0.5 or more with no overdose control, and otherwise toxicity.",
        None,
        choices={"toxicity": "A toxicity, such as a DLT", "response": "A response"},
    )

    fixed_cohorts: ClassVar[bool] = False
    """The rule counts 1s and not rates, so it means nothing for a cohort of another size."""
    can_weigh: ClassVar[bool] = False
    """The rule has a form for partial follow-up."""
    weighing_naming: ClassVar[Naming | None] = None
    """What that form is known as."""

    @classmethod
    def refused_choices(cls, name: str) -> set[str]:
        return {"weigh"} if name == "while_pending" and not cls.can_weigh else set()

    @field_validator("while_pending", mode="before")
    @classmethod
    def _refuse_to_weigh(cls, value: object) -> object:
        if value == "weigh" and not cls.can_weigh:
            (kind,) = get_args(cls.model_fields["kind"].annotation)
            raise InputError(
                f"{kind} cannot weigh pending subjects. Use wait, or a design that can, as boin."
            )
        return value

    @model_validator(mode="after")
    def _check_time(self) -> Self:
        if self.assessment_days is None and (self.weighs or self.sentinel_days):
            needs = "weigh" if self.weighs else "sentinel_days"
            raise InputError(f"Add it: {needs} measures follow-up against this window.", "assessment_days")
        if self.sentinel_days and not self.sentinel_subjects:
            raise InputError("Add it, or leave sentinel_days out.", "sentinel_subjects")
        if self.assessment_days and (self.sentinel_days or 0) > self.assessment_days:
            raise InputError(f"Use at most assessment_days, {self.assessment_days:g}.", "sentinel_days")
        for name in ("max_pending_share", "min_follow_up_share"):
            if not self.weighs and getattr(self, name) != EscalationOptions.model_fields[name].default:
                raise InputError('Leave it out, or add "while_pending": "weigh".', name)
        return self

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        self.start_dose = self.doses[self.start_level]
        self.first_cohort_size = self.first_cohort_size or self.cohort_size
        self.outcome_type = self.outcome_type or self._default_outcome_type()
        self.outcome_name = self.outcome_name or ("toxicity" if self.target < 0.5 else "response")
        for name in ("cohort_size", "first_cohort_size"):
            if getattr(self, name) > self.max_subjects:
                raise InputError(f"Use a cohort of at most max_subjects, {self.max_subjects}.", name)
        if (self.sentinel_subjects or 0) > (smallest := min(self.cohort_size, self.first_cohort_size)):
            raise InputError(f"Use at most the size of a cohort, which is {smallest}.", "sentinel_subjects")
        return self

    def _default_outcome_type(self) -> Literal["toxicity", "response"]:
        is_median = self.target == 0.5 and self.outcome_name in (None, "response")
        return (
            "response" if self.overdose_control is None and (self.target > 0.5 or is_median) else "toxicity"
        )

    @property
    def counts_toxicities(self) -> bool:
        return self.outcome_type == "toxicity"

    @cached_property
    def start_level(self) -> int:
        return 0 if self.start_dose is None else self.level_of(self.start_dose, "start_dose")

    @property
    def weighs(self) -> bool:
        return self.while_pending == "weigh"

    @property
    def known_as(self) -> Naming:
        return (self.weighs and self.weighing_naming) or super().known_as

    def in_own_terms(self, label: str) -> str:
        return re.sub(r"(?<=^Target )(toxicity|response)", lambda _: self.outcome_name or "", label)

    def require_follow_up(self, *path: str | int) -> None:
        if self.assessment_days is None:
            detail = (
                "Follow-up is measured against a window. Add assessment_days to the design, or leave it out."
            )
            raise InputError(detail, *path)

    def size_of_cohort(self, subjects_before: int) -> int:
        return self.cohort_size if subjects_before else self.first_cohort_size or self.cohort_size

    def require_free_cohort_size(self, *path: str | int) -> None:
        if self.fixed_cohorts:
            detail = (
                f"{self.kind} needs cohorts of exactly {self.cohort_size}. Use boin for cohorts that vary."
            )
            raise InputError(detail, *path)

    def parse_outcome(self, value: object) -> float:
        return parse_binary(value)

    def history_of(
        self, levels: np.ndarray, outcomes: np.ndarray, evaluable: np.ndarray, roll: Roll | None = None
    ) -> History:
        """A subject who is not evaluable is left out, and so replaced."""
        return History(levels, outcomes, roll=roll).only(evaluable)

    def unavailable(self, closed: frozenset[int]) -> frozenset[int]:
        """A closed dose closes all above it, as the walk may not skip a level."""
        return frozenset(range(min(closed, default=len(self.doses)), len(self.doses)))

    def warnings(self) -> list[str]:
        found = []
        if self.target < 0.5 and self.overdose_control is None:
            found.append(
                "There is no overdose control, so no dose is ever barred, however toxic it proves. "
                'Add "overdose_control": {"cutoff": 0.95, "min_subjects": 3} if the protocol allows.'
            )
        if self.max_pending_share > 0.5 and not self.min_follow_up_share:
            found.append(
                "With max_pending_share above a half, the dose can go up on very little follow-up. Add "
                "min_follow_up_share."
            )
        if self.while_pending == "hold" and self.max_pending is None:
            found.append(
                "With hold and no max_pending, any number of subjects can get a dose before one outcome "
                "is known there. Add max_pending."
            )
        return found

    @property
    def outcomes_name(self) -> str:
        return plural(self.outcome_name or "")

    @property
    def an_outcome(self) -> str:
        """Such as "a toxicity"."""
        name = self.outcome_name or ""
        return f"{'an' if name[:1].lower() in 'aeiou' else 'a'} {name}"

    def tally(self, ones: int, subjects: int, which: str = "") -> str:
        """For example "1 of the last 2 subjects had a toxicity", where `which` is "the last "."""
        if subjects == 1 and which:
            return f"{which}subject had {self.an_outcome if ones else f'no {self.outcome_name}'}"
        return f"{ones} of {which}{counted(subjects)} had {self.an_outcome}"
