"""A trial driven through the routes' own functions, with no HTTP and no database. It can be forked."""

import copy
import json
from io import BytesIO
from types import SimpleNamespace
from typing import get_type_hints

from dosepath.access.roles import COMMAND_LINE, Actor, Role
from dosepath.api.routes import corrections, enrolment, files, review, steering
from dosepath.errors import Refusal
from dosepath.inputs.fields import InputError
from dosepath.record.deciding import recommend
from dosepath.record.store import Writer
from dosepath.record.verification import verify_events
from dosepath.trials.enrolment import NewTrial, create_trial

from .driver_http import csv_of, options_of

_ROUTERS = (corrections.outcomes_router, *(each.router for each in (corrections, enrolment, files, steering)))
_WRITES = {
    route.path.removeprefix("/v1/trials/{trial_id}"): (route.endpoint, get_type_hints(route.endpoint))
    for router in _ROUTERS
    for route in router.routes
    if "POST" in route.methods
}


class MemoryDriver:
    """It stands in for the `Call` that a route is handed."""

    actor = COMMAND_LINE

    def __init__(self, design, seed="fixed"):
        self.events = []
        store = SimpleNamespace(add=lambda _, events: self.events.extend(events))
        self.trial = create_trial(store, None, self.actor, NewTrial(name="Test", design=design, seed=seed))
        self.design = self.trial.design.model_dump(mode="json")

    def fork(self):
        """A write replaces the trial and the list of events, and never changes them."""
        return copy.copy(self)

    def send(self, path, body, by):
        self.actor = Actor(by, Role(by), key_id=by)
        try:
            if path == "/pathways":
                return 200, review.get_pathways(self, self.trial.id, review.Cohorts(**body)).model_dump()
            reply = self._write(path, body)
        except Refusal as refusal:
            assert refusal.status in (403, 409, 422), refusal.detail
            return refusal.status, {"problem": refusal.name, "detail": refusal.detail}
        except InputError as error:
            return 422, {"detail": error.detail}
        return reply.status_code, json.loads(reply.body)

    def _write(self, path, body):
        route, hints = _WRITES[path]
        given = {"body": body, "query": {}}
        if path == "/imports":
            self.upload = SimpleNamespace(file=BytesIO(csv_of(body["rows"]).encode()))
            given = {"options": options_of(body)}
        inputs = {name: hints[name](**fields) for name, fields in given.items() if name in hints}
        return route(self, self.trial.id, **inputs)

    def read_trial(self, *_):
        return self.trial

    def write_trial(self, _, user, action):
        writer = Writer(self.trial, self.actor, user)
        reply = action(writer)
        writer.settle()
        self.trial, self.events = writer.trial, self.events + writer.unsaved
        if isinstance(reply, Refusal):
            raise reply
        return reply

    def recommendation(self):
        return recommend(self.trial).model_dump()

    def assert_verifies(self):
        result, replayed = verify_events(self.events, self.trial.head.hash, None)
        assert result.valid, result
        assert recommend(replayed) == recommend(self.trial)
