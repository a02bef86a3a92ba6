"""An escalation trial's subjects by cohort and by expansion, for those who see its decisions."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ..designs.rulings import Cohort
from ..inputs.outcomes import Endpoint
from ..record.state import Trial
from ..record.subjects import Subject
from ..storage.events import Event
from ..trials.views import ExpansionView
from .amendments import designs_in
from .rates import Rate, exact_rate


@dataclass(frozen=True)
class Tally:
    subjects: int
    known: int
    ones: int

    @classmethod
    def of(cls, subjects: Sequence[Subject], endpoint: Endpoint = "outcome") -> "Tally":
        values = [value for each in subjects if (value := each.value_of(endpoint)) is not None]
        return cls(len(subjects), len(values), int(sum(values)))

    def rate(self, confidence_level: float) -> Rate | None:
        return exact_rate(self.ones, self.known, confidence_level) if self.known else None


@dataclass(frozen=True)
class CohortRow:
    cohort: Cohort
    sequences: list[int]
    members: Tally
    responses: Tally


@dataclass(frozen=True)
class ExpansionRow:
    dose: float
    places: ExpansionView | None
    """None at a dose that expansion subjects had only by import or by mistake."""
    tally: Tally
    responses: Tally


def _is_member(subject: Subject) -> bool:
    return subject.cohort is not None and subject.counts and subject.counted_dose == subject.dose


def cohort_rows(trial: Trial) -> list[CohortRow]:
    seated = defaultdict(list)
    for subject in trial.subjects:
        seated[subject.cohort].append(subject)
    rows = []
    for number, cohort in enumerate(trial.cohorts, 1):
        sequences, members = [each.sequence for each in seated[number]], [*filter(_is_member, seated[number])]
        rows.append(CohortRow(cohort, sequences, Tally.of(members), Tally.of(members, "efficacy")))
    return rows


def sentinels(trial: Trial, events: Sequence[Event]) -> set[int]:
    """The sequences of each dose's first members, by the design in force when they were allocated."""
    design_before = designs_in(events)
    found, so_far = set(), Counter[float]()
    for subject in filter(_is_member, trial.subjects):
        design = design_before(subject.first_event)
        so_far[subject.dose] += 1
        if subject.decision and so_far[subject.dose] <= (design.get("sentinel_subjects") or 0):
            found.add(subject.sequence)
    return found


def expansion_rows(trial: Trial, places: Sequence[ExpansionView]) -> list[ExpansionRow]:
    """The expansions' own subjects, each at the dose that they count at."""
    by_dose = {each.dose: each for each in places}
    subjects = [each for each in trial.subjects if each.purpose == "expansion" and each.counts]
    rows = []
    for dose in sorted({*by_dose, *(each.counted_dose for each in subjects)}):
        here = [each for each in subjects if each.counted_dose == dose]
        rows.append(ExpansionRow(dose, by_dose.get(dose), Tally.of(here), Tally.of(here, "efficacy")))
    return rows
