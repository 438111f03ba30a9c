"""The company is one in which a wrong column or sign shows, and the ties are ones that can fail."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from support.ties.tying import assert_ties, assert_told

# Named treaties are tied on the company of test_treaties.py.
OF_TREATIES = {"modco_reserve", "funds_withheld", "treaty_profit"}
# The rows that the exhibits draw on.
ROWS = {
    "the company at level rates": "FROM company WHERE scenario = 'ny1'",
    "the results": "SELECT * EXCLUDE trial FROM results",
    **{
        table: f"FROM {table}"
        for table in [
            "verdict",
            "line_verdict",
            "line_adequacy",
            "interim_surplus",
            "plan_profits",
            "plan_reserves",
            "starting_assets",
            "holding_values",
            "durations",
            "reconciliation",
            "grouping_fit",
            "required_surplus",
            "capital_table",
            "scenario_statistics",
            "breaking_points",
            "step_down",
        ]
    },
}
# Only New York's jurisdiction has a ten-year run.
EMPTY = {"pv_ten_year_run"}


@pytest.mark.parametrize("name", ROWS)
def test_no_column_is_zero_and_no_two_are_equal_or_opposite(base, name):
    sizes = base.sql(ROWS[name]).df().select_dtypes("number").astype(float).fillna(0.0).abs()
    sizes = sizes.drop(columns=list(OF_TREATIES), errors="ignore")
    assert {column for column in sizes if sizes[column].max() < 1e-6} <= EMPTY
    assert [pair for pair in combinations(sizes, 2) if np.allclose(*(sizes[one] for one in pair))] == []


def test_no_rate_is_zero(base):
    rates = base.sql(
        """SELECT min(earned_rate), min(credited_rate), min(market_rate), min(lapse_rate),
        1 - max(discount_factor) FROM projection WHERE scenario = 'ny1' AND year > 0"""
    ).fetchone()
    assert min(rates) > 0.001


SHOWN = pd.DataFrame({"name": ["A b", "C"], "gain": [1.0, None], "loss": [2.0, 3.0]})


@pytest.mark.parametrize(
    "wrong",
    [
        SHOWN.assign(loss=-SHOWN["loss"]),
        SHOWN.assign(loss=SHOWN["loss"] * 1.000001),
        SHOWN.assign(gain=[1.0, 0.0]),
        SHOWN.assign(name=["C", "A b"]),
        SHOWN.rename(columns={"gain": "loss", "loss": "gain"}),
        SHOWN.drop(columns="loss"),
        SHOWN[:1],
    ],
)
def test_a_tie_passes_in_any_order_but_not_with_any_other_difference(wrong):
    assert_ties(SHOWN, ["gain", "loss"], SHOWN.assign(name=["a_b", "c"])[::-1])
    with pytest.raises(AssertionError):
        assert_ties(SHOWN, ["gain", "loss"], wrong)


@pytest.mark.parametrize("wrong", [[-1_234_000, 0.05], [1_240_000, 0.05], [0.05, 1_234_000], [1_234_000]])
def test_a_sentence_needs_its_amounts_with_their_signs_and_in_their_order(wrong):
    assert_told("In ny1 it is $1.23 million, or 5.0%.", [1_234_000, 7, 0.05])
    with pytest.raises(AssertionError):
        assert_told("In ny1 it is $1.23 million, or 5.0%.", wrong)
