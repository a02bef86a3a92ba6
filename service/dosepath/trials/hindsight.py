"""The past allocations that a correction would have changed. It replays the log, so it follows the commit.

The log is folded twice, side by side: as it is, and as it would be had every report been right at once.
That takes in the corrections of earlier writes too, so each decision is judged on the data as they now stand.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from pydantic import BaseModel
from sqlalchemy import Connection

from ..inputs.outcomes import Endpoint
from ..record import events as ev
from ..record.apart import replaying
from ..record.deciding import recommend
from ..record.events import payload_of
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


def corrects(trial: Trial, payload: ev.TrialEvent) -> bool:
    """It changes what the trial knows of a subject, and does not merely add to it."""
    if not isinstance(payload, ev.AboutSubject) or payload.sequence > len(trial.subjects):
        return False
    if isinstance(payload, ev.OutcomeReport | ev.EfficacyReport):
        endpoint: Endpoint = "outcome" if isinstance(payload, ev.OutcomeReport) else "efficacy"
        return trial.subjects[payload.sequence - 1].has_ever_had(endpoint)
    return payload.corrects if isinstance(payload, ev.FollowUpRecorded) else payload.is_news


def _differing(connection: Connection, hindsight: Hindsight) -> list[DifferingDecision]:
    """Each is judged on the doses really given before it. Those made before the first report that
    `hindsight` corrects owe nothing to it, and are not listed.
    """
    created, *events = read_events(connection, hindsight.trial_id, 1, hindsight.length)
    payloads, corrections = [*map(payload_of, events)], [*map(payload_of, hindsight.corrections)]
    real, found, is_affected = Trial.created_by(created), [], False
    real.is_supposed = True
    trial = real.copy()
    latest: dict[int, list[ev.TrialEvent]] = {}
    for each in corrections:
        assert isinstance(each, ev.AboutSubject)
        latest.setdefault(each.sequence, []).append(each)
    due: list[ev.TrialEvent] = []
    for event, payload, right in zip(events, payloads, _put_right(payloads + corrections), strict=False):
        if isinstance(payload, ev.SubjectAllocated) and is_affected:
            asked, dose = (payload.purpose, payload.stratum), payload.dose
            decision = recommend(trial, *asked)
            # An earlier revision's decision may differ from today's with no help from a correction.
            if decision.dose != dose and decision.dose != recommend(real, *asked).dose:
                found.append(
                    DifferingDecision(
                        subject_id=payload.subject_id, sequence=payload.sequence, dose=dose, instead=decision
                    )
                )
            if decision.new_plan:
                right = [replace(payload, plan=decision.new_plan), *right[1:]]
        evolve(real, event, payload)
        trial.head, due = event.head, right + due
        for each in due.copy():
            if _can_apply(trial, each):
                evolve(trial, event, each)
                due.remove(each)
        if isinstance(payload, ev.AboutSubject) and not is_affected:
            is_affected = any(_bears_on(each, payload) for each in latest.get(payload.sequence, ()))
    return found


def _put_right(payloads: Sequence[ev.TrialEvent]) -> list[list[ev.TrialEvent]]:
    """For each event, what would stand in its place had nothing ever needed correcting.

    Either outcome has its final value from its first report, follow-up never claims more than any later
    report, and whatever else was corrected holds from the subject's allocation.
    """
    right: list[list[ev.TrialEvent]] = [[each] for each in payloads]
    added_at: dict[int, int] = {}
    first_at: dict[tuple[int, bool], int] = {}
    facts: dict[tuple[int, str], ev.TrialEvent] = {}
    for index, each in enumerate(payloads):
        if isinstance(each, ev.NewSubject):
            added_at[each.sequence] = index
        elif isinstance(each, ev.OutcomeReport | ev.EfficacyReport):
            is_outcome = isinstance(each, ev.OutcomeReport)
            kind = ev.OutcomeRecorded if is_outcome else ev.EfficacyRecorded
            report = kind(subject_id=each.subject_id, sequence=each.sequence, value=each.value)
            right[index] = []
            right[first_at.setdefault((each.sequence, is_outcome), index)] = (
                [] if each.value is None else [report]
            )
        elif isinstance(each, ev.AboutSubject) and each.is_news and not isinstance(each, ev.FollowUpRecorded):
            facts[each.sequence, each.kind], right[index] = each, []
    for (sequence, _), fact in facts.items():
        right[added_at[sequence]].append(fact)
    fewest: dict[int, float] = {}
    for index, each in reversed(list(enumerate(payloads))):
        if isinstance(each, ev.FollowUpRecorded):
            fewest[each.sequence] = days = min(each.days, fewest.get(each.sequence, math.inf))
            right[index] = [replace(each, days=days, previous=None)]
    return right


def _bears_on(correction: ev.TrialEvent, payload: ev.AboutSubject) -> bool:
    """It changes what the trial knew of the subject from this event on."""
    if isinstance(correction, ev.FollowUpRecorded):
        return isinstance(payload, ev.FollowUpRecorded) and payload.days > correction.days
    for report in (ev.OutcomeReport, ev.EfficacyReport):
        if isinstance(correction, report):
            return isinstance(payload, report)
    return True


def _can_apply(trial: Trial, payload: ev.TrialEvent) -> bool:
    """A dose that an amendment added can count only from that amendment on."""
    if not isinstance(payload, ev.DoseGivenRecorded):
        return True
    return trial.design.has_dose(payload.dose if payload.counts_as is None else payload.counts_as)
