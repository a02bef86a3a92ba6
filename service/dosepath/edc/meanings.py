"""What an EDC's value means. A code is read by its label, and never taken for its own meaning."""

import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from ..inputs.fields import InputError, parse_number, quote
from ..inputs.outcomes import Endpoint, is_missing, is_missing_code, is_pending, parse_efficacy, parse_yes_no

Parser = Callable[[object], float]


@dataclass(frozen=True)
class Coding:
    choices: Mapping[str, str] = field(default_factory=dict)
    """The label that the EDC declares for each code. Empty for a field that is typed in."""
    missing: Collection[str] = ()
    """Codes or labels that the EDC or the user declares to mean "no value"."""
    labels: Mapping[str, object] = field(default_factory=dict)
    """The user's own value for a label. A code is looked up only if it has no label."""
    of: Literal[Endpoint, "dose"] = "outcome"

    @property
    def option(self) -> str:
        """Where the user gives `labels`."""
        return f"{self.of}_labels"

    @cached_property
    def _missing(self) -> set[object]:
        return set(map(key_of, self.missing))

    @cached_property
    def _labels(self) -> dict[object, object]:
        return {key_of(label): value for label, value in self.labels.items()}

    @cached_property
    def _choices(self) -> dict[object, str]:
        return {key_of(code): label for code, label in self.choices.items()}

    def is_declared_missing(self, value: object) -> bool:
        return bool(self._missing) and key_of(value) in self._missing

    def is_mapped(self, label: object) -> bool:
        return bool(self._labels) and key_of(label) in self._labels

    def meaning(self, code: object) -> tuple[object, bool]:
        """What is left to parse, or None for no value; and whether the user gave it."""
        if code is None or (isinstance(code, str) and not code.strip()) or self.is_declared_missing(code):
            return None, False
        label = code
        if self.choices:  # 01 and 1 may be two codes, so the very spelling comes first
            label = self.choices.get(str(code).strip()) or self._choices.get(key_of(code))
            if label is None and not (is_missing(code) or self.is_mapped(code)):
                listing = ", ".join(map(quote, list(self.choices)[:10]))
                raise InputError(
                    f"{quote(code)} is not one of the field's codes ({listing}). Correct it, or put it in "
                    "missing_values."
                )
            label = code if label is None else label
        if self.is_mapped(label):
            return self._labels[key_of(label)], True
        return None if self.is_declared_missing(label) or is_pending(label) else label, False


def key_of(value: object) -> object:
    """So that -99.0 is -99, and "grade  3" is "Grade 3"."""
    try:
        return parse_number(value)
    except InputError:
        return " ".join(unicodedata.normalize("NFC", str(value)).replace("\u2212", "-").casefold().split())


def read_outcome(code: object, coding: Coding, parse: Parser) -> float | None:
    """`parse` is the design's `parse_outcome`, or `parse_efficacy`. None is missing or pending.

    >>> from dosepath.inputs.outcomes import parse_binary
    >>> read_outcome("0", Coding(choices={"0": "Yes", "1": "No"}), parse_binary)
    1.0
    """
    meaning, is_mapped = coding.meaning(code)
    if meaning is None:
        return None
    value = _parsed(code, meaning, is_mapped, parse, coding.option)
    if not is_mapped and is_missing_code(value):
        spelt = f"{value:.12g}"
        raise InputError(
            f"{spelt} is a usual code for a missing value. If it is one, give missing_values={spelt}. If it "
            f"was measured, give {coding.option}={spelt}={spelt}."
        )
    return value


def read_dose(code: object, coding: Coding, parse: Parser = parse_number) -> float | None:
    meaning, is_mapped = coding.meaning(code)
    return None if meaning is None else _parsed(code, meaning, is_mapped, parse, "dose_labels")


def read_flag(code: object, coding: Coding) -> bool | None:
    meaning, _ = coding.meaning(code)
    return None if meaning is None else parse_yes_no(meaning)


def read_stratum(code: object, coding: Coding, names: Collection[str]) -> str | None:
    """The name that the label spells, in any case; or else the label, for the design to refuse.

    >>> read_stratum("2", Coding(choices={"1": "EU", "2": "na"}), ["EU", "NA"])
    'NA'
    """
    meaning, _ = coding.meaning(code)
    if code is None or coding.is_declared_missing(code):
        return None
    spelt = str(code).strip()
    label = coding.choices.get(spelt, spelt) if meaning is None else str(meaning).strip()
    if label in names:  # NA may be a region, and 01 and 1 two centres
        return label
    alike = [name for name in names if key_of(name) == key_of(label)]
    return alike[0] if len(alike) == 1 else None if meaning is None else label


def says_response(label: str) -> bool:
    """A category such as PR does not, as only the protocol says which of them are responses."""
    try:
        return bool(parse_efficacy(label))
    except InputError:
        return False


def unclear_choices(coding: Coding, parse: Parser) -> list[str]:
    """The labels of the declared choices that `read_outcome` would refuse."""
    unclear = []
    for code, label in coding.choices.items():
        try:
            read_outcome(code, coding, parse)
        except InputError:
            unclear.append(label)
    return unclear


def _parsed(code: object, meaning: object, is_mapped: bool, parse: Parser, option: str) -> float:
    try:
        return parse(meaning)
    except InputError as error:
        if is_mapped:
            raise InputError(f"In {option}, for {quote(code)}: {error.detail}") from None
        coded = "" if meaning == code else f"The code {quote(code)} means {quote(meaning)}. "
        raise InputError(
            f"{coded}{error.detail} If it is a label, give its value in {option}, as LABEL=VALUE, or put "
            "it in missing_values."
        ) from None
