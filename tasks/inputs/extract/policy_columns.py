"""The standard columns of a policy file, and the headings that they go by."""

from collections.abc import Iterable

from adequa.tasks.inputs.extract.columns import RESERVED, Column, names
from adequa.tasks.inputs.extract.indexed_columns import INDEXED_COLUMNS
from adequa.tasks.inputs.extract.life_columns import LIFE_COLUMNS

IN_FORCE = "in_force"
_SEXES = {"M": names("male, man"), "F": names("female, woman, W")}

STATUS = Column(
    "status",
    "code",
    "Only policies in force are modelled. The rest are set aside and reconciled. Blank is in force.",
    names(
        """policy status, contract status, status code, policy status code, in force status, coverage status,
        STAT_CD, POL_STAT, POL_STAT_CD"""
    ),
    codes={
        IN_FORCE: names("""active, A, IF, INF, premium paying, paying, PP, paid up, PU, reduced paid up, RPU,
        extended term, ETI, waiver, on waiver, disabled, grace, in grace, in payment, in pay, payout,
        deferred, current, live, open, issued, reinstated"""),
        "surrendered": names("surrender, full surrender, surr, SUR, S, cash surrender, withdrawn, exchanged"),
        "lapsed": names("lapse, LAP, L"),
        "died": names("death, dead, deceased, death claim, DTH, D"),
        "matured": names("maturity, MAT, M, expired, expiry, EXP"),
        "terminated": names("""T, termination, inactive, cancelled, canceled, closed, not taken, NTO,
        free look, annuitized, annuitised, converted, rescinded, void"""),
    },
    auxiliary=True,
)

POLICY_COLUMNS = (
    Column(
        "policy_id",
        "text",
        "The policy or model point.",
        names("""policy number, contract number, contract ID, certificate number, policy, contract, polno,
        model point, model point ID, point ID, MP ID, record ID, ID"""),
    ),
    Column(
        "plan",
        "text",
        "The name of a plan in the study.",
        names(
            "plan code, plan ID, plan name, product code, product ID, product name, product, prod code, "
            "plan type"
        ),
    ),
    Column(
        "segment", "text", "The segment, where it is not the plan's.", names("segment name, segment code")
    ),
    Column(
        "count",
        "number",
        "The policies that the row stands for. It is 1 where there is no such column.",
        names("""policy count, number of policies, contract count, number of contracts, policies,
        INIT_POLS_IF, policies in force, in force count, no pols, lives, number of lives"""),
    ),
    Column(
        "sex",
        "code",
        "`M` or `F`.",
        names("gender, sex code, gender code, insured sex, annuitant sex, insured gender, annuitant gender"),
        codes=_SEXES,
    ),
    Column(
        "smoker",
        "flag",
        "Whether the life smokes.",
        names("""smoker status, smoking status, SMOKER_STAT, smoker code, smoker indicator, smoker flag,
        smoking, tobacco, tobacco use, tobacco status"""),
        codes={
            "true": names("yes, Y, 1, T, S, SM, smoker, tobacco, TB"),
            "false": names("no, N, 0, F, NS, NSM, non-smoker, non-tobacco, NT"),
        },
    ),
    Column(
        "issue_age",
        "number",
        "The age at issue, in years.",
        names(
            "age at issue, age at entry, entry age, insured issue age, annuitant issue age, issue age years"
        ),
    ),
    Column(
        "duration_months",
        "whole",
        "Whole months in force at the valuation date. 0 is just issued, and a negative is a future issue.",
        names("""DURATIONIF_M, months in force, duration in months, policy duration months, elapsed months,
        months since issue, duration M"""),
    ),
    Column(
        "account_value",
        "money",
        "The fund before surrender charges.",
        names("""AV, fund value, accumulation value, accumulated value, account balance, fund balance,
        current account value, total account value, contract value, policy value, av_pp_init, av_pp,
        acct val"""),
    ),
    Column(
        "cash_value",
        "money",
        "What a surrender pays.",
        names("cash surrender value, CSV, surrender value, CV, net surrender value"),
    ),
    Column(
        "reserve",
        "money",
        "The statutory reserve.",
        names(
            "statutory reserve, statutory reserves, reserves, CARVM reserve, CRVM reserve, total reserve, "
            "total statutory reserve"
        ),
    ),
    Column("tax_reserve", "money", "The tax reserve.", names("tax reserves, tax basis reserve")),
    Column(
        "face_amount",
        "money",
        "The sum insured.",
        names("""face, face value, current face amount, sum assured, sum insured, specified amount,
        amount of insurance, insurance amount, coverage amount, death benefit"""),
    ),
    Column(
        "annual_premium",
        "money",
        "The gross premium for a year.",
        names("""annualized premium, annualised premium, gross annual premium, annual gross premium,
        planned annual premium, yearly premium, planned premium, gross premium, premium, premium_pp"""),
    ),
    Column(
        "single_premium",
        "money",
        "The premium paid at issue, for new issues.",
        names("initial premium, initial deposit, purchase payment, deposit"),
    ),
    Column(
        "credited_rate",
        "rate",
        "The yearly rate now credited.",
        names("""current credited rate, crediting rate, current crediting rate, credited interest rate,
        credit rate, current rate, current interest rate, declared rate, contract rate, interest rate"""),
    ),
    Column(
        "guaranteed_rate",
        "rate",
        "The least rate that may be credited.",
        names("""minimum guaranteed rate, guaranteed minimum rate, guaranteed interest rate, guarantee rate,
        guaranteed minimum interest rate, minimum guaranteed interest rate, GMIR, MGIR, minimum rate,
        minimum interest rate, minimum guarantee, minimum credited rate, floor rate"""),
    ),
    Column(
        "guarantee_months",
        "whole",
        "Months for which the credited rate is still guaranteed.",
        names("guarantee months remaining, remaining guarantee months, months to renewal, months to reset"),
    ),
    Column(
        "valuation_rate",
        "rate",
        "The interest rate of the statutory reserve.",
        names(
            "valuation interest rate, statutory valuation rate, reserve interest rate, val rate, "
            "val int rate, technical rate"
        ),
    ),
    Column(
        "loan_balance",
        "money",
        "Policy loans outstanding.",
        names("policy loan, policy loans, policy loan balance, outstanding loan, loan amount, loan, loans"),
    ),
    Column(
        "term_years",
        "number",
        "The term of level cover, an endowment or a GIC, from issue. Blank is for life.",
        names("""policy term, POL_TERM_Y, policy term years, benefit term, level term, level term period,
        benefit period, coverage term, contract term, term"""),
    ),
    Column(
        "premium_years",
        "number",
        "Years of premiums, from issue.",
        names("""premium term, premium term years, PREM_PAYBL_Y, premium paying period,
        premium payment period, premium paying years, premium period, payment term, pay years, pay period"""),
    ),
    Column(
        "annual_payment",
        "money",
        "A payout annuity's current payments for a year, or the income that a rider has started to pay.",
        names(
            "annual benefit, annual income, annual annuity, annual payout, annualized payment, ANN_ANNUITY"
        ),
    ),
    Column(
        "certain_years",
        "number",
        "Years of payments that are certain, from the first payment.",
        names(
            "certain period, period certain, years certain, certain period years, GTEE_PERIOD_Y, "
            "CERT_YRS, CERT_PERIOD"
        ),
    ),
    Column(
        "payment_increase",
        "rate",
        "The yearly growth of payments.",
        names("COLA, COLA rate, escalation, escalation rate, annual increase, increase rate"),
    ),
    Column(
        "deferral_months",
        "whole",
        "Months from issue to the first payment, or to the start of a rider's income.",
        names("deferral period months, deferment months, deferred months"),
    ),
    Column("life_contingent", "flag", "Whether payments depend on survival.", names("life contingency")),
    Column(
        "joint_issue_age",
        "number",
        "The second life's age at issue.",
        names("joint age at issue, AGE2_ATENTRY, issue age 2, secondary issue age, spouse issue age"),
    ),
    Column(
        "joint_sex",
        "code",
        "The second life's sex.",
        names(
            "joint gender, SEX2, gender 2, secondary sex, spouse sex, joint annuitant sex, "
            "joint annuitant gender"
        ),
        codes=_SEXES,
    ),
    Column(
        "survivor_share",
        "share",
        "The part of the payment that goes on to the second life.",
        names("""survivor, survivor benefit, continuation, survivor fraction, J&S, joint pct, joint percent,
        joint percentage"""),
    ),
    Column(
        "reduces_on",
        "code",
        "Whose death cuts a joint annuity to the survivor's share: the `annuitant`'s, or `either`.",
        names("reduction trigger, reduction basis, survivor reduction"),
        codes={
            "annuitant": names("primary, primary death, contingent"),
            "either": names("either death, first death"),
        },
        lenient=True,
        keeps_text=True,
    ),
    Column(
        "refund",
        "code",
        "How a payout annuity refunds its `single_premium`: `cash`, `instalment` or `none`.",
        names("refund type, refund option"),
        codes={
            "none": names("no, N, no refund"),
            "cash": names("cash refund, CR, lump sum"),
            "instalment": names("installment, instalment refund, installment refund, IR"),
        },
        lenient=True,
        keeps_text=True,
    ),
    Column(
        "floating_margin",
        "rate",
        "The margin of a floating funding agreement over its Treasury yield.",
        names("floating spread, floating rate margin, floating rate spread, reset margin"),
        keeps_text=True,
    ),
    *INDEXED_COLUMNS,
    *LIFE_COLUMNS,
    STATUS,
    *(
        Column(name, "date", description, names(aliases), years_ahead=ahead, auxiliary=True)
        for name, description, aliases, ahead in (
            (
                "issue_date",
                "Gives `duration_months`.",
                """date of issue, policy issue date, contract issue date, policy date, contract date,
                policy effective date, contract effective date, inception date, commencement date,
                issued, entry date, effective date, start date""",
                10,
            ),
            (
                "birth_date",
                "Gives `issue_age`.",
                "date of birth, DOB, birthday, insured DOB, annuitant DOB, insured birth date, "
                "annuitant birth date, insured date of birth, annuitant date of birth",
                0,
            ),
            (
                "joint_birth_date",
                "Gives `joint_issue_age`.",
                "joint DOB, joint date of birth, spouse DOB, DOB2, joint annuitant DOB, "
                "joint annuitant birth date",
                0,
            ),
            (
                "termination_date",
                "A policy that ended on or before the valuation date is set aside, where there is no status.",
                "date of termination, date terminated, exit date",
                10,
            ),
            ("maturity_date", "Gives `term_years`.", "expiry date, expiration date, level term end date", 90),
            (
                "guarantee_end_date",
                "Gives `guarantee_months`.",
                "rate guarantee end date, guarantee expiry date, next reset date, rate reset date",
                50,
            ),
            (
                "first_payment_date",
                "Gives `deferral_months`.",
                "income start date, payment start date, normal retirement date, NRD, "
                "GLWB elect date, GLWB election date",
                50,
            ),
        )
    ),
    *(
        Column(name, "number", description, names(aliases), auxiliary=True)
        for name, description, aliases in (
            (
                "duration_years",
                "Years in force. Gives `duration_months`.",
                "years in force, duration in years, policy duration years, years since issue, DURATIONIF_Y",
            ),
            ("policy_year", "The current policy year, from 1. Read as halfway through it.", "contract year"),
            (
                "issue_year",
                "Gives `duration_months`, with `issue_month` or from midyear.",
                "entry year, year of issue",
            ),
            ("issue_month", "The calendar month of issue, 1 to 12.", "entry month"),
            (
                "attained_age",
                "The age now. Less the whole years in force, it gives `issue_age`.",
                "current age, att age",
            ),
            (
                "age",
                "Read as `issue_age` where nothing else gives that, if the durations bear it out.",
                "insured age, annuitant age",
            ),
            ("term_months", "Gives `term_years`.", "policy term months, POL_TERM_M"),
            ("premium_months", "Gives `premium_years`.", "PREM_PAYBL_M, premium term months"),
            (
                "certain_months",
                "Gives `certain_years`.",
                "certain period months, months certain, CERT_MOS, period certain months",
            ),
            ("term_to_age", "The age at which cover ends. Gives `term_years`.", "cover to age"),
            ("premiums_to_age", "The age at which premiums end. Gives `premium_years`.", "pay to age"),
        )
    ),
    *(
        Column(name, "money", description, names(aliases), auxiliary=True)
        for name, description, aliases in (
            (
                "modal_premium",
                "One instalment. With its mode, it gives `annual_premium`.",
                "mode premium, planned modal premium, billed modal premium, gross modal premium",
            ),
            (
                "modal_payment",
                "One instalment. With its mode, it gives `annual_payment`.",
                "payment amount, payout amount, modal payout, modal benefit",
            ),
            ("monthly_premium", "Gives `annual_premium`.", "premium per month"),
            ("monthly_payment", "Gives `annual_payment`.", "monthly benefit, monthly income, monthly payout"),
        )
    ),
    *(
        Column(name, "text", description, names(aliases), auxiliary=True)
        for name, description, aliases in (
            (
                "premium_mode",
                "Premiums a year (1, 2, 4 or 12), or a word such as Monthly.",
                "billing mode, bill mode, premium frequency, billing frequency, bill frequency",
            ),
            (
                "payout_mode",
                "The same for an annuity's payments.",
                "payout frequency, annuity mode, annuity frequency, benefit mode, benefit frequency, "
                "income mode, income frequency",
            ),
            (
                "payment_mode",
                "The mode of premiums or payments that have none of their own.",
                "mode, payment frequency, frequency, pay mode",
            ),
            (
                "payout_option",
                "Such as Life, Life with 10 years certain, Period certain, J&S 50% or Cash refund. "
                "Gives `life_contingent`, and may give `certain_years`, `survivor_share`, `reduces_on` and "
                "`refund`.",
                "annuity option, annuity form, form of annuity, income option, settlement option, "
                "payout type, payout form, payment option, payout option code",
            ),
            (
                "risk_class",
                "Gives `smoker`, where it has such words as Non-tobacco or ends in NT, NS, TB or SM.",
                "underwriting class, UW class, rate class",
            ),
        )
    ),
)

GIVEN_BY = {
    "issue_age": ("birth_date", "attained_age"),
    "duration_months": ("issue_date", "policy_year"),
    "term_years": ("term_months", "maturity_date"),
    "annual_premium": ("modal_premium", "monthly_premium"),
    "annual_payment": ("modal_payment", "monthly_payment"),
}
"""For a column that a product needs, the usual others from which it can be worked out."""


def own_columns(columns: Iterable[str]) -> list[str]:
    """Of the columns of a frame of policies, those that hold a file's own text under its own heading."""
    standard = {*RESERVED, *(column.name for column in POLICY_COLUMNS if not column.auxiliary)}
    return [name for name in columns if name not in standard]
