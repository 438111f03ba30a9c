"""Blocks whose cash flows and reserves come from a file."""

import pytest
from pytest import approx

from adequa.engine.errors import InputError
from support.studies import case, policy
from support.tables import text_file

FIXED = """
year,premiums,death_benefits,surrender_benefits,annuity_benefits,other_benefits,dividends,commissions,expenses,reserve
0,,,,,,,,,500
1,40,100,90,80,7,6,4,5,255
2,20,280,0,0,0,0,0,5,0
"""
LINES = ["premiums", "death_benefits", "surrender_benefits", "annuity_benefits", "maturity_benefits"]
LINES += ["policyholder_dividends", "commissions", "expenses"]


def block(folder, text, keys=None, **plan):
    """The file's block, beside an annuity of no value."""
    plan = {"product": "cash_flows", "file": str(text_file(folder, text))} | plan
    return case({"plans.X": plan} | (keys or {}), policies=[policy(account_value=0)])


@pytest.mark.parametrize("step", ["monthly", "quarterly", "annual"])
def test_each_column_reaches_its_line_in_every_scenario(tmp_path, step):
    built = block(tmp_path, FIXED, {"projection.step": step})
    for scenario in ("ny1", "ny4"):
        years = built.years(scenario)
        assert years.loc[1, LINES].tolist() == [40, 100, 90, 80, 7, 6, 4, 5]
        assert years["reserve"][:4].tolist() == years["tax_reserve"][:4].tolist() == [500, 255, 0, 0]
    assert years["book_assets"][0] == approx(500)


def test_a_tax_reserve_and_reinsurance_are_honoured(tmp_path):
    text = "year,death_benefits,reserve,tax_reserve\n0,,500,450\n1,300,200,\n2,200,0,0"
    years = block(tmp_path, text, reinsurance={"share": 0.2}).years()
    assert years["tax_reserve"][:2].tolist() == approx([360, 160])
    assert (years["reserve"][0], years["reinsurance"][1]) == approx((400, 60))


def test_scenarios_take_their_own_rows_or_else_the_blank_ones(tmp_path):
    amounts = {"": 100, "NY4": 140, "shock": 150, "002": 160}
    text = "".join(f"{name},1,{paid},0\n{name},0,,90\n" for name, paid in amounts.items())
    keys = {"scenarios.custom.shock.shifts": {"0": 0.01}, "scenarios.stochastic.count": 1000}
    built = block(tmp_path, f"scenario,year,surrender_benefits,reserve\n{text}", keys)
    names = ("ny1", "ny4", "shock", "c3_00001", "c3_00002")
    paid = built.tables(*names)["projection"].query("year == 1")["surrender_benefits"]
    assert paid.tolist() == [100, 140, 150, 100, 160]


def test_a_flow_within_a_step_costs_interest_to_its_end(tmp_path):
    early, late = (
        block(tmp_path, f"year,expenses,reserve\n0,,100\n{year},100,0", {"projection.step": "annual"}).years()
        for year in (0.25, 1)
    )
    assert late["investment_income"][1] - early["investment_income"][1] == approx(100 * 0.75 * (1.02**2 - 1))


def test_at_the_horizon_the_reserve_is_owed(tmp_path):
    built = block(tmp_path, "year,death_benefits,reserve\n0,,100\n1,,70\n5,999,0", {"projection.years": 2})
    years = built.years()
    assert years["death_benefits"].sum() == 0
    assert built.adequacy()["ending_surplus"] == approx(years["market_assets"][2] - 70)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,premiums\n0,\n1,5", "reserve"),
        ("year,reserve\n", "no rows"),
        ("year,claims,reserve\n0,,5\n1,5,0", "column 'claims' would not be projected"),
        ("year,premiums,reserve\n0,,5\n1,five,0", "five"),
        ("year,premiums,reserve\n0,,5\n1,5,", "line 3: each row needs reserve"),
        ("year,reserve\n0,5\n1,2\n1,0", "line 4: .* new for its scenario"),
        ("year,reserve\n-1,5\n0,0", "line 2: .* a year from 0"),
        ("year,reserve\n2026,5\n2027,0", "give a row for year 0"),
        ("year,premiums,reserve\n0,3,5\n1,5,0", "no cash flows"),
        ("year,reserve\n0,5\n3,2", "ends at year 3 with a balance left. Extend it to year 10"),
        ("year,death_benefits,reserve\n0,,5\n1,-5,0", "death_benefits add up to less than 0"),
        ("scenario,year,reserve\nny1,0,5\nny1,1,0\nny2,0,6\nny2,1,0", "year 0 differs between scenarios"),
        ("scenario,year,reserve\nny1,0,5\nny1,1,0", "no rows for scenario ny2"),
        ("scenario,year,reserve\n,0,5\n,1,0\nny 2,0,5\nny 2,1,0", "there is no scenario 'ny 2'"),
    ],
)
def test_a_bad_file_is_refused_with_its_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        block(tmp_path, text).tables("ny1", "ny2")
