"""Dose transition pathways: each way the next few cohorts can turn out, and the decision it leads to.

The first branching goes through the trial's own situation, as rulings and corrections bear on it. Once they
are spent, all the later branches go through the rule side by side, as one batch.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np
from pydantic import BaseModel, Field

from ...inputs.fields import InputError
from ..arrays import Flags
from ..decision import Decision
from ..history import Situation, roll_of
from . import supposing
from .batch import Batch
from .conduct import with_cohorts
from .design import EscalationDesign
from .elimination import highest_unbarred, stops_for_overdose
from .expansions import places_left
from .guards import next_step
from .observing import observe
from .pathway_reviews import Reviewer
from .rule import Rule
from .transitions import keep_level
from .turnouts import in_every_order, of_both_outcomes
from .walk import batch_for

MAX_PATHWAYS = 4096
_MOST_WITH_EFFICACY = 28
"""A cohort of so many has more than that by itself."""
_SIDES = {"move": 0.0, "stay": 1.0}
"""The draws that give each side of a coin."""


class Pathway(BaseModel):
    outcomes: list[int] = Field(description="Of the pending subjects, then of the cohort's new subjects.")
    efficacy: list[int] | None = Field(
        None, description="For boin12: of the same subjects.", exclude_if=lambda value: value is None
    )
    coin: str | None = Field(None, description="For a biased coin: move or stay.")
    decision: Decision
    stops_if_toxicities_first: bool = Field(
        False, description="The trial would stop for good if these 1s were reported before these 0s."
    )
    branches: list["Pathway"]


@dataclass
class _Node:
    """A pathway whose decision is put into words only if it is shown."""

    outcomes: tuple[int, ...]
    coin: str | None
    verdict: object
    """Equal for decisions that differ only in their words."""
    decision: Callable[[], Decision]
    stops_early: bool
    branches: list["_Node"] = field(default_factory=list)
    efficacy: tuple[int, ...] = ()


def pathways(
    design: EscalationDesign, situation: Situation, cohorts: int, first: Decision | None = None
) -> Pathway:
    """The tree, from the present decision (`first`, if the trial is paused or closed).

    A branch runs to the next point at which the trial must wait, and its outcomes arrive together. Pending
    ones are part of the first. Every order of outcomes is followed, as a window can tell 0, 1 from 1, 0;
    orders that lead to the same subtree are shown once. A coin is shown both ways, so a live trial's tree
    does not give away its seed. An approval is taken as given, and a wait for review ends its branch.
    Nobody more is backfilled.
    """
    situation = with_cohorts(design, situation)
    decision, first = design.decide_walk(situation), first or design.decide(situation)
    nodes = [] if first.action == "stop" else _branches(design, situation, decision, cohorts, MAX_PATHWAYS)
    return Pathway(outcomes=[], decision=first, branches=[_shown(node) for node in _distinct(nodes)[0]])


def _branches(
    design: EscalationDesign, situation: Situation, decision: Decision, cohorts: int, allowance: int
) -> list[_Node]:
    most = _MOST_WITH_EFFICACY if design.needs_efficacy else allowance.bit_length()
    situation = supposing.cohort_filled(design, situation, decision, most)
    history, unknown = situation.history, supposing.awaited(design, situation)
    if not len(unknown):
        return []
    count, ways = (
        of_both_outcomes(history, unknown) if design.needs_efficacy else in_every_order(len(unknown))
    )
    allowance, nodes = _share(design, allowance, count), []
    said = design.decide_walk(situation).own_dose
    at = (history.levels[unknown] == design.all_levels) & np.isnan(history.outcomes[unknown])
    before = batch_for(design, situation)
    for outcomes, efficacy in ways:
        ones = at @ np.array(outcomes)[:, None]
        early = bool(_stops_early(design, before, ones, at.sum(axis=1, keepdims=True) - ones)[0])
        told = supposing.with_efficacy(situation, unknown, efficacy) if efficacy else situation
        for coin, after, following in _tosses(
            design, supposing.reported(design, told, unknown, outcomes, said)
        ):
            node = _Node(outcomes, coin, _verdict(following), following.model_copy, early, efficacy=efficacy)
            nodes.append(node)
            if cohorts > 1 and _is_ruled(design, after):
                node.branches = _branches(design, after, following, cohorts - 1, allowance)
            elif cohorts > 1 and (onward := supposing.next_subject(design, after, following)):
                batch = batch_for(design, onward, room=allowance.bit_length())
                _grow(Reviewer.of(design, onward), batch, [node], cohorts - 1, allowance)
    return nodes


def _tosses(design: EscalationDesign, situation: Situation) -> list[tuple[str | None, Situation, Decision]]:
    """One, or one for each side of the coin where that matters."""
    tossed = {coin: supposing.tossed(situation, draw) for coin, draw in _sides(design)}
    found = [(coin, each, design.decide_walk(each)) for coin, each in tossed.items()]
    return [*found] if _verdict(found[0][2]) != _verdict(found[-1][2]) else [(None, *found[0][1:])]


def _is_ruled(design: EscalationDesign, situation: Situation) -> bool:
    """Whether anything that a batch does not know of can bear on the next cohort."""
    rulings, ruling = situation.rulings, roll_of(situation.history).cohorts[-1].ruling
    is_past_bar = ruling is not None and ruling.acknowledged_bar is not None
    if design.needs_efficacy or np.isnan(situation.history.outcomes[situation.history.backfilled]).any():
        return True
    tried = {design.level_of(cohort.dose) for cohort in roll_of(situation.history).cohorts}
    has_gaps = not tried.issuperset(range(design.start_level + 1, max(tried)))
    has_places = any(places_left(design, situation).values())
    return bool(
        rulings.next or rulings.stop or is_past_bar or has_gaps or has_places or situation.corrections
    )


def _grow(reviewer: Reviewer, batch: Batch, parents: list[_Node], cohorts: int, allowance: int) -> None:
    """Branch each trial of a batch whose next subject has just been enrolled."""
    design = reviewer.design
    step = next_step(design, batch, partial(np.ones, batch.trials))
    joining = ~(step.opens | step.wait | step.stop)
    if joining.any():
        _share(design, allowance, 2 ** (int(batch.pending.max()) + 1))
        trials = np.flatnonzero(joining)
        fuller = batch.take(trials)
        fuller.enrol(fuller.current, ~joining[trials], design.cohort_size)
        _grow(reviewer, fuller, [parents[trial] for trial in trials], cohorts, allowance)
    if joining.all():
        return
    unknown, ready = int(batch.pending[0]), np.flatnonzero(~joining)
    allowance, orders = _share(design, allowance, 2**unknown), list(product((0, 1), repeat=unknown))
    trials, outcomes = ready.repeat(len(orders)), np.tile(np.array(orders, bool).T, len(ready))
    batch, ones = batch.take(trials), outcomes.sum(axis=0)
    early = _stops_early(design, batch, batch.at_current * ones, batch.at_current * (unknown - ones))
    for row, arriving in enumerate(outcomes, batch.size - unknown):
        observe(batch, row, arriving)
    batch.refollow()
    keep_level(batch, step.take(trials), ones == unknown)

    steps = {
        coin: next_step(design, batch, partial(np.full, batch.trials, draw)) for coin, draw in _sides(design)
    }
    levels = [each.level for each in steps.values()]
    matters = (levels[0] != levels[-1]) & (batch.size < design.max_subjects)
    for side, (coin, step) in enumerate(steps.items()):
        found = reviewer.found(batch, step, unknown)
        doubted = np.logical_or.reduce([flags for cause, flags in found.items() if reviewer.waits_for(cause)])
        halts, shown_level = doubted | step.stop, np.where(step.stop, -1, step.level)
        verdicts = np.array([shown_level, step.highest, doubted & (step.level >= 0)]).T.tolist()
        nodes = {}
        for trial in np.flatnonzero(matters | (side == 0)).tolist():
            decision = partial(reviewer.in_words, batch, step, trial, found)
            nodes[trial] = _Node(
                orders[trial % len(orders)],
                coin if matters[trial] else None,
                tuple(verdicts[trial]),
                decision,
                bool(early[trial]),
            )
            parents[trials[trial]].branches.append(nodes[trial])
        if cohorts > 1 and (going := [trial for trial in nodes if not halts[trial]]):
            onward = batch.take(going)
            onward.enrol(step.level[going], step.opens[going], design.cohort_size)
            _grow(reviewer, onward, [nodes[trial] for trial in going], cohorts - 1, allowance)


def _sides(design: Rule) -> list[tuple[str, float]]:
    return list(_SIDES.items())[: 1 + design.randomised]


def _share(design: Rule, allowance: int, ways: int) -> int:
    """Each branch gets an equal share of the allowance, so the work is bounded whatever the design does."""
    if share := allowance // (ways << design.randomised):
        return share
    detail = f"There are too many pathways: the limit is {MAX_PATHWAYS}. Ask for fewer cohorts."
    raise InputError(detail, "cohorts")


def _stops_early(design: Rule, batch: Batch, ones: np.ndarray, zeros: np.ndarray) -> Flags:
    """Whether the lowest dose would be barred on the way, were the new 1s reported before the new 0s.

    Both are (dose, trial). A model's own stop waits for every outcome, so only the counts can do this.
    """
    lowest = np.arange(len(design.doses))[:, None] == 0
    ones, zeros = ones * lowest, zeros * lowest
    stops, to_come = np.zeros(batch.trials, bool), zeros.sum(axis=0)
    for reported in range(int(to_come.max())):
        sofar = replace(
            batch,
            ones=batch.ones + ones,
            known=batch.known + ones + np.minimum(reported, zeros),
        )
        sofar.pending = np.ones_like(batch.pending)
        stops |= stops_for_overdose(design, sofar, highest_unbarred(design, sofar)) & (reported < to_come)
    return stops


def _verdict(decision: Decision) -> object:
    details = decision.details
    barred = tuple(details.barred_doses or ())
    return decision.action, decision.dose, details.wait_reason, details.proposed_dose, barred


def _distinct(nodes: list[_Node]) -> tuple[list[_Node], object]:
    """The first of each set of nodes that lead the same way, and the shape of them all."""
    found: dict[object, _Node] = {}
    for node in sorted(nodes, key=lambda node: (sum(node.outcomes), node.outcomes)):
        node.branches, below = _distinct(node.branches)
        counts = (node.outcomes, node.efficacy) if node.efficacy else sum(node.outcomes)
        found.setdefault((counts, node.coin, node.verdict, node.stops_early, below), node)
    return list(found.values()), tuple((node.outcomes, shape) for shape, node in found.items())


def _shown(node: _Node) -> Pathway:
    decision = node.decision()
    return Pathway(
        outcomes=list(node.outcomes),
        efficacy=list(node.efficacy) or None,
        coin=node.coin,
        decision=decision,
        stops_if_toxicities_first=node.stops_early and decision.details.stop_reason != "overdose",
        branches=[_shown(branch) for branch in node.branches],
    )
