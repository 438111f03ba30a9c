"""Prints results as tables or JSON. Text from users' files is never read as markup or terminal codes."""

import io
import json
import math
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from numbers import Number
from typing import Any

_WIDTH = 120
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def set_up_streams() -> None:
    """Let any name be printed, whatever the system's encoding.

    Windows gives a file or a pipe its ANSI code page, such as cp1252, which has no Ł. Those get UTF-8,
    unless PYTHONIOENCODING asks for another. A letter that the encoding lacks is printed as its escape.
    """
    asked = os.environ.get("PYTHONIOENCODING", "").partition(":")[0]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if asked or stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def printable(text: str) -> str:
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def say(text: str = "") -> None:
    print(printable(text))


def print_json(document: Any) -> None:
    """Frames become lists of row objects, and missing or infinite numbers become null."""
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def print_table(
    headings: Sequence[str],
    rows: Iterable[Sequence[Any]],
    title: str | None = None,
    formats: Mapping[str, str] | None = None,
) -> None:
    """Print rows, with numbers to the right. `formats` maps a heading to a format such as ",.0f" or ".2%"."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    values = [[_plain(value) for value in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for place, heading in enumerate(headings):
        numeric = any(isinstance(row[place], Number) for row in values)
        table.add_column(Text(printable(heading)), justify="right" if numeric else "left", overflow="fold")
    styles = [(formats or {}).get(heading) for heading in headings]
    for row in values:
        table.add_row(*(Text(_cell(value, style)) for value, style in zip(row, styles, strict=True)))
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 10_000
    if title:
        console.print(Text(printable(title), style="bold"))
    console.print(table)
    console.print()


def print_statements(title: str, statements: Iterable[Sequence[Any]]) -> None:
    """Print amounts, each with sentences that are wrapped beside it."""
    rows = [(f"{amount:,.0f}", words) for amount, words in statements]
    width = max(len(amount) for amount, _ in rows)
    columns = min(shutil.get_terminal_size((_WIDTH, 0)).columns, _WIDTH)
    say(title)
    for amount, words in rows:
        first, rest = f"{amount:>{width}}   ", " " * (width + 3)
        say(
            textwrap.fill(
                words, columns, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
            )
        )
    say()


def _cell(value: Any, style: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and style:
        return format(value, style)
    if isinstance(value, float):
        return format(value, ",.2f" if abs(value) >= 100 else ".6g")
    return printable(str(value))


def _plain(value: Any) -> Any:
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if hasattr(value, "columns"):
        return _plain(value.to_dict("records"))
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int) else str(value)
