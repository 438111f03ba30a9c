"""Real public files, against the answers that come with them."""

from datetime import date

import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.curve import read_curve
from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.extract.mortality import extract_mortality, read_mortality
from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.inputs.extract.rating_table import read_rating_table
from adequa.tasks.inputs.inspection import inspect_policies
from adequa.tasks.study.sources import PolicySource
from support.outside import shared_file
from support.tables import errors, of_rule


def sample(name):
    return shared_file(f"samples/{name}")


@pytest.mark.parametrize(
    ("name", "count", "totals"),
    [
        ("schedule_d_2025.csv", 5692, [43_049_162_735, 42_923_942_770, 40_132_450_198]),
        ("schedule_d_2024_rough.csv", 9291, [130_962_441_665, 134_244_235_703, 125_884_879_278]),
    ],
)
def test_schedule_d_ties_to_the_filing(name, count, totals):
    extract = read_holdings(sample(name))
    frame = extract.frame
    assert (len(frame), errors(extract)) == (count, [])
    assert frame[["book_value", "par_value", "fair_value"]].sum().tolist() == totals
    assert frame["designation"].notna().all()
    if "2025" in name:
        assert frame["accrued_interest"].sum() == 426_626_214
        assert frame["book_value"][frame["asset_class"] == "structured"].sum() == 11_091_828_006
        assert frame.loc[0, ["line", "identifier", "effective_rate"]].tolist() == [2, "912828YD6", 0.00489]
    else:
        assert frame["maturity_date"].max().year == 9999
        assert frame["coupon_rate"].max() == 0.97953
        assert frame["identifier"].isna().sum() == sample(name).read_text().count("000000-00-0")


@pytest.mark.parametrize(
    ("name", "day", "yields"),
    [
        ("treasury_2025_nov_dec.csv", date(2025, 12, 31), {1: 0.0348, 5: 0.0373, 10: 0.0418, 30: 0.0484}),
        ("treasury_1990_2022.csv", date(2020, 12, 31), {0.25: 0.0009, 1: 0.0010, 10: 0.0093}),
    ],
)
def test_treasury_downloads(name, day, yields):
    extract = read_curve(sample(name), day)
    assert extract.date == day
    assert extract.curve.at(list(yields)).tolist() == list(yields.values())
    assert set(extract.findings["severity"]) == {"note"}


def test_a_saturday_takes_friday():
    extract = read_curve(sample("treasury_1990_2022.csv"), date(2016, 12, 31))
    assert extract.date == date(2016, 12, 30)
    assert "Saturday" in of_rule(extract, "earlier_curve")["message"].item()


def test_shifted_columns_draw_a_warning_only_where_they_are_shifted():
    path = sample("treasury_shifted_columns.csv")
    assert of_rule(read_curve(path, date(2020, 12, 31)), "shifted_columns")["severity"].item() == "warning"
    assert set(read_curve(path, date(2023, 3, 29)).findings["severity"]) == {"note"}


def test_fred_leaves_fed_funds_out():
    path = sample("fred_graph_monthly.csv")
    extract = read_curve(path)
    assert (extract.date, extract.curve.tenors.tolist()) == (date(2022, 4, 1), [0.25, 5, 10])
    assert extract.curve.yields.tolist() == [0.007635, 0.027775, 0.027475]
    with pytest.raises(InputError, match=r"stale.*monthly averages"):
        read_curve(path, date(2021, 12, 31))


def test_both_forms_of_an_soa_table_agree():
    xml, csv = read_mortality(sample("t3302.xml")), read_mortality(sample("t3302.csv"))
    assert np.array_equal(xml.select, csv.select) and np.array_equal(xml.ultimate, csv.ultimate)
    assert xml.select.size + xml.ultimate.size == 2053


def test_soa_tables():
    cso = read_mortality(sample("t3287.xml")).rates(0)
    assert (len(cso), cso[0], cso[24], cso[-1]) == (121, 0.00028, 0.00102, 1)
    basic = read_mortality(sample("t17.csv"))
    assert (basic.name, basic.rates(99).tolist()) == ("1980 CSO Basic Table \u2013 Female, ANB", [0.64743, 1])
    assert read_mortality(sample("t2585.xml")).rates(0)[0] == 0.001605
    scale = extract_mortality(sample("t2583.xml"))
    assert (scale.improvement, scale.table.last_age) == (True, 105)


def test_lifelib_model_points():
    frame = read_policies(sample("lifelib_term_10k.xlsx"), date(2021, 12, 31)).frame
    assert (len(frame), frame["count"].sum(), (frame["count"] == 0).sum()) == (10_000, 503_346, 45)
    # 56 policies of 752,000 each, issued on 2 July 2004.
    assert frame.loc[1, ["face_amount", "duration_months"]].tolist() == [56 * 752_000, 17 * 12 + 5]


def test_a_census_is_read_and_said_to_lack_account_values():
    document = inspect_policies(PolicySource(file=sample("actxps_census_dat.csv")), None)
    assert (document["count"], document["in_force"]["rows"]) == (20_000, 15_195)
    assert {row["reason"]: row["rows"] for row in document["set_aside"]} == {
        "surrendered": 2945,
        "died": 1860,
    }
    assert document["missing"]["deferred_annuity"] == ["account_value"]


def test_prophet_model_points():
    frame = read_policies(sample("prophet_C123456.PRO")).frame
    assert frame[["line", "duration_months", "face_amount"]].to_numpy().tolist() == [
        [5, 84, 540_000],
        [6, 24, 250_000.5],
        [7, 36, 480_000],
    ]


def test_vm20_table_a():
    table = read_rating_table(shared_file("regulation/vm20_table_a_2025.csv")).set_index(
        ["designation", "years"]
    )
    assert (len(table), table.loc[("1.F", 2), "value"]) == (200, 0.000499)
