"""What a concern that needs a person is given, and what it gives."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from ....inputs.fields import quote
from ...arrays import Flags
from ..case import Case


@dataclass(frozen=True)
class Write:
    """What one write did, for the concerns that compare a trial before and after it."""

    before: Case
    since: int
    """Its events come after this moment."""
    stood: float
    """The most that the next subject could have got before it."""
    was_offered: bool
    """That dose was being allocated or proposed."""
    was_stopped: bool
    awaited_approval: bool
    only_toxicities: bool = False
    repeats: int | None = None
    """The earlier event that it repeats word for word."""


@dataclass(frozen=True)
class Finding:
    why: str
    at: int
    """The moment of the latest news that it rests on."""
    subjects: tuple[int, ...] = field(default=())
    """Those whom it is about, by the moments of their enrolment."""
    cap: float | None = None
    """It allows this dose and all below it. None allows any."""

    @classmethod
    def about(cls, case: Case, rows: Flags, why: str, cap: float | None = None) -> "Finding":
        roll = case.roll
        return cls(why, int(roll.changed_at[rows].max()), tuple(roll.enrolled_at[rows].tolist()), cap)


Concern = Callable[[Case, Write | None], Iterable[Finding]]
"""It is given the write only while that is being settled."""


def named(names: Sequence[str]) -> str:
    names = list(dict.fromkeys(names))
    return f"subject {quote(names[0])}" + (f" and {len(names) - 1} more" if len(names) > 1 else "")
