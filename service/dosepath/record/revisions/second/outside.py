"""The places outside the escalation cohorts: expansions and backfill."""

from ..answer import Answer
from ..ledger import Ledger, tally
from .guards import has_ended, position_of
from .position import Position


def places_left(ledger: Ledger) -> dict[int, int]:
    """Of the expansions that have any, by level in increasing order."""
    design = ledger.design
    taken = tally(design, (each for each in ledger.counted() if each.is_member(None) and not each.backfilled))
    places = {design.level(dose): places for dose, places in sorted(ledger.expansions.items())}
    return {level: total - taken[level] for level, total in places.items() if total > taken[level]}


def expansion(ledger: Ledger, cohorts: Answer) -> Answer:
    """Drawn in proportion to the places left. It did not wait for outcomes or approvals."""
    if cohorts.why in ("review", "overdose", "doses_closed", "no_admissible_dose"):
        return cohorts
    places: list[float] = []
    for level, count in places_left(ledger).items():
        dose = ledger.design.doses[level]
        if dose not in cohorts.eliminated and not ledger.is_closed(dose) and _has_completed(ledger, dose):
            places += [dose] * count
    if not places:
        return Answer("stop", "no_expansion_place")
    draw = ledger.draw(f"expansion {len(ledger.subjects) + 1}")
    return Answer("allocate", dose=places[int(draw * len(places))])


def _has_completed(ledger: Ledger, dose: float) -> bool:
    """Whether a cohort at the dose has ended with all its outcomes known."""
    for index, cohort in enumerate(ledger.cohorts):
        if cohort.dose == dose and not cohort.cut_short:
            outcomes = [each.outcome for each in ledger.counted() if each.is_member(index)]
            ended = index + 1 < len(ledger.cohorts) or cohort.closed or len(outcomes) >= cohort.size
            if ended and outcomes and None not in outcomes:
                return True
    return False


def backfill(ledger: Ledger, max_per_dose: int) -> Answer | None:
    """The highest open dose below a cohort that is full and pending, if there is one."""
    design, at = ledger.design, position_of(ledger)
    is_pending = any(each.outcome is None for each in at.seated)
    if not (has_ended(at) and is_pending and at.at_risk < design.max_pending):
        return None
    highest = at.capped(min(at.current - 1, at.highest, _first_down(at) - 1, _first_down(at.expanded) - 1))
    responses = [design.level(each.dose) for each in at.subjects if each.efficacy == 1]
    clearing = min(design.cohort_size, design.first_cohort_size)
    for level in range(highest, min(responses, default=highest + 1) - 1, -1):
        dose = design.doses[level]
        if (
            min(at.not_backfilled[level], at.counts.evaluated[level]) >= clearing
            and at.allocated[level] < min(max_per_dose, design.max_subjects_per_dose)
            and (at.kept is None or level <= at.kept)
            and (ledger.ruling is None or dose <= ledger.ruling.dose)
        ):
            return Answer("allocate", dose=dose, purpose="backfill")
    return None


def _first_down(at: Position) -> int:
    """The lowest level below the current one whose outcomes lead down, alone and pooled with the next."""

    def leads_down(levels: slice) -> bool:
        fewest = at.design.rule.goes_down_at(sum(at.counts.evaluated[levels]))
        return sum(at.counts.positives[levels]) >= max(fewest, 1)

    for level in range(at.current):
        if leads_down(slice(level, level + 1)) and leads_down(slice(level, level + 2)):
            return level
    return at.current
