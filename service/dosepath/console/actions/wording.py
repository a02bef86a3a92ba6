"""A trial's messages name fields and routes, for programs. On its pages they name controls instead."""

import re
from collections.abc import Iterable
from typing import Any

from markupsafe import Markup

from ...calls.standing import Standing
from ...errors import Refusal
from ...inputs.fields import InputError
from ..forms import errors_of, refusal_of, restated
from ..schema.wording import reworded
from .action import Field

PHRASES = {
    'send "acknowledge_bar": true': "tick the box that says so",
    'resume with "lift_stop": true': "use “Lift the stop”",
    'send "cohort": "next"': "say that it is for the next cohort",
    "list the id of each in reviews": "have each of them ticked",
    ' If this is their efficacy, send "endpoint": "efficacy".': "",
    'amend sigma or use "sigma_known": false': "amend the standard deviation, or have it estimated",
    "name one in counts_as": "choose below which of them it counts as",
    "Leave it out: ": "Leave it empty: ",
    "and max_pending is": "and the most that may be pending is",
    "and max_subjects is": "and the most that it may have is",
    "at most max_subjects,": "at most the trial's subjects,",
    "has assessment_days": "has an assessment window",
    " sigma from the mean": " standard deviations from the mean",
    "three_plus_three has": "3+3 has",
    "Set min_weight": "Set a least share for each arm",
    "Give decimal=point or decimal=comma": "Choose the “Decimal mark”",
    "use an override": "use “Choose the next dose”",
    "Use an id from GET /v1/trials.": "",
    "Use an id from GET /v1/keys.": "",
    "Use an id from GET /v1/simulations.": "",
    "See its /verification, and restore": "Restore",
}
"""For the messages that cannot be put in words that suit both programs and people."""
FIELD_OF = {
    "dose-barred": "acknowledge_bar",
    "dose-closed": "dose",
    "review-not-seen": "reviews",
    "dose-not-cleared": "doses",
    "outcome-conflict": "reason",
    "site-mismatch": "subject_id",
    "stratum-mismatch": "stratum",
    "purpose-mismatch": "subject_id",
    "allocation-voided": "subject_id",
}
MISSING = ("This is required", "This must not be empty", "The subject needs a stratum")
_OF_VALIDATION = ("Input should", "List should", "String should")
_NAME = re.compile(r"""(?<!\w)('[^']*'|"[^"]*")(?!\w)|\b([a-z]+(?:_[a-z]+)+)\b(=?)""")
"""A field's name, unless it is within the quotes that a user's own text is put in."""


def in_words(text: str, labels: dict[str, str] | None = None) -> str:
    """It also takes markup, in which only whole phrases are replaced.

    >>> in_words("Give order_column=Day, as 'order_column' is empty.", {"order_column": "Order column"})
    "Give “Order column” as Day, as 'order_column' is empty."
    """
    for phrase, words in PHRASES.items():
        text = text.replace(Markup.escape(phrase) if isinstance(text, Markup) else phrase, words)
    if not labels:
        return text
    return _NAME.sub(
        lambda found: f"“{labels[found[2]]}”{found[3] and ' as '}" if found[2] in labels else found[0], text
    )


def labels_of(trial: Standing, fields: Iterable[Field]) -> dict[str, str]:
    """The design's options, for a role that sees them, and the form's own fields."""
    design = trial.view.design
    options = {name: design.words(name).get("title", name) for name in dict(design)} if design else {}
    return options | {each.name: each.label for each in fields}


def for_a_person(
    error: Refusal | InputError, labels: dict[str, str], fields: Iterable[Field] = ()
) -> Refusal:
    """Each fault is put at the control that mends it."""
    refusal = refusal_of(error)
    place = f"/{FIELD_OF[refusal.name]}" if refusal.name in FIELD_OF else ""
    chosen = {f"/{each.name}" for each in fields if each.choices}
    worded = [
        {
            "pointer": each["pointer"],
            "detail": _where(each) + _advice(each, labels, each["pointer"] in chosen),
        }
        for each in errors_of(refusal, place)
    ]
    if refusal.name == "import-conflict":
        worded.append({"pointer": "/reason", "detail": "To import it anyway, give a reason."})
    return restated(refusal, refusal.detail, worded)


def _advice(error: dict[str, Any], labels: dict[str, str], is_chosen: bool) -> str:
    detail: str = error["detail"]
    if is_chosen and detail.startswith(MISSING):
        return "Choose from the list."
    return reworded(detail) if detail.startswith(MISSING + _OF_VALIDATION) else in_words(detail, labels)


def _where(error: dict[str, Any]) -> str:
    row, column = error.get("row"), error.get("column")
    where = ", ".join(filter(None, (row and f"row {row}", column and f"column “{column}”")))
    return f"In {where}: " if where else ""
