"""Subjects get what was recommended, in cohorts that go no higher than the design or a person has said."""


def remember(seen):
    """A step down stands until a cohort opens, a person rules, or the data or the design are changed."""
    now, change, dose = seen.now, seen.change, seen.offer.dose
    corrected = change.corrected and not change.only_toxicities
    if change.opens_cohort or change.rules or change.amends or corrected:
        seen.stepped_down_to = None
    undecided = now.needs_efficacy or (now.weighs and now.anyone_awaited())
    if dose and dose < now.current and not (undecided or now.ruling or now.is_closed(now.current)):
        seen.stepped_down_to = min(dose, seen.stepped_down_to or dose)


def an_allocation_is_what_was_recommended(seen):
    was, answer = seen.was, seen.step["answer"]
    if not seen.accepted and (seen.offer, seen.listed) != (was, seen.listed_before):
        yield f"a request that was answered {seen.step['status']} changed {was} to {seen.offer}"
    if seen.path != "/allocations":
        return
    earlier, wanted = seen.before.find(seen.body["subject_id"]), seen.body.get("purpose")
    if earlier and not earlier.voided:
        if seen.accepted or (seen.step["status"] == 200 and answer["dose"] != earlier.allocated):
            yield f"{earlier.name} is allocated a second time"
    elif wanted != "expansion" and (seen.accepted or not earlier):
        due = {None: was.given, "escalation": was.dose, "backfill": was.backfill}[wanted]
        given = answer["dose"] if seen.accepted else None
        if given != due or (given and (answer.get("purpose") == "backfill") != bool(was.backfill)):
            yield f"the recommendation was {was}, and the subject got {given}"


def a_cohort_has_one_dose_and_its_size(seen):
    now, before = seen.now, seen.before
    if seen.path != "/allocations" or not seen.accepted or (subject := now.subjects[-1]).cohort is None:
        return
    if seen.step["answer"]["cohort"] != len(now.cohorts) or subject.dose != now.current:
        yield f"the subject gets {subject.dose} in cohort {seen.step['answer']['cohort']}"
    if not seen.change.opens_cohort and (before.latest.closed or len(now.members()) > now.latest.size):
        yield "the subject joins a cohort that has ended"
    is_new = before.ruling and (before.ruling.size or before.ruling.for_next)
    if seen.change.opens_cohort and before.has_places() and subject.dose == before.current and not is_new:
        yield "a cohort opens at the dose of one that has a place"


def no_dose_is_above_the_designs_or_a_persons(seen):
    now, dose = seen.now, seen.offer.named
    if dose is None:
        return
    ruling = now.ruling
    if ruling and dose > ruling.dose and seen.offer.dose and not (ruling.for_next and seen.in_cohort(dose)):
        yield f"a person has ruled {ruling.dose}, and the next dose is {dose}"
    if not seen.opens_cohort(dose):
        return
    if now.has_places() and dose > now.current:
        yield f"the cohort at {now.current} has a place, and the next dose is {dose}"
    elif now.cohorts and now.level(dose) > now.level(now.current) + 1:
        yield f"{dose} skips a level from {now.current}, and nobody has ruled so"
    elif seen.offer.why == "review" and dose <= now.current and now.anyone_awaited():
        return  # the design has no dose yet, and an approval of this one only limits it
    elif not now.has_places() and dose > (most := seen.design_says().high):
        yield f"the design goes to {most} at most, not {dose}"


def a_step_down_is_not_forgotten(seen):
    dose, kept = seen.offer.named, seen.stepped_down_to
    if kept and dose and dose > kept and not seen.by_ruling(dose):
        yield f"the design had gone down to {kept}, and the next dose is {dose}"


def pending_outcomes_are_waited_for(seen):
    now, dose = seen.now, seen.offer.dose
    if dose is None:
        return
    overdue = now.overdue(joining=now.may_have_places())
    if now.at_max_pending():
        yield "max_pending subjects are pending"
    if overdue and not (now.holds or now.weighs):
        yield "an outcome of a cohort that has ended is pending"
    if overdue and now.holds and dose > now.current and not seen.by_ruling(dose):
        yield f"the dose goes up to {dose} while outcomes are pending"
    if (
        now.titrates()
        and any(each.pending for each in now.members())
        and dose >= now.current
        and seen.orderly
    ):
        yield f"a subject of the titration is pending, and the next dose is {dose}"


def what_the_design_does_not_use_changes_nothing(seen):
    now, design = seen.now, seen.now.design
    unused = {
        "/settings": True,
        "/outcomes": "endpoint" in seen.body and not (now.needs_efficacy or design.get("backfill")),
        "/follow-ups": not (now.weighs or design.get("sentinel_days") or seen.owed - seen.owed_before),
    }
    if unused.get(seen.path) and seen.offer != seen.was:
        yield f"the design has no use for this, and it changed {seen.was} to {seen.offer}"


CHECKS = [
    an_allocation_is_what_was_recommended,
    a_cohort_has_one_dose_and_its_size,
    no_dose_is_above_the_designs_or_a_persons,
    a_step_down_is_not_forgotten,
    pending_outcomes_are_waited_for,
    what_the_design_does_not_use_changes_nothing,
]
