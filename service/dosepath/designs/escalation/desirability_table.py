"""BOIN12's table for a protocol: how each count of outcomes at a dose ranks against every other."""

from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel, Field

from .batch import Batch, Efficacy
from .rules.boin12 import Boin12

MAX_ROWS = 7000


class DesirabilityRow(BaseModel):
    subjects: int
    toxicities: int
    responses: int
    both: int | None = Field(description="Subjects with both. Null if the utilities make it immaterial.")
    desirability: float
    rank: int | None = Field(
        description="Among this table's admissible rows: the higher is preferred. Null if barred or futile."
    )


def desirability_rows(design: Boin12) -> list[DesirabilityRow]:
    """For an untried dose and for whole cohorts, as far as `MAX_ROWS` allows. Ties take the least rank."""
    tells_both = abs(design.utilities.neither + design.utilities.both - 100) > 1e-9
    cases: list[tuple[int, int, int, int]] = []
    for subjects in _sizes(design):
        if (subjects + 1) ** 2 > MAX_ROWS or len(cases) + len(
            more := [*_counts(subjects, tells_both)]
        ) > MAX_ROWS:
            break
        cases += more
    n, toxicities, responses, both = np.array(cases).T
    pairs = np.array([[n - toxicities - responses + both, responses - both], [toxicities - both, both]])
    batch = Batch.empty(doses=2, capacity=0, trials=len(cases))  # the lowest dose may have a bar of its own
    batch.known[1], batch.ones[1], batch.extra = n, toxicities, int(n[-1])
    batch.efficacy = Efficacy(pairs[:, :, None])
    too_toxic, scores = design.too_toxic(batch), design.desirabilities(pairs)
    admissible = ~design.futile(batch)[0] & (True if too_toxic is None else ~too_toxic[1])
    ranks = 1 + np.sort(scores[admissible]).searchsorted(scores)
    return [
        DesirabilityRow(
            subjects=case[0],
            toxicities=case[1],
            responses=case[2],
            both=case[3] if tells_both else None,
            desirability=score,
            rank=rank if is_admissible else None,
        )
        for case, score, rank, is_admissible in zip(
            cases, scores.tolist(), ranks.tolist(), admissible, strict=True
        )
    ]


def _sizes(design: Boin12) -> list[int]:
    most = min(design.max_subjects, design.max_subjects_per_dose or design.max_subjects)
    return sorted(
        {
            size
            for first in (0, design.size_of_cohort(0))
            for size in range(first, most + 1, design.cohort_size)
        }
    )


def _counts(n: int, tells_both: bool) -> Iterator[tuple[int, int, int, int]]:
    for toxicities in range(n + 1):
        for responses in range(n + 1):
            possible = range(max(toxicities + responses - n, 0), min(toxicities, responses) + 1)
            yield from ((n, toxicities, responses, both) for both in possible[: None if tells_both else 1])
