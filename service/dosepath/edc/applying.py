"""A file's entries as events of a trial, or a refusal that names every row at fault."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..access.roles import UNBLINDED
from ..errors import Conflict, Unusable
from ..inputs.fields import InputError, quote
from ..record.events import SubjectImported
from ..record.state import Trial
from ..record.store import Writer
from ..record.subjects import Subject
from ..trials import corrections, timing
from ..trials.enrolment import new_code, replan, subjects_enrolled
from .entries import Entry
from .files.table import ENDPOINTS, Table, file_error, refuse
from .merging import conflict_between
from .notices import OTHER_CODE, VOIDED, has_other_code
from .ordering import in_order
from .placing import Match, Place, Places, why_not_cohorts

_AS_IMPORTED = "As in the imported file."
_EARLY_OUTCOME = (
    "The clean outcome was left out, as the subject's assessment window is not over. Any other value in the "
    "row was taken."
)
_EARLY_FOLLOW_UP = (
    "The follow-up was left out, as it is more days than have passed since the allocation. Any other value "
    "in the row was taken."
)


class TooMany(Unusable):
    """The file would take the trial past max_subjects."""


class Application:
    def __init__(self, writer: Writer, table: Table, entries: Sequence[Entry], reason: str | None) -> None:
        self._writer, self._table, self._entries, self._reason = writer, table, entries, reason
        self._columns, self._unblinded = table.columns, writer.actor.role in UNBLINDED
        self._lookalikes = {_loosely(each.subject_id): each.subject_id for each in writer.trial.subjects}
        self._errors: list[dict[str, Any]] = []
        self._conflicts: list[dict[str, Any]] = []
        self.matches: list[Match] = []
        self.rows, self.changed = len(entries), 0

    def run(self) -> None:
        writer, stored = self._writer, self._writer.stored_trial
        writer.is_importing = True
        matches = list(self._matched(stored))
        self._refuse_other_sites(matches)
        matches = [(self._in_time(entry, subject), subject) for entry, subject in matches]
        if self._unblinded:
            self._refuse_far_too_many(stored, matches)
            matches, warnings = in_order(stored, self._table, matches)
            self._table.warnings += warnings
        self.matches = matches
        adds = any(subject is None for _, subject in matches)
        if adds:
            writer.settle()  # new subjects must not hide a stop that an earlier revision left unrecorded
            if why := why_not_cohorts(stored, matches):
                self._table.ignore("cohort", why)
        places = Places(stored, matches, labelled="cohort" in self._columns)
        is_live = any(subject.decision and not subject.voided for subject in stored.subjects)
        for entry, subject in matches:
            events_before = len(writer.unsaved)
            try:
                if subject:
                    self._update(writer, subject, entry)
                elif problem := self._why_not_new(stored, entry):
                    self._error(entry, *problem)
                elif is_live and not self._reason:
                    self._conflict(
                        entry, "subject_id", "The subject would come after subjects allocated here."
                    )
                else:
                    self._add(writer, entry, places.of(writer.trial, entry))
            except InputError as error:
                self._error(entry, str(error.path[0]) if error.path else "dose", error.detail)
            if len(writer.unsaved) > events_before:
                self.changed += 1
                if subject and has_other_code(entry, subject) and not self._reason:
                    self._conflict(entry, "code", OTHER_CODE)
        self._refuse_any_fault(writer)

        if adds:
            replan(writer)
        if self.changed:
            writer.settle()  # now and not at the commit, so that a dry run warns of the same

    def _refuse_other_sites(self, matches: Sequence[Match]) -> None:
        """Two sites may each have a subject 001. No reason puts one's data on the other's."""
        detail = "The id belongs to a subject of another site."
        if errors := [
            file_error(detail, entry.row, self._columns["site"])
            for entry, subject in matches
            if subject and entry.site and subject.site and _loosely(entry.site) != _loosely(subject.site)
        ]:
            refusal = refuse(errors)
            advice = "Check the id. If the file only spells its sites otherwise, remove that column."
            raise Conflict(f"{refusal.detail} {advice}", name="site-mismatch", **refusal.extra)

    def _in_time(self, entry: Entry, subject: Subject | None) -> Entry:
        """Without what the trial refuses as too early, which must not keep a toxicity out.

        A file's reason is about the file, so it does not insist on any one value.
        """
        trial = self._writer.stored_trial
        if subject and timing.refuses_outcome(trial, subject, entry.outcome):
            self._table.skip(entry.row, _EARLY_OUTCOME, entry.subject_id)
            entry = replace(entry, outcome=None)
        if subject and timing.refuses_follow_up(trial, subject, entry.follow_up):
            self._table.skip(entry.row, _EARLY_FOLLOW_UP, entry.subject_id)
            entry = replace(entry, follow_up=None)
        return entry

    def _refuse_far_too_many(self, trial: Trial, matches: Sequence[Match]) -> None:
        """By a count that needs no event to be made. `_refuse_any_fault` has the exact one."""
        certain = sum(
            subject is None
            and entry.place_dose is not None
            and not entry.purpose
            and entry.evaluable is not False
            and entry.counted_dose == entry.place_dose
            for entry, subject in matches
        )
        if certain > (most := trial.design.max_subjects) and certain > subjects_enrolled(trial):
            self._errors.append(file_error(f"The file adds {certain} subjects, and max_subjects is {most}."))
            raise self._refusal(TooMany)

    def _refusal(self, kind: type[Unusable]) -> Unusable:
        refusal = refuse(sorted(self._errors, key=lambda error: error["row"] or math.inf))
        return kind(refusal.detail, **refusal.extra)

    def _matched(self, trial: Trial) -> Iterator[Match]:
        """Each row with the subject that it is about. A voided allocation is no part of a history."""
        firsts: dict[str, Entry] = {}
        voided = {subject.subject_id for subject in trial.subjects if subject.voided}
        voided |= {entry.subject_id for entry in self._entries if not entry.voided}  # or allocated again
        for entry in self._entries:
            by_id, by_oid = trial.find(entry.subject_id), trial.find(entry.oid or "")
            subject = by_id or by_oid
            if entry.voided:
                self._table.skip(entry.row, VOIDED, entry.subject_id)
                if subject and subject.subject_id not in voided:
                    self._error(
                        entry, "voided", "The allocation stands here. Void it by its own route first."
                    )
            elif by_id and by_oid and by_id is not by_oid:
                self._error(entry, "subject_id", "The subject's id and OID name two subjects of the trial.")
            elif (
                first := firsts.setdefault(subject.subject_id if subject else entry.subject_id, entry)
            ) is not entry:
                name = conflict_between(first, entry)
                differs = f", with another {name}" if name else ""
                advice = ", or choose a visit with event" if "event" in self._columns else ""
                self._error(
                    entry,
                    "subject_id",
                    f"The subject is also in row {first.row}{differs}. Keep one row{advice}.",
                )
            elif (
                subject is None
                and (entry.place_dose, entry.outcome, entry.efficacy) == (None, None, None)
                and not entry.follow_up
                and _loosely(entry.subject_id) not in self._lookalikes
            ):
                why = "The trial has no such subject, and no dose or outcome was read for them."
                self._table.skip(entry.row, why, entry.subject_id)
                self.rows -= 1
            else:
                yield entry, subject

    def _why_not_new(self, trial: Trial, entry: Entry) -> tuple[str, str] | None:
        unknown = f"The trial has no subject {quote(entry.subject_id)}"
        if similar := self._lookalikes.get(_loosely(entry.subject_id)):
            return "subject_id", f"{unknown}, but has {quote(similar)}. Has a spreadsheet changed the id?"
        if not self._unblinded:
            return "subject_id", f"{unknown}, and only a statistician may import subjects."
        if entry.place_dose is None:
            return "dose", f"{unknown}, and the row has no dose to add them with."
        if trial.design.stratum_names and entry.stratum is None:
            return "stratum", f"{unknown}, and the row has no stratum to add them with."
        if trial.enrolment == "closed":
            return "subject_id", f"{unknown}, and it is closed to new ones."
        return None

    def _add(self, writer: Writer, entry: Entry, place: Place) -> None:
        assert entry.place_dose is not None
        reason = self._reason
        imported = SubjectImported(
            subject_id=entry.subject_id,
            sequence=len(writer.trial.subjects) + 1,
            site=entry.site,
            code=new_code(writer.trial),
            dose=entry.place_dose,
            stratum=entry.stratum,
            **place,
        )
        writer.record(imported, reason)
        given = entry.place_dose if entry.dose is None else entry.dose
        corrections.set_dose_given(
            writer, entry.subject_id, given, reason or _AS_IMPORTED, counts_as=entry.counts_as
        )
        for endpoint in ENDPOINTS:
            if (value := getattr(entry, endpoint)) is not None:
                corrections.set_outcome(writer, entry.subject_id, value, reason, endpoint=endpoint)
        self._follow(writer, entry.subject_id, entry)
        if entry.evaluable is False:
            corrections.set_evaluable(writer, entry.subject_id, False, reason or _AS_IMPORTED)

    def _update(self, writer: Writer, subject: Subject, entry: Entry) -> None:
        """An empty cell says nothing, so it never clears a stored value."""
        if subject.voided:
            advice = "If they were dosed after all, tell the trial's statistician at once."
            self._error(entry, "subject_id", f"The subject's allocation was voided. Remove the row. {advice}")
            return
        set_dose = partial(corrections.set_dose_given, counts_as=entry.counts_as)

        def set_counts_as(writer: Writer, subject_id: str, _: float, reason: str) -> None:
            set_dose(writer, subject_id, subject.dose_given, reason)

        changes: list[tuple[str, Any, Any, Any]] = [
            ("counts_as", entry.counts_as, subject.counted_dose, set_counts_as)
            if entry.dose in (None, subject.dose_given)
            else ("dose", entry.dose, subject.dose_given, set_dose),
            ("outcome", entry.outcome, subject.outcome, corrections.set_outcome),
            (
                "efficacy",
                entry.efficacy,
                subject.efficacy,
                partial(corrections.set_outcome, endpoint="efficacy"),
            ),
            ("evaluable", entry.evaluable, subject.evaluable, corrections.set_evaluable),
            ("stratum", entry.stratum, subject.stratum, corrections.set_stratum),
        ]
        for name, value, stored, change in changes:
            if value is None or value == stored:
                continue
            if name not in ENDPOINTS and not self._unblinded:
                self._error(
                    entry, name, "It differs from the stored value, which only a statistician changes."
                )
            elif self._reason or (name in ENDPOINTS and not subject.has_ever_had(name)):
                change(writer, subject.subject_id, value, self._reason)
            else:
                self._conflict(
                    entry,
                    name,
                    "It was withdrawn."
                    if stored is None and name in ENDPOINTS
                    else "It differs from the stored value.",
                )
        self._follow(writer, subject.subject_id, entry)

    def _follow(self, writer: Writer, subject_id: str, entry: Entry) -> None:
        if entry.follow_up is not None:
            try:
                corrections.set_follow_up(writer, subject_id, entry.follow_up, self._reason)
            except InputError as error:
                self._error(entry, "follow_up", error.detail)

    def _error(self, entry: Entry, name: str, detail: str) -> None:
        self._errors.append(file_error(detail, entry.row, self._columns.get(name, name)))

    def _conflict(self, entry: Entry, name: str, detail: str) -> None:
        self._conflicts.append(file_error(detail, entry.row, self._columns.get(name, name)))

    def _refuse_any_fault(self, writer: Writer) -> None:
        before, after = map(subjects_enrolled, (writer.stored_trial, writer.trial))
        if after > max(most := writer.trial.design.max_subjects, before):
            self._errors.append(
                file_error(f"The trial would have {after} subjects, and max_subjects is {most}.")
            )
            raise self._refusal(TooMany)
        if self._errors:
            raise self._refusal(Unusable)
        if self._conflicts:
            refusal = refuse(self._conflicts)
            detail = f"{refusal.detail} To import it anyway, give a reason."
            raise Conflict(detail, name="import-conflict", **refusal.extra)


def _loosely(subject_id: str) -> str:
    return subject_id.lstrip("0").casefold()
