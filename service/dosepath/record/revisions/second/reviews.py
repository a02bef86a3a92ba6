"""When the data had got ahead of what a person last saw, so that the trial waited for one."""

import math
from dataclasses import replace

from ..ledger import Ledger, Ruling, Subject
from .guards import opening_level
from .outside import places_left
from .position import Position


def has_unseen_toxicity(ledger: Ledger, at: Position) -> bool:
    uncounted = (ledger.subjects[sequence - 1] for sequence in ledger.uncounted)
    if any(not each.counts and _is_unseen(ledger, each) for each in uncounted):
        return True
    return _has_toxic_sentinel(ledger, at) or (at.has_expansion and _has_toxic_expansion(ledger, at))


def _is_unseen(ledger: Ledger, subject: Subject) -> bool:
    return subject.outcome == 1 and subject.changed_at > ledger.seen_until


def _has_toxic_sentinel(ledger: Ledger, at: Position) -> bool:
    """Once their cohort is full behind them, the rule judges the sentinels with the rest."""
    count, members = ledger.design.sentinel_subjects, at.members_here(at.subjects)
    toxic, others = [each for each in members[:count] if each.outcome == 1], members[count:]
    if not toxic or (others and not at.places):
        return False
    since = max([ledger.seen_until, *(each.enrolled_at for each in others)])
    if any(each.changed_at > since for each in toxic):
        return True
    if (before := _uncorrected(ledger)) is None or ledger.revised_at <= ledger.seen_until:
        return False
    were_sentinels = {each.sequence for each in at.members_here(before)[:count]}
    return any(each.sequence not in were_sentinels for each in toxic)


def _has_toxic_expansion(ledger: Ledger, at: Position) -> bool:
    design, counts = ledger.design, at.expanded.counts
    unseen = {design.level(each.dose) for each in at.subjects if _is_unseen(ledger, each)}
    return any(
        level in unseen
        and level <= at.highest
        and not ledger.is_closed(design.doses[level])
        and counts.evaluated[level] >= 2
        and _chance_above(design.target, counts.positives[level], counts.evaluated[level]) > 0.95
        for level in places_left(ledger)
    )


def _chance_above(target: float, toxicities: int, evaluated: int) -> float:
    """P(rate > target) under Beta(1 + y, 1 + n − y), which is P(Binomial(n + 1, target) ≤ y)."""
    n = evaluated + 1
    return sum(
        math.exp(math.log(math.comb(n, k)) + k * math.log(target) + (n - k) * math.log1p(-target))
        for k in range(toxicities + 1)
    )


def is_overtaken(ledger: Ledger, at: Position, ruling: Ruling | None, joins: bool) -> bool:
    """Whether news leads below the dose of the open cohort, or of a ruling that has yet to serve.

    `joins` says that the next place is in the latest cohort.
    """
    design, cohorts, index = ledger.design, ledger.cohorts, len(ledger.cohorts) - joins
    if ruling:
        dose, since = ruling.dose, ruling.at
    elif joins:
        cohort = cohorts[-1]
        dose, since = cohort.dose, cohort.ruling.at if cohort.ruling else cohort.opened_at
    else:
        return False
    # The design opened this cohort knowing that outcomes were missing, and has its own answer to them.
    is_foreseen = ruling is None and (at.is_watchful or (design.weighs and not at.is_ruled))
    has_new_toxicity = not is_foreseen and any(
        each.outcome == 1 and each.changed_at > since and not each.is_member(index) for each in at.subjects
    )
    is_stale = bool(ruling and ruling is ledger.ruling and cohorts and cohorts[-1].opened_at > since)
    before = _uncorrected(ledger)
    if not (has_new_toxicity or is_stale) and before is None:
        return False
    level = opening_level(ledger, at.subjects, index)
    if level >= design.level(dose):
        return False
    return has_new_toxicity or is_stale or level < opening_level(ledger, before or [], index)


def _uncorrected(ledger: Ledger) -> list[Subject] | None:
    """The subjects without the corrections made since the latest cohort opened or a person ruled, if any."""
    ruling = ledger.ruling or (ledger.cohorts[-1].ruling if ledger.corrected else None)
    earlier: dict[int, Subject] = {}
    for moment, was in reversed(ledger.corrected):
        if ruling is None or moment > ruling.at:
            now = ledger.subjects[was.sequence - 1]  # a first outcome, or more follow-up, is no correction
            earlier[was.sequence] = replace(
                was,
                outcome=was.outcome if was.reported_at else now.outcome,
                efficacy=was.efficacy if was.had_efficacy else earlier.get(was.sequence, now).efficacy,
                follow_up=max(was.follow_up, now.follow_up),
            )
    return ledger.counted(earlier.get(each.sequence, each) for each in ledger.subjects) if earlier else None
