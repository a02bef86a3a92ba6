"""The past allocations that a correction would have changed. It replays the log, so it follows the commit."""

from dataclasses import replace

from pydantic import BaseModel
from sqlalchemy import Connection

from ..inputs.outcomes import Endpoint
from ..record.apart import replaying
from ..record.deciding import recommend
from ..record.events import (
    AboutSubject,
    DoseGivenRecorded,
    EfficacyReport,
    FollowUpRecorded,
    OutcomeReport,
    SubjectAllocated,
    TrialEvent,
    payload_of,
)
from ..record.folding import evolve
from ..record.state import Trial
from ..record.store import Writer
from ..storage.database import Database
from ..storage.events import Event, read_events
from .masking import sees_decisions
from .views import DifferingDecision


class Hindsight(BaseModel):
    """Some corrections, and the length of the log that they correct."""

    trial_id: str
    length: int
    corrections: list[Event]

    @classmethod
    def of(cls, writer: Writer) -> "Hindsight | None":
        """None if the writer has corrected nothing, or may not see decisions."""
        stored = writer.stored_trial
        corrections = [event for event in writer.unsaved if corrects(stored, payload_of(event))]
        if not corrections or not sees_decisions(stored, writer.actor):
            return None
        return cls(trial_id=stored.id, length=stored.head.length, corrections=corrections)

    def differing_decisions(self, database: Database) -> list[DifferingDecision]:
        return replaying(database, self.length, _differing, self)


def corrects(trial: Trial, payload: TrialEvent) -> bool:
    """It changes what the trial knows of a subject, and does not merely add to it."""
    if not isinstance(payload, AboutSubject) or payload.sequence > len(trial.subjects):
        return False
    if isinstance(payload, OutcomeReport | EfficacyReport):
        endpoint: Endpoint = "outcome" if isinstance(payload, OutcomeReport) else "efficacy"
        return trial.subjects[payload.sequence - 1].has_ever_had(endpoint)
    return payload.corrects if isinstance(payload, FollowUpRecorded) else payload.is_news


def _differing(connection: Connection, hindsight: Hindsight) -> list[DifferingDecision]:
    """Had the corrections been right from the start. Each is judged on the doses really given before it."""
    patches: dict[int, list[TrialEvent]] = {}
    for patch in map(payload_of, hindsight.corrections):
        assert isinstance(patch, AboutSubject)
        patches.setdefault(patch.sequence, []).append(patch)
    created, *events = read_events(connection, hindsight.trial_id, 1, hindsight.length)
    real, found, corrected = Trial.created_by(created), [], False
    trial = real.copy()
    due: list[TrialEvent] = []
    for event in events:
        payload = supposed = payload_of(event)
        if corrected and isinstance(payload, SubjectAllocated):
            asked, dose = (payload.purpose, payload.stratum), payload.dose
            decision = recommend(trial, *asked)
            # An earlier revision's decision may differ from today's with no help from the correction.
            if decision.dose != dose and decision.dose != recommend(real, *asked).dose:
                found.append(
                    DifferingDecision(
                        subject_id=payload.subject_id, sequence=payload.sequence, dose=dose, instead=decision
                    )
                )
            if decision.new_plan:
                supposed = replace(payload, plan=decision.new_plan)
        evolve(real, event, payload)
        evolve(trial, event, supposed)
        if isinstance(payload, AboutSubject):
            due += [patch for patch in patches.get(payload.sequence, ()) if _puts_right(patch, payload)]
        for patch in [each for each in due if _can_apply(trial, each)]:
            evolve(trial, event, patch)
            due.remove(patch)
            corrected = True
    return found


def _puts_right(patch: TrialEvent, payload: TrialEvent) -> bool:
    """Either outcome from its first report, follow-up wherever it claimed more, and the rest at once."""
    if isinstance(patch, EfficacyReport) or isinstance(payload, EfficacyReport):
        return isinstance(patch, EfficacyReport) and isinstance(payload, EfficacyReport)
    if isinstance(patch, FollowUpRecorded):
        return isinstance(payload, FollowUpRecorded) and payload.days > patch.days
    return isinstance(patch, OutcomeReport) == isinstance(payload, OutcomeReport)


def _can_apply(trial: Trial, patch: TrialEvent) -> bool:
    """A dose that an amendment added can count only from that amendment on."""
    if not isinstance(patch, DoseGivenRecorded):
        return True
    return trial.design.has_dose(patch.dose if patch.counts_as is None else patch.counts_as)
