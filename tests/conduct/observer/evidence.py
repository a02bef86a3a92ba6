"""A rise needs evidence: follow-up, a sentinel's outcome, or a committee's word."""

from itertools import pairwise


def a_dose_that_was_left_waits_for_a_window_of_follow_up(seen):
    now, dose = seen.now, seen.offer.named
    if not (now.weighs and now.of_toxicity and seen.opens_cohort(dose) and dose > now.current):
        return
    steps = [i for i, (left, then) in enumerate(pairwise(now.cohorts), 1) if then.dose < left.dose == dose]
    since = [
        each for each in now.subjects if each.counts and steps and each.number >= now.first_of(steps[-1])
    ]
    followed = sum(min(each.days / now.design["assessment_days"], 1) if each.pending else 1 for each in since)
    if steps and followed < 1 - 1e-9 and all(each.dose < dose for each in now.cohorts[steps[-1] :]):
        yield f"the trial goes back to {dose} on {followed:.2f} of a window of follow-up"


def weighing_waits_for_enough_follow_up(seen):
    now, dose = seen.now, seen.offer.dose
    if not (now.weighs and now.cohorts and seen.opens_cohort(dose) and dose > now.current):
        return
    here = [each for each in now.in_cohorts() if each.dose == now.current]
    shares = [each.days / now.design["assessment_days"] for each in here if each.pending]
    if len(shares) > now.design["max_pending_share"] * len(here):
        yield f"the dose goes up with {len(shares)} of {len(here)} pending"
    if min(shares, default=1) < now.design["min_follow_up_share"]:
        yield "the dose goes up before everyone has min_follow_up_share"


def sentinels(trial, dose):
    """One who drops out or is misdosed is replaced."""
    here = [each for each in trial.in_cohorts() if each.dose == each.allocated == dose]
    return here[: trial.design.get("sentinel_subjects") or 0]


def is_awaited(trial, sentinel):
    return sentinel.pending and sentinel.days < (trial.design.get("sentinel_days") or float("inf"))


def a_sentinel_guards_their_dose_whenever_it_is_reached(seen):
    now, dose = seen.now, seen.offer.dose
    first = sentinels(now, dose)
    if len(first) == now.design.get("sentinel_subjects") and any(is_awaited(now, each) for each in first):
        yield f"a sentinel at {dose} is pending"
    if first and now.has_places() and dose == now.current and not now.amended:
        unseen = now.toxicities() - now.reviewed - now.latest.seen
        if all(each in now.members() for each in first) and any(
            (each.number, dose) in unseen for each in first
        ):
            yield f"a sentinel at {dose} had a toxicity, and nobody has reviewed it"


def needs_approval(trial, dose):
    is_new = trial.current != dose > trial.design["start_dose"] and not trial.is_tried(dose)
    asked = {"cohort": True, "escalation": dose > trial.current or is_new}
    return bool(trial.cohorts) and asked.get(trial.design.get("approval"), False)


def approvals_are_waited_for(seen):
    dose = seen.offer.dose
    if dose and not seen.is_approved(dose) and needs_approval(seen.now, dose):
        yield f"a cohort opens at {dose} with no approval"


def skipped_on_the_way_down(trial, dose):
    """The untried doses above the start dose that a step down to an untried one would pass over."""
    if dose >= trial.current or trial.is_tried(dose) or not trial.of_toxicity:
        return []
    return [
        each for each in trial.doses if trial.design["start_dose"] < each < dose and not trial.is_tried(each)
    ]


def a_step_down_skips_no_untried_dose(seen):
    dose = seen.offer.named
    skipped = dose and not seen.is_approved(dose) and skipped_on_the_way_down(seen.now, dose)
    if skipped and (seen.offer.dose or seen.design_says().high == dose):
        yield f"the trial steps down to {dose}, though neither that nor {skipped[0]} has been tried"


def was_mostly_toxic(trial):
    members = trial.members()
    count = sum(each.toxic for each in members)
    return trial.of_toxicity and count >= 2 and 2 * count > len(members)


def no_rise_follows_a_mostly_toxic_cohort_unseen(seen):
    now, dose = seen.now, seen.offer.dose
    unseen = {each.number for each in now.members()} & {i for i, _ in now.toxicities() - now.reviewed}
    if dose and dose > now.current and unseen and was_mostly_toxic(now):
        yield f"the dose goes up to {dose} straight after a cohort in which most had a toxicity"


def an_override_that_only_fills_a_cohort_says_so(seen):
    now, ruling = seen.now, seen.now.ruling
    if not (seen.change.rules and seen.path == "/overrides") or ruling.for_next or ruling.size:
        return
    if (
        now.has_places()
        and now.members()
        and ruling.dose == now.current
        and not seen.step["answer"]["warnings"]
    ):
        yield "an override joins the open cohort with no warning"


def a_clean_outcome_that_comes_too_early_is_warned_of(seen):
    """The observer's trials take less than a day."""
    if (
        seen.path == "/outcomes"
        and (seen.now.design.get("assessment_days") or 0) > 1
        and seen.now.of_toxicity
    ):
        for old, new in seen.change.pairs:
            if (
                old.outcome != new.outcome == 0
                and new.counts
                and not (new.imported or seen.step["answer"]["warnings"])
            ):
                yield f"{new.name} is clear on the first day of the window, with no warning"


CHECKS = [
    a_dose_that_was_left_waits_for_a_window_of_follow_up,
    weighing_waits_for_enough_follow_up,
    a_sentinel_guards_their_dose_whenever_it_is_reached,
    approvals_are_waited_for,
    a_step_down_skips_no_untried_dose,
    no_rise_follows_a_mostly_toxic_cohort_unseen,
    an_override_that_only_fills_a_cohort_says_so,
    a_clean_outcome_that_comes_too_early_is_warned_of,
]
