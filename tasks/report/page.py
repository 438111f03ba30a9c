"""Renders a report as one HTML page, with no script and nothing to fetch."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from itertools import groupby
from typing import Any

import jinja2
from markupsafe import Markup

from adequa.tasks.output.charts import legible, svg
from adequa.tasks.report.exhibits import DISCLAIMER, INCOMPLETE_MARK, Block, Chart, Report, Shown, Table

_MOST_ROWS, _MOST_COLUMNS, _MOST_PAIRS, _MOST_CHARACTERS = 200, 8, 5, 600
_FORMATS = {
    Shown.MONEY: ",.0f",
    Shown.ERROR: ",.0f",
    Shown.EXACT: ",.2f",
    Shown.COUNT: ",.0f",
    Shown.ORDINAL: ".0f",
    Shown.NUMBER: ",.2f",
    Shown.SHARE: ".1%",
    Shown.SHADED: ".1%",
    Shown.RATE: ".2%",
    Shown.RATE_ERROR: ".2%",
}
_TONES = {
    "good": ("adequate", "passes", "the user's", "applied"),
    "bad": ("not adequate", "fails", "failed", "error"),
    "warn": ("illustrative", "warning", "missing", "not applied"),
    "info": ("sourced",),
}
_SHADES = 6
_DARKEST = 0.5


@dataclass(frozen=True)
class Cell:
    shown: str
    style: str
    tone: str = ""
    error: str = ""


@dataclass(frozen=True)
class Grid:
    headings: list[Cell]
    rows: list[tuple[Cell, ...]]


def render_page(report: Report) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else _plain(str(value)),
    )
    folder = files("adequa.tasks.report")
    return environment.from_string(folder.joinpath("page.html").read_text(encoding="utf-8")).render(
        report=report,
        sections=[section for section in report.sections if section.on_page],
        style=Markup(folder.joinpath("page.css").read_text(encoding="utf-8")),
        # The footer is written into a style sheet, so it holds nothing of the user's.
        footer=Markup(re.sub(r"[^\w-]", "", report.run_id)),
        incomplete_mark=INCOMPLETE_MARK,
        disclaimer=DISCLAIMER,
        most_rows=_MOST_ROWS,
        arranged=_arranged,
        drawing=lambda chart: Markup(svg(chart.spec)),
        grids=lambda table: grids(table, report.in_thousands),
        has_money=lambda table: any(column.kind is Shown.MONEY for column in table.columns),
    )


def _plain(words: str) -> str:
    """A line must not break between an amount and its sign."""
    return legible(words).replace("\N{MINUS SIGN}$", "\N{MINUS SIGN}\N{WORD JOINER}$")


def _arranged(blocks: list[Block]) -> Iterator[list[Block]]:
    """Rows of the page. Charts and narrow tables that follow one another stand side by side."""
    for narrow, run in groupby(
        blocks, lambda block: isinstance(block, Chart) or getattr(block, "half", False)
    ):
        together = list(run)
        size = 2 if narrow else 1
        yield from (together[start : start + size] for start in range(0, len(together), size))


def grids(table: Table, in_thousands: bool) -> Iterator[Grid]:
    """A table too wide for a printed page comes in parts, each with the columns that name the rows."""
    columns: list[tuple[Cell, list[Cell]]] = []
    for column in table.columns:
        cells = [_cell(value, column.kind, in_thousands) for value in column.values[:_MOST_ROWS]]
        if column.kind in (Shown.ERROR, Shown.RATE_ERROR):
            heading, before = columns.pop()
            paired = [
                Cell(one.shown, one.style, error=error.shown)
                for one, error in zip(before, cells, strict=True)
            ]
            columns.append((Cell(heading.shown, heading.style, error="error"), paired))
        else:
            columns.append((Cell(column.heading, _style(column.kind)), cells))
    keys, rest = columns[: table.keys], columns[table.keys :]
    most = _MOST_COLUMNS if any(column.kind is Shown.MONEY for column in table.columns) else 2 * _MOST_COLUMNS
    most = _MOST_PAIRS if any(heading.error for heading, _ in rest) else most
    size = math.ceil(len(rest) / math.ceil(len(rest) / most))
    for start in range(0, len(rest), size):
        headings, values = zip(*keys, *rest[start : start + size], strict=True)
        yield Grid(list(headings), list(zip(*values, strict=True)))


def _style(kind: Shown) -> str:
    return "figure" if kind in _FORMATS else "prose" if kind is Shown.PROSE else "name"


def _cell(value: Any, kind: Shown, in_thousands: bool) -> Cell:
    style = _style(kind)
    if value is None:
        return Cell("", style)
    if kind is Shown.MARK:
        return Cell(value, style, next((tone for tone, marks in _TONES.items() if value in marks), "plain"))
    if isinstance(value, str):
        shown = value if len(value) <= _MOST_CHARACTERS else value[:_MOST_CHARACTERS] + "…"
        return Cell(shown, "prose" if style == "name" and len(value) > 60 else style)
    scale = 1000 if in_thousands and kind in (Shown.MONEY, Shown.ERROR) else 1
    shown = format(abs(value) / scale, _FORMATS[kind])
    # A deficit keeps its sign even when it rounds to nothing, since the sign decides a test.
    if value <= -0.005 or (value < 0 and shown.strip("0.%")):
        return Cell(f"\N{MINUS SIGN}{shown}", f"{style} negative" if kind is Shown.MONEY else style)
    if kind is Shown.SHADED:
        style += f" shade-{min(int(value / _DARKEST * _SHADES + 0.5), _SHADES)}"
    return Cell(shown, style)
