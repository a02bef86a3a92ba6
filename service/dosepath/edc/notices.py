"""What an import or a connection's status warns of. No role is told more than its allocations would show."""

import re
from collections.abc import Iterable, Iterator, Sequence

from ..access.roles import Actor
from ..designs import Design
from ..designs.escalation.design import EscalationDesign
from ..inputs.fields import quote
from ..record.state import Trial
from ..record.store import Writer
from ..record.subjects import Subject
from ..record.window import window_of
from ..trials import cautions
from ..trials.masking import allocation_view, second_looks, sees_decisions
from .entries import Entry
from .files.headers import why_no_follow_up
from .files.table import Skipped, Table
from .interpreting import LIKE_AN_OUTCOME
from .placing import Match

_MOST = 100
VOIDED = "It is voided."
OTHER_CODE = (
    "The code is not that of the subject's allocation. Is the file of another trial, or older than a void?"
)


def about_file(table: Table, trial: Trial) -> list[str]:
    """What was passed over, and may have been meant. The answer's own lists hold all of it."""
    found = list(table.warnings)
    by_reason: dict[str, list[Skipped]] = {}
    for each in table.skipped:
        if each.subject_id and each.why != VOIDED:
            by_reason.setdefault(each.why, []).append(each)
    for why, rows in by_reason.items():
        named = ", ".join(f"{each.row} ({quote(each.subject_id)})" for each in rows[:10])
        more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
        found.append(f"Skipped {'rows' if rows[1:] else 'row'} {named}{more}. {why}")
    patterns = {"efficacy": "effica|respon"} if trial.uses_efficacy else {}
    patterns |= {"outcome": LIKE_AN_OUTCOME, "evaluable": "evalua"}
    if window_of(trial.design):
        patterns["follow_up"] = "follow"
    elif why := why_no_follow_up(table.ignored_columns):
        found.append(f"A column of the file was ignored.{why}")
    for name, pattern in patterns.items():
        likely = [each for each in table.ignored_columns if re.search(pattern, each, re.IGNORECASE)]
        likely = [column for column in likely if not any(quote(column) in each for each in found)]
        if likely and name not in table.columns:
            found.append(f"The column {quote(likely[0])} was ignored. To read it, give {name}_column.")
    if not table.rows:
        found.append("The file has no subjects.")
    return found


def about_subjects(trial: Trial, actor: Actor, subjects: Iterable[Subject]) -> list[str]:
    return [
        f"Subject {quote(subject.subject_id)}: {warning}"
        for subject in subjects
        if _cautions(trial, subject)  # a view of each of thousands would be slow
        for warning in allocation_view(trial, actor, subject).warnings
    ]


def about_import(writer: Writer, entries: Sequence[Entry], matches: Sequence[Match]) -> list[str]:
    """The rows that were not taken at their word, and the subjects whom the file changed or put in doubt."""
    before, trial = writer.stored_trial, writer.trial
    affected = (
        subject
        for subject in trial.subjects
        if subject.last_event > before.head.length or not _cautions(before, subject)
    )
    found = [
        *_left_out(writer, entries),
        *_not_changed(matches),
        *second_looks(before, trial, writer.actor),
        *_cleared_early(trial.design, matches),
        *about_subjects(trial, writer.actor, affected),
    ]
    return found[:_MOST] + ([f"There are {len(found)} warnings in all."] if len(found) > _MOST else [])


def has_other_code(entry: Entry, subject: Subject) -> bool:
    """An imported subject got a new code, so a file's says nothing of them."""
    return subject.decision is not None and entry.code not in (None, subject.code)


def _cautions(trial: Trial, subject: Subject) -> list[str]:
    found = cautions.about_dose(trial, subject) + cautions.about_outcome(trial, subject)
    return found + cautions.about_timing(subject)


def _left_out(writer: Writer, entries: Sequence[Entry]) -> Iterator[str]:
    design = writer.trial.design
    if isinstance(design, EscalationDesign) and sees_decisions(writer.trial, writer.actor):
        for entry in entries:
            if entry.voided and entry.outcome == 1:
                yield (
                    f"Subject {quote(entry.subject_id)}: Row {entry.row} has {design.an_outcome}, and was "
                    "left out, as it is voided. If they were dosed, tell the trial's statistician at once."
                )


def _cleared_early(design: Design, matches: Sequence[Match]) -> Iterator[str]:
    """An export's No may mean none so far."""
    window = window_of(design) or 0
    for entry, subject in matches:
        is_new_zero = entry.outcome == 0 and not (subject and subject.outcome == 0)
        if is_new_zero and entry.follow_up is not None and entry.follow_up < window:
            yield (
                f"Subject {quote(entry.subject_id)}: Row {entry.row} has outcome 0, which counts as final, "
                f"after only {entry.follow_up:g} days. While the window is open, leave the outcome empty."
            )


def _not_changed(matches: Sequence[Match]) -> Iterator[str]:
    for entry, subject in matches:
        for name in sorted(entry.denied):
            if subject and subject.value_of(name) is not None and getattr(entry, name) is None:
                yield (
                    f"Subject {quote(entry.subject_id)}: Row {entry.row} says that the {name} is missing or "
                    "pending, and one is stored. A file never clears it. If it is wrong, withdraw it."
                )
        if subject and has_other_code(entry, subject):
            yield f"Subject {quote(entry.subject_id)}: Row {entry.row}: {OTHER_CODE}"
        if subject and (
            entry.allocated_dose not in (None, subject.dose) or entry.purpose not in (None, subject.purpose)
        ):
            yield (
                f"Subject {quote(entry.subject_id)}: Row {entry.row} has another allocated dose or purpose "
                "than the stored allocation, which never changes."
            )
