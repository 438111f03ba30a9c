"""Assets whose flows an outside system projected."""

import pytest

from adequa.engine.errors import InputError
from support.studies import case

ROWS = ",0,,,1000,990\n,1,50,400,600,597\n,2,30,600,0,0\n"


def study(tmp_path, rows, step="annual"):
    path = tmp_path / "deal.csv"
    path.write_text("scenario,year,interest,principal,book_value,market_value\n" + rows)
    keys = {"segments.main.asset_cash_flows": path, "segments.main.buy": [{"asset_class": "cash"}]}
    return case(keys | {"projection.step": step, "projection.years": 3})


def test_the_flows_and_balances_are_the_files_and_count_towards_the_reserves(tmp_path):
    steps = study(tmp_path, ROWS).steps()
    assert steps["maturities"].tolist() == [0, 400, 600, 0]
    assert (steps["book_assets"] - steps["cash"]).tolist() == pytest.approx([1000, 600, 0, 0])
    assert (steps["market_assets"] - steps["cash"]).tolist() == pytest.approx([990, 597, 0, 0])
    assert steps.loc[1, "investment_income"] == pytest.approx(50)
    assert steps.loc[0, "earned_rate"] == pytest.approx(0.05)


def test_a_scenario_takes_its_own_rows_if_it_has_any(tmp_path):
    both = study(tmp_path, ROWS + "ny5,0,,,1000,990\nny5,1,45,1000,0,0\n")
    years = both.tables("ny1", "ny5")["projection"].query("segment == 'main' and year == 1")
    assert years.set_index("scenario")["maturities"].to_dict() == {"ny1": 400, "ny5": 1000}


def test_an_early_payment_earns_the_short_rate_and_a_write_down_is_income(tmp_path):
    steps = study(tmp_path, ",0,,,1000,990\n,0.25,10,900,0,0\n").steps()
    assert steps.loc[1, "investment_income"] == pytest.approx(10 - 100 + 910 * 0.75 * 0.0404)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (",0,,,1000,990\n,1,50,400,600,597\n", "ends at year 1 with a balance left"),
        (",1,50,1000,0,0\n", "give a row for year 0"),
        (ROWS + "ny5,0,,,900,890\nny5,1,45,900,0,0\n", "year 0 differs between scenarios"),
        (ROWS + ",1,5,5,5,5\n", "line 5"),
    ],
)
def test_a_table_that_cannot_be_projected_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, rows).steps()
