"""A trial in fragments, for the dose-review page and the console. Templates get masked views alone."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property

from markupsafe import Markup

from ..access.roles import AUDITING, Actor
from ..designs import Decision
from ..designs.description import describe
from ..designs.escalation.design import EscalationDesign
from ..record.deciding import recommend
from ..record.events import KINDS, AboutSubject, those_of
from ..record.state import Trial
from ..record.verification import Verification
from ..record.views import Allocation, EventView
from ..storage.events import Event
from ..storage.stamps import now
from ..trials import cautions, masking
from .chronicle import Entry, author, chronicle, is_listed
from .rendering import render, render_fragment
from .sentences import efficacy_words, outcome_words
from .trial_analysis import EmaxAnalysis, EscalationAnalysis

_COMMON = ("summary", "next", "attention", "pending", "deviations", "design", "subjects", "audit")
FRAGMENTS = tuple(dict.fromkeys((*_COMMON, *EscalationAnalysis.fragments, *EmaxAnalysis.fragments)))


class TrialReport:
    """What `actor` may see of a trial. Nothing is computed, and no event read, until a fragment needs it."""

    def __init__(
        self,
        trial: Trial,
        actor: Actor,
        events: Callable[[], Sequence[Event]],
        subject_link: Callable[[str], str] | None = None,
    ) -> None:
        self._trial, self._actor, self._events, self._link = trial, actor, cache(events), subject_link
        self.view = masking.trial_view(trial, actor)
        self.audits = actor.role in AUDITING

    def fragment(self, name: str) -> Markup:
        """Empty if there is nothing to show, or nothing that the role may see."""
        if name not in FRAGMENTS:
            raise ValueError(f"A trial has no fragment {name!r}. It has {', '.join(FRAGMENTS)}.")
        if name in _COMMON:
            return self._render(name)
        if self.analysis and name in self.analysis.fragments:
            return self._render(f"{self.analysis.phase}/{name}")
        return Markup()

    def audit(self, first: int = 1, last: int | None = None) -> Markup:
        """The events with these numbers and those between, as a table."""
        events = self._events()[max(first, 1) - 1 : last] if self.audits else []
        return render_fragment("entries.html", entries=self._entries(events), label="Audit trail")

    def history(self, subject_id: str) -> Markup:
        """What has happened to one subject, as a table."""
        about = those_of(self._events() if self.audits else [], AboutSubject)
        events = [event for event, payload in about if payload.subject_id == subject_id]
        return render_fragment("entries.html", entries=self._entries(events), label="The subject's history")

    def subject(self, subject_id: str) -> Markup:
        if self._link is None:
            return Markup.escape(subject_id)
        return Markup('<a href="{}">{}</a>').format(self._link(subject_id), subject_id)

    @property
    def has_efficacy(self) -> bool:
        """A role that sees no design learns of it only from the responses that it sees."""
        if self.view.design:
            return self._trial.has_efficacy
        return any(each.efficacy is not None for each in self.allocations)

    def efficacy(self, value: float | None) -> str:
        return efficacy_words(value)

    def outcome(self, value: float | None) -> str:
        return outcome_words(self.view, value)

    @cached_property
    def decision(self) -> Decision:
        return masking.decision_view(self._trial, self._actor, recommend(self._trial))

    @cached_property
    def allocations(self) -> list[Allocation]:
        return [masking.allocation_view(self._trial, self._actor, each) for each in self._trial.subjects]

    @property
    def pending(self) -> list[Allocation]:
        """Nobody, for a role that sees no outcomes."""
        pairs = zip(self._trial.subjects, self.allocations, strict=True)
        return [seen for subject, seen in pairs if self._trial.awaits(subject) and seen.evaluable]

    @cached_property
    def analysis(self) -> EscalationAnalysis | EmaxAnalysis | None:
        trial = self._trial
        if not masking.sees_decisions(trial, self._actor):
            return None
        if isinstance(trial.design, EscalationDesign):
            return EscalationAnalysis(trial, trial.design, lambda: self.allocations, self._events)
        return EmaxAnalysis(trial, trial.design, lambda: self.allocations)

    def warnings(self, urgent: bool) -> list[tuple[Allocation, str]]:
        """One about a dose that is still being taken is urgent: it cannot wait for a meeting."""
        return [
            (seen, warning)
            for subject, seen in zip(self._trial.subjects, self.allocations, strict=True)
            for warning in seen.warnings
            if (warning in cautions.about_dose(self._trial, subject)) == urgent
        ]

    @property
    def design_name(self) -> str:
        """Every role sees the kind, but not the options that may give it another name."""
        design = self._trial.design
        return (design.known_as if self.view.design else getattr(design, "naming", design.known_as)).short

    @property
    def options(self) -> dict[str, str]:
        return dict(describe(self.view.design)) if self.view.design else {}

    @property
    def design_warnings(self) -> list[str]:
        about_conduct = set(cautions.about_trial(self._trial))
        return [warning for warning in self.view.warnings if warning not in about_conduct]

    @property
    def deviations(self) -> list[Entry]:
        events = [
            each
            for each in (self._events() if self.audits else [])
            if is_listed(each) and (self.analysis or KINDS[each.kind].listed_as == "deviation")
        ]
        return self._entries(events)

    def author_of(self, number: int) -> str | None:
        return author(self._seen(self._events()[number - 1])) if self.audits else None

    def _entries(self, events: Sequence[Event]) -> list[Entry]:
        sight = masking.sight_of(self._trial, self._actor)
        return chronicle(self.view, sight, events, self._events(), self._seen) if events else []

    def _seen(self, event: Event) -> EventView:
        return masking.event_view(self._trial, self._actor, event)

    def _render(self, template: str) -> Markup:
        unit = f" {self.view.dose_unit}" if self.view.dose_unit else ""
        return render_fragment(
            f"trial/{template}.html", report=self, trial=self.view, analysis=self.analysis, unit=unit
        )


def trial_report(trial: Trial, actor: Actor, events: Sequence[Event], verification: Verification) -> str:
    report = TrialReport(trial, actor, lambda: events)
    return render(
        "trial.html", report=report, trial=report.view, role=actor.role, time=now(), verification=verification
    )
