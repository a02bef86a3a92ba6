"""Which doses overdose control has eliminated. A dose takes all higher ones with it."""

import numpy as np

from ..arrays import Flags, Ints
from .batch import Batch
from .rule import Rule


def highest_unbarred(design: Rule, batch: Batch) -> Ints:
    """Per trial, the level below the lowest eliminated dose: −1 if all are eliminated.

    An expansion's outcomes can eliminate a dose, and can never bring back one that the cohorts' own did.
    """
    too_toxic = design.too_toxic(batch)
    if too_toxic is None:
        return np.full(batch.trials, len(design.doses) - 1, np.int8)
    highest = np.full(batch.trials, -1, np.int8)
    clear = np.ones(batch.trials, bool)
    for barred in too_toxic:
        clear &= ~barred
        highest += clear.view(np.int8)
    return (
        np.minimum(highest, highest_unbarred(design, batch.with_expansion())) if batch.expansion else highest
    )


def highest_allowed(design: Rule, batch: Batch) -> Ints:
    """Neither eliminated nor closed."""
    highest = highest_unbarred(design, batch)
    return highest if batch.ceiling is None else np.minimum(highest, batch.ceiling)


def stops_for_overdose(design: Rule, batch: Batch, highest: Ints) -> Flags:
    """Where the lowest dose is eliminated for good. `highest` is `highest_unbarred`.

    Toxicities are reported sooner than clean outcomes, and a model can rule out every dose on the first of
    them. So its stop waits until nobody is pending. A stop on the counts at the dose does not.
    """
    stops = highest < 0
    if not (design.bars_by_model and stops.any()):
        return stops
    is_final = batch.at_risk() + (batch.expansion.pending if batch.expansion else 0) == 0
    for each in (batch, batch.with_expansion()):
        if (by_counts := design.too_toxic_by_counts(each)) is not None:
            is_final |= by_counts[0]
    return stops & is_final
