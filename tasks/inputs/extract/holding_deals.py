"""Reads the terms of a holding's deal, which files write in several ways."""

import pandas as pd

from adequa.tasks.inputs.extract.columns import Matcher, squeezed
from adequa.tasks.inputs.extract.holding_columns import HOLDING_COLUMNS
from adequa.tasks.inputs.extract.table import RawTable
from adequa.tasks.study.sources import TableSource

DEAL_COLUMNS = {
    "deal_type": "str",
    "reinvestment_end_date": "datetime64[us]",
    "lockout_end_date": "datetime64[us]",
    "expected_maturity_date": "datetime64[us]",
    "loan_age_months": "float64",
    "loan_rate": "float64",
    "pool_factor": "float64",
    "prepayment_speed": "float64",
    "make_whole_spread": "float64",
    "pledged": "float64",
}
"""The standard columns that the first release's frozen inputs lack, and their types."""

_VAGUE_COUPONS = ("rate", "mortgagerate", "dividendrate", "dividendyield")


def with_loan_rate_as_coupon(raw: RawTable, source: TableSource) -> TableSource:
    """On a tape of whole loans, the loan rate is the coupon."""
    places = Matcher(HOLDING_COLUMNS, source.columns).place(raw.name, raw.headings)
    loan_rates, coupons = (
        [raw.headings[place] for place in places.get(name, []) if not raw.columns[place].blank().all()]
        for name in ("loan_rate", "coupon_rate")
    )
    plain = [heading for heading in loan_rates if squeezed(heading).startswith(("l", "cur"))]
    chosen = {"loan_rate", "coupon_rate"} & {*source.columns}
    if chosen or not plain or any(squeezed(heading) not in _VAGUE_COUPONS for heading in coupons):
        return source
    return source.model_copy(update={"columns": source.columns | {"coupon_rate": plain[0]}})


def pledged_shares(written: "pd.Series[str]") -> "pd.Series[float]":
    """Bare numbers are percents if any is above 1."""
    numbers, signed = written.str.rstrip("%").astype("float64"), written.str.endswith("%")
    return numbers.mask(signed | bool((numbers[~signed] > 1).any()), numbers / 100)


def with_deal_columns(holdings: pd.DataFrame) -> pd.DataFrame:
    """The first release's holdings with those columns blank. It kept any of the same name as unread text."""
    if DEAL_COLUMNS.keys() <= {*holdings}:
        return holdings
    kept = holdings.rename(columns={name: f"{name} (text)" for name in DEAL_COLUMNS})
    return kept.assign(
        **{name: pd.Series(index=kept.index, dtype=kind) for name, kind in DEAL_COLUMNS.items()}
    )
