"""Creating a trial and allocating its subjects."""

import secrets

from pydantic import Field

from .. import __version__
from ..access.roles import Actor
from ..designs import AnyDesign, Decision
from ..designs.decision import REVISION
from ..designs.history import NO_COHORT, roll_of
from ..errors import Conflict, Forbidden
from ..inputs.fields import Identifier, Input, InputError, Name, OptionalIdentifier, quote
from ..record.deciding import WantedPurpose, placement, recommend
from ..record.events import CountsPlanned, SiteRegistered, SubjectAllocated, TrialCreated
from ..record.settings import TrialSettings
from ..record.state import Trial
from ..record.store import TrialStore, Writer
from ..record.subjects import Subject
from ..storage.database import Transaction
from ..storage.events import EMPTY, Event
from ..storage.stamps import new_id
from .blinding import note_read
from .masking import decision_view, sees_decisions

_CODE_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"
"""No vowels or digits, so a code never spells a word or reads as a number."""


class Signed(Input):
    user: OptionalIdentifier = Field(None, description="The EDC user who acted, for the audit trail.")


class NewTrial(Signed):
    name: Name = Field(description="Every role sees it.")
    design: AnyDesign
    seed: Identifier | None = Field(None, description="Leave it out in a real trial, to get a secret one.")
    blinded: bool = False
    settings: TrialSettings = Field(TrialSettings(), description="No part of the design, and easy to change.")


def create_trial(store: TrialStore, transaction: Transaction, actor: Actor, new: NewTrial) -> Trial:
    if actor.trial_ids is not None:
        raise Forbidden("A key that is limited to some trials cannot create one.")
    data = TrialCreated(
        name=new.name,
        design=new.design.model_dump(mode="json"),
        seed=new.seed or secrets.token_hex(32),
        blinded=new.blinded,
        version=__version__,
        settings=new.settings,
    ).to_data()
    signature = actor.signature(new.user)
    created = Event.after(
        EMPTY, log_id=new_id(), kind=TrialCreated.kind, actor=signature, reason=None, data=data
    )
    trial = Trial.created_by(created, new.design)
    writer = Writer(trial, actor, new.user, [created])
    replan(writer)
    store.add(transaction, writer.unsaved)
    return writer.trial


def replan(writer: Writer) -> None:
    """Planned counts are stored, so that an optimiser's last digits cannot change a running trial."""
    trial = writer.trial
    if plan := trial.design.plan(trial.situation()):
        writer.record(CountsPlanned(plan=plan, revision=REVISION))


def allocate(
    writer: Writer,
    subject_id: str,
    site: str | None,
    purpose: WantedPurpose | None = None,
    stratum: str | None = None,
) -> Subject | Conflict:
    """The subject's allocation, new or not.

    A refusal is returned and not raised, because the stop behind it may have to be committed.
    """
    trial = writer.trial
    if purpose in ("escalation", "backfill") and trial.escalates and not sees_decisions(trial, writer.actor):
        raise Forbidden(
            "Leave purpose out. In a blinded trial the answer would tell who is backfilled, at a lower dose.",
            name="masked",
        )
    earlier = trial.find(subject_id)
    if earlier and not earlier.may_reallocate:
        if site is not None and earlier.site not in (None, site):
            raise Conflict(
                f"The id {quote(subject_id)} belongs to a subject of another site, so nothing was allocated. "
                "Check the site. If this is another subject, give them an id that no other site uses.",
                name="site-mismatch",
            )
        subject = trial.require(subject_id)
        if purpose not in (None, subject.purpose or "escalation"):
            detail = f"Subject {quote(subject_id)} already has an allocation, whose purpose is not {purpose}."
            raise Conflict(detail, name="purpose-mismatch")
        if stratum not in (None, subject.stratum, subject.allocated_stratum):
            trial.design.stratum_of(stratum, "stratum")
            raise Conflict(
                f"Subject {quote(subject_id)} already has an allocation, which is not in that stratum. Check "
                "subject_id. If the stratum was wrong, a statistician corrects it, and the arm stays.",
                name="stratum-mismatch",
            )
        return subject
    trial.design.stratum_of(stratum, "stratum")
    if purpose == "backfill" and not trial.backfills:
        raise InputError("Leave it out: the design has no backfill.", "purpose")
    writer.settle()
    decision = recommend(trial, purpose, stratum)
    if decision.dose is None or (purpose == "backfill" and decision.purpose is None):
        return _refusal(writer, decision)
    allocated = SubjectAllocated(
        subject_id=subject_id,
        sequence=len(trial.subjects) + 1,
        site=site,
        code=new_code(trial),
        dose=decision.dose,
        stratum=stratum,
        decision=decision,
        plan=decision.new_plan,
        **placement(trial, decision, purpose),
    )
    writer.record(allocated)
    writer.settle()
    return trial.subjects[-1]


def subjects_enrolled(trial: Trial) -> int:
    """Those who count toward `max_subjects`."""
    history = trial.situation().history
    return int((roll_of(history).cohort != NO_COHORT).sum()) if trial.escalates else len(history)


def new_code(trial: Trial) -> str:
    """It owes nothing to the seed, so codes cannot be used to test guesses at it."""
    while True:
        number = secrets.randbelow(20**8)
        letters = "".join(_CODE_LETTERS[number // 20**place % 20] for place in range(8))
        code = f"{letters[:4]}-{letters[4:]}"
        if not trial.find_code(code):
            return code


def register_site(writer: Writer, site: str, name: str | None, timezone: str | None) -> None:
    if site not in writer.trial.sites:
        writer.record(SiteRegistered(site=site, name=name, timezone=timezone))


def _refusal(writer: Writer, decision: Decision) -> Conflict:
    shown = decision_view(writer.trial, writer.actor, decision)
    note_read(writer, "recommendation")
    if decision.action == "allocate":
        detail = (
            "Nobody is backfilled while the escalation has a place. Leave purpose out to take that place, or "
            "ask again once the cohort is full."
        )
        return Conflict(detail, name="no-backfill-place", decision=shown.model_dump())
    name = "enrolment-waiting" if decision.action == "wait" else "enrolment-stopped"
    return Conflict(shown.reason, name=name, decision=shown.model_dump())
