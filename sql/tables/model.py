"""What a run's model starts from, what it assumes, and how it ties to the inputs."""

from adequa.sql.declare import flag, money, number, rate, run_table, share, text, whole

ASSUMPTIONS = run_table(
    "assumptions",
    "Every assumption of the base study, whether it was stated or left to its default.",
    text("key", "The study's dotted key"),
    text("value", "Its value"),
    flag("stated", "Whether the study states it"),
    text("origin", "user, sourced or illustrative"),
    text("source", "Where a sourced default comes from"),
    money("amount", "The opening reserves, or for assets the starting book value, that it touches"),
    key="key",
)

APPROXIMATIONS = run_table(
    "approximations",
    "Each rule by which the model filled a gap in the inputs, or simplified them.",
    text("source", "holdings or policies"),
    text("rule", "The rule's name"),
    text("treatment", "What was done"),
    whole("cells", "count", "The cells that it touched"),
    money("amount", "Their book value before any slice, or their reserve"),
    key="source rule treatment",
)

CELL_APPROXIMATIONS = run_table(
    "cell_approximations",
    "The cells that each of those rules touched.",
    text("source", "holdings or policies"),
    text("rule", "The rule's name"),
    whole("cell_id", "number", "The cell, which the holdings or the policies also carry"),
    money("amount", "Its book value, or its reserve"),
    key="source rule cell_id",
)

PLAN_RESERVES = run_table(
    "plan_reserves",
    "Each plan on the valuation date: the model's balances beside the extract's, before reinsurance.",
    text("segment", "The segment"),
    text("plan", "The plan"),
    text("product", "Its product"),
    number("cells", "count", "Model cells"),
    number("policies", "count", "Policies in force"),
    *(
        column
        for measure in ("reserve", "tax_reserve", "cash_value")
        for name in [measure.replace("_", " ")]
        for column in (
            money(f"extract_{measure}", f"The {name} in the extract. Null if it gives none"),
            money(f"computed_{measure}", f"The {name} that the model computes"),
            money(
                f"{measure}_difference", f"The extract's {name} less the model's, where the extract gives one"
            ),
        )
    ),
    share("ceded_share", "The quota share that is ceded, in any form"),
    money("held_reserve", "The reserve tested, after any tie to the extract and after reinsurance"),
    money("policy_loans", "Policy loans, after reinsurance"),
    money("held_tax_reserve", "The tax reserve that is projected, on the same terms as held_reserve"),
    money(
        "unexplained_reserve", "What held_reserve has above the computed reserve and any deferred premiums"
    ),
    key="segment plan",
)

HOLDING_VALUES = run_table(
    "holding_values",
    "What the model makes of each holding or asset cell on the valuation date, before any slice.",
    whole("cell_id", "number", "The asset cell"),
    text("identifier", "Its CUSIP or other identifier"),
    text("description", "Its description"),
    text("asset_class", "The class that it is projected as, or worthless"),
    text("designation", "The rating that it is projected at"),
    text("segment", "The segment that owns it. Null if it is shared"),
    share("share_used", "The share of it that the segments take together"),
    money("book_value", "Book value, without accrued interest"),
    money("fair_value", "Fair value, without accrued interest, which its spread is fitted to"),
    money("par_value", "The par that it is projected with"),
    money("accrued_interest", "The accrued interest that it is projected with"),
    rate("coupon_rate", "The coupon that it is projected with"),
    number("term", "years", "Time to maturity"),
    number("average_life", "years", "Its average life on today's curve, without calls"),
    rate("book_yield", "The effective yield at which its book value amortises"),
    rate("market_yield", "The effective yield to maturity at its fair value"),
    rate("spread", "Its fitted spread over its rating's curve, compounded continuously"),
    number("price_scale", "factor", "1, unless no spread within bounds gives its fair value"),
    key="cell_id",
)

STARTING_ASSETS = run_table(
    "starting_assets",
    "The assets that each segment starts with.",
    text("segment", "The segment"),
    text("basis", "pro_rata or as_given"),
    flag("shares_holdings", "Whether it draws on the holdings that name no segment"),
    share("share", "The share of those holdings, or of its own, that it takes"),
    money(
        "book_assets",
        "Their book value, with accrued interest, policy loans, outside assets and those not invested",
    ),
    money("reserve", "The reserve tested"),
    money("imr", "The opening interest maintenance reserve"),
    money("avr", "The opening asset valuation reserve"),
    money("surplus", "What the assets exceed these and any funds withheld by"),
    money("deferred_tax_asset", "The deferred tax asset within book_assets"),
    money("deferred_premiums", "The net deferred premiums within book_assets"),
    text("line", "The segment's line of business"),
    whole("horizon", "years", "Its horizon"),
    money("hedge_assets", "The index options within book_assets"),
    money("modco_reserve", "The part of reserve whose risks are ceded by modified coinsurance"),
    money("funds_withheld", "The funds withheld from reinsurers, whose assets are within book_assets"),
    key="segment",
)

DURATIONS = run_table(
    "durations",
    "How the starting investments and the liabilities answer to parallel moves of 25 basis points. "
    "The measures are null where the value is not positive.",
    text("segment", "The segment, or total"),
    text("side", "assets or liabilities"),
    money(
        "value",
        "The assets' market value without policy loans, or the value of net outgo on the Treasury curve",
    ),
    number("macaulay_duration", "years", "The mean time of the expected flows, weighted by present value"),
    number("effective_duration", "years", "The relative fall in value for a rise in yields, with options"),
    number("convexity", "years squared", "The second derivative of the value, relative to it"),
    key="segment side",
)

MODEL_FINDINGS = run_table(
    "model_findings",
    "Warnings that arose in building the model, after the inputs were validated.",
    text("source", "holdings, policies or study"),
    text("severity", "warning"),
    text("rule", "The check's name"),
    text("message", "What was found"),
    text("fix", "What to do about it"),
    money("amount", "The money concerned"),
)

NEW_YORK_RULES = run_table(
    "new_york_rules",
    "Whether the run follows each of New York's rules, with or without that jurisdiction.",
    text("rule", "The rule's name"),
    text("requirement", "What it asks"),
    text("source", "The item of the Special Considerations letter, or the section of Regulation 126"),
    text("status", "applied, not applied or not relevant"),
    text("detail", "How it is applied, or why not"),
    key="rule",
)
