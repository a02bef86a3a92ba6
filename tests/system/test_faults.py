import pytest

from tests.support import faults
from tests.support.api import eventually
from tests.support.databases import BACKENDS
from tests.support.postgres import own_postgres
from tests.support.server import Server, dosepath, free_port


@pytest.mark.thorough
def test_sigkill_under_load_loses_nothing(database_url):
    assert faults.kill_drill(database_url, kills=3) >= 40


@pytest.mark.thorough
def test_a_postgres_crash_gives_503_and_then_recovery():
    assert faults.postgres_restart_drill(restarts=1) >= 80


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.thorough
def test_a_full_disk_gives_503_and_loses_nothing(backend):
    with faults.small_disk(100) as disk:
        if disk is None:
            pytest.skip("This needs the right to mount a small disk.")
        assert faults.full_disk_drill(backend, disk) >= 60


@pytest.mark.thorough
def test_a_database_that_is_down_at_the_start_is_waited_for_and_a_wrong_one_is_not():
    with own_postgres() as postgres, Server(postgres.url) as server:
        assert "does not exist" in dosepath(
            "serve", "--port", free_port(), database_url=postgres.url + "x", status=1
        )
        postgres.crash()
        server.start().api.get("/v1/trials", 503)
        postgres.start()
        eventually(lambda: server.http.get("/readyz").is_success)
        assert server.api.trial().treat("0") == [10]
