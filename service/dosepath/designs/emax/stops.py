"""What stands between an Emax design's own decision and the trial's.

The random order and the futility rule know nothing of these. Each takes their decision, and can only turn
an allocation into a stop, or a stop into a wait for a person, so neither can move a subject to another arm.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..decision import Decision
from ..history import Situation
from .outliers import SIGMAS, far_out

if TYPE_CHECKING:
    from .design import EmaxDesign

_HANGS = f"hangs on an outcome that was flagged as more than {SIGMAS} sigma from the mean of its arm"


def unless_only_placebo(design: "EmaxDesign", situation: Situation, decision: Decision) -> Decision:
    if decision.action != "allocate" or design.open_arms(situation.closed)[1:].any():
        return decision
    why = "every arm but placebo is closed. A statistician can reopen one, or close the trial"
    return Decision.stop("doses_closed", why, decision.details.model_copy(update={"probabilities": None}))


def unless_far_out(design: "EmaxDesign", situation: Situation, decision: Decision) -> Decision:
    """A new stop for futility waits while it may rest on a typing error. A calculation has nobody to ask."""
    if decision.details.stop_reason != "futility" or not _hangs_on_far_out(design, situation):
        return decision
    if situation.is_live:
        return _review(decision)
    warning = f"The stop {_HANGS}, so a live trial would wait for review. Check it against the source."
    return decision.model_copy(update={"warnings": [*decision.warnings, warning]})


def until_confirmed(design: "EmaxDesign", situation: Situation, decision: Decision) -> Decision:
    """That wait, once recorded. It becomes the stop when a person confirms the data or corrects the outcome.

    `decision` is what the outcomes of that moment call for as they now stand. An amendment ends no review,
    though its sigma may no longer flag the outcome.
    """
    stop = situation.rulings.stop
    if not (stop and stop.for_review and decision.action == "stop"):
        return decision
    if situation.rulings.seen_until > max(stop.at, situation.corrected_at):
        return decision
    is_doubted = stop.decision is not None or _hangs_on_far_out(design, situation.known_at(stop.at))
    return _review(decision) if is_doubted else decision


def _hangs_on_far_out(design: "EmaxDesign", situation: Situation) -> bool:
    """Whether futility would not be met without one of the flagged outcomes, or without them all."""
    history = situation.history
    flagged = np.flatnonzero(far_out(design, history))
    for rows in [flagged, *flagged] if len(flagged) > 1 else flagged:
        outcomes = history.outcomes.copy()
        outcomes[rows] = np.nan
        without = replace(situation, history=replace(history, outcomes=outcomes))
        # After an interim, a correction stops the trial only if the interim's data are futile too.
        views = [without] if without.interim_at is None else [without, without.known_at(without.interim_at)]
        if not all(map(design.lasting_stop, views)):
            return True
    return False


def _review(stop: Decision) -> Decision:
    why = f"{stop.reason.removeprefix('Stop: ').removesuffix('.')}. But that {_HANGS}"
    remedy = "have it corrected, or record an approval to confirm the data, which stops the trial"
    return Decision.review_futility(why, remedy, stop.details)
