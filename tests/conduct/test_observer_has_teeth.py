"""The observer rejects what 1.1.0 really answered, by the right principle, and answers that were altered."""

import ast
import json
from pathlib import Path

import pytest

from dosepath.designs import EXAMPLES

from .driver_designs import WEIGH
from .driver_memory import MemoryDriver
from .driver_oracle import Oracle
from .driver_scripts import (
    PATHWAYS,
    RECORDING,
    SCRIPTS,
    about,
    as_sent,
    assessed,
    efficacy,
    excluded,
    override,
    report,
    together,
    treat,
)
from .observer import PRINCIPLES, Objection, Observer
from .test_observed_faults import conducted
from .test_observed_faults_of_efficacy import BACKFILL, brought_in


def objections(design, first, steps):
    """All of them, as it goes on watching."""
    observer, found = Observer(design, first, Oracle()), []
    for step in steps:
        try:
            observer.see(step)
        except Objection as objection:
            found += objection.found
    return found


@pytest.mark.parametrize("fault", SCRIPTS)
def test_it_objects_when_the_last_release(fault):
    """That it lists no `reviews` is an objection of its own, `listing`, which does not count here."""
    principle, _, requests = SCRIPTS[fault]
    recorded = json.loads(RECORDING.read_text())[fault]
    names = "path", "body", "by", "status", "answer", "next"
    sent = as_sent(requests, recorded["design"])
    steps = [dict(zip(names, (*a, *b), strict=True)) for a, b in zip(sent, recorded["answers"], strict=True)]
    assert principle in dict(objections(recorded["design"], recorded["first"], steps))


@pytest.mark.parametrize("fault", SCRIPTS)
def test_it_accepts_the_same_requests_today(fault):
    _, design, requests = SCRIPTS[fault]
    conducted(design["kind"], design, *requests)


def test_it_broke_each_of_the_first_five_principles():
    assert {principle for principle, *_ in SCRIPTS.values()} == set(list(PRINCIPLES)[:5])


def gives(dose, **more):
    return {"action": "allocate", "dose": dose, "details": {}, **more}


def backfills(dose):
    return gives(dose, purpose="backfill")


def waits(why, *reviews, **details):
    listed = [{"id": each, "cause": "any", "sentence": "Why."} for each in reviews]
    return {"action": "wait", "dose": None, "details": {"wait_reason": why, "reviews": listed, **details}}


def stops(why):
    return {"action": "stop", "dose": None, "details": {"stop_reason": why}}


HOLD = {"while_pending": "hold"}
SECOND_PENDING = assessed("ENN PPP")
TOXIC_DROPOUT = [*treat("NNN PP"), excluded(5), *report("T", 5)]
SENTINEL = {"sentinel_subjects": 1, "sentinel_days": 7}
CLOSED = "/dose-closures", {"dose": 20}


@pytest.mark.parametrize(
    ("kind", "options", "requests", "altered", "words"),
    [
        ("boin", {}, treat("NNN"), gives(40), "skips a level"),
        ("boin", {}, treat("NNN"), gives(10), "20.0 at least"),
        ("boin", {}, treat("NNN"), waits("review", "1", proposed_dose=20), "nothing in this orderly trial"),
        (
            "sibd",
            {},
            [*treat("P"), about("/doses-given", 1, dose=80), *report("N", 1)],
            gives(80),
            "has a place",
        ),
        (
            "boin",
            {},
            [*treat("NNN NNN"), override(10), *treat("P", 7), excluded(7)],
            gives(40),
            "has a place",
        ),
        ("boin", {}, [*treat("NNN NNN"), override(20)], gives(10), "is to get 20"),
        ("boin", HOLD, [*treat("NNN PPP P"), *report("TNN", 4)], gives(20), "had gone down"),
        ("boin", {}, [*treat("NNN PPP"), override(40), *report("TTN", 4)], gives(40), "would now open"),
        ("boin", {}, [*treat("NNN PPP"), PATHWAYS, together("NNN", 4)], gives(20), "the pathway showed"),
        ("boin", {"cohort_size": 6}, [*treat("PPPPP"), *report("TTTNN", 1)], gives(10), "had stopped"),
        ("boin", {}, treat("NN"), gives(20), "has a place"),
        ("boin", {}, treat("NNP"), gives(10), "is pending"),
        ("boin", {}, treat("NP"), waits("pending"), "no cause"),
        ("boin", {}, treat("NNN TTT NNN"), gives(20), "is eliminated"),
        ("boin", {}, [*treat("NNN"), CLOSED], gives(20), "is closed"),
        ("boin", {}, [*treat("NNN"), efficacy(1, 1)], gives(10), "no use for this"),
        ("boin", {}, [*TOXIC_DROPOUT, *report("N", 4)], waits("review", "other"), "no longer listed"),
        ("boin", {}, [*TOXIC_DROPOUT, override(None)], gives(20), "with no review"),
        ("boin", {"approval": "escalation"}, treat("NNN"), gives(20), "no approval"),
        ("boin", {"max_pending": 2}, treat("PP"), gives(10), "max_pending"),
        ("boin", {"stop_on_stay": 3}, treat("TNN"), gives(10), "stop_on_stay"),
        ("boin", {"stop_on_stay": 6}, treat("TNN"), stops("stop_on_stay"), "no cause"),
        ("boin", {"titration": True, "while_pending": "hold"}, treat("P"), gives(10), "titration is pending"),
        ("boin", WEIGH | {"min_follow_up_share": 0.25}, treat("NNP"), gives(20), "min_follow_up_share"),
        ("boin", WEIGH | {"max_pending_share": 0.2}, treat("NNP"), gives(20), "1 of 3 pending"),
        ("boin", WEIGH | SENTINEL, [*treat("P"), about("/follow-ups", 1, days=6)], gives(10), "sentinel"),
        ("boin", {"overdose_control": {"lowest_cutoff": 0.9}}, treat("TTN"), gives(10), "had stopped"),
        ("three_plus_three", {"de_escalation": False}, treat("NNN TT"), gives(10), "as it stands"),
        ("boin", BACKFILL, assessed("NNN PPP"), backfills(10), "no response"),
        ("boin", BACKFILL, SECOND_PENDING, backfills(20), "not below the current"),
        ("boin", BACKFILL, assessed("ENN NNN PPP"), backfills(10), "20.0 is open"),
        (
            "boin",
            BACKFILL,
            [*assessed("ENN"), override(40), *treat("PPP", 4)],
            backfills(20),
            "not been cleared",
        ),
        ("boin", BACKFILL, [*SECOND_PENDING, *report("TT", 2)], backfills(10), "too toxic"),
        (
            "boin",
            {"backfill": {"max_per_dose": 5}},
            [*SECOND_PENDING, *treat("PP", 7)],
            backfills(10),
            "is full",
        ),
        ("boin", BACKFILL, [brought_in("1NNN +1TTT 2NNN")], gives(40), "20.0 at most"),
        ("boin12", {}, assessed("EEE"), gives(20), "10.0 at most"),
        ("boin12", {}, assessed("EEE"), stops("no_admissible_dose"), "no cause"),
        ("boin12", {}, [*assessed("EE"), *treat("N", 3)], gives(10), "is pending"),
    ],
)
def test_it_objects_when_the_last_decision_is_altered(kind, options, requests, altered, words):
    start, steps = MemoryDriver(EXAMPLES[kind] | options), conducted(kind, options, *requests).steps
    found = objections(start.design, start.recommendation(), [*steps[:-1], steps[-1] | {"next": altered}])
    assert any(words in why for _, why in found), found


def test_it_shares_no_code_with_the_service():
    imported = set()
    for file in Path(__file__).with_name("observer").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                imported.add(node.module)
    assert imported == {"copy", "functools", "itertools", "math", "scipy.stats", "typing"}
