"""A decision, with no more to it than verification compares or a later step of the rules reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..published import Plan


@dataclass(frozen=True)
class Answer:
    action: Literal["allocate", "wait", "stop"]
    why: str | None = None
    """The reason for a wait or a stop, by its name on the wire."""
    dose: float | None = None
    eliminated: Sequence[float] = ()
    new_cohort: int | None = None
    """The size of the cohort that the subject opens."""
    purpose: str | None = None
    makes_up: int | None = None
    new_plan: Plan | None = None
