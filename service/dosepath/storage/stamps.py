"""Times and identifiers, as they are stored."""

import secrets
import time
from datetime import UTC, datetime, timedelta


def stamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def now(seconds_ahead: float = 0) -> str:
    return stamp(datetime.now(UTC) + timedelta(seconds=seconds_ahead))


def new_id() -> str:
    """Identifiers sort by age, so one serves as a cursor."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(7)}"
