"""Corrections that a second person must see. Taking away a toxicity takes two people."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...history import Correction, History
from ..case import Case
from ..walk import opening_on_earlier
from .finding import Finding, Write, named

_MOST_COHORTS = 200
"""Working out more than so many afresh would hold the trial up, so a person is asked instead."""


def added_toxicity(case: Case, write: Write | None) -> Iterator[Finding]:
    """Had it been known from the start, some cohort would have opened lower."""
    if not (found := [each for each in _standing(case, "added_toxicity") if each.kind == "added"]):
        return
    design, history, roll = case.design, case.history, case.roll
    rows = np.isin(roll.enrolled_at, [each.subject for each in found]) & (history.outcomes == 1)
    without = replace(history, outcomes=np.where(rows, 0, history.outcomes))
    first = roll.reported_at[rows].min(initial=roll.now)
    later = [index for index, cohort in enumerate(roll.cohorts) if cohort.opened_at > first]
    for count, index in enumerate(later):
        opened, level = design.level_of(roll.cohorts[index].dose), _opening(case, history, index)
        if count == _MOST_COHORTS or (level < opened and level < _opening(case, without, index)):
            how = "may" if count == _MOST_COHORTS else "would"
            why = (
                f"{_named(found)} had {design.an_outcome} after all, with which cohort {index + 1} {how} "
                f"have opened below {design.label(opened)}"
            )
            yield _about(found, why, design.doses[case.current])
            return


def _opening(case: Case, history: History, index: int) -> int:
    """On the subjects and outcomes of its time. Follow-up has no history, so weighing takes today's."""
    opened_at = case.roll.cohorts[index].opened_at
    then = history if case.design.weighs else history.known_at(opened_at)
    return opening_on_earlier(case.design, case.situation, then, index)


def removed_toxicity(case: Case, write: Write | None) -> Iterator[Finding]:
    found = [each for each in _standing(case, "removed_toxicity") if each.kind == "removed" and each.by_site]
    if found:
        why = f"a site or a file has taken back a toxicity of {_named(found)}"
        yield _about(found, why, _stood(case, write))


def sent_again(case: Case, write: Write | None) -> Iterator[Finding]:
    if found := [each for each in _standing(case, "repeated_report") if each.kind == "sent again"]:
        why = f"a report for {_named(found)} that had been taken back has come again, perhaps as a repeat"
        yield _about(found, why, _stood(case, write))


def raising_correction(case: Case, write: Write | None) -> Iterator[Finding]:
    """It may come to bear only once other outcomes are in, and those may rightly raise the dose themselves.

    So the trial is compared with what it would be without the sites' corrections, and all else the same.
    """
    history = case.situation.without_sites_corrections
    found = [each for each in _standing(case, "raising_correction") if each.by_site]
    if history is None or not found or case.next_level is None:
        return
    without = Case(case.design, replace(case.situation, history=history))
    level, ends_stop = _heading_for(without), without.step.stop[0]
    if case.next_level > level or ends_stop:
        cap = case.design.doses[max(level, 0)]
        if write and any(each.at > write.since for each in found):
            cap = min(cap, write.stood)
        effect = "ends a stop" if ends_stop else "raises the dose"
        yield _about(found, f"a site or a file has corrected {_named(found)}, which {effect}", cap)


def freeing_correction(case: Case, write: Write | None) -> Iterator[Finding]:
    """It ends a step down that stood, which leaves the dose free to rise on data that may be the same."""
    was, now = write and write.before.situation.rulings.kept, case.situation.rulings.kept
    if not (write and was) or (now and now.dose <= was.dose) or case.roll.cohorts[-1].opened_at > write.since:
        return
    found = [each for each in case.situation.corrections if each.by_site and each.at > write.since]
    if found and all(each.kind != "removed" for each in found):
        why = f"a site or a file has corrected {_named(found)}, which raises the dose"
        yield _about(found, why, min(was.dose, write.stood))


def _heading_for(case: Case) -> int:
    """A stop clears no higher dose."""
    level = int(case.step.level[0]) if case.ruling else case.unruled_level
    return min(level, case.current) if case.step.stop[0] else level


def _standing(case: Case, cause: str) -> list[Correction]:
    since = case.situation.rulings.covered_until(cause)
    return [each for each in case.situation.corrections if each.at > since and each.stands]


def _stood(case: Case, write: Write | None) -> float:
    return write.stood if write else case.design.doses[case.current]


def _named(corrections: list[Correction]) -> str:
    return named([each.name for each in corrections])


def _about(corrections: list[Correction], why: str, cap: float) -> Finding:
    subjects = tuple(dict.fromkeys(each.subject for each in corrections))
    return Finding(why, max(each.at for each in corrections), subjects, cap)
