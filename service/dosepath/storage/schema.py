"""Bringing a database to the schema that this version uses."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from .. import __version__
from ..errors import SetupError
from .database import Database

_PACKAGE = Path(__file__).parents[1]
MIGRATIONS = next(
    path for path in (_PACKAGE / "migrations", _PACKAGE.parents[1] / "migrations") if path.is_dir()
)


def migrate(database: Database) -> None:
    """All or nothing, and safe when several processes start at once: the first migrates, the rest wait."""
    with database.read() as connection:
        if is_current(connection):
            return
    with database.write() as transaction:
        transaction.lock("migrations")
        if not is_current(transaction.connection):
            command.upgrade(alembic_config(transaction.connection), "head")


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def is_current(connection: Connection) -> bool:
    """Raises `SetupError` if the database is newer than this code."""
    scripts = ScriptDirectory(MIGRATIONS)
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise SetupError(
            f"The database has schema {revision}, which is newer than Dosepath {__version__} knows "
            f"({scripts.get_current_head()}). Upgrade Dosepath. Nothing was changed."
        )
    return revision == scripts.get_current_head()
