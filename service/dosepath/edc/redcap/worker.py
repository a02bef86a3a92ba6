"""Rounds of reading REDCap, allocating and writing back, with one process at a time on each connection."""

import logging
from typing import Any

from sqlalchemy import ColumnElement, Row, exists, select

from ...errors import Conflict
from ...record.events import KINDS
from ...record.state import Trial
from ...record.store import TrialStore
from ...settings import Settings
from ...storage.database import Database
from ...storage.leases import Lease, LeaseLost, Worker
from ...storage.stamps import now
from ...storage.tables import events
from ...storage.tables import redcap_connections as connections
from ...storage.tables import redcap_records as records
from .bans import stop_calls
from .client import Banned, RedcapError
from .connections import find, open_project, stored
from .delivering import deliver
from .settling import Settling
from .tracked import Tracked

log = logging.getLogger(__name__)

_LONGEST_BACKOFF = 300
_PASSIVE = sorted(name for name, kind in KINDS.items() if kind.is_passive)


class RedcapWorker(Worker):
    def __init__(self, database: Database, store: TrialStore, settings: Settings) -> None:
        super().__init__(self._run_next)
        self._database, self._store, self._settings = database, store, settings

    def _run_next(self) -> bool:
        ready = _has_work() & (connections.c.retry_at <= now())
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
            except Banned:
                log.warning("REDCap answered 429 for trial %s, so calls to it have stopped.", lease.id)
                stop_calls(self._database, stored(row, self._settings)[0].url)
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
        """Every round reads every record, whichever was triggered: a dose must not rest on an outcome whose
        change went unannounced.
        """
        order = (records.c.state.not_in(["waiting", "stuck"]), records.c.since, records.c.record)
        query = select(records).where(records.c.trial_id == lease.id).order_by(*order)
        with self._database.read() as connection:
            known = {each.record: each for each in connection.execute(query)}
        mapping, token = stored(row, self._settings)
        with open_project(mapping, token, self._settings, self._read_trial(lease)) as project:
            if problems := project.problems():
                raise RedcapError(" ".join(problems))
            found = project.records()
            every = (Tracked.of(name, found.get(name), known.get(name)) for name in {**known, **found})
            tracked = list({each.id: each for each in every}.values())
            settling = Settling(self._store, lease, project)
            settling.settle(tracked)
            deliver(lease, project, tracked, lambda: self._read_trial(lease))
        poll_at = now(self._settings.redcap_poll_seconds)
        lease.update(failures=0, problem=None, retry_at=now(), polled_at=settling.tried_at, poll_at=poll_at)

    def _read_trial(self, lease: Lease) -> Trial:
        if self.stopping or lease.lost:
            raise LeaseLost
        with self._database.read() as connection:
            return self._store.read(connection, lease.id)


def _has_work() -> ColumnElement[bool]:
    """A poll is due, a record is urgent, or the trial has changed since a waiting record was last tried.

    The change is read from the log, so an approval on another replica counts too.
    """

    def any_record(condition: ColumnElement[bool]) -> ColumnElement[bool]:
        return exists().where(records.c.trial_id == connections.c.trial_id, condition)

    changed_at = (
        select(events.c.time)
        .where(events.c.log_id == connections.c.trial_id, events.c.kind.not_in(_PASSIVE))
        .order_by(events.c.number.desc())
        .limit(1)
        .scalar_subquery()
    )
    has_changed = (changed_at > connections.c.polled_at) & (changed_at <= now())  # a clock may be ahead
    return (
        (connections.c.poll_at <= now())
        | any_record((records.c.triggers > records.c.triggers_handled) | (records.c.state == "writing"))
        | (any_record(records.c.state == "waiting") & has_changed)
    )
