"""Reads a mortality table that someone typed: rates by age, by duration or by calendar year."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import squeezed, stated_unit
from adequa.tasks.inputs.extract.lives_served import LivesServed
from adequa.tasks.inputs.extract.mortality_headings import (
    MORTALITY_COLUMNS,
    OF_IMPROVEMENT,
    PER_THOUSAND,
    place_columns,
)
from adequa.tasks.inputs.extract.mortality_shape import (
    distance_from_deaths,
    rises_like_deaths,
    selection_runs_backwards,
)
from adequa.tasks.inputs.extract.soa_tables import SCALE, Publication, RateTable
from adequa.tasks.inputs.extract.table import RawTable
from adequa.tasks.inputs.extract.typed import TypedTable, type_table
from adequa.tasks.inputs.findings import combine, findings, stop_on_errors
from adequa.tasks.study.sources import TableSource

__all__ = ["MORTALITY_COLUMNS", "read_plain"]

# No published scale improves by more than this a year, as a decimal.
_FASTEST_IMPROVEMENT = 0.1
_WHICH_AGES = 'Head the ages Issue Age or Attained Age, or set columns.age or columns.attained_age to "{}".'


def read_plain(
    raw: RawTable, source: TableSource, wanted: LivesServed, as_scale: bool
) -> tuple[Publication, pd.DataFrame]:
    """`as_scale` says that the study names the file as an improvement scale."""
    if raw.widths is not None:
        raw = replace(raw, widths=np.maximum(raw.widths, raw.header_width))
    raw, places, served = place_columns(raw, source.columns, wanted, as_scale)
    table = type_table(
        raw, list(places), source.model_copy(update={"columns": {}}), "mortality", None, places
    )
    frame = table.frame
    values = [column.name for column in places if column.kind == "number"]
    age = "age" if "age" in table.given else "attained_age"
    stop_on_errors(table.findings)
    ageless = frame[age].isna() & frame[values].notna().any(axis=1)
    if ageless.any():
        raise InputError(f"{raw.name}, line {frame['line'][ageless].iloc[0]}: the rate has no age. Add it.")
    frame = frame[frame[age].notna()].sort_values(age, kind="stable")
    ages, rates = frame[age].to_numpy(float), frame[values].to_numpy(float)
    words = " ".join([*(table.headings[name] for name in values), *table.titles]).replace("_", " ")
    by_year = "calendar_year" in frame or values[0].startswith("year ")
    worded = as_scale or by_year or bool(OF_IMPROVEMENT.search(words))
    improvement = worded and not rises_like_deaths(ages, rates[:, -1])
    if values == ["survivors"]:
        living = frame["survivors"].where(frame["survivors"] > 0)
        frame["survivors"] = 1 - frame["survivors"].shift(-1) / living
        note = "Rates are worked out from survivors."
    elif values == ["survival"]:
        frame["survival"] = (1 - frame["survival"]).round(15)
        note = "Rates are worked out from the probabilities of living."
    else:
        signs = any("%" in cell for column in raw.columns for cell in column.text[:200].to_pylist())
        divisor = _unit_of_scale if improvement else _unit_of_deaths
        by = 1 if signs else divisor(raw.name, ages, rates, words)
        frame[values] = (frame[values] / by).round(15)
        unit = "percent" if signs or by == 100 else "probabilities" if by == 1 else f"per {by:,}"
        note = f"Rates are read as {unit}."
    doubts: list[str] = []
    if by_year:
        blocks = [_by_calendar_year(raw.name, frame, age, values)]
    else:
        doubts += _check_ages(table, frame, values, source)
        blocks = _blocks(raw.name, frame, age, values)
    doubted = findings("mortality", "warning", "age_taken_as_issue_age", doubts, file=raw.name)
    found = combine([table.findings, findings("mortality", "note", "unit", note, file=raw.name), doubted])
    return Publication(raw.name, SCALE if improvement else "", blocks, served, " ".join(table.titles)), found


def _unit_of_scale(file: str, ages: Floats, rates: Floats, words: str) -> int:
    """A workbook shows 0.01 as 1%, so a heading in percent may stand over decimals."""
    largest = np.nanmax(np.abs(rates), initial=0)
    if stated_unit(words) == "percent" and largest > _FASTEST_IMPROVEMENT:
        return 100
    if largest > 2 * _FASTEST_IMPROVEMENT:
        raise InputError(
            f"{file}: a yearly improvement of {largest:g} is too large for a decimal. If the rates are in "
            'percent, say so in the heading, as in "Improvement (%)".'
        )
    return 1


def _unit_of_deaths(file: str, ages: Floats, rates: Floats, words: str) -> int:
    """A stated unit holds unless the rates are probabilities as they stand, and far too small after it."""
    if re.search(r"(?i)per 100,?000(?!,?\d)", words):
        stated = 100_000
    else:
        stated = 1000 if PER_THOUSAND.search(words) else 100 if stated_unit(words) == "percent" else 1
    largest = np.nanmax(rates, initial=0)
    if stated == 1:
        return 1000 if (rates > 100).sum() > 1 and largest <= 1000 else 1
    if largest > 1 or distance_from_deaths(ages, rates[:, -1] / stated) < distance_from_deaths(
        ages, rates[:, -1]
    ):
        return stated
    if stated == 100:
        return 1
    raise InputError(
        f"{file} says that its rates are per {stated:,}, but they are the size of probabilities. "
        "Remove those words, or multiply the rates."
    )


def _check_ages(
    table: TypedTable, frame: pd.DataFrame, values: list[str], source: TableSource
) -> Iterator[str]:
    """Select columns may run along an issue age or an attained age, and a bare "Age" does not say which.

    A list of age, duration and rate is by issue age unless its rates say otherwise. It yields a warning.
    """
    if "age" not in table.given or "age" in source.columns or "attained_age" in table.given:
        return
    if is_list := "duration" in frame and len(values) == 1:
        frame = frame.pivot_table(values[0], "age", "duration").add_prefix("duration ").reset_index()
        values = list(frame.columns[1:])
    if len(values) < 2:
        return
    heading, ages = table.headings["age"], frame["age"].to_numpy(float)
    earlier, later = (frame[name].to_numpy(float) for name in values[-2:])
    if selection_runs_backwards(ages, earlier, later):
        raise InputError(
            f"{table.name}: if {heading!r} is the issue age, lives that were underwritten longer ago die "
            f"less often than others of their age. The rows seem to be by attained age. "
            f'Set columns.attained_age to "{heading}" if they are, or else columns.age.'
        )
    to_the_end = np.nanmin(later, initial=1) > 0.25
    if squeezed(heading) in ("age", "x", "agex") and "ultimate" not in values and not to_the_end:
        if is_list:
            yield f"{heading!r} is read as the age at issue. {_WHICH_AGES.format(heading)}"
            return
        raise InputError(
            f"{table.name} has select columns and no ultimate one, and nothing shows whether {heading!r} is "
            f"the age at issue or the age attained. {_WHICH_AGES.format(heading)} The last column then "
            "serves as ultimate."
        )


def _by_calendar_year(file: str, frame: pd.DataFrame, age: str, values: list[str]) -> RateTable:
    if "calendar_year" in frame:
        columns = _listed(file, frame, frame[age], "calendar_year", values[0])
    else:
        for name in (name for name in values if frame[name].isna().all()):
            raise InputError(f"{file} has no rates for the {name}. Fill its column in, or remove it.")
        columns = {int(name.split()[1]): (frame[age], name) for name in values}
    return replace(_block(file, frame, columns), axes=["Age", "Year"])


def _listed(
    file: str, frame: pd.DataFrame, ages: "pd.Series[float]", key: str, value: str
) -> "dict[int, tuple[pd.Series[float], str]]":
    if frame[key].isna().any():
        raise InputError(f"{file} has rates with no {key.replace('_', ' ')}. Give each its year.")
    return {int(year): (ages.where(frame[key] == year), value) for year in frame[key].unique()}


def _blocks(file: str, frame: pd.DataFrame, age: str, values: list[str]) -> list[RateTable]:
    ages = frame[age]
    select = {int(name.split()[1]): name for name in values if name.startswith("duration ")}
    if not select and "duration" not in frame:
        return [_block(file, frame, {1: (ages, values[0])})]
    if not select:
        issue_ages = ages if age == "age" else ages - frame["duration"] + frame["duration"].min()
        columns = _listed(file, frame, issue_ages.where(issue_ages >= 0), "duration", values[0])
        return [_block(file, frame, columns, select=True)]
    if age == "attained_age":
        issued = {year: ages - (year - min(1, *select)) for year in select}
        columns = {year: (issued[year].where(issued[year] >= 0), name) for year, name in select.items()}
        last = "ultimate" if "ultimate" in values else select[max(select)]
        return [_block(file, frame, columns, select=True), _block(file, frame, {1: (ages, last)})]
    blocks = [_block(file, frame, {year: (ages, name) for year, name in select.items()}, select=True)]
    if "ultimate" in values:
        # The ultimate rate on a row follows on from its select rates, unless a column gives its age.
        attained = frame["attained_age"] if "attained_age" in frame else ages + len(select)
        falls = frame["ultimate"][ages > 35] < frame[select[max(select)]][ages > 35]
        if "attained_age" not in frame and len(falls) and falls.mean() > 0.5:
            raise InputError(
                f"{file}: the ultimate rates are below the last select rates on their rows, so they do not "
                "follow on from them. Add a column attained_age for the age of each ultimate rate."
            )
        blocks.append(_block(file, frame, {1: (attained, "ultimate")}))
    return blocks


def _block(
    file: str,
    frame: pd.DataFrame,
    columns: "Mapping[int, tuple[pd.Series[float], str]]",
    select: bool = False,
) -> RateTable:
    block = RateTable(axes=["Age", "Duration"] if select else ["Age"])
    for duration, (ages, name) in columns.items():
        known = ages.notna() & frame[name].notna()
        for line, age, rate in zip(frame["line"][known], ages[known], frame[name][known], strict=True):
            if block.rates.setdefault((int(age), duration), rate) != rate:
                raise InputError(
                    f"{file}, line {line}: age {age:g} has two different rates. Keep one table a file."
                )
    return block
