"""What each kind of a trial's event says. Payloads come masked, so read a field only with its sight."""

from collections.abc import Iterator
from typing import Any

from ..designs import Decision
from ..designs.phrases import counted, spell, with_unit
from ..record import events as ev
from ..record.payloads import Payload, Sight
from ..trials.views import TrialView
from .amendments import amendment

TELLINGS: dict[type[Payload], tuple[str, str]] = {
    ev.TrialCreated: ("Trial created", "The trial was created."),
    ev.SettingsChanged: ("Settings changed", "The trial's settings were changed."),
    ev.CountsPlanned: ("Allocation planned", "The design planned how many subjects each arm gets."),
    ev.SubjectAllocated: ("Subject allocated", "{subject} was allocated."),
    ev.SubjectImported: ("Subject imported", "{subject} was added from a file."),
    ev.OutcomeRecorded: ("Outcome recorded", "{subject} has an outcome."),
    ev.OutcomeCorrected: ("Outcome corrected", "{subject} had their outcome corrected."),
    ev.EfficacyRecorded: ("Efficacy recorded", "{subject} had their efficacy recorded."),
    ev.EfficacyCorrected: ("Efficacy corrected", "{subject} had their efficacy corrected."),
    ev.FollowUpRecorded: ("Follow-up recorded", "{subject} was followed up."),
    ev.EvaluabilityChanged: ("Evaluability changed", "{subject} had their evaluability changed."),
    ev.DoseGivenRecorded: ("Dose given recorded", "{subject} had the dose they received recorded."),
    ev.StratumCorrected: ("Stratum corrected", "{subject} had their stratum corrected."),
    ev.AllocationVoided: ("Allocation voided", "{subject} no longer counts."),
    ev.OverrideSet: ("Override", "The next dose was chosen, or the choice cancelled."),
    ev.CohortApproved: ("Approval", "The data were reviewed, with no dose chosen."),
    ev.CohortClosed: ("Cohort ended early", "A cohort was ended before it was full."),
    ev.ExpansionSet: ("Expansion", "The places in an expansion were set."),
    ev.DesignAmended: ("Design amended", "The design was amended."),
    ev.DoseKept: ("Dose kept", "Corrected data no longer call for the lower dose."),
    ev.FutilityFlagged: ("Futility flagged", "The rule for futility was met."),
    ev.StopKept: ("Stop kept", "The data behind the stop changed. It stands until it is lifted."),
    ev.ReviewOpened: ("Review opened", "Enrolment waits for a review."),
    ev.ReviewsEnded: ("Review ended", "A statistician's correction removed the cause of a review."),
    ev.ExpansionSuspended: ("Expansion suspended", "An expansion was suspended."),
    ev.DoseClosed: ("Dose closed", "A dose was closed."),
    ev.DoseReopened: ("Dose reopened", "A dose was reopened."),
    ev.EnrolmentStopped: ("Stop recorded", "Enrolment stopped."),
    ev.TrialPaused: ("Trial paused", "Enrolment was paused."),
    ev.TrialResumed: ("Trial resumed", "Enrolment was resumed."),
    ev.TrialClosed: ("Trial closed", "The trial was closed to new subjects."),
    ev.SubjectUnblinded: ("Subject unblinded", "{subject} was unblinded to the person who asked."),
    ev.UnblindedRead: ("Unblinded reading", "Unblinded data were read."),
    ev.SiteRegistered: ("Site registered", "A site was registered."),
    ev.RedcapConnected: ("REDCap connected", "The trial was connected to a REDCap project."),
    ev.RedcapDisconnected: ("REDCap disconnected", "The trial was disconnected from REDCap."),
}
"""A title, and the sentence for a reader who sees no particulars."""
MASKED = "Masked event", ["Your role does not see what happened here."]


def told(
    trial: TrialView, sight: Sight, event: ev.TrialEvent, design_before: dict[str, Any]
) -> tuple[str, list[str]]:
    """A title and sentences."""
    title, plain = TELLINGS[type(event)]
    if isinstance(event, ev.FollowUpRecorded) and event.corrects:
        title = "Follow-up corrected"
    if isinstance(event, ev.AboutSubject):
        subject = f"Subject {event.subject_id}"
        lines = [f"{subject} {each}." for each in _about_subject(trial, sight, event)]
        plain = plain.format(subject=subject)
    elif isinstance(event, ev.DesignAmended) and trial.design:
        lines = list(amendment(trial.design, design_before, event.design, event.changed))
        lines += ["The recorded stop still stands."] if event.stop_stands else []
    else:
        lines = list(_about_trial(sight, event))
        if sight.reaches(Sight.DECISIONS):
            lines += _about_conduct(trial, event)
    return title, lines or [plain]


def outcome_words(trial: TrialView, value: float | None) -> str:
    """By its name, for a reader who sees a design that has one."""
    name = getattr(trial.design, "outcome_name", None)
    if value is None:
        return "pending"
    return spell(value) if name is None else name if value else f"no {name}"


def efficacy_words(value: float | None) -> str:
    return "not known" if value is None else "response" if value else "no response"


def _about_subject(trial: TrialView, sight: Sight, event: ev.AboutSubject) -> Iterator[str]:
    match event:
        case ev.SubjectAllocated():
            yield f"was allocated {_place(trial, sight, event)}"
        case ev.SubjectImported():
            yield f"was added from a file, with {_place(trial, sight, event)}"
        case ev.OutcomeRecorded():
            yield f"has an outcome: {outcome_words(trial, event.value)}"
        case ev.OutcomeCorrected():
            before, after = outcome_words(trial, event.previous), outcome_words(trial, event.value)
            yield f"had their outcome changed from {before} to {after}"
        case ev.EfficacyRecorded():
            yield f"was assessed for efficacy: {efficacy_words(event.value)}"
        case ev.EfficacyCorrected():
            before, after = efficacy_words(event.previous), efficacy_words(event.value)
            yield f"had their efficacy changed from {before} to {after}"
        case ev.FollowUpRecorded(corrects=True):
            yield f"had their follow-up changed from {spell(event.previous)} to {counted(event.days, 'day')}"
        case ev.FollowUpRecorded():
            yield f"has been followed for {counted(event.days, 'day')}"
        case ev.EvaluabilityChanged():
            yield "is evaluable again" if event.evaluable else "is not evaluable"
        case ev.DoseGivenRecorded() if sight.reaches(Sight.DOSES):
            given, before = _dose(trial, event.dose), _dose(trial, event.previous)
            counts_as = "" if event.counts_as is None else f", counted as {_dose(trial, event.counts_as)}"
            yield f"was given {given} and not {before}{counts_as}"
        case ev.StratumCorrected():
            yield f"had their stratum changed from {event.previous or 'none'} to {event.stratum}"
        case ev.AllocationVoided(allow_reallocation=True):
            yield "no longer counts, and may be allocated again"


def _place(trial: TrialView, sight: Sight, new: ev.NewSubject) -> str:
    place = (
        f"{_dose(trial, new.dose)} (code {new.code})" if sight.reaches(Sight.DOSES) else f"code {new.code}"
    )
    purpose = {"expansion": " in an expansion", "backfill": " as backfill", None: ""}[new.purpose]
    site = f" at site {new.site}" if new.site else ""
    stratum = f", in the stratum {new.stratum}" if new.stratum else ""
    return f"{place}{purpose}{site}{stratum}"


def _about_trial(sight: Sight, event: ev.TrialEvent) -> Iterator[str]:
    match event:
        case ev.TrialCreated():
            yield f"“{event.name}” was created as {'a blinded' if event.blinded else 'an open'} trial."
        case ev.SettingsChanged():
            fate = "refused" if event.settings.early_outcomes == "refuse" else "taken, with a warning"
            yield f"Clean outcomes and follow-up that come too early are now {fate}."
        case ev.UnblindedRead():
            yield f"Unblinded data were read: {event.what}."
        case ev.SiteRegistered():
            name = f" as “{event.name}”" if event.name else ""
            yield f"Site {event.site} was registered{name}."
        case ev.RedcapConnected() if sight == Sight.ALL:
            yield f"The trial was connected to the REDCap project at {event.url}."


def _about_conduct(trial: TrialView, event: ev.TrialEvent) -> Iterator[str]:
    """For those who see decisions."""
    match event:
        case ev.OverrideSet(dose=None):
            yield "The chosen dose was cancelled."
        case ev.OverrideSet(for_next_cohort=True):
            yield f"The next cohort's dose was set to {_terms(trial, event)}."
        case ev.OverrideSet():
            yield f"The next dose was set to {_terms(trial, event)}."
        case ev.CohortApproved():
            yield TELLINGS[type(event)][1] if event.dose is None else f"Approved: {_terms(trial, event)}."
            yield from _basis(trial, event)
        case ev.CohortClosed():
            yield f"Cohort {event.cohort} ends with {counted(event.subjects, 'subject')}."
        case ev.ExpansionSet(subjects_per_dose=places):
            doses = ", ".join(_dose(trial, dose) for dose in event.doses)
            each = "each of " if len(event.doses) > 1 else ""
            takes = f"takes {counted(places, 'subject')} in all at {each}" if places else "ends at "
            yield f"The expansion {takes}{doses}."
        case ev.DoseKept() if event.dose is not None:
            yield f"The design had said {_dose(trial, event.dose)}. Later outcomes do not raise that."
        case ev.StopMet():
            yield f"Cause: {_cause(event.decision)}."
        case ev.ReviewOpened():
            yield f"Cause: {event.why}."
        case ev.ExpansionSuspended():
            yield f"The expansion at {_dose(trial, event.dose)} is suspended, since {event.why}."
        case ev.DoseClosed():
            yield f"{_dose(trial, event.dose)} was closed."
        case ev.DoseReopened():
            yield f"{_dose(trial, event.dose)} was reopened."
        case ev.TrialResumed(stop_lifted=True):
            yield "Enrolment was resumed. The stop is lifted."


def _cause(decision: Decision) -> str:
    """Its sentence, less the action and what a person had to do about it then."""
    return decision.reason.partition(": ")[2].rsplit(". A statistician must", 1)[0].removesuffix(".")


def _terms(trial: TrialView, ruling: ev.DoseRuling) -> str:
    assert ruling.dose is not None
    size = "" if ruling.cohort_size is None else f" for a cohort of {ruling.cohort_size}"
    bar = "" if ruling.acknowledged_bar is None else ", although it was barred as too toxic"
    return f"{_dose(trial, ruling.dose)}{size}{bar}"


def _basis(trial: TrialView, approval: ev.CohortApproved) -> Iterator[str]:
    """What the design said, and the counts, when an approval was recorded."""
    details, name = approval.decision.details, getattr(trial.design, "outcome_name", None)
    if details.wait_reason == "review":
        yield f"Under review: {_cause(approval.decision)}."
    if details.proposed_dose is not None and details.proposed_dose != approval.dose:
        yield f"The design proposed {_dose(trial, details.proposed_dose)}."
    tallies = []
    for row in approval.data:
        known, unknown = row.outcomes, row.subjects - row.outcomes
        if name:
            found = f"{row.sum:.0f} of {known}"
        else:
            found = f"{row.sum / known:.4g} (n = {known})" if known else "none"
        tallies.append(f"{found} at {_dose(trial, row.dose)}{f' ({unknown} pending)' if unknown else ''}")
    yield f"{f'With {name}' if name else 'Mean outcomes'} then: {'; '.join(tallies) or 'nobody counted'}."
    if assessed := [row for row in approval.data if row.assessed]:
        each = (f"{row.responses} of {row.assessed} at {_dose(trial, row.dose)}" for row in assessed)
        yield f"Responses then: {'; '.join(each)}."


def _dose(trial: TrialView, dose: float) -> str:
    return with_unit(dose, trial.dose_unit)
