"""Outcomes that are more likely a typing error than a measurement."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags
from ..history import History
from .options import EmaxOptions

SIGMAS = 5


def far_out(design: EmaxOptions, history: History) -> Flags:
    """The outcomes that a trial of this design flags."""
    sigma = design.sigma if design.sigma_known else max(design.sigma, spread_within_arms(history))
    return outliers(history, sigma, abs(design.effects).max())


def spread_within_arms(history: History) -> float:
    """A standard deviation that slips do not inflate: from the median distance to the arm's median."""
    known = history.known()
    arms = [known.outcomes[known.levels == level] for level in np.unique(known.levels)]
    distances = [abs(each - np.median(each)) for each in arms if len(each) > 2]
    return 1.4826 * float(np.median(np.concatenate(distances))) if distances else 0


def outliers(history: History, sigma: float, largest_effect: float) -> Flags:
    """Those more than five sigma from the mean of the rest of their arm.

    The farthest is set aside first, so that one slip does not drag the mean away from the sound ones.
    Of just two that are far apart, either may be the slip. One that is alone on its arm is set
    against the trial's median, give or take the largest effect that the design foresees.

    >>> outliers(History(np.zeros(4, int), np.array([50.1, 506, 48.9, np.nan])), 10, 12).tolist()
    [False, True, False, False]
    """
    found, known = np.zeros(len(history), bool), ~np.isnan(history.outcomes)
    for level in np.unique(history.levels[known]):
        rows = np.flatnonzero(known & (history.levels == level))
        if len(rows) == 1 and known.sum() > 2:
            distance = abs(history.outcomes[rows] - np.median(history.outcomes[known]))
            found[rows] = distance > SIGMAS * sigma + largest_effect
        while (count := len(rows)) > 1:
            values = history.outcomes[rows]
            distances = abs(values - values.mean()) * count / (count - 1)
            if distances.max() <= SIGMAS * sigma:
                break
            found[rows if count == 2 else rows[distances.argmax()]] = True
            rows = rows[~found[rows]]
    return found


def is_far_from_all(value: float, others: Sequence[float], sigma: float, largest_effect: float) -> bool:
    """Whatever arms they are on, so that the answer says nothing of any subject's.

    >>> is_far_from_all(-97, [45, 52, 49], 10, 12), is_far_from_all(-97, [-20, -45, -70], 10, 12)
    (True, False)
    """
    middle = np.median(others)
    spread = 1.4826 * float(np.median(abs(np.subtract(others, middle))))
    return bool(abs(value - middle) > SIGMAS * max(sigma, spread) + largest_effect)
