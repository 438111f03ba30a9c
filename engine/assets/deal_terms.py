"""The terms of deals, and what they are expected to repay if rates stay as they are today.

PSA, SDA and ABS speeds are those of the Bond Market Association's Standard Formulas (1999).
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.books import records

SEASONING_MONTHS = 30
CPR_AT_100_PSA = 0.06
LOWEST_MORTGAGE_RATE = 0.005
HIGHEST_YEARLY_RATE = 0.99

_PLAIN_RULES: dict[str, object] = {
    # The market rate is the par yield of this curve at this term.
    "rate_curve": 0,
    "rate_term": 10.0,
    # The speed by Tulin and Deakins' formula, and today's saving.
    "base": 0.0,
    "slope": 0.0,
    "square": 0.0,
    "minimum": 0.0,
    "maximum": HIGHEST_YEARLY_RATE,
    "saving": 0.0,
    # The speed by the S-curve, and today's rate on a new loan.
    "on_s_curve": False,
    "middle": 0.0,
    "swing": 0.0,
    "steepness": 0.0,
    "centre": 0.0,
    "loan_rate": 0.0,
    "mortgage_rate": 1.0,
    "burnout": 0.0,
    "factor": 1.0,
    # Prepayments begin after the month `opens`, and reach their full speed `ramp` months later.
    "opens": 0.0,
    "ramp": 1.0,
    # In the month `balloon`, all is repaid but the share that is extended.
    "balloon": 0,
    "extension": 0.0,
    "extension_slope": 0.0,
    # The loans' own defaults, as a multiple of 100 SDA.
    "sda": 0.0,
    "age": 0.0,
    "severity": 0.0,
    "lag": 0,
    "advanced": False,
}


def deal_rules(count: int, **given: object) -> Records:
    """Rules for some records. With none given, they neither prepay nor default."""
    fields = _PLAIN_RULES | given
    return records(
        **{
            name: np.broadcast_to(np.asarray(fields[name], dtype=type(plain)), count)
            for name, plain in _PLAIN_RULES.items()
        }
    )


@dataclass(frozen=True, eq=False)
class Deals:
    """`balances` is the scheduled share of today's balance by [month, record], and ends with a row of 0."""

    balances: Floats
    rules: Records

    @property
    def months(self) -> Ints:
        return np.asarray((self.balances > 0).sum(axis=0))

    def speeds(self) -> Floats:
        """Today's yearly prepayment rates, before burnout and seasoning. `deals._speed` has the formulas."""
        rules, saving = self.rules, self.rules["saving"]
        incentive = rules["loan_rate"] / np.maximum(rules["mortgage_rate"], LOWEST_MORTGAGE_RATE)
        turn = np.arctan(rules["steepness"] * (rules["centre"] - incentive))
        linear = rules["base"] + saving * (rules["slope"] + rules["square"] * np.abs(saving))
        speeds = np.where(rules["on_s_curve"], rules["middle"] - rules["swing"] * turn, linear)
        return np.asarray(np.maximum(speeds, rules["minimum"]))

    def burnt_out(self, speeds: Floats, left: Floats | float) -> Floats:
        """The speeds when `left` of today's balance remains."""
        rules = self.rules
        burnt = speeds * (1 - rules["burnout"] * (1 - rules["factor"] * left))
        return np.asarray(np.minimum(burnt, rules["maximum"]))

    def openness(self, months: Floats | Ints | int) -> Floats:
        """The share of the full speed that seasoning or a lockout allows in a month."""
        return np.asarray(np.clip((months - self.rules["opens"]) / self.rules["ramp"], 0, 1))

    def extended(self) -> Floats:
        rules = self.rules
        share = rules["extension"] + rules["extension_slope"] * np.maximum(-rules["saving"], 0)
        return np.asarray(np.minimum(share, 1.0))

    def expected_balances(self) -> Floats:
        """By [month, record], the share of today's balance left at today's rates, without defaults."""
        left, staying = self.balances.copy(), np.ones(len(self.rules))
        speeds, extended = self.speeds(), self.extended()
        for month in range(1, len(left)):
            staying *= (1 - self.burnt_out(speeds, left[month - 1]) * self.openness(month)) ** (1 / 12)
            staying *= np.where(self.rules["balloon"] == month, extended, 1.0)
            left[month] *= staying
        return left

    def average_lives(self) -> Floats:
        return np.asarray(self.expected_balances().sum(axis=0) / 12)

    def default_rates(self) -> Floats:
        """The loans' monthly default rates, by [month, record]. None default within the lag of the end.

        100 SDA is 0.02% a year for each month of age to month 30, 0.6% to month 60, and then falls in a
        straight line to 0.03% at month 120.
        """
        months, rules = np.arange(len(self.balances))[:, None], self.rules
        standard = np.interp(months + rules["age"], [0, 30, 60, 120], [0, 0.006, 0.006, 0.0003])
        yearly = np.minimum(rules["sda"] * standard, HIGHEST_YEARLY_RATE)
        return np.asarray((1 - (1 - yearly) ** (1 / 12)) * (months <= self.months - rules["lag"]))


def joined(parts: list[tuple[Ints, Deals]]) -> Deals:
    """Deals of several types as one. Each part comes with the places of its records."""
    count = sum(len(places) for places, _ in parts)
    balances, rules = np.zeros((max(part.months.max() for _, part in parts) + 1, count)), deal_rules(count)
    for places, part in parts:
        rows = min(len(balances), len(part.balances))
        balances[:rows, places], rules[places] = part.balances[:rows], part.rules
    return Deals(balances, rules)
