import math

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.methods.c1.reserve import load_case, measure_c1
from support.c1_cases import EXAMPLES, last_row, measure

Z = 1.6448536269514722
# Sega's stock market: the logarithm of a year's growth has this mean and deviation.
MU, SIGMA = 0.08609, 0.13574
LOW, HIGH = math.exp(MU - Z * SIGMA), math.exp(MU + Z * SIGMA)
JUNK = {"name": "junk", "coupon_rate": 0.12, "years": 5, "default_rate": 0.016}


def near(expected):
    return pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("name", ["single_bond", "uniform_portfolio", "equities", "special_instruments"])
def test_the_examples_run(name):
    rows = measure_c1(load_case(EXAMPLES / f"{name}.toml", {"trials": 1000}))["requirements"]
    assert all(0 < row["required_factor"] <= 1 for row in rows)


@pytest.mark.parametrize("beta", [0.5, 1, -1.5])
def test_stock_follows_the_size_of_its_beta(beta):
    row = last_row(equities=[{"name": "a", "amount": 200, "beta": beta}])
    assert row["reserve"] == near(200 * (1.1 - math.exp(MU - Z * abs(beta) * SIGMA)))


def test_specific_risk_alone_acts_like_a_market_of_that_volatility():
    stock = {"name": "a", "beta": 0, "specific_volatility": 0.15}
    assert last_row(equities=[stock], equity_market={"volatility": 0})["factor"] == near(1.1 - LOW)


def test_real_estate_has_a_market_of_its_own():
    market = {"mean_return": 0.10, "volatility": 0.15}
    row = last_row(real_estate=[{"name": "a"}], real_estate_market=market, equity_market={"mean_return": 0})
    assert row["factor"] == near(1.1 - LOW)


def test_a_floater_is_a_bond_until_its_reset_with_a_charge_for_its_index():
    floater = {"name": "a", "coupon_rate": 0.10, "default_rate": 0.4, "price": 100, "index_volatility": 0.02}
    credit, index, total = measure(floaters=[floater])["requirements"]
    assert credit["expected_loss"] == near(0.1 * 60)
    assert index["reserve"] == near(100 * (1 - math.exp(-(0.01**2) / 2 - Z * 0.01)))
    assert (total["value"], total["reserve"]) == (100, near(60 + index["reserve"]))


def test_a_swapped_bond_must_survive_both_credits():
    (bond,) = measure(swaps=[JUNK | {"counterparty_default_rate": 0.1}])["bonds"]
    assert bond["survival"] == pytest.approx((0.992 * 0.95) ** 10)


@pytest.mark.parametrize("price", [{}, {"price": 120}])
def test_a_convertible_is_stock_or_a_bond_or_a_blend_by_its_premium(price):
    def reserve(conversion_value, **keys):
        held = JUNK | price | keys | {"bond_value": 80, "conversion_value": conversion_value}
        return last_row(convertibles=[held])["reserve"]

    bond = last_row(bonds=[JUNK | price])["reserve"]
    assert reserve(95) == reserve(70, equity_below=0.5) == near(100 * (1.1 - LOW))
    assert reserve(40) == reserve(70, bond_above=0.4) == bond
    # A quoted price fixes the par at risk. Without one, the par follows from the bond value.
    assert reserve(70) == pytest.approx((1 if price else 0.8) * bond + 20)


@pytest.mark.parametrize(
    ("kind", "strike", "loss"),
    [
        ("covered_call", 1.1, 1.1 - LOW),
        ("covered_call", 0.8, 0.3),
        ("written_put", 1, 1 - LOW),
        ("written_call", 1.2, HIGH - 1.2),
    ],
)
def test_a_written_option_costs_its_loss_less_its_premium(kind, strike, loss):
    row = last_row(written_options=[{"name": "a", "kind": kind, "strike": strike, "premium": 3}])
    assert row["reserve"] == near(100 * loss - 3)


def test_a_bought_option_is_reserved_in_full():
    assert last_row(bought_options=[{"name": "a", "amount": 7}])["reserve"] == 7


def test_basis_and_currency_risks_grow_with_the_root_of_time_and_are_no_assets():
    risk = {"volatility": 0.075, "years": 4}
    future, currency, total = measure(futures=[risk | {"name": "a"}], currencies=[risk | {"name": "b"}])[
        "requirements"
    ]
    variance = math.log(1 + 0.15**2)
    assert future["factor"] == near(0.15 * Z)
    assert currency["factor"] == near(1 - math.exp(-variance / 2 - Z * variance**0.5))
    assert (total["value"], total["factor"]) == (0, None)


def test_the_floor_fills_a_zero_and_codys_charge_follows_it():
    row = last_row(bonds=[JUNK | {"default_rate": 0.005}], target_return=0.2, earned_rate=0.04)
    assert row["reserve"] == 0
    assert row["required_factor"] == pytest.approx(0.0126, abs=0.0002)
    assert row["capital_charge"] == pytest.approx(0.16 * row["required_factor"])


def test_positions_default_in_one_simulation_so_that_the_total_is_no_sum():
    safe = JUNK | {"default_rate": 0.007}
    first, second, total = measure(bonds=[safe, safe | {"name": "other"}])["requirements"]
    assert first["reserve"] == second["reserve"] == 0
    assert total["reserve"] > 40


def test_correlation_raises_a_large_portfolios_reserve():
    independent, correlated = measure(bonds=[JUNK | {"count": 100}], correlation=0.3)["requirements"]
    assert (independent["correlation"], correlated["correlation"]) == (0, 0.3)
    assert correlated["reserve"] > 1.5 * independent["reserve"]


def test_a_markets_risk_premium_and_a_positions_loss_rate_are_used():
    (bond,) = measure(bonds=[JUNK | {"risk_premium": 0.02, "loss_rate": 0.5}])["bonds"]
    assert bond["promised_yield"] == pytest.approx(2 * (0.06 + 0.008 * 0.5) / 0.992)
    assert bond["corrected_yield"] == pytest.approx(2 * (0.06 + 0.004) / 0.996)


def test_a_position_takes_the_curves_yield_at_its_term():
    (bond,) = measure(bonds=[JUNK], risk_free_rate=None, curve={"rates": {"1": 0.02, "9": 0.06}})["bonds"]
    assert bond["risk_free_rate"] == pytest.approx(0.04)


def test_cramers_objection_is_shown_when_it_matters():
    def warned(**keys):
        return any("Cramer" in row["assumption"] for row in measure(bonds=[JUNK | keys])["assumptions"])

    assert warned(default_rate=0.3)
    assert not warned()
    assert not warned(default_rate=0.3, price=60)


def test_the_size_factor_is_for_bonds_and_the_stock_factor_is_bounded():
    stocks = [{"name": "calm", "beta": 0.1}, {"name": "wild", "beta": 3}]
    naic = measure(
        bonds=[JUNK | {"count": 100, "rating": "BB"}], equities=stocks, real_estate=[{"name": "a"}]
    )["naic"]
    assert naic["adjusted_charge"] == pytest.approx(4.537 * 1.965 + 22.5 + 45 + 11)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"confidence": 95}, "For 95%, write 0.95"),
        ({"confidence": 0.05}, "from 0.5"),
        (
            {"confidence": 0.999, "trials": 500, "bonds": [JUNK | {"count": 2}]},
            "500 trials are too few.*2,000",
        ),
        ({"trials": 0}, "trials"),
        ({"seed": -1}, "seed"),
        ({"correlation": -0.1}, "correlation"),
        ({"loss_rate": 60}, "write 0.6"),
        ({"bonds": []}, "nothing to value"),
        ({"bonds": [JUNK, JUNK]}, "2 positions are named 'junk'"),
        ({"bonds": [JUNK | {"years": 5.2}]}, "no whole number of periods"),
        ({"bonds": [JUNK | {"default_rate": 1}]}, "write 0.01"),
        ({"curve": {"rates": {"1": 0.03}}}, "not both"),
        ({"valuation_date": "2025-12-31"}, "for holdings or a curve"),
        ({"rules": {"unrated": "B"}}, "for holdings"),
        ({"target_return": 0.01}, "at least earned_rate"),
        ({"convertibles": [JUNK | {"bond_value": 120, "conversion_value": 50}]}, "cannot exceed"),
    ],
)
def test_bad_parameters_get_a_clear_message(keys, message):
    with pytest.raises(InputError, match=message):
        measure(**{"bonds": [JUNK]} | keys)


# One year, one period: 100 is at stake with a chance of 10%.
COIN = {"name": "a", "coupon_rate": 0.1, "years": 1, "payments_per_year": 1, "default_rate": 0.1}


def test_the_standard_deviation_falls_with_the_root_of_the_count():
    one, many = (last_row(bonds=[COIN | {"price": 80, "amount": 80, "count": count}]) for count in (1, 25))
    assert (one["standard_deviation"], one["market_implied"]) == pytest.approx((60 * 0.3, 20))
    assert many["standard_deviation"] == pytest.approx(60 * 0.3 / 5, rel=0.04)


def test_a_random_loss_rate_has_its_mean_and_deviation():
    # A mean of 1/2 and a variance of 1/12 make it uniform, so the worst 2% of trials lose over 80%.
    keys = {"bonds": [COIN | {"price": 100, "loss_rate": 0.5}], "confidence": 0.98, "trials": 100_000}
    found = last_row(**keys, loss_rate_deviation=12**-0.5)
    assert (found["reserve"], found["cte"], found["expected_loss"]) == pytest.approx((80, 90, 5), rel=0.02)
    assert last_row(**keys, loss_rate_deviation=1e-200)["reserve"] == pytest.approx(50, abs=0.01)
    with pytest.raises(InputError, match=r"loss rate of 0\.5, which allows at most 0\.45"):
        last_row(**keys, loss_rate_deviation=0.5)
