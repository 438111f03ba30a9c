"""Expected cash flows and reserves of insurances and annuities, for one policy issued and a premium of 1.

Reserves and surrender values are prospective, on net premiums and on the projection's own steps, so they do
not depend on the office premium. A rate by policy year is [record, year] and is spread by a constant force.
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.mortality import step_rates
from adequa.engine.pricing.decrements import Treatment, dependent_rates, survivors
from adequa.engine.pricing.ledger import Flows
from adequa.engine.reserves import modified_reserves, present_values


@dataclass(frozen=True, eq=False)
class Schedule:
    """How long each record runs and pays premiums. The projection lasts as long as the longest."""

    steps_per_year: int
    term_years: Ints
    premium_years: Ints
    premium_frequency: int

    @property
    def years(self) -> int:
        return int(self.term_years.max())

    @property
    def times(self) -> Ints:
        """The ends of the steps, counted in steps, from 0 at issue."""
        return np.arange(self.years * self.steps_per_year + 1)

    @property
    def ends(self) -> Ints:
        return self.term_years[:, None] * self.steps_per_year

    def running(self) -> Flags:
        """Whether each step lies within the term, by [record, step]."""
        return self.times[:-1] < self.ends

    def premiums_due(self) -> Floats:
        """The share of a year's premium due at each step's start: 1 / frequency on a premium date, or 0."""
        starts = self.times[:-1]
        instalment = (starts % (self.steps_per_year // self.premium_frequency) == 0) / self.premium_frequency
        return np.where(starts < self.premium_years[:, None] * self.steps_per_year, instalment, 0.0)

    def rates(self, by_year: Floats) -> Floats:
        """Rates by policy year as rates by step: 1 - (1 - q)^(1 / steps a year)."""
        by_step = step_rates(by_year[:, : self.years], self.steps_per_year)
        return np.repeat(by_step, self.steps_per_year, axis=1)

    def interest(self, yearly: float) -> float:
        """The rate for one step: (1 + yearly rate)^(1 / steps a year) - 1."""
        return float((1 + yearly) ** (1 / self.steps_per_year) - 1)


@dataclass(frozen=True, eq=False)
class Basis:
    """A basis for reserves or surrender values. The allowance is money that the net premiums repay."""

    death_rates: Floats
    interest: float
    allowance: Floats
    may_be_negative: bool


@dataclass(frozen=True, eq=False)
class IndependentRates:
    """Independent yearly rates. Disablement is already scaled by the share of the cover that it advances."""

    death_rates: Floats
    disablement_rates: Floats
    surrender_rates: Floats
    treatment: Treatment


@dataclass(frozen=True, eq=False)
class Insurance:
    """Term, endowment or whole life. `maturity` is 1 where survivors are paid, and otherwise 0.

    `declared_bonuses` is per unit of face at each anniversary from 0. The terminal bonus is a share of the
    face and its declared bonuses. The rider's rates are those that reserves and surrender values allow for.
    """

    face: Floats
    maturity: Floats
    declared_bonuses: Floats
    terminal_bonus: float
    rider_rates: Floats
    reserve_covers_surrender: bool


@dataclass(frozen=True, eq=False)
class Annuity:
    """Payments from `first_payment`, which is counted in steps. Those certain are paid whoever lives."""

    annual_payment: Floats
    first_payment: Ints
    payment_count: Floats
    certain_count: Floats
    frequency: int
    increase: float


def insurance_flows(
    contract: Insurance,
    schedule: Schedule,
    experience: IndependentRates,
    reserves: Basis | None,
    surrender_values: Basis | None,
) -> Flows:
    """Each possible cash flow times its probability (de Oude, "Cash Flow Methods (3)").

    With l the share in force at a step's start and l' at its end, and (aq), (ai) and (as) the dependent rates
    of death, disablement and surrender:

        l'                = l * (1 - (aq) - (ai) - (as))
        premiums          = l * the share due
        death claims      = l * (aq) * face,   disability claims = l * (ai) * face
        surrender claims  = l * (as) * the surrender value at the step's end
        maturity claims   = l' * face, at the end of the term
        reserve           = l' * (policy value + value of declared bonuses)

    A claim or a maturity also pays face * (declared + terminal bonus * (1 + declared)) in bonuses, and a
    surrender pays the value of those declared. The reserve may be floored at the whole surrender value.
    """
    running, face = schedule.running(), contract.face[:, None]
    independent = (experience.death_rates, experience.disablement_rates, experience.surrender_rates)
    death, disablement, surrender = (schedule.rates(rates) for rates in independent)
    exits = dependent_rates(death, disablement, surrender, experience.treatment)
    left = survivors(exits.death + exits.disablement + exits.surrender)
    in_force = left[:, :-1] * running
    deaths, disablements, surrenders = (in_force * rate for rate in exits)
    last = schedule.times[1:] == schedule.ends
    maturities = left[:, 1:] * last * contract.maturity[:, None]

    declared = contract.declared_bonuses[schedule.times // schedule.steps_per_year]
    paid_out = declared + contract.terminal_bonus * (1 + declared)
    bonuses_on_claim = (deaths + disablements) * face * paid_out[:-1]
    cash_value, bonus_cash_value = _values(contract, schedule, surrender_values, experience.treatment)
    basic_reserve, bonus_reserve = _values(contract, schedule, reserves, experience.treatment)
    reserve = basic_reserve + bonus_reserve
    if contract.reserve_covers_surrender:
        reserve = np.maximum(reserve, cash_value + bonus_cash_value)
    nothing = np.zeros_like(in_force)
    return Flows(
        in_force=in_force,
        maintained=in_force,
        deaths=deaths,
        disablements=disablements,
        surrenders=surrenders,
        face_in_force=in_force * face,
        premiums=in_force * schedule.premiums_due(),
        death_claims=deaths * face,
        disability_claims=disablements * face,
        surrender_claims=surrenders * cash_value,
        maturity_claims=maturities * face,
        annuity_payments=nothing,
        bonuses=bonuses_on_claim + surrenders * bonus_cash_value + maturities * face * paid_out[1:],
        paid_at_start=nothing,
        paid_on_claim=(deaths + disablements) * face + bonuses_on_claim,
        reserve=left[:, 1:] * reserve * (running & ~last),
        opening_fund=nothing,
        closing_fund=nothing,
    )


def _values(
    contract: Insurance, schedule: Schedule, basis: Basis | None, treatment: Treatment
) -> tuple[Floats, Floats]:
    """For one policy in force at the end of each step: the policy value, and the value of declared bonuses.

        policy value = A(t) - P * a(t),   P = (A(0) + allowance) / a(0)
        bonus value  = declared bonuses for 1 of face * A(t)

    A is the present value of the face on death, disablement and maturity, and a that of the premium dates,
    both with no surrenders. The allowance is de Oude's Zillmer adjustment ("The Concept of Transfers (2)").
    """
    if basis is None:
        return np.zeros(1), np.zeros(1)
    death, rider = schedule.rates(basis.death_rates), schedule.rates(contract.rider_rates)
    exits = dependent_rates(death, rider, np.zeros(1), treatment)
    claims, interest = exits.death + exits.disablement, schedule.interest(basis.interest)
    face = contract.face[:, None]
    maturing = (schedule.times == schedule.ends) * face * contract.maturity[:, None]
    benefits = maturing + present_values(
        claims, interest, on_death=schedule.running() * face, on_survival=maturing[:, 1:]
    )
    annuity = present_values(claims, interest, at_start=schedule.premiums_due())
    values = modified_reserves(benefits, annuity, basis.allowance).terminal[:, 1:]
    declared = contract.declared_bonuses[schedule.times[1:] // schedule.steps_per_year]
    return values if basis.may_be_negative else np.maximum(values, 0.0), declared * benefits[:, 1:]


def annuity_flows(
    contract: Annuity, schedule: Schedule, death_rates: Floats, reserves: Basis | None
) -> Flows:
    """An annuity's expected payments: those certain + the chance of being alive * the others.

        payment = annual payment / frequency * (1 + increase)^(whole years since the first payment)

    A payment due at issue falls at the start of the first step, and every other at the end of a step.
    """
    since_first = schedule.times - contract.first_payment[:, None]
    number, off_date = np.divmod(since_first, schedule.steps_per_year // contract.frequency)
    due = (since_first >= 0) & (off_date == 0) & (number < contract.payment_count[:, None])
    growth = (1 + contract.increase) ** np.maximum(since_first // schedule.steps_per_year, 0)
    payments = due * growth * contract.annual_payment[:, None] / contract.frequency
    certain = payments * (number < contract.certain_count[:, None])
    contingent = payments - certain

    death = schedule.rates(death_rates)
    left = survivors(death)
    expected = certain + left * contingent
    at_start, nothing = np.zeros_like(death), np.zeros_like(death)
    at_start[:, 0] = expected[:, 0]
    in_force = left[:, :-1] * schedule.running()
    certain_to_come = np.cumsum(certain[:, :0:-1], axis=1)[:, ::-1] > 0
    reserve = nothing
    if reserves is not None:
        reserve = _annuity_reserve(schedule, reserves, certain, contingent, left)
    return Flows(
        in_force=in_force,
        maintained=np.where(certain_to_come, 1.0, in_force),
        deaths=in_force * death,
        disablements=nothing,
        surrenders=nothing,
        face_in_force=nothing,
        premiums=in_force * schedule.premiums_due(),
        death_claims=nothing,
        disability_claims=nothing,
        surrender_claims=nothing,
        maturity_claims=nothing,
        annuity_payments=expected[:, 1:] + at_start,
        bonuses=nothing,
        paid_at_start=at_start,
        paid_on_claim=nothing,
        reserve=reserve,
        opening_fund=nothing,
        closing_fund=nothing,
    )


def _annuity_reserve(
    schedule: Schedule, basis: Basis, certain: Floats, contingent: Floats, left: Floats
) -> Floats:
    """The reserve just after each step's payment, for one policy issued: l * V + (1 - l) * C.

    l is the share alive, C the present value of the certain payments, and V the net premium reserve for all
    payments. The net premium also pays for the allowance and for any payment due at issue.
    """
    death, interest = schedule.rates(basis.death_rates), schedule.interest(basis.interest)
    sure = present_values(np.zeros_like(death), interest, on_survival=certain[:, 1:])
    benefits = sure + present_values(death, interest, on_survival=contingent[:, 1:])
    annuity = present_values(death, interest, at_start=schedule.premiums_due())
    values = modified_reserves(benefits, annuity, basis.allowance + certain[:, 0] + contingent[:, 0]).terminal
    values = values if basis.may_be_negative else np.maximum(values, 0.0)
    return (left * values + (1 - left) * sure)[:, 1:]
