"""What one REDCap record's outcomes and follow-up mean for the trial. Taking them again changes nothing."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...designs.escalation.design import EscalationDesign
from ...inputs.fields import InputError
from ...inputs.outcomes import Endpoint
from ...record.state import Trial
from ...record.store import Writer
from ...record.subjects import Subject
from ...trials import corrections
from ...trials.timing import TooEarly
from .codes import MOVED, Outcome
from .project import Project, Record
from .tracked import Tracked

_REREAD = "Read again by the meaning of its code in REDCap."
_REREAD_NOTE = (
    "Its {} had been stored under another meaning of its code, and has been corrected or withdrawn. "
    "Ask the statistician to review the doses given meanwhile."
)
_MOVED = "Read from another field, event or project of REDCap, as the connection was changed."
_MOVED_NOTE = (
    "Its {} was corrected when the connection began to read it from elsewhere. Check the connection, and ask "
    "the statistician to review the doses given meanwhile."
)
_UNFINISHED = (
    "The subject counts as free of the outcome here, and REDCap shows otherwise on a form that is not "
    "Complete. Complete the form, or correct it."
)
_MISREAD = (
    "The outcome here may be REDCap's code, and not what the code means. Complete the outcome in REDCap, "
    "or correct or withdraw it here."
)


def take_outcome(writer: Writer, project: Project, tracked: Tracked) -> None:
    record, subject = tracked.record, writer.trial.find(tracked.id)
    if subject is None:
        tracked.halts = bool(
            record and (record.allocation or record.eligible) and _shows_a_one(writer.trial, record)
        )
        return
    if record and not record.unclear:
        differs = [
            each for each in project.endpoints if _differs(record.reported(each), subject.value_of(each))
        ]
        if subject.voided:
            if differs:  # one that came before the void has been seen: the void warned of it
                tracked.stick(
                    f"The allocation was voided, so do not dose by it, and its {differs[0]} cannot be "
                    f"recorded here. Show the {differs[0]} to the statistician, then clear it.",
                    halts="outcome" in differs and _shows_a_one(writer.trial, record),
                )
        elif tracked.may_be_another(subject):
            tracked.halts = subject.counts and bool(
                "outcome" in differs or (differs and writer.trial.uses_efficacy)
            )
        else:
            for endpoint in project.endpoints:
                with _unless_early(tracked):
                    _take(writer, tracked, endpoint, record.reported(endpoint), subject)
            if project.follow_up.column:
                with _unless_early(tracked):
                    _take_follow_up(writer, tracked, record, writer.trial.require(tracked.id))
            if _is_free_only_here(writer.trial, tracked, record.outcome):
                tracked.stick(_UNFINISHED, halts=True)  # any more exact problem has been named, and stays
    if _is_unconfirmed(project, tracked, writer.trial.require(tracked.id, even_if_voided=True)):
        tracked.problem = tracked.problem and f"{_MISREAD} {tracked.problem}"
        tracked.stick(_MISREAD, halts=True)


@contextmanager
def _unless_early(tracked: Tracked) -> Iterator[None]:
    """A value that is refused as too early is not noted as seen, so each later round tries it again."""
    try:
        yield
    except TooEarly as refusal:
        tracked.stick(f"{refusal.why} Correct it, or it is taken once it is no longer early.")


def _differs(outcome: Outcome, stored: float | None) -> bool:
    return outcome.is_given and (outcome.fault is not None or outcome.value != stored)


def _shows_a_one(trial: Trial, record: Record) -> bool:
    return trial.escalates and record.outcome.is_final and record.outcome.value == 1


def _is_free_only_here(trial: Trial, tracked: Tracked, outcome: Outcome) -> bool:
    """The dose could rise on the subject's account, and REDCap does not bear that out.

    A 1 that has been seen and is not stored was corrected here by a person, whose word stands.
    """
    subject, design = trial.require(tracked.id), trial.design
    if not (isinstance(design, EscalationDesign) and subject.counts):
        return False
    is_free = subject.outcome == 0 or (subject.pending and design.weighs and subject.follow_up_days)
    was_cleared = outcome.is_missing and subject.outcome == tracked.seen_outcome == 0
    return bool(is_free and (outcome.fault or was_cleared or outcome.value == 1 != tracked.seen_outcome))


def _is_unconfirmed(project: Project, tracked: Tracked, subject: Subject) -> bool:
    """1.0.0 took it from a code that means something else, and REDCap no longer says what is right."""
    return (
        tracked.seen_code is None
        and subject.counts
        and subject.outcome is not None
        and subject.outcome == tracked.seen_outcome
        and project.outcomes.may_have_misread(subject.outcome, tracked.record is not None)
    )


def _take(writer: Writer, tracked: Tracked, endpoint: Endpoint, outcome: Outcome, subject: Subject) -> None:
    """Only a change in REDCap is a correction. Otherwise a poll would undo one made here."""
    (seen, seen_code), stored = tracked.seen(endpoint), subject.value_of(endpoint)
    is_same_code = seen is not None and (
        outcome.literal == seen if seen_code is None else outcome.code == seen_code
    )
    if seen is None and stored is not None and stored == outcome.literal != outcome.value:
        tracked.stick(_MISREAD, halts=subject.counts)  # as after disconnecting, which forgets what was seen
    elif not (outcome.is_final or outcome.is_missing):
        pass
    elif outcome.fault:
        tracked.stick(outcome.fault)
    elif is_same_code and stored == seen != outcome.value:
        corrections.set_outcome(writer, tracked.id, outcome.value, _REREAD, endpoint=endpoint)
        tracked.note = _REREAD_NOTE.format(endpoint)
        tracked.see(endpoint, outcome)
    elif outcome.is_missing:
        if stored is None:
            tracked.see(endpoint, outcome)
        elif seen is not None:
            tracked.stick(f"The {endpoint} was cleared in REDCap. Enter it again there, or withdraw it here.")
    else:
        predates_us = seen is None and tracked.delivered is None and subject.has_ever_had(endpoint)
        is_first = stored is None and not predates_us  # or connecting would undo a withdrawal
        if outcome.value != seen and (is_first or (seen is not None and not is_same_code)):
            _store(writer, tracked, endpoint, outcome, stored)
        elif outcome.value != stored:
            tracked.stick(
                f"The {endpoint} here differs from REDCap's, and was not entered from it. Correct one of "
                "them."
            )
            if seen is None and endpoint == "outcome" and stored == 0 and writer.trial.escalates:
                return  # once seen, it would pass for a 1 that a person had corrected here
        tracked.see(endpoint, outcome)


def _store(
    writer: Writer, tracked: Tracked, endpoint: Endpoint, outcome: Outcome, stored: float | None
) -> None:
    reason = None if stored is None else "Changed in REDCap."
    if tracked.seen(endpoint)[1] == MOVED and stored not in (None, outcome.value):
        reason, tracked.note = _MOVED, _MOVED_NOTE.format(endpoint)
    writer.user = tracked.user
    try:
        corrections.set_outcome(writer, tracked.id, outcome.value, reason, endpoint=endpoint)
    finally:
        writer.user = None


def _take_follow_up(writer: Writer, tracked: Tracked, record: Record, subject: Subject) -> None:
    """As with outcomes, only a change in REDCap is news. A cleared field takes back what it had reported."""
    days, seen, stored = record.follow_up or 0, tracked.seen_follow_up or 0, subject.follow_up_days or 0
    may_be_a_one = subject.pending and (record.outcome.fault or record.outcome.value == 1)
    if record.follow_up_fault:
        tracked.stick(record.follow_up_fault)
    elif days == seen:
        if days > stored and subject.pending:
            tracked.stick("The follow-up was shortened here, and REDCap still has more. Correct one of them.")
    elif days > seen and may_be_a_one:
        pass  # its form is not Complete, but the subject is no longer reported free of it
    elif record.follow_up is not None or subject.pending:
        if days > max(seen, stored) or (days != stored and days < seen):
            reason = "Changed in REDCap." if days < stored else None
            writer.user = tracked.user
            try:
                corrections.set_follow_up(writer, tracked.id, days, reason)
            except InputError as error:  # assessment_days was amended away during the round
                tracked.stick(error.detail)
                return
            finally:
                writer.user = None
        tracked.seen_follow_up = record.follow_up
