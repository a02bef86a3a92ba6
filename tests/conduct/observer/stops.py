"""No eliminated or closed dose is given, and a stop lasts."""

from . import asking, published


def remember(seen):
    """`stopped` while the trial must stand stopped for overdose, and `may_be_stopped` while it may."""
    now, change = seen.now, seen.change
    if (
        change.amends
        and seen.eliminated_before
        and not _only_by_the_model(seen.before, seen.eliminated_before[0])
    ):
        lowest = seen.eliminated_before[0]
        if lowest not in (*seen.eliminated, now.doses[0]):  # it stays out until a person reopens it
            now.closed_doses |= {lowest}
    sets_aside = now.of_toxicity and any(old.toxic and not new.counts for old, new in change.pairs)
    by_right = change.by_statistician or not now.of_toxicity
    if seen.accepted and seen.body.get("lift_stop"):
        seen.stopped = seen.may_be_stopped = False
    elif change.corrected and by_right and not (sets_aside or change.only_toxicities):
        seen.stopped = False
    if now.doses[0] in seen.eliminated:
        waits = any(each.pending for each in now.subjects) and _only_by_the_model(now, now.doses[0])
        seen.stopped |= not waits
        seen.may_be_stopped |= not (waits and any(each.pending for each in now.in_cohorts()))


def _only_by_the_model(trial, dose):
    """BLRM allows more doses again as clean outcomes come, so what it rules out is not yet eliminated."""
    counts = [
        *asking.tallies(trial)[: trial.level(dose) + 1],
        *asking.tallies(trial, expansions=True)[: trial.level(dose) + 1],
    ]
    size = len(counts) // 2
    return trial.design["kind"] == "blrm" and not any(
        published.eliminates(trial.design, each, i % size == 0) for i, each in enumerate(counts)
    )


def _is_acknowledged(seen, dose):
    """An acknowledgement covers only what was eliminated then, and so many subjects."""
    now = seen.now
    lowest = now.doses[0] if seen.stopped else seen.eliminated[0]
    covering = [now.ruling] if now.ruling and now.ruling.dose == dose else []
    covering += [now.latest] if seen.in_cohort(dose) and len(now.members()) < now.latest.covered else []
    return any(
        each.acknowledged is not None and (each.acknowledged <= lowest or now.amended) for each in covering
    )


def no_dose_that_is_ruled_out_is_given_or_proposed(seen):
    now, dose = seen.now, seen.offer.named or seen.offer.backfill
    if dose is None:
        return
    if now.ended or (now.paused and seen.offer.given):
        yield "a dose is given in a trial that is paused or closed"
    if now.is_closed(dose):
        yield f"{dose} is closed, or was eliminated before an amendment"
    if seen.stopped and not _is_acknowledged(seen, dose):
        yield f"the trial had stopped for overdose, and now names {dose}"
    elif dose in seen.eliminated and not _is_acknowledged(seen, dose):
        yield f"{dose} is eliminated, and nobody has acknowledged that"


def a_stop_is_said(seen):
    now = seen.now
    passed = now.ruling or (now.may_have_places() and now.latest.acknowledged is not None)
    if seen.stopped and not (now.paused or now.ended or passed) and seen.offer.action != "stop":
        yield f"the trial had stopped for overdose, and now says {seen.offer.action}"


def has_concluded(seen):
    """3+3 with no de-escalation selects the dose below the first eliminated one, as it stands."""
    now = seen.now
    if now.design.get("de_escalation", True) or not seen.eliminated:
        return False
    below = [each for each in now.doses if each < seen.eliminated[0]][-1:]
    known = [each.outcome for each in now.in_cohorts() if each.dose in below and not each.pending]
    return len(known) >= 6 or (len(known) >= 3 and not any(known))


def a_trial_ends_at_its_limits(seen):
    now, dose = seen.now, seen.offer.dose
    if dose and len(now.in_cohorts()) >= now.design["max_subjects"]:
        yield "the trial is full"
    if not seen.opens_cohort(dose) or now.ruling:
        return
    if now.is_full(dose):
        yield f"{dose} has its max_subjects_per_dose"
    # A model may want more, and stay only for the latest cohort's rate.
    enough = now.design.get("stop_on_stay") if now.design["kind"] not in ("crm", "blrm") else None
    if enough and dose == now.current and sum(each.dose == dose for each in now.counted()) >= enough:
        yield f"{dose} has its stop_on_stay subjects, and another cohort opens there"
    if has_concluded(seen):
        yield f"the highest dose left is to be selected as it stands, and the next is {dose}"


CHECKS = [no_dose_that_is_ruled_out_is_given_or_proposed, a_stop_is_said, a_trial_ends_at_its_limits]
