"""Prices, yields, durations and accrued interest against QuantLib."""

import random
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from adequa.engine.assets.bond_math import (
    bond_cash_flows,
    clean_prices,
    modified_durations,
    years_until,
    yields_to_maturity,
)
from support.asset_runs import held
from support.random_assets import random_day
from support.reference_bond import month_end
from support.studies import SLOPED, TODAY, bond, case

THIRTY = ql.Thirty360(ql.Thirty360.USA)
UNADJUSTED = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward)
SETTLEMENTS = [
    "2025-12-31",
    "2024-02-29",
    "2025-02-28",
    "2024-02-28",
    "2025-08-30",
    "2025-08-31",
    "2026-03-17",
]


def day(value):
    return ql.Date(value.day, value.month, value.year)


def schedule_of(today, maturity, frequency):
    period = ql.Period(12 // frequency, ql.Months)
    return ql.Schedule(day(today) - 800, day(maturity), period, *UNADJUSTED, month_end(maturity))


def maturities(draw, today, count):
    awkward = [date(2028, 2, 29), date(2031, 2, 28), date(2032, 2, 28), date(2030, 8, 31), date(2030, 8, 30)]
    return awkward * 4 + [random_day(draw, today, 12000) for _ in range(count)]


def whole_periods(schedule, frequency):
    periods = list(pairwise(schedule))[1:]
    return all(THIRTY.dayCount(start, end) == 360 // frequency for start, end in periods)


@pytest.mark.parametrize("actual_days", [False, True])
@pytest.mark.parametrize("settlement", SETTLEMENTS)
def test_random_bonds_agree_with_quantlib(settlement, actual_days):
    today, draw = date.fromisoformat(settlement), random.Random(settlement)
    ends = maturities(draw, today, 80)
    frequency = np.array([draw.choice([1, 2, 2, 4, 12]) for _ in ends])
    coupon = np.array([draw.choice([0, *[draw.uniform(0, 0.12)] * 9]) for _ in ends])
    yields = np.array([draw.uniform(-0.01, 0.15) for _ in ends])
    flows = bond_cash_flows(today, np.array(ends, "datetime64[D]"), coupon, frequency, actual_days)
    prices, accrued = clean_prices(flows, yields, frequency), flows.accrued_interest()
    solved, durations = (
        yields_to_maturity(flows, prices, frequency),
        modified_durations(flows, yields, frequency),
    )
    priced = 0
    for place, maturity in enumerate(ends):
        per_year, schedule = int(frequency[place]), schedule_of(today, maturity, int(frequency[place]))
        days = ql.ActualActual(ql.ActualActual.ISMA, schedule) if actual_days else THIRTY
        peer = ql.FixedRateBond(0, 100, schedule, [coupon[place]], days)
        # A period that 30/360 makes longer than a whole one accrues no more than its coupon here.
        expected = min(peer.accruedAmount(day(today)) / 100, coupon[place] / per_year)
        assert accrued[place] == pytest.approx(expected, abs=1e-12)
        terms = (days, ql.Compounded, per_year)
        price = ql.BondFunctions.cleanPrice(peer, yields[place], *terms, day(today))
        # QuantLib sizes a 30/360 coupon by its days, which February changes by two. Issuers do not.
        if not (actual_days or whole_periods(schedule, per_year)) or flows.maturities()[place] == 0:
            assert 100 * prices[place] == pytest.approx(price, rel=0.15 * 2 / 360 * max(durations[place], 1))
            continue
        duration = ql.BondFunctions.duration(peer, yields[place], *terms, ql.Duration.Modified, day(today))
        ours = ql.BondPrice(100 * prices[place], ql.BondPrice.Clean)
        assert 100 * prices[place] == pytest.approx(price, abs=1e-9)
        assert durations[place] == pytest.approx(duration, abs=1e-9)
        assert solved[place] == pytest.approx(
            ql.BondFunctions.bondYield(peer, ours, *terms, day(today), 1e-12), abs=1e-9
        )
        priced += 1
    assert priced > len(ends) / 2


def test_a_coupon_is_whole_where_february_shortens_its_period():
    flows = bond_cash_flows(TODAY, np.array(["2027-08-30"], "datetime64[D]"), np.array([0.06]), np.array([2]))
    assert flows.interest.tolist() == [0.03] * 4
    assert flows.time == pytest.approx(60 / 360 + np.arange(4) / 2)


@pytest.mark.parametrize("settlement", SETTLEMENTS)
def test_years_are_counted_by_the_us_rule(settlement):
    today = date.fromisoformat(settlement)
    ends = maturities(random.Random(settlement), today, 200)
    expected = [THIRTY.yearFraction(day(today), day(end)) for end in ends]
    assert years_until(today, np.array(ends, "datetime64[D]")) == pytest.approx(expected, abs=1e-12)


def bootstrapped(shift):
    """QuantLib's curve through par bonds at every half-year."""
    tenors, yields = np.array(list(SLOPED), dtype=float), np.array(list(SLOPED.values())) + shift
    helpers = []
    for node in range(1, 61):
        end = ql.Date.endOfMonth(day(TODAY) + ql.Period(6 * node, ql.Months))
        coupon, quote = float(np.interp(node / 2, tenors, yields)), ql.makeQuoteHandle(100.0)
        dates = ql.Schedule(day(TODAY), end, ql.Period(6, ql.Months), *UNADJUSTED, True)
        helpers.append(ql.FixedRateBondHelper(quote, 0, 100, dates, [coupon], THIRTY, ql.Unadjusted))
    return ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(day(TODAY), helpers, THIRTY))


# Between nodes QuantLib interpolates the logarithm of the factor: (0.03)**2 / 8 is about 1e-4.
@pytest.mark.parametrize(
    ("maturity", "tolerance"), [("2045-12-31", 1e-9), ("2029-06-30", 1e-9), ("2041-03-15", 2e-4)]
)
def test_the_engines_market_value_on_a_moved_curve_agrees_with_quantlib(maturity, tolerance):
    peer = ql.FixedRateBond(0, 1000, schedule_of(TODAY, date.fromisoformat(maturity), 2), [0.05], THIRTY)
    values = []
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = day(TODAY)
        curves = [bootstrapped(shift) for shift in (0.008, 0.028)]
        for curve, when in zip(curves, (day(TODAY), ql.Date(31, 12, 2026)), strict=True):
            # A year on, the moved curve applies to the terms that are then left.
            years = when.year() - TODAY.year
            flows = [flow for flow in peer.cashflows() if flow.date() > when]
            times = [THIRTY.yearFraction(day(TODAY), flow.date()) - years for flow in flows]
            values.append(sum(f.amount() * curve.discount(t) for f, t in zip(flows, times, strict=True)))
    clean = values[0] - 10 * peer.accruedAmount(day(TODAY))
    keys = {"spreads.current": {"A": 0.008}, "projection.step": "annual"}
    run = held(case(keys, [bond(maturity_date=maturity, fair_value=clean)], curve=SLOPED), 0.02)
    assert run["market"][0, :2] == pytest.approx(values, rel=tolerance)
