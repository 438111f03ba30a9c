"""Federal income tax of a segment, as if it filed alone.

Each step accrues the change in the tax on the year so far, and the next step pays it. A net capital loss
offsets only the gains of the next five years. Operating losses are carried forward without end.
"""

from typing import NamedTuple

from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, Rows, each, greater, lesser
from adequa.engine.ledger import Carried, Line

CAPITAL_LOSS_YEARS = 5
DAC_YEARS = 15


class Tax(NamedTuple):
    """With `credits_losses`, any loss earns a refund at once, as in a group with other income.

    Otherwise losses brought forward may offset `loss_limit` of a year's income.
    """

    rate: float = 0.0
    credits_losses: bool = False
    loss_limit: float = 0.8
    defaults_are_capital: bool = True
    opening_loss: float = 0.0


@formula
def _unused(capital_losses: Rows) -> Lanes:
    total = each(0.0)
    for age in range(CAPITAL_LOSS_YEARS):
        total += capital_losses[age]
    return total


@formula
def _income(carried: Rows, capital_losses: Rows) -> Lanes:
    return carried[Carried.INCOME_THIS_YEAR] + greater(
        carried[Carried.GAINS_THIS_YEAR] - _unused(capital_losses), 0.0
    )


@formula
def _relief(tax: Tax, carried: Rows, income: Lanes) -> Lanes:
    return lesser(carried[Carried.OPERATING_LOSS], tax.loss_limit * greater(income, 0.0))


@formula
def dac_deferral(ledger: Rows, amortisation: Rows, year: int, years: float) -> Lanes:
    """Acquisition costs capitalised, less those amortised: over 15 years from the middle of their own."""
    yearly = ledger[Line.DAC_CAPITALISED] * (1 / DAC_YEARS)
    for later in range(1, min(DAC_YEARS + 1, len(amortisation) - year)):
        amortisation[year + later] += yearly * (1.0 if later < DAC_YEARS else 0.5)
    return ledger[Line.DAC_CAPITALISED] - 0.5 * yearly - amortisation[year] * years


@formula
def accrue_tax(tax: Tax, ledger: Rows, carried: Rows, capital_losses: Rows, ordinary_income: Lanes) -> Lanes:
    """`ordinary_income` is before gains and default losses."""
    capital = 1.0 if tax.defaults_are_capital else 0.0
    gains = ledger[Line.CAPITAL_GAINS] + ledger[Line.EQUITY_GAINS]
    carried[Carried.INCOME_THIS_YEAR] += ordinary_income - (1 - capital) * ledger[Line.DEFAULT_LOSSES]
    carried[Carried.GAINS_THIS_YEAR] += gains - capital * ledger[Line.DEFAULT_LOSSES]
    if tax.credits_losses:
        taxable = carried[Carried.INCOME_THIS_YEAR] + carried[Carried.GAINS_THIS_YEAR]
    else:
        income = _income(carried, capital_losses)
        taxable = greater(income, 0.0) - _relief(tax, carried, income)
    accrued = tax.rate * taxable - carried[Carried.TAX_THIS_YEAR]
    carried[Carried.TAX_THIS_YEAR] = tax.rate * taxable
    return accrued


@formula
def close_tax_year(tax: Tax, carried: Rows, capital_losses: Rows) -> None:
    """Capital losses are kept by age, oldest first, and are used in that order."""
    if not tax.credits_losses:
        income, gains = _income(carried, capital_losses), greater(carried[Carried.GAINS_THIS_YEAR], 0.0)
        carried[Carried.OPERATING_LOSS] += greater(0.0 - income, 0.0) - _relief(tax, carried, income)
        for age in range(CAPITAL_LOSS_YEARS):
            used = lesser(capital_losses[age], gains)
            gains -= used
            if age > 0:
                capital_losses[age - 1] = capital_losses[age] - used
        capital_losses[CAPITAL_LOSS_YEARS - 1] = greater(0.0 - carried[Carried.GAINS_THIS_YEAR], 0.0)
    for line in (Carried.INCOME_THIS_YEAR, Carried.GAINS_THIS_YEAR, Carried.TAX_THIS_YEAR):
        carried[line] = each(0.0)


@formula
def tax_on_winding_up(
    tax: Tax, carried: Rows, capital_losses: Rows, asset_gain: Lanes, reserve_gain: Lanes
) -> Lanes:
    """The tax if all were sold and settled on the day after the horizon."""
    if tax.credits_losses:
        return tax.rate * (asset_gain + reserve_gain)
    income = reserve_gain + greater(asset_gain - _unused(capital_losses), 0.0)
    return tax.rate * (greater(income, 0.0) - _relief(tax, carried, income))
