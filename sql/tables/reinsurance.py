"""The treaties of a run."""

from adequa.sql.declare import flag, money, number, run_table, share, text

TREATY_RESERVES = run_table(
    "treaty_reserves",
    "What each named treaty covers on the valuation date.",
    text("treaty", "The treaty"),
    text("segment", "The segment"),
    text("form", "coinsurance, modco, funds_withheld or yrt"),
    text("side", "ceded or assumed"),
    text("reinsurer", "The reinsurer, if the study names one"),
    share("share", "The reinsurer's share"),
    number("policies", "count", "The policies in force that it covers"),
    money("reserve", "The reinsurer's share of their reserves. It is 0 under YRT"),
    money("face_amount", "Under YRT, the reinsurer's share of their face amounts above the retention"),
    key="treaty segment",
)

YRT_EFFECTS = run_table(
    "yrt_effects",
    "Under New York's rules, what the YRT that each line cedes would add to a deterministic scenario.",
    text("scenario", "The scenario"),
    text("line", "The line of business"),
    money("pv_effect", "The present value of its ending surplus with that YRT, less the same without it"),
    flag("left_out", "Whether the line's results leave the YRT out, since it improves them"),
    key="scenario line",
)
