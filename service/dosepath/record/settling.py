"""What a write must record besides itself, so that later outcomes cannot undo what it has brought about."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.keeping import kept_after
from ..designs.rulings import Kept
from .deciding import before_rulings, by_design, missed_stop, standing_stop
from .events import DoseKept, EnrolmentStopped, FollowUpRecorded, FutilityFlagged, OutcomeReport, TrialEvent
from .state import Trial


@dataclass(frozen=True)
class Said:
    """What an escalation design said before some news."""

    dose: float | None
    known_at: int

    @classmethod
    def by(cls, trial: Trial) -> "Said":
        return cls(by_design(trial).own_dose if trial.escalates else None, trial.head.length)


def new_stop(trial: Trial) -> EnrolmentStopped | FutilityFlagged | None:
    """A stop for overdose or futility that the trial has met and not yet recorded."""
    design, flagged = trial.design, trial.rulings.stop
    if flagged and flagged.for_review and (stop := standing_stop(trial)) and stop.action == "stop":
        return EnrolmentStopped(decision=stop, known_at=flagged.at)
    if not (isinstance(design, EscalationDesign) or design.watches_futility):
        return None
    decision = before_rulings(trial)
    kind: type[EnrolmentStopped | FutilityFlagged]
    if decision.details.stop_reason in ("overdose", "futility"):
        kind = EnrolmentStopped
    elif decision.needs_a_person and not trial.escalates:
        kind = FutilityFlagged
    else:
        return None
    if standing_stop(trial):
        return None
    return kind(decision=decision, known_at=missed_stop(trial) or trial.head.length)


def dose_to_keep(trial: Trial, said: Said, events: Sequence[TrialEvent]) -> DoseKept | None:
    """A dose that these events would otherwise raise; or the end of one that a correction has undermined.

    It is recorded only when it makes a difference, which an ordinary trial never sees.
    """
    design, kept = trial.design, trial.rulings.kept
    if not isinstance(design, EscalationDesign) or not trial.cohorts:
        return None
    if (said.dose is None and kept is None) or trial.cohorts[-1].opened_at > said.known_at:
        return None  # nothing was said, or an import has stated a later cohort
    news = [event for event in events if event.is_news and not isinstance(event, FollowUpRecorded)]
    wanted = kept_after(
        design,
        trial.situation(),
        None if said.dose is None else Kept(said.dose, said.known_at),
        only_ones=bool(news) and all(isinstance(each, OutcomeReport) and each.value == 1 for each in news),
        corrects=trial.revised_at > said.known_at,
    )
    if wanted == kept:
        return None
    if wanted is None:
        return DoseKept(dose=None)
    now = by_design(trial).own_dose
    binds = wanted.dose < (trial.cohorts[-1].dose if now is None else now)
    return DoseKept(dose=wanted.dose, known_at=wanted.known_at) if kept or binds else None
