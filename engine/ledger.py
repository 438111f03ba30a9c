"""The lines of a segment's books. Amounts are positive in their usual direction.

Each line is declared here once, with its kind and its meaning. Its kind decides how it is posted, ceded,
added up into years and shown. Its place decides only the order of the warehouse's columns.
"""

from enum import Enum, IntEnum, auto
from typing import Self


class Kind(Enum):
    """A year's flow is the sum of its steps', and its balance is that of its last step."""

    PREMIUM = auto()
    """Cash that a plan receives. A reinsurer takes its share."""
    BENEFIT = auto()
    """Cash that a plan pays to policyholders. A reinsurer repays its share."""
    COST = auto()
    """Other cash that a plan pays. A reinsurer repays its allowance on its share."""
    PLAN_FLOW = auto()
    """A flow of a plan that is not cash, kept before reinsurance."""
    RETAINED_FLOW = auto()
    """The same, kept after reinsurance."""
    PLAN_RATE = auto()
    """A rate of a plan. It is recorded times EXPOSURE, and shown divided by the sum of that."""
    PLAN_BALANCE = auto()
    """A balance of a plan, kept before reinsurance."""
    RETAINED_BALANCE = auto()
    """The same, kept after reinsurance."""
    FLOW = auto()
    """A flow of the segment."""
    BALANCE = auto()
    """A balance of the segment."""


_RATE, _WORKING = "decimal a year", None


class Line(IntEnum):
    """What one step records. A working line has no unit: the engine needs it, and no result shows it."""

    kind: Kind
    meaning: str
    unit: str | None

    def __new__(cls, kind: Kind, meaning: str = "", unit: str | None = "currency") -> Self:
        line = int.__new__(cls, len(cls.__members__))
        line._value_, line.kind, line.meaning, line.unit = len(cls.__members__), kind, meaning, unit
        return line

    @property
    def column(self) -> str:
        """Its name in results."""
        return self.name.lower()

    # The income statement.
    PREMIUMS = Kind.PREMIUM, "Premiums and deposits"
    INVESTMENT_INCOME = (
        Kind.FLOW,
        "Interest with amortisation, and income on equities, loans and cash, less the cost of borrowing",
    )
    INVESTMENT_EXPENSES = Kind.FLOW, "Investment expenses"
    DEATH_BENEFITS = Kind.BENEFIT, "Death benefits"
    SURRENDER_BENEFITS = (
        Kind.BENEFIT,
        "Surrenders and withdrawals, after charges and market value adjustments",
    )
    ANNUITY_BENEFITS = Kind.BENEFIT, "Annuity payments and annuitisations"
    MATURITY_BENEFITS = (
        Kind.BENEFIT,
        "Maturities, payments on investment contracts, and an outside block's other benefits",
    )
    POLICYHOLDER_DIVIDENDS = Kind.BENEFIT, "Dividends to policyholders"
    COMMISSIONS = Kind.COST, "Commissions"
    EXPENSES = Kind.COST, "Maintenance, issue and premium expenses"
    REINSURANCE = Kind.FLOW, "Benefits and allowances from reinsurers, less premiums ceded"
    RESERVE_INCREASE = Kind.FLOW, "The increase in the reserve and in any funds withheld"
    DEFAULT_LOSSES = Kind.FLOW, "Book value lost to defaults and to sales of weak credits, after recoveries"
    CAPITAL_GAINS = Kind.FLOW, "Gains on sales, calls and prepayments, before tax"
    EQUITY_GAINS = Kind.FLOW, "The change in the market value of stock and real estate"
    IMR_TRANSFER = Kind.FLOW, "Gains after tax that go to the interest maintenance reserve"
    IMR_AMORTISATION = Kind.FLOW, "What the interest maintenance reserve releases"
    AVR_RELEASE = Kind.FLOW, "The fall in the asset valuation reserve"
    TAX = Kind.FLOW, "Federal income tax incurred"
    PROFIT = Kind.FLOW, "Profit after tax, gains and the IMR and AVR"
    PROFIT_RELEASED = Kind.FLOW, "Profit released, or dividends to shareholders"

    # Sources and uses of funds.
    INTEREST_RECEIVED = Kind.FLOW, "Investment income received in cash, less the cost of borrowing"
    MATURITIES = Kind.FLOW, "Scheduled repayments of principal"
    CALLS = Kind.FLOW, "Calls and prepayments"
    RECOVERIES = Kind.FLOW, "Recoveries on defaults, proceeds of weak credits, and what the AVR pays"
    POLICY_LOAN_ADVANCES = Kind.FLOW, "Policy loans made, less those repaid"
    TAX_PAID = Kind.FLOW, "Tax paid"
    NET_CASH_FLOW = Kind.FLOW, "Cash flow before purchases, sales and payments to shareholders"
    SALES = Kind.FLOW, "Proceeds of sales, after costs"
    PURCHASES = Kind.FLOW, "Purchases. Negative for negative investments"

    # The balance sheet.
    BOOK_ASSETS = (
        Kind.BALANCE,
        "Assets at book value, with accrued interest, policy loans and cash, less borrowing",
    )
    MARKET_ASSETS = Kind.BALANCE, "The same assets at market value"
    ACCRUED_INTEREST = Kind.BALANCE, "The accrued interest within both"
    POLICY_LOANS = Kind.BALANCE, "The policy loans within both"
    CASH = Kind.BALANCE, "The cash within both. Negative when borrowed"
    LIQUIDATION_COST = Kind.BALANCE, "What selling all the assets would cost"
    RESERVE = Kind.RETAINED_BALANCE, "The statutory reserve, after reinsurance"
    IMR = Kind.BALANCE, "The interest maintenance reserve"
    AVR = Kind.BALANCE, "The asset valuation reserve"
    TAX_PAYABLE = Kind.BALANCE, "Tax incurred in the last step and not yet paid"
    SURPLUS = Kind.BALANCE, "book_assets less reserve, funds_withheld, imr, avr and tax_payable"

    # Memoranda.
    CEDED_RESERVE = Kind.BALANCE, "The reserve ceded to reinsurers"
    TAX_RESERVE = Kind.RETAINED_BALANCE, "The tax reserve, after reinsurance"
    ACCOUNT_VALUE = Kind.PLAN_BALANCE, "Account values, before reinsurance"
    CASH_VALUE = Kind.PLAN_BALANCE, "Cash values, before reinsurance and loans"
    INTEREST_CREDITED = Kind.PLAN_FLOW, "Interest credited to account values"
    SURRENDER_CHARGES = Kind.PLAN_FLOW, "Surrender charges and market value adjustments kept"
    POLICIES = Kind.PLAN_BALANCE, "Policies in force", "count"
    EARNED_RATE = (
        Kind.BALANCE,
        "The yield on assets at the year's end, net of expenses and expected defaults",
        _RATE,
    )
    CREDITED_RATE = (
        Kind.PLAN_RATE,
        "The mean credited or dividend rate over the year, weighted by funds",
        _RATE,
    )
    MARKET_RATE = Kind.PLAN_RATE, "The mean competitors' rate, with the same weights", _RATE
    LAPSE_RATE = Kind.PLAN_RATE, "The mean lapse rate before shocks, with the same weights", _RATE
    DISCOUNT_FACTOR = Kind.BALANCE, "The present value of 1 at the year's end", "factor"

    # Assets that are not invested.
    DEFERRED_TAX_ASSET = Kind.BALANCE, "The deferred tax asset within book_assets and market_assets"
    DEFERRED_PREMIUMS = Kind.RETAINED_BALANCE, "The net deferred premiums within both"
    OTHER_ASSETS_DECREASE = Kind.FLOW, "The fall in those two assets, which is charged to profit"

    # Options that hedge index credits, and riders. A reinsurer hedges its own share.
    HEDGE_PURCHASES = (
        Kind.RETAINED_FLOW,
        "Index options bought, after reinsurance. It lowers interest_received",
    )
    HEDGE_PAYOFFS = Kind.RETAINED_FLOW, "What index options paid, after reinsurance, within interest_received"
    HEDGE_ASSETS = (
        Kind.RETAINED_BALANCE,
        "Index options at market value, within book_assets and market_assets",
    )
    HEDGE_GAINS = (
        Kind.FLOW,
        "Those payoffs less purchases, plus the rise in hedge_assets. It is within investment_income",
    )
    RIDER_FEES = Kind.PLAN_FLOW, "Fees for riders, taken from account values"
    RIDER_CLAIMS = Kind.PLAN_FLOW, "The lifetime income within annuity_benefits that the fund could not pay"
    BENEFIT_BASE = Kind.PLAN_BALANCE, "The benefit bases of lifetime withdrawal riders, before reinsurance"
    MINIMUM_VALUE = Kind.PLAN_BALANCE, "Minimum values of indexed annuities and of annuities with riders"

    # Treaties under which the company keeps the assets.
    MODCO_RESERVE = Kind.BALANCE, "The part of reserve whose risks are ceded by modified coinsurance"
    FUNDS_WITHHELD = Kind.BALANCE, "The funds withheld from reinsurers, which are a liability"
    TREATY_PROFIT = Kind.FLOW, "What their accounts earn and pay to reinsurers. It lowers reinsurance"

    # Working lines.
    EXPOSURE = Kind.PLAN_FLOW, "The funds by which a plan's rates are weighted", _WORKING
    EARLY_CASH = (
        Kind.RETAINED_FLOW,
        "Cash received, times the years by which it came before the step's end",
        _WORKING,
    )
    OWED_ABOVE_RESERVE = (
        Kind.RETAINED_BALANCE,
        "From the horizon on, what is still owed, less the reserve",
        _WORKING,
    )
    POLICY_LOAN_YIELD = Kind.BALANCE, "A year's interest on the policy loans", _WORKING
    ENDING_SURPLUS = Kind.BALANCE, "At a year-end, what winding the segment up would leave", _WORKING
    PV_RELEASED = Kind.BALANCE, "The present value of the profits released so far", _WORKING
    AVR_INTEREST = Kind.FLOW, "What the assets of the AVR earn after tax, within investment income", _WORKING
    DAC_CAPITALISED = Kind.FLOW, "The share of premiums that is capitalised for tax", _WORKING


def lines_of(*kinds: Kind) -> tuple[Line, ...]:
    return tuple(line for line in Line if line.kind in kinds)


def columns_of(*kinds: Kind) -> list[str]:
    """The names of the lines of those kinds that results show."""
    return [line.column for line in lines_of(*kinds) if line.unit]


def _rows(*kinds: Kind) -> tuple[int, ...]:
    """As plain numbers, over which a kernel can loop."""
    return tuple(map(int, lines_of(*kinds)))


LINES = len(Line)
SHOWN = tuple(line for line in Line if line.unit)
PREMIUMS, BENEFITS, COSTS = _rows(Kind.PREMIUM), _rows(Kind.BENEFIT), _rows(Kind.COST)
OUTGO = (*BENEFITS, *COSTS)
RETAINED = _rows(Kind.RETAINED_FLOW, Kind.RETAINED_BALANCE)
BALANCES = _rows(Kind.PLAN_BALANCE, Kind.RETAINED_BALANCE, Kind.BALANCE)
FLOWS = tuple(row for row in range(LINES) if row not in BALANCES)
OF_PLANS = _rows(*(kind for kind in Kind if kind not in (Kind.FLOW, Kind.BALANCE)))
BY_PLAN = tuple(
    line for line in SHOWN if line in (*OF_PLANS, Line.REINSURANCE, Line.CEDED_RESERVE, Line.POLICY_LOANS)
)
"""The lines that results show plan by plan."""


class Carried(IntEnum):
    """What a segment carries from one step to the next."""

    CASH = 0
    OPENING_CASH = auto()
    TO_INVEST = auto()
    INVESTED_ASSETS = auto()
    DEFERRED_TAX_ASSET = auto()
    DEFERRED_PREMIUMS = auto()
    HEDGE_ASSETS = auto()
    RESERVE = auto()
    TAX_RESERVE = auto()
    SURPLUS = auto()
    EARNED_RATE = auto()
    DISCOUNT_FACTOR = auto()
    PV_RELEASED = auto()
    PROFIT_THIS_YEAR = auto()
    IMR = auto()
    IMR_RELEASE = auto()
    AVR = auto()
    TAX_PAYABLE = auto()
    INCOME_THIS_YEAR = auto()
    GAINS_THIS_YEAR = auto()
    TAX_THIS_YEAR = auto()
    OPERATING_LOSS = auto()
    # The greatest present value of the reserves so far, and the step at which little was left, or 0.
    PEAK_RESERVE = auto()
    LAST_STEP = auto()
    # Up to the horizon: the most that was borrowed, its step, and the number of steps with any borrowing.
    PEAK_BORROWING = auto()
    PEAK_BORROWING_STEP = auto()
    STEPS_BORROWED = auto()
    # The most that was borrowed after it, until the lane's end.
    PEAK_LATER_BORROWING = auto()
    # The first breach of the books: its kind (a Breach), its step and its size.
    BREACH = auto()
    BREACH_STEP = auto()
    BREACH_SIZE = auto()


class Breach(IntEnum):
    NONE = 0
    NOT_FINITE = auto()
    SURPLUS = auto()
    CASH = auto()
