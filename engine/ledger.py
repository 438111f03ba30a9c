"""The rows of a segment's books. Amounts are positive in their usual direction."""

from enum import IntEnum, auto


class Line(IntEnum):
    """What one step records. A year's flows are the sum of its steps', and its balances are the last ones."""

    # Flows that a plan records, before reinsurance.
    PREMIUMS = 0
    DEATH_BENEFITS = auto()
    SURRENDER_BENEFITS = auto()
    ANNUITY_BENEFITS = auto()
    MATURITY_BENEFITS = auto()
    POLICYHOLDER_DIVIDENDS = auto()
    COMMISSIONS = auto()
    EXPENSES = auto()
    INTEREST_CREDITED = auto()
    SURRENDER_CHARGES = auto()
    # The weight of the next three rates, each of which is recorded times that weight.
    EXPOSURE = auto()
    CREDITED_RATE = auto()
    MARKET_RATE = auto()
    LAPSE_RATE = auto()
    # Cash received, times the years by which it came before the end of the step.
    EARLY_CASH = auto()

    # Balances that a plan records.
    POLICIES = auto()
    ACCOUNT_VALUE = auto()
    CASH_VALUE = auto()
    RESERVE = auto()
    TAX_RESERVE = auto()
    # At the horizon only: what is still owed, less the reserve.
    OWED_ABOVE_RESERVE = auto()

    # The segment's other balances.
    CEDED_RESERVE = auto()
    POLICY_LOANS = auto()
    POLICY_LOAN_YIELD = auto()
    ACCRUED_INTEREST = auto()
    CASH = auto()
    BOOK_ASSETS = auto()
    MARKET_ASSETS = auto()
    LIQUIDATION_COST = auto()
    IMR = auto()
    AVR = auto()
    TAX_PAYABLE = auto()
    SURPLUS = auto()
    ENDING_SURPLUS = auto()
    EARNED_RATE = auto()
    DISCOUNT_FACTOR = auto()
    PV_RELEASED = auto()

    # The segment's other flows.
    REINSURANCE = auto()
    INVESTMENT_INCOME = auto()
    INVESTMENT_EXPENSES = auto()
    DEFAULT_LOSSES = auto()
    CAPITAL_GAINS = auto()
    EQUITY_GAINS = auto()
    RESERVE_INCREASE = auto()
    IMR_TRANSFER = auto()
    IMR_AMORTISATION = auto()
    AVR_RELEASE = auto()
    DAC_CAPITALISED = auto()
    TAX = auto()
    PROFIT = auto()
    PROFIT_RELEASED = auto()
    INTEREST_RECEIVED = auto()
    MATURITIES = auto()
    CALLS = auto()
    RECOVERIES = auto()
    SALES = auto()
    PURCHASES = auto()
    POLICY_LOAN_ADVANCES = auto()
    TAX_PAID = auto()
    NET_CASH_FLOW = auto()


LINES = len(Line)
PLAN_LINES = int(Line.CEDED_RESERVE)
FIRST_BALANCE, LAST_BALANCE = int(Line.POLICIES), int(Line.PV_RELEASED)


class Carried(IntEnum):
    """What a segment carries from one step to the next."""

    CASH = 0
    OPENING_CASH = auto()
    TO_INVEST = auto()
    BOOK_ASSETS = auto()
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
    # The first breach of the books: its kind (a Breach), its step and its size.
    BREACH = auto()
    BREACH_STEP = auto()
    BREACH_SIZE = auto()


class Breach(IntEnum):
    NONE = 0
    NOT_FINITE = auto()
    SURPLUS = auto()
    CASH = auto()
