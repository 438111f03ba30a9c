"""Federal income tax of a segment, as if it filed alone.

Each step accrues the change in the tax on the year so far, and the next step pays it. A net capital loss
offsets only the gains of the next five years. Operating losses are carried forward without end. Losses may
first be carried back, and a mutual company may be taxed on its surplus, as Tulin and Deakins describe
(1991-92, section I.H).
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, Rows, each, greater, lesser
from adequa.engine.ledger import Carried, Line

CAPITAL_LOSS_YEARS = 5
DAC_YEARS = 15
MOST_YEARS_BACK = 5
# A lane's tax history has three runs of rows, each by year, oldest first: the capital losses not yet used,
# the taxed income that no loss has been carried back against, and the net capital gains within that income.
_PAST_INCOME = CAPITAL_LOSS_YEARS
_PAST_GAINS = _PAST_INCOME + MOST_YEARS_BACK
HISTORY_ROWS = _PAST_GAINS + MOST_YEARS_BACK
_NO_SURPLUS_TAX = np.zeros(1)


class Tax(NamedTuple):
    """With `credits_losses`, any loss earns a refund at once, as in a group with other income.

    Otherwise losses brought forward may offset `loss_limit` of a year's income, and operating and capital
    losses first go back so many years. `surplus_rates` are by projection year, and the last one continues.
    """

    rate: float = 0.0
    credits_losses: bool = False
    loss_limit: float = 0.8
    defaults_are_capital: bool = True
    opening_loss: float = 0.0
    operating_years_back: int = 0
    capital_years_back: int = 0
    surplus_rates: Floats = _NO_SURPLUS_TAX


@formula
def _unused(history: Rows) -> Lanes:
    total = each(0.0)
    for age in range(CAPITAL_LOSS_YEARS):
        total += history[age]
    return total


@formula
def _income(carried: Rows, history: Rows) -> Lanes:
    """The year's ordinary income + max(its gains - capital losses brought forward, 0) (Code section 1212)."""
    return carried[Carried.INCOME_THIS_YEAR] + greater(
        carried[Carried.GAINS_THIS_YEAR] - _unused(history), 0.0
    )


@formula
def _relief(tax: Tax, carried: Rows, income: Lanes) -> Lanes:
    """min(operating losses brought forward, loss limit x income), as in Code section 172(a)."""
    return lesser(carried[Carried.OPERATING_LOSS], tax.loss_limit * greater(income, 0.0))


@formula
def _carry_back(tax: Tax, history: Rows, capital: Lanes, operating: Lanes, use: bool) -> tuple[Lanes, Lanes]:
    """How much of a capital loss and of an operating loss earlier years absorb, the oldest year first.

    A capital loss goes against a year's net gains, but only as far as that year had taxed income (Code
    section 1212(a)). An operating loss goes against the income left. With `use`, the history is reduced.
    """
    capital_used = operating_used = each(0.0)
    for back in range(max(tax.operating_years_back, tax.capital_years_back), 0, -1):
        year = MOST_YEARS_BACK - back
        income, gains = history[_PAST_INCOME + year], history[_PAST_GAINS + year]
        if back <= tax.capital_years_back:
            absorbed = lesser(capital - capital_used, lesser(gains, income))
            capital_used, income, gains = capital_used + absorbed, income - absorbed, gains - absorbed
        if back <= tax.operating_years_back:
            absorbed = lesser(operating - operating_used, income)
            operating_used, income = operating_used + absorbed, income - absorbed
        if use:
            history[_PAST_INCOME + year], history[_PAST_GAINS + year] = income, gains
    return capital_used, operating_used


@formula
def _losses_of_year(carried: Rows, income: Lanes) -> tuple[Lanes, Lanes]:
    """The net capital loss and the operating loss of the year so far."""
    return greater(0.0 - carried[Carried.GAINS_THIS_YEAR], 0.0), greater(0.0 - income, 0.0)


@formula
def surplus_income(tax: Tax, step: int, steps_per_year: int, ledger: Rows, carried: Rows) -> Lanes:
    """What a mutual company adds to the step's taxable income: the year's rate x h x max(equity base, 0).

        equity base = surplus + IMR + AVR + reserve - tax reserve, all at the step's start

    This is the differential earnings amount of the former Code section 809.
    """
    if step == 0:
        return each(0.0)
    rate = tax.surplus_rates[min((step - 1) // steps_per_year, len(tax.surplus_rates) - 1)]
    imr = carried[Carried.IMR] - ledger[Line.IMR_TRANSFER] + ledger[Line.IMR_AMORTISATION]
    avr = carried[Carried.AVR] + ledger[Line.AVR_RELEASE]
    equity = carried[Carried.SURPLUS] + imr + avr + carried[Carried.RESERVE] - carried[Carried.TAX_RESERVE]
    return rate / steps_per_year * greater(equity, 0.0)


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
def accrue_tax(tax: Tax, ledger: Rows, carried: Rows, history: Rows, ordinary_income: Lanes) -> Lanes:
    """The step's tax: rate x the taxable income of the year so far, less what the year has accrued already.

    `ordinary_income` is the step's, before gains and default losses. What is carried back counts as negative
    taxable income, so its refund accrues with the loss.
    """
    capital = 1.0 if tax.defaults_are_capital else 0.0
    gains = ledger[Line.CAPITAL_GAINS] + ledger[Line.EQUITY_GAINS]
    carried[Carried.INCOME_THIS_YEAR] += ordinary_income - (1 - capital) * ledger[Line.DEFAULT_LOSSES]
    carried[Carried.GAINS_THIS_YEAR] += gains - capital * ledger[Line.DEFAULT_LOSSES]
    if tax.credits_losses:
        taxable = carried[Carried.INCOME_THIS_YEAR] + carried[Carried.GAINS_THIS_YEAR]
    else:
        income = _income(carried, history)
        capital_loss, operating_loss = _losses_of_year(carried, income)
        carried_back = _carry_back(tax, history, capital_loss, operating_loss, False)
        taxable = greater(income, 0.0) - _relief(tax, carried, income) - carried_back[0] - carried_back[1]
    accrued = tax.rate * taxable - carried[Carried.TAX_THIS_YEAR]
    carried[Carried.TAX_THIS_YEAR] = tax.rate * taxable
    return accrued


@formula
def _remember(history: Rows, first: int, latest: Lanes) -> None:
    for year in range(first, first + MOST_YEARS_BACK - 1):
        history[year] = history[year + 1]
    history[first + MOST_YEARS_BACK - 1] = latest


@formula
def close_tax_year(tax: Tax, carried: Rows, history: Rows) -> None:
    """Capital losses are kept by age, oldest first, and are used in that order."""
    if not tax.credits_losses:
        income, gains = _income(carried, history), greater(carried[Carried.GAINS_THIS_YEAR], 0.0)
        capital_loss, operating_loss = _losses_of_year(carried, income)
        carried_back = _carry_back(tax, history, capital_loss, operating_loss, True)
        relief = _relief(tax, carried, income)
        carried[Carried.OPERATING_LOSS] += operating_loss - carried_back[1] - relief
        for age in range(CAPITAL_LOSS_YEARS):
            used = lesser(history[age], gains)
            gains -= used
            if age > 0:
                history[age - 1] = history[age] - used
        history[CAPITAL_LOSS_YEARS - 1] = capital_loss - carried_back[0]
        _remember(history, _PAST_INCOME, greater(income, 0.0) - relief)
        _remember(history, _PAST_GAINS, gains)
    for line in (Carried.INCOME_THIS_YEAR, Carried.GAINS_THIS_YEAR, Carried.TAX_THIS_YEAR):
        carried[line] = each(0.0)


@formula
def tax_on_winding_up(
    tax: Tax, carried: Rows, history: Rows, asset_gain: Lanes, reserve_gain: Lanes
) -> Lanes:
    """The tax if all were sold and settled on the day after a year-end.

        income = (tax reserve - value owed) + (market value - book value) - capital losses used
        tax = rate x (max(income, 0) - relief for operating losses)

    The two sides of the book are one transaction, so a loss on either offsets a gain on the other. Capital
    losses brought forward are used against a gain on the assets alone. With `credits_losses`, a net loss
    earns a refund. Otherwise it is carried back if the study allows: as a capital loss as far as the assets
    lost, and as an operating loss as far as the liabilities did.
    """
    if tax.credits_losses:
        return tax.rate * (asset_gain + reserve_gain)
    income = reserve_gain + asset_gain - lesser(greater(asset_gain, 0.0), _unused(history))
    loss = greater(0.0 - income, 0.0)
    capital_loss = lesser(loss, greater(0.0 - asset_gain, 0.0))
    carried_back = _carry_back(tax, history, capital_loss, loss - capital_loss, False)
    taxable = greater(income, 0.0) - _relief(tax, carried, income) - carried_back[0] - carried_back[1]
    return tax.rate * taxable
