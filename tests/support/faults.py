"""Drills that break things under load and then look for a lost or changed write.

`python -m tests.support.faults` runs them at full size. The tests run them small.
"""

import errno
import random
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

from .api import ADMIN_KEY, eventually
from .databases import fresh_database
from .postgres import own_postgres
from .server import Server


class Load:
    """Clients that enrol subjects, send each request until it is answered, and keep every answer."""

    def __init__(self, server, clients=4):
        self._server, self._ending = server, threading.Event()
        self.trials = [server.api.trial("emax_sequential", max_subjects=10_000) for _ in range(clients // 2)]
        self.allocations, self.outcomes, self.unavailable, self.surprises = {}, {}, 0, []
        self._threads = [
            threading.Thread(target=self._enrol, args=[number], daemon=True) for number in range(clients)
        ]
        for thread in self._threads:
            thread.start()

    def _enrol(self, number):
        trial = self.trials[number // 2]
        headers = {"Authorization": f"Bearer {ADMIN_KEY}"}
        with httpx.Client(
            base_url=self._server.url + trial.prefix, headers=headers, timeout=60, trust_env=False
        ) as http:
            for count in range(4000):
                subject, value = f"{number}/{count}", count % 17 - 3.5
                if (answer := self._send(http, "/allocations", {"subject_id": subject})) is None:
                    return
                self.allocations[trial.id, subject] = answer
                if self._send(http, "/outcomes", {"subject_id": subject, "value": value}) is None:
                    return
                self.outcomes[trial.id, subject] = value

    def _send(self, http, path, body):
        while not self._ending.is_set():
            try:
                response = http.post(path, json=body)
                if response.is_success:
                    return response.json()
                if response.status_code != 503:
                    self.surprises.append(response.text)
                    return None
                self.unavailable += 1
            except httpx.TransportError:
                pass
            time.sleep(0.02)
        return None

    def advance(self, subjects):
        goal = len(self.outcomes) + subjects
        eventually(lambda: self.surprises or len(self.outcomes) >= goal)

    def finish(self):
        """Check every acknowledged write, and give their number."""
        self._ending.set()
        for thread in self._threads:
            thread.join()
        assert not self.surprises
        stored = {}
        for trial in self.trials:
            trial.assert_verifies()
            allocations = trial.all("/allocations")
            assert [each["sequence"] for each in allocations] == list(range(1, len(allocations) + 1))
            assert len({each["subject_id"] for each in allocations}) == len(allocations)
            stored |= {(trial.id, each["subject_id"]): each for each in allocations}
        for subject, answer in self.allocations.items():
            assert stored[subject] | {"outcome": None} == answer | {"outcome": None}
        for subject, value in self.outcomes.items():
            assert stored[subject]["outcome"] == value
        return len(self.allocations) + len(self.outcomes)


def kill_drill(database_url, kills):
    with Server(database_url) as server:
        load, pauses = Load(server.start()), random.Random(1)
        for _ in range(kills):
            load.advance(5)
            time.sleep(pauses.uniform(0, 0.1))
            server.kill()
            server.start()
        load.advance(5)
        return load.finish()


def postgres_restart_drill(restarts):
    with own_postgres() as postgres, Server(postgres.url) as server:
        load = Load(server.start())
        for _ in range(restarts):
            load.advance(20)
            postgres.crash()
            assert server.http.get("/healthz").status_code == 200
            server.api.get("/readyz", 503)
            server.api.get("/v1/trials", 503)
            postgres.start()
        load.advance(20)
        assert server.api.get("/readyz")["status"] == "ok"
        return load.finish()


@contextmanager
def small_disk(megabytes):
    """None if this user may not mount one."""
    with tempfile.TemporaryDirectory() as folder:
        mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m,mode=777", "tmpfs", folder]
        if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
            yield None
            return
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", "--lazy", folder], check=True)


def full_disk_drill(backend, disk):
    if backend == "sqlite":
        return _fill_up(f"sqlite:///{disk}/dosepath.db", disk, None)
    with own_postgres(disk) as postgres:
        return _fill_up(postgres.url, disk, postgres)


def _fill_up(database_url, disk, postgres):
    with Server(database_url) as server:
        load = Load(server.start())
        load.advance(10)
        with (disk / "ballast").open("wb", buffering=0) as ballast:
            while True:
                try:
                    ballast.write(bytes(4096))
                except OSError as error:
                    assert error.errno == errno.ENOSPC
                    break
        eventually(lambda: load.unavailable >= 20 or load.surprises)
        (disk / "ballast").unlink()
        if postgres:  # with its write-ahead log full, Postgres shuts itself down
            postgres.crash()
            postgres.start()
        load.advance(20)
        return load.finish()


def main():
    print("Acknowledged writes, all found unchanged in trials that verify:")
    with own_postgres() as postgres:
        for backend in ("sqlite", "postgres"):
            with fresh_database(backend, postgres.url) as url:
                print(f"  50 SIGKILLs on {backend}: {kill_drill(url, 50)}", flush=True)
    print(f"  5 Postgres crashes: {postgres_restart_drill(5)}", flush=True)
    for backend in ("sqlite", "postgres"):
        with small_disk(100) as disk:
            print(f"  Full disk, {backend}: {full_disk_drill(backend, disk) if disk else 'needs root'}")


if __name__ == "__main__":
    main()
