"""The whole service while Postgres is silent, and afterwards."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.api import eventually, in_process
from tests.support.databases import execute, fresh_database
from tests.support.relay import Relay


@pytest.mark.thorough
def test_a_crowd_gets_503_and_then_a_retry_and_both_workers_carry_on(shared_postgres):
    with (
        Relay(shared_postgres) as relay,
        fresh_database("postgres", shared_postgres.url) as direct,
        in_process(
            f"{relay.url}?{direct.partition('?')[2]}", database_silence_seconds=1, simulation_workers=1
        ) as api,
    ):
        trial, service = api.trial(), api.http.app.state.service
        relay.silent_after = b"COMMIT\0"
        trial.post("/allocations", 503, subject_id="a")
        with ThreadPoolExecutor(50) as crowd:
            list(crowd.map(lambda path: api.get(path, 503), ["/readyz", "/v1/trials"] * 50))
        api.get("/healthz")

        relay.forget_connections()
        eventually(lambda: api.http.get("/readyz").is_success)
        assert trial.post("/allocations", subject_id="a")["sequence"] == 1
        assert len(trial.all("/allocations")) == 1
        for worker in (service.jobs, service.redcap):
            worker._thread.progress_at = -1e9  # so readiness holds only once each has ended another step
            worker.wake()
        eventually(lambda: api.http.get("/readyz").is_success)
        assert execute(direct, "SELECT count(*) FROM allocations") == [(1,)]
