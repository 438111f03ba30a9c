"""Structured securities, as pools that amortise and prepay so as to have a stated average life."""

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.assets.pool_schedules import average_lives, monthly_balances
from adequa.engine.assets.pools import Loans, Prepayment

_LONGEST_MONTHS = 1200.0


def structured_loans(
    maturity: Floats, average_life: Floats, coupon: Floats, margin: Floats, prepayment: Prepayment
) -> Loans:
    """Find the amortisation period that gives each average life on today's curve. Times are in years.

    Whatever is left at the legal maturity is repaid then, so a life too close to it is not reached.
    """
    legal = np.maximum(np.rint(12 * maturity), 1).astype(np.int64)
    base = prepayment.rates(np.zeros_like(coupon))
    short, long = np.ones_like(coupon), np.full_like(coupon, _LONGEST_MONTHS)
    for _ in range(20):
        months = np.sqrt(short * long)
        ending = np.minimum(legal, np.ceil(months).astype(np.int64))
        too_long = average_lives(monthly_balances(coupon, months, ending), base) > average_life
        short, long = np.where(too_long, short, months), np.where(too_long, months, long)
    return Loans(np.minimum(legal, np.ceil(long).astype(np.int64)), long, margin, prepayment, anchored=True)
