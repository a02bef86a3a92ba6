"""A trial's situation as it would be after more subjects and outcomes, for its pathways."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..decision import Decision
from ..history import NO_COHORT, History, Situation, roll_of
from ..rulings import Cohort, Kept, Ruling
from ..seating import seat
from .cohorts import members_of
from .design import EscalationDesign
from .keeping import kept_after
from .walk import next_coin


def awaited(design: EscalationDesign, situation: Situation) -> Ints:
    """The rows of the walk's subjects who lack an outcome that it needs. Those outside it stay pending."""
    history = situation.history
    lacking = np.isnan(history.outcomes + history.efficacy if design.needs_efficacy else history.outcomes)
    return np.flatnonzero(lacking & (roll_of(history).cohort != NO_COHORT))


def cohort_filled(design: EscalationDesign, situation: Situation, decision: Decision, most: int) -> Situation:
    """With pending subjects in the places that can be given before an outcome is needed, or `most` of them.

    If a cohort is full and pending, its outcomes come first, even where the dose could be held.
    """
    cohorts, history = roll_of(situation.history).cohorts, situation.history
    is_full = bool(cohorts) and members_of(history, len(cohorts) - 1).sum() >= cohorts[-1].size
    if len(awaited(design, situation)) and (is_full or (cohorts and cohorts[-1].closed)):
        return situation
    for place in range(most):
        if place and (decision.dose is None or decision.new_cohort):
            break
        if (onward := next_subject(design, situation, decision)) is None:
            break
        situation, decision = onward, design.decide_walk(onward)
    return situation


def next_subject(design: EscalationDesign, situation: Situation, decision: Decision) -> Situation | None:
    """With the subject whom the decision allocates, or would once approved; None if there is none."""
    history, roll, rulings = situation.history, roll_of(situation.history), situation.rulings
    now = roll.now + 2
    if decision.details.wait_reason == "approval" and decision.details.proposed_dose is not None:
        rulings = replace(
            rulings, next=Ruling(decision.details.proposed_dose, now - 1, "approval", as_proposed=True)
        )
        decision = design.decide_walk(replace(situation, rulings=rulings, uncorrected=None))
    if decision.dose is None:
        return None
    level, cohorts = design.level_of(decision.dose), list(roll.cohorts)
    stop = rulings.stop if design.standing_stop(situation) else None
    unserved = (
        rulings.next if rulings.next and rulings.next.for_next_cohort and not decision.new_cohort else None
    )
    served = rulings.next if rulings.next and rulings.next.dose == decision.dose and not unserved else None
    new = Cohort(decision.dose, decision.new_cohort, now, roll.walked + 1) if decision.new_cohort else None
    seat(cohorts, int(members_of(history, len(cohorts) - 1).sum()), new, served)
    rulings = replace(rulings, next=unserved, kept=None, reviewed_at=rulings.seen_until, stop=stop)
    if new:
        situation = replace(situation, uncorrected=None, corrections=(), without_sites_corrections=None)
    return _in_every_history(
        replace(situation, rulings=rulings), lambda each: _with_subject(each, level, cohorts, now)
    )


def _with_subject(history: History, level: int, cohorts: list[Cohort], now: int) -> History:
    roll = roll_of(history)
    roll = replace(
        roll,
        cohorts=cohorts,
        cohort=np.append(roll.cohort, len(cohorts) - 1),
        allocated=np.append(roll.allocated, level),
        enrolled_at=np.append(roll.enrolled_at, now),
        reported_at=np.append(roll.reported_at, 0),
        changed_at=np.append(roll.changed_at, now),
        follow_up=np.append(roll.follow_up, 0),
        efficacy=np.append(history.efficacy, np.nan),
        backfilled=np.append(history.backfilled, False),
        now=now,
        allocations=roll.allocations + 1,
        walked=roll.walked + 1,
    )
    return History(np.append(history.levels, np.int8(level)), np.append(history.outcomes, np.nan), roll=roll)


def reported(
    design: EscalationDesign, situation: Situation, rows: Ints, outcomes: Sequence[int], said: float | None
) -> Situation:
    """With these outcomes, in one write. `said` is the design's own dose before it."""
    roll = roll_of(situation.history)
    news, now = dict(zip(roll.enrolled_at[rows].tolist(), outcomes, strict=True)), roll.now + 1
    after = _in_every_history(situation, lambda history: _with_outcomes(history, news, now))
    before, corrects = None if said is None else Kept(said, roll.now), bool(roll.reported_at[rows].any())
    kept = kept_after(design, after, before, only_ones=all(outcomes), corrects=corrects)
    return replace(after, rulings=replace(after.rulings, kept=kept))


def with_efficacy(situation: Situation, rows: Ints, efficacy: Sequence[int]) -> Situation:
    news = dict(zip(roll_of(situation.history).enrolled_at[rows].tolist(), efficacy, strict=False))

    def told(history: History) -> History:
        values, _ = _filled(history, history.efficacy, news)
        return replace(history, roll=replace(roll_of(history), efficacy=values))

    return _in_every_history(situation, told)


def _in_every_history(situation: Situation, told: Callable[[History], History]) -> Situation:
    """News reaches the histories without corrections too, or it would pass for one of them."""
    uncorrected, without = situation.uncorrected, situation.without_sites_corrections
    return replace(
        situation,
        history=told(situation.history),
        uncorrected=None if uncorrected is None else told(uncorrected),
        without_sites_corrections=None if without is None else told(without),
    )


def tossed(situation: Situation, draw: float) -> Situation:
    """With the next coin falling so. Earlier ones stay as they fell."""
    coin = next_coin(situation)
    return replace(situation, draw=lambda label: draw if label == coin else situation.draw(label))


def _filled(history: History, values: Floats, by_enrolment: dict[int, int]) -> tuple[Floats, Flags]:
    """A copy with these values where there were none, and where that is."""
    enrolled_at, values = roll_of(history).enrolled_at, values.copy()
    arriving = np.isin(enrolled_at, list(by_enrolment)) & np.isnan(values)
    values[arriving] = [by_enrolment[moment] for moment in enrolled_at[arriving].tolist()]
    return values, arriving


def _with_outcomes(history: History, by_enrolment: dict[int, int], now: int) -> History:
    roll, (outcomes, arriving) = roll_of(history), _filled(history, history.outcomes, by_enrolment)
    first = arriving & (roll.reported_at == 0)
    reported_at, changed_at = np.where(first, now, roll.reported_at), np.where(arriving, now, roll.changed_at)
    return History(
        history.levels, outcomes, roll=replace(roll, reported_at=reported_at, changed_at=changed_at, now=now)
    )
