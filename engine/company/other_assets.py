"""The starting assets that a segment does not invest: the AVR's, the deferred tax asset, deferred
premiums and the options that hedge index credits.

Each takes the place of invested assets on the valuation date. None can be sold or counts in the earned rate.
"""

from typing import NamedTuple

from adequa.engine.company.investment_reserves import draw_on_avr
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import step_factor
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, lesser, rows
from adequa.engine.ledger import Carried, Line


class DeferredTax(NamedTuple):
    """The opening deferred tax `asset`, and the DAC balance, which is amortised evenly over `dac_years`."""

    asset: float = 0.0
    dac_balance: float = 0.0
    dac_years: int = 1


class OtherAssets(NamedTuple):
    """The reserve and the tax reserve are those of the valuation date."""

    deferred_tax: DeferredTax
    reserve: float
    tax_reserve: float
    tax_rate: float
    steps_per_year: int


@formula
def _deferred_tax_asset(terms: OtherAssets, step: int, ledger: Rows) -> Lanes:
    """It pays no cash. It is used up as the deductions that it stands for lower the projected tax.

        timing difference(t) = reserve(t) - tax reserve(t) + what is left of the opening DAC balance
        asset(t) = asset(0) x timing difference(t) / timing difference(0), between 0 and asset(0)

    Where there is no timing difference on the valuation date, it runs off with the reserve instead.
    """
    tax = terms.deferred_tax
    dac_left = tax.dac_balance * max(1 - step / (tax.dac_years * terms.steps_per_year), 0.0)
    opening = terms.reserve - terms.tax_reserve + tax.dac_balance
    if step == 0:
        return each(tax.asset)
    if opening > 1e-9 * abs(terms.reserve):
        left = (ledger[Line.RESERVE] - ledger[Line.TAX_RESERVE] + dac_left) / opening
    else:
        left = ledger[Line.RESERVE] / max(terms.reserve, 1e-300)
    return tax.asset * lesser(greater(left, 0.0), 1.0)


@formula
def _carry_hedge(ledger: Rows, carried: Rows) -> None:
    """Options are at market value, as the reserves that they hedge are, and their result is income.

    gain = payoffs - purchases + closing value - opening value
    """
    cash = ledger[Line.HEDGE_PAYOFFS] - ledger[Line.HEDGE_PURCHASES]
    gain = ledger[Line.HEDGE_GAINS] = cash + (ledger[Line.HEDGE_ASSETS] - carried[Carried.HEDGE_ASSETS])
    ledger[Line.INTEREST_RECEIVED] += cash
    ledger[Line.INVESTMENT_INCOME] += gain
    carried[Carried.HEDGE_ASSETS] = ledger[Line.HEDGE_ASSETS]


@lane_kernel
def carry_other_assets(step: int, terms: OtherAssets, balances: Table, ledgers: Table) -> None:
    """Call it once the step's assets and plans are in the ledger, and before its cash is settled."""
    for pack in range(len(ledgers)):
        ledger, carried = rows(ledgers, pack), rows(balances, pack)
        if step > 0:
            after_tax = carried[Carried.EARNED_RATE] * (1 - terms.tax_rate)
            draw_on_avr(ledger, carried, step_factor(1.0 + after_tax, terms.steps_per_year), terms.tax_rate)
        tax_asset, premiums = _deferred_tax_asset(terms, step, ledger), ledger[Line.DEFERRED_PREMIUMS]
        opening = carried[Carried.DEFERRED_TAX_ASSET] + carried[Carried.DEFERRED_PREMIUMS]
        ledger[Line.OTHER_ASSETS_DECREASE] = opening - tax_asset - premiums
        ledger[Line.DEFERRED_TAX_ASSET] = carried[Carried.DEFERRED_TAX_ASSET] = tax_asset
        carried[Carried.DEFERRED_PREMIUMS] = premiums
        _carry_hedge(ledger, carried)
