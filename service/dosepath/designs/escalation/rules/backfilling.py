"""Backfill (Zhao et al. 2024): which lower dose an arrival gets, and what its outcomes do to the walk."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterator
from typing import Self

import numpy as np
from pydantic import model_validator

from ....inputs.fields import InputError
from ....inputs.options import option
from ...arrays import Flags, Ints
from ...decision import Decision, Details
from ...history import Situation
from ...phrases import counted
from ...protocol import Part
from ..backfill import Backfill
from ..batch import Batch
from ..conduct import with_cohorts
from ..efficacy import responded
from ..elimination import highest_unbarred
from ..rule import TOLERANCE, highest_where, spell_rate
from ..walk import batch_for
from . import backfilling_protocol
from .interval import IntervalDesign


class BackfillingDesign(IntervalDesign):
    backfill: Backfill | None = option(
        "Backfill",
        "While a full cohort is pending, give arrivals the highest lower dose that is safe and at or below "
        "which a response has been seen (BF-BOIN).",
        None,
        only_with={"while_pending": "wait"},
    )

    @model_validator(mode="after")
    def _check_backfill(self) -> Self:
        if self.backfill and self.while_pending != "wait":
            raise InputError(
                f"Use wait, or leave backfill out: backfill is for those who would wait, and "
                f"{self.while_pending} puts them in a cohort.",
                "while_pending",
            )
        if self.backfill and self.backfill.max_per_dose <= self._clearing:
            detail = f"Use more than the {self._clearing} of a cohort, or no dose has room for backfill."
            raise InputError(detail, "backfill", "max_per_dose")
        return self

    @property
    @abstractmethod
    def boundaries(self) -> tuple[float, float]:
        """The highest rate that leads up, and the lowest that leads down."""

    @property
    def backfills(self) -> Backfill | None:
        return self.backfill

    @property
    def _clearing(self) -> int:
        """The subjects that the walk must have given a dose before anyone is backfilled there."""
        return min(self.cohort_size, self.first_cohort_size or self.cohort_size)

    def decide(self, situation: Situation) -> Decision:
        """Only a wait for a full cohort's outcomes gives way to backfill, and never a wait for a person."""
        if self.backfill is None:
            return self.decide_walk(situation)
        situation = with_cohorts(self, situation)
        walk = self.decide_walk(situation)
        if walk.details.wait_reason != "pending" or self.standing_stop(situation):
            return walk
        batch, seen = batch_for(self, situation), responded(situation.history, len(self.doses))
        if not (self._has_time(batch)[0] and batch.current[0]):
            return walk
        obstacles = self._obstacles(batch, seen)
        if ruling := situation.rulings.next:
            above = self.all_levels >= bisect_right(self.doses, ruling.dose)
            obstacles["is above the dose that has been chosen for the next cohort"] = above
        if (level := int(self._highest_open(batch, obstacles)[0])) >= 0:
            return self._allocation(batch, level, walk.details)
        why = "; ".join(
            f"{self.label(level)} {next(words for words, flags in obstacles.items() if flags[level, 0])}"
            for level in range(batch.current[0])
        )
        return walk.noting(f"No dose is open for backfill: {why}.")

    def _allocation(self, batch: Batch, level: int, walk: Details) -> Decision:
        whole = batch.with_expansion()
        reason = (
            f"Backfill at {self.label(level)}, the highest open dose below the pending cohort at "
            f"{self.label(batch.current[0])}: {self.tally(whole.ones[level, 0], whole.known[level, 0])} "
            f"there, a response has been seen at or below it, and it has {batch.allocated[level, 0]} of at "
            f"most {counted(self.full_at)}."
        )
        details = Details(rates=walk.rates, barred_doses=walk.barred_doses)
        return Decision.allocate(self.doses[level], reason, details, purpose="backfill")

    def backfill_levels(self, batch: Batch, seen: Flags) -> Ints:
        """Per trial, the level for an arrival, or −1. `seen` marks the doses that have had a response."""
        return np.where(self._has_time(batch), self._highest_open(batch, self._obstacles(batch, seen)), -1)

    def _has_time(self, batch: Batch) -> Flags:
        """The cohort is full and pending, and one more pending subject is allowed."""
        has_time = self.cohort_ended(batch) & (batch.pending > 0)
        return has_time if self.max_pending is None else has_time & (batch.at_risk() < self.max_pending)

    def _highest_open(self, batch: Batch, obstacles: dict[str, Flags]) -> Ints:
        is_open = self.all_levels < batch.current
        for flags in obstacles.values():
            is_open &= ~flags
        return highest_where(is_open)

    def _obstacles(self, batch: Batch, seen: Flags) -> dict[str, Flags]:
        """What shuts a dose, and where. An expansion's toxicities can shut one, and never open it."""
        too_toxic = self._leads_down(batch)
        if batch.expansion:
            too_toxic |= self._leads_down(batch.with_expansion())
        obstacles = {
            "is barred": self.all_levels > highest_unbarred(self, batch),
            "has not completed a cohort": np.minimum(batch.walked(), batch.known) < self._clearing,
            "is at or above a dose whose outcomes lead down": _at_or_below(too_toxic),
            "has had no response at or below it": ~_at_or_below(seen),
            "is full": batch.allocated >= self.full_at,
        }
        if batch.ceiling is not None:
            obstacles["is closed"] = self.all_levels > batch.ceiling
        if batch.kept is not None:
            obstacles["is above a step down that stands"] = self.all_levels > batch.kept
        return obstacles

    def _leads_down(self, batch: Batch) -> Flags:
        """Per dose, both alone and pooled with the next."""
        fewest = self._table(batch)[1]
        down = batch.ones >= fewest.take(batch.known)
        if down[:-1].any():
            down[:-1] &= batch.ones[:-1] + batch.ones[1:] >= fewest.take(batch.known[:-1] + batch.known[1:])
        return down

    def _table(self, batch: Batch) -> tuple[Ints, Ints]:
        """`thresholds` for every number of outcomes. None leads neither up nor down."""
        most, fewest = self.thresholds(np.arange(batch.subjects + 1))
        return most.astype(np.int16), np.maximum(fewest, 1).astype(np.int16)

    @property
    def full_at(self) -> int:
        assert self.backfill
        return min(self.backfill.max_per_dose, self.max_subjects_per_dose or self.backfill.max_per_dose)

    def pooled_move(self, batch: Batch, own: Ints) -> Ints:
        """The move once backfilled doses have had their say. It is never above the current dose's `own`.

        Each conflicting dose starts a pool, and the lowest answer holds. With the highest one's alone, a
        toxicity that made it conflict would drop worse doses from the pool, and so could raise the dose.
        """
        if batch.backfilled is None:
            return own
        firsts, trials = np.nonzero(self._conflicts(batch, own))
        move = own.copy()
        if len(trials):
            np.minimum.at(move, trials, self._pool(batch, firsts, trials))
        return move

    def _pool(self, batch: Batch, firsts: Ints, trials: Ints) -> Ints:
        """The move in each of these trials, on the outcomes from its level in `firsts` to the current one."""
        current, (escalate, de_escalate) = batch.current[trials], self.boundaries
        pooled = (self.all_levels >= firsts) & (self.all_levels <= current)
        ones, known = ((each[:, trials] * pooled).cumsum(axis=0) for each in (batch.ones, batch.known))
        rates = ones / np.maximum(known, 1)
        level = np.maximum(
            highest_where(pooled & (rates < de_escalate - TOLERANCE)), np.maximum(firsts - 1, 0)
        )
        move: Ints = level - current + (rates[-1] <= escalate + TOLERANCE)
        return move.astype(np.int8)

    def _conflicts(self, batch: Batch, own: Ints) -> Flags:
        """The backfilled doses that say down, or say stay while the current one says up.

        So do those that say stay below one that says down, or a toxicity at the current dose would end
        their conflict and could raise the next.
        """
        assert batch.backfilled is not None
        (most, fewest), is_below = self._table(batch), self.all_levels < batch.current
        highest_down = highest_where(is_below & (batch.ones >= fewest.take(batch.known)))
        is_heard = (
            is_below & (batch.backfilled.subjects > 0) & ((own > 0) | (self.all_levels <= highest_down))
        )
        return is_heard & (batch.ones > most.take(batch.known))

    def explain_pooling(self, batch: Batch, own: Ints) -> str:
        """Why `pooled_move` is below `own`, in a batch of one."""
        firsts, trials = (each[::-1] for each in np.nonzero(self._conflicts(batch, own)))
        first, last = int(firsts[self._pool(batch, firsts, trials).argmin()]), int(batch.current[0])
        ones, known = (int(each[first : last + 1].sum()) for each in (batch.ones, batch.known))
        (escalate, de_escalate), rate = self.boundaries, ones / known
        is_high = rate >= de_escalate - TOLERANCE
        side = (
            f"at least {spell_rate(de_escalate, rate)}" if is_high else f"above {spell_rate(escalate, rate)}"
        )
        return (
            f"{self.tally(batch.ones[first, 0], batch.known[first, 0])} at {self.label(first)}, which was "
            f"backfilled, so the doses from there to {self.label(last)} are pooled: {ones} of {known} is "
            f"{spell_rate(rate, *self.boundaries)}, which is {side}"
        )

    def warnings(self) -> list[str]:
        found = super().warnings()
        if self.backfill and self.max_pending is not None and self.max_pending <= self.cohort_size:
            found.append(
                "Backfilled subjects count towards max_pending, which a pending cohort reaches by itself, so "
                "few will be backfilled."
            )
        return found

    def protocol(self) -> Iterator[Part]:
        yield from super().protocol()
        if self.backfill:
            yield backfilling_protocol.part(self, self._clearing, self.backfill.max_per_dose)


def _at_or_below(flags: Flags) -> Flags:
    """Per dose, whether it holds there or at a lower one. By rows, which beats `accumulate`."""
    found = flags.copy()
    for level in range(1, len(found)):
        found[level] |= found[level - 1]
    return found
