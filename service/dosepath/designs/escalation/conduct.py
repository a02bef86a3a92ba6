"""The decision for one trial: the rule's answer within every concern, and within what people have ruled.

When in doubt the trial waits for a person. It never guesses upward. The concerns have all had their say
before anything here runs, so the order below only chooses which of several true things is said first.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..decision import Decision, Details
from ..history import Situation
from ..rulings import RaisedReview
from . import wording
from .batch import Batch
from .case import Case
from .cohorts import walk_of, with_roll
from .concerns import counts
from .concerns.reviews import EVERYWHERE, open_reviews
from .elimination import highest_unbarred
from .guards import Step, next_step
from .rule import Rule
from .walk import cap_at, coin_for


def decide(design: Rule, situation: Situation) -> Decision:
    return decide_case(Case(design, with_cohorts(design, situation)))


def decide_case(case: Case) -> Decision:
    design, situation, found = case.design, case.situation, open_reviews(case)
    reviews = [each for each in found if situation.is_live or each.cause in EVERYWHERE]
    decision = _decision(case, reviews)
    warnings = [wording.would_review(each) for each in found if each not in reviews]
    warnings += warnings_about(design, case.counted, decision)
    details = decision.details.model_copy(update={"reviews": [each.shown() for each in reviews] or None})
    hidden = {"own_dose": _own_dose(case), "most_dose": _most_dose(case, reviews, decision)}
    return decision.model_copy(update={"details": details, "warnings": warnings, **hidden})


def with_cohorts(design: Rule, situation: Situation) -> Situation:
    return (
        situation
        if situation.history.roll
        else replace(situation, history=with_roll(design, situation.history))
    )


def overdose_stop(design: Rule, situation: Situation) -> Decision | None:
    """If these outcomes eliminate the lowest dose, whether or not others are pending."""
    situation = with_cohorts(design, situation)
    batch = walk_of(design, situation.history)
    if highest_unbarred(design, batch)[0] >= 0:
        return None
    step = next_step(design, batch, coin_for(situation))
    step = replace(step, stops={"overdose": step.highest < 0})
    return wording.stop_of(design, batch, step, wording.details_of(design, batch, step))


def as_approved(design: Rule, situation: Situation, batch: Batch) -> Batch:
    """The trial's batch once its open reviews are approved as proposed, for a simulation to go on from."""
    case = Case(design, situation)
    return cap_at(design, batch, _lowest_cap(case, open_reviews(case)))


def by_the_rule(design: Rule, batch: Batch, step: Step, details: Details) -> Decision:
    """The decision where no review is open and no person has chosen the dose."""
    if halt := wording.stop_of(design, batch, step, details) or wording.wait_of(design, batch, step, details):
        return halt
    allocation = wording.allocation_of(design, batch, step, details)
    if not _needs_approval(design, batch, step):
        return allocation
    why = (
        f"a statistician must record the committee's approval. The design proposes: {allocation.reason[:-1]}"
    )
    return Decision.wait("approval", why, details, allocation.dose)


def warnings_about(design: Rule, counted: Batch, decision: Decision) -> list[str]:
    """The last guard's warning stays for as long as the counts do, reviewed or not."""
    dose = decision.offered_dose
    if dose is None or not design.counts_toxicities:
        return []
    beyond_doubt = counts.beyond_doubt(design, counted)[: design.level_of(dose) + 1, 0]
    return [
        f"Take care: {wording.last_guard(design, counted, level)}."
        for level, holds in enumerate(beyond_doubt)
        if holds
    ]


def _needs_approval(design: Rule, batch: Batch, step: Step) -> bool:
    """A step down to a dose above the start dose that no cohort has had is an escalation too."""
    if design.approval == "none" or not batch.started or not step.opens[0]:
        return False
    level = int(step.level[0])
    is_new = level > design.start_level and level != batch.current[0] and not batch.has_tried(level)[0]
    return design.approval == "cohort" or level > batch.current[0] or bool(is_new)


def _decision(case: Case, reviews: Sequence[RaisedReview]) -> Decision:
    design, batch, step = case.design, case.batch, case.step
    standing, is_chosen = case.standing_stop, case.is_chosen
    details = standing.details if standing else wording.details_of(design, batch, case.own)
    details = details.model_copy(update={"stop_reason": None})
    own_stop = standing or wording.stop_of(design, batch, case.own, details)
    has_no_dose = own_stop is not None and (standing is not None or case.own.level[0] < 0)

    if own_stop and has_no_dose and not is_chosen:
        return _noting_ruling(case, own_stop)
    if (
        own_stop
        and has_no_dose
        and (why := next((each.why for each in reviews if each.cause == "overtaken"), ""))
    ):
        return own_stop.noting(f"The ruling to go past this stop is set aside, as {why}.")
    if reviews:
        proposal = None if has_no_dose else _proposal(case, reviews)
        return _noting_ruling(case, wording.review(reviews, details, design, proposal))
    if not is_chosen:
        return _noting_ruling(case, _noting_others(case, by_the_rule(design, batch, step, details)))
    if halt := wording.stop_of(design, batch, step, details) or wording.wait_of(design, batch, step, details):
        return halt
    return _as_chosen(case, own_stop or wording.allocation_of(design, batch, case.own, details), details)


def _as_chosen(case: Case, own: Decision, details: Details) -> Decision:
    design, ruling = case.design, case.ruling
    assert ruling
    if ruling.by == "approval" and own.dose == ruling.dose:
        reason = f"{own.reason} The committee approved it."
    else:
        who = "a statistician's override" if ruling.by == "override" else "the committee's ruling"
        who += ", as a review proposed" * ruling.as_proposed
        reason = f"{design.spell_dose(ruling.dose)} by {who}. The design said: {own.reason}"
    size = None if case.joins else ruling.cohort_size or design.size_of_cohort(case.batch.size)
    dose = design.doses[design.level_of(ruling.dose)]
    return _noting_others(case, Decision.allocate(dose, reason, details, new_cohort=size))


def _noting_ruling(case: Case, decision: Decision) -> Decision:
    if not (case.set_aside and (ruling := case.situation.rulings.next)):
        return decision
    what = (
        f"The {ruling.by} {'to' if ruling.by == 'override' else 'of'} {case.design.spell_dose(ruling.dose)}"
    )
    return decision.noting(f"{what} is set aside, as that dose is now {case.set_aside}.")


def _noting_others(case: Case, decision: Decision) -> Decision:
    """A sentence that gives a dose's tally tells of all its subjects."""
    if (dose := decision.offered_dose) is None:
        return decision
    note = wording.others_beside(
        case.design, case.batch, case.design.level_of(dose), case.situation.deviations
    )
    return decision.noting(note) if note else decision


def _lowest_cap(case: Case, reviews: Sequence[RaisedReview]) -> float | None:
    """A ruling counts as one, so that a review never proposes more than was about to be given."""
    caps = [each.cap for each in reviews if each.cap is not None]
    if case.ruling and (reviews or case.ruling.as_proposed):
        caps.append(case.ruling.dose)
    return min(caps, default=None)


def _proposal(case: Case, reviews: Sequence[RaisedReview]) -> float | None:
    """The lowest dose that any review calls for, and never above the design's own.

    There is none if the trial has ended, or waits for outcomes and no review has a dose to call for.
    """
    step = case.step_within(cap := _lowest_cap(case, reviews))
    if step.is_final[0] or step.level[0] < 0 or (step.stop[0] and case.step.stop[0]):
        return None
    if not step.wait[0]:
        return case.design.doses[step.level[0]]
    return _within(case, cap) if any(each.cap is not None for each in reviews) else None


def _within(case: Case, cap: float | None) -> float:
    doses = case.design.doses[: case.unruled_level + 1]
    return max((dose for dose in doses if cap is None or dose <= cap), default=doses[0])


def _most_dose(case: Case, reviews: Sequence[RaisedReview], decision: Decision) -> float:
    if decision.offered_dose is not None:
        return decision.offered_dose
    if decision.details.stop_reason == "overdose":
        return case.design.doses[0]
    if case.ruling and not reviews:
        return case.ruling.dose
    most = _within(case, _lowest_cap(case, reviews))
    return min(most, case.design.doses[case.current])


def _own_dose(case: Case) -> float | None:
    """None where nothing that it says binds it: it may rightly go up for follow-up or for efficacy."""
    design, own = case.design, case.own
    if own.level[0] < 0 or own.wait[0] or (design.weighs and case.batch.pending[0]) or design.needs_efficacy:
        return None
    return design.doses[own.level[0]]
