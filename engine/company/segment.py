"""A segment: some plans, the assets behind them and a strategy. It keeps its own books."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.books import LOT, AssetClass
from adequa.engine.company.cessions import Account
from adequa.engine.company.closing import Dividends
from adequa.engine.company.investment_reserves import InvestmentReserves
from adequa.engine.company.other_assets import DeferredTax
from adequa.engine.company.posting import Plan
from adequa.engine.company.strategy import Matching
from adequa.engine.company.tax import Tax
from adequa.engine.company.trading import Borrowing, role_of

SaleOrder = Literal["pro_rata", "oldest", "newest", "shortest", "longest"]


@dataclass(frozen=True, eq=False)
class Strategy:
    """`weights` are by [step, offer]. With `matching` they are not used.

    Classes named in `sell_first` go first, in that order. Within each, lots go in the `sale_order`. `hedges`
    buy derivatives by rules of their own, before cash is settled.
    """

    offers: tuple[AssetClass, ...]
    weights: Floats
    matching: Matching | None = None
    sale_order: SaleOrder = "pro_rata"
    sell_first: tuple[str, ...] = ()
    borrowing: Borrowing = field(default_factory=Borrowing)
    invests_shortfalls: bool = False
    hedges: tuple[AssetClass, ...] = ()


@dataclass(frozen=True)
class Pledge:
    """The places among a segment's holdings of the classes that cannot be sold, up to a step."""

    places: tuple[int, ...] = ()
    last_step: float = np.inf


@dataclass(frozen=True, eq=False)
class Segment:
    """It holds `share` of the cash and of each sellable class of holdings, and all of any other class.

    Its `horizon` is in years. Its `accounts` hold further shares, which are not in its opening balances.
    """

    name: str
    horizon: int
    plans: tuple[Plan, ...]
    holdings: tuple[AssetClass, ...]
    cash: float
    share: float
    strategy: Strategy
    tax: Tax = field(default_factory=Tax)
    reserves: InvestmentReserves = field(default_factory=InvestmentReserves)
    dividends: Dividends = field(default_factory=Dividends)
    deferred_tax: DeferredTax = field(default_factory=DeferredTax)
    pledge: Pledge = Pledge()
    accounts: tuple[Account, ...] = ()

    @property
    def with_divisible_holdings(self) -> "Segment":
        """Without the holdings of which no share can be taken, such as outside assets."""
        shared = [place for place, held in enumerate(self.holdings) if held.lots["sellable"].all()]
        pledged = tuple(shared.index(place) for place in self.pledge.places if place in shared)
        holdings = tuple(self.holdings[place] for place in shared)
        return replace(self, holdings=holdings, pledge=replace(self.pledge, places=pledged))

    def of_account(self, account: Account) -> "Segment":
        """A treaty's account as a segment of its own. Its plans serve only to give its opening balances."""
        shared = self.with_divisible_holdings
        parts = tuple(
            plan.part(one.share)
            for plan in self.plans
            for one in plan.cessions
            if one.treaty == account.treaty
        )
        assets = (shared.holdings, account.cash, account.share)
        return Segment(self.name, self.horizon, parts, *assets, self.strategy, pledge=shared.pledge)

    @property
    def whole_share(self) -> float:
        """Its share of the holdings, with those of its accounts."""
        return self.share + sum(account.share for account in self.accounts)

    @property
    def whole_cash(self) -> float:
        return self.share * self.cash + sum(account.share * account.cash for account in self.accounts)

    @property
    def assets(self) -> tuple[AssetClass, ...]:
        return self.holdings + self.strategy.offers + self.strategy.hedges

    @cached_property
    def lots(self) -> Records:
        return np.concatenate([np.zeros(0, LOT), *(assets.lots for assets in self.assets)], dtype=LOT)

    @cached_property
    def first_lots(self) -> list[int]:
        return [0, *np.cumsum([len(assets.lots) for assets in self.assets]).tolist()]

    @property
    def hedge_lots(self) -> Ints:
        roles = np.array([role_of(assets.kind) for assets in self.assets], dtype=np.int64)
        return np.repeat(roles, np.diff(self.first_lots))

    @property
    def pledged_lots(self) -> Flags:
        return np.repeat(np.isin(np.arange(len(self.assets)), self.pledge.places), np.diff(self.first_lots))

    @property
    def divisible_book(self) -> float:
        """The book value of what the segment takes a share of."""
        return self.cash + sum(held.opening_book for held in self.holdings if held.lots["sellable"].all())

    @property
    def indivisible_book(self) -> float:
        """Policy loans, outside assets, index options, and the assets that are not invested."""
        loans = sum(plan.opening_loans for plan in self.plans)
        outside = sum(held.opening_book for held in self.holdings if not held.lots["sellable"].all())
        not_invested = self.reserves.opening_avr + self.deferred_tax.asset + self.opening_deferred_premiums
        return loans + outside + not_invested + self.opening_hedge

    @property
    def opening_hedge(self) -> float:
        return sum(plan.opening_hedge for plan in self.plans)

    @property
    def opening_deferred_premiums(self) -> float:
        return sum(plan.opening_deferred_premiums for plan in self.plans)

    @property
    def opening_tax_reserve(self) -> float:
        return sum(plan.opening_tax_reserve for plan in self.plans)

    @property
    def opening_assets(self) -> float:
        return self.share * self.divisible_book + self.indivisible_book

    @property
    def opening_reserve(self) -> float:
        return sum(plan.opening_reserve for plan in self.plans)

    @property
    def opening_liabilities(self) -> float:
        return self.opening_reserve + self.reserves.opening_imr + self.reserves.opening_avr

    @property
    def live_records(self) -> int:
        return sum(assets.live_records for assets in self.assets) + sum(
            plan.product.live_records for plan in self.plans
        )

    def sale_ranks(self) -> Ints:
        first, lots = self.strategy.sell_first, self.lots
        by_class = [
            first.index(assets.kind) if assets.kind in first else len(first) for assets in self.assets
        ]
        within = {
            "pro_rata": np.zeros(len(lots), np.int64),
            "oldest": lots["bought"],
            "newest": -lots["bought"],
            "shortest": lots["matures"],
            "longest": -lots["matures"],
        }
        return np.asarray(
            np.repeat(by_class, np.diff(self.first_lots)).astype(np.int64) * 10**6
            + within[self.strategy.sale_order]
        )
