"""What deserves a second look in a running trial, though it stops nothing."""

from ..designs.decision import Details
from ..designs.emax.design import PLACEBO_CLOSED
from ..designs.emax.outliers import SIGMAS, far_out
from ..designs.escalation.batch import Batch
from ..designs.escalation.design import EscalationDesign
from ..designs.history import roll_of
from ..designs.phrases import counted
from ..inputs.fields import quote
from ..record.deciding import by_design, case_of, without_next_ruling
from ..record.events import (
    CohortApproved,
    DoseClosed,
    DoseRuling,
    ExpansionSet,
    OverrideSet,
    payload_of,
    request_of,
)
from ..record.state import Trial
from ..record.subjects import Subject
from ..storage.events import Event


def about_dose(trial: Trial, subject: Subject) -> list[str]:
    """A pending subject may still be taking it. The words give away no outcome, so a pharmacist sees them."""
    if not trial.awaits(subject) or (subject.decision and subject.first_event == trial.head.length):
        return []
    dose, then = subject.counted_dose, subject.decision.details if subject.decision else Details()
    was_acknowledged = dose == subject.dose and dose in (then.barred_doses or ())
    if was_acknowledged and then.not_yet_allowed_doses:  # which does not cover toxicities to come
        was_acknowledged = not any(
            each.outcome == 1 and each.counts and each.outcome_event > subject.first_event
            for each in trial.subjects
        )
    if trial.closed and trial.design.level_of(dose) in trial.design.unavailable(trial.closed):
        state = "closed"
    elif trial.escalates and dose in (by_design(trial).details.barred_doses or ()) and not was_acknowledged:
        state = "barred as too toxic"
    else:
        return []
    return [f"This subject's dose has since been {state}. Ask the investigator before giving any more of it."]


def about_counting(trial: Trial, subject: Subject) -> list[str]:
    if subject.counts_as is None:
        return []
    low, high = sorted((subject.counts_as, subject.dose_given))
    if not any(low < dose < high for dose in trial.design.doses):
        return []
    given, counted = map(trial.design.spell_dose, (subject.dose_given, subject.counts_as))
    return [
        f"{given} counts as {counted}, though the design has a dose between them. "
        "Check the dose that it counts as."
    ]


def about_outcome(trial: Trial, subject: Subject) -> list[str]:
    design = trial.design
    if isinstance(design, EscalationDesign):
        if subject.outcome != 1 or subject.counts:
            return []
        why = "their allocation was voided" if subject.voided else "they are not evaluable"
        return [f"This subject had {design.an_outcome}, which the design does not count, as {why}."]
    if subject.outcome is None:
        return []
    memo = trial.memo
    if "outliers" not in memo:
        history = trial.situation().history
        memo["outliers"] = set(roll_of(history).enrolled_at[far_out(design, history)].tolist())
    if subject.first_event not in memo["outliers"]:
        return []
    return [
        f"This outcome is more than {SIGMAS} sigma from the mean of its arm. Check it against the source."
    ]


def about_timing(subject: Subject) -> list[str]:
    """The words give away nothing of the design, so a blinded site sees them."""
    found = []
    if subject.cleared_early and subject.counts:
        found.append(
            "This clean outcome was reported before the assessment window was over, and counts as final. "
            "If it meant none so far, withdraw it. Follow-up for the whole window will confirm it."
        )
    if subject.followed_early and subject.counts:
        found.append(
            "More days of follow-up were reported than had passed since the allocation. Check them against "
            "the source."
        )
    return found


def _about_expansions(trial: Trial, design: EscalationDesign) -> list[str]:
    """One that is full holds nobody up, so nothing else would show its toxicities."""
    if not (trial.rulings.expansions and design.counts_toxicities):
        return []
    expansion = case_of(trial).batch.expansion
    tallies = enumerate(zip(expansion.ones[:, 0], expansion.known[:, 0], strict=True)) if expansion else ()
    return [
        f"In the expansion at {design.label(level)}, {design.tally(ones, known)}, far above the target."
        for level, (ones, known) in tallies
        if design.far_above_target(ones, known)
    ]


def about_trial(trial: Trial) -> list[str]:
    design = trial.design
    found = (
        _about_expansions(trial, design)
        if isinstance(design, EscalationDesign)
        else design.advice(trial.situation())
    )
    for subject in trial.subjects:
        cautions = about_dose(trial, subject) + about_counting(trial, subject) + about_outcome(trial, subject)
        cautions += about_timing(subject)
        found += [f"Subject {quote(subject.subject_id)}: {caution}" for caution in cautions]
    return found


def about_undoing(before: Trial, event: Event) -> list[str]:
    """What a request has ended without naming it, which its sender may not have known of."""
    payload, request = payload_of(event), request_of(event, payload_of(event))
    if isinstance(payload, ExpansionSet) and payload.subjects_per_dose:
        return [
            f"The expansion at {before.design.spell_dose(dose)} goes on. It was suspended, since {why}."
            for dose, why in before.rulings.suspended.items()
            if dose in payload.doses
        ]
    if isinstance(payload, DoseRuling) and payload.reviews and request in before.requests:
        return [
            f"This repeats event {before.requests[request]} word for word, and has ended reviews that were "
            "opened since. If it is a late repeat, cancel it with an override of no dose."
        ]
    return []


def about_ruling(trial: Trial, event: Event) -> list[str]:
    """A person may rule against the design, but should know that they have: the data may have moved on."""
    design, ruling = trial.design, payload_of(event)
    if not isinstance(design, EscalationDesign):
        return [PLACEBO_CLOSED] if isinstance(ruling, DoseClosed) and ruling.dose == 0 else []
    if isinstance(ruling, ExpansionSet) and ruling.subjects_per_dose:
        batch = Batch.of_one(trial.situation().history, doses=len(design.doses))
        tallies = {
            dose: (batch.ones[level, 0], batch.known[level, 0]) for level, dose in enumerate(design.doses)
        }
        return [
            f"{design.tally(ones, known)} at {design.spell_dose(dose)}, above the target {design.target:g}."
            for dose, (ones, known) in tallies.items()
            if dose in ruling.doses and ones > known * (design.target + 0.05)
        ] + _about_futility(trial, ruling.doses)
    if not isinstance(ruling, DoseRuling) or ruling.dose is None:
        return []
    found, dose, own = [], ruling.dose, by_design(trial).own_dose
    if isinstance(ruling, CohortApproved):
        own = ruling.decision.details.proposed_dose
    elif trial.needs_efficacy:  # such a design has no dose of its own that binds it
        own = without_next_ruling(trial).offered_dose
    if own is not None and dose > own:
        found.append(
            f"{design.spell_dose(dose)} is above {design.spell_dose(own)}, which the design proposed on the "
            "data as they now stand."
        )
    case = case_of(trial)
    if isinstance(ruling, OverrideSet) and case.ruling is trial.rulings.next and case.joins:
        places = counted(
            ruling.cohort_size - case.batch.filled[0] if ruling.cohort_size else case.batch.places[0], "place"
        )
        found.append(
            f"It joins the open cohort, and so covers only its {places} left. To choose the dose of the "
            'cohort after it, send "cohort": "next".'
        )
    highest = max((cohort.dose for cohort in trial.cohorts), default=design.doses[design.start_level])
    if skipped := [design.spell_dose(each) for each in design.doses if highest < each < dose]:
        found.append(f"It skips {', '.join(skipped)}, which no cohort has had.")
    return found + _about_futility(trial, [dose])


def _about_futility(trial: Trial, doses: list[float]) -> list[str]:
    return [
        f"{trial.design.spell_dose(dose)} is futile: its response rate is probably below min_efficacy."
        for dose in by_design(trial).details.futile_doses or ()
        if dose in doses
    ]
