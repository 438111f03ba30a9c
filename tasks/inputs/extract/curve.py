"""Reads the Treasury par curve of one date: Treasury, FRED and H.15 downloads, and lists by tenor."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adequa.engine.arrays import Floats
from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import Column, Matcher, names, nearest, squeezed, stated_unit
from adequa.tasks.inputs.extract.curve_review import review_curve, short_message, stale_message
from adequa.tasks.inputs.extract.grid import Source, as_source
from adequa.tasks.inputs.extract.numbers import NumberColumn, unit_by_size
from adequa.tasks.inputs.extract.sheet import ColumnTexts, Origin
from adequa.tasks.inputs.extract.table import RawTable, read_table
from adequa.tasks.inputs.extract.tenors import is_series_code, tenor_years
from adequa.tasks.inputs.extract.typed import TypedTable, type_table
from adequa.tasks.inputs.findings import combine, findings, stop_on_errors
from adequa.tasks.study.sources import CurveSection, TableSource, Unit

__all__ = ["CURVE_COLUMNS", "CurveExtract", "read_curve", "tenor_years"]

_DATE = Column(
    "date",
    "date",
    "The day of the quotes.",
    names("""observation date, time period, as of date, as of, valuation date, curve date, quote date,
    NEW_DATE, effective date, business date, day"""),
    years_ahead=5,
)
CURVE_COLUMNS = (
    _DATE,
    Column(
        "tenor",
        "text",
        "In a list by tenor: years, or a label such as `3 Mo`.",
        names("""term, maturity, tenor years, term years, maturity years, years, years to maturity,
        tenor months, term months, maturity months, months"""),
    ),
    Column(
        "rate",
        "rate",
        "In a list by tenor: the par yield.",
        names("par yield, yield, par rate, treasury rate, treasury yield, CMT, CMT rate, interest rate"),
    ),
)
# No Treasury yield has been below this in percent at five years or more, nor above it as a decimal.
_HIGHEST_DECIMAL = 0.185


@dataclass(frozen=True, eq=False)
class CurveExtract:
    """`date` is that of the quotes. For a curve with none it is the valuation date, if there is one."""

    date: date | None
    curve: ParCurve
    findings: pd.DataFrame
    origins: list[Origin]


def read_curve(source: Source, as_of: date | None = None) -> CurveExtract:
    """The curve on the valuation date or the last business day before it. With no date, the latest."""
    section = source if isinstance(source, CurveSection) else CurveSection(**as_source(source).model_dump())
    if section.rates is not None:
        tenors, yields = np.array(sorted((float(tenor), rate) for tenor, rate in section.rates.items())).T
        # A flat curve is meant to be held flat.
        short = [short_message(tenors[-1])] if tenors[-1] < 20 and np.ptp(yields) > 0 else []
        found = findings("curve", "warning", "short_curve", short, "Add 20 and 30 years.", file="curve.rates")
        return CurveExtract(as_of, ParCurve(tenors.copy(), yields.copy()), found, [])
    mapped = {
        squeezed(heading): years for key, heading in section.columns.items() if (years := tenor_years(key))
    }
    named = {key: heading for key, heading in section.columns.items() if not tenor_years(key)}
    section, matcher = section.model_copy(update={"columns": named}), Matcher(CURVE_COLUMNS, named)
    raw = read_table(
        section,
        lambda text: matcher.recognise(text) or mapped.get(squeezed(text)) or _labelled_tenor(text),
        as_of,
    )
    listed = {"tenor", "rate"} <= {matcher.recognise(heading) for heading in raw.headings}
    table, quotes = _read_list(raw, section, as_of) if listed else _read_columns(raw, section, as_of, mapped)
    quotes = quotes[quotes["rate"].notna() | quotes["bad"]]
    day = _choose_day(table, quotes, as_of, section.max_age_days)
    chosen = quotes if day is None else quotes[quotes["date"] == np.datetime64(day)]
    found = _findings_that_matter(table, chosen)
    stop_on_errors(found)
    curve = _one_rate_a_tenor(table.name, chosen)
    notes = review_curve(table.name, curve, chosen, quotes, day, as_of)
    return CurveExtract(day or as_of, curve, combine([found, *notes]), [table.origin])


def _labelled_tenor(heading: str) -> float | None:
    return tenor_years(heading) if re.search("[a-df-zA-DF-Z]", heading) else None


def _read_list(raw: RawTable, section: CurveSection, as_of: date | None) -> tuple[TypedTable, pd.DataFrame]:
    """One row for each tenor."""
    places = Matcher(CURVE_COLUMNS, section.columns).place(raw.name, raw.headings)
    unit = _unit(raw, places["rate"][:1], section, [])
    table = type_table(raw, CURVE_COLUMNS, _with_unit(section, unit), "curve", as_of)
    frame = table.frame
    bare_unit = " months" if re.search(r"(?i)month|\bmo", table.headings["tenor"]) else ""
    labels = frame["tenor"].fillna("")
    tenors = labels.map(lambda text: tenor_years(text + bare_unit) or tenor_years(text)).astype(float)
    message, fix = "This is not a tenor.", "Write years, or a label such as 3 Mo or 10 Yr."
    unknown = table.report(
        "error", "unreadable_tenor", message, fix, column="tenor", rows=tenors.isna(), value=labels
    )
    table = replace(table, findings=combine([table.findings, unknown, _unit_note(raw, unit, section)]))
    quotes = frame[["line", "date", "rate"]].assign(tenor=tenors, heading=table.headings["rate"])
    return table, quotes.assign(bad=quotes["line"].isin(_error_lines(table)))


def _tenor_places(raw: RawTable, mapped: dict[str, float]) -> dict[int, float]:
    """The tenor of each column of yields. `mapped` is the study's own, by heading, and comes first."""
    keys = [squeezed(heading) for heading in raw.headings]
    for key in sorted(mapped.keys() - {*keys, ""}):
        raise InputError(
            f"{raw.name} has no heading {key!r}, which the study maps. {nearest([key], raw.headings)}"
        )
    if not mapped and any(re.fullmatch("120|240|360", key) for key in raw.headings):
        raise InputError(f"{raw.name} seems to count its tenors in months. Head them 3 Mo, 120 Mo and so on.")
    found = {place: years for place, name in enumerate(raw.headings) if (years := tenor_years(name))}
    own = {place: mapped[key] for place, key in enumerate(keys) if key and key in mapped}
    return {place: years for place, years in found.items() if years not in mapped.values()} | own


def _read_columns(
    raw: RawTable, section: CurveSection, as_of: date | None, mapped: dict[str, float]
) -> tuple[TypedTable, pd.DataFrame]:
    """One row for each day, and one column for each tenor."""
    tenors = _tenor_places(raw, mapped)
    dated = Matcher([_DATE], section.columns).place(raw.name, raw.headings).get("date", [])
    if not tenors or not (dated or mapped or any(_labelled_tenor(raw.headings[place]) for place in tenors)):
        shown = ", ".join(repr(heading[:30]) for heading in raw.headings[:6])
        raise InputError(
            f"{raw.name} has no Treasury par yields: its headings begin {shown}. It needs columns such as "
            "Date, 3 Mo and 10 Yr, series such as DGS10 or RIFLGFCY10_N.B, or the two columns tenor and rate."
        )
    if (
        not dated
        and 0 not in tenors
        and any(re.match(r"\d+\W\d", cell) for cell in raw.columns[0].text[:9].to_pylist())
    ):
        dated = [0]
    raw = _without_series_notes(raw, dated)
    unit = _unit(raw, list(tenors), section, [raw.headings[place] for place in tenors])
    places = {Column(f"yield {place}", "rate"): place for place in tenors}
    places |= {_DATE: dated[0]} if dated else {}
    table = type_table(
        raw, [*dict.fromkeys([_DATE, *places])], _with_unit(section, unit), "curve", as_of, places
    )
    message = "This is no nominal Treasury par yield, and is not read."
    unread = findings("curve", "note", "unread_column", message, file=raw.name, column=table.others)
    table = replace(table, findings=combine([table.findings, unread, _unit_note(raw, unit, section)]))
    days = table.frame[["line", "date"]].assign(bad=table.frame["line"].isin(_error_lines(table)))
    parts = [
        days.assign(rate=table.frame[f"yield {place}"], tenor=years, heading=raw.headings[place])
        for place, years in tenors.items()
    ]
    return table, pd.concat(parts, ignore_index=True)


def _without_series_notes(raw: RawTable, dated: list[int]) -> RawTable:
    """H.15 describes its series in five lines, which may lie under the one taken for the headings."""
    if not dated:
        return raw
    labels = raw.columns[dated[0]]
    notes = pc.match_substring_regex(
        labels.text, r"(?i)^(unit|multiplier|currency|unique identifier|time period)"
    )
    # A monthly series is dated 2025-12.
    days = ColumnTexts(pc.replace_substring_regex(labels.text, r"^(\d{4}-\d\d)$", r"\1-01"), labels.stored)
    columns = [days if place == dated[0] else column for place, column in enumerate(raw.columns)]
    return replace(raw, columns=columns).select(~notes.to_numpy(zero_copy_only=False))


def _error_lines(table: TypedTable) -> "pd.Series[int]":
    return table.findings["line"][table.findings["severity"] == "error"].dropna().astype("int64")


def _with_unit(section: CurveSection, unit: Unit) -> TableSource:
    others = {key: value for key, value in section.units.items() if key != "rate"}
    return section.model_copy(update={"units": others | {"rates": unit}})


def _unit(raw: RawTable, places: list[int], section: CurveSection, labels: list[str]) -> Unit:
    """One unit for all the yields of a file, so that a year of rates near zero is not taken for decimals."""
    if given := section.units.get("rate") or section.units.get("rates"):
        return given
    text = pa.chunked_array(
        [chunk for place in places for chunk in raw.columns[place].text.chunks], pa.string()
    )
    numbers = NumberColumn(ColumnTexts(pc.replace_substring(text, ",", ".")), "rate").read(".")
    values: Floats = numbers.values[~numbers.signed & ~np.isnan(numbers.values)]
    if unit_by_size("rate", values) == "basis_points":
        return "basis_points"
    stated = {stated_unit(raw.headings[place]) for place in places}
    high = np.abs(values) > _HIGHEST_DECIMAL
    hundredths = bool(np.all(np.abs(values * 100 - np.round(values * 100)) < 1e-9))
    if "basis_points" in stated:
        return "basis_points"
    if (high.any() and (hundredths or high.mean() > 0.1)) or any(map(is_series_code, labels)):
        return "percent"
    if "percent" in stated and hundredths:
        return "percent"
    if values.any() and hundredths and labels and all((tenor_years(label) or 0) < 5 for label in labels):
        raise InputError(
            f"{raw.name}: nothing shows whether a yield of {values.max():g} is in percent or a decimal. "
            'Set units.rates to "percent" or "decimal".'
        )
    return "decimal"


def _unit_note(raw: RawTable, unit: Unit, section: CurveSection) -> pd.DataFrame:
    signs = any("%" in cell for column in raw.columns for cell in column.text[:20].to_pylist())
    message = f"Yields are read as {'percent' if signs else unit.replace('_', ' ')}."
    return combine() if section.units else findings("curve", "note", "unit", message, file=raw.name)


def _choose_day(table: TypedTable, quotes: pd.DataFrame, as_of: date | None, max_age: int) -> date | None:
    if quotes.empty:
        raise InputError(f"{table.name} has headings but no yields. Check the download.")
    if "date" not in table.given:
        return None
    if (undated := quotes["date"].isna()).any():
        stop_on_errors(table.findings[table.findings["line"].isin(quotes["line"][undated])])
        raise InputError(
            f"{table.name}, line {quotes['line'][undated].iloc[0]}: the yields have no date. Add it."
        )
    days = np.unique(quotes["date"].to_numpy().astype("datetime64[D]"))
    if as_of is None:
        latest: date = days[-1].item()
        return latest
    earlier = days[days <= np.datetime64(as_of)]
    if not len(earlier) or (as_of - earlier[-1].item()).days > max_age:
        raise InputError(stale_message(table.name, days, as_of, max_age))
    day: date = earlier[-1].item()
    return day


def _findings_that_matter(table: TypedTable, chosen: pd.DataFrame) -> pd.DataFrame:
    """A bad cell on another day does not touch the curve."""
    found = table.findings
    elsewhere = found["line"].notna() & ~found["line"].isin(chosen["line"]) & (found["rule"] != "skipped_row")
    return found[~elsewhere.astype(bool)]


def _one_rate_a_tenor(name: str, chosen: pd.DataFrame) -> ParCurve:
    quotes = chosen.drop_duplicates(["tenor", "rate"]).sort_values(["tenor", "line"])
    clashes = quotes[quotes.duplicated("tenor", keep=False)]
    if len(clashes):
        first, second = clashes.iloc[0], clashes.iloc[1]
        raise InputError(
            f"{name} has two yields for {first['tenor']:g} years: "
            f"{first['heading']!r} on line {first['line']} "
            f"and {second['heading']!r} on line {second['line']}. Remove one, or give each row its date."
        )
    absurd = quotes[~quotes["rate"].between(-0.05, 0.3)]
    if len(absurd):
        quote = absurd.iloc[0]
        raise InputError(
            f"{name}, line {quote['line']}, column {quote['heading']}: "
            f"a yield of {quote['rate']:.2%} is outside "
            "-5% to 30%. Correct it, or set units.rates."
        )
    return ParCurve(quotes["tenor"].to_numpy(float, copy=True), quotes["rate"].to_numpy(float, copy=True))
