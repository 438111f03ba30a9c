"""The ways in which files say that a call is make-whole."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.group.bonds import assign_bonds, merge_bonds
from adequa.tasks.study.grouping import AssetGrouping

TODAY = date(2025, 12, 31)


@pytest.fixture
def read(tmp_path):
    def read(headings, *rows):
        lines = [f"Book Value,Par Value,Fair Value,Coupon Rate,Maturity Date,{headings}"]
        lines += [f"1000,1000,1000,5%,2035-12-31,{row}" for row in rows]
        (tmp_path / "bonds.csv").write_text("\n".join(lines))
        return read_holdings(tmp_path / "bonds.csv", TODAY).frame

    return read


@pytest.mark.parametrize("heading", ["Make Whole Spread", "MAKE_WHOLE_CALL_SPREAD", "Make-Whole Call"])
def test_a_spread_is_read_in_any_unit(read, heading):
    written = ["T+25", "25", "25 bps", "0.25%", "0.25", "0.0025", "MW @ UST + 25bp", "Y", "N", "0", ""]
    found = read(heading, *written)["make_whole_spread"]
    assert found.tolist() == pytest.approx([0.0025] * 7 + [0] + [np.nan] * 3, nan_ok=True)


def test_a_call_type_or_a_description_can_say_it(read):
    rows = ["Make Whole,A", "MW + Par,B", "American,C", ",ACME 5% MWC", ",ACME MW+20", ",MW SOLAR 300 MW"]
    found = read("Call Type,Description", *rows)["make_whole_spread"]
    assert found.notna().tolist() == [True, True, False, True, True, False]


def test_words_that_deny_it_leave_the_bond_callable(read):
    rows = ["Non-Make-Whole,A", "No MW,B", "Not a make whole call,C", ",ACME NON MAKEWHOLE", ",CANON MWC"]
    found = read("Call Type,Description", *rows)["make_whole_spread"]
    assert found.notna().tolist() == [False, False, False, False, True]


def test_the_par_call_date_is_the_call_date_of_a_make_whole_bond(read):
    rows = [
        "T+20,2026-01-30,108.5,2035-09-30",
        "T+20,2026-01-30,100,2025-06-30",
        ",2028-12-31,103,2031-12-31",
    ]
    found = read("Make Whole,Next Call Date,Call Price,Par Call Date", *rows, ",,,2031-12-31")
    assert found["call_date"].tolist() == [
        *pd.to_datetime(["2035-09-30", "2025-06-30", "2028-12-31", "2031-12-31"])
    ]
    assert found["call_price"][:3].tolist() == [1.0, 1.0, 1.03]
    assert found["make_whole_spread"].notna().tolist() == [True, False, False, False]


def test_grouping_keeps_make_whole_bonds_apart_and_make_whole(read):
    found = read("Make Whole,Call Date", "20,2026-01-30", "40,2026-01-30", ",2026-01-30", "20,2027-06-30")
    cell = assign_bonds(found, AssetGrouping(), TODAY, False)
    assert len(set(cell)) == 3
    assert merge_bonds(found, cell, TODAY)["make_whole_spread"][cell[0]] == pytest.approx(0.003)


def test_grouping_does_not_end_a_bonds_call_protection(read):
    """The mean of the first two dates is past."""
    found = read("Call Date", "2015-12-31", "2030-12-31", "2029-12-31")
    cell = assign_bonds(found, AssetGrouping(), TODAY, False)
    dates = merge_bonds(found, cell, TODAY)["call_date"]
    assert dates.dt.year[cell].tolist() == [2015, 2030, 2030]


def test_grouping_keeps_what_is_pledged(read):
    found = read("Pledged", "yes", "no", "", "40%", "yes")
    cells = merge_bonds(found, assign_bonds(found, AssetGrouping(), TODAY, False), TODAY)
    assert len(cells) == 3
    assert (cells["pledged"] * cells["book_value"]).sum() == pytest.approx(2400)
