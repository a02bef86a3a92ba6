from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ....inputs.fields import InnerProportion
from ....inputs.options import Naming, option
from ...arrays import Flags, Floats, Ints
from ...base import Subjects
from ...phrases import figure
from ...protocol import Block, Items, Reference
from ..batch import PENDING, Batch
from ..design import EscalationDesign
from ..rule import Coin, up_or_down

STORER = Reference("Storer BE (1989). Design and analysis of phase I clinical trials. Biometrics 45:925–937.")


class ThreePlusThree(EscalationDesign):
    """The 3+3 design with de-escalation. It ignores `target`, which serves the estimates alone.

    Two 1s bar a dose, and the trial stops when the next dose already has six subjects, so the guards
    that every design has do the de-escalating and the stopping.
    """

    kind: Literal["three_plus_three"]
    target: InnerProportion = Field(
        0.25, description="The 3+3 rule ignores it. It serves only the estimates, and to judge simulations."
    )
    max_subjects: Subjects = 300
    cohort_size: Literal[3] = 3
    first_cohort_size: Literal[3] | None = 3
    max_subjects_per_dose: Literal[6] = 6
    overdose_control: None = None
    while_pending: Literal["wait"] = "wait"
    outcome_type: Literal["toxicity"] | None = None
    de_escalation: bool = option(
        "Confirm the dose on six subjects",
        "After a dose proves too toxic, go down until a dose has six subjects. If off, the dose below is "
        "selected as it stands.",
        True,
        common=True,
    )

    naming: ClassVar = Naming(
        "3+3 design",
        "3+3",
        "The traditional rule: cohorts of three, and two toxicities at a dose end escalation.",
    )
    fixed_cohorts: ClassVar = True
    only_toxicity: ClassVar = True
    example: ClassVar = {"doses": [10, 20, 40, 80], "dose_unit": "mg", "max_subjects": 24}

    @property
    def controls_overdose(self) -> bool:
        return True

    def move(self, batch: Batch, coin: Coin) -> Ints:
        known, ones = batch.here(batch.known), batch.here(batch.ones)
        down = batch.here(self.too_toxic(batch).view(np.int8)) > 0
        return up_or_down(((known >= 3) & (ones == 0)) | ((known >= 6) & ~down), down)

    def explain(self, batch: Batch, move: int) -> str:
        tally = self.tally(batch.here(batch.ones)[0], batch.here(batch.known)[0])
        needed = ", so three more are needed" if batch.here(batch.known)[0] == 3 else ", so more are needed"
        return f"{tally} at {self.label(batch.current[0])}{'' if move else needed}"

    def too_toxic(self, batch: Batch) -> Flags:
        """Past six, a third or more. Two of the first six stay too many, however many follow them."""
        too_toxic = batch.ones >= 2
        if (past_six := batch.known > 6).any():
            for level in np.flatnonzero((past_six & too_toxic).any(axis=1)):
                here = (batch.levels == level) & (batch.outcomes != PENDING)
                early = (here & (here.cumsum(axis=0) <= 6) & (batch.outcomes == 1)).sum(axis=0)
                too_toxic[level] &= (early >= 2) | (batch.ones[level] >= batch.known[level] / 3)
        return too_toxic

    def explain_bar(self, batch: Batch, level: int) -> str:
        return f"{self.tally(batch.ones[level, 0], batch.known[level, 0])} at {self.label(level)}"

    def selection_rates(self, batch: Batch, eligible: Flags) -> Floats:
        """Every unbarred dose with enough outcomes ties below the target, so the highest is selected."""
        return np.where(batch.known >= (6 if self.de_escalation else 1), 0.0, np.nan)

    def unfinished(self, batch: Batch, highest: Ints) -> Flags:
        """It ends with six outcomes at the highest dose allowed, or without de-escalation at a bar."""
        unfinished = batch.known[highest, np.arange(batch.trials)] < 6
        return unfinished if self.de_escalation else unfinished & ~self._ends_at_bar(batch)

    def concluded(self, batch: Batch) -> Flags | None:
        return None if self.de_escalation else self._ends_at_bar(batch)

    def _ends_at_bar(self, batch: Batch) -> Flags:
        """A dose is barred, the one below it has passed, and no cohort is open there."""
        too_toxic = self.too_toxic(batch)
        below = too_toxic.argmax(axis=0) - 1
        known, ones = (each[below, np.arange(batch.trials)] for each in (batch.known, batch.ones))
        is_open = (batch.current <= below) & ~self.cohort_ended(batch)
        return too_toxic.any(axis=0) & (((known >= 3) & (ones == 0)) | (known >= 6)) & ~is_open

    def protocol_aim(self) -> str:
        return (
            "The trial seeks the maximum tolerated dose by the 3+3 rule. The rule has no target rate: "
            f"{figure(self.target)} serves only the estimates, and to judge simulations."
        )

    def protocol_rule(self) -> Iterator[Block]:
        down = "The next cohort gets the dose below, unless that has six subjects already."
        yield "Doses are assigned by the 3+3 design (Storer 1989)."
        yield Items(
            [
                f"If 0 of 3 subjects at a dose, or at most 1 of 6, have {self.an_outcome}, the dose goes up "
                "one level. If it cannot, the dose is given to six subjects in all.",
                "If 1 of 3 has, three more subjects get the same dose.",
                "If 2 or more have, the dose is barred. "
                f"{down if self.de_escalation else 'Escalation ends.'}",
            ]
        )
        yield STORER

    def protocol_bars(self) -> Iterator[Block]:
        yield (
            f"A dose is barred once two of its first six subjects have {self.an_outcome}. If an expansion "
            "takes it past six, it is also barred once a third or more have."
        )

    def protocol_ends(self) -> list[str]:
        passed = "a dose is barred, and the dose below it has passed with 0 of 3 or at most 1 of 6"
        return [] if self.de_escalation else [passed]

    def protocol_selection(self) -> Iterator[Block]:
        unless = "" if self.de_escalation else ", or it has passed on three and the next dose is barred"
        yield (
            "The highest dose that is neither barred nor closed is selected, once it has six "
            f"outcomes{unless}. If the maximum sample size ends the trial before then, no dose is selected."
        )

    def warnings(self) -> list[str]:
        found, needed = [], 6 * len(self.doses)
        if not 0.1 <= self.target <= 0.35:
            found.append(
                f"3+3 selects a dose with at most 1 in 6, whatever the target: it will miss {self.target:g}."
            )
        if self.max_subjects < needed:
            found.append(
                f"3+3 can need {needed} subjects with these doses. If max_subjects, {self.max_subjects}, "
                "cuts it short, it selects no dose."
            )
        return found
