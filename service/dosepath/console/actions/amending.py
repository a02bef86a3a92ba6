"""Amending the design, in the form that it was first filled in."""

from functools import cache
from typing import Any

from ...calls import steering, trials
from ...calls.call import Call, Reply
from ...calls.standing import Standing
from ...designs import Design
from ...inputs.documents import validated
from ...inputs.fields import InputError
from ...reports.amendments import amendment
from ..forms import Form
from ..schema.form import SchemaForm
from ..schema.kinds import KINDS
from .action import Action


@cache
def _schema(kind: str) -> SchemaForm[Design]:
    return SchemaForm(KINDS[kind], "design")


class Amending(Action):
    page = "trials/actions/amend.html"

    def run(self, call: Call, trial_id: str, form: Form) -> Reply:
        kind = trials.get_summary(call, trial_id).kind
        if kind is None:
            raise InputError("The trial's record is damaged, so it cannot be amended.")
        schema = _schema(kind)
        design = schema.validate(schema.read(form))
        try:
            request = validated(steering.NewAmendment, form.given("reason") | {"design": design})
            return self.operation(call, trial_id, request, steering.DryRun(dry_run=False))
        except InputError as error:
            raise schema.in_words(error) from None

    def shown(self, trial: Standing, form: Form, answer: Any = None) -> dict[str, object]:
        design = trial.view.design
        assert design
        schema, stored = _schema(design.kind), design.model_dump(mode="json")
        document = schema.read(form) if "_once" in form else stored
        new = answer and answer.design.model_dump(mode="json")
        changes = list(amendment(answer.design, stored, new, answer.changed)) if answer else []
        return {"schema": schema, "document": document, "consequences": changes}


AMEND = Amending(
    "Amend the design",
    "Changes doses, sizes or options from now on. The kind of design stays, and so do past allocations.",
    "The design is amended",
    steering.amend_design,
    steering.NewAmendment,
    applies=lambda trial: trial.is_open,
    answer=steering.Amendment,
)
