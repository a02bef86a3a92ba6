"""The decision for the escalation cohorts: the guarded rule, within rulings and reviews.

It looked for one reason to wait at a time, so the order of these returns is part of the revision.
"""

from dataclasses import replace

from ..answer import Answer
from ..ledger import Ledger, Ruling
from .guards import Step, awaits_sentinel, next_step, position_of
from .position import Position
from .reviews import has_unseen_toxicity, is_overtaken


def decide(ledger: Ledger, standing_stop: Answer | None) -> Answer:
    design, at = ledger.design, position_of(ledger)
    step = next_step(at, ledger.draw(f"coin {ledger.seated + 1}"))
    unseen = has_unseen_toxicity(ledger, at)
    answer = standing_stop or replace(
        _by_the_rule(at, step, unseen), eliminated=design.doses[at.highest + 1 :]
    )
    review = Answer("wait", "review", eliminated=answer.eliminated)
    ruling = _ruling_in_force(ledger, at, step, answer)
    is_stopped = standing_stop is not None or step.level < 0
    if is_stopped and ruling and unseen:
        return review
    is_past_ruling = "max_subjects" in step.stops or answer.why == "no_admissible_dose"
    if unseen or is_past_ruling or (is_stopped and not ruling):
        return answer
    if ruling and design.level(ruling.dose) >= at.current:
        step = replace(step, awaits_sentinel=awaits_sentinel(at))
    if step.wait:
        return Answer("wait", step.wait, eliminated=answer.eliminated)

    is_open = not step.ended or (ruling is not None and ruling is not ledger.ruling)
    joins = is_open and (ruling is None or _joins(at, ruling))
    if is_overtaken(ledger, at, ruling, joins):
        return answer if is_stopped else review
    if ruling is None:
        return answer
    size = None if joins else ruling.cohort_size or design.size_of_cohort(len(at.seated))
    dose = design.doses[design.level(ruling.dose)]
    return Answer("allocate", dose=dose, eliminated=answer.eliminated, new_cohort=size)


def _by_the_rule(at: Position, step: Step, unseen: bool) -> Answer:
    design, opens = at.design, step.ended or step.level != at.current
    if step.stops and (step.level < 0 or not unseen):
        return Answer("stop", step.stops[0])
    if unseen or (step.doubted and not step.wait):
        return Answer("wait", "review")
    if step.wait:
        return Answer("wait", step.wait)
    needs_approval = {"none": False, "cohort": opens, "escalation": step.level > at.current}[design.approval]
    if at.cohorts and needs_approval:
        return Answer("wait", "approval")
    size = design.size_of_cohort(len(at.seated)) if opens else None
    return Answer("allocate", dose=design.doses[step.level], new_cohort=size)


def _joins(at: Position, ruling: Ruling) -> bool:
    has_room = ruling.cohort_size is None or ruling.cohort_size > at.members
    return has_room and at.design.level(ruling.dose) == at.current


def _ruling_in_force(ledger: Ledger, at: Position, step: Step, answer: Answer) -> Ruling | None:
    """A ruling that has opened a cohort is served by that cohort's places. It has to speak again only at a
    dose that is full, where it covers one member, or eliminated, where it covers one unless it stated a size.
    """
    ruling = ledger.ruling
    if ruling is None:
        ruling = ledger.cohorts[-1].ruling if at.places else None
        if ruling is None:
            return None
        covers = 1 if step.ended else (ruling.cohort_size or 1) * (ruling.dose in answer.eliminated)
        if at.members >= covers:
            return None
    return None if ledger.is_closed(ruling.dose) or ruling.is_overtaken_by(answer.eliminated) else ruling
