from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Literal

from ....inputs.options import Naming
from ...arrays import Flags, Floats
from ...base import Design
from ...decision import Plan
from ...history import Situation
from ...protocol import Block
from ..batch import Batch
from ..step import Arrival, Step
from .adaptive import AdaptiveDesign


class EmaxTwoStage(AdaptiveDesign):
    """Adapts once: the best counts for the whole trial that keep the subjects already allocated."""

    kind: Literal["emax_two_stage"]

    naming: ClassVar = Naming(
        "Two-stage adaptive design for the Emax model",
        "Two-stage",
        "Starts with the optimal allocation, and plans the rest again at one interim analysis.",
    )
    watched_until: ClassVar = "until the first subject of the second stage is allocated"

    def adapt(self, batch: Batch, posterior: Floats, arrival: Arrival, open_arms: Flags) -> Step:
        start = batch.allocated.astype(int)
        target = self.best_counts(self.max_subjects, batch.allocated, open_arms, posterior)
        return replace(
            self.planned_step(batch, start, target, arrival, open_arms), new_counts=[start, target]
        )

    def amendment_warnings(self, old: Design, situation: Situation) -> list[str]:
        has_adapted = situation.plan is not None and situation.plan.posterior is not None
        if not (has_adapted and self.futility) or self.futility == getattr(old, "futility", None):
            return []
        return [
            "The interim has passed, and a two-stage trial assesses futility only there. The amended rule "
            "will never be assessed, unless the data behind the interim change."
        ]

    def plan_name(self, plan: Plan) -> str:
        assert plan.posterior is not None
        return f"the design chosen at the interim ({self.likeliest(plan.posterior)})"

    def protocol_allocation(self) -> Iterator[Block]:
        yield from super().protocol_allocation()
        yield (
            "It adapts once. The final counts are then those that maximise the criterion for the whole trial "
            "under the updated probabilities, while keeping the subjects already allocated. If the data "
            "behind them are later corrected, the remaining subjects are planned again on the corrected "
            "interim data."
            + " If those are futile, and so are all the outcomes known by then, the futility rule applies."
            * self.watches_futility
        )
