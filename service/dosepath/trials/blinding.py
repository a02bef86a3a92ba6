"""The record of who has seen through the blind."""

from typing import Any

from ..access.roles import Actor
from ..errors import Conflict
from ..record.events import SubjectUnblinded, UnblindedRead
from ..record.payloads import Sight
from ..record.state import Trial
from ..record.store import TrialStore, Writer
from ..record.subjects import Subject
from ..storage.database import Database
from .masking import sight_of


def _sees_through(trial: Trial, actor: Actor) -> bool:
    return trial.blinded and sight_of(trial, actor) != Sight.CODES


def note_read(writer: Writer, what: str, **particulars: Any) -> None:
    if _sees_through(writer.trial, writer.actor):
        writer.record(UnblindedRead(what=what, **particulars))


def read_trial(
    database: Database, store: TrialStore, actor: Actor, trial_id: str, what: str, **particulars: Any
) -> Trial:
    """The trial, for showing. An unblinded read of a blinded trial is committed before anything is shown."""
    with database.read() as connection:
        trial = store.read(connection, trial_id)
    if not _sees_through(trial, actor):
        return trial
    with database.write() as transaction, store.writing(transaction, trial_id, actor) as writer:
        note_read(writer, what, **particulars)
    return writer.trial


def unblind(writer: Writer, subject_id: str, reason: str, sequence: int | None = None) -> Subject:
    """For an emergency. It shows the dose to whoever asked, and to nobody else."""
    if not writer.trial.blinded:
        raise Conflict(
            "This trial is not blinded. Look the subject up in its allocations.", name="not-blinded"
        )
    subject = writer.trial.require(subject_id, sequence, even_if_voided=True)
    writer.record(SubjectUnblinded(subject_id=subject_id, sequence=subject.sequence), reason)
    return writer.trial.subjects[subject.sequence - 1]
