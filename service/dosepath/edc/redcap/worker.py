"""Rounds of reading REDCap, allocating and writing back, with one process at a time on each connection."""

import logging
from typing import Any

from sqlalchemy import Row, exists, select

from ...designs import InputError
from ...errors import Conflict
from ...settings import Settings
from ...storage.database import Database, Transaction
from ...storage.leases import Lease, LeaseLost, Worker
from ...storage.stamps import now
from ...storage.tables import redcap_connections as connections
from ...storage.tables import redcap_records as records
from ...trials.roles import Actor, Role
from ...trials.store import TrialStore
from ..entries import parse_identifier
from .client import RedcapError, Rejected
from .connections import find, open_project, track
from .project import Project, Record
from .reconciling import Tracked, take_enrolment, take_outcome

log = logging.getLogger(__name__)

_ACTOR = Actor("REDCap", Role.SITE)
_LONGEST_BACKOFF = 300
_MOST_NAMED_RECORDS = 200


class RedcapWorker(Worker):
    def __init__(self, database: Database, store: TrialStore, settings: Settings) -> None:
        super().__init__(self._run_next)
        self._database, self._store, self._settings = database, store, settings

    def _run_next(self) -> bool:
        urgent = (records.c.triggers > records.c.triggers_handled) | (records.c.state == "writing")
        has_work = (connections.c.poll_at <= now()) | exists().where(
            records.c.trial_id == connections.c.trial_id, urgent
        )
        ready = has_work & (connections.c.retry_at <= now())
        lease = Lease.claim(
            self._database,
            connections.c.trial_id,
            ready,
            self._settings.lease_seconds,
            order=connections.c.retry_at,
        )
        if lease is None:
            return False
        with lease.held():
            with lease.writing() as transaction:
                row = find(transaction.connection, lease.id)
            try:
                self._round(lease, row)
            except LeaseLost:
                raise
            except Exception as error:
                self._back_off(lease, row.failures + 1, error)
        return True

    def _back_off(self, lease: Lease, failures: int, error: Exception) -> None:
        expected = isinstance(error, RedcapError | Conflict)
        log.warning("A REDCap round for trial %s failed; see its status.", lease.id, exc_info=not expected)
        problem = str(error) if expected else f"Dosepath failed with {type(error).__name__}; see its log."
        pause = min(2 ** min(failures - 1, 20), _LONGEST_BACKOFF, 5 * self._settings.redcap_poll_seconds)
        lease.update(failures=failures, problem=problem, retry_at=now(pause))

    def _round(self, lease: Lease, row: Row[Any]) -> None:
        with self._database.read() as connection:
            trial = self._store.read(connection, lease.id)
            query = (
                select(records)
                .where(records.c.trial_id == lease.id)
                .order_by(records.c.since, records.c.record)
            )
            known = {each.record: each for each in connection.execute(query)}
        due = [
            name
            for name, each in known.items()
            if each.triggers > each.triggers_handled or each.state in ("waiting", "writing")
        ]
        polling = row.poll_at <= now() or not 0 < len(due) <= _MOST_NAMED_RECORDS
        with open_project(row, self._settings, trial) as project:
            if problems := project.problems():
                raise RedcapError(" ".join(problems))
            found = project.records(() if polling else due)
            names = dict.fromkeys([*known, *filter(_is_usable_id, found)] if polling else due)
            tracked = [_tracked(name, found.get(name), known.get(name)) for name in names]
            self._settle(lease, project, tracked, known, present=set(found))
        polled = {"polled_at": now(), "poll_at": now(self._settings.redcap_poll_seconds)} if polling else {}
        lease.update(failures=0, problem=None, retry_at=now(), **polled)

    def _settle(
        self,
        lease: Lease,
        project: Project,
        tracked: list[Tracked],
        known: dict[str, Row[Any]],
        present: set[str],
    ) -> None:
        """Outcomes come first, as they may be what the next subject waits for; then subjects, in the order
        in which they began to wait. An allocation is committed, as owed to REDCap, before REDCap hears of it.
        """
        owed = []
        with lease.writing() as transaction, self._store.writing(transaction, lease.id, _ACTOR) as writer:
            for each in tracked:
                if each.id in present:
                    take_outcome(writer, each)
            for each in tracked:
                subject = writer.trial.find(each.id)
                if each.id not in present and subject and not subject.voided:
                    each.stick("The record has gone from REDCap. If it was renamed, name it back.")
                elif take_enrolment(writer, project, each):
                    owed.append(each)
                _save(
                    transaction, lease.id, each, known.get(each.id), writing=bool(owed) and owed[-1] is each
                )
        for each in owed:
            if self.stopping:
                raise LeaseLost
            try:
                project.write(each.id, writer.trial.require(each.id))
            except Rejected as error:
                each.stick(str(error))
            with lease.writing() as transaction:
                track(transaction, lease.id, each.id, {"state": each.state, "problem": each.problem})


def _is_usable_id(name: str) -> bool:
    try:
        return parse_identifier(name) == name
    except InputError:
        return False


def _tracked(name: str, record: Record | None, row: Row[Any] | None) -> Tracked:
    """A user is named only on the word of a trigger that has not been handled yet, or whose subject waits."""
    fresh = row and (row.triggers > row.triggers_handled or row.state == "waiting")
    return Tracked(
        name, record or Record(), row.user_name if row and fresh else None, row.seen_outcome if row else None
    )


def _save(
    transaction: Transaction, trial_id: str, tracked: Tracked, row: Row[Any] | None, *, writing: bool
) -> None:
    values = {
        "state": "writing" if writing else tracked.state,
        "problem": tracked.problem,
        "seen_outcome": tracked.seen_outcome,
        "triggers_handled": row.triggers if row else 0,
    }
    if row and all(getattr(row, name) == value for name, value in values.items()):
        return
    if row is None or row.state != values["state"]:
        values["since"] = now()
    track(transaction, trial_id, tracked.id, values, **values)
