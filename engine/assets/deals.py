"""Moves one unit of each deal through a step, month by month, and values it.

The month follows the Bond Market Association's Standard Formulas (1999). All the months of a step take the
market rate of its end, as other pools do.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Records
from adequa.engine.assets.deal_terms import LOWEST_MORTGAGE_RATE
from adequa.engine.assets.unit_flows import UNIT_ROWS, Unit
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import step_rate, whole_power
from adequa.engine.lanes import Lanes, Rows, Table, absolute, each, greater, lesser, rows, sqrt
from adequa.engine.market import Curves, at_term, discount_row, par_yield


class DealSchedule(NamedTuple):
    """A deal's `months` start at its row `first`, with the valuation date."""

    deals: Records
    rules: Records
    months: Records
    months_in_step: int


class DealState(NamedTuple):
    """Of each unit: the loans that pay, those in foreclosure, and the defaults of each month of the lag."""

    performing: Table
    foreclosed: Table
    defaulted: Table


@formula
def _arctangent(value: Lanes) -> Lanes:
    """By three halvings of the angle and then its power series, to within 1e-12."""
    for _ in range(3):
        value = value / (1.0 + sqrt(1.0 + value * value))
    series = each(0.0)
    for power in range(15, 0, -2):
        series = 1.0 / power - value * value * series
    return 8.0 * value * series


@formula
def _speed(deal: np.void, rule: np.void, curves: Curves, pack: int) -> tuple[Lanes, Lanes]:
    """The yearly prepayment rate before burnout and seasoning, and the share of a balloon that is extended.

    With `rise` that of the market rate since the valuation date, which is 0 for a floater:

        S-curve  = middle - swing * atan(steepness * (centre - loan rate / (mortgage rate + rise)))
        or else    base + slope * saving + square * saving * |saving|,   saving = today's saving - rise
        extended = extension + extension slope * max(-saving, 0)
    """
    rise = each(0.0)
    if not deal["floats"]:
        rise = par_yield(curves, pack, rule["rate_curve"], rule["rate_term"]) - deal["market_rate"]
    saving = rule["saving"] - rise
    speed = rule["base"] + saving * (rule["slope"] + rule["square"] * absolute(saving))
    if rule["on_s_curve"]:
        incentive = rule["loan_rate"] / greater(rule["mortgage_rate"] + rise, LOWEST_MORTGAGE_RATE)
        speed = rule["middle"] - rule["swing"] * _arctangent(rule["steepness"] * (rule["centre"] - incentive))
    extended = lesser(rule["extension"] + rule["extension_slope"] * greater(0.0 - saving, 0.0), 1.0)
    return greater(speed, rule["minimum"]), extended


@formula
def _burnt_out(rule: np.void, speed: Lanes, performing: Lanes) -> Lanes:
    """speed * (1 - burnout * (1 - pool factor)), up to the maximum."""
    return lesser(speed * (1.0 - rule["burnout"] * (1.0 - rule["factor"] * performing)), rule["maximum"])


@formula
def _openness(rule: np.void, month: int) -> float:
    return float(min(max((month - rule["opens"]) / rule["ramp"], 0.0), 1.0))


@formula
def _value(
    schedule: DealSchedule, state: DealState, record: int, now: int, curves: Curves, pack: int
) -> Lanes:
    """A unit's market value after `now` months, without accrued interest.

        price  = scale * sum over half-years k of (B(k - 1) * growth - B(k)) * v(t) * exp(-spread * t)
        growth = (1 + coupon / 12)^6, or for a floater Treasury v(start) / v(end) + margin / 2
        value  = price * (performing + (1 - severity) * in foreclosure)

    B follows the schedule, the speed and the extension of the moment, and the seasoning or lockout of each
    half-year's fourth month. t is the end of the half-year.
    """
    deal, rule = schedule.deals[record], schedule.rules[record]
    if now >= deal["months"]:
        return each(0.0)
    performing = rows(state.performing, pack)[record]
    speed, extended = _speed(deal, rule, curves, pack)
    speed = _burnt_out(rule, speed, performing)
    first = discount_row(curves, pack, deal["curve"], deal["life"], (deal["months"] - now) / 12)
    discount, months = rows(curves.discount, pack), schedule.months[deal["first"] :]
    price, held, staying = each(0.0), each(1.0 / months[now]["balance"]), each(1.0)
    openness, spread = 0.0, 1.0
    for start in range(now, deal["months"], 6):
        end, period = min(start + 6, deal["months"]), (start - now) // 6
        if _openness(rule, start + 4) != openness:
            openness = _openness(rule, start + 4)
            staying = sqrt(1.0 - speed * openness)
        opening = held * months[start]["balance"]
        held = held * staying * extended if start < rule["balloon"] <= end else held * staying
        years = (end - now) / 12
        grown = each(deal["monthly_growth"] ** (end - start))
        if deal["floats"]:
            grown = discount[period] / at_term(discount, 0, years) + deal["margin"] * (end - start) / 12
        spread *= deal["monthly_spread"] ** (end - start)
        price += (opening * grown - held * months[end]["balance"]) * at_term(discount, first, years) * spread
    sound = performing + (1.0 - rule["severity"]) * rows(state.foreclosed, pack)[record]
    return price * deal["price_scale"] * sound


@formula
def _liquidated(
    rule: np.void, months: Records, month: int, defaults: Lanes, defaulted: Rows, first: int
) -> tuple[Lanes, Lanes]:
    """Note the month's defaults. Return the balance now of those of `lag` months ago, and the loss on it.

    With advances that balance has amortised. loss = min(severity * balance at default, balance now).
    """
    lag = rule["lag"]
    defaulted[first + month % (lag + 1)] = defaults
    if month <= lag:
        return each(0.0), each(0.0)
    at_default = now = defaulted[first + (month - lag) % (lag + 1)]
    if rule["advanced"]:
        now = at_default * (months[month - 1]["balance"] / months[month - 1 - lag]["balance"])
    return now, lesser(rule["severity"] * at_default, now)


@lane_kernel
def project_deals(
    step: int, schedule: DealSchedule, state: DealState, curves: Curves, bills: Table, units: Table
) -> None:
    """Fill the units' rows. With B the performing balance, and f the month's ratio of scheduled balances:

        defaults     = B * MDR
        prepayments  = B * f * SMM,   SMM = 1 - (1 - yearly speed * seasoning)^(1/12)
        amortisation = (B - defaults) * (1 - f)
        interest     = (B - defaults) * coupon / 12

    With advances, loans in foreclosure also pay interest and amortise. A floater's coupon is
    max(bill rate at the step's start + margin, 0).
    """
    end = step * schedule.months_in_step
    start = max(end - schedule.months_in_step, 0)
    for pack in range(len(units)):
        unit = rows(units, pack)
        for record in range(len(schedule.deals)):
            deal, rule, at = schedule.deals[record], schedule.rules[record], UNIT_ROWS * record
            if start >= deal["months"]:
                continue
            months, last = schedule.months[deal["first"] :], min(end, deal["months"])
            performing, foreclosed = (
                rows(state.performing, pack)[record],
                rows(state.foreclosed, pack)[record],
            )
            coupon = each(deal["coupon"])
            if deal["floats"]:
                coupon = greater(rows(bills, pack)[step] + deal["margin"], 0.0)
            speed, extended = _speed(deal, rule, curves, pack)
            for row in range(UNIT_ROWS):
                unit[at + row] = each(0.0)
            unit[at + Unit.OPENING_BALANCE.value] = performing + foreclosed
            unit[at + Unit.OPENING_BOOK.value] = (performing + foreclosed) * months[start]["book"]

            for month in range(start + 1, last + 1):
                kept = months[month]["balance"] / months[month - 1]["balance"]
                defaults = performing * months[month]["default_rate"]
                prepaid = liquidated = loss = each(0.0)
                if deal["prepays"] and month > rule["opens"]:
                    yearly = _burnt_out(rule, speed, performing) * _openness(rule, month)
                    prepaid = performing * kept * step_rate(yearly, 12)
                performing, foreclosed = performing - defaults, foreclosed + defaults
                interest, repaid = performing * coupon * (1 / 12), performing * (1.0 - kept)
                performing = performing * kept - prepaid
                if month == rule["balloon"]:
                    repaid, performing = repaid + performing * (1.0 - extended), performing * extended
                if rule["sda"] > 0:
                    queue = rows(state.defaulted, pack)
                    liquidated, loss = _liquidated(rule, months, month, defaults, queue, deal["queue"])
                    if rule["advanced"]:
                        interest += foreclosed * coupon * (1 / 12)
                        repaid += (foreclosed - liquidated) * (1.0 - kept)
                    foreclosed = (foreclosed - liquidated) * (kept if rule["advanced"] else 1.0)
                    unit[at + Unit.RECOVERED.value] += liquidated - loss
                    unit[at + Unit.WRITTEN_OFF.value] += liquidated * months[month]["book"]
                unit[at + Unit.INTEREST.value] += interest
                unit[at + Unit.REPAID.value] += repaid
                unit[at + Unit.PREPAID.value] += prepaid
                received = interest + repaid + prepaid + liquidated - loss
                unit[at + Unit.EARLY.value] += received * ((end - month) / 12)

            rows(state.performing, pack)[record], rows(state.foreclosed, pack)[record] = (
                performing,
                foreclosed,
            )
            if end < deal["months"]:
                balance, book = performing + foreclosed, months[end]["book"]
                reset = whole_power(1.0 + coupon * (1 / 12), 12) - deal["monthly_growth"] ** 12
                losses = performing * (12 * months[end]["default_rate"] * rule["severity"])
                unit[at + Unit.BOOK.value] = balance * book
                unit[at + Unit.MARKET.value] = _value(schedule, state, record, end, curves, pack)
                unit[at + Unit.YEARLY_INCOME.value] = balance * (book * deal["book_yield"] + reset) - losses


@lane_kernel
def value_deals(step: int, schedule: DealSchedule, state: DealState, curves: Curves, values: Table) -> None:
    now = step * schedule.months_in_step
    for pack in range(len(values)):
        for record in range(len(schedule.deals)):
            rows(values, pack)[record] = _value(schedule, state, record, now, curves, pack)
