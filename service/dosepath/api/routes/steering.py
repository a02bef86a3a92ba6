from typing import Annotated, Any

from fastapi import Query, Response

from ...calls import steering
from ...calls.steering import (
    Amendment,
    DoseRuling,
    DryRun,
    NewAmendment,
    NewApproval,
    NewExpansion,
    NewOverride,
    NewSettings,
    Resumption,
    Ruling,
    SettingsChange,
    TrialChange,
)
from ...designs import EXAMPLES
from ..dependencies import Writing
from ..examples import examples, for_each
from ..guard import allow, guarded_router

router = guarded_router("/v1/trials/{trial_id}", "Steering")
_CHANGE: dict[str, Any] = {
    "status_code": 201,
    "response_model": TrialChange,
    "responses": {200: {"model": TrialChange, "description": "The trial was already so."}},
}
_WITH_DOSE = examples(example={"dose": 20, "reason": "Safety committee, second review."})
_EXPANSION = examples(example={"doses": [20, 40], "subjects_per_dose": 10, "reason": "Dose optimisation."})
_AMENDMENT = for_each(
    EXAMPLES,
    lambda design: {
        "design": design | {"max_subjects": design["max_subjects"] + 6},
        "reason": "Protocol version 2.",
    },
)
_SETTINGS = examples(example={"early_outcomes": "refuse", "reason": "Data management plan, version 2."})
_PLAIN = examples(example={"reason": "Safety committee, second review."})


@router.post("/approvals", **_CHANGE, openapi_extra=allow(steering.approve_cohort.roles))
def approve_cohort(call: Writing, trial_id: str, body: Annotated[NewApproval, _WITH_DOSE]) -> Response:
    """End a wait for approval or review. Another dose than the proposed one is treated as an override."""
    return steering.approve_cohort(call, trial_id, body).response()


@router.post("/overrides", **_CHANGE, openapi_extra=allow(steering.override_next_dose.roles))
def override_next_dose(call: Writing, trial_id: str, body: Annotated[NewOverride, _WITH_DOSE]) -> Response:
    """Choose the next cohort's dose. It ends a wait for approval or review, but not one for outcomes.

    A bar that comes later sets it aside, and a later toxicity that leads lower means review.
    """
    return steering.override_next_dose(call, trial_id, body).response()


@router.post("/cohort-closures", **_CHANGE, openapi_extra=allow(steering.close_cohort.roles))
def close_cohort(call: Writing, trial_id: str, body: Annotated[Ruling, _PLAIN]) -> Response:
    """End the open cohort with the subjects that it has."""
    return steering.close_cohort(call, trial_id, body).response()


@router.post("/expansions", **_CHANGE, openapi_extra=allow(steering.set_expansion.roles))
def set_expansion(call: Writing, trial_id: str, body: Annotated[NewExpansion, _EXPANSION]) -> Response:
    """Add places outside max_subjects. Allocations with `"purpose": "expansion"` take them."""
    return steering.set_expansion(call, trial_id, body).response()


@router.post(
    "/amendments",
    status_code=201,
    response_model=Amendment,
    responses={200: {"model": Amendment, "description": "A dry run, or the design that the trial has."}},
    openapi_extra=allow(steering.amend_design.roles),
)
def amend_design(
    call: Writing, trial_id: str, body: Annotated[NewAmendment, _AMENDMENT], query: Annotated[DryRun, Query()]
) -> Response:
    """Add doses, or change sizes, priors and options. The kind stays, and so does any dose that was given."""
    return steering.amend_design(call, trial_id, body, query).response()


@router.post("/dose-closures", **_CHANGE, openapi_extra=allow(steering.close_dose.roles))
def close_dose(call: Writing, trial_id: str, body: Annotated[DoseRuling, _WITH_DOSE]) -> Response:
    """Close an Emax arm, or an escalation dose and all above it."""
    return steering.close_dose(call, trial_id, body).response()


@router.post("/dose-reopenings", **_CHANGE, openapi_extra=allow(steering.reopen_dose.roles))
def reopen_dose(call: Writing, trial_id: str, body: Annotated[DoseRuling, _WITH_DOSE]) -> Response:
    return steering.reopen_dose(call, trial_id, body).response()


@router.post("/pause", **_CHANGE, openapi_extra=allow(steering.pause_trial.roles))
def pause_trial(call: Writing, trial_id: str, body: Annotated[Ruling, _PLAIN]) -> Response:
    return steering.pause_trial(call, trial_id, body).response()


@router.post("/resume", **_CHANGE, openapi_extra=allow(steering.resume_trial.roles))
def resume_trial(call: Writing, trial_id: str, body: Annotated[Resumption, _PLAIN]) -> Response:
    return steering.resume_trial(call, trial_id, body).response()


@router.post("/close", **_CHANGE, openapi_extra=allow(steering.close_trial.roles))
def close_trial(call: Writing, trial_id: str, body: Annotated[Ruling, _PLAIN]) -> Response:
    """End enrolment for good. Outcomes and corrections are still taken."""
    return steering.close_trial(call, trial_id, body).response()


@router.post(
    "/settings",
    status_code=201,
    response_model=SettingsChange,
    responses={200: {"model": SettingsChange, "description": "The trial was already so."}},
    openapi_extra=allow(steering.change_settings.roles),
)
def change_settings(call: Writing, trial_id: str, body: Annotated[NewSettings, _SETTINGS]) -> Response:
    """Settings say how reports are checked. They are no part of the design, and change no decision."""
    return steering.change_settings(call, trial_id, body).response()
