"""A trial's connection: its mapping and secrets, and opening its project."""

import hmac
import secrets
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from cryptography.fernet import InvalidToken
from pydantic import Field, SecretStr
from sqlalchemy import Connection, Row, delete, insert, select, update

from ...access.roles import Actor
from ...errors import Conflict, NotFound
from ...inputs.fields import InputError
from ...inputs.options import option
from ...record.events import RedcapConnected, RedcapDisconnected
from ...record.state import Trial
from ...record.store import TrialStore
from ...settings import Settings
from ...storage.database import Transaction
from ...storage.sealing import seal, unseal
from ...storage.stamps import now
from ...storage.tables import redcap_connections as connections
from ...storage.tables import redcap_records as records
from .client import Client, RedcapError
from .codes import MOVED
from .mapping import Mapping, permitted_url, server_of
from .pacing import pacer_of
from .project import Project

_WRONG_KEY = (
    "DOSEPATH_SECRET_KEY is not the one that this connection was stored under. Restore it, or connect again."
)


class NewConnection(Mapping):
    token: SecretStr = option("API token", "Stored encrypted, and never shown again.")


class ConnectionView(Mapping):
    trigger_path: str = Field(
        description="Put this service's address and this in the Data Entry Trigger box."
    )


def connect(
    store: TrialStore,
    transaction: Transaction,
    settings: Settings,
    actor: Actor,
    trial_id: str,
    new: NewConnection,
) -> ConnectionView:
    """Replacing a connection keeps its trigger address and what it has seen."""
    mapping, token = offered(new, settings)
    secret_key, connection = _secret_key(settings), transaction.connection
    this = connections.c.trial_id == trial_id
    # This ends any round under way, and takes the row before the trial, in the order that the worker does.
    connection.execute(update(connections).where(this).values(lease=None))
    with store.writing(transaction, trial_id, actor) as writer:
        writer.record(RedcapConnected(url=mapping.url, mapping=mapping.model_dump()))
        earlier = connection.execute(select(connections).where(this)).first()
        if earlier:
            _forget_what_has_moved(connection, trial_id, stored(earlier, settings)[0], mapping)
        trigger_secret = (
            earlier and _opened(earlier.sealed_trigger_secret, settings)
        ) or secrets.token_urlsafe(32)
        values = {
            "mapping": mapping.model_dump_json(),
            "sealed_token": seal(token, secret_key),
            "sealed_trigger_secret": seal(trigger_secret, secret_key),
            **{"poll_at": now(), "retry_at": now(), "failures": 0, "problem": None},
        }
        connection.execute(
            update(connections).where(this) if earlier else insert(connections).values(trial_id=trial_id),
            values,
        )
    return describe(connection, settings, trial_id)


def _forget_what_has_moved(connection: Connection, trial_id: str, old: Mapping, new: Mapping) -> None:
    """Another token may see other groups, and another allocation field starts empty."""
    forgotten: dict[str, str | None] = {"group_name": None}
    if old.allocation_field != new.allocation_field:
        forgotten["delivered"] = None
    for endpoint, name in (("outcome", "seen_code"), ("efficacy", "seen_efficacy_code")):
        if old.source_of(endpoint) != new.source_of(endpoint):
            forgotten[name] = MOVED
    for name, value in forgotten.items():
        known = (records.c.trial_id == trial_id) & records.c[name].is_not(None)
        connection.execute(update(records).where(known).values({name: value}))


def disconnect(store: TrialStore, transaction: Transaction, actor: Actor, trial_id: str) -> None:
    find(transaction.connection, trial_id, lock=True)  # first, as the worker and triggers lock it first
    with store.writing(transaction, trial_id, actor) as writer:
        writer.record(RedcapDisconnected())
        for table in (records, connections):
            transaction.connection.execute(delete(table).where(table.c.trial_id == trial_id))


def find(connection: Connection, trial_id: str, *, lock: bool = False) -> Row[Any]:
    query = select(connections).where(connections.c.trial_id == trial_id)
    row = connection.execute(query.with_for_update() if lock else query).first()
    if row is None:
        raise _not_connected()
    return row


def _not_connected() -> NotFound:
    return NotFound("There is no such REDCap connection.", name="not-connected")


def describe(connection: Connection, settings: Settings, trial_id: str) -> ConnectionView:
    row = find(connection, trial_id)
    secret = _opened(row.sealed_trigger_secret, settings)
    if secret is None:
        raise Conflict(_WRONG_KEY, name="secret-key-missing")
    return ConnectionView(
        **vars(Mapping.model_validate_json(row.mapping)), trigger_path=f"/edc/redcap/{trial_id}/{secret}"
    )


def stored(row: Row[Any], settings: Settings) -> tuple[Mapping, str | None]:
    """The mapping, and the token if it can be decrypted."""
    return Mapping.model_validate_json(row.mapping), _opened(row.sealed_token, settings)


def offered(new: NewConnection, settings: Settings) -> tuple[Mapping, str]:
    permitted_url(new.url, settings.redcap_hosts)
    token = new.token.get_secret_value().strip()
    if not (token.isascii() and token.isalnum() and len(token) <= 200):
        raise InputError("Copy the token from REDCap's API page: it has only letters and digits.", "token")
    return Mapping(**new.model_dump(exclude={"token"})), token


@contextmanager
def open_project(mapping: Mapping, token: str | None, settings: Settings, trial: Trial) -> Iterator[Project]:
    """The host list is checked on every use, so taking a host off it stops the calls."""
    try:
        url = permitted_url(mapping.url, settings.redcap_hosts)
    except InputError as error:
        raise RedcapError(error.detail) from None
    if token is None:
        raise RedcapError(_WRONG_KEY)
    pacer = pacer_of(server_of(mapping.url), settings.redcap_requests_per_minute)
    client = Client(url, token, settings.redcap_timeout_seconds, pacer, settings.redcap_ca_file)
    with closing(client):
        yield Project(client, mapping, trial)


def require_trigger_secret(connection: Connection, settings: Settings, trial_id: str, secret: str) -> None:
    expected = _opened(find(connection, trial_id).sealed_trigger_secret, settings)
    if expected is None or not hmac.compare_digest(expected, secret):
        raise _not_connected()


def _secret_key(settings: Settings) -> str:
    if settings.secret_key is None:
        detail = "The token cannot be stored until an operator sets DOSEPATH_SECRET_KEY, which encrypts it."
        raise Conflict(detail, name="secret-key-missing")
    return settings.secret_key.get_secret_value()


def _opened(sealed: str, settings: Settings) -> str | None:
    try:
        return unseal(sealed, _secret_key(settings))
    except (InvalidToken, Conflict):
        return None
