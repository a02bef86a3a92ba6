"""Bringing a file into a trial: all of its rows or none."""

from collections import Counter
from dataclasses import replace
from typing import IO

from pydantic import BaseModel, Field

from ..access.roles import UNBLINDED, Actor
from ..errors import Refusal, Unusable
from ..inputs.fields import OptionalText, Switch
from ..record.events import (
    AboutSubject,
    EfficacyCorrected,
    EfficacyRecorded,
    FollowUpRecorded,
    OutcomeRecorded,
    SubjectImported,
    those_of,
)
from ..record.state import Trial
from ..record.store import Writer
from ..record.window import window_of
from ..trials.corrections import require_endpoint
from ..trials.enrolment import Signed
from ..trials.hindsight import Hindsight
from ..trials.views import DifferingDecision
from . import notices
from .applying import Application, TooMany
from .files.headers import FACTS
from .files.options import ReadOptions
from .files.reading import read_table
from .files.table import DOSES, EVERYDAY, Table
from .interpreting import Readings, entries_of
from .merging import merged

_MOST_READINGS = 200


class ImportOptions(Signed, ReadOptions):
    dry_run: Switch = Field(False, description="Say what would happen, and store nothing.")
    reason: OptionalText = Field(None, description="Needed if the file conflicts with what is stored.")


class Reading(BaseModel):
    column: str
    value: str = Field(description="As the file has it. A code is followed by its label.")
    read_as: bool | float | None = Field(description="Null for missing or pending.")
    rows: int


class SkippedRow(BaseModel):
    row: int
    subject_id: str | None = Field(description="What the row has in that column.")
    why: str


class ImportResult(BaseModel):
    dry_run: bool
    columns: dict[str, str] = Field(description="Which of the file's columns were read, and as what.")
    rows: int
    subjects_added: int
    outcomes_recorded: int
    efficacy_recorded: int = Field(default=0, description="Subjects whose efficacy was not known before.")
    follow_ups_recorded: int = Field(default=0, description="Reports of more follow-up than was stored.")
    corrections: int = Field(description="To subjects whom the trial already had.")
    rows_unchanged: int
    differing_decisions: list[DifferingDecision] | None = Field(description="If the file corrected anything.")
    warnings: list[str] = Field(default=[], description="Such as a toxicity that does not count.")
    readings: list[Reading] = Field(default=[], description="What each word, code or label was read as.")
    rows_merged: int = Field(default=0, description="Further rows of a subject, which agreed with the first.")
    skipped_rows: list[SkippedRow] = []
    ignored_columns: list[str] = []


class Import:
    """The file is read, and its events are drafted, with no lock. The draft is stored if the trial has not
    changed meanwhile, and is otherwise made again under the lock.

    A site's key brings in outcomes only. In a blinded trial it does not even read the doses, as a complaint
    about one would give the true dose away.
    """

    def __init__(self, data: bytes | IO[bytes], options: ImportOptions, trial: Trial, actor: Actor) -> None:
        if options.follow_up_column:
            trial.design.require_follow_up("follow_up_column")
        for name in ("efficacy_column", "efficacy_labels"):
            if getattr(options, name):
                require_endpoint(trial.design, "efficacy", name)
        reading = options if window_of(trial.design) else options.without("follow_up")
        table = read_table(data, reading if trial.escalates else reading.without("efficacy"))
        if trial.blinded and actor.role not in UNBLINDED:
            hidden = [table.columns.pop(name, None) for name in (*DOSES, *EVERYDAY)]
            table.ignored_columns += filter(None, hidden)
        self._options = options
        if _efficacy_is_incidental(table, options, trial):
            self._prepare_with_or_without_efficacy(table, trial, actor)
        else:
            self._prepare(table, trial, actor)

    def _prepare(self, table: Table, trial: Trial, actor: Actor) -> None:
        self._table = table
        self._readings: Readings = Counter()
        entries = entries_of(table, trial.design, self._options, trial.find, self._readings)
        self._entries = merged(entries)
        self._rows_merged = len(entries) - len(self._entries)
        self._draft = Writer(trial, actor, self._options.user)
        self._answer: ImportResult | Refusal
        try:
            self._answer = self._run(self._draft)
        except Refusal as refusal:
            if isinstance(refusal, TooMany):
                raise
            self._answer = refusal  # not yet, as a repeat with its Idempotency-Key must still be replayed

    def _prepare_with_or_without_efficacy(self, table: Table, trial: Trial, actor: Actor) -> None:
        """A column that nobody asked for, and no dose rests on, does not keep the rest of the file out."""
        rest = table.copy()
        rest.rows = [replace(row, cells=row.cells | {"efficacy": None}) for row in table.rows]
        try:
            self._prepare(table, trial, actor)
            if isinstance(self._answer, Unusable):
                raise self._answer
        except Unusable as refusal:
            fault = refusal.extra["errors"][0]
            where = f"In row {fault['row']}: " if fault.get("row") else ""
            rest.ignore("efficacy", where + fault["detail"])
            self._prepare(rest, trial, actor)

    def apply(self, writer: Writer) -> tuple[ImportResult, Hindsight | None]:
        """With the corrections, if any, whose `differing_decisions` are to be listed after the commit."""
        writer, draft = writer.rehearsal() if self._options.dry_run else writer, self._draft
        if not writer.follows(draft):
            return self._run(writer), Hindsight.of(writer)
        if isinstance(self._answer, Refusal):
            raise self._answer
        writer.adopt(draft)
        return self._answer, Hindsight.of(writer)

    def _run(self, writer: Writer) -> ImportResult:
        table = self._table.copy()
        done = Application(writer, table, self._entries, self._options.reason)
        done.run()
        changes = [about for _, about in those_of(writer.unsaved, AboutSubject)]
        kinds = Counter(map(type, changes))
        return ImportResult(
            dry_run=self._options.dry_run,
            columns=table.columns,
            rows=done.rows + self._rows_merged,
            subjects_added=kinds[SubjectImported],
            outcomes_recorded=kinds[OutcomeRecorded],
            efficacy_recorded=kinds[EfficacyRecorded],
            follow_ups_recorded=sum(map(_is_advance, changes)),
            corrections=sum(
                _is_correction(each) and each.sequence <= len(writer.stored_trial.subjects)
                for each in changes
            ),
            rows_unchanged=done.rows - done.changed,
            differing_decisions=None,
            warnings=notices.about_file(table, writer.trial)
            + notices.about_import(writer, self._entries, done.matches),
            readings=[
                Reading(column=column, value=value, read_as=read_as, rows=rows)
                for (column, value, read_as), rows in self._readings.most_common(_MOST_READINGS)
            ],
            rows_merged=self._rows_merged,
            skipped_rows=[
                SkippedRow(**vars(each)) for each in sorted(table.skipped, key=lambda each: each.row)
            ],
            ignored_columns=table.ignored_columns,
        )


def _is_advance(change: AboutSubject) -> bool:
    return isinstance(change, FollowUpRecorded) and not change.corrects


def _is_correction(change: AboutSubject) -> bool:
    is_addition = isinstance(change, OutcomeRecorded) or _is_advance(change)
    return (change.is_news and not is_addition) or isinstance(change, EfficacyCorrected)


def _efficacy_is_incidental(table: Table, options: ImportOptions, trial: Trial) -> bool:
    is_wanted = trial.uses_efficacy or options.efficacy_column or options.efficacy_labels
    return "efficacy" in table.columns and not is_wanted and len(table.columns.keys() & FACTS) > 1
