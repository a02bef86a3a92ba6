"""Reading a trial from its log, and adding to it as its one writer."""

import logging
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from sqlalchemy import Connection

from ..access.roles import Actor
from ..designs.escalation.design import EscalationDesign
from ..errors import Conflict, NotFound
from ..storage import events as log
from ..storage.database import Transaction
from ..storage.events import EMPTY, SERVICE_LOG, Event, Head
from . import projection
from .events import (
    AboutSubject,
    CohortClosed,
    EfficacyReport,
    SubjectAllocated,
    SubjectImported,
    TrialEvent,
    payload_of,
    request_of,
    those_of,
)
from .folding import DAMAGE, apply
from .settling import Written, consequences
from .state import Trial

logger = logging.getLogger(__name__)

_CACHED_TRIALS = 200


@dataclass
class Writer:
    """Events take effect on `trial` at once, and are stored together when the writing ends."""

    stored_trial: Trial
    actor: Actor
    user: str | None = None
    unsaved: list[Event] = field(default_factory=list)
    is_importing: bool = False
    """What it says of stored subjects comes from a file, and counts as a site's word, whatever the key."""

    def __post_init__(self) -> None:
        self.trial = self.stored_trial.copy()
        self._settled = len(self.unsaved)
        self._before: Trial | None = None
        """The trial before the events that have yet to be settled."""

    def record(self, payload: TrialEvent, reason: str | None = None) -> Event:
        is_news = payload.is_news or isinstance(payload, SubjectImported | CohortClosed | EfficacyReport)
        if is_news and not self.unsaved:
            self.settle()  # an earlier revision may have left something unrecorded
        if self._before is None:
            self._before = self.trial.copy() if self.unsaved else self.stored_trial
        is_stored = isinstance(payload, AboutSubject) and payload.sequence <= len(self.stored_trial.subjects)
        return self._append(payload, reason, is_imported=is_stored and self.is_importing)

    def _append(self, payload: TrialEvent, reason: str | None = None, *, is_imported: bool = False) -> Event:
        """It is folded from its stored form, so what is written can always be read."""
        event = Event.after(
            self.trial.head,
            log_id=self.trial.id,
            kind=payload.kind,
            actor=self.actor.signature(self.user) | ({"via": "import"} if is_imported else {}),
            reason=reason,
            data=payload.to_data(),
        )
        apply(self.trial, event)
        self.unsaved.append(event)
        return event

    def settle(self) -> None:
        """Record what the events since the last settling have brought about. They count as one write."""
        fresh, before, self._before = self.unsaved[self._settled :], self._before, None
        events, written = [payload_of(event) for event in fresh], None
        if before and not all(map(self._is_harmless, events)):
            request = request_of(fresh[0], events[0])
            written = Written(before, events, before.requests.get(request) if request else None)
        if written or not self.unsaved:
            for consequence in consequences(self.trial, written):
                self._append(consequence)
        self._settled = len(self.unsaved)

    def _is_harmless(self, event: TrialEvent) -> bool:
        """Only where pending subjects count can an allocation bring a stop."""
        design = self.trial.design
        ignores_pending = isinstance(design, EscalationDesign) and not design.weighs
        return event.is_passive or (ignores_pending and isinstance(event, SubjectAllocated))

    def follows(self, draft: "Writer") -> bool:
        """Whether the draft's events are the very ones that this writer would make."""
        return (self.trial.head, self.actor, self.user) == (draft.stored_trial.head, draft.actor, draft.user)

    def adopt(self, draft: "Writer") -> None:
        self.trial, self._before = draft.trial, draft._before
        self._settled = len(self.unsaved) + draft._settled
        self.unsaved += draft.unsaved

    def rehearsal(self) -> "Writer":
        """A writer whose events are never stored."""
        return Writer(self.stored_trial, self.actor, self.user)


class TrialStore:
    """Keeps recent trials folded in memory. A kept state is never changed, and is used only while its head
    hash is the database's, so replicas need no coordination and losing the cache loses nothing.
    """

    def __init__(self) -> None:
        self._cache: OrderedDict[str, Trial] = OrderedDict()
        self._guard = threading.Lock()

    def read(self, connection: Connection, trial_id: str) -> Trial:
        return self._load(connection, trial_id, log.read_head(connection, trial_id))

    @contextmanager
    def writing(
        self, transaction: Transaction, trial_id: str, actor: Actor, user: str | None = None
    ) -> Iterator[Writer]:
        before = self._load(transaction.connection, trial_id, log.lock_head(transaction, trial_id))
        writer = Writer(before, actor, user)
        yield writer
        if writer.unsaved:
            writer.settle()
            changed = {about.sequence for _, about in those_of(writer.unsaved, AboutSubject)}
            stored = len(before.subjects)  # updates come first, as a void makes room for its subject's next
            projection.update_subjects(transaction, writer.trial, stored=stored, changed=changed)
            log.append(transaction, writer.unsaved, projection.subject_rows(writer.trial, after=stored))
            if writer.trial.design is not before.design:
                projection.update_trial(transaction, writer.trial)
            transaction.after_commit.append(lambda: self._keep(writer.trial))

    def add(self, transaction: Transaction, events: Sequence[Event]) -> Trial:
        """Store a trial that the database does not have yet."""
        trial = _fold(None, events, events[-1].head)
        assert trial is not None
        log.start_log(transaction, trial.id)
        projection.insert_trial(transaction, trial)
        log.append(transaction, events, projection.subject_rows(trial))
        return trial

    def forget(self, trial_id: str) -> None:
        """The next use reads the whole log again, and refuses it if it is damaged."""
        with self._guard:
            self._cache.pop(trial_id, None)

    def _load(self, connection: Connection, trial_id: str, head: Head | None) -> Trial:
        if head is None or trial_id == SERVICE_LOG:
            raise no_such_trial()
        with self._guard:
            kept = self._cache.get(trial_id)
        if kept and kept.head == head:
            return kept
        if kept and kept.head.length > head.length and log.read_head(connection, trial_id) == kept.head:
            return kept  # a write was committed a moment after the head was read
        trial = None
        if kept and kept.head.length < head.length:
            trial = _fold(
                kept.copy(), log.read_events(connection, trial_id, kept.head.length + 1, head.length), head
            )
        trial = trial or _fold(None, log.read_events(connection, trial_id, 1, head.length), head)
        if trial is None:
            raise Conflict(
                "This trial's record fails verification, so nothing is decided from it. See its "
                "/verification, and restore it from a backup.",
                name="record-damaged",
            )
        self._keep(trial)
        return trial

    def _keep(self, trial: Trial) -> None:
        with self._guard:
            self._cache[trial.id] = trial
            self._cache.move_to_end(trial.id)
            if len(self._cache) > _CACHED_TRIALS:
                self._cache.popitem(last=False)


def no_such_trial() -> NotFound:
    return NotFound("There is no such trial. Use an id from GET /v1/trials.", name="unknown-trial")


def _fold(trial: Trial | None, events: Sequence[Event], head: Head) -> Trial | None:
    """None unless the events form a chain that ends at `head`, and each makes sense.

    Any other failure is ours. It is raised, as restoring a sound record would lose data and mend nothing.
    """
    for event in events:
        if event.fault(trial.head if trial else EMPTY):
            return None
        try:
            if trial is None:
                trial = Trial.created_by(event)
            else:
                apply(trial, event)
        except DAMAGE:
            return None
        except Exception:
            logger.exception("Dosepath failed to fold event %s of trial %s.", event.number, event.log_id)
            raise
    return trial if trial and trial.head == head else None
