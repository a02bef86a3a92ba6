"""What each event does to a trial's state. Nothing is decided here.

The fold is total: mypy refuses a kind of event that has no case. An event that makes no sense is found by an
explicit check, and raises `Damaged`. Any other exception is a bug of ours, and must not pass for damage.
"""

import math
from dataclasses import replace
from typing import Any, assert_never

from ..designs.decision import Plan
from ..designs.rulings import Cohort, Kept, RaisedReview, RecordedStop, Ruling
from ..designs.seating import count_off, seat
from ..inputs.fields import InputError
from ..storage.events import Event
from . import events as ev
from .changes import Change
from .payloads import Damaged
from .state import Trial, read_design
from .subjects import Columns, Subject
from .window import is_early_follow_up, is_early_outcome, window_of

_SENSELESS = "It makes no sense after the events before it."
DAMAGE = (Damaged, InputError)
"""What a replay may raise for a stored event. A dose that the design refuses was once bad input."""


def apply(trial: Trial, event: Event) -> None:
    evolve(trial, event, ev.payload_of(event))


def evolve(trial: Trial, event: Event, payload: ev.TrialEvent) -> None:
    """`event` gives the number, time and reason, and `payload` what happened."""
    trial.head = event.head
    if not payload.is_passive:
        trial.memo = {}
    if request := ev.request_of(event, payload):
        trial.requests[request] = event.number
    match payload:
        case ev.SubjectAllocated() | ev.SubjectImported():
            _add(trial, event, payload)
        case ev.OutcomeReport():
            _set_outcome(trial, event, payload)
        case ev.EfficacyReport():
            _set_efficacy(trial, event, payload)
        case ev.FollowUpRecorded():
            _set_follow_up(trial, event, payload)
        case ev.EvaluabilityChanged():
            _change(trial, event, _subject(trial, payload), True, evaluable=payload.evaluable)
        case ev.DoseGivenRecorded():
            was = _subject(trial, payload)
            _change(trial, event, was, True, dose_given=payload.dose, counts_as=payload.counts_as)
        case ev.StratumCorrected():
            _change(trial, event, _subject(trial, payload), True, stratum=payload.stratum)
        case ev.AllocationVoided(allow_reallocation=again):
            was = _subject(trial, payload)
            voids = (*was.voids, (event.reason, again))
            _change(trial, event, was, True, voided=True, may_reallocate=again, voids=voids)
        case ev.SubjectUnblinded():
            was = _subject(trial, payload)
            trial.subjects[was.sequence - 1] = replace(was, unblinded=True, last_event=event.number)
        case ev.CountsPlanned():
            _plan(trial, event, payload.plan)
        case ev.DoseRuling():
            _rule(trial, event, payload)
        case ev.CohortClosed():
            _require(bool(trial.cohorts))
            trial.cohorts[-1] = replace(trial.cohorts[-1], closed=True)
        case ev.ExpansionSet():
            _expand(trial, event, payload)
        case ev.ExpansionSuspended():
            _set(trial, suspended={**trial.rulings.suspended, payload.dose: payload.why})
        case ev.ReviewOpened():
            review = RaisedReview(
                payload.cause, payload.at, payload.why, tuple(payload.subjects), payload.cap, event.number
            )
            _set(trial, reviews=(*trial.rulings.reviews, review))
        case ev.ReviewsEnded():
            _set(trial, reviews=tuple(each for each in trial.rulings.reviews if each.id not in payload.ids))
        case ev.StopKept():
            _set(trial, stop=RecordedStop(event.number, payload.decision))
        case ev.DesignAmended():
            _amend(trial, event, payload)
        case ev.DoseKept(dose=dose, known_at=known_at):
            _require(dose is None or known_at is not None)
            _set(trial, kept=None if dose is None or known_at is None else Kept(dose, known_at))
        case ev.DoseClosed():
            trial.closed_doses |= {trial.design.doses[trial.design.level_of(payload.dose)]}
        case ev.DoseReopened():
            level = trial.design.level_of(payload.dose)
            trial.closed_doses -= {
                dose for dose in trial.closed_doses if trial.level_closed_by(dose) == level
            }
        case ev.StopMet():
            _stop(trial, event, payload)
        case ev.TrialPaused():
            trial.enrolment = "paused"
        case ev.TrialResumed():
            trial.enrolment = "enrolling"
            _set(trial, stop=None if payload.stop_lifted else trial.rulings.stop)
        case ev.TrialClosed():
            trial.enrolment = "closed"
        case ev.SettingsChanged():
            trial.settings = payload.settings
        case ev.SiteRegistered():
            trial.sites |= {payload.site}
        case ev.UnblindedRead() | ev.RedcapConnected() | ev.RedcapDisconnected():
            pass
        case ev.TrialCreated():
            raise Damaged(_SENSELESS)  # only as the first event, from which `Trial.created_by` starts
        case _:
            assert_never(payload)


def _require(makes_sense: bool) -> None:
    if not makes_sense:
        raise Damaged(_SENSELESS)


def _subject(trial: Trial, payload: ev.AboutSubject) -> Subject:
    _require(0 < payload.sequence <= len(trial.subjects))
    return trial.subjects[payload.sequence - 1]


def _set(trial: Trial, **rulings: Any) -> None:
    trial.rulings = replace(trial.rulings, **rulings)


def _plan(trial: Trial, event: Event, plan: Plan) -> None:
    trial.plan = plan
    if plan.posterior is not None and trial.interim_at is None:
        trial.interim_at = event.number


def _add(trial: Trial, event: Event, new: ev.SubjectAllocated | ev.SubjectImported) -> None:
    index, earlier = len(trial.subjects), trial.find(new.subject_id)
    _require(new.sequence == index + 1 and (earlier is None or earlier.may_reallocate))
    live = new if isinstance(new, ev.SubjectAllocated) else None
    if live and live.plan:
        _plan(trial, event, live.plan)
    is_seated = new.purpose is None and trial.escalates
    if is_seated:
        _seat(trial, event, new)
    subject = Subject(
        subject_id=new.subject_id,
        sequence=new.sequence,
        site=new.site,
        code=new.code,
        dose=new.dose,
        dose_given=new.dose,
        decision=live.decision if live else None,
        allocated_at=event.time,
        cohort=len(trial.cohorts) if is_seated else None,
        purpose=new.purpose,
        stratum=new.stratum,
        allocated_stratum=new.stratum,
        first_event=event.number,
        last_event=event.number,
        news_event=event.number,
        was_clean=bool(earlier and earlier.was_clean),  # a late repeat would reach this allocation
    )
    trial.subjects.append(subject)
    trial.by_id[subject.subject_id] = trial.by_code[subject.code] = index
    trial.columns.put([subject])
    if live and live.cohort_size:
        trial.changes = ()  # no cohort opens while a review is open, so these have been dealt with
    if live and live.purpose is None:
        rulings = trial.rulings
        if rulings.next or rulings.stop or rulings.kept:
            stop = rulings.stop if live.stop_stands else None
            waiting = rulings.next if _awaits_next_cohort(rulings.next, live) else None
            _set(trial, next=waiting, kept=None, reviewed_at=rulings.seen_until, stop=stop)
        # A decision that names no revision filled every lost place as soon as it could.
        is_revised = live.decision.revision is not None
        trial.unwatched_since = event.number if trial.escalates and not is_revised else None
        trial.lost = tuple(lost for lost in trial.lost if is_revised and lost[0] != live.makes_up)


def _seat(trial: Trial, event: Event, subject: ev.SubjectAllocated | ev.SubjectImported) -> None:
    """An allocation states its cohort. For an import, or one that predates that, it is counted off."""
    members, ruling = trial.members(), trial.rulings.next
    if isinstance(subject, ev.SubjectAllocated):
        is_live, stated_size, label = True, subject.cohort_size, None
    else:
        is_live, stated_size, label = False, None, subject.cohort_label
    trial.walked += 1
    size = stated_size or trial.design.size_of_cohort(_anyone_counts(trial))
    own = Cohort(subject.dose, size, event.number, trial.walked, label=label, imported=not is_live)
    new = own if stated_size else None
    if subject.cohort is None:
        new = count_off(trial.design, trial.cohorts, members, own)
    _require(bool(new or trial.cohorts))
    is_served = is_live and ruling and ruling.dose == subject.dose and (new or not ruling.for_next_cohort)
    seat(trial.cohorts, members, new, ruling if is_served else None)
    if new and (ruling is None or is_live):  # a ruling outlasts an import, and so does its news
        trial.corrected = ()
    if new and trial.rulings.kept:
        _set(trial, kept=None)


def _awaits_next_cohort(ruling: Ruling | None, allocation: ev.SubjectAllocated) -> bool:
    return ruling is not None and ruling.for_next_cohort and not allocation.cohort_size


def _anyone_counts(trial: Trial) -> bool:
    return any(subject.counts and subject.purpose is None for subject in trial.subjects)


def _set_outcome(trial: Trial, event: Event, report: ev.OutcomeReport) -> None:
    was = _subject(trial, report)
    _require(report.value in (None, 0, 1) or not trial.escalates)
    if trial.escalates and not was.counts and was.sequence not in trial.uncounted:
        trial.uncounted += (was.sequence,)
    if report.value is None:
        trial.gaps += ((was.first_event, event.number, math.inf),)
    elif was.outcome is None and was.outcome_event:
        trial.gaps = tuple(
            (enrolled, start, min(end, event.number) if enrolled == was.first_event else end)
            for enrolled, start, end in trial.gaps
        )
    first = was.outcome_event or event.number
    is_early = is_early_outcome(trial.design, was, report.value, event.time)
    timing = {"cleared_early": is_early, "followed_early": was.followed_early and report.value is None}
    values = {
        "outcome": report.value,
        "outcome_event": first,
        "was_clean": was.was_clean or report.value == 0,
    }
    comes_again = was.was_clean and was.outcome is None and report.value == 0
    _change(trial, event, was, bool(was.outcome_event), comes_again, **values, **timing)


def _set_follow_up(trial: Trial, event: Event, report: ev.FollowUpRecorded) -> None:
    """It is no news of the subject's outcome."""
    was, days = _subject(trial, report), report.days
    is_early = is_early_follow_up(trial.design, was, days, event.time)
    bears_out = not is_early and days >= (window_of(trial.design) or 0)
    timing = {"cleared_early": was.cleared_early and not bears_out, "followed_early": is_early}
    values = {
        "follow_up_days": days,
        "days_reported": was.days_reported | {days},
        "news_event": was.news_event,
    }
    _change(
        trial,
        event,
        was,
        report.corrects,
        not report.corrects and days in was.days_reported,
        **values,
        **timing,
    )


def _set_efficacy(trial: Trial, event: Event, report: ev.EfficacyReport) -> None:
    """It is no news of the subject's outcome, or an old toxicity would call for a new review."""
    was = _subject(trial, report)
    _require(trial.escalates and report.value in (None, 0, 1))
    first = was.efficacy_event or event.number
    _change(trial, event, was, False, efficacy=report.value, efficacy_event=first, news_event=was.news_event)
    if was.efficacy_event and trial.needs_efficacy and trial.cohorts:
        trial.corrected += ((event.number, was),)
        trial.changes += (Change(event.number, was, trial.subjects[was.sequence - 1], ev.is_by_site(event)),)


def _change(
    trial: Trial,
    event: Event,
    was: Subject,
    is_correction: bool,
    comes_again: bool = False,
    /,
    **changes: Any,
) -> None:
    trial.subjects[was.sequence - 1] = subject = replace(
        was, last_event=event.number, **{"news_event": event.number, **changes}
    )
    trial.columns.put([subject])
    # An import's reason is the whole file's, and says nothing of one report.
    is_repeat = comes_again and (event.reason is None or "via" in event.actor)
    if trial.escalates and (is_correction or is_repeat):
        trial.changes += (Change(event.number, was, subject, ev.is_by_site(event), is_repeat),)
    if subject.dose_given != subject.dose or (subject.outcome == 1 and not subject.counts):
        trial.deviating |= {subject.sequence}
    if not is_correction:
        return
    trial.revised_at = event.number
    if trial.escalates:
        trial.corrected += ((event.number, was),) if trial.cohorts else ()
    elif not _is_lost(subject):
        trial.lost = tuple(lost for lost in trial.lost if lost[0] != subject.sequence)
    elif not _is_lost(was):
        trial.lost += ((subject.sequence, sum(not each.voided for each in trial.subjects)),)


def _is_lost(subject: Subject) -> bool:
    """An imported subject never had a place in the random order."""
    return subject.decision is not None and (subject.voided or subject.counted_dose != subject.dose)


def _rule(trial: Trial, event: Event, ruling: ev.DoseRuling) -> None:
    dose = ruling.cap if isinstance(ruling, ev.CohortApproved) and ruling.dose is None else ruling.dose
    dose = None if dose is None else trial.design.doses[trial.design.level_of(dose)]
    size, bar = ruling.cohort_size, ruling.acknowledged_bar
    if isinstance(ruling, ev.CohortApproved):
        as_proposed = ruling.dose in (None, ruling.decision.details.proposed_dose)
        waiting = trial.rulings.next if trial.rulings.next and trial.rulings.next.for_next_cohort else None
        goes_on = as_proposed and bool(trial.cohorts) and dose == trial.cohorts[-1].dose
        if dose is None or (goes_on and waiting and waiting.dose <= dose):  # the next cohort's dose stands
            _set(trial, reviewed_at=event.number)
        else:
            dose = min(dose, waiting.dose) if as_proposed and waiting else dose
            names_dose = ruling.dose is not None
            _set(trial, next=Ruling(dose, event.number, "approval", size, bar, as_proposed, names_dose))
    elif isinstance(ruling, ev.OverrideSet) and dose is not None:
        _set(
            trial,
            next=Ruling(dose, event.number, "override", size, bar, for_next_cohort=ruling.for_next_cohort),
        )
    else:
        _set(trial, next=None)
    if ruling.futility_reviewed:
        _set(trial, futility_reviewed=True, stop=None)


def _expand(trial: Trial, event: Event, expansion: ev.ExpansionSet) -> None:
    doses, rulings = expansion.doses, trial.rulings
    _require(all(map(trial.design.has_dose, doses)))
    _set(
        trial,
        expansions={**rulings.expansions, **dict.fromkeys(doses, expansion.subjects_per_dose)},
        expanded_at={**rulings.expanded_at, **dict.fromkeys(doses, event.number)},
        suspended={dose: why for dose, why in rulings.suspended.items() if dose not in doses},
    )


def _stop(trial: Trial, event: Event, stop: ev.StopMet) -> None:
    """A stop that a review has confirmed is still that of the design that first called for it."""
    at = event.number if stop.known_at is None else stop.known_at
    if trial.rulings.stop is None or trial.rulings.stop.at != at:
        trial.stop_design = trial.design
    _set(trial, stop=RecordedStop(at, for_review=isinstance(stop, ev.FutilityFlagged)))
    trial.unwatched_since = None


def _amend(trial: Trial, event: Event, amendment: ev.DesignAmended) -> None:
    trial.design, trial.stored_design = read_design(amendment.design), amendment.design
    trial.columns = Columns(trial.design).put(trial.subjects)
    trial.plan, trial.revised_at, trial.unwatched_since = None, event.number, None
    _set(
        trial,
        expansions={
            dose: places for dose, places in trial.rulings.expansions.items() if trial.design.has_dose(dose)
        },
        suspended={dose: why for dose, why in trial.rulings.suspended.items() if trial.design.has_dose(dose)},
    )
