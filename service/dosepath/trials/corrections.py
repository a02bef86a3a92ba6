"""Outcomes, and corrections to what is known of a subject. A past allocation never changes."""

from typing import Literal, TypedDict

from ..designs import Design
from ..designs.emax.outliers import is_far_from_all
from ..designs.escalation.design import EscalationDesign
from ..errors import Conflict
from ..inputs.fields import InputError, quote
from ..inputs.outcomes import Endpoint, is_missing, is_missing_code, parse_efficacy
from ..record.deciding import by_design
from ..record.events import (
    AllocationVoided,
    DoseGivenRecorded,
    EfficacyCorrected,
    EfficacyRecorded,
    EvaluabilityChanged,
    FollowUpRecorded,
    OutcomeCorrected,
    OutcomeRecorded,
    StratumCorrected,
)
from ..record.state import Trial
from ..record.store import Writer
from ..record.subjects import Subject
from ..storage.events import Event
from . import timing
from .enrolment import replan

# Each change returns its event, or None if the trial already says so. That makes retries safe.

NamedEndpoint = Literal[Endpoint, "toxicity"]
"""A request may call the outcome a toxicity, where it is one."""

_IF_EFFICACY = ' If this is their efficacy, send "endpoint": "efficacy".'


def counts_toxicities(design: Design) -> bool:
    """Whether requests and files may speak of the outcome as a toxicity."""
    return isinstance(design, EscalationDesign) and design.answers_to_toxicity


def require_endpoint(design: Design, name: NamedEndpoint, *path: str | int) -> None:
    if name == "efficacy" and not isinstance(design, EscalationDesign):
        raise InputError(f"Leave it out: {design.kind} has one outcome, and no efficacy beside it.", *path)
    if name == "toxicity" and not counts_toxicities(design):
        raise InputError("Leave it out: this trial's outcome is no toxicity.", *path)


def parse_outcome(trial: Trial, value: object, endpoint: Endpoint = "outcome") -> float:
    if is_missing(value):
        raise InputError(
            f"The {endpoint} is blank. Send it once it is known; a blank is never taken as 0.", "value"
        )
    try:
        return parse_efficacy(value) if endpoint == "efficacy" else trial.design.parse_outcome(value)
    except InputError as error:
        raise InputError(error.detail + _hint(trial, endpoint), "value") from None


def require_measured(trial: Trial, subject: Subject, value: float) -> None:
    """Refuse a first outcome that is a usual code for a missing value, and is far from the trial's others.

    It is judged on all arms together, so the answer is the same whichever arm the subject is on. With nothing
    to compare it with, -95 to -99 may well be a change in percent, and the longer codes hardly a measurement.
    """
    design = trial.design
    if isinstance(design, EscalationDesign) or subject.outcome is not None or not is_missing_code(value):
        return
    known = (each.outcome for each in trial.subjects if not each.voided)
    others = [outcome for outcome in known if outcome is not None and not is_missing_code(outcome)]
    if (
        is_far_from_all(value, others, design.sigma, abs(design.effects).max())
        if others
        else abs(value) > 100
    ):
        raise InputError(
            f"{value:.12g} is a usual code for a missing value, and the trial has no outcomes like it. If "
            "there is no value, send nothing. If it was measured, send it with a reason.",
            "value",
        )


def _hint(trial: Trial, endpoint: Endpoint) -> str:
    """It does not depend on the design's options, which a blinded site may not see."""
    return _IF_EFFICACY if endpoint == "outcome" and counts_toxicities(trial.design) else ""


def set_outcome(
    writer: Writer,
    subject_id: str,
    value: float | None,
    reason: str | None,
    sequence: int | None = None,
    endpoint: Endpoint = "outcome",
) -> Event | None:
    """None withdraws an outcome."""
    subject = writer.trial.require(subject_id, sequence, even_if_voided=True)
    if subject.voided:
        raise Conflict(
            f"The allocation of subject {quote(subject_id)} was voided, so this {endpoint} was not recorded. "
            "If they were dosed after all, tell the trial's statistician at once.",
            name="allocation-voided",
        )
    stored = subject.value_of(endpoint)
    if stored == value:
        return None
    if endpoint == "outcome":
        timing.require_timely_outcome(writer, subject, value, reason)
    if stored is None:
        recorded = OutcomeRecorded if endpoint == "outcome" else EfficacyRecorded
        return writer.record(recorded(**_about(subject), value=value), reason)
    if reason is None:
        raise Conflict(
            f"This subject's {endpoint} is already {stored:.12g}. To correct it, give a reason."
            + " Until then this toxicity is not recorded."
            * (value == 1 and endpoint == "outcome" and counts_toxicities(writer.trial.design))
            + _hint(writer.trial, endpoint),
            name="outcome-conflict",
        )
    corrected = OutcomeCorrected if endpoint == "outcome" else EfficacyCorrected
    return writer.record(corrected(**_about(subject), value=value, previous=stored), reason)


def set_follow_up(
    writer: Writer, subject_id: str, days: float, reason: str | None, sequence: int | None = None
) -> Event | None:
    """The days for which the subject is reported free of outcome 1. No news is not good news."""
    writer.trial.design.require_follow_up("days")
    subject = writer.trial.require(subject_id, sequence)
    if subject.follow_up_days == days:
        return None
    if days < (subject.follow_up_days or 0) and reason is None:
        detail = (
            f"{subject.follow_up_days:g} days have been reported. Report at least that, or give a reason."
        )
        raise InputError(detail, "days")
    timing.require_timely_follow_up(writer, subject, days, reason)
    return writer.record(
        FollowUpRecorded(**_about(subject), days=days, previous=subject.follow_up_days), reason
    )


def set_evaluable(
    writer: Writer, subject_id: str, evaluable: bool, reason: str, sequence: int | None = None
) -> Event | None:
    subject = writer.trial.require(subject_id, sequence)
    if subject.evaluable == evaluable:
        return None
    return writer.record(EvaluabilityChanged(**_about(subject), evaluable=evaluable), reason)


def set_dose_given(
    writer: Writer,
    subject_id: str,
    dose: float,
    reason: str,
    sequence: int | None = None,
    counts_as: float | None = None,
) -> Event | None:
    """A dose off the design's grid is kept as given, and counts at the design's dose that a person names."""
    subject, design = writer.trial.require(subject_id, sequence), writer.trial.design
    if counts_as is not None:
        counts_as = design.doses[design.level_of(counts_as, "counts_as")]
    if design.has_dose(dose):
        dose = design.doses[design.level_of(dose)]
        if counts_as not in (None, dose):
            raise InputError(
                f"Leave it out: {design.spell_dose(dose)} is one of the design's doses.", "counts_as"
            )
        counts_as = None
    elif counts_as is None:
        choices = ", ".join(f"{each:.12g}" for each in design.doses)
        detail = (
            f"{dose:.12g} is not one of the design's doses. Use one of {choices}, or name one in counts_as."
        )
        raise InputError(detail, "dose")
    elif dose < 0:
        raise InputError("Use a dose of at least 0.", "dose")
    if (subject.dose_given, subject.counts_as) == (dose, counts_as):
        return None
    event = writer.record(
        DoseGivenRecorded(**_about(subject), dose=dose, previous=subject.dose_given, counts_as=counts_as),
        reason,
    )
    _hide_freed_place(writer, subject)
    return event


def set_stratum(
    writer: Writer, subject_id: str, stratum: str, reason: str, sequence: int | None = None
) -> Event | None:
    """The subject keeps their arm, and counts in the right stratum from now on."""
    subject = writer.trial.require(subject_id, sequence)
    writer.trial.design.stratum_of(stratum, "stratum")
    if subject.stratum == stratum:
        return None
    return writer.record(
        StratumCorrected(**_about(subject), stratum=stratum, previous=subject.stratum), reason
    )


def void(
    writer: Writer, subject_id: str, allow_reallocation: bool, reason: str, sequence: int | None = None
) -> Event | None:
    """A request that comes again, however late, never reaches a newer allocation or undoes a later void."""
    trial = writer.trial
    subject = trial.require(subject_id, sequence, even_if_voided=True)
    is_latest, request = subject is trial.find(subject_id), (reason, allow_reallocation)
    is_done = subject.may_reallocate == allow_reallocation or (not is_latest and request in subject.voids)
    if subject.voided and is_done:
        return None
    if not is_latest:
        raise Conflict(
            "That allocation was voided, and the subject has a newer one.", name="allocation-voided"
        )
    if sequence is None and any(
        each.subject_id == subject_id and request in each.voids for each in trial.subjects
    ):
        raise Conflict(
            "This very void has been carried out before, so it may be a late repeat. To void the subject's "
            f'latest allocation, add "sequence": {subject.sequence}.',
            name="void-repeated",
        )
    event = writer.record(AllocationVoided(**_about(subject), allow_reallocation=allow_reallocation), reason)
    _hide_freed_place(writer, subject)
    return event


def _hide_freed_place(writer: Writer, was: Subject) -> None:
    """Plan afresh if an Emax subject has left an arm on which no lost place stands in for them.

    They were imported or misdosed onto it. It would now lag, and so be the next subject's for certain.
    """
    trial = writer.trial
    if trial.escalates or was.voided or (was.decision is not None and was.counted_dose == was.dose):
        return
    now = trial.subjects[was.sequence - 1]
    if now.voided or now.counted_dose != was.counted_dose:
        decision = by_design(trial)  # which plans afresh itself, or stops, if the interim's data have changed
        if decision.action == "allocate" and decision.new_plan is None:
            replan(writer)


class _About(TypedDict):
    subject_id: str
    sequence: int


def _about(subject: Subject) -> _About:
    return _About(subject_id=subject.subject_id, sequence=subject.sequence)
