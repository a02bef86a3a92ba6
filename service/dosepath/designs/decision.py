"""What a design answers."""

from typing import Any, Literal

from pydantic import BaseModel, Field
from pydantic.json_schema import SkipJsonSchema

from .phrases import capitalised

REVISION = 3
"""Of the rules. Raise it with any change that would alter a stored decision, and keep the old rules for
verification in `record.revisions`."""

Action = Literal["allocate", "wait", "stop"]
StopReason = Literal[
    "max_subjects",
    "max_subjects_per_dose",
    "stop_on_stay",
    "concluded",
    "overdose",
    "doses_closed",
    "futility",
    "no_admissible_dose",
    "trial_closed",
    "no_expansion_place",
]
Purpose = Literal["expansion", "backfill"]
"""Why a subject is outside the walk."""
WaitReason = Literal["pending", "paused", "approval", "review", "sentinel"]
Cause = Literal[
    "late_toxicity",
    "uncounted_toxicity",
    "misdosed_toxicity",
    "sentinel_toxicity",
    "toxic_expansion",
    "expansion_leads_lower",
    "last_guard",
    "toxic_cohort",
    "added_toxicity",
    "removed_toxicity",
    "repeated_report",
    "raising_correction",
    "overtaken",
    "amended",
    "imported_dose",
    "skipped_doses",
    "raised_by_toxicity",
    "repeated_request",
    "futility",
]
"""Of a review. They are stored, so they are added to and never changed."""


class Review(BaseModel):
    """Something that a person must look at before anyone else is dosed."""

    id: str = Field(description="A ruling above the proposed dose lists it in reviews.")
    cause: Cause
    sentence: str


class Plan(BaseModel):
    """Planned subjects per arm: `counts[0]` at the start, then the running total after each stretch."""

    counts: list[list[int]]
    posterior: list[float] | None = None
    """The posterior that the plan was adapted to, if it was."""


def _optional(description: str) -> Any:
    return Field(default=None, description=description, exclude_if=lambda value: value is None)


class Details(BaseModel):
    """The figures behind a decision. Those that the design does not use are left out."""

    rates: list[float | None] | None = _optional("Per dose, what the rule compares with the target.")
    barred_doses: list[float] | None = _optional("Doses barred as too toxic.")
    not_yet_allowed_doses: list[float] | None = _optional(
        "The barred doses, if none of them has an outcome yet: a model does not allow them so far."
    )
    target_probabilities: list[float] | None = _optional("Per dose, that its rate is within the interval.")
    overdose_probabilities: list[float] | None = _optional("Per dose, that its rate is above the interval.")
    desirabilities: list[float] | None = _optional("Per dose, that its utility is above the benchmark.")
    futile_doses: list[float] | None = _optional("Doses whose efficacy is probably below min_efficacy.")
    posterior: list[float] | None = _optional("Per scenario.")
    target_counts: list[int] | None = _optional("Per arm, for the whole trial.")
    probabilities: list[float] | None = _optional("Per arm, the chance that it had in this draw.")
    stop_reason: StopReason | None = _optional("Why the trial stops.")
    wait_reason: WaitReason | None = _optional("Why the trial waits.")
    proposed_dose: float | None = _optional("In a wait for approval or review: the dose to approve.")
    reviews: list[Review] | None = _optional("Every review that is open.")


class Decision(BaseModel):
    action: Action
    dose: float | None = Field(
        description="Null unless the action is allocate, you may see it, and any stratum is given."
    )
    reason: str
    details: Details
    revision: int | None = Field(default=None, description="Of the rules that made it. Null means 1.0.0's.")
    purpose: Literal["backfill"] | None = _optional("Set if the subject joins no cohort, and is backfilled.")
    warnings: list[str] = Field(default=[], description="What deserves a second look before anyone is dosed.")

    # What a trial must know to act on the decision. None of it is shown.
    new_plan: SkipJsonSchema[Plan | None] = Field(default=None, exclude=True)
    new_cohort: SkipJsonSchema[int | None] = Field(default=None, exclude=True)
    """The size of the cohort that the subject opens; None if they join the latest."""
    makes_up: SkipJsonSchema[int | None] = Field(default=None, exclude=True)
    """The sequence of the lost allocation that this one makes up for."""
    own_dose: SkipJsonSchema[float | None] = Field(default=None, exclude=True)
    """What the design gives with no person's say; None while it has no dose to give."""
    most_dose: SkipJsonSchema[float | None] = Field(default=None, exclude=True)
    """The dose given or proposed; and with neither, the most that the outcomes so far have cleared."""

    @classmethod
    def allocate(cls, dose: float | None, reason: str, details: Details, **consequences: Any) -> "Decision":
        return cls(
            action="allocate", dose=dose, reason=reason, details=details, revision=REVISION, **consequences
        )

    @classmethod
    def wait(
        cls, wait_reason: WaitReason, why: str, details: Details, proposed_dose: float | None = None
    ) -> "Decision":
        details = details.model_copy(update={"wait_reason": wait_reason, "proposed_dose": proposed_dose})
        return cls(action="wait", dose=None, reason=f"Wait: {why}.", details=details, revision=REVISION)

    @classmethod
    def review_futility(cls, why: str, remedy: str, details: Details) -> "Decision":
        """An Emax trial has no other review, and so only ever one."""
        review = Review(id="futility", cause="futility", sentence=f"{capitalised(why)}.")
        details = details.model_copy(update={"stop_reason": None, "reviews": [review]})
        return cls.wait("review", f"{why}. A statistician must {remedy}", details)

    @classmethod
    def stop(cls, stop_reason: StopReason, why: str, details: Details) -> "Decision":
        details = details.model_copy(update={"stop_reason": stop_reason})
        return cls(action="stop", dose=None, reason=f"Stop: {why}.", details=details, revision=REVISION)

    @property
    def needs_a_person(self) -> bool:
        return self.details.wait_reason in ("approval", "review")

    @property
    def offered_dose(self) -> float | None:
        """The dose that it allocates, or else the one that it proposes."""
        return self.details.proposed_dose if self.dose is None else self.dose

    def noting(self, note: str) -> "Decision":
        return self.model_copy(update={"reason": f"{self.reason} {note}"})
