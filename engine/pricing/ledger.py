"""The columns of a profit test (de Oude, 2004): from a contract's cash flows to the shareholders' transfers.

Every array is [record, step], in expected money for one policy issued. Premiums, expenses and commissions
fall at the start of a step, and transfers at its end. Rates are yearly and effective.
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats

Columns = dict[str, Floats]

_ROUNDING = 1e-11
"""A profit this small beside the amounts that make it up is rounding error, which would mislead an IRR."""


@dataclass(frozen=True, eq=False)
class Flows:
    """What passes between the company and its policyholders, and the reserve at the end of each step.

    `paid_at_start` is the part of the benefits that falls at the start of a step. `paid_on_claim` is the part
    that falls when a death or disablement does. `maintained` counts the policies that cost upkeep.
    Index options that are held from a step's start earn their gains in place of interest.
    """

    in_force: Floats
    maintained: Floats
    deaths: Floats
    disablements: Floats
    surrenders: Floats
    face_in_force: Floats
    premiums: Floats
    death_claims: Floats
    disability_claims: Floats
    surrender_claims: Floats
    maturity_claims: Floats
    annuity_payments: Floats
    bonuses: Floats
    paid_at_start: Floats
    paid_on_claim: Floats
    reserve: Floats
    opening_fund: Floats
    closing_fund: Floats
    options_held: Floats | float = 0.0
    option_gains: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class CompanyTerms:
    """The company's side. Arrays are by policy year, and at least as long as the projection."""

    steps_per_year: int
    claims_at_middle: bool
    earned_rates: Floats
    risk_rate: float
    initial_expense: float
    initial_expense_on_face: float
    maintenance: Floats
    expense_on_premium: Floats
    expense_on_fund: float
    commission: Floats
    trail_commission: float
    tax_rate: float
    ceded_share: float
    ceding_allowance: Floats
    capital_on_reserve: float
    capital_on_premium: float
    capital_on_face: float

    def by_step(self, by_year: Floats, steps: int) -> Floats:
        return np.repeat(by_year, self.steps_per_year)[:steps]

    def earned_by_step(self, steps: int) -> Floats:
        """The earned rate for each step: (1 + yearly rate)^(1 / steps a year) - 1."""
        return self.by_step((1 + self.earned_rates) ** (1 / self.steps_per_year) - 1, steps)

    def earned_discounts(self, steps: int) -> Floats:
        """The value at issue of 1 at the end of each step, at the earned rates."""
        return 1 / np.cumprod(1 + self.earned_by_step(steps))


BENEFITS = (
    "death_claims",
    "disability_claims",
    "surrender_claims",
    "maturity_claims",
    "annuity_payments",
    "bonuses",
)


def ledger(flows: Flows, terms: CompanyTerms) -> Columns:
    """All the columns. Assets equal to the reserve are held, and the rest of the cash is transferred.

    De Oude, "The Concept of Transfers (1)". With j the step's earned rate, and premiums, benefits and
    reserves all net of the share ceded:

        cash at start  = premiums + ceding allowances - expenses - commissions
        interest       = j * (opening reserve + cash at start - benefits paid at the start)
        profit         = opening reserve + cash at start + interest - benefits - closing reserve
        transfer       = profit * (1 - tax rate)
        capital charge = capital * (the step's risk rate - j * (1 - tax rate))

    Claims paid in the middle of a step take (sqrt(1 + j) - 1) times their amount from the interest. A loss
    earns a tax credit at once. The charge is one reading of his "Cost of Capital", which gives no formula.
    """
    steps = flows.premiums.shape[1]
    earned, kept = terms.earned_by_step(steps), 1 - terms.ceded_share
    benefits = {name: getattr(flows, name) for name in BENEFITS}
    paid = sum(benefits.values())

    initial = np.zeros_like(flows.premiums)
    initial[:, 0] = terms.initial_expense + terms.initial_expense_on_face * flows.face_in_force[:, 0]
    maintenance = flows.maintained * terms.by_step(terms.maintenance / terms.steps_per_year, steps)
    maintenance += flows.opening_fund * (terms.expense_on_fund / terms.steps_per_year)
    premium_expenses = flows.premiums * terms.by_step(terms.expense_on_premium, steps)
    commissions = flows.premiums * terms.by_step(terms.commission, steps)
    commissions += flows.opening_fund * (terms.trail_commission / terms.steps_per_year)
    ceded_premiums = terms.ceded_share * flows.premiums
    allowances = ceded_premiums * terms.by_step(terms.ceding_allowance, steps)
    costs = initial + maintenance + premium_expenses + commissions
    at_start = flows.premiums - ceded_premiums + allowances - costs

    closing = kept * flows.reserve
    opening = np.zeros_like(closing)
    opening[:, 1:] = closing[:, :-1]
    interest = earned * (opening + at_start - kept * flows.paid_at_start)
    interest += kept * (flows.option_gains - earned * flows.options_held)
    if terms.claims_at_middle:
        interest -= (np.sqrt(1 + earned) - 1) * kept * flows.paid_on_claim
    profit = opening + at_start + interest - kept * paid - closing
    profit[np.abs(profit) < _ROUNDING * (np.abs(opening) + flows.premiums + paid)] = 0.0
    tax = terms.tax_rate * profit

    capital = _allocated_capital(flows, terms, np.maximum(opening, closing))
    required_return = (1 + terms.risk_rate) ** (1 / terms.steps_per_year) - 1
    return {
        "in_force": flows.in_force,
        "deaths": flows.deaths,
        "disablements": flows.disablements,
        "surrenders": flows.surrenders,
        "premiums": flows.premiums,
        "initial_expenses": initial,
        "maintenance_expenses": maintenance,
        "premium_expenses": premium_expenses,
        "commissions": commissions,
        **benefits,
        "ceded_premiums": ceded_premiums,
        "ceding_allowances": allowances,
        "ceded_benefits": terms.ceded_share * paid,
        "interest": interest,
        "account_value": flows.closing_fund,
        "reserve": flows.reserve,
        "ceded_reserve": terms.ceded_share * flows.reserve,
        "profit_before_tax": profit,
        "tax": tax,
        "transfer": profit - tax,
        "capital": capital,
        "capital_charge": capital * (required_return - earned * (1 - terms.tax_rate)),
    }


def _allocated_capital(flows: Flows, terms: CompanyTerms, retained_reserve: Floats) -> Floats:
    """Capital held through each step, on the business that is not reinsured.

    capital = on_reserve * max(opening reserve, closing reserve, 0)
              + on_premium * the policy year's premiums + on_face * face in force
    """
    capital = terms.capital_on_reserve * np.maximum(retained_reserve, 0.0)
    if terms.capital_on_premium or terms.capital_on_face:
        yearly = flows.premiums.reshape(len(capital), -1, terms.steps_per_year).sum(axis=2)
        gross = terms.capital_on_premium * np.repeat(yearly, terms.steps_per_year, axis=1)
        capital += (1 - terms.ceded_share) * (gross + terms.capital_on_face * flows.face_in_force)
    return capital
