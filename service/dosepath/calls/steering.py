"""A person's rulings on a trial."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from ..access.roles import UNBLINDED
from ..designs import AnyDesign, Decision
from ..designs.base import MAX_DOSES, MAX_SUBJECTS, Subjects
from ..errors import Conflict
from ..inputs.fields import AS_WHOLE, Identifier, Input, Number, Switch, Text
from ..record.deciding import Status, recommend, status
from ..record.settings import EarlyOutcomes, TrialSettings
from ..record.store import Writer
from ..storage.events import Event
from ..trials import amending, cautions, ruling, steering
from ..trials.blinding import note_read
from ..trials.enrolment import Signed
from .call import Call, Reply, reply
from .permission import open_to

MAX_EXPANSION = 200


class Ruling(Signed):
    reason: Text


class DoseRuling(Ruling):
    dose: Number


class CohortRuling(Ruling):
    acknowledge_bar: bool = Field(False, description="Needed if the dose is barred as too toxic.")
    cohort_size: Subjects | None = Field(None, description="Default: the design's, or the open cohort's.")
    sequence: Annotated[int, Field(ge=0), AS_WHOLE] | None = Field(
        None, description="Of the latest allocation, so that a late repeat cannot rule on a later cohort."
    )
    reviews: list[Identifier] = Field(
        [],
        max_length=MAX_SUBJECTS,
        description="The id of every open review, for a dose above the proposed one.",
    )


class NewOverride(CohortRuling):
    dose: Number | None = Field(description="Null cancels the override.")
    cohort: Literal["open", "next"] = Field(
        "open",
        description="With next, an open cohort is filled first, and the dose is kept for the one after.",
    )


class NewApproval(CohortRuling):
    dose: Number | None = Field(None, description="Needed whenever the trial shows a proposed_dose.")


class NewExpansion(Ruling):
    doses: list[Number] = Field(min_length=1, max_length=MAX_DOSES)
    subjects_per_dose: Annotated[int, Field(ge=0, le=MAX_EXPANSION), AS_WHOLE] = Field(
        description="In all, counting those already allocated. 0 ends the expansion at these doses."
    )


class NewAmendment(Ruling):
    design: AnyDesign = Field(description="The whole new design.")


class DryRun(Input):
    dry_run: Switch = Field(False, description="Say what would happen, and store nothing.")


class Resumption(Ruling):
    lift_stop: bool = Field(False, description="After a stop for overdose or futility: decide afresh.")


class NewSettings(Ruling):
    early_outcomes: EarlyOutcomes | None = Field(
        None, description="A setting that is left out stays as it is."
    )


class TrialChange(BaseModel):
    event: int | None = Field(description="Its number in the audit trail; null if nothing changed.")
    status: Status
    recommendation: Decision
    warnings: list[str] = []


class SettingsChange(TrialChange):
    settings: TrialSettings


class Amendment(TrialChange):
    dry_run: bool
    changed: list[str] = Field(description="The options that differ.")
    design: AnyDesign = Field(description="With its defaults filled in.")
    previous_recommendation: Decision


def _answering(call: Call, trial_id: str, body: Ruling, act: Callable[[Writer], TrialChange]) -> Reply:
    def apply(writer: Writer) -> Reply | Conflict:
        writer.settle()
        try:
            answer = act(writer)
        except Conflict as refusal:  # it changed nothing, but what it says is a reading too
            return refusal
        finally:
            note_read(writer, "recommendation")
        return reply(answer, 201 if answer.event else 200)

    return call.write_trial(trial_id, body.user, apply)


def _change_of(writer: Writer, event: Event | None, warnings: list[str]) -> TrialChange:
    writer.settle()
    trial, number = writer.trial, event.number if event else None
    return TrialChange(event=number, status=status(trial), recommendation=recommend(trial), warnings=warnings)


def _steer(call: Call, trial_id: str, body: Ruling, change: Callable[[Writer], Event | None]) -> Reply:
    def act(writer: Writer) -> TrialChange:
        event = change(writer)
        if event is None:
            return _change_of(writer, None, [])
        warnings = cautions.about_ruling(writer.trial, event)
        return _change_of(writer, event, warnings + cautions.about_undoing(writer.stored_trial, event))

    return _answering(call, trial_id, body, act)


def _rule(
    call: Call, trial_id: str, body: NewApproval | NewOverride, rule: Callable[..., Event | None]
) -> Reply:
    def change(writer: Writer) -> Event | None:
        seen = ruling.Seen(body.sequence, body.reviews)
        return rule(writer, body.dose, body.acknowledge_bar, body.reason, body.cohort_size, seen)

    return _steer(call, trial_id, body, change)


@open_to(UNBLINDED)
def approve_cohort(call: Call, trial_id: str, body: NewApproval) -> Reply:
    return _rule(call, trial_id, body, ruling.approve)


@open_to(UNBLINDED)
def override_next_dose(call: Call, trial_id: str, body: NewOverride) -> Reply:
    return _rule(call, trial_id, body, partial(ruling.override, for_next_cohort=body.cohort == "next"))


@open_to(UNBLINDED)
def close_cohort(call: Call, trial_id: str, body: Ruling) -> Reply:
    return _steer(call, trial_id, body, lambda writer: steering.close_cohort(writer, body.reason))


@open_to(UNBLINDED)
def set_expansion(call: Call, trial_id: str, body: NewExpansion) -> Reply:
    terms = body.doses, body.subjects_per_dose, body.reason
    return _steer(call, trial_id, body, lambda writer: steering.expand(writer, *terms))


@open_to(UNBLINDED)
def amend_design(call: Call, trial_id: str, body: NewAmendment, query: DryRun) -> Reply:
    body.design.warnings()  # this plans an Emax design now, before the database is held

    def amend(writer: Writer) -> Amendment:
        writer = writer.rehearsal() if query.dry_run else writer
        old, situation = writer.trial.design, writer.trial.situation()
        design = body.design.amending(old)
        previous, changed = recommend(writer.trial), amending.changes(old, design)
        event, notes = amending.amend(writer, design, body.reason)
        warnings = design.amendment_warnings(old, situation) + design.warnings()
        return Amendment(
            **vars(_change_of(writer, None if query.dry_run else event, notes + warnings)),
            dry_run=query.dry_run,
            changed=changed,
            design=design,
            previous_recommendation=previous,
        )

    return _answering(call, trial_id, body, amend)


@open_to(UNBLINDED)
def close_dose(call: Call, trial_id: str, body: DoseRuling) -> Reply:
    return _steer(
        call, trial_id, body, lambda writer: steering.set_dose_closed(writer, body.dose, True, body.reason)
    )


@open_to(UNBLINDED)
def reopen_dose(call: Call, trial_id: str, body: DoseRuling) -> Reply:
    return _steer(
        call, trial_id, body, lambda writer: steering.set_dose_closed(writer, body.dose, False, body.reason)
    )


@open_to(UNBLINDED)
def pause_trial(call: Call, trial_id: str, body: Ruling) -> Reply:
    return _steer(call, trial_id, body, lambda writer: steering.pause(writer, body.reason))


@open_to(UNBLINDED)
def resume_trial(call: Call, trial_id: str, body: Resumption) -> Reply:
    return _steer(call, trial_id, body, lambda writer: steering.resume(writer, body.lift_stop, body.reason))


@open_to(UNBLINDED)
def close_trial(call: Call, trial_id: str, body: Ruling) -> Reply:
    return _steer(call, trial_id, body, lambda writer: steering.close(writer, body.reason))


@open_to(UNBLINDED)
def change_settings(call: Call, trial_id: str, body: NewSettings) -> Reply:
    def change(writer: Writer) -> SettingsChange:
        given = body.model_dump(include=set(TrialSettings.model_fields), exclude_none=True)
        settings = writer.trial.settings.model_copy(update=given)
        event = steering.change_settings(writer, settings, body.reason)
        return SettingsChange(**vars(_change_of(writer, event, [])), settings=settings)

    return _answering(call, trial_id, body, change)
