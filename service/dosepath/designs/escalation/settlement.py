"""What a write to one trial has brought about among its reviews."""

from dataclasses import replace

from ..history import roll_of
from ..rulings import RaisedReview
from .case import Case
from .concerns.finding import Write
from .concerns.reviews import new_reviews

_OF_CORRECTIONS = ("removed_toxicity", "repeated_report", "raising_correction")


def settle_reviews(case: Case, write: Write | None) -> tuple[list[RaisedReview], list[RaisedReview]]:
    """The reviews whose cause a statistician's correction has removed, and those that the write raises.

    Only a review of a subject whom the statistician has corrected is looked at afresh. If any of its cause
    remains, the concern finds that again.
    """
    situation = case.situation
    rulings, corrections = situation.rulings, situation.corrections
    fresh = [
        each for each in corrections if write and each.at > write.since and not each.by_site and each.stands
    ]
    toxic = roll_of(situation.history).enrolled_at[situation.history.outcomes == 1] if fresh else ()
    corrected = {each.subject for each in fresh if each.kind != "other" or each.subject not in toxic}

    def is_in_doubt(review: RaisedReview) -> bool:
        stands = review.cause in _OF_CORRECTIONS and any(
            each.stands and each.at <= review.at and each.subject in review.subjects for each in corrections
        )
        return not (stands or corrected.isdisjoint(review.subjects))

    doubted = [each for each in rulings.open_reviews if is_in_doubt(each)]
    rest = replace(rulings, reviews=tuple(each for each in rulings.reviews if each not in doubted))
    found = new_reviews(replace(case, situation=replace(situation, rulings=rest)) if doubted else case, write)
    before, after = ({_substance(each) for each in some} for some in (doubted, found))
    return (
        [each for each in doubted if _substance(each) not in after],
        [each for each in found if _substance(each) not in before],
    )


def _substance(review: RaisedReview) -> object:
    """A review that is found again just as it was keeps its id."""
    return review.cause, review.why, review.subjects, review.cap
