"""Carries a plan's step into its segment's books: reinsurance, policy loans and the tie to the extract."""

from dataclasses import dataclass
from typing import NamedTuple

from adequa.engine.books import Product
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.economy import MarketRate
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, lesser, rows
from adequa.engine.ledger import BENEFITS, COSTS, OF_PLANS, PREMIUMS, RETAINED, Line


class PolicyLoans(NamedTuple):
    """Loans are a share of the plan's cash values. It starts at `share`, and moves by `slope` times the
    change in the excess of the market rate over the loan `rate`, up to `most`.
    """

    share: float = 0.0
    rate: float = 0.0
    slope: float = 0.0
    most: float = 1.0


class Posting(NamedTuple):
    """`ceded` is the quota share, and the reinsurer repays `allowance` of its share of the costs.

    `tie` is the extract's reserve less the computed one. It is held too, and runs off with that reserve, or
    with the number of policies if there is none.
    """

    loans: PolicyLoans = PolicyLoans()
    ceded: float = 0.0
    allowance: float = 1.0
    tie: float = 0.0
    opening_reserve: float = 0.0
    opening_policies: float = 0.0
    dac_rate: float = 0.0


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    product: Product
    posting: Posting
    market_rate: MarketRate

    @property
    def opening_reserve(self) -> float:
        return (self.posting.opening_reserve + self.posting.tie) * (1 - self.posting.ceded)

    @property
    def opening_tax_reserve(self) -> float:
        return float(self.product.opening.tax_reserve.sum()) * (1 - self.posting.ceded)

    @property
    def opening_loans(self) -> float:
        borrowed = float(self.product.opening.cash_value.sum()) * self.posting.loans.share
        return borrowed * (1 - self.posting.ceded)


@formula
def _total(ledger: Rows, lines: tuple[int, ...]) -> Lanes:
    total = each(0.0)
    for line in lines:
        total += ledger[line]
    return total


@formula
def insurance_cash_flow(ledger: Rows) -> Lanes:
    """Premiums - benefits - commissions and expenses + the net amount from reinsurers."""
    gross = _total(ledger, PREMIUMS) - _total(ledger, BENEFITS) - _total(ledger, COSTS)
    return gross + ledger[Line.REINSURANCE]


@formula
def _tie(posting: Posting, plan: Rows) -> None:
    """The difference is held, but is not owed at the horizon."""
    if posting.opening_reserve > 0:
        left = plan[Line.RESERVE] / posting.opening_reserve
    else:
        left = plan[Line.POLICIES] / max(posting.opening_policies, 1e-300)
    held = posting.tie * lesser(left, 1.0)
    plan[Line.RESERVE] += held
    plan[Line.OWED_ABOVE_RESERVE] -= held


@formula
def _cede(posting: Posting, plan: Rows, ledger: Rows) -> None:
    """The reinsurer pays ceded x (benefits - premiums + allowance x costs), and holds its reserve."""
    repaid = _total(plan, BENEFITS) - _total(plan, PREMIUMS) + posting.allowance * _total(plan, COSTS)
    ledger[Line.REINSURANCE] += posting.ceded * repaid
    ledger[Line.CEDED_RESERVE] += posting.ceded * plan[Line.RESERVE]
    for line in RETAINED:
        plan[line] *= 1 - posting.ceded


@formula
def _borrowed_share(loans: PolicyLoans, market_today: Lanes, market: Lanes) -> Lanes:
    moved = greater(market - loans.rate, 0.0) - greater(market_today - loans.rate, 0.0)
    return lesser(greater(loans.share + loans.slope * moved, 0.0), max(loans.most, loans.share))


@formula
def _record_loans(ledger: Rows, opening: Lanes, closing: Lanes, rate: float, years: float) -> None:
    interest = opening * ((1 + rate) ** years - 1)
    ledger[Line.INVESTMENT_INCOME] += interest
    ledger[Line.INTEREST_RECEIVED] += interest
    ledger[Line.POLICY_LOAN_ADVANCES] += closing - opening
    ledger[Line.POLICY_LOANS] += closing
    ledger[Line.POLICY_LOAN_YIELD] += closing * rate


@lane_kernel
def post(
    step: int,
    years: float,
    posting: Posting,
    market_rates: Table,
    loan_balances: Table,
    plans: Table,
    ledgers: Table,
) -> None:
    """Leaves the plan's ledger empty. Flows stay gross, with one line for the reinsurer; reserves are net."""
    retained, loans = 1 - posting.ceded, posting.loans
    for pack in range(len(ledgers)):
        plan, ledger, market = rows(plans, pack), rows(ledgers, pack), rows(market_rates, pack)
        loaned = _borrowed_share(loans, market[0], market[step]) * plan[Line.CASH_VALUE] * retained
        _record_loans(ledger, rows(loan_balances, pack)[0], loaned, loans.rate, years)
        rows(loan_balances, pack)[0] = loaned
        ledger[Line.DAC_CAPITALISED] += _total(plan, PREMIUMS) * (retained * posting.dac_rate)
        _tie(posting, plan)
        _cede(posting, plan, ledger)
        for row in OF_PLANS:
            ledger[row] += plan[row]
            plan[row] = each(0.0)
