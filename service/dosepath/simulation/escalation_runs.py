"""A batch of escalation trials, from the first subject to the last outcome."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..designs.arrays import Flags, Floats, Ints
from ..designs.decision import StopReason
from ..designs.escalation import observing
from ..designs.escalation.batch import UNLIMITED, Batch, Efficacy
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.elimination import highest_unbarred, stops_for_overdose
from ..designs.escalation.guards import next_step
from ..designs.escalation.rule import Coin
from ..designs.escalation.transitions import keep_level
from .responses import Responses


@dataclass(frozen=True)
class EscalationRuns:
    batch: Batch
    stops: dict[StopReason, Flags]


@dataclass(frozen=True)
class EscalationStart:
    """Trials that are under way. The batch has room for every subject to come, and the runs use it up."""

    batch: Batch
    ruled_level: int | None = None
    """What a person has chosen for the next subject."""
    new_cohort: int | None = None
    """The size of the cohort that this ruling opens, if it opens one."""
    as_proposed: bool = False


def run_escalation(
    design: EscalationDesign,
    rates: Floats,
    tolerances: Floats,
    coin: Coin,
    *,
    outcome_lag: int = 0,
    dropouts: Flags | None = None,
    responses: Responses | None = None,
    start: EscalationStart | None = None,
    checkpoints: Collection[int] = (),
    at_checkpoint: Callable[[int, Batch], object] = lambda size, batch: None,
) -> EscalationRuns:
    """`tolerances` is (subject, trial), uniform: a subject has outcome 1 if it is below their dose's rate.

    A cohort's outcomes arrive together, `outcome_lag` subjects after its last. A trial that has to wait
    gets all its pending outcomes, so the lag changes only a design that holds the dose meanwhile.
    Whatever waits for a person is approved as the design proposes.
    `at_checkpoint` is shown the first so many subjects, dropouts included, with all their outcomes.

    `dropouts` is (subject, trial), with rows enough for each trial to reach `max_subjects` without them. A
    dropout is found to be not evaluable when their outcome would have come. Efficacy comes with it.
    """
    trials, holds = tolerances.shape[1], design.while_pending == "hold"
    rows = design.max_subjects if dropouts is None else len(dropouts)
    batch = start.batch if start else Batch.empty(doses=len(rates), capacity=rows, trials=trials, holds=holds)
    first, rows = batch.size, max(rows, batch.size)
    outcomes = np.empty((rows, trials), bool)
    outcomes[:first] = tolerances[:first] < rates.take(batch.levels[:first].astype(np.intp))
    if responses and design.needs_efficacy:
        batch.efficacy = Efficacy(responses.pairs)
    if responses:
        for row in range(first):
            responses.enrol(batch, row, outcomes[row])
    lag = outcome_lag if holds else 0
    going = np.ones(trials, bool)
    stops: dict[StopReason, Flags] = {}
    # By the subjects enrolled so far. Those of a history's earlier cohorts fall due one by one.
    in_ended_cohorts: list[Ints] = [np.minimum(batch.opened[:1], size) for size in range(first)]
    arrived = 0
    if start and start.ruled_level is None:  # no later outcome undoes this stop
        stops["overdose"] = stops_for_overdose(design, batch, highest_unbarred(design, batch))
        going &= ~stops["overdose"]

    def observe(target: Batch, until: int, where: Flags | None = None, due: Ints | None = None) -> Batch:
        pending = target.pending.copy() if arrived < first else None
        for subject in range(arrived, until):
            where = where if due is None else subject < due
            if dropouts is not None:
                observing.drop(
                    target, subject, dropouts[subject] if where is None else dropouts[subject] & where
                )
            observing.observe(target, subject, outcomes[subject], where)
        if pending is not None and (target.pending != pending).any():
            observing.recount_zeros(target)
        return target

    for size in range(first, rows + 1):
        has_places = batch.places > 0
        in_ended_cohorts.append(
            np.where(has_places, batch.opened, np.int16(size)) if has_places.any() else np.array([size])
        )
        if start and start.ruled_level is not None and size == first:
            if size in checkpoints:
                at_checkpoint(size, observe(deepcopy(batch), size))
            levels, opens = np.full(trials, start.ruled_level, np.int8), going & bool(start.new_cohort)
            batch.enrol(levels, opens, start.new_cohort or 1)
            batch.ruled, outcomes[size] = not start.as_proposed, tolerances[size] < rates[start.ruled_level]
            if responses:
                responses.enrol(batch, size, outcomes[size])
            continue
        due = in_ended_cohorts[max(size - lag, 0)]
        toss = cache(coin) if holds else coin  # a held trial is asked twice about one subject
        with _keeping_its_word(design, batch, toss) if holds and due.max() > arrived else nullcontext():
            observe(batch, int(due.max()), due=due if len(due) > 1 else None)
        arrived = max(arrived, int(due.min()))
        if size in checkpoints:
            at_checkpoint(size, observe(deepcopy(batch), size) if arrived < size else batch)
        step = next_step(design, batch, toss)
        waiting = step.wait & going
        if (full := step.stops.get("max_subjects")) is not None:  # it goes on if one who is pending drops out
            waiting = waiting & ~full if dropouts is None else waiting | (full & going & (batch.pending > 0))
        if waiting.any():
            if batch.kept is not None:  # only a step down outlasts the next report
                batch.kept[waiting & (batch.kept >= batch.current)] = UNLIMITED
            step = next_step(design, observe(batch, size, waiting), toss)
        for reason, stopping in step.stops.items():
            if stopping.any():
                stops[reason] = stops.get(reason, False) | (stopping & going)
                going &= ~stopping
        if not going.any():
            break
        batch.enrol((step.level + 1) * going.view(np.int8) - 1, step.opens, design.size_of_cohort(size))
        np.less(tolerances[size], rates.take(batch.current.astype(np.intp), mode="clip"), out=outcomes[size])
        if responses:
            responses.enrol(batch, size, outcomes[size])
    # The last outcomes may yet bar the lowest dose, and that reason comes first, as it does live.
    overdose = stops.get("overdose", False) | (highest_unbarred(design, observe(batch, batch.size)) < 0)
    stops = {reason: stopped & ~overdose for reason, stopped in stops.items()} | {"overdose": overdose}
    for size in checkpoints:
        if size > batch.size:
            at_checkpoint(size, batch)
    return EscalationRuns(batch, stops)


@contextmanager
def _keeping_its_word(design: EscalationDesign, batch: Batch, coin: Coin) -> Iterator[None]:
    """Around the arrival of outcomes at a trial that had a dose to give without them."""
    before, known, ones = next_step(design, batch, coin), batch.known.sum(axis=0), batch.ones.sum(axis=0)
    yield
    known, ones = batch.known.sum(axis=0) - known, batch.ones.sum(axis=0) - ones
    keep_level(batch, before, (known > 0) & (ones == known))
