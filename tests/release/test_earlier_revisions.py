"""The earlier revisions of the rules agree with the releases that had them, and with nothing else."""

import json
import lzma
from random import Random

import pytest

from dosepath.designs.decision import REVISION
from dosepath.record.published_adapter import TodaysRule
from dosepath.record.revisions import EarlierRules
from dosepath.record.verification import verify_events
from dosepath.storage.events import EMPTY, Event

from .departures.make_random import STORED

TRIALS = json.loads(lzma.decompress(STORED.read_bytes()))


def verified(events):
    """Hashed afresh, as a forger would."""
    chain = []
    for kind, data in events:
        head, actor = (
            chain[-1].head if chain else EMPTY,
            {"name": "", "role": "admin", "key_id": None, "user": None},
        )
        chain.append(Event.after(head, log_id="trial", kind=kind, actor=actor, reason="Why.", data=data))
    return verify_events(chain, chain[-1].hash, None)[0]


def places_of(events, kind):
    return [index for index, (each, _) in enumerate(events) if each == kind]


def assert_refused(events, index, problem, **changes):
    kind, data = events[index]
    result = verified([*events[:index], (kind, data | changes)])
    assert (result.first_bad_event, problem in (result.problem or "")) == (index + 1, True), result


def check_it_verifies(trial):
    result = verified(trial["events"])
    assert result.valid, result
    assert result.decisions_checked == sum("decision" in data for _, data in trial["events"])


def check_every_answer(trial):
    """Waits and stops too, which leave no event, and are what a forged allocation would go against."""
    rules = EarlierRules(trial["events"], TodaysRule)
    for length, revision, action, dose, why in trial["said"]:
        if revision or why != "trial_closed":
            answer = rules.answer(length + 1, revision or 1)
            assert (answer.action, answer.dose) == (action, dose), length
            assert why in (None, answer.why), length


def check_forgeries(trial, random):
    events = trial["events"]
    doses = events[0][1]["design"]["doses"]
    if allocations := places_of(events, "subject_allocated"):
        data = events[index := random.choice(allocations)][1]
        dose = random.choice([each for each in doses if each != data["dose"]])
        assert_refused(events, index, "another decision", dose=dose)
        assert_refused(
            events, index, "another decision", dose=dose, decision=data["decision"] | {"dose": dose}
        )
        assert_refused(events, index, "another decision", cohort=data.get("cohort", 0) + 1)
    for index in places_of(events, "counts_planned")[-1:]:
        plan = events[index][1]["plan"]
        *counts, (placebo, *others) = plan["counts"]
        assert_refused(
            events, index, "other planned counts", plan=plan | {"counts": [*counts, [placebo + 2, *others]]}
        )
    for index in places_of(events, "enrolment_stopped")[:1]:
        # The stop is moved to the start, where there was nothing to stop for.
        assert_refused([events[0], events[index]], 1, "another decision", known_at=1)


@pytest.mark.parametrize("name", TRIALS)
def test_a_released_trial_verifies_and_a_forged_one_does_not(name):
    check_it_verifies(TRIALS[name])
    check_every_answer(TRIALS[name])
    check_forgeries(TRIALS[name], Random(name))


@pytest.mark.parametrize(
    ("revision", "problem"), [(None, "earlier rules than a decision before it"), (REVISION + 1, "Upgrade")]
)
def test_a_decision_cannot_choose_its_rules(revision, problem):
    events = next(trial["events"] for name, trial in TRIALS.items() if name.startswith("1.1.0"))
    index = places_of(events, "subject_allocated")[1]
    assert_refused(events, index, problem, decision=events[index][1]["decision"] | {"revision": revision})


def test_revision_2_cannot_follow_todays():
    events = next(trial["events"] for name, trial in TRIALS.items() if name.startswith("1.1.0")).copy()
    first, second, *_ = (index for index, (_, data) in enumerate(events) if "decision" in data)
    kind, data = events[first]
    events[first] = kind, data | {"decision": data["decision"] | {"revision": REVISION}}
    assert_refused(events, second, "earlier rules than a decision before it")
