import numpy as np
import pytest
import QuantLib as ql

from adequa.engine.curves import ParCurve
from adequa.engine.economy import Economy, Inflation, MarketRate
from adequa.engine.errors import InputError
from adequa.engine.market import PAR_NODES, Market, Valuation
from adequa.engine.scenarios.paths import RatePaths
from adequa.engine.spreads import TREASURY, SpreadCurve
from adequa.engine.timeline import Timeline

CURVE = ParCurve(np.array([0.25, 1, 5, 10, 30.0]), np.array([0.0367, 0.0348, 0.0373, 0.0418, 0.0484]))
HALVES = np.arange(1, 61) / 2


def test_bootstrapping_agrees_with_quantlib():
    today, days = ql.Date(15, 1, 2026), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    dates = [today + ql.Period(6 * half, ql.Months) for half in range(1, 61)]
    helpers = [
        ql.FixedRateBondHelper(
            ql.QuoteHandle(ql.SimpleQuote(100)),
            0,
            100,
            ql.MakeSchedule(today, end, ql.Period("6M")),
            [coupon],
            days,
        )
        for end, coupon in zip(dates, CURVE.at(HALVES).tolist(), strict=True)
    ]
    peer = ql.PiecewiseLogLinearDiscount(today, helpers, days)
    assert CURVE.discount_factors(HALVES) == pytest.approx([peer.discount(end) for end in dates], abs=1e-10)


@pytest.mark.parametrize("rate", [0.05, 0.0, -0.01])
def test_a_flat_curve_discounts_at_its_rate_for_a_century(rate):
    flat = ParCurve(np.array([1.0]), np.array([rate]))
    terms = np.arange(201) / 2
    assert flat.discount_factors(terms) == pytest.approx((1 + rate / 2) ** (-2 * terms), rel=1e-12)


def test_a_steep_high_curve_keeps_its_discount_factors_positive():
    factors = ParCurve(np.array([1.0, 30]), np.array([0.1, 0.25])).discount_factors(HALVES)
    assert factors.min() > 0
    assert (factors[1:] / factors[:-1]).min() == pytest.approx(0.8)


def test_a_curve_refuses_tenors_out_of_order():
    with pytest.raises(InputError, match="rising tenors"):
        ParCurve(np.array([5.0, 1]), np.array([0.03, 0.04]))


def rising(years):
    """Every yield rises by 1 point at once, and by 1 more each year."""
    return RatePaths(CURVE.tenors, (CURVE.yields + 0.01 + np.arange(12 * years + 1)[:, None] / 1200)[None])


@pytest.mark.parametrize(
    ("spread", "expected"),
    [
        (
            SpreadCurve((1.0, 30.0), (0.01, 0.01), (0.02, 0.049), 5.0),
            lambda y: y + 0.014 + 0.0004 * np.clip(HALVES - 1, 0, 29),
        ),
        (SpreadCurve((1.0,), (1.2,), (1.7,), 5.0, multiplied=True), lambda y: y * 1.4),
    ],
)
def test_the_market_prices_par_bonds_at_par_on_graded_spreads(spread, expected):
    valuation = Valuation(Timeline(3, 4), CURVE, (TREASURY, spread))
    economy = Economy(valuation, rising(3), Inflation())
    market = Market(valuation, economy.tenors, economy.treasury, 30)
    market.move_to(8)
    par = market.curves.par[0, PAR_NODES + 1 :, 0]
    factors = market.curves.discount[0, market.curves.stride + 1 :, 0][:60]
    assert par == pytest.approx(expected(CURVE.at(HALVES) + 0.03), abs=1e-15)
    assert (par / 2 * np.cumsum(factors) + factors)[:30] == pytest.approx(1, abs=1e-13)


def test_an_immediate_move_comes_after_step_zero():
    economy = Economy(Valuation(Timeline(3, 1), CURVE, (TREASURY,)), rising(3), Inflation())
    rate = economy.market_rate(MarketRate((5.0,)))
    assert rate.closing[0, :, 0] == pytest.approx([0.0373, 0.0573, 0.0673, 0.0773])
    assert rate.opening[0, 1:, 0] == pytest.approx([0.0473, 0.0573, 0.0673])
    assert economy.short_rate[0, 1, 0] == pytest.approx((1 + 0.0467 / 2) ** 2 - 1)


def test_inflation_is_the_greater_of_its_rate_and_a_share_of_the_five_year_yield():
    economy = Economy(Valuation(Timeline(3, 1), CURVE, (TREASURY,)), rising(3), Inflation(0.025, 0.5))
    assert economy.price_index[0, 1:, 0] == pytest.approx([1, 1.025, 1.025 * (1 + 0.0573 / 2)])
