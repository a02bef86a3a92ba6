"""What a write must record besides itself, so that nothing later can undo what it has brought about."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..designs.escalation.concerns.finding import Write
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.expansions import suspensions
from ..designs.escalation.keeping import kept_after
from ..designs.escalation.settlement import settle_reviews
from ..designs.escalation.transitions import binds
from ..designs.rulings import Kept
from . import events as ev
from .deciding import before_rulings, by_design, case_of, missed_stop, standing_stop
from .state import Trial


@dataclass(frozen=True)
class Written:
    """The events of one write, and the trial before them."""

    before: Trial
    events: Sequence[ev.TrialEvent]
    repeats: int | None
    """The earlier event that its first repeats word for word."""

    @property
    def only_ones(self) -> bool:
        news = [each for each in self.events if each.is_news and not isinstance(each, ev.FollowUpRecorded)]
        return bool(news) and all(isinstance(each, ev.OutcomeReport) and each.value == 1 for each in news)


def consequences(trial: Trial, written: Written | None) -> Iterator[ev.TrialEvent]:
    """Each is to be folded before the next is asked for.

    With no write, they are whatever an earlier revision of the rules left unrecorded.
    """
    design = trial.design
    if isinstance(design, EscalationDesign) and written:
        yield from _stop_to_keep(trial, design, written)
    yield from _new_stop(trial)
    if isinstance(design, EscalationDesign):
        if written:
            yield from _dose_to_keep(trial, design, written)
        yield from _reviews(trial, written)
        yield from _suspensions(trial, design)


def _new_stop(trial: Trial) -> Iterator[ev.TrialEvent]:
    """A stop for overdose or futility that the trial has met and not yet recorded."""
    design, flagged = trial.design, trial.rulings.stop
    if flagged and flagged.for_review and (stop := standing_stop(trial)) and stop.action == "stop":
        yield ev.EnrolmentStopped(decision=stop, known_at=flagged.at)
    if not (isinstance(design, EscalationDesign) or design.watches_futility):
        return
    decision = before_rulings(trial)
    is_flagged = decision.needs_a_person and not trial.escalates
    if (is_flagged or decision.details.stop_reason in ("overdose", "futility")) and not standing_stop(trial):
        kind = ev.FutilityFlagged if is_flagged else ev.EnrolmentStopped
        yield kind(decision=decision, known_at=missed_stop(trial) or trial.head.length)


def _stop_to_keep(trial: Trial, design: EscalationDesign, written: Written) -> Iterator[ev.TrialEvent]:
    """Only a statistician's own correction of the data ends a stop. Leaving a toxicity out is not one."""
    needs_two = any(
        each.by_site or (each.now.outcome == 1 and not each.now.counts)
        for each in trial.changes
        if each.at > written.before.head.length
    )
    stop = standing_stop(written.before) if needs_two and design.counts_toxicities else None
    if stop and not standing_stop(trial):
        note = 'The data behind it have since changed. To go on, resume with "lift_stop": true.'
        yield ev.StopKept(decision=stop.noting(note))


def _dose_to_keep(trial: Trial, design: EscalationDesign, written: Written) -> Iterator[ev.TrialEvent]:
    """A dose that the write would otherwise raise; or the end of one that a correction has undermined."""
    kept, known_at = trial.rulings.kept, written.before.head.length
    if not any(
        each.is_news or isinstance(each, ev.SubjectImported | ev.CohortClosed) for each in written.events
    ):
        return
    said = by_design(written.before).own_dose
    if not trial.cohorts or (said is None and kept is None) or trial.cohorts[-1].opened_at > known_at:
        return  # nothing was said, or an import has stated a later cohort
    wanted = kept_after(
        design,
        case_of(trial).situation,
        None if said is None else Kept(said, known_at),
        only_ones=written.only_ones,
        corrects=trial.revised_at > known_at,
    )
    if wanted is None and kept:
        yield ev.DoseKept(dose=None)
    elif wanted and wanted != kept:
        now = by_design(trial).own_dose
        if binds(wanted.dose, trial.cohorts[-1].dose if now is None else now, kept is not None):
            yield ev.DoseKept(dose=wanted.dose, known_at=wanted.known_at)


def _reviews(trial: Trial, written: Written | None) -> Iterator[ev.TrialEvent]:
    ended, opened = settle_reviews(case_of(trial), _as_write(trial, written) if written else None)
    if ended:
        yield ev.ReviewsEnded(ids=[each.id for each in ended])
    for each in opened:
        yield ev.ReviewOpened(
            id=each.id, cause=each.cause, why=each.why, at=each.at, subjects=list(each.subjects), cap=each.cap
        )


def _as_write(trial: Trial, written: Written) -> Write:
    before, decision = written.before, by_design(written.before)
    assert decision.most_dose is not None
    is_import = any(isinstance(each, ev.SubjectImported) for each in written.events)
    return Write(
        case_of(before),
        since=before.head.length,
        stood=decision.most_dose,
        was_offered=decision.offered_dose is not None,
        was_stopped=decision.action == "stop",
        awaited_approval=decision.details.wait_reason == "approval",
        only_toxicities=written.only_ones and not is_import,
        repeats=written.repeats,
    )


def _suspensions(trial: Trial, design: EscalationDesign) -> Iterator[ev.TrialEvent]:
    if trial.rulings.expansions:
        for dose, why in suspensions(design, case_of(trial).situation).items():
            if dose not in trial.rulings.suspended:
                yield ev.ExpansionSuspended(dose=dose, why=why)
