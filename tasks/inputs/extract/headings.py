"""Finds the heading rows among a sheet's first rows, and joins them into one name for each column."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from adequa.tasks.inputs.extract.columns import only_a_unit

Recogniser: TypeAlias = Callable[[str], object]
"""Gives what a heading stands for, or None."""

SEARCHED_ROWS = 80
_DEEPEST = 6
_VALUE = re.compile(r"[-+($ ]*\d[\d\s.,/:%)-]*")


@dataclass(frozen=True)
class Header:
    """The headings fill rows `first` up to but not including `end`. `score` counts those recognised."""

    first: int
    end: int
    headings: list[str]
    score: float = 0


def find_header(rows: Sequence[list[str]], recognise: Recogniser, start: int | None = None) -> Header:
    """The run of rows in which most headings are recognised, or else the first full row."""
    best: Header | None = None
    for first in range(len(rows)) if start is None else [start]:
        for end in range(first + 1, min(first + _DEEPEST, len(rows)) + 1):
            if not any(rows[end - 1]) or (end - first > 1 and any(map(_has_values, rows[first:end]))):
                break
            header = _join(rows, first, end, recognise)
            if best is None or _merit(header) > _merit(best):
                best = header
    if best is None or (start is None and not best.score):
        filled = [sum(map(bool, row)) for row in rows]
        first = next(place for place, count in enumerate(filled) if count >= 0.6 * max(filled))
        best = _join(
            rows, first if start is None else start, (first if start is None else start) + 1, recognise
        )
    return _with_trailing_rows(rows, best)


def _merit(header: Header) -> tuple[float, int, int]:
    # One recognised word may be a label in a title block, so the fuller row wins.
    return header.score, header.first - header.end, sum(map(bool, header.headings)) if header.score < 2 else 0


def _numbering(row: list[str]) -> bool:
    """A row of column numbers, as the NAIC's forms have. Under a group heading they come in two rows."""
    cells = [cell.strip("()") for cell in row if cell]
    numbers = [int(cell) for cell in cells if re.fullmatch(r"[0-9]{1,2}", cell)]
    placed = [place - int(cell) for place, cell in enumerate(row) if re.fullmatch(r"[0-9]{1,2}", cell)]
    return len(numbers) >= 4 and numbers == sorted(set(numbers)) and len(set(placed)) <= 1


def _has_values(row: list[str]) -> bool:
    return any(map(_VALUE.fullmatch, row)) and not _numbering(row)


def _join(rows: Sequence[list[str]], first: int, end: int, recognise: Recogniser) -> Header:
    if end - first == 1:
        headings = [" ".join(cell.split()) for cell in rows[first]]
        return Header(first, end, headings, len({recognise(name) for name in headings if name} - {None}))
    headings, in_full, group, joined_up = [], [], "", False
    for stack in zip(*rows[first:end], strict=True):
        parts = [" ".join(cell.split()) for cell in stack if cell and not _VALUE.fullmatch(cell)]
        whole = " ".join(parts)
        # A heading over several columns is written in the first of them only.
        group = stack[0] if stack[0] else group
        options = [whole, whole if stack[0] or not parts else f"{group} {whole}"]
        options += [" ".join(parts[skipped:]) for skipped in range(1, len(parts))]
        chosen = next((option for option in options if option and recognise(option) is not None), None)
        joined_up |= chosen is not None and recognise(chosen) != recognise(parts[-1])
        headings.append(chosen or whole)
        in_full.append(whole)
    repeats = Counter(headings)
    headings = [name if repeats[name] == 1 else whole for name, whole in zip(headings, in_full, strict=True)]
    found = {recognise(name) for name in headings if name} - {None}
    return Header(first, end, headings, len(found) + joined_up / 2)


def _with_trailing_rows(rows: Sequence[list[str]], header: Header) -> Header:
    """Take in the rows of units, rules or column numbers under the headings."""
    end, headings = header.end, header.headings
    for row in rows[end : end + 3]:
        numbers = [cell.strip("()") for cell in row if cell]
        counted = len(numbers) >= 5 and numbers == [str(place + 1) for place in range(len(numbers))]
        if not any(row) or not (counted or all(map(only_a_unit, row))):
            break
        if not counted:
            units = [cell.strip("()[]") if cell.strip("-=_+: ") else "" for cell in row]
            headings = [_with_unit(name, unit) for name, unit in zip(headings, units, strict=True)]
        end += 1
    return Header(header.first, end, headings, header.score)


def _with_unit(heading: str, unit: str) -> str:
    described = unit.casefold() in ("", "date", "text", "number", "unit", "units")
    return heading if described or not heading else f"{heading} ({unit})"
