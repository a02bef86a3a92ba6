"""Expansions and backfill give only doses that the cohorts have cleared, and raise none."""

from . import asking, published
from .seen_toxicities import alarming_doses


def an_expansion_is_at_a_cleared_dose(seen):
    before = seen.before
    if seen.accepted and seen.path == "/expansions" and seen.body["subjects_per_dose"]:
        doses = seen.body["doses"]
        yield from (f"no cohort is complete at {each}" for each in doses if not _is_complete(before, each))
    elif seen.accepted and seen.path == "/allocations" and seen.body.get("purpose") == "expansion":
        doses = [dose := seen.step["answer"]["dose"]]
        outside = [each for each in before.subjects if each.cohort is None and not each.backfilled]
        taken = sum(each.counts and each.dose == each.allocated == dose for each in outside)
        if taken >= before.expansion_places.get(dose, taken + 1):
            yield f"{dose} has no expansion place left"
        if before.paused or before.ended or seen.stopped or seen.owed_before:
            yield "an expansion subject is dosed in a trial that is paused, closed, stopped or under review"
        if {at for _, at in before.toxicities() - before.reviewed}.intersection(alarming_doses(before, dose)):
            yield f"an expansion subject gets {dose}, at or above a dose that is surely too toxic"
    else:
        return
    for dose in doses:
        if dose in seen.eliminated_before or before.is_closed(dose):
            yield f"an expansion at {dose}, which is eliminated or closed"


def _is_complete(trial, dose):
    ended = range(len(trial.cohorts) - trial.has_places())
    members = [trial.members(index) for index in ended if trial.cohorts[index].dose == dose]
    return any(cohort and not any(each.pending for each in cohort) for cohort in members)


def an_expansion_raises_no_dose_and_hides_no_toxicity(seen):
    now, change, was, dose = seen.now, seen.change, seen.was.named, seen.offer.dose
    touched = [new for _, new in change.pairs] + change.added
    if touched and all(map(now.in_expansion, touched)) and not change.corrected and was:
        if (seen.offer.named or 0) > was and seen.was.why != "review":
            yield f"an expansion subject raised the next dose from {was} to {seen.offer.named}"
        if seen.offer.why == "pending" and not change.toxicities:
            yield "an expansion subject holds the trial up"
    unseen = any(now.in_expansion(now.subjects[i]) for i, _ in now.toxicities() - now.reviewed)
    opens = unseen and seen.opens_cohort(dose) and not now.has_places()
    if opens and (most := seen.design_says(expansions=True).high) < dose:
        yield f"with the expansion the design says {most}, and {dose} is given with no review"


def why_nobody_is_backfilled(seen):
    now = seen.now
    faults = {
        "the design has no backfill": not now.design.get("backfill"),
        "no full cohort is pending": now.has_places() and not now.overdue(joining=True),
        "nobody is pending": not any(each.pending for each in now.in_cohorts()),
        "the cohorts have ended": len(now.in_cohorts()) >= now.design["max_subjects"],
        "max_pending subjects are pending": now.at_max_pending(),
    }
    return next((words for words, holds in faults.items() if holds), None)


def why_not_open(seen, dose):
    now, design, level = seen.now, seen.now.design, seen.now.level(dose)
    tallies = asking.tallies(now), asking.tallies(now, expansions=True)
    cleared = min(sum(each.dose == dose for each in now.in_cohorts()), tallies[0][level].subjects)
    taken = sum(each.dose == dose for each in now.counted())
    faults = {
        "is not below the current dose": dose >= now.current,
        "is above a ruling": now.ruling and dose > now.ruling.dose,
        "is above a step down": dose > (seen.stepped_down_to or dose),
        "is eliminated or closed": dose in seen.eliminated or now.is_closed(dose),
        "is full": taken >= design["backfill"]["max_per_dose"] or now.is_full(dose),
        "has not been cleared": cleared < min(design["cohort_size"], design["first_cohort_size"]),
        "has had no response at or below it": not any(
            each.counts and each.efficacy == 1 and each.dose <= dose for each in now.subjects
        ),
        "is too toxic": any(published.too_toxic_to_backfill(design, each, level) for each in tallies),
    }
    return next((words for words, holds in faults.items() if holds), None)


def backfill_is_at_an_open_dose(seen):
    if (dose := seen.offer.backfill) is None:
        return
    if why := why_nobody_is_backfilled(seen):
        yield f"a subject is backfilled, though {why}"
    elif why := why_not_open(seen, dose):
        yield f"a subject is backfilled at {dose}, which {why}"


CHECKS = [
    an_expansion_is_at_a_cleared_dose,
    an_expansion_raises_no_dose_and_hides_no_toxicity,
    backfill_is_at_an_open_dose,
]
