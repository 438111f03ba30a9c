"""Reads spreads or default costs by rating and life, in the NAIC's layouts or as a plain list."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from adequa.engine.errors import InputError
from adequa.engine.ratings import DESIGNATIONS
from adequa.tasks.inputs.extract.columns import squeezed, stated_unit
from adequa.tasks.inputs.extract.grid import Row, Source, as_source, filled_rows, read_sheets
from adequa.tasks.inputs.extract.holding_codes import designation
from adequa.tasks.inputs.extract.numbers import NumberColumn, scaled, typical
from adequa.tasks.inputs.extract.sheet import ColumnTexts
from adequa.tasks.study.sources import Unit

_LIFE = re.compile(
    r"(?:wal|life|years?|yr|y)?[ _]*(\d{1,3}(?:[.,]\d+)?)[ _-]*(?:years?|yrs?|y)?\+?", re.ASCII
)
_LIFE_HEADING = re.compile(r"wal|life|year|term|tenor|maturity")
_RATING_HEADING = re.compile(r"rating|designation|pbr|moody|^sp$|quality|naic|class")
_VALUE = re.compile(r"-?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)? ?%?")
_NAIC_TITLE = re.compile(r"(?i)\btable [A-J]\b|pbr")


@dataclass(frozen=True)
class _Entry:
    place: str
    designation: str
    years: float
    text: str


def read_rating_table(source: Source) -> pd.DataFrame:
    """Rows of designation, years and value (a decimal), best rating first and then by life.

    Ratings may run across or down, in one block or several. A table with no lives is given at 1 year.
    """
    source = as_source(source)
    sheets = read_sheets(source)
    entries, words = [], []
    for sheet in sheets:
        rows = filled_rows(sheet)
        entries += _ratings_across(sheet.name, rows) or _ratings_down(sheet.name, rows)
        words += [cell for _, row in rows for cell in row if re.search(r"[A-Za-z]{2}|^\W*%\W*$", cell)]
    if not entries:
        raise InputError(
            f"{sheets[0].name} has no table by rating and life. Put lives down and ratings across, ratings "
            "down and lives across, or give the columns designation, years and value."
        )
    column = NumberColumn(ColumnTexts(pa.chunked_array([[entry.text for entry in entries]])), "rate")
    mark, doubt = column.evidence
    numbers = column.read(
        source.decimal_mark or mark or ("," if "," in (doubt or "") and sheets[0].separator == ";" else ".")
    )
    for place in np.flatnonzero(numbers.bad)[:1]:
        raise InputError(f"{entries[place].place}: {entries[place].text[:40]!r} is not a number. Correct it.")
    frame = pd.DataFrame(entries).assign(value=numbers.values, signed=numbers.signed).dropna(subset="value")
    unit = source.units.get("rates") or _unit(sheets[0].name, frame[~frame["signed"]], " ".join(words))
    frame["value"] = frame["value"].where(frame["signed"], scaled(frame["value"].to_numpy(), unit))
    return _checked(sheets[0].name, frame)


def _rating(cell: str) -> str | None:
    """A designation from "Baa2", "2.B" or "Baa2/BBB"."""
    try:
        found = designation(cell.split("/")[0].strip()[:30]) if re.search("[A-Za-z]", cell) else None
    except KeyError:
        return None
    return found if found in DESIGNATIONS else None


def _numbered_rating(cell: str) -> str | None:
    """VM-20 numbers the ratings from 1 (Aaa) to 20 (Ca)."""
    found = re.fullmatch(r"(?:pbr\D*)?([0-9]{1,2})(?:[.,]0+)?", cell.casefold())
    return DESIGNATIONS[int(found[1])] if found and 1 <= int(found[1]) < len(DESIGNATIONS) else None


def _life(cell: str) -> float | None:
    found = _LIFE.fullmatch(cell.casefold())
    return float(found[1].replace(",", ".")) if found else None


def _ratings_across(name: str, rows: list[Row]) -> list[_Entry]:
    entries: list[_Entry] = []
    ratings: dict[int, str] = {}
    heading: list[str] = []
    numbered = False
    for line, row in rows:
        numbered |= bool(re.search("(?i)pbr|rating", " ".join(row)))
        if found := _named_ratings(row) or (_numbered_ratings(row) if numbered else {}):
            ratings, heading = found, row
            continue
        label = next(filter(None, row[: min(ratings, default=0)]), "")
        if not re.match(r"(?i)(wal|life|years?)?[ _]*\d", label):
            continue
        where = f"{name}, line {line}"
        for place, cell in enumerate(row):
            if (
                place > min(ratings)
                and place not in ratings
                and _VALUE.fullmatch(cell)
                and not _is_summary(heading[place])
            ):
                raise InputError(f"{where}: the heading {heading[place][:40]!r} is no rating. Correct it.")
        entries += [
            _Entry(where, rating, _checked_life(where, label), row[at]) for at, rating in ratings.items()
        ]
    return entries


def _named_ratings(row: list[str]) -> dict[int, str]:
    """The ratings of a heading row, by place. Class 6 has no letters to tell it from a value."""
    named = {place: rating for place, cell in enumerate(row) if (rating := _rating(cell))}
    sixes = {
        place: "6" for place, cell in enumerate(row) if cell == "6" and place > min(named, default=place)
    }
    values = any(_VALUE.fullmatch(cell) for place, cell in enumerate(row) if place not in sixes)
    return named | sixes if named and min(named) > 0 and not values else {}


def _numbered_ratings(row: list[str]) -> dict[int, str]:
    label, *cells = filter(None, row)
    heads_lives = _LIFE_HEADING.search(squeezed(label)) and _life(label) is None and not _is_summary(label)
    numbered = {place: rating for place, cell in enumerate(row) if (rating := _numbered_rating(cell))}
    return numbered if heads_lives and len(numbered) == len(cells) else {}


def _is_summary(heading: str) -> bool:
    """An average, or VM-20's rating 21, which has no designation. "Weighted average life" is neither."""
    return bool(re.search(r"(?i)(average|avg|mean)\W*$|^below ca|^21$", heading))


def _checked_life(where: str, cell: str) -> float:
    if (life := _life(cell)) is None:
        raise InputError(f"{where}: {cell[:40]!r} is not a life in years. Correct it.")
    return life


def _ratings_down(name: str, rows: list[Row]) -> list[_Entry]:
    entries: list[_Entry] = []
    keys: list[int] = []
    lives: dict[int, float] = {}
    life_column = None
    for line, row in rows:
        where = f"{name}, line {line}"
        ratings = [_rating(row[place]) for place in keys]
        ratings += [_numbered_rating(row[place]) for place in keys if _is_numbered(rows, place)]
        rating = next(filter(None, ratings), "6" if any(row[place] == "6" for place in keys) else None)
        if rating and lives:
            life = None if life_column is None else _checked_life(where, row[life_column])
            entries += [
                _Entry(where, rating, years if life is None else life, row[at]) for at, years in lives.items()
            ]
        elif entries and sum(bool(_VALUE.fullmatch(row[place])) for place in lives) == len(lives):
            if [_life(row[place]) for place in lives] != list(lives.values()) and row[keys[0]] != "21":
                raise InputError(
                    f"{where}: {row[keys[0]][:40]!r} is no rating. Write one such as Baa2 or 2.B."
                )
        elif not entries:
            headed = [
                place
                for place, cell in enumerate(row)
                if _RATING_HEADING.search(squeezed(cell)) and len(cell) < 40
            ]
            across = {place: life for place, cell in enumerate(row) if (life := _life(cell)) is not None}
            keys = headed or keys or (list(range(min(across))) if across else [])
            rest = [place for place, cell in enumerate(row) if cell and place not in keys]
            life_column = next((place for place in rest if _LIFE_HEADING.search(squeezed(row[place]))), None)
            rest = [place for place in rest if place != life_column]
            lives = across or (dict.fromkeys(rest, 1.0) if headed and len(rest) == 1 else {})
            life_column = None if across else life_column
    return entries


def _is_numbered(rows: list[Row], place: int) -> bool:
    """Bare numbers are VM-20's ratings if the column says so or passes 6, the last NAIC class."""
    cells = [row[place].casefold() for _, row in rows]
    return any("pbr" in cell for cell in cells) or any(
        _numbered_rating(cell) in DESIGNATIONS[7:] for cell in cells
    )


def _unit(name: str, frame: pd.DataFrame, words: str) -> Unit:
    values = frame["value"].to_numpy()
    stated, size, largest = stated_unit(words), typical(values), np.abs(values).max(initial=0)
    investment_grade = frame["value"][frame["designation"].isin(DESIGNATIONS[:11])].abs()
    if stated == "basis_points" or stated == "decimal":
        return stated
    if (
        largest < 1
        and (investment_grade < 0.1).all()
        and typical(investment_grade.to_numpy()) < 0.04
        and not stated
    ):
        return "decimal"
    if largest > 100 or size > 25 or (_NAIC_TITLE.search(words) and stated != "percent"):
        return "basis_points"
    if stated == "percent" or not largest:
        return "percent"
    raise InputError(
        f"{name}: nothing shows whether values such as {size:g} are in percent or basis points. "
        'Write "basis points" or "percent" in a title or heading, or give decimals.'
    )


def _checked(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.drop_duplicates(["designation", "years", "value"])
    if frame.empty:
        raise InputError(f"{name} has ratings but no values. Fill them in.")
    for _, entry in frame[frame.duplicated(["designation", "years"])].iterrows():
        raise InputError(
            f"{entry['place']}: {entry['designation']} at {entry['years']:g} years has a second, "
            "different value. "
            "Keep one table to a file."
        )
    for _, entry in frame[~frame["value"].between(-0.05, 1)].iterrows():
        raise InputError(
            f"{entry['place']}: {entry['text']} is read as {entry['value']:.2%}. Check the unit."
        )
    order = frame.assign(notch=frame["designation"].map(DESIGNATIONS.index)).sort_values(["notch", "years"])
    return order[["designation", "years", "value"]].reset_index(drop=True)
