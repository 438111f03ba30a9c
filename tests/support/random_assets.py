"""Seeded random markets, assumptions and holdings, for a study and for the plain references."""

import calendar
import random
from datetime import date, timedelta

import numpy as np

from adequa.engine.scenarios.paths import RatePaths
from support.reference_bond import Terms
from support.reference_curve import Curve, Spread
from support.reference_pool import Prepayment
from support.studies import case

TENORS = (0.25, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0)
RATINGS = ("exempt", "1.F", "3.B")
_DAYS = [(2025, 12, 31), (2024, 2, 29), (2025, 6, 30), (2025, 2, 28), (2025, 10, 30), (2026, 3, 17)]


def random_day(draw, after, most_days):
    """Half of them are at or next to a month's end."""
    day = after + timedelta(draw.randint(1, most_days))
    if draw.random() < 0.5:
        return day
    return max(day, day.replace(day=calendar.monthrange(day.year, day.month)[1] - draw.choice([0, 0, 1])))


class World:
    """The seed sets the step, the pricing and the form of the spreads in turn, and the rest at random."""

    def __init__(self, seed, years=4):
        self.draw = draw = random.Random(seed)
        self.today, self.years = date(*_DAYS[seed // 3 % len(_DAYS)]), years
        self.step, self.months = [("annual", 12), ("quarterly", 3), ("monthly", 1)][seed % 3]
        self.by_yield, self.frequency = seed % 4 == 1, 1 if seed % 5 == 2 else 2
        self.multiplied, self.graded = seed % 7 in (3, 4), seed % 2 == 0
        level, slope = draw.uniform(-0.005, 0.07), draw.uniform(-0.01, 0.03)
        self.treasury = {tenor: level + slope * tenor / (tenor + 5) for tenor in TENORS}
        self.spreads = {rating: self._spread() for rating in RATINGS[1:]} | {"exempt": Spread()}
        self.default_rates = {"exempt": 0.0, "1.F": draw.uniform(0, 0.02), "3.B": draw.uniform(0, 0.2)}
        self.by_year = [draw.uniform(0.5, 2) for _ in range(3)]
        self.weak = {"frequency": draw.uniform(0, 1), "avoided": 0.3, "price": 0.7} if seed % 3 else {}
        self.recovery, self.on_par, self.expense_rate = (
            draw.uniform(0, 0.7),
            seed % 5 == 0,
            draw.uniform(0, 0.004),
        )
        self.calls = {"trigger": draw.uniform(0, 0.015)} | ({"full_trigger": 0.04} if seed % 4 > 1 else {})
        self.calls |= [{}, {"test": "adjusted_rate", "refinancing_cost": 0.004}, {"volatility": 0.0}, {}][
            seed % 7 % 4
        ]
        if seed % 11 == 8:
            self.calls = {"test": "value", "refinancing_cost": 0.005, "threshold": 0.003}
        self.prepayment = {"base": draw.uniform(0.02, 0.1), "slope": draw.uniform(0, 10)}
        self.prepayment |= {"square": 40 * (seed % 3), "minimum": 0.01, "maximum": draw.uniform(0.2, 0.9)}

    def _spread(self):
        low, high = (1.0, 1.6) if self.multiplied else (0.0, 0.03)
        current, later = (
            {term: self.draw.uniform(low, high) for term in terms} for terms in (["1", "10"], ["3"])
        )
        return Spread(current, later if self.graded else None, 2.5, self.multiplied)

    def case(self, holdings=None, keys=None, policies=None):
        rated = {rating: self.spreads[rating] for rating in RATINGS[1:]}
        spreads = {"current": {rating: spread.current for rating, spread in rated.items()}}
        if self.graded:
            spreads |= {"long_term": {rating: s.long_term for rating, s in rated.items()}, "grade_years": 2.5}
        own = {
            "valuation_date": self.today,
            "projection.years": self.years,
            "projection.step": self.step,
            "projection.pricing": "yield" if self.by_yield else "spot",
            "projection.compounding": "annual" if self.frequency == 1 else "semiannual",
            "spreads": spreads | {"basis": "multiplied" if self.multiplied else "added"},
            "defaults.rates": {rating: self.default_rates[rating] for rating in rated},
            "defaults.recovery": self.recovery,
            "defaults.salvage": "par" if self.on_par else "lesser_of_par_and_market",
            "defaults.weak_credits": self.weak,
            "defaults.scenarios.cycle": [{"multipliers": self.by_year}],
            "assets.expense_rate": self.expense_rate,
            "assets.calls": self.calls,
            "assets.mortgages.prepayment": self.prepayment,
            "assets.structured.prepayment": self.prepayment,
        }
        curve = {str(tenor): rate for tenor, rate in self.treasury.items()}
        return case(own | (keys or {}), holdings, policies, curve)

    def paths(self, count):
        """Wild enough to call bonds, and to take yields below zero. Each starts with an immediate move."""
        generator, shape = np.random.default_rng(self.draw.getrandbits(32)), (count, 12 * self.years + 1, 1)
        level, twist = (generator.normal(0, size, shape).cumsum(axis=1) for size in (0.005, 0.002))
        tenors = np.array(TENORS)
        return RatePaths(tenors, np.array([*self.treasury.values()]) + level + twist * tenors / (tenors + 5))

    def curve(self, rating, path=None, step=0):
        """Today's, or that of a path at the end of a step."""
        month = step * self.months
        treasury = self.treasury if path is None else dict(zip(TENORS, path[month].tolist(), strict=True))
        return Curve(treasury, self.spreads[rating], month / 12, self.by_yield, self.frequency)

    def terms(self, rating):
        """In the default scenario `cycle`."""
        rates = [self.default_rates[rating] * multiple for multiple in self.by_year]
        return Terms(
            default_rate=[rate * (1 - self.weak.get("avoided", 0)) for rate in rates],
            sale_rate=[rate * self.weak.get("frequency", 0) for rate in rates],
            sale_price=self.weak.get("price", 0.8),
            recovery=self.recovery,
            salvage_on_par=self.on_par,
            expense_rate=self.expense_rate,
            **self.calls,
        )

    def prepayment_of(self, kind):
        return Prepayment(**self.prepayment) if kind in ("mortgage", "structured") else Prepayment()

    def holding(self, kind):
        draw = self.draw
        maturity = random_day(draw, self.today + timedelta(20), draw.choice([700, 3000, 14000]))
        par, reach = draw.uniform(500, 5000), min((maturity - self.today).days / 365, 2) / 100
        row = {
            "asset_class": kind,
            "designation": draw.choice(RATINGS),
            "coupon_rate": draw.choice([0.0, *[draw.uniform(0.01, 0.09)] * 7]),
            "maturity_date": maturity.isoformat(),
            "par_value": par,
            "book_value": par * (1 + draw.uniform(-2, 3) * reach),
            "fair_value": par * (1 + draw.uniform(-6, 5) * reach),
        }
        if not row["coupon_rate"] and (years := (maturity - self.today).days / 365) > 0.9:
            # Near par, it would be taken for a bond whose coupon is missing.
            row["book_value"] = min(row["book_value"], par) * 1.01**-years
        if draw.random() < 0.4 and row["coupon_rate"]:
            row["accrued_interest"] = par * row["coupon_rate"] * draw.uniform(0, 0.7)
        return row | (self._bond_terms(maturity) if kind == "bond" else self._pool_terms(kind))

    def _bond_terms(self, maturity):
        draw, days = self.draw, (maturity - self.today).days
        terms = {"coupon_frequency": draw.choice([0, 1, 2, 2, 4, 12])}
        if draw.random() < 0.6:
            first_call = random_day(draw, self.today - timedelta(300), min(days, 1200))
            terms |= {"call_date": first_call.isoformat(), "call_price": draw.uniform(1, 1.05)}
        if draw.random() < 0.3 and terms["coupon_frequency"]:
            start = random_day(draw, self.today - timedelta(300), 1200)
            terms |= {"sinking_start_date": start.isoformat(), "sinking_rate": draw.uniform(0.03, 0.4)}
        return terms

    def _pool_terms(self, kind):
        draw = self.draw
        terms = (
            {"floating_margin": draw.uniform(-0.005, 0.03)}
            if kind == "floater" or draw.random() < 0.3
            else {}
        )
        if kind == "structured":
            return terms | {"average_life": draw.uniform(1.5, 9)}
        return terms | ({"amortisation_years": draw.uniform(1, 30)} if draw.random() < 0.6 else {})
