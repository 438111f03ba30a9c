"""What the projection of each scenario gives, and the verdict."""

from adequa.engine.ledger import SHOWN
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
    *(number(line.column, str(line.unit), line.meaning) for line in SHOWN),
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
