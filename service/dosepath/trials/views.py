"""What answers about a trial look like. A field that the caller may not see is null; see `masking`."""

from typing import Literal

from pydantic import BaseModel, Field

from ..designs import AnyDesign, Decision
from ..record.deciding import Status
from ..record.settings import TrialSettings
from ..record.views import Allocation


class TrialSummary(BaseModel):
    id: str
    name: str
    blinded: bool
    status: Status | Literal["damaged"] = Field(
        description="stopped: the design says stop. closed: a person ended the trial. damaged: its record "
        "fails verification, and the fields that come from it are null."
    )
    created_at: str
    kind: str | None = None
    max_subjects: int | None = None
    subjects: int | None = Field(default=None, description="Allocated and not voided.")
    pending: int | None = Field(default=None, description="Lack their outcome, or in boin12 either outcome.")
    report_path: str | None = Field(
        default=None, description="Open it in a browser, which asks for your key."
    )


class ExpansionView(BaseModel):
    dose: float
    subjects: int = Field(description="The places that it has been given in all.")
    places_left: int
    suspended: str | None = Field(default=None, description="Why it takes nobody until it is set again.")


class TrialView(TrialSummary):
    design: AnyDesign | None = None
    doses: list[float] | None = None
    dose_unit: str | None = None
    strata: list[str] | None = None
    closed_doses: list[float] | None = None
    expansions: list[ExpansionView] | None = None
    settings: TrialSettings = TrialSettings()
    warnings: list[str] = []


class DifferingDecision(BaseModel):
    subject_id: str
    sequence: int
    dose: float = Field(description="What was allocated.")
    instead: Decision


class SubjectChange(BaseModel):
    subject_id: str
    value: float | None = Field(description="The subject's outcome now; with that endpoint, their efficacy.")
    event: int | None = Field(description="Its number in the audit trail; null if nothing changed.")
    allocation: Allocation
    differing_decisions: list[DifferingDecision] | None = Field(
        default=None, description="After a correction: the past decisions that would have differed."
    )
    warnings: list[str] = []
