from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AliasChoices, Field, model_validator

from ....inputs.options import Naming, option
from ...arrays import Flags, Ints
from ...base import MAX_SUBJECTS
from ...phrases import counted
from ...protocol import Block, Reading
from ..batch import PENDING, Batch
from ..overdose_control import OverdoseControl
from ..table_rows import COLUMNS, TableRow, check_rows, rows_of_columns
from .interval import IntervalDesign

_EXAMPLE = [(3, 0, 2, 3), (6, 1, 3, 4), (9, 2, 4, 5), (12, 2, 5, 7), (15, 3, 6, 8)]


class _Filled:
    """The table for every n that a tally can hold. Where the protocol has no row:

    - it goes up only if the row before does, or the row after would even if all to come were 1s;
    - it goes down if the row before does, unless the row after would not even if all to come were 1s;
    - it bars once the row after is sure to, so half a cohort bars nothing that the whole would not.

    Past the last row, the last row's shares go down and bar. Bars are (the lowest dose or another, n).
    """

    def __init__(self, rows: list[TableRow]) -> None:
        sizes, n = np.array([0, *(row.n for row in rows)]), np.arange(2**15 - 1)
        up, down, bar, bar_lowest = (
            np.array([-1 if name == "up_at_most" else MAX_SUBJECTS + 1, *(row.count(name) for row in rows)])
            for name in COLUMNS
        )
        before = np.searchsorted(sizes, n, "right") - 1
        after = np.minimum(np.searchsorted(sizes, n), len(rows))
        to_come, is_past = abs(sizes[after] - n), n > sizes[-1]

        def extended(within: Ints, counts: Ints) -> Ints:
            shares = -(-counts[-1] * n // sizes[-1])
            filled = np.where(is_past, shares, within)
            return np.minimum(filled, n + 1).astype(np.int16)

        self.last, self.row_before = int(sizes[-1]), sizes[before].astype(np.int16)
        self.up = np.maximum(up[before], up[after] - to_come).astype(np.int16)
        self.down = extended(np.minimum(np.maximum(down[before], down[after] - to_come), down[after]), down)
        self.bars = np.array([extended(each[after], each) for each in (bar_lowest, bar)])
        self.bars_before = np.array(
            [np.where(each > sizes, n[-1], each)[before] for each in (bar_lowest, bar)], np.int16
        )


class Table(IntervalDesign):
    """The protocol's own decision table. The target serves selection, the estimates and overdose_control."""

    kind: Literal["table"]
    rows: list[TableRow] = option(
        "Decision table",
        "One row for each number of outcomes at a dose, with the numbers of toxicities that lead up, lead "
        "down and bar the dose.",
        common=True,
        min_length=1,
        max_length=MAX_SUBJECTS,
        fail_fast=True,
        validation_alias=AliasChoices("rows", "table"),
    )
    overdose_control: OverdoseControl | None = Field(
        None, description="It bars doses beside the table's own bars. It is on by default if no row has one."
    )

    naming: ClassVar = Naming(
        "The protocol's own decision table",
        "Own table",
        "Follows a table that you supply, of the numbers of toxicities that lead up and down.",
    )
    example: ClassVar = IntervalDesign.example | {
        "target": 0.3,
        "cohort_size": 3,
        "max_subjects_per_dose": 15,
        "rows": [dict(zip(("n", *COLUMNS), row, strict=False)) for row in _EXAMPLE],
    }

    @model_validator(mode="before")
    @classmethod
    def _read_columns(cls, design: Any) -> Any:
        return rows_of_columns(design)

    @model_validator(mode="after")
    def _check_rows(self) -> Self:
        check_rows(self.rows)
        if "overdose_control" not in self.model_fields_set and not self._has_bars:
            self.overdose_control = OverdoseControl()
        return self

    @property
    def _has_bars(self) -> bool:
        return any(row.bar_at_least for row in self.rows)

    @property
    def controls_overdose(self) -> bool:
        """The outcome's type asks before `_check_rows` has turned `overdose_control` on by default."""
        return super().controls_overdose or self._has_bars or "overdose_control" not in self.model_fields_set

    @cached_property
    def filled(self) -> _Filled:
        return _Filled(self.rows)

    def thresholds(self, subjects: Ints) -> tuple[Ints, Ints]:
        return self.filled.up.take(subjects), self.filled.down.take(subjects)

    def explain(self, batch: Batch, move: int) -> str:
        subjects = batch.here(batch.known)
        if self.filled.row_before[subjects[0]] == subjects[0]:
            return super().explain(batch, move)
        return (
            f"{self.tally_here(batch)}, and the table has no row for {subjects[0]}, where a cautious reading "
            f"of the nearest {self.spell_row(subjects)}"
        )

    def too_toxic(self, batch: Batch) -> Flags:
        by_control, by_rows = super().too_toxic(batch), self._barred_by_rows(batch)
        return by_rows if by_control is None else by_rows | by_control

    def _barred_by_rows(self, batch: Batch) -> Flags:
        """Only a row lifts the bar of an earlier row: where there is none, the first outcomes still bar."""
        filled = self.filled
        barred, may_stand = (_reach(batch, bars) for bars in (filled.bars, filled.bars_before))
        for level in np.flatnonzero((may_stand & ~barred).any(axis=1)).tolist():
            known = batch.known[level]
            here = (batch.levels == level) & (batch.outcomes != PENDING)
            early = here & (here.cumsum(axis=0) <= filled.row_before.take(known)) & (batch.outcomes == 1)
            stands = early.sum(axis=0) >= filled.bars_before[min(level, 1)].take(known)
            # An expansion's outcomes have no order here, so within the table its 1s count as the first.
            is_unordered = (here.sum(axis=0) < known) & (known < filled.last)
            barred[level] |= stands | (may_stand[level] & is_unordered)
        return barred

    def explain_bar(self, batch: Batch, level: int) -> str:
        if not self._barred_by_rows(batch)[level, 0]:
            return super().explain_bar(batch, level)
        ones, subjects = batch.ones[level, 0], batch.known[level, 0]
        why, size = f"{self.tally(ones, subjects)} at {self.label(level)}", self.filled.row_before[subjects]
        if ones < (count := self.filled.bars[min(level, 1), subjects]):
            count = self.filled.bars_before[min(level, 1), subjects]
            return f"{why}, and the table's bar at {count} of {size} stands, as it has no row for {subjects}"
        if size == subjects:
            return f"{why}, and for {subjects} the table bars with at least {count}"
        return f"{why}, and the table has no row for {subjects}, where the nearest bars with at least {count}"

    def protocol_rule(self) -> Iterator[Block]:
        yield (
            f"Doses are assigned by the decision table below, from the number of {self.outcomes_name} among "
            f"all subjects at the current dose. The protocol sets {counted(len(self.rows), 'row')} of it, "
            f"for up to {counted(self.filled.last)}. Other rows follow from those."
        )
        yield Reading(
            "Where the protocol sets no row for a number of subjects, the dose goes up only if the row "
            f"before does, or the row after would even if all subjects to come had {self.an_outcome}. It "
            "goes down if the row before does, unless the row after would not even then. It is barred once "
            "the row after is sure to bar it, and a bar met at the row before stands until the next row. "
            "Past the last row, the dose goes up at that row's count, and goes down or is barred at that "
            "row's shares."
        )

    def protocol_bars(self) -> Iterator[Block]:
        if any(row.bar_at_least or row.bar_lowest_at_least for row in self.rows):
            yield f"A dose is barred at the numbers of {self.outcomes_name} that the decision table gives."

    def warnings(self) -> list[str]:
        found = super().warnings()
        most = min(self.max_subjects, self.max_subjects_per_dose or self.max_subjects)
        reached = {
            n
            for first in (self.size_of_cohort(0), self.cohort_size)
            for n in range(first, most + 1, self.cohort_size)
        }
        if missing := reached - {row.n for row in self.rows}:
            found.append(
                f"A dose can have {min(missing)} subjects after a full cohort, and the table has no row for "
                "that. The nearest rows will be read cautiously. Add rows, or change cohort_size or "
                "max_subjects_per_dose."
            )
        return found


def _reach(batch: Batch, bars: Ints) -> Flags:
    reached = batch.ones >= bars[1].take(batch.known)
    reached[0] = batch.ones[0] >= bars[0].take(batch.known[0])
    return reached
