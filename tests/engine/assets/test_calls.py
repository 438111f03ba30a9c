"""Callable bonds: their book values, their prices against QuantLib's tree, and when they are called."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq

from adequa.engine.errors import InputError
from support.asset_runs import bought, held, model_of
from support.reference_bond import Bond, Payment, Terms
from support.reference_curve import Curve, Spread
from support.studies import bond, case

FIVE = {"1": 0.05, "30": 0.05}
NEVER = {"assets.calls.trigger": 0.2}
PREMIUM = {"coupon_rate": 0.07, "maturity_date": "2045-12-31", "call_date": "2027-12-31", "call_price": 1.0}
PREMIUM |= {"book_value": 1057, "fair_value": 1057, "effective_rate": 0.04}


def tree_price(rates, years, call_after, coupon, call_price=1.0, volatility=0.01, reversion=0.03):
    """For 1 of par, with calls on coupon dates, on a par curve."""
    today, rule = ql.Date(15, 1, 2026), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    dates = [today + ql.Period(6 * half, ql.Months) for half in range(2 * years + 1)]
    par_curve = Curve({float(term): rate for term, rate in rates.items()}, Spread(), 0.0, False, 2)
    curve = ql.DiscountCurve(dates, [par_curve.discount(half / 2, years) for half in range(len(dates))], rule)
    curve.enableExtrapolation()
    calls = ql.CallabilitySchedule()
    for half in range(max(2 * call_after, 1), 2 * years):
        price = 100 + 100 * (call_price - 1) * (years - half / 2) / (years - call_after)
        calls.append(
            ql.Callability(ql.BondPrice(price, ql.BondPrice.Clean), ql.Callability.Call, dates[half])
        )
    terms = (0, 100, ql.Schedule(dates), [coupon], rule, ql.Unadjusted, 100, today, calls)
    callable_bond = ql.CallableFixedRateBond(*terms)
    model = ql.HullWhite(ql.YieldTermStructureHandle(curve), reversion, volatility)
    callable_bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, 2 * years * max(2, 40 // years)))
    return callable_bond.NPV() / 100 if call_after else min(callable_bond.NPV() / 100, call_price)


def random_callable(draw):
    level, slope = draw.uniform(0.03, 0.07), draw.uniform(-0.01, 0.02)
    rates = {str(term): level + slope * term / (term + 5) for term in (1, 2, 5, 10, 20, 30)}
    years = int(draw.integers(5, 31))
    terms = (years, int(draw.integers(2, min(years, 12))), rates["10"] + draw.uniform(-0.015, 0.015))
    return rates, (*terms, draw.choice([1.0, 1.03]), draw.uniform(0.006, 0.013), draw.uniform(0.02, 0.08))


def errors_against_the_tree(seed, count):
    """Per 100 of par, by bond: with a fair value from the tree, a year on, after rates have moved."""
    draw, errors = np.random.default_rng(seed), []
    for _ in range(count):
        rates, (years, call_after, coupon, price, volatility, reversion) = random_callable(draw)
        dates = {"maturity_date": f"{2025 + years}-12-31", "call_date": f"{2025 + call_after}-12-31"}
        fair = 1000 * tree_price(rates, years, call_after, coupon, price, volatility, reversion)
        row = bond(**dates, coupon_rate=coupon, call_price=price, fair_value=fair)
        keys = {"assets.calls": {"volatility": volatility, "mean_reversion": reversion, "trigger": 0.2}}
        shift = draw.uniform(-0.025, 0.03)
        built = case(keys | {"projection.step": "annual", "projection.years": 1}, [row], curve=rates)
        found = held(built, shift)["market"][0, 1] / 1000
        moved = {term: rate + shift for term, rate in rates.items()}
        errors.append(
            found - tree_price(moved, years - 1, call_after - 1, coupon, price, volatility, reversion)
        )
    return 100 * np.array(errors)


def errors_at_no_spread(seed, count):
    """The same with nothing fitted: the formula's own error. Some of the bonds can be called at once."""
    draw, errors = np.random.default_rng(seed), []
    for _ in range(count):
        rates, (years, call_after, coupon, price, volatility, reversion) = random_callable(draw)
        call_after -= 2
        curve = Curve({float(term): rate for term, rate in rates.items()}, Spread(), 0.0, False, 2)
        payments = [Payment(half / 2, coupon / 2, half == 2 * years, 0.5) for half in range(1, 2 * years + 1)]
        terms = Terms(volatility=volatility, mean_reversion=reversion)
        found = Bond(1, payments, coupon, (call_after, price), terms, curve).less_call(curve, 0.0)
        errors.append(found - tree_price(rates, years, call_after, coupon, price, volatility, reversion))
    return 100 * np.array(errors)


@pytest.mark.parametrize("errors", [errors_against_the_tree, errors_at_no_spread])
def test_prices_are_within_half_a_point_of_the_hull_white_tree_on_average(errors):
    """None of these bonds is among those that the weights were fitted to."""
    assert np.abs(errors(2026, 40)).mean() < 0.5


@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_a_premium_is_amortised_to_the_call_and_the_call_costs_nothing(step):
    built = case({"projection.step": step}, [bond(**PREMIUM)])
    years = built.years()
    lines, per_year = held(built), 12 if step == "monthly" else 1
    growth = brentq(lambda g: sum(35 / g**half for half in (1, 2, 3, 4)) + 1000 / g**4 - 1057, 1, 1.1)
    assert 2 * (growth - 1) == pytest.approx(PREMIUM["effective_rate"], abs=0.0001)
    amortised = 1057 - (35 / growth + 1035 / growth**2)
    assert lines["investment_income"][0, : per_year + 1].sum() == pytest.approx(70 - amortised)
    assert (years.calls[2], years.capital_gains[2]) == (
        pytest.approx(1000 * years.book_assets[0] / 1057),
        pytest.approx(0),
    )
    assert "yield_differs" not in set(model_of(built).rules.summary()["rule"])


def test_a_premium_bond_that_is_not_called_then_earns_its_coupon():
    lines = held(case(NEVER | {"projection.step": "annual"}, [bond(**PREMIUM)]))
    assert lines["book"][0, 2:5] == pytest.approx(1000)
    assert lines["investment_income"][0, 3:5] == pytest.approx(70)
    assert lines["yearly_income"][0, 3] == pytest.approx(1000 * (1.035**2 - 1))


def test_a_discount_is_amortised_to_maturity():
    plain = {"book_value": 900, "fair_value": 900}
    books = [held(case(NEVER, [bond(**plain, **call)]))["book"] for call in ({}, {"call_date": "2027-12-31"})]
    assert books[1] == pytest.approx(books[0])


def test_a_premium_on_a_bond_that_can_be_called_at_once_is_written_off_and_listed():
    built = case(NEVER, [bond(book_value=1020, call_date="2020-12-31")])
    assert held(built)["book"][0, [0, 2]] == pytest.approx([1020, 1000])
    assert "book_above_call_price" in set(model_of(built).rules.summary()["rule"])


def test_a_callable_is_bought_and_carried_at_par_and_gains_less_than_it_loses():
    buy = {"segments.main.buy": [{"term": 20, "call_after": 5, "call_price": 1.03}]}
    lines = bought(case(NEVER | buy, curve=FIVE), -0.02, 0.02)
    to_worst = bought(case(NEVER | buy | {"assets.calls.volatility": 0}, curve=FIVE), -0.02, 0.02)
    assert lines["market"][:, 0] == pytest.approx(1000, rel=1e-12)
    assert lines["book"][:, 2::2] == pytest.approx(1000)
    gain, loss = lines["market"][0, 2] - 1000, 1000 - lines["market"][1, 2]
    assert 0 < gain < loss < 1000 - to_worst["market"][1, 2]


def is_called(keys, fall, years=10, **columns):
    """Whether a 5% bond on a 5% curve is called in the first half-year, with so many years then left."""
    terms = {"maturity_date": f"{2026 + years}-06-30", "call_date": "2026-06-30"} | columns
    return held(case({"assets.calls": keys}, [bond(**terms)], curve=FIVE), -fall)["calls"][0, 2] > 0


def value_at(rate, years):
    return sum(0.025 / (1 + rate / 2) ** half for half in range(1, 2 * years + 1)) + (1 + rate / 2) ** (
        -2 * years
    )


@pytest.mark.parametrize(("rating", "cost"), [("1.F", 0.01), ("4.B", 0.015)])
@pytest.mark.parametrize(("years", "price"), [(3, 1.0), (20, 1.04)])
def test_the_value_test_calls_once_the_payments_exceed_the_price_the_cost_and_the_threshold(
    rating, cost, years, price
):
    keys = {"test": "value", "refinancing_cost": {"A": 0.01, "B": 0.015}, "threshold": 0.02}
    fall = 0.05 - brentq(lambda rate: value_at(rate, years) - price - cost - 0.02, 0.001, 0.05)
    called = [is_called(keys, fall + by, years, designation=rating, call_price=price) for by in (-1e-5, 1e-5)]
    assert called == [False, True]


def test_the_adjusted_trigger_grows_with_the_call_price_and_as_maturity_nears():
    """At 3%, 3 points of premium cost 0.20 a year over 20 years and 1.05 over 3, against 0.5 to spare."""
    adjusted = {"test": "adjusted_rate"}
    assert is_called(adjusted, 0.02, 20, call_price=1.03)
    assert not is_called(adjusted, 0.02, 3, call_price=1.03)
    assert is_called(adjusted, 0.02, 3)
    assert is_called({}, 0.02, 3, call_price=1.03)


@pytest.mark.parametrize("step", ["annual", "quarterly"])
def test_the_gain_of_a_discount_bond_on_its_call_goes_through_the_imr(step):
    row = bond(book_value=900, coupon_rate=0.08, call_date="2026-12-31", call_price=1.02, fair_value=1058)
    keys = {"projection.step": step, "tax.rate": 0.2, "segments.main.starting_assets": "as_given"}
    years = case(keys | {"assets.calls.trigger": 0.01, "segments.main.shortfall": "borrow"}, [row]).years()
    discount = years.capital_gains[1] - 20
    assert discount > 90
    assert years.imr[1] == years.imr_transfer[1] == pytest.approx(0.8 * discount)
    assert years.imr_amortisation[2:].tolist() == pytest.approx([0.8 * discount / 9] * 9)


@pytest.mark.parametrize(
    ("call", "year", "rule"),
    [
        ({}, None, "make_whole"),
        ({"call_date": "2026-01-30"}, None, "make_whole"),
        ({"call_date": "2033-12-31"}, 8, "make_whole_until_call"),
    ],
)
def test_a_make_whole_bond_is_called_only_from_a_later_par_call_date(call, year, rule):
    built = case({"projection.step": "annual"}, [bond(make_whole_spread=0.0025, **call)])
    assert np.flatnonzero(held(built, -0.03)["calls"][0]).tolist() == ([year] if year else [])
    assert {"make_whole", "make_whole_until_call", "no_call_date"} & set(
        model_of(built).rules.summary()["rule"]
    ) == {rule}


def test_a_full_market_sends_further_money_to_the_next_bond():
    """Six bonds of 50 pay 9%, and from year 3 seven. The rest earns 4%."""
    cash = {"asset_class": "cash", "book_value": 1000, "fair_value": 1000}
    junk = {"spread": 0.05, "limit": 50, "market_size": [6, 6, 7]}
    keys = {"segments.main.buy": [junk, {"weight": 0}], "projection.step": "annual"}
    years = case(keys | {"projection.compounding": "annual", "projection.pricing": "yield"}, [cash]).years()
    others = years.book_assets.shift() - [0, 300, 300, 300, *[350] * 7]
    income = 0.09 * (years.book_assets.shift() - others) + 0.04 * others
    assert years.investment_income[1:].tolist() == pytest.approx(income[1:].tolist())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"assets.calls": {"test": "value", "trigger": 0.02}}, "trigger has no effect"),
        ({"assets.calls.threshold": 0.02}, "threshold has no effect"),
        ({"assets.calls.volatility": 0.01, "projection.pricing": "yield"}, "no time value"),
        ({"segments.main.buy": [{"market_size": 5}]}, "without limit"),
        ({"segments.main.buy": [{"market_size": 5, "limit": 10}]}, "the bond to switch to"),
    ],
)
def test_keys_that_could_not_be_honoured_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        case(keys)
