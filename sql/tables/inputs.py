"""The inputs of each run, as they were read, checked and grouped."""

from typing import Any

from sqlalchemy import Column

from adequa.sql.declare import day, flag, money, number, rate, run_table, share, text, whole

OTHER_COLUMNS = "other_columns"


def _origin() -> list[Column[Any]]:
    return [
        whole("cell_id", "number", "The cell, from 1"),
        text("file", "The file that it was read from"),
        whole("line", "number", "Its line or sheet row there"),
    ]


def _others() -> Column[Any]:
    return text(OTHER_COLUMNS, "The file's other columns by their headings, in JSON")


def _holding_columns() -> list[Column[Any]]:
    return [
        *_origin(),
        text("identifier", "The CUSIP or other identifier. It may repeat"),
        text("description", "The security, loan or property"),
        text("issuer", "The obligor"),
        text(
            "asset_class", "bond, floater, structured, mortgage, stock, real_estate, other_invested or cash"
        ),
        text("designation", "The NAIC designation"),
        text("industry", "The issuer's industry"),
        text("segment", "The segment, if the file gives one"),
        money("book_value", "Carrying value without accrued interest, before any pro-rata slice"),
        money("par_value", "Principal outstanding"),
        money("fair_value", "Market value without accrued interest"),
        money("accrued_interest", "Interest due and accrued"),
        rate("coupon_rate", "The rate paid on par"),
        rate("effective_rate", "The book yield that the file reports"),
        number("coupon_frequency", "payments a year", "How often interest is paid. 0 is at maturity"),
        day("acquired_date", "When it was bought"),
        day("maturity_date", "Its final maturity"),
        day("call_date", "When it may next be called"),
        number("call_price", "per 1 of par", "The price at a call"),
        day("sinking_start_date", "The first sinking fund payment"),
        rate("sinking_rate", "The share of today's par that the sinking fund retires"),
        rate("floating_margin", "The margin over the short rate, if it floats"),
        number("amortisation_years", "years", "Level payments left"),
        number("average_life", "years", "The weighted average life"),
        text("deal_type", "The kind of pool or loan, such as agency_rmbs, clo or commercial_loan"),
        day("reinvestment_end_date", "When a CLO stops reinvesting"),
        day("lockout_end_date", "When it may first be prepaid"),
        day("expected_maturity_date", "Its balloon or anticipated repayment"),
        number("loan_age_months", "months", "The age of its loans"),
        rate("loan_rate", "The gross rate that its borrowers pay"),
        share("pool_factor", "The share of the original face that is still owed"),
        rate("prepayment_speed", "The share of its balance that it has been seen to repay in a year"),
        rate("make_whole_spread", "The spread over Treasuries of a make-whole call"),
        share("pledged", "The share that is pledged"),
        text("class_basis", "name if its class is guessed, or last_year. Null if the file gives it"),
        text("deal_type_basis", "given, line or last_year, or for a guess name or dates"),
        text(
            "floating_basis", "given, last_year or interest_received. Any other word is the ground of a guess"
        ),
        number("beta", "multiple", "Sensitivity to the stock market"),
        _others(),
    ]


def _policy_columns() -> list[Column[Any]]:
    return [
        *_origin(),
        text("policy_id", "The policy or model point"),
        text("plan", "The plan in the study"),
        text("segment", "The segment"),
        number("count", "policies", "The policies that the row stands for. Its amounts are their total"),
        text("sex", "M or F"),
        flag("smoker", "Whether the life smokes"),
        number("issue_age", "years", "Age at issue"),
        number("duration_months", "months", "Time in force. Negative for a future issue"),
        money("account_value", "The fund before surrender charges"),
        money("cash_value", "What a surrender pays"),
        money("reserve", "The statutory reserve in the file"),
        money("tax_reserve", "The tax reserve in the file"),
        money("face_amount", "The sum insured"),
        money("annual_premium", "A year's gross premium"),
        money("single_premium", "The premium at issue"),
        rate("credited_rate", "The rate now credited"),
        rate("guaranteed_rate", "The least rate that may be credited"),
        number("guarantee_months", "months", "Time for which the credited rate is still guaranteed"),
        rate("valuation_rate", "The interest rate of the reserve"),
        money("loan_balance", "Policy loans"),
        number("term_years", "years", "The term from issue. Null is for life"),
        number("premium_years", "years", "The premium term from issue"),
        money("annual_payment", "A year's annuity payments"),
        number("certain_years", "years", "The certain period, from the first payment"),
        rate("payment_increase", "The growth of payments"),
        number("deferral_months", "months", "Time from issue to the first payment"),
        flag("life_contingent", "Whether payments depend on survival"),
        number("joint_issue_age", "years", "The second life's age at issue"),
        text("joint_sex", "The second life's sex"),
        share("survivor_share", "The part of the payment that the second life keeps"),
        text("reduces_on", "Whose death cuts a joint annuity to that part: annuitant or either"),
        text("refund", "How a payout annuity refunds its premium: cash, instalment or none"),
        rate("floating_margin", "The margin of a floating funding agreement"),
        money("fixed_account_value", "The part of an indexed contract's fund that is in its fixed account"),
        rate("index_rate", "The cap, spread, trigger rate or monthly cap of the current term"),
        number("participation_rate", "multiple", "The participation of the current term"),
        rate("option_budget", "What the current term's options cost, as a share of the indexed fund"),
        number("index_ratio", "multiple", "The index today, over its level when the current term began"),
        money("minimum_value", "The guaranteed minimum surrender value"),
        rate("reference_yield", "The yield from which the market value adjustment is measured"),
        money("benefit_base", "The base of a lifetime withdrawal rider"),
        money("rollup_base", "The amount on which its simple roll-up is earned"),
        rate("rollup_rate", "The roll-up of that base"),
        rate("rider_fee", "The rider's fee, as a share of that base"),
        rate("payout_rate", "The share of that base that the rider pays, once its income has started"),
        flag("secondary_guarantee", "Whether it has its plan's secondary guarantee. Null is that it has"),
        number("guarantee_to_age", "years", "The age at which that guarantee ends"),
        money("shadow_account", "The balance of its shadow account"),
        money("required_premium", "The premium for a year that keeps it"),
        money("premiums_paid", "The premiums to date that count towards it"),
        money("paid_up_additions", "The face amount of paid-up additions"),
        _others(),
    ]


HOLDINGS = run_table("holdings", "Each holding that is modelled, with its cell.", *_holding_columns())
ASSET_CELLS = run_table(
    "asset_cells",
    "The assets as they are projected: the holdings themselves, unless they are grouped.",
    *_holding_columns(),
    key="cell_id",
)
POLICIES = run_table("policies", "Each policy that is modelled, with its cell.", *_policy_columns())
CELLS = run_table("cells", "The liabilities as they are projected.", *_policy_columns(), key="cell_id")

CURVE = run_table(
    "curve",
    "The Treasury curve that the scenarios start from.",
    day("curve_date", "The date of the quotes"),
    number("tenor_years", "years", "The tenor"),
    rate("par_yield", "The par yield, compounded twice a year"),
    key="tenor_years",
)

FINDINGS = run_table(
    "findings",
    "What reading and validation had to say about the inputs.",
    text("source", "The input, such as holdings"),
    text("severity", "error, warning or note"),
    text("rule", "The check"),
    text("file", "The file"),
    whole("line", "number", "The line or sheet row"),
    text("column", "The column"),
    text("value", "The value that was found"),
    text("message", "What is wrong, or what was assumed"),
    text("fix", "What to do about it"),
    money("amount", "The business that it touches"),
)

_TOTAL = "currency, or a count for rows and count"

RECONCILIATION = run_table(
    "reconciliation",
    "From the files to the model, before any pro-rata slice: file total = modelled + set aside.",
    text(
        "source", "holdings or policies for the main file, and such as holdings: loans.csv for a further one"
    ),
    text("measure", "What is added up, such as book_value"),
    number("file_total", _TOTAL, "The total in the files"),
    number("modelled_total", _TOTAL, "The total in the cells"),
    number("set_aside_total", _TOTAL, "The total of the rows that are not modelled"),
    number("control_total", _TOTAL, "The control total that the study gives"),
    key="source measure",
)

SOURCES = run_table(
    "sources",
    "Every file or query that a run read.",
    text("source", "The input, or the key of the study that names the file"),
    text("path", "Where it was read from"),
    text("sha256", "The SHA-256 digest of what was read"),
    whole("bytes", "bytes", "Its size"),
)
