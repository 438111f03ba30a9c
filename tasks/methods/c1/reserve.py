"""Sega's C-1 reserve, for a case file or a file of holdings."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.curve import read_curve
from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.findings import combine, stop_on_errors
from adequa.tasks.methods.c1.case import C1Case
from adequa.tasks.methods.c1.holdings import add_holdings, likely_valuation_date
from adequa.tasks.methods.c1.instruments import add_instruments
from adequa.tasks.methods.c1.measures import bond_quantities, factor_table, naic_charge, requirements
from adequa.tasks.methods.c1.portfolio import Portfolio, Row
from adequa.tasks.study.reading import check_keys, read_toml, with_overrides

_ILLUSTRATIVE_RATE = 0.04


def load_case(path: Path, overrides: Mapping[str, Any] | None = None) -> C1Case:
    """A TOML file is a case. Any other file holds the holdings of a case that has the default keys."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give a file of holdings, or a case that ends in .toml.")
    if path.suffix.lower() == ".toml":
        return read_toml(C1Case, path, overrides)
    keys = with_overrides({"holdings": {"file": str(path.absolute())}}, overrides or {})
    return check_keys(C1Case, keys, "The options", Path.cwd())


def measure_c1(case: C1Case) -> Row:
    """The whole result, as the JSON document that docs/c1.md describes."""
    portfolio, as_of, found = Portfolio(), case.valuation_date, []
    holdings = reconciliation = None
    if case.holdings:
        holdings = read_holdings(case.holdings, as_of)
        stop_on_errors(holdings.findings)
        found.append(holdings.findings)
        if as_of is None:
            as_of, reason = likely_valuation_date(holdings.frame, date.today())
            portfolio.assume(f"The valuation date is {as_of}, {reason}. Give another with --as-of")
    if case.curve:
        treasuries = read_curve(case.curve, as_of or date.today())
        stop_on_errors(treasuries.findings)
        found.append(treasuries.findings)
        curve = treasuries.curve
    else:
        rate = _ILLUSTRATIVE_RATE if case.risk_free_rate is None else case.risk_free_rate
        curve = ParCurve(np.array([1.0]), np.array([rate]))
    if holdings and as_of:
        reconciliation = add_holdings(portfolio, holdings.frame, case, as_of, curve)
    add_instruments(portfolio, case, curve)
    _list_defaults(portfolio, case)
    settings = {"trials", "seed", "confidence", "correlation", "loss_rate", "loss_rate_deviation"}
    settings |= {"target_return", "earned_rate"}
    return {
        "valuation_date": as_of,
        **case.model_dump(include=settings),
        "requirements": requirements(portfolio, case),
        "naic": naic_charge(portfolio),
        "bonds": bond_quantities(portfolio, case),
        "factor_table": factor_table(case, curve),
        "reconciliation": reconciliation,
        "assumptions": portfolio.assumptions,
        "findings": combine(found),
    }


def _list_defaults(portfolio: Portfolio, case: C1Case) -> None:
    """List the keys that were left at their defaults and bear on this result."""
    given = case.model_fields_set
    if portfolio.credit or case.table:
        if not case.curve and case.risk_free_rate is None:
            portfolio.assume(
                f"The risk-free rate is {_ILLUSTRATIVE_RATE:.0%} (illustrative). Give --rate or --curve"
            )
        if "loss_rate" not in given:
            portfolio.assume(
                f"A default loses {case.loss_rate:.0%} (Sega's), unless a position has its own rate"
            )
    if "correlation" not in given and (case.table or sum(len(each.issuers) for each in portfolio.credit) > 1):
        portfolio.assume(f"The correlation shown beside independence is {case.correlation:g} (illustrative)")
    kinds = {risk.kind for risk in portfolio.price}
    stock = kinds & {"stock", "convertible, as equity"} or case.written_options
    for name, market, used, source in (
        ("Stock", case.equity_market, stock, "Sega's"),
        ("Real estate", case.real_estate_market, "real estate" in kinds, "illustrative"),
    ):
        if used and not market.model_fields_set:
            portfolio.assume(
                f"{name} returns {market.mean_return:.0%} a year, "
                f"with a deviation of {market.volatility:.0%} ({source})"
            )
