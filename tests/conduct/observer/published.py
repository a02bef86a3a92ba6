"""BOIN12 and BOIN with backfill, written again from their published statements, one trial at a time.

Doses are levels here. `tallies` has a `Tally` for each, of known outcomes.
"""

from functools import lru_cache
from math import log
from typing import NamedTuple

from scipy.stats import beta

UP, STAY, DOWN = 1, 0, -1


class Tally(NamedTuple):
    subjects: int = 0
    toxicities: int = 0
    backfilled: bool = False
    pairs: tuple = ()
    """(toxicity, efficacy) of each subject who has both."""


def boundaries(design):
    target = design["target"]
    low, high = design.get("low_rate") or 0.6 * target, design.get("high_rate") or 1.4 * target
    return (
        log((1 - low) / (1 - target)) / log(target * (1 - low) / (low * (1 - target))),
        log((1 - target) / (1 - high)) / log(high * (1 - target) / (target * (1 - high))),
    )


def says(design, *tallies):
    """BOIN's verdict on these doses together."""
    n, y = sum(each.subjects for each in tallies), sum(each.toxicities for each in tallies)
    if n == 0 or ((y, n) == (1, 3) and design.get("one_of_three_stays")):
        return STAY
    if (y, n) == (2, 6) and design.get("two_of_six_goes_down"):
        return DOWN
    up_to, down_from = boundaries(design)
    return UP if y / n <= up_to else DOWN if y / n >= down_from else STAY


def pooled_level(design, tallies, current):
    """Where BOIN goes after a cohort, before elimination and the top of the grid (Zhao et al. 2024).

    The paper pools from the highest dose that conflicts. By that a further toxicity can raise the dose, so
    each that conflicts has its say here, and so has one that says stay below one that says down.
    """
    own = says(design, tallies[current])
    verdicts = [says(design, each) for each in tallies[:current]]
    conflicts = [
        level
        for level, each in enumerate(tallies[:current])
        if each.backfilled
        and each.subjects
        and verdicts[level] != UP
        and (own == UP or DOWN in verdicts[level:])
    ]
    return max(min([current + own, *(_pooled(design, tallies, b, current) for b in conflicts)]), 0)


def _pooled(design, tallies, first, current):
    def rate(last):
        pool = tallies[first : last + 1]
        return sum(each.toxicities for each in pool) / sum(each.subjects for each in pool)

    up_to, down_from = boundaries(design)
    if rate(current) < down_from:
        return current + (rate(current) <= up_to)
    return max((level for level in range(first, current) if rate(level) < down_from), default=first - 1)


def too_toxic_to_backfill(design, tallies, level):
    """A dose at or below it says down, both alone and pooled with the next."""
    return any(
        says(design, tallies[each]) == says(design, *tallies[each : each + 2]) == DOWN
        for each in range(level + 1)
    )


@lru_cache(maxsize=50_000)
def above(successes, subjects, threshold):
    return float(beta.sf(threshold, 1 + successes, 1 + subjects - successes))


def is_futile(design, tally):
    responses, n = sum(efficacy for _, efficacy in tally.pairs), len(tally.pairs)
    return n >= 3 and 1 - above(responses, n, design["min_efficacy"]) > 0.9


def desirability(design, tally):
    utilities, toxic, active = design["utilities"], design["target"], design["min_efficacy"]
    worth = {(0, 1): 100, (0, 0): utilities["neither"], (1, 1): utilities["both"], (1, 0): 0}
    at_limits = sum(
        value * (toxic if y else 1 - toxic) * (active if e else 1 - active) for (y, e), value in worth.items()
    )
    x = sum(worth[pair] for pair in tally.pairs) / 100
    return round(above(x, len(tally.pairs), (1 + at_limits / 100) / 2), 12)


def eliminates(design, tally, is_lowest):
    """Overdose control, on the counts at one dose."""
    control = design.get("overdose_control")
    if not control or tally.subjects < control["min_subjects"]:
        return False
    cutoff = (is_lowest and control.get("lowest_cutoff")) or control["cutoff"]
    return above(tally.toxicities, tally.subjects, design["target"]) > cutoff


def best_level(design, tallies, current, allowed):
    """BOIN12's next level, or None (Lin et al. 2020). The lowest `allowed` are not eliminated or closed."""
    admissible = [level for level in range(allowed) if not is_futile(design, tallies[level])]
    here, verdict = tallies[current], says(design, tallies[current])
    if verdict == DOWN or current >= allowed:
        candidates = [level for level in admissible if level < current][-1:] or [current]
    elif here.subjects >= 9 and current + 1 in admissible and not tallies[current + 1].subjects:
        candidates = [current + 1]
    elif verdict == STAY and here.subjects >= 6:
        candidates = [current - 1, current]
    else:
        candidates = [current - 1, current, current + 1]
    ranked = [(desirability(design, tallies[level]), level) for level in candidates if level in admissible]
    return max(ranked)[1] if ranked else None
