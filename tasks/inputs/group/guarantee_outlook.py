"""Lays out one plan's policies, or cells, for the quick valuation of their secondary guarantees."""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.books import records
from adequa.engine.liabilities.guarantee_outlook import BY_BALANCE, value_guarantees
from adequa.engine.liabilities.secondary_guarantee import monthly_terms
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.tasks.inputs.group.outlook import IMPROVED_TO, INTEREST
from adequa.tasks.inputs.guarantees import (
    guarantee_balances,
    guarantee_terms,
    guarantee_units,
    guarantee_years,
)
from adequa.tasks.inputs.merging import Merger, floats, number_sets
from adequa.tasks.inputs.mortality import by_policy_year, death_rates
from adequa.tasks.study.guarantees import SecondaryGuarantee
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plans import UniversalLifePlan


def _monthly(yearly_rates: Floats) -> Floats:
    return 1 - (1 - yearly_rates) ** (1 / 12)


class GuaranteeOutlook:
    """It is at the grouping's round rate of interest, today's credited rate and the plan's base lapses."""

    def __init__(self, plan: UniversalLifePlan, guarantee: SecondaryGuarantee, policies: pd.DataFrame):
        def column(name: str, blank: float = 0.0) -> Floats:
            return np.nan_to_num(floats(policies[name]), nan=blank)

        bases = (
            plan.mortality,
            plan.cost_of_insurance,
            guarantee.cost_of_insurance or Mortality(rates=[0.0]),
        )
        keys = ["issue_age", "sex", "smoker", *["duration_months"] * any(basis.improves for basis in bases)]
        life = number_sets((policies[name] for name in keys), len(policies))
        examples = policies[["policy_id", "issue_age", "sex", "smoker", "duration_months"]].iloc[
            Merger(life).first
        ]
        rates = np.array([death_rates(basis, examples, IMPROVED_TO, LIFETIME_YEARS) for basis in bases])
        charged, shadow = rates[1:] / 12 if plan.monthly_rate == "twelfth" else _monthly(rates[1:])
        self._lives = records(death_rate=_monthly(rates[0]), insurance_rate=charged, guarantee_rate=shadow)
        self._years = _plan_terms(plan, guarantee)

        months, face = column("duration_months").astype(np.int64), np.maximum(column("face_amount"), 1e-9)
        fund, balance = column("account_value"), np.nan_to_num(guarantee_balances(guarantee, policies))
        begun = (months > 0) | (months == 0) & (fund + np.abs(balance) > 0)
        deposit, first = (
            np.where(column("single_premium") > 0, column("single_premium"), fund),
            self._years[0],
        )
        paid_today = begun & (plan.premium_frequency < 12) & (plan.premium_due_today == "paid")
        by_premium = plan.surrender_charge_basis == "annual_premium"
        self._policies = records(
            life=life,
            duration=np.maximum(months, 0),
            first_due=np.maximum(months, 0) + paid_today,
            premiums_end=12 * np.rint(column("premium_years", LIFETIME_YEARS)),
            guarantee_ends=np.rint(12 * guarantee_years(guarantee, policies)),
            matures=12 * (np.cumsum((rates >= 1).any(axis=0), axis=1) == 0).sum(axis=1)[life],
            fund=np.where(begun, fund, deposit * (1 - first["load"])) / face,
            balance=np.where(begun, balance, deposit * (1 - first["guarantee_load"])) / face,
            premium=column("annual_premium") / face,
            count=column("count") / face,
            units=np.nan_to_num(guarantee_units(guarantee, policies)) / face,
            charge_basis=column("annual_premium") / face if by_premium else 1 - first["fund_in_charge"],
            growth=(1 + column("credited_rate", INTEREST)) ** (1 / 12),
        )

    def values(self, extra: Floats | float = 0.0, holds_until: Ints | int = BY_BALANCE) -> Floats:
        """As `value_guarantees` gives them."""
        rows, discount = len(self._policies), (1 + INTEREST) ** (-1 / 12)
        choices = (np.zeros(rows) + extra, np.zeros(rows, dtype=np.int64) + holds_until)
        return value_guarantees(self._policies, self._years, self._lives, discount, *choices)


def _plan_terms(plan: UniversalLifePlan, guarantee: SecondaryGuarantee) -> Records:
    def yearly(values: float | list[float] | str) -> Floats:
        return by_policy_year(np.array(values, dtype=float, ndmin=1).tolist(), LIFETIME_YEARS)

    increasing = plan.death_benefit == "increasing"
    return records(
        **monthly_terms(guarantee_terms(guarantee), LIFETIME_YEARS),
        months_apart=12 // plan.premium_frequency,
        load=yearly(plan.load),
        kept=1 - yearly(plan.commission) - plan.expenses.of_premium,
        expense=plan.expenses.per_policy / 12,
        fee=yearly(plan.fee) / 12,
        face_fee=yearly(plan.fee_per_1000) / 12_000,
        withdrawal=yearly(plan.withdrawal_amount) / 12,
        withdrawal_share=_monthly(yearly(plan.withdrawals)),
        off_face=float(plan.withdrawals_reduce_face and not increasing),
        charge=yearly([*plan.surrender_charges, 0.0]),
        fund_in_charge=float(plan.surrender_charge_basis == "account_value"),
        fund_in_benefit=float(increasing),
        lapse=_monthly(yearly(plan.lapses.base)),
        exposed=guarantee.lapses_when_empty,
        suspension=_monthly(yearly(plan.suspension.base)),
    )
