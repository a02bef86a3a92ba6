"""Enrolling a subject, and recording and correcting what is known of them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...access.roles import UNBLINDED
from ...calls import corrections, enrolment
from ...calls.standing import Standing
from ...designs.phrases import capitalised, with_unit
from ...record.views import Allocation
from ...trials.views import SubjectChange
from .action import REASON, Action, Field

SUBJECT = Field("subject_id", "Subject id", help="Capitals and leading zeros matter.")
_CORRECTION = replace(REASON, label="Reason for the correction")


def outcome_choices(trial: Standing) -> dict[str, str]:
    """Empty where the outcome is a measurement."""
    if not trial.escalates:
        return {}
    if name := trial.outcome_name:
        return {"0": f"No {name}", "1": capitalised(name)}
    return {"0": "No (0)", "1": "Yes (1)"}


def _stratum(trial: Standing) -> Field:
    return Field("stratum", "Stratum", "radios", choices={name: name for name in trial.view.strata or ()})


def _enrolment(trial: Standing, subject: Allocation | None) -> Iterator[Field]:
    yield SUBJECT
    yield Field("site", "Site", optional=True)
    if trial.view.strata:
        yield _stratum(trial)
    if trial.may_take_expansion:
        choices = {"": "The main part of the trial", "expansion": "An expansion"}
        if trial.report.decision.action != "allocate":
            del choices[""]
        yield Field("purpose", "The subject joins", "radios", choices=choices, value=next(iter(choices)))


def _may_report_early(trial: Standing) -> bool:
    refuses = trial.takes_follow_up and trial.view.settings.early_outcomes == "refuse"
    return refuses and trial.role in UNBLINDED


def _outcome(trial: Standing, subject: Allocation | None) -> Iterator[Field]:
    yield SUBJECT
    if choices := outcome_choices(trial):
        advice = "While the subject is still being watched, record follow-up instead."
        yield Field("value", "Outcome", "radios", advice if trial.takes_follow_up else "", choices)
    else:
        yield Field("value", "Outcome", "number", "The measured value, with a point for decimals.")
    if subject and subject.outcome is not None:
        yield _CORRECTION
    elif not choices:
        yield replace(REASON, help="Needed only if it looks like a code for a missing value.", optional=True)
    elif _may_report_early(trial):
        yield replace(
            REASON, help="Needed only for a clean outcome before the window is over.", optional=True
        )


def _efficacy(trial: Standing, subject: Allocation | None) -> Iterator[Field]:
    yield SUBJECT
    yield Field("value", "Efficacy", "radios", choices={"0": "No response", "1": "Response"})
    if subject and subject.efficacy is not None:
        yield _CORRECTION


def _follow_up(trial: Standing, subject: Allocation | None) -> Iterator[Field]:
    yield SUBJECT
    known = f"Days since the dose for which they are known to have had no {trial.outcome_name or 'event'}."
    yield Field("days", "Follow-up", "number", known, unit="days")
    if _may_report_early(trial):
        advice = "Needed only for fewer days than before, or for more than have passed."
        yield replace(REASON, help=advice, optional=True)
    elif subject and subject.follow_up_days:
        yield replace(REASON, help="Needed only for fewer days than before.", optional=True)


def _may_be_followed(subject: Allocation) -> bool:
    """Follow-up also confirms a clean outcome that was warned of as early."""
    is_in_doubt = subject.outcome == 0 and subject.warnings
    return bool(not subject.voided and (subject.outcome is None or subject.follow_up_days or is_in_doubt))


def _dose_given(trial: Standing, subject: Allocation | None) -> Iterator[Field]:
    unit = trial.view.dose_unit
    choices = {"": "As itself"} | {
        repr(dose): f"As {with_unit(dose, unit)}" for dose in trial.view.doses or ()
    }
    yield SUBJECT
    yield Field("dose", "Dose really given", "number", unit=unit or "")
    advice = "If the design has no such dose, choose the one of its doses that stands for it."
    yield Field("counts_as", "It counts", "select", advice, choices)
    yield REASON


def _reasoned(trial: Standing, subject: Allocation | None) -> list[Field]:
    return [SUBJECT, REASON]


_REALLOCATION = Field(
    "allow_reallocation",
    "This subject id may be enrolled again",
    "checkbox",
    "Otherwise it is refused from now on.",
)
_on_subject = partial(
    Action, answer=SubjectChange, fields=_reasoned, suits=lambda subject: not subject.voided
)

ENROL = Action(
    "Enrol a subject",
    "The subject gets their allocation once you have confirmed who they are.",
    "The subject is enrolled",
    enrolment.allocate_subject,
    enrolment.NewAllocation,
    _enrolment,
    lambda trial: trial.report.decision.action == "allocate" or trial.may_take_expansion,
    answer=Allocation,
    previews=False,
)

RECORDING = {
    "outcome": _on_subject(
        "Record an outcome",
        "Record it once it is known. Another value for the same subject is a correction, and needs a reason.",
        "The outcome is recorded",
        corrections.record_outcome,
        corrections.NewOutcome,
        fields=_outcome,
        applies=lambda trial: trial.has_subjects,
    ),
    "efficacy": _on_subject(
        "Record efficacy",
        "Whether the subject responded to the treatment. It is kept apart from their outcome.",
        "The efficacy is recorded",
        corrections.record_outcome,
        corrections.NewOutcome,
        fields=_efficacy,
        applies=lambda trial: trial.has_subjects and trial.escalates,
        fixed={"endpoint": "efficacy"},
    ),
    "follow-up": _on_subject(
        "Record follow-up",
        "For a subject who is still being watched. Only days that are reported count.",
        "The follow-up is recorded",
        corrections.record_follow_up,
        corrections.NewFollowUp,
        fields=_follow_up,
        applies=lambda trial: trial.has_subjects and trial.takes_follow_up,
        suits=_may_be_followed,
    ),
}

CORRECTING = {
    "withdraw-outcome": _on_subject(
        "Withdraw the outcome",
        "For an outcome that was entered for the wrong subject. It becomes pending again.",
        "The outcome is withdrawn",
        corrections.withdraw_outcome,
        corrections.Withdrawal,
        suits=lambda subject: not subject.voided and subject.outcome is not None,
    ),
    "withdraw-efficacy": _on_subject(
        "Withdraw the efficacy",
        "For efficacy that was entered for the wrong subject. It becomes unknown again.",
        "The efficacy is withdrawn",
        corrections.withdraw_outcome,
        corrections.Withdrawal,
        applies=lambda trial: trial.escalates,
        suits=lambda subject: not subject.voided and subject.efficacy is not None,
        fixed={"endpoint": "efficacy"},
    ),
    "not-evaluable": _on_subject(
        "Mark as not evaluable",
        "For a dropout. The design no longer waits for their outcome, or uses it.",
        "The subject is marked as not evaluable",
        corrections.set_evaluability,
        corrections.Evaluability,
        suits=lambda subject: not subject.voided and subject.evaluable,
        fixed={"evaluable": False},
    ),
    "evaluable": _on_subject(
        "Mark as evaluable again",
        "The subject and their outcome count again.",
        "The subject is evaluable again",
        corrections.set_evaluability,
        corrections.Evaluability,
        suits=lambda subject: not subject.voided and not subject.evaluable,
        fixed={"evaluable": True},
    ),
    "dose-given": _on_subject(
        "Record the dose given",
        "For a dispensing error. The subject counts at the dose that they really had.",
        "The dose given is recorded",
        corrections.record_dose_given,
        corrections.DoseGiven,
        fields=_dose_given,
    ),
    "stratum": _on_subject(
        "Correct the stratum",
        "The subject keeps their arm, and counts in the right stratum.",
        "The stratum is corrected",
        corrections.correct_stratum,
        corrections.StratumCorrection,
        fields=lambda trial, subject: [SUBJECT, _stratum(trial), REASON],
        applies=lambda trial: trial.view.strata,
    ),
    "void": _on_subject(
        "Void the allocation",
        "For an allocation in error, when the subject was never dosed. It counts for nothing, for good.",
        "The allocation is voided",
        corrections.void_allocation,
        corrections.Void,
        fields=lambda trial, subject: [SUBJECT, _REALLOCATION, REASON],
        suits=lambda subject: True,
        is_grave=True,
    ),
}
