"""The field that holds a record's follow-up. No news is not good news, so it may not count by the clock."""

import re
from collections.abc import Iterator

from ...designs import Design
from ...inputs.fields import InputError, quote
from ...record.window import window_of
from ..files.units import other_than_days
from ..follow_up import read_days
from ..meanings import Coding
from .dictionary import Dictionary
from .mapping import Mapping

_CLOCK = re.compile(r"(?<![\w@\[-])(today|now)(?![\w\]-])", re.IGNORECASE)
_DIFFERENCE_NOT_IN_DAYS = re.compile(r"""(?is:datediff.*),\s*['"][yMhms]['"]""")


class FollowUpField:
    def __init__(self, mapping: Mapping, dictionary: Dictionary, design: Design) -> None:
        self.column, self._dictionary, self._design = mapping.follow_up_field, dictionary, design
        missing = [*mapping.missing_values, *dictionary.missing_codes]
        self._coding = Coding(dictionary.choices_of(self.column or ""), missing)
        self._format = dictionary.format_of(self.column or "")

    def problems(self) -> Iterator[str]:
        if self.column and (fault := self._fault(self.column)):
            yield f"follow_up_field: {fault}"

    def _fault(self, column: str) -> str | None:
        dictionary = self._dictionary
        if window_of(self._design) is None:
            return "the design has no assessment_days to measure it by. Add that, or leave the field out."
        is_numeric = not self._format or self._format.startswith(("number", "integer"))
        if dictionary.type_of(column) not in ("text", "calc", "radio", "dropdown") or not is_numeric:
            return f"{column} cannot hold a number of days. Use a number, or a calculation from two dates."
        for name, formula in dictionary.formulas_behind(column).items():
            if _CLOCK.search(formula):
                return (
                    f"{name} counts from today's date, so a subject whom nobody has seen would count as free "
                    "of the outcome. Count to the date of the last contact."
                )
        if units := [unit for text in dictionary.captions_of(column) for unit in other_than_days(text)]:
            return f"{column} is in {quote(units[0])}. Use a field that is in days, and says so."
        if _DIFFERENCE_NOT_IN_DAYS.search(dictionary.formulas_behind(column)[column]):
            return f'the datediff of {column} is not in days. Use the unit "d".'
        return next(filter(None, (self.read(code)[1] for code in self._coding.choices)), None)

    def read(self, code: str) -> tuple[float | None, str | None]:
        """The days, if any are reported, or else why they cannot be read."""
        try:
            plain = code.replace(",", ".") if "comma_decimal" in self._format else code
            return read_days(plain.strip(), self._coding), None
        except InputError as error:
            return None, f"In {self.column}: {error.detail}"

    def readings(self) -> Iterator[str]:
        if self.column:
            yield f"{self.column}: read as the days since the dose for which a subject is free of outcome 1."
        elif window_of(self._design):
            yield "No follow-up is read, although the design has assessment_days. Give follow_up_field."
