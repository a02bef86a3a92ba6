"""The simulated subjects of a chunk of escalation runs, and the trial that they join."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..designs import History, Situation
from ..designs.arrays import Flags, Floats, Ints
from ..designs.escalation.batch import Batch, Expansion
from ..designs.escalation.conduct import as_approved, with_cohorts
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.walk import batch_for
from ..designs.history import NO_COHORT, roll_of
from .escalation_runs import EscalationStart
from .responses import Responses


@dataclass(frozen=True)
class EscalationSubjects:
    """Each is (subject, trial), in order of enrolment. A history's pending subjects have their rows."""

    tolerances: Floats
    dropouts: Flags | None
    efficacy: Floats | None = None
    """Uniform too, if the truth has efficacy."""
    backfill: "BackfillSubjects | None" = None

    @classmethod
    def draw(
        cls,
        evaluable: int,
        trials: int,
        dropout: float,
        for_outcomes: np.random.Generator,
        for_dropouts: np.random.Generator,
    ) -> Self:
        """As many as it takes for every trial to have so many who are `evaluable`."""
        if not dropout:
            return cls(for_outcomes.random((evaluable, trials)), None)
        blocks, missing = [], np.full(trials, evaluable)
        while (rows := int(missing.max())) > 0:
            blocks.append(for_dropouts.random((rows, trials)) < dropout)
            missing -= rows - blocks[-1].sum(axis=0)
        dropouts = np.vstack(blocks)
        return cls(for_outcomes.random(dropouts.shape), dropouts)


class BackfillSubjects:
    """Each trial's n-th backfilled subject. Drawn as needed, and kept for all designs."""

    def __init__(self, trials: int, dropout: float, generator: np.random.Generator) -> None:
        self._draws, self._dropout, self._generator = np.empty((32, 2, trials)), dropout, generator
        self._drawn = 0

    def take(self, numbers: Ints, trials: Ints) -> tuple[Floats, Floats, Flags]:
        """Their tolerances, their draws for efficacy, and whether they drop out, when they need none."""
        if (count := int(numbers.max()) + 1) > len(self._draws):
            self._draws = np.concatenate([self._draws, np.empty((count, *self._draws.shape[1:]))])
        if count > self._drawn:
            self._generator.random(out=self._draws[self._drawn : count])
            self._drawn = count
        tolerances, second = self._draws[numbers, 0, trials], self._draws[numbers, 1, trials]
        return tolerances, (second - self._dropout) / (1 - self._dropout), second < self._dropout


def start_from(
    design: EscalationDesign,
    situation: Situation,
    rates: Floats,
    subjects: EscalationSubjects,
    responses: Responses | None = None,
) -> EscalationStart:
    """Copies of one trial. An expansion takes nobody more."""
    situation, (rows, trials) = with_cohorts(design, situation), subjects.tolerances.shape
    history, roll = situation.history, roll_of(situation.history)
    one = as_approved(design, situation, batch_for(design, situation, room=rows))
    one.inherited = one.size
    if roll.cohorts and roll.cohorts[-1].closed:
        one.closed_until = one.size
    batch = one.take(np.zeros(trials, int))

    _complete_outsiders(history.only(roll.cohort == NO_COHORT), batch, rates, subjects, responses)
    if responses:
        responses.stated = history.efficacy[roll.cohort != NO_COHORT]

    ruling = situation.rulings.next
    if ruling is None or (decision := design.decide_walk(situation)).dose != ruling.dose:
        return EscalationStart(batch)
    if ruling.for_next_cohort and not decision.new_cohort:
        return EscalationStart(batch)
    if not decision.new_cohort:
        size = ruling.cohort_size or roll.cohorts[-1].size
        batch.places = np.maximum(size - batch.filled, 1)
    return EscalationStart(batch, design.level_of(ruling.dose), decision.new_cohort, ruling.as_proposed)


def _complete_outsiders(
    outside: History, batch: Batch, rates: Floats, subjects: EscalationSubjects, responses: Responses | None
) -> None:
    """What is pending for subjects outside the walk comes at once. It is drawn from the last rows."""
    if batch.expansion:
        batch.expansion = replace(batch.expansion, pending=0, pairs=responses.outside if responses else None)
    if batch.backfilled:
        batch.backfilled.pending.fill(0)
    pending = 0
    for row, (level, outcome) in enumerate(zip(outside.levels.tolist(), outside.outcomes, strict=True)):
        stays, toxic = np.ones(batch.trials, bool), np.full(batch.trials, outcome == 1)
        if np.isnan(outcome):
            pending += 1
            stays = stays if subjects.dropouts is None else ~subjects.dropouts[-pending]
            toxic = stays & (subjects.tolerances[-pending] < rates[level])
            tallies: Batch | Expansion | None = batch.expansion
            if batch.backfilled and outside.backfilled[row]:
                batch.allocated[level] -= ~stays
                batch.backfilled.subjects[level] -= ~stays
                tallies = batch
            assert tallies
            tallies.known[level] += stays
            tallies.ones[level] += toxic
        if responses:
            trials = np.flatnonzero(stays)
            levels, draws = np.full(len(trials), level), responses.draws[-1 - row, trials]
            responses.add(responses.outside, trials, levels, toxic[trials], draws, outside.efficacy[row])
