"""Tells what a column of dates written as bare numbers means: Excel's serial numbers, or a mainframe's forms.

20015 is 18 October 1954 to Excel, and 15 January 2020 as a two-digit year and a day of the year. A form with
a structure is proved when so many numbers fit it that chance would do so less than once in a thousand times.
"""

import re
from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import Column, squeezed
from adequa.tasks.inputs.extract.dates import DateColumn
from adequa.tasks.inputs.extract.sheet import Text, distinct, matches
from adequa.tasks.study.sources import DateNumbers

_USUAL: DateNumbers = "excel"
# The share of numbers that fit each form by chance.
_CHANCE: dict[DateNumbers, float] = {"yyddd": 0.37, "yymmdd": 0.04, "mmddyy": 0.31, "ddmmyy": 0.12}
_PROOF = 0.001
_SAS_EPOCH = date(1960, 1, 1)
_NUMBER = r"^-?\d{1,7}(\.0*)?$"
_PLACEHOLDER = r"^(0+|9{5,})(\.0*)?$"
_SAMPLE = 400


class DayNumbers:
    """One column of dates. `year` is the valuation year."""

    def __init__(self, text: Text, column: Column, heading: str, year: int) -> None:
        self.heading, self.column, self.year = heading, column, year
        self._values, self._places = distinct(text)
        dated = matches(self._values, r"\d") & ~matches(self._values, _PLACEHOLDER)
        bare = matches(self._values, _NUMBER) & dated
        chosen = np.flatnonzero(bare) if bare.sum() >= 0.9 * dated.sum() else np.zeros(0, np.int64)
        self.sample: list[str] = self._values.take(
            pa.array(chosen[:: len(chosen) // _SAMPLE + 1])
        ).to_pylist()
        self._numbers = [int(float(word)) for word in self.sample]
        self.readings: dict[DateNumbers, list[date]] = {}
        """The dates by each form that reads nearly all the numbers."""
        for form in (_USUAL, *_CHANCE, "sas") if self.sample else ():
            days = [day for day in self._read(self.sample, form) if day]
            if len(days) >= 0.95 * len(self.sample) and days not in self.readings.values():
                self.readings[form] = days

    def as_dates(self, form: DateNumbers) -> Text:
        """The column with its numbers written as 2025-12-31. One that does not fit the form is no date."""
        words = self._values.to_pylist()
        places = np.flatnonzero(matches(self._values, _NUMBER)).tolist()
        for place, day in zip(places, self._read([words[place] for place in places], form), strict=True):
            blank = re.fullmatch(_PLACEHOLDER, words[place])
            words[place] = "" if blank else day.isoformat() if day else "?"
        return pa.array(words, pa.string()).take(self._places)

    def _read(self, words: list[str], form: DateNumbers) -> list[date | None]:
        last_year = self.year + self.column.years_ahead
        if form != _USUAL:
            return [_day(int(float(word)), form, last_year) for word in words]
        column = DateColumn(pa.array(words, pa.string()))
        days: list[date | None] = (
            column.read(column.proven or "month_first", last_year)[0].astype("M8[D]").tolist()
        )
        return days

    def middle_year(self, form: DateNumbers) -> int:
        return sorted(self.readings[form])[len(self.readings[form]) // 2].year

    def plausible(self, form: DateNumbers) -> bool:
        """Births lie in the last century, issues and exits in the last fifty years, and ends mostly ahead."""
        ahead = self.column.years_ahead
        first, last = (
            (-100, 0) if ahead == 0 else (-50, 1) if ahead <= 10 else (-50 if ahead < 50 else -30, ahead)
        )
        return form in self.readings and first <= self.middle_year(form) - self.year <= last

    def spread(self, form: DateNumbers) -> bool:
        """Serial numbers that lie close together all fit a form, or all miss it, so they prove nothing."""
        return len({number // (1000 if form == "yyddd" else 10_000) for number in self._numbers}) >= 3


def number_form(file: str, column: DayNumbers, table: Mapping[Column, DayNumbers]) -> DateNumbers:
    """The form that the file shows the column to have. One that it leaves in doubt raises InputError."""
    named = squeezed(column.heading).replace("julian", "yyddd")
    if form := next((form for form in _CHANCE if form in named and form in column.readings), None):
        return form
    numbered = [other for other in table.values() if other.sample]
    shared = [form for form in column.readings if all(other.plausible(form) for other in numbered)]
    fits = [form for form in _CHANCE if column.plausible(form)]
    if column.plausible(_USUAL) or set(fits) & set(shared):
        alike = [form for form in fits if form in shared]
        fits = alike or [form for form in fits if _proved(form, [column])]
    proved = [
        form
        for form in fits
        if _USUAL not in column.readings or _proved(form, numbered if form in shared else [column])
    ]
    if len(proved) == 1:
        return proved[0]
    if not proved and column.plausible(_USUAL) and (_USUAL in shared or not shared):
        # Only for births, and for ends that would already be past, are two readings about as likely.
        ahead = column.column.years_ahead
        close = ahead == 0 or (ahead >= 50 and column.middle_year(_USUAL) < column.year)
        fits = [form for form in fits if form == "yyddd" and close]
    elif not proved and _USUAL in column.readings and column.plausible("sas"):
        fits.append("sas")
    if not fits:
        return _USUAL
    rivals = [form for form in (_USUAL, *fits) if form in column.readings]
    readings = ", ".join(f'about {column.middle_year(form)} as "{form}"' for form in rivals)
    raise InputError(
        f"{file}, column {column.heading}: the dates are bare numbers, and the file does not show of which "
        f"form. Their middle year is {readings}. Set date_numbers to the form that they have."
    )


def _proved(form: DateNumbers, columns: list[DayNumbers]) -> bool:
    count = sum(len(column.sample) for column in columns)
    return _CHANCE[form] ** count < _PROOF and any(column.spread(form) for column in columns)


def _day(number: int, form: DateNumbers, last_year: int) -> date | None:
    def in_full(year: int) -> int:
        """Two digits lie in the century up to `last_year`, and three count from 1900, as IBM's do."""
        return last_year - (last_year - year) % 100 if year < 100 else year + 1900 if year < 300 else year

    high, middle, low = number // 10_000, number // 100 % 100, number % 100
    try:
        if form == "sas":
            return _SAS_EPOCH + timedelta(number)
        if form == "yyddd":
            year = in_full(number // 1000)
            day = date(year, 1, 1) + timedelta(number % 1000 - 1)
            return day if number > 0 and 1800 <= day.year == year <= 2299 else None
        parts = {"yymmdd": (high, middle, low), "mmddyy": (low, high, middle), "ddmmyy": (low, middle, high)}
        year, month, day_of_month = parts[form]
        return date(in_full(year), month, day_of_month) if number > 0 and year < 300 else None
    except (ValueError, OverflowError):
        return None
