"""Outcomes, and corrections to what is known of a subject. A past allocation never changes."""

from dataclasses import replace
from typing import Any

from ..designs import InputError
from ..designs.outcomes import is_missing
from ..errors import Conflict
from ..storage.events import Event
from .deciding import recommend
from .state import Kind, Subject, Trial
from .store import Writer
from .views import DifferingDecision

_OUTCOME_KINDS = (Kind.OUTCOME_RECORDED, Kind.OUTCOME_CORRECTED)

# Each change returns its event, or None if the trial already says so. That makes retries safe.


def parse_outcome(trial: Trial, value: object) -> float:
    if is_missing(value):
        raise InputError(
            "The outcome is blank. Send it once it is known; a blank is never taken as 0.", "value"
        )
    try:
        return trial.design.parse_outcome(value)
    except InputError as error:
        raise error.under("value") from None


def set_outcome(writer: Writer, subject_id: str, value: float | None, reason: str | None) -> Event | None:
    """None withdraws an outcome."""
    subject = writer.trial.require(subject_id)
    if subject.outcome == value:
        return None
    if subject.outcome is None:
        return _record(writer, Kind.OUTCOME_RECORDED, subject, reason, value=value)
    if reason is None:
        raise Conflict(
            f"This subject's outcome is already {subject.outcome:.12g}. To correct it, give a reason.",
            name="outcome-conflict",
        )
    return _record(writer, Kind.OUTCOME_CORRECTED, subject, reason, value=value, previous=subject.outcome)


def set_evaluable(writer: Writer, subject_id: str, evaluable: bool, reason: str) -> Event | None:
    subject = writer.trial.require(subject_id)
    if subject.evaluable == evaluable:
        return None
    return _record(writer, Kind.EVALUABILITY_CHANGED, subject, reason, evaluable=evaluable)


def set_dose_given(writer: Writer, subject_id: str, dose: float, reason: str) -> Event | None:
    subject, design = writer.trial.require(subject_id), writer.trial.design
    dose = design.doses[design.level_of(dose, "dose")]
    if subject.dose_given == dose:
        return None
    return _record(writer, Kind.DOSE_GIVEN_RECORDED, subject, reason, dose=dose, previous=subject.dose_given)


def void(writer: Writer, subject_id: str, allow_reallocation: bool, reason: str) -> Event | None:
    subject = writer.trial.require(subject_id, even_if_voided=True)
    if subject.voided and subject.may_reallocate == allow_reallocation:
        return None
    return _record(writer, Kind.ALLOCATION_VOIDED, subject, reason, allow_reallocation=allow_reallocation)


def _record(writer: Writer, kind: Kind, subject: Subject, reason: str | None, **data: Any) -> Event:
    return writer.record(
        kind, {"subject_id": subject.subject_id, "sequence": subject.sequence, **data}, reason
    )


def differing_decisions(events: list[Event], correction: Event) -> list[DifferingDecision]:
    """The allocations that would have been otherwise, had the corrected fact been right from the start.

    Each is judged on its own, on the doses that the subjects before it really had.
    """
    kinds = _OUTCOME_KINDS if correction.kind in _OUTCOME_KINDS else (correction.kind,)
    begins = _OUTCOME_KINDS if kinds == _OUTCOME_KINDS else (Kind.SUBJECT_ALLOCATED, Kind.SUBJECT_IMPORTED)
    trial, found, corrected = Trial.created_by(events[0]), [], False
    for event in events[1 : correction.number - 1]:
        data = event.data
        if corrected and event.kind == Kind.SUBJECT_ALLOCATED:
            decision = recommend(trial)
            if decision.dose != data["dose"]:
                named = {name: data[name] for name in ("subject_id", "sequence", "dose")}
                found.append(DifferingDecision(**named, instead=decision))
            if "plan" in data and decision.new_plan:
                event = replace(event, data={**data, "plan": decision.new_plan.model_dump()})
        trial.apply(event)
        if data.get("sequence") == correction.data["sequence"] and event.kind in (*begins, *kinds):
            trial.apply(replace(correction, number=event.number))
            corrected = True
    return found
