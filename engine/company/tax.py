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
    """The year's ordinary income + max(its gains - capital losses brought forward, 0) (Code section 1212)."""
    return carried[Carried.INCOME_THIS_YEAR] + greater(
        carried[Carried.GAINS_THIS_YEAR] - _unused(capital_losses), 0.0
    )


@formula
def _relief(tax: Tax, carried: Rows, income: Lanes) -> Lanes:
    """min(operating losses brought forward, loss limit x income), as in Code section 172(a)."""
    return lesser(carried[Carried.OPERATING_LOSS], tax.loss_limit * greater(income, 0.0))


@formula
def dac_deferral(ledger: Rows, amortisation: Rows, year: int, years: float) -> Lanes:
    """Acquisition costs capitalised, less those amortised (Code section 848).

    Of each amount, 1/30 is amortised at once, 1/15 in each of the next 14 years, and 1/30 in the last.
    """
    yearly = ledger[Line.DAC_CAPITALISED] * (1 / DAC_YEARS)
    for later in range(1, min(DAC_YEARS + 1, len(amortisation) - year)):
        amortisation[year + later] += yearly * (1.0 if later < DAC_YEARS else 0.5)
    return ledger[Line.DAC_CAPITALISED] - 0.5 * yearly - amortisation[year] * years


@formula
def accrue_tax(tax: Tax, ledger: Rows, carried: Rows, capital_losses: Rows, ordinary_income: Lanes) -> Lanes:
    """The step's tax: rate x the taxable income of the year so far, less what the year has accrued already.

    `ordinary_income` is the step's, before gains and default losses.
    """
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
    """The tax if all were sold and settled on the day after a year-end.

        income = (tax reserve - value owed) + (market value - book value) - capital losses used
        tax = rate x (max(income, 0) - relief for operating losses)

    The two sides of the book are one transaction, so a loss on either offsets a gain on the other. Capital
    losses brought forward are used against a gain on the assets alone. With `credits_losses`, a net loss
    earns a refund.
    """
    if tax.credits_losses:
        return tax.rate * (asset_gain + reserve_gain)
    income = reserve_gain + asset_gain - lesser(greater(asset_gain, 0.0), _unused(capital_losses))
    return tax.rate * (greater(income, 0.0) - _relief(tax, carried, income))
