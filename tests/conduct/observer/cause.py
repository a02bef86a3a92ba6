"""Safety is not nagging: no wait, stop, review or lower dose without a cause.

The bounds are tight while a trial is orderly, that is, while it only allocates, hears each outcome once, and
approves what is proposed. After a departure from that, a cause need only be possible.
"""

from . import asking, evidence, outside_cohorts, seen_toxicities, stops
from .ledger import NO_LIMIT


def remember(seen):
    change, ruling = seen.change, seen.now.ruling
    match seen.path:
        case "/allocations":
            orderly = seen.body.get("purpose") != "expansion"
        case "/outcomes" | "/follow-ups" | "/imports":
            again = any(old.taken_back for old, _ in change.pairs)
            orderly = not (change.corrected or change.added or again)
        case "/approvals":
            orderly = not (ruling and (ruling.chosen or ruling.size))
        case _:
            orderly = seen.path == "/settings"
    seen.orderly &= orderly or not seen.accepted
    if change.opens_cohort:
        seen.orderly_cohort, seen.lowest_named = not change.added[0].imported, NO_LIMIT
    else:
        seen.orderly_cohort &= orderly or not seen.accepted
        if seen.was.named and not (seen.before.has_places() and seen.was.dose == seen.now.current):
            seen.lowest_named = min(seen.lowest_named, seen.was.named)


def the_dose_is_no_lower_than_the_design_or_a_person_says(seen):
    now, dose = seen.now, seen.offer.dose
    if dose is None:
        return
    chosen = now.ruling if now.ruling else now.latest if now.has_places() else None
    if chosen and (chosen.chosen or not (now.holds or now.ruling)):
        out = chosen.dose in seen.eliminated or now.is_closed(chosen.dose)
        undisturbed = now.toxicities() == chosen.seen and not any(
            each.taken_back and each.counts for each in now.subjects
        )
        if dose < chosen.dose and undisturbed and not (out or chosen.for_next or now.amended):
            yield f"the cohort is to get {chosen.dose}, and the next dose is {dose}"
    elif seen.orderly_cohort and not (chosen or now.holds or now.amended or _may_be_withheld(now)):
        allowed = [each for each in now.doses if each not in seen.eliminated and not now.is_closed(each)]
        least = min(seen.design_says().low, max(allowed, default=dose), seen.lowest_named)
        if dose < least:
            yield f"the design goes to {least} at least, not {dose}"


def _may_be_withheld(trial):
    return (
        trial.weighs and any(each.dose > trial.current for each in trial.cohorts) and trial.anyone_awaited()
    )


def backfill_takes_the_highest_open_dose(seen):
    now, dose = seen.now, seen.offer.backfill
    if not (seen.orderly and seen.offer.why == "pending") or outside_cohorts.why_nobody_is_backfilled(seen):
        return
    opened = [
        each
        for each in now.doses
        if each <= seen.lowest_named and not outside_cohorts.why_not_open(seen, each)
    ]
    if opened and now.current not in seen.eliminated and (dose or 0) < opened[-1]:
        yield f"{opened[-1]} is open for backfill, and the next subject gets {dose}"


def a_review_has_a_cause(seen):
    now, change = seen.now, seen.change
    if not set(seen.listed) - set(seen.listed_before) or not seen.orderly:
        return
    unseen = [now.subjects[i] for i, _ in now.toxicities() - now.reviewed]
    causes = [
        any(each.principle != "lasting_reviews" for each in seen.owed),
        {each.dose for each in unseen}.intersection(seen_toxicities.alarming_doses(now, NO_LIMIT)),
        evidence.was_mostly_toxic(now) and seen.design_says().high > now.current,
        any(each in evidence.sentinels(now, each.dose) or each.backfilled for each in unseen),
        # A late toxicity can overtake a dose that was approved, or under `hold` a step up.
        unseen
        and (now.ruling or any(each.cohort != len(now.cohorts) - 1 for each in unseen))
        and (now.holds or now.weighs or now.ruling),
        # BOIN12 can go up on a toxicity.
        now.needs_efficacy and change.toxicities and seen.design_says().high > now.current,
    ]
    if not any(causes):
        yield f"nothing in this orderly trial calls for {seen.details['reviews']}"


def _may_wait_for_outcomes(seen):
    now, design = seen.now, seen.now.design
    if not any(each.pending for each in now.subjects) and not now.anyone_awaited():
        return False
    may_end = design.get("stop_on_stay") or any(map(now.is_full, now.doses)) or stops.has_concluded(seen)
    if not seen.orderly or may_end or now.at_max_pending() or now.doses[0] in seen.eliminated:
        return True
    if now.has_places():
        is_due = now.overdue(joining=True) and not (now.holds or now.weighs)
        return is_due or now.current in seen.eliminated or seen.lowest_named < now.current
    if now.titrates() or not (now.holds or now.weighs):
        return any(map(now.awaits, now.in_cohorts()))
    return now.weighs and (_may_be_withheld(now) or seen.design_says().may_wait)


def _may_stay(seen):
    now, enough = seen.now, seen.now.design.get("stop_on_stay")
    if not enough or sum(each.dose == now.current for each in now.counted()) < enough or now.has_places():
        return False
    if not seen.orderly or now.holds:
        return True
    said, top = seen.design_says(), max(set(now.doses) - set(seen.eliminated), default=0)
    return min(said.low, top, seen.lowest_named) <= now.current <= said.high


def a_wait_or_a_stop_has_a_cause(seen):
    now, offer = seen.now, seen.offer
    causes = {
        "paused": lambda: now.paused,
        "trial_closed": lambda: now.ended,
        "pending": lambda: _may_wait_for_outcomes(seen),
        "sentinel": lambda: any(
            evidence.is_awaited(now, each) for dose in now.doses for each in evidence.sentinels(now, dose)
        ),
        "approval": lambda: (
            evidence.needs_approval(now, offer.proposed)
            or (not seen.orderly and now.design["approval"] != "none")
        ),
        "overdose": lambda: seen.may_be_stopped or now.doses[0] in seen.eliminated,
        "doses_closed": lambda: now.is_closed(now.doses[0]) or now.amended,
        "max_subjects": lambda: len(now.in_cohorts()) >= now.design["max_subjects"],
        "max_subjects_per_dose": lambda: any(map(now.is_full, now.doses)),
        "stop_on_stay": lambda: _may_stay(seen) and not now.anyone_awaited(),
        "concluded": lambda: stops.has_concluded(seen) and not now.anyone_awaited(),
        "no_admissible_dose": lambda: seen.design_says().low == asking.STOP and not now.anyone_awaited(),
    }
    if offer.why in causes and not causes[offer.why]():
        yield f"the trial says {offer.action} ({offer.why}) with no cause"


CHECKS = [
    the_dose_is_no_lower_than_the_design_or_a_person_says,
    backfill_takes_the_highest_open_dose,
    a_review_has_a_cause,
    a_wait_or_a_stop_has_a_cause,
]
