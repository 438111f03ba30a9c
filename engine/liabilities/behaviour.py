"""The rates that a plan credits and how its policyholders answer, in every interest-sensitive product.

The framework is that of Tulin and Deakins, section I.B: a market rate, a crediting strategy (crediting.py), a
lapse formula (lapses.py), and shock lapses at the first cut in the rate and at the bailout.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.books import Books, records
from adequa.engine.compiling import formula
from adequa.engine.compounding import step_factor
from adequa.engine.economy import MarketRate, Series
from adequa.engine.lanes import Lanes, Table, each, greater, packed, rows, table, where
from adequa.engine.ledger import Carried
from adequa.engine.liabilities.cells import Cells, Fields, Lives
from adequa.engine.liabilities.crediting import (
    SAME_RATE,
    Crediting,
    first_rate,
    first_resets,
    next_rate,
    resets,
)
from adequa.engine.liabilities.lapses import LapseLimits, Lapses, vm22_base_rates
from adequa.engine.liabilities.plan import Setting
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.engine.scenarios.new_york import RISING


@dataclass(frozen=True, eq=False)
class SensitiveCells(Cells):
    """`premium_paid` says that a premium due on the valuation date is already in the balances.

    A credited rate of NaN is set at the start. `guarantee_months` is what is left, or 0 to follow the plan.
    """

    deaths: Lives
    annual_premium: Floats
    premium_years: Ints
    premium_paid: Flags
    credited_rate: Floats
    guaranteed_rate: Floats
    guarantee_months: Ints

    def policies(self, **more: Floats | Ints) -> Records:
        """What a kernel reads of each cell. The premium is that of one policy."""
        return records(
            count=self.count,
            issued=self.issued,
            premium=self.annual_premium / self.count,
            credited_rate=self.credited_rate,
            guaranteed_rate=self.guaranteed_rate,
            **more,
        )


class Rules(NamedTuple):
    """Benefits are paid `lag` years before a step's end. All lapse in `last_step`, unless it is -1."""

    crediting: Crediting
    lapses: Lapses
    shock_at_first_cut: float
    shock_at_bailout: float
    selection: float
    steps_per_year: int
    lag: float
    last_step: int
    limits: LapseLimits


class Rates(NamedTuple):
    """Each cell's credited rate, its growth in a step, and whether it was ever cut or pierced the bailout.

    `rising` is 1 in the lanes of New York's rising scenarios.
    """

    market: Series
    prices: Table
    carried: Table
    rising: Table
    credited: Table
    growth: Table
    was_cut: Table
    was_pierced: Table


@dataclass(frozen=True, eq=False)
class Behaviour:
    """`base_lapses` are yearly by policy year, or None for VM-22's. Each shock is a share that leaves once.

    `guarantee_years` is the plan's first guarantee, and `charge_years` the length of its surrender charge.
    `selection` is how much lighter the mortality of excess lapses is than that of their cell.
    """

    market_rate: MarketRate
    crediting: Crediting
    lapses: Lapses
    base_lapses: Floats | None
    guarantee_years: int = 0
    charge_years: int = 0
    shock: float = 0.0
    shock_at_first_cut: float = 0.0
    shock_at_bailout: float = 0.0
    selection: float = 0.0
    limits: LapseLimits = field(default_factory=LapseLimits)

    def first_resets(self, clock: PolicyClock, stated_months: Ints) -> Ints:
        """Months from the valuation date to each cell's next new credited rate."""
        return first_resets(self.crediting, clock.duration, stated_months, 12 * self.guarantee_years)

    def terms(self, block: SensitiveCells, clock: PolicyClock, shock_month: Ints | int) -> Fields:
        """The terms by [step, cell] that no scenario changes.

        `base_lapse` is the yearly base rate, and `usual_lapses` the share that it takes in the step.
        `charged` says that the step lies mostly within the surrender charge period. `shock` is the share that
        leaves in the step that holds `shock_month`. They depend only on a cell's duration and its months of
        guarantee.
        """
        first_reset = self.first_resets(clock, block.guarantee_months)
        base = self._vm22_rates(clock, first_reset) if self.base_lapses is None else self.base_lapses
        charged = clock.mostly_before(12 * self.charge_years)
        return {
            "running": clock.running,
            "resets": resets(self.crediting, clock, first_reset, charged),
            "charged": charged,
            "base_lapse": clock.yearly_rate(base),
            "usual_lapses": clock.decrement(base),
            "shock": np.where(clock.includes(shock_month), self.shock, 0.0),
        }

    def charged_today(self, block: SensitiveCells) -> Flags:
        """False where the extract's rate has already pierced the bailout."""
        credited = np.maximum(block.credited_rate, block.guaranteed_rate)
        return ~(credited < self.crediting.bailout_rate - SAME_RATE)

    def rules(self, setting: Setting) -> Rules:
        return Rules(
            self.crediting,
            self.lapses,
            self.shock_at_first_cut,
            self.shock_at_bailout,
            self.selection,
            setting.timeline.steps_per_year,
            setting.benefit_lag,
            setting.horizon_step if setting.surrender_at_end else -1,
            self.limits,
        )

    def rates(self, books: Books, cells: int) -> Rates:
        shocks = cells if self.shock_at_first_cut or self.shock_at_bailout else 0
        state = (table(books.packs, count) for count in (cells, cells, shocks, shocks))
        economy = books.economy
        # A path that is made from a scenario has its name, a comma and a description.
        rising = packed(np.array([[name.partition(",")[0] in RISING] for name in books.paths], dtype=float))
        return Rates(
            economy.market_rate(self.market_rate), economy.price_index, books.carried, rising, *state
        )

    def _vm22_rates(self, clock: PolicyClock, first_reset: Ints) -> Floats:
        """VM-22's base lapse rates by [cell, policy year], for the year in which each cell's guarantee ends.

        That is the plan's first guarantee, unless the extract's ends sooner or has over a year to run. Its
        end is rounded to the nearest anniversary.
        """
        renewal_years, ends = self.crediting.reset_months // 12, (clock.duration + first_reset + 6) // 12
        own = (first_reset > 12) & (first_reset != self.first_resets(clock, np.zeros_like(first_reset)))
        ends = np.where(own, ends, np.minimum(ends, self.guarantee_years or renewal_years))
        return vm22_base_rates(self.charge_years, ends, renewal_years, LIFETIME_YEARS)


@formula
def charge_share(rules: Rules, credited: Lanes) -> Lanes:
    """The share of the surrender charge that applies: 0 if credited rate < bailout rate, and otherwise 1.

    Piercing the bailout waives the charge (Tulin and Deakins, section I.B).
    """
    return where(credited < rules.crediting.bailout_rate - SAME_RATE, 0.0, 1.0)


@formula
def _set_rate(rules: Rules, rates: Rates, pack: int, cell: int, credited: Lanes) -> None:
    """Keep the credited rate, and the fund's growth in one step, (1 + credited rate)^h."""
    rows(rates.credited, pack)[cell] = credited
    rows(rates.growth, pack)[cell] = step_factor(1.0 + credited, rules.steps_per_year)


@formula
def start_crediting(
    rules: Rules, rates: Rates, pack: int, step: int, cell: int, policy: np.void, term: np.void
) -> None:
    """Set a cell's first credited rate. One that starts below the bailout rate causes no shock later."""
    market, guaranteed = rows(rates.market.closing, pack)[step], policy["guaranteed_rate"]
    credited = first_rate(rules.crediting, policy["credited_rate"], market, guaranteed, term["charged"])
    _set_rate(rules, rates, pack, cell, credited)
    if rates.was_pierced.shape[1]:
        rows(rates.was_pierced, pack)[cell] = 1.0 - charge_share(rules, credited)


@formula
def renew_crediting(
    rules: Rules, rates: Rates, pack: int, step: int, cell: int, policy: np.void, term: np.void
) -> Lanes:
    """Reset the credited rate if it is due, and return the share of policies that stays after the news.

        staying = (1 - shock_at_first_cut * first cut) * (1 - shock_at_bailout * first piercing)

    `first cut` is 1 the first time that the rate falls. `first piercing` is 1 the first time that it is below
    the bailout rate within the surrender charge period. Otherwise they are 0 (Tulin and Deakins, section
    I.B). The new rate sees the market rate and the earned rate of the step's start.
    """
    if not term["resets"]:
        return each(1.0)
    before, market = rows(rates.credited, pack)[cell], rows(rates.market.opening, pack)[step]
    earned = rows(rates.carried, pack)[Carried.EARNED_RATE]
    credited = next_rate(rules.crediting, before, market, earned, policy["guaranteed_rate"], term["charged"])
    _set_rate(rules, rates, pack, cell, credited)
    if not rates.was_cut.shape[1]:
        return each(1.0)
    was_cut, was_pierced = rows(rates.was_cut, pack), rows(rates.was_pierced, pack)
    cut = where(credited < before - SAME_RATE, 1.0, 0.0)
    pierced = (1.0 - charge_share(rules, credited)) * (1.0 if term["charged"] else 0.0)
    staying = 1.0 - rules.shock_at_first_cut * greater(cut - was_cut[cell], 0.0)
    staying *= 1.0 - rules.shock_at_bailout * greater(pierced - was_pierced[cell], 0.0)
    was_cut[cell], was_pierced[cell] = greater(was_cut[cell], cut), greater(was_pierced[cell], pierced)
    return staying


@formula
def benefit_lag(rules: Rules, step: int) -> float:
    """The years by which benefits come before the step's end: 0 for the surrenders that end a projection."""
    return 0.0 if step == rules.last_step else rules.lag


@formula
def lapsing(rules: Rules, step: int, yearly_rate: Lanes, unshocked: Lanes) -> Lanes:
    """The share that lapses in the step: 1 - (1 - yearly rate)^h * the share that stays after shocks.

    It is 1 in the last step of a projection that ends by surrendering every policy.
    """
    if step == rules.last_step:
        return each(1.0)
    return 1.0 - step_factor(1.0 - yearly_rate, rules.steps_per_year) * unshocked
