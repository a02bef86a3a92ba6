"""An Emax design: follow planned counts, until a kind that adapts says otherwise."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..base import CONFIDENCE_LEVEL
from ..decision import Decision, Details, Plan
from ..history import Situation
from ..protocol import Block, Part, Topic
from .allocation import next_planned_arm
from .batch import Batch
from .estimate import EmaxEstimate, estimate_one
from .evidence import sigma_doubt
from .lost_places import due_place, with_lost_places
from .options import EmaxOptions
from .protocol_options import criterion, planned_allocation, shared_parts
from .step import Arrival, Counts, Step
from .stops import unless_far_out, unless_only_placebo, until_confirmed
from .strata import by_stratum
from .urn import ROUNDS, Peers, drawn_from, planned_probabilities

PLACEBO_CLOSED = (
    "Placebo is closed. Every effect is measured against it, so later subjects have no concurrent control, "
    "and any drift over time will look like an effect of the drug."
)


class EmaxDesign(EmaxOptions):
    example: ClassVar[dict[str, Any]] = {
        "doses": [0, 20, 40, 60, 80, 100],
        "dose_unit": "mg",
        "max_subjects": 300,
        "sigma": 10,
        "delta": 5,
        "scenarios": [
            {"name": "optimistic", "emax": 16.8, "ed50": 70, "hill": 1, "probability": 0.35},
            {"name": "pessimistic", "emax": 11.2, "ed50": 200, "hill": 1, "probability": 0.35},
            {"name": "good-high-doses", "emax": 11.2, "ed50": 70, "hill": 4, "probability": 0.3},
        ],
    }

    def step(self, batch: Batch, counts: Counts, adapted: Flags, arrival: Arrival, open_arms: Flags) -> Step:
        """The rule. `adapted` says that `counts` came from an earlier step, not from the prior."""
        start, target = next(
            (stretch for stretch in pairwise(counts) if stretch[1][:, 0].sum() > batch.size), counts[-2:]
        )
        return self.planned_step(batch, start, target, arrival, open_arms)

    def planned_step(
        self, batch: Batch, start: Ints, target: Ints, arrival: Arrival, open_arms: Flags
    ) -> Step:
        if not self.uses_urn:
            return Step(next_planned_arm(batch.allocated, start, target, arrival.uniforms, open_arms))
        assert arrival.coin is not None
        rounds = ROUNDS[self.order]
        chances = planned_probabilities(batch.allocated, start, target, open_arms, rounds, arrival.peers)
        return Step(drawn_from(chances, arrival.coin), probabilities=chances)

    @property
    def uses_urn(self) -> bool:
        return self.order == "urn" or self.strata is not None

    @property
    def tosses_coins(self) -> bool:
        return self.uses_urn

    def explain(self, batch: Batch, step: Step, plan: Plan) -> str:
        arm = int(step.arm[0])
        return (
            f"the next place in the random order of {self.plan_name(plan)}, which gives this arm "
            f"{plan.counts[-1][arm]} of {self.max_subjects} subjects"
        )

    def plan_name(self, plan: Plan) -> str:
        return "the optimal design"

    def target_counts(self, plan: Plan) -> list[int] | None:
        return plan.counts[-1]

    @property
    def watches_futility(self) -> bool:
        return False

    @property
    def stops_for_futility(self) -> bool:
        return False

    def is_due_to_adapt(self, batch: Batch, adapted: Flags) -> Flags:
        """Per trial, whether the next subject's arm is to follow the outcomes afresh."""
        return np.zeros(batch.trials, bool)

    def without_futility(self) -> Self:
        """For a test's critical value, so that its level holds whether or not a stop is obeyed.

        Nearly all trials with no effect stop, and if those could not reject, the value would fall to 0.
        """
        return self

    def most_on_an_arm(self) -> int:
        return max(self.starting_plan.counts[-1])

    def stretch_ends(self) -> list[int]:
        return [self.max_subjects]

    @cached_property
    def starting_plan(self) -> Plan:
        return self._plan_from(np.zeros((len(self.doses), 1)), self.open_arms(), None)

    def plan(self, situation: Situation) -> Plan | None:
        if not len(situation.history) and not situation.closed and not situation.lost_places:
            return self.starting_plan
        open_arms, batch = self.open_arms(situation.closed), with_lost_places(self, situation)
        if not open_arms.any() or batch.size >= self.max_subjects:
            return None
        return self._plan_from(batch.allocated, open_arms, self._interim_posterior(situation))

    def plan_in_force(self, situation: Situation) -> Plan:
        return self._replanned(situation) or situation.plan or self.starting_plan

    def _interim_posterior(self, situation: Situation) -> list[float] | None:
        """The posterior that the plan is adapted to, on the outcomes of that time as they now stand."""
        if situation.interim_at is None:
            return situation.plan.posterior if situation.plan else None
        return self.posterior(self.batch_of(situation.history.known_at(situation.interim_at)))[:, 0].tolist()

    def _replanned(self, situation: Situation) -> Plan | None:
        """A new plan, if a correction has reached the data behind the stored one."""
        if situation.interim_at is None or situation.plan is None or situation.plan.posterior is None:
            return None
        posterior = self._interim_posterior(situation)
        assert posterior is not None
        return None if np.allclose(posterior, situation.plan.posterior, 0, 1e-9) else self.plan(situation)

    def _plan_from(self, allocated: Floats, open_arms: Flags, posterior: list[float] | None) -> Plan:
        counts = [allocated.astype(int)]
        for end in self.stretch_ends() if posterior is None else [self.max_subjects]:
            if end > counts[-1].sum():
                column = None if posterior is None else np.array(posterior)[:, None]
                counts.append(self.best_counts(end, counts[-1].astype(float), open_arms, column))
        return Plan(counts=[each[:, 0].tolist() for each in counts], posterior=posterior)

    def decide(self, situation: Situation) -> Decision:
        """An override chooses an arm. It adds no subject, and does not undo a stop for futility."""
        decision = self.standing_stop(situation) or unless_far_out(
            self, situation, self._by_design(situation)
        )
        decision = unless_only_placebo(self, situation, decision)
        if (ruling := situation.rulings.next) is None or decision.action != "allocate":
            return decision
        label = self.spell_dose(ruling.dose)
        if self.level_of(ruling.dose) in situation.closed:
            return decision.noting(f"The override to {label} is set aside, as that dose is now closed.")
        reason = f"{label} by a statistician's override. The design said: {decision.reason}"
        details = decision.details.model_copy(update={"probabilities": None})
        return Decision.allocate(ruling.dose, reason, details, new_plan=decision.new_plan)

    def standing_stop(self, situation: Situation) -> Decision | None:
        stop = super().standing_stop(situation)
        return stop and until_confirmed(self, situation, stop)

    def _by_design(self, situation: Situation) -> Decision:
        batch, open_arms = with_lost_places(self, situation), self.open_arms(situation.closed)
        new_plan = self._replanned(situation)
        plan = new_plan or situation.plan or self.starting_plan
        details = Details(
            posterior=self.posterior(batch)[:, 0].tolist(), target_counts=self.target_counts(plan)
        )
        if len(situation.history) >= self.max_subjects:
            return Decision.stop("max_subjects", f"the trial has its {self.max_subjects} subjects", details)
        if not open_arms.any():
            return Decision.stop("doses_closed", "every arm is closed", details)
        was_futile = new_plan and self.lasting_stop(situation.known_at(situation.interim_at or 0))
        adapted = np.array([plan.posterior is not None])
        is_watched = self.watches_futility and self.is_due_to_adapt(batch, adapted)[0]
        if (was_futile or is_watched) and (stop := self.lasting_stop(situation)):
            return stop
        if lost := due_place(self, situation, batch):
            reason = (
                f"{self.arm_name(lost.level)}: it makes up for allocation {lost.sequence}, which was lost."
            )
            dose = self.doses[lost.level]
            return Decision.allocate(dose, reason, details, new_plan=new_plan, makes_up=lost.sequence)

        arrival = self._arrival(situation, batch)
        step = self.step(batch, as_counts(plan), adapted, arrival, open_arms)
        if step.new_counts is not None:
            counts = [each[:, 0].tolist() for each in step.new_counts]
            plan = new_plan = Plan(counts=counts, posterior=details.posterior)
            details.target_counts = self.target_counts(plan)
        if self.strata and situation.stratum is None:
            reason = "The next subject can be allocated. Their arm depends on their stratum."
            return Decision.allocate(None, reason, details, new_plan=new_plan)
        arm = int(step.arm[0])
        reason = f"{self.arm_name(arm)}: {self.explain(batch, step, plan)}."
        if step.probabilities is not None:
            details.probabilities = step.probabilities[:, 0].tolist()
            within = (
                "" if situation.stratum is None else f" in stratum {self.stratum_names[situation.stratum]}"
            )
            reason += f" Its probability{within} was {details.probabilities[arm]:.3f}."
        return Decision.allocate(self.doses[arm], reason, details, new_plan=new_plan)

    def _arrival(self, situation: Situation, batch: Batch) -> Arrival:
        """A coin is named by all allocations ever made, so that no correction brings one round again."""
        places = enumerate(batch.allocated[:, 0].tolist())
        uniforms = np.array([[situation.draw(f"arm {arm} place {count + 1:.0f}")] for arm, count in places])
        if not self.tosses_coins:
            return Arrival(uniforms)
        history, peers = situation.history, None
        made = history.roll.allocations if history.roll else len(history)
        if situation.stratum is not None:
            counts, unplaced = by_stratum(self, situation, with_lost=True)
            peers = Peers(counts[situation.stratum, :, None], unplaced)
        return Arrival(uniforms, np.array([situation.draw(f"allocation {made + 1}")]), peers)

    def arm_name(self, arm: int) -> str:
        return self.label(arm) if arm else "Placebo"

    def advice(self, situation: Situation) -> list[str]:
        """What the outcomes so far should make a statistician look at."""
        doubt = self.sigma_known and sigma_doubt(self.batch_of(situation.history), self.sigma)
        return ([doubt] if doubt else []) + ([PLACEBO_CLOSED] if 0 in situation.closed else [])

    def foretelling(self) -> list[str]:
        """How someone who sees the arms so far could tell the next, which matters in an open trial."""
        if self.order == "urn":
            return []
        return [
            "The trial is open and its order is spread evenly, so someone who sees the doses can often "
            'foretell the next. Use "order": "urn", or blind the trial.'
        ]

    def estimate(self, situation: Situation, confidence_level: float = CONFIDENCE_LEVEL) -> EmaxEstimate:
        return estimate_one(self, situation.history, confidence_level)

    def protocol(self) -> Iterator[Part]:
        yield from shared_parts(self)
        yield Part(Topic.CRITERION, *self.protocol_criterion())
        yield Part(Topic.ALLOCATION, *self.protocol_allocation(), planned_allocation(self))

    def protocol_criterion(self) -> Iterator[Block]:
        return criterion(self)

    def protocol_critical_value(self) -> str:
        return "The simulated trials have the numbers of outcomes that the arms really have."

    @abstractmethod
    def protocol_allocation(self) -> Iterator[Block]:
        """How the counts of the arms come about."""

    def warnings(self) -> list[str]:
        return too_few_arms(self.starting_plan.counts[-1])


def too_few_arms(counts: list[int]) -> list[str]:
    """The warning that such counts deserve, if any."""
    if (used := sum(count > 0 for count in counts)) >= 4:
        return []
    return [
        f"The optimal design uses only {used} arms, so the four-parameter curve cannot be fitted to it. "
        "Set min_weight to put subjects on every arm."
    ]


def as_counts(plan: Plan) -> Counts:
    return list(np.array(plan.counts)[:, :, None])
