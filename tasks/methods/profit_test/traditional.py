"""Turns the model points of one insurance or annuity plan into expected cash flows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.errors import InputError
from adequa.engine.mortality import LIFETIME_YEARS, multiplied
from adequa.engine.pricing.contracts import (
    Annuity,
    Basis,
    IndependentRates,
    Insurance,
    Schedule,
    annuity_flows,
    insurance_flows,
)
from adequa.engine.pricing.ledger import Flows
from adequa.engine.reserves import Cover, crvm_reserves, nonforfeiture_allowance
from adequa.tasks.inputs.mortality import by_policy_year, death_rates
from adequa.tasks.methods.profit_test.case import Case, Design, ReserveBasis, Shock, SurrenderBasis
from adequa.tasks.methods.profit_test.points import refuse
from adequa.tasks.study.mortality import Mortality

_BATCH_CELLS = 150_000
"""Records times steps in one batch. It keeps the arrays in the processor's cache, and memory small."""


class TraditionalBlock:
    """Endowment, term, whole life or annuity contracts. Their transfers are linear in the premium."""

    linear = True

    def __init__(self, case: Case, design: Design, product: str, points: pd.DataFrame) -> None:
        self.design, self.product, self.points = design, product, points
        self._case, self._steps_per_year = case, case.steps_per_year
        self.sizes = self._column("annual_payment" if product == "annuity" else "face_amount")
        self._check_frequencies()
        self._check_surrender_values()

        # Rates are held once for each distinct life.
        lives = points[["issue_age", "sex", "smoker"]]
        self._life = lives.groupby(list(lives), dropna=False, sort=False).ngroup().to_numpy()
        self._lives = points.iloc[np.unique(self._life, return_index=True)[1]].assign(duration_months=0)
        expected = design.experience.mortality
        if expected is None:
            raise InputError(f'The {product} needs experience.mortality, such as "2017_cso". Add it.')
        self._expected = self._rates(expected)
        self._reserving = self._rates_or_expected(design.reserves.mortality)
        surrender = design.surrender_values or SurrenderBasis(method="none")
        self._surrender_basis, self._surrendering = surrender, self._rates_or_expected(surrender.mortality)
        self._rider = self._rider_rates()

        self._terms = self._term_years()
        premium_years = self._column("premium_years")
        usual = 1 if product == "annuity" else self._terms
        self._premium_years = np.where(np.isnan(premium_years), usual, premium_years).astype(np.int64)
        longer = (self._premium_years > self._terms) & (product != "whole_life")
        refuse(points, longer, "premium_years is longer than the contract. Shorten it.")
        self._premium_years = np.minimum(self._premium_years, self._terms)

    def flows(self, premiums: Floats, shock: Shock) -> Iterator[tuple[Ints, Flows]]:
        """Batches of points of like term, with their places among the block's points."""
        order = np.argsort(-self._terms, kind="stable")
        while len(order):
            count = max(_BATCH_CELLS // (self._terms[order[0]] * self._steps_per_year), 256)
            rows, order = order[:count], order[count:]
            unit = self._unit_flows(rows, shock)
            yield rows, replace(unit, premiums=unit.premiums * premiums[rows, None])

    def remarks(self, premiums: Floats) -> list[str]:
        """Say which bases were left to follow experience."""
        design, notes = self.design, []
        for title, basis in (("Reserves", design.reserves), ("Surrender values", self._surrender_basis)):
            if basis.method != "none" and basis.mortality is None:
                notes.append(f"{title} take the expected mortality.")
            if basis.method != "none" and basis.interest is None:
                notes.append(
                    f"{title} take the first year's earned rate, {design.experience.earned_rate[0]:.2%}."
                )
        if any(design.experience.surrender_rates) and self.product == "term" and not design.surrender_values:
            notes.append("Term policies lapse with no value.")
        return notes + self._idle_keys()

    def _idle_keys(self) -> list[str]:
        """These are notes and not errors, because a plan inherits keys and --set changes one at a time."""
        design, floored = self.design, self.design.reserves.floor == "surrender_value"
        valued, mortality = self._surrender_basis.method != "none", design.experience.mortality
        by_smoking = mortality and (mortality.male_smoker or mortality.female_smoker)
        idle = {
            "reserves.interest is not used, as reserves.method is none.": design.reserves.method == "none"
            and design.reserves.interest is not None,
            "There are no surrender values for reserves.floor to hold, so the floor is zero.": floored
            and (not valued or self.product == "annuity"),
            "[surrender_values] is not used, as there are no experience.surrender_rates.": valued
            and not (floored or any(design.experience.surrender_rates)),
            "bonuses.compound is not used, as there are no reversionary bonuses.": not (
                design.bonuses.compound or any(design.bonuses.reversionary)
            ),
            'claims = "middle" does not move an annuity\'s payments.': self.product == "annuity"
            and self._case.claims == "middle",
            "The mortality has no table for smokers, so they are priced as the others are.": not by_smoking
            and self.points["smoker"].any(),
        }
        return [note for note, applies in idle.items() if applies]

    def _unit_flows(self, rows: Ints, shock: Shock) -> Flows:
        design, lives = self.design, self._life[rows]
        frequency = design.contract.premium_frequency
        schedule = Schedule(self._steps_per_year, self._terms[rows], self._premium_years[rows], frequency)
        deaths = multiplied(self._expected[lives, : schedule.years], shock.mortality_factor)
        reserves = self._basis(design.reserves, self._reserving, rows)
        if self.product == "annuity":
            return annuity_flows(self._annuity(rows), schedule, deaths, reserves)
        rider = self._rider[lives] if design.disability else self._rider
        surrenders = by_policy_year(design.experience.surrender_rates, schedule.years)[None, :]
        experience = IndependentRates(
            deaths,
            multiplied(rider, shock.disability_factor),
            multiplied(surrenders, shock.surrender_factor),
            design.experience.decrements,
        )
        rates = np.concatenate([[0.0], by_policy_year(design.bonuses.reversionary, schedule.years)])
        contract = Insurance(
            face=self.sizes[rows],
            maturity=self._maturity(rows),
            declared_bonuses=np.cumprod(1 + rates) - 1 if design.bonuses.compound else np.cumsum(rates),
            terminal_bonus=design.bonuses.terminal,
            rider_rates=rider,
            reserve_covers_surrender=design.reserves.floor == "surrender_value",
        )
        surrender_values = self._basis(self._surrender_basis, self._surrendering, rows)
        return insurance_flows(contract, schedule, experience, reserves, surrender_values)

    def _basis(self, keys: ReserveBasis | SurrenderBasis, rates: Floats, rows: Ints) -> Basis | None:
        if keys.method == "none":
            return None
        interest = self.design.experience.earned_rate[0] if keys.interest is None else keys.interest
        rates, sizes = rates[self._life[rows]], self.sizes[rows]
        interests = np.full(len(rows), interest)
        cover = Cover(rates, interests, self._terms[rows], self._premium_years[rows], self._maturity(rows))
        if keys.method == "crvm":
            modified = crvm_reserves(cover)
            allowance = sizes * (modified.renewal_premium - modified.first_premium)
        elif keys.method == "nonforfeiture":
            allowance = sizes * nonforfeiture_allowance(cover.benefits(), cover.premium_annuity())
        else:
            allowance = keys.zillmer + keys.zillmer_on_face * sizes
        unfloored = isinstance(keys, ReserveBasis) and keys.floor == "none" and keys.method == "net_level"
        return Basis(rates, interest, allowance, may_be_negative=unfloored)

    def _maturity(self, rows: Ints) -> Floats:
        return np.full(len(rows), float(self.product != "term"))

    def _annuity(self, rows: Ints) -> Annuity:
        contract = self.design.contract
        frequency = contract.payment_frequency
        return Annuity(
            annual_payment=self.sizes[rows],
            first_payment=self._first_payment_months()[rows] * self._steps_per_year // 12,
            payment_count=np.nan_to_num(self._column("term_years")[rows], nan=LIFETIME_YEARS + 1) * frequency,
            certain_count=self._column("certain_years")[rows] * frequency,
            frequency=frequency,
            increase=contract.payment_increase,
        )

    def _first_payment_months(self) -> Ints:
        in_arrears = 12 // self.design.contract.payment_frequency
        return np.nan_to_num(self._column("deferral_months"), nan=in_arrears).astype(np.int64)

    def _term_years(self) -> Ints:
        """Whole life matures where the reserves' table ends. An annuity runs to its last possible payment."""
        if self.product == "whole_life":
            return _lifetimes(self._reserving)[self._life]
        if self.product != "annuity":
            return self._column("term_years").astype(np.int64)
        first, points = self._first_payment_months(), self.points
        off_step = first % (12 // self._steps_per_year) != 0
        refuse(points, off_step, 'deferral_months is not a whole number of years. Set step = "monthly".')
        stated, certain = self._column("term_years"), self._column("certain_years")
        refuse(points, certain > stated, "certain_years is longer than term_years. Shorten it.")
        before = first / 12 - 1 / self.design.contract.payment_frequency
        lifetime = np.maximum(_lifetimes(self._expected), _lifetimes(self._reserving))[self._life]
        refuse(points, (first >= 12 * lifetime) & (certain == 0), "nobody lives to the first payment.")
        last = np.maximum(np.fmin(lifetime, before + stated), np.where(certain > 0, before + certain, 1))
        refuse(points, last > LIFETIME_YEARS, f"the payments run for more than {LIFETIME_YEARS} years.")
        return np.ceil(last - 1e-9).astype(np.int64)

    def _rates(self, basis: Mortality) -> Floats:
        return death_rates(basis, self._lives, self._case.issue_date(basis), LIFETIME_YEARS)

    def _rates_or_expected(self, basis: Mortality | None) -> Floats:
        return self._expected if basis is None else self._rates(basis)

    def _rider_rates(self) -> Floats:
        rider = self.design.disability
        if rider is None:
            return np.zeros((1, LIFETIME_YEARS))
        ages, issue_ages = sorted(rider.rates), self._lives["issue_age"].to_numpy(dtype=float)
        refuse(
            self._lives, ~(issue_ages >= ages[0]), f"disability.rates start at age {ages[0]}. Extend them."
        )
        attained = issue_ages[:, None] + np.arange(LIFETIME_YEARS)
        incidence = np.interp(attained, ages, [rider.rates[age] for age in ages])
        return np.where(attained < ages[-1] + 1, rider.share * incidence, 0.0)

    def _column(self, name: str) -> Floats:
        return self.points[name].to_numpy(dtype=float)

    def _check_frequencies(self) -> None:
        keys = (
            ["premium_frequency", "payment_frequency"] if self.product == "annuity" else ["premium_frequency"]
        )
        for key in keys:
            if getattr(self.design.contract, key) > self._steps_per_year:
                raise InputError(f'contract.{key} is more than once a year. Set step = "monthly".')

    def _check_surrender_values(self) -> None:
        design = self.design
        if self.product == "annuity" and (
            design.reserves.method == "crvm" or design.reserves.zillmer_on_face
        ):
            raise InputError(
                "An annuity has no face amount for CRVM or zillmer_on_face. Use net_level reserves."
            )
        saves = self.product in ("endowment", "whole_life")
        if saves and any(design.experience.surrender_rates) and design.surrender_values is None:
            raise InputError(
                f"The {self.product} has surrenders but no surrender values. Add a [surrender_values] table, "
                'with method = "none" if nothing is paid.'
            )


def _lifetimes(rates: Floats) -> Ints:
    closed = rates >= 1
    return np.where(closed.any(axis=1), closed.argmax(axis=1) + 1, LIFETIME_YEARS)
