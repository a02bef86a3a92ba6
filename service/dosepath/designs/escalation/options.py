"""The options that all escalation designs share."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import Field, field_validator, model_validator

from ...inputs.fields import AS_NUMBER, InnerProportion, InputError, Name, Number, Proportion
from ...inputs.options import Naming, option
from ...inputs.outcomes import is_missing, parse_binary
from ..base import Design, Subjects
from ..history import History, Observation, Roll, Situation
from ..phrases import counted, plural
from .overdose_control import OverdoseControl

OutcomeType = Literal["toxicity", "response"]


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
        "Maximum pending outcomes",
        "Enrolment waits while this many outcomes are pending. An expansion does not.",
        None,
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
        "The word for outcome 1 in sentences, such as DLT. If empty, the type of outcome, where that is "
        "given. Failing that, toxicity for a target below 0.5, and otherwise response.",
        None,
    )
    outcome_type: OutcomeType | None = option(
        "Type of outcome",
        "The safety reviews apply to a toxicity, and not to a response. If empty, it is response where "
        "there is no overdose control and the target is above 0.5, or is 0.5 with the outcome unnamed or "
        "named response. Otherwise it is toxicity. An amendment that leaves it empty keeps it.",
        None,
        choices={"toxicity": "Toxicity", "response": "Response"},
    )

    fixed_cohorts: ClassVar[bool] = False
    """The rule counts 1s and not rates, so it means nothing for a cohort of another size."""
    can_weigh: ClassVar[bool] = False
    """The rule has a form for partial follow-up."""
    weighing_naming: ClassVar[Naming | None] = None
    """What that form is known as."""
    only_toxicity: ClassVar[bool] = False
    """The rule itself treats outcome 1 as a harm, so that cannot be a response."""
    kept_by_amendments: ClassVar[tuple[str, ...]] = ("outcome_type",)
    """Their defaults follow other options, and must not change in a running trial unless someone says so."""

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

    @field_validator("outcome_type", mode="before")
    @classmethod
    def _refuse_response(cls, value: object) -> object:
        if value == "response" and cls.only_toxicity:
            raise InputError(
                f"Leave it out: in {cls.naming.short}, outcome 1 is always a toxicity. To find the dose "
                "with a given response rate, use a design such as biased_coin."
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
        stated_type = self.outcome_type
        self._fill("outcome_type", self._default_outcome_type())
        self._fill("outcome_name", stated_type or ("toxicity" if self.target < 0.5 else "response"))
        for name in ("cohort_size", "first_cohort_size"):
            if getattr(self, name) > self.max_subjects:
                raise InputError(f"Use a cohort of at most max_subjects, {self.max_subjects}.", name)
        if (self.sentinel_subjects or 0) > (smallest := min(self.cohort_size, self.first_cohort_size)):
            raise InputError(f"Use at most the size of a cohort, which is {smallest}.", "sentinel_subjects")
        return self

    def _fill(self, name: str, default: object) -> None:
        """Give an empty option its default, and remember that nobody stated it."""
        if getattr(self, name) is None:
            setattr(self, name, default)
            self.model_fields_set.discard(name)

    def _default_outcome_type(self) -> OutcomeType:
        is_median = self.target == 0.5 and self.outcome_name in (None, "response")
        is_harm = self.only_toxicity or self.controls_overdose
        return "response" if (self.target > 0.5 or is_median) and not is_harm else "toxicity"

    @property
    def counts_toxicities(self) -> bool:
        return self.outcome_type == "toxicity"

    @property
    def is_named_toxicity(self) -> bool:
        """The label reads as one. No rule goes by that."""
        return bool(re.search("(?i)toxic|dlt", self.outcome_name or ""))

    @property
    def answers_to_toxicity(self) -> bool:
        """A request or a file may call outcome 1 a toxicity.

        It always could where the name says so, even if the target makes it a response by default.
        """
        is_by_default = self._default_outcome_type() == "response"
        return self.counts_toxicities or (is_by_default and self.is_named_toxicity)

    @property
    def controls_overdose(self) -> bool:
        """It can eliminate a dose, by `overdose_control` or by a rule of its own."""
        return self.overdose_control is not None

    def amending(self, old: Design) -> Self:
        if not isinstance(old, type(self)):
            return self
        left_out = set(self.kept_by_amendments) - self.model_fields_set
        stated = self.model_dump(include=self.model_fields_set)
        if self.outcome_name == old.outcome_name:  # or a name that came from the target would follow the type
            stated["outcome_name"] = self.outcome_name
        return self.model_validate(stated | {name: getattr(old, name) for name in left_out})

    def amendment_warnings(self, old: Design, situation: Situation) -> list[str]:
        if self.counts_toxicities or not (isinstance(old, EscalationOptions) and old.counts_toxicities):
            return []
        return [
            "The amendment changes outcome_type from toxicity to response, which switches safety rules off: "
            "the reviews and the suspensions of expansions that only a toxicity sets off no longer apply."
        ]

    def history_warnings(self, observations: Sequence[Observation]) -> list[str]:
        """Some R packages write a pending subject as a 0 with a weight, and here a 0 is final."""
        window = self.assessment_days or 0
        early = sum(
            each.follow_up_days is not None
            and each.follow_up_days < window
            and not is_missing(each.outcome)
            and self.parse_outcome(each.outcome) == 0
            for each in observations
        )
        if not early:
            return []
        return [
            f"{counted(early)} {'has' if early == 1 else 'have'} the outcome 0 with follow_up_days short of "
            f"the window of {counted(window, 'day')}. A 0 counts as a whole window with no "
            f"{self.outcome_name}. For a subject who is still pending, give the outcome as null."
        ]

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
        if self.counts_toxicities and not self.controls_overdose:
            found.append(
                "There is no overdose control, so no dose is ever barred, however toxic it proves. "
                'Add "overdose_control": {"cutoff": 0.95, "min_subjects": 3} if the protocol allows.'
            )
        if self.is_named_toxicity and not self.counts_toxicities:
            found.append(
                f"The outcome is named {self.outcome_name}, but its type is response, so the safety reviews "
                'for toxicities do not apply. If it is a harm, use "outcome_type": "toxicity".'
            )
        if self.outcome_name == "response" and self.counts_toxicities:
            remedy = "" if self.only_toxicity else ', or use "outcome_type": "response" if it is a benefit'
            found.append(
                "The outcome is named response, but its type is toxicity, so the safety reviews apply to "
                f"it. Give it another outcome_name{remedy}."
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
