"""The statistics: no database, HTTP, clock or global random state.

>>> design = parse_design({"kind": "mnd", "doses": [10, 20, 40], "target": 0.33, "max_subjects": 30})
>>> history = design.read_history([Observation(dose=10, outcome=0)])
>>> design.decide(Situation(history)).dose
20.0
"""

from typing import TYPE_CHECKING, Annotated, Any, get_args

from pydantic import Field, TypeAdapter

from ..inputs.fields import InputError
from .base import STORED, Design
from .decision import Decision
from .emax.estimate import EmaxEstimate
from .emax.kinds import EmaxKind
from .escalation.estimators import EscalationEstimate
from .escalation.rules import EscalationKind
from .history import History, Observation, Situation

if TYPE_CHECKING:
    AnyDesign = EscalationKind | EmaxKind
else:
    AnyDesign = Annotated[EscalationKind | EmaxKind, Field(discriminator="kind")]

AnyEstimate = EscalationEstimate | EmaxEstimate

_ADAPTER: TypeAdapter[AnyDesign] = TypeAdapter(AnyDesign)


EXAMPLES: dict[str, dict[str, Any]] = {
    kind: {"kind": kind, **design.example}
    for design in get_args(EscalationKind | EmaxKind)
    for kind in get_args(design.model_fields["kind"].annotation)
}
"""A working design of every kind."""


def parse_design(document: object) -> AnyDesign:
    """The design that a JSON object describes, with its defaults filled in."""
    return _ADAPTER.validate_python(document)


def parse_stored_design(document: object) -> AnyDesign:
    """The design of a trial's record. It keeps its rule, whatever has become the default since."""
    return _ADAPTER.validate_python(document, context=STORED)


__all__ = [
    "EXAMPLES",
    "AnyDesign",
    "AnyEstimate",
    "Decision",
    "Design",
    "History",
    "InputError",
    "Observation",
    "Situation",
    "parse_design",
    "parse_stored_design",
]
