"""Cohorts as stated things: those of a calculation's history, and what the batch is told of the latest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...inputs.fields import InputError, quote
from ...inputs.outcomes import is_missing, parse_efficacy
from ..arrays import Flags
from ..history import NO_COHORT, History, Observation, Roll, roll_of
from ..rulings import Cohort
from ..seating import count_off, seat
from .batch import NOBODY, Backfilled, Batch, Efficacy, Expansion
from .efficacy import pairs_of
from .options import EscalationOptions
from .rule import Rule


def with_roll(design: EscalationOptions, history: History, stated: Sequence[Observation] = ()) -> History:
    """A history as a calculation gives it: each cohort counts as ruled at its stated dose."""
    if history.roll:
        return history
    labels = [each.cohort for each in stated]
    size, allocated = len(history), history.levels.copy()
    if size and history.allocated_level is not None:
        allocated[-1] = history.allocated_level
    if history.latest_cohort:
        labels = [None] * (size - history.latest_cohort) + ["latest"] * history.latest_cohort
    cohorts: list[Cohort] = []
    used: dict[str, int] = {}
    indices, members, walked = [], 0, 0
    for row, (level, label) in enumerate(zip(allocated.tolist(), labels or [None] * size, strict=True)):
        if stated and stated[row].purpose:
            indices.append(NO_COHORT)
            continue
        own = Cohort(design.doses[level], design.size_of_cohort(walked), 2 * row + 1, walked + 1, label=label)
        try:
            new = count_off(design, cohorts, members, own)
            if new and label is not None and used.setdefault(label, row) != row:
                raise InputError(
                    f"The cohort {quote(label)} began at entry {used[label]}. A cohort has one dose and its "
                    "subjects stand together, so give each its own label."
                )
        except InputError as error:
            raise error.under("history", row, "cohort") from None
        seat(cohorts, members, new)
        members, walked = 1 if new else members + 1, walked + 1
        indices.append(len(cohorts) - 1)
    follow_up = np.array([each.follow_up_days or 0 for each in stated], float) if stated else np.zeros(size)
    enrolled = 2 * np.arange(size) + 1
    reported = np.where(np.isnan(history.outcomes), 0, enrolled + 1)
    roll = Roll(
        cohorts,
        np.array(indices, int),
        allocated,
        enrolled,
        reported,
        reported,
        follow_up,
        2 * size,
        size,
        walked,
        efficacy=np.array([_efficacy(row, each) for row, each in enumerate(stated)]) if stated else None,
        backfilled=np.array([each.purpose == "backfill" for each in stated]) if stated else None,
    )
    return History(history.levels, history.outcomes, roll=roll)


def _efficacy(row: int, observation: Observation) -> float:
    try:
        return np.nan if is_missing(observation.efficacy) else parse_efficacy(observation.efficacy)
    except InputError as error:
        raise error.under("history", row, "efficacy") from None


def members_of(history: History, index: int) -> Flags:
    """A subject who was given another dose counts at that dose, and is no member of their cohort."""
    roll = roll_of(history)
    return (roll.cohort == index) & (roll.allocated == history.levels)


def walk_of(design: Rule, history: History, *, room: int = 0) -> Batch:
    """The batch of one that the rule sees. Expansions are kept apart in it."""
    doses, on_walk = len(design.doses), roll_of(history).cohort != NO_COHORT
    walk = history.only(on_walk)
    roll, batch = roll_of(walk), Batch.of_one(walk, doses=doses, room=room)
    if design.needs_efficacy:
        batch.efficacy = Efficacy(pairs_of(walk, doses), np.isnan(walk.efficacy).sum(keepdims=True))
    if walk is not history:
        _add_outsiders(design, batch, history.only(~on_walk))
    holds = design.while_pending == "hold"
    batch.watchful, batch.late_ones = np.zeros(1, bool) if holds else None, np.zeros(1, np.int16)
    if design.weighs:
        batch.stepped_down_at = np.array([_step_down(roll)], np.int16)
    if design.assessment_days:
        shares = np.zeros(batch.levels.shape)
        shares[: len(walk), 0] = roll.follow_up / design.assessment_days
        batch.follow(shares, weighs=design.weighs)
    if design.counts_toxicities:
        batch.is_past_titration = roll.has_uncounted_one or bool((history.outcomes[~on_walk] == 1).any())
    if not roll.cohorts:
        return batch

    index, cohort = len(roll.cohorts) - 1, roll.cohorts[-1]
    level = design.level_of(cohort.dose)
    batch.move_to(np.array([level], np.int8))
    batch.aside = frozenset(np.flatnonzero(roll.allocated != walk.levels).tolist())
    batch.opened[0] = opened = int(roll.cohort.searchsorted(index))
    batch.filled[0] = filled = int(members_of(walk, index).sum())
    batch.places[0] = 0 if cohort.closed else max(cohort.size - filled, 0)
    batch.ruled = cohort.ruling is not None and not cohort.ruling.as_proposed
    batch.sized = cohort.ruling is not None and cohort.ruling.cohort_size is not None
    if batch.watchful is not None:
        batch.watchful[0] = index > 0 and roll.cohorts[-2].dose >= cohort.dose and not batch.ruled
    late = (roll.reported_at[:opened] > cohort.opened_at) & (walk.levels[:opened] == level)
    batch.late_ones[0] = 0 if design.weighs else (walk.outcomes[:opened][late] == 1).sum()
    return batch


def _step_down(roll: Roll) -> int:
    """The first row since the cohorts' dose last changed, if that was downward."""
    for index in reversed(range(1, len(roll.cohorts))):
        if (change := roll.cohorts[index].dose - roll.cohorts[index - 1].dose) != 0:
            return int(roll.cohort.searchsorted(index)) if change < 0 else NOBODY
    return NOBODY


def _add_outsiders(design: Rule, batch: Batch, outside: History) -> None:
    """Backfilled subjects count in full, but only as an expansion's do if the design does not backfill."""
    doses = len(design.doses)
    if design.backfills and outside.backfilled.any():
        backfill = Batch.of_one(outside.only(outside.backfilled), doses=doses)
        batch.backfilled = Backfilled(backfill.allocated, backfill.pending)
        batch.allocated += backfill.allocated
        batch.known += backfill.known
        batch.ones += backfill.ones
        batch.extra, outside = backfill.size, outside.only(~outside.backfilled)
    if len(outside):
        expansion = Batch.of_one(outside, doses=doses)
        pairs = pairs_of(outside, doses) if design.needs_efficacy else None
        levels = outside.levels[outside.backfilled]
        backfilled = np.bincount(levels, minlength=doses)[:, None] if len(levels) else None
        counts = expansion.known, expansion.ones, expansion.size, int(expansion.pending[0])
        batch.expansion = Expansion(*counts, pairs, backfilled)


def before_cohort(history: History, index: int) -> History:
    """What the cohort `index` would be opened on today: everyone but its own members.

    The cohort before it is taken as ended. The index may be that of the cohort to come.
    """
    own = members_of(history, index) | ((roll_of(history).cohort == index) & np.isnan(history.outcomes))
    history = history.only(~own)
    roll = roll_of(history)
    cohorts = [*roll.cohorts[: index - 1], replace(roll.cohorts[index - 1], closed=True)] if index else []
    place = roll.cohorts[index].place if index < len(roll.cohorts) else roll.walked + 1
    return replace(history, roll=replace(roll, cohorts=cohorts, walked=place - 1))
