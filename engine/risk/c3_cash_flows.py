"""Mereu's C-3 model: fixed asset and liability cash flows, run through interest tracks.

At each date, calls and puts are exercised, the net cash is invested or raised, and the deficit is valued.
Dates are steps from 0. Rates are effective yearly spot rates. Sections are those of Mereu, A Guide to
Quantifying C-3 Risk. Tested against its Appendixes 2 and 3.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from adequa.engine.arrays import Flags, Floats

Strategy: TypeAlias = Literal["earliest_shortfall", "immunised"]

# Cash of less than this share of all the flows is rounding.
_ROUNDING = 1e-12


class ClientOption(NamedTuple):
    """The terms of a call or a put.

    Its price is `penalty` times the flows' value at `interest`. Exercise starts when the ratio in the
    client's favour passes `threshold`, and `intensity` is the yearly force for each unit of the excess.
    """

    threshold: float
    intensity: float
    penalty: float
    interest: float


@dataclass(frozen=True, eq=False)
class CashFlowBlock:
    """Flows [class, date], with each class's options. Reinvestments join the first class."""

    assets: Floats
    liabilities: Floats
    calls: Sequence[ClientOption]
    puts: Sequence[ClientOption]
    steps_per_year: int
    strategy: Strategy

    @property
    def years(self) -> Floats:
        return np.arange(self.assets.shape[1]) / self.steps_per_year


class Step(NamedTuple):
    """One date of every track. Arrays are [track], or [track, date] from this date on."""

    running: Flags
    discount_factors: Floats
    called_share: Floats
    call_proceeds: Floats
    cash_value: Floats
    surrendered: Floats
    asset_flow: Floats
    liability_flow: Floats
    net_flows: Floats
    assets: Floats
    liabilities: Floats
    call_values: Floats
    deficit: Floats


def simulate(
    block: CashFlowBlock, tracks: int, factors_at: Callable[[int], Floats], trade: bool = True
) -> Iterator[Step]:
    """Yield each date in turn. `factors_at(date)` is [track, date from then on], and starts with 1.

        deficit = sum over this and later dates of (liability flow - asset flow) * discount factor

    The flows are those after this date's calls and puts ("Outline of a C-3 Model"). A track stops running
    after the date on which its assets are exhausted. Without `trade`, options are exercised but nothing is
    bought or sold.
    """
    book = _Book(block, tracks)
    running = np.ones(tracks, dtype=bool)
    least = _ROUNDING * (np.abs(block.assets).sum() + np.abs(block.liabilities).sum())
    for date in range(block.assets.shape[1]):
        factors = factors_at(date)
        call_values = book.call_values(date)
        called_share, call_proceeds = book.exercise_calls(date, factors, call_values)
        cash_value, surrendered = book.exercise_puts(date, factors)
        assets, liabilities = book.flows(date)
        assets[:, 0] += call_proceeds
        liabilities[:, 0] += surrendered
        net = assets - liabilities
        unpaid = book.settle(date, factors, net) if trade else np.zeros(tracks)
        if trade and block.strategy == "immunised":
            book.match_durations(date, factors)
        assets_left, liabilities_left = book.flows(date)
        assets_left[:, 0], liabilities_left[:, 0] = np.maximum(-unpaid, 0), np.maximum(unpaid, 0)
        call_values = book.call_values(date).sum(axis=1)
        call_values[:, 0] = 0
        yield Step(
            running=running,
            discount_factors=factors,
            called_share=called_share,
            call_proceeds=call_proceeds,
            cash_value=cash_value,
            surrendered=surrendered,
            asset_flow=assets[:, 0],
            liability_flow=liabilities[:, 0],
            net_flows=net,
            assets=assets_left,
            liabilities=liabilities_left,
            call_values=call_values,
            deficit=-(net * factors).sum(axis=1),
        )
        running = running & (unpaid <= least)


class _Book:
    """What each track holds and owes, by class and by the date on which it falls due."""

    def __init__(self, block: CashFlowBlock, tracks: int) -> None:
        self.block = block
        dates = block.assets.shape[1]
        self.assets = np.tile(np.maximum(block.assets, 0), (tracks, 1, 1))
        self.liabilities = np.tile(block.liabilities, (tracks, 1, 1))
        self.borrowed = np.tile(np.maximum(-block.assets, 0).sum(axis=0), (tracks, 1))
        self.original = self.assets.copy()
        # A purchase's call value is its cost, grown at the forward rates of the curve on which it was bought.
        self.cost = np.zeros((tracks, dates, dates))
        self.growth = np.zeros((tracks, dates, dates))
        # Costs are held per unit of this, so that a sale or a call need not touch every purchase.
        self.units = np.ones((tracks, dates))

    def flows(self, date: int) -> tuple[Floats, Floats]:
        """The asset flows less borrowing, and the liability flows, by [track, date from then on]."""
        assets = self.assets[:, :, date:].sum(axis=1) - self.borrowed[:, date:]
        return assets, self.liabilities[:, :, date:].sum(axis=1)

    def call_values(self, date: int) -> Floats:
        """What a call would pay for the assets due at each date, by [track, class, date] ("Call Logic").

        call value = penalty * (original flow * (1 + call interest)^-years + purchases' cost, grown to today)
        """
        penalty = np.array([call.penalty for call in self.block.calls])[:, None]
        values = self.original[:, :, date:] * self._at_option_rates(self.block.calls, date)
        grown = np.einsum("tb,tbd->td", self.growth[:, date, : date + 1], self.cost[:, : date + 1, date:])
        values[:, 0] += grown * self.units[:, date:]
        return np.asarray(penalty * values)

    def exercise_calls(self, date: int, factors: Floats, call_values: Floats) -> tuple[Floats, Floats]:
        """Call assets by the ratio of their present value to their call value (Appendix 5, "CALL Logic").

        Each class's assets due on one date are tested together. Gives the share called, and the cash.
        """
        held = self.assets[:, :, date:]
        called = self._exercised(self.block.calls, _ratio(held * factors[:, None], call_values), date)
        called[:, :, 0] = 0
        share = _ratio((called * held).sum(axis=1), held.sum(axis=1))
        self._keep(date, 1 - called)
        return share, (called * call_values).sum(axis=(1, 2))

    def exercise_puts(self, date: int, factors: Floats) -> tuple[Floats, Floats]:
        """Surrender liabilities by the ratio of cash value to present value (Appendix 5, "PUT Logic").

            cash value = max(penalty * sum of flow * (1 + put interest)^-years, 0)

        Each class is tested whole, with the payment due today. Gives the cash value, and the part paid.
        """
        owed = self.liabilities[:, :, date:]
        penalty = np.array([put.penalty for put in self.block.puts])
        cash_values = np.maximum(
            penalty * (owed * self._at_option_rates(self.block.puts, date)).sum(axis=2), 0
        )
        values = (owed * factors[:, None]).sum(axis=2)
        # A cash value on a policy that is otherwise worth nothing is the limit of an ever better ratio.
        ratio = _ratio(cash_values, np.maximum(values, _ROUNDING * cash_values))
        put = self._exercised(self.block.puts, ratio[:, :, None], date)
        owed *= 1 - put
        return cash_values.sum(axis=1), (put[:, :, 0] * cash_values).sum(axis=1)

    def settle(self, date: int, factors: Floats, net: Floats) -> Floats:
        """Invest or raise today's net cash at the prices of today's curve, and give what could not be paid.

        Spare cash buys discount bonds for the earliest dates with a negative net flow ("Reinvestment
        Strategy"). Missing cash is raised from the earliest dates with a positive one ("Disinvestment
        Strategy"), and then from any assets that are left.
        """
        cash, later = net[:, 0], net[:, 1:]
        if not later.size:
            return -cash
        prices = factors[:, 1:]
        bought, spare = _earliest_first(np.maximum(cash, 0), np.maximum(-later, 0), prices)
        # Once every gap is filled, the rest is held to the last date.
        bought[:, -1] += spare / prices[:, -1]
        self._buy(date, bought, factors)

        held = self.assets[:, :, date + 1 :].sum(axis=1)
        sold, short = _earliest_first(np.maximum(-cash, 0), np.maximum(later, 0), prices)
        more, unpaid = _earliest_first(short, np.maximum(held - sold, 0), prices)
        # An excess that comes from premiums is no asset to sell, so it is borrowed against.
        self.borrowed[:, date + 1 :] += np.maximum(sold - held, 0)
        self._keep(date + 1, 1 - np.minimum(_ratio(sold + more, held), 1)[:, None])
        return unpaid

    def match_durations(self, date: int, factors: Floats) -> None:
        """Trade so that the assets have the liabilities' dollar duration, as far as they can.

            gap = sum over later dates of steps away * (asset flow - liability flow) * discount factor

        A positive gap is closed by selling the longest assets for the next date's bond, and a negative one by
        selling the shortest for the last date's. Christiansen's discussion asks for an immunising strategy,
        and this rule is Adequa's own.
        """
        prices, held = factors[:, 1:], self.assets[:, :, date + 1 :].sum(axis=1)
        if prices.shape[1] < 2:
            return
        assets, liabilities = self.flows(date + 1)
        terms = np.arange(1, prices.shape[1] + 1)
        gap = ((assets - liabilities) * prices) @ terms
        shortened, lengthened, bought = np.zeros((3, *held.shape))
        shortened[:, :0:-1], _ = _earliest_first(
            np.maximum(gap, 0), held[:, :0:-1], (prices * (terms - 1))[:, :0:-1]
        )
        lengthened[:, :-1], _ = _earliest_first(
            np.maximum(-gap, 0), held[:, :-1], (prices * (terms[-1] - terms))[:, :-1]
        )
        bought[:, 0] = (shortened * prices).sum(axis=1) / prices[:, 0]
        bought[:, -1] = (lengthened * prices).sum(axis=1) / prices[:, -1]
        self._keep(date + 1, 1 - _ratio(shortened + lengthened, held)[:, None])
        self._buy(date, bought, factors)

    def _buy(self, date: int, bought: Floats, factors: Floats) -> None:
        self.assets[:, 0, date + 1 :] += bought
        self.cost[:, date, date + 1 :] += bought * factors[:, 1:] / self.units[:, date + 1 :]
        self.growth[:, date:, date] = 1 / factors

    def _keep(self, first: int, kept: Floats) -> None:
        self.assets[:, :, first:] *= kept
        self.original[:, :, first:] *= kept
        self.units[:, first:] *= kept[:, 0]
        track, due = np.nonzero(self.units < _ROUNDING)
        self.cost[track, :, due] *= self.units[track, due, None]
        self.units[track, due] = 1

    def _at_option_rates(self, options: Sequence[ClientOption], date: int) -> Floats:
        years = self.block.years
        return np.array([(1 + option.interest) ** -years[: years.size - date] for option in options])

    def _exercised(self, options: Sequence[ClientOption], ratio: Floats, date: int) -> Floats:
        """The share exercised: 1 - exp(-h * intensity * max(ratio - threshold, 0)), and none at date 0.

        Appendix 5 has yearly steps. Scaling by the step's length h, in years, is Adequa's convention.
        """
        threshold, intensity = np.array([(option.threshold, option.intensity) for option in options]).T[
            ..., None
        ]
        elapsed = 1 / self.block.steps_per_year if date else 0.0
        return np.asarray(-np.expm1(-elapsed * intensity * np.maximum(ratio - threshold, 0)))


def _earliest_first(cash: Floats, amounts: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """The part of each amount that the cash covers, taking dates in order, and the cash left over."""
    values = amounts * prices
    through = np.cumsum(values, axis=1)
    covered = np.clip((cash[:, None] - (through - values)) / prices, 0, amounts)
    return covered, np.maximum(cash - through[:, -1], 0)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return np.asarray(np.divide(numerator, denominator, out=np.zeros(numerator.shape), where=denominator > 0))
