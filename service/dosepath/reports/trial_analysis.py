"""What a report works out for a role that sees decisions. Each part is computed when it is first shown."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from markupsafe import Markup

from ..designs import Decision, Situation
from ..designs.emax.design import EmaxDesign
from ..designs.emax.estimate import EmaxEstimate
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.estimators import EscalationEstimate
from ..designs.escalation.pathways import Pathway, pathways
from ..inputs.fields import InputError
from ..record.deciding import by_design, recommend
from ..record.events import OutcomeRecorded, those_of
from ..record.state import Trial
from ..record.views import Allocation
from ..storage.events import Event
from ..storage.stamps import now
from ..trials.views import ExpansionView
from . import emax_plots, escalation_plots, trial_groups
from .trial_groups import CohortRow, ExpansionRow
from .trial_timeline import timelines

_MOST_PATHWAY_ROWS = 24


@dataclass
class _Analysis:
    _trial: Trial

    @cached_property
    def _situation(self) -> Situation:
        return self._trial.situation()

    @cached_property
    def allocated(self) -> list[int]:
        return np.bincount(self._situation.history.levels, minlength=len(self._trial.design.doses)).tolist()

    @cached_property
    def by_design(self) -> Decision:
        """A pause or a closure hides neither a bar nor a stop."""
        return by_design(self._trial)


@dataclass
class EscalationAnalysis(_Analysis):
    design: EscalationDesign
    _allocations: Callable[[], Sequence[Allocation]]
    _events: Callable[[], Sequence[Event]]

    phase: ClassVar = "escalation"
    fragments: ClassVar = (
        *("estimate", "doses", "timeline", "cohorts", "expansions", "pathways", "other_estimates"),
    )

    @cached_property
    def estimate(self) -> EscalationEstimate:
        return self.design.estimate(self._situation)

    @property
    def advice(self) -> list[str]:
        return self.estimate.warnings

    @property
    def next_in_expansion(self) -> Decision:
        return recommend(self._trial, "expansion")

    @property
    def backfilled(self) -> Counter[float]:
        """By dose."""
        subjects = self._trial.subjects
        return Counter(each.counted_dose for each in subjects if each.purpose == "backfill" and each.counts)

    def curve(self) -> Markup:
        return escalation_plots.curve(self.design, self.estimate)

    def trace(self) -> Markup:
        return escalation_plots.trace(self.design, self._allocations())

    def timelines(self) -> list[Markup]:
        if self.design.assessment_days is None:
            return []
        reports = those_of(reversed(self._events()), OutcomeRecorded)
        reported = {report.sequence: event.time for event, report in reports}
        return timelines(self.design, self._allocations(), reported, now())

    def cohorts(self) -> list[CohortRow]:
        return trial_groups.cohort_rows(self._trial)

    def sentinels(self) -> set[int]:
        return trial_groups.sentinels(self._trial, self._events())

    def expansions(self, places: Sequence[ExpansionView]) -> list[ExpansionRow]:
        return trial_groups.expansion_rows(self._trial, places)

    def paths(self) -> list[list[Pathway]] | None:
        """As many cohorts ahead as fit on a page; None if even one is past the limit."""
        paths = None
        with suppress(InputError):
            for cohorts in (1,) if self.design.needs_efficacy else (1, 2, 3):
                longer = _flattened(pathways(self.design, self._situation, cohorts, recommend(self._trial)))
                if paths is not None and len(longer) > _MOST_PATHWAY_ROWS:
                    break
                paths = longer
                if len(paths) * 2 > _MOST_PATHWAY_ROWS:
                    break
        return paths


@dataclass
class EmaxAnalysis(_Analysis):
    design: EmaxDesign
    _allocations: Callable[[], Sequence[Allocation]]

    phase: ClassVar = "emax"
    fragments: ClassVar = ("estimate", "doses", "timeline", "other_estimates")

    @cached_property
    def estimate(self) -> EmaxEstimate:
        return self.design.estimate(self._situation)

    @property
    def advice(self) -> list[str]:
        return self.design.advice(self._situation)

    def posterior_curve(self) -> Markup:
        return emax_plots.posterior(self.design, self.design.batch_of(self._situation.history), self.estimate)

    def fitted_curve(self) -> Markup:
        return emax_plots.least_squares(self.design, self.estimate)

    def trace(self) -> Markup:
        return emax_plots.trace(self.design, self._allocations())


def _flattened(pathway: Pathway) -> list[list[Pathway]]:
    return [[branch, *rest] for branch in pathway.branches for rest in _flattened(branch) or [[]]]
