"""Writes frames as workbooks and CSV. Numbers stay numbers, and text never becomes a formula."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.errors import InputError

MONEY = "#,##0.00"
WHOLE = "#,##0"
PERCENT = "0.00%"
FACTOR = "0.000000"

_SHEET_ROWS = 1_048_575  # Excel's limit, less the heading.
_CELL_CHARACTERS = 32_767
_WIDEST = 70
_PAGE_COLUMNS = 14
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class LaidOutSheet:
    """A frame laid out as an exhibit, under lines of titles, and set up to print."""

    frame: pd.DataFrame
    titles: Sequence[str] = ()
    formats: Sequence[str] = ()
    """The number format of each column in turn."""
    bold: Sequence[bool] = ()
    """For each row in turn."""
    keys: int = 0
    """The leading columns that stay in view."""
    warning: str = ""
    """Stands above the titles, and at the head of every printed page."""

    @property
    def lines(self) -> list[str]:
        lines = [line for line in (self.warning, *self.titles) if line]
        return [*lines, ""] if lines else []


def write_workbook(
    path: Path, sheets: Mapping[str, pd.DataFrame | LaidOutSheet], formats: Mapping[str, str] | None = None
) -> None:
    """One sheet for each frame, without its index. A frame too long for a sheet continues on the next.

    `formats` maps a column's name to an Excel number format. Other fractions get one by their size.
    """
    import xlsxwriter

    with writing(path), path.open("wb") as file:
        workbook = xlsxwriter.Workbook(file, {"remove_timezone": True})
        taken: set[str] = set()
        for name, given in sheets.items():
            layout = given if isinstance(given, LaidOutSheet) else LaidOutSheet(given)
            room = _SHEET_ROWS - len(layout.lines)
            for start in range(0, max(len(layout.frame), 1), room):
                sheet = workbook.add_worksheet(_sheet_name(name, taken))
                rows = slice(start, start + room)
                part = replace(layout, frame=layout.frame.iloc[rows], bold=layout.bold[rows])
                _fill(workbook, sheet, part, formats or {})
                if layout.lines:
                    _entitle(workbook, sheet, layout)
        workbook.close()


def csv_text(frame: pd.DataFrame) -> str:
    """The frame without its index. Text that a spreadsheet would run gets a leading apostrophe."""
    safe = frame.copy()
    for place, kind in enumerate(frame.dtypes):
        if kind.kind not in "biufmM":
            cells = [_defused(value) for value in frame.iloc[:, place]]
            safe.isetitem(place, np.fromiter(cells, dtype=object, count=len(cells)))
    safe.columns = pd.Index([_defused(str(name)) for name in frame.columns])
    return safe.to_csv(index=False, lineterminator="\r\n")


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    with writing(path):
        path.write_text(csv_text(frame), encoding="utf-8", newline="")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make the file's folder, and turn a failure to write into a message."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Close it if it is open, or choose another place."
        ) from None


def _defused(value: Any) -> Any:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def _sheet_name(name: str, taken: set[str]) -> str:
    """Excel allows 31 characters, bars some, keeps "History" for itself and ignores case."""
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", name)[:31].strip("' ") or "Sheet"
    chosen, copy = stem, 1
    while chosen.lower() in taken or chosen.lower() == "history":
        copy += 1
        chosen = f"{stem[: 28 - len(str(copy))]} ({copy})"
    taken.add(chosen.lower())
    return chosen


def _entitle(workbook: Any, sheet: Any, layout: LaidOutSheet) -> None:
    styles = [{"bold": True, "font_color": "#b23c24"}] * bool(layout.warning) + [
        {"bold": True, "font_size": 14}
    ]
    for row, line in enumerate(layout.lines[:-1]):
        style = styles[row] if row < len(styles) else {"font_color": "#566170"}
        _write_text(sheet, row, 0, line, workbook.add_format(style))
    if layout.warning:
        sheet.set_header(f"&C{layout.warning.replace('&', '&&')}")
    sheet.set_footer("&L&A&RPage &P of &N")
    sheet.set_landscape()
    sheet.repeat_rows(len(layout.lines))
    if len(layout.frame.columns) > _PAGE_COLUMNS:
        sheet.repeat_columns(0, max(layout.keys - 1, 0))
    else:
        sheet.fit_to_pages(1, 0)


def _fill(workbook: Any, sheet: Any, layout: LaidOutSheet, formats: Mapping[str, str]) -> None:
    frame, top = layout.frame, len(layout.lines)
    bold_rows = {top + 1 + place for place, bold in enumerate(layout.bold) if bold}
    strong = workbook.add_format({"bold": True})
    day = workbook.add_format({"num_format": "yyyy-mm-dd"})
    moment = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
    for place, name in enumerate(map(str, frame.columns)):
        column = frame.iloc[:, place]
        style = layout.formats[place] if layout.formats else formats.get(name) or _number_format(column)
        numbers = [workbook.add_format({"num_format": style, "bold": bold}) for bold in (False, True)]
        align = "left" if style == "General" else "right"
        _write_text(sheet, top, place, name, workbook.add_format({"bold": True, "bottom": 1, "align": align}))
        width = max(len(name), 10)
        for row, value in enumerate(column.tolist(), start=top + 1):
            if pd.api.types.is_scalar(value) and pd.isna(value):
                continue
            if isinstance(value, bool | np.bool_):
                sheet.write_boolean(row, place, bool(value))
            elif isinstance(value, int | float | Decimal | np.number) and math.isfinite(value):
                sheet.write_number(row, place, float(value), numbers[row in bold_rows])
                width = max(width, 18 if abs(float(value)) >= 1e6 else 12)
            elif isinstance(value, date) and value.year >= 1900:
                timed = isinstance(value, datetime) and value.time() != datetime.min.time()
                sheet.write_datetime(row, place, value, moment if timed else day)
                width = max(width, 19 if timed else 10)
            else:
                _write_text(sheet, row, place, str(value), strong if row in bold_rows else None)
                width = max(width, len(str(value)))
        sheet.set_column(place, place, min(width, _WIDEST) + 2)
    sheet.freeze_panes(top + 1, layout.keys)


def _number_format(column: pd.Series) -> str:
    if column.dtype.kind != "f":
        return "General"
    return MONEY if (column.abs() >= 10).any() else FACTOR


def _write_text(sheet: Any, row: int, place: int, text: str, style: Any) -> None:
    if len(text) > _CELL_CHARACTERS:
        text = text[: _CELL_CHARACTERS - 1] + "…"
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such text into the file as its own markup.
        sheet.write_rich_string(row, place, text[0], text[1], text[2:], *([style] if style else []))
    else:
        sheet.write_string(row, place, text, style)
