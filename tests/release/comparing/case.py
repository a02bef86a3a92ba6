"""A difference and the history that led to it, in the terms that `intended` asks about."""

import math
from copy import deepcopy
from dataclasses import dataclass
from itertools import pairwise

from .story import Request, Story, Subject, dose_of, why_of


@dataclass(eq=False)
class Write:
    request: Request
    kinds: set[str]
    changed: set[str]
    """The options that it amended."""
    said_before: dict
    said: dict
    changes: list[tuple[Subject | None, Subject]]
    """Each subject whom it changed, before and after."""
    subjects: list[Subject]
    current: float
    """The dose of the latest cohort."""

    @property
    def is_import(self):
        return self.request.path == "/imports"

    def at(self, dose):
        """The toxicities there, and the outcomes."""
        outcomes = [each.outcome for each in self.subjects if each.counts and each.dose == dose]
        return outcomes.count(1), len(outcomes) - outcomes.count(None)


class Case:
    def __init__(self, story, difference):
        self.story, self.design, self.aspect = story, story.design, difference.aspect
        self.was, self.now = difference.was["decision"], difference.now["decision"]
        self.problem, self.writes = difference.now["problem"], list(_writes(story))
        self.status = difference.now["status"]
        self.last = self.writes[-1]
        self.unseen = self.writes[_last_ruling(self.writes) + 1 :]
        """The writes since a person last ruled."""
        self.ruling = next(filter(_is_ruling, reversed(self.writes)), None)
        self.ruled = self.ruling and self.ruling.request.body["dose"]
        self.seated = [each for each in story.subjects if each.purpose is None and each.counts]
        self.is_toxicity = story.escalates and _counts_toxicities(story.events[0]["data"]["design"])

    def toxicities(self):
        """The news of any that nobody has ruled on: the write, and the subject before and after it."""
        return [
            (write, was, now)
            for write in self.unseen
            for was, now in write.changes
            if now.outcome == 1
            and (not was or (was.outcome, was.given, was.counts) != (1, now.given, now.counts))
        ]

    @property
    def has_stepped_down(self):
        ruled = [
            (each.current, each.request.body["dose"] or math.inf) for each in self.writes if _is_ruling(each)
        ]
        return any(now < was for was, now in [*pairwise(each.current for each in self.writes), *ruled])

    @property
    def reviews(self):
        """It now waits for review, and proposes no more than was to be given."""
        was, now = dose_of(self.was), dose_of(self.now)
        is_no_higher = was is None or now is None or now <= was or self.was.get("purpose")
        return self.aspect != "status" and why_of(self.now) == "review" and is_no_higher

    @property
    def narrows(self):
        """It now gives or proposes less, or nothing."""
        was, now = dose_of(self.was), dose_of(self.now)
        return self.aspect == "decision" and (now is None or (was is not None and now < was))


def _writes(story):
    replayed = Story(story.seed, story.drawn_design)
    for request, answer in story.steps:
        before, said = (
            deepcopy(replayed.subjects),
            replayed.decision if replayed.steps else answer["decision"],
        )
        replayed.add(request, answer)
        after = deepcopy(replayed.subjects)
        changes = [
            pair for pair in zip(before + [None] * len(after), after, strict=False) if pair[0] != pair[1]
        ]
        current = next((each.allocated for each in reversed(after) if each.purpose is None), -math.inf)
        kinds = {each["kind"] for each in answer["events"]}
        changed = {name for each in answer["events"] for name in each["data"].get("changed", ())}
        yield Write(request, kinds, changed, said, answer["decision"], changes, after, current)


def _is_ruling(write):
    is_override = "override_set" in write.kinds and write.request.body["dose"] is not None
    return is_override or "cohort_approved" in write.kinds


def _last_ruling(writes):
    """Its index. One that was cancelled before it served is none, nor is the write that differs."""
    served = latest = -1
    for index, write in enumerate(writes):
        if _is_ruling(write):
            latest = index if write is not writes[-1] else latest
        elif "override_set" in write.kinds:
            latest = served
        elif "subject_allocated" in write.kinds and write.subjects[-1].purpose is None:
            served = latest
    return latest


def _counts_toxicities(design):
    return (
        design["target"] < 0.5
        or bool(design["overdose_control"])
        or design["kind"] in ("blrm", "boin12", "table", "three_plus_three")
    )
