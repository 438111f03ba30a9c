"""Cash flows, prices and yields of fixed-rate bonds, for many bonds at once.

Amounts are for 1 of par, and times are years from settlement. Coupon dates run back from maturity, and
stay at month-ends if maturity is one. Every coupon is a whole one. Interest accrues by the US 30/360 rule,
or by actual days as Treasuries do. Tested against QuantLib.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adequa.engine.arrays import Flags, Floats, Ints

Dates: TypeAlias = NDArray[np.datetime64]

# A continuous rate is sought within these bounds. A price that needs more is not met.
LOWEST_RATE, HIGHEST_RATE = -0.3, 3.0
_MOMENT = 1e-6


@dataclass(frozen=True, eq=False)
class CashFlows:
    """The payments of `count` records, ordered by record and then by time.

    Each payment's interest accrues evenly over the `period`, in years, that ends at its time.
    """

    count: int
    record: Ints
    time: Floats
    interest: Floats
    principal: Floats
    period: Floats

    @property
    def amount(self) -> Floats:
        return self.interest + self.principal

    def total(self, values: Floats) -> Floats:
        """Add up a value of each payment, by record."""
        return np.bincount(self.record, values, self.count).astype(float)

    def maturities(self) -> Floats:
        """The time of each record's last payment."""
        return self.time[np.searchsorted(self.record, np.arange(self.count), side="right") - 1]

    def average_lives(self) -> Floats:
        """The weighted average life in years: sum of time * principal / sum of principal."""
        return self.total(self.time * self.principal) / self.total(self.principal)

    def accrued_interest(self, at: Floats | float = 0.0) -> Floats:
        """Interest earned and not yet paid, at one time or at a time for each record.

        accrued = next coupon * (1 - years until it is paid / period)
        """
        left = self.time - np.broadcast_to(at, self.count)[self.record]
        unpaid = (left > 1e-9) | (self.time == 0) & (left == 0)
        return self.total(self.interest * np.maximum(1 - left / self.period, 0.0) * unpaid)

    def present_values(self, continuous_rates: Floats, moment: int = 0) -> Floats:
        """The sum of t^moment * payment * exp(-rate * t), by record. Moment 0 is the present value."""
        return self.total(
            self.time**moment * self.amount * np.exp(-continuous_rates[self.record] * self.time)
        )

    def discounted(self, factors: Floats) -> "CashFlows":
        return replace(self, interest=self.interest * factors, principal=self.principal * factors)

    def continuous_yields(self, values: Floats) -> Floats:
        """The rates r at which the sum of payment * exp(-r * t) is the value, accrued interest included."""
        rates, unsettled = np.zeros(self.count), np.ones(self.count, dtype=bool)
        wanted = np.log(np.maximum(values, 1e-300))
        record, time, amount = self.record, self.time, self.amount
        for _ in range(100):
            # Newton's method on the logarithm of the price, which is convex and nearly straight.
            discounted = amount * np.exp(-rates[record] * time)
            worth = np.maximum(np.bincount(record, discounted, self.count), 1e-300)
            duration = np.maximum(np.bincount(record, discounted * time, self.count) / worth, 1e-6)
            better = np.clip(rates + (np.log(worth) - wanted) / duration, LOWEST_RATE, HIGHEST_RATE)
            moving = np.abs(better - rates) * duration > 1e-9
            rates, unsettled = np.where(unsettled, better, rates), unsettled & moving
            if not unsettled.any():
                break
            if unsettled.mean() < 0.5:
                still = unsettled[record]
                record, time, amount = record[still], time[still], amount[still]
        return rates


def clean_prices(flows: CashFlows, yields: Floats, frequency: Ints) -> Floats:
    """The sum of payment / (1 + y / f)^(f * t), less accrued interest, at yield y and frequency f."""
    return flows.present_values(_continuous(yields, frequency)) - flows.accrued_interest()


def yields_to_maturity(flows: CashFlows, prices: Floats, frequency: Ints) -> Floats:
    """The yields, compounded `frequency` times a year, at which `clean_prices` gives the prices."""
    rates = flows.continuous_yields(prices + flows.accrued_interest())
    return np.asarray(frequency * np.expm1(rates / frequency), dtype=float)


def modified_durations(flows: CashFlows, yields: Floats, frequency: Ints) -> Floats:
    """In years: the sum of t * present value of each payment / their sum / (1 + yield / frequency)."""
    rates = _continuous(yields, frequency)
    return flows.present_values(rates, 1) / flows.present_values(rates) / (1 + yields / frequency)


def bond_cash_flows(
    settlement: date,
    maturity: Dates,
    coupon: Floats,
    frequency: Ints,
    actual_days: Flags | bool = False,
    sinking_from: Floats | float = 0.0,
    sinking_rate: Floats | float = 0.0,
) -> CashFlows:
    """The payments after settlement. Maturities lie after it, and frequencies divide 12.

    With f the frequency, and e the share of the current coupon period that has passed, payment n has

        time = (n - e) / f,   interest = par outstanding * coupon / f,   principal = the fall in that par

    A sinking fund retires `sinking_rate` of today's par a year, from the first coupon date that is at least
    `sinking_from` years away.
    """
    today, maturity = np.datetime64(settlement, "D"), maturity.astype("datetime64[D]")
    months = 12 // frequency
    left = (_month(maturity) - _month(today)).astype(np.int64) // months
    left += _months_before(maturity, left * months) > today
    last, following = _months_before(maturity, left * months), _months_before(maturity, (left - 1) * months)
    by_rule = np.minimum(_days_360(last, today) * frequency / 360, 1.0)
    elapsed = np.where(actual_days, (today - last) / (following - last), by_rule)

    record = np.repeat(np.arange(len(left)), left)
    number = np.arange(len(record)) - (np.cumsum(left) - left)[record] + 1
    first_sinking = np.maximum(np.ceil(sinking_from * frequency + elapsed - 1e-6), 1)[record]
    per_year, retired = frequency[record], np.broadcast_to(sinking_rate, len(left))[record]

    def outstanding(after: Ints) -> Floats:
        instalments = np.maximum((after - first_sinking) // per_year + 1, 0)
        return np.where(after < left[record], np.maximum(1 - retired * instalments, 0.0), 0.0)

    before = outstanding(number - 1)
    paid = before > 1e-12
    return CashFlows(
        len(left),
        record[paid],
        ((number - elapsed[record]) / per_year)[paid],
        (before * coupon[record] / per_year)[paid],
        (before - outstanding(number))[paid],
        1 / per_year[paid],
    )


def with_interest_at_maturity(flows: CashFlows, chosen: Flags, coupon: Floats) -> CashFlows:
    """Replace the chosen bonds' payments by one at maturity, with simple interest from settlement."""
    single = chosen[flows.record]
    period = np.where(single, np.maximum(flows.time, _MOMENT), flows.period)
    interest = np.where(single, coupon[flows.record] * flows.time, flows.interest)
    principal = np.where(single, 1.0, flows.principal)
    kept = (np.diff(flows.record, append=flows.count) > 0) | ~single
    columns = (values[kept] for values in (flows.time, interest, principal, period))
    return CashFlows(flows.count, flows.record[kept], *columns)


def with_accrued_interest(flows: CashFlows, coupon: Floats, accrued: Floats) -> CashFlows:
    """Make each next coupon the interest accrued, unless that is NaN, plus what is earned until then."""
    stated = ~np.isnan(accrued)
    first = np.searchsorted(flows.record, np.flatnonzero(stated))
    interest, period = flows.interest.copy(), flows.period.copy()
    interest[first] = accrued[stated] + coupon[stated] * flows.time[first]
    period[first] = np.maximum(
        flows.time[first] + accrued[stated] / np.maximum(coupon[stated], 1e-15), _MOMENT
    )
    return replace(flows, interest=interest, period=period)


def years_until(settlement: date, dates: Dates) -> Floats:
    """Years by the 30/360 rule. Negative for past dates, and NaN for missing ones."""
    days = _days_360(np.datetime64(settlement, "D"), dates.astype("datetime64[D]"))
    return np.where(np.isnat(dates), np.nan, days / 360)


def _continuous(yields: Floats, frequency: Ints) -> Floats:
    """The continuous rate f * ln(1 + y / f) of a yield y that compounds f times a year."""
    return np.asarray(frequency * np.log1p(yields / frequency), dtype=float)


def _month(dates: Dates | np.datetime64) -> Dates:
    return np.asarray(dates).astype("datetime64[M]")


def _day(dates: Dates | np.datetime64) -> Ints:
    return (dates - _month(dates)).astype(np.int64) + 1


def _month_end(dates: Dates | np.datetime64) -> Dates:
    return np.asarray((_month(dates) + 1).astype("datetime64[D]") - 1)


def _months_before(dates: Dates, months: Ints) -> Dates:
    month = _month(dates) - months
    same_day = np.minimum(month.astype("datetime64[D]") + (_day(dates) - 1), _month_end(month))
    return np.where(dates == _month_end(dates), _month_end(month), same_day)


def _days_360(start: Dates | np.datetime64, end: Dates | np.datetime64) -> Ints:
    """Days by the US 30/360 rule: 30 * months between + last day - first day.

    A first day of 31 or at February's end counts as 30. So does a last day of 31 if the first counts as 30,
    and one at February's end if the first is too.
    """

    def ends_february(dates: Dates | np.datetime64) -> Flags:
        return np.asarray((dates == _month_end(dates)) & (_day(dates) < 30))

    first = np.where(ends_february(start), 30, np.minimum(_day(start), 30))
    to_thirty = ends_february(start) & ends_february(end) | (_day(end) == 31) & (first == 30)
    months = (_month(end) - _month(start)).astype(np.int64)
    return 30 * months + np.where(to_thirty, 30, _day(end)) - first
