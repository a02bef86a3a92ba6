"""From the rule's move to the next level, and the waits and stops that needed no person."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..ledger import Ledger, Subject
from .position import Position

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Step:
    level: int
    """Below 0 if no dose is left."""
    ended: bool
    doubted: bool
    """Counting the outcomes of expansions has lowered the level."""
    is_pending: bool
    awaits_sentinel: bool
    stops: list[str]
    """In order of precedence."""

    @property
    def wait(self) -> str | None:
        return "pending" if self.is_pending else "sentinel" if self.awaits_sentinel else None


def position_of(ledger: Ledger) -> Position:
    """Within the closed doses and a kept dose."""
    design = ledger.design
    free = Position(design, ledger.counted(), ledger.cohorts)
    ceilings = [level - 1 for level in ledger.closed]
    if free.has_expansion and free.highest + 1 < len(design.doses):
        # An elimination that owes something to an expansion binds the cohorts once a person has seen it.
        lowest = design.doses[free.highest + 1]
        unseen = [each for each in free.subjects if each.outcome == 1 and each.changed_at > ledger.seen_until]
        if not any(each.cohort is None if design.kind == "blrm" else each.dose == lowest for each in unseen):
            ceilings.append(free.highest)
    kept = None if ledger.kept is None else max(bisect_right(design.doses, ledger.kept) - 1, 0)
    return replace(free, ceiling=min(ceilings, default=None), kept=kept)


def has_ended(at: Position) -> bool:
    """In BOIN12 a cohort also ends when its dose is eliminated or closed."""
    return at.is_full or (at.design.needs_efficacy and not at.is_sized and at.current > at.capped(at.highest))


def next_step(at: Position, coin: float) -> Step:
    design, ended = at.design, has_ended(at)
    held = any(each.outcome is None for each in at.seated[: None if ended else at.first_row])
    held |= design.needs_efficacy and ended and any(each.efficacy is None for each in at.seated)
    own, move = _guarded_move(at, coin, ended, held)
    level = min(own, _guarded_move(at.expanded, coin, ended, held)[0]) if at.has_expansion else own

    is_pending = ended and _is_too_early(at, move, level) if design.weighs else held and not design.holds
    is_pending |= (held and at.is_titrating) or at.at_risk >= design.max_pending
    at_once = {
        "overdose": at.highest < 0,
        "doses_closed": level < 0,
        "max_subjects": len(at.seated) >= design.max_subjects,
    }
    once_known = {
        "no_admissible_dose": bool(at.cohorts) and ended and design.rule.has_no_admissible_dose(at.counts),
        "max_subjects_per_dose": at.allocated[level] >= design.max_subjects_per_dose,
        "stop_on_stay": ended and level == at.current and at.allocated_here >= design.stop_on_stay,
        "concluded": design.rule.is_concluded(at.counts),
    }
    if held or at.at_risk:  # a pending outcome may yet lead to another dose
        is_pending, once_known = is_pending or any(once_known.values()), {}
    stops = [why for why, holds in (at_once | once_known).items() if holds]
    return Step(level, ended, level < own, is_pending, level == at.current and awaits_sentinel(at), stops)


def _guarded_move(at: Position, coin: float, ended: bool, held: bool) -> tuple[int, int]:
    """The level, and the rule's move. `held` says that an outcome of a cohort that has ended is missing."""
    design, move = at.design, 0
    level, held = design.start_level, held and not design.weighs
    if at.cohorts:
        if at.is_titrating:
            move = 1
        elif ended or (not at.is_ruled and (held or at.is_watchful)):
            move = design.rule.move(at.counts, coin)
        level = max(at.current + min(move, ended and not held and at.members > 0), 0)
    level = at.capped(min(level, at.highest_alone))
    return level if at.kept is None else min(level, at.kept), move


def _is_too_early(at: Position, move: int, level: int) -> bool:
    """Under `weigh`. An elimination or a closure acts at once."""
    design, rises = at.design, level > at.current
    here = [each for each in at.seated if each.outcome is None and each.dose == design.doses[at.current]]
    if not (at.cohorts and here) or at.capped(at.highest) < at.current:
        return False
    is_short = any(at.followed(each) < design.min_follow_up_share - TOLERANCE for each in here)
    is_stuck = move < 0 and at.current == 0
    return is_stuck or (rises and is_short) or design.rule.is_too_early(at.counts, move, rises)


def awaits_sentinel(at: Position) -> bool:
    design, members = at.design, at.members_here(at.subjects)
    awaited = [each for each in members[: design.sentinel_subjects] if each.outcome is None]
    if design.sentinel_days and design.assessment_days:
        enough = design.sentinel_days / design.assessment_days - TOLERANCE
        awaited = [each for each in awaited if at.followed(each) < enough]
    return bool(awaited) and len(members) >= design.sentinel_subjects


def opening_level(ledger: Ledger, subjects: Sequence[Subject], index: int) -> int:
    """The level at which the design would open the cohort `index` on all but its own subjects; −1 if none.

    The cohort before it is taken as ended. The index may be that of the cohort to come.
    """
    design, cohorts = ledger.design, ledger.cohorts
    others = [
        each for each in subjects if each.cohort != index or (each.misdosed and each.outcome is not None)
    ]
    earlier = [*cohorts[: index - 1], replace(cohorts[index - 1], closed=True)] if index else []
    ceiling = min(ledger.closed) - 1 if design.needs_efficacy and ledger.closed else None
    place = cohorts[index].place if index < len(cohorts) else ledger.seated + 1
    at = Position(design, others, earlier, ceiling)
    step = next_step(at, ledger.draw(f"coin {place}"))
    if "no_admissible_dose" in step.stops:
        return -1
    return min(step.level, at.current) if design.weighs and earlier and step.wait else step.level
