"""What each role sees of a trial. Everything is listed by what may be seen, so a new field starts hidden.

The fields of an event are listed with its kind, in `record/events.py`.
"""

from collections.abc import Mapping
from typing import Any

from ..access.roles import UNBLINDED, Actor, Role
from ..designs import Decision
from ..designs.decision import Details
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.expansions import places_left, suspensions
from ..errors import Forbidden
from ..record.deciding import status
from ..record.events import KINDS, AboutSubject, TrialEvent, those_of
from ..record.payloads import Sight
from ..record.state import Trial
from ..record.subjects import Subject
from ..record.views import Allocation, EventView, allocation_facts
from ..storage.events import Event
from . import cautions
from .views import ExpansionView, TrialSummary, TrialView


def sight_of(trial: Trial, actor: Actor) -> Sight:
    if actor.role in UNBLINDED:
        return Sight.ALL
    if actor.role == Role.PHARMACIST:
        return Sight.DISPENSING
    if trial.blinded:
        return Sight.CODES
    return Sight.DECISIONS if isinstance(trial.design, EscalationDesign) else Sight.DOSES


def sees_decisions(trial: Trial, actor: Actor) -> bool:
    return sight_of(trial, actor) in (Sight.ALL, Sight.DECISIONS)


def require_sight_of_decisions(trial: Trial, actor: Actor) -> None:
    if not sees_decisions(trial, actor):
        raise Forbidden(
            "In a blinded or Emax trial only a statistician or admin may see this.", name="masked"
        )


_TRIAL = {
    Sight.CODES: set(),
    Sight.DOSES: {"doses", "dose_unit"},
    Sight.DISPENSING: {"doses", "dose_unit"},
    Sight.DECISIONS: {"doses", "dose_unit", "design", "closed_doses", "expansions"},
}

_IDENTITY = {
    "subject_id",
    "sequence",
    "code",
    "site",
    "allocated_at",
    "imported",
    "voided",
    "stratum",
    "allocated_stratum",
}
_RESULT = {"outcome", "efficacy", "follow_up_days", "evaluable", "unblinded"}
_DOSE = {"dose", "dose_unit", "dose_given", "counts_as"}
_ALLOCATION = {
    Sight.CODES: _IDENTITY | _RESULT,
    Sight.DISPENSING: _IDENTITY | _DOSE | {"purpose"},
    Sight.DOSES: _IDENTITY | _RESULT | _DOSE,
    Sight.DECISIONS: _IDENTITY | _RESULT | _DOSE | {"decision", "cohort", "purpose"},
}

_PLAIN_REASONS = {
    "allocate": "The next subject can be allocated.",
    "wait": "Wait: no subject can be allocated now. A statistician can see why.",
    "stop": "Stop: enrolment has ended.",
}


def _only(values: dict[str, Any], visible: Mapping[Sight, set[str]], sight: Sight) -> dict[str, Any]:
    return values if sight == Sight.ALL else {name: values[name] for name in values if name in visible[sight]}


def trial_summary(trial: Trial) -> TrialSummary:
    """The same for every role."""
    return TrialSummary(
        id=trial.id,
        name=trial.name,
        kind=trial.design.kind,
        blinded=trial.blinded,
        status=status(trial),
        created_at=trial.created_at,
        max_subjects=trial.design.max_subjects,
        subjects=sum(not subject.voided for subject in trial.subjects),
        pending=sum(map(trial.awaits, trial.subjects)),
        report_path=f"/reports/trials/{trial.id}",
    )


def trial_view(trial: Trial, actor: Actor) -> TrialView:
    design, sight = trial.design, sight_of(trial, actor)
    values = {
        "design": design,
        "doses": design.doses,
        "dose_unit": design.dose_unit,
        "closed_doses": [design.doses[level] for level in sorted(design.unavailable(trial.closed))],
        "expansions": _expansions(trial),
        "warnings": _warnings(trial) if sight == Sight.ALL else [],
    }
    return TrialView(
        **vars(trial_summary(trial)),
        strata=design.stratum_names or None,
        settings=trial.settings,
        **_only(values, _TRIAL, sight),
    )


def _expansions(trial: Trial) -> list[ExpansionView] | None:
    design = trial.design
    if not isinstance(design, EscalationDesign):
        return None
    situation, places = trial.situation(), trial.rulings.expansions
    left, suspended = places_left(design, situation), suspensions(design, situation)
    return [
        ExpansionView(dose=dose, subjects=places[dose], places_left=count, suspended=suspended.get(dose))
        for dose, count in ((design.doses[level], count) for level, count in left.items())
    ]


def _warnings(trial: Trial) -> list[str]:
    found = trial.design.warnings()
    if trial.blinded and len(trial.seed) < 20:
        found.append("The seed is short enough to guess, which would break the blind. Leave it out.")
    if not trial.blinded and not isinstance(trial.design, EscalationDesign):
        found += trial.design.foretelling()
    return found + cautions.about_trial(trial)


def allocation_view(trial: Trial, actor: Actor, subject: Subject) -> Allocation:
    """A warning is shown only to those who may see all that it rests on."""
    sight = sight_of(trial, actor)
    warnings = [] if sight == Sight.CODES else cautions.about_dose(trial, subject)
    if sight not in (Sight.CODES, Sight.DISPENSING):
        warnings += cautions.about_counting(trial, subject) + cautions.about_outcome(trial, subject)
    if sight != Sight.DISPENSING:
        warnings += cautions.about_timing(subject)
    return Allocation(**_only(allocation_facts(trial, subject), _ALLOCATION, sight), warnings=warnings)


def decision_view(trial: Trial, actor: Actor, decision: Decision) -> Decision:
    """Why a masked trial waits is hidden too, but for a pause: an approval or a sentinel means a new dose."""
    if sees_decisions(trial, actor):
        return decision
    if decision.details.wait_reason == "paused":
        return decision.model_copy(update={"details": Details(wait_reason="paused")})
    reason = _PLAIN_REASONS[decision.action]
    return Decision(
        action=decision.action, dose=None, reason=reason, details=Details(), revision=decision.revision
    )


def second_looks(before: Trial, trial: Trial, actor: Actor) -> list[str]:
    """That a site's or an EDC's write needs a second person. Only the dose's rising is not theirs to know."""
    causes = {"removed_toxicity", "repeated_report"} | (
        {"raising_correction"} if sees_decisions(trial, actor) else set()
    )
    what = "A statistician must review this" if trial.enrolment == "closed" else "Enrolment waits for review"
    return [
        f"{what}, as {each.why}."
        for each in trial.rulings.open_reviews
        if each.recorded_at > before.head.length and each.cause in causes
    ]


def event_view(trial: Trial, actor: Actor, event: Event) -> EventView:
    sight = sight_of(trial, actor)
    if sight == Sight.ALL:
        return EventView(**vars(event))
    kind = KINDS[event.kind]
    visible = kind.visible_to(sight)
    return EventView(
        **{name: getattr(event, name) for name in ("number", "time", "actor", "previous_hash", "hash")},
        kind="masked" if hides_kind(kind, sight) else event.kind,
        reason=event.reason if _reason_is_safe(trial, sight, event) else None,
        data={name: value for name, value in event.data.items() if name in visible},
        salt=None,
    )


def hides_kind(kind: type[TrialEvent], sight: Sight) -> bool:
    return kind.is_telling and not sight.reaches(Sight.DECISIONS)


def _reason_is_safe(trial: Trial, sight: Sight, event: Event) -> bool:
    """A reason is free text, so it is shown only if its writer knew no more than its reader may."""
    if sight == Sight.DECISIONS:
        return True
    subject = next((trial.find(about.subject_id) for _, about in those_of([event], AboutSubject)), None)
    return event.actor.get("role") == Role.SITE and subject is not None and not subject.unblinded
