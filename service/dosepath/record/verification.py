"""Does the record prove itself? A finding never quotes data, so every role can be shown it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from pydantic import BaseModel, Field
from sqlalchemy import Connection, select

from ..access.keys import fingerprints, list_keys
from ..designs.decision import REVISION, Decision, Plan
from ..designs.phrases import counted
from ..storage.events import EMPTY, SERVICE_LOG, Event, Head, log_ids, read_events, read_head
from ..storage.tables import allocations, trials
from . import projection
from .deciding import before_rulings, by_design, placement, recommend
from .events import CohortApproved, CountsPlanned, StopMet, SubjectAllocated, payload_of
from .folding import DAMAGE, evolve
from .published_adapter import TodaysRule
from .revisions import EarlierRules
from .state import Trial
from .store import no_such_trial

_Decided = SubjectAllocated | StopMet | CohortApproved
_FAULTS = {
    "decision": "The design gives another decision from what was known then.",
    "plan": "The design gives other planned counts from what was known then.",
}


class Verification(BaseModel):
    valid: bool
    events: int
    head_hash: str = Field(description="Keep it elsewhere: only that reveals a log rewritten as a whole.")
    decisions_checked: int = 0
    first_bad_event: int | None = None
    problem: str | None = None

    def describe(self) -> str:
        if self.valid:
            events, decisions = counted(self.events, "event"), counted(self.decisions_checked, "decision")
            return f"Valid: {events} and {decisions} check out."
        return f"Event {self.first_bad_event}: {self.problem}" if self.first_bad_event else f"{self.problem}"


class _Finding(Exception):
    def __init__(self, event: int | None, problem: str) -> None:
        self.event, self.problem = event, problem


def verify_stored(connection: Connection, trial_id: str, kept_hash: str | None = None) -> Verification:
    """A trial, and never the service's log, which has other readers."""
    if trial_id == SERVICE_LOG:
        raise no_such_trial()
    return verify_log(connection, trial_id, kept_hash)


def verify_log(connection: Connection, log_id: str, kept_hash: str | None = None) -> Verification:
    """A trial or the service's log, and the tables that repeat it. `connection` must be a snapshot."""
    head, events = read_head(connection, log_id), read_events(connection, log_id)
    if head is None and log_id not in log_ids(connection):
        raise no_such_trial()
    with _checking(head or EMPTY) as result:
        _check_chain(events, head or EMPTY, kept_hash)
        if log_id == SERVICE_LOG:
            _check_keys(connection, events)
        else:
            _check_tables(connection, _replay(events, result))
    return result


def verify_events(
    events: Sequence[Event], head_hash: str, kept_hash: str | None
) -> tuple[Verification, Trial | None]:
    """With no database. The trial is None unless the events are valid."""
    cut_short = all(event.hash != head_hash for event in events)
    head, trial = Head(len(events) + cut_short, head_hash), None
    with _checking(head) as result:
        _check_chain(events, head, kept_hash)
        trial = _replay(events, result)
    return result, trial


@contextmanager
def _checking(head: Head) -> Iterator[Verification]:
    result = Verification(valid=True, events=head.length, head_hash=head.hash)
    try:
        yield result
    except _Finding as finding:
        result.valid, result.first_bad_event, result.problem = False, finding.event, finding.problem


def _check_chain(events: Sequence[Event], head: Head, kept_hash: str | None) -> None:
    reached = EMPTY
    for event in events:
        if fault := event.fault(reached):
            raise _Finding(reached.length + 1, fault)
        reached = event.head
    if reached.length < head.length:
        raise _Finding(reached.length + 1, "It is missing.")
    if reached != head:
        raise _Finding(min(reached.length, head.length + 1), "The log does not end at its recorded head.")
    if kept_hash and all(event.hash != kept_hash for event in events):
        raise _Finding(
            None, "No event has the head hash that was kept, so the log was rewritten or cut short."
        )


def _replay(events: Sequence[Event], result: Verification) -> Trial:
    if not events:
        raise _Finding(1, "It is missing.")
    event = events[0]
    try:
        trial = Trial.created_by(event)
        earlier, revision = EarlierRules([(each.kind, each.data) for each in events], TodaysRule), 1
        for event in events[1:]:
            payload = payload_of(event)
            if isinstance(payload, CountsPlanned | _Decided):
                revision = _revision_of(event, payload, revision)
                if revision < REVISION:
                    if fault := earlier.fault(event.number, revision):
                        raise _Finding(event.number, _FAULTS[fault])
                elif isinstance(payload, CountsPlanned):
                    _check_plan(event, payload.plan, trial.design.plan(trial.situation()))
                else:
                    _check_decision(trial, event, payload)
                result.decisions_checked += isinstance(payload, _Decided)
            evolve(trial, event, payload)
    except DAMAGE:
        raise _Finding(event.number, "It makes no sense after the events before it.") from None
    return trial


def _revision_of(event: Event, payload: CountsPlanned | _Decided, before: int) -> int:
    """Of the rules that made a decision or plan. The first did not name itself."""
    stated = payload.revision if isinstance(payload, CountsPlanned) else payload.decision.revision
    if stated not in (None, *range(2, REVISION + 1)):
        raise _Finding(event.number, "It was decided by rules that this version lacks. Upgrade Dosepath.")
    if (stated or 1) < before:
        raise _Finding(event.number, "It claims earlier rules than a decision before it.")
    return stated or 1


def _check_decision(trial: Trial, event: Event, payload: _Decided) -> None:
    """The action, the dose and the subject's place must agree. A later version may reword the sentence."""
    new = payload if isinstance(payload, SubjectAllocated) else None

    def decide(trial: Trial) -> Decision:
        if new:
            return recommend(trial, new.purpose, new.stratum)
        return by_design(trial) if isinstance(payload, CohortApproved) else before_rulings(trial)

    decision, recorded = decide(trial), payload.decision
    if new and (decision.new_plan or new.plan):
        decision = decide(replace(trial, plan=_check_plan(event, new.plan, decision.new_plan)))
    agrees = (decision.action, decision.dose) == (recorded.action, recorded.dose)
    if new:
        place = placement(trial, decision, new.purpose)
        agrees = agrees and decision.dose == new.dose and replace(new, **place) == new
    if not agrees:
        raise _Finding(event.number, _FAULTS["decision"])


def _check_plan(event: Event, stored: Plan | None, recomputed: Plan | None) -> Plan:
    """Another machine's last digits may round one subject onto another arm, so one is allowed for."""
    if not (
        stored
        and recomputed
        and [*map(len, stored.counts)] == [*map(len, recomputed.counts)]
        and abs(np.subtract(stored.counts, recomputed.counts)).max() <= 1
    ):
        raise _Finding(event.number, _FAULTS["plan"])
    return stored


def _check_tables(connection: Connection, trial: Trial) -> None:
    row = connection.execute(select(trials).where(trials.c.id == trial.id)).mappings().first()
    if row is None or dict(row) != projection.trial_row(trial):
        raise _Finding(1, "The trials table does not say what this event says.")
    query = select(allocations).where(allocations.c.trial_id == trial.id)
    rows = {row["sequence"]: dict(row) for row in connection.execute(query).mappings()}
    differing = [
        each
        for each in trial.subjects
        if rows.pop(each.sequence, None) != projection.subject_row(trial, each)
    ]
    if differing:
        first = min(differing, key=lambda subject: subject.last_event)
        problem = f"Sequence {first.sequence} in the allocations table differs from the events up to this."
        raise _Finding(first.last_event, problem)
    if rows:
        raise _Finding(None, "The allocations table has a row that no event accounts for.")


def _check_keys(connection: Connection, events: Sequence[Event]) -> None:
    issued = {event.data["id"]: event for event in events if event.kind == "key_issued"}
    revoked = {event.data["id"]: event for event in events if event.kind == "key_revoked"}
    stored = fingerprints(connection)
    for key in list_keys(connection):
        event = issued.pop(key.id, None)
        if event is None:
            raise _Finding(None, f"No event issued the key {key.id}.")
        as_issued = {**key.model_dump(), "revoked_at": None, "fingerprint": stored[key.id]}
        if as_issued != event.data or bool(key.revoked_at) != (key.id in revoked):
            raise _Finding(
                revoked.get(key.id, event).number, "The keys table does not say what the events say."
            )
    for event in issued.values():
        raise _Finding(event.number, "The key that it issued is missing from the keys table.")
