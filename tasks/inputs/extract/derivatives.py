"""Reads and checks a table of the terms of swaps, caps, floors and swaptions."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

import pandas as pd

from adequa.engine.assets.derivative_terms import CAP, FLOOR, SWAP, SWAPTION
from adequa.tasks.inputs.extract.columns import Column, names
from adequa.tasks.inputs.extract.typed import TypedTable, read_typed
from adequa.tasks.inputs.findings import Severity, combine
from adequa.tasks.study.portfolio import MOST_VOLATILITY
from adequa.tasks.study.sources import TableSource

ASSETS, LIABILITIES = "assets", "liabilities"
_KINDS = {
    SWAP: names("interest rate swap, rate swap, irs"),
    CAP: names("interest rate cap, rate cap"),
    FLOOR: names("interest rate floor, rate floor"),
    SWAPTION: names("interest rate swaption, swap option, european swaption"),
}
_POSITIONS = {
    "pay_fixed": names("payer, pays fixed, fixed payer, receive floating"),
    "receive_fixed": names("receiver, receives fixed, fixed receiver, pay floating"),
}
_FREQUENCIES = {
    "1": names("annual, annually, yearly, a, 1y, 12m"),
    "2": names("semi-annual, semi-annually, half-yearly, s, sa, 6m"),
    "4": names("quarterly, q, 3m"),
    "12": names("monthly, m, 1m"),
}
_HEDGED = {ASSETS: names("asset, holdings, bonds"), LIABILITIES: names("liability, reserves, policies")}
_HIGHEST_RATE, _MOST_MARGIN, _LONGEST_YEARS = 0.25, 0.04, 100

DERIVATIVE_COLUMNS = (
    Column("identifier", "text", "The contract's name.", names("trade id, contract id, deal id, cusip")),
    Column("description", "text", "Free text, which is not read for terms."),
    Column("kind", "code", "What it is.", names("type, derivative type, instrument"), True, _KINDS),
    Column(
        "position",
        "code",
        "The company's side of a swap, or of the swap that a swaption gives.",
        names("direction, side, pay or receive"),
        codes=_POSITIONS,
    ),
    Column("written", "flag", "Whether the company sold the option.", names("sold, short")),
    Column("notional", "money", "The amount that interest is on.", names("notional value"), True),
    Column("strike", "rate", "The strike, or a swap's fixed rate.", names("fixed rate, strike rate"), True),
    Column(
        "start_date",
        "date",
        "When interest begins, and a swaption expires. Blank if it began before the running period.",
        names("effective date, start, exercise date"),
    ),
    Column(
        "maturity_date",
        "date",
        "The last payment, which for a swaption is that of its swap.",
        names("maturity, end date, termination date"),
        True,
        years_ahead=70,
    ),
    Column("fixed_frequency", "code", "Fixed payments a year. By default 2.", codes=_FREQUENCIES),
    Column(
        "floating_frequency",
        "code",
        "Floating payments a year, or those of a cap or floor. By default 4.",
        names("float frequency, reset frequency"),
        codes=_FREQUENCIES,
    ),
    Column("margin", "rate", "What a swap adds to the short rate.", names("floating margin, spread")),
    Column("index_term", "number", "The years of the par yield that a cap or floor is on. By default 0.25."),
    Column(
        "current_rate",
        "rate",
        "The index so far in the running period, without the margin. By default today's.",
        names("last fixing, fixing"),
    ),
    Column(
        "volatility",
        "rate",
        "An option's normal volatility. By default, the one that gives its fair value.",
        names("normal volatility, normal vol, vol"),
    ),
    Column(
        "book_value",
        "money",
        "Carrying value without accrued interest. Negative if owed. By default 0 for a swap, and an option's "
        "value.",
        names("book adjusted carrying value, carrying value, statement value, bacv"),
    ),
    Column(
        "fair_value",
        "money",
        "Market value without accrued interest. Negative if owed. By default the model's.",
        names("market value, mtm"),
    ),
    Column("segment", "text", "The segment that holds it. Blank if it is shared."),
    Column(
        "hedges",
        "code",
        "What it hedges. By default a swap hedges assets, and an option liabilities.",
        names("hedged item, item hedged"),
        codes=_HEDGED,
    ),
)


def read_derivatives(
    source: TableSource, as_of: date | None, segments: Collection[str] | None = None
) -> TypedTable:
    """The table, with all its findings. Dates are checked against `as_of`, and names against `segments`."""
    table = read_typed(source, DERIVATIVE_COLUMNS, "derivatives", as_of)
    found = combine([*_faults(table, as_of, segments), *_doubts(table)])
    # A cell that could not be read is blank, and its reader has said why.
    unreadable = table.findings["line"][table.findings["severity"] == "error"].dropna()
    return replace(table, findings=combine([table.findings, found[~found["line"].isin(unreadable)]]))


def _finding(
    table: TypedTable, severity: Severity, rule: str, column: str, rows: "pd.Series[bool]", *words: str
) -> pd.DataFrame:
    values = table.frame[column].astype("str")
    return table.report(
        severity, rule, *words, column=column, rows=rows, value=values, amount=table.frame["notional"]
    )


def _faults(
    table: TypedTable, as_of: date | None, segments: Collection[str] | None
) -> Iterator[pd.DataFrame]:
    rows = table.frame
    kind, start, end = rows["kind"], rows["start_date"], rows["maturity_date"]
    two_legs, written = kind.isin([SWAP, SWAPTION]), rows["written"].fillna(False).astype(bool)
    in_units = "Check its unit, or state it under units."

    def fault(rule: str, column: str, chosen: "pd.Series[bool]", message: str, fix: str) -> pd.DataFrame:
        return _finding(table, "error", rule, column, chosen, message, fix)

    needs = dict.fromkeys(("kind", "notional", "strike", "maturity_date"), rows["line"].notna())
    for column, needed in (needs | {"position": two_legs, "start_date": kind == SWAPTION}).items():
        yield fault(
            "missing", column, needed & rows[column].isna(), "The contract needs this.", "Fill it in."
        )
    idle = {
        "position": ~two_legs & rows["position"].notna(),
        "fixed_frequency": ~two_legs & rows["fixed_frequency"].notna(),
        "written": (kind == SWAP) & written,
        "volatility": (kind == SWAP) & (rows["volatility"] > 0),
        "margin": (kind != SWAP) & (rows["margin"].abs() > 0),
        "index_term": two_legs & (rows["index_term"] > 0.25),
    }
    for column, chosen in idle.items():
        message = "This kind of contract has no such term."
        yield fault("no_such_term", column, chosen & kind.notna(), message, "Leave it blank.")
    fix = "Give the side of a swap under position, and mark a sold option under written."
    yield fault("notional", "notional", rows["notional"] <= 0, "The notional is not above 0.", fix)
    for column in ("strike", "current_rate"):
        odd = (rows[column] < -0.02) | (rows[column] > _HIGHEST_RATE)
        yield fault("rate_range", column, odd, "The rate is not between -2% and 25%.", in_units)
    yield fault(
        "rate_range", "margin", rows["margin"].abs() > _MOST_MARGIN, "The margin is over 4%.", in_units
    )
    odd = (rows["volatility"] < 0) | (rows["volatility"] > MOST_VOLATILITY)
    fix = "Give the normal volatility, which is about the lognormal one times the rate."
    yield fault("rate_range", "volatility", odd, "The volatility is not between 0 and 5%.", fix)
    odd = rows["index_term"].notna() & ~rows["index_term"].isin([0.25, 0.5, *range(1, 31)])
    yield fault(
        "index_term", "index_term", odd, "There is no such index.", "Give 0.25, 0.5, or whole years to 30."
    )
    for column in ("book_value", "fair_value"):
        wrong = kind.notna() & (kind != SWAP) & (rows[column].where(~written, -rows[column]) < 0)
        message = "An option that was bought is an asset, and one that was written is negative."
        yield fault("sign", column, wrong, message, "Correct the sign, or the column written.")
        large = (rows[column].abs() > rows["notional"]) & (rows["notional"] > 0)
        yield fault("above_notional", column, large, "The value is above the notional.", in_units)
    yield fault(
        "dates",
        "start_date",
        (end - start).dt.days < 4,
        "It does not start before it matures.",
        "Correct the dates.",
    )
    if as_of is not None:
        today = pd.Timestamp(as_of)
        yield fault("expired", "maturity_date", end <= today, "The contract has ended.", "Remove the row.")
        far = end.dt.year > today.year + _LONGEST_YEARS
        yield fault("dates", "maturity_date", far, "It runs for over 100 years.", "Correct the date.")
        fix = "Remove the row, or give the swap that came of it."
        yield fault(
            "expired", "start_date", (kind == SWAPTION) & (start <= today), "The swaption has expired.", fix
        )
    if segments is not None:
        unknown = rows["segment"].notna() & ~rows["segment"].isin(list(segments))
        fix = f"Use one of: {', '.join(segments)}."
        yield fault("unknown_segment", "segment", unknown, "The study has no such segment.", fix)


def _doubts(table: TypedTable) -> Iterator[pd.DataFrame]:
    rows = table.frame
    twice = rows["identifier"].notna() & rows.duplicated("identifier", keep=False)
    message = "Several rows have this name, and each is taken as a whole contract."
    yield _finding(
        table, "warning", "repeated", "identifier", twice, message, "Give a swap's two legs on one row."
    )
    blanks = {
        "fixed_frequency": (rows["kind"].isin([SWAP, SWAPTION]), "The fixed leg pays twice a year."),
        "floating_frequency": (rows["kind"].notna(), "Floating interest is paid quarterly."),
        "hedges": (rows["kind"].notna(), "A swap is taken to hedge assets, and an option liabilities."),
        "book_value": (rows["kind"].notna(), "A swap is carried at 0, and an option at its value."),
        "fair_value": (rows["kind"].notna(), "The contract is worth what the model gives."),
    }
    for column, (chosen, message) in blanks.items():
        yield _finding(table, "note", "left_blank", column, chosen & rows[column].isna(), message)
    for column in (name for name in table.others if rows[name].str.strip().fillna("").ne("").any()):
        fix = "If it holds a term, map it under columns. Notionals are level, and rates are in one currency."
        yield table.report("warning", "not_read", "This column is not read.", fix, column=column)
