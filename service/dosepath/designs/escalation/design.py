"""An escalation design, as trials and calculations use it."""

from collections.abc import Sequence
from typing import Any, ClassVar

from ...inputs.fields import InputError
from ..base import CONFIDENCE_LEVEL
from ..decision import Decision
from ..history import History, Observation, Situation
from . import conduct, expansions
from .cohorts import walk_of, with_roll
from .elimination import highest_unbarred, stops_for_overdose
from .estimators import EscalationEstimate, estimate_one
from .rule import Rule


class EscalationDesign(Rule):
    example: ClassVar[dict[str, Any]] = {
        "doses": [10, 20, 40, 80],
        "dose_unit": "mg",
        "target": 0.33,
        "max_subjects": 30,
        "overdose_control": {"cutoff": 0.95, "min_subjects": 3},
    }

    def decide(self, situation: Situation) -> Decision:
        return self.decide_walk(situation)

    def decide_walk(self, situation: Situation) -> Decision:
        """As `decide`, but a wait stays a wait where the next subject would be backfilled."""
        return conduct.decide(self, situation)

    def decide_expansion(self, situation: Situation) -> Decision:
        """What to do with the next subject of an expansion. A ruling for the walk does not lift its stop."""
        situation = conduct.with_cohorts(self, situation)
        walk = self.standing_stop(situation) or self.new_stop(situation) or self.decide_walk(situation)
        return expansions.next_place(self, situation, walk)

    def estimate(
        self, situation: Situation, confidence_level: float = CONFIDENCE_LEVEL
    ) -> EscalationEstimate:
        return estimate_one(self, conduct.with_cohorts(self, situation), confidence_level)

    def lasting_stop(self, situation: Situation) -> Decision | None:
        return conduct.overdose_stop(self, situation)

    def new_stop(self, situation: Situation) -> Decision | None:
        """The stop for overdose that is due now, though a ruling past it may be hiding it."""
        situation = conduct.with_cohorts(self, situation)
        batch = walk_of(self, situation.history)
        is_due = stops_for_overdose(self, batch, highest_unbarred(self, batch))[0]
        return self.lasting_stop(situation) if is_due else None

    def _labelled(self, history: History, observations: Sequence[Observation]) -> History:
        for index, observation in enumerate(observations):
            if observation.follow_up_days is not None:
                self.require_follow_up("history", index, "follow_up_days")
            if observation.purpose and observation.cohort:
                detail = f"Leave it out: a subject whose purpose is {observation.purpose} is in no cohort."
                raise InputError(detail, "history", index, "cohort")
        says_more = any(
            each.cohort or each.follow_up_days or each.purpose or each.efficacy is not None
            for each in observations
        )
        return with_roll(self, history, observations) if says_more else history
