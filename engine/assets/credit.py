"""Default rates of holdings, step by step, and what is recovered."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, Rows, each, lesser
from adequa.engine.ledger import Line
from adequa.engine.market import Valuation
from adequa.engine.spreads import SpreadCurve

MOST_NET_SPREAD = 0.02
# A yearly rate of 100% takes the whole holding even in a day, and a day is when a yield can be extreme.
_MOST_RAISED_RATE = 0.99


class Salvage(NamedTuple):
    """The share of its value that a weak credit is sold for, and whether recovery is a share of par."""

    sale_price: float
    on_par: bool


@dataclass(frozen=True, eq=False)
class Credit:
    """The credit of some records. Rates are yearly probabilities, by [record, projection year].

    A default recovers `recovery` of the lesser of par and market value, or of par. A weak credit is sold at
    `sale_price` of its market value. With `spread_cap`, New York's limit on net spreads raises the defaults.
    """

    default_rates: Floats
    sale_rates: Floats
    recovery: Floats
    notch: Ints
    issuer: Ints
    sale_price: float = 0.0
    salvage_on_par: bool = False
    spread_cap: SpreadCurve | None = None
    by_issuer: bool = False

    @property
    def salvage(self) -> Salvage:
        return Salvage(float(self.sale_price), self.salvage_on_par)

    def capped(self, valuation: Valuation, yields: Floats, lives: Floats) -> "Credit":
        """The credit with defaults raised to remove any net spread above the cap.

            default rate += excess spread / (1 - recovery)

        The excess is that of `excess_spreads`, on yields less `yearly_costs`. Yields are [record] or [record,
        year]. Defaults and sales together are raised to at most 99% a year.
        """
        if self.spread_cap is None:
            return self
        years = np.arange(self.default_rates.shape[1])
        net = yields.reshape(len(lives), -1) - self.yearly_costs()
        excess = excess_spreads(net, lives, valuation, self.spread_cap, years)
        raised = self.default_rates + excess / np.maximum(1 - self.recovery[:, None], 0.01)
        most = np.maximum(_MOST_RAISED_RATE - self.sale_rates, self.default_rates)
        return replace(self, default_rates=np.minimum(raised, most))

    def yearly_costs(self) -> Floats:
        """By [record, year]: default rate * (1 - recovery) + sale rate * (1 - sale price)."""
        return self.default_rates * (1 - self.recovery[:, None]) + self.sale_rates * (1 - self.sale_price)

    def in_steps(self, record: Ints, year: Ints, exposure: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The chances of default and of sale for records, in projection years, over exposures in years.

        With d and s the yearly rates, the chance of either is 1 - (1 - d - s)^exposure, shared as d is to s.
        `by_issuer`, an issuer's holdings of one rating take the weighted mean of their rates, so that in a
        trial they default together.
        """
        defaults, sales = self.default_rates, self.sale_rates
        if self.by_issuer:
            group = np.unique(self.issuer * 32 + self.notch, return_inverse=True)[1]
            defaults, sales = (_group_means(rates, group, weights) for rates in (defaults, sales))
        either = (defaults + sales)[record, year]
        in_step = 1 - np.maximum(1 - either, 0.0) ** exposure
        defaulting = np.divide(defaults[record, year], either, out=np.zeros_like(either), where=either > 0)
        return in_step * defaulting, in_step * (1 - defaulting)


def _group_means(rates: Floats, group: Ints, weights: Floats) -> Floats:
    weights = np.maximum(weights, 1e-9)[:, None]
    totals = np.zeros((group.max(initial=-1) + 1, rates.shape[1]))
    np.add.at(totals, group, rates * weights)
    return np.asarray(totals[group] / np.bincount(group, weights[:, 0])[group, None])


def excess_spreads(
    net_yields: Floats, lives: Floats, valuation: Valuation, cap: SpreadCurve, years: Ints
) -> Floats:
    """By [record, year]: max(net yield - Treasury yield - min(the cap curve's spread, 2%), 0).

    New York's Special Considerations letter for 2025, item 7. The Treasury yield is today's, and both it and
    the cap are read at the average life, rounded to a whole year from 1 to 30.
    """
    whole_lives = np.clip(np.floor(lives + 0.5), 1, 30)[:, None]
    treasury = valuation.curve.at(whole_lives)
    allowed = np.minimum(cap.over(treasury, whole_lives, years) - treasury, MOST_NET_SPREAD)
    return np.maximum(net_yields - treasury - allowed, 0.0)


def rates_with_migration(
    transitions: Floats, default_rates: Floats, sale_notch: int
) -> tuple[Floats, Floats]:
    """Yearly rates of default and of sale, by [starting notch, year held], when ratings move.

    `default_rates` are by [notch, year]. Survivors of each year move by the matrix at its end, and one that
    falls to `sale_notch` or below is sold. Issuers move independently, so these rates give the time of each
    one's default or sale exactly the distribution that drawing its ratings would.

    With H the shares by notch of what is still held, d the year's default rates and M the matrix:

        default rate = sum of H * d,   moved = (H * (1 - d)) M,   sale rate = sum of moved in sold notches

    The next year's H is the rest of `moved`, scaled to add to 1.
    """
    notches, years = default_rates.shape
    held = np.eye(notches)
    falls = (np.arange(notches) >= sale_notch) & (np.arange(notches)[:, None] < sale_notch)
    defaults, sales = np.empty((notches, years)), np.empty((notches, years))
    for year in range(years):
        defaults[:, year] = held @ default_rates[:, year]
        moved = (held * (1 - default_rates[:, year])) @ transitions
        sales[:, year] = (moved * falls).sum(axis=1)
        kept = moved * ~falls
        left = kept.sum(axis=1, keepdims=True)
        held = np.where(left > 0, kept / np.maximum(left, 1e-300), held)
    return defaults, sales


@formula
def write_off(
    ledger: Rows,
    salvage: Salvage,
    recovery: float,
    held: Lanes,
    events: tuple[Lanes, Lanes],
    opening_par: float,
    opening_book: Lanes | float,
    sound_value: Lanes,
) -> Lanes:
    """Record the shares that default and that are sold as weak credits, and return the units that they take.

        recoveries = held * (defaulted * recovery * claim + sold * sale price * sound value)
        losses     = held * (defaulted + sold) * opening book value - recoveries

    The claim is min(par, sound value), which is the salvage rule of Buff's case study, or else par. The three
    amounts are those of one unit held. `sound_value` is what it is worth in good standing.
    """
    defaulted, sold = events
    claim = each(opening_par) if salvage.on_par else lesser(sound_value, opening_par)
    recovered = held * (defaulted * recovery * claim + sold * salvage.sale_price * sound_value)
    lost = held * (defaulted + sold)
    ledger[Line.RECOVERIES] += recovered
    ledger[Line.DEFAULT_LOSSES] += lost * opening_book - recovered
    return lost
