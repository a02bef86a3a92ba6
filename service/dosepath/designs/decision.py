"""What a design answers."""

from typing import Any, Literal

from pydantic import BaseModel, Field
from pydantic.json_schema import SkipJsonSchema

from .history import Plan

Action = Literal["allocate", "wait", "stop"]
StopReason = Literal[
    "max_subjects", "max_subjects_per_dose", "overdose", "doses_closed", "futility", "trial_closed"
]


def _optional(description: str) -> Any:
    return Field(default=None, description=description, exclude_if=lambda value: value is None)


class Details(BaseModel):
    """The figures behind a decision. Those that the design does not use are left out."""

    rates: list[float | None] | None = _optional("Per dose, what the rule compares with the target.")
    barred_doses: list[float] | None = _optional("Doses barred as too toxic.")
    posterior: list[float] | None = _optional("Per scenario.")
    target_counts: list[int] | None = _optional("Per arm, for the whole trial.")
    stop_reason: StopReason | None = _optional("Why the trial stops.")


class Decision(BaseModel):
    action: Action
    dose: float | None = Field(description="Null unless the action is allocate and you may see it.")
    reason: str
    details: Details
    new_plan: SkipJsonSchema[Plan | None] = Field(default=None, exclude=True)
    """The plan that a trial must store if it acts on this decision."""

    @classmethod
    def stop(cls, stop_reason: StopReason, why: str, details: Details) -> "Decision":
        details = details.model_copy(update={"stop_reason": stop_reason})
        return cls(action="stop", dose=None, reason=f"Stop: {why}.", details=details)
