"""A review lasts until a person ends it, and a choice does not outlive the data that it was made on."""

from . import asking
from .ledger import NO_LIMIT, Owed


def remember(seen):
    """A ruling ends every review, unless it is cancelled unused. A statistician's correction may end some."""
    change = seen.change
    if change.rules:
        seen.owed, seen.ended_by_ruling = frozenset(), seen.ended_by_ruling | seen.owed
    elif change.cancels:
        seen.owed |= seen.ended_by_ruling
    elif change.mended:
        seen.owed, seen.ended_by_ruling = (
            frozenset(each for each in owed if each.about is not None and not each.about & change.mended)
            for owed in (seen.owed, seen.ended_by_ruling)
        )
    if not seen.now.ruling or (change.added and seen.path == "/allocations"):
        seen.ended_by_ruling = frozenset()


def unpaid(seen):
    """Each objection goes to the principle that called for the review."""
    offer = seen.offer
    for owed in sorted(seen.owed, key=lambda each: each.why):
        if offer.given:
            yield owed.principle, f"{offer.given} is given with no review, though {owed.why}"
        elif offer.proposed and offer.proposed > owed.most:
            yield owed.principle, f"{offer.proposed} is proposed, above {owed.most}, though {owed.why}"
        elif not (seen.listed or seen.now.ended):
            yield "listing", f"no review is listed, though {owed.why}"


def the_trial_has_asked(seen):
    if seen.offer.why == "review" or seen.listed:
        yield Owed("the trial had asked for one")


def an_amendment_undermines_a_ruling(seen):
    now, before = seen.now, seen.before
    if not (seen.change.amends and now.ruling and now.of_toxicity and now.ruling.dose > now.current):
        return
    if now.ruling.dose in seen.eliminated or now.is_closed(now.ruling.dose):
        return  # it is set aside
    if now.design["target"] < before.design["target"]:
        yield Owed("the target was lowered after the ruling")
    below = now.doses[now.level(now.ruling.dose) - 1]
    if below > now.current and below not in before.doses:
        yield Owed("a dose was added just below the ruling's")


def reviews_stay_listed(seen):
    change, reviews = seen.change, seen.details.get("reviews") or ()
    if len(set(seen.listed)) < len(reviews) or not all(
        each["cause"] and each["sentence"] for each in reviews
    ):
        yield f"each review needs an id of its own, a cause and a sentence: {reviews}"
    gone = set(seen.listed_before) - set(seen.listed)
    if gone and not (change.rules or seen.now.ended or change.mended):
        yield f"nobody has ended review {sorted(gone)}, and it is no longer listed"
    if change.rules and (kept := set(seen.listed_before) - gone):
        yield f"a person has ruled, and review {sorted(kept)} is still open"


def a_ruling_above_the_proposal_has_seen_every_review(seen):
    if seen.path not in ("/approvals", "/overrides") or not seen.owed_before:
        return
    most = min(seen.was.proposed or NO_LIMIT, *(each.most for each in seen.owed_before))
    has_seen = set(seen.listed_before) <= set(seen.body.get("reviews", ())) and "reviews" in seen.body
    if seen.accepted and (seen.body.get("dose") or 0) > most and not has_seen:
        yield f"a ruling above {most} was taken, though it does not name every open review"
    follows = "reviews" not in seen.body and seen.body.get("dose") == seen.was.proposed
    if seen.step["answer"].get("problem") == "review-not-seen" and (has_seen or follows):
        yield "a ruling was refused that names every open review, or follows the proposal"


def toxicities_alone_raise_no_dose(seen):
    was, now = seen.was.named, seen.offer.named
    if seen.change.only_toxicities and seen.now.of_toxicity and was and now and now > was:
        yield f"a toxicity raised the dose from {was} to {now}"


def new_data_overtake_a_choice(seen):
    """The dose of a ruling or an open cohort is not given unseen once the design would open it lower."""
    now, change, dose = seen.now, seen.change, seen.offer.dose
    if dose is None or seen.opens_cohort(dose) or change.added:
        return
    is_due = now.ruling and now.ruling.dose == dose and not (now.ruling.for_next and seen.in_cohort(dose))
    choice = now.ruling if is_due else now.latest
    joins = seen.in_cohort(dose) and len(now.members()) < (choice.size or now.latest.size)
    index = len(now.cohorts) - joins
    own = {each.number for each in now.members()} if joins else ()
    news = [now.subjects[i] for i, _ in now.toxicities() - choice.seen - now.reviewed if i not in own]
    overtaken = any(not now.in_expansion(each) for each in news)
    overtaken = overtaken and (choice.chosen or not (now.weighs or now.holds))
    corrected = change.corrected.difference(own)  # it was not opened on its own members
    if not (overtaken or corrected) or (joins and not (now.has_places() and seen.before.has_places())):
        return
    said = asking.would_open(seen.oracle, now, index).high
    if said < dose and (overtaken or said < asking.would_open(seen.oracle, seen.before, index).low):
        yield f"the design would now open this cohort at {said}, and it gets {dose} with no review"


DUTIES = [the_trial_has_asked, an_amendment_undermines_a_ruling]
CHECKS = [
    reviews_stay_listed,
    a_ruling_above_the_proposal_has_seen_every_review,
    toxicities_alone_raise_no_dose,
    new_data_overtake_a_choice,
]
