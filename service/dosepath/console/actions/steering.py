"""What a statistician records of a committee's decisions."""

from collections.abc import Callable, Iterator

from ...calls import steering
from ...calls.standing import Standing
from ...designs.phrases import counted, with_unit
from ...record.views import Allocation
from .action import REASON, Action, Field, Fields
from .doses import dose_choices, open_doses


def _ruling(trial: Standing, label: str, dose: float | None = None) -> Iterator[Field]:
    choices = dose_choices(trial, open_doses(trial))
    yield Field("dose", label, "radios", choices=choices, value="" if dose is None else repr(dose))
    if trial.walk and trial.walk.details.barred_doses:
        advice = "Needed only for such a dose. It covers one subject, unless you give the cohort a size."
        yield Field("acknowledge_bar", "Give this dose although the design bars it", "checkbox", advice)
    if trial.has_free_cohorts:
        advice = "Leave it empty for the design's own."
        yield Field("cohort_size", "Size of the cohort", "number", advice, optional=True, unit="subjects")
    if reviews := trial.walk and trial.walk.details.reviews:
        advice = "For a dose above the proposed one, tick each that the committee has seen."
        seen = {each.id: each.sentence for each in reviews}
        yield Field("reviews", "Open reviews", "checks", advice, seen, optional=True)


def _override(trial: Standing, subject: Allocation | None) -> Iterator[Field]:
    yield from _ruling(trial, "Next dose")
    if places := trial.places_left:
        left = counted(places, "place")
        choices = {
            "open": f"The next subject. At the open cohort's dose, it covers only its {left} left",
            "next": "The next cohort, once the open one has been filled",
        }
        yield Field("cohort", "It is for", "radios", choices=choices)
    yield REASON


def _approval(trial: Standing, subject: Allocation | None) -> Iterator[Field]:
    if trial.is_open and trial.walk and (proposed := trial.walk.details.proposed_dose) is not None:
        yield from _ruling(trial, "Dose that is approved", proposed)
    yield REASON


def _expansion(trial: Standing, subject: Allocation | None) -> Iterator[Field]:
    choices = dose_choices(trial, trial.view.doses or ())
    for each in trial.view.expansions or ():
        state = ", and is suspended" if each.suspended else ""
        choices[repr(each.dose)] += f" (has {each.subjects} places, with {each.places_left} left{state})"
    advice = "Each must be open and unbarred, and have a completed cohort with every outcome known."
    yield Field("doses", "Doses", "checks", advice, choices)
    advice = "In all, counting those already in the expansion. Enter 0 to end it."
    yield Field("subjects_per_dose", "Places at each dose", "number", advice)
    yield REASON


def _one_of(doses: Callable[[Standing], list[float]]) -> Fields:
    def fields(trial: Standing, subject: Allocation | None) -> list[Field]:
        choices = {repr(dose): with_unit(dose, trial.view.dose_unit) for dose in doses(trial)}
        return [Field("dose", "Dose", "radios", choices=choices), REASON]

    return fields


def _settings(trial: Standing, subject: Allocation | None) -> Iterator[Field]:
    choices = {"refuse": "Refuse them", "warn": "Take them, with a warning"}
    advice = "A clean outcome before the assessment window is over, or more follow-up than has passed."
    now = trial.view.settings.early_outcomes
    yield Field("early_outcomes", "Reports that come too early", "radios", advice, choices, now)
    yield REASON


SETTINGS = Action(
    "Change the settings",
    "How reports are checked when they come in. Settings are no part of the design.",
    "The settings are changed",
    steering.change_settings,
    steering.NewSettings,
    _settings,
    lambda trial: trial.takes_follow_up,
)

RULING = {
    "approve": Action(
        "Record the approval",
        "The committee's decision to go on. The audit trail keeps it with the data as they now stand.",
        "The approval is recorded",
        steering.approve_cohort,
        steering.NewApproval,
        _approval,
        lambda trial: trial.needs_a_person and (trial.is_open or trial.report.decision.details.reviews),
    ),
    "override": Action(
        "Choose the next dose",
        "Overrides the design for the next cohort, or for one subject where there are no cohorts.",
        "The next dose is chosen",
        steering.override_next_dose,
        steering.NewOverride,
        _override,
        lambda trial: trial.is_open and open_doses(trial),
    ),
    "cancel-override": Action(
        "Cancel the chosen dose",
        "Takes back an override or approval that no subject has used yet.",
        "The chosen dose is cancelled",
        steering.override_next_dose,
        steering.NewOverride,
        applies=lambda trial: trial.is_open and trial.chosen_dose is not None,
        fixed={"dose": None},
    ),
    "close-cohort": Action(
        "End the cohort early",
        "The dose is judged on the subjects that the cohort has.",
        "The cohort is ended",
        steering.close_cohort,
        steering.Ruling,
        applies=lambda trial: trial.is_open and trial.has_partial_cohort,
    ),
    "expand": Action(
        "Set an expansion",
        "Gives cleared doses further places, beyond the trial's planned subjects.",
        "The expansion is set",
        steering.set_expansion,
        steering.NewExpansion,
        _expansion,
        lambda trial: trial.is_open and trial.escalates and trial.has_subjects,
    ),
}

HALTING = {
    "pause": Action(
        "Pause enrolment",
        "Nobody is enrolled until it is resumed. Outcomes are still taken.",
        "Enrolment is paused",
        steering.pause_trial,
        steering.Ruling,
        applies=lambda trial: trial.is_open and trial.view.status != "paused",
        is_urgent=True,
    ),
    "resume": Action(
        "Resume enrolment",
        "Ends the pause. A stop that the design has called for stays.",
        "Enrolment is resumed",
        steering.resume_trial,
        steering.Resumption,
        applies=lambda trial: trial.view.status == "paused",
        fixed={"lift_stop": False},
    ),
    "lift-stop": Action(
        "Lift the stop",
        "Ends a stop for overdose or futility, and any pause. The design decides afresh, and may stop again.",
        "The stop is lifted",
        steering.resume_trial,
        steering.Resumption,
        applies=lambda trial: trial.is_open and trial.has_lasting_stop,
        fixed={"lift_stop": True},
        is_grave=True,
    ),
    "close-dose": Action(
        "Close a dose",
        "Nobody more is allocated to it. In an escalation, every dose above it closes too.",
        "The dose is closed",
        steering.close_dose,
        steering.DoseRuling,
        _one_of(open_doses),
        lambda trial: trial.is_open and open_doses(trial),
    ),
    "reopen-dose": Action(
        "Reopen a dose",
        "The design may use it again.",
        "The dose is reopened",
        steering.reopen_dose,
        steering.DoseRuling,
        _one_of(lambda trial: trial.reopenable_doses),
        lambda trial: trial.is_open and trial.reopenable_doses,
    ),
    "close": Action(
        "Close the trial",
        "Ends enrolment for good. Outcomes and corrections are still taken.",
        "The trial is closed",
        steering.close_trial,
        steering.Ruling,
        applies=lambda trial: trial.is_open,
        is_grave=True,
    ),
}
