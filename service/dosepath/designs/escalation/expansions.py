"""Places outside the walk, at doses that it has already cleared."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..arrays import Flags, Ints
from ..decision import Decision, Details
from ..history import NO_COHORT, History, Situation, roll_of
from ..phrases import counted
from .batch import Batch
from .cohorts import members_of, walk_of
from .concerns.counts import above_target, move_from
from .rule import Rule

_WITHOUT_DOSE = ("overdose", "doses_closed", "no_admissible_dose")


def places_left(design: Rule, situation: Situation) -> dict[int, int]:
    """By level. A subject who does not count, or was given another dose, is replaced."""
    history = situation.history
    members = members_of(history, NO_COHORT) & ~history.backfilled
    taken = np.bincount(history.levels[members], minlength=len(design.doses))
    places = {design.level_of(dose): places for dose, places in sorted(situation.rulings.expansions.items())}
    return {level: max(total - int(taken[level]), 0) for level, total in places.items()}


def suspensions(design: Rule, situation: Situation) -> dict[float, str]:
    """The expansions that the trial has overtaken since they were last set, with why."""
    rulings = situation.rulings
    found = dict(rulings.suspended)
    for dose, places in rulings.expansions.items() if design.counts_toxicities else ():
        since = rulings.expanded_at.get(dose, 0)
        if places and dose not in found:
            why = _stepped_down(design, situation, dose, since) or _leads_down(design, situation, dose, since)
            found |= {dose: why} if why else {}
    return found


def _stepped_down(design: Rule, situation: Situation, dose: float, since: int) -> str | None:
    chosen = [(each.opened_at, each.dose) for each in roll_of(situation.history).cohorts]
    if ruling := situation.rulings.next:
        chosen.append((ruling.at, ruling.dose))
    lower = [to for (_, was), (at, to) in pairwise(chosen) if at > since and to < min(was, dose)]
    return f"the trial has stepped down to {design.spell_dose(min(lower))}" if lower else None


def _leads_down(design: Rule, situation: Situation, dose: float, since: int) -> str | None:
    """At this dose or one below. Whoever set the expansion has seen what the rule said then."""
    history, levels = situation.history, np.arange(design.level_of(dose) + 1)
    is_new = (history.outcomes == 1) & (roll_of(history).changed_at > since)
    if not is_new.any():
        return None
    late = np.bincount(history.levels[is_new], minlength=len(design.doses))[levels]

    def says_down(history: History, late: Ints) -> Flags:
        batch = replace(walk_of(design, history).with_expansion(), follow_up=None)
        batch.zeros_since_one = Batch.of_one(history, doses=len(design.doses)).zeros_since_one
        down = (move_from(design, batch.take(levels * 0), levels, late) < 0) & (batch.known[levels, 0] > 0)
        down[0] |= design.chooses_a_dose and above_target(design, batch)[0, 0]
        return down

    down = says_down(history, late) & ((late > 0) | ~says_down(history.known_at(since), late * 0))
    return (
        f"the outcomes at {design.label(int(down.argmax()))} have called for a step down"
        if down.any()
        else None
    )


def why_not_expanded(design: Rule, situation: Situation, details: Details, level: int) -> str | None:
    """What keeps an expansion from a dose, if anything does."""
    if design.doses[level] in (details.barred_doses or ()):
        return "is barred as too toxic"
    if level in design.unavailable(situation.closed):
        return "is closed"
    return None if _has_completed_cohort(design, situation, level) else "has not completed a cohort"


def _has_completed_cohort(design: Rule, situation: Situation, level: int) -> bool:
    history, roll = situation.history, roll_of(situation.history)
    for index, cohort in enumerate(roll.cohorts):
        if cohort.dose == design.doses[level] and not cohort.cut_short:
            outcomes = history.outcomes[members_of(history, index)]
            ended = index + 1 < len(roll.cohorts) or cohort.closed or len(outcomes) >= cohort.size
            if ended and len(outcomes) and not np.isnan(outcomes).any():
                return True
    return False


def next_place(design: Rule, situation: Situation, walk: Decision) -> Decision:
    """The next expansion subject's dose, drawn in proportion to the places left.

    `walk` is the decision for the walk. Its waits for outcomes and approvals do not hold an expansion up.
    """
    if walk.details.wait_reason == "review" or walk.details.stop_reason in _WITHOUT_DOSE:
        return walk
    if design.doses[0] in (walk.details.barred_doses or ()) and walk.action == "wait":
        return walk  # a model allows no dose, and waits for outcomes
    details = Details(barred_doses=walk.details.barred_doses)
    left = {level: places for level, places in places_left(design, situation).items() if places}
    obstacles = {level: why_not_expanded(design, situation, details, level) for level in left}
    for dose, why in suspensions(design, situation).items():
        if (level := design.level_of(dose)) in left:
            obstacles[level] = obstacles[level] or f"is suspended until it is set again, since {why}"
    places = [level for level, count in left.items() if not obstacles[level] for _ in range(count)]
    if not places:
        why = "; ".join(f"{design.label(level)} {obstacle}" for level, obstacle in obstacles.items())
        why = f"the expansion cannot go on, as {why}" if why else "no expansion has a place left"
        return Decision.stop("no_expansion_place", f"{why}. A statistician sets expansions", details)
    level = places[
        int(situation.draw(f"expansion {roll_of(situation.history).allocations + 1}") * len(places))
    ]
    doses = len(set(places))
    how = f"drawn at random from {len(places)} places left at {doses} doses"
    how = how if doses > 1 else f"which has {counted(len(places), 'place')} left"
    return Decision.allocate(design.doses[level], f"Expansion at {design.label(level)}, {how}.", details)
