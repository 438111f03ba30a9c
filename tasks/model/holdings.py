"""Turns completed holdings into the engine's asset classes."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.assets.bond_math import (
    bond_cash_flows,
    with_accrued_interest,
    with_interest_at_maturity,
    years_until,
)
from adequa.engine.assets.bonds import Bonds
from adequa.engine.assets.calls import CallRule
from adequa.engine.assets.equities import Equities, Returns
from adequa.engine.assets.floaters import floater_loans
from adequa.engine.assets.held_calls import CallTerms
from adequa.engine.assets.held_deals import HeldDeals
from adequa.engine.assets.held_pools import HeldPools
from adequa.engine.assets.loans import Prepayment, average_lives
from adequa.engine.assets.mortgages import mortgage_loans
from adequa.engine.assets.positions import Positions
from adequa.engine.assets.structured import structured_loans
from adequa.engine.assets.unit_flows import UnitHoldings
from adequa.engine.assets.vendor_holdings import VendorHoldings
from adequa.engine.assets.write_downs import WriteDown
from adequa.engine.books import AssetClass
from adequa.engine.market import Valuation
from adequa.tasks.inputs.vendor_streams import vendor_streams
from adequa.tasks.model.calls import call_rule
from adequa.tasks.model.credit import CreditBasis
from adequa.tasks.model.deal_rules import AS_DEAL
from adequa.tasks.model.deals import DealBasis, build_deals
from adequa.tasks.model.holding_rules import DEBT, EQUITIES
from adequa.tasks.model.price_rules import WRITE_DOWN, written_down
from adequa.tasks.model.rules import numbers
from adequa.tasks.model.vendor_flows import vendor_flows
from adequa.tasks.model.vendor_rules import BY_VENDOR
from adequa.tasks.study.assets import Assets, Equity

_SHOWN = [
    *("cell_id", "identifier", "description", "asset_class", "designation", "segment"),
    *("book_value", "fair_value", "par_value", "coupon_rate", "term"),
]


@dataclass(frozen=True, eq=False)
class AssetBasis:
    """All that an asset class needs to know of the study."""

    section: Assets
    valuation_date: date
    valuation: Valuation
    credit: CreditBasis

    @property
    def call_rule(self) -> CallRule:
        return call_rule(self.section.calls, self.valuation)

    def prepayment(self, kind: str) -> Prepayment:
        pools = self.section.mortgages if kind == "mortgage" else self.section.structured
        return Prepayment(**pools.prepayment.model_dump())

    def returns(self, kind: str, expense_rate: float | None = None) -> Returns:
        equity: Equity = getattr(self.section, kind)
        expenses = self.section.expense_rate if expense_rate is None else expense_rate
        stated = Returns(
            equity.total_return, equity.income, equity.drop, expenses, self.section.sale_cost_of(kind)
        )
        beta = equity.beta * bool(equity.follows_index)
        return replace(stated, beta=beta, when_random=equity.follows_index == "when_random")


@dataclass(frozen=True, eq=False)
class Portfolio:
    """`values` has a row for each holding, with what the model makes of it."""

    classes: tuple[AssetClass, ...]
    cash: float
    values: pd.DataFrame
    cells: dict[AssetClass, Ints]
    """The cells in each class of debt."""


def build_portfolio(holdings: pd.DataFrame, basis: AssetBasis) -> Portfolio:
    classes: list[AssetClass] = []
    cash, values, cells = 0.0, [], dict[AssetClass, Ints]()
    # In this order, neighbours are priced from the same discount factors, by sums of the same length.
    ordered = holdings.sort_values(["curve", "term"], kind="stable")
    for (name, way), rows in ordered.groupby(["asset_class", "projected_as"]):
        kind, fit = str(name), {}
        if kind in DEBT:
            debt = _debt(kind, str(way), rows, basis)
            cells[debt] = rows["cell_id"].to_numpy()
            classes.append(debt)
            fit = vars(debt.fit)
        elif kind in EQUITIES:
            held = (float(rows["book_value"].sum()), float(rows["fair_value"].sum()))
            classes.append(Equities(kind, basis.returns(kind), basis.valuation.timeline, held))
        else:
            cash += float((rows["book_value"] * (1 - rows[WRITE_DOWN])).sum())
        values.append(rows[_SHOWN].assign(**fit))
    if (lost := written_down(holdings)) > 0:
        classes.append(WriteDown(lost))
    return Portfolio(tuple(classes), cash, pd.concat(values) if values else pd.DataFrame(), cells)


def _debt(kind: str, way: str, rows: pd.DataFrame, basis: AssetBasis) -> Bonds | HeldPools | UnitHoldings:
    if way == BY_VENDOR:
        return _by_vendor(kind, rows, basis)
    if way == AS_DEAL:
        return _deals(kind, rows, basis)
    return _bonds(rows, basis) if kind == "bond" else _pools(kind, rows, basis)


def _by_vendor(kind: str, rows: pd.DataFrame, basis: AssetBasis) -> VendorHoldings:
    assert basis.section.cash_flows is not None
    flows = vendor_flows(rows, vendor_streams(basis.section.cash_flows, basis.valuation_date))
    positions = _positions(kind, rows, flows.balance[:, flows.level].sum(axis=0) / 12, basis)
    return VendorHoldings(kind, positions, numbers(rows, "accrued_interest", 0.0), flows, basis.valuation)


def _deals(kind: str, rows: pd.DataFrame, basis: AssetBasis) -> HeldDeals:
    valuation, accrued = basis.valuation, numbers(rows, "accrued_interest", 0.0)
    deals = build_deals(
        rows, DealBasis(basis.section.deals, basis.valuation_date, valuation, basis.credit.multiplier)
    )
    positions = _positions(kind, rows, deals.average_lives(), basis)
    return HeldDeals(kind, positions, accrued, numbers(rows, "floating_margin"), deals, valuation)


def _positions(kind: str, rows: pd.DataFrame, lives: Floats, basis: AssetBasis) -> Positions:
    return Positions(
        par=numbers(rows, "par_value"),
        book_value=numbers(rows, "book_value") * (1 - numbers(rows, WRITE_DOWN)),
        fair_value=numbers(rows, "fair_value"),
        coupon=numbers(rows, "coupon_rate"),
        curve=rows["curve"].to_numpy(),
        credit=basis.credit.of_holdings(kind, rows, lives),
        expense_rate=np.full(len(rows), basis.section.expense_rate),
        sale_cost=basis.section.sale_cost_of(kind),
    )


def _bonds(rows: pd.DataFrame, basis: AssetBasis) -> Bonds:
    today, coupon = basis.valuation_date, numbers(rows, "coupon_rate")
    frequency = numbers(rows, "coupon_frequency").astype(np.int64)
    flows = bond_cash_flows(
        today,
        rows["maturity_date"].to_numpy(),
        coupon,
        np.where(frequency > 0, frequency, 2),
        actual_days=rows["notch"].to_numpy() == 0,
        sinking_from=np.nan_to_num(years_until(today, rows["sinking_start_date"].to_numpy())),
        sinking_rate=numbers(rows, "sinking_rate", 0.0) * (frequency > 0),
    )
    accrued = np.maximum(numbers(rows, "accrued_interest"), 0.0) / numbers(rows, "par_value")
    flows = with_accrued_interest(with_interest_at_maturity(flows, frequency == 0, coupon), coupon, accrued)
    first_call = years_until(today, rows["call_date"].to_numpy())
    calls = CallTerms(first_call, numbers(rows, "call_price", 1.0), basis.call_rule)
    positions = _positions("bond", rows, flows.average_lives(), basis)
    return Bonds(positions, flows, np.where(frequency == 1, 1, 2), calls, basis.valuation)


def _pools(kind: str, rows: pd.DataFrame, basis: AssetBasis) -> HeldPools:
    term, coupon, margin = (numbers(rows, column) for column in ("term", "coupon_rate", "floating_margin"))
    if kind == "structured":
        loans = structured_loans(term, numbers(rows, "average_life"), coupon, margin, basis.prepayment(kind))
    elif kind == "mortgage":
        loans = mortgage_loans(term, numbers(rows, "amortisation_years"), margin, basis.prepayment(kind))
    else:
        loans = floater_loans(term, numbers(rows, "amortisation_years"), margin)
    positions = _positions(kind, rows, average_lives(loans.balances(coupon), loans.prepayment.base), basis)
    return HeldPools(kind, positions, numbers(rows, "accrued_interest", 0.0), loans, basis.valuation)
