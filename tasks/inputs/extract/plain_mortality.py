"""Reads a mortality table that someone typed: rates by age, by sex, or by issue age and duration."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import Column, Matcher, names, squeezed, stated_unit
from adequa.tasks.inputs.extract.sheet import Sheet
from adequa.tasks.inputs.extract.soa_tables import Block, Publication
from adequa.tasks.inputs.extract.table import RawTable, find_table
from adequa.tasks.inputs.extract.typed import missing_column, type_table
from adequa.tasks.inputs.findings import combine, findings, stop_on_errors
from adequa.tasks.study.sources import TableSource

MORTALITY_COLUMNS = (
    Column(
        "age", "whole", "The age, or a select table's issue age.", names("x, issue age, age at entry, age x")
    ),
    Column(
        "attained_age", "whole", "The age that an `ultimate` rate is for.", names("att age, ultimate age")
    ),
    Column("duration", "whole", "In a list of select rates: the policy year.", names("policy year, dur, t")),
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
)
_PER_THOUSAND = re.compile(r"(?i)(per|[x*/])? ?\b1,?000(?!\d)[x*]?|per mille|‰|per thousand")
_DURATION = re.compile(r"(?:dur|duration|year|yr|policyyear|select|d)?([0-9]{1,3})")
_MATCHER = Matcher(MORTALITY_COLUMNS, {})


def _recognise(heading: str) -> str | None:
    return _MATCHER.recognise(_PER_THOUSAND.sub(" ", heading.replace("_", " ")))


def read_plain(sheets: list[Sheet], source: TableSource, sex: str | None) -> tuple[Publication, pd.DataFrame]:
    raw = find_table(sheets, _recognise, source.header_line)
    if raw.widths is not None:
        raw = replace(raw, widths=np.maximum(raw.widths, raw.header_width))
    places = _place(raw, source, sex)
    table = type_table(
        raw, list(places), source.model_copy(update={"columns": {}}), "mortality", None, places
    )
    frame = table.frame
    values = [column.name for column in places if column.kind == "number"]
    age = "age" if "age" in table.given else "attained_age"
    ageless = frame[age].isna() & frame[values].notna().any(axis=1)
    if ageless.any():
        stop_on_errors(table.findings)
        raise InputError(f"{raw.name}, line {frame['line'][ageless].iloc[0]}: the rate has no age. Add it.")
    stop_on_errors(table.findings)
    frame = frame[frame[age].notna()].sort_values(age, kind="stable")
    if values == ["survivors"]:
        living = frame["survivors"].where(frame["survivors"] > 0)
        frame["survivors"], note = (
            1 - frame["survivors"].shift(-1) / living,
            "Rates are worked out from survivors.",
        )
    else:
        words = " ".join([*(table.headings[name] for name in values), *table.titles])
        divisor, note = _scale(frame[values].to_numpy(), words, raw)
        frame[values] = (frame[values] / divisor).round(15)
    improvement = re.search(r"(?i)improv|scale", " ".join([*raw.headings, *table.titles]))
    blocks = _blocks(raw.name, frame, age, values)
    found = combine([table.findings, findings("mortality", "note", "unit", note, file=raw.name)])
    return Publication(raw.name, "Projection Scale" if improvement else "", blocks), found


def _place(raw: RawTable, source: TableSource, sex: str | None) -> dict[Column, int]:
    headings = [_PER_THOUSAND.sub(" ", heading.replace("_", " ")) for heading in raw.headings]
    rivals = Matcher(MORTALITY_COLUMNS, source.columns).place(raw.name, headings)
    found = {name: places[0] for name, places in rivals.items()}
    columns = {column.name: column for column in MORTALITY_COLUMNS}
    if not found.keys() & {"age", "attained_age"}:
        raise InputError(missing_column(raw.name, columns["age"], raw.headings))
    keys = {columns[name]: found[name] for name in ("age", "attained_age", "duration") if name in found}
    durations = {
        Column(f"duration {int(number[1])}", "number"): place
        for place, heading in enumerate(raw.headings)
        if (number := _DURATION.fullmatch(squeezed(re.sub(r"\.0+$", "", heading))))
    }
    if len({column.name for column in durations}) < len(durations):
        raise InputError(f"{raw.name} has two columns for one duration. Remove or rename one.")
    if durations:
        return keys | durations | {columns[name]: found[name] for name in ("ultimate",) if name in found}
    if {"male", "female"} <= found.keys():
        if sex is None:
            raise InputError(f"{raw.name} has rates for both sexes. Say which is wanted: M or F.")
        name = "male" if sex == "M" else "female"
        return keys | {columns[name]: found[name]}
    for name in ("rate", "male", "female", "ultimate", "survivors"):
        if len(rivals.get(name, [])) > 1:
            raise InputError(
                f"{raw.name} has several columns of rates. Keep one, or head them male and female."
            )
        if name in found:
            return keys | {columns[name]: found[name]}
    others = [place for place, heading in enumerate(raw.headings) if heading and place not in keys.values()]
    if len(others) != 1:
        raise InputError(missing_column(raw.name, columns["rate"], [raw.headings[place] for place in others]))
    return keys | {columns["rate"]: others[0]}


def _scale(rates: np.typing.NDArray[np.float64], words: str, raw: RawTable) -> tuple[float, str]:
    if _PER_THOUSAND.search(words.replace("_", " ")):
        return 1000, "Rates are read as per 1,000, as the heading says."
    signs = any("%" in cell for column in raw.columns for cell in column.text[:200].to_pylist())
    if stated_unit(words) == "percent" and not signs and np.nanmax(rates, initial=0) > 1:
        return 100, "Rates are read as percent, as the heading says."
    if (rates > 100).sum() > 1 and np.nanmax(rates) <= 1000:
        return 1000, "Rates are read as per 1,000, by their size."
    return 1, "Rates are read as probabilities."


def _blocks(file: str, frame: pd.DataFrame, age: str, values: list[str]) -> list[Block]:
    ages = frame[age]
    select = [name for name in values if name.startswith("duration ")]
    if not select and "duration" not in frame:
        return [_block(file, frame, {1: (ages, values[0])})]
    if not select:
        if frame["duration"].isna().any():
            raise InputError(f"{file} has rates with no duration. Give each its policy year.")
        issue_ages = ages if age == "age" else ages - frame["duration"] + frame["duration"].min()
        columns = {
            int(year): (issue_ages.where(frame["duration"] == year), values[0])
            for year in frame["duration"].unique()
        }
        return [_block(file, frame, columns, select=True)]
    blocks = [_block(file, frame, {int(name.split()[1]): (ages, name) for name in select}, select=True)]
    if "ultimate" in values:
        # The ultimate rate on a row follows on from its select rates, unless a column gives its age.
        attained = frame["attained_age"] if age == "age" and "attained_age" in frame else ages + len(select)
        falls = frame["ultimate"][ages > 35] < frame[select[-1]][ages > 35]
        if "attained_age" not in frame and len(falls) and falls.mean() > 0.5:
            raise InputError(
                f"{file}: the ultimate rates are below the last select rates on their rows, "
                "so they do not follow "
                "on from them. Add a column attained_age for the age of each ultimate rate."
            )
        blocks.append(_block(file, frame, {1: (attained, "ultimate")}))
    return blocks


def _block(
    file: str,
    frame: pd.DataFrame,
    columns: "Mapping[int, tuple[pd.Series[float], str]]",
    select: bool = False,
) -> Block:
    block = Block(axes=["Age", "Duration"] if select else ["Age"])
    for duration, (ages, name) in columns.items():
        known = ages.notna() & frame[name].notna()
        for line, age, rate in zip(frame["line"][known], ages[known], frame[name][known], strict=True):
            if block.rates.setdefault((int(age), duration), rate) != rate:
                raise InputError(
                    f"{file}, line {line}: age {age:g} has two different rates. Keep one table a file."
                )
    return block
