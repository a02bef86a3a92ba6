"""A person's choice of the next dose: an override, or the approval that the trial waits for. Each returns
its event, or None if the trial is already so.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

from ..designs import Decision
from ..designs.emax.design import EmaxDesign
from ..designs.escalation.concerns.reviews import open_reviews
from ..designs.escalation.design import EscalationDesign
from ..designs.rulings import Ruling
from ..errors import Conflict
from ..inputs.fields import InputError, quote
from ..record.deciding import by_design, case_of, without_next_ruling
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


@dataclass(frozen=True)
class Seen:
    """What a request says that its sender had before them, so that it cannot be a late repeat."""

    sequence: int | None = None
    """Of the latest allocation."""
    reviews: Sequence[str] = ()


_NOTHING = Seen()


def override(
    writer: Writer,
    dose: float | None,
    acknowledge_bar: bool,
    reason: str,
    cohort_size: int | None = None,
    seen: Seen = _NOTHING,
    *,
    for_next_cohort: bool = False,
) -> Event | None:
    """Choose the next cohort's dose; None cancels that.

    At the open cohort's dose it joins that cohort, and at another it ends it, unless it is for the next.
    """
    trial, decision = writer.trial, by_design(writer.trial)
    _require_latest(trial, seen.sequence)
    require_not_closed(trial)
    if dose is None:
        _require_no_size(cohort_size)
        cancel = OverrideSet(dose=None, after_sequence=seen.sequence)
        return writer.record(cancel, reason) if trial.rulings.next else None
    if for_next_cohort and not trial.escalates:
        raise InputError(f"Leave it out: {trial.design.kind} has no cohorts.", "cohort")
    terms, ruling = _terms(trial, dose, acknowledge_bar, cohort_size), trial.rulings.next
    is_set = ruling and _has_terms(ruling, terms) and ruling.for_next_cohort == for_next_cohort
    if is_set and not (decision.needs_a_person or decision.details.reviews):
        return None
    ended = _reviews_ended(trial, terms["dose"], seen)
    is_reviewed = any(each.recorded_at > trial.rulings.reviewed_at for each in trial.rulings.reviews)
    if is_reviewed and trial.cohorts and dose < trial.cohorts[-1].dose:
        for_next_cohort = False  # nobody more joins an open cohort that a review has found too high
    event = OverrideSet(
        **terms,
        needless_acknowledgement=acknowledge_bar and terms["acknowledged_bar"] is None,
        futility_reviewed=_ends_futility(trial),
        reviews=ended,
        after_sequence=seen.sequence,
        for_next_cohort=for_next_cohort,
    )
    return writer.record(event, reason)


def approve(
    writer: Writer,
    dose: float | None,
    acknowledge_bar: bool,
    reason: str,
    cohort_size: int | None = None,
    seen: Seen = _NOTHING,
) -> Event | None:
    """End a wait for approval or review. The event keeps the proposal and the counts that it rested on."""
    trial, decision = writer.trial, by_design(writer.trial)
    _require_latest(trial, seen.sequence)
    if (
        dose is not None or decision.details.wait_reason != "review" or not trial.escalates
    ):  # data are cleaned after closing, too
        require_not_closed(trial)
    if not decision.needs_a_person:
        if _repeats_an_approval(trial, dose, cohort_size):
            return None
        advice = "" if decision.action == "stop" else " To choose a dose, use an override."
        detail = f"Nothing waits for approval.{advice} {decision.reason}"
        raise Conflict(detail, name="nothing-to-approve")
    terms, cap = _Terms(dose=None, acknowledged_bar=None, cohort_size=None), None
    if dose is None:
        _require_no_size(cohort_size)
        cap = _cap_without_dose(trial, decision)
    elif trial.escalates:
        terms = _terms(trial, dose, acknowledge_bar, cohort_size)
    else:
        raise InputError("Leave it out: an approval in a review of futility takes no dose.", "dose")
    approval = CohortApproved(
        **terms,
        needless_acknowledgement=acknowledge_bar and terms["acknowledged_bar"] is None,
        futility_reviewed=_ends_futility(trial),
        reviews=_reviews_ended(trial, terms["dose"], seen),
        after_sequence=seen.sequence,
        decision=decision,
        data=_counts(trial),
        cap=cap,
    )
    return writer.record(approval, reason)


def _cap_without_dose(trial: Trial, decision: Decision) -> float | None:
    """An approval may leave the dose out while nobody can be dosed. What its reviews allow still binds."""
    design, proposed = trial.design, decision.details.proposed_dose
    if not isinstance(design, EscalationDesign) or trial.enrolment == "closed":
        return None
    case = case_of(trial)
    if proposed is not None and not case.step.wait[0]:
        raise InputError(
            f"Name the dose that is approved. The design proposes {design.spell_dose(proposed)}.", "dose"
        )
    is_capped = any(each.cap is not None for each in open_reviews(case))
    return decision.most_dose if is_capped else None


def _reviews_ended(trial: Trial, dose: float | None, seen: Seen) -> list[str] | None:
    """Going above what they propose, or past a stop, takes having seen every one of them.

    A ruling that names some and not all was made before the rest were opened.
    """
    decision = by_design(trial)
    reviews, most = decision.details.reviews or [], decision.most_dose
    is_bold = dose is not None and most is not None and (dose > most or decision.action == "stop")
    if (is_bold or seen.reviews) and (unseen := [each for each in reviews if each.id not in seen.reviews]):
        why = "The ruling goes above what the reviews allow" if is_bold else "The ruling names some reviews"
        listed = " ".join(f"{quote(each.id)}: {each.sentence}" for each in unseen[:5])
        raise Conflict(
            f"{why}, so it must list the id of each in reviews. It lacks {listed}",
            name="review-not-seen",
            reviews=[each.model_dump() for each in reviews],
        )
    return [each.id for each in reviews] or None


def _require_latest(trial: Trial, sequence: int | None) -> None:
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


def _has_terms(ruling: Ruling, terms: _Terms) -> bool:
    return all(getattr(ruling, name) == value for name, value in terms.items())


def _repeats_an_approval(trial: Trial, dose: float | None, cohort_size: int | None) -> bool:
    if dose is None:
        waiting = trial.rulings.next
        return waiting.as_proposed if waiting else trial.rulings.reviewed_at > 0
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
