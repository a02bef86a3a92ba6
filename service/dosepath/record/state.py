"""A trial's state, which is its events folded in order and nothing else. `folding` does the folding."""

import copy
from bisect import bisect_left
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import ValidationError

from ..designs import AnyDesign, History, Observation, Situation, parse_stored_design
from ..designs.decision import Plan
from ..designs.escalation.design import EscalationDesign
from ..designs.history import Deviation, LostPlace, roll_of, seeded_draw
from ..designs.rulings import Cohort, Rulings
from ..errors import Conflict, NotFound
from ..inputs.fields import InputError, quote
from ..storage.events import Event, Head
from .changes import Change, undone
from .events import TrialCreated, payload_of
from .payloads import Damaged
from .settings import TrialSettings
from .subjects import Columns, Gaps, Subject


@dataclass
class Trial:
    id: str
    name: str
    design: AnyDesign
    stored_design: dict[str, Any]
    """As its event has it: a later version may fill in more defaults."""
    seed: str
    blinded: bool
    created_at: str
    head: Head
    columns: Columns
    settings: TrialSettings
    enrolment: Literal["enrolling", "paused", "closed"] = "enrolling"
    plan: Plan | None = None
    closed_doses: frozenset[float] = frozenset()
    rulings: Rulings = field(default_factory=Rulings)
    sites: frozenset[str] = frozenset()
    subjects: list[Subject] = field(default_factory=list)
    cohorts: list[Cohort] = field(default_factory=list)
    walked: int = 0
    """The allocations of the walk."""
    stop_design: AnyDesign | None = None
    """The design that called for `rulings.stop`."""
    unwatched_since: int | None = None
    """The latest allocation, if it was made by 1.0.0, which could let a stop come and go unrecorded."""
    corrected: tuple[tuple[int, Subject], ...] = ()
    """Each correction since the latest cohort opened: its event, and the subject as they were before it."""
    gaps: Gaps = ()
    """As a `Roll` has them."""
    uncounted: tuple[int, ...] = ()
    """The sequences of subjects who had an outcome reported while they did not count."""
    deviating: frozenset[int] = frozenset()
    """And of those who have ever had a wrong dose, or an outcome of 1 while they did not count."""
    changes: tuple[Change, ...] = ()
    """The corrections since an allocation last opened a cohort."""
    requests: dict[str, int] = field(default_factory=dict)
    """What statisticians have asked for, with the latest event of each."""
    is_supposed: bool = False
    """It is a history that might have been, in which nobody can be asked for a review."""
    lost: tuple[tuple[int, int], ...] = ()
    """Emax allocations yet to be made up for: the sequence, and the trial's subjects once it was lost."""
    interim_at: int | None = None
    revised_at: int = 0
    """The events at which the plan first adapted, and at which the data or the design last changed."""
    by_id: dict[str, int] = field(default_factory=dict)
    by_code: dict[str, int] = field(default_factory=dict)
    memo: dict[str, Any] = field(default_factory=dict, init=False)
    """What has been worked out from this state. Any event that could change it replaces it."""

    @classmethod
    def created_by(cls, event: Event, design: AnyDesign | None = None) -> Self:
        """A `design` that has been parsed already may hold its starting plan, which takes time to redo."""
        created = payload_of(event)
        if not isinstance(created, TrialCreated):
            raise Damaged("A trial's first event must create it.")
        design = design or read_design(created.design)
        known = (created.name, design, created.design, created.seed, created.blinded)
        return cls(event.log_id, *known, event.time, event.head, Columns(design), created.settings)

    def copy(self) -> Self:
        other = copy.copy(self)
        other.subjects, other.cohorts = self.subjects.copy(), self.cohorts.copy()
        other.columns, other.by_id, other.by_code = (
            self.columns.copy(),
            self.by_id.copy(),
            self.by_code.copy(),
        )
        other.requests = self.requests.copy()
        return other

    @property
    def escalates(self) -> bool:
        return isinstance(self.design, EscalationDesign)

    @property
    def needs_efficacy(self) -> bool:
        """The walk waits for it."""
        return isinstance(self.design, EscalationDesign) and self.design.needs_efficacy

    @property
    def backfills(self) -> bool:
        return isinstance(self.design, EscalationDesign) and self.design.backfills is not None

    @property
    def uses_efficacy(self) -> bool:
        """Some dose rests on it. Any other escalation trial only keeps it."""
        return self.needs_efficacy or self.backfills

    @property
    def has_efficacy(self) -> bool:
        return self.uses_efficacy or any(subject.efficacy is not None for subject in self.subjects)

    def awaits(self, subject: Subject) -> bool:
        """The design lacks something that it needs of them."""
        return subject.pending or (subject.counts and subject.efficacy is None and self.needs_efficacy)

    @property
    def closed(self) -> frozenset[int]:
        levels = map(self.level_closed_by, self.closed_doses)
        return frozenset(level for level in levels if level is not None)

    def level_closed_by(self, dose: float) -> int | None:
        """The closure of an escalation dose that an amendment has dropped still closes all above it."""
        if self.design.has_dose(dose):
            return self.design.level_of(dose)
        level = bisect_left(self.design.doses, dose)
        return level if self.escalates and level < len(self.design.doses) else None

    def find(self, subject_id: str) -> Subject | None:
        """The subject's latest allocation, voided or not."""
        return self.subjects[self.by_id[subject_id]] if subject_id in self.by_id else None

    def find_code(self, code: str) -> Subject | None:
        return self.subjects[self.by_code[code]] if code in self.by_code else None

    def require(
        self, subject_id: str, sequence: int | None = None, *, even_if_voided: bool = False
    ) -> Subject:
        """The subject's allocation with that sequence, or else their latest."""
        subject = self.find(subject_id)
        if subject is None:
            detail = f"The trial has no subject {quote(subject_id)}. Check the id, or enrol them first."
            raise NotFound(
                detail, name="unknown-subject", errors=[{"pointer": "/subject_id", "detail": detail}]
            )
        if sequence is not None:
            if sequence > len(self.subjects) or self.subjects[sequence - 1].subject_id != subject_id:
                detail = f"Allocation {sequence} is not that of subject {quote(subject_id)}. Check both."
                raise Conflict(detail, name="sequence-mismatch")
            subject = self.subjects[sequence - 1]
        if subject.voided and not even_if_voided:
            raise Conflict(
                f"The allocation of subject {quote(subject_id)} was voided.", name="allocation-voided"
            )
        return subject

    def members(self) -> int:
        """Of the latest cohort: those who count, at its dose."""
        if not self.cohorts:
            return 0
        count = 0
        for subject in reversed(self.subjects):
            if subject.first_event < self.cohorts[-1].opened_at or subject.cohort not in (
                None,
                len(self.cohorts),
            ):
                break
            count += subject.cohort is not None and subject.counts and subject.counted_dose == subject.dose
        return count

    def situation(self) -> Situation:
        is_revised = self.interim_at is not None and self.revised_at > self.interim_at
        history = self.columns.history(self.cohorts, self.head.length, self.gaps)
        return Situation(
            history,
            seeded_draw(self.seed),
            self.closed,
            self.plan,
            self._rulings(history),
            corrected_at=max(self.revised_at, self.corrected[-1][0] if self.corrected else 0),
            uncorrected=self._uncorrected(),
            corrections=tuple(each.told(self.subjects[each.was.sequence - 1]) for each in self.changes),
            without_sites_corrections=self._without_sites_corrections(),
            deviations=self._deviations(),
            is_live=not self.is_supposed,
            lost_places=tuple(self._lost_place(*each) for each in self.lost),
            interim_at=self.interim_at if is_revised else None,
        )

    def _lost_place(self, sequence: int, subjects: int) -> LostPlace:
        lost = self.subjects[sequence - 1]
        return LostPlace(
            sequence, self.design.level_of(lost.dose), subjects, self.columns.stratum_index(lost)
        )

    def _rulings(self, history: History) -> Rulings:
        """An amendment does not end a stop, so the design that called for it goes on judging it.

        Nor does the dropout of a subject who was pending then, and whom a design that weighs had counted.
        """
        stop, design = self.rulings.stop, self.stop_design
        if stop is None or stop.decision or design is None or (design is self.design and not _weighs(design)):
            return self.rulings
        then = history.known_at(stop.at)
        in_time = set(roll_of(then).enrolled_at[~np.isnan(then.outcomes)].tolist())
        enrolled = [each for each in self.subjects if not each.voided and each.first_event <= stop.at]
        counting = [each for each in enrolled if each.counts]
        with_dropouts = [
            each
            for each in enrolled
            if each.counts or (each.news_event > stop.at and not 0 < each.outcome_event <= stop.at)
        ]
        walk = [each for each in counting if each.purpose is None]
        for subjects in (counting, walk, with_dropouts) if _weighs(design) else (counting, walk):
            observations = [
                Observation(
                    dose=each.counted_dose, outcome=each.outcome if each.first_event in in_time else None
                )
                for each in subjects
                if design.has_dose(each.counted_dose)
            ]
            if decision := design.lasting_stop(Situation(design.read_history(observations))):
                return replace(self.rulings, stop=replace(stop, decision=decision))
        return replace(self.rulings, stop=None)

    def _uncorrected(self) -> History | None:
        ruling = self.rulings.next or (self.cohorts[-1].ruling if self.corrected else None)
        earlier = undone(
            (each for each in self.corrected if not ruling or each[0] > ruling.at), self.subjects
        )
        return self.columns.copy().put(earlier).history(self.cohorts, self.head.length) if earlier else None

    def _without_sites_corrections(self) -> History | None:
        """Taking back a toxicity has a review of its own."""
        unseen = [each for each in self.changes if each.by_site and each.at > self.rulings.seen_until]
        removed = {each.was.sequence for each in unseen if each.kind == "removed"}
        corrections = [
            (each.at, each.was)
            for each in unseen
            if not (each.is_repeat or each.fills_a_gap or each.was.sequence in removed)
        ]
        if not corrections:
            return None
        columns = self.columns.copy().put(undone(corrections, self.subjects))
        return columns.history(self.cohorts, self.head.length, self.gaps)

    def _deviations(self) -> tuple[Deviation, ...]:
        """In a study of responses only an outcome that comes for one who no longer counts is looked at."""
        if not isinstance(self.design, EscalationDesign):
            return ()
        watched = self.deviating if self.design.counts_toxicities else self.uncounted
        return tuple(
            Deviation(each.news_event, each.first_event, each.subject_id, each.counts, each.counted_dose)
            for each in (self.subjects[sequence - 1] for sequence in sorted(watched))
            if (each.dose_given != each.dose if each.counts else each.outcome == 1)
        )


def read_design(stored: dict[str, Any]) -> AnyDesign:
    try:
        return parse_stored_design(stored)
    except ValidationError as error:
        causes = (each.get("ctx", {}).get("error") for each in error.errors())
        if any(isinstance(cause, Exception) and not isinstance(cause, InputError) for cause in causes):
            raise  # pydantic wraps a validator's own bug just as it wraps a refusal
        raise Damaged("Its design is not a valid one.") from None


def _weighs(design: AnyDesign) -> bool:
    return isinstance(design, EscalationDesign) and design.weighs
