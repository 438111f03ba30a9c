"""Par yield curves and their discount factors.

Yields are decimals, compounded twice a year. They are linear in term between tenors and flat outside them.
Discount factors are bootstrapped at half-year nodes, and are linear between nodes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError

TREASURY_TENORS = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0)

# Past 30 years there is no market, so the forward rate is the 30-year par yield.
BOOTSTRAPPED_NODES = 60
# A steep curve at a high level implies negative discount factors. No half-year discounts by more than this.
LEAST_HALF_YEAR_FACTOR = 0.8


@dataclass(frozen=True, eq=False)
class ParCurve:
    """Semi-annual par yields by tenor in years."""

    tenors: Floats
    yields: Floats

    def __post_init__(self) -> None:
        if self.tenors.shape != self.yields.shape or not self.tenors.size:
            raise InputError(f"A curve needs one yield for each tenor: got {self.tenors} and {self.yields}.")
        if np.any(np.diff(self.tenors) <= 0) or not np.all(np.isfinite(self.yields)):
            raise InputError(
                f"A curve needs rising tenors and finite yields: got {self.tenors}, {self.yields}."
            )

    def at(self, terms: ArrayLike) -> Floats:
        """Par yields at terms in years."""
        return np.asarray(np.interp(np.asarray(terms, dtype=float), self.tenors, self.yields))

    def discount_factors(self, terms: ArrayLike) -> Floats:
        """The value now of 1 paid at each term in years."""
        half_years = 2 * np.asarray(terms, dtype=float)
        nodes = np.arange(int(half_years.max(initial=0)) + 2)
        return np.asarray(np.interp(half_years, nodes, bootstrap(self.at(nodes[1:] / 2))))


def bootstrap(par_yields: Floats) -> Floats:
    """Discount factors at 0, 0.5, 1, ... years from par yields at 0.5, 1, ... years, along the last axis.

    A bond of n half-years with the coupon c = its par yield / 2 is worth 1, so

        v(n) = (1 - c * (v(1) + ... + v(n - 1))) / (1 + c)

    Two rules are Adequa's own. Past 30 years, v(n) = v(n - 1) / (1 + c) at the 30-year coupon. And v(n) is
    never below LEAST_HALF_YEAR_FACTOR * v(n - 1).
    """
    factors = np.ones((*par_yields.shape[:-1], par_yields.shape[-1] + 1))
    annuity = np.zeros(par_yields.shape[:-1])
    for node in range(1, factors.shape[-1]):
        coupon = par_yields[..., min(node, BOOTSTRAPPED_NODES) - 1] / 2
        previous = factors[..., node - 1]
        unpaid = 1 - coupon * annuity if node <= BOOTSTRAPPED_NODES else previous
        factors[..., node] = np.maximum(unpaid / (1 + coupon), LEAST_HALF_YEAR_FACTOR * previous)
        annuity = annuity + factors[..., node]
    return factors
