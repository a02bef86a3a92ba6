"""BOIN12 (Lin et al. 2020): within BOIN's limits on toxicity, go to the dose with the best trade-off."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import betainc, betaincc

from ....inputs.fields import AS_NUMBER, AS_PROPORTION, InnerProportion, Name
from ....inputs.options import Naming, Options, option
from ...arrays import Flags, Floats, Ints
from ...phrases import counted, listed
from ...protocol import Block
from ..batch import NOBODY, Batch
from ..elimination import highest_allowed, highest_unbarred
from ..rule import TOLERANCE, Coin, highest_where, spell_rate
from . import boin12_protocol
from .boin import boundaries_of
from .interval import IntervalDesign

FUTILITY_CUTOFF, FUTILITY_SUBJECTS = 0.9, 3
SETTLED, EXPLORING = 6, 9
"""From so many subjects a rate above λe keeps the dose from going up, and an untried next dose is tried."""

Utility = Annotated[float, Field(ge=0, le=100), AS_NUMBER]


class Utilities(Options):
    """What each pair of outcomes is worth, from 0 for a toxicity alone to 100 for a response alone."""

    neither: Utility = option("Neither outcome", "The utility of no toxicity and no response.", 40)
    both: Utility = option("Both outcomes", "The utility of a toxicity with a response.", 60)

    def total(self, pairs: Floats | Ints) -> Floats:
        """x: the summed utility over 100, of counts or shares whose first axes are (toxicity, efficacy)."""
        return pairs[0, 1] + (self.neither * pairs[0, 0] + self.both * pairs[1, 1]) / 100


class Boin12(IntervalDesign):
    """The utility-based Bayesian optimal interval design, which seeks the best dose and not the highest."""

    kind: Literal["boin12"]
    target: Annotated[float, Field(ge=0.001, le=0.7), AS_PROPORTION] = option(
        "Toxicity limit", "The highest acceptable share of subjects with a toxicity.", 0.35, common=True
    )
    min_efficacy: InnerProportion = option(
        "Lowest acceptable response rate",
        "A dose whose rate is probably below it is futile.",
        0.25,
        common=True,
    )
    utilities: Utilities = option(
        "Utilities",
        "What each pair of outcomes is worth, from 0 for a toxicity alone to 100 for a response alone.",
        default_factory=Utilities,
        common=True,
    )
    while_pending: Literal["wait"] = "wait"
    outcome_name: Name | None = "toxicity"
    outcome_type: Literal["toxicity"] | None = None

    naming: ClassVar = Naming(
        "Utility-based Bayesian optimal interval design (BOIN12)",
        "BOIN12",
        "Weighs efficacy against toxicity, to find the best dose and not the highest that is tolerated.",
    )
    needs_efficacy: ClassVar = True
    chooses_a_dose: ClassVar = True
    only_toxicity: ClassVar = True
    example: ClassVar = IntervalDesign.example | {"target": 0.35, "min_efficacy": 0.25, "cohort_size": 3}

    @cached_property
    def boundaries(self) -> tuple[float, float]:
        return boundaries_of(self.target)

    @cached_property
    def benchmark(self) -> float:
        """Halfway between 1 and the mean utility, over 100, of a dose that is just at both limits."""
        shares = np.outer([1 - self.target, self.target], [1 - self.min_efficacy, self.min_efficacy])
        return (1 + float(self.utilities.total(shares))) / 2

    def thresholds(self, subjects: Ints) -> tuple[Floats, Floats]:
        """No count of toxicities leads up by itself."""
        return np.full(subjects.shape, -1.0), np.ceil(subjects * (self.boundaries[1] - TOLERANCE))

    def desirabilities(self, pairs: Ints) -> Floats:
        """P(Beta(1 + x, 1 + n − x) > benchmark), to 12 digits, once for each distinct set of counts."""
        cells = pairs.reshape(4, -1)
        _, first, places = np.unique(2 ** np.arange(0, 60, 15) @ cells, True, True)
        distinct = cells[:, first].reshape(2, 2, -1)
        x, n = self.utilities.total(distinct), distinct.sum(axis=(0, 1))
        return betaincc(1 + x, 1 + n - x, self.benchmark).round(12).take(places).reshape(pairs.shape[2:])

    def futile(self, batch: Batch) -> Flags:
        pairs = batch.pairs
        responses = pairs[0, 1] + pairs[1, 1]
        subjects = responses + pairs[0, 0] + pairs[1, 0]
        return responses < _sufficient_responses(self.min_efficacy, int(subjects.max())).take(subjects)

    def cohort_ended(self, batch: Batch) -> Flags:
        """A bar or a closure ends it too, as the dose to go down to depends on its outcomes."""
        ended = super().cohort_ended(batch)
        if batch.sized or ended.all():
            return ended
        return ended | (batch.current > highest_allowed(self, batch))

    def move(self, batch: Batch, coin: Coin) -> Ints:
        candidates = self._candidates(batch)
        choosing = candidates & (candidates.sum(axis=0, dtype=np.int8) > 1)
        scores = np.where(candidates, 0.0, -1.0)
        scores[choosing] = self.desirabilities(batch.pairs[:, :, choosing])
        level = highest_where(candidates & (scores == scores.max(axis=0)))
        return np.where(level == NOBODY, np.int8(0), level - batch.current)

    def inadmissible(self, batch: Batch) -> Flags:
        return np.logical_not(self._candidates(batch).any(axis=0))

    def _lines(self, batch: Batch) -> tuple[Flags, Flags, Flags, Flags]:
        """The admissible doses, and where each of the first three lines of the rule holds."""
        batch = replace(batch, expansion=None) if batch.expansion else batch  # the guards see to those
        highest, n, y = highest_allowed(self, batch), batch.here(batch.known), batch.here(batch.ones)
        admissible = (self.all_levels <= highest) & ~self.futile(batch)
        retreats = ((n > 0) & (y >= self.thresholds(n)[1])) | (batch.current > highest)
        is_next = self.all_levels == batch.current + 1
        explores = ~retreats & (n >= EXPLORING) & (is_next & admissible & (batch.known == 0)).any(axis=0)
        return admissible, retreats, explores, (n >= SETTLED) & (y > n * (self.boundaries[0] + TOLERANCE))

    def _candidates(self, batch: Batch) -> Flags:
        admissible, retreats, explores, is_settled = self._lines(batch)
        below = highest_where(admissible & (self.all_levels < batch.current))
        refuge = np.where(below == NOBODY, batch.current, below)
        lowest = np.where(retreats, refuge, np.where(explores, batch.current + 1, batch.current - 1))
        highest = np.where(retreats, refuge, batch.current + (explores | ~is_settled))
        return admissible & (self.all_levels >= lowest) & (self.all_levels <= highest)

    def explain(self, batch: Batch, move: int) -> str:
        """The rule pools a dose's cohorts, so it can go up after a bad one. That must not pass unseen."""
        why = self._why(batch, move)
        if move <= 0:
            return why
        known, ones = self.latest_cohort(batch)
        if ones[0] < max(self.thresholds(known)[1][0], 1):
            return why
        return f"{why}. Take care: in the latest cohort alone, {self.tally(ones[0], known[0])}"

    def _why(self, batch: Batch, move: int) -> str:
        _, retreats, explores, is_settled = (each[0] for each in self._lines(batch))
        current = int(batch.current[0])
        if retreats:
            way = "this is the highest admissible dose below it" if move else "no lower dose is admissible"
            return f"{self._why_retreat(batch)}, and {way}"
        if explores:
            why = self._beside(batch, "below", self.boundaries[1])
            return f"{why}, and after {EXPLORING} subjects at a dose the next is tried, if it is admissible"
        why = self._why_settled(batch) if is_settled else self.tally_here(batch)
        pairs, levels = batch.pairs, np.flatnonzero(self._candidates(batch)).tolist()
        why += f"{'; there' if is_settled else ' and'} {pairs[:, 1, current].sum()} had a response"
        if len(levels) == 1:
            return f"{why}, and it is the only admissible dose that may come next"
        scores = self.desirabilities(pairs)[levels, 0].tolist()
        each = listed(
            f"{spell_rate(score, *scores)} at {self.label(at)}"
            for at, score in zip(levels, scores, strict=True)
        )
        tie = ", and a tie takes the higher dose" if scores.count(max(scores)) > 1 else ""
        return (
            f"{why}, and of the admissible doses that may come next this is the most desirable: {each}{tie}"
        )

    def _why_retreat(self, batch: Batch) -> str:
        if batch.current[0] > highest_allowed(self, batch)[0]:
            return f"{self.label(batch.current[0])} is {self._fault(batch, int(batch.current[0]))}"
        return self._beside(batch, "at least", self.boundaries[1])

    def _why_settled(self, batch: Batch) -> str:
        return f"{self._beside(batch, 'above', self.boundaries[0])}, so the dose may not go up"

    def _beside(self, batch: Batch, side: str, boundary: float) -> str:
        rate = batch.here(batch.ones)[0] / batch.here(batch.known)[0]
        return (
            f"{self.tally_here(batch)}, {spell_rate(rate, boundary)} is {side} {spell_rate(boundary, rate)}"
        )

    def _fault(self, batch: Batch, level: int) -> str:
        """Why a dose is not admissible."""
        if level > highest_allowed(self, batch)[0]:
            return "barred as too toxic" if level > highest_unbarred(self, batch)[0] else "closed"
        pairs = batch.pairs[:, :, level]
        return f"futile, with {counted(pairs[:, 1].sum(), 'response')} in {counted(pairs.sum())}"

    def explain_inadmissible(self, batch: Batch) -> str:
        _, retreats, _, is_settled = (each[0] for each in self._lines(batch))
        current = int(batch.current[0])
        last = min(current + (not retreats and not is_settled), len(self.doses) - 1)
        levels = range(0 if retreats else max(current - 1, 0), last + 1)
        faults = [f"{self.label(level)} is {self._fault(batch, level)}" for level in levels]
        if current <= highest_allowed(self, batch)[0] and (retreats or is_settled):
            faults.insert(0, self._why_retreat(batch) if retreats else self._why_settled(batch))
        return "; ".join(faults)

    def more_details(self, batch: Batch, highest: int) -> dict[str, Any]:
        return {
            "desirabilities": self.desirabilities(batch.pairs)[:, 0].tolist(),
            "futile_doses": [self.doses[level] for level in np.flatnonzero(self.futile(batch))],
        }

    def utilities_of(self, batch: Batch) -> Floats:
        """100(1 + x) / (2 + n), and NaN where nobody has both outcomes."""
        subjects = batch.pairs.sum(axis=(0, 1), dtype=np.int16)
        return np.where(subjects > 0, 100 * (1 + self.utilities.total(batch.pairs)) / (2 + subjects), np.nan)

    def preferred(self, batch: Batch, eligible: Flags, closest: Ints) -> Ints:
        allowed = eligible & (self.all_levels <= closest) & ~self.futile(batch)
        utilities = np.where(allowed, self.utilities_of(batch), np.nan)
        best = utilities >= np.fmax.reduce(utilities, axis=0) - TOLERANCE
        return np.where(best.any(axis=0), best.argmax(axis=0), NOBODY).astype(np.int8)

    def protocol_aim(self) -> str:
        return boin12_protocol.aim(self)

    def protocol_rule(self) -> Iterator[Block]:
        return boin12_protocol.rule(
            self,
            futility_subjects=FUTILITY_SUBJECTS,
            futility_cutoff=FUTILITY_CUTOFF,
            settled=SETTLED,
            exploring=EXPLORING,
        )

    def protocol_selection(self) -> Iterator[Block]:
        return boin12_protocol.selection(self)

    def protocol_ends(self) -> list[str]:
        return ["no candidate for the next cohort is admissible"]


@lru_cache(maxsize=256)
def _sufficient_responses(min_efficacy: float, most_subjects: int) -> Ints:
    """For n = 0, 1, …: the fewest responses with which a dose is not futile."""
    fewest, responses = np.zeros(most_subjects + 1, np.int16), 0
    for n in range(FUTILITY_SUBJECTS, most_subjects + 1):
        while responses <= n and betainc(1 + responses, 1 + n - responses, min_efficacy) > FUTILITY_CUTOFF:
            responses += 1
        fewest[n] = responses
    return fewest
