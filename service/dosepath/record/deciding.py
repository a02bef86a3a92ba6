"""A trial's next decision: its design's, unless a person has paused or closed the trial."""

from dataclasses import replace
from typing import Literal, TypedDict

from ..designs import Decision, Design, Situation
from ..designs.decision import Details, Purpose
from ..designs.escalation.case import Case
from ..designs.escalation.conduct import decide_case
from ..designs.escalation.design import EscalationDesign
from ..designs.rulings import RecordedStop
from ..inputs.fields import InputError
from .state import Trial

Status = Literal["enrolling", "paused", "stopped", "closed"]
WantedPurpose = Literal["escalation", Purpose]
"""What a request may ask for. With none, the subject joins the walk, or is backfilled while that waits."""


def recommend(trial: Trial, purpose: WantedPurpose | None = None, stratum: str | None = None) -> Decision:
    """Asking for backfill makes no place for it, so that gives what any subject would get."""
    design = trial.design
    index = None if stratum is None else design.stratum_of(stratum, "stratum")
    if purpose and not isinstance(design, EscalationDesign):
        raise InputError(f"Leave it out: {design.kind} has no walk, expansions or backfill.", "purpose")
    if trial.enrolment == "closed":
        reviews = by_design(trial).details.reviews if trial.rulings.open_reviews else None
        return Decision.stop("trial_closed", "the trial has been closed", Details(reviews=reviews))
    if trial.enrolment == "paused":
        return Decision.wait(
            "paused",
            "the trial is paused until a statistician resumes it",
            Details(reviews=by_design(trial).details.reviews),
        )
    if purpose == "expansion" and isinstance(design, EscalationDesign):
        return design.decide_expansion(trial.situation())
    if index is not None:
        return design.decide(replace(trial.situation(), stratum=index))
    return by_design(trial) if purpose == "escalation" else with_backfill(trial)


def by_design(trial: Trial) -> Decision:
    """In an escalation trial it is the walk's, which may wait while subjects are backfilled."""
    if "decision" not in trial.memo:
        trial.memo["decision"] = (
            decide_case(case_of(trial)) if trial.escalates else trial.design.decide(trial.situation())
        )
    return trial.memo["decision"]


def case_of(trial: Trial) -> Case:
    """Of an escalation trial. Its decision and the settling of a write share the work."""
    assert isinstance(trial.design, EscalationDesign)
    if "case" not in trial.memo:
        trial.memo["case"] = Case(trial.design, _with_missed_stop(trial))
    return trial.memo["case"]


def without_next_ruling(trial: Trial) -> Decision:
    situation = trial.situation()
    return _decide_walk(trial.design, replace(situation, rulings=replace(situation.rulings, next=None)))


def _decide_walk(design: Design, situation: Situation) -> Decision:
    return design.decide_walk(situation) if isinstance(design, EscalationDesign) else design.decide(situation)


def with_backfill(trial: Trial) -> Decision:
    """The design's decision for whoever comes next."""
    if not trial.backfills:
        return by_design(trial)
    if "with backfill" not in trial.memo:
        trial.memo["with backfill"] = trial.design.decide(_with_missed_stop(trial))
    return trial.memo["with backfill"]


def _with_missed_stop(trial: Trial) -> Situation:
    situation = trial.situation()
    if moment := missed_stop(trial):
        return replace(situation, rulings=replace(situation.rulings, stop=RecordedStop(moment)))
    return situation


def before_rulings(trial: Trial) -> Decision:
    """The design's decision, or the stop for overdose that a ruling past the bar is hiding."""
    decision = by_design(trial)
    design, barred = trial.design, decision.details.barred_doses or ()
    if isinstance(design, EscalationDesign) and decision.action != "stop" and design.doses[0] in barred:
        return design.new_stop(trial.situation()) or decision
    return decision


def missed_stop(trial: Trial) -> int | None:
    """The event that stopped a trial of 1.0.0, if nothing recorded that and nobody has been dosed since."""
    if trial.unwatched_since is None:
        return None
    situation, lowest = trial.situation(), trial.design.doses[0]
    moments = sorted(each.outcome_event for each in trial.subjects if each.counted_dose == lowest)
    later = (moment for moment in moments if moment > trial.unwatched_since)
    return next((moment for moment in later if trial.design.lasting_stop(situation.known_at(moment))), None)


def status(trial: Trial) -> Status:
    """Of the walk. An expansion or backfill may go on in a trial that has stopped."""
    return (
        "stopped" if trial.enrolment == "enrolling" and by_design(trial).action == "stop" else trial.enrolment
    )


def standing_stop(trial: Trial) -> Decision | None:
    """The recorded stop, or wait for a review of futility, unless a correction has ended it."""
    return trial.design.standing_stop(trial.situation()) if trial.rulings.stop else None


class Placement(TypedDict):
    """What an allocation's event says of the subject's place in the trial, beside their dose."""

    purpose: Purpose | None
    cohort: int | None
    cohort_size: int | None
    makes_up: int | None
    stop_stands: bool


def placement(trial: Trial, decision: Decision, wanted: WantedPurpose | None) -> Placement:
    purpose: Purpose | None = "expansion" if wanted == "expansion" else decision.purpose
    on_walk = trial.escalates and purpose is None
    return Placement(
        purpose=purpose,
        cohort=len(trial.cohorts) + bool(decision.new_cohort) if on_walk else None,
        cohort_size=decision.new_cohort,
        makes_up=decision.makes_up,
        stop_stands=standing_stop(trial) is not None,
    )
