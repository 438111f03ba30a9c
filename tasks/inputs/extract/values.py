"""Turns the text of a table's declared columns into values, and reports each decision and each bad cell."""

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adequa.engine.arrays import Flags, Floats
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import NUMERIC_KINDS, Column, squeezed, stated_unit
from adequa.tasks.inputs.extract.dates import DateColumn, Order
from adequa.tasks.inputs.extract.day_numbers import DayNumbers, number_form
from adequa.tasks.inputs.extract.numbers import (
    BLANKS,
    DASHES,
    NOT_APPLICABLE,
    Mark,
    NumberColumn,
    Numbers,
    scaled,
    typical,
    unit_by_size,
)
from adequa.tasks.inputs.extract.sheet import ColumnTexts, Text, cell_text, distinct, flags
from adequa.tasks.inputs.extract.table import RawTable, as_series
from adequa.tasks.inputs.findings import Severity, findings
from adequa.tasks.study.sources import Constant, TableSource, Unit

_FLAGS = {"true": ("t", "yes", "y", "1", "x", "on"), "false": ("f", "no", "n", "0", "off")}
_SCALE_IN_TITLE = re.compile(r"(?i)\bin (thousands|millions)\b|\$ ?000|\b000'?s\b|\b000 omitted")
_TYPES = {"text": "str", "code": "str", "flag": "boolean", "date": "datetime64[us]"}
_RATE_UNITS: tuple[Unit, ...] = ("decimal", "percent", "basis_points")
_MONEY_UNITS: tuple[Unit, ...] = ("cents", "ones", "thousands", "millions")
UNITS = {"money": _MONEY_UNITS, "rate": _RATE_UNITS, "share": _RATE_UNITS, "price": _RATE_UNITS}


class ValueReader:
    """Reads the columns of one table together, so that one column's evidence can settle another's doubt."""

    def __init__(
        self,
        table: RawTable,
        places: Mapping[Column, int],
        source: TableSource,
        label: str,
        as_of: date | None,
    ) -> None:
        self.table, self.places, self.source, self.label = table, places, source, label
        self.year = (as_of or date.today()).year
        self.found: list[pd.DataFrame] = []
        self.guessed_order: set[str] = set()
        self._translated: dict[Column, list[tuple[Flags, Any]]] = {}
        self._parsed: dict[Column, Numbers] = {}
        self._blanks: dict[str, pd.Series[Any]] = {}
        self._cells = {column: self._untranslated(column) for column in places}
        self._numbers = {c: NumberColumn(self._cells[c], c.kind) for c in places if c.kind in NUMERIC_KINDS}
        self._day_numbers = {
            c: DayNumbers(self._cells[c].text, c, self._heading(c), self.year)
            for c in places
            if c.kind == "date"
        }
        self._dates = {c: DateColumn(self._date_text(c)) for c in self._day_numbers}

    def read(self, column: Column) -> "pd.Series[Any]":
        """A column's values after the study's codes and constants. One that the file lacks is all null."""
        bad = np.zeros(len(self.table.lines), dtype=bool)
        if column not in self.places:
            series = self._blank(_TYPES.get(column.kind, "float64"))
        elif column.kind in NUMERIC_KINDS:
            series, bad = self._read_numbers(column)
        elif column.kind == "date":
            series, bad = self._read_dates(column)
        elif column.kind == "text":
            series = as_series(_composed(self._cells[column].text))
        else:
            series, bad = self._read_codes(column)
        for rows, value in self._translated.get(column, []):
            series = series.mask(rows, value)
        if column.name in self.source.constants:
            constant = self.source.constants[column.name]
            gaps = series.isna().to_numpy() & ~bad
            series = series.mask(gaps, given_value(column, constant, f"constants.{column.name}"))
            self.say("note", "constant", column, f"The constant {constant} fills {gaps.sum():,} rows.")
        return series

    def say(
        self, severity: Severity, rule: str, column: Column, message: str, fix: str | None = None
    ) -> None:
        place = {"file": self.table.name, "column": self._heading(column)}
        self.found.append(findings(self.label, severity, rule, message, fix, **place))

    def flag(
        self, severity: Severity, rule: str, column: Column, rows: Flags, message: str, fix: str
    ) -> None:
        if rows.any():
            cells = self.table.columns[self.places[column]].select(rows)
            place = {"file": self.table.name, "line": self.table.lines[rows], "column": self._heading(column)}
            self.found.append(
                findings(self.label, severity, rule, message, fix, **place, value=as_series(cells.text))
            )

    def _blank(self, dtype: str) -> "pd.Series[Any]":
        """Absent columns share their memory until one is written to."""
        if dtype not in self._blanks:
            self._blanks[dtype] = pd.Series(index=pd.RangeIndex(len(self.table.lines)), dtype=dtype)
        return self._blanks[dtype].copy(deep=False)

    def _heading(self, column: Column) -> str:
        return self.table.headings[self.places[column]] if column in self.places else column.name

    def _untranslated(self, column: Column) -> ColumnTexts:
        """The cells with those that the study translates made blank."""
        cells = self.table.columns[self.places[column]]
        if column.name not in self.source.codes:
            return cells
        values, places = distinct(cells.text)
        keys = np.array([_code_key(value) for value in values.to_pylist()], dtype=object)
        self._translated[column] = [
            ((keys == _code_key(code))[places], given_value(column, value, f"codes.{column.name}.{code}"))
            for code, value in self.source.codes[column.name].items()
        ]
        taken = functools.reduce(np.logical_or, (rows for rows, _ in self._translated[column]), places < 0)
        return ColumnTexts(pc.if_else(pa.array(taken), "", cells.text), cells.stored)

    def _read_codes(self, column: Column) -> "tuple[pd.Series[Any], Flags]":
        values, places = distinct(self._cells[column].text)
        translate = _translator(column)
        meanings, unknown = [], np.zeros(len(values), dtype=bool)
        for place, value in enumerate(values.to_pylist()):
            try:
                meanings.append(translate(value) if value else None)
            except KeyError:
                meanings.append(None)
                unknown[place] = value.casefold() not in (*BLANKS, *DASHES, *NOT_APPLICABLE[1:])
        known = _FLAGS if column.kind == "flag" else column.codes
        choices = f" to one of: {', '.join(known)}" if isinstance(known, Mapping) else ""
        fix = f"Correct it, or translate it under codes.{column.name}{choices}."
        message = "The code is not known" + (", and is read as blank." if column.lenient else ".")
        self.flag(
            "warning" if column.lenient else "error", "unknown_code", column, unknown[places], message, fix
        )
        text = pa.array(meanings, pa.string()).take(places)
        if column.kind == "flag":
            truths = pd.arrays.BooleanArray(flags(pc.equal(text, "true")), flags(pc.is_null(text)))
            return pd.Series(truths), unknown[places]
        return pd.Series(text, dtype="str"), unknown[places]

    def _date_text(self, column: Column) -> Text:
        """The column's text, with any mainframe's day numbers written as dates."""
        numbers, form = self._day_numbers[column], self.source.date_numbers
        if form is None and numbers.sample:
            form = number_form(self.table.name, numbers, self._day_numbers)
            self.say("note", "date_numbers", column, f'Numbers are read as dates of the form "{form}".')
        return self._cells[column].text if form in (None, "excel") else numbers.as_dates(form)

    def _read_dates(self, column: Column) -> "tuple[pd.Series[Any], Flags]":
        dates = self._dates[column]
        order = self._order(column)
        last_year = self.year + column.years_ahead
        days, bad = dates.read(order, last_year)
        if dates.short_years:
            self.say(
                "note",
                "two_digit_years",
                column,
                f"Two-digit years are read as {last_year - 99} to {last_year}.",
            )
        message = "This is not a date" + (f" with the {order.replace('_', ' ')}." if dates.doubtful else ".")
        self.flag(
            "error", "unreadable_date", column, bad, message, "Write it as 2025-12-31, or leave it blank."
        )
        return pd.Series(days, copy=False), bad

    def _order(self, column: Column) -> Order:
        dates = self._dates[column]
        if self.source.date_order or not dates.doubtful:
            return self.source.date_order or "month_first"
        proven = {other.proven for other in self._dates.values() if other.proven}
        order = dates.proven or (proven.pop() if len(proven) == 1 else None)
        if order:
            self.say("note", "date_order", column, f"Dates are read with the {order.replace('_', ' ')}.")
            return order
        order = "day_first" if dates.dotted or dates.monthly or self._table_mark == "," else "month_first"
        if not (dates.dotted or dates.monthly or dates.firsts_second):
            self.guessed_order.add(column.name)
        message = f"No date shows whether day or month comes first. They are read {order.replace('_', ' ')}."
        self.say("warning", "date_order", column, message, 'Set date_order to "month_first" or "day_first".')
        return order

    @functools.cached_property
    def _table_mark(self) -> Mark | None:
        marks = {numbers.evidence[0] for numbers in self._numbers.values()} - {None}
        if not marks:
            # No rate of interest runs to thousands, so the mark in 4,125 is a decimal one.
            doubts = (
                numbers.evidence[1] or ""
                for c, numbers in self._numbers.items()
                if c.kind in ("rate", "price")
            )
            marks = {"," if "," in doubt else "." for doubt in doubts if doubt}
        return marks.pop() if len(marks) == 1 else None

    def _mark(self, column: Column) -> Mark:
        if self.source.decimal_mark:
            return self.source.decimal_mark
        mark, doubt = self._numbers[column].evidence
        if mark or not doubt:
            return mark or "."
        if column.kind in ("rate", "price", "share"):
            return "," if "," in doubt else "."
        if self._table_mark:
            return self._table_mark
        separator = self.table.sheet.separator
        fix = 'Set decimal_mark to "." or ",".'
        if separator == ";" or (column.kind == "money" and "." in doubt and separator != ","):
            raise InputError(
                f"{self.table.name}, column {self._heading(column)}: nothing shows whether the mark in "
                f"{doubt!r} separates thousands or decimals. {fix}"
            )
        reading = "decimals" if "." in doubt else "thousands"
        severity: Severity = "warning" if column.kind == "money" and "." in doubt else "note"
        self.say(
            severity, "decimal_mark", column, f"The mark in {doubt!r} is read as separating {reading}.", fix
        )
        return "."

    def _unscaled(self, column: Column) -> Numbers:
        if column not in self._parsed:
            mark = self._mark(column)
            if mark == "," and not self.source.decimal_mark:
                self.say("note", "decimal_mark", column, "Numbers are read with a decimal comma.")
            self._parsed[column] = self._numbers[column].read(mark)
        return self._parsed[column]

    def _read_numbers(self, column: Column) -> "tuple[pd.Series[Any], Flags]":
        numbers = self._unscaled(column)
        what = {"whole": "a whole number", "money": "an amount"}.get(column.kind, "a number")
        fix = "Write one number, with the same decimal mark as the rest of the column."
        self.flag("error", "unreadable_number", column, numbers.bad, f"This is not {what}.", fix)
        values = numbers.values
        if column.kind == "money":
            values = scaled(values, self._money_unit(column))
            if (gaps := np.isnan(values) & ~numbers.bad).any():
                worded = gaps & ~self._cells[column].blank()
                self.flag(
                    "warning", "no_amount", column, worded, "This is read as blank.", "Fill in the amount."
                )
            if len(signs := self._numbers[column].currencies()) > 1:
                message = f"The column mixes currencies: {', '.join(sorted(signs))}."
                self.say("error", "mixed_currencies", column, message, "Convert it to the study's currency.")
        elif column.kind in UNITS:
            bare = np.where(numbers.signed, np.nan, values)
            values = np.where(numbers.signed, values, scaled(bare, self._rate_unit(column, bare)))
        return pd.Series(values, dtype="float64"), numbers.bad

    def _money_unit(self, column: Column) -> Unit:
        if given := self.source.units.get(column.name) or self.source.units.get("money"):
            return given
        titles = (cell for row in self.table.above for cell in row if _SCALE_IN_TITLE.search(cell))
        for words, where in ((self._heading(column), "heading"), (next(titles, ""), "title")):
            if (unit := stated_unit(words)) in _MONEY_UNITS:
                assert unit is not None
                message = f"Amounts are read as {unit}, as the {where} says."
                self.say(
                    "warning", "unit", column, message, f'If they are not, set units.{column.name} = "ones".'
                )
                return unit
        return "ones"

    def _rate_unit(self, column: Column, values: Floats) -> Unit:
        shared = self.source.units.get("rates") if column.kind == "rate" else None
        if given := self.source.units.get(column.name) or shared:
            return given
        size = typical(values)
        if not size:
            if np.isnan(values).all() and self._unscaled(column).signed.any():
                self.say("note", "unit", column, "Values are read by their percent signs.")
            return "decimal"
        unit, doubt = self._likely_unit(column, values, size)
        fix = f'If that is wrong, set units.{column.name} to "decimal", "percent" or "basis_points".'
        message = f"Values are read as {unit.replace('_', ' ')}{doubt}."
        self.say("warning" if doubt else "note", "unit", column, message, fix if doubt else None)
        if column.kind == "rate" and unit == "decimal":
            message = "The column is in decimals, but this looks like a percent."
            self.flag(
                "error", "mixed_units", column, np.abs(values) >= 1, message, "Use one unit throughout."
            )
        elif column.kind == "rate" and unit == "percent" and size > 1:
            message = "The column is in percent, but this is small enough to be a decimal."
            small = (values > 0) & (values < 0.1)
            # Interest-only strips pay so little, but they are never a third of a file.
            common = 3 * (small & (values >= 0.01)).sum() >= (values > 0).sum()
            fix = f"Use one unit throughout, or set units.{column.name}."
            self.flag("error" if common else "warning", "mixed_units", column, small, message, fix)
        return unit

    def _likely_unit(self, column: Column, values: Floats, size: float) -> tuple[Unit, str]:
        """The unit, and a reason if it is open to doubt."""
        by_size, stated = unit_by_size(column.kind, values), stated_unit(self._heading(column))
        # A workbook holds a cell shown as 4.5% as 0.045, whatever the heading says.
        if stated == "percent" and by_size == "decimal" and (column.kind != "rate" or size < 0.1):
            return "decimal", ", by their size, though the heading says percent"
        if stated is not None and stated in _RATE_UNITS:
            return stated, ""
        if column.kind != "rate":
            return by_size, ""
        if by_size == "decimal" and self._unscaled(column).signed.any():
            return by_size, ", though other cells have percent signs"
        if by_size == "decimal" and size >= 0.1:
            others = (self._unscaled(c).values for c in self._numbers if c.kind == "rate")
            if any(unit_by_size("rate", other) == "percent" for other in others):
                return "percent", ", like the other rates, though they are small"
            return by_size, ", though they are large"
        return by_size, ", though they are small" if by_size == "percent" and size < 0.5 else ""


def _composed(text: Text) -> Text:
    """An accent may be a character of its own, as macOS writes it. The code is the same either way."""
    if pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        return text
    values, places = distinct(text)
    return pa.array([unicodedata.normalize("NFC", value) for value in values.to_pylist()]).take(places)


def _code_key(text: str) -> str:
    text = unicodedata.normalize("NFC", text)
    return re.sub(r"^([0-9]+)\.0*$", r"\1", " ".join(text.casefold().split()))


def _translator(column: Column) -> Callable[[str], str | None]:
    codes = _FLAGS if column.kind == "flag" and column.codes is None else column.codes
    if callable(codes):
        return codes
    known = {squeezed(word): code for code, words in (codes or {}).items() for word in (code, *words)}
    return lambda text: known[squeezed(_code_key(text)) if not re.match(r"-|\d+[.,]\d*[1-9]", text) else text]


def given_value(column: Column, value: Constant, key: str) -> Any:
    """A value from the study, checked as a cell of the column would be. "" is no value."""
    text = cell_text(value).strip()
    if not text or column.kind == "text":
        return text or None
    cells = ColumnTexts(pa.chunked_array([[text]]))
    if column.kind == "date":
        dates = DateColumn(cells.text)
        days, bad = dates.read("month_first", 9999)
        if bad[0] or dates.short_years or dates.doubtful:
            raise InputError(f"{key}: {text!r} is not a date written as 2025-12-31.")
        return pd.Timestamp(days[0])
    if column.kind in NUMERIC_KINDS:
        number = float(NumberColumn(cells, column.kind).read(".").values[0])
        highest = {"rate": 0.4, "share": 1, "price": 10}.get(column.kind, math.inf)
        if not abs(number) <= highest:
            what = "a decimal. For 3.5%, write 0.035" if column.kind in UNITS and highest < 99 else "a number"
            raise InputError(
                f"{key}: {text!r} is not {'a whole number' if column.kind == 'whole' else what}."
            )
        return number
    try:
        code = _translator(column)(text)
    except KeyError:
        choices = f" Write one of: {', '.join(column.codes)}." if isinstance(column.codes, Mapping) else ""
        raise InputError(f"{key}: {text!r} is not a value of {column.name}.{choices}") from None
    return code == "true" if column.kind == "flag" else code
