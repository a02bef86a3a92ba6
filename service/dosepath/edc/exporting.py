"""A trial's subjects as a file. It is made from the masked views, so it shows no more than the API does."""

import codecs

from ..access.roles import Actor
from ..record.state import Trial
from ..record.window import window_of
from ..reports.spreadsheet import to_csv
from ..storage.stamps import now
from ..trials.masking import allocation_view, trial_view
from .files.odm_writer import write_odm
from .files.table import DOSES
from .files.workbook_writer import write_workbook

_FIELDS = {
    "sequence": "sequence",
    "subject_id": "subject_id",
    "site": "site",
    "stratum": "stratum",
    "allocated_stratum": "allocated_stratum",
    "code": "code",
    "allocated_at": "allocated_at",
    "allocated_dose": "dose",
    "dose": "dose_given",
    "outcome": "outcome",
    "efficacy": "efficacy",
    "follow_up_days": "follow_up_days",
    "evaluable": "evaluable",
    "voided": "voided",
    "cohort": "cohort",
    "purpose": "purpose",
    "counts_as": "counts_as",
    "warnings": "warnings",
}
"""Each column's field of an allocation. `dose` is the one really received, which is what an import wants."""


def _records(trial: Trial, actor: Actor) -> tuple[list[str], list[dict[str, object]]]:
    sees_doses = trial_view(trial, actor).doses is not None
    columns = [column for column in _FIELDS if sees_doses or column not in DOSES]
    if not (trial.design.stratum_names or any(subject.stratum for subject in trial.subjects)):
        columns = [column for column in columns if not column.endswith("stratum")]
    if not window_of(trial.design) and all(each.follow_up_days is None for each in trial.subjects):
        columns.remove("follow_up_days")
    if not trial.has_efficacy:
        columns.remove("efficacy")
    views = [allocation_view(trial, actor, subject) for subject in trial.subjects]
    facts = (vars(view) | {"warnings": " ".join(view.warnings) or None} for view in views)
    return columns, [{column: each[_FIELDS[column]] for column in columns} for each in facts]


def export_csv(trial: Trial, actor: Actor, *, bom: bool = False) -> bytes:
    """Excel needs the byte-order mark to read UTF-8, while many programs take it for part of the header."""
    columns, records = _records(trial, actor)
    return (codecs.BOM_UTF8 if bom else b"") + to_csv(columns, [record.values() for record in records])


def export_xlsx(trial: Trial, actor: Actor) -> bytes:
    columns, records = _records(trial, actor)
    return write_workbook("Subjects", columns, [record.values() for record in records])


def export_odm(trial: Trial, actor: Actor) -> bytes:
    """A snapshot, so voided allocations are left out."""
    columns, records = _records(trial, actor)
    return write_odm(
        [record for record in records if not record["voided"]],
        [column for column in columns if column != "voided"],
        study_id=trial.id,
        name=trial.name,
        dose_unit=trial_view(trial, actor).dose_unit,
        time=now(),
    )
