"""Whether a report claims more of a subject's assessment window than can have passed.

The clock only checks what comes in. No decision reads it, or anything that is worked out here.
"""

from datetime import datetime

from ..designs import Design
from .payloads import Damaged
from .subjects import Subject

_QUARTER_HOUR, _QUARTERS_A_DAY = 900, 96


def window_of(design: Design) -> float | None:
    return getattr(design, "assessment_days", None)


def study_day(allocated_at: str, time: str) -> int:
    """The calendar day of `time`, with that of the allocation as day 1.

    The site's time zone is not known, so this is the latest day that it is in any. Zones are whole quarter
    hours apart, so every quarter hour is midnight somewhere.

    >>> study_day("2030-01-01T09:00:00Z", "2030-01-28T09:00:00Z")
    28
    >>> study_day("2030-01-01T17:00:00-08:00", "2030-01-28T09:00:00-08:00")  # in UTC it is day 27
    28
    """
    quarters = _quarter(time) - _quarter(allocated_at)
    return 1 + max(-(-quarters // _QUARTERS_A_DAY), 0)


def _quarter(time: str) -> int:
    try:
        return int(datetime.fromisoformat(time).timestamp() // _QUARTER_HOUR)
    except ValueError:
        raise Damaged("Its time cannot be read.") from None


def is_early_outcome(design: Design, subject: Subject, value: float | None, time: str) -> bool:
    """A clean outcome claims the whole window. A toxicity claims none of it."""
    return value == 0 and is_early_follow_up(design, subject, window_of(design) or 0, time)


def is_early_follow_up(design: Design, subject: Subject, days: float, time: str) -> bool:
    """An imported subject was dosed on a day that we do not know."""
    if window_of(design) is None or subject.decision is None:
        return False
    return days > study_day(subject.allocated_at, time)
