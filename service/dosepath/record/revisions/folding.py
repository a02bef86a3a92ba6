"""What each event of 1.0.0 and 1.1.0 did to a trial. Any other kind bore on none of their decisions."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..published import Plan
from .ledger import Cohort, Gap, Ledger, Ruling, Stop, Subject
from .stored_design import StoredDesign

Data = dict[str, Any]


def apply(ledger: Ledger, kind: str, data: Data, read_design: Callable[[Data], StoredDesign]) -> None:
    ledger.events += 1
    design, now = ledger.design, ledger.events
    if "plan" in data:
        ledger.plan = Plan(data["plan"]["counts"], data["plan"].get("posterior"))
        if ledger.plan.posterior is not None and ledger.interim_at is None:
            ledger.interim_at = now
    match kind:
        case "subject_allocated" | "subject_imported":
            _add(ledger, data)
        case "outcome_recorded" | "outcome_corrected":
            _set_outcome(ledger, data)
        case "efficacy_recorded" | "efficacy_corrected":
            was = _change(ledger, data, False, efficacy=data["value"], had_efficacy=True)
            if was.had_efficacy and design.needs_efficacy and ledger.cohorts:
                ledger.corrected.append((now, was))
        case "follow_up_recorded":
            _change(ledger, data, data["days"] < (data["previous"] or 0), follow_up=data["days"])
        case "evaluability_changed":
            _change(ledger, data, True, changed_at=now, evaluable=data["evaluable"])
        case "dose_given_recorded":
            dose = data["dose"] if data.get("counts_as") is None else data["counts_as"]
            _change(ledger, data, True, changed_at=now, dose=dose)
        case "stratum_corrected":
            _change(ledger, data, True, changed_at=now, stratum=data["stratum"])
        case "allocation_voided":
            _change(ledger, data, True, changed_at=now, voided=True)
        case "override_set" | "cohort_approved":
            _rule(ledger, data, is_override=kind == "override_set")
        case "cohort_closed":
            ledger.cohorts[-1] = replace(ledger.cohorts[-1], closed=True)
        case "expansion_set":
            ledger.expansions |= dict.fromkeys(data["doses"], data["subjects_per_dose"])
        case "design_amended":
            ledger.design = design = read_design(data["design"])
            ledger.plan, ledger.revised_at, ledger.unwatched_since = None, now, None
            ledger.expansions = {dose: n for dose, n in ledger.expansions.items() if design.has_dose(dose)}
        case "dose_kept":
            ledger.kept = data["dose"]
        case "dose_closed":
            ledger.closed_doses.add(design.doses[design.level(data["dose"])])
        case "dose_reopened":
            level = design.level(data["dose"])
            ledger.closed_doses = {
                each for each in ledger.closed_doses if ledger.level_closed_by(each) != level
            }
        case "enrolment_stopped" | "futility_flagged":
            ledger.stop, ledger.unwatched_since = Stop(data.get("known_at", now), design), None
        case "trial_paused":
            ledger.enrolment = "paused"
        case "trial_resumed":
            ledger.enrolment, ledger.stop = "enrolling", None if data["stop_lifted"] else ledger.stop
        case "trial_closed":
            ledger.enrolment = "closed"


def _add(ledger: Ledger, data: Data) -> None:
    now, decision, purpose = ledger.events, data.get("decision"), data.get("purpose")
    is_seated = ledger.design.escalates and purpose is None
    if is_seated:
        _seat(ledger, data)
    ledger.subjects.append(
        Subject(
            sequence=len(ledger.subjects) + 1,
            allocated=data["dose"],
            dose=data["dose"],
            cohort=len(ledger.cohorts) - 1 if is_seated else None,
            backfilled=purpose == "backfill",
            imported=decision is None,
            stratum=data.get("stratum"),
            enrolled_at=now,
            changed_at=now,
        )
    )
    if not decision or purpose:
        return
    ledger.reviewed_at, ledger.ruling, ledger.kept = ledger.seen_until, None, None
    if not data.get("stop_stands"):
        ledger.stop = None
    is_first_revision = decision.get("revision") is None
    ledger.unwatched_since = now if is_seated and is_first_revision else None
    ledger.lost.pop(data.get("makes_up", 0), None)
    if is_first_revision:  # it filled every lost place as soon as it could
        ledger.lost.clear()


def _seat(ledger: Ledger, data: Data) -> None:
    """An allocation of 1.1.0 states its cohort. For any other subject it is counted off."""
    cohorts, ruling = ledger.cohorts, ledger.ruling
    seated = [each for each in ledger.subjects if each.counts and each.cohort is not None]
    members = sum(each.is_member(len(cohorts) - 1) for each in seated)
    ledger.seated += 1
    size = data.get("cohort_size") or ledger.design.size_of_cohort(len(seated))
    own = Cohort(data["dose"], size, ledger.events, ledger.seated, data.get("cohort_label"))
    if "cohort_size" in data if "cohort" in data else _counts_off(cohorts, members, own):
        if cohorts and members < cohorts[-1].size and not cohorts[-1].closed:
            cohorts[-1] = replace(cohorts[-1], cut_short=True)
        cohorts.append(own)
        ledger.kept = None
        if ruling is None or "decision" in data:  # a ruling outlasts an import, and so does its news
            ledger.corrected = []
    if ruling and "decision" in data and ruling.dose == data["dose"]:
        cohorts[-1] = replace(cohorts[-1], ruling=ruling, size=ruling.cohort_size or cohorts[-1].size)


def _counts_off(cohorts: list[Cohort], members: int, own: Cohort) -> bool:
    """Whether the subject opens their `own` cohort. A label may close the latest, or enlarge it."""
    if not cohorts:
        return True
    latest = cohorts[-1]
    if own.label is None:
        return own.dose != latest.dose or members >= latest.size or latest.closed
    if (own.label, own.dose) != (latest.label, latest.dose):
        cohorts[-1] = replace(latest, closed=True) if latest.label else latest
        return True
    cohorts[-1] = replace(latest, size=max(latest.size, members + 1))
    return False


def _set_outcome(ledger: Ledger, data: Data) -> None:
    was, now = ledger.subjects[data["sequence"] - 1], ledger.events
    if not was.counts:
        ledger.uncounted.add(was.sequence)
    if data["value"] is None:
        ledger.gaps.append(Gap(was.sequence, now, math.inf))
    elif was.outcome is None:
        ledger.gaps = [
            gap._replace(end=min(gap.end, now)) if gap.sequence == was.sequence else gap
            for gap in ledger.gaps
        ]
    first = was.reported_at or now
    _change(ledger, data, was.reported_at > 0, changed_at=now, outcome=data["value"], reported_at=first)


def _change(ledger: Ledger, data: Data, is_correction: bool, **changes: Any) -> Subject:
    """Gives the subject as they were."""
    was = ledger.subjects[data["sequence"] - 1]
    ledger.subjects[data["sequence"] - 1] = subject = replace(was, **changes)
    if not is_correction:
        return was
    ledger.revised_at = ledger.events
    if ledger.design.escalates:
        ledger.corrected += [(ledger.events, was)] if ledger.cohorts else []
    elif not _is_lost(subject):
        ledger.lost.pop(subject.sequence, None)
    elif not _is_lost(was):
        ledger.lost[subject.sequence] = sum(not each.voided for each in ledger.subjects)
    return was


def _is_lost(subject: Subject) -> bool:
    return not subject.imported and (subject.voided or subject.misdosed)


def _rule(ledger: Ledger, data: Data, *, is_override: bool) -> None:
    """With no dose an override cancels the ruling, and an approval only ends a review."""
    if data["dose"] is not None:
        dose, bar = ledger.design.doses[ledger.design.level(data["dose"])], data.get("acknowledged_bar")
        ledger.ruling = Ruling(dose, ledger.events, data.get("cohort_size"), math.inf if bar is None else bar)
    elif is_override:
        ledger.ruling = None
    else:
        ledger.reviewed_at = ledger.events
    if data.get("futility_reviewed"):
        ledger.futility_reviewed, ledger.stop = True, None
