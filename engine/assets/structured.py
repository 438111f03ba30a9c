"""Structured securities, as pools that amortise and prepay so as to have a stated average life."""

import numpy as np
from scipy.special import exprel

from adequa.engine.arrays import Floats, Ints
from adequa.engine.assets.loans import Loans, Prepayment, monthly_force, whole_months

_LONGEST_MONTHS = 1200


def structured_loans(
    maturity: Floats, average_life: Floats, coupon: Floats, margin: Floats, prepayment: Prepayment
) -> Loans:
    """Find the amortisation period that gives each average life at the base rate. Times are in years.

    Whatever is left at the legal maturity is repaid then, so a life too close to it is not reached.
    """
    legal = whole_months(maturity)
    short, long = np.ones_like(coupon), np.full_like(coupon, _LONGEST_MONTHS)
    for _ in range(50):
        months = np.sqrt(short * long)
        too_long = _average_lives(coupon, months, legal, prepayment) > average_life
        short, long = np.where(too_long, short, months), np.where(too_long, months, long)
    return Loans(_last_month(long, legal), long, margin, prepayment, anchored=True)


def longest_lives(maturity: Floats, coupon: Floats, prepayment: Prepayment) -> Floats:
    """The longest average life that each can be given."""
    return _average_lives(coupon, np.full_like(coupon, _LONGEST_MONTHS), whole_months(maturity), prepayment)


def _last_month(amortisation: Floats, legal: Ints) -> Ints:
    return np.minimum(legal, np.ceil(amortisation - 1e-9).astype(np.int64))


def _average_lives(coupon: Floats, amortisation: Floats, legal: Ints, prepayment: Prepayment) -> Floats:
    """The average life in years at the base rate: the sum of the monthly balances, over 12.

        balance(m) = p^m * (1 - v^(n - m)) / (1 - v^n)
        p = (1 - base rate)^(1/12),   v = 1 / (1 + coupon / 12)

    n is the months of amortisation, and m runs from 0 to the last month less 1. The sum is the difference of
    two geometric series.
    """
    force, staying = monthly_force(coupon), np.log1p(-prepayment.base) / 12
    months = _last_month(amortisation, legal)

    def series(growth: Floats | float) -> Floats:
        return np.asarray(months * exprel(months * growth) / exprel(growth))

    unpaid = series(staying) - np.exp(-force * amortisation) * series(staying + force)
    return np.asarray(unpaid / -np.expm1(-force * amortisation) / 12)
