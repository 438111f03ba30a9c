"""Floating-rate and amortising bonds, which repay by their schedule and never early."""

from adequa.engine.arrays import Floats
from adequa.engine.assets.mortgages import mortgage_loans
from adequa.engine.assets.pools import Loans, Prepayment


def floater_loans(maturity: Floats, amortisation: Floats, margin: Floats) -> Loans:
    return mortgage_loans(maturity, amortisation, margin, Prepayment())
