"""Keyboard, mTPI, i3+3 and the decision tables, against their definitions and published rows."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import betainc

from dosepath.designs.escalation.batch import Batch, FollowUp
from dosepath.designs.escalation.decision_table import decision_table
from tests.designs.escalation.test_weighing import WEIGH, decide, gist
from tests.support.designs import design, situation


def by_every_interval(kind, low, high, ones, subjects):
    width = high - low
    edges = np.arange(-100, 100) * width + low if kind == "keyboard" else np.array([0, low, high, 1])
    edges = np.unique(edges.clip(0, 1).round(12))
    densities = np.diff(betainc(1 + ones, 1 + subjects - ones, edges)) / np.diff(edges)
    best = np.flatnonzero(densities >= densities.max() * (1 - 1e-10))[-1]
    return np.sign(round(low - edges[best], 9))


@pytest.mark.parametrize("kind", ["keyboard", "mtpi"])
@pytest.mark.parametrize("interval", [(0.05, 0.15), (0.25, 0.35), (0.16, 0.33), (0.4, 0.5), (0.7, 0.95)])
def test_the_move_is_towards_the_likeliest_of_all_intervals(kind, interval):
    chosen, generator = design(kind, target=interval[0], interval=interval), np.random.default_rng(1)
    known, ones = np.array([(n, y) for n in (*range(1, 13), 70) for y in range(n + 1)] * 2).T
    batch = Batch.empty(doses=1, capacity=0, trials=len(known))
    batch.known[0], batch.ones[0] = known, ones
    batch.move_to(batch.current)
    weighed = 3 * generator.random((1, len(known))) * (np.arange(len(known)) < len(known) / 2)
    batch.follow_up = FollowUp(np.zeros(batch.levels.shape), weighed)
    expected = [
        by_every_interval(kind, *interval, *each) for each in zip(ones, batch.exposure()[0], strict=True)
    ]
    assert chosen.move(batch, None).tolist() == expected
    most, fewest = chosen.thresholds(known)
    whole = len(known) // 2
    assert ((ones <= most).astype(int) - (ones >= fewest))[whole:].tolist() == expected[whole:]


@pytest.mark.parametrize(
    ("kind", "history", "dose", "words"),
    [
        ("keyboard", "2TTTNNN", 10, "for 6 the table goes up with at most 1 and goes down with at least 3"),
        ("mtpi", "2TTTNNN", 20, "goes down with at least 4"),
        ("i3_plus_3", "2NNN", 40, "0.00 is below 0.25 to 0.35"),
        ("i3_plus_3", "2TTNNNN", 20, "0.33 is within"),
        ("i3_plus_3", "2TTN", 10, "one fewer would give 0.33, which is not below 0.25"),
    ],
)
def test_a_sentence_can_be_checked(kind, history, dose, words):
    decision = design(kind).decide(situation(history))
    assert decision.dose == dose and words in decision.reason


@pytest.mark.parametrize(("history", "dose"), [("2T", 20), ("2TT", 10), ("2TNNN", 20), ("2TNNNN", 40)])
def test_i3_plus_3_at_the_edges(history, dose):
    assert design("i3_plus_3", cohort_size=1).decide(situation(history)).dose == dose


@pytest.mark.parametrize(
    ("history", "expected"), [("2:T,N,87", 10), ("2:T,N,89", 20), ("2:N,N,0", 40), ("2:N,90,90", "pending")]
)
def test_tite_keyboard(history, expected):
    assert gist(decide("keyboard", history)) == expected


def test_the_effective_subjects_are_in_the_sentence_and_the_table():
    assert "1 of an effective 2.50 subjects" in decide("keyboard", "2:T,N,50").reason
    row = decision_table(design("keyboard", **WEIGH)).effective_rows[1]
    assert (row.de_escalate_up_to, row.escalate_above) == pytest.approx((2.88, 4.07), abs=0.01)
    moves = [by_every_interval("keyboard", 0.25, 0.35, 1, n) for n in (2.87, 2.89, 4.06, 4.08)]
    assert moves == [-1, 0, 0, 1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": 0.05}, "no room"),
        ({"interval": [0.35, 0.25]}, "lower end first"),
        ({"interval": [0.1, 0.2]}, "holds the target"),
    ],
)
def test_a_bad_interval_is_refused(options, words):
    with pytest.raises(ValidationError, match=words):
        design("mtpi", **options)


@pytest.mark.parametrize(
    ("target", "counts", "decision", "threshold"),
    [
        (0.2, (3, 0, 1), "up", None),
        (0.2, (3, 0, 2), "wait", None),
        (0.2, (3, 1, 2), "down", None),
        (0.2, (3, 2, 1), "bar", None),
        (0.2, (6, 1, 3), "stay", None),
        (0.2, (9, 1, 4), "up_or_stay", 2.15),
        (0.2, (9, 2, 2), "stay_or_down", 1.59),
        (0.3, (6, 1, 3), "up_or_stay", 1.96),
    ],
)
def test_tite_boin_has_the_rows_of_yuan_2018(target, counts, decision, threshold):
    rows = decision_table(design("boin", target=target, max_subjects=9, **WEIGH)).pending_rows
    (row,) = (row for row in rows if (row.subjects, row.ones, row.pending) == counts)
    assert (row.decision, row.follow_up_threshold) == (decision, pytest.approx(threshold, abs=0.005))


@pytest.mark.parametrize("options", [{}, {"two_of_six_goes_down": True, "max_pending_share": 0.7}])
def test_tite_boins_table_is_what_a_trial_does(options):
    doses = {"up": 40, "stay": 20, "down": 10, "bar": 10, "wait": "pending"}
    for row in decision_table(design("boin", max_subjects=6, **WEIGH | options)).pending_rows:
        if row.subjects % 3:
            continue
        cases = [(row.pending / 2, row.decision)]
        if (threshold := row.follow_up_threshold) is not None:
            cases = zip((threshold + 1e-5, threshold - 1e-5), row.decision.split("_or_"), strict=True)
        for followed, word in cases:
            news = ["T"] * row.ones + ["N"] * (row.subjects - row.ones - row.pending)
            news += [str(100 * followed / row.pending) for _ in range(row.pending)]
            assert gist(decide("boin", "2:" + ",".join(news), **options)) == doses[word], row


def test_tite_boins_table_has_a_limit():
    table = decision_table(design("boin", max_subjects=100, **WEIGH))
    assert (table.rows[-1].subjects, table.pending_rows[-1].subjects) == (100, 36)


def test_three_plus_three_has_a_table():
    rows = decision_table(design("three_plus_three")).rows
    assert [(row.escalate_up_to, row.de_escalate_from, row.bar_from) for row in rows[2::3]] == [
        (0, 2, 2),
        (1, 2, 2),
    ]
