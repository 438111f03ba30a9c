"""The one table reader: any source becomes headings over columns of text."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from adequa.engine.arrays import Flags, Ints
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.file_form import RIVAL_SHEETS
from adequa.tasks.inputs.extract.grid import Source, as_source, read_sheets, several_sheets
from adequa.tasks.inputs.extract.headings import SEARCHED_ROWS, Header, Recogniser, find_header
from adequa.tasks.inputs.extract.sheet import ColumnTexts, Sheet, Text, matches

# A sheet with this many of the headings could be the table, however many another has.
_PLAUSIBLE_HEADINGS = 5
_LEADERS = r"^\.{2,} *| *\.{2,}$"


@dataclass(frozen=True, eq=False)
class RawTable:
    """The filled rows under the headings. `above` is the title rows, and `header` the heading rows."""

    sheet: Sheet
    headings: list[str]
    columns: list[ColumnTexts]
    lines: Ints
    widths: Ints | None
    above: list[list[str]]
    header: list[list[str]]
    header_line: int
    header_width: int

    @property
    def name(self) -> str:
        return self.sheet.name

    def select(self, rows: Flags) -> "RawTable":
        if rows.all():
            return self
        widths = None if self.widths is None else self.widths[rows]
        columns = [column.select(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], widths=widths)

    def rows(self, places: Ints) -> list[list[str]]:
        return [list(row) for row in zip(*(column.at(places) for column in self.columns), strict=True)]

    def to_frame(self) -> pd.DataFrame:
        """Every column as text, with null for a blank."""
        names = unique_names(self.headings)
        return pd.DataFrame(
            {name: as_series(cells.text) for name, cells in zip(names, self.columns, strict=True)}
        )


def as_series(text: Text) -> "pd.Series[str]":
    series = pd.Series(text, dtype="str")
    blank = series == ""
    return series.mask(blank) if blank.any() else series


def unique_names(headings: Sequence[str], taken: Sequence[str] = ()) -> list[str]:
    """Names that differ in more than letter case, as a database needs."""
    used = {name.casefold() for name in taken}
    names = []
    for place, heading in enumerate(headings, start=1):
        name = heading or f"column {place}"
        while name.casefold() in used:
            name = f"{name} (column {place})"
        used.add(name.casefold())
        names.append(name)
    return names


def read_table(source: Source, recognise: Recogniser | None = None, as_of: date | None = None) -> RawTable:
    """Read a file or a query. `recognise` helps to find the headings, and the sheet that has them."""
    source = as_source(source)
    return find_table(read_sheets(source, as_of), recognise or (lambda _: None), source.header_line)


def find_table(sheets: list[Sheet], recognise: Recogniser, header_line: int | None) -> RawTable:
    headers = [_header(sheet, recognise, header_line) for sheet in sheets]
    best = max(header.score for header in headers)
    enough = min(0.6 * best, _PLAUSIBLE_HEADINGS)
    likely = [place for place, header in enumerate(headers) if header.score >= enough]
    if len(likely) > 1:
        raise several_sheets([sheets[place] for place in likely])
    sheet = sheets[likely[0]]
    others = {
        str(other.title): header.score
        for other, header in zip(sheets, headers, strict=True)
        if other is not sheet
    }
    if rivals := ", ".join(title for title, score in others.items() if score >= 2):
        sheet = replace(
            sheet, notes=(f"{RIVAL_SHEETS}, and were not read: {rivals}. Confirm this one with sheet.",)
        )
    elif others:
        sheet = replace(
            sheet, notes=(f"Other sheets lack the headings, and were not read: {', '.join(others)}.",)
        )
    return _under_header(sheet, headers[likely[0]])


def _header(sheet: Sheet, recognise: Recogniser, line: int | None) -> Header:
    if sheet.headed:
        return Header(0, 1, sheet.rows(1)[0])
    if line is None:
        blank = np.logical_and.reduce([column.blank() for column in sheet.columns])
        return find_header(_first_rows(sheet, int(blank.argmin())), recognise)
    if line > sheet.lines[-1]:
        raise InputError(f"{sheet.name} ends at line {sheet.lines[-1]}, before header_line {line}.")
    start = int(np.searchsorted(sheet.lines, line))
    return find_header(_first_rows(sheet, start), recognise, start)


def _first_rows(sheet: Sheet, start: int) -> list[list[str]]:
    if start > 100 * SEARCHED_ROWS:
        raise InputError(f"{sheet.name} has its headings after line {100 * SEARCHED_ROWS:,}. Move them up.")
    return sheet.rows(start + SEARCHED_ROWS)


def _without_leaders(cells: ColumnTexts) -> ColumnTexts:
    """A printed statement fills its cells out with dots, and a copy of it keeps them."""
    if not matches(cells.text[:200], _LEADERS).any():
        return cells
    return ColumnTexts(pc.replace_substring_regex(cells.text, _LEADERS, ""), cells.stored)


def _under_header(sheet: Sheet, header: Header) -> RawTable:
    body = slice(header.end, None)
    top = sheet.rows(header.end)
    table = RawTable(
        sheet,
        header.headings,
        [_without_leaders(column.select(body)) for column in sheet.columns],
        sheet.lines[body],
        None if sheet.widths is None else sheet.widths[body],
        above=[row for row in top[: header.first] if any(row)],
        header=top[header.first :],
        header_line=int(sheet.lines[header.first]),
        header_width=len(sheet.columns)
        if sheet.widths is None
        else int(max(sheet.widths[header.first : header.end])),
    )
    blank = np.ones(len(table.lines), dtype=bool)
    for column in table.columns:
        blank &= column.blank()
        if not blank.any():
            break
    return replace(table.select(~blank), sheet=replace(sheet, columns=[]))
