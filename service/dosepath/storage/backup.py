"""A consistent copy of a SQLite database that is in use."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from ..errors import SetupError
from .database import Database


def back_up(database: Database, destination: Path) -> None:
    """The copy is checked and flushed before it gets its name, so a file of that name is always whole."""
    if not database.is_sqlite:
        raise SetupError("This command is for SQLite. Back up Postgres with pg_dump.")
    if destination.exists():
        raise SetupError(f"{destination} exists. Choose another name.")
    handle, name = tempfile.mkstemp(dir=destination.parent, prefix=f".{destination.name}.")
    try:
        with (
            closing(sqlite3.connect(str(database.url.database))) as source,
            closing(sqlite3.connect(name)) as copy,
        ):
            source.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            if (verdict := copy.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
                raise SetupError(f"The copy failed SQLite's integrity check: {verdict}")
        os.fsync(handle)
        Path(name).rename(destination)
    except sqlite3.Error as error:
        raise SetupError(f"The backup failed: {error}.") from error
    finally:
        os.close(handle)
        Path(name).unlink(missing_ok=True)
