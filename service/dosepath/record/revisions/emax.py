"""An Emax design's own decision, before any ruling. The first revision is the second with no lost places,
and with no second look at an interim whose data were corrected.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..published import Draws, Outcomes, Plan
from .answer import Answer
from .ledger import Ledger, Subject, tally
from .stored_design import StoredDesign


def outcomes_of(design: StoredDesign, subjects: Sequence[Subject]) -> Outcomes:
    return [(design.level(each.dose), each.outcome) for each in subjects]


def futility(design: StoredDesign, subjects: Sequence[Subject], *, reviewed: bool) -> Answer | None:
    """A stop; or if the rule does not bind, a wait until a person has reviewed it."""
    cutoff = design.futility_cutoff
    if cutoff is None or design.rule.chance_of_no_effect(outcomes_of(design, subjects)) <= cutoff:
        return None
    if design.futility_binds:
        return Answer("stop", "futility")
    return None if reviewed else Answer("wait", "review")


@dataclass
class Emax:
    ledger: Ledger
    lost: Mapping[int, int] = field(default_factory=dict)
    interim_at: int | None = None
    """When the plan was adapted, if the data or the design have changed since."""

    def __post_init__(self) -> None:
        ledger = self.ledger
        self.design, self.closed, self.subjects = ledger.design, ledger.closed, ledger.counted()
        lost = (ledger.subjects[sequence - 1] for sequence in self.lost)
        self.open_lost = [each for each in lost if not ledger.is_closed(each.allocated)]
        # A lost place is held as if by a subject whose outcome never comes.
        held = [(self.design.level(each.allocated), None) for each in self.open_lost]
        self.places = [*outcomes_of(self.design, self.subjects), *held]

    def plan(self) -> Plan | None:
        return self.design.rule.plan(self.places, self.closed, self._interim_posterior())

    def decide(self, stratum: str | None = None) -> Answer:
        design, new_plan = self.design, self._replanned()
        plan = new_plan or self.ledger.plan or design.rule.plan([], frozenset(), None)
        assert plan is not None
        if len(self.subjects) >= design.max_subjects:
            return Answer("stop", "max_subjects")
        if len(self.closed) == len(design.doses):
            return Answer("stop", "doses_closed")
        was_futile = new_plan and self._futility(self.ledger.known_at(self.interim_at or 0))
        if (was_futile or self._is_due_to_adapt(plan)) and (stop := self._futility(self.subjects)):
            return stop
        if lost := self._due_place():
            return Answer("allocate", dose=lost.allocated, makes_up=lost.sequence, new_plan=new_plan)
        arm, adapted = design.rule.next_arm(self.places, self.closed, plan, self._draws(stratum))
        dose = None if design.strata and stratum is None else design.doses[arm]
        return Answer("allocate", dose=dose, new_plan=adapted or new_plan)

    def _futility(self, subjects: Sequence[Subject]) -> Answer | None:
        return futility(self.design, subjects, reviewed=self.ledger.futility_reviewed)

    def _is_due_to_adapt(self, plan: Plan) -> bool:
        known = sum(each.outcome is not None for each in self.subjects)
        is_time = len(self.places) + 1 >= self.design.adapt_from and known >= self.design.interim_outcomes
        return is_time and plan.posterior is None

    def _interim_posterior(self) -> list[float] | None:
        if self.interim_at is None:
            return self.ledger.plan.posterior if self.ledger.plan else None
        return self.design.rule.posterior(outcomes_of(self.design, self.ledger.known_at(self.interim_at)))

    def _replanned(self) -> Plan | None:
        """A new plan, if a correction has reached the data behind the stored one."""
        stored = self.ledger.plan.posterior if self.ledger.plan else None
        if self.interim_at is None or stored is None:
            return None
        pairs = zip(self._interim_posterior() or (), stored, strict=True)
        return None if all(abs(now - was) <= 1e-9 for now, was in pairs) else self.plan()

    def _due_place(self) -> Subject | None:
        """A lost place is made up at a random point in the later half of what was left of the trial."""
        most = self.design.max_subjects

        def due_after(lost: Subject) -> float:
            then = self.lost[lost.sequence]
            return then + (most - then) * (1 + self.ledger.draw(f"make-up {lost.sequence}")) / 2

        first = min(self.open_lost, key=due_after, default=None)
        if first and (len(self.places) >= most or math.floor(due_after(first)) <= len(self.subjects)):
            return first
        return None

    def _draws(self, stratum: str | None) -> Draws:
        design, draw = self.design, self.ledger.draw

        def counts(*strata: str | None) -> list[int]:
            """Of these strata, where None stands for any that the design lacks."""

            def is_in(each: Subject) -> bool:
                return (each.stratum if each.stratum in design.strata else None) in strata

            found = tally(design, filter(is_in, self.subjects))
            for each in filter(is_in, self.open_lost):
                found[design.level(each.allocated)] += 1
            return found

        taken = enumerate(counts(None, *design.strata))
        return Draws(
            [draw(f"arm {arm} place {count + 1}") for arm, count in taken],
            draw(f"allocation {len(self.ledger.subjects) + 1}"),
            None if stratum is None else (counts(stratum), counts(None)),
        )
