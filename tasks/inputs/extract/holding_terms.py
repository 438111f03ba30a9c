"""Holds the words that name a holding's class against its terms, and finds the holdings that float."""

import re
from datetime import date

import pandas as pd

from adequa.tasks.inputs.extract import cusips
from adequa.tasks.inputs.extract.doubts import REINTERPRETED
from adequa.tasks.inputs.extract.typed import TypedTable

FLOATS = "rate_floats"
"""A further column of text, "yes" for a pool or a loan that floats and has no margin in the file."""

FIXED_RATE = r"(?i)^fixed(?: rate)?$"

TRANCHE_NAME = r"\b(?:19|20)\d\d-[A-Z]{0,4}\d{1,3}[A-Z]{0,2}\b"
"""A series such as 2021-1A names a securitisation's tranche."""

# An agency's pool or tranche by its ticker and number, as in FN MA4563 or FHR 4800 AB.
_AGENCY_POOL = r"^(?:(?:FN|FG|FR|G2|GN) #?[A-Z0-9]{2}\d{4}\b|(?:FHR|FNR|GNR|FNA|FHMS) K?\d)"
_AGENCY_NAME = (
    r"(?i)^(?:FNMA|FHLMC|GNMA|FN|FG|FR|G2|UMBS|Fannie|Freddie|Ginnie|Federal (?:Nat|Home Loan M))\w*\b"
)
_POOL_NAME = r"(?i)\b(?:pool|pass.?thr\w+|remic|cmo|[rc]?mbs)\b"
_FLOATING = r"(?i)^(?:float|flt|var|adj|frn|arm|step.*float|v$|sofr|libor|prime|index)"
_FIXED = r"(?i)^(?:fix|fxd|zero|step|none|n/?a|discount|pik|pay.in|strip|-)"
_A_SHORT_RATE = r"(?i)sofr|libor|prime|euribor|sonia|t.?bill|cmt|fed ?funds|bsby|cofi"
_FLOATS_BY_WORDS = r"(?i)(?<!to.)\b(?:float(?:ing|ers?)?|frns?|(?:variable|adjustable).rate)\b"
# Funds and perpetual securities are given far dates that mean nothing.
_LONGEST_REAL_TERM = 60
_LONGEST_PLACED_AT_PAR = 10
_DEBT_WORDS = r"bond|note|debt|debenture|loan"
_ISIN = r"[A-Z]{2}[A-Z0-9]{9}\d"


def reclassified(
    table: TypedTable, frame: pd.DataFrame, words: "pd.Series[str]", as_of: date | None
) -> tuple["pd.Series[str]", list[pd.DataFrame]]:
    """The classes, once those that `words` gave are held against a coupon, a maturity and a name."""
    known, names = frame["asset_class"].copy(), frame["description"].fillna("")
    today = pd.Timestamp(as_of or date.today())
    years = (frame["maturity_date"].astype("datetime64[s]").dt.year - today.year).fillna(
        frame["years_to_maturity"]
    )
    after_a_year = (frame["maturity_date"] > today + pd.DateOffset(months=13)) | (
        frame["years_to_maturity"] > 1.1
    )
    par = frame["par_value"].fillna(frame["quantity"])
    price = frame["book_value"].fillna(frame["fair_value"]) / par.where(par > 0)
    dated = years.between(0, _LONGEST_REAL_TERM) & (price.between(0.2, 2) | price.isna())
    lends = dated & (frame["coupon_rate"] > 0)
    security = frame["identifier"].map(cusips.is_valid, na_action="ignore").eq(True)
    pooled = names.str.contains(_POOL_NAME) | frame["pool_factor"].between(0.0001, 0.9999)

    numbered = names.str.contains(_AGENCY_POOL)
    pooled |= numbered | names.str.contains(TRANCHE_NAME)
    undated = frame[["maturity_date", "years_to_maturity", "months_to_maturity"]].isna().all(axis=1)
    undated &= not undated.all()
    # Funds give cash a far date, and carry it at par.
    at_par = (frame["fair_value"] == par) & (years > _LONGEST_PLACED_AT_PAR)

    def says(pattern: str) -> "pd.Series[bool]":
        return words.str.contains(pattern, flags=re.IGNORECASE)

    fund = (words + " " + names).str.contains(r"(?i)\b(?:fund|fd|money m\w+|mmf|stif|sweep)\b")
    shares = says(r"stock|equit(?:y|ies)|preferred|\breits?\b|investment trust") & ~says(_DEBT_WORDS)
    on_property = says(r"mortgage|real estate") & ~says(r"bond|first mortgage|backed|securit")
    listed = security | frame["identifier"].isna() | frame["identifier"].str.fullmatch(_ISIN)
    loan = says(r"loan|\b[cr]ml") | names.str.contains(r"(?i)\b(?:loan|mortgage)\b")
    agency, property_ = names.str.contains(_AGENCY_NAME) | numbered, known == "real_estate"
    rules = (
        ("bond", (known == "cash") & dated & after_a_year & ~fund & ~at_par, "mature after more than a year"),
        ("bond", (known == "stock") & lends & ~fund, "have a coupon and a maturity"),
        ("bond", property_ & lends & security & ~loan, "have a coupon, a maturity and a CUSIP"),
        ("mortgage", property_ & lends & (loan | ~security), "have a coupon and a maturity"),
        ("bond", (known == "mortgage") & security & says("first mortgage") & ~loan, "have a CUSIP"),
        ("structured", (known == "mortgage") & security & ~says("loan") & (agency | pooled), "are pools"),
        ("structured", (known == "bond") & says("agenc|gov") & agency & pooled, "are an agency's pools"),
        (
            "mortgage",
            known.isin(["bond", "floater"]) & on_property & lends & ~listed,
            "are loans with no CUSIP",
        ),
        ("stock", known.isin(["bond", "mortgage", "real_estate"]) & shares & undated, "are undated shares"),
        (
            "real_estate",
            (known == "bond") & says("real estate") & undated & ~shares & ~says(_DEBT_WORDS) & ~security,
            "have no maturity",
        ),
    )
    found = []
    for name, rows, reason in rules:
        rows &= words.notna()
        meant = rows & (words == frame["asset_class"])
        known = known.mask(rows & ~meant, name)
        for chosen, message in (
            (rows & ~meant, f"These holdings {reason}, so they are read as {name} despite their class word."),
            (meant, f"These holdings {reason}, as those of the class {name} do. They keep the class given."),
        ):
            fix = "To choose, map the column as asset_class and translate the word under codes.asset_class."
            cells = {"value": words, "amount": frame["book_value"].fillna(frame["fair_value"])}
            found.append(table.report("warning", REINTERPRETED, message, fix, rows=chosen, **cells))
    return known, found


def floating(
    table: TypedTable, frame: pd.DataFrame, words: "pd.Series[str]"
) -> tuple["pd.Series[bool]", pd.DataFrame]:
    """The holdings that the file says float, and a warning of each coupon type that is not understood.

    The coupon type decides. Without one, an index does, or the words of the class.
    """
    kind = frame["coupon_type"]
    said = kind.str.contains(_FLOATING) | frame["is_floating"].astype("boolean").fillna(False).astype(bool)
    silent = kind.isna() & frame["is_floating"].isna()
    hinted = frame["rate_index"].str.contains(_A_SHORT_RATE) | words.str.contains(_FLOATS_BY_WORDS)
    # F is fixed in a file that has another word for floating.
    unknown = (
        kind.notna() & ~said & ~kind.str.contains(_FIXED) & ~((kind.str.upper() == "F") & bool(said.any()))
    )
    message = "The coupon type is not known, and the rate is taken as fixed."
    fix = 'Translate it to "fixed" or "floating" under codes.coupon_type.'
    found = table.report(
        "warning", "unknown_code", message, fix, column="coupon_type", rows=unknown, value=kind
    )
    return said | (silent & hinted), found


def stated_floating(
    frame: pd.DataFrame, floats: "pd.Series[bool]", on_loan_line: "pd.Series[bool]"
) -> "pd.Series[bool]":
    """True or false where the file says whether a holding floats, and otherwise null.

    A column that is filled only for floaters, as margins are, says that the others are fixed.
    """
    margin, floater = frame["floating_margin"], (frame["asset_class"] == "floater") & ~on_loan_line
    typed = frame["coupon_type"].notna() | frame["is_floating"].notna()
    priced = margin.notna() & (margin != 0) & ~frame["coupon_type"].str.contains(FIXED_RATE)
    only_floaters = (typed & floats).any() and not (typed & ~floats).any()
    all_marked = only_floaters or priced.any() or frame["rate_index"].str.contains(_A_SHORT_RATE).any()
    fixed = (
        typed | margin.notna() | bool(all_marked) | ((frame["asset_class"] == "bond") & bool(floater.any()))
    )
    said = floats | floater | priced
    return said.astype("boolean").where(said | fixed)
