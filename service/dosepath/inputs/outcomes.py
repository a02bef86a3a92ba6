"""Outcomes as EDC systems spell them."""

import re
from typing import Literal

from .fields import InputError, parse_number, quote

_MISSING = {"", "na", "n/a", "#n/a", "."}
_PENDING = {"pending", "unknown", "unk", "not done", "not yet known", "missing"}
_PENDING |= {"ausstehend", "unbekannt", "en attente", "inconnu"}
_YES_NO = {
    **dict.fromkeys(("yes", "y", "true", "checked", "ja", "wahr", "oui", "vrai"), True),
    **dict.fromkeys(("no", "n", "false", "unchecked", "nein", "falsch", "non", "faux"), False),
}
_TOXICITY = {"dlt": True, "no dlt": False, "non-dlt": False}
_EFFICACY = {
    **dict.fromkeys(("response", "responder", "responded"), True),
    **dict.fromkeys(("noresponse", "nonresponse", "nonresponder", "notresponded", "didnotrespond"), False),
}
"""Without spaces and hyphens. Which of CR, PR and SD is a response is for each protocol to say."""
_USUAL_MISSING_CODE = re.compile(r"-(9[5-9]|9{3,}|9{2,}[5-8]|7{3,}|8{3,})|9{3,}")

RawOutcome = bool | int | float | str | None
Endpoint = Literal["outcome", "efficacy"]
"""What is reported of a subject: the outcome that every design has, or the second one."""


def is_missing(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in _MISSING)


def is_pending(value: object) -> bool:
    """Missing, or a word that says that there is no value yet."""
    return is_missing(value) or _word(value) in _PENDING


def is_missing_code(value: float) -> bool:
    """A number that EDC systems often use for no value, such as -99 or 9999."""
    return bool(_USUAL_MISSING_CODE.fullmatch(f"{value:.12g}"))


def parse_yes_no(value: object) -> bool:
    if isinstance(value, bool):
        return value
    if (word := _word(value)) in _YES_NO:
        return _YES_NO[word]
    try:
        if (number := parse_number(value)) in (0, 1):
            return bool(number)
    except InputError:
        pass
    raise InputError(f"Use Yes or No, not {quote(value)}.")


def parse_binary(value: object) -> float:
    """0 or 1.

    >>> [parse_binary(value) for value in ("1", True, "Yes", "no", 0, "No DLT")]
    [1.0, 1.0, 1.0, 0.0, 0.0, 0.0]
    """
    try:
        return float(_TOXICITY[word] if (word := _word(value)) in _TOXICITY else parse_yes_no(value))
    except InputError:
        raise InputError(
            f"{quote(value)} is not a binary outcome. Use 0 or 1 (or true, false, Yes, No)."
        ) from None


def parse_efficacy(value: object) -> float:
    """0 or 1.

    >>> [parse_efficacy(value) for value in ("Yes", "Responder", "Non-responder", "No response", 0)]
    [1.0, 1.0, 0.0, 0.0, 0.0]
    """
    word = re.sub(r"(?<=[a-z])[ _\u2010-\u2013-](?=[a-z])", "", _word(value))
    try:
        return float(_EFFICACY[word] if word in _EFFICACY else parse_yes_no(value))
    except InputError:
        raise InputError(
            f"{quote(value)} does not say whether there was a response. Use 0 or 1 (or Yes, No, Response, "
            "No response)."
        ) from None


def _word(value: object) -> str:
    return " ".join(value.lower().split()) if isinstance(value, str) else ""
