"""Turns real holdings into C-1 positions. Each odd holding is kept or set aside under a listed rule."""

from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.assets.bond_math import years_until
from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.engine.ratings import DESIGNATIONS, notch
from adequa.engine.risk.c1_bond import floor_factor, yearly_spreads
from adequa.engine.risk.c1_defaults import Exposure, by_issuer, level_defaults, tabled_defaults
from adequa.engine.risk.c1_payments import PaymentTerms, promised_payments
from adequa.tasks.inputs.credit_tables import c1_factors, cumulative_defaults
from adequa.tasks.inputs.extract.holding_codes import nearest_designation
from adequa.tasks.inputs.extract.holding_terms import FLOATS
from adequa.tasks.methods.c1.case import C1Case, HoldingRules, Market
from adequa.tasks.methods.c1.instruments import lognormal
from adequa.tasks.methods.c1.portfolio import CreditRisk, NaicLine, Portfolio, PriceRisk, Row
from adequa.tasks.model.credible_terms import is_credible_yield, is_usable_coupon, maturity_repairs
from adequa.tasks.model.rules import numbers

_ONE_DAY = 1 / 360
_REPAIRS = {
    "just_matured": "Just matured: repaid on the next day",
    "past_maturity": "Past maturity: due in {} years, by rules.unknown_term",
    "no_maturity": "No maturity: due in {} years, by rules.unknown_term",
    "far_maturity": "Longer than {0} years: due in {0}",
}
# Payments worth more than this multiple of the carrying amounts, or less than its inverse, are not believed.
_OUT_OF_LINE = 2
# More of the book than this past maturity points to a wrong date, not to a few late payers.
_MOST_OVERDUE = 0.5


def likely_valuation_date(holdings: pd.DataFrame, today: date) -> tuple[date, str]:
    """The date that a file with none is taken to be from, and why."""
    bought = holdings["acquired_date"]
    bought = bought[bought <= pd.Timestamp(today)]
    if bought.empty:
        return date(today.year - 1, 12, 31), "the last year-end"
    return bought.max().to_period("Q").end_time.date(), "the quarter-end of the latest purchase"


def add_holdings(
    portfolio: Portfolio, holdings: pd.DataFrame, case: C1Case, as_of: date, curve: ParCurve
) -> Row:
    """Add the holdings' positions, and return the reconciliation of their book value."""
    # A blank among a file's book values is a zero. A file with none at all has only left the column out.
    bookless = holdings["book_value"].isna().groupby(holdings["file"], dropna=False).transform("all")
    stated = holdings["book_value"].mask(bookless, holdings["fair_value"].fillna(holdings["par_value"]))
    book, fair = stated.fillna(0), holdings["fair_value"].fillna(0)
    every = holdings.assign(book_value=book, value=fair.where(fair > 0, book))
    _note(portfolio, every, bookless, "A file with no book values: fair value, or else par, stands for them")
    carried = (every["value"] > 0) & (book >= 0)
    if not carried.any():
        raise InputError("No holding has a positive book value or fair value, so there is nothing at risk.")
    _note(portfolio, every, ~carried, "Set aside: negative book value, or no positive book or fair value")
    kept = every[carried]
    _note(portfolio, kept, ~(kept["fair_value"] > 0), "No positive fair value: book value stands for it")
    later = kept["acquired_date"] > pd.Timestamp(as_of)
    _note(portfolio, kept, later, "Bought after the valuation date: held all the same. Check the date")
    _note(portfolio, kept, kept["asset_class"] == "other_invested", "Schedule BA holdings: taken as stock")
    classes = kept["asset_class"].replace("other_invested", "stock")
    fixed = kept[~classes.isin(["stock", "real_estate", "cash"])]
    if len(fixed):
        _add_fixed_income(portfolio, fixed, case, as_of, curve)
    for name, market in (("stock", case.equity_market), ("real_estate", case.real_estate_market)):
        if (classes == name).any():
            _add_equity(portfolio, kept[classes == name], name, market)
    if (classes == "cash").any():
        portfolio.price.append(
            PriceRisk("holdings", "cash", kept["value"][classes == "cash"].sum(), lambda _: 0.0)
        )
    return {
        "count": len(every),
        "file_total": book.sum(),
        "modelled_total": book[carried].sum(),
        "set_aside_total": book[~carried].sum(),
    }


def _note(
    portfolio: Portfolio, holdings: pd.DataFrame, touched: "pd.Series[bool] | Flags", rule: str
) -> None:
    portfolio.assume(rule, int(touched.sum()), float(holdings["book_value"][touched].sum()))


def _add_equity(portfolio: Portfolio, holdings: pd.DataFrame, asset_class: str, market: Market) -> None:
    kind = asset_class.replace("_", " ")
    _note(portfolio, holdings, holdings["beta"].isna(), f"No beta for {kind}: 1")
    sums = holdings.groupby(holdings["beta"].fillna(1.0))[["value", "book_value"]].sum()
    betas = sums.index.to_numpy(float)
    for beta, book in zip(betas, sums["book_value"], strict=True):
        portfolio.charge_equity(asset_class, book, beta)

    def reserve(deviate: float) -> float:
        return float(sums["value"].to_numpy() @ [lognormal(market, beta).factor(deviate) for beta in betas])

    portfolio.price.append(PriceRisk("holdings", kind, sums["value"].sum(), reserve))


def _add_fixed_income(
    portfolio: Portfolio, bonds: pd.DataFrame, case: C1Case, as_of: date, curve: ParCurve
) -> None:
    designations = _designations(portfolio, bonds, case.rules)
    terms = _terms(portfolio, bonds, case.rules, as_of, curve)
    payments = promised_payments(terms)
    values = payments.amount * curve.discount_factors(payments.time)
    notches = designations.map(notch).to_numpy(np.int64)
    defaults = _default_probabilities(portfolio, case.rules, notches[payments.record], payments.time)
    spreads = yearly_spreads(
        payments, terms, Exposure(defaults, case.loss_rate * values), values, case.loss_rate
    )
    floors = floor_factor(spreads, terms.coupon_rate, payments.average_lives(), case.loss_rate)

    scales = _scales(portfolio, bonds, payments.total(values))
    stakes = case.loss_rate * values * scales[payments.record]
    clean = scales * (payments.total(values) - payments.accrued_interest())
    implied = float((clean - bonds["value"].to_numpy())[notches > 0].sum())
    issuers = _issuers(portfolio, bonds)
    exposures = by_issuer(payments, Exposure(defaults, stakes), issuers.tolist())
    floor = float(floors @ bonds["value"].to_numpy())
    value = bonds["value"].sum()
    portfolio.credit.append(CreditRisk("holdings", "fixed income", value, exposures, floor, implied))

    mortgage = bonds["asset_class"] == "mortgage"
    books = bonds["book_value"][~mortgage].groupby(designations[~mortgage]).sum()
    factors = c1_factors("bond")
    portfolio.naic += [
        NaicLine("bond", name, books[name], factors[name]) for name in DESIGNATIONS if name in books
    ]
    portfolio.naic_issuers += issuers[~mortgage & (designations != "exempt")].nunique()
    _charge_mortgages(portfolio, bonds[mortgage], case.rules)


def _charge_mortgages(portfolio: Portfolio, loans: pd.DataFrame, rules: HoldingRules) -> None:
    """A file's RBC category is read as a designation, so the nearest such designation gives it back.

    A tie goes to the higher factor, so CM6 is charged as CM7, whose designation it shares.
    """
    factors, stand_ins = c1_factors("mortgage"), nearest_designation()
    notches = {
        category: notch(stand_ins[category]) for category in reversed(factors) if category in stand_ins
    }
    nearest = {
        name: min(notches, key=lambda category: abs(notches[category] - notch(name))) for name in DESIGNATIONS
    }
    categories = (
        loans["designation"]
        .map(nearest | {"exempt": "insured"})
        .astype("str")
        .fillna(rules.mortgage_category)
    )
    for category, book in loans["book_value"].groupby(categories).sum().items():
        portfolio.naic.append(NaicLine("mortgage", str(category), book, factors[str(category)]))
    _note(portfolio, loans, categories.notna(), "Mortgages: the NAIC factors for them are unverified")


def _designations(portfolio: Portfolio, bonds: pd.DataFrame, rules: HoldingRules) -> "pd.Series[str]":
    unknown, mortgage = bonds["designation"].isna(), bonds["asset_class"] == "mortgage"
    factors, target = c1_factors("bond"), c1_factors("mortgage")[rules.mortgage_category]
    nearest = min(DESIGNATIONS[1:], key=lambda name: abs(factors[name] - target))
    _note(portfolio, bonds, unknown & ~mortgage, f"No designation: {rules.unrated}")
    _note(
        portfolio,
        bonds,
        unknown & mortgage,
        f"Unrated mortgage: {rules.mortgage_category}, and defaults as {nearest}",
    )
    _note(portfolio, bonds, bonds["designation"] == "exempt", "Exempt: never defaults")
    return bonds["designation"].mask(unknown & mortgage, nearest).fillna(rules.unrated)


def _issuers(portfolio: Portfolio, bonds: pd.DataFrame) -> "pd.Series[str]":
    _note(
        portfolio, bonds, bonds["issuer"].isna(), "No issuer or CUSIP: each identifier or line is an issuer"
    )
    lines = "line " + bonds["file"].astype(str) + " " + bonds["line"].astype(str)
    return ("issuer " + bonds["issuer"]).fillna("identifier " + bonds["identifier"]).fillna(lines)


def _years_to(dates: "pd.Series[pd.Timestamp]", as_of: date) -> "pd.Series[float]":
    return pd.Series(years_until(as_of, dates.to_numpy()), dates.index)


def _years(portfolio: Portfolio, bonds: pd.DataFrame, rules: HoldingRules, as_of: date) -> "pd.Series[float]":
    maturity = bonds["maturity_date"]
    if bonds["value"][maturity <= pd.Timestamp(as_of)].sum() > _MOST_OVERDUE * bonds["value"].sum():
        raise InputError(
            f"Most of the holdings had matured by {as_of}. Give the file's own date with --as-of."
        )
    for rule, (chosen, repaired, term) in maturity_repairs(maturity, as_of, rules.unknown_term).items():
        _note(portfolio, bonds, chosen, _REPAIRS[rule].format(term))
        maturity = maturity.mask(chosen, repaired)
    years = _years_to(maturity, as_of)
    life = bonds["average_life"].where(bonds["average_life"] > 0)
    unscheduled = ~((bonds["amortisation_years"] > 0) | (bonds["sinking_rate"] > 0))
    by_life = unscheduled & (life < years)
    _note(portfolio, bonds, by_life, "Repaid in one sum at its average life")
    assumed = (
        unscheduled & (bonds["asset_class"] == "structured") & life.isna() & (rules.average_life < years)
    )
    rule = f"Structured with no average life: repaid in {rules.average_life:g} years, by rules.average_life"
    _note(portfolio, bonds, assumed, rule)
    return years.mask(by_life, life).mask(assumed, rules.average_life).clip(_ONE_DAY)


def _coupons(
    portfolio: Portfolio, bonds: pd.DataFrame, par: Floats, years: Floats, curve: ParCurve
) -> "pd.Series[float]":
    stated, effective = numbers(bonds, "coupon_rate"), numbers(bonds, "effective_rate")
    usable = is_usable_coupon(
        stated, effective, numbers(bonds, "book_value"), par, years, numbers(bonds, "value")
    )
    _note(portfolio, bonds, ~usable, "No usable coupon: the effective rate, or else the risk-free yield")
    credible = np.where(is_credible_yield(effective), effective, np.maximum(curve.at(years), 0))
    return pd.Series(np.where(usable, stated, credible), bonds.index)


def _terms(
    portfolio: Portfolio, bonds: pd.DataFrame, rules: HoldingRules, as_of: date, curve: ParCurve
) -> PaymentTerms:
    years = _years(portfolio, bonds, rules, as_of)
    has_par = bonds["par_value"] > 0
    _note(portfolio, bonds, ~has_par, "No positive par: fair value, or else book value, stands for it")
    principal = bonds["par_value"].where(has_par, bonds["value"])
    coupon = _coupons(portfolio, bonds, principal.to_numpy(float), np.asarray(years, np.float64), curve)

    floating = (bonds["asset_class"] == "floater") | bonds["floating_margin"].notna()
    if FLOATS in bonds:
        floating |= bonds[FLOATS].notna()
    frequency = bonds["coupon_frequency"]
    _note(
        portfolio, bonds, frequency.isna(), "No payment frequency: twice a year, or four times for a floater"
    )
    periods = frequency.where(frequency > 0, np.where(floating, 4.0, 2.0))
    if rules.floaters == "reset":
        years = years.mask(floating, years.clip(upper=1 / periods))
        rule = "at risk for one reset period only, by Sega's rule. rules.floaters=maturity is more prudent"
    else:
        rule = "at risk to maturity, at the current coupon"
    _note(portfolio, bonds, floating, f"Floaters: {rule}")
    _note(portfolio, bonds, bonds["call_date"].notna(), "Callable: never called, by Sega's rule")

    at_maturity = frequency == 0
    principal = principal.mask(
        at_maturity, principal * (1 + coupon * years) + bonds["accrued_interest"].fillna(0).clip(0)
    )
    sinks = bonds["sinking_rate"] > 0
    undated = sinks & bonds["sinking_start_date"].isna()
    _note(portfolio, bonds, undated, "Sinking fund with no start: from its next coupon date")
    sinking_start = _years_to(bonds["sinking_start_date"], as_of).fillna(0)
    amortisation = bonds["amortisation_years"].where(bonds["amortisation_years"] > 0)
    columns = (
        principal,
        coupon.mask(at_maturity, 0),
        periods,
        years,
        amortisation,
        sinking_start,
        bonds["sinking_rate"].where(sinks, 0),
    )
    return PaymentTerms(*(np.asarray(column, dtype=np.float64) for column in columns))


def _scales(portfolio: Portfolio, bonds: pd.DataFrame, prices: Floats) -> Floats:
    """What brings a holding whose payments belie its carrying amounts back to its value: 1 for all others."""
    value, book = bonds["value"].to_numpy(float), bonds["book_value"].to_numpy(float)
    least = np.where(book > 0, np.minimum(value, book), value)
    odd = (prices > _OUT_OF_LINE * np.maximum(value, book)) | (prices < least / _OUT_OF_LINE)
    _note(
        portfolio,
        bonds,
        odd,
        "Payments worth over twice, or under half, both book and fair value: scaled to the greater",
    )
    return np.where(odd, np.maximum(value, book) / prices, 1.0)


def _default_probabilities(portfolio: Portfolio, rules: HoldingRules, notches: Ints, years: Floats) -> Floats:
    exposed = np.minimum(years, rules.horizon_years or np.inf)
    span = f"for {rules.horizon_years:g} years" if rules.horizon_years else "to maturity"
    if rules.default_rates is None:
        portfolio.assume(
            f"Defaults {span} at Moody's cumulative rates for 1920 to 2009, with class 6 as Caa to C"
        )
        return tabled_defaults(*cumulative_defaults(), notches, exposed)
    portfolio.assume(f"Defaults {span} at the case's rates, interpolated between its ratings and flat beyond")
    given, rates = zip(
        *sorted((notch(name), rate) for name, rate in rules.default_rates.items()), strict=True
    )
    return level_defaults(np.where(notches == 0, 0, np.interp(notches, given, rates)), 2, exposed)
