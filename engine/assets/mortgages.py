"""Mortgages: level monthly payments, a balloon at maturity if they amortise over longer, and prepayment."""

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.assets.loans import Loans, Prepayment, whole_months


def mortgage_loans(maturity: Floats, amortisation: Floats, margin: Floats, prepayment: Prepayment) -> Loans:
    """Times are in years. With no amortisation period (NaN) a loan pays only interest."""
    months = np.where(np.isnan(amortisation), np.inf, 12 * amortisation)
    return Loans(whole_months(maturity), months, margin, prepayment)
