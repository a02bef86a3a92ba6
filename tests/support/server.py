"""A real `dosepath serve` on loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import httpx

from .api import ADMIN_KEY, Api, eventually


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def dosepath(*arguments, database_url=None, status=0, cwd=None):
    environment = os.environ | ({"DOSEPATH_DATABASE_URL": database_url} if database_url else {})
    command = [sys.executable, "-m", "dosepath", *map(str, arguments)]
    done = subprocess.run(command, env=environment, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout if status == 0 else done.stdout + done.stderr


class Server:
    """Settings are given without their DOSEPATH_ prefix."""

    def __init__(self, database_url, *, command=("-m", "dosepath", "serve"), **settings):
        self.database_url, self.command, self.port, self.process = database_url, command, free_port(), None
        self.url = f"http://127.0.0.1:{self.port}"
        self.settings = {"database_url": database_url, "admin_key": ADMIN_KEY, **settings}
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "server.log"
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)
        self.api = Api(self.http, ADMIN_KEY)

    def launch(self, workers=1, environment=None, **settings):
        self.settings |= settings
        named = {
            f"DOSEPATH_{name.upper()}": str(value)
            for name, value in self.settings.items()
            if value is not None
        }
        arguments = ["--port", str(self.port), *(["--workers", str(workers)] if workers > 1 else [])]
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, *self.command, *arguments],
                env=os.environ | named | {"TMPDIR": self._folder.name} | (environment or {}),
                cwd=self._folder.name,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        return self

    def start(self, workers=1, **settings):
        return self.launch(workers, **settings).wait_until_up()

    def wait_until_up(self):
        def answers():
            assert self.process.poll() is None, self.log
            with suppress(httpx.TransportError):
                return self.http.get("/healthz").is_success

        eventually(answers)
        return self

    def stop(self):
        self.process.terminate()
        self.process.wait(60)

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        eventually(self._port_is_free)

    def _port_is_free(self):
        with suppress(OSError), socket.create_server(("127.0.0.1", self.port)):
            return True

    @property
    def log(self):
        return self._log.read_text()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process:
            self.kill()
        self.http.close()
        self._folder.cleanup()
