"""Every toxicity is seen: how fast a site enrols must not decide whether anyone looks."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, Ints
from ...history import NO_COHORT, History, roll_of
from ..case import Case
from ..expansions import places_left
from ..wording import EXPANSION_LEADS_LOWER, last_guard, toxic_cohort, toxic_sentinel
from . import counts
from .finding import Finding, Write, named


def late_toxicity(case: Case, write: Write | None) -> Iterator[Finding]:
    """It came when the trial had moved above its dose, and leaves that dose above the target."""
    design, history, roll, batch = case.design, case.history, case.roll, case.counted
    if not (
        roll.cohorts and (rows := case.unseen & counts.above_target(design, batch)[history.levels, 0]).any()
    ):
        return
    opened, doses = np.array([(each.opened_at, each.dose) for each in roll.cohorts]).T
    current = doses[np.maximum(opened.searchsorted(roll.changed_at, "right") - 1, 0)]
    rows &= np.array(design.doses)[history.levels] < current
    for level in np.unique(history.levels[rows]).tolist():
        toxic, cap = (history.levels == level) & (history.outcomes == 1), None
        if roll.changed_at[toxic].max() > roll.changed_at[toxic & rows].max():
            continue  # the trial has come back to this dose, and the rule is judging it
        if not (design.backfills and history.backfilled[toxic & rows].all()):  # backfill has its own rule
            cap = design.doses[counts.cap_for_late_toxicity(design, batch, np.array([level]))[0]]
        tally = design.tally(batch.ones[level, 0], batch.known[level, 0])
        why = f"{tally} at {design.label(level)}, which the trial had already passed"
        yield Finding.about(case, toxic, why, cap)


def uncounted_toxicity(case: Case, write: Write | None) -> Iterator[Finding]:
    since = case.situation.rulings.covered_until("uncounted_toxicity")
    if found := [each for each in case.situation.deviations if each.at > since and not each.counts]:
        design, who = case.design, named([each.name for each in found])
        why = f"{design.an_outcome} was reported for {who}, whom the design does not count"
        cap = _no_higher(case, write) if design.counts_toxicities else None
        yield Finding(why, max(each.at for each in found), tuple(each.subject for each in found), cap)


def misdosed_toxicity(case: Case, write: Write | None) -> Iterator[Finding]:
    if not (names := {each.subject: each.name for each in case.situation.deviations if each.counts}):
        return
    roll, since = case.roll, case.situation.rulings.covered_until("misdosed_toxicity")
    if (rows := case.unseen & (roll.changed_at > since) & np.isin(roll.enrolled_at, list(names))).any():
        who = named([names[each] for each in roll.enrolled_at[rows].tolist()])
        why = f"{who} had {case.design.an_outcome} after another dose than the one allocated"
        yield Finding.about(case, rows, why, _no_higher(case, write))


def toxicity_at_untried_dose(case: Case, write: Write | None) -> Iterator[Finding]:
    """Only a file can put a subject of an expansion or of backfill at a dose that no cohort has had."""
    design, history, roll = case.design, case.history, case.roll
    rows = case.unseen & (roll.cohort == NO_COHORT) & (roll.allocated == history.levels)
    for level in np.unique(history.levels[rows]).tolist():
        if level > case.current and not case.batch.has_tried(level)[0]:
            tally = design.tally(case.counted.ones[level, 0], case.counted.known[level, 0])
            why = f"{tally} at {design.label(level)}, which no cohort has had"
            yield Finding.about(case, rows & (history.levels == level), why, _no_higher(case, write))


def _no_higher(case: Case, write: Write | None) -> float:
    """If the toxicity counted at its dose until this write, taking it from there raises nothing either."""
    return min(case.design.doses[case.current], write.stood if write else np.inf)


def sentinel_toxicity(case: Case, write: Write | None) -> Iterator[Finding]:
    """Once their cohort is full behind them, the rule judges the sentinels with the rest."""
    design, history, roll, situation = case.design, case.history, case.roll, case.situation
    if not (design.sentinel_subjects and roll.cohorts):
        return
    for level in {case.current, *history.levels[case.unseen].tolist()}:
        sentinels, others = _sentinels(history, level, design.sentinel_subjects)
        is_current = level == case.current
        if len(others) and not (is_current and case.batch.places[0]):
            continue
        if not (is_current or design.counts_toxicities):
            continue
        since = roll.enrolled_at[others].max(initial=0) if is_current else roll.cohorts[-1].opened_at
        toxic = np.isin(np.arange(len(history)), sentinels) & (history.outcomes == 1)
        why, before = toxic_sentinel(design, level), situation.uncorrected
        if (unseen := toxic & case.unseen & (roll.changed_at > since)).any():
            yield Finding.about(case, unseen, why)
        elif is_current and before is not None and situation.corrected_at > situation.rulings.seen_until:
            were = roll_of(before).enrolled_at[_sentinels(before, level, design.sentinel_subjects)[0]]
            if len(made := np.setdiff1d(roll.enrolled_at[toxic], were)):  # a correction has made them one
                yield Finding(why, situation.corrected_at, tuple(made.tolist()))


def _sentinels(history: History, level: int, count: int) -> list[Ints]:
    """The rows of a dose's sentinels, and those of the other members of its cohorts."""
    roll = roll_of(history)
    members = (roll.cohort != NO_COHORT) & (roll.allocated == history.levels)
    return np.split(np.flatnonzero(members & (history.levels == level)), [count])


def toxic_expansion(case: Case, write: Write | None) -> Iterator[Finding]:
    """No next dose shows this once the cohorts have ended, and a design need not have overdose control."""
    design, batch = case.design, case.counted
    for level, places in places_left(design, case.situation).items() if case.batch.expansion else ():
        ones, known = int(batch.ones[level, 0]), int(batch.known[level, 0])
        is_open = level <= case.own.highest[0] and level not in design.unavailable(case.situation.closed)
        rows = case.unseen & (case.history.levels == level)
        if places and is_open and rows.any() and design.far_above_target(ones, known):
            why = f"{design.tally(ones, known)} at {design.label(level)}, which has expansion places left"
            yield Finding.about(case, rows, why)


def expansion_leads_lower(case: Case, write: Write | None) -> Iterator[Finding]:
    doubted = case.own.doubted
    if doubted is not None and doubted[0] and case.next_level is not None and not case.ruling:
        outside = case.roll.enrolled_at[case.roll.cohort == NO_COHORT]
        yield Finding(EXPANSION_LEADS_LOWER, case.roll.now, tuple(outside.tolist()))


def too_toxic_to_go_on(case: Case, write: Write | None) -> Iterator[Finding]:
    """The last guard looks only at the counts, whatever the design. It speaks once for each toxicity."""
    if (next_level := case.next_level) is None:
        return
    for level in np.flatnonzero(counts.beyond_doubt(case.design, case.counted)[: next_level + 1]).tolist():
        if (rows := unguarded(case, level)).any():
            yield Finding.about(case, rows, last_guard(case.design, case.counted, level))


def unguarded(case: Case, level: int) -> Flags:
    """The toxicities at a level that the last guard has not shown, and that no person has chosen to pass."""
    roll, rulings, dose = case.roll, case.situation.rulings, case.design.doses[level]
    chosen = (each for each in (rulings.next, *(cohort.ruling for cohort in roll.cohorts)) if each)
    passed = max((each.at for each in chosen if each.dose >= dose and not each.as_proposed), default=0)
    toxic: Flags = (case.history.outcomes == 1) & (case.history.levels == level) & (roll.changed_at > passed)
    for review in rulings.reviews:
        if review.cause == "last_guard":
            toxic &= ~(np.isin(roll.enrolled_at, review.subjects) & (roll.changed_at <= review.at))
    return toxic


def rise_after_toxic_cohort(case: Case, write: Write | None) -> Iterator[Finding]:
    """A rule that pools a dose's cohorts can go up straight after a bad one."""
    level = case.next_level
    if level is None or not counts.rises_after_toxic_cohort(case.batch, np.array([level]))[0]:
        return
    rows = (case.roll.cohort == len(case.roll.cohorts) - 1) & (case.history.outcomes == 1)
    if case.ruling is None or (rows & case.unseen).any():
        yield Finding.about(case, rows, toxic_cohort(case.design, case.batch))
