"""Floating-rate and amortising bonds, which repay by their schedule and never early."""

from adequa.engine.arrays import Floats
from adequa.engine.assets.loans import Loans, Prepayment
from adequa.engine.assets.mortgages import mortgage_loans


def floater_loans(maturity: Floats, amortisation: Floats, margin: Floats) -> Loans:
    """Loans on a mortgage's schedule with no prepayment. Times are in years."""
    return mortgage_loans(maturity, amortisation, margin, Prepayment())
