"""Secrets that must be read back are stored encrypted, under a key that the database does not hold."""

import base64
import hmac

from cryptography.fernet import Fernet


def _cipher(secret: str) -> Fernet:
    return Fernet(base64.urlsafe_b64encode(hmac.digest(secret.encode(), b"dosepath seal", "sha256")))


def seal(text: str, secret: str) -> str:
    return _cipher(secret).encrypt(text.encode()).decode()


def unseal(sealed: str, secret: str) -> str:
    """Raises `cryptography.fernet.InvalidToken` under another secret."""
    return _cipher(secret).decrypt(sealed).decode()
