"""Carries a plan's step into its segment's books: reinsurance, policy loans and the tie to the extract."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from adequa.engine.books import Product
from adequa.engine.company.cessions import Cession, Form, together
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import ratio, step_factor, step_rate
from adequa.engine.economy import MarketRate
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, lesser, rows
from adequa.engine.ledger import BENEFITS, COSTS, LINES, PREMIUMS, RETAINED, Carried, Line


class PolicyLoans(NamedTuple):
    """Loans are a share of the plan's cash values. It starts at `share`, and moves by `slope` times the
    change in the excess of the market rate over the loan `rate`, up to `most`. Under a general withdrawal
    function, `per_lapse` and `charge` are the weight of loans and the effect of the surrender charge on it.
    """

    share: float = 0.0
    rate: float = 0.0
    slope: float = 0.0
    most: float = 1.0
    per_lapse: float = 0.0
    charge: float = 0.0


class Tie(NamedTuple):
    """What the statement holds beyond the plan's computed balances on the valuation date, before reinsurance.

    `reserve` and `tax_reserve` are the extract's less the computed ones. `deferred_premiums` are an asset,
    which explains as much of that reserve. The rest, if `paid`, is paid out, and is otherwise released.
    """

    reserve: float = 0.0
    tax_reserve: float = 0.0
    deferred_premiums: float = 0.0
    paid: bool = False

    @property
    def unexplained(self) -> float:
        return max(self.reserve - self.deferred_premiums, 0.0)


class Posting(NamedTuple):
    """`ceded` is the quota share, and the reinsurer repays `allowance` of its share of the costs.

    The opening reserve is the computed one. `dac_rate` of retained premiums is capitalised for tax.
    `is_valued` is the product's own.
    """

    loans: PolicyLoans = PolicyLoans()
    ceded: float = 0.0
    allowance: float = 1.0
    tie: Tie = Tie()
    opening_reserve: float = 0.0
    opening_policies: float = 0.0
    dac_rate: float = 0.0
    is_valued: bool = False


# The rows of what a plan carries from step to step: its policy loans, its unexplained reserve, and the share
# of its cash values that has been withdrawn as loans.
LOANS, UNEXPLAINED, WITHDRAWN = range(3)


@dataclass(frozen=True, eq=False)
class Plan:
    """Its opening balances are after every quota share. If treaties are named, `cessions` make up that share.

    In a test before reinsurance, `returned` is the share that is usually ceded by coinsurance.
    """

    name: str
    product: Product
    posting: Posting
    market_rate: MarketRate
    cessions: tuple[Cession, ...] = ()
    returned: float = 0.0

    def ceding(self, cessions: Iterable[Cession]) -> "Plan":
        """The plan under those quota shares, and no others."""
        cessions = tuple(cessions)
        ceded, allowance = together(cessions)
        return replace(
            self, posting=self.posting._replace(ceded=ceded, allowance=allowance), cessions=cessions
        )

    def without(self, treaties: Collection[str]) -> "Plan":
        return self.ceding(one for one in self.cessions if one.treaty not in treaties) if treaties else self

    def part(self, share: float) -> "Plan":
        """A plan whose opening balances are that share of this one's before reinsurance."""
        return replace(self, posting=self.posting._replace(ceded=1 - share), cessions=())

    @property
    def with_reserves_kept(self) -> "Plan":
        """As the statement shows its reserves, from which modco takes nothing."""
        return self.without([one.treaty for one in self.cessions if one.form is Form.MODCO])

    @property
    def with_assets_kept(self) -> "Plan":
        """As the statement shows its assets, from which neither modco nor funds withheld takes anything."""
        return self.without([one.treaty for one in self.cessions if one.keeps_assets])

    @property
    def opening_reserve(self) -> float:
        return (self.posting.opening_reserve + self.posting.tie.reserve) * (1 - self.posting.ceded)

    @property
    def opening_tax_reserve(self) -> float:
        computed = float(self.product.opening.tax_reserve.sum())
        return (computed + self.posting.tie.tax_reserve) * (1 - self.posting.ceded)

    @property
    def opening_deferred_premiums(self) -> float:
        return self.posting.tie.deferred_premiums * (1 - self.posting.ceded)

    @property
    def opening_hedge(self) -> float:
        return self.product.opening_hedge * (1 - self.posting.ceded)

    @property
    def unexplained_reserve(self) -> float:
        return self.posting.tie.unexplained * (1 - self.posting.ceded)

    def tied(self, tie: Tie) -> "Plan":
        return replace(self, posting=self.posting._replace(tie=tie))

    @property
    def opening_loans(self) -> float:
        borrowed = float(self.product.opening.cash_value.sum()) * self.posting.loans.share
        return borrowed * (1 - self.posting.ceded)


@formula
def total_of(ledger: Rows, lines: tuple[int, ...]) -> Lanes:
    total = each(0.0)
    for line in lines:
        total += ledger[line]
    return total


@formula
def insurance_cash_flow(ledger: Rows) -> Lanes:
    """Premiums - benefits - commissions and expenses + the net amount from reinsurers."""
    gross = total_of(ledger, PREMIUMS) - total_of(ledger, BENEFITS) - total_of(ledger, COSTS)
    return gross + ledger[Line.REINSURANCE]


@formula
def _hold_tie(posting: Posting, plan: Rows, state: Rows, step: int, growth: Lanes) -> None:
    """Each tied amount is held as amount x min(1, computed reserve(t) / computed reserve(0)).

    With no computed reserve, it runs off with the number of policies. On winding up, the unexplained reserve
    U is still owed, unless the value of the plan's payments takes the place of its reserve. A reserve below
    the computed one does not lower what is owed. If U is paid out, it is owed in any case, and each step pays
    a benefit of U(t - 1) x growth - U(t), so that its assets leave with their interest.
    """
    tie = posting.tie
    if posting.opening_reserve > 0:
        left = lesser(plan[Line.RESERVE] / posting.opening_reserve, 1.0)
    else:
        left = lesser(plan[Line.POLICIES] / max(posting.opening_policies, 1e-300), 1.0)
    left = each(1.0) if step == 0 else greater(left, 0.0)
    plan[Line.RESERVE] += tie.reserve * left
    plan[Line.TAX_RESERVE] += tie.tax_reserve * left
    plan[Line.DEFERRED_PREMIUMS] += tie.deferred_premiums * left
    excess = tie.reserve - tie.deferred_premiums
    unexplained = max(excess, 0.0) * left
    still_owed = unexplained if tie.paid or not posting.is_valued else each(0.0)
    plan[Line.OWED_ABOVE_RESERVE] += still_owed - excess * left
    if tie.paid and step > 0:
        plan[Line.MATURITY_BENEFITS] += state[UNEXPLAINED] * growth - unexplained
    state[UNEXPLAINED] = unexplained


@formula
def _cede(posting: Posting, plan: Rows) -> None:
    """The reinsurer pays ceded x (benefits - premiums + allowance x costs), and holds its reserve.

    It has the same share in the recoveries less the premiums of any YRT, which the plan has recorded.
    """
    repaid = total_of(plan, BENEFITS) - total_of(plan, PREMIUMS) + posting.allowance * total_of(plan, COSTS)
    plan[Line.REINSURANCE] = posting.ceded * repaid + (1 - posting.ceded) * plan[Line.REINSURANCE]
    plan[Line.CEDED_RESERVE] = posting.ceded * plan[Line.RESERVE]
    for line in RETAINED:
        plan[line] *= 1 - posting.ceded


@formula
def _withdraw_as_loans(loans: PolicyLoans, plan: Rows, state: Rows, steps_per_year: int) -> None:
    """Of the cash values not yet borrowed, a yearly share is: lapse rate x per_lapse x (1 + charge x c).

    The lapse rate is the plan's mean, and c is its mean surrender charge in points, 1 - cash value / fund.
    """
    fund = plan[Line.ACCOUNT_VALUE]
    charge = 100.0 * greater(ratio(fund - plan[Line.CASH_VALUE], fund), 0.0)
    yearly = (
        ratio(plan[Line.LAPSE_RATE], plan[Line.EXPOSURE]) * loans.per_lapse * (1.0 + loans.charge * charge)
    )
    state[WITHDRAWN] += (1.0 - loans.share - state[WITHDRAWN]) * step_rate(
        lesser(yearly, 1.0), steps_per_year
    )


@formula
def _borrowed_share(loans: PolicyLoans, market_today: Lanes, market: Lanes, withdrawn: Lanes) -> Lanes:
    """share + withdrawn + slope x (max(market - loan rate, 0) - the same today), from 0 to the most."""
    moved = greater(market - loans.rate, 0.0) - greater(market_today - loans.rate, 0.0)
    return lesser(greater(loans.share + withdrawn + loans.slope * moved, 0.0), max(loans.most, loans.share))


@formula
def _record_loans(ledger: Rows, opening: Lanes, closing: Lanes, rate: float, years: float) -> None:
    """Interest of opening balance x ((1 + rate) ^ years - 1) is received in cash."""
    interest = opening * ((1 + rate) ** years - 1)
    ledger[Line.INVESTMENT_INCOME] += interest
    ledger[Line.INTEREST_RECEIVED] += interest
    ledger[Line.POLICY_LOAN_ADVANCES] += closing - opening
    ledger[Line.POLICY_LOANS] += closing
    ledger[Line.POLICY_LOAN_YIELD] += closing * rate


@lane_kernel
def post(
    step: int,
    steps_per_year: int,
    posting: Posting,
    market_rates: Table,
    states: Table,
    plans: Table,
    balances: Table,
    ledgers: Table,
) -> None:
    """Completes the plan's own ledger, and adds it to the segment's.

    Flows stay gross, with one line for the reinsurer. Reserves and loans are net.
    """
    retained, loans, years = 1 - posting.ceded, posting.loans, (step > 0) / steps_per_year
    for pack in range(len(ledgers)):
        plan, state, market = rows(plans, pack), rows(states, pack), rows(market_rates, pack)
        if loans.per_lapse > 0 and step > 0:
            _withdraw_as_loans(loans, plan, state, steps_per_year)
        borrowed = _borrowed_share(loans, market[0], market[step], state[WITHDRAWN])
        loaned = borrowed * plan[Line.CASH_VALUE] * retained
        _record_loans(plan, state[LOANS], loaned, loans.rate, years)
        state[LOANS] = loaned
        plan[Line.DAC_CAPITALISED] = total_of(plan, PREMIUMS) * (retained * posting.dac_rate)
        growth = step_factor(1.0 + rows(balances, pack)[Carried.EARNED_RATE], steps_per_year)
        _hold_tie(posting, plan, state, step, growth)
        _cede(posting, plan)
        for line in range(LINES):
            rows(ledgers, pack)[line] += plan[line]
