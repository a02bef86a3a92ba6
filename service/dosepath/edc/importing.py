"""Bringing a file into a trial: all of its rows or none."""

from collections import Counter
from typing import Any

from pydantic import BaseModel, Field

from ..designs.fields import OptionalText, quote
from ..errors import Conflict
from ..trials import corrections
from ..trials.enrolment import Signed, new_subject, replan
from ..trials.roles import UNBLINDED, Actor
from ..trials.state import Kind, Subject, Trial
from ..trials.store import Writer
from .entries import Entry, entries_of
from .files.reading import read_table
from .files.table import ReadOptions, file_error, refuse


class ImportOptions(Signed, ReadOptions):
    dry_run: bool = Field(False, description="Say what would happen, and store nothing.")
    reason: OptionalText = Field(None, description="Needed if the file conflicts with what is stored.")


class ImportResult(BaseModel):
    dry_run: bool
    columns: dict[str, str] = Field(description="Which of the file's columns were read, and as what.")
    rows: int
    subjects_added: int
    outcomes_recorded: int
    corrections: int
    rows_unchanged: int


class Import:
    """Reading comes first and needs no lock. A site's key brings in outcomes only, so it never reads doses:
    in a blinded trial, a complaint about one would give the dose away.
    """

    def __init__(self, data: bytes, options: ImportOptions, trial: Trial, actor: Actor) -> None:
        table = read_table(data, options)
        self._unblinded = actor.role in UNBLINDED
        if not self._unblinded:
            table.columns = {
                name: column
                for name, column in table.columns.items()
                if name in ("subject_id", "outcome", "voided")
            }
        self._options, self._columns = options, table.columns
        self._entries = entries_of(table, trial.design, options)
        self._errors: list[dict[str, Any]] = []
        self._conflicts: list[dict[str, Any]] = []

    def apply(self, writer: Writer) -> ImportResult:
        writer = writer.rehearsal() if self._options.dry_run else writer
        trial, reason = writer.trial, self._options.reason
        lookalikes = {_loosely(subject.subject_id): subject.subject_id for subject in trial.subjects}
        counted = len(trial.situation().history)
        live = any(subject.decision and not subject.voided for subject in trial.subjects)
        first_event, rows, unchanged = len(writer.unsaved), dict[str, int](), 0
        for entry in self._entries:
            events_before = len(writer.unsaved)
            subject = trial.find(entry.subject_id) or trial.find(entry.other_id or "")
            if entry.voided:
                pass  # a voided allocation is no part of a history
            elif (earlier := rows.setdefault(entry.subject_id, entry.row)) != entry.row:
                self._fault(
                    self._errors, entry, "subject_id", f"The subject is also in row {earlier}. Keep one row."
                )
            elif subject:
                self._update(writer, subject, entry)
            elif problem := self._why_not_new(trial, entry, lookalikes):
                self._fault(self._errors, entry, *problem)
            else:
                if live and not reason:
                    self._fault(
                        self._conflicts,
                        entry,
                        "subject_id",
                        "The subject would come after subjects allocated here.",
                    )
                self._add(writer, entry)
            unchanged += len(writer.unsaved) == events_before

        kinds = Counter(event.kind for event in writer.unsaved[first_event:])
        if (after := len(trial.situation().history)) > max(trial.design.max_subjects, counted):
            self._errors.append(
                file_error(
                    f"The trial would have {after} subjects, and max_subjects is {trial.design.max_subjects}."
                )
            )
        if self._errors:
            raise refuse(self._errors)
        if self._conflicts:
            refusal = refuse(self._conflicts)
            raise Conflict(
                f"{refusal.detail} To import it anyway, give a reason.",
                name="import-conflict",
                **refusal.extra,
            )
        if kinds[Kind.SUBJECT_IMPORTED]:
            replan(writer)
        return ImportResult(
            dry_run=self._options.dry_run,
            columns=self._columns,
            rows=len(self._entries),
            subjects_added=kinds[Kind.SUBJECT_IMPORTED],
            outcomes_recorded=kinds[Kind.OUTCOME_RECORDED],
            corrections=kinds.total() - kinds[Kind.SUBJECT_IMPORTED] - kinds[Kind.OUTCOME_RECORDED],
            rows_unchanged=unchanged,
        )

    def _fault(self, faults: list[dict[str, Any]], entry: Entry, name: str, detail: str) -> None:
        faults.append(file_error(detail, entry.row, self._columns.get(name, name)))

    def _why_not_new(self, trial: Trial, entry: Entry, lookalikes: dict[str, str]) -> tuple[str, str] | None:
        unknown = f"The trial has no subject {quote(entry.subject_id)}"
        if similar := lookalikes.get(_loosely(entry.subject_id)):
            return "subject_id", f"{unknown}, but has {quote(similar)}. Has a spreadsheet changed the id?"
        if not self._unblinded:
            return "subject_id", f"{unknown}, and only a statistician may import subjects."
        if entry.dose is None:
            return "dose", f"{unknown}, and the row has no dose to add them with."
        if trial.enrolment == "closed":
            return "subject_id", f"{unknown}, and it is closed to new ones."
        return None

    def _add(self, writer: Writer, entry: Entry) -> None:
        assert entry.dose is not None
        reason = self._options.reason
        writer.record(
            Kind.SUBJECT_IMPORTED, new_subject(writer.trial, entry.subject_id, entry.site, entry.dose), reason
        )
        if entry.outcome is not None:
            corrections.set_outcome(writer, entry.subject_id, entry.outcome, reason)
        if entry.evaluable is False:
            corrections.set_evaluable(writer, entry.subject_id, False, reason or "As in the imported file.")

    def _update(self, writer: Writer, subject: Subject, entry: Entry) -> None:
        """An empty cell says nothing, so it never clears a stored value."""
        if subject.voided:
            self._fault(
                self._errors, entry, "subject_id", "The subject's allocation was voided. Remove the row."
            )
            return
        changes: list[tuple[str, Any, Any, Any]] = [
            ("dose", entry.dose, subject.dose_given, corrections.set_dose_given),
            ("outcome", entry.outcome, subject.outcome, corrections.set_outcome),
            ("evaluable", entry.evaluable, subject.evaluable, corrections.set_evaluable),
        ]
        for name, value, stored, change in changes:
            if value is None or value == stored:
                continue
            if stored is None or self._options.reason:
                change(writer, subject.subject_id, value, self._options.reason)
            else:
                self._fault(self._conflicts, entry, name, "It differs from the stored value.")


def _loosely(subject_id: str) -> str:
    return subject_id.lstrip("0").casefold()
