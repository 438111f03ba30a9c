"""Turns a segment's table into the engine's strategy."""

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.assets.bought_bonds import BondTerms, BoughtBonds
from adequa.engine.assets.bought_pools import BoughtPools
from adequa.engine.assets.equities import Equities
from adequa.engine.assets.loans import Loans, average_lives
from adequa.engine.assets.mortgages import mortgage_loans
from adequa.engine.assets.offers import Offer
from adequa.engine.assets.structured import longest_lives, structured_loans
from adequa.engine.books import AssetClass
from adequa.engine.company.segment import Strategy
from adequa.engine.company.strategy import Matching
from adequa.engine.company.trading import Borrowing
from adequa.engine.errors import InputError
from adequa.tasks.inputs.mortality import by_policy_year
from adequa.tasks.model.derivatives import bought_derivatives
from adequa.tasks.model.holdings import AssetBasis
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.study.segments import Purchase, SegmentSection

_LEGAL_YEARS = 50.0


def build_strategy(name: str, section: SegmentSection, basis: AssetBasis, spreads: SpreadCurves) -> Strategy:
    """A duration that follows the liabilities is left NaN, until their outgo is known."""
    timeline = basis.valuation.timeline
    purchases = [purchase for purchase in section.buy if purchase.asset_class != "cash"]
    years = np.ceil(timeline.times).astype(int).tolist()
    weights = np.array([[purchase.weight_in(year) for purchase in purchases] for year in years], dtype=float)
    matching = None
    if section.strategy != "mix":
        stated = np.nan if section.target_duration is None else section.target_duration
        durations = by_policy_year(stated, timeline.years)[timeline.year_of_step]
        matching = Matching(durations, np.zeros(timeline.steps + 1), section.strategy == "optimise")
        weights /= len(purchases)
    terms = section.borrowing
    limit = 0.0 if section.shortfall != "borrow" else np.inf if terms.limit is None else terms.limit
    return Strategy(
        tuple(_offer(purchase, basis, spreads, name, place) for place, purchase in enumerate(purchases)),
        weights,
        matching,
        section.sale_order,
        tuple(section.sell_first),
        Borrowing(limit, terms.spread, np.nan if terms.rate is None else terms.rate),
        section.shortfall == "negative_investment",
        tuple(
            bought_derivatives(hedge, basis.section.derivatives.volatility, basis.valuation, spreads.of_swaps)
            for hedge in section.hedges
        ),
    )


def _offer(
    purchase: Purchase, basis: AssetBasis, spreads: SpreadCurves, segment: str, place: int
) -> AssetClass:
    kind, valuation = purchase.asset_class, basis.valuation
    if kind in ("stock", "real_estate"):
        return Equities(kind, basis.returns(kind, purchase.expense_rate), valuation.timeline, None)
    curve = spreads.of_offer(purchase.rating, purchase.spread)
    expense_rate = basis.section.expense_rate if purchase.expense_rate is None else purchase.expense_rate

    def offer(life: float) -> Offer:
        credit = basis.credit.of_purchases(purchase, life, segment, place)
        return Offer(purchase.term, curve, credit, expense_rate, basis.section.sale_cost_of(kind))

    if kind == "bond":
        stated = purchase.market_size
        sizes = None if stated is None else by_policy_year(stated, valuation.timeline.years)
        terms = BondTerms(
            purchase.call_after, purchase.call_price, purchase.limit, purchase.negative_cost, sizes
        )
        return BoughtBonds(offer(purchase.term), terms, basis.call_rule, valuation)
    coupon = valuation.par_yields(np.array([curve]), np.array([float(purchase.term)]))
    loans = _loans(purchase, coupon, basis, segment)
    balances = loans.balances(coupon)
    life = float(average_lives(balances, loans.prepayment.base)[0])
    return BoughtPools(kind, offer(life), loans, balances, valuation)


def _loans(purchase: Purchase, coupon: Floats, basis: AssetBasis, segment: str) -> Loans:
    term, fixed, legal = np.array([[purchase.term], [np.nan], [_LEGAL_YEARS]])
    prepayment = basis.prepayment(purchase.asset_class)
    if purchase.asset_class == "mortgage":
        return mortgage_loans(term, np.array([purchase.amortisation_years or np.nan]), fixed, prepayment)
    longest = float(longest_lives(legal, coupon, prepayment)[0])
    if purchase.term > longest:
        raise InputError(
            f"segments.{segment}.buy: a structured security that prepays {prepayment.base:.0%} a year has an "
            f"average life of at most {longest:.1f} years, not {purchase.term}. Shorten its term, or lower "
            "assets.structured.prepayment.base."
        )
    return structured_loans(legal, term, coupon, fixed, prepayment)
