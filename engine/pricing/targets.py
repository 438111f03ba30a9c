"""Solves for the premium that meets a target."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.pricing.ledger import Columns, CompanyTerms
from adequa.engine.pricing.measures import discounts
from adequa.engine.pricing.roots import bracketed_roots

TargetMeasure = Literal["equivalence", "irr", "npv", "npv_after_capital", "margin"]

_TRIAL_RATES = np.concatenate([[1e-9], np.geomspace(1e-3, 3, 15), [10.0, 100.0, 1e4]])
"""Premiums per unit of benefit, tried in turn until the target lies between two."""


@dataclass(frozen=True)
class Target:
    """`value` is a rate for the IRR and the margin, and money for each policy for an NPV."""

    measure: TargetMeasure
    value: float

    def excess(self, columns: Columns, terms: CompanyTerms) -> Floats:
        """Money by which each record beats the target: zero when it is just met.

            equivalence:        the NPV of profits before tax, at the earned rates
            irr:                the NPV of transfers, at the target rate
            npv:                the NPV of transfers - target
            npv_after_capital:  the NPV of (transfers - capital charges) - target
            margin:             the NPV of transfers - target * the present value of premiums

        The last three are at the risk rate. Premiums are discounted from the start of their step. After de
        Oude, "Premium Rating (2)", "Net Present Value (2)" and "Applying the Techniques (2)".
        """
        steps = columns["transfer"].shape[1]
        if self.measure == "equivalence":
            # Reserves earn the rate that discounts them, so they drop out and leave the cash flows' value.
            return columns["profit_before_tax"] @ terms.earned_discounts(steps)
        rate = self.value if self.measure == "irr" else terms.risk_rate
        factors = discounts(rate, steps, terms.steps_per_year)
        npv = columns["transfer"] @ factors
        if self.measure == "irr":
            return npv
        if self.measure == "margin":
            return npv - self.value * (columns["premiums"] @ factors) / float(factors[0])
        charges = columns["capital_charge"] @ factors if self.measure == "npv_after_capital" else 0.0
        return npv - charges - self.value


@dataclass(frozen=True, eq=False)
class Solution:
    """A premium counts only where the target is `met`. Otherwise the target may be `beaten` at every premium,
    or `jumped` over between two neighbouring premiums, or else out of reach."""

    premiums: Floats
    met: Flags
    beaten: Flags
    jumped: Flags


def solve_premiums(
    excess: Callable[[Floats], Floats], sizes: Floats, groups: Ints, weights: Floats
) -> Solution:
    """The least premiums that meet a target.

    The records of a group share one premium rate per unit of size, and meet the target together by their
    weights.
    """
    count = int(groups.max()) + 1

    def by_group(rates: Floats) -> Floats:
        return np.bincount(groups, weights * excess(rates[groups] * sizes), count).astype(float)

    lower, upper = np.full(count, _TRIAL_RATES[0]), np.full(count, _TRIAL_RATES[0])
    at_smallest = by_group(lower)
    at_lower, at_upper = at_smallest, at_smallest
    found = np.zeros(count, dtype=bool)
    for rate in _TRIAL_RATES[1:]:
        lower, at_lower = np.where(found, lower, upper), np.where(found, at_lower, at_upper)
        upper = np.where(found, upper, rate)
        at_upper = by_group(upper)
        found = np.sign(at_lower) != np.sign(at_upper)
        if found.all():
            break
    rates = bracketed_roots(by_group, lower, upper, at_lower, np.where(found, at_upper, 0.0))
    met = found & (np.abs(by_group(rates)) <= 1e-7 * (np.abs(at_lower) + np.abs(at_upper)))
    return Solution(
        rates[groups] * sizes, met[groups], (~found & (at_smallest >= 0))[groups], (found & ~met)[groups]
    )
