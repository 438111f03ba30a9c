"""Reads a vendor's cash flows into one row for each line of a long file, or each cell of a wide one."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract import cusips
from adequa.tasks.inputs.extract.columns import Column, Matcher, names, squeezed
from adequa.tasks.inputs.extract.sheet import ColumnTexts, matches
from adequa.tasks.inputs.extract.table import RawTable, read_table
from adequa.tasks.inputs.extract.typed import TypedTable, missing_column, type_table
from adequa.tasks.inputs.extract.values import ValueReader
from adequa.tasks.inputs.findings import combine, findings
from adequa.tasks.study.sources import TableSource

LABEL = "cash flows"
LAST_MONTH = 1200

_AMOUNTS = (
    Column(
        "interest",
        "money",
        aliases=names("interest payment, interest paid, interest cash flow, net interest, total interest"),
    ),
    Column(
        "principal",
        "money",
        aliases=names("total principal, principal payment, principal paid, principal cash flow, paydown"),
    ),
    Column("scheduled_principal", "money", aliases=names("sched principal, amortisation")),
    Column(
        "prepayment",
        "money",
        aliases=names("prepayments, prepaid principal, unscheduled principal, unsched principal, prepay"),
    ),
    Column(
        "loss",
        "money",
        aliases=names("losses, principal loss, writedown, principal writedown, realized loss, credit loss"),
    ),
    Column(
        "balance",
        "money",
        aliases=names("""ending balance, end balance, closing balance, remaining balance, principal balance,
        ending principal balance, outstanding balance, current face"""),
    ),
    Column(
        "opening_balance",
        "money",
        aliases=names("beginning balance, begin balance, beg balance, start balance"),
    ),
    Column("price", "price", aliases=names("market price, clean price, projected price")),
)
AMOUNTS = [column.name for column in _AMOUNTS]
_DATE = Column(
    "date",
    "date",
    aliases=names(
        "payment date, pay date, cash flow date, CF date, distribution date, period date, period end"
    ),
    years_ahead=85,
)
_KEYS = (
    Column(
        "identifier",
        "text",
        aliases=names(
            "CUSIP, CUSIP9, CUSIP number, security ID, asset ID, ISIN, PPN, loan ID, loan number, ID"
        ),
        required=True,
    ),
    Column(
        "scenario", "text", aliases=names("scenario name, scenario ID, scenario number, scen, path, case")
    ),
    _DATE,
    Column("month", "whole", aliases=names("period, projection month, month number, period number, per")),
    Column(
        "item",
        "code",
        aliases=names("cash flow type, flow type, type, measure, field, component"),
        codes={column.name: column.aliases for column in _AMOUNTS},
    ),
)
_MONTH_HEADING = re.compile(r"(?i)(?:m|mo|month|p|period|t)?[ _]?([0-9]{1,4})(?:\.0+)?")
_ONE_AMOUNT = ("amount", "value", "cashflow")
_NO_SCENARIO = ("description", "name", "securityname", "securitydescription", "total", "")


@dataclass(frozen=True, eq=False)
class VendorRows:
    """`frame` has line, identifier, scenario, date, month and the amounts. A blank scenario is ""."""

    name: str
    frame: pd.DataFrame
    findings: pd.DataFrame
    layout: str
    headings: dict[str, str]
    unread: list[str]


def scenario_key(name: str) -> str:
    """One spelling for "NY 1" and "ny1", for "007" and "7", and for any letter case."""
    if found := re.fullmatch(r"(?i)(ny[ _-]*)?0*([0-9]+)(?:\.0+)?", name.strip()):
        return f"{'ny' if found[1] else ''}{found[2]}"
    return name.strip().casefold()


def identifier_key(text: str) -> str:
    """One spelling for a CUSIP with hyphens, and for one whose leading zeros a spreadsheet dropped."""
    bare = cusips.bare(text)
    return cusips.restored(bare) or bare


def read_vendor_rows(source: TableSource, as_of: date | None) -> VendorRows:
    matcher = Matcher([*_KEYS, *_AMOUNTS], source.columns)
    table = read_table(source, matcher.recognise, as_of)
    source = _with_dated_periods(table, matcher, source)
    placed = Matcher([*_KEYS, *_AMOUNTS], source.columns).place(table.name, table.headings)
    is_long = "item" not in placed or bool(placed.keys() & set(AMOUNTS))
    rows = _long(table, source, as_of) if is_long else _wide(table, placed, source, as_of)
    frame = rows.frame
    for name, key in (("identifier", identifier_key), ("scenario", scenario_key)):
        written = frame[name].fillna("")
        frame = frame.assign(**{name: written.map({text: key(text) for text in written.unique()})})
    return replace(rows, frame=frame[["line", "identifier", "scenario", "date", "month", *AMOUNTS]])


def _with_dated_periods(table: RawTable, matcher: Matcher, source: TableSource) -> TableSource:
    """A column headed Month or Period may hold dates."""
    placed = matcher.place(table.name, table.headings)
    if "date" in placed or "month" not in placed or "month" in source.columns:
        return source
    place = placed["month"][0]
    if not matches(table.columns[place].text, r"\w[-/ ]\w|\d\.\d+\.\d|^\d{5}").any():
        return source
    return source.model_copy(update={"columns": source.columns | {"date": table.headings[place]}})


def _long(table: RawTable, source: TableSource, as_of: date | None) -> VendorRows:
    typed = type_table(table, [*_KEYS[:-1], *_AMOUNTS], source, LABEL, as_of)
    needed = ((_DATE, {"date", "month"}), (_AMOUNTS[0], {"interest"}), (_AMOUNTS[1], set(AMOUNTS[1:3])))
    for column, givers in needed:
        if not givers & typed.given:
            wide = "If periods or scenarios run across the page, name each row's amounts in a column item."
            raise InputError(f"{missing_column(table.name, column, typed.others)} {wide}")
    return VendorRows(table.name, typed.frame, typed.findings, "long", typed.headings, typed.others)


def _wide(
    table: RawTable, placed: dict[str, list[int]], source: TableSource, as_of: date | None
) -> VendorRows:
    """Each row is one item. Across the page are the periods or, if a column has those, the scenarios."""
    if "identifier" not in placed:
        raise InputError(missing_column(table.name, _KEYS[0], table.headings))
    keys = {column: placed[column.name][0] for column in _KEYS if column.name in placed}
    free = {place: heading for place, heading in enumerate(table.headings) if place not in keys.values()}
    key, across, found = _across(table, free, set(placed), source, as_of)
    if not across:
        raise InputError(
            f"{table.name} has a column of items, but no amounts. Head their columns by date, by month "
            "from 1, by scenario, or as amount."
        )

    def read(rows: RawTable, kind: str) -> TypedTable:
        cells = {replace(_AMOUNTS[-(kind == "price")], name=f"at {place}"): place for place in across}
        units = {name: unit for name, unit in source.units.items() if name != "price"}
        if kind == "price" and "price" in source.units:
            units |= {column.name: source.units["price"] for column in cells}
        chosen = source.model_copy(update={"units": units})
        return type_table(rows, [*_KEYS, *cells], chosen, LABEL, as_of, keys | cells)

    is_price = np.asarray(ValueReader(table, keys, source, LABEL, as_of).read(_KEYS[-1]) == "price")
    chosen = {"money": ~is_price, "price": is_price}
    parts = [read(table.select(rows), kind) for kind, rows in chosen.items() if rows.any()]
    typed = pd.concat([part.frame for part in parts]) if parts else read(table, "money").frame
    named = ["line", *(column.name for column in _KEYS)]
    cells = typed.melt(named, [f"at {place}" for place in across], "place", "amount").dropna(subset="amount")
    if key:
        cells[key] = cells["place"].map({f"at {place}": value for place, value in across.items()})
    no_item = cells["line"][cells["item"].isna()].unique()
    message, fix = "The row does not say what its amounts are.", f"Write one of: {', '.join(AMOUNTS)}."
    every = [found, *(part.findings for part in parts)]
    every += [findings(LABEL, "error", "no_item", message, fix, file=table.name, line=no_item)]
    frame = cells.assign(**{name: cells["amount"].where(cells["item"] == name) for name in AMOUNTS})
    headings = {column.name: table.headings[place] for column, place in keys.items()}
    unread = [heading for place, heading in free.items() if place not in across]
    return VendorRows(table.name, frame, combine(every).drop_duplicates(), "wide", headings, unread)


def _across(
    table: RawTable, free: dict[int, str], placed: set[str], source: TableSource, as_of: date | None
) -> tuple[str | None, dict[int, object], pd.DataFrame]:
    """The key that the headings give, its value by the place of each column, and what reading them found."""
    if placed & {"date", "month"}:
        if single := [place for place, heading in free.items() if squeezed(heading) in _ONE_AMOUNT]:
            return None, {single[0]: None}, combine()
        codes = {squeezed(code): str(name) for code, name in source.codes.get("scenario", {}).items()}
        named = {place: text for place, text in free.items() if squeezed(text) not in _NO_SCENARIO}
        return (
            "scenario",
            {place: codes.get(squeezed(text), text) for place, text in named.items()},
            combine(),
        )
    periods = {place: heading for place, heading in free.items() if re.search("[0-9]", heading)}
    numbers = {
        place: int(one[1]) for place, text in periods.items() if (one := _MONTH_HEADING.fullmatch(text))
    }
    if len(numbers) == len(periods):
        return "month", dict(numbers), combine()
    texts = ColumnTexts(pa.chunked_array([list(periods.values())]))
    lines = np.full(len(periods), table.header_line)
    as_column = replace(table, headings=["headings"], columns=[texts], lines=lines, widths=None)
    reader = ValueReader(as_column, {_DATE: 0}, source, LABEL, as_of)
    return "date", dict(zip(periods, reader.read(_DATE), strict=True)), combine(reader.found)
