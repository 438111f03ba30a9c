"""Index options against QuantLib, and the rates that a budget buys."""

import math

import numba
import numpy as np
import pytest
from scipy.stats import norm

from adequa.engine import lane_functions, options
from adequa.engine.lanes import WIDTH, packed, rows, table, unpacked
from adequa.engine.liabilities import index_crediting as crediting
from adequa.engine.liabilities.index_crediting import IndexStrategy
from adequa.engine.option_market import OptionMarket

ql = pytest.importorskip("QuantLib")


@numba.njit
def _functions(given, found):
    x = rows(given, 0)[0]
    rows(found, 0)[0] = lane_functions.exponential(x)
    rows(found, 0)[1] = lane_functions.logarithm(rows(given, 0)[1])
    rows(found, 0)[2] = lane_functions.normal_probability(x)


@numba.njit
def _prices(market, years, given, found):
    inputs, out = rows(given, 0), rows(found, 0)
    at = options.quote(market, inputs[0], inputs[1], years)
    out[0], out[1] = options.call_and_digital(at, inputs[2])
    out[2] = options.put(at, inputs[2])


@numba.njit
def _bought(market, strategy, given, found):
    inputs, out = rows(given, 0), rows(found, 0)
    at = options.quote(market, inputs[0], inputs[1], 1.0)
    out[0] = crediting.declared_rate(strategy, inputs[2], at)
    out[1] = crediting.hedge_value(strategy, out[0], at)


def on_lanes(function, *arguments, inputs):
    found = table(1, 3)
    function(*arguments, packed(np.column_stack(np.broadcast_arrays(*inputs))), found)
    return unpacked(found, WIDTH).T


def quantlib(market, years, level, rate, strike, payoff=None):
    volatility = max(market.volatility - market.skew * (strike / level - 1), 0.01)
    payoff = payoff or ql.PlainVanillaPayoff(ql.Option.Call, strike)
    forward = level * math.exp((rate - market.dividend_yield) * years)
    return ql.BlackCalculator(payoff, forward, volatility * years**0.5, math.exp(-rate * years)).value()


def test_the_functions_on_lanes_agree_with_scipy():
    x, positive = np.linspace(-9, 9, WIDTH), np.geomspace(1e-3, 1e3, WIDTH)
    exponential, logarithm, probability = on_lanes(_functions, inputs=(x, positive))
    assert exponential == pytest.approx(np.exp(x), rel=1e-14)
    assert logarithm == pytest.approx(np.log(positive), abs=1e-12)
    assert probability == pytest.approx(norm.cdf(x), abs=1e-14)


@pytest.mark.parametrize("seed", range(8))
def test_calls_puts_and_digitals_agree_with_quantlib(seed):
    random = np.random.default_rng(seed)
    market = OptionMarket(random.uniform(0, 0.04), random.uniform(0.05, 0.5), 0.3 * (seed % 2))
    years = random.uniform(0.05, 6)
    inputs = random.uniform([0.4, -0.01, 0.5], [2, 0.15, 2], (WIDTH, 3))
    for (level, rate, strike), found in zip(
        inputs, on_lanes(_prices, market, years, inputs=inputs.T).T, strict=True
    ):
        case = (market, years, level, rate)
        put = quantlib(*case, strike, ql.PlainVanillaPayoff(ql.Option.Put, strike))
        assert found[[0, 2]] == pytest.approx([quantlib(*case, strike), put], abs=1e-12)
        slope = (quantlib(*case, strike - 1e-6) - quantlib(*case, strike + 1e-6)) / 2e-6
        assert found[1] == pytest.approx(slope, abs=1e-7)


@pytest.mark.parametrize(
    ("method", "expected"),
    [(crediting.CAP, 0.08501971), (crediting.PARTICIPATION, 0.46695706), (crediting.SPREAD, 0.10136188)],
)
def test_a_budget_buys_the_rates_that_quantlib_gave(method, expected):
    inputs = (np.ones(WIDTH), 0.04, 0.035)
    found = on_lanes(_bought, OptionMarket(0.015, 0.16, 0.0), IndexStrategy(method), inputs=inputs)
    assert found[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", range(32))
def test_a_declared_rate_costs_its_budget_or_stands_at_a_limit(seed):
    random = np.random.default_rng(seed)
    method, plain = seed % 4, seed % 8 < 4
    market = OptionMarket(random.uniform(0, 0.04), random.uniform(0.04, 0.4), random.choice([0, 0.15]))
    fixed = (np.inf, 1.0, 0.0) if plain else tuple(random.uniform([0.05, 0.5, 0], [0.2, 1.5, 0.02]))
    strategy = IndexStrategy(method, *fixed, 0.0025, crediting.HIGHEST_RATES[method])
    rates, budgets = random.uniform(-0.005, 0.12, WIDTH), np.linspace(0, 0.12, WIDTH)
    declared, costs, _ = on_lanes(_bought, market, strategy, inputs=(1.0, rates, budgets))
    for rate, budget, found, cost in zip(rates, budgets, declared, costs, strict=True):
        cap, share, spread = (found if method == place else fixed[place] for place in range(3))
        strikes = (1 + spread / share, min(1 + (spread + cap) / share, 1e3), 1 - 1e-6, 1 + 1e-6)
        bought, sold, below, above = (quantlib(market, 1, 1, rate, strike) for strike in strikes)
        price = found * (below - above) / 2e-6 if method == crediting.TRIGGER else share * (bought - sold)
        assert cost == pytest.approx(price, abs=1e-9)
        meanest, richest = (strategy.lowest, strategy.highest)[:: -1 if method == crediting.SPREAD else 1]
        at_limit = meanest if price > budget else richest
        assert abs(price - budget) < 1e-9 or found == pytest.approx(at_limit, abs=1e-9)
