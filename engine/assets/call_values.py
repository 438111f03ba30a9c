"""What the issuer's right to call is worth, with its time value: a stand-in for a Hull-White tree.

In that model the short rate follows dr = (theta(t) - a r) dt + sigma dW. The right is valued as a normal
option on each of three dates, and the three are combined. The weights were fitted to QuantLib's tree on 500
random bonds, and the tests measure the error on others.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from adequa.engine.arrays import Floats
from adequa.engine.assets.calls import CallRule
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.lanes import Lanes, Table, absolute, greater, packed, rows, unpacked

LATER_DATES = (0.15, 0.45)
"""The second and third dates lie these shares of the way from the first call date to maturity."""
_FIRST_WEIGHT, _LAST_WEIGHT = 0.3, 0.65


class Exercise(NamedTuple):
    """A call on one date. `saving` is the value to maturity less the value if the bond is called then.

    `cost` is the present value of what the call pays, and `volatility` the deviation of the bond's price on
    that date, as a share of the price.
    """

    saving: Lanes
    cost: Lanes
    volatility: Lanes


def rate_deviations(rule: CallRule, years: Floats) -> Floats:
    """The short rate's standard deviation so many years on: sigma * sqrt((1 - exp(-2 a t)) / (2 a)).

    Times the annuity of a bond's remaining life, at its coupon rate + a, it is the volatility of its price.
    """
    return np.asarray(rule.volatility * np.sqrt(years * exprel(-2 * rule.mean_reversion * years)))


@formula
def _time_value(exercise: Exercise) -> Lanes:
    """W = 0.3989 s * max(1 - |saving| / (3.19 s), 0)^4, where s = volatility * (cost + saving / 2).

    It has the height and the slope at the money of a normal option's time value, and needs no exponential.
    """
    deviation = greater(exercise.volatility * (exercise.cost + 0.5 * exercise.saving), 1e-300)
    near = greater(1.0 - absolute(exercise.saving) / (3.19 * deviation), 0.0)
    return 0.3989 * deviation * (near * near) * (near * near)


@formula
def call_value(first: Exercise, second: Exercise, third: Exercise) -> Lanes:
    """max(E1 + 0.3 W1, max(E2, E3) + 0.65 W3), where each date's option is E = max(saving, 0) + W.

    The further shares of W stand for the right to choose among the dates.
    """
    last = _time_value(third)
    later = greater(greater(second.saving, 0.0) + _time_value(second), greater(third.saving, 0.0) + last)
    at_first = greater(first.saving, 0.0) + (1 + _FIRST_WEIGHT) * _time_value(first)
    return greater(at_first, later + _LAST_WEIGHT * last)


def call_values(exercises: list[Exercise]) -> Floats:
    """The same for many bonds, from three exercises that hold an array each."""
    bonds = packed(np.column_stack([values for exercise in exercises for values in exercise]))
    _fill_values(bonds)
    return unpacked(bonds, len(exercises[0].saving))[:, 0]


@lane_kernel
def _fill_values(bonds: Table) -> None:
    for pack in range(len(bonds)):
        row = rows(bonds, pack)
        first, second = Exercise(row[0], row[1], row[2]), Exercise(row[3], row[4], row[5])
        row[0] = call_value(first, second, Exercise(row[6], row[7], row[8]))
