"""What the projection of each scenario gives, and the verdict."""

from typing import Any

from sqlalchemy import Column

from adequa.engine.ledger import BY_PLAN, SHOWN
from adequa.sql.declare import flag, money, number, rate, run_table, text, whole

_MEASURES = "ending_surplus, run_off, ten_year_run or interim_surplus"
_MARGIN = (
    "The least of pv_ending_surplus, pv_ten_year_run and, where tested, the present value of any interim "
    "surplus"
)


def _outcome() -> list[Column[Any]]:
    """The columns that a line of business has in common with a segment."""
    return [
        money("pv_ending_surplus", "The present value of its ending surplus"),
        money("margin", _MARGIN),
        flag("passes", "Whether the margin is not negative"),
        money("additional_reserve", "The extra starting assets that remove a negative margin"),
        money("proved_margin", "The margin when projected again with those assets"),
        *_cause(),
    ]


def _cause() -> list[Column[Any]]:
    return [
        text("margin_set_by", f"What sets the margin: {_MEASURES}"),
        whole("margin_year", "years", "The year of the lowest surplus, if the interim test sets it"),
        money("pv_wound_up", "The present value of what winding up at the horizon would leave"),
        money("pv_run_off", "The same once little is left, with the business followed until then"),
        money("pv_ten_year_run", "The result when New York's ten-year run is made. Null if it has none"),
    ]


def _negative_imr() -> list[Column[Any]]:
    return [
        money("negative_imr", "The most by which the IMR is below zero at a year-end"),
        money("worst_surplus_without_imr", "The lowest book surplus at a year-end, with no credit for that"),
    ]


def _verdict() -> list[Column[Any]]:
    return [
        flag(
            "adequate", "Whether enough scenarios pass and, for a total, any part that must pass alone does"
        ),
        whole("scenarios_tested", "count", "Scenarios that count"),
        whole("scenarios_passed", "count", "Those that pass"),
        whole("scenarios_needed", "count", "Those that must"),
        text("deciding_scenario", "The worst of the scenarios that must pass"),
        money("margin", "Its margin"),
        money("additional_reserve", "The extra starting assets with which enough scenarios pass"),
        text("reason", "Why it is not adequate. Null if it is"),
    ]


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
        "At the horizon: the assets' market value after costs, less the value of what is still owed and tax",
    ),
    money(
        "pv_ending_surplus",
        "Its present value: for a segment, the lesser of pv_wound_up and pv_run_off. The "
        "total adds the segments', each at its own rates",
    ),
    money("pv_profits", "The same with the present value of any dividends to shareholders"),
    money("worst_surplus", "The lowest book surplus at a year-end"),
    whole("worst_surplus_year", "years", "The year of it"),
    money("margin", _MARGIN),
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
    *_cause(),
    whole(
        "run_off_year", "years", "The year in which little was left, or the horizon if it was not followed"
    ),
    money("pv_horizon_value", "pv_ending_surplus less the present value of book surplus at the horizon"),
    money("reserve_left", "The reserve that remains at the horizon"),
    *_negative_imr(),
    money("peak_borrowing", "The most that is borrowed in any step up to the horizon. Null in total"),
    number("peak_borrowing_year", "years", "When that is"),
    number("years_borrowed", "years", "For how long, in all, anything is borrowed"),
    money("peak_run_off_borrowing", "The most that is borrowed after the horizon, until run_off_year"),
    key="scenario segment",
)

LINE_ADEQUACY = run_table(
    "line_adequacy",
    "The outcome of each deterministic scenario, by line of business.",
    text("scenario", "The scenario"),
    text(
        "line",
        "life, annuity or health. For segments that state none and whose products do not tell, mixed or "
        "unstated",
    ),
    money("ending_surplus", "The sum of its segments' ending surpluses"),
    *_outcome(),
    money("worst_surplus", "The lowest book surplus at a year-end"),
    *_negative_imr(),
    key="scenario line",
)

UNEXPLAINED_ADEQUACY = run_table(
    "unexplained_adequacy",
    "The scenarios that count, with the reserves that the model cannot explain treated the other way: paid "
    "out if the study releases them, and released if it pays them. It has no rows if there are no such "
    "reserves.",
    text("scenario", "The scenario"),
    text("level", "total, line or segment. Lines and segments are here if each must pass alone"),
    text("name", "The line or the segment, or total"),
    *_outcome(),
    key="scenario level name",
)

INTERIM_SURPLUS = run_table(
    "interim_surplus",
    "The book values of the interim test, in which volatile assets earn a flat 4%, for the scenarios that "
    "have it.",
    text("scenario", "The scenario"),
    text("segment", "The segment. There is no row for their sum"),
    text("line", "Its line of business"),
    whole("year", "years", "The projection year"),
    money("book_assets", "Assets at book value"),
    money("liabilities", "Reserves, the IMR, the AVR and tax payable"),
    money("surplus", "The first less the second"),
    key="scenario segment year",
)

PLAN_PROJECTION = run_table(
    "plan_projection",
    "The insurance flows and balances of each plan by year, in the deterministic scenarios. They add up to "
    "the segment's in projection.",
    text("scenario", "The scenario"),
    text("segment", "The segment"),
    text("plan", "The plan, or (treaty accounts) for what modco and funds withheld add to the plans"),
    whole("year", "years", "The projection year. 0 is the valuation date"),
    *(number(line.column, str(line.unit), line.meaning) for line in BY_PLAN),
    key="scenario segment plan year",
)

PLAN_PROFITS = run_table(
    "plan_profits",
    "What each plan adds to a deterministic scenario before tax, if its reserve earns the segment's earned "
    "rate. Gains and losses on the segment's sales of assets belong to no plan.",
    text("scenario", "The scenario"),
    text("segment", "The segment"),
    text("plan", "The plan"),
    money(
        "pv_profit", "The present value of its cash flow and that interest, less the increase in its reserve"
    ),
    money("pv_after_horizon", "The part of it that arises in the run-off"),
    key="scenario segment plan",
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

SCENARIO_INDEX = run_table(
    "scenario_index",
    "The equity index of each scenario at its year-ends, if any plan or asset follows it.",
    text("scenario", "The scenario"),
    whole("year", "years", "The projection year. 0 is just after any immediate move"),
    number("price_index", "factor", "The price of the index, for 1 on the valuation date"),
    key="scenario year",
)

VERDICT = run_table(
    "verdict",
    "The study's criteria applied to a complete run. The row of segment total is the company's verdict.",
    text("segment", "The segment, or total"),
    *_verdict(),
    key="segment",
)

LINE_VERDICT = run_table(
    "line_verdict",
    "The same criteria applied to each line of business alone.",
    text(
        "line",
        "life, annuity or health. For segments that state none and whose products do not tell, mixed or "
        "unstated",
    ),
    *_verdict(),
    key="line",
)

UNEXPLAINED_VERDICT = run_table(
    "unexplained_verdict",
    "The company's verdict with the reserves that the model cannot explain released, and with them paid out.",
    text("treatment", "released or paid"),
    *_verdict(),
    key="treatment",
)

DISCLOSURES = run_table(
    "disclosures",
    "What the verdict rests on, largest amount first.",
    whole("place", "number", "Its place in that order, from 1"),
    text(
        "kind", "unexplained_reserves, guesses, borrowing, negative_imr, line_offset, horizon or reinsurance"
    ),
    text("subject", "The segment or the line that it concerns, or total"),
    text("scenario", "The scenario in which it is greatest, if it depends on one"),
    money("amount", "Its size"),
    text("statement", "The same in words"),
    key="place",
)

RESULT_FINDINGS = run_table(
    "result_findings",
    "Warnings that arose from the results of the deterministic scenarios.",
    text("source", "results"),
    text("severity", "warning"),
    text("rule", "The check's name"),
    text("message", "What was found"),
    text("fix", "What to do about it"),
    money("amount", "The money concerned"),
)
