"""Revision 1, the rules of 1.0.0. They are unsafe once a trial departs from its script.

Cohorts were counted off from the doses that subjects had been given, an override served one subject, and
only a request for an allocation recorded a stop.
"""

from collections.abc import Sequence
from typing import Any

from ..published import Counts, Plan, Row
from .answer import Answer
from .emax import Emax, futility
from .ledger import Ledger, Subject, tally
from .stored_design import StoredDesign


class FirstRevision:
    """Tell it of each subject of an escalation, with `seat`, before the ledger has them."""

    def __init__(self) -> None:
        self._cohorts: list[int] = []

    def seat(self, ledger: Ledger, dose: float) -> None:
        members, any_before = self._latest_cohort(ledger)
        joins = 0 < len(members) < ledger.design.size_of_cohort(any_before) and members[0].dose == dose
        self._cohorts.append(self._cohorts[members[0].sequence - 1] if joins else len(self._cohorts))

    def plan(self, ledger: Ledger) -> Plan | None:
        return None if ledger.design.escalates else Emax(ledger).plan()

    def decide(self, ledger: Ledger, kind: str, data: dict[str, Any]) -> Answer:
        """It had one answer, whatever event was to record it."""
        if ledger.enrolment != "enrolling":
            return Answer("wait", "paused")
        design, subjects, ruling = ledger.design, ledger.counted(), ledger.ruling
        answer = self._standing_stop(ledger) or (
            self._escalate(ledger, subjects) if design.escalates else Emax(ledger).decide()
        )
        may_override = answer.action == "allocate" or (
            answer.why in ("overdose", "max_subjects_per_dose") and len(subjects) < design.max_subjects
        )
        if not (ruling and may_override):
            return answer
        if ledger.is_closed(ruling.dose) or ruling.is_overtaken_by(answer.eliminated):
            return answer
        return Answer("allocate", dose=ruling.dose, new_plan=answer.new_plan)

    def _standing_stop(self, ledger: Ledger) -> Answer | None:
        if ledger.stop is None:
            return None
        then = ledger.known_at(ledger.stop.known_at, with_gaps=False)
        if not ledger.design.escalates:
            return futility(ledger.design, then, reviewed=False)
        answer = self._escalate(ledger, then)
        return answer if answer.why == "overdose" else None

    def _latest_cohort(self, ledger: Ledger) -> tuple[list[Subject], bool]:
        """Its subjects who count, latest first, back to any change of dose; and whether any came before."""
        members: list[Subject] = []
        for subject in reversed(ledger.subjects):
            if subject.counts:
                if members and self._group(subject) != self._group(members[0]):
                    return members, True
                members.append(subject)
        return members, False

    def _group(self, subject: Subject) -> tuple[int, float]:
        return self._cohorts[subject.sequence - 1], subject.dose

    def _escalate(self, ledger: Ledger, subjects: Sequence[Subject]) -> Answer:
        design, members = ledger.design, self._latest_cohort(ledger)[0]
        counts, allocated = _counts(design, subjects, len(members)), tally(design, subjects)
        any_pending, level, held = any(counts.pending), design.start_level, False
        ceilings = [closed - 1 for closed in ledger.closed]
        if counts.current is not None:
            has_places = len(members) < design.size_of_cohort(counts.first_row)
            ended = not has_places or allocated[counts.current] >= design.max_subjects_per_dose
            held = any(row.outcome is None for row in counts.rows[: None if ended else counts.first_row])
            coin = ledger.draw(f"coin {len(subjects) + 1}")
            move = _move(design, counts, counts.current, coin) if ended or held else 0
            level = max(counts.current + min(move, not held), 0)
            if members[0].misdosed and (has_places or any_pending):
                ceilings.append(design.level(members[0].allocated))
        highest = [*_eliminated(design, counts), True].index(True) - 1
        level = min(level, highest, *ceilings)
        is_full, eliminated = allocated[level] >= design.max_subjects_per_dose, design.doses[highest + 1 :]
        stops = {
            "overdose": highest < 0,
            "doses_closed": level < 0,
            "max_subjects": len(subjects) >= design.max_subjects,
            "max_subjects_per_dose": is_full and not any_pending,
        }
        if why := next((why for why, holds in stops.items() if holds), None):
            return Answer("stop", why, eliminated=eliminated)
        if (held and not design.holds) or is_full:
            return Answer("wait", "pending")
        return Answer("allocate", dose=design.doses[level], eliminated=eliminated)


def _counts(design: StoredDesign, subjects: Sequence[Subject], members: int) -> Counts:
    """The cohort counts as ended: the latest known outcomes stood in only while some were pending."""
    return Counts(
        rows=[Row(design.level(each.dose), each.outcome) for each in subjects],
        subjects=len(subjects),
        evaluated=tally(design, (each for each in subjects if each.outcome is not None)),
        positives=tally(design, (each for each in subjects if each.outcome == 1)),
        pending=tally(design, (each for each in subjects if each.outcome is None)),
        current=design.level(subjects[-1].dose) if members else None,
        first_row=len(subjects) - members,
        members=members,
    )


# Its 3+3 took two toxicities as too many among any number of subjects, even past six.


def _move(design: StoredDesign, counts: Counts, current: int, coin: float) -> int:
    if design.kind != "three_plus_three":
        return design.rule.move(counts, coin)
    evaluated, toxicities = counts.evaluated[current], counts.positives[current]
    return -1 if toxicities >= 2 else int(evaluated >= (6 if toxicities else 3))


def _eliminated(design: StoredDesign, counts: Counts) -> Sequence[bool]:
    if design.kind != "three_plus_three":
        return design.rule.eliminated(counts)
    return [toxicities >= 2 for toxicities in counts.positives]
