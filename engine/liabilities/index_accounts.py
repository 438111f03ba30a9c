"""The yearly terms of a plan's indexed accounts, and the options that hedge them.

A price depends on the lane and on the term, and not on the policy. So cells whose terms are alike share a
tranche, and all that is here is for 1 of a tranche's fund. A cell is in a tranche of its own until its first
anniversary, and then in the one of its anniversary's month.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.books import records
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.economy import Economy, MarketRate
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, lesser, rows, table
from adequa.engine.ledger import Carried, Line
from adequa.engine.liabilities import index_monthly_sum
from adequa.engine.liabilities.index_crediting import (
    KEPT,
    MONTHLY_SUM,
    SPREAD,
    Hedge,
    IndexStrategy,
    credit_rate,
    declared_rate,
    hedge_value,
    option_budget,
)
from adequa.engine.liabilities.index_monthly_sum import mean_credits, monthly_cap, monthly_sum_value
from adequa.engine.liabilities.plan import Setting
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.option_market import OptionMarket
from adequa.engine.options import continuous_rate, quote

# The rows of a tranche. START is the index when its year began, or for a monthly sum when its month did.
# SO_FAR is the monthly sum, or the credit that the budget method will give. COST is what this year's options
# cost, and VALUE what they are worth. LAST_COST and CREDIT are of the year that ended in the step.
DECLARED, START, SO_FAR, COST, VALUE, LAST_COST, CREDIT, NOTIONAL, BOUGHT = range(9)
TRANCHE_ROWS = 9
# Before the tranches comes one row: the cost of a year on the worst terms that the contract allows.
GUARANTEED_COST = 0

_ONE_YEAR = MarketRate(terms=(1.0,))


class IndexTerms(NamedTuple):
    """With `by_budget`, an account is credited its options' cost with interest, and none are bought.

    Options are priced at the one-year Treasury yield, which is compounded `frequency` times a year.
    """

    strategy: IndexStrategy
    hedge: Hedge
    market: OptionMarket
    frequency: int
    by_budget: bool


@dataclass(frozen=True, eq=False)
class CurrentTerms:
    """By cell. A `declared` rate of NaN is bought with the `budget`, or if that is NaN too with the plan's.

    `ratio` is the index today over its level at the last anniversary.
    """

    declared: Floats
    budget: Floats
    ratio: Floats


class Accounts(NamedTuple):
    terms: IndexTerms
    tranches: Records
    means: Floats
    months: int
    at_step_end: bool


class AccountsRun(NamedTuple):
    levels: Table
    opening_yields: Table
    closing_yields: Table
    state: Table
    scratch: Table


def index_accounts(
    terms: IndexTerms, current: CurrentTerms, clock: PolicyClock, issued: Flags, setting: Setting
) -> tuple[Accounts, Ints, Ints]:
    """The tranches, and the first row of each cell's before and after its first anniversary."""
    months, steps, duration = setting.timeline.months, setting.timeline.steps, clock.duration
    phase, nothing = duration % 12, np.zeros(len(duration))
    first_anniversary = 12 * (np.maximum(duration, 0) // 12 + 1) - duration
    stated = [np.nan_to_num(values, nan=-1.0) for values in (current.declared, current.budget)]
    kept = stated if terms.strategy.renewal == KEPT else [nothing + terms.strategy.lowest, nothing - 1]
    own = [phase, clock.first_step, -(-first_anniversary // months), issued, *stated, current.ratio]
    renewed = [phase, nothing, nothing + steps + 1, nothing, *kept, nothing + 1]
    distinct, tranche = np.unique(np.hstack([own, renewed]).T, axis=0, return_inverse=True)
    phases, first_steps, last_steps, new = distinct[:, :4].T.astype(np.int64)
    declared, budget = np.where(distinct[:, 4:6] < 0, np.nan, distinct[:, 4:6]).T
    tranches = records(
        phase=phases,
        first_step=first_steps,
        last_step=last_steps,
        issued=new > 0,
        declared=declared,
        budget=budget,
        ratio=distinct[:, 6],
    )
    means = mean_credits(terms.market) if terms.strategy.method == MONTHLY_SUM else np.zeros((0, 0, 0, 0))
    first, later = 1 + TRANCHE_ROWS * tranche.reshape(2, -1)
    return Accounts(terms, tranches, means, months, setting.benefits_at_step_end), first, later


def start_accounts(accounts: Accounts, economy: Economy) -> AccountsRun:
    yields, state = economy.market_rate(_ONE_YEAR), 1 + TRANCHE_ROWS * len(accounts.tranches)
    index = economy.index_by_month if len(accounts.tranches) else table(economy.packs, 0)
    return AccountsRun(index, *yields, table(economy.packs, state), table(1, index_monthly_sum.SCRATCH_ROWS))


@formula
def _price(
    accounts: Accounts, scratch: Table, declared: Lanes, progress: Lanes, rate: Lanes, months: int
) -> Lanes:
    """`progress` is the index over its level when the year began, or for a monthly sum 1 + the sum so far."""
    terms = accounts.terms
    if terms.strategy.method == MONTHLY_SUM:
        return monthly_sum_value(accounts.means, scratch, declared, progress - 1.0, rate, months)
    return hedge_value(terms.strategy, declared, quote(terms.market, progress, rate, months / 12))


@formula
def _begin_year(
    accounts: Accounts,
    scratch: Table,
    state: Rows,
    at: int,
    solves: bool,
    budget: Lanes,
    rate: Lanes,
    interest: Lanes,
) -> None:
    """Declare the rate that the budget buys, if it `solves`, and price the year's options."""
    terms = accounts.terms
    if solves and terms.strategy.method == MONTHLY_SUM:
        state[at + DECLARED] = monthly_cap(terms.strategy, accounts.means, scratch, budget, rate)
    elif solves:
        state[at + DECLARED] = declared_rate(
            terms.strategy, budget, quote(terms.market, each(1.0), rate, 1.0)
        )
    state[at + COST] = _price(accounts, scratch, state[at + DECLARED], each(1.0), rate, 12)
    state[at + SO_FAR] = state[at + COST] * (1.0 + interest) if terms.by_budget else each(0.0)


@formula
def _follow_months(terms: IndexTerms, index: Rows, state: Rows, at: int, first: int, last: int) -> None:
    """Add the capped returns of those months to a monthly sum."""
    if terms.strategy.method == MONTHLY_SUM and not terms.by_budget:
        for month in range(first, last + 1):
            state[at + SO_FAR] += lesser(index[month] / state[at + START] - 1.0, state[at + DECLARED])
            state[at + START] = index[month]


@formula
def _end_year(terms: IndexTerms, state: Rows, at: int, level: Lanes) -> None:
    if terms.by_budget or terms.strategy.method == MONTHLY_SUM:
        state[at + CREDIT] = greater(state[at + SO_FAR], 0.0)
    else:
        state[at + CREDIT] = credit_rate(terms.strategy, state[at + DECLARED], level / state[at + START])
    state[at + LAST_COST], state[at + START] = state[at + COST], level


@formula
def _join_in_mid_year(
    terms: IndexTerms, tranche: np.void, state: Rows, at: int, level: Lanes, past: int
) -> None:
    """A monthly sum is taken to have come from equal months, since an extract does not give it."""
    if terms.strategy.method != MONTHLY_SUM:
        state[at + START] = level / tranche["ratio"]
        return
    state[at + START] = level
    if past and not terms.by_budget:
        state[at + SO_FAR] = past * lesser(state[at + DECLARED], tranche["ratio"] ** (1 / past) - 1)


@lane_kernel
def move_accounts(step: int, accounts: Accounts, run: AccountsRun, balances: Table) -> None:
    """Credit each year that ends in the step, begin the next, and value the options at the step's end.

    A year begins on the true anniversary, at the yield between those of the step's ends, and on the earned
    rate of the step's start. On the valuation date the Treasury yield stands in for the earned rate.
    """
    terms, strategy, length = accounts.terms, accounts.terms.strategy, accounts.months
    for pack in range(len(balances)):
        state, index = rows(run.state, pack), rows(run.levels, pack)
        opening, closing = rows(run.opening_yields, pack)[step], rows(run.closing_yields, pack)[step]
        rate, level = continuous_rate(closing, terms.frequency), index[step * length] if step else each(1.0)
        treasury = closing + closing * closing / 4 if terms.frequency == 2 else closing
        earned = rows(balances, pack)[Carried.EARNED_RATE] if step else treasury
        worst = strategy.highest if strategy.method == SPREAD else strategy.lowest
        state[GUARANTEED_COST] = _price(accounts, run.scratch, each(worst), each(1.0), rate, 12)
        for number in range(len(accounts.tranches)):
            tranche, at = accounts.tranches[number], 1 + TRANCHE_ROWS * number
            if not tranche["first_step"] <= step <= tranche["last_step"]:
                continue
            past, opens = (tranche["phase"] + step * length) % 12, step == tranche["first_step"]
            ends, start = not opens and past < length, (step - 1) * length + 1
            budget, solves, then = option_budget(strategy, earned), strategy.renewal != KEPT, rate
            if opens:
                state[at + DECLARED], solves = each(tranche["declared"]), np.isnan(tranche["declared"])
                budget = budget if np.isnan(tranche["budget"]) else each(tranche["budget"])
            elif ends:
                anniversary = step * length - past
                _follow_months(terms, index, state, at, start, anniversary)
                _end_year(terms, state, at, index[anniversary])
                if step == tranche["last_step"]:
                    continue
                start = anniversary + 1
                then = continuous_rate(closing + (opening - closing) * (past / length), terms.frequency)
            if opens or ends:
                _begin_year(accounts, run.scratch, state, at, solves, budget, then, earned)
            if opens:
                _join_in_mid_year(terms, tranche, state, at, level, past)
            else:
                _follow_months(terms, index, state, at, start, step * length)
            if terms.by_budget:
                state[at + VALUE] = state[at + SO_FAR] * (past / 12)
            else:
                summed = strategy.method == MONTHLY_SUM
                progress = 1.0 + state[at + SO_FAR] if summed else level / state[at + START]
                state[at + VALUE] = _price(
                    accounts, run.scratch, state[at + DECLARED], progress, rate, 12 - past
                )


@lane_kernel
def hedge_accounts(step: int, accounts: Accounts, run: AccountsRun, ledgers: Table) -> None:
    """Call it once the cells have added to BOUGHT the funds that begin a year in the step.

        notional = ratio * those funds,   purchases = notional * cost
        payoffs  = notional * credit rate * (1 - leakage), a year later

    Options stay in force for policies that leave. Those of the valuation date are already paid for.
    """
    hedge, length = accounts.terms.hedge, accounts.months
    for pack in range(len(ledgers)):
        ledger, state = rows(ledgers, pack), rows(run.state, pack)
        for number in range(len(accounts.tranches)):
            tranche, at = accounts.tranches[number], 1 + TRANCHE_ROWS * number
            if not tranche["first_step"] <= step <= tranche["last_step"]:
                continue
            past, opens = (tranche["phase"] + step * length) % 12, step == tranche["first_step"]
            if opens or past < length:
                payoffs = state[at + NOTIONAL] * state[at + CREDIT] * (1 - hedge.leakage)
                state[at + NOTIONAL], state[at + BOUGHT] = state[at + BOUGHT] * hedge.ratio, each(0.0)
                if tranche["issued"] or not opens:
                    purchases = state[at + NOTIONAL] * state[at + COST]
                    ledger[Line.HEDGE_PAYOFFS] += payoffs
                    ledger[Line.HEDGE_PURCHASES] += purchases
                    ledger[Line.EARLY_CASH] += (payoffs - purchases) * (
                        0 if accounts.at_step_end else past / 12
                    )
            ledger[Line.HEDGE_ASSETS] += state[at + NOTIONAL] * state[at + VALUE]
