"""Required surplus, and the review of the scenarios behind it."""

from adequa.sql.declare import flag, money, number, rate, run_table, share, text, whole

_SET = (
    "The set: c3 (random rates), c1 (bond-by-bond defaults), joint (both), or c1.NAME (trials of a "
    "named default scenario)"
)
_SEGMENT = "The segment, or total for all together"
_CAPITAL_SHARE = "The capital added at the start, as a share of the starting reserve"
_RULE = "The limit, by its key in scenarios.stochastic.review"

REQUIRED_SURPLUS = run_table(
    "required_surplus",
    "Measures of the greatest present value of deficiency: the surplus needed on top of the starting assets.",
    text("scenario_set", f"{_SET}. Or interaction, for what joint needs beyond c3 and c1"),
    text("segment", _SEGMENT),
    text("measure", "mean, percentile_NN, cte_NN, phase_1 or probability_of_ruin"),
    number("amount", "see unit", "The measure"),
    number("standard_error", "see unit", "The sampling error of the measure"),
    text("unit", "currency or probability"),
    whole("scenarios", "count", "The scenarios in the set"),
    flag("indicative", "Whether this is a regulatory formula on other than its prescribed scenarios"),
    key="scenario_set segment measure",
)

REQUIRED_SURPLUS_NOTES = run_table(
    "required_surplus_notes",
    "What a reader of required_surplus must know, such as the measures that a set is too small for.",
    text("scenario_set", _SET),
    text("note", "The note"),
    key="scenario_set note",
)

CAPITAL_TABLE = run_table(
    "capital_table",
    "Alpert's table: the return on each amount of capital, and the risk that remains with it.",
    text("scenario_set", _SET),
    text("segment", _SEGMENT),
    share("capital_share", _CAPITAL_SHARE),
    money("capital", "That capital"),
    rate(
        "return_on_equity",
        "Profit and interest on capital over opening equity, pooled over years and scenarios",
    ),
    rate("return_on_equity_error", "The standard error of the return"),
    share("positive_cash_flow_share", "The share of years in which net cash flow is not negative"),
    share("positive_cash_flow_share_error", "The standard error of that share"),
    share("solvent_share", "The share of year-ends at which capital and surplus are not negative together"),
    share("solvent_share_error", "The standard error of that share"),
    share("probability_of_insolvency", "The share of scenarios with any year-end that is not solvent"),
    share("probability_of_insolvency_error", "The standard error of that probability"),
    key="scenario_set segment capital_share",
)

SCENARIO_SOLVENCY = run_table(
    "scenario_solvency",
    "Each stochastic scenario's part of capital_table.",
    text("scenario", "The scenario"),
    text("segment", _SEGMENT),
    share("capital_share", _CAPITAL_SHARE),
    money("capital", "That capital"),
    number("years", "years", "The years in which the segment holds a reserve"),
    number("years_with_positive_cash_flow", "years", "Those in which net cash flow is not negative"),
    number("years_solvent", "years", "Those that end with capital and surplus not negative together"),
    money("earnings", "Their profit and interest on capital, with any profit at time 0"),
    money("equity_years", "The sum of their opening capital and surplus"),
    key="scenario segment capital_share",
)

SCENARIO_STATISTICS = run_table(
    "scenario_statistics",
    "The spread of the stochastic rate paths at each year-end.",
    text(
        "series", "A par yield, or slope (10-year less 3-month). With Mereu's generator, also its own series"
    ),
    whole("year", "years", "Years from the valuation date"),
    rate("mean", "The mean over the paths"),
    rate("standard_deviation", "The standard deviation"),
    rate("minimum", "The least value"),
    *(rate(f"percentile_{level}", f"The {level}th percentile") for level in (5, 20, 40, 50, 60, 80, 95)),
    rate("maximum", "The greatest value"),
    share("share_below_zero", "The share of paths below zero. For slope, the share that is inverted"),
    key="series year",
)

SCENARIO_REVIEW = run_table(
    "scenario_review",
    "How many stochastic rate paths break each limit of a reasonable path.",
    text("rule", f"{_RULE}, or any"),
    number("threshold", "decimal, or years", "The value of the limit"),
    whole("paths_tested", "count", "The paths run, or with a cull all those drawn"),
    whole("paths_breaking", "count", "Those that break the limit"),
    flag("culled", "Whether they were left out of the run"),
    key="rule",
)

UNREASONABLE_PATHS = run_table(
    "unreasonable_paths",
    "Each limit that a stochastic rate path breaks.",
    text("path", "The path's number, as in the scenarios table"),
    text("rule", _RULE),
    whole("year", "years", "The first year-end at which it is broken"),
    key="path rule",
)

SCENARIO_NOTES = run_table(
    "scenario_notes",
    "The basis of the run's scenarios, in words.",
    text("topic", "What the note is about"),
    text("note", "The note"),
    key="topic",
)
