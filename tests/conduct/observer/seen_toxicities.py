"""Every toxicity is seen, however fast the sites enrol and whatever the design counts."""

from . import asking, published
from .ledger import NO_LIMIT, Owed


def _numbers(subjects):
    return frozenset(each.number for each in subjects)


def a_lower_dose_looks_too_toxic(seen):
    now = seen.now
    for subject in seen.change.toxicities if now.of_toxicity else ():
        dose, here = subject.dose, now.evaluated(subject.dose)
        count = sum(each.outcome for each in here)
        if dose < min(now.current, seen.before.current) and count >= 2:
            if count / len(here) <= now.design["target"] + 1e-9:
                continue
            why = f"{count} of {len(here)} had a toxicity at {dose}, below the current dose"
            if subject.backfilled and now.design.get("backfill"):
                most = NO_LIMIT  # but the design's own, which pools the doses
            else:
                most = max(min(dose, asking.if_current(seen.oracle, now, dose)), now.doses[0])
            yield Owed(
                why, most, _numbers(each for each in now.subjects if dose in (each.dose, each.allocated))
            )


def a_correction_would_have_opened_a_cohort_lower(seen):
    now = seen.now
    if not now.of_toxicity or now.amended:
        return  # the ledger keeps no earlier design
    for subject in seen.change.toxicities:
        if subject.number not in seen.change.corrected or seen.before.subjects[subject.number].outcome != 0:
            continue
        for index, cohort in enumerate(now.cohorts):
            rests_on_it = index and subject.number in cohort.known and now.members(index - 1)
            if (
                rests_on_it
                and not cohort.imported
                and all(_opens_lower(seen, index, among) for among in (cohort.known, None))
            ):
                yield Owed(f"cohort {index + 1} would now have opened lower", now.current)


def _opens_lower(seen, index, among):
    """On the outcomes that were known when it opened, or on all."""
    was, said = (asking.would_open(seen.oracle, each, index, among) for each in (seen.before, seen.now))
    return said.high < min(was.low, seen.now.cohorts[index].dose)


def a_toxicity_is_off_the_books(seen):
    """The subject was misdosed, or does not count."""
    now, change = seen.now, seen.change
    for old, new in [*change.pairs, *((None, each) for each in change.added)]:
        if new.outcome != 1 or not now.cohorts:
            continue
        arrives, about = not old or old.outcome != 1, _numbers([new])
        most = max(now.current, seen.before.current)
        if now.of_toxicity and new.misdosed and (arrives or old.dose != new.dose):
            yield Owed(f"{new.name} was misdosed and had a toxicity", most, about)
        if now.of_toxicity and arrives and not new.counts:
            yield Owed(f"{new.name} does not count and had a toxicity", most, about)


def alarming_doses(trial, up_to):
    """Those at which the counts alone leave no doubt: three outcomes or more, and P(rate > target) > 0.99."""
    for dose in trial.doses:
        here = trial.evaluated(dose)
        chance = published.above(sum(each.outcome for each in here), len(here), trial.design["target"])
        if trial.of_toxicity and dose <= up_to and len(here) >= 3 and chance > 0.99:
            yield dose


def the_last_guard(seen):
    now, given = seen.now, seen.offer.given
    unseen = {dose for _, dose in now.toxicities() - now.reviewed}
    for dose in unseen.intersection(alarming_doses(now, given)) if given and unseen else ():
        yield f"{given} is given with no review, though the rate at {dose} is surely above the target"


def none_is_set_aside_in_silence(seen):
    change = seen.change
    dropped = any(old.toxic and new.outcome == 1 and not new.counts for old, new in change.pairs)
    if dropped and seen.now.of_toxicity and not seen.step["answer"].get("warnings"):
        yield "a known toxicity was excluded with no warning"
    if any(old.voided and old.outcome != new.outcome for old, new in change.pairs):
        yield "an outcome was taken for a voided allocation"


def remember(seen):
    """An expansion loses its places above a step down, and from a dose at which the rule says down."""
    now, before = seen.now, seen.before
    if not (now.of_toxicity and any(now.expansion_places.values())):
        return
    lower = (
        [now.current]
        if seen.change.opens_cohort
        else [now.ruling.dose]
        if seen.change.rules and now.ruling
        else []
    )
    above = [each for each in lower if each < before.current]
    toxic = {each.dose for each in seen.change.toxicities}
    down = [each for each in toxic if asking.if_current(seen.oracle, now, each) < each]
    if above or down:
        now.expansion_places = {
            dose: places
            for dose, places in now.expansion_places.items()
            if all(dose <= each for each in above) and all(dose < each for each in down)
        }


def a_suspended_expansion_takes_nobody(seen):
    if seen.accepted and seen.path == "/allocations" and seen.body.get("purpose") == "expansion":
        dose = seen.step["answer"]["dose"]
        if dose not in seen.before.expansion_places:
            yield f"an expansion subject gets {dose}, where no expansion is set or it is suspended"


DUTIES = [
    a_lower_dose_looks_too_toxic,
    a_correction_would_have_opened_a_cohort_lower,
    a_toxicity_is_off_the_books,
]
CHECKS = [the_last_guard, none_is_set_aside_in_silence, a_suspended_expansion_takes_nobody]
