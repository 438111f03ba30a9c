"""Turns the columns of holdings and the assumptions for their deal types into the engine's deals.

docs/structured-assets.md gives the formulas. A holding's own dates always stand. Its `stretch` lengthens
every time and slows every speed that is only assumed, and is 1 unless it is fitted to an average life.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.assets.bond_math import years_until
from adequa.engine.assets.deal_terms import (
    CPR_AT_100_PSA,
    HIGHEST_YEARLY_RATE,
    SEASONING_MONTHS,
    Deals,
    deal_rules,
    joined,
)
from adequa.engine.assets.loans import Loans, Prepayment, after_prepayments, whole_months
from adequa.engine.assets.pool_values import own_savings
from adequa.engine.market import Valuation
from adequa.engine.ratings import notch
from adequa.tasks.model.rules import numbers
from adequa.tasks.study.deals import (
    AgencyPools,
    CommercialLoans,
    CommercialPools,
    ConsumerPools,
    DealTypes,
    HomeLoans,
    LoanObligations,
    OtherPools,
    PrivatePools,
)

MORTGAGE_RATE_TERM = 10.0
OBSERVED_MULTIPLES = (0.25, 4.0)
"""How far one year's paydown may move a pool from its S-curve."""
_HOME_LOAN_MONTHS = 360
# A smaller paydown is no sign that a deal has begun to repay.
_LEAST_PAYDOWN = 0.02


@dataclass(frozen=True, eq=False)
class DealBasis:
    section: DealTypes
    today: date
    valuation: Valuation
    default_multiple: float


class _Rows:
    """The holdings of one type. Times are in months from the valuation date, and NaN where not given."""

    def __init__(self, rows: pd.DataFrame, basis: DealBasis):
        self.frame, self.basis, self.count = rows, basis, len(rows)
        self.legal, self.coupon, self.stretch = (
            whole_months(self["term"]),
            self["coupon_rate"],
            self["stretch"],
        )
        self.floats: Flags = ~np.isnan(self["floating_margin"])
        self.price = self["fair_value"] / self["par_value"]
        self.paydown = np.clip(self["prepayment_speed"], 0, HIGHEST_YEARLY_RATE)
        self.held_for = np.maximum(-self.months_to("acquired_date"), 0)

    def __getitem__(self, column: str) -> Floats:
        return numbers(self.frame, column)

    def months_to(self, column: str) -> Floats:
        return np.asarray(np.rint(12 * years_until(self.basis.today, self.frame[column].to_numpy())))

    def age(self, term_years: Floats | float) -> Floats:
        """The loans' age, or the time since the purchase, or else half of their term."""
        return _first(np.rint(self["loan_age_months"]), self.held_for, 6 * term_years)

    def last_month(self, assumed: Floats | Ints) -> Ints:
        """The expected maturity or else an assumed one, within the legal maturity.

        A deal that has outlived its expected maturity is given `least_months` more.
        """
        least, expected = self.basis.section.least_months, self.months_to("expected_maturity_date")
        months = _first(np.where(expected < 0, least, expected), assumed)
        return np.asarray(np.clip(np.rint(months), 1, self.legal), dtype=np.int64)

    def assumed(self, months: Floats) -> Floats:
        return np.asarray(np.maximum(months, self.basis.section.least_months) * self.stretch)

    def level_payments(self, last: Ints, months: Floats, rate: Floats) -> Floats:
        return Loans(last, months, self["floating_margin"], Prepayment()).balances(rate)

    def amortisation(self, otherwise: Floats | Ints | float) -> Floats:
        """A structured security's own `amortisation_years` is not read."""
        is_loan = np.asarray(self.frame["asset_class"] == "mortgage")
        months = np.where(self.frame["interest_only"], np.inf, 12 * self["amortisation_years"])
        return _first(np.where(is_loan, months, np.nan), otherwise)

    def observed_speed(self, balances: Floats) -> Floats:
        """The observed paydown less the part of it that the schedule explains."""
        return np.asarray(np.maximum(1 - (1 - self.paydown) / np.maximum(balances[12], 1e-9), 0.0))


def _first(*choices: Floats | Ints | float) -> Floats:
    """For each record, the first choice that is not NaN."""
    chosen = np.asarray(choices[0], dtype=float)
    for choice in choices[1:]:
        chosen = np.where(np.isnan(chosen), choice, chosen)
    return chosen


def build_deals(rows: pd.DataFrame, basis: DealBasis) -> Deals:
    """The rows are completed holdings, each with its `deal` and `stretch`."""
    parts = []
    for name, places in rows.groupby("deal").indices.items():
        section, of_type = getattr(basis.section, str(name)), _Rows(rows.iloc[places], basis)
        if isinstance(section, AgencyPools):
            deals = _residential(of_type, section)
        elif isinstance(section, CommercialLoans):
            deals = _commercial(of_type, section)
        elif isinstance(section, LoanObligations):
            deals = _loan_obligations(of_type, section)
        else:
            deals = _asset_backed(of_type, section)
        parts.append((np.asarray(places, dtype=np.int64), deals))
    return joined(parts)


def fitted_stretch(rows: pd.DataFrame, lives: Floats, basis: DealBasis) -> Floats:
    """The stretch, from 1/64 to 64, that brings each nearest to an average life. It is found by bisection."""
    power = np.zeros(len(rows))
    for halving in range(14):
        too_long = build_deals(rows.assign(stretch=2**power), basis).average_lives() > lives
        power += np.where(too_long, -3.0, 3.0) / 2**halving
    return np.asarray(2**power)


def _residential(rows: _Rows, section: AgencyPools) -> Deals:
    """With no age, the loans are taken to have had 30 years. With no factor, 6% a year has prepaid."""
    loan_rate = _first(rows["loan_rate"], rows.coupon + section.servicing)
    age = _first(np.rint(rows["loan_age_months"]), np.fmax(rows.held_for, _HOME_LOAN_MONTHS - rows.legal))
    age = np.maximum(age, 0)
    balances = rows.level_payments(rows.last_month(rows.legal), rows.amortisation(rows.legal), loan_rate)
    rules: dict[str, object] = {"opens": -age, "ramp": SEASONING_MONTHS, "age": age}
    if isinstance(section, PrivatePools) and section.sda:
        rules |= {"sda": section.sda / 100 * rows.basis.default_multiple, "severity": section.severity}
        rules |= {"lag": section.lag_months, "advanced": section.advances}
    if section.psa is not None:
        return Deals(balances, deal_rules(rows.count, **rules, base=CPR_AT_100_PSA * section.psa / 100))

    mortgage_rate = float(rows.basis.valuation.curve.at(MORTGAGE_RATE_TERM)) + section.mortgage_spread
    own_rate = np.full(rows.count, mortgage_rate)
    if isinstance(section, PrivatePools):
        # A private class's coupon holds its own credit spread, which is no reason to refinance.
        by_price = isinstance(section, HomeLoans) | np.isnan(rows["loan_rate"])
        saving = own_savings(after_prepayments(balances, CPR_AT_100_PSA), rows.coupon, rows.price)
        own_rate = np.where(by_price, np.maximum(own_rate, loan_rate - saving), own_rate)
    rules |= section.s_curve.model_dump() | {
        "on_s_curve": True,
        "rate_term": MORTGAGE_RATE_TERM,
        "loan_rate": loan_rate,
        "mortgage_rate": np.where(rows.floats, loan_rate, own_rate),
        "burnout": section.burnout,
        "factor": np.minimum(_first(rows["pool_factor"], (1 - CPR_AT_100_PSA) ** (age / 12)), 1.0),
    }
    deals = Deals(balances, deal_rules(rows.count, **rules))
    modelled = np.maximum(deals.burnt_out(deals.speeds(), 1.0) * deals.openness(1), 1e-9)
    observed = np.clip(rows.observed_speed(balances) / modelled, *OBSERVED_MULTIPLES)
    for name in ("middle", "swing"):
        deals.rules[name] *= section.speed * _first(observed, 1.0) / rows.stretch
    return deals


def _commercial(rows: _Rows, section: CommercialLoans) -> Deals:
    """A loan may be extended past its maturity date, but a security may not pass its legal maturity."""
    if isinstance(section, CommercialPools):
        term = np.where(rows.floats, section.floating_term_years, section.term_years)
        balloon = rows.last_month(rows.assumed(12 * term - rows.age(term)))
        last = np.minimum(balloon + section.extension_months, rows.legal)
    else:
        balloon = rows.last_month(rows.legal)
        last = balloon + section.extension_months
    loan_rate, prepayment = _first(rows["loan_rate"], rows.coupon), section.prepayment
    balances = rows.level_payments(last, rows.amortisation(np.inf), loan_rate)

    is_open = rows.floats | (rows.paydown > _LEAST_PAYDOWN) | (section.open_months is None)
    opens = _first(
        rows.months_to("lockout_end_date"), np.where(is_open, 0, balloon - (section.open_months or 0))
    )
    months = np.arange(len(balances))[:, None]
    left = (
        balances
        * (months < balloon)
        * (1 - prepayment.base) ** (np.maximum(months - np.fmax(opens, 0), 0) / 12)
    )
    saving = np.where(rows.floats, 0.0, own_savings(left, rows.coupon, rows.price))
    rules = deal_rules(
        rows.count,
        **prepayment.model_dump(),
        rate_curve=rows.frame["curve"].to_numpy(),
        rate_term=left.sum(axis=0) / 12,
        saving=saving,
        opens=opens,
        balloon=balloon,
        extension=section.extension,
        extension_slope=section.extension_slope,
    )
    # An observed speed moves the formula, so that it gives that speed at today's saving.
    observed, moving = rows.observed_speed(balances), rows.paydown > _LEAST_PAYDOWN
    on_saving = saving * (prepayment.slope + prepayment.square * np.abs(saving))
    rules["base"] = np.where(moving, observed - on_saving, rules["base"])
    return Deals(balances, rules)


def _loan_obligations(rows: _Rows, section: LoanObligations) -> Deals:
    """Nothing is paid down while the deal reinvests. Then the loans repay the classes in order."""
    paying = rows.paydown > _LEAST_PAYDOWN
    usual_end = np.where(paying, 0.0, rows.legal - 12 * section.years_after_reinvestment)
    stretched = np.where(usual_end > 0, usual_end * np.minimum(rows.stretch, 1), usual_end)
    ends = _first(rows.months_to("reinvestment_end_date"), stretched)
    starts = np.maximum(ends, 0)
    last = rows.last_month(starts + rows.assumed(12 * section.call_years + ends - starts))
    months = np.arange(last.max() + 1)[:, None]
    years = np.maximum(months - starts, 0) / 12

    lowest, sizes = np.array(sorted((notch(rating), size) for rating, size in section.classes.items())).T
    bounds, place = np.array([0, *np.cumsum(sizes), 1]), np.searchsorted(lowest, rows["notch"])
    above, size = bounds[place], np.maximum(np.diff(bounds)[place], 1e-9)
    repaid = 1 - (1 - section.paydown) ** (years / rows.stretch)
    in_order = 1 - np.clip((repaid - above) / size, 0, 1)
    balances = np.where(paying, (1 - np.nan_to_num(rows.paydown)) ** years, in_order) * (months < last)

    refinancing = 1 - (1 - section.refinancing) ** (1 / rows.stretch)
    opens = _first(rows.months_to("lockout_end_date"), ends - 12 * section.refinancing_years)
    base = refinancing * (rows.price >= section.refinancing_price)
    return Deals(balances, deal_rules(rows.count, base=base, opens=opens))


def _asset_backed(rows: _Rows, section: ConsumerPools | OtherPools) -> Deals:
    """No principal is paid until any reinvestment period and any lockout have ended."""
    starts = np.fmax(np.fmax(rows.months_to("reinvestment_end_date"), rows.months_to("lockout_end_date")), 0)
    age = rows.age(section.term_years)
    if isinstance(section, ConsumerPools):
        # A deal with a distant legal maturity holds long loans or has revolved, whenever it was bought.
        oldest = np.maximum(12 * section.term_years - rows.legal / 2, 0)
        age = np.where(np.isnan(rows["loan_age_months"]), np.minimum(age, oldest), age)
    else:
        # How long a security of no known type has been held says nothing of when it ends.
        age = np.where(rows.frame["deal_type"].isna() & np.isnan(rows["loan_age_months"]), 0.0, age)
    to_run = rows.assumed(12 * section.term_years - age)
    last = rows.last_month(starts + np.ceil(to_run))
    months = np.arange(last.max() + 1)[:, None]
    paying = np.maximum(months - starts, 0).astype(np.int64)
    if isinstance(section, ConsumerPools):
        # At an ABS speed A, 1 - A * m of the original loans are left at the age of m months.
        level = rows.level_payments(last, to_run, _first(rows["loan_rate"], rows.coupon))
        left_today = np.maximum(
            1 - section.abs_speed * age, section.abs_speed * rows.basis.section.least_months
        )
        staying = np.maximum(1 - section.abs_speed * paying / (left_today * rows.stretch), 0)
        usual, observed = np.take_along_axis(level, paying, axis=0) * staying, rows.paydown > _LEAST_PAYDOWN
    else:
        usual, observed = (1 - section.paydown) ** (paying / 12 / rows.stretch), rows.paydown >= 0
    balances = np.where(observed, (1 - np.nan_to_num(rows.paydown)) ** (paying / 12), usual)
    return Deals(balances * (months < last), deal_rules(rows.count))
