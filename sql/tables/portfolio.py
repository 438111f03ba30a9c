"""A run's derivatives, its pledged holdings, and the allocation of its holdings among segments."""

from adequa.sql.declare import day, flag, money, number, rate, run_table, share, text, whole

DERIVATIVE_VALUES = run_table(
    "derivative_values",
    "Each derivative held on the valuation date: its terms as they are projected, and its values.",
    text("file", "The file that it is in"),
    whole("line", "number", "Its line there"),
    text("identifier", "Its name"),
    text("description", "Its description"),
    text("kind", "swap, cap, floor or swaption"),
    text("position", "pay_fixed or receive_fixed, for a swap or a swaption"),
    flag("written", "Whether it is an option that the company sold"),
    money("notional", "The notional, before any slice"),
    rate("strike", "The strike, or the fixed rate"),
    day("start_date", "When interest begins, and a swaption expires"),
    day("maturity_date", "The last payment"),
    whole("fixed_frequency", "count", "Fixed payments a year"),
    whole("floating_frequency", "count", "Floating payments a year"),
    rate("margin", "What a swap adds to the short rate"),
    number("index_term", "years", "The term of the yield that it floats on"),
    rate("current_rate", "That yield so far in the running period"),
    rate("volatility", "An option's normal volatility: stated, implied by its fair value, or the study's"),
    money("book_value", "Carrying value, without accrued interest. Negative if owed"),
    money("fair_value", "Market value, without accrued interest, which the projection starts from"),
    money("model_value", "The value of its terms on today's curve, without accrued interest"),
    money("accrued_interest", "Net interest accrued"),
    text("segment", "The segment that holds it. Null if it is shared"),
    text("hedges", "assets or liabilities"),
    share("share_used", "The share of it that the segments take together"),
    key="line",
)

PLEDGED_ASSETS = run_table(
    "pledged_assets",
    "The pledged part of the holdings on the valuation date, before any slice.",
    text("asset_class", "The class that it is projected as"),
    money("book_value", "Its book value"),
    money("fair_value", "Its fair value"),
    share("haircut", "The share of that which the lender does not count"),
    money("lending_value", "The cover that is left after the haircut"),
    key="asset_class",
)

ALLOCATION = run_table(
    "allocation",
    "How the holdings that name no segment are shared, unless pro rata. What no row takes is surplus.",
    text("holding", "Its identifier, or its description if it has none"),
    text("source_line", "FILE:LINE, where lines of one name are shared differently. Otherwise empty"),
    text("segment", "The segment"),
    share("share", "The share of the holding that is allocated to it, before starting_assets.share"),
    money("book_value", "The book value of that share"),
    key="holding source_line segment",
)

NET_SPREAD_ADJUSTMENTS = run_table(
    "net_spread_adjustments",
    "With VM-20's prescribed default costs, each segment's maximum net spread adjustment factor.",
    text("segment", "The segment"),
    rate("adjustment", "What is added to the first year's default cost of each starting asset"),
    key="segment",
)
