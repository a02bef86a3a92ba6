"""Where a trial stands, as far as the caller may know: what pages show, and which actions they offer."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from pydantic import TypeAdapter, ValidationError

from ..access.roles import READING, Role
from ..designs import Decision
from ..designs.escalation.design import EscalationDesign
from ..inputs.fields import Identifier
from ..record.deciding import by_design, recommend, standing_stop
from ..record.state import Trial
from ..record.views import Allocation
from ..record.window import window_of
from ..reports.trial import TrialReport
from ..trials import masking
from .call import Call
from .permission import open_to

_IDENTIFIER: TypeAdapter[str] = TypeAdapter(Identifier)


class Standing:
    """A masked role learns nothing here that the API's answers and refusals would not tell it."""

    def __init__(self, call: Call, trial: Trial, subject_link: Callable[[str], str] | None = None) -> None:
        self._trial, self._actor = trial, call.actor
        self.report = TrialReport(trial, call.actor, lambda: call.events(trial), subject_link)
        self.view, self.length = self.report.view, trial.head.length
        self.role: Role = call.actor.role
        self.sees_decisions = masking.sees_decisions(trial, call.actor)
        self.escalates, self.is_open = trial.escalates, trial.enrolment != "closed"
        self.has_subjects = bool(trial.subjects)
        self.takes_follow_up = window_of(trial.design) is not None

    def allocation(self, sequence: int) -> Allocation:
        return masking.allocation_view(self._trial, self._actor, self._trial.subjects[sequence - 1])

    def allocations_of(self, typed: str) -> list[Allocation]:
        """The latest comes first. There are several only after a void."""
        with suppress(ValidationError):
            subject_id = _IDENTIFIER.validate_python(typed)
            own = [each for each in reversed(self._trial.subjects) if each.subject_id == subject_id]
            return [self.allocation(each.sequence) for each in own]
        return []

    @property
    def outcome_name(self) -> str | None:
        """Of a binary outcome. Of the design's own name, a blinded role learns only if it is a toxicity."""
        if self.sees_decisions:
            return getattr(self._trial.design, "outcome_name", None)
        return "toxicity" if getattr(self._trial.design, "is_named_toxicity", False) else None

    @property
    def wants_efficacy(self) -> bool:
        """Any escalation trial takes it. Backfill is an option, and so is hidden with the design."""
        return self.report.has_efficacy or self._trial.needs_efficacy

    @property
    def may_take_expansion(self) -> bool:
        """A blinded site cannot know, and finds out by asking for a place."""
        if not self.escalates or self._trial.enrolment != "enrolling":
            return False
        return not self.sees_decisions or recommend(self._trial, "expansion").action == "allocate"

    @cached_property
    def walk(self) -> Decision | None:
        """The design's own decision, behind any pause or backfill."""
        return by_design(self._trial) if self.sees_decisions else None

    @property
    def needs_a_person(self) -> bool:
        return bool(self.walk and self.walk.needs_a_person)

    @property
    def has_free_cohorts(self) -> bool:
        design = self.view.design
        return isinstance(design, EscalationDesign) and not design.fixed_cohorts

    @property
    def has_partial_cohort(self) -> bool:
        return self.has_free_cohorts and bool(self.places_left and self._trial.members())

    @property
    def places_left(self) -> int:
        """In the open cohort."""
        cohorts = self._trial.cohorts if self.sees_decisions else []
        return max(cohorts[-1].size - self._trial.members(), 0) if cohorts and not cohorts[-1].closed else 0

    @property
    def chosen_dose(self) -> float | None:
        """That of an override or approval which no subject has used yet."""
        ruling = self._trial.rulings.next if self.sees_decisions else None
        return ruling.dose if ruling else None

    @property
    def has_lasting_stop(self) -> bool:
        stop = standing_stop(self._trial) if self.sees_decisions else None
        return stop is not None and stop.action == "stop"

    @property
    def reopenable_doses(self) -> list[float]:
        """Those that a person closed, and not those above them."""
        levels = sorted(self._trial.closed) if self.sees_decisions else []
        return [self._trial.design.doses[level] for level in levels]


@open_to(READING)
def read_standing(
    call: Call, trial_id: str, what: str, subject_link: Callable[[str], str] | None = None
) -> Standing:
    """`what` goes into the audit trail if this sees through a blind."""
    return Standing(call, call.read_trial(trial_id, what), subject_link)
