"""BOIN12 and backfill, each broken on purpose in one way. The observer objects, and only then."""

from dataclasses import replace

import numpy as np
import pytest

from dosepath.designs.escalation import cohorts, guards
from dosepath.designs.escalation.rules import backfilling, boin12
from dosepath.record import folding

from .driver_memory import MemoryDriver
from .driver_scripts import assessed, efficacy, excluded, override, report, treat
from .observer import Objection
from .test_observed_faults import conducted
from .test_observed_faults_of_efficacy import BACKFILL, brought_in

BACKFILLING, BOIN12 = backfilling.BackfillingDesign, boin12.Boin12
SECOND_COHORT_PENDING = assessed("ENN PPP")


def assert_caught(monkeypatch, owner, name, spoil, words, *trial):
    """`spoil` is given the sound function's answer, and then its arguments."""
    conducted(*trial)
    sound = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: spoil(sound(*given), *given))
    with pytest.raises(Objection, match=words):
        conducted(*trial)


@pytest.mark.parametrize(
    ("ignored", "words", "requests"),
    [
        ("is full", "is full", [*SECOND_COHORT_PENDING, *treat("PP", 7)]),
        ("has had no response", "no response", assessed("NNN PPP")),
        ("is closed", "barred or closed", [*assessed("ENN NNN PPP"), ("/dose-closures", {"dose": 20})]),
        ("has not completed", "not been cleared", [*assessed("ENN"), override(40), *treat("PPP", 4)]),
        ("is at or above", "too toxic", [*SECOND_COHORT_PENDING, *report("TT", 2)]),
    ],
)
def test_backfill_at_a_dose_that_is_not_open(monkeypatch, ignored, words, requests):
    def spoil(obstacles, *_):
        return {why: flags for why, flags in obstacles.items() if not why.startswith(ignored)}

    options = {"backfill": {"max_per_dose": 5}}
    assert_caught(monkeypatch, BACKFILLING, "_obstacles", spoil, words, "boin", options, *requests)


@pytest.mark.parametrize(
    ("name", "spoil", "words", "requests"),
    [
        ("_highest_open", lambda level, *_: level + 1, "not below the current", SECOND_COHORT_PENDING),
        ("_highest_open", lambda level, *_: np.minimum(level, 0), "20.0 is open", assessed("ENN NNN PPP")),
        ("pooled_move", lambda _, __, ___, own: own, "20.0 at most", [brought_in("1NNN +1TTT 2NNN")]),
        ("pooled_move", lambda move, *_: move + 1, r"\[pooling", [brought_in("1NNN +1NNN 2TNN")]),
        (
            "decide_walk",
            lambda walk, *_: walk.model_copy(update={"details": _as_pending(walk.details)}),
            "waits for a review",
            [*SECOND_COHORT_PENDING, *treat("P", 7), excluded(7), *report("T", 7)],
        ),
    ],
)
def test_backfill_at_the_wrong_time_or_dose(monkeypatch, name, spoil, words, requests):
    assert_caught(monkeypatch, BACKFILLING, name, spoil, words, "boin", BACKFILL, *requests)


def _as_pending(details):
    return details.model_copy(update={"wait_reason": details.wait_reason and "pending"})


def test_backfilled_toxicities_that_do_not_stop_the_trial(monkeypatch):
    def spoil(_, __, batch, outside):
        batch.ones[outside.levels[outside.outcomes == 1]] = 0

    trial = "boin", BACKFILL, brought_in("1NNN +1TTTTT 2NNN")
    assert_caught(monkeypatch, cohorts, "_add_outsiders", spoil, "had stopped for overdose", *trial)


@pytest.mark.parametrize(
    ("name", "spoil", "words", "options", "pairs"),
    [
        ("futile", lambda flags, *_: flags & False, "futile", {"min_efficacy": 0.5}, "TTN"),
        ("thresholds", lambda both, *_: (both[0], both[1] + 1), "past the de-escalation", {}, "TTN"),
        ("desirabilities", lambda scores, *_: 1 - scores, "BOIN12 goes to 10", {}, "EEE"),
        ("inadmissible", lambda flags, *_: flags | True, "no cause", {}, "EEE"),
    ],
)
def test_boin12_with_a_wrong_rule(monkeypatch, name, spoil, words, options, pairs):
    assert_caught(monkeypatch, BOIN12, name, spoil, words, "boin12", options, *assessed(pairs))


def test_boin12_that_skips_a_dose(monkeypatch):
    def spoil(answer, _, batch, *__):
        return answer[0] + (answer[0] > batch.current), *answer[1:]

    assert_caught(
        monkeypatch, guards, "_guarded_move", spoil, "skips a level", "boin12", {}, *assessed("NNN")
    )


def test_boin12_that_does_not_wait_for_efficacy(monkeypatch):
    def spoil(ended, _, batch):
        batch.unassessed = None
        return ended

    trial = "boin12", {}, *assessed("EE"), *treat("N", 3)
    assert_caught(monkeypatch, BOIN12, "cohort_ended", spoil, "before everyone has both outcomes", *trial)


def test_efficacy_that_is_taken_for_news_of_a_toxicity(monkeypatch):
    """A toxic sentinel who has been reviewed would need another review."""

    def spoil(_, trial, event, report):
        index = report.sequence - 1
        trial.subjects[index] = replace(trial.subjects[index], news_event=event.number)
        trial.columns.put([trial.subjects[index]])

    trial = "boin", {"sentinel_subjects": 1}, *treat("T"), ("/approvals", {"dose": 10}), efficacy(1, 1)
    assert_caught(monkeypatch, folding, "_set_efficacy", spoil, "efficacy changed", *trial)


def test_a_twin_without_efficacy_shows_what_it_changes():
    run = conducted("boin12", {}, *assessed("EEE"))
    with pytest.raises(AssertionError, match="Efficacy changed a decision"):
        run.assert_efficacy_changed_nothing(MemoryDriver(run.driver.design))
