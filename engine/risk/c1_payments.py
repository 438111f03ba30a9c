"""The payments of bullets, amortising loans and sinking funds, from terms in years. Calls are ignored."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.assets.bond_math import CashFlows, Dates, bond_cash_flows

# Terms are laid out from this date. Any first of a month would do.
_TODAY = date(2000, 1, 1)


class PaymentTerms(NamedTuple):
    """One entry for each bond. Times are years from now. A loan with no amortisation has NaN for it."""

    principal: Floats
    coupon_rate: Floats
    payments_per_year: Floats
    years: Floats
    amortisation_years: Floats
    sinking_start: Floats
    sinking_rate: Floats


def promised_payments(terms: PaymentTerms) -> CashFlows:
    """The payments of a bond with these terms, on the share of the loan that amortisation has left.

    With B and B' that share before and after a payment, for 1 of principal:

        interest  = B * the bond's interest
        principal = B * the bond's repayment + (B - B') * the bond's par outstanding after it
    """
    flows = bond_cash_flows(
        _TODAY,
        _dates(terms.years),
        terms.coupon_rate,
        terms.payments_per_year.astype(np.int64),
        sinking_from=terms.sinking_start,
        sinking_rate=terms.sinking_rate,
    )
    each = PaymentTerms(*(column[flows.record] for column in terms))
    paid = np.arange(flows.record.size) - np.searchsorted(flows.record, flows.record)
    before, after = _amortised(each, paid), _amortised(each, paid + 1)
    # Each bond repays 1 in all.
    unsunk = np.maximum(flows.record + 1 - np.cumsum(flows.principal), 0)
    return replace(
        flows,
        interest=each.principal * before * flows.interest,
        principal=each.principal * (before * flows.principal + (before - after) * unsunk),
    )


def annuity(rate: Floats, periods: Floats) -> Floats:
    """The value of 1 at the end of each of n periods: (1 - (1 + rate)^-n) / rate, or n at a rate of 0."""
    divisor = np.where(rate == 0, 1, rate)
    return np.where(rate == 0, periods, -np.expm1(-periods * np.log1p(rate)) / divisor)


def _amortised(terms: PaymentTerms, paid: Ints) -> Floats:
    """The share of a loan of n level payments that is owed after k: annuity(n - k) / annuity(n)."""
    periods = np.maximum(terms.amortisation_years * terms.payments_per_year, 1)
    rate = terms.coupon_rate / terms.payments_per_year
    owed = annuity(rate, np.maximum(periods - paid, 0)) / annuity(rate, periods)
    return np.where(np.isnan(periods), 1, owed)


def _dates(years: Floats) -> Dates:
    """The dates so many years away by the 30/360 rule, and at least a day."""
    months, days = np.divmod(np.maximum(np.rint(360 * years), 1).astype(np.int64), 30)
    return np.asarray((np.datetime64(_TODAY, "M") + months).astype("datetime64[D]") + days)
