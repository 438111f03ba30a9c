"""The rates that a plan credits and how its policyholders answer, as every interest-sensitive product has them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.books import Books
from adequa.engine.compiling import formula
from adequa.engine.compounding import step_factor
from adequa.engine.economy import MarketRate, Series
from adequa.engine.lanes import Lanes, Table, each, greater, rows, table, where
from adequa.engine.ledger import Carried
from adequa.engine.liabilities.crediting import Crediting, first_rate, guarantee_ends, next_rate, resets
from adequa.engine.liabilities.lapses import Lapses, vm22_base_rates
from adequa.engine.liabilities.plan import Setting
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.mortality import LIFETIME_YEARS


@dataclass(frozen=True, eq=False)
class Behaviour:
    """`base_lapses` are yearly by policy year, or None for VM-22's. Each shock is a share that leaves once.

    `guarantee_years` is the plan's first guarantee. `selection` is how much lighter the mortality of excess lapses is than that of their cell.
    """

    market_rate: MarketRate
    crediting: Crediting
    lapses: Lapses
    base_lapses: Floats | None
    guarantee_years: int = 0
    shock: float = 0.0
    shock_at_first_cut: float = 0.0
    shock_at_bailout: float = 0.0
    selection: float = 0.0

    def first_resets(self, duration: Ints, stated_months: Floats) -> Ints:
        return guarantee_ends(self.crediting, duration, stated_months, 12 * self.guarantee_years)

    def terms(
        self, setting: Setting, clock: PolicyClock, first_reset: Ints, charged: Flags, shock_month: Ints
    ) -> dict[str, Floats | Flags]:
        """The fields by [step, profile] that the formulas below read."""
        base = self.base_lapses
        if base is None:
            # The next reset ends a long guarantee only if it is more than a year away.
            stated = np.where(first_reset > 12, (first_reset + clock.duration + 6) // 12, 0)
            ends = np.maximum(stated, self.guarantee_years)
            base = vm22_base_rates(
                int(shock_month.max()) // 12, ends, self.crediting.reset_months // 12, LIFETIME_YEARS
            )
        return {
            "resets": resets(self.crediting, clock, first_reset, charged),
            "charged": charged,
            "base_lapse": clock.yearly_rate(base),
            "usual_lapses": clock.decrement(base),
            "shock": clock.includes(shock_month) * (shock_month > 0) * self.shock,
            "forced": setting.forced_surrenders(),
        }

    def rules(self, setting: Setting) -> "Rules":
        return Rules(
            self.crediting,
            self.lapses,
            self.shock_at_first_cut,
            self.shock_at_bailout,
            self.selection,
            setting.timeline.steps_per_year,
        )

    def rates(self, books: Books, cells: int) -> "Rates":
        shocks = cells if self.shock_at_first_cut or self.shock_at_bailout else 0
        state = (table(books.packs, count) for count in (cells, cells, shocks, shocks))
        return Rates(books.economy.market_rate(self.market_rate), books.carried, *state)


class Rules(NamedTuple):
    crediting: Crediting
    lapses: Lapses
    shock_at_first_cut: float
    shock_at_bailout: float
    selection: float
    steps_per_year: int


class Rates(NamedTuple):
    """Each cell's credited rate, its growth in a step, and whether it has yet been cut or pierced the bailout."""

    market: Series
    carried: Table
    credited: Table
    growth: Table
    was_cut: Table
    was_pierced: Table


@formula
def _set_rate(rules: Rules, rates: Rates, pack: int, cell: int, credited: Lanes) -> None:
    rows(rates.credited, pack)[cell] = credited
    rows(rates.growth, pack)[cell] = step_factor(1.0 + credited, rules.steps_per_year)


@formula
def start_crediting(
    rules: Rules, rates: Rates, pack: int, step: int, cell: int, policy: np.void, term: np.void
) -> None:
    market = rows(rates.market.closing, pack)[step]
    credited = first_rate(
        rules.crediting, policy["credited_rate"], market, policy["guaranteed_rate"], term["charged"]
    )
    _set_rate(rules, rates, pack, cell, credited)
    if rates.was_pierced.shape[1]:
        rows(rates.was_pierced, pack)[cell] = where(credited < rules.crediting.bailout_rate, 1.0, 0.0)


@formula
def renew_crediting(
    rules: Rules, rates: Rates, pack: int, step: int, cell: int, policy: np.void, term: np.void
) -> Lanes:
    """Reset the rate if it is due. Returns the share that leaves in shock at the news."""
    if not term["resets"]:
        return each(0.0)
    before, market = rows(rates.credited, pack)[cell], rows(rates.market.opening, pack)[step]
    earned = rows(rates.carried, pack)[Carried.EARNED_RATE]
    credited = next_rate(rules.crediting, before, market, earned, policy["guaranteed_rate"], term["charged"])
    _set_rate(rules, rates, pack, cell, credited)
    if not rates.was_cut.shape[1]:
        return each(0.0)
    was_cut, was_pierced = rows(rates.was_cut, pack), rows(rates.was_pierced, pack)
    cut = where(credited < before - 1e-9, 1.0, 0.0)
    pierced = where(credited < rules.crediting.bailout_rate, 1.0 if term["charged"] else 0.0, 0.0)
    staying = 1.0 - rules.shock_at_first_cut * greater(cut - was_cut[cell], 0.0)
    staying *= 1.0 - rules.shock_at_bailout * greater(pierced - was_pierced[cell], 0.0)
    was_cut[cell], was_pierced[cell] = greater(was_cut[cell], cut), greater(was_pierced[cell], pierced)
    return 1.0 - staying


@formula
def charge_share(rules: Rules, credited: Lanes) -> Lanes:
    """0 while the bailout waives the surrender charge, and otherwise 1."""
    return where(credited < rules.crediting.bailout_rate, 0.0, 1.0)
