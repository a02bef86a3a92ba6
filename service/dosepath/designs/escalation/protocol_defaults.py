"""What a design writes of itself in a protocol, unless its rule says otherwise."""

from collections.abc import Iterator

from ..phrases import counted, figure, percent
from ..protocol import Block, Part, Topic
from .options import EscalationOptions
from .protocol_options import shared_parts


class WrittenOptions(EscalationOptions):
    def protocol(self) -> Iterator[Part]:
        within = f" within {counted(self.assessment_days, 'day')} of the dose" if self.assessment_days else ""
        outcome = f"Each subject is assessed for whether they have {self.an_outcome}{within}."
        if not self.counts_toxicities:
            outcome += (
                " This outcome is a response to treatment, so the reviews that are only for toxicities do "
                "not apply to it."
            )
        yield Part(Topic.OVERVIEW, f"{self.protocol_aim()} {outcome}")
        yield from shared_parts(self)

    def protocol_aim(self) -> str:
        rate = f"{figure(self.target)} ({percent(self.target)})"
        return f"The trial seeks the dose whose {self.outcome_name} rate is the target, {rate}."

    def protocol_start(self) -> str:
        return f"The starting dose is {self.label(self.start_level)}."

    def protocol_wait_at_lowest(self) -> str:
        """When a design that weighs waits at the lowest dose, as a clause."""
        return "the rule leads down from the lowest dose while outcomes are pending there"

    def protocol_rule(self) -> Iterator[Block]:
        """The rule with its numbers, and its readings and references. Every design must write it."""
        yield from ()

    def protocol_bars(self) -> Iterator[Block]:
        """How the rule itself bars a dose, if it does."""
        yield from ()

    def protocol_ends(self) -> list[str]:
        """The rule's own ends of enrolment, as clauses."""
        return []

    def protocol_selection(self) -> Iterator[Block]:
        yield self.closest_to_target(
            f"the observed {self.outcome_name} rates are made non-decreasing in dose by isotonic regression"
        )

    def closest_to_target(self, rates: str) -> str:
        """The usual selection, after a clause that says how the `rates` are estimated."""
        return (
            f"When every outcome is known, {rates}. Among the doses that have been tried and are neither "
            f"barred nor closed, the one whose estimate is closest to {figure(self.target)} is selected. "
            "Among equal estimates it is the highest dose if they are below the target, and otherwise the "
            "lowest. Of two that are as far below the target as above it, it is the lower."
        )

    @property
    def bars_doses(self) -> bool:
        return self.overdose_control is not None or any(self.protocol_bars())
