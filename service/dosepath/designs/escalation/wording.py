"""A step of a batch of one, as a decision that a clinician can check."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..decision import Decision, Details, StopReason
from ..history import Deviation
from ..phrases import counted
from ..rulings import RaisedReview
from .batch import Batch
from .concerns.counts import LAST_GUARD_CUTOFF, in_latest_cohort
from .concerns.limits import is_untested
from .concerns.waits import awaits_sentinel
from .follow_up import end_of_wait
from .guards import Step
from .rule import Rule

_MOST_SPELT_OUT = 12
EXPANSION_LEADS_LOWER = "counting the expansion's outcomes would lower the next dose"


def details_of(design: Rule, batch: Batch, step: Step) -> Details:
    rates = design.rates(batch)[:, 0].tolist()
    return Details(
        rates=[None if math.isnan(rate) else round(rate, 12) for rate in rates],
        barred_doses=design.doses[int(step.highest[0]) + 1 :],
        **design.more_details(batch, int(step.highest[0])),
    )


def stop_of(design: Rule, batch: Batch, step: Step, details: Details) -> Decision | None:
    reason = next((reason for reason, stops in step.stops.items() if stops[0]), None)
    return reason and Decision.stop(reason, _why_stop(design, batch, reason, int(step.level[0])), details)


def wait_of(design: Rule, batch: Batch, step: Step, details: Details) -> Decision | None:
    """A wait for outcomes."""
    at_risk = int(batch.at_risk()[0])
    capped = design.max_pending is not None and at_risk >= design.max_pending
    pending = at_risk if capped or not batch.pending[0] else int(batch.pending[0])
    if step.highest[0] < 0:  # a model's stop awaits every outcome
        pending = at_risk + (batch.expansion.pending if batch.expansion else 0)
    unassessed = int(batch.unassessed()[0]) if step.ended[0] else 0
    one = pending + unassessed == 1
    remedy = f"The site must record {'it' if one else 'them'}"
    remedy += ", unless a subject is found not evaluable" if pending else ""
    if step.wait[0] and (ending := end_of_wait(design, batch)):
        remedy = f"It can go on after {ending}, once the site has reported that"
    if step.waits["pending"][0]:
        cap = f", and max_pending is {design.max_pending}" if capped else ""
        what = counted(pending, "outcome")
        if unassessed:
            counts = ((design.outcome_name, pending), ("efficacy", unassessed))
            what = " and ".join(counted(count, f"{name} outcome") for name, count in counts if count)
        why = f"{what} {'is' if one else 'are'} still pending{cap}. {remedy}"
        no_dose = "the model allows no dose on the outcomes so far, and " * bool(step.highest[0] < 0)
        return Decision.wait("pending", no_dose + why, details)
    if step.wait[0]:
        who = "sentinel's outcome" if design.sentinel_subjects == 1 else "sentinels' outcomes"
        is_own = awaits_sentinel(design, batch, step.level)[0]
        label = design.label((step.level if is_own else batch.current)[0])
        which = "that" if is_own else "another"
        why = f"the site must record the {who} at {label} before others get {which} dose"
        why += f". {remedy}" if design.sentinel_days else ""
        return Decision.wait("sentinel", why, details)
    return None


def review(
    reviews: Sequence[RaisedReview], details: Details, design: Rule, proposed: float | None
) -> Decision:
    """A wait for a person to look at the data."""
    whys = list(dict.fromkeys(each.why for each in reviews))
    why = "; ".join(whys[:_MOST_SPELT_OUT])
    if more := whys[_MOST_SPELT_OUT:]:
        why += f"; and {len(more)} more"
    remedy = "review this and record an approval"
    if proposed is not None:
        remedy = f"approve {design.spell_dose(proposed)}, or another dose, before it goes on"
    details = details.model_copy(update={"reviews": [each.shown() for each in reviews]})
    return Decision.wait("review", f"{why}. A statistician must {remedy}", details, proposed)


def would_review(review: RaisedReview) -> str:
    return f"A live trial would wait for review here, as {review.why}."


def toxic_sentinel(design: Rule, level: int) -> str:
    return f"a sentinel at {design.label(level)} had {design.an_outcome}"


def toxic_cohort(design: Rule, batch: Batch) -> str:
    tally = design.tally(in_latest_cohort(batch)[0], batch.filled[0])
    return f"the dose would go up straight after a cohort in which {tally}"


def last_guard(design: Rule, batch: Batch, level: int) -> str:
    return (
        f"{design.tally(batch.ones[level, 0], batch.known[level, 0])} at {design.label(level)}, so its rate "
        f"is above the target {design.target:g} with a probability over {LAST_GUARD_CUTOFF:g}"
    )


def others_beside(design: Rule, batch: Batch, to: int, deviations: Sequence[Deviation]) -> str:
    """What the tally that the rule went by leaves out, at the current level and at the one it goes `to`."""
    if not batch.started:
        return ""
    level, whole, notes = int(batch.current[0]), batch.with_expansion(), []
    if batch.expansion and batch.expansion.known[level, 0]:
        tally = design.tally(whole.ones[level, 0], whole.known[level, 0])
        notes.append(f"With its expansion, {tally} at {design.label(level)}.")
    if count := sum(not each.counts and each.dose == design.doses[level] for each in deviations):
        who = counted(count, "further subject")
        notes.append(
            f"At {design.label(level)}, {who} whom the design does not count had {design.an_outcome}."
        )
    if whole.ones[to, 0] and to != level and not batch.has_tried(to)[0]:
        tally = design.tally(whole.ones[to, 0], whole.known[to, 0])
        notes.append(f"Outside the cohorts, {tally} at {design.label(to)}.")
    return " ".join(notes)


def allocation_of(design: Rule, batch: Batch, step: Step, details: Details) -> Decision:
    level = max(int(step.level[0]), 0)
    return Decision.allocate(
        design.doses[level],
        f"{_direction(design, batch, level)}: {_why(design, batch, step)}.",
        details,
        new_cohort=design.size_of_cohort(batch.size) if step.opens[0] else None,
    )


def _direction(design: Rule, batch: Batch, level: int) -> str:
    if not batch.started:
        return f"Start at {design.label(level)}"
    words = {-1: "Down to", 0: "Stay at", 1: "Up to"}[int(np.sign(level - batch.current[0]))]
    return f"{words} {design.label(level)}"


def _why(design: Rule, batch: Batch, step: Step) -> str:
    level, move, current = int(step.level[0]), int(step.move[0]), int(batch.current[0])
    if not batch.started:
        why, wanted = f"the design's start dose is {design.label(design.start_level)}", design.start_level
    elif not step.ended[0] and move >= 0:
        takes_one = design.titration and design.titrating(replace(batch, filled=batch.filled + 1))[0]
        places = 1 if takes_one else int(batch.places[0])
        why, wanted = f"the cohort has {counted(places, 'place')} left", current
        if misdosed := [row for row in batch.aside if row >= batch.opened[0]]:
            given = design.label(batch.levels[max(misdosed), 0])
            why += f", as a dose counted as {given} was given in place of {design.label(current)}"
    elif design.titration and design.titrating(batch)[0]:
        why, wanted = f"the trial is titrating, and no subject has had {design.an_outcome}", current + 1
    elif batch.here(batch.exposure())[0] == 0 and move >= 0:
        why, wanted = f"no outcome is known at {design.label(current)} yet", current
    else:
        why, wanted = design.explain(batch, move), current + move
    why = why if wanted == level else f"{why}, but {_why_not(design, batch, step, wanted)}"
    weighed = design.explain_pending(batch) if design.weighs and batch.started and step.ended[0] else None
    return f"{why}; {weighed}" if weighed else why


def _why_not(design: Rule, batch: Batch, step: Step, wanted: int) -> str:
    level, top = int(step.level[0]), len(design.doses) - 1
    if wanted < 0:
        return "this is the lowest dose"
    if level == step.highest[0] < top:
        state = "not allowed yet" if design.is_untried(batch, level + 1) else "barred"
        return f"{design.label(level + 1)} is {state}: {_why_barred(design, batch, level + 1)}"
    if level == batch.ceiling:
        return f"{design.label(level + 1)} and above are closed"
    if level == top:
        return "this is the highest dose"
    if step.doubted is not None and step.doubted[0]:
        return "the expansion's outcomes lead lower"
    if batch.kept is not None and level == batch.kept[0]:
        if level < batch.current[0]:
            return "earlier outcomes called for this step down, which stands"
        return f"the latest report was of {design.an_outcome}, which never raises the dose"
    if design.counts_toxicities and is_untested(batch, step.move > 0)[0]:
        return "the subjects enrolled since the step down have less than one window of follow-up between them"
    if step.held[0] and not design.weighs:
        return "the dose is held while outcomes are pending"
    return "no level may be skipped" if batch.filled[0] else "nobody in the latest cohort counts"


def _why_barred(design: Rule, batch: Batch, level: int) -> str:
    whole = batch.with_expansion()
    too_toxic = design.too_toxic(whole)
    return design.explain_bar(whole if too_toxic is not None and too_toxic[level, 0] else batch, level)


def _why_stop(design: Rule, batch: Batch, stop_reason: StopReason, level: int) -> str:
    if stop_reason == "overdose" and design.is_untried(batch, 0):
        return f"no dose is allowed, so the design needs amending: {_why_barred(design, batch, 0)}"
    if stop_reason == "overdose":
        return f"the lowest dose is barred, so no dose is selected: {_why_barred(design, batch, 0)}"
    if stop_reason == "doses_closed":
        return "every dose is closed"
    if stop_reason == "max_subjects":
        return f"the trial has its {design.max_subjects} subjects"
    if stop_reason == "no_admissible_dose":
        why = design.explain_inadmissible(batch)
        return f"no dose that may come next is admissible, so none is selected: {why}"
    if stop_reason == "concluded":
        return f"the design has reached its own end, at {design.label(level)}"
    subjects = batch.allocated[level, 0]
    if stop_reason == "stop_on_stay":
        return f"the design would stay at {design.label(level)}, which already has {subjects} subjects"
    return f"the next dose, {design.label(level)}, already has {subjects} subjects"
