"""The reserve for a secondary guarantee, by Actuarial Guideline XXXVIII, sections 8A to 8C and 8E.

With S the guarantee's balance, and each value taken to one of the guarantee's possible ends:

    r = min(0.93 * S / F, 1)                                               steps 3 and 4
    V = max(B, min(NSP, B + r * (NSP - B)) - k * surrender charge)         steps 6 and 8

F is the balance that fully funds the guarantee, and NSP the net single premium for its cover (step 5). B is
the basic and deficiency reserve of the Valuation of Life Insurance Policies Model Regulation, on the least
premiums that keep the guarantee (steps 1 and 2). k is the net level premium for the guarantee's period over
that for whole life. The reserve is the greatest V over the ends of the regulation's segments, less any
premium that must be caught up (section 7).

Section 8A has no 0.93, k = 1 and only the last end. In 8B, k = 0 once the guarantee is fully funded. From 8C
on, lapses may be assumed.

No scenario changes F, NSP or B, so they are tabulated by anniversary, and run in straight lines between.
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.books import records
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, each, greater, lesser, where
from adequa.engine.liabilities.plan import per_unit
from adequa.engine.liabilities.secondary_guarantee import (
    SECTION_8A,
    SECTION_8B,
    SECTION_8C,
    Guarantee,
    by_policy_year,
    monthly_terms,
)
from adequa.engine.reserves import crvm_allowance, nineteen_pay_premium, present_values

_AFTER_LOAD = 0.93
# Section 8C, step 2: the last anniversary with lapses, by issue age.
_LAPSE_AGES, _LAPSE_YEARS = (50, 60, 70, 90), (30, 20, 20, 0)
_EARLY_YEARS, _EARLY_LAPSES, _LATER_LAPSES = 5, 0.02, 0.01
# The regulation lets a company raise each year's growth of mortality by 1% when it finds the segments.
_LEEWAY = 1.01
# A table's last years make many short segments, which would cost time and hardly move the reserve.
_LAST_AGE_TRIED = 100
# Keeps the chance of survival above 0 where the valuation table ends before the policy does.
_HIGHEST_RATE = 0.99


@dataclass(frozen=True, eq=False)
class GuaranteedLives:
    """Rates are [life, policy year]: `valued` of death in a year, and `costs` of insurance in a month.

    The guarantee lasts `years`. One that lasts to the `maturity_year` pays the face amount then.
    """

    valued: Floats
    costs: Floats
    interest: Floats
    issue_age: Floats
    years: Floats
    maturity_year: Ints
    section: Ints


class _Basis:
    """Present values by [life, anniversary], with deaths and then lapses at the end of each year."""

    def __init__(self, lives: GuaranteedLives, death_rates: Floats, lapses: Floats, covered: Floats):
        self._interest = lives.interest
        deaths = np.minimum(death_rates, _HIGHEST_RATE) * covered
        self._leaving = 1 - (1 - deaths) * (1 - lapses * covered)
        carried = (1 - self._leaving) / (1 + lives.interest[:, None])
        self.discount = _running_product(carried)
        """The value at issue of 1 for each policy in force."""
        anniversary = np.arange(covered.shape[1] + 1)
        endows = (anniversary == lives.maturity_year[:, None]) & (lives.years >= lives.maturity_year)[:, None]
        self.costs = deaths / (1 + lives.interest[:, None]) + carried * endows[:, 1:]
        """The value of each year's benefits, at its start."""
        self.single_premium = self.value_of(self.costs) + endows

    def value_of(self, at_start: Floats) -> Floats:
        return present_values(self._leaving, self._interest, at_start)

    def net_premiums(self, gross: Floats, segment: Ints, cap: Floats) -> Floats:
        """In each segment, the one share of the gross premiums that pays for its benefits.

        The first segment's also repay the CRVM allowance.
        """
        discount, first = self.discount[:, :-1], segment == 0
        benefits, paying = discount * self.costs, discount * (gross > 0)
        cover, annuity = ((values * first).sum(axis=1, keepdims=True) for values in (benefits, paying))
        benefits[:, 0] += crvm_allowance(cover, annuity, self.costs[:, 0], cap)
        place = segment + segment.shape[1] * np.arange(len(segment))[:, None]
        owed, paid = (
            np.bincount(place.ravel(), each.ravel())[place] for each in (benefits, discount * gross)
        )
        return gross * per_unit(owed, paid)


def _running_product(by_year: Floats) -> Floats:
    return np.column_stack([np.ones(len(by_year)), np.cumprod(by_year, axis=1)])


def _segments(premiums: Floats, death_rates: Floats, covered: Floats) -> Ints:
    """Each year's segment, from 0. One ends where premiums grow faster than valuation mortality does."""
    most = np.maximum(_LEEWAY * per_unit(death_rates[:, 1:], death_rates[:, :-1]), 1.0)
    begins = (premiums[:, 1:] > premiums[:, :-1] * most * (1 + 1e-12)) & (covered[:, 1:] > 0)
    return np.pad(np.cumsum(begins, axis=1), ((0, 0), (1, 0)))


def _next_ends(tried: Flags) -> Ints:
    """For each anniversary, the first later one that is tried, or 0."""
    never = tried.shape[1]
    from_here = np.minimum.accumulate(np.where(tried, np.arange(never), never)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(np.pad(from_here[:, 1:], ((0, 0), (0, 1))) % never)


def _charge_shares(lives: GuaranteedLives) -> Floats:
    """k by [life, anniversary]: the net level premium for term cover to then, over whole life's."""
    discount = _running_product((1 - lives.valued) / (1 + lives.interest[:, None]))[:, :-1]
    costs = discount * lives.valued / (1 + lives.interest[:, None])
    premiums = costs.cumsum(axis=1) / discount.cumsum(axis=1)
    shares = np.minimum(per_unit(premiums, np.broadcast_to(premiums[:, -1:], premiums.shape)), 1.0)
    return np.where(lives.section[:, None] == SECTION_8A, 1.0, np.pad(shares, ((0, 0), (1, 0))))


def reserve_factors(guarantee: Guarantee, lives: GuaranteedLives) -> Records:
    """By [life, anniversary], for 1 of face amount, or for one unit where the name says so.

    A year's charges are worth a = 1 + d + ... + d^11 times a month's, where d = 1 / (g * (1 + c)) undoes a
    month of the balance. With the load, they are the least premium of step 1. B is the greater of the basic
    reserve and `deficient`, which takes the least premiums wherever they are below the net ones.
    """
    count = lives.valued.shape[1]
    year, terms = np.arange(count), monthly_terms(guarantee, count)
    years = np.minimum(lives.years, lives.maturity_year)
    covered: Floats = np.clip(np.asarray(years[:, None] - year, dtype=float), 0.0, 1.0)

    back = 1 / (terms["guarantee_growth"] * (1 + lives.costs))
    in_a_year = sum(back**month for month in range(12))
    for_face = in_a_year * (terms["guarantee_face_fee"] + lives.costs * back)
    for_unit = in_a_year * terms["guarantee_fee"]
    least, least_unit = (charges / (1 - terms["guarantee_load"]) for charges in (for_face, for_unit))
    # A policy fee is left out of the pattern of premiums, unless there is no other charge.
    pattern = np.where((least * covered).any(axis=1, keepdims=True), least, least_unit)
    segment = _segments(pattern, lives.valued, covered)

    lapsing = np.clip(np.interp(lives.issue_age, _LAPSE_AGES, _LAPSE_YEARS)[:, None] - year, 0, 1)
    lapsing *= guarantee.valuation_lapses * (lives.section[:, None] >= SECTION_8C)
    lapses = lapsing * np.where(year < _EARLY_YEARS, _EARLY_LAPSES, _LATER_LAPSES)
    factors = np.where(segment == 0, by_policy_year(guarantee.x_factors, count), 1.0)
    basic, deficiency = (_Basis(lives, lives.valued * each, lapses, covered) for each in (1.0, factors))
    cap = nineteen_pay_premium(lives.valued, lives.interest)
    net, net_on_x = (basis.net_premiums(pattern * covered, segment, cap) for basis in (basic, deficiency))
    short = covered * (least * covered < net_on_x)
    basic_reserve = np.maximum(basic.single_premium - basic.value_of(net), 0.0)
    basic_reserve[:, 0] = 0.0

    anniversary = np.arange(count + 1)
    tried = np.pad(np.diff(segment, axis=1) > 0, ((0, 0), (1, 1)))
    tried &= (lives.issue_age[:, None] + anniversary < _LAST_AGE_TRIED) & (
        lives.section[:, None] > SECTION_8A
    )
    shares, last = _charge_shares(lives), np.where(years < lives.maturity_year, np.ceil(years), count)
    funded = [present_values(1 - back**12, 0.0, charges * covered) for charges in (for_face, for_unit)]
    return records(
        single_premium=basic.single_premium,
        basic=basic_reserve,
        deficient=deficiency.single_premium - deficiency.value_of(np.minimum(net_on_x, least * covered)),
        deficient_unit=-deficiency.value_of(least_unit * short),
        funded=funded[0],
        funded_unit=funded[1],
        single_premium_growth=1 / basic.discount,
        deficient_growth=1 / deficiency.discount,
        funded_growth=1 / _running_product(back**12),
        charge_share=shares,
        last_charge_share=np.take_along_axis(shares, last.astype(np.int64)[:, None], axis=1),
        next_end=_next_ends(tried),
    )


@formula
def _between(start: float, end: float, share: float) -> float:
    return start + (end - start) * share


@formula
def guarantee_reserve(
    factors: Records, policy: np.void, month: int, face: Lanes, balance: Lanes, charge: Lanes, load: float
) -> Lanes:
    """One policy's reserve after that many months. `charge` is its fund less its cash value.

    A value to an earlier end is that to the last, less what is left of it at the earlier end, discounted.
    """
    life, units, year, share = policy["life"], policy["units"], month // 12, month % 12 / 12
    now, then = factors[life, year], factors[life, year + 1]
    prefunding = greater(balance, 0.0) * (1.0 if policy["section"] == SECTION_8A else _AFTER_LOAD)
    reserve, end = each(0.0), now["next_end"]
    while True:
        at = factors[life, end]
        cover = _between(now["single_premium"], then["single_premium"], share)
        deficient = face * _between(now["deficient"], then["deficient"], share)
        deficient += units * _between(now["deficient_unit"], then["deficient_unit"], share)
        funded = face * _between(now["funded"], then["funded"], share)
        funded += units * _between(now["funded_unit"], then["funded_unit"], share)
        if end:
            growth = _between(now["single_premium_growth"], then["single_premium_growth"], share)
            cover -= at["single_premium"] * (growth / at["single_premium_growth"])
            growth = _between(now["deficient_growth"], then["deficient_growth"], share)
            deficient -= (face * at["deficient"] + units * at["deficient_unit"]) * (
                growth / at["deficient_growth"]
            )
            growth = _between(now["funded_growth"], then["funded_growth"], share)
            funded -= (face * at["funded"] + units * at["funded_unit"]) * (growth / at["funded_growth"])
        floor = greater(deficient, face * _between(now["basic"], then["basic"], share))
        ratio = lesser(prefunding / greater(funded, 1e-9), 1.0)
        kept = charge * (at["charge_share"] if end else now["last_charge_share"])
        if policy["section"] == SECTION_8B:
            kept = where(balance >= funded, 0.0, kept)
        single_premium = face * cover
        value = lesser(single_premium, floor + ratio * (single_premium - floor)) - kept
        reserve = greater(reserve, greater(floor, value))
        if not end:
            return greater(reserve + lesser(balance, 0.0) * (1 / (1 - load)), 0.0)
        end = at["next_end"]
