"""What the projection of each scenario gives, and the verdict."""

from adequa.sql.declare import flag, money, number, rate, run_table, text, whole

PROJECTION = run_table(
    "projection",
    "The income statement, sources and uses of funds and balance sheet of each segment, by year. Flows are "
    "for the year and balances at its end. Insurance flows are before reinsurance.",
    text("scenario", "The scenario"),
    text("segment", "The segment. There is no row for their sum"),
    whole(
        "year",
        "years",
        "The projection year. 0 is the valuation date, after its trades but before rates move",
    ),
    # Income statement.
    money("premiums", "Premiums and deposits"),
    money(
        "investment_income",
        "Interest with amortisation, and income on equities, loans and cash, less the cost of borrowing",
    ),
    money("investment_expenses", "Investment expenses"),
    money("death_benefits", "Death benefits"),
    money("surrender_benefits", "Surrenders and withdrawals, after charges and market value adjustments"),
    money("annuity_benefits", "Annuity payments and annuitisations"),
    money(
        "maturity_benefits",
        "Maturities, payments on investment contracts, and an outside block's other benefits",
    ),
    money("policyholder_dividends", "Dividends to policyholders"),
    money("commissions", "Commissions"),
    money("expenses", "Maintenance, issue and premium expenses"),
    money("reinsurance", "Benefits and allowances from reinsurers, less premiums ceded"),
    money("reserve_increase", "The increase in the reserve"),
    money("default_losses", "Book value lost to defaults and to sales of weak credits, after recoveries"),
    money("capital_gains", "Gains on sales, calls and prepayments, before tax"),
    money("equity_gains", "The change in the market value of stock and real estate"),
    money("imr_transfer", "Gains after tax that go to the interest maintenance reserve"),
    money("imr_amortisation", "What the interest maintenance reserve releases"),
    money("avr_release", "The fall in the asset valuation reserve"),
    money("tax", "Federal income tax incurred"),
    money("profit", "Profit after tax, gains and the IMR and AVR"),
    money("profit_released", "Profit released, or dividends to shareholders"),
    # Sources and uses of funds.
    money("interest_received", "Investment income received in cash, less the cost of borrowing"),
    money("maturities", "Scheduled repayments of principal"),
    money("calls", "Calls and prepayments"),
    money("recoveries", "Recoveries on defaults, and proceeds of weak credits"),
    money("policy_loan_advances", "Policy loans made, less those repaid"),
    money("tax_paid", "Tax paid"),
    money("net_cash_flow", "Cash flow before purchases, sales and payments to shareholders"),
    money("sales", "Proceeds of sales, after costs"),
    money("purchases", "Purchases. Negative for negative investments"),
    # Balance sheet.
    money(
        "book_assets", "Assets at book value, with accrued interest, policy loans and cash, less borrowing"
    ),
    money("market_assets", "The same assets at market value"),
    money("accrued_interest", "The accrued interest within both"),
    money("policy_loans", "The policy loans within both"),
    money("cash", "The cash within both. Negative when borrowed"),
    money("liquidation_cost", "What selling all the assets would cost"),
    money("reserve", "The statutory reserve, after reinsurance"),
    money("imr", "The interest maintenance reserve"),
    money("avr", "The asset valuation reserve"),
    money("tax_payable", "Tax incurred in the last step and not yet paid"),
    money("surplus", "book_assets less reserve, imr, avr and tax_payable"),
    # Memoranda.
    money("ceded_reserve", "The reserve ceded to reinsurers"),
    money("tax_reserve", "The tax reserve, after reinsurance"),
    money("account_value", "Account values, before reinsurance"),
    money("cash_value", "Cash values, before reinsurance and loans"),
    money("interest_credited", "Interest credited to account values"),
    money("surrender_charges", "Surrender charges and market value adjustments kept"),
    number("policies", "count", "Policies in force"),
    rate("earned_rate", "The yield on assets at the year's end, net of expenses and expected defaults"),
    rate("credited_rate", "The mean credited or dividend rate over the year, weighted by funds"),
    rate("market_rate", "The mean competitors' rate, with the same weights"),
    rate("lapse_rate", "The mean lapse rate before shocks, with the same weights"),
    number("discount_factor", "factor", "The present value of 1 at the year's end"),
    key="scenario segment year",
)

RESERVE_ADEQUACY = run_table(
    "reserve_adequacy",
    "The outcome of each scenario, by segment and in total. Released profits count as surplus here.",
    text("scenario", "The scenario"),
    text("segment", "The segment, or total for all together"),
    money(
        "ending_surplus",
        "At the horizon: the assets' market value after costs, less what is still owed and tax",
    ),
    money("pv_ending_surplus", "Its present value. The total adds the segments', each at its own rates"),
    money("pv_profits", "The same with the present value of any dividends to shareholders"),
    money("worst_surplus", "The lowest book surplus at a year-end"),
    whole("worst_surplus_year", "years", "The year of it"),
    money(
        "margin",
        "pv_ending_surplus or, where interim surplus is tested, the lowest present value of any surplus. "
        "The total's is lower if its undiscounted surplus is negative or smaller",
    ),
    flag("passes", "Whether the margin is not negative"),
    money(
        "additional_reserve",
        "The extra starting assets that remove a negative margin. For drawn scenarios, just its size",
    ),
    money("proved_margin", "The margin when projected again with those assets. Null for drawn scenarios"),
    money("greatest_pv_deficiency", "The greatest present value of a negative book or ending surplus, or 0"),
    money(
        "c3_score", "The C-3 Phase I score: minus the lowest surplus, at 105% of the after-tax one-year rate"
    ),
    key="scenario segment",
)

SCENARIO_RATES = run_table(
    "scenario_rates",
    "Treasury yields of each scenario at its year-ends.",
    text("scenario", "The scenario"),
    whole("year", "years", "The projection year. 0 is just after any immediate move"),
    number("tenor_years", "years", "The term of the yield"),
    rate("par_yield", "The par yield"),
    key="scenario year tenor_years",
)

VERDICT = run_table(
    "verdict",
    "The study's criteria applied to a complete run. The row of segment total is the company's verdict.",
    text("segment", "The segment, or total"),
    flag("adequate", "Whether enough scenarios pass and, if the criteria ask, every segment is adequate"),
    whole("scenarios_tested", "count", "Scenarios that count"),
    whole("scenarios_passed", "count", "Those that pass"),
    whole("scenarios_needed", "count", "Those that must"),
    text("deciding_scenario", "The worst of the scenarios that must pass"),
    money("margin", "Its margin"),
    money("additional_reserve", "The extra starting assets with which enough scenarios pass"),
    key="segment",
)
