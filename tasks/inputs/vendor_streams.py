"""Lays a vendor's rows out by month, and checks that each holding's balance rolls forward.

A stream is the flows of one identifier in one scenario.
"""

import functools
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.assets.bond_math import years_until
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.overview import overview
from adequa.tasks.inputs.extract.vendor_flows import (
    AMOUNTS,
    LABEL,
    LAST_MONTH,
    VendorRows,
    identifier_key,
    read_vendor_rows,
)
from adequa.tasks.inputs.findings import Severity, combine, findings, stop_on_errors
from adequa.tasks.study.sources import TableSource
from adequa.tasks.study.vendor import VendorCashFlows

ROUNDING = 0.001
"""The share of an opening balance by which rounded amounts may fail to add up."""
_FLOWS = ("interest", "principal", "prepayment", "loss")


@dataclass(frozen=True, eq=False)
class Streams:
    """Arrays are by [month, stream], from the valuation date. `price` is NaN where the file has none.

    `index` has each stream's identifier, scenario, first line, last month, and whether it gives balances.
    `principal` is without prepayments, where the file tells them apart.
    """

    rows: VendorRows
    index: pd.DataFrame
    interest: Floats
    principal: Floats
    prepayment: Floats
    loss: Floats
    balance: Floats
    price: Floats
    findings: pd.DataFrame


def holding_keys(holdings: pd.DataFrame) -> "pd.Series[str]":
    """The holdings' identifiers as the streams spell them."""
    return holdings["identifier"].map(identifier_key, na_action="ignore").astype("str")


def vendor_streams(source: VendorCashFlows, valuation_date: date) -> Streams:
    """A run builds several models, so the file is read again only if it has changed."""
    assert source.file is not None
    if not source.file.is_file():
        raise InputError(f"There is no file {source.file}, which assets.cash_flows names.")
    status = source.file.stat()
    reading = source.model_dump_json(include=set(TableSource.model_fields), exclude_unset=True)
    return _streams_once(reading, source.counted_from or valuation_date, status.st_mtime_ns, status.st_size)


@functools.lru_cache(maxsize=2)
def _streams_once(reading: str, valuation_date: date, *_version: int) -> Streams:
    return _streams(
        read_vendor_rows(TableSource.model_validate_json(reading), valuation_date), valuation_date
    )


def _streams(rows: VendorRows, valuation_date: date) -> Streams:
    stop_on_errors(rows.findings)
    frame = rows.frame[rows.frame[AMOUNTS].notna().any(axis=1)]
    if frame.empty:
        raise InputError(f"{rows.name} has no cash flows. Give a row for each holding and month.")
    by_date = np.ceil(12 * years_until(valuation_date, frame["date"].to_numpy()) - 1e-9)
    later = np.asarray(frame["date"] > pd.Timestamp(valuation_date))
    month = np.where(np.isnan(by_date), frame["month"], np.where(later, np.maximum(by_date, 1), by_date))
    frame = frame.assign(period=frame["date"].astype("str").fillna(frame["month"].astype("str")), month=month)
    found = combine([rows.findings, _check_rows(rows.name, frame)])
    stop_on_errors(found)

    frame = frame[frame["month"] >= 0].sort_values(["identifier", "scenario", "month", "date"], kind="stable")
    if not (frame["month"] > 0).any():
        raise InputError(f"{rows.name} has no cash flow after the valuation date, {valuation_date}.")
    groups = frame.groupby(["identifier", "scenario"])
    index = groups.agg(line=("line", "min"), months=("month", "max")).astype(np.int64).reset_index()
    cell = frame["month"].to_numpy(dtype=np.int64), np.asarray(groups.ngroup(), dtype=np.int64)
    shape = index["months"].max() + 1, len(index)
    amounts = {name: _by_month(frame[name], cell, shape, name) for name in AMOUNTS}
    flows = {name: np.nan_to_num(amounts[name]) for name in (*_FLOWS, "scheduled_principal")}
    # A column of principal is the total, if the file also gives its parts.
    is_total = ~np.isnan(amounts["principal"]) & ~np.isnan(amounts["scheduled_principal"])
    is_total |= ~np.isnan(amounts["principal"]) & ("total" in rows.headings.get("principal", "").casefold())
    parts = np.where(np.isnan(amounts["principal"]), flows.pop("scheduled_principal"), flows["principal"])
    flows["principal"] = parts - flows["prepayment"] * is_total
    for values in flows.values():
        values[0] = 0.0
    balance, has_balance, faults = _balances(rows.name, index, flows, amounts)
    stop_on_errors(found := combine([found, faults]))
    index = index.assign(has_balance=has_balance)
    return Streams(rows, index, **flows, balance=balance, price=amounts["price"], findings=found)


def _by_month(
    values: "pd.Series[float]", cell: tuple[Ints, Ints], shape: tuple[int, int], name: str
) -> Floats:
    """Flows in one month add up. Of its balances and prices the last stands, or the first of opening ones."""
    result, given = np.full(shape, np.nan), np.asarray(values.notna())
    if given.any():
        how = {"opening_balance": "first", "balance": "last", "price": "last"}.get(name, "sum")
        place = np.ravel_multi_index((cell[0][given], cell[1][given]), shape)
        merged = values[given].groupby(place).agg(how)
        result.flat[merged.index.to_numpy()] = merged.to_numpy()
    return result


def _check_rows(file: str, frame: pd.DataFrame) -> pd.DataFrame:
    def flag(severity: Severity, rule: str, chosen: Any, message: str, fix: str) -> pd.DataFrame:
        faulty = frame[chosen].drop_duplicates("line")
        return findings(
            LABEL, severity, rule, message, fix, file=file, line=faulty["line"], value=faulty["identifier"]
        )

    given = frame[AMOUNTS].notna()
    cells = given.groupby([frame["identifier"], frame["scenario"], frame["period"]]).cumsum()
    paid = frame[[*_FLOWS, "scheduled_principal"]].fillna(0) != 0
    faults = {
        "no_identifier": (frame["identifier"] == "", "The row names no holding.", "Give its CUSIP."),
        "no_period": (frame["month"].isna(), "The row has no date or month.", "Give one."),
        "far_period": (
            frame["month"] > LAST_MONTH,
            "The row is over 100 years ahead.",
            "Count months from 1 after the valuation date, or give dates.",
        ),
        "repeated_row": (
            ((cells > 1) & given).any(axis=1),
            "An earlier row has the same holding, scenario and period.",
            "Add the lots of one security together, or name each row's scenario.",
        ),
        "negative_amount": (
            (frame[["balance", "opening_balance", "price"]] < 0).any(axis=1),
            "A balance or a price is below 0.",
            "Give them as positive amounts.",
        ),
    }
    found = [flag("error", rule, *fault) for rule, fault in faults.items()]
    pays_interest = given["interest"].groupby([frame["identifier"], frame["scenario"], frame["period"]])
    blank = ~pays_interest.transform("any") & (frame["month"] > 0) & paid.any(axis=1)
    message = "A period with principal or losses has no interest, which is taken as 0."
    found.append(flag("warning", "no_interest", blank, message, "Fill it in, or write 0."))
    message = "The row's flows are on or before the valuation date, so they are left out."
    fix = "Check that the file is for this valuation date."
    return combine(
        [*found, flag("warning", "past_flows", (frame["month"] <= 0) & paid.any(axis=1), message, fix)]
    )


def _balances(
    file: str, index: pd.DataFrame, flows: dict[str, Floats], amounts: dict[str, Floats]
) -> tuple[Floats, Flags, pd.DataFrame]:
    """Each month's closing balance. With none given, the opening one is all that is repaid or lost.

    A balance may rise, as that of an accrual class does. It may fall with no principal only if it never pays
    any, as that of an interest-only class does.
    """
    retired = flows["principal"] + flows["prepayment"] + flows["loss"]
    so_far = np.cumsum(retired, axis=0)
    closing = np.where(np.isnan(amounts["balance"]), amounts["opening_balance"] - retired, amounts["balance"])
    implied = pd.DataFrame(closing + so_far).ffill().bfill().to_numpy()
    has_balance = ~np.isnan(implied[0])
    implied = np.where(has_balance, implied, so_far[-1])
    balance, opening = implied - so_far, implied[0]
    balance[np.abs(balance) <= 1e-9 * opening] = 0.0
    allowed = ROUNDING * opening
    pays = (flows["principal"] + flows["prepayment"]).any(axis=0)
    unexplained = (np.maximum.accumulate(implied) - implied).max(axis=0)
    of_holding = pd.Series(opening).groupby(index["identifier"].to_numpy())
    faults = {
        "negative_flows": (
            np.any([values.sum(axis=0) < -np.abs(allowed) for values in flows.values()], axis=0),
            "The holding's interest, principal or losses add up to less than 0.",
            "Give them as positive amounts.",
        ),
        "no_balance": (opening <= 0, "The holding has no balance to start from.", "Give its balance."),
        "balance_not_rolled": (
            (opening > 0) & (((unexplained > allowed) & pays) | (balance.min(axis=0) < -allowed)),
            "The holding's balance does not fall by its principal and losses.",
            "Give each period's closing balance, all of its principal, and any loss.",
        ),
        "openings_differ": (
            np.asarray(of_holding.transform("max")) - opening > 2 * np.abs(allowed),
            "The holding starts from a higher balance in another scenario.",
            "Give every scenario from the same balance, and give balances if its flows stop early.",
        ),
    }
    risen = (
        (implied.max(axis=0) - opening > allowed) & (opening > 0),
        "The holding's balance rises.",
        "Check that it accrues.",
    )

    def flag(severity: Severity, rule: str, chosen: Flags, message: str, fix: str) -> pd.DataFrame:
        names = (index["identifier"] + " " + index["scenario"]).str.strip()[chosen]
        return findings(
            LABEL, severity, rule, message, fix, file=file, line=index["line"][chosen], value=names
        )

    found = [flag("error", rule, *fault) for rule, fault in faults.items()]
    return np.maximum(balance, 0.0), has_balance, combine([*found, flag("warning", "balance_rises", *risen)])


def inspect_cash_flows(source: TableSource, as_of: date | None) -> dict[str, Any]:
    """With no valuation date, it is taken as the month's end before the first payment."""
    rows = read_vendor_rows(source, as_of)
    paid = rows.frame["date"][(rows.frame[list(_FLOWS)].fillna(0) != 0).any(axis=1)].dropna()
    if as_of is None and len(paid):
        as_of = (paid.min().replace(day=1) - pd.Timedelta(days=1)).date()
    streams = _streams(rows, as_of or date.today())
    totals = streams.index.assign(
        opening_balance=streams.balance[0],
        interest=streams.interest.sum(axis=0),
        principal=(streams.principal + streams.prepayment).sum(axis=0),
        loss=streams.loss.sum(axis=0),
        balance_left=streams.balance[-1],
    )
    summed = dict.fromkeys(("opening_balance", "interest", "principal", "loss", "balance_left"), "sum")
    by_scenario = totals.groupby("scenario").agg({"identifier": "size", "months": "max"} | summed).round(2)
    return {
        "layout": rows.layout,
        "holdings": totals["identifier"].nunique(),
        "valuation_date": as_of,
        "by_scenario": by_scenario.rename(columns={"identifier": "holdings"}).reset_index(),
        **overview(rows.frame),
        "columns": [{"column": name, "heading": heading} for name, heading in rows.headings.items()],
        "unread_columns": rows.unread,
        "findings": streams.findings,
    }
