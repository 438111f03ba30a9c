"""How far the holdings' projection rests on guesses, and how it compares with their files."""

from adequa.sql.declare import flag, money, run_table, text, whole

GUESS_VERDICT = run_table(
    "guess_verdict",
    "Each kind of guess about the holdings, and the company's verdict if all of that kind were wrong. The "
    "verdict is null for a guess on under 1% of the holdings in use.",
    text("guess", "floating (they are fixed), fixed (they float) or deal_type (they are plain pools)"),
    money("amount", "The book value concerned, in the segments' slices"),
    flag("adequate", "Whether reserves would be adequate"),
    whole("scenarios_passed", "count", "The scenarios that count and would pass"),
    text("deciding_scenario", "The worst of those that must pass"),
    money("margin", "Its margin"),
    text("fault", "Why it could not be projected, if it could not"),
    key="guess",
)

FIRST_YEAR_HOLDINGS = run_table(
    "first_year_holdings",
    "The holdings' first year at level rates, with no sales or purchases and before any slice, beside what "
    "their files imply. It has no rows if they give no effective rates and no evidence of paydowns.",
    text("holding_class", "The deal type, or else the asset class"),
    money("book_value", "Book value on the valuation date"),
    money("model_income", "The projected investment income, before expenses and defaults"),
    money("filed_income", "The files' mean effective rate, on the year's mean projected book value"),
    money("model_run_off", "The projected maturities, calls and prepayments"),
    money("maturing", "The par whose final maturity is within the year"),
    money(
        "observed_run_off",
        "Par times the share of last year's that is gone, sales included, or else times prepayment_speed",
    ),
    key="holding_class",
)
