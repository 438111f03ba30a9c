"""The account of a treaty under which the company keeps the assets: modco or funds withheld.

The account is set apart from its segment, with its own slice of the holdings and the segment's strategy. It
takes the treaty's share of the plans' flows, and trades so that its assets at book value equal that share of
the reserves. It has no tax, IMR or AVR. All its profit goes to the reinsurer, who also makes good any loss:

    paid = share x (premiums - benefits - allowance x costs - increase in the reserve)
           + the account's investment income and gains, less its investment expenses and default losses

So the segment's own books are as they would be under coinsurance, and its statements add the account's.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.company.cessions import Account, Form
from adequa.engine.compiling import lane_kernel
from adequa.engine.lanes import Table, each, rows
from adequa.engine.ledger import BALANCES, FLOWS, LINES, Line

_NOT_THE_COMPANYS = tuple(
    map(
        int,
        (
            Line.PROFIT,
            Line.PROFIT_RELEASED,
            Line.PV_RELEASED,
            Line.SURPLUS,
            Line.ENDING_SURPLUS,
            Line.DISCOUNT_FACTOR,
            Line.DAC_CAPITALISED,
        ),
    )
)
# Less money than this is rounding.
_NOTHING = 0.01


class AccountTerms(NamedTuple):
    """The reinsurer fails at the end of the step `fails`."""

    is_modco: bool
    fails: int

    @classmethod
    def of(cls, account: Account) -> "AccountTerms":
        fails = account.failure.step if account.failure else np.iinfo(np.int64).max
        return cls(account.form is Form.MODCO, fails)


@lane_kernel
def settle_account(
    step: int, period: int, terms: AccountTerms, accounts: Table, ledgers: Table, results: Table
) -> None:
    """Pays out the profit of the account's closed step, adds the step to `results`, and empties `accounts`.

    What winding the account up would leave is owed to the reinsurer. Once that has failed, this value, the
    account's profits and its tax reserve are the segment's, and are entered in its `ledgers`.
    """
    for pack in range(len(accounts)):
        account, ledger, kept = rows(accounts, pack), rows(ledgers, pack), rows(results, pack)
        profit, reserve = account[Line.PROFIT_RELEASED], account[Line.RESERVE]
        account[Line.REINSURANCE] -= profit
        account[Line.NET_CASH_FLOW] -= profit
        account[Line.OWED_ABOVE_RESERVE] += account[Line.ENDING_SURPLUS]
        if step > terms.fails:
            ledger[Line.REINSURANCE] += profit
            ledger[Line.DAC_CAPITALISED] += account[Line.DAC_CAPITALISED]
        else:
            account[Line.TREATY_PROFIT] = profit
        if step >= terms.fails:
            ledger[Line.OWED_ABOVE_RESERVE] -= account[Line.ENDING_SURPLUS]
            ledger[Line.TAX_RESERVE] += account[Line.TAX_RESERVE] - reserve
            account[Line.TAX_RESERVE] = reserve
        elif terms.is_modco:
            account[Line.MODCO_RESERVE] = reserve
        else:
            account[Line.FUNDS_WITHHELD] = reserve
            account[Line.RESERVE] = account[Line.TAX_RESERVE] = account[Line.CEDED_RESERVE] = each(0.0)
        for line in _NOT_THE_COMPANYS:
            account[line] = each(0.0)
        for line in BALANCES:
            kept[period * LINES + line] = account[line]
        for line in FLOWS:
            kept[period * LINES + line] += account[line]
        for line in range(LINES):
            account[line] = each(0.0)


def with_accounts(own: Floats, accounts: list[Floats]) -> Floats:
    """A segment's lines with those of its accounts added. The earned rate is weighted by book assets."""
    if not accounts:
        return own
    whole = np.asarray(sum(accounts, own))
    weights = [np.maximum(part[..., Line.BOOK_ASSETS], 0.0) for part in (own, *accounts)]
    income = sum(
        weight * part[..., Line.EARNED_RATE] for weight, part in zip(weights, (own, *accounts), strict=True)
    )
    assets = sum(weights)
    whole[..., Line.EARNED_RATE] = np.where(
        assets > _NOTHING, income / np.maximum(assets, _NOTHING), own[..., Line.EARNED_RATE]
    )
    return whole
