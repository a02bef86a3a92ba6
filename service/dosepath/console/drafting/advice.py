"""From a few plain answers to a design to start with. docs/choosing.md has the evidence."""

from dataclasses import dataclass, field

from ...inputs.options import Naming
from ..forms import Form
from ..schema.kinds import KINDS
from .designs import Document, empty, naming_of
from .draft import Draft

_BY_KNOWLEDGE = {
    "none": ("boin", "It needs no prior, and selects about as well as designs that fit a model."),
    "guess": ("crm", "It uses your guess, and recovers better than SIBD does if the guess is wrong."),
    "trusted": (
        "sibd",
        "With a prior that is right it selects best. It follows a wrong one further than CRM.",
    ),
    "model": ("blrm", "A vague prior can stop many trials early, so simulate yours before you rely on it."),
}


@dataclass
class Advice:
    kind: str
    reason: str
    others: tuple[str, ...] = ()
    options: Document = field(default_factory=dict)
    settings: Document = field(default_factory=dict)

    @property
    def naming(self) -> Naming:
        return naming_of(self.draft.own.design)

    @property
    def draft(self) -> Draft:
        return Draft.of_design(empty(self.kind) | self.options, **self.settings)

    @property
    def alternatives(self) -> list["Advice"]:
        able = (each for each in self.others if "while_pending" not in self.options or _can_weigh(each))
        return [Advice(each, "", (), self.options, self.settings) for each in able]


def advise(answers: Form) -> Advice | None:
    match answers.get("aim"):
        case "toxicity":
            return _for_toxicity(answers.get("knowledge"), is_late=answers.get("window") == "long")
        case "benefit":
            return Advice(
                "boin12",
                "It looks for the best balance of the two, which may be below the highest tolerated dose.",
            )
        case "threshold":
            reason = "It gathers subjects around the target, where they say most about the dose."
            options = {"outcome_name": "response", "outcome_type": "response", "overdose_control": None}
            others: tuple[str, ...] = ("biased_coin", "up_and_down")
            return Advice("k_in_a_row", reason, others, options, {"estimator": "centered_isotonic"})
        case "curve":
            reason = "Every arm gets at least 5%. Adapt only if a simulation says that it is worth it."
            others = ("emax_two_stage", "emax_sequential")
            return Advice("emax_optimal", reason, others, {"min_weight": 0.05}, {"estimator": "bayes"})
    return None


def _for_toxicity(knowledge: str, *, is_late: bool) -> Advice:
    kind, reason = _BY_KNOWLEDGE.get(knowledge, _BY_KNOWLEDGE["none"])
    others = ("keyboard", "i3_plus_3") if kind == "boin" else ("boin",)
    if not is_late:
        return Advice(kind, reason, others)
    if not _can_weigh(kind):
        return Advice(kind, f"{reason} It waits for outcomes, so a long window makes the trial long.", others)
    reason += " It counts pending subjects by their follow-up, so enrolment seldom has to wait."
    if kind == "crm":
        reason += " It treats more subjects above the right dose than TITE-BOIN does."
    return Advice(kind, reason, others, {"while_pending": "weigh"})


def _can_weigh(kind: str) -> bool:
    return bool(getattr(KINDS[kind], "can_weigh", False))
