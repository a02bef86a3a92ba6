"""BOIN12 and pooling on clean histories, against the observer's own statement of them."""

from functools import cache
from itertools import product
from random import Random

import pytest

from tests.support.designs import design, with_efficacy

from .observer import published
from .observer.published import Tally

PAIRS = {"N": (0, 0), "T": (1, 0), "E": (0, 1), "B": (1, 1)}
BF_BOIN = [{"target": 0.3}, {"target": 0.25, "one_of_three_stays": True}]


def tallies_of(words, doses):
    found = []
    for level in range(1, doses + 1):
        here = [word for word in words if word.lstrip("+")[0] == str(level)]
        pairs = tuple(PAIRS[letter] for word in here for letter in word.lstrip("+")[1:])
        found.append(Tally(len(pairs), sum(y for y, _ in pairs), any(word[0] == "+" for word in here), pairs))
    return found


def test_the_observer_has_the_known_desirabilities():
    settings, tallies = design("boin12").model_dump(), tallies_of(["1NNN", "2ENT", "3ETT", "2EEN"], 5)
    found = [published.desirability(settings, each) for each in tallies]
    assert found == pytest.approx([0.1134, 0.2862, 0.0800, 0.295, 0.295], abs=5e-5)
    assert published.best_level(settings, tallies, 1, 5) == 1


@pytest.mark.parametrize(
    "options", [{}, {"target": 0.25, "min_efficacy": 0.5, "utilities": {"neither": 30, "both": 50}}]
)
def test_boin12_goes_where_the_observer_does(options):
    chosen, random = design("boin12", max_subjects=60, **options), Random(1)
    for _ in range(25):
        words, level, chances = [], 0, [[random.random() * most for most in (2, 1, 2, 0.5)] for _ in range(4)]
        while level is not None and len(words) < 10:
            words.append(f"{level + 1}{''.join(random.choices('NTEB', chances[level], k=3))}")
            decision = chosen.decide(with_efficacy(chosen, " ".join(words)))
            allowed = 4 - len(decision.details.barred_doses or ())
            level = published.best_level(chosen.model_dump(), tallies_of(words, 4), level, allowed)
            assert decision.dose == (None if level is None else chosen.doses[level]), words


@pytest.mark.parametrize("options", BF_BOIN)
def test_pooling_goes_where_the_observer_does(options):
    chosen, random = design("boin", backfill={}, overdose_control=None, **options), Random(1)
    for _ in range(300):
        current = random.randint(1, 3)
        sizes = [
            (f"{plus}{level + 1}", size)
            for level in range(current)
            for plus, size in (("", 3), ("+", random.randint(0, 5)))
        ]
        words = [
            start + "".join(random.choices("NNT", k=size))
            for start, size in [*sizes, (f"{current + 1}", 3)]
            if size
        ]
        level = published.pooled_level(chosen.model_dump(), tallies_of(words, 4), current)
        assert chosen.decide(with_efficacy(chosen, " ".join(words))).dose == chosen.doses[min(level, 3)], (
            words
        )


@pytest.mark.parametrize("options", BF_BOIN)
def test_by_that_statement_no_toxicity_in_place_of_none_raises_the_dose(options):
    next_level = cache(lambda tallies: published.pooled_level(options, tallies, 3))
    lower = [Tally(n, y, n > 3) for n, most in ((3, 2), (4, 1), (7, 4)) for y in range(most + 1)]
    for tallies in product(lower, lower, lower, [Tally(3, 0), Tally(3, 1)]):
        for level, each in enumerate(tallies):
            worse = (*tallies[:level], each._replace(toxicities=each.toxicities + 1), *tallies[level + 1 :])
            assert next_level(worse) <= next_level(tallies), worse
