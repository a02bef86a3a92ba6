"""Submitting, finding and cancelling jobs."""

from typing import Any, Literal

from pydantic import BaseModel, Field
from sqlalchemy import Connection, Row, Select, func, insert, select, update

from ..access.roles import Actor
from ..errors import Conflict, NotFound, TooMany
from ..simulation import Results, SimulationRequest
from ..storage.database import Transaction
from ..storage.stamps import new_id, now
from ..storage.tables import job_contents, jobs

UNFINISHED = jobs.c.status.in_(["queued", "running"])


class Job(BaseModel):
    id: str
    name: str | None
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: float = Field(description="From 0 to 1.")
    error: str | None = Field(description="Why it failed, or why it is not moving.")
    created_at: str
    finished_at: str | None
    report_path: str = Field(description="Open this in a browser, which asks for your key.")


def submit(transaction: Transaction, actor: Actor, request: SimulationRequest, *, max_queued: int) -> Job:
    transaction.lock("job queue")
    connection, job_id = transaction.connection, new_id()
    if count_unfinished(connection) >= max_queued:
        raise TooMany(f"{max_queued} jobs are queued or running, which is the limit. Wait, or cancel one.")
    fresh = {"status": "queued", "progress": 0, "attempts": 0, "created_at": now()}
    connection.execute(insert(jobs).values(id=job_id, key_id=actor.key_id, name=request.name, **fresh))
    connection.execute(
        insert(job_contents).values(job_id=job_id, request=request.model_dump_json(), chunks_done=0)
    )
    return find_job(connection, actor, job_id)


def count_unfinished(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(UNFINISHED)).scalar_one()


def find_job(connection: Connection, actor: Actor, job_id: str) -> Job:
    row = connection.execute(_visible(actor).where(jobs.c.id == job_id)).first()
    if row is None:
        raise _unknown()
    return _view(row)


def _unknown() -> NotFound:
    return NotFound(
        "There is no such simulation. Use an id from GET /v1/simulations.", name="unknown-simulation"
    )


def list_jobs(connection: Connection, actor: Actor, *, after: str, limit: int) -> list[Job]:
    return [
        _view(row)
        for row in connection.execute(
            _visible(actor).where(jobs.c.id > after).order_by(jobs.c.id).limit(limit)
        )
    ]


def cancel(transaction: Transaction, actor: Actor, job_id: str) -> Job:
    """Taking the lease away is what stops the runner."""
    connection = transaction.connection
    find_job(connection, actor, job_id)
    ended = {"status": "cancelled", "finished_at": now(), "lease": None, "error": None}
    if connection.execute(update(jobs).where(jobs.c.id == job_id, UNFINISHED).values(ended)).rowcount:
        connection.execute(update(job_contents).where(job_contents.c.job_id == job_id).values(tally=None))
    job = find_job(connection, actor, job_id)
    if job.status != "cancelled":
        raise Conflict(f"The simulation has already {job.status}.", name="simulation-finished")
    return job


def request_of(connection: Connection, actor: Actor, job_id: str) -> SimulationRequest:
    find_job(connection, actor, job_id)
    request = SimulationRequest.from_stored(_content(connection, job_id, "request"))
    if request.trial and not actor.may_reach(request.trial.id):
        raise _unknown()
    return request


def finished(connection: Connection, actor: Actor, job_id: str) -> tuple[SimulationRequest, Results]:
    job = find_job(connection, actor, job_id)
    if job.status != "succeeded":
        raise Conflict(f"The simulation has no results: its status is {job.status}.", name="no-results")
    request = request_of(connection, actor, job_id)
    return request, Results.model_validate_json(_content(connection, job_id, "results"))


def _content(connection: Connection, job_id: str, name: str) -> str:
    return connection.execute(
        select(job_contents.c[name]).where(job_contents.c.job_id == job_id)
    ).scalar_one()


def _visible(actor: Actor) -> Select[Any]:
    """A key that is limited to some trials sees only its own jobs."""
    return select(jobs) if actor.trial_ids is None else select(jobs).where(jobs.c.key_id == actor.key_id)


def _view(row: Row[Any]) -> Job:
    return Job.model_validate({**row._mapping, "report_path": f"/reports/simulations/{row.id}"})
