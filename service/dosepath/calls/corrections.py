"""Outcomes, follow-up, and putting right what was recorded of a subject."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from ..access.roles import DISPENSING, ENROLLING, UNBLINDED
from ..inputs.fields import AS_WHOLE, Days, Identifier, Number, OptionalText, Text
from ..inputs.outcomes import Endpoint, RawOutcome
from ..record.store import Writer
from ..storage.events import Event
from ..trials import blinding, corrections, masking
from ..trials.enrolment import Signed
from ..trials.hindsight import Hindsight
from ..trials.views import SubjectChange
from .call import Call, Reply, reply
from .permission import open_to


class AboutSubject(Signed):
    subject_id: Identifier
    sequence: Annotated[int, Field(ge=1), AS_WHOLE] | None = Field(
        None, description="The allocation meant, so that a late repeat cannot reach a newer one."
    )


class AboutOutcome(AboutSubject):
    endpoint: corrections.NamedEndpoint = Field(
        "outcome", description="efficacy is the second outcome of an escalation trial: 1 for a response."
    )


class NewOutcome(AboutOutcome):
    value: RawOutcome = Field(description="0 or 1 (or true, false, Yes, No); a number in an Emax trial.")
    reason: OptionalText = Field(
        None, description="Needed to correct an outcome, or to insist on one that was refused."
    )


class NewFollowUp(AboutSubject):
    days: Days = Field(description="Since the dose, for which the subject is known to be free of outcome 1.")
    reason: OptionalText = Field(None, description="Needed to report fewer days than before.")


class Reasoned(AboutSubject):
    reason: Text


class Withdrawal(AboutOutcome, Reasoned):
    pass


class Evaluability(Reasoned):
    evaluable: bool


class DoseGiven(Reasoned):
    dose: Number
    counts_as: Number | None = Field(None, description="For a dose off the grid: the design's dose to count.")


class StratumCorrection(Reasoned):
    stratum: Identifier


class Void(Reasoned):
    allow_reallocation: bool = Field(False, description="Let this subject id be allocated afresh.")


def _change(
    call: Call,
    trial_id: str,
    body: AboutSubject,
    change: Callable[[Writer], Event | None],
    endpoint: Endpoint = "outcome",
) -> Reply:
    def apply(writer: Writer) -> Reply:
        event, trial = change(writer), writer.trial
        writer.settle()
        subject = trial.require(body.subject_id, body.sequence, even_if_voided=True)
        blinding.note_read(writer, "allocations", subject_id=subject.subject_id)
        allocation = masking.allocation_view(trial, call.actor, subject)
        answer = SubjectChange(
            subject_id=subject.subject_id,
            value=subject.value_of(endpoint),
            event=event.number if event else None,
            allocation=allocation,
            warnings=allocation.warnings + masking.second_looks(writer.stored_trial, trial, call.actor),
        )
        return reply(answer, 201 if event else 200, hindsight=Hindsight.of(writer))

    return call.write_trial(trial_id, body.user, apply)


def _set_outcome(call: Call, trial_id: str, body: NewOutcome | Withdrawal) -> Reply:
    endpoint: Endpoint = "efficacy" if body.endpoint == "efficacy" else "outcome"

    def change(writer: Writer) -> Event | None:
        trial = writer.trial
        corrections.require_endpoint(trial.design, body.endpoint, "endpoint")
        value = (
            corrections.parse_outcome(trial, body.value, endpoint) if isinstance(body, NewOutcome) else None
        )
        if value is not None and body.reason is None:
            subject = trial.require(body.subject_id, body.sequence, even_if_voided=True)
            corrections.require_measured(trial, subject, value)
        return corrections.set_outcome(writer, body.subject_id, value, body.reason, body.sequence, endpoint)

    return _change(call, trial_id, body, change, endpoint)


@open_to(ENROLLING)
def record_outcome(call: Call, trial_id: str, body: NewOutcome) -> Reply:
    return _set_outcome(call, trial_id, body)


@open_to(ENROLLING)
def record_follow_up(call: Call, trial_id: str, body: NewFollowUp) -> Reply:
    terms = body.subject_id, body.days, body.reason, body.sequence
    return _change(call, trial_id, body, lambda writer: corrections.set_follow_up(writer, *terms))


@open_to(ENROLLING)
def withdraw_outcome(call: Call, trial_id: str, body: Withdrawal) -> Reply:
    return _set_outcome(call, trial_id, body)


@open_to(UNBLINDED)
def set_evaluability(call: Call, trial_id: str, body: Evaluability) -> Reply:
    return _change(
        call,
        trial_id,
        body,
        lambda writer: corrections.set_evaluable(
            writer, body.subject_id, body.evaluable, body.reason, body.sequence
        ),
    )


@open_to(UNBLINDED)
def record_dose_given(call: Call, trial_id: str, body: DoseGiven) -> Reply:
    return _change(
        call,
        trial_id,
        body,
        lambda writer: corrections.set_dose_given(
            writer, body.subject_id, body.dose, body.reason, body.sequence, body.counts_as
        ),
    )


@open_to(UNBLINDED)
def correct_stratum(call: Call, trial_id: str, body: StratumCorrection) -> Reply:
    return _change(
        call,
        trial_id,
        body,
        lambda writer: corrections.set_stratum(
            writer, body.subject_id, body.stratum, body.reason, body.sequence
        ),
    )


@open_to(UNBLINDED)
def void_allocation(call: Call, trial_id: str, body: Void) -> Reply:
    return _change(
        call,
        trial_id,
        body,
        lambda writer: corrections.void(
            writer, body.subject_id, body.allow_reallocation, body.reason, body.sequence
        ),
    )


@open_to(DISPENSING)
def unblind_subject(call: Call, trial_id: str, body: Reasoned) -> Reply:
    def unblind(writer: Writer) -> Reply:
        subject = blinding.unblind(writer, body.subject_id, body.reason, body.sequence)
        return reply(masking.allocation_view(writer.trial, call.actor, subject), 201)

    return call.write_trial(trial_id, body.user, unblind)
