"""Trials stored by whichever release is on the path, as a file that the tests can load."""

import importlib
import json
import lzma
import sqlite3
import sys
from contextlib import closing, contextmanager

from dosepath import __version__
from tests.support.api import in_process
from tests.support.databases import fresh_database


@contextmanager
def recording(path):
    """Gives the release's API, and a dict to fill. Both the database and the dict are then written."""
    if __version__ == "1.0.0":
        sys.modules["dosepath.app"] = importlib.import_module("dosepath.api.app")
    trials = {}
    with fresh_database("sqlite") as url:
        with in_process(url) as api:
            yield api, trials
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as database:
            dump = "\n".join(database.iterdump())
    path.write_bytes(lzma.compress(json.dumps({"database": dump, "trials": trials}).encode()))
