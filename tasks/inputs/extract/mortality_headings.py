"""Finds the ages of a typed mortality table, and the columns and rows that hold one kind of life's rates."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import Column, Matcher, names, squeezed
from adequa.tasks.inputs.extract.lives_served import (
    LivesServed,
    best_for,
    is_labelled,
    lives_in,
    without_lives,
)
from adequa.tasks.inputs.extract.sheet import ColumnTexts
from adequa.tasks.inputs.extract.table import RawTable
from adequa.tasks.inputs.extract.typed import missing_column

MORTALITY_COLUMNS = (
    Column(
        "age", "whole", "The age, or a select table's issue age.", names("x, issue age, age at entry, age x")
    ),
    Column(
        "attained_age",
        "whole",
        "The age that an `ultimate` rate is for. With no other age, the age that every rate is for.",
        names("att age, ultimate age"),
    ),
    Column("duration", "whole", "In a list of select rates: the policy year.", names("policy year, dur, t")),
    Column("calendar_year", "whole", "In a list of improvement rates: their year.", names("year")),
    Column("sex", "text", "In a list for both sexes: M, F or unisex.", names("gender")),
    Column(
        "smoker_status",
        "text",
        "In a list by smoker status: NS, SM or composite.",
        names("smoking status, tobacco status, smoker class, tobacco use"),
    ),
    Column(
        "rate",
        "number",
        "The yearly probability of death.",
        names(
            "qx, q, mortality, mortality rate, death rate, rates, probability, deaths, improvement, "
            "improvement rate"
        ),
    ),
    Column("male", "number", "The rate for men.", names("males, M, men, qx male, male qx, male rate, qx M")),
    Column(
        "female",
        "number",
        "The rate for women.",
        names("females, F, women, qx female, female qx, female rate, qx F"),
    ),
    Column("ultimate", "number", "The rate after the select columns 1, 2, ...", names("ult, ultimate rate")),
    Column("survivors", "number", "The number living, from which rates are worked out.", names("lx, l")),
    Column("survival", "number", "The yearly probability of living.", names("px, p, survival rate")),
)
PER_THOUSAND = re.compile(r"(?i)(per|[x*/])? ?(?<![\d,.])\b1,?000(?!,?\d)[x*]?|per mille|‰|per thousand")
OF_IMPROVEMENT = re.compile(r"(?i)improvement|\bscale\b|\b(mi|g2|mp-?20\d\d)\b")
_COLUMNS = {column.name: column for column in MORTALITY_COLUMNS}
_MATCHER = Matcher(MORTALITY_COLUMNS, {})
_KEYS = ("age", "attained_age", "duration", "calendar_year")
_DURATION = re.compile(r"(?:dur|duration|year|yr|policyyear|select|d|q|qx)?([0-9]{1,3})")
_YEAR = re.compile(r"(?:year|cy)?((?:19|20|21)\d\d)(?:andlater|andafter)?")
_SMOKER_CODES = {
    "y": "sm",
    "yes": "sm",
    "s": "sm",
    "t": "sm",
    "true": "sm",
    "n": "ns",
    "no": "ns",
    "false": "ns",
}
# A published scale labels its end rows "≤ 20" and "120+".
_OPEN_ENDED = r"^(?:≤|<=|≥|>=) ?(\d+)$|^(\d+) ?\+$"


def _bare(heading: str) -> str:
    return re.sub(r"\.0+$", "", PER_THOUSAND.sub(" ", heading.replace("_", " ")))


def recognise(heading: str) -> str | None:
    """What a heading stands for. A smoker status alone is not known, so that its group's sex joins it."""
    if year := _YEAR.fullmatch(squeezed(_bare(heading))):
        return year[1]
    if len(heading) < 40 and (lives := lives_in(heading)).sex and len(without_lives(heading)) < 12:
        return f"{lives} {without_lives(heading)}"
    return _MATCHER.recognise(_bare(heading))


def place_columns(
    raw: RawTable, mapped: Mapping[str, str], wanted: LivesServed, as_scale: bool
) -> tuple[RawTable, dict[Column, int], LivesServed]:
    """The rows and the columns to read for some lives, and the lives that the file says they are for."""
    own = {name: _bare(heading) for name, heading in mapped.items()}
    rivals = Matcher(MORTALITY_COLUMNS, own).place(raw.name, [_bare(heading) for heading in raw.headings])
    found = {name: places[0] for name, places in rivals.items()}
    if not found.keys() & {"age", "attained_age"}:
        found["age"] = _unheaded_ages(raw)
    if "calendar_year" in found and "duration" not in found:
        years = raw.columns[found["calendar_year"]].text[:50].to_pylist()
        if not any(map(_YEAR.fullmatch, years)):
            found["duration"] = found.pop("calendar_year")
    for place, heading in enumerate(raw.headings):
        worded = any(cell[:1].isalpha() for cell in raw.columns[place].text[:1].to_pylist())
        if worded and not without_lives(heading) and lives_in(heading) == LivesServed(None, True):
            found.setdefault("smoker_status", place)
    raw, of_rows = _rows_for(raw, found, wanted)
    keys = {_COLUMNS[name]: found[name] for name in _KEYS if name in found}
    taken = {*keys.values(), found.get("sex"), found.get("smoker_status")}
    labels = {place: _bare(name) for place, name in enumerate(raw.headings) if name and place not in taken}
    named = [name for name in ("rate", "male", "female", "survivors", "survival") if own.get(name)]
    if named:
        labels = {found[name]: name for name in (*named, "male", "female") if name in found}
        labels = {found["rate"]: "rate"} if "rate" in named else labels
    elif own.get("ultimate"):
        labels[found["ultimate"]] = "ultimate"
    # A table may have its improvement scale beside it.
    of_kind = {place: text for place, text in labels.items() if bool(OF_IMPROVEMENT.search(text)) == as_scale}
    labels, of_columns = _columns_for(raw.name, of_kind or labels, wanted)
    columns = [
        ColumnTexts(pc.replace_substring_regex(cells.text, _OPEN_ENDED, r"\1\2"), cells.stored)
        if place in keys.values()
        else cells
        for place, cells in enumerate(raw.columns)
    ]
    served = LivesServed(
        of_rows.sex or of_columns.sex, of_columns.smoker if of_rows.smoker is None else of_rows.smoker
    )
    return replace(raw, columns=columns), keys | _rate_columns(raw, labels), served


def _unheaded_ages(raw: RawTable) -> int:
    """A grid by calendar year may leave the corner above its ages empty."""
    years = [place for place, heading in enumerate(raw.headings) if _YEAR.fullmatch(squeezed(heading))]
    if len(years) < 2 or not years[0] or raw.headings[years[0] - 1]:
        raise InputError(missing_column(raw.name, _COLUMNS["age"], raw.headings))
    return years[0] - 1


def _best(file: str, wanted: LivesServed, offered: list[LivesServed]) -> LivesServed:
    best = {offered[place] for place in best_for(wanted, offered)}
    if len(best) > 1 or (wanted.sex is None and {each.sex for each in offered} == {"M", "F"}):
        raise InputError(f"{file} has rates for both sexes. Say which is wanted: M or F.")
    return best.pop()


def _rows_for(raw: RawTable, found: Mapping[str, int], wanted: LivesServed) -> tuple[RawTable, LivesServed]:
    places = [found[name] for name in ("sex", "smoker_status") if name in found]
    if not places or not len(raw.lines):
        return raw, LivesServed()
    rows = list(zip(*(raw.columns[place].text.to_pylist() for place in places), strict=True))
    kinds = {}
    for row in dict.fromkeys(rows):
        cells = [_SMOKER_CODES.get(cell.casefold(), cell) for cell in row]
        for cell in cells:
            if cell and not is_labelled(cell) and cell.casefold() not in ("u", "all", "both"):
                raise InputError(
                    f"{raw.name}, line {raw.lines[rows.index(row)]}: {cell[:30]!r} is no sex or smoker "
                    "status. Write M, F or unisex, and NS, SM or composite."
                )
        kinds[row] = lives_in(" ".join(cells))
    served = _best(raw.name, wanted, list(kinds.values()))
    return raw.select(np.array([kinds[row] == served for row in rows])), served


def _columns_for(
    file: str, labels: dict[int, str], wanted: LivesServed
) -> tuple[dict[int, str], LivesServed]:
    """The columns of the lives that fit best, each with the rest of its heading."""
    offered = {place: lives_in(text) for place, text in labels.items() if is_labelled(text)}
    if not offered:
        return labels, LivesServed()
    served = _best(file, wanted, list(offered.values()))
    chosen = {place: without_lives(labels[place]) or "rate" for place in offered if offered[place] == served}
    others = {place: text for place, text in labels.items() if place not in offered}
    if any(_DURATION.fullmatch(squeezed(text)) for text in others.values()):
        raise InputError(f"{file} names the lives of some columns only. Head each in full, as in Male 1.")
    general = {place: text for place, text in others.items() if _MATCHER.recognise(text) == "rate"}
    if general and (served.sex not in (None, wanted.sex) or served.smoker not in (None, wanted.smoker)):
        return general, LivesServed()
    return chosen, served


def _rate_columns(raw: RawTable, labels: dict[int, str]) -> dict[Column, int]:
    kinds = {place: _MATCHER.recognise(text) for place, text in labels.items()}
    for word, pattern in (("duration", _DURATION), ("year", _YEAR)):
        numbered = {
            Column(f"{word} {int(number[1])}", "number"): place
            for place, text in labels.items()
            if (number := pattern.fullmatch(squeezed(text)))
        }
        if len({column.name for column in numbered}) < len(numbered):
            raise InputError(f"{raw.name} has two columns for one {word}. Remove or rename one.")
        if len(numbered) > (word == "year"):
            after = [place for place, text in labels.items() if re.search(r"(?i)\bult", text)]
            return numbered | ({_COLUMNS["ultimate"]: after[0]} if after and word == "duration" else {})
    for name in ("rate", "ultimate", "survivors", "survival"):
        places = [place for place, kind in kinds.items() if kind == name]
        if len(places) == 1:
            return {_COLUMNS[name]: places[0]}
        if places:
            labels = {place: labels[place] for place in places}
            break
    if len(labels) > 1:
        shown = ", ".join(repr(raw.headings[place][:30]) for place in list(labels)[:8])
        raise InputError(f"{raw.name} has several columns of rates: {shown}. Name one with columns.rate.")
    if not labels:
        raise InputError(missing_column(raw.name, _COLUMNS["rate"], raw.headings))
    return {_COLUMNS["rate"]: next(iter(labels))}
