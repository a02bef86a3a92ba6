"""One random trial on two trees, up to the first step at which they differ.

The requests are drawn from what the first tree has said, so a seed gives the same trial whatever the second
does. Sentences, warnings and the figures behind a decision are not compared.
"""

from random import Random
from typing import NamedTuple

from .drawing import random_design
from .people import People
from .story import Story, gist
from .trees import Crash

STEPS = 70
BOOKKEEPING = {"review_opened", "reviews_ended", "stop_kept", "expansion_suspended"}
"""Kinds of event that 1.1.0 lacks. What they do shows in the decisions, waits and refusals."""


class Difference(NamedTuple):
    aspect: str
    was: dict
    now: dict
    """The answers of the first tree and of the second."""

    def told(self):
        yield f"  The {self.aspect} differs."
        for name, answer in (("was", self.was), ("now", self.now)):
            yield f"  {name}: {answer.get('crash') or _ASPECTS[self.aspect](answer)}"
            yield f"       {answer.get('decision', {}).get('reason', '')}"


def play(tree, seed, steps=STEPS):
    """Yields the story after each step, of which the first creates the trial."""
    random = Random(seed)
    story = Story(seed, random_design(tree, random))
    story.add(None, tree.call("start", story.drawn_design, seed))
    yield story
    yield from play_on(tree, story, random, steps)


def play_on(tree, story, random, steps):
    people, idle = People(tree, story, random), 0
    for _ in range(steps):
        request = people.next_request()
        story.add(request, answer := tree.call("send", *request))
        yield story
        idle = 0 if answer["events"] else idle + 1
        if idle > 10:
            return


def compare(first, second, seed, steps=STEPS):
    """The story as far as it went, and the difference that ended it, if any."""
    for story in play(first, seed, steps):
        request, was = story.steps[-1]
        try:
            now = second.call("send", *request) if request else second.call("start", story.drawn_design, seed)
        except Crash as crash:
            return story, Difference("status", was, {"crash": str(crash)})
        for aspect, seen_in in _ASPECTS.items():
            if not _has_all(seen_in(now), seen_in(was)):
                return story, Difference(aspect, was, now)
    return story, None


def _events(answer):
    return [
        [each["kind"], _facts(each["data"])] for each in answer["events"] if each["kind"] not in BOOKKEEPING
    ]


def _facts(data):
    """Without what is random, and the numbers of events, which `BOOKKEEPING` shifts."""
    facts = {
        name: value for name, value in data.items() if name not in ("code", "version", "revision", "known_at")
    }
    if "plan" in data:
        facts["plan"] = data["plan"]["counts"]
    return facts | ({"decision": gist(data["decision"])} if "decision" in data else {})


def _has_all(now, was):
    """Equal, but that a later version may add fields."""
    if isinstance(was, dict) and isinstance(now, dict):
        return all(name in now and _has_all(now[name], value) for name, value in was.items())
    if isinstance(was, list) and isinstance(now, list):
        return len(now) == len(was) and all(map(_has_all, now, was))
    return now == was


_ASPECTS = {
    "status": lambda answer: [answer["status"], answer["problem"]],
    "decision": lambda answer: gist(answer["decision"]),
    "record": _events,
}
