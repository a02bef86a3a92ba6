"""What an escalation rule must supply, and what it gets unless it says otherwise."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy.special import betaincc

from ..arrays import Flags, Floats, Ints
from ..phrases import counted
from .backfill import Backfill
from .barring import barring_ones
from .batch import Batch
from .isotonic import isotonic_rates
from .protocol_defaults import WrittenOptions

TOLERANCE = 1e-9
"""Rates this close are equal, so that 3/10 equals a target of 0.3."""

Coin = Callable[[], Floats]
"""One uniform random number per trial."""


class Rule(WrittenOptions):
    bars_by_model: ClassVar[bool] = False
    """It has an overdose control of its own, in which every outcome bears on every dose."""
    chooses_a_dose: ClassVar[bool] = False
    """Its move leads to one of the doses, and so is never down from the lowest, however toxic that is."""
    weighs_each_subject: ClassVar[bool] = False
    """Under `weigh` it needs each pending subject's follow-up, and not just the sum at each dose."""
    needs_efficacy: ClassVar[bool] = False
    """It decides on both outcomes, which its batches have as `pairs`, and the walk waits for both."""

    @abstractmethod
    def move(self, batch: Batch, coin: Coin) -> Ints:
        """The rule: per trial, the levels to go up (positive) or down, before any guard."""

    @abstractmethod
    def explain(self, batch: Batch, move: int) -> str:
        """Why the rule gave `move` for a batch of one, as a clause that a clinician can check."""

    def rates(self, batch: Batch) -> Floats:
        """Per dose, what the rule compares with the target; NaN where there is nothing to compare."""
        with np.errstate(invalid="ignore"):
            return batch.ones / batch.exposure()

    def model_intervals(self, batch: Batch, confidence_level: float) -> Floats | None:
        """For a batch of one, if `rates` are a model's: their credible intervals, as (dose, 2)."""
        return None

    def more_details(self, batch: Batch, highest: int) -> dict[str, Any]:
        """The fields of a decision's details that only this rule has. `highest` is not barred."""
        return {}

    def is_untried(self, batch: Batch, level: int) -> bool:
        """Whether a batch of one has no outcome at this level or above. Only a model bars such a dose."""
        return self.bars_by_model and not batch.with_expansion().known[level:].any()

    def fitted_rates(self, batch: Batch) -> Floats:
        """The non-decreasing rates behind the `isotonic` estimate."""
        return isotonic_rates(batch.ones, batch.known)

    def selection_rates(self, batch: Batch, eligible: Flags) -> Floats:
        """The rates behind `selected_dose`; NaN at a dose that cannot be selected."""
        return self.fitted_rates(batch)

    def preferred(self, batch: Batch, eligible: Flags, closest: Ints) -> Ints:
        """The level to select, given the eligible one that is `closest` to the target."""
        return closest

    def utilities_of(self, batch: Batch) -> Floats | None:
        """Per dose, for a rule that selects by a utility."""
        return None

    def inadmissible(self, batch: Batch) -> Flags | None:
        """For a rule that can run out of doses to go to: where it has, and so ends with none selected."""
        return None

    def explain_inadmissible(self, batch: Batch) -> str:
        raise NotImplementedError

    def concluded(self, batch: Batch) -> Flags | None:
        """For a rule with an end of its own: where it has reached that."""
        return None

    def unfinished(self, batch: Batch, highest: Ints) -> Flags | None:
        """For a rule that selects only at its own end: where it has not reached that."""
        return None

    def unrestrained_move(self, batch: Batch, move: Ints) -> Ints:
        """For a model whose `move` the latest cohort's rate can hold back: where the model alone leads."""
        return move

    def too_toxic(self, batch: Batch) -> Flags | None:
        """Per dose, whether the outcomes eliminate it; None if this design never eliminates a dose."""
        return self.too_toxic_by_counts(batch)

    def too_toxic_by_counts(self, batch: Batch) -> Flags | None:
        """By `overdose_control`, on each dose's own outcomes."""
        if self.overdose_control is None:
            return None
        subjects = self.judged_for_bar(batch)
        too_toxic = batch.ones >= self.barring_ones(batch.subjects).take(subjects)
        if self.overdose_control.lowest_cutoff is not None:
            too_toxic[0] = batch.ones[0] >= self.barring_ones(batch.subjects, level=0).take(subjects[0])
        return too_toxic

    def judged_for_bar(self, batch: Batch) -> Ints:
        """Under `weigh` a pending subject counts here, as one without outcome 1."""
        return batch.known + batch.unknown() if self.weighs else batch.known

    def explain_bar(self, batch: Batch, level: int) -> str:
        tally = self.tally(batch.ones[level, 0], self.judged_for_bar(batch)[level, 0])
        return (
            f"{tally} at {self.label(level)}, so its rate is above the target {self.target:g} with a "
            f"probability over {self._cutoff(level):g}"
        )

    def barring_ones(self, most_subjects: int, *, level: int | None = None) -> Ints:
        """For 0 to at least `most_subjects` outcomes at a dose, the fewest 1s that bar it.

        The lowest dose, `level` 0, may have a cutoff of its own.
        """
        assert self.overdose_control is not None
        size = max(self.max_subjects, 2 ** math.ceil(math.log2(most_subjects + 1)))
        return barring_ones(self.target, self._cutoff(level), self.overdose_control.min_subjects, size)

    def _cutoff(self, level: int | None) -> float:
        control = self.overdose_control
        assert control is not None
        return control.lowest_cutoff if level == 0 and control.lowest_cutoff else control.cutoff

    def too_early(self, batch: Batch, move: Ints, rises: Flags) -> Flags:
        """Under `weigh`: where follow-up at the current dose is too short to act on the rule's `move`."""
        return (rises & self.mostly_pending(batch)) | (batch.here(batch.exposure()) <= TOLERANCE)

    def mostly_pending(self, batch: Batch) -> Flags:
        pending = batch.here(batch.unknown())
        return pending > (pending + batch.here(batch.known)) * (self.max_pending_share + TOLERANCE)

    def explain_pending(self, batch: Batch) -> str | None:
        """Under `weigh`, what the pending subjects of a batch of one counted for, if the rule had any."""
        pending, worth = int(batch.here(batch.unknown())[0]), float(batch.here(batch.followed)[0])
        return self._counted_for(pending, worth, " there") if pending else None

    def _counted_for(self, pending: int, worth: float, where: str = "") -> str:
        who = counted(pending, "pending subject") + where
        return f"by their follow-up, {who} counted as {worth:.2f} without {self.an_outcome}"

    def balance_point(self) -> float | None:
        """The rate at which the rule is as likely to go up as down, if that need not be the target."""
        return None

    @property
    def randomised(self) -> bool:
        return False

    @property
    def all_levels(self) -> Ints:
        """As (dose, 1), to compare with a level of each trial."""
        return np.arange(len(self.doses), dtype=np.int8)[:, None]

    @property
    def backfills(self) -> Backfill | None:
        return None

    def cohort_ended(self, batch: Batch) -> Flags:
        """It is full, or its dose is, or it has the one subject that titration takes."""
        ended = batch.places == 0
        if self.max_subjects_per_dose is not None:
            ended |= batch.here(batch.allocated) >= self.max_subjects_per_dose
        return ended | self.titrating(batch) if self.titration else ended

    def titrating(self, batch: Batch) -> Flags:
        """The latest cohort has one subject, below the top, and no dose has had a 1 or a second subject,
        nor the top one any.
        """
        top = len(self.doses) - 1 if batch.ceiling is None else batch.ceiling
        walked = batch.walked()
        is_early = ~batch.ones.any(axis=0) & (walked.max(axis=0) <= 1) & ~walked[top:].any(axis=0)
        return (
            is_early
            & (batch.filled == 1)
            & (batch.current < top)
            & (not (batch.sized or batch.is_past_titration))
        )

    def latest_cohort(self, batch: Batch) -> tuple[Ints, Ints]:
        """The known outcomes, and the 1s, of the cohort that has just ended.

        While the dose is held, cohorts end before their outcomes come, so the latest known stand in.
        Where they are weighed, the cohort's own pending subjects count as having no 1.
        """
        if batch.weighs:
            own = (np.arange(batch.size)[:, None] >= batch.opened) & (
                batch.levels[: batch.size] == batch.current
            )
            return batch.filled, (own & (batch.outcomes[: batch.size] == 1)).sum(axis=0)
        incomplete = (batch.pending > 0) | ~self.cohort_ended(batch)
        return batch.latest(
            np.where(incomplete, np.maximum(batch.filled, np.int16(self.cohort_size)), batch.filled)
        )

    def far_above_target(self, ones: int, known: int) -> bool:
        """As overdose control judges by default, but on as few as two outcomes."""
        return known >= 2 and bool(betaincc(1 + ones, 1 + known - ones, self.target) > 0.95)

    def warnings(self) -> list[str]:
        found = super().warnings()
        balance = self.balance_point()
        if balance is not None and abs(balance - self.target) > 0.1 + TOLERANCE:
            found.append(
                f"This design centres on a rate of {balance:.2f}, which is more than 0.1 from the target "
                f"{self.target:g}, so it will put few subjects near the target dose."
            )
        return found


def up_or_down(up: Flags, down: Flags) -> Ints:
    """+1, −1 or 0."""
    return up.view(np.int8) - down.view(np.int8)


def highest_where(flags: Flags) -> Ints:
    """Per trial, the highest level at which a (dose, trial) array holds, or −1."""
    highest: Ints = (flags.view(np.int8) * np.arange(1, len(flags) + 1, dtype=np.int8)[:, None]).max(axis=0)
    return highest - 1


def spell_rate(rate: float, *others: float) -> str:
    """A rate with two decimals, or as many more as it takes to tell it from the figures beside it.

    >>> spell_rate(0.4123, 0.33), spell_rate(1 / 3, 0.33)
    ('0.41', '0.333')
    """
    distance = min((abs(rate - other) for other in others if abs(rate - other) > TOLERANCE), default=1)
    return f"{rate:.{max(2, math.ceil(-math.log10(distance)))}f}"
