"""Revision 2, the rules of 1.1.0: which decision each kind of event had to record."""

from dataclasses import replace
from typing import Any

from ...published import Plan
from ..answer import Answer
from ..emax import Emax
from ..ledger import Ledger
from . import conduct, outside, stops


def plan(ledger: Ledger) -> Plan | None:
    return None if ledger.design.escalates else _emax(ledger).plan()


def decide(ledger: Ledger, kind: str, data: dict[str, Any]) -> Answer:
    if kind == "subject_allocated":
        return _for_subject(ledger, data.get("purpose"), data.get("stratum"))
    answer = _by_design(ledger)
    if kind == "cohort_approved" or answer.action == "stop":
        return answer
    # A stop for overdose is recorded even while a ruling that goes past it hides it.
    is_hidden = ledger.design.doses[0] in answer.eliminated
    return (stops.overdose(ledger.design, ledger.counted()) if is_hidden else None) or answer


def placement(ledger: Ledger, answer: Answer, stated_purpose: str | None) -> dict[str, Any]:
    """What an allocation's event says of the subject's place in the trial, beside their dose."""
    purpose = "expansion" if stated_purpose == "expansion" else answer.purpose
    is_seated = ledger.design.escalates and purpose is None
    place = {
        "purpose": purpose,
        "cohort": len(ledger.cohorts) + bool(answer.new_cohort) if is_seated else None,
        "cohort_size": answer.new_cohort,
        "makes_up": answer.makes_up,
        "stop_stands": True if stops.recorded(ledger) else None,
    }
    return {name: value for name, value in place.items() if value is not None}


def _for_subject(ledger: Ledger, purpose: str | None, stratum: str | None) -> Answer:
    design = ledger.design
    if (purpose and not design.escalates) or stratum not in (None, *design.strata):
        return Answer("stop")  # such a request was refused
    if ledger.enrolment != "enrolling":
        return Answer("stop", "trial_closed") if ledger.enrolment == "closed" else Answer("wait", "paused")
    if purpose == "expansion":
        stop = stops.recorded(ledger) or stops.overdose(design, ledger.counted())
        return outside.expansion(ledger, stop or conduct.decide(ledger, None))
    answer = _by_design(ledger, stratum)
    if design.backfill_per_dose and answer.why == "pending" and not stops.standing(ledger):
        return outside.backfill(ledger, design.backfill_per_dose) or answer
    return answer


def _by_design(ledger: Ledger, stratum: str | None = None) -> Answer:
    if ledger.design.escalates:
        return conduct.decide(ledger, stops.standing(ledger))
    answer, ruling = stops.recorded(ledger) or _emax(ledger).decide(stratum), ledger.ruling
    if ruling is None or answer.action != "allocate" or ledger.is_closed(ruling.dose):
        return answer
    return replace(answer, dose=ruling.dose, makes_up=None)


def _emax(ledger: Ledger) -> Emax:
    is_revised = ledger.interim_at is not None and ledger.revised_at > ledger.interim_at
    return Emax(ledger, ledger.lost, ledger.interim_at if is_revised else None)
