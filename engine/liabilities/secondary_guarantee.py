"""A secondary guarantee, which keeps universal life in force when its fund cannot pay its charges.

It holds while a balance is not negative. For a shadow account, with a month's rate of insurance c and growth
g:

    S'     = S + (1 - load) * premium - withdrawal - fees
    S(new) = (S' - c * max(benefit / g - max(S', 0), 0)) * g

A required premium is the same balance with no load and no cost of insurance, whose fee is a twelfth of that
premium. It is then the premiums paid less those required, both with any interest. A balance below 0 is what
must be caught up. The designs are numbers 1 and 2 of Actuarial Guideline XXXVIII, section 8E.
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, greater
from adequa.engine.liabilities.cells import Lives

SECTION_8A, SECTION_8B, SECTION_8C = range(3)
"""The sections of the guideline. For these two designs, 8E has the reserve of 8C."""

ROUNDING = 1e-5
"""A balance may be this share of the face amount below 0, since premiums are rounded to the cent."""


@dataclass(frozen=True, eq=False)
class Guarantee:
    """Arrays are by policy year, and fees are yearly.

    `fees` are for each of a policy's units: it has one for a shadow account, and otherwise its required
    premium. `lapse_share` multiplies lapses while the guarantee pays the charges. With `catch_up`, owners
    pay whatever keeps their policies in force. The last two are for the reserve.
    """

    loads: Floats
    fees: Floats
    face_fees: Floats
    rates: Floats
    lapse_share: float
    catch_up: bool
    x_factors: Floats
    valuation_lapses: bool


@dataclass(frozen=True, eq=False)
class Guaranteed:
    """Each cell's guarantee. `balance` and `units` are totals of the cell.

    It lasts `years` from issue, which is 0 for a cell that has none. `charged` holds its cost of insurance.
    `adjustment` joins the balance in the first month, so that a cell lapses when its policies would.
    """

    balance: Floats
    adjustment: Floats
    units: Floats
    years: Floats
    section: Ints
    charged: Lives


def by_policy_year(values: Floats, years: int) -> Floats:
    """The last value continues."""
    return values.take(np.arange(years), mode="clip")


def monthly_terms(guarantee: Guarantee, years: int) -> dict[str, Floats]:
    """By policy year, under the names that `after_charges` reads."""
    yearly = {
        "guarantee_load": guarantee.loads,
        "guarantee_fee": guarantee.fees / 12,
        "guarantee_face_fee": guarantee.face_fees / 12,
        "guarantee_growth": (1 + guarantee.rates) ** (1 / 12),
    }
    return {name: by_policy_year(values, years) for name, values in yearly.items()}


def required_to_date(rates: Floats, months: Ints) -> Floats:
    """A required premium of 1 a year, due monthly in advance, with its interest over the months in force."""
    months = np.maximum(months, 0)
    growth = np.repeat((1 + by_policy_year(rates, int(months.max()) // 12 + 1)) ** (1 / 12), 12)
    grown = np.append(1.0, np.cumprod(growth))
    return np.asarray((grown * np.append(0.0, np.cumsum(1 / grown[:-1])) / 12)[months])


@formula
def after_charges(policy: np.void, term: np.void, cost: float, balance: Lanes, benefit: Lanes) -> Lanes:
    """One policy's balance after the month's fees and cost of insurance, and before its interest."""
    balance -= term["guarantee_fee"] * policy["units"] + term["guarantee_face_fee"] * policy["face"]
    return balance - cost * greater(benefit * (1 / term["guarantee_growth"]) - greater(balance, 0.0), 0.0)
