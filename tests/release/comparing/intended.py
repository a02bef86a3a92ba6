"""The differences from 1.1.0 that revision 3 of the rules is meant to make, one predicate per principle.

Each asks two things: whether the history, as the release recorded it, meets the principle, and whether the
difference is of the kind that the principle calls for. None reads the checkout's own account of why it
waits, and none uses its code. They bound the differences, and do not say that every due one was made: that is
for the tests of conduct. After a release this table starts again, empty.
"""

import math

from scipy.stats import beta

from .case import Case
from .story import dose_of, why_of


def a_review_lasts(case):
    """1.1.0 asked for a review that nobody has ended; or a ruling comes that has not seen it."""
    if case.problem == "review-not-seen":
        return "reviews" not in case.last.request.body and why_of(case.last.said_before) == "review"
    return case.reviews and any(why_of(each.said_before) == "review" for each in case.unseen)


def a_ruling_ends_a_higher_cohort(case):
    ends_a_review = case.ruling and why_of(case.ruling.said_before) == "review"
    return case.narrows and ends_a_review and (case.ruled or math.inf) < case.last.current


def an_amendment_overtakes_a_dose(case):
    changed = {name for write in case.unseen for name in write.changed}
    return case.reviews and bool(changed & {"target", "doses"} or (changed and case.narrows))


def a_late_repeat_raises_no_dose(case):
    def is_repeat(write):
        earlier = case.writes[1 : case.writes.index(write)]
        return any(each.kinds and _as_sent(each.request) == _as_sent(write.request) for each in earlier)

    reasoned = [each for each in case.unseen if each.kinds and each.request and "reason" in each.request.body]
    return case.reviews and any(map(is_repeat, reasoned))


def _as_sent(request):
    return request.path, request.body | {"reviews": None}


def what_was_taken_back_comes_again(case):
    """A clean outcome or a follow-up, in a file or with no reason. A void takes an outcome back too."""
    were_clean, were_followed = set(), set()
    for write in case.writes:
        for was, now in write.changes:
            if was and write in case.unseen and (write.is_import or "reason" not in write.request.body):
                is_clean = was.outcome is None and now.outcome == 0 and now.name in were_clean
                if is_clean or (now.days > was.days and now.sequence in were_followed):
                    return case.is_toxicity and case.reviews
            were_clean |= {now.name} if now.outcome == 0 else set()
            were_followed |= {now.sequence} if was and now.days < was.days else set()
    return False


def a_toxicity_below_is_seen(case):
    def is_met(write, subject):
        toxicities, outcomes = write.at(subject.dose)
        return (
            subject.dose < write.current and toxicities >= 2 and toxicities / outcomes > case.design["target"]
        )

    return (
        case.is_toxicity and case.reviews and any(is_met(write, now) for write, _, now in case.toxicities())
    )


def an_irregular_toxicity_is_seen(case):
    """Its subject was misdosed, or does not count."""
    is_met = any(now.given != now.allocated or not now.counts for _, _, now in case.toxicities())
    return case.is_toxicity and case.reviews and is_met


def a_correction_to_a_toxicity_is_seen(case):
    """It needs a later cohort, which it could have lowered. An import states none, and may open one."""

    def has_later_cohort(subject):
        later = [each for each in case.story.subjects[subject.sequence :] if each.purpose is None]
        return any(each.cohort is None or each.cohort != subject.cohort for each in later)

    is_met = any(was and was.had_outcome and has_later_cohort(was) for _, was, _ in case.toxicities())
    return case.is_toxicity and case.reviews and is_met


def a_wait_hides_no_review(case):
    """1.1.0 looked for news that had overtaken a chosen dose only once no outcome was awaited."""
    changes = [pair for write in case.unseen for pair in write.changes]
    has_news = case.toxicities() or any(_is_correction(was, now) for was, now in changes if was)
    has_news = has_news or any("subject_imported" in write.kinds for write in case.unseen)
    was_hidden = any(why_of(write.said) in ("pending", "sentinel", "paused") for write in case.unseen)
    leads_lower = (dose_of(case.now) or 0) < max(case.last.current, case.ruled or 0)
    return case.reviews and was_hidden and has_news and leads_lower


def _is_correction(was, now):
    is_overwritten = (was.had_outcome and was.outcome != now.outcome) or (
        was.had_efficacy and was.efficacy != now.efficacy
    )
    return is_overwritten or now.days < was.days or (was.counts, was.dose) != (now.counts, now.dose)


def a_toxicity_raises_no_proposal(case):
    is_only_toxicities = case.last.changes and all(now.outcome == 1 for _, now in case.last.changes)
    stands = dose_of(case.now) in (dose_of(case.last.said_before), case.ruled)
    return case.reviews and is_only_toxicities and why_of(case.was) == "review" and stands


def the_last_guard(case):
    def is_met(write, dose):
        toxicities, outcomes = write.at(dose)
        return (
            outcomes >= 3 and beta.sf(case.design["target"], 1 + toxicities, 1 + outcomes - toxicities) > 0.99
        )

    return (
        case.is_toxicity
        and case.reviews
        and any(is_met(write, dose) for write in case.unseen for dose in case.design["doses"])
    )


def any_toxicity_ends_titration(case):
    """In 1.1.0 only one that counted did, and only while it stood."""
    had_one = any(now.outcome == 1 for write in case.writes for _, now in write.changes)
    had_one = had_one and not any(each.outcome == 1 for each in case.seated)
    return (
        case.is_toxicity
        and case.design["titration"]
        and had_one
        and case.aspect != "status"
        and (dose_of(case.now) or 0) <= case.last.current
    )


def an_expansion_is_suspended(case):
    """The cohorts or a ruling have stepped down, or a dose's rate is above the target."""
    request = case.last.request
    is_set_again = request.path == "/expansions" and case.status in (201, 409) and not case.last.kinds
    is_allocated = request.body.get("purpose") == "expansion" and "subject_allocated" in case.last.kinds
    if not (is_set_again or (is_allocated and case.aspect != "decision")):
        return False
    expanded = max(
        dose
        for each in case.story.events
        if each["kind"] == "expansion_set"
        for dose in each["data"]["doses"]
    )
    has_toxicity = any(
        write.at(each)[0] for write in case.writes for each in case.design["doses"] if each <= expanded
    )
    return case.is_toxicity and (has_toxicity or case.has_stepped_down)


def taking_away_takes_two(case):
    """A site or a file takes back a toxicity, or makes a correction that may have raised the dose; or anyone
    leaves a toxicity out.
    """

    def is_met(write, was, now):
        by_site = write.request.role == "site" or write.is_import
        if was.outcome == 1:
            return (was.counts and not now.counts) or (by_site and _is_correction(was, now))
        before, after = dose_of(write.said_before), dose_of(write.said)
        return by_site and _is_correction(was, now) and (None in (before, after) or after > before)

    was_stopped = any(why_of(each.said_before) == "overdose" for each in case.unseen)
    is_held = case.reviews or (was_stopped and why_of(case.now) == "overdose")
    is_due = any(is_met(write, was, now) for write in case.unseen for was, now in write.changes if was)
    return case.is_toxicity and is_held and is_due


def a_return_needs_follow_up(case):
    is_pending = any(each.outcome is None for each in case.seated)
    return (
        case.narrows and case.design.get("while_pending") == "weigh" and case.has_stepped_down and is_pending
    )


def a_sentinel_guards_its_dose(case):
    sentinels = [each for each in case.seated if each.dose == dose_of(case.was)][
        : case.design.get("sentinel_subjects") or 0
    ]
    return case.narrows and any(each.outcome is None for each in sentinels)


def an_untried_dose_needs_a_person(case):
    dose, tried = dose_of(case.was), {each.dose for each in case.seated if each.dose == each.allocated}
    untried = [
        each
        for each in case.design["doses"]
        if each not in tried and each > case.design.get("start_dose", math.inf)
    ]
    if dose not in untried:
        return False
    is_approval = why_of(case.now) == "approval" and case.design["approval"] != "none"
    return is_approval or (case.reviews and untried[0] < dose < case.last.current)


def a_rise_after_a_toxic_cohort(case):
    cohort = [each.outcome for each in case.seated if each.cohort == case.seated[-1].cohort]
    is_toxic = cohort.count(1) >= 2 and 2 * cohort.count(1) > len(cohort)
    return case.is_toxicity and case.reviews and is_toxic and (dose_of(case.was) or 0) > case.last.current


def approving_leads_no_higher(case):
    """Than the design does by itself, on what has happened since."""
    ruling = case.ruling
    as_proposed = ruling and "cohort_approved" in ruling.kinds and case.ruled == dose_of(ruling.said_before)
    has_news = any(write.kinds - {"subject_allocated"} for write in case.unseen)
    return case.narrows and as_proposed and has_news and case.was["dose"] == case.ruled


def a_model_stops_once_all_is_known(case):
    is_pending = any(each.counts and each.outcome is None for each in case.story.subjects)
    is_stop = why_of(case.was) == "overdose" or "enrolment_stopped" in case.last.kinds
    return (
        case.design["kind"] == "blrm"
        and is_stop
        and is_pending
        and case.aspect != "status"
        and case.now["dose"] is None
    )


def a_forced_stay_ends_no_trial(case):
    stays = case.aspect == "decision" and why_of(case.now) != "review"
    stays = stays and dose_of(case.now) in (None, case.last.current)
    is_at_the_end = case.design.get("stop_on_stay") and why_of(case.was) in ("stop_on_stay", "pending")
    return (
        case.design["kind"] in ("crm", "blrm")
        and is_at_the_end
        and stays
        and case.last.at(case.last.current)[0]
    )


def a_sentinel_is_heard_at_any_dose(case):
    """A pending one holds up a rise from their dose, and the toxicity of one at another dose is seen."""
    count = case.design.get("sentinel_subjects") or 0

    def sentinels(dose):
        return [each for each in case.seated if each.dose == each.allocated == dose][:count]

    if why_of(case.now) == "sentinel":
        is_pending = any(each.outcome is None for each in sentinels(case.last.current))
        return is_pending and (dose_of(case.was) or 0) > case.last.current
    toxic = [now for _, _, now in case.toxicities() if now.dose != case.last.current]
    return case.reviews and any(each.name == own.name for each in toxic for own in sentinels(each.dose))


def a_file_is_no_ruling(case):
    """It put a subject above the dose that was due, or at one that awaited approval, or was taken back."""

    def is_met(write):
        added = [now.allocated for was, now in write.changes if was is None and now.purpose is None]
        due = dose_of(write.said_before)
        is_due = due is not None and max(added, default=0) <= due and why_of(write.said_before) != "approval"
        return added and write.is_import and not is_due

    latest = [each for each in case.story.subjects if each.purpose is None][-1:]
    is_taken_back = any(
        each.cohort is None and not (each.counts and each.dose == each.allocated) for each in latest
    )
    return case.is_toxicity and case.reviews and (is_taken_back or any(map(is_met, case.unseen)))


def an_override_has_lost_its_cohort(case):
    """It goes above the latest cohort, in which nobody counts at that dose any longer."""
    latest = [each for each in case.story.subjects if each.purpose is None][-1:]
    is_empty = not any(
        each.cohort == own.cohort and each.dose == each.allocated for own in latest for each in case.seated
    )
    return case.reviews and latest and is_empty and (case.ruled or 0) > case.last.current


def only_placebo_is_left(case):
    closed = set()
    for event in case.story.events:
        closed ^= {event["data"]["dose"]} if event["kind"] in ("dose_closed", "dose_reopened") else set()
    return why_of(case.now) == "doses_closed" and set(case.design["doses"]) - closed == {0}


def a_response_above_one_half_is_mirrored(case):
    created = case.story.events[0]["data"]["design"]
    return created["kind"] in ("sibd", "mnd") and created["target"] > 0.5 and not case.is_toxicity


INTENDED = (
    a_response_above_one_half_is_mirrored,
    a_model_stops_once_all_is_known,
    a_forced_stay_ends_no_trial,
    only_placebo_is_left,
    an_expansion_is_suspended,
    a_toxicity_below_is_seen,
    an_irregular_toxicity_is_seen,
    a_correction_to_a_toxicity_is_seen,
    a_rise_after_a_toxic_cohort,
    an_untried_dose_needs_a_person,
    a_late_repeat_raises_no_dose,
    what_was_taken_back_comes_again,
    an_amendment_overtakes_a_dose,
    taking_away_takes_two,
    the_last_guard,
    a_review_lasts,
    a_ruling_ends_a_higher_cohort,
    a_sentinel_guards_its_dose,
    a_return_needs_follow_up,
    any_toxicity_ends_titration,
    approving_leads_no_higher,
    a_toxicity_raises_no_proposal,
    a_wait_hides_no_review,
    a_sentinel_is_heard_at_any_dose,
    a_file_is_no_ruling,
    an_override_has_lost_its_cohort,
)


def explanation(story, difference):
    if "crash" in difference.now:
        return None
    case = Case(story, difference)
    return next((holds.__name__.replace("_", " ") for holds in INTENDED if holds(case)), None)
