"""Designs as their forms hold them: documents in which what Dosepath would fill in is blank."""

from functools import cache
from typing import Any

from pydantic import ValidationError

from ...designs import EXAMPLES, Design, parse_design
from ...designs.emax.design import EmaxDesign
from ...designs.escalation.design import EscalationDesign
from ...inputs.options import Naming
from ..schema.form import SchemaForm
from ..schema.kinds import KINDS
from ..schema.shapes import Shape

Document = dict[str, Any]

_OF_THE_TRIAL = (
    *("doses", "dose_unit", "max_subjects", "target", "start_dose", "assessment_days"),
    *("outcome_name", "outcome_type"),
    *("sigma", "delta", "direction", "scenarios", "strata", "stratum_shares"),
)
"""What stays the same whichever design the trial uses."""
_USUAL = ("kind", "overdose_control", "cohort_size")


def form_of(document: Document) -> SchemaForm[Design]:
    return _form(document["kind"], _weighs(document), _seeks_response(document))


@cache
def _form(kind: str, weighs: bool = False, seeks_response: bool = False) -> SchemaForm[Design]:
    """What a time-to-event design cannot do without is not folded away."""
    words: dict[str, Document] = {
        key: {"x-common": True} for key in ("assessment_days", "while_pending") if weighs
    }
    if seeks_response:
        help = "The share of subjects who respond at the dose that you seek, such as 0.9 for the ED90."
        words["target"] = {"title": "Target response rate", "description": help}
    if is_emax(kind):
        words["doses"] = {"description": "At least four arms in increasing order, with placebo first as 0."}
    return SchemaForm(KINDS[kind], words=words)


def _weighs(document: Document) -> bool:
    return document.get("while_pending") == "weigh"


def _seeks_response(document: Document) -> bool:
    return (document.get("outcome_type") or document.get("outcome_name")) == "response"


def naming_of(document: Document) -> Naming:
    """Such as TITE-BOIN, also while the design is unfinished."""
    model = KINDS[document["kind"]]
    return (getattr(model, "weighing_naming", None) if _weighs(document) else None) or model.naming


def is_emax(kind: str) -> bool:
    return issubclass(KINDS[kind], EmaxDesign)


def kinds_like(kind: str) -> dict[str, str]:
    """The names of those that one simulation can compare with it."""
    names = {each: model.naming.full for each, model in KINDS.items() if is_emax(each) == is_emax(kind)}
    return dict(sorted(names.items(), key=lambda each: each[1].casefold()))


def document_of(design: Design) -> Document:
    """A first cohort that is only as large as the others is left blank, so that it goes on following them."""
    document, whole = design.model_dump(mode="json"), design.model_dump()
    groups = [(document, _form(design.kind).shape)]
    groups += [(document[each.key], each) for each in groups[0][1].shown if each.sort == "group"]
    for group, shape in groups:
        for key, default in ((each.key, each.default) for each in shape.shown if group):
            if (value := group[key]) not in (None, default):
                group[key] = None
                if not _describes(document, whole):
                    group[key] = value
    return document


def _describes(document: Document, whole: Document) -> bool:
    try:
        return parse_design(document).model_dump() == whole
    except ValidationError:
        return False


def example(kind: str) -> Document:
    return document_of(parse_design(EXAMPLES[kind]))


def empty(kind: str) -> Document:
    """The example's safeguards and cohorts, and none of the numbers that only the trial's team can know."""
    return {key: value for key, value in example(kind).items() if key in _USUAL}


def like(document: Document, kind: str) -> Document:
    """Another kind of design for the same trial. A response is no reason for overdose control."""
    keys = [*_OF_THE_TRIAL, "cohort_size", "min_weight", "interim_outcomes", "adapt_from"]
    keys += ["overdose_control"] if _seeks_response(document) else []
    shared = (each.key for each in _in_common(kind, document["kind"]) if each.key in keys)
    return empty(kind) | {key: document[key] for key in shared if key in document}


def _in_common(kind: str, other: str) -> list[Shape]:
    """3+3 ends by itself, so another's sample size would only cut it short."""
    apart = "max_subjects" if "three_plus_three" in (kind, other) else None
    return [each for each in _form(kind).shape.shown if each.key != apart]


def following(rival: Document, before: Document, after: Document) -> Document:
    """The rival, with those changes to the trial in which it had not been made to differ."""
    followed = dict(rival)
    for shape in _in_common(rival["kind"], after["kind"]):
        if shape.key in _OF_THE_TRIAL and shape.within(rival) == before.get(shape.key, shape.default):
            followed[shape.key] = after.get(shape.key, shape.default)
    return followed


def usual_rivals(design: Design) -> list[Document]:
    """The designs that a reviewer will ask about. 3+3 is no rival in a search for an effective dose."""
    document = document_of(design)
    if isinstance(design, EmaxDesign):
        return [like(document, kind) for kind in ("emax_balanced", "emax_optimal") if kind != design.kind]
    if design.kind == "three_plus_three":
        return [like(document, "boin") | {"max_subjects": min(design.max_subjects, 6 * len(design.doses))}]
    is_for_mtd = isinstance(design, EscalationDesign) and design.counts_toxicities and design.target < 0.5
    return [like(document, "three_plus_three")] if is_for_mtd else []
