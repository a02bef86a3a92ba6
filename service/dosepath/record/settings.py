"""How a trial checks what is sent to it. Settings are no part of the design, and no decision reads them."""

from typing import Literal

from pydantic import ConfigDict, Field

from ..inputs.fields import Input

EarlyOutcomes = Literal["warn", "refuse"]


class TrialSettings(Input):
    model_config = ConfigDict(frozen=True)

    early_outcomes: EarlyOutcomes = Field(
        default="warn",
        description="With assessment_days: what becomes of a clean outcome before the window is over, and of "
        "more follow-up than has passed.",
    )
