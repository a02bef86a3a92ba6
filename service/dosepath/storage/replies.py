"""The first successful reply under each Idempotency-Key.

A reply can hold a new API key, so it is sealed under the caller's own key, which is never stored.
"""

import hmac
from dataclasses import dataclass

from sqlalchemy import bindparam, insert, select

from ..errors import Unusable
from .database import Transaction
from .sealing import seal, unseal
from .stamps import now
from .tables import replies

_FIND = select(replies.c.fingerprint, replies.c.sealed).where(
    replies.c.key_id == bindparam("key_id"), replies.c.idempotency_key == bindparam("idempotency_key")
)
_KEEP = insert(replies)


@dataclass(frozen=True)
class Attempt:
    key_id: str
    api_key: str
    idempotency_key: str
    request: bytes

    def earlier_reply(self, transaction: Transaction) -> str | None:
        """Waits for any attempt under the same key that is still under way."""
        transaction.lock(f"reply {self.key_id} {self.idempotency_key}")
        row = transaction.connection.execute(_FIND, self._identity()).first()
        if row is None:
            return None
        if row.fingerprint != self._fingerprint():
            detail = "This Idempotency-Key was used for another request. Use a new key for each new request."
            raise Unusable(detail, name="idempotency-key-reused")
        return unseal(row.sealed, self.api_key)

    def keep(self, transaction: Transaction, reply: str) -> None:
        content = {
            "fingerprint": self._fingerprint(),
            "sealed": seal(reply, self.api_key),
            "created_at": now(),
        }
        transaction.connection.execute(_KEEP, {**self._identity(), **content})

    def _identity(self) -> dict[str, str]:
        return {"key_id": self.key_id, "idempotency_key": self.idempotency_key}

    def _fingerprint(self) -> str:
        return hmac.digest(self.api_key.encode(), self.request, "sha256").hex()
