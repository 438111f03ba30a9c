"""Sales, borrowing, purchases and profits. Yields are annual and flat at 5%, so par bonds stay at par."""

import numpy as np
import pytest

from support.studies import bond, case, policy

FIVE = {"1": 0.05}
ANNUAL = {"projection.step": "annual", "projection.compounding": "annual", "projection.pricing": "yield"}


def yearly_bond(years, amount=500, **columns):
    values = {"book_value": amount, "par_value": amount, "fair_value": amount, "coupon_frequency": 1}
    return bond(maturity_date=f"{2025 + years}-12-31", **values | columns)


def run(keys, holdings=None, lapse=0.3, scenario="ny1"):
    """A fund of 1,000 that credits nothing, so year 1 pays 300 and receives 50."""
    holdings = holdings or [yearly_bond(3), yearly_bond(8)]
    keys = ANNUAL | {"plans.P.lapses.base": [lapse, 0]} | keys
    return case(keys, holdings, [policy(duration_months=0, credited_rate=0)], FIVE).years(scenario)


@pytest.mark.parametrize(
    ("order", "short_left", "long_left"),
    [("pro_rata", 375, 375), ("shortest", 250, 500), ("longest", 500, 250)],
)
def test_sales_follow_the_stated_order(order, short_left, long_left):
    years = run({"segments.main.sale_order": order})
    assert years.sales[1] == pytest.approx(250)
    assert (years.maturities[3], years.maturities[8]) == pytest.approx((short_left, long_left))


@pytest.mark.parametrize(("order", "repaid_in_year_8"), [("oldest", 800), ("newest", 850)])
def test_sales_by_age_tell_the_holdings_from_the_purchases(order, repaid_in_year_8):
    # Year 1 buys 50 for 20 years. Year 2 pays 252.5 and receives 52.5.
    keys = {
        "segments.main": {"sale_order": order, "buy": [{"term": 20}]},
        "plans.P.lapses.base": [0, 0.2525, 0],
    }
    assert run(keys, [yearly_bond(8, 1000)]).maturities[8] == pytest.approx(repaid_in_year_8)


def test_a_class_can_be_sold_first():
    keys = {
        "segments.main.sell_first": ["stock"],
        "assets.stock": {"drop": 0, "total_return": 0, "income": 0},
    }
    years = run(keys, [yearly_bond(3, 800), bond(asset_class="stock", book_value=200, fair_value=200)])
    assert years.maturities[3] == pytest.approx(800 - (300 - 40 - 200))


def test_a_sale_is_at_market_value_less_its_cost():
    years = run({"assets.sale_cost": 0.01}, [yearly_bond(3, 1000)], scenario="ny4")
    proceeds = 0.99 * (0.05 / 1.08 + 1.05 / 1.08**2)
    assert years.capital_gains[1] == pytest.approx(250 - 250 / proceeds)
    assert years.liquidation_cost[1] == pytest.approx(0.01 * years.market_assets[1])


@pytest.mark.parametrize(("terms", "rate"), [({"spread": 0.02}, 0.07), ({"rate": 0.1}, 0.1)])
def test_a_shortfall_can_be_borrowed_and_is_repaid_first(terms, rate):
    years = run({"segments.main": {"shortfall": "borrow", "borrowing": terms}})
    owed = 250 * (1 + rate) - 50
    assert (years.sales.sum(), years.cash[1], years.cash[2]) == pytest.approx((0, -250, -owed))
    assert years.purchases[3] == pytest.approx(550 - owed * (1 + rate))


def test_what_the_borrowing_limit_refuses_is_sold():
    years = run({"segments.main": {"shortfall": "borrow", "borrowing": {"limit": 0.1}}})
    assert (years.cash[1], years.sales[1]) == pytest.approx((-70, 180))


def test_a_block_that_runs_out_of_assets_goes_on_borrowing():
    years = run({"segments.main.starting_assets": "as_given"}, [yearly_bond(8, 100)])
    assert years.cash[1:].tolist() == pytest.approx(-195 * 1.06 ** np.arange(10))
    assert years.earned_rate[1] == pytest.approx(0.06)


def test_the_mix_may_change_by_year_and_hold_cash():
    buy = [
        {"term": 2, "weight": [0.2, 0], "first_weight": 1},
        {"term": 5, "weight": [0.8, 0], "first_weight": 0},
        {"asset_class": "cash", "weight": [0, 1]},
    ]
    years = run({"segments.main.buy": buy}, [bond(asset_class="cash")], lapse=0)
    assert years.maturities.tolist() == pytest.approx([0, 0, 1000, 10, 0, 0, 40, 0, 0, 0, 0])
    assert years.cash[10] == pytest.approx(1000 * 1.05**10)


def test_released_profits_keep_assets_equal_to_reserves_and_have_the_value_of_retained_ones():
    built = {
        profits: case(ANNUAL | {"projection.profits": profits}, [yearly_bond(8, 1000)], curve=FIVE)
        for profits in ("retained", "released")
    }
    years = built["released"].years()
    assert years.book_assets.tolist() == pytest.approx(years.reserve.tolist())
    assert years.profit_released[1:].tolist() == pytest.approx(20 * 1.03 ** np.arange(10))
    for study in built.values():
        assert study.adequacy().pv_ending_surplus == pytest.approx(1000 - 1000 * (1.03 / 1.05) ** 10)


def test_dividends_are_a_share_of_profit_above_the_surplus_kept():
    keys = {"segments.main": {"dividend_share": 0.5, "surplus_kept": 0.04}}
    years = run(keys, [yearly_bond(8, 1000)], lapse=0)
    assert years.profit_released[1] == pytest.approx(10)
    assert years.profit_released[2] == pytest.approx(0.5 * years.profit[2])
    assert years.profit[2] == pytest.approx(1050 * 0.05 - 10 * 0.06)
