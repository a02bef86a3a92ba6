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
    those_of,
)
from .folding import DAMAGE, apply
from .settling import Said, dose_to_keep, new_stop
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

    def __post_init__(self) -> None:
        self.trial = self.stored_trial.copy()
        self._settled = len(self.unsaved)
        self._said: Said | None = None

    def record(self, payload: TrialEvent, reason: str | None = None) -> Event:
        """It is folded from its stored form, so what is written can always be read."""
        is_news = payload.is_news or isinstance(payload, SubjectImported | CohortClosed)
        if (is_news or isinstance(payload, EfficacyReport)) and not self.unsaved:
            self.settle()  # an earlier revision may have left a stop unrecorded
        if is_news and self._said is None:
            self._said = Said.by(self.trial)
        signature, data = self.actor.signature(self.user), payload.to_data()
        event = Event.after(
            self.trial.head,
            log_id=self.trial.id,
            kind=payload.kind,
            actor=signature,
            reason=reason,
            data=data,
        )
        apply(self.trial, event)
        self.unsaved.append(event)
        return event

    def settle(self) -> None:
        """Record what the events since the last settling have brought about. They count as one write."""
        events = [payload_of(event) for event in self.unsaved[self._settled :]]
        said, self._said = self._said, None
        design = self.trial.design  # only where pending subjects count can an allocation bring a stop
        ignores_pending = isinstance(design, EscalationDesign) and not design.weighs
        harmless = (
            each.is_passive or (ignores_pending and isinstance(each, SubjectAllocated)) for each in events
        )
        is_new = bool(events) or not self.unsaved
        if is_new and not (events and all(harmless)):
            if stop := new_stop(self.trial):
                self.record(stop)
            if said and (kept := dose_to_keep(self.trial, said, events)):
                self.record(kept)
        self._settled = len(self.unsaved)

    def follows(self, draft: "Writer") -> bool:
        """Whether the draft's events are the very ones that this writer would make."""
        return (self.trial.head, self.actor, self.user) == (draft.stored_trial.head, draft.actor, draft.user)

    def adopt(self, draft: "Writer") -> None:
        self.trial, self._said = draft.trial, draft._said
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
