"""Reads a column of dates however they are spelled, and decides whether the day or the month comes first."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, TypeAlias

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from adequa.engine.arrays import Flags
from adequa.tasks.inputs.extract.columns import names
from adequa.tasks.inputs.extract.numbers import BLANKS, DASHES, NOT_APPLICABLE
from adequa.tasks.inputs.extract.sheet import Text, distinct

Order: TypeAlias = Literal["month_first", "day_first"]
Days: TypeAlias = NDArray[np.datetime64]

_MONTHS = names(
    """january, february, march, april, may, june, july, august, september, october, november, december"""
)
_TIME = r"(?i)[T ,:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)?$"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NO_DATE = re.compile(r"[0/.-]+|99/99/(99)?99|99999999")
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/. ] ?(\d\d?)[-/. ] ?(\d\d?)\.?|(1[89]\d\d|2[01]\d\d|[29]999)(\d\d)(\d\d)", re.A
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)|(\d\d?)(\d\d)((?:19|20|21)\d\d)", re.A)
# IBM's CYYMMDD, whose first digit counts centuries from 1900. No MDDYYYY date has this form.
_CENTURY_FIRST = re.compile(r"([01]\d\d)(0[1-9]|1[0-2])(\d\d)", re.A)
_SERIAL = re.compile(r"([3-9]\d{3}|\d{5}|10\d{4}|29[0-5]\d{4})([.,]\d*)?", re.A)
_EXCEL_EPOCH = date(1899, 12, 30)


@dataclass(frozen=True)
class _Parts:
    """A date whose first two numbers are the month and the day, in that order if `ordered`."""

    first: int
    second: int
    year: int
    ordered: bool = True
    short_year: bool = False


def month_number(word: str) -> int | None:
    return next(
        (place for place, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)), None
    )


class DateColumn:
    """A column of text that should hold dates. Each different spelling is parsed once."""

    def __init__(self, text: Text) -> None:
        values, places = distinct(text)
        values, inner = distinct(pc.utf8_lower(pc.replace_substring_regex(values, _TIME, "")))
        self._places = inner[places]
        spellings = [value.removeprefix("'") for value in values.to_pylist()]
        nothing = {*BLANKS, *DASHES, *NOT_APPLICABLE}
        self._blank = [word in nothing or bool(_NO_DATE.fullmatch(word)) for word in spellings]
        self._parts = [_split(word) for word in spellings]
        open_parts = [part for part in self._parts if part and not part.ordered]
        self.short_years = any(part.short_year for part in self._parts if part)
        self.dotted = any(re.match(r"\d\d?\.\d\d?\.", word) for word in spellings)
        self.doubtful = any(part.first != part.second for part in open_parts)
        days_first = sum(part.first > 12 >= part.second for part in open_parts)
        months_first = sum(part.second > 12 >= part.first for part in open_parts)
        self.proven: Order | None = None
        if days_first or months_first:
            self.proven = "day_first" if days_first > months_first else "month_first"
        # Firsts of many months are likelier than the first twelve days of January in several years.
        self.monthly = {part.first for part in open_parts} == {1} and len(
            {part.year for part in open_parts}
        ) > 1
        self.firsts_second = {part.second for part in open_parts} == {1}

    def read(self, order: Order, last_year: int) -> tuple[Days, Flags]:
        """The dates, and the cells that are none. Two-digit years fall in the century up to `last_year`."""
        days = [
            None if blank or part is None else _date(part, order, last_year)
            for part, blank in zip(self._parts, self._blank, strict=True)
        ]
        bad = np.array(
            [day is None and not blank for day, blank in zip(days, self._blank, strict=True)], bool
        )
        return np.array(days, dtype="datetime64[D]").astype("datetime64[us]")[self._places], bad[self._places]


def _date(part: _Parts, order: Order, last_year: int) -> date | None:
    month, day = (
        (part.first, part.second) if part.ordered or order == "month_first" else (part.second, part.first)
    )
    year = last_year - (last_year - part.year) % 100 if part.short_year else part.year
    try:
        return date(year, month, day) if year >= 1800 else None
    except ValueError:
        return None


def _split(word: str) -> _Parts | None:
    if word in ("perpetual", "perp"):
        return _Parts(12, 31, 9999)
    if (found := _YEAR_FIRST.fullmatch(word)) and int(found[2] or found[5]) <= 12:
        year, month, day = (int(group) for group in found.groups() if group)
        return _Parts(month, day, year)
    if found := _CENTURY_FIRST.fullmatch(word):
        return _Parts(int(found[2]), int(found[3]), 1900 + int(found[1]))
    if _SERIAL.fullmatch(word):
        serial = int(re.split(r"[.,]", word)[0])
        moment = _EXCEL_EPOCH + timedelta(serial) if serial <= (date.max - _EXCEL_EPOCH).days else None
        return _Parts(moment.month, moment.day, moment.year) if moment else None
    if found := _YEAR_LAST.fullmatch(word):
        first, second, digits = (group for group in found.groups() if group)
        return _Parts(int(first), int(second), int(digits), ordered=False, short_year=len(digits) == 2)
    return _split_named_month(word[:60])


def _split_named_month(word: str) -> _Parts | None:
    word = re.sub(r"(?<=\d)(st|nd|rd|th)\b( of\b)?", "", _WEEKDAY.sub("", word))
    words, numbers = re.findall(r"[^\W\d_]+", word), re.findall(r"[0-9]+", word)
    month = month_number(words[0]) if len(words) == 1 and len(numbers) == 2 else None
    if month is None:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    valid = len(day) <= 2 and len(year) in (2, 4)
    return _Parts(month, int(day), int(year), short_year=len(year) == 2) if valid else None
