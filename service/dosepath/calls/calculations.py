"""Answers from a design and the data that come with it. No trial is read, and nothing is stored."""

import secrets
from dataclasses import replace
from typing import Annotated, TypeVar

from pydantic import Field

from ..access.roles import UNBLINDED
from ..designs import AnyDesign, AnyEstimate, Decision, Design, Observation, Situation
from ..designs.base import CONFIDENCE_LEVEL, MAX_DOSES, MAX_SUBJECTS, ConfidenceLevel
from ..designs.emax.design import EmaxDesign
from ..designs.emax.estimate import estimate_batch
from ..designs.emax.optimal import OptimalDesign, optimal_design
from ..designs.emax.summaries import Summary, batch_of_summaries, require_one_source
from ..designs.escalation.decision_table import DecisionTable, decision_table
from ..designs.escalation.design import EscalationDesign
from ..designs.escalation.estimators import EscalationEstimate
from ..designs.escalation.pathways import Pathway, pathways
from ..designs.history import seeded_draw
from ..designs.mcp_mod.analysis import McpModRequest, mcp_mod
from ..designs.mcp_mod.results import McpMod
from ..designs.mcp_mod.sample_size import SampleSize, SampleSizeRequest, sample_size
from ..inputs.fields import AS_WHOLE, Identifier, Input, InputError
from ..simulation.trend_test import TrendTest, TrendTestRequest, trend_test
from .call import Call
from .permission import open_to

Warned = TypeVar("Warned", Decision, EscalationEstimate)


class Confidence(Input):
    confidence_level: ConfidenceLevel = CONFIDENCE_LEVEL


class Cohorts(Input):
    cohorts: Annotated[int, Field(ge=1, le=12), AS_WHOLE] = 2


class DesignRequest(Input):
    design: AnyDesign


class HistoryRequest(DesignRequest):
    history: list[Observation] = Field(
        default_factory=list, max_length=MAX_SUBJECTS, fail_fast=True, description="In order of enrolment."
    )

    def situation(self, seed: str | None = None) -> Situation:
        return Situation(self.design.read_history(self.history), seeded_draw(seed or secrets.token_hex(16)))

    def with_warnings(self, answer: Warned) -> Warned:
        """The answer, with what is doubtful in the history that it rests on."""
        design: Design = self.design
        return answer.model_copy(update={"warnings": answer.warnings + design.history_warnings(self.history)})


class DecisionRequest(HistoryRequest):
    seed: Identifier | None = Field(
        None, description="Makes a random choice repeatable, as in a trial with it."
    )
    stratum: Identifier | None = Field(None, description="The next subject's, if the design has strata.")


class EstimateRequest(Confidence, HistoryRequest):
    summaries: list[Summary] | None = Field(
        None, min_length=1, max_length=MAX_DOSES, description="For an Emax design, in place of history."
    )


class PathwaysRequest(Cohorts, HistoryRequest):
    seed: Identifier | None = None


class TrendTestOfHistory(TrendTestRequest, HistoryRequest):
    pass


def require_escalation(design: Design) -> EscalationDesign:
    if not isinstance(design, EscalationDesign):
        raise InputError(
            f"This is for escalation designs, and {design.kind} is an Emax design.", "design", "kind"
        )
    return design


def require_emax(design: Design) -> EmaxDesign:
    if not isinstance(design, EmaxDesign):
        raise InputError(
            f"This is for Emax designs, and {design.kind} is an escalation design.", "design", "kind"
        )
    return design


@open_to(UNBLINDED)
def calculate_decision(call: Call, body: DecisionRequest) -> Decision:
    stratum = body.design.stratum_of(body.stratum, "stratum")
    return body.with_warnings(body.design.decide(replace(body.situation(body.seed), stratum=stratum)))


@open_to(UNBLINDED)
def calculate_estimate(call: Call, body: EstimateRequest) -> AnyEstimate:
    if body.summaries is None:
        estimate = body.design.estimate(body.situation(), body.confidence_level)
        return body.with_warnings(estimate) if isinstance(estimate, EscalationEstimate) else estimate
    require_one_source(body.history or None, body.summaries)
    if not isinstance(body.design, EmaxDesign):
        raise InputError(f"Summaries are for Emax designs. Give {body.design.kind} a history.", "summaries")
    return estimate_batch(body.design, batch_of_summaries(body.design, body.summaries), body.confidence_level)


@open_to(UNBLINDED)
def calculate_pathways(call: Call, body: PathwaysRequest) -> Pathway:
    tree = pathways(require_escalation(body.design), body.situation(body.seed), body.cohorts)
    return tree.model_copy(update={"decision": body.with_warnings(tree.decision)})


@open_to(UNBLINDED)
def calculate_decision_table(call: Call, body: DesignRequest) -> DecisionTable:
    return decision_table(require_escalation(body.design))


@open_to(UNBLINDED)
def calculate_optimal_design(call: Call, body: DesignRequest) -> OptimalDesign:
    return optimal_design(require_emax(body.design))


@open_to(UNBLINDED)
def calculate_trend_test(call: Call, body: TrendTestOfHistory) -> TrendTest:
    return trend_test(require_emax(body.design), body.situation(), body)


@open_to(UNBLINDED)
def calculate_mcp_mod(call: Call, body: McpModRequest) -> McpMod:
    return mcp_mod(body)


@open_to(UNBLINDED)
def calculate_sample_size(call: Call, body: SampleSizeRequest) -> SampleSize:
    return sample_size(body)
