"""One trial's situation as the batch of one that the guarded rule runs on."""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from ..history import NO_COHORT, History, Situation, roll_of
from .batch import Batch
from .cohorts import before_cohort, walk_of
from .elimination import highest_unbarred
from .guards import next_step
from .rule import Coin, Rule


def batch_for(design: Rule, situation: Situation, *, room: int = 0) -> Batch:
    history, rulings = situation.history, situation.rulings
    batch = walk_of(design, history, room=room)
    ceilings = [level - 1 for level in situation.closed]
    if batch.expansion:
        # A bar that owes something to an expansion binds the walk unasked once a person has seen it.
        barred = int(highest_unbarred(design, batch)[0]) + 1
        unseen = (history.outcomes == 1) & (roll_of(history).changed_at > rulings.seen_until)
        unseen &= roll_of(history).cohort == NO_COHORT if design.bars_by_model else history.levels == barred
        if barred < len(design.doses) and not unseen.any():
            ceilings.append(barred - 1)
    batch.ceiling = min(ceilings, default=None)
    return cap_at(design, batch, rulings.kept.dose if rulings.kept else None)


def cap_at(design: Rule, batch: Batch, dose: float | None) -> Batch:
    """A batch of one whose next subject gets no more than the dose, which an amendment may have dropped."""
    if dose is None:
        return batch
    level = np.array([max(bisect_right(design.doses, dose) - 1, 0)], np.int8)
    return replace(batch, kept=level if batch.kept is None else np.minimum(batch.kept, level))


def next_coin(situation: Situation) -> str:
    """The label of its draw."""
    return f"coin {roll_of(situation.history).walked + 1}"


def coin_for(situation: Situation) -> Coin:
    return lambda: np.array([situation.draw(next_coin(situation))])


def opening_level(design: Rule, situation: Situation, history: History, index: int) -> int:
    """The level at which the design would open the cohort `index` on this history; −1 if at none."""
    earlier = before_cohort(history, index)
    batch = walk_of(design, earlier)
    if design.needs_efficacy:  # a closed dose that is more desirable would hide a lower choice among the rest
        batch.ceiling = min((level - 1 for level in situation.closed), default=None)
    step = next_step(design, batch, coin_for(replace(situation, history=earlier)))
    if step.stops.get("no_admissible_dose", [False])[0]:
        return -1
    is_too_early = design.weighs and batch.started and step.wait[0]  # a wait clears no higher dose
    return int(min(step.level[0], batch.current[0]) if is_too_early else step.level[0])


def opening_on_earlier(design: Rule, situation: Situation, history: History, index: int) -> int:
    """As `opening_level`, for a cohort that others have followed: on those enrolled before it alone."""
    roll = roll_of(history)
    return opening_level(
        design, situation, history.only(roll.enrolled_at < roll.cohorts[index].opened_at), index
    )
