"""Formula reserves and cash values, per unit, for many records at once.

Rates come as [record, policy year]. Values go out as [record, anniversary], from 0 (issue) to the number of
years, for a life in force at that anniversary, just before its premium. Premiums fall at the start of a
policy year and benefits at its end. Interest is a yearly effective rate i for each record.

Below, v = 1 / (1 + i), q(t) is the death rate in the year after anniversary t, A(t) the present value of the
benefits, and a(t) that of 1 on each premium date. Tested against commutation functions and published examples
of CRVM, CARVM and the tax reserve.
"""

from dataclasses import dataclass, replace

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.mortality import LIFETIME_YEARS


@dataclass(frozen=True, eq=False)
class Cover:
    """Level insurance of 1 with level premiums. Each field but the rates has one value for each record.

    `maturity` is paid to survivors at the end of `benefit_years`: 0 for term, 1 for an endowment or whole
    life. Years beyond the columns of `death_rates` are cut to them.
    """

    death_rates: Floats
    interest: Floats
    benefit_years: Ints
    premium_years: Ints
    maturity: Floats

    def benefits(self) -> Floats:
        """A(t)."""
        return insurance_values(self.death_rates, self.interest, self.benefit_years, self.maturity)

    def premium_annuity(self) -> Floats:
        """a(t)."""
        return annuity_values(
            self.death_rates, self.interest, np.minimum(self.premium_years, self.benefit_years)
        )


@dataclass(frozen=True, eq=False)
class Reserves:
    """Terminal reserves by [record, anniversary], and each record's net premiums.

    At the end of the benefit years the reserve is the maturity benefit, and after it zero.
    """

    terminal: Floats
    first_premium: Floats
    renewal_premium: Floats


def present_values(
    death_rates: Floats,
    interest: Floats | float,
    at_start: Floats | float = 0.0,
    on_death: Floats | float = 0.0,
    on_survival: Floats | float = 0.0,
) -> Floats:
    """The value of all later payments. Each kind of payment is one amount, or [record, policy year].

    V(t) = at_start + v * (q(t) * on_death + (1 - q(t)) * (on_survival + V(t + 1)))
    """
    records, years = death_rates.shape
    discount = 1 / (1 + np.reshape(interest, (-1, 1)))
    carried = discount * (1 - death_rates)
    paid = at_start + discount * death_rates * on_death + carried * on_survival
    paid, carried = np.ascontiguousarray(paid.T), np.ascontiguousarray(carried.T)
    values = np.zeros((years + 1, records))
    for year in reversed(range(years)):
        values[year] = paid[year] + carried[year] * values[year + 1]
    return values.T


def insurance_values(death_rates: Floats, interest: Floats, benefit_years: Ints, maturity: Floats) -> Floats:
    """The value of 1 on death within the n benefit years, and of `maturity` on surviving them.

    A(t) = v * (q(t) + (1 - q(t)) * A(t + 1)),   A(n) = maturity
    """
    anniversaries = np.arange(death_rates.shape[1] + 1)
    ends = np.minimum(benefit_years, death_rates.shape[1])[:, None]
    maturing = np.where(anniversaries == ends, maturity[:, None], 0.0)
    covered = (anniversaries[1:] <= ends).astype(float)
    return present_values(death_rates, interest, on_death=covered, on_survival=maturing[:, 1:]) + maturing


def annuity_values(death_rates: Floats, interest: Floats, payment_years: Ints) -> Floats:
    """The value of 1 at the start of each policy year while alive, to the end of the n payment years.

    a(t) = 1 + v * (1 - q(t)) * a(t + 1),   a(n) = 0
    """
    paying = np.arange(death_rates.shape[1]) < payment_years[:, None]
    return present_values(death_rates, interest, at_start=paying.astype(float))


def modified_reserves(benefits: Floats, annuity: Floats, allowance: Floats | float = 0.0) -> Reserves:
    """Reserves whose net premiums also repay an allowance E for first-year expenses. They may be negative.

    P = (A(0) + E) / a(0),   first-year premium = P - E,   V(t) = A(t) - P * a(t),   V(0) = 0
    """
    premium = (benefits[:, 0] + allowance) / annuity[:, 0]
    terminal = benefits - premium[:, None] * annuity
    terminal[:, 0] = 0.0
    return Reserves(terminal, premium - allowance, premium)


def net_level_reserves(cover: Cover, zillmer: Floats | float = 0.0) -> Reserves:
    """Net level premium reserves: `modified_reserves` with E = 0, or with a Zillmer adjustment as E."""
    return modified_reserves(cover.benefits(), cover.premium_annuity(), zillmer)


def crvm_reserves(cover: Cover, cap: Floats | None = None) -> Reserves:
    """The Commissioners Reserve Valuation Method of the Standard Valuation Law, section 5.A.

    It is max(V(t), 0), for the `modified_reserves` with E = `crvm_allowance`. The cap on the renewal premium
    is by default that of 19-pay whole life a year older, so the rates must then run to the table's end
    (LIFETIME_YEARS does), whatever the term.
    """
    benefits, annuity = cover.benefits(), cover.premium_annuity()
    cap = nineteen_pay_premium(cover.death_rates, cover.interest) if cap is None else cap
    first_year_cost = cover.death_rates[:, 0] / (1 + cover.interest)
    reserves = modified_reserves(benefits, annuity, crvm_allowance(benefits, annuity, first_year_cost, cap))
    return replace(reserves, terminal=np.maximum(reserves.terminal, 0.0))


def crvm_allowance(benefits: Floats, annuity: Floats, first_year_cost: Floats, cap: Floats) -> Floats:
    """The expense allowance of the Standard Valuation Law, section 5.A: the excess of its (1) over its (2).

        E = max(min((A(0) - c) / (a(0) - 1), cap) - c, 0),   c = v * q(0), the first year's cost

    A single premium has no allowance.
    """
    renewals = annuity[:, 0] - 1
    renewal_premium = np.divide(
        benefits[:, 0] - first_year_cost, renewals, out=np.zeros_like(renewals), where=renewals > 0
    )
    return np.maximum(np.minimum(renewal_premium, cap) - first_year_cost, 0.0)


def nineteen_pay_premium(death_rates: Floats, interest: Floats) -> Floats:
    """The net level premium of 19-pay whole life, taken out at the first anniversary.

    It is whole life's A(1) over the annuity-due for 19 years from then, on the policy's own death rates.
    """
    records, years = death_rates.shape
    if years < LIFETIME_YEARS and (death_rates.max(axis=1) < 1).any():
        raise ValueError("The 19-pay premium needs death rates to the end of the table.")
    whole_life = insurance_values(death_rates, interest, np.full(records, years), np.ones(records))
    return whole_life[:, 1] / annuity_values(death_rates, interest, np.full(records, 20))[:, 1]


def cash_values(cover: Cover) -> Floats:
    """Minimum cash values by the Standard Nonforfeiture Law for Life Insurance, section 5c.

        cash value(t) = max(A(t) - adjusted premium * a(t), 0),   adjusted premium = (A(0) + E) / a(0)

    E is the `nonforfeiture_allowance`.
    """
    benefits, annuity = cover.benefits(), cover.premium_annuity()
    allowance = nonforfeiture_allowance(benefits, annuity)
    return np.maximum(modified_reserves(benefits, annuity, allowance).terminal, 0.0)


def nonforfeiture_allowance(benefits: Floats, annuity: Floats) -> Floats:
    """E = 0.01 + 1.25 * min(A(0) / a(0), 0.04), for 1 of cover."""
    return 0.01 + 1.25 * np.minimum(benefits[:, 0] / annuity[:, 0], 0.04)


def carvm_values(
    death_rates: Floats,
    interest: Floats,
    guaranteed_rates: Floats,
    surrender_charges: Floats,
    free_withdrawal: Floats | float = 0.0,
) -> Floats:
    """The greatest present value, over later policy year-ends, of the benefits of a fund of 1.

    Standard Valuation Law, section 5a.B, and Actuarial Guideline XXXIII, section 2.A. Death pays the fund. At
    each year-end the owner may take the free withdrawal w, and may surrender under that year's charge. With g
    the year's guaranteed rate, working back with the best choice gives the greatest of all such streams:

        K    = max(1 - charge, V(t + 1))
        V(t) = (1 + g) * v * (q(t) + (1 - q(t)) * max(K, w + (1 - w) * K))

    The CARVM reserve is the greater of this and the day's cash value. The guaranteed rates and the charges
    broadcast to [record, policy year]. The last column is the cash value then.
    """
    growth = np.broadcast_to((1 + guaranteed_rates) / (1 + interest[:, None]), death_rates.shape)
    surrender = np.broadcast_to(1 - surrender_charges, death_rates.shape)
    records, years = death_rates.shape
    values = np.empty((years + 1, records))
    values[years] = surrender[:, -1]
    for year in reversed(range(years)):
        kept = np.maximum(surrender[:, year], values[year + 1])
        best = np.maximum(kept, free_withdrawal + (1 - free_withdrawal) * kept)
        values[year] = growth[:, year] * (death_rates[:, year] + (1 - death_rates[:, year]) * best)
    return values.T
