"""The coupons and the price of a bond that is bought during the projection, at each of its ages."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Records
from adequa.engine.assets.call_values import LATER_DATES, Exercise, call_value, rate_deviations
from adequa.engine.assets.calls import CallRule, call_prices, level_annuity
from adequa.engine.assets.offers import Offer
from adequa.engine.books import records
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, absolute, each, lesser, rows, where
from adequa.engine.market import Curves, Valuation, at_term, discount_row

# The secant method has then met par to rounding.
_FITTING_ROUNDS = 8


class Pricing(NamedTuple):
    """`ages` has a record for each step since the purchase. `exercises` is by [age, date of `call_value`].

    It is empty unless the bond has a call with time value.
    """

    ages: Records
    exercises: Records
    rule: CallRule
    curve: int
    is_callable: bool


def pricing_of(
    offer: Offer, call_after: int | None, call_price: float, rule: CallRule, valuation: Valuation
) -> Pricing:
    first_call = call_after or offer.term
    ages = _by_age(offer.term, first_call, call_price, valuation)
    first = np.maximum(ages["term"] - (offer.term - first_call), 0.0)[:, None]
    term, next_coupon = ages["term"][:, None], ages["next_coupon"][:, None]
    wanted = first + np.array([0.0, *LATER_DATES]) * (term - first)
    coupons = np.maximum(np.ceil((wanted - next_coupon) * valuation.frequency + 1 - 1e-6), 0) * (wanted > 0)
    years = np.where(coupons > 0, next_coupon + (coupons - 1) / valuation.frequency, 0.0)
    exercises = records(
        coupons=coupons.astype(np.int64),
        price=call_prices(call_price, first_call, offer.term, offer.term - term + years),
        life=np.maximum(term - years, 0.0),
        deviation=rate_deviations(rule, years),
    )
    is_callable = call_after is not None
    return Pricing(
        ages, exercises[: None if is_callable and rule.volatility else 0], rule, offer.curve, is_callable
    )


def _by_age(term: int, first_call: int, call_price: float, valuation: Valuation) -> Records:
    """For a coupon rate of 1:

    interest = the coupons that fall due in the step / coupons a year
    early    = interest x the mean years from their payment to the step's end
    accrued  = the years since the last coupon
    """
    months, period = valuation.timeline.months, 12 // valuation.frequency
    month = np.arange(0, 12 * term + 1, months)
    coupons = np.diff(month // period, prepend=0) * period / 12
    return records(
        interest=coupons,
        early=coupons * max(months - period, 0) / 24,
        accrued=month % period / 12,
        next_coupon=(period - month % period) / 12,
        coupons_to_maturity=12 * term // period - month // period,
        coupons_to_call=np.maximum(12 * first_call // period - month // period, 0),
        call_price=call_prices(call_price, first_call, term, month / 12),
        term=term - month / 12,
    )


@formula
def _bullet(
    curves: Curves, pack: int, curve: int, first: float, count: int, coupon: Lanes, redemption: float
) -> Lanes:
    """The value of `count` coupons, the first of them `first` years away, and a redemption with the last.

    value = coupon / m x (v(t_1) + ... + v(t_n)) + redemption x v(t_n), where t_k = first + (k - 1) / m, m is
    the number of coupons a year, and v is the discount factor on the offer's curve.
    """
    period = 1 / curves.frequency
    term = first + (count - 1) * period
    discount, row = rows(curves.discount, pack), discount_row(curves, pack, curve, term, term)
    annuity = factor = each(0.0)
    for number in range(count):
        factor = at_term(discount, row, first + number * period)
        annuity += factor
    return coupon * period * annuity + redemption * factor


@formula
def _price_to_worst(pricing: Pricing, age: int, coupon: Lanes, curves: Curves, pack: int) -> Lanes:
    """min(value to maturity, value to the first call date at the first call price).

    Once the bond can be called, the second is today's call price + accrued interest.
    """
    terms = pricing.ages[age]
    first, until_call = terms["next_coupon"], terms["coupons_to_call"]
    price = _bullet(curves, pack, pricing.curve, first, terms["coupons_to_maturity"], coupon, 1.0)
    if not pricing.is_callable:
        return price
    if until_call == 0:
        return lesser(price, terms["call_price"] + coupon * terms["accrued"])
    return lesser(price, _bullet(curves, pack, pricing.curve, first, until_call, coupon, terms["call_price"]))


class _Coupons(NamedTuple):
    """So many coupons: the sum of their discount factors, the last, and the spread's part in the next."""

    number: int
    annuity: Lanes
    factor: Lanes
    grown: Lanes


@formula
def _up_to(
    last: int, summed: _Coupons, first: float, growth: Lanes, curves: Curves, pack: int, curve: int
) -> _Coupons:
    annuity, factor, grown = summed.annuity, summed.factor, summed.grown
    discount, period = rows(curves.discount, pack), 1 / curves.frequency
    for number in range(summed.number, last):
        factor = at_term(discount, curve * curves.stride, first + number * period) * grown
        annuity += factor
        grown *= 1.0 + growth
    return _Coupons(last, annuity, factor, grown)


@formula
def _exercise(date: np.void, value: Lanes, coupons: Lanes, cost: Lanes, rate: Lanes) -> Exercise:
    return Exercise(value - coupons - cost, cost, date["deviation"] * level_annuity(rate, date["life"]))


@formula
def _price_less_call(
    pricing: Pricing, age: int, coupon: Lanes, growth: Lanes, curves: Curves, pack: int
) -> Lanes:
    """Value to maturity - `call_value`, with calls on coupon dates or at once.

    Each discount factor is multiplied by 1 + `growth` for every coupon period until it, and by simple
    interest for the part of one.
    """
    terms, dates, curve = pricing.ages[age], pricing.exercises[age], pricing.curve
    first, payment = terms["next_coupon"], coupon / curves.frequency
    none = _Coupons(0, each(0.0), each(1.0), 1.0 + growth * (first * curves.frequency))
    one = _up_to(dates[0]["coupons"], none, first, growth, curves, pack, curve)
    two = _up_to(dates[1]["coupons"], one, first, growth, curves, pack, curve)
    three = _up_to(dates[2]["coupons"], two, first, growth, curves, pack, curve)
    every = _up_to(terms["coupons_to_maturity"], three, first, growth, curves, pack, curve)
    value, rate = payment * every.annuity + every.factor, coupon + pricing.rule.mean_reversion
    accrued = coupon * (terms["accrued"] if one.number == 0 else 0.0)
    return value - call_value(
        _exercise(dates[0], value, payment * one.annuity, dates[0]["price"] * one.factor + accrued, rate),
        _exercise(dates[1], value, payment * two.annuity, dates[1]["price"] * two.factor, rate),
        _exercise(dates[2], value, payment * three.annuity, dates[2]["price"] * three.factor, rate),
    )


@formula
def price_of(pricing: Pricing, age: int, coupon: Lanes, growth: Lanes, curves: Curves, pack: int) -> Lanes:
    """The price of 1 of par, with its accrued interest. `growth` is the purchase's `fitted_growth`."""
    if len(pricing.exercises):
        return _price_less_call(pricing, age, coupon, growth, curves, pack)
    return _price_to_worst(pricing, age, coupon, curves, pack)


@formula
def fitted_growth(pricing: Pricing, coupon: Lanes, curves: Curves, pack: int) -> Lanes:
    """The part of a new callable's yield, for each coupon period, that pays for its call.

    Discounted at that much less, the bond is worth the par that it cost. It is an option-adjusted spread.
    """
    if not len(pricing.exercises):
        return each(0.0)
    growth, miss, slope = each(0.0), each(0.0), each(float(pricing.ages[0]["coupons_to_maturity"]))
    move = each(0.0)
    for _ in range(_FITTING_ROUNDS):
        before, miss = miss, _price_less_call(pricing, 0, coupon, growth, curves, pack) - 1.0
        slope = where(absolute(move) > 1e-12, (miss - before) / move, slope)
        move = (0.0 - miss) / slope
        growth += move
    return growth
