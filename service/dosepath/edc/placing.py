"""Where a file's new subjects stand in the trial: in which cohort, or outside the walk."""

from collections.abc import Sequence
from typing import TypedDict

from ..designs.decision import Purpose
from ..inputs.fields import InputError, quote
from ..record.state import Trial
from ..record.subjects import Subject
from .entries import Entry

Match = tuple[Entry, Subject | None]
"""A row, and the stored subject that it is about."""


class Place(TypedDict, total=False):
    """What an imported subject's event says of their place."""

    purpose: Purpose
    cohort_label: str | None
    cohort: int


def why_not_cohorts(trial: Trial, matches: Sequence[Match]) -> str | None:
    """A dosing cohort has one dose and stands together. Studies also say "cohort" of a tumour type."""
    doses: dict[str, float | None] = {}
    previous = None
    for entry, subject in matches:
        label, dose = entry.cohort, subject.dose if subject else entry.place_dose
        if subject.purpose if subject else entry.purpose:
            continue
        if label is not None:
            if not trial.escalates:
                return f"{trial.design.kind} has no cohorts."
            if label in doses and (label != previous or dose != doses[label]):
                fault = "has a second dose" if dose != doses[label] else "comes again after other subjects"
                return (
                    f"In row {entry.row}, {quote(label)} {fault}, so these are not dosing cohorts. "
                    "Subjects were grouped by dose and cohort_size."
                )
            doses[label] = dose
        previous = label
    return None


class Places:
    def __init__(self, stored: Trial, matches: Sequence[Match], *, labelled: bool) -> None:
        self._labelled = labelled
        # The file's name for the trial's latest cohort need not be the one that it was stored under.
        self._stored_labels = {
            entry.cohort: stored.cohorts[-1].label
            for entry, subject in matches
            if entry.cohort and subject and subject.cohort == len(stored.cohorts)
        }

    def of(self, trial: Trial, entry: Entry) -> Place:
        if entry.purpose:
            if not trial.escalates:
                raise InputError(
                    f"Leave it empty: {trial.design.kind} has no expansions or backfill.", "purpose"
                )
            if entry.purpose == "backfill" and not trial.backfills:
                raise InputError(
                    "The design has no backfill. For a subject outside the walk, use expansion.", "purpose"
                )
            return {"purpose": entry.purpose}
        if not self._labelled or entry.cohort is None:
            return {}
        label = self._stored_labels.get(entry.cohort, entry.cohort)
        place = Place(cohort_label=label)
        latest = trial.cohorts[-1] if trial.cohorts else None
        if latest is None or (latest.label, latest.dose) != (label, entry.place_dose):
            return place
        if entry.evaluable is False or entry.counted_dose != entry.place_dose:
            return place | {"cohort": len(trial.cohorts)}  # no member, so even a full cohort does not grow
        if label is not None and trial.members() >= latest.size:
            try:
                trial.design.require_free_cohort_size()
            except InputError as error:
                advice = "If these are several cohorts, give each its own label."
                detail = f"The cohort {quote(entry.cohort)} is too large: {error.detail} {advice}"
                raise InputError(detail, "cohort") from None
        return place
