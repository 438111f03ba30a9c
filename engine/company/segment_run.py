"""One segment at work in a batch: its assets, its plans and its books, a step at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.assets.bought_bonds import BoughtBonds
from adequa.engine.books import Books, Deferral, empty_lots
from adequa.engine.company.accounts import AccountTerms, settle_account, with_accounts
from adequa.engine.company.cessions import Account
from adequa.engine.company.closing import Closing, TaxSchedules, close
from adequa.engine.company.company import Company
from adequa.engine.company.other_assets import OtherAssets, carry_other_assets
from adequa.engine.company.plan_run import start_plan
from adequa.engine.company.run_off import Span
from adequa.engine.company.segment import Segment
from adequa.engine.company.strategy import Matching, allocate_by_duration, allocate_by_mix
from adequa.engine.company.tax import HISTORY_ROWS
from adequa.engine.company.trading import Trading, sale_groups, settle
from adequa.engine.compiling import pinned
from adequa.engine.lanes import WIDTH, Table, table, unpacked
from adequa.engine.ledger import LINES, Carried, Line
from adequa.engine.market import Market

_RATES, _CARRIED_RATES = (
    [Line.EARNED_RATE, Line.DISCOUNT_FACTOR],
    [Carried.EARNED_RATE, Carried.DISCOUNT_FACTOR],
)


class SegmentRun:
    def __init__(
        self,
        company: Company,
        segment: Segment,
        books: Books,
        markets: list[Market],
        extra: Floats,
        periods: int,
        by_plan: bool = False,
    ):
        timeline, strategy, packs = company.valuation.timeline, segment.strategy, books.packs
        self.segment, self.books, self._markets = segment, books, markets
        self.lots, self.results = empty_lots(packs, len(segment.lots)), table(packs, periods * LINES)
        self._imr_endings, self._amounts = (
            table(packs, timeline.steps + 1),
            table(packs, len(strategy.offers)),
        )
        self._taxes = TaxSchedules(table(packs, HISTORY_ROWS), table(packs, timeline.years))
        self._trading = Trading(
            segment.lots,
            *sale_groups(segment.sale_ranks(), segment.lots),
            strategy.borrowing,
            strategy.invests_shortfalls,
            company.released,
            segment.reserves.deferred,
            timeline.steps_per_year,
            segment.hedge_lots,
        )
        unpledged = segment.lots.copy()
        unpledged["sellable"] &= ~segment.pledged_lots
        order, groups = sale_groups(segment.sale_ranks(), unpledged)
        self._under_pledge = self._trading._replace(lots=unpledged, order=order, groups=groups)
        self._per_year = per_year = timeline.steps_per_year
        horizon = segment.horizon * per_year
        latest = timeline.steps if company.runs_off else horizon
        earliest = max([horizon, *(plan.product.lasts_until for plan in segment.plans)])
        self._span = Span(horizon, min(earliest, latest), latest)
        self.has_ended, self.by_plan = False, by_plan
        self._closing = Closing(
            self._trading, segment.tax, company.discounting, segment.dividends, self._span
        )
        opening = (segment.opening_reserve, segment.opening_tax_reserve)
        self._other_assets = OtherAssets(segment.deferred_tax, *opening, segment.tax.rate, per_year)
        self._carry, self._settle, self._close = pinned(carry_other_assets), pinned(settle), pinned(close)
        self._open_books(extra)
        with_imr = replace(books, imr=Deferral(segment.reserves.deferred, books.carried, self._imr_endings))
        self._assets = [
            assets.start(with_imr, self.lots._replace(first=first))
            for assets, first in zip(segment.assets, segment.first_lots, strict=False)
        ]
        self._purchases = [run.buy for run in self._assets if run.buy]
        self._plan_ledger, self._by_plan = table(packs, LINES), list[Floats]()
        self.accounts = [AccountRun(company, self, account, markets, periods) for account in segment.accounts]
        self.account_rates = {account.treaty: account.opening_rate for account in self.accounts}
        self._plans = self._start_plans()
        if strategy.matching:
            self._appraised, self._quotes = (
                empty_lots(packs, len(segment.lots)),
                table(packs, 2 * len(strategy.offers)),
            )

    def advance(self, step: int, period: int) -> None:
        carried, ledger, short_rate = self.books.carried, self.books.ledger, self.books.economy.short_rate
        trading = self._under_pledge if step <= self.segment.pledge.last_step else self._trading
        first_hedge = len(self._assets) - len(self.segment.strategy.hedges)
        for assets in self._assets[:first_hedge]:
            assets.advance(step)
        for account in self.accounts:
            account.opening_rate[:] = account.books.carried[:, Carried.EARNED_RATE]
        for advance_plan in self._plans:
            advance_plan(step)
            if self.by_plan:
                self._by_plan.append(unpacked(self._plan_ledger, len(self.books.paths)).copy())
        for account in self.accounts:
            account.settle(step, period)
        # Their amounts follow the reserve, which the plans have just posted.
        for hedge in self._assets[first_hedge:]:
            hedge.advance(step)
        self._carry(step, self._other_assets, carried, ledger)
        self._settle(step, trading, short_rate, self.lots, self._imr_endings, carried, ledger)
        if self.segment.strategy.matching:
            self._match_durations(step, self.segment.strategy.matching, trading)
        else:
            allocate_by_mix(self.segment.strategy.weights[step], self._amounts, carried)
        for offer, buy in enumerate(self._purchases):
            buy(step, self._amounts, offer)
        self._close(
            step, period, self._closing, short_rate, self.lots, self._taxes, carried, ledger, self.results
        )
        if self.by_plan:
            # What the plans' profits are valued with.
            for own in self._by_plan[-len(self._plans) :]:
                own[:, _RATES] = unpacked(carried, len(own))[:, _CARRIED_RATES]
        if step >= self._span.horizon and step % self._per_year == 0:
            self.has_ended = bool(carried[:, Carried.LAST_STEP].all())

    def lines(self, lanes: int, periods: slice, lines: Sequence[int] = range(LINES)) -> Floats:
        """Some results of the segment's own books, by [lane, period, line]."""
        return _by_lane(self.results, lanes, periods, lines)

    def statements(self, lanes: int, periods: slice) -> Floats:
        """All its lines, with those of its treaties' accounts."""
        accounts = [_by_lane(account.settled, lanes, periods, range(LINES)) for account in self.accounts]
        return with_accounts(self.lines(lanes, periods), accounts)

    def carried(self, lanes: int) -> Floats:
        """By [lane, Carried]. The first breach of an account's books counts as the segment's."""
        own = unpacked(self.books.carried, lanes).copy()
        breach = slice(Carried.BREACH, Carried.BREACH_SIZE + 1)
        for other in (account.carried(lanes) for account in self.accounts):
            sooner = (own[:, Carried.BREACH] == 0) | (
                other[:, Carried.BREACH_STEP] < own[:, Carried.BREACH_STEP]
            )
            first = sooner & (other[:, Carried.BREACH] > 0)
            own[first, breach] = other[first, breach]
        return own

    def plan_lines(self) -> Floats:
        """Each plan's own ledger, by [plan, lane, step, Line]."""
        steps = np.array(self._by_plan)
        return steps.reshape(-1, len(self._plans), *steps.shape[1:]).transpose(1, 2, 0, 3)

    def _start_plans(self) -> list[Callable[[int], None]]:
        ledgers = {account.treaty: account.books.ledger for account in self.accounts}
        return [
            start_plan(plan, self.books, self._plan_ledger, self._per_year, self.account_rates, ledgers)
            for plan in self.segment.plans
        ]

    def _open_books(self, extra: Floats) -> None:
        """More assets are more of the same holdings, or cash if there are none."""
        segment, carried, reserves = self.segment, self.books.carried, self.segment.reserves
        divisible = segment.divisible_book
        share = segment.share + (extra / divisible if divisible > 0 else np.zeros_like(extra))
        self.lots.keep[:, (segment.lots["bought"] < 0) & segment.lots["sellable"]] = share[:, None]
        carried[:, Carried.CASH] = share * segment.cash + (0.0 if divisible > 0 else extra)
        carried[:, Carried.SURPLUS] = segment.opening_assets + extra - segment.opening_liabilities
        carried[:, Carried.RESERVE] = segment.opening_reserve
        carried[:, Carried.TAX_RESERVE] = segment.opening_tax_reserve
        carried[:, Carried.DEFERRED_TAX_ASSET] = segment.deferred_tax.asset
        carried[:, Carried.DEFERRED_PREMIUMS] = segment.opening_deferred_premiums
        carried[:, Carried.HEDGE_ASSETS] = segment.opening_hedge
        dac = segment.deferred_tax
        self._taxes.dac[:, : dac.dac_years] = dac.dac_balance / dac.dac_years
        carried[:, Carried.IMR], carried[:, Carried.AVR] = reserves.opening_imr, reserves.opening_avr
        carried[:, Carried.IMR_RELEASE] = reserves.opening_imr / reserves.imr_steps
        self._imr_endings[:, reserves.imr_steps : reserves.imr_steps + 1] = (
            reserves.opening_imr / reserves.imr_steps
        )
        carried[:, Carried.OPERATING_LOSS] = segment.tax.opening_loss
        carried[:, Carried.DISCOUNT_FACTOR] = 1.0

    def _match_durations(self, step: int, matching: Matching, trading: Trading) -> None:
        curves, shifted = (market.curves for market in self._markets)
        for assets, first in zip(self._assets, self.segment.first_lots, strict=False):
            assets.appraise(step, shifted, self._appraised._replace(first=first))
        for place, offer in enumerate(self.segment.strategy.offers):
            assert isinstance(offer, BoughtBonds)
            offer.quote(step, curves, shifted, self._quotes, 2 * place)
        state = (self._quotes, self._amounts, self._imr_endings, self.books.carried, self.books.ledger)
        allocate_by_duration(step, matching, trading, curves, shifted, self.lots, self._appraised, *state)


def _by_lane(results: Table, lanes: int, periods: slice, lines: Sequence[int]) -> Floats:
    chosen = results.reshape(len(results), -1, LINES, WIDTH)[:, periods][:, :, lines]
    return chosen.transpose(0, 3, 1, 2).reshape(-1, *chosen.shape[1:3])[:lanes]


class AccountRun(SegmentRun):
    """A treaty's account, as accounts.py describes it. Its segment posts the plans to it."""

    def __init__(
        self, company: Company, owner: SegmentRun, account: Account, markets: list[Market], periods: int
    ):
        packs = owner.books.packs
        books = replace(owner.books, ledger=table(packs, LINES), carried=table(packs, len(Carried)))
        segment, nothing = owner.segment.of_account(account), np.zeros((packs, WIDTH))
        super().__init__(replace(company, released=True), segment, books, markets, nothing, 1)
        self.treaty, self.opening_rate, self.settled = account.treaty, nothing, table(packs, periods * LINES)
        self._terms, self._settle_account = AccountTerms.of(account), pinned(settle_account)
        self._owner_ledger = owner.books.ledger

    def _start_plans(self) -> list[Callable[[int], None]]:
        return []

    def settle(self, step: int, period: int) -> None:
        self.advance(step, 0)
        self._settle_account(step, period, self._terms, self.results, self._owner_ledger, self.settled)
