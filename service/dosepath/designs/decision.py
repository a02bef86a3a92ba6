"""What a design answers."""

from typing import Literal

from pydantic import BaseModel, Field

from .history import Plan

Action = Literal["allocate", "wait", "stop"]
StopReason = Literal["max_subjects", "max_subjects_per_dose", "overdose", "doses_closed", "futility"]


class Details(BaseModel):
    """The figures behind a decision. Those that the design does not use are null."""

    rates: list[float | None] | None = Field(None, description="Per dose, what is compared with the target.")
    barred_doses: list[float] | None = Field(None, description="Doses barred as too toxic.")
    posterior: list[float] | None = Field(None, description="Per scenario.")
    target_counts: list[int] | None = Field(None, description="Per arm, for the whole trial.")
    stop_reason: StopReason | None = None


class Decision(BaseModel):
    action: Action
    dose: float | None = Field(description="Null unless the action is allocate and you may see it.")
    reason: str
    details: Details
    new_plan: Plan | None = Field(None, exclude=True)
    """The plan that a trial must store if it acts on this decision."""

    @classmethod
    def stop(cls, stop_reason: StopReason, why: str, details: Details) -> "Decision":
        details = details.model_copy(update={"stop_reason": stop_reason})
        return cls(action="stop", dose=None, reason=f"Stop: {why}.", details=details)
