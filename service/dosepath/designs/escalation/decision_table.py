"""The table that a protocol prints: what each number of 1s at a dose leads to."""

from functools import partial
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from ...inputs.fields import InputError
from ..arrays import Floats, Ints
from .batch import Batch, FollowUp
from .design import EscalationDesign
from .desirability_table import MAX_ROWS, DesirabilityRow, desirability_rows
from .rules.boin import Boin
from .rules.boin12 import Boin12
from .rules.interval import IntervalDesign
from .rules.posterior_interval import PosteriorIntervalDesign
from .rules.table import Table
from .rules.three_plus_three import ThreePlusThree

MAX_WEIGHED_SUBJECTS = 36
"""At one dose. TITE-BOIN's rows grow as its cube."""


class DecisionRow(BaseModel):
    subjects: int
    escalate_up_to: int | None = Field(description="The dose goes up with at most so many 1s.")
    de_escalate_from: int | None = Field(description="It goes down with at least so many.")
    bar_from: int | None = Field(description="So many bar the dose; null if no number does.")
    bar_lowest_from: int | None = Field(None, description="If fewer bar the lowest dose, how many.")


class PendingRow(BaseModel):
    subjects: int = Field(description="With the pending.")
    ones: int
    pending: int
    decision: Literal["up", "up_or_stay", "stay", "stay_or_down", "down", "bar", "wait"]
    follow_up_threshold: float | None = Field(
        description="Of the pending subjects' summed shares of the window (STFT). up_or_stay goes up with "
        "at least this, and stay_or_down goes down with at most this."
    )


class EffectiveRow(BaseModel):
    ones: int
    de_escalate_up_to: float | None = Field(description="Down with at most so many effective subjects.")
    escalate_above: float = Field(description="Up with more than so many.")


class DecisionTable(BaseModel):
    rows: list[DecisionRow] = Field(description="With no outcome pending.")
    pending_rows: list[PendingRow] | None = Field(
        None, description=f"TITE-BOIN's table, for up to {MAX_WEIGHED_SUBJECTS} subjects at a dose."
    )
    effective_rows: list[EffectiveRow] | None = Field(
        None, description=f"That of keyboard or mtpi with weigh, for up to {MAX_WEIGHED_SUBJECTS} 1s."
    )
    desirability_rows: list[DesirabilityRow] | None = Field(
        None, description=f"BOIN12's table, for whole cohorts at a dose, up to {MAX_ROWS:,} rows."
    )


def decision_table(design: EscalationDesign) -> DecisionTable:
    """A row for each number of subjects, as replaced subjects can leave a cohort of any size."""
    if not isinstance(design, IntervalDesign | ThreePlusThree) and design.overdose_control is None:
        detail = (
            "A decision table needs overdose_control, or the kind boin, boin12, keyboard, mtpi, i3_plus_3, "
            "table or three_plus_three."
        )
        raise InputError(detail, "design")
    table = DecisionTable(rows=_rows(design))
    most = min(design.max_subjects, design.max_subjects_per_dose or design.max_subjects, MAX_WEIGHED_SUBJECTS)
    if design.weighs and isinstance(design, Boin):
        table.pending_rows = _pending_rows(design, most)
    if design.weighs and isinstance(design, PosteriorIntervalDesign):
        table.effective_rows = _effective_rows(design, most)
    if isinstance(design, Boin12):
        table.desirability_rows = desirability_rows(design)
    return table


def _rows(design: EscalationDesign) -> list[DecisionRow]:
    subjects = np.arange(1, (6 if isinstance(design, ThreePlusThree) else design.max_subjects) + 1)
    columns = [*_moves(design, subjects), _bars(design, subjects, 1), _bars(design, subjects, 0)]
    return [
        DecisionRow(
            subjects=n,
            escalate_up_to=up if up >= 0 else None,
            de_escalate_from=down if down <= n else None,
            bar_from=bar if bar <= n else None,
            bar_lowest_from=lowest if lowest < bar else None,
        )
        for n, up, down, bar, lowest in np.column_stack([subjects, *columns]).astype(int).tolist()
    ]


def _moves(design: EscalationDesign, subjects: Ints) -> tuple[Floats | Ints, Floats | Ints]:
    if isinstance(design, IntervalDesign):
        return design.thresholds(subjects)
    if isinstance(design, ThreePlusThree):
        return subjects // 3 - 1, np.full_like(subjects, 2)
    return np.full_like(subjects, -1), subjects + 1


def _bars(design: EscalationDesign, subjects: Ints, level: int) -> Ints:
    bars = np.full_like(subjects, 2) if isinstance(design, ThreePlusThree) else subjects + 1
    if design.overdose_control:
        bars = design.barring_ones(design.max_subjects, level=level)[subjects]
    return np.minimum(bars, design.filled.bars[level, subjects]) if isinstance(design, Table) else bars


def _pending_rows(design: Boin, most: int) -> list[PendingRow]:
    """The live rule is asked, at the second dose, with no follow-up and with all of it."""
    cases = [(n, y, c) for n in range(1, most + 1) for y in range(n + 1) for c in range(n - y + 1)]
    subjects, ones, pending = np.array(cases).T
    batch = Batch.empty(doses=2, capacity=0, trials=len(cases))
    batch.allocated[1], batch.known[1], batch.ones[1], batch.extra = subjects, subjects - pending, ones, most
    batch.move_to(np.ones(batch.trials, np.int8))
    batch.follow_up = FollowUp(np.zeros(batch.levels.shape), np.zeros(batch.known.shape))
    coin = partial(np.ones, batch.trials)
    least = design.move(batch, coin)
    batch.followed[1] = pending
    best, too_toxic = design.move(batch, coin), design.too_toxic(batch)
    barred = np.zeros(batch.trials, bool) if too_toxic is None else too_toxic[1]
    words = np.array(["down", "stay_or_down", "stay", "up_or_stay", "up"])[least + best + 2]
    words = np.where(barred, "bar", np.where(design.too_early(batch, best, best > 0), "wait", words))
    thresholds = design.follow_up_for(batch, np.where(best > 0, *design.boundaries))
    return [
        PendingRow(
            subjects=n,
            ones=y,
            pending=c,
            decision=word,
            follow_up_threshold=round(threshold, 6) if "_or_" in word else None,
        )
        for (n, y, c), word, threshold in zip(cases, words.tolist(), thresholds.tolist(), strict=True)
    ]


def _effective_rows(design: PosteriorIntervalDesign, most: int) -> list[EffectiveRow]:
    down, up = (each.round(6).tolist() for each in design.turning_points(np.arange(most + 1)))
    return [
        EffectiveRow(ones=y, de_escalate_up_to=down[y] if y else None, escalate_above=up[y])
        for y in range(most + 1)
    ]
