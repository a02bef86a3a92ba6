"""How far each REDCap record has got: its triggers, its state, and what is stuck."""

import json
from contextlib import suppress
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy import Connection, func, select
from sqlalchemy.dialects import postgresql, sqlite

from ...access.roles import Actor
from ...errors import Conflict
from ...inputs.fields import quote
from ...record.store import TrialStore
from ...storage.database import Transaction
from ...storage.stamps import now
from ...storage.tables import redcap_connections as connections
from ...storage.tables import redcap_records as records
from ..notices import about_subjects
from .connections import find

State = Literal["queued", "waiting", "writing", "stuck", "done"]


class UnsettledRecord(BaseModel):
    record: str
    state: State = Field(description="waiting: for the trial. writing: to REDCap. stuck: needs a person.")
    problem: str | None
    since: str


class Status(BaseModel):
    ok: bool = Field(description="False while the connection fails or a record is stuck.")
    problem: str | None
    failures: int = Field(description="In a row.")
    retry_at: str | None
    polled_at: str | None
    records: list[UnsettledRecord] = Field(description="The first 1,000.")
    warnings: list[str] = Field(
        default=[], description="About pending subjects, and outcomes that came too early. Masked by role."
    )
    notes: list[str] = Field(
        default=[], description="Outcomes that were read again, and eligible records that were voided."
    )


def note_trigger(
    transaction: Transaction, trial_id: str, record: str, user: str | None, group: str | None
) -> None:
    """Triggers are counted, so that one arriving while its record is being read is not lost."""
    row = find(transaction.connection, trial_id, lock=True)
    said = {"user_name": user, "group_name": None if json.loads(row.mapping).get("one_group") else group}
    fresh = {"state": "queued", "since": now(), "triggers": 1, "triggers_handled": 0}
    transaction.connection.execute(
        upsert(transaction)
        .values(trial_id=trial_id, record=record, **fresh, **said)
        .on_conflict_do_update(
            index_elements=["trial_id", "record"], set_={"triggers": records.c.triggers + 1, **said}
        )
    )


def upsert(transaction: Transaction) -> sqlite.Insert | postgresql.Insert:
    is_sqlite = transaction.connection.dialect.name == "sqlite"
    return sqlite.insert(records) if is_sqlite else postgresql.insert(records)


def status(store: TrialStore, connection: Connection, actor: Actor, trial_id: str) -> Status:
    row = find(connection, trial_id)
    unsettled = (records.c.state != "done") | (records.c.triggers > records.c.triggers_handled)
    query = select(records).where(records.c.trial_id == trial_id, unsettled)
    found = [
        UnsettledRecord(
            record=each.record,
            state="queued" if each.state == "done" else each.state,
            problem=each.problem,
            since=each.since,
        )
        for each in connection.execute(
            query.order_by(records.c.state != "stuck", records.c.since).limit(1000)
        )
    ]
    return Status(
        ok=row.problem is None and all(each.state != "stuck" for each in found),
        problem=row.problem,
        failures=row.failures,
        retry_at=row.retry_at if row.failures else None,
        polled_at=row.polled_at,
        records=found,
        warnings=_warnings(store, connection, actor, trial_id),
        notes=_notes(connection, trial_id),
    )


def _notes(connection: Connection, trial_id: str) -> list[str]:
    query = select(records).where(records.c.trial_id == trial_id, records.c.note.is_not(None))
    rows = connection.execute(query.order_by(records.c.record).limit(1000))
    return [f"Record {quote(each.record)}: {each.note}" for each in rows]


def _warnings(store: TrialStore, connection: Connection, actor: Actor, trial_id: str) -> list[str]:
    """They are worked out for each reader. As a record's state they would show through a blind."""
    with suppress(Conflict):  # a damaged trial is the connection's problem, which must still be shown
        trial = store.read(connection, trial_id)
        watched = (each for each in trial.subjects if trial.awaits(each) or each.cleared_early)
        return about_subjects(trial, actor, watched)
    return []


def count_problems(connection: Connection) -> int:
    conditions = (connections.c.problem.is_not(None), records.c.state == "stuck")
    return sum(connection.execute(select(func.count()).where(each)).scalar_one() for each in conditions)
