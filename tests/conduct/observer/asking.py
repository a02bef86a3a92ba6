"""Turning a trial's untidy data into clean histories, to ask an oracle what the design says of them.

An oracle has `eliminated(design, outcomes)`, the eliminated doses given (dose, outcome) pairs, and
`after(design, earlier, cohort)`, the doses that may follow a cohort that has ended: two for a coin,
and with `WAIT` among them if it weighs the pending and cannot yet decide. These take (dose, outcome, days).

The principles do not say where a misdosed or an expansion subject stands in the order of outcomes,
which matters to rules that look at the latest ones. So each sensible order is asked, and the answer is a
range. On a history with no such subject, and no coin, it is one dose.
"""

from typing import NamedTuple

from . import published

STOP = float("-inf")
"""Below every dose: the lowest is eliminated."""

WAIT = None


class Range(NamedTuple):
    low: float
    high: float
    may_wait: bool = False
    must_wait: bool = False


def eliminated(oracle, trial, *, among=None):
    """An expansion's outcomes can eliminate a dose, and cannot bring one back. They have no order, so
    between the rows of a protocol's table the toxicities are taken to come first.

    Under `weigh` the pending count as not toxic, and so do those who are not `among` the given ones.
    """
    known, pending = [], []
    for each in (each for each in trial.subjects if each.counts):
        if each.outcome is not None and (among is None or each.number in among):
            known.append(each)
        elif trial.weighs and each.cohort is not None:
            pending.append(each._replace(outcome=0))
    known += pending
    last_row = max((row["n"] for row in trial.design.get("rows", ())), default=0)
    expanded = {each.dose for each in known if trial.in_expansion(each)}
    expanded = {dose for dose in expanded if sum(each.dose == dose for each in known) < last_row}
    groups = (
        sorted(known, key=lambda each: (each.dose, each.dose in expanded and not each.outcome)),
        sorted((each for each in known if not trial.in_expansion(each)), key=lambda each: each.dose),
    )
    outcomes = {tuple((each.dose, each.outcome) for each in group) for group in groups}
    return max((oracle.eliminated(trial.design, each) for each in outcomes), key=len)


def tallies(trial, *, without=(), among=None, expansions=False):
    """Per dose, the known outcomes."""
    found = []
    for dose in trial.doses:
        here = [each for each in _judged(trial, expansions) if each.dose == dose]
        known = [each for each in here if not each.pending and each.number not in without]
        known = [each for each in known if among is None or each.number in among]
        pairs = tuple((each.outcome, each.efficacy) for each in known if each.efficacy is not None)
        backfilled = any(each.backfilled for each in here)
        found.append(published.Tally(len(known), sum(each.outcome for each in known), backfilled, pairs))
    return found


def _judged(trial, expansions):
    return [each for each in trial.subjects if each.counts] if expansions else trial.counted()


def after_cohort(oracle, trial, cohort=-1, *, without=(), among=None, expansions=False, closed=()):
    """Where the design goes once this cohort has ended. Outcomes not `among` those given are pending."""
    if cohort == -1 - len(trial.cohorts):
        return Range(trial.design["start_dose"], trial.design["start_dose"])
    dose = trial.cohorts[cohort].dose
    entries = {
        each.number: _entry(trial, each, each.outcome if among is None or each.number in among else None)
        for each in trial.subjects
        if each.counts
        and each.number not in without
        and (each.cohort is not None or (expansions and each.outcome is not None))
    }
    if trial.titrates(cohort, without) and not any(outcome for _, outcome, _ in entries.values()):
        return _titrated(oracle, trial, dose, entries)
    members = [each.number for each in trial.members(cohort) if each.number in entries]
    if trial.needs_efficacy or any(each.backfilled for each in _judged(trial, expansions)):
        here = [each for each in trial.in_cohorts() if each.number in entries]
        may_rise = members and not any(trial.awaits(each) or entries[each.number][1] is None for each in here)
        known = tallies(trial, without=without, among=among, expansions=expansions)
        return _as_published(oracle, trial, known, dose, may_rise)
    if trial.weighs and not members:  # a made-up pending subject would be weighed
        members = [i for i in entries if entries[i][0] == dose][-1:]
    last = tuple(entries.pop(i) for i in members) or ((dose, None, 0),)
    aside = [i for i in entries if trial.subjects[i].cohort is None or trial.subjects[i].misdosed]
    in_order = [i for i in entries if i not in aside]
    orders = {tuple(entries.values()), tuple(entries[i] for i in aside + in_order)}
    answers = [oracle.after(trial.design, earlier, last, closed) for earlier in orders]
    here = [i for i in aside if entries[i][0] == dose]
    late = [i for i in entries if i in trial.late and entries[i][:2] == (dose, 1)]
    for moved in filter(None, (here, late)):
        earlier = tuple(entry for i, entry in entries.items() if i not in moved)
        answers.append(oracle.after(trial.design, earlier, last + tuple(entries[i] for i in moved), closed))
    doses, waits = set().union(*answers) - {WAIT}, [WAIT in each for each in answers]
    if trial.weighs and not members:
        doses = {min(each, dose) for each in doses}
    elif trial.weighs and dose in doses and any(entries[i][0] > dose for i in aside):
        doses.add(trial.doses[trial.level(dose) + 1])  # the oracle takes them for a dose that was left
    return Range(min(doses), max(doses), any(waits), all(waits) and bool(members))


def _as_published(oracle, trial, known, dose, may_rise):
    design, doses = trial.design, trial.doses
    outcomes = tuple(
        (at, int(i < each.toxicities))
        for at, each in zip(doses, known, strict=True)
        for i in range(each.subjects)
    )
    allowed = len(doses) - len(oracle.eliminated(design, outcomes))
    if trial.needs_efficacy:
        allowed = min(allowed, sum(not trial.is_closed(each) for each in doses))
        level = published.best_level(design, known, trial.level(dose), allowed)
    else:
        level = min(published.pooled_level(design, known, trial.level(dose)), allowed - 1)
    said = STOP if level is None or level < 0 else doses[level]
    return Range(*[said if may_rise else min(said, dose)] * 2)


def _entry(trial, subject, outcome):
    return subject.dose, outcome, subject.days if outcome is None and trial.weighs else 0


def _titrated(oracle, trial, dose, entries):
    """One level up, once every outcome is known."""
    tried = any(each[0] == dose for each in entries.values())
    if any(outcome is None for _, outcome, _ in entries.values()):
        return Range(dose, dose, may_wait=True, must_wait=tried)
    out = eliminated(oracle, trial, among=set(entries))
    allowed = [each for each in trial.doses[: trial.level(dose) + 1 + tried] if each not in out]
    return Range(*[max(allowed, default=STOP)] * 2)


def would_open(oracle, trial, cohort, among=None):
    """Where the design would open this cohort, from those who came before it. It may be the next one."""
    if cohort == len(trial.cohorts):
        return after_cohort(oracle, trial)
    later = {
        each.number for each in trial.subjects if (each.cohort or 0) >= cohort and each.cohort is not None
    }
    if among is None:  # a member who got another dose tells of that one
        later -= {each.number for each in trial.subjects if each.misdosed and not trial.awaits(each)}
    return after_cohort(oracle, trial, cohort - len(trial.cohorts) - 1, without=later, among=among)


def if_current(oracle, trial, dose):
    """The highest that the rule goes from this dose on all the known outcomes, in whatever order."""
    if trial.needs_efficacy:
        level = trial.level(dose)
        says = published.says(trial.design, tallies(trial, expansions=True)[level])
        return trial.doses[max(level - (says == published.DOWN), 0)]
    elsewhere = [
        (each.dose, each.outcome, 0) for at in trial.doses if at != dose for each in trial.evaluated(at)
    ]
    here, size = [(dose, each.outcome, 0) for each in trial.evaluated(dose)], trial.design["cohort_size"]
    orders = here, sorted(here), sorted(here, reverse=True)
    answers = (
        oracle.after(trial.design, (*elsewhere, *each[:-size]), tuple(each[-size:])) for each in orders
    )
    return max(set().union(*answers) - {WAIT})
