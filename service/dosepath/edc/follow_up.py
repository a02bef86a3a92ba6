"""Follow-up as a file or an EDC writes it. It is in days, and nothing is converted."""

import re
from collections.abc import Callable, Iterable

from pydantic import TypeAdapter, ValidationError

from ..inputs.documents import field_errors
from ..inputs.fields import Days, InputError, parse_number, quote
from ..inputs.outcomes import is_missing_code
from .files.numbers import split_unit
from .files.units import is_days
from .meanings import Coding

_DAYS: TypeAdapter[float] = TypeAdapter(Days)


def require_days(units: Iterable[str | None]) -> None:
    for unit in units:
        if unit and not is_days(unit):
            raise InputError(f"The follow-up is in {quote(unit)}. Give it in days.")


def read_days(code: object, coding: Coding, number: Callable[[str], float] = parse_number) -> float | None:
    """None if nothing is reported.

    >>> read_days("2", Coding(choices={"1": "7 days", "2": "14 days"}))
    14.0
    """
    meaning, _ = coding.meaning(code)
    if meaning is None:
        return None
    if isinstance(meaning, str) and not re.search(r"\d[-/:]\d", meaning) and (parts := split_unit(meaning)):
        require_days([parts[1]])
        meaning = number(parts[0])
    if is_missing_code(days := parse_number(meaning)):
        raise InputError(
            f"{days:.12g} is a usual code for a missing value. If it is one, put it in missing_values. Any "
            "follow-up from the end of the assessment window on counts the same."
        )
    try:
        return _DAYS.validate_python(meaning)
    except ValidationError as error:
        raise InputError(field_errors(error.errors(), meaning)[0]["detail"]) from None
