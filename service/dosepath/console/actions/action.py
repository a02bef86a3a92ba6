"""What an action on a trial is: an operation, the fields that ask for its request, and when it is offered."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, get_origin

from pydantic import BaseModel

from ...calls.call import Call, Reply
from ...calls.permission import Operation
from ...calls.preview import would_correct
from ...calls.standing import Standing
from ...calls.steering import TrialChange
from ...inputs.documents import validated
from ...record.views import Allocation
from ...trials.views import SubjectChange
from ..forms import Form


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    control: Literal["text", "number", "textarea", "radios", "select", "checks", "checkbox"] = "text"
    help: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    value: str = ""
    optional: bool = False
    unit: str = ""
    folded: bool = False
    """It is seldom needed, and waits behind a heading."""

    def said(self, form: Form) -> str:
        """What was entered, for a person to check."""
        entered = [each for each in form.all(self.name) if each.strip() or self.control == "radios"]
        values = [self.choices.get(each, each.strip()) for each in entered]
        if self.control == "checkbox":
            return "Yes" if values else "No"
        return f"{', '.join(values)} {self.unit}".strip() if values else ""


Fields = Callable[[Standing, Allocation | None], Iterable[Field]]

REASON = Field("reason", "Reason", "textarea", "It goes into the audit trail, with your name.")


@dataclass(frozen=True)
class Action:
    title: str
    about: str
    done: str
    operation: Operation[..., Reply]
    request: type[BaseModel]
    fields: Fields = lambda trial, subject: [REASON]
    applies: Callable[[Standing], object] = lambda trial: True
    suits: Callable[[Allocation], object] | None = None
    """Set if the action is about one of the trial's subjects."""
    fixed: Mapping[str, object] = field(default_factory=dict)
    answer: type[BaseModel] = TrialChange
    previews: bool = True
    """False if what it would do must stay unknown until it is done."""
    is_urgent: bool = False
    """It is done even if the trial has changed since the preview."""
    is_grave: bool = False

    page: ClassVar[str] = "trials/actions/form.html"

    def is_offered(self, trial: Standing, subject: Allocation | None = None) -> bool:
        suits = subject is None or (self.suits is not None and self.suits(subject))
        return bool(trial.role in self.operation.roles and self.applies(trial) and suits)

    def document(self, form: Form) -> dict[str, Any]:
        """A list comes from several boxes, or from the lines of one. Who acts is the sign-in's to say."""
        document: dict[str, Any] = {}
        for name, each in self.request.model_fields.items():
            if get_origin(each.annotation) is list:
                document[name] = [
                    line for text in form.all(name) for line in text.split("\n") if line.strip()
                ]
            elif name not in ("user", "dry_run", "endpoint"):
                document |= form.given(name)
        return document | dict(self.fixed)

    def run(self, call: Call, trial_id: str, form: Form) -> Reply:
        return self.operation(call, trial_id, validated(self.request, self.document(form)))

    def dry_run(self, call: Call, trial_id: str, form: Form) -> Reply | None:
        """What a role with no preview may learn beforehand. A confirmation that follows an answer holds only
        for the trial as it then stood, so a correction cannot overwrite what its writer has not seen.
        """
        if not self.suits:
            return None
        reply = would_correct(call, trial_id, lambda rehearsal: self.run(rehearsal, trial_id, form))
        answer = reply.read_as(SubjectChange)
        return reply if form.given("reason") or answer.warnings != answer.allocation.warnings else None

    def shown(self, trial: Standing, form: Form, answer: Any = None) -> dict[str, object]:
        """What its pages need beyond the fields. `answer` is that of a preview."""
        return {"consequences": []}

    def taken(self, form: Form) -> Form:
        """The form as later pages hand it on."""
        return form
