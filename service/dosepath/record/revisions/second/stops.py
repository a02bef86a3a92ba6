"""The stops that lasted. Each was worked out again from the outcomes known at its time, so that later
outcomes did not end it, and a correction did.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..answer import Answer
from ..emax import futility
from ..ledger import Ledger, Stop, Subject
from ..stored_design import StoredDesign
from .position import Position


def overdose(design: StoredDesign, subjects: Sequence[Subject]) -> Answer | None:
    is_stopped = Position(design, subjects).highest < 0
    return Answer("stop", "overdose", eliminated=design.doses) if is_stopped else None


def standing(ledger: Ledger) -> Answer | None:
    return _missed(ledger) or recorded(ledger)


def recorded(ledger: Ledger) -> Answer | None:
    stop = ledger.stop
    if stop is None:
        return None
    if stop.design is not ledger.design or stop.design.weighs:
        return _as_it_was(ledger, stop)
    return _lasting(stop.design, ledger.known_at(stop.known_at), reviewed=ledger.futility_reviewed)


def _missed(ledger: Ledger) -> Answer | None:
    """One that 1.0.0 let come and go, if nobody has been dosed since."""
    if ledger.unwatched_since is None:
        return None
    moments = [each.reported_at for each in ledger.subjects if each.dose == ledger.design.doses[0]]
    later = (moment for moment in moments if moment > ledger.unwatched_since)
    return next(filter(None, (overdose(ledger.design, ledger.known_at(moment)) for moment in later)), None)


def _lasting(design: StoredDesign, subjects: Sequence[Subject], *, reviewed: bool) -> Answer | None:
    return overdose(design, subjects) if design.escalates else futility(design, subjects, reviewed=reviewed)


def _as_it_was(ledger: Ledger, stop: Stop) -> Answer | None:
    """An amendment did not end a stop, so the design that called for it went on judging it, on those who
    were enrolled then. Nor did the dropout of a pending subject whom a design that weighs had counted.
    """
    moment, design = stop
    known = {each.sequence for each in ledger.known_at(moment) if each.outcome is not None}
    enrolled = [each for each in ledger.subjects if not each.voided and each.enrolled_at <= moment]
    counting = [each for each in enrolled if each.counts]
    readings = [counting, [each for each in counting if each.cohort is not None or not design.escalates]]
    if design.weighs:
        readings.append(
            [
                each
                for each in enrolled
                if each.counts or (each.changed_at > moment and not 0 < each.reported_at <= moment)
            ]
        )
    for subjects in readings:
        as_one_history = [
            replace(
                each, cohort=0, backfilled=False, outcome=each.outcome if each.sequence in known else None
            )
            for each in subjects
            if design.has_dose(each.dose)
        ]
        if answer := _lasting(design, as_one_history, reviewed=False):
            return answer
    return None
