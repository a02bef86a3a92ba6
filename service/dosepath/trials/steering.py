"""What a statistician or safety committee decides about a trial. Each change returns its event, or None
if the trial is already so.
"""

from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.expansions import suspensions, why_not_expanded
from ..errors import Conflict
from ..inputs.fields import InputError
from ..record.deciding import by_design, standing_stop
from ..record.events import (
    CohortClosed,
    DoseClosed,
    DoseReopened,
    ExpansionSet,
    SettingsChanged,
    TrialClosed,
    TrialPaused,
    TrialResumed,
)
from ..record.settings import TrialSettings
from ..record.state import Trial
from ..record.store import Writer
from ..storage.events import Event
from .enrolment import replan


def close_cohort(writer: Writer, reason: str) -> Event | None:
    """End the open cohort with the members that it has."""
    trial = writer.trial
    require_not_closed(trial)
    trial.design.require_free_cohort_size()
    if trial.cohorts and trial.cohorts[-1].closed:
        return None
    members = trial.members()
    if not trial.cohorts or not 0 < members < trial.cohorts[-1].size:
        why = "The latest cohort is full" if members else "No open cohort has a subject who counts"
        raise Conflict(f"{why}. To choose the next dose, use an override.", name="no-open-cohort")
    return writer.record(CohortClosed(cohort=len(trial.cohorts), subjects=members), reason)


def expand(writer: Writer, doses: list[float], subjects_per_dose: int, reason: str) -> Event | None:
    """Set the number of places outside the walk at each of these doses. It is a total, so a retry is safe."""
    trial, design = writer.trial, writer.trial.design
    require_not_closed(trial)
    if not isinstance(design, EscalationDesign):
        raise InputError(f"{design.kind} has no expansions. To add subjects, amend max_subjects.")
    levels = [design.level_of(dose, "doses", index) for index, dose in enumerate(doses)]
    for index, level in enumerate(levels):
        if level in levels[:index]:
            raise InputError("List each dose once.", "doses", index)
    doses = [design.doses[level] for level in sorted(levels)]
    situation, details = trial.situation(), by_design(trial).details
    is_set = all(trial.rulings.expansions.get(dose, 0) == subjects_per_dose for dose in doses)
    if is_set and suspensions(design, situation).keys().isdisjoint(doses):
        return None
    for level in levels if subjects_per_dose else ():
        if obstacle := why_not_expanded(design, situation, details, level):
            raise Conflict(
                f"{design.label(level)} {obstacle}, so it cannot be expanded.", name="dose-not-cleared"
            )
    if subjects_per_dose and (standing_stop(trial) or details.stop_reason == "no_admissible_dose"):
        raise Conflict(
            "The trial has stopped with no dose, so none can be expanded.", name="enrolment-stopped"
        )
    return writer.record(ExpansionSet(doses=doses, subjects_per_dose=subjects_per_dose), reason)


def set_dose_closed(writer: Writer, dose: float, closed: bool, reason: str) -> Event | None:
    trial, design = writer.trial, writer.trial.design
    require_not_closed(trial)
    level = design.level_of(dose, "dose")
    if not closed and level in design.unavailable(trial.closed) - trial.closed:
        raise Conflict(
            f"It is closed because {design.label(min(trial.closed))} is. Reopen that.", name="dose-closed"
        )
    if (level in trial.closed) == closed:
        return None
    event = writer.record((DoseClosed if closed else DoseReopened)(dose=design.doses[level]), reason)
    replan(writer)
    return event


def pause(writer: Writer, reason: str) -> Event | None:
    require_not_closed(writer.trial)
    return None if writer.trial.enrolment == "paused" else writer.record(TrialPaused(), reason)


def resume(writer: Writer, lift_stop: bool, reason: str) -> Event | None:
    """With `lift_stop`, the design also decides afresh on all outcomes, and may well stop again."""
    require_not_closed(writer.trial)
    stop = standing_stop(writer.trial)
    lifted = lift_stop and stop is not None and stop.action == "stop"
    if writer.trial.enrolment == "enrolling" and not lifted:
        return None
    return writer.record(TrialResumed(stop_lifted=lifted), reason)


def close(writer: Writer, reason: str) -> Event | None:
    """Ends enrolment for good. Outcomes and corrections are still taken."""
    return None if writer.trial.enrolment == "closed" else writer.record(TrialClosed(), reason)


def change_settings(writer: Writer, settings: TrialSettings, reason: str) -> Event | None:
    """A closed trial's too, as it still takes outcomes."""
    is_so = settings == writer.trial.settings
    return None if is_so else writer.record(SettingsChanged(settings=settings), reason)


def require_not_closed(trial: Trial) -> None:
    if trial.enrolment == "closed":
        raise Conflict("The trial has been closed, and that is final.", name="trial-closed")
