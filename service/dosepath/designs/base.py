"""The interface that trials, calculations and simulations use, whatever the design."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from ..inputs.fields import AS_NUMBER, AS_PROPORTION, AS_WHOLE, LARGEST, InputError, Name, quote, same_number
from ..inputs.options import Naming, Options, option
from ..inputs.outcomes import is_missing
from .decision import Decision, Plan
from .history import NO_STRATUM, History, Observation, Roll, Situation
from .phrases import listed, with_unit
from .protocol import Part

MAX_DOSES = 50
MAX_SUBJECTS = 10_000
CONFIDENCE_LEVEL = 0.9

STORED = {"stored": True}
"""The context in which to validate a design that was stored. An option that it lacks did not exist then, so
it gets the value that means what the design meant, which need not be today's default."""

Subjects = Annotated[int, Field(ge=1, le=MAX_SUBJECTS), AS_WHOLE]
ConfidenceLevel = Annotated[float, Field(ge=0.5, le=0.999), AS_PROPORTION]


class Design(Options, ABC):
    kind: str = option("Design", "The rule by which subjects are given their doses.")
    doses: list[Annotated[float, Field(ge=0), AS_NUMBER]] = option(
        "Doses",
        "The doses that may be given, in increasing order.",
        common=True,
        unit="dose",
        min_length=2,
        max_length=MAX_DOSES,
    )
    dose_unit: Name | None = option(
        "Dose unit", "Such as mg or mg/m². It is printed after each dose.", None, common=True
    )
    max_subjects: Subjects = option(
        "Maximum sample size", "The trial stops enrolling when it has this many subjects.", common=True
    )

    naming: ClassVar[Naming]
    example: ClassVar[dict[str, Any]]
    """A working design of this kind, less `kind`. Swagger UI offers it and the contract tests run it."""

    @classmethod
    def complete_schema(cls, schema: dict[str, Any]) -> None:
        super().complete_schema(schema)
        if naming := getattr(cls, "naming", None):
            kind = schema["properties"]["kind"]
            kind["x-choices"] = {kind["const"]: naming.full}
            schema.update({"x-name": naming.full, "x-short-name": naming.short, "x-summary": naming.summary})

    @model_validator(mode="after")
    def _check_doses(self) -> Self:
        for level, (lower, higher) in enumerate(pairwise(self.doses), 1):
            if same_number(lower, higher):
                raise InputError(f"The dose {higher:g} is repeated. List each dose once.", "doses", level)
            if higher < lower:
                raise InputError(
                    f"List the doses in increasing order: {higher:g} comes after {lower:g}.", "doses", level
                )
        if any(0 < dose < 1 / LARGEST for dose in self.doses):
            raise InputError(f"Use a smaller unit, so that no dose is below {1 / LARGEST:g}.", "doses")
        return self

    @abstractmethod
    def decide(self, situation: Situation) -> Decision:
        """What to do with the next subject."""

    @abstractmethod
    def estimate(self, situation: Situation, confidence_level: float = CONFIDENCE_LEVEL) -> BaseModel:
        """What the outcomes so far say about the target dose."""

    @abstractmethod
    def parse_outcome(self, value: object) -> float:
        """The number that a spelt outcome stands for; `InputError` if this design cannot have it."""

    @abstractmethod
    def warnings(self) -> list[str]:
        """What is allowed but deserves a second look."""

    @abstractmethod
    def history_of(
        self, levels: np.ndarray, outcomes: np.ndarray, evaluable: np.ndarray, roll: Roll | None = None
    ) -> History:
        """The history that this design acts on, when some subjects are not evaluable."""

    def protocol(self) -> Iterator[Part]:
        """The design's rules in sentences. Each class adds the parts for its own rule and options."""
        yield from ()

    def amending(self, old: "Design") -> Self:
        """This design as an amendment of `old`, with the options that are kept when they are left out."""
        return self

    def amendment_warnings(self, old: "Design", situation: Situation) -> list[str]:
        """What deserves a second look when this design replaces `old`, in a trial in that situation."""
        return []

    def history_warnings(self, observations: Sequence[Observation]) -> list[str]:
        """What in a calculation's history may not mean what its author thinks."""
        return []

    @property
    def known_as(self) -> Naming:
        """Its names with these options, such as TITE-BOIN."""
        return getattr(self, "naming", Naming(self.kind, self.kind, ""))

    def in_own_terms(self, label: str) -> str:
        """An option's label, with what this design calls its outcome."""
        return label

    def unavailable(self, closed: frozenset[int]) -> frozenset[int]:
        """The levels that nobody gets while `closed` are closed."""
        return closed

    def size_of_cohort(self, subjects_before: int) -> int:
        """The size of a cohort that opens after so many subjects."""
        return 1

    def lasting_stop(self, situation: Situation) -> Decision | None:
        """The stop for overdose or futility that these outcomes call for, whenever it is asked."""
        return None

    def standing_stop(self, situation: Situation) -> Decision | None:
        """The recorded stop, worked out again from the outcomes known then, so that a correction ends it."""
        stop = situation.rulings.stop
        return (stop.decision or self.lasting_stop(situation.known_at(stop.at))) if stop else None

    def require_free_cohort_size(self, *path: str | int) -> None:
        """Refuse a cohort of another size than the design's, unless the rule can judge one."""
        raise InputError(f"{self.kind} allocates one subject at a time, and has no cohorts.", *path)

    def require_follow_up(self, *path: str | int) -> None:
        """Refuse a report of follow-up, unless the design has a window to measure it by."""
        raise InputError(f"Leave it out: {self.kind} has no assessment_days, and uses outcomes alone.", *path)

    def plan(self, situation: Situation) -> Plan | None:
        """Planned counts from here on, for a design that has them."""
        return None

    def label(self, level: int) -> str:
        return self.spell_dose(self.doses[level])

    def spell_dose(self, dose: float) -> str:
        return with_unit(dose, self.dose_unit)

    def spell_doses(self, doses: Sequence[float]) -> str:
        """Such as "10, 20 and 40 mg"."""
        return listed([*(f"{dose:.12g}" for dose in doses[:-1]), self.spell_dose(doses[-1])])

    def level_of(self, dose: float, *path: str | int) -> int:
        for level, candidate in enumerate(self.doses):
            if same_number(dose, candidate):
                return level
        choices = ", ".join(f"{candidate:.12g}" for candidate in self.doses)
        raise InputError(f"{dose:.12g} is not one of the design's doses. Use one of {choices}.", *path)

    @property
    def stratum_names(self) -> list[str]:
        return []

    def stratum_of(self, name: str | None, *path: str | int) -> int | None:
        """The index of a subject's stratum, which a design needs if it has strata, and else refuses."""
        names = self.stratum_names
        if name is None and not names:
            return None
        if name is not None and name in names:
            return names.index(name)
        if name is not None and not names:
            raise InputError(f"Leave out the stratum {quote(name)}: the design has no strata.", *path)
        fault = (
            "The subject needs a stratum" if name is None else f"{quote(name)} is not a stratum of the design"
        )
        choices = ", ".join(map(quote, names[:20])) + (" and so on" if names[20:] else "")
        raise InputError(f"{fault}. Use one of {choices}.", *path)

    def has_dose(self, dose: float) -> bool:
        return any(same_number(dose, candidate) for candidate in self.doses)

    def read_history(self, observations: Sequence[Observation]) -> History:
        levels = np.empty(len(observations), np.int8)
        outcomes = np.full(len(observations), np.nan)
        for index, observation in enumerate(observations):
            levels[index] = self.level_of(observation.dose, "history", index, "dose")
            if not is_missing(observation.outcome):
                try:
                    outcomes[index] = self.parse_outcome(observation.outcome)
                except InputError as error:
                    raise error.under("history", index, "outcome") from None
        history = self._labelled(History(levels, outcomes), observations)
        if all(each.stratum is None for each in observations):
            return history
        strata = [
            self.stratum_of(each.stratum, "history", index, "stratum") if each.stratum else NO_STRATUM
            for index, each in enumerate(observations)
        ]
        return replace(history, strata=np.array(strata))

    def _labelled(self, history: History, observations: Sequence[Observation]) -> History:
        """With what the observations say beside doses and outcomes."""
        for index, observation in enumerate(observations):
            if observation.cohort is not None:
                self.require_free_cohort_size("history", index, "cohort")
            if observation.follow_up_days is not None:
                self.require_follow_up("history", index, "follow_up_days")
            for name in ("efficacy", "purpose"):
                if not is_missing(getattr(observation, name)):
                    detail = f"Leave it out: it is for escalation designs, and not {self.kind}."
                    raise InputError(detail, "history", index, name)
        return history

    def require_one_per_dose(self, values: Sequence[float], *path: str | int) -> None:
        if len(values) != len(self.doses):
            raise InputError(f"Give one value per dose: {len(self.doses)}, not {len(values)}.", *path)
