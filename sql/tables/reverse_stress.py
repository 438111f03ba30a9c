"""The reverse stress test, which `adequa breaking-point` adds to a complete run."""

from adequa.sql.declare import flag, money, number, rate, run_table, text

_SIZE = "decimal for a pop, else a multiple"

BREAKING_POINTS = run_table(
    "breaking_points",
    "The smallest stress of each kind at which the reserves stop being adequate. A run has rows here once "
    "its breaking points have been computed.",
    text("segment", "The segment, or total"),
    text("stress", "pop_up, pop_down, lapse_multiple, low_lapse_multiple or default_multiple"),
    text("scenario", "For a multiple, the scenario that decides at the end of the search. For a pop, level"),
    text("outcome", "found, none_in_range, already_inadequate or not_tested"),
    number("breaking_point", _SIZE, "The stress, if found. A pop-down is negative"),
    number("searched_to", _SIZE, "The end of the range"),
    money("base_margin", "The margin with no stress"),
    money("margin", "The margin projected at the breaking point, or else at the end of the range"),
    flag("jumps", "Whether the margin leaps past zero there, as when bonds are called all at once"),
    number("passes_again_at", _SIZE, "The least stress tried, beyond the first failure, that passes"),
    key="segment stress",
)

STEP_DOWN = run_table(
    "step_down",
    "New York's step-down: each failing deterministic scenario, with its change in rates cut by 100 basis "
    "points at a time until the segment passes or no change is left.",
    text("scenario", "The scenario"),
    text("segment", "The segment, or total"),
    rate("cut", "What is cut from the scenario's largest change in rates"),
    rate("largest_shift", "The change that is left, before any floor"),
    money("pv_ending_surplus", "The present value of the ending surplus"),
    money("margin", "The margin, by the study's criteria"),
    flag("passes", "Whether the margin is not negative"),
    money("additional_reserve", "On the uncut row, the extra starting assets with which it passes"),
    key="scenario segment cut",
)
