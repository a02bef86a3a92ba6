"""What can happen to a trial: one class for each kind of event, with its fields and who may see each.

They are a stored format. Add kinds, and fields that have a default, but never change one. A new kind goes
into `TrialEvent`, and then mypy asks for its fold, and a contract test for its sights and its sentence.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self, TypeVar, get_args

from ..access.roles import Role
from ..designs.decision import Cause, Decision, Plan, Purpose
from ..storage.events import Event, canonical
from .payloads import Damaged, Payload, Secret, WithCodes, WithDecisions, WithDoses, event
from .settings import TrialSettings

# The design


@dataclass(frozen=True, kw_only=True)
class DesignStated(Payload):
    design: WithDecisions[dict[str, Any]]
    """As it was then: a later version may fill in more defaults."""


@event("trial_created", telling=False)
class TrialCreated(DesignStated):
    name: WithCodes[str]
    seed: Secret[str]
    blinded: WithCodes[bool]
    version: WithCodes[str | None] = None
    settings: WithCodes[TrialSettings] = TrialSettings()


@event("settings_changed", telling=False)
class SettingsChanged(Payload):
    is_passive, listed_as = True, "deviation"

    settings: WithCodes[TrialSettings]
    """All of them, as they now stand."""


@event("design_amended", telling=False)
class DesignAmended(DesignStated):
    listed_as = "conduct"

    changed: WithDecisions[list[str]]
    stop_stands: WithDecisions[bool]


@event("counts_planned", telling=False)
class CountsPlanned(Payload):
    plan: Secret[Plan]
    revision: Secret[int | None] = None


# Subjects


@dataclass(frozen=True, kw_only=True)
class AboutSubject(Payload):
    subject_id: WithCodes[str]
    sequence: WithCodes[int]


@dataclass(frozen=True, kw_only=True)
class NewSubject(AboutSubject):
    site: WithCodes[str | None]
    code: WithCodes[str]
    dose: WithDoses[float]
    stratum: WithCodes[str | None] = None
    purpose: WithDecisions[Purpose | None] = None


@event("subject_allocated", telling=False)
class SubjectAllocated(NewSubject):
    decision: WithDecisions[Decision]
    cohort: WithDecisions[int | None] = None
    """From 1. An allocation of 1.0.0 states none, and is counted off."""
    cohort_size: WithDecisions[int | None] = None
    """Set if the subject opens the cohort."""
    makes_up: WithDecisions[int | None] = None
    """The sequence of the lost allocation that this one makes up for."""
    stop_stands: WithDecisions[bool] = False
    plan: Secret[Plan | None] = None


@event("subject_imported", telling=False)
class SubjectImported(NewSubject):
    cohort_label: WithDecisions[str | None] = None
    cohort: Secret[int | None] = None
    """Set if the subject stands in the latest cohort and is no member of it. Others are counted off."""


@dataclass(frozen=True, kw_only=True)
class OutcomeReport(AboutSubject):
    is_news = True

    value: WithCodes[float | None]
    """None withdraws it."""


@event("outcome_recorded", telling=False)
class OutcomeRecorded(OutcomeReport):
    pass


@event("outcome_corrected", telling=False)
class OutcomeCorrected(OutcomeReport):
    listed_as = "deviation"

    previous: WithCodes[float]


@dataclass(frozen=True, kw_only=True)
class EfficacyReport(AboutSubject):
    value: WithCodes[float | None]
    """None withdraws it."""


@event("efficacy_recorded", telling=False)
class EfficacyRecorded(EfficacyReport):
    pass


@event("efficacy_corrected", telling=False)
class EfficacyCorrected(EfficacyReport):
    listed_as = "deviation"

    previous: WithCodes[float]


@event("follow_up_recorded", telling=False)
class FollowUpRecorded(AboutSubject):
    is_news, listed_as = True, "deviation"

    days: WithCodes[float]
    previous: WithCodes[float | None]

    @property
    def corrects(self) -> bool:
        """It goes backwards. More follow-up is routine, and no deviation."""
        return self.days < (self.previous or 0)


@event("evaluability_changed", telling=False)
class EvaluabilityChanged(AboutSubject):
    is_news, listed_as = True, "deviation"

    evaluable: WithCodes[bool]


@event("dose_given_recorded", telling=False)
class DoseGivenRecorded(AboutSubject):
    is_news, listed_as = True, "deviation"

    dose: WithDoses[float]
    previous: WithDoses[float]
    counts_as: WithDoses[float | None] = None


@event("stratum_corrected", telling=False)
class StratumCorrected(AboutSubject):
    is_news, listed_as = True, "deviation"

    stratum: WithCodes[str]
    previous: WithCodes[str | None]


@event("allocation_voided", telling=False)
class AllocationVoided(AboutSubject):
    is_news, listed_as = True, "deviation"

    allow_reallocation: WithCodes[bool]


# Steering


@dataclass(frozen=True, kw_only=True)
class DoseRuling(Payload):
    dose: WithDecisions[float | None]
    """With none, an override cancels the ruling, and an approval only ends a review."""
    acknowledged_bar: WithDecisions[float | None] = None
    cohort_size: WithDecisions[int | None] = None
    needless_acknowledgement: WithDecisions[bool] = False
    """The request acknowledged a bar, and its dose had none."""
    futility_reviewed: Secret[bool] = False
    reviews: WithDecisions[list[str] | None] = None
    """The ids of those that it ends."""
    after_sequence: WithDecisions[int | None] = None
    """The latest allocation, if the request named it."""

    def to_data(self) -> dict[str, Any]:
        """Beside a dose, `acknowledged_bar` is stored even if it is null."""
        return super().to_data() | ({} if self.dose is None else {"acknowledged_bar": self.acknowledged_bar})


@event("override_set", telling=False)
class OverrideSet(DoseRuling):
    listed_as = "deviation"

    for_next_cohort: WithDecisions[bool] = False


@dataclass(frozen=True)
class DoseCounts:
    """The subjects who count at a dose, their known outcomes, and the sum of those."""

    dose: float
    subjects: int
    outcomes: int
    sum: float
    assessed: int | None = None
    """Where the design uses efficacy: for how many that is known, and the responses among them."""
    responses: int | None = None


@event("cohort_approved", telling=True)
class CohortApproved(DoseRuling):
    listed_as = "conduct"

    decision: WithDecisions[Decision]
    """The wait that it ended."""
    data: WithDecisions[list[DoseCounts]]
    cap: WithDecisions[float | None] = None
    """With no dose: the most that the reviews which it ends allow the next subject."""


@event("cohort_closed", telling=False)
class CohortClosed(Payload):
    listed_as = "conduct"

    cohort: WithDecisions[int]
    subjects: WithDecisions[int]


@event("expansion_set", telling=False)
class ExpansionSet(Payload):
    listed_as = "conduct"

    doses: WithDecisions[list[float]]
    subjects_per_dose: WithDecisions[int]


@event("dose_closed", telling=False)
class DoseClosed(Payload):
    listed_as = "deviation"

    dose: WithDecisions[float]


@event("dose_reopened", telling=False)
class DoseReopened(Payload):
    listed_as = "deviation"

    dose: WithDecisions[float]


@event("trial_paused", telling=False)
class TrialPaused(Payload):
    listed_as = "deviation"


@event("trial_resumed", telling=False)
class TrialResumed(Payload):
    listed_as = "deviation"

    stop_lifted: WithDecisions[bool]


@event("trial_closed", telling=False)
class TrialClosed(Payload):
    listed_as = "deviation"


# What a write brought about


@event("dose_kept", telling=True)
class DoseKept(Payload):
    listed_as = "consequence"

    dose: WithDecisions[float | None]
    """None says that a correction has ended the kept dose."""
    known_at: WithDecisions[int | None] = None


@dataclass(frozen=True, kw_only=True)
class StopMet(Payload):
    listed_as = "consequence"

    decision: WithDecisions[Decision]
    known_at: WithDecisions[int | None] = None
    """The event whose data called for it. 1.0.0 did not say."""


@event("enrolment_stopped", telling=False)
class EnrolmentStopped(StopMet):
    pass


@event("futility_flagged", telling=True)
class FutilityFlagged(StopMet):
    pass


@event("stop_kept", telling=True)
class StopKept(Payload):
    """The data no longer call for the stop, but no statistician has corrected them so."""

    listed_as = "consequence"

    decision: WithDecisions[Decision]


@event("review_opened", telling=True)
class ReviewOpened(Payload):
    listed_as = "consequence"

    id: WithDecisions[str]
    cause: WithDecisions[Cause]
    why: WithDecisions[str]
    at: WithDecisions[int]
    """The event of the latest news that it rests on."""
    subjects: WithDecisions[list[int]]
    """The events that enrolled those whom it is about."""
    cap: WithDecisions[float | None] = None
    """The most that it proposes."""


@event("reviews_ended", telling=True)
class ReviewsEnded(Payload):
    """A statistician's correction has removed their cause."""

    listed_as = "consequence"

    ids: WithDecisions[list[str]]


@event("expansion_suspended", telling=True)
class ExpansionSuspended(Payload):
    listed_as = "consequence"

    dose: WithDecisions[float]
    why: WithDecisions[str]


# The blind


@event("subject_unblinded", telling=False)
class SubjectUnblinded(AboutSubject):
    is_passive, listed_as = True, "deviation"


@event("unblinded_read", telling=False)
class UnblindedRead(Payload):
    is_passive = True

    what: WithCodes[str]
    subject_id: Secret[str | None] = None
    code: Secret[str | None] = None
    simulation_id: Secret[str | None] = None


# EDC systems


@event("site_registered", telling=False)
class SiteRegistered(Payload):
    is_passive = True

    site: WithCodes[str]
    name: WithCodes[str | None]
    timezone: WithCodes[str | None]


@event("redcap_connected", telling=False)
class RedcapConnected(Payload):
    is_passive = True

    url: Secret[str]
    mapping: Secret[dict[str, Any]]
    """The connector's own options, the address among them. They are stored as the event's data."""

    def to_data(self) -> dict[str, Any]:
        return self.mapping | {"url": self.url}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        return super().from_data({"url": data.get("url"), "mapping": data})


@event("redcap_disconnected", telling=False)
class RedcapDisconnected(Payload):
    is_passive = True


TrialEvent = (
    TrialCreated
    | SettingsChanged
    | DesignAmended
    | CountsPlanned
    | SubjectAllocated
    | SubjectImported
    | OutcomeRecorded
    | OutcomeCorrected
    | EfficacyRecorded
    | EfficacyCorrected
    | FollowUpRecorded
    | EvaluabilityChanged
    | DoseGivenRecorded
    | StratumCorrected
    | AllocationVoided
    | OverrideSet
    | CohortApproved
    | CohortClosed
    | ExpansionSet
    | DoseClosed
    | DoseReopened
    | TrialPaused
    | TrialResumed
    | TrialClosed
    | DoseKept
    | EnrolmentStopped
    | FutilityFlagged
    | StopKept
    | ReviewOpened
    | ReviewsEnded
    | ExpansionSuspended
    | SubjectUnblinded
    | UnblindedRead
    | SiteRegistered
    | RedcapConnected
    | RedcapDisconnected
)
KINDS: dict[str, type[TrialEvent]] = {each.kind: each for each in get_args(TrialEvent)}
"""By the name under which each is stored."""

_Wanted = TypeVar("_Wanted", bound=Payload)


def payload_of(stored: Event) -> TrialEvent:
    if stored.kind not in KINDS:
        raise Damaged("It is of a kind that this version lacks.")
    return KINDS[stored.kind].from_data(stored.data)


_ASKED = {
    *("subject_id", "value", "days", "evaluable", "counts_as", "allow_reallocation", "design", "stop_lifted"),
    *("dose", "doses", "cohort_size", "after_sequence", "subjects_per_dose"),
}
"""The fields of events that come from a request. The others say how the trial then stood."""


def request_of(stored: Event, payload: TrialEvent) -> str | None:
    """What a statistician asked for and why, by which a request that comes again is known."""
    if payload.listed_as not in ("deviation", "conduct") or stored.reason is None or is_by_site(stored):
        return None
    asked = {name: value for name, value in stored.data.items() if name in _ASKED}
    if isinstance(payload, DoseRuling):
        asked["acknowledges"] = payload.needless_acknowledgement or payload.acknowledged_bar is not None
    return canonical([stored.kind, stored.reason, stored.actor.get("user"), asked])


def is_by_site(stored: Event) -> bool:
    """An import counts as a site's EDC, whatever its key."""
    return stored.actor.get("role") == Role.SITE or "via" in stored.actor


def those_of(events: Iterable[Event], *kinds: type[_Wanted]) -> Iterator[tuple[Event, _Wanted]]:
    """The events of these kinds, or of kinds derived from them, with their payloads. No other is parsed."""
    wanted = {name: kind for name, kind in KINDS.items() if issubclass(kind, kinds)}
    return ((each, wanted[each.kind].from_data(each.data)) for each in events if each.kind in wanted)
