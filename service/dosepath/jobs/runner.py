"""Running jobs. The sums so far are saved every few seconds, so whoever takes a job over carries on."""

import logging
import time
from contextlib import closing
from typing import Any

from sqlalchemy import case, select, update

from ..errors import Unavailable
from ..settings import Settings
from ..simulation import SimulationRequest
from ..simulation.chunks import chunks_of
from ..simulation.execution import Executor, Processes, available_cores, run_in_order
from ..simulation.summary import summarise
from ..simulation.tally import Tally
from ..storage.database import Database
from ..storage.leases import Lease, LeaseLost, Worker, note_progress
from ..storage.stamps import now
from ..storage.tables import job_contents, jobs
from .dask_executor import SOFTWARE, ClusterLost, ClusterUnusable, DaskExecutor
from .queue import UNFINISHED

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 10
"""In a row without saving progress. A job that kills whatever runs it must not do so for ever."""
_SAVE_SECONDS = 2


class JobRunner(Worker):
    def __init__(self, database: Database, settings: Settings) -> None:
        super().__init__(self._run_next)
        self._database, self._settings = database, settings

    def _run_next(self) -> bool:
        lease = Lease.claim(
            self._database, jobs.c.id, UNFINISHED, self._settings.lease_seconds, order=jobs.c.id
        )
        if lease is None:
            return False
        with lease.held():
            try:
                self._run(lease)
            except (LeaseLost, Unavailable):
                raise
            except ClusterUnusable as error:
                refund = not isinstance(error, ClusterLost)
                attempts = case((jobs.c.attempts > 0, jobs.c.attempts - int(refund)), else_=0)
                lease.update(status="queued", attempts=attempts, error=str(error))
                return False
            except Exception as error:
                log.exception("An attempt at simulation %s failed.", lease.id)
                lease.update(error=f"An attempt failed with {type(error).__name__}.")
        return True

    def _run(self, lease: Lease) -> None:
        mine = job_contents.c.job_id == lease.id
        with lease.writing(attempts=jobs.c.attempts + 1) as transaction:
            row = transaction.connection.execute(
                select(jobs, job_contents).join(job_contents).where(mine)
            ).one()
        if row.attempts > MOST_ATTEMPTS:
            error = f"Given up after {MOST_ATTEMPTS} attempts. {row.error or 'Each ended with its process.'}"
            lease.update(status="failed", error=error, finished_at=now(), lease=None)
            return

        request = SimulationRequest.from_stored(row.request)
        chunks = chunks_of(request)
        resumes = row.tally is not None and row.version == SOFTWARE
        tally, done = (Tally.from_bytes(row.tally), row.chunks_done) if resumes else (Tally(), 0)

        def save(contents: dict[str, Any], **job: Any) -> None:
            with lease.writing(attempts=0, error=None, **job) as transaction:
                transaction.connection.execute(update(job_contents).where(mine).values(contents))

        def check_lease() -> None:
            note_progress()  # waiting for a chunk counts: on a busy server, simulations give way
            if lease.lost or self.stopping:
                raise LeaseLost

        save_at = time.monotonic() + _SAVE_SECONDS
        with closing(self._executor(len(chunks) - done)) as executor:
            lease.update(status="running")
            for part in run_in_order(executor, request, chunks[done:], check_lease):
                check_lease()
                tally.merge(part)
                done += 1
                lease.heartbeat_values = {"progress": min(done / len(chunks), 0.999)}
                if time.monotonic() > save_at:
                    save({"tally": tally.to_bytes(), "chunks_done": done, "version": SOFTWARE})
                    save_at = time.monotonic() + _SAVE_SECONDS
        results = summarise(request, tally).model_dump_json()
        save(
            {"results": results, "tally": None}, status="succeeded", progress=1, finished_at=now(), lease=None
        )
        log.info("Simulation %s succeeded.", lease.id)

    def _executor(self, chunks: int) -> Executor:
        """Workers last for one job, so an idle server holds no memory for them."""
        if self._settings.dask_scheduler:
            return DaskExecutor(self._settings.dask_scheduler, self._settings.lease_seconds)
        workers = self._settings.simulation_workers or available_cores()
        return Processes(max(min(workers, chunks), 1), background=True)
