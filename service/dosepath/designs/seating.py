"""How a subject takes a place in a cohort. It is bookkeeping and no rule, so a stored trial is folded with it
whichever revision of the rules decided.
"""

from dataclasses import replace

from .base import Design
from .rulings import Cohort, Ruling


def seat(cohorts: list[Cohort], members: int, new: Cohort | None, ruling: Ruling | None = None) -> None:
    """A subject opens the `new` cohort, or else joins the latest, which has so many `members`.

    A ruling that served the subject stays with their cohort.
    """
    if new:
        if cohorts and members < cohorts[-1].size and not cohorts[-1].closed:
            cohorts[-1] = replace(cohorts[-1], cut_short=True)
        cohorts.append(new)
    if ruling:
        latest = cohorts[-1]
        if ruling.as_proposed and latest.ruling and not ruling.cohort_size:  # the earlier terms stand
            ruling = replace(latest.ruling, at=ruling.at)
        cohorts[-1] = replace(latest, ruling=ruling, size=ruling.cohort_size or latest.size)


def count_off(design: Design, cohorts: list[Cohort], members: int, own: Cohort) -> Cohort | None:
    """For a subject whose cohort nobody stated: None if they join the latest, and else their `own`.

    A label says where cohorts begin and end, whatever their size, so it may alter the latest.
    """
    if not cohorts:
        return own
    latest = cohorts[-1]
    if own.label is None:
        return None if own.dose == latest.dose and members < latest.size and not latest.closed else own
    if (own.label, own.dose) != (latest.label, latest.dose):
        cohorts[-1] = replace(latest, closed=True) if latest.label else latest
        return own
    if members >= latest.size:
        design.require_free_cohort_size()
        cohorts[-1] = replace(latest, size=members + 1)
    return None
