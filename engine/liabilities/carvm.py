"""The Commissioners Annuity Reserve Valuation Method, at the end of any step."""

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.reserves import carvm_values


def carvm_by_step(
    clock: PolicyClock,
    death_rates: Floats,
    surrender_charges: Floats,
    free_withdrawal: float,
    *,
    credited: Floats,
    guaranteed: Floats,
    interest: Floats,
    first_reset: Ints,
) -> Floats:
    """The reserve for 1 of fund by [step, cell], before the floor of the day's cash value.

    The method is that of the Standard Valuation Law, section 5a, with the cash value streams of Actuarial
    Guideline XXXIII, section 2.A. The charges are by [policy year] or [cell, policy year]. For the
    annuitisation streams of section 2.B, give the lesser of the charge and 1 less the value of what 1 buys.
    The fund earns today's credited rate until the first reset, and the guaranteed rate after it.

    With f the fraction of the policy year that is left, G the fund's growth over it, i the valuation rate, q
    the year's valuation death rate and w the free withdrawal:

        reserve = G / (1 + i)^f * (1 - p + p * B),   p = (1 - q)^f
        B = max(K, w + (1 - w) * K),   K = max(1 - surrender charge, V)

    B is the value of the owner's best choice at the year's end, and V is `carvm_values` at that date. Deaths
    within the year are paid the fund at its end.
    """
    year = np.arange(death_rates.shape[1])
    charges = surrender_charges.take(year, axis=-1, mode="clip")
    at_minimum, at_todays_rate = np.log1p(guaranteed), np.log1p(np.fmax(credited, guaranteed))

    share_of_year = np.clip((clock.duration + first_reset)[:, None] / 12 - year, 0.0, 1.0)
    rates = np.expm1(at_minimum[:, None] + share_of_year * (at_todays_rate - at_minimum)[:, None])
    kept = np.maximum(
        1 - charges, carvm_values(death_rates, interest, rates, charges, free_withdrawal)[:, 1:]
    )
    at_year_end = np.maximum(kept, free_withdrawal + (1 - free_withdrawal) * kept)

    # From within a policy year, the fund grows and is discounted over the rest of that year.
    left = clock.months_left_in_year()
    before_reset = np.clip(clock.duration + first_reset - clock.elapsed, 0, left)
    net_force = before_reset * (at_todays_rate - at_minimum) + left * (at_minimum - np.log1p(interest))
    surviving = (1 - clock.closing(death_rates)) ** (left / 12)
    return np.asarray(np.exp(net_force / 12) * (1 - surviving + surviving * clock.closing(at_year_end)))
