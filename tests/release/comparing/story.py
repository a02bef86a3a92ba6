"""What has happened in a trial, read from one tree's answers and from nothing else."""

import json
from dataclasses import dataclass, field
from typing import NamedTuple


class Request(NamedTuple):
    role: str
    path: str
    body: dict


@dataclass
class Subject:
    name: str
    sequence: int
    allocated: float
    given: float
    dose: float
    """The one that they count at."""
    purpose: str | None
    cohort: int | None
    """Its number, if the event states one."""
    outcome: float | None = None
    had_outcome: bool = False
    efficacy: float | None = None
    had_efficacy: bool = False
    days: float = 0
    evaluable: bool = True
    voided: bool = False

    @property
    def counts(self):
        return self.evaluable and not self.voided


_CHANGES = {
    "outcome_recorded": lambda data: {"outcome": data["value"], "had_outcome": True},
    "outcome_corrected": lambda data: {"outcome": data["value"], "had_outcome": True},
    "efficacy_recorded": lambda data: {"efficacy": data["value"], "had_efficacy": True},
    "efficacy_corrected": lambda data: {"efficacy": data["value"], "had_efficacy": True},
    "follow_up_recorded": lambda data: {"days": data["days"]},
    "evaluability_changed": lambda data: {"evaluable": data["evaluable"]},
    "dose_given_recorded": lambda data: {"given": data["dose"], "dose": data.get("counts_as", data["dose"])},
    "allocation_voided": lambda data: {"voided": True},
}


@dataclass
class Story:
    seed: str
    drawn_design: dict
    design: dict = field(default_factory=dict)
    """As it now stands, with its defaults."""
    subjects: list[Subject] = field(default_factory=list)
    events: list[dict] = field(default_factory=list)
    steps: list[tuple[Request | None, dict]] = field(default_factory=list)
    """Each request and its answer. The first created the trial."""

    def add(self, request, answer):
        self.steps.append((request, answer))
        for event in answer["events"]:
            self.events.append(event)
            kind, data = event["kind"], event["data"]
            if kind in ("trial_created", "design_amended"):
                self.design = data["design"]
            elif kind in ("subject_allocated", "subject_imported"):
                self.subjects.append(
                    Subject(
                        data["subject_id"],
                        data["sequence"],
                        *[data["dose"]] * 3,
                        data.get("purpose"),
                        data.get("cohort"),
                    )
                )
            elif kind in _CHANGES:
                vars(self.subjects[data["sequence"] - 1]).update(_CHANGES[kind](data))

    @property
    def decision(self):
        return self.steps[-1][1]["decision"]

    @property
    def escalates(self):
        return not self.design["kind"].startswith("emax")

    def told(self):
        """A line for each request that changed anything, and for the last."""
        options = {name: value for name, value in self.drawn_design.items() if value not in (None, False)}
        yield f"{self.seed}: {json.dumps(options)}"
        for number, (request, answer) in enumerate(self.steps):
            if request and (answer["events"] or number == len(self.steps) - 1):
                yield f"  {number:3} {_line(request, answer['events'])} -> {gist(answer['decision'])}"


def _line(request, events):
    body = {name: value for name, value in request.body.items() if name not in ("reason", "reviews")}
    if "design" in body:
        body = {name: body["design"].get(name) for each in events for name in each["data"].get("changed", ())}
    got = [f"gets {each['data']['dose']:g}" for each in events if each["kind"] == "subject_allocated"]
    return " ".join([request.role[:4], request.path, *(f"{name}={body[name]!r}" for name in body), *got])


def why_of(decision):
    """Why it waits or stops. 1.0.0 gave no reason for a wait."""
    return decision["details"].get(f"{decision['action']}_reason")


def dose_of(decision):
    """The next dose, or else the proposed one."""
    return decision["details"].get("proposed_dose", decision["dose"])


def gist(decision):
    parts = (decision["action"], why_of(decision), decision.get("purpose"), dose_of(decision))
    return " ".join(
        f"{each:g}" if isinstance(each, float) else str(each) for each in parts if each is not None
    )
