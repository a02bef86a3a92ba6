"""A trial's events as entries of an audit trail, and which of them a dose review looks at."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..record.events import KINDS, FollowUpRecorded, payload_of
from ..record.payloads import Sight
from ..record.views import EventView
from ..storage.events import Event
from ..trials.masking import hides_kind
from ..trials.views import TrialView
from .amendments import designs_in
from .sentences import MASKED, told


@dataclass(frozen=True)
class Entry:
    number: int
    time: str
    title: str
    lines: list[str]
    who: str
    reason: str


def is_listed(event: Event) -> bool:
    """In a dose review. More follow-up is no deviation, and the table of subjects has it."""
    if KINDS[event.kind].listed_as is None:
        return False
    payload = payload_of(event)
    return payload.corrects if isinstance(payload, FollowUpRecorded) else True


def author(event: Event | EventView) -> str:
    return event.actor.get("user") or event.actor["name"]


def chronicle(
    trial: TrialView,
    sight: Sight,
    events: Sequence[Event],
    log: Sequence[Event],
    seen: Callable[[Event], EventView],
) -> list[Entry]:
    """`events` as `seen` masks them. An amendment is told against the design before it in the whole `log`."""
    design_before, entries = designs_in(log), []
    for event in events:
        view, payload = seen(event), payload_of(event)
        who, reason = author(view), view.reason or ""
        if hides_kind(type(payload), sight):
            title, lines = MASKED
        else:
            title, lines = told(trial, sight, payload.seen_with(sight), design_before(event.number))
            if payload.listed_as == "consequence":
                who, reason = "the design", ""
            elif not reason and not trial.design and is_listed(event):
                reason = "(masked)"
        entries.append(Entry(view.number, view.time, title, lines, who, reason))
    return entries
