"""A version of Dosepath in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).parents[3]
RELEASES = {"1.0.0": "ab2b8a0", "1.1.0": "1f901f1"}


class Crash(Exception):
    """What would have been a 500."""


class Tree:
    """`call` runs a command of `worker.Worker`."""

    def __init__(self, process, folder):
        self._process = process
        described = self.call("describe")
        assert Path(described["source"]).is_relative_to(folder), f"It runs {described['source']}."
        self.examples, self.paths = described["examples"], described["paths"]

    def call(self, command, *arguments):
        print(json.dumps([command, *arguments]), file=self._process.stdin, flush=True)
        answer = json.loads(self._process.stdout.readline())
        if "crash" in answer:
            raise Crash(answer["crash"])
        return answer["result"]


@contextmanager
def running(folder=CHECKOUT):
    """The code in the folder's `service`, on this environment's packages."""
    folder = Path(folder).resolve()
    settings = os.environ | {"PYTHONPATH": str(folder / "service"), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", Path(__file__).with_name("worker.py")]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=settings, text=True) as process:
        yield Tree(process, folder)


@contextmanager
def unpacked(commit):
    """A folder with the code of a commit, or of a release by its number."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["git", "-C", CHECKOUT, "archive", RELEASES.get(commit, commit), "service", "migrations"]
        archive = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


@contextmanager
def released(commit):
    with unpacked(commit) as folder, running(folder) as tree:
        yield tree
