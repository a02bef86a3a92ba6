"""Who is calling, and the way to read, write and answer."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fastapi import Response
from pydantic import BaseModel
from pydantic_core import to_json

from ..access.roles import Actor
from ..errors import Conflict, Refusal
from ..inputs.documents import Model
from ..inputs.fields import InputError
from ..record.apart import replaying
from ..record.events import payload_of
from ..record.state import Trial
from ..record.store import Writer
from ..record.verification import Verification, verify_stored
from ..storage.database import Database, Transaction
from ..storage.events import EMPTY, Event, read_events, read_head
from ..storage.replies import Attempt
from ..trials.blinding import note_read, read_trial
from ..trials.hindsight import Hindsight
from .service import Service
from .uploads import Upload


class Reply(BaseModel):
    """The answer to a write, in the form in which it is kept for a repeat."""

    status: int
    body: str
    headers: dict[str, str]
    hindsight: Hindsight | None = None
    """The corrections whose `differing_decisions` the body still lacks."""

    def completed(self, database: Database) -> "Reply":
        if not self.hindsight:
            return self
        differing = self.hindsight.differing_decisions(database)
        body = to_json(json.loads(self.body) | {"differing_decisions": differing}).decode()
        return Reply(status=self.status, body=body, headers=self.headers)

    def read_as(self, model: type[Model]) -> Model:
        return model.model_validate_json(self.body)

    def response(self) -> Response:
        return Response(self.body, self.status, self.headers, "application/json")


def reply(
    model: BaseModel, status: int = 200, location: str | None = None, hindsight: Hindsight | None = None
) -> Reply:
    headers = {"Location": location} if location else {}
    return Reply(status=status, body=model.model_dump_json(), headers=headers, hindsight=hindsight)


def attachment(content: str | bytes, media_type: str, filename: str) -> Response:
    return Response(content, 200, {"Content-Disposition": f'attachment; filename="{filename}"'}, media_type)


@dataclass
class Call:
    service: Service
    actor: Actor
    upload: Upload | None = None
    attempt: Attempt | None = None
    previewed_at: int | None = None
    """The length of the trial's log when the caller saw what this write would do."""

    def read_trial(self, trial_id: str, what: str, **particulars: Any) -> Trial:
        """`what` goes into the audit trail if this read sees through a blind."""
        return read_trial(
            self.service.database, self.service.store, self.actor, trial_id, what, **particulars
        )

    def events(self, trial: Trial) -> list[Event]:
        with self.service.database.read() as connection:
            return read_events(connection, trial.id, 1, trial.head.length)

    def verify(self, trial_id: str, kept_hash: str | None = None) -> Verification:
        database = self.service.database
        with database.read() as connection:
            head = read_head(connection, trial_id) or EMPTY
        result = replaying(database, head.length, verify_stored, trial_id, kept_hash)
        if not result.valid:
            self.service.store.forget(trial_id)
        return result

    def write(
        self,
        action: Callable[[Transaction], Reply | Refusal],
        on_replay: Callable[[Transaction], object] = lambda _: None,
    ) -> Reply:
        """Answers only after the commit. A raised refusal rolls back; a returned one does not."""
        database = self.service.database
        result: Reply | Refusal
        with database.write() as transaction:
            if self.attempt and (earlier := self.attempt.earlier_reply(transaction)):
                on_replay(transaction)
                result = Reply.model_validate_json(earlier)
                result.headers["Idempotency-Replayed"] = "true"
            else:
                result = action(transaction)
                if self.attempt and isinstance(result, Reply):
                    self.attempt.keep(transaction, result.model_dump_json())
        if isinstance(result, Refusal):
            raise result
        return result.completed(database)

    def write_trial(
        self, trial_id: str, user: str | None, action: Callable[[Writer], Reply | Refusal]
    ) -> Reply:
        """A refusal may name doses, so it counts as a reading, though the write is rolled back."""
        has_looked = False

        def as_writer(transaction: Transaction) -> Reply | Refusal:
            nonlocal has_looked
            with self.service.store.writing(transaction, trial_id, self.actor, user) as writer:
                self._require_as_previewed(transaction, writer.trial)
                has_looked = writer.trial.blinded
                result = action(writer)
                has_looked = False
                return result

        def note_replay(transaction: Transaction) -> None:
            with self.service.store.writing(transaction, trial_id, self.actor, user) as writer:
                note_read(writer, "replayed answer")

        try:
            return self.write(as_writer, note_replay)
        except (Refusal, InputError):
            if has_looked:
                self.read_trial(trial_id, "refusal")
            raise

    def _require_as_previewed(self, transaction: Transaction, trial: Trial) -> None:
        if self.previewed_at is None:
            return
        since = read_events(transaction.connection, trial.id, self.previewed_at + 1, trial.head.length)
        if not all(payload_of(event).is_passive for event in since):
            raise Conflict(
                "The trial has changed since the preview, so nothing was done. Look at it again.",
                name="changed-since-preview",
            )
