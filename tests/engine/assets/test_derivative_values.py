"""Swaps, caps, floors and swaptions beside QuantLib, on the same discount factors."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from adequa.engine.curves import ParCurve
from support.derivative_tables import cap, held, swap
from support.studies import case

TODAY = date(2025, 12, 15)
DAYS = ql.Thirty360(ql.Thirty360.BondBasis)
MILLION = 1e6


def after(months):
    return ql.Date(TODAY.day, TODAY.month, TODAY.year) + ql.Period(int(months), ql.Months)


def dates(start, end):
    return {"start_date": after(start).ISO(), "maturity_date": after(end).ISO()}


def model_values(folder, curve, rows):
    keys = held(folder, *rows) | {"valuation_date": TODAY}
    return case(keys, curve=curve).projector.model().derivatives.rows


class Peer:
    """QuantLib, with a random curve's half-yearly discount factors."""

    def __init__(self, random):
        tenors = np.array([0.25, 1, 2, 5, 10, 30])
        yields = random.uniform(0.005, 0.07) + np.cumsum(random.uniform(-0.002, 0.004, len(tenors)))
        self.quotes = dict(zip(map(str, tenors), yields.tolist(), strict=True))
        factors = ParCurve(tenors, yields).discount_factors(np.arange(90) / 2)
        self.curve = ql.YieldTermStructureHandle(
            ql.DiscountCurve([after(6 * node) for node in range(90)], factors.tolist(), DAYS)
        )

    def schedule(self, start, end, frequency):
        rule = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
        return ql.Schedule(after(start), after(end), ql.Period(12 // frequency, ql.Months), *rule)

    def index(self, frequency):
        terms = (0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, DAYS, self.curve)
        return ql.IborIndex("short", ql.Period(12 // frequency, ql.Months), *terms)

    def swap(self, row, start, end):
        side = ql.Swap.Payer if row["position"] == "pay_fixed" else ql.Swap.Receiver
        fixed, floating = (
            self.schedule(start, end, row[f"{leg}_frequency"]) for leg in ("fixed", "floating")
        )
        index = self.index(row["floating_frequency"])
        made = ql.VanillaSwap(side, MILLION, fixed, row["strike"], DAYS, floating, index, row["margin"], DAYS)
        made.setPricingEngine(ql.DiscountingSwapEngine(self.curve))
        return made

    def option(self, row, start, end):
        volatility = ql.QuoteHandle(ql.SimpleQuote(row["volatility"]))
        if row["kind"] == "swaption":
            made = ql.Swaption(self.swap(row, start, end), ql.EuropeanExercise(after(start)))
            made.setPricingEngine(ql.BachelierSwaptionEngine(self.curve, volatility, DAYS))
            return made
        frequency = row["floating_frequency"]
        leg = ql.IborLeg([MILLION], self.schedule(start, end, frequency), self.index(frequency), DAYS)
        made = (ql.Cap if row["kind"] == "cap" else ql.Floor)(leg, [row["strike"]])
        surface = ql.ConstantOptionletVolatility(
            after(0), ql.NullCalendar(), ql.Unadjusted, volatility, DAYS, ql.Normal
        )
        made.setPricingEngine(
            ql.BachelierCapFloorEngine(self.curve, ql.OptionletVolatilityStructureHandle(surface))
        )
        return made


@pytest.fixture
def on_the_day():
    settings = ql.Settings.instance()
    before, settings.evaluationDate = settings.evaluationDate, after(0)
    yield
    settings.evaluationDate = before


@pytest.mark.parametrize("seed", range(5))
def test_random_contracts_on_a_random_curve_agree_with_quantlib(seed, tmp_path, on_the_day):
    random = np.random.default_rng(seed)
    peer, rows, expected = Peer(random), [], []
    for kind in ("swap", "cap", "floor", "swaption") * 10:
        start = random.integers(kind != "swap", 120)
        end = start + 12 * random.integers(1, 26)
        row = {"kind": kind, "notional": MILLION, "strike": random.uniform(0.01, 0.09), "margin": 0.0}
        row |= dates(start, end) | {"floating_frequency": int(random.choice([1, 2, 4, 12]))}
        if kind in ("swap", "swaption"):
            row["position"] = random.choice(["pay_fixed", "receive_fixed"])
            row["fixed_frequency"] = random.choice(["1", "2", "4"])
        if kind == "swap":
            row["margin"] = random.uniform(-0.005, 0.02)
        else:
            row["volatility"] = random.uniform(0.002, 0.02)
        rows.append(row)
        terms = row | {"fixed_frequency": int(row.get("fixed_frequency", 1))}
        expected.append((peer.swap if kind == "swap" else peer.option)(terms, start, end).NPV())
    assert model_values(tmp_path, peer.quotes, rows)["model_value"].tolist() == pytest.approx(
        expected, abs=0.01
    )


def test_values_on_a_flat_curve_are_those_that_quantlib_gives(tmp_path):
    """The figures are QuantLib 1.44's, at a continuous 4% and a normal volatility of 1%."""
    terms = {"notional": MILLION, "strike": 0.045}
    rows = [
        swap(**terms, **dates(0, 120)),
        *(cap(kind=kind, **terms, **dates(3, 60)) for kind in ("cap", "floor")),
        *(swap(kind="swaption", position=side, **terms, **dates(60, 180)) for side in ("payer", "receiver")),
    ]
    values = model_values(tmp_path, {"1": 2 * np.expm1(0.02)}, rows)["model_value"]
    assert values.tolist() == pytest.approx([37513.46, 16435.36, 36888.18, 45494.65, 76208.07], abs=0.005)


def test_a_fair_value_gives_an_option_its_volatility(tmp_path):
    row = cap(notional=MILLION, strike=0.045, fair_value=16435.36, **dates(3, 60))
    rows = model_values(
        tmp_path, {"1": 2 * np.expm1(0.02)}, [row, row | {"written": "yes", "fair_value": -16435.36}]
    )
    assert rows["volatility"].tolist() == pytest.approx([0.01, 0.01], abs=1e-8)
    assert rows["book_value"].tolist() == [16435.36, -16435.36]


def test_a_swap_in_the_middle_of_a_period_has_accrued_on_both_legs(tmp_path):
    """Four months of 5% are owed to it, and it owes one month of the stated 3% plus its margin of 1%."""
    row = swap(notional=1200, margin=0.01, current_rate=0.03, **dates(-40, 2))
    found = model_values(tmp_path, {"1": 0.04}, [row]).iloc[0]
    assert found["accrued_interest"] == pytest.approx(20 - 4)
    factor = 1.02 ** (-1 / 3)
    floating = 1200 * (1 - factor) + (4 + 2) * factor
    assert found["model_value"] + found["accrued_interest"] == pytest.approx(30 * factor - floating)


def test_a_cap_on_a_long_yield_is_on_its_forward_par_rate(tmp_path):
    curve = {"1": 0.03, "10": 0.05, "30": 0.055}
    row = cap(strike=0.01, index_term=10, volatility=0, floating_frequency=1, **dates(24, 36))
    factors = ParCurve(np.array([1.0, 10, 30]), np.array([0.03, 0.05, 0.055])).discount_factors(
        np.arange(4, 25) / 2
    )
    forward = 2 * (factors[0] - factors[-1]) / factors[1:].sum()
    value = model_values(tmp_path, curve, [row])["model_value"].item()
    assert value == pytest.approx(1000 * (forward - 0.01) * factors[2])
