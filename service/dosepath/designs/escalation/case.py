"""One trial as the concerns look at it: what its design says, and what a person has chosen instead."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags
from ..decision import Decision
from ..history import History, Roll, Situation, roll_of
from ..rulings import Ruling
from .batch import Batch
from .concerns.limits import Answer
from .concerns.waits import sentinel_pending
from .guards import FINAL, Step, next_step
from .rule import Rule
from .walk import batch_for, cap_at, coin_for


@dataclass(frozen=True)
class Case:
    """Open reviews play no part in it, so that no concern can hide another."""

    design: Rule
    situation: Situation

    @property
    def history(self) -> History:
        return self.situation.history

    @property
    def roll(self) -> Roll:
        return roll_of(self.history)

    @cached_property
    def batch(self) -> Batch:
        return batch_for(self.design, self.situation)

    @cached_property
    def counted(self) -> Batch:
        """With every subject who counts, those of expansions too."""
        if not self.batch.expansion:
            return self.batch
        in_order = Batch.of_one(self.history, doses=len(self.design.doses))
        return replace(self.batch.with_expansion(), zeros_since_one=in_order.zeros_since_one)

    @cached_property
    def unseen(self) -> Flags:
        """Per subject, whether they have an outcome of 1 that has come or changed since a person ruled."""
        return (self.history.outcomes == 1) & (self.roll.changed_at > self.situation.rulings.seen_until)

    @cached_property
    def own(self) -> Step:
        """The design's step, with no person's say."""
        return self.step_within(None)

    def step_within(self, cap: float | None) -> Step:
        return next_step(self.design, cap_at(self.design, self.batch, cap), coin_for(self.situation))

    @property
    def current(self) -> int:
        return int(self.batch.current[0]) if self.batch.started else self.design.start_level

    @cached_property
    def ruling(self) -> Ruling | None:
        """The ruling that bears on the next subject."""
        return None if self.set_aside else self._addressed

    @cached_property
    def _addressed(self) -> Ruling | None:
        """A ruling that has opened a cohort is served by that cohort's places. It has to speak again only at
        a dose that is full, where it covers one member, or eliminated, where it covers one unless it stated
        a size.
        """
        ruling, batch = self.situation.rulings.next, self.batch
        if ruling and not (ruling.for_next_cohort and not self.own.opens[0]):
            return ruling
        ruling = self.roll.cohorts[-1].ruling if batch.places[0] else None
        if ruling is None or ruling.as_proposed:
            return None
        covers = 1 if self.own.ended[0] else (ruling.cohort_size or 1) * (ruling.dose in self._eliminated)
        return ruling if batch.filled[0] < covers else None

    @property
    def _eliminated(self) -> list[float]:
        if self.standing_stop:
            return self.standing_stop.details.barred_doses or []
        return self.design.doses[int(self.own.highest[0]) + 1 :]

    @cached_property
    def standing_stop(self) -> Decision | None:
        return self.design.standing_stop(self.situation)

    @cached_property
    def set_aside(self) -> str | None:
        """What has become of the dose of a ruling that can no longer be served."""
        if (ruling := self._addressed) is None:
            return None
        if self.design.level_of(ruling.dose) in self.design.unavailable(self.situation.closed):
            return "closed"
        acknowledged = math.inf if ruling.acknowledged_bar is None else ruling.acknowledged_bar
        return "barred" if ruling.dose in self._eliminated and self._eliminated[0] < acknowledged else None

    @cached_property
    def step(self) -> Step:
        """The step within the ruling. An approval of the proposal only caps it. Any other sets its level."""
        ruling, own = self.ruling, self.own
        if ruling is None:
            return own
        if ruling.as_proposed:
            return own if self.design.level_of(ruling.dose) >= own.level[0] else self.step_within(ruling.dose)
        level, waits = np.array([self.design.level_of(ruling.dose)], np.int8), own.waits
        if self.design.sentinel_subjects:
            awaited = sentinel_pending(Answer.of(self.design, self.batch, coin_for(self.situation)), level)
            assert awaited is not None
            waits = waits | {"sentinel": awaited | (waits["sentinel"] & (own.level == self.batch.current))}
        # A person may choose a dose that is full or eliminated. They cannot add subjects.
        stops = {reason: holds & (reason in FINAL) for reason, holds in own.stops.items()}
        return replace(own, level=level, waits=waits, stops=stops)

    @property
    def next_level(self) -> int | None:
        """What the next subject would get but for a wait for a person; None if the trial waits or stops."""
        has_stopped = self.step.stop[0] or (self.standing_stop and not self.is_chosen)
        return None if self.step.wait[0] or has_stopped else int(self.step.level[0])

    @property
    def unruled_level(self) -> int:
        """The design's own. While it waits it has not spoken, and a wait clears no higher dose."""
        own, batch = self.own, self.batch
        if not own.wait[0]:
            return max(int(own.level[0]), 0)
        limits = [self.current, own.highest[0], batch.ceiling, None if batch.kept is None else batch.kept[0]]
        return max(int(min(each for each in limits if each is not None)), 0)

    @property
    def is_chosen(self) -> bool:
        """The next level is the one that a person has named."""
        ruling = self.ruling
        if (
            ruling is None
            or not ruling.names_dose
            or (self.standing_stop and ruling.acknowledged_bar is None)
        ):
            return False
        return bool(self.design.level_of(ruling.dose) == self.step.level[0])

    @property
    def joins(self) -> bool:
        """The next place, or the ruling, is in the latest cohort."""
        ruling, batch = self.ruling, self.batch
        if ruling is None:
            return not self.own.ended[0]
        if ruling.for_next_cohort and ruling is self.situation.rulings.next:
            return False
        is_open = not self.own.ended[0] or ruling is not self.situation.rulings.next
        has_room = ruling.cohort_size is None or ruling.cohort_size > batch.filled[0]
        return bool(is_open and has_room and self.design.level_of(ruling.dose) == batch.current[0])
