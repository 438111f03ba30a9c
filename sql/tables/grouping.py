"""How well the cells stand for the policies."""

from adequa.sql.declare import money, run_table, share, text

GROUPING_FIT = run_table(
    "grouping_fit",
    "Results projected policy by policy beside those of the cells. Filled when grouping.fit_report is true.",
    text("scenario", "The New York scenario"),
    text("rates", "level, rising or falling"),
    text("segment", "The segment, or total"),
    text("measure", "The column of reserve_adequacy that is compared"),
    money("policy_by_policy", "The measure with each policy and holding projected on its own"),
    money("cells", "The measure from the cells"),
    money("difference", "Cells less policy by policy"),
    share("share_of_reserve", "The difference over the segment's starting reserve"),
    key="scenario segment measure",
)
