"""Lays out the schedules of pools, held or bought, and fits those held to their statement values."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.assets.bought_bonds import Offer
from adequa.engine.assets.credit import Credit
from adequa.engine.assets.pools import (
    Loans,
    PoolSchedule,
    PoolState,
    advance_pools,
    appraise_pools,
    buy_pool,
    price_pools,
    scheduled_balances,
)
from adequa.engine.assets.positions import Fit, Positions, fit_spreads, lots_by_year
from adequa.engine.books import AssetClass, AssetRun, Books, Lots, Prices, lots_of, records
from adequa.engine.economy import SHORT_TERM
from adequa.engine.lanes import Table, table
from adequa.engine.market import Curves, Valuation
from adequa.engine.timeline import Timeline


def average_lives(balances: Floats, prepaying: Floats | float) -> Floats:
    """In years, from scheduled balances by [month, record] and yearly prepayment rates."""
    staying = (1 - np.asarray(prepaying)) ** (np.arange(len(balances))[:, None] / 12)
    return np.asarray((balances * staying).sum(axis=0) / 12)


def monthly_balances(coupon: Floats, amortisation: Floats, maturity: Ints) -> Floats:
    """Scheduled balances by [month, record], to a year past the last maturity."""
    return scheduled_balances(coupon, amortisation, maturity, np.arange(maturity.max() + 13)[:, None])


@dataclass(frozen=True, eq=False)
class _Rows:
    """Each record at each step asked for, and its age then in steps."""

    step: Ints
    pool: Ints
    age: Ints


class _Pools(AssetClass):
    _schedule: PoolSchedule
    _opening_balances: Floats
    _new: Records = np.zeros(0, np.void)
    """The terms of a pool on the day that it is bought, by step."""

    def start(self, books: Books, lots: Lots) -> AssetRun:
        schedule, new, count = self._schedule, self._new, len(self._schedule.pools)
        state = PoolState(
            table(books.packs, count, self._opening_balances), table(books.packs, count * schedule.bought)
        )
        bills, curves, ledger = books.economy.treasury_bill, books.curves, books.ledger
        if self not in books.prices:
            books.prices[self] = Prices(
                table(books.packs, 2 * count),
                lambda step, values: price_pools(step, schedule, state, curves, values),
            )
        prices = books.prices[self]

        def advance(step: int) -> None:
            advance_pools(step, schedule, state, prices.at(step), bills, books.draws, lots, ledger)

        def appraise(step: int, other: Curves, appraised: Lots) -> None:
            appraise_pools(step, schedule, state, other, appraised)

        def buy(step: int, amounts: Table, row: int) -> None:
            buy_pool(step, amounts, row, new[step], schedule, state, curves, lots, ledger)

        return AssetRun(advance, appraise, buy if schedule.bought else None)

    def _lay_out(
        self,
        loans: Loans,
        credit: Credit,
        balances: Floats,
        pools: Records,
        rows: _Rows,
        terms: Records,
        timeline: Timeline,
    ) -> None:
        rule = loans.prepayment
        self.longest_term = loans.maturity.max() / 12
        self.live_records = int((rows.step > 0).sum())
        self._schedule = PoolSchedule(
            np.searchsorted(rows.step, np.arange(timeline.steps + 2)),
            pools,
            terms,
            np.ascontiguousarray(balances.T).ravel(),
            (float(rule.base), float(rule.slope), float(rule.minimum), float(rule.maximum)),
            timeline.steps_per_year,
            credit.sale_price,
            credit.salvage_on_par,
            len(self.lots),
            len(self._new) > 0,
        )


class HeldPools(_Pools):
    """Book value amortises at a constant yield, on the prepayment rate and coupon of the valuation date."""

    def __init__(self, kind: str, positions: Positions, accrued: Floats, loans: Loans, valuation: Valuation):
        timeline, par, self.kind = valuation.timeline, positions.par, kind
        coupon = np.where(
            loans.floats, np.maximum(valuation.curve.at(SHORT_TERM) + loans.margin, 0.0), positions.coupon
        )
        balances = monthly_balances(coupon, loans.amortisation, loans.maturity)
        lives = _remaining_lives(balances, loans)
        saving = np.where(loans.floats, 0.0, coupon - valuation.par_yields(positions.curve, lives[0]))
        usual_saving = saving * loans.anchored
        prepaying = loans.prepayment.rates(saving - usual_saving)

        priced = _priced_flows(balances, loans, coupon, prepaying, valuation)
        price = positions.fair_value / par
        spread, on_curve = fit_spreads(priced, positions.curve, lives[0], price, valuation)
        market_yield, scale = priced.continuous_yields(price), price / on_curve.present_values(spread)
        book_yield, book = _book_values(balances, coupon, prepaying, positions.book_value / par)
        life = average_lives(balances, prepaying)
        self.fit = Fit(accrued, np.expm1(book_yield), np.expm1(market_yield), spread, scale, life)
        self.lots, lot = lots_by_year(
            loans.maturity / 12, timeline, _life_share(life, loans, par), positions.sale_cost
        )
        self.opening_book, self._opening_balances = float((positions.book_value + accrued).sum()), par

        last = np.ceil((balances > 0).sum(axis=0) / timeline.months)
        step, pool = np.nonzero(np.arange(timeline.steps + 1)[:, None] <= last)
        rows = _Rows(step, pool, step)
        credit = positions.credit.capped(valuation, 2 * np.expm1(market_yield / 2), life)
        terms = _terms(
            rows, balances, lives, book, credit, positions.expense_rate, positions.book_value, timeline
        )
        terms["accrued"], terms["arrears"] = ((accrued / par)[pool] * (step == at) for at in (0, 1))
        terms["last_period_spread"] = np.exp(-spread[pool] * ((terms["months_left"] - 1) % 6 + 1) / 12)
        effective = coupon * (1 + coupon * 11 / 24)
        terms["accretion"] = terms["book"] * self.fit.book_yield[pool] - effective[pool]
        pools = _pools(lot, positions.curve, coupon, loans.margin, usual_saving, spread, scale, credit)
        self._lay_out(loans, credit, balances, pools, rows, terms, timeline)


class BoughtPools(_Pools):
    """Bought at par, at the yield of its average life. Its schedule is that of today's coupon."""

    def __init__(self, kind: str, offer: Offer, loans: Loans, valuation: Valuation):
        """`loans` has one record."""
        timeline, steps, self.kind = valuation.timeline, np.arange(valuation.timeline.steps + 1), kind
        coupon = valuation.par_yields(np.array([offer.curve]), loans.maturity / 12)
        one = monthly_balances(coupon, loans.amortisation, loans.maturity)
        balances, lives = (
            np.repeat(values, len(steps), axis=1) for values in (one, _remaining_lives(one, loans))
        )
        last = int(np.ceil((one > 0).sum() / timeline.months))
        self.lots = lots_of(
            steps, steps + last, _life_share(lives[0, :1], loans, np.ones(1)), offer.sale_cost
        )
        self._opening_balances = np.zeros(len(steps))

        credit, ones = offer.capped_credit(valuation, lives[0, 0]), np.ones(len(steps))
        age = steps[:, None] - steps
        step, pool = np.nonzero((age > 0) & (age <= last))
        rows, book, expenses = (
            _Rows(step, pool, step - pool),
            np.ones_like(balances),
            offer.expense_rate * ones,
        )
        self._new = _terms(
            _Rows(steps, steps, 0 * steps), balances, lives, book, credit, expenses, ones, timeline
        )
        pools = _pools(
            steps, np.full(len(steps), offer.curve), 0 * ones, np.nan * ones, 0 * ones, 0 * ones, ones, credit
        )
        self._lay_out(
            loans,
            credit,
            balances,
            pools,
            rows,
            _terms(rows, balances, lives, book, credit, expenses, ones, timeline),
            timeline,
        )


def _life_share(lives: Floats, loans: Loans, weights: Floats) -> float:
    return float(np.average(12 * lives / loans.maturity, weights=weights))


def _remaining_lives(balances: Floats, loans: Loans) -> Floats:
    """The term whose yield is a pool's market rate: its average life left at the base prepayment rate."""
    base = float(loans.prepayment.rates(np.zeros(1))[0])
    left = balances * np.maximum((1 - base) ** (np.arange(len(balances))[:, None] / 12), 1e-200)
    lives = np.divide(np.cumsum(left[::-1], axis=0)[::-1] / 12, left, out=np.zeros_like(left), where=left > 0)
    return np.broadcast_to(lives[0], lives.shape) if loans.anchored else lives


def _priced_flows(
    balances: Floats, loans: Loans, coupon: Floats, prepaying: Floats, valuation: Valuation
) -> CashFlows:
    """The half-yearly payments that the kernel's valuation supposes, on the valuation date."""
    months = (balances > 0).sum(axis=0)
    pool, period = np.nonzero(6 * np.arange(len(balances) // 6) < months[:, None])
    start, end = 6 * period, np.minimum(6 * period + 6, months[pool])
    length, staying = (end - start) / 12, np.sqrt(1 - prepaying[pool])
    treasury = np.zeros_like(pool)
    forward = (
        valuation.discount_factors(treasury, start / 12) / valuation.discount_factors(treasury, end / 12) - 1
    )
    interest = np.where(loans.floats[pool], forward + loans.margin[pool] * length, coupon[pool] * length)
    opening, closing = balances[start, pool] * staying**period, balances[end, pool] * staying ** (period + 1)
    return CashFlows(len(coupon), pool, end / 12, opening * interest, opening - closing, length)


def _book_values(balances: Floats, coupon: Floats, prepaying: Floats, book: Floats) -> tuple[Floats, Floats]:
    """Continuous book yields, and book values for 1 of balance by [month, record]."""
    left = balances * np.maximum((1 - prepaying) ** (np.arange(len(balances))[:, None] / 12), 1e-100)
    pool, month = np.nonzero(left[:-1].T > 0)
    opening, closing = left[month, pool], left[month + 1, pool]
    flows = CashFlows(
        len(book), pool, (month + 1) / 12, opening * coupon[pool] / 12, opening - closing, np.ones(len(pool))
    )
    yields = flows.continuous_yields(book)
    values, factor = np.zeros_like(left), np.exp(-yields / 12)
    for at in reversed(range(len(left) - 1)):
        values[at] = (left[at] * (1 + coupon / 12) - left[at + 1] + values[at + 1]) * factor
    per_balance = np.divide(values, left, out=np.ones_like(left), where=left > 0)
    per_balance[0] = book
    return yields, per_balance


def _pools(
    lot: Ints,
    curve: Ints,
    coupon: Floats,
    margin: Floats,
    usual_saving: Floats,
    spread: Floats,
    scale: Floats,
    credit: Credit,
) -> Records:
    return records(
        lot=lot,
        curve=curve,
        coupon=coupon,
        floats=~np.isnan(margin),
        margin=margin,
        usual_saving=usual_saving,
        spread=spread,
        half_year_spread=np.exp(-spread / 2),
        price_scale=scale,
        notch=credit.notch,
        issuer=credit.issuer,
        recovery=credit.recovery,
    )


def _terms(
    rows: _Rows,
    balances: Floats,
    lives: Floats,
    book: Floats,
    credit: Credit,
    expense_rate: Floats,
    weights: Floats,
    timeline: Timeline,
) -> Records:
    """What happens in each step to 1 of opening balance."""
    pool, end = rows.pool, rows.age * timeline.months
    start = np.maximum(end - timeline.months, 0)
    months = start[:, None] + np.arange(timeline.months + 1)
    path = balances[np.minimum(months, end[:, None]), pool[:, None]] / balances[start, pool][:, None]
    earning = path[:, :-1] * (rows.age > 0)[:, None] / 12
    early = np.arange(timeline.months)[::-1] / 12
    accrual, repaid = earning.sum(axis=1), 1 - path[:, -1]
    year = timeline.year_of_step[rows.step]
    default_rate, sale_rate = credit.in_steps(pool, year, accrual, weights)
    return records(
        pool=pool,
        balance_row=pool * len(balances) + end,
        months_left=(balances > 0).sum(axis=0)[pool] - end,
        life=lives[end, pool],
        accrual=accrual,
        repaid=repaid,
        interest_early=(earning * early).sum(axis=1) / np.maximum(accrual, 1e-12),
        principal_early=(-np.diff(path) * early).sum(axis=1),
        opening_book=book[start, pool],
        book=book[end, pool],
        amortisation=(1 - repaid) * book[end, pool] + repaid - book[start, pool],
        last_period_spread=1.0,
        accretion=0.0,
        accrued=0.0,
        arrears=0.0,
        expense=book[start, pool] * expense_rate[pool] * accrual,
        drag=credit.yearly_costs()[pool, year] + expense_rate[pool],
        default_rate=default_rate,
        sale_rate=sale_rate,
    )
