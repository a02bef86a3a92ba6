"""The concerns that need a person, and the reviews that they have open.

A concern looks at a trial as it stands. The write that first raises one records its review, which from then
on lasts whatever else happens: until a person rules, or a statistician's correction removes its cause.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...decision import Cause
from ...rulings import RaisedReview
from ..case import Case
from . import choices, corrections, toxicities
from .finding import Concern, Write


class Listed(NamedTuple):
    cause: Cause
    concern: Concern
    everywhere: bool = False
    """It also holds up a study of responses and a calculation. The others are for live trials of toxicity."""


CONCERNS = [
    Listed("late_toxicity", toxicities.late_toxicity),
    Listed("uncounted_toxicity", toxicities.uncounted_toxicity, everywhere=True),
    Listed("misdosed_toxicity", toxicities.misdosed_toxicity),
    Listed("sentinel_toxicity", toxicities.sentinel_toxicity, everywhere=True),
    Listed("toxic_expansion", toxicities.toxic_expansion, everywhere=True),
    Listed("expansion_leads_lower", toxicities.expansion_leads_lower, everywhere=True),
    Listed("last_guard", toxicities.too_toxic_to_go_on),
    Listed("toxic_cohort", toxicities.rise_after_toxic_cohort),
    Listed("added_toxicity", corrections.added_toxicity),
    Listed("removed_toxicity", corrections.removed_toxicity),
    Listed("repeated_report", corrections.sent_again),
    Listed("raising_correction", corrections.raising_correction),
    Listed("raising_correction", corrections.freeing_correction),
    Listed("overtaken", choices.overtaken, everywhere=True),
    Listed("amended", choices.amended, everywhere=True),
    Listed("imported_dose", choices.imported_dose),
    Listed("imported_dose", toxicities.toxicity_at_untried_dose),
    Listed("imported_dose", choices.return_on_imported_cohort),
    Listed("skipped_doses", choices.skipped_doses),
    Listed("raised_by_toxicity", choices.raised_by_toxicity),
    Listed("repeated_request", choices.repeated_request),
]

EVERYWHERE = frozenset(each.cause for each in CONCERNS if each.everywhere)


def new_reviews(case: Case, write: Write | None = None) -> list[RaisedReview]:
    """What the concerns find, and no open review covers. They are in the order of their news."""
    recorded = case.situation.rulings.open_reviews
    found = [
        RaisedReview(cause, each.at, each.why, each.subjects, each.cap)
        for cause, concern, everywhere in CONCERNS
        if everywhere or case.design.counts_toxicities
        for each in concern(case, write)
    ]
    new: list[RaisedReview] = []
    for each in sorted(found, key=_order):
        if not _is_covered(each, [*recorded, *new]):
            new.append(each)
    return new


def open_reviews(case: Case) -> list[RaisedReview]:
    """A concern that no write has recorded counts too, as after an upgrade or in a pathway."""
    return [*case.situation.rulings.open_reviews, *new_reviews(case)]


def _order(review: RaisedReview) -> tuple[int, str, float, str]:
    return review.at, review.cause, math.inf if review.cap is None else review.cap, review.why


def _is_covered(found: RaisedReview, recorded: Sequence[RaisedReview]) -> bool:
    """A person who has yet to look is not told twice of the same subjects, unless the dose must go lower."""
    return any(
        each.id == found.id
        or (
            each.cause == found.cause
            and set(found.subjects) <= set(each.subjects)
            and (found.cap is None or (each.cap is not None and each.cap <= found.cap))
        )
        for each in recorded
    )
