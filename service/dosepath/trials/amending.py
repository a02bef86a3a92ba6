"""Replacing a running trial's design. Earlier decisions still verify, under the design of their time."""

from ..designs import AnyDesign, Decision
from ..inputs.fields import InputError, quote, same_number
from ..record.deciding import by_design, case_of, standing_stop, with_backfill
from ..record.events import DesignAmended, DoseClosed
from ..record.state import Trial
from ..record.store import Writer
from ..storage.events import Event
from .enrolment import replan, subjects_enrolled
from .steering import require_not_closed


def amend(writer: Writer, design: AnyDesign, reason: str) -> tuple[Event | None, list[str]]:
    """The event, and what else the amendment has brought about."""
    trial = writer.trial
    require_not_closed(trial)
    if not (changed := changes(trial.design, design)):
        return None, []
    try:
        _check(trial, design)
    except InputError as error:
        raise error.under("design") from None
    writer.settle()
    before, stands = with_backfill(trial), standing_stop(trial) is not None
    walk, on_window = by_design(trial), _about_window(trial, design)
    # A model that has yet to allow a dose has found nothing against it, so its new prior may decide.
    details = by_design(trial).details
    barred = [] if details.not_yet_allowed_doses else details.barred_doses or []
    barred = [dose for dose in barred if design.has_dose(dose)]
    amended = DesignAmended(design=design.model_dump(mode="json"), changed=changed, stop_stands=stands)
    event = writer.record(amended, reason)
    replan(writer)
    notes = _keep_bar(writer, barred[0]) if barred and not (stands and barred[0] == design.doses[0]) else []
    if stands and by_design(trial).action == "stop":
        notes.append('An amendment does not end the stop. To go on, resume with "lift_stop": true.')
    if before.action == "wait" and with_backfill(trial).action == "allocate":
        notes.append(f'The amendment ends a wait, so subjects can now be dosed. It was: "{before.reason}"')
    return event, notes + (_about_walk(trial, walk) if trial.escalates else []) + on_window


def _about_walk(trial: Trial, before: Decision) -> list[str]:
    """Where the amendment has loosened what the outcomes so far had settled."""
    after = by_design(trial)
    was, now = before.offered_dose, after.offered_dose
    if before.details.stop_reason == "no_admissible_dose" and after.action != "stop":
        return [f'The amendment ends a stop. It was: "{before.reason}"']
    if trial.subjects and was is not None and now is not None and now > was:
        spell = trial.design.spell_dose
        return [f"The amendment raises the next dose from {spell(was)} to {spell(now)}."]
    return []


def _about_window(trial: Trial, new: AnyDesign) -> list[str]:
    was, now = (getattr(each, "assessment_days", None) for each in (trial.design, new))
    if not (trial.subjects and was and now) or was == now:
        return []
    return [
        f"Outcomes that were recorded under the window of {was:g} days stand, and pending subjects are now "
        f"measured against {now:g}. Withdraw or correct any that the new window changes."
    ]


def changes(old: AnyDesign, new: AnyDesign) -> list[str]:
    """The options that differ."""
    before, after = old.model_dump(), new.model_dump()
    return [name for name in after if before.get(name) != after[name]]


def _check(trial: Trial, new: AnyDesign) -> None:
    old = trial.design
    if new.kind != old.kind:
        raise InputError(f"Keep the kind {old.kind}. Another kind of design is another trial.", "kind")
    if trial.subjects and old.dose_unit and new.dose_unit != old.dose_unit:
        raise InputError(f"Keep the unit {old.dose_unit}, in which doses have been given.", "dose_unit")
    kept = {dose: "has been given" for each in trial.subjects for dose in (each.dose, each.counted_dose)}
    kept |= {was.counted_dose: "has been recorded as given" for _, was in trial.corrected} | kept
    if ruling := trial.rulings.next:
        kept.setdefault(ruling.dose, f"has been chosen by an {ruling.by}. Cancel that first")
    for dose, why in kept.items():
        if dose not in new.doses:
            near = any(same_number(dose, each) for each in new.doses)
            raise InputError(f"Keep the dose {dose!r}{' exactly' if near else ''}: it {why}.", "doses")
    for each in trial.subjects if new.stratum_names else ():
        if each.stratum in old.stratum_names and each.stratum not in new.stratum_names and not each.voided:
            raise InputError(f"Keep the stratum {quote(each.stratum)}: it has subjects.", "strata")
    if new.max_subjects < (enrolled := subjects_enrolled(trial)) and new.max_subjects != old.max_subjects:
        raise InputError(f"Use at least {enrolled}, the subjects that the trial has.", "max_subjects")


def _keep_bar(writer: Writer, dose: float) -> list[str]:
    """A dose that only the old design barred is closed, until a person reopens it."""
    trial, design = writer.trial, writer.trial.design
    level = design.level_of(dose)
    if level > case_of(trial).own.highest[0] or level in design.unavailable(trial.closed):
        return []
    writer.record(DoseClosed(dose=dose), "It was barred before the amendment.")
    label = design.label(level)
    return [f"{label} was barred, and the new design would not bar it, so it is closed until you reopen it."]
