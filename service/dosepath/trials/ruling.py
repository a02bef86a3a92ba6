"""A person's choice of the next dose: an override, or the approval that the trial waits for. Each returns
its event, or None if the trial is already so.
"""

from typing import TypedDict

from ..designs import Decision
from ..designs.emax.design import EmaxDesign
from ..designs.rulings import Ruling
from ..errors import Conflict
from ..inputs.fields import InputError
from ..record.deciding import by_design, without_next_ruling
from ..record.events import CohortApproved, DoseCounts, OverrideSet
from ..record.state import Trial
from ..record.store import Writer
from ..record.subjects import Subject
from ..storage.events import Event
from .enrolment import subjects_enrolled
from .steering import require_not_closed


class _Terms(TypedDict):
    dose: float | None
    acknowledged_bar: float | None
    cohort_size: int | None


def override(
    writer: Writer, dose: float | None, acknowledge_bar: bool, reason: str, cohort_size: int | None = None
) -> Event | None:
    """Choose the next cohort's dose; None cancels that."""
    trial = writer.trial
    require_not_closed(trial)
    if dose is None:
        _require_no_size(cohort_size)
        return writer.record(OverrideSet(dose=None), reason) if trial.rulings.next else None
    terms = _terms(trial, dose, acknowledge_bar, cohort_size)
    if _has_terms(trial.rulings.next, terms) and not by_design(trial).needs_a_person:
        return None
    return writer.record(OverrideSet(**terms, futility_reviewed=_ends_futility(trial)), reason)


def approve(
    writer: Writer, dose: float | None, acknowledge_bar: bool, reason: str, cohort_size: int | None = None
) -> Event | None:
    """End a wait for approval or review. The event keeps the proposal and the counts that it rested on."""
    trial, decision = writer.trial, by_design(writer.trial)
    require_not_closed(trial)
    if not decision.needs_a_person:
        if _repeats_an_approval(trial, dose, cohort_size):
            return None
        detail = f"Nothing waits for approval. To choose a dose, use an override. {decision.reason}"
        raise Conflict(detail, name="nothing-to-approve")
    proposed = decision.details.proposed_dose
    if dose is None:
        _require_no_size(cohort_size)
        if proposed is not None:
            detail = (
                f"Name the dose that is approved. The design proposes {trial.design.spell_dose(proposed)}."
            )
            raise InputError(detail, "dose")
    elif not trial.escalates:
        raise InputError("Leave it out: an approval in a review of futility takes no dose.", "dose")
    terms = _Terms(dose=None, acknowledged_bar=None, cohort_size=None)
    if dose is not None:
        terms = _terms(trial, dose, acknowledge_bar, cohort_size)
    approval = CohortApproved(
        **terms, futility_reviewed=_ends_futility(trial), decision=decision, data=_counts(trial)
    )
    return writer.record(approval, reason)


def require_latest(trial: Trial, sequence: int | None) -> None:
    """A ruling that names the last allocation that it saw cannot, by coming late, serve a later cohort."""
    walked = [each.sequence for each in trial.subjects if each.purpose is None]
    if sequence is not None and not max(walked, default=0) <= sequence <= len(trial.subjects):
        raise Conflict(
            f"The latest allocation is {len(trial.subjects)}, not {sequence}, so this ruling may be a late "
            "repeat. Look at the trial as it now stands.",
            name="sequence-mismatch",
        )


def _terms(trial: Trial, dose: float, acknowledge_bar: bool, cohort_size: int | None) -> _Terms:
    """A ruling's data, once it has been checked against the trial as it stands without one."""
    design, decision = trial.design, without_next_ruling(trial)
    level = design.level_of(dose, "dose")
    dose, barred = design.doses[level], decision.details.barred_doses or []
    _require_room(trial, decision, past_bar=dose in barred)
    if level in design.unavailable(trial.closed):
        raise Conflict(f"{design.label(level)} is closed. Reopen it first.", name="dose-closed")
    if dose in barred and not acknowledge_bar:
        is_untried = decision.details.not_yet_allowed_doses
        state = "is not allowed by the model yet" if is_untried else "is barred as too toxic"
        detail = f'{design.label(level)} {state}. To give it anyway, send "acknowledge_bar": true.'
        raise Conflict(detail, name="dose-barred")
    if cohort_size is not None and not (trial.escalates and cohort_size == design.size_of_cohort(True)):
        design.require_free_cohort_size("cohort_size")
    if cohort_size is not None and cohort_size > design.max_subjects:
        raise InputError(f"Use a cohort of at most max_subjects, {design.max_subjects}.", "cohort_size")
    # Only the bar that stands now can be acknowledged, so a later, lower one still sets the ruling aside.
    return _Terms(dose=dose, acknowledged_bar=barred[0] if dose in barred else None, cohort_size=cohort_size)


def _require_room(trial: Trial, decision: Decision, *, past_bar: bool) -> None:
    """A ruling chooses a dose. It does not add subjects or undo futility."""
    stop_reason = decision.details.stop_reason
    if stop_reason not in (None, "max_subjects_per_dose", "stop_on_stay", "concluded") and not (
        stop_reason == "overdose" and past_bar
    ):
        raise Conflict(f"No further subject can be allocated. {decision.reason}", name="enrolment-stopped")
    if subjects_enrolled(trial) >= trial.design.max_subjects:
        detail = f"No further subject can be allocated: the trial has its {trial.design.max_subjects}."
        raise Conflict(detail, name="enrolment-stopped")


def _require_no_size(cohort_size: int | None) -> None:
    if cohort_size is not None:
        raise InputError("Give the dose of this cohort too, or leave its size out.", "cohort_size")


def _has_terms(ruling: Ruling | None, terms: _Terms) -> bool:
    return ruling is not None and all(getattr(ruling, name) == value for name, value in terms.items())


def _repeats_an_approval(trial: Trial, dose: float | None, cohort_size: int | None) -> bool:
    if dose is None:
        return trial.rulings.reviewed_at > 0 and trial.rulings.next is None
    ruling = trial.rulings.next or (trial.cohorts[-1].ruling if trial.cohorts else None)
    return bool(ruling and (ruling.by, ruling.dose, ruling.cohort_size) == ("approval", dose, cohort_size))


def _ends_futility(trial: Trial) -> bool:
    """Futility that binds waits only for its data to be confirmed, and no ruling goes past it."""
    design = trial.stop_design or trial.design
    return (
        isinstance(design, EmaxDesign) and not design.stops_for_futility and by_design(trial).needs_a_person
    )


def _counts(trial: Trial) -> list[DoseCounts]:
    by_dose: dict[float, list[Subject]] = {}
    for each in trial.subjects:
        if each.counts:
            by_dose.setdefault(each.counted_dose, []).append(each)
    return [
        DoseCounts(
            dose,
            subjects=len(here),
            outcomes=sum(each.outcome is not None for each in here),
            sum=sum(each.outcome or 0 for each in here),
            assessed=sum(each.efficacy is not None for each in here) if trial.uses_efficacy else None,
            responses=sum(each.efficacy == 1 for each in here) if trial.uses_efficacy else None,
        )
        for dose, here in sorted(by_dose.items())
    ]
