"""One trial at a time on whichever `dosepath` is on the path: a line of JSON in, and one out.

It calls the routes' own functions, with no HTTP and no database, for speed. It must run
on every release, so it imports nothing else of the tests.
"""

import importlib
import json
import sys
import traceback
from functools import partial
from io import BytesIO
from types import SimpleNamespace
from typing import get_type_hints

from fastapi import APIRouter
from pydantic import ValidationError

import dosepath
from dosepath.designs import EXAMPLES, InputError, parse_design
from dosepath.errors import Refusal
from dosepath.storage.events import Event
from dosepath.trials import corrections
from dosepath.trials.enrolment import NewTrial, create_trial

IS_FIRST_RELEASE = dosepath.__version__ == "1.0.0"
if IS_FIRST_RELEASE:
    from dosepath.trials.roles import Actor, Role
    from dosepath.trials.store import Writer

    Writer = partial(Writer, None)
    corrections.differing_decisions = lambda writer: None  # it would read the database
else:
    from dosepath.access.roles import Actor, Role
    from dosepath.record.store import Writer, _fold


def _routes():
    for name in ("corrections", "enrolment", "files", "steering"):
        for router in vars(importlib.import_module(f"dosepath.api.routes.{name}")).values():
            for route in router.routes if isinstance(router, APIRouter) else ():
                path = route.path.removeprefix("/v1/trials/{trial_id}")
                yield (*route.methods, path), (route.endpoint, get_type_hints(route.endpoint))


ROUTES = dict(_routes())


class Worker:
    """Its public methods are the commands. It also stands in for the `Call` that a route is handed."""

    def describe(self):
        paths = [path for method, path in ROUTES if method == "POST"]
        return {"source": dosepath.__file__, "examples": EXAMPLES, "paths": paths}

    def with_options(self, design, options):
        """With each of the options that the design takes, in turn; None if it is no design to begin with."""
        for change in [{}, *({name: value} for name, value in options.items())]:
            try:
                parse_design(design | change)
                design = design | change
            except ValidationError:
                if not change:
                    return None
        return design

    def start(self, design, seed):
        self.actor, self._log = Actor("statistician", Role.STATISTICIAN), []
        store = SimpleNamespace(add=lambda _, events: self._log.extend(events))
        self._trial = create_trial(store, None, self.actor, NewTrial(name=seed, design=design, seed=seed))
        return self._answer(201, None, 0)

    def load(self, events):
        """Take over a trial from another tree."""
        self.actor, self._log = Actor("statistician", Role.STATISTICIAN), [Event(**each) for each in events]
        self._trial = _fold(None, self._log, self._log[-1].head)
        return self._answer(200, None, len(events))

    def send(self, role, path, body):
        self.actor, before = Actor(role, Role(role)), len(self._log)
        route, hints = ROUTES["POST", path]
        try:
            status, problem = route(self, self._trial.id, **self._inputs(hints, body)).status_code, None
        except Refusal as refusal:
            status, problem = refusal.status, refusal.name
        except (InputError, ValidationError):
            status, problem = 422, "invalid-input"
        return self._answer(status, problem, before)

    def _inputs(self, hints, body):
        """`"reviews": true` stands for the ids of the open ones, in a release that has any."""
        if "file" in body:
            self.body = body.pop("file").encode()
            self.upload = SimpleNamespace(file=BytesIO(self.body))
        if body.pop("reviews", False) and (reviews := self._decision()["details"].get("reviews")):
            body["reviews"] = [each["id"] for each in reviews]
        given = {"body": body, "options": body, "query": {}}
        return {name: hints[name](**fields) for name, fields in given.items() if name in hints}

    def _decision(self):
        self.actor, actor = Actor("statistician", Role.STATISTICIAN), self.actor
        decision = ROUTES["GET", "/recommendation"][0](self, self._trial.id).model_dump()
        self.actor = actor
        return decision

    def _answer(self, status, problem, events_before):
        events = [vars(each) for each in self._log[events_before:]]
        return {"status": status, "problem": problem, "events": events, "decision": self._decision()}

    def events(self, trial):
        return self._log

    def read_trial(self, *_):
        return self._trial

    def write_trial(self, _, user, action):
        writer = Writer(self._trial, self.actor, user)
        reply = action(writer)
        if writer.unsaved:
            if not IS_FIRST_RELEASE:
                writer.settle()
            self._trial, self._log = writer.trial, self._log + writer.unsaved
        if isinstance(reply, Refusal):
            raise reply
        return reply.response() if IS_FIRST_RELEASE else reply


def main():
    worker = Worker()
    for line in sys.stdin:
        command, *arguments = json.loads(line)
        try:
            answer = {"result": getattr(worker, command)(*arguments)}
        except Exception:
            answer = {"crash": traceback.format_exc()}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
