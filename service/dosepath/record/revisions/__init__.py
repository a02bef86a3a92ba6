"""The earlier revisions of the rules, which only say whether a stored decision was right.

They fold the stored events for themselves and keep their own conduct, one trial at a time and in plain
Python, so that today's code can change freely. They are a record of what was released, faults included:
nothing here is to be mended. All that they ask of today's code is in `record.published`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

from ..published import Plan, PublishedRule
from . import second
from .answer import Answer
from .first import FirstRevision
from .folding import apply
from .ledger import Ledger
from .stored_design import StoredDesign

Fault = Literal["decision", "plan"]

_PLACEMENT = ("purpose", "cohort", "cohort_size", "makes_up", "stop_stands")


class EarlierRules:
    """Over one trial's events, as kinds and data. They are folded only as far as it is asked about."""

    def __init__(
        self,
        events: Sequence[tuple[str, dict[str, Any]]],
        rule_of: Callable[[dict[str, Any]], PublishedRule],
    ) -> None:
        self._events, self._rule_of = events, rule_of
        self._first = FirstRevision()
        self._ledger: Ledger | None = None

    def fault(self, number: int, revision: int) -> Fault | None:
        """What is wrong with the event of that number, by revision 1 or 2. Ask in the order of the log."""
        ledger, (kind, data) = self._before(number), self._events[number - 1]
        rules = self._first if revision == 1 else second
        if kind == "counts_planned":
            return None if _is_near(data["plan"], rules.plan(ledger)) else "plan"
        answer, allocates = rules.decide(ledger, kind, data), kind == "subject_allocated"
        if allocates and (answer.new_plan or "plan" in data):
            if "plan" not in data or not _is_near(data["plan"], answer.new_plan):
                return "plan"
            stored = Plan(data["plan"]["counts"], data["plan"].get("posterior"))
            answer = rules.decide(replace(ledger, plan=stored), kind, data)
        agrees = (answer.action, answer.dose) == (data["decision"]["action"], data["decision"]["dose"])
        if allocates:
            agrees = agrees and answer.dose == data["dose"] and _is_placed(ledger, answer, data, revision)
        return None if agrees else "decision"

    def answer(self, number: int, revision: int) -> Answer:
        """For a subject who came just before the event of that number, with no purpose or stratum."""
        return (self._first if revision == 1 else second).decide(
            self._before(number), "subject_allocated", {}
        )

    def _before(self, number: int) -> Ledger:
        if self._ledger is None:
            created = self._events[0][1]
            self._ledger = Ledger(self._design(created["design"]), created["seed"])
        ledger = self._ledger
        for kind, data in self._events[ledger.events : number - 1]:
            if ledger.design.escalates and kind in ("subject_allocated", "subject_imported"):
                self._first.seat(ledger, data["dose"])
            apply(ledger, kind, data, self._design)
        return ledger

    def _design(self, stored: dict[str, Any]) -> StoredDesign:
        return StoredDesign(stored, self._rule_of(stored))


def _is_placed(ledger: Ledger, answer: Answer, data: dict[str, Any], revision: int) -> bool:
    """The first revision stated no place."""
    stated = {name: data[name] for name in _PLACEMENT if name in data}
    return stated == ({} if revision == 1 else second.placement(ledger, answer, data.get("purpose")))


def _is_near(stored: dict[str, Any], plan: Plan | None) -> bool:
    """Another machine's last digits may round one subject onto another arm, so one is allowed for."""
    if plan is None or [len(row) for row in stored["counts"]] != [len(row) for row in plan.counts]:
        return False
    rows = zip(stored["counts"], plan.counts, strict=True)
    return all(abs(was - now) <= 1 for row in rows for was, now in zip(*row, strict=True))
