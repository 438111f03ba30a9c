"""What a sheet says beside its numbers: merged cells, formats, units, notes and the names of families."""

import openpyxl
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.analysis.compare.table_changes import changed_cells
from adequa.tasks.inputs.assumptions.opening import open_study
from support.assumption_tables import ANNUITIES, opened, write_study

LAPSES, COSTS = 'key = "lapses.base"\n', 'key = "expenses.per_policy"\n'


def read(folder, keys, rows, merged=(), **formats):
    text = f'{ANNUITIES}[tables.t]\nfile = "t.xlsx"\nsheet = "S"\nsource = "Study"\n{keys}'
    path = write_study(folder, text, t_xlsx={"Other": [["Plan", 1], ["A", 9]], "S": rows})
    book = openpyxl.load_workbook(folder / "t.xlsx")
    for cells in merged:
        book["S"].merge_cells(cells)
    for cell, number_format in formats.items():
        book["S"][cell].number_format = number_format
    book.save(folder / "t.xlsx")
    return open_study(path)


def test_a_merged_value_holds_for_all_the_years_and_plans_that_it_covers(tmp_path):
    rows = [[None, "Plan", 1, 2, 3], [None, "A", 0.07, 5], [None, "B", 0.06], [None, "Source: the forms"]]
    keys = 'key = "surrender_charges"\ncells = "B1:E"'
    study = read(tmp_path, keys, rows, ["D2:E3", "B4:E4"], D2='0"%"')
    assert [plan.surrender_charges for plan in study.plans.values()] == [
        [0.07, 0.05, 0.05],
        [0.06, 0.05, 0.05],
    ]


def test_a_merged_plan_does_not_give_its_later_rows_to_its_whole_family(tmp_path):
    rows = [["Plan", "LOB", "Year", "q"], ["A", "X", 1, 0.1], [None, "X", 2, 0.2], ["B", "X", 1, 0.3]]
    study = read(tmp_path, LAPSES, rows, ["A2:A3"])
    assert [plan.lapses.base for plan in study.plans.values()] == [[0.1, 0.2], [0.3]]


@pytest.mark.parametrize("units", ["", 'units = "percent"'])
def test_a_number_that_is_shown_as_a_percentage_is_read_as_it_is_shown(tmp_path, units):
    rows = [["Lapses (%)"], ["Plan", 1, 2, 3], ["All", 0.05, 0.065, 0.5]]
    study = read(tmp_path, LAPSES + units, rows, B3="0%", C3="0.000%", D3="0.0\\%")
    assert study.plans["A"].lapses.base == [0.05, 0.065, 0.005]


def test_room_left_for_a_percent_sign_is_no_percentage(tmp_path):
    study = read(tmp_path, LAPSES + 'units = "percent"', [["Plan", 1], ["All", 5]], B2="0.0_%")
    assert study.plans["A"].lapses.base == [0.05]


def test_rates_per_thousand_and_money_in_thousands_or_cents(tmp_path):
    rows = [["Deaths per 1,000"], ["Plan", 1, 2], ["All", 0.6, 0.8]]
    study = read(tmp_path, 'key = "mortality.rates"\nunits.mortality.rates = "thousands"', rows)
    assert study.plans["A"].mortality.rates == [0.0006, 0.0008]
    for unit, written in (("thousands", 0.05), ("cents", 5000)):
        rows = [["Plan", "expenses.per_policy", "withdrawals"], ["All", written, 0.02]]
        plan = read(tmp_path, f'units = "{unit}"', rows).plans["A"]
        assert (plan.expenses.per_policy, plan.withdrawals) == (50, 0.02)


@pytest.mark.parametrize(
    ("keys", "rows", "message"),
    [
        ('key = "mortality.rates"', [["q per 1000"], ["Plan", 1], ["*", 0.6]], "B3: .*may be per 1,000"),
        (LAPSES, [["Plan", 1], ["*", 0.5], ["Rates are in percent."]], "B2: .*may or may not"),
        (LAPSES, [["Plan", "% lapsing"], ["*", 0.5]], "B2: .*may or may not"),
        (COSTS, [["Plan", "Cost ($000)"], ["*", 0.05]], "B2: .*units.expenses.per_policy"),
        (COSTS, [["Plan", "Per policy per month"], ["*", 5]], "B2: .*is for a year"),
        (LAPSES + 'year = "Policy month"', [["Policy month", "q"], ["1-12", 0.1]], "B2: .*is for a year"),
        (COSTS + 'units.expenses.per_policy = "percent"', [["Plan", "Cost"], ["*", 5]], "cannot be in"),
        (LAPSES + 'units = "thousands"', [["Plan", 1], ["*", 5]], "holds no money"),
        ('key = "mortality.multiplier"', [["Plan", "Multiple"], ["*", "-"]], "B2: a dash"),
        (LAPSES, [["Plan", 1, 2, "Post-shock"], ["*", 0.01, 0.4, 0.1]], "D1: .*not a policy year"),
        (LAPSES, [["Plan", 1, 2], ["A", 0.1, 0.2], ["Plan", 0, 1], ["B", 0.1, 0.2]], "A3: a second table"),
        (COSTS, [["Plan", 1, 2], ["*", None, 50]], "C2: .*cannot begin in a later"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, keys, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, keys, rows)


def test_a_title_that_speaks_of_months_and_a_row_of_decimals_among_percentages_are_warnings(tmp_path):
    rows = [["Monthly lapses"], ["Plan", 1, "Ultimate rate"], ["A", 5, 6], ["B", 0.05, 0.06]]
    study = read(tmp_path, LAPSES + 'units = "percent"', rows)
    assert study.plans["A"].lapses.base == [0.05, 0.06]
    assert [(remark.rule, remark.place.cell) for remark in study.resolved.remarks] == [
        ("unit", ""),
        ("unit", "B4"),
    ]


def test_terms_with_a_comma_between_them_are_two_terms(tmp_path):
    study = read(tmp_path, "", [["Plan", "market_rate.terms", "lapses.curved"], ["*", "5,7", 1]])
    assert study.plans["A"].market_rate.terms == [5, 7]


def by_line_of_business(folder, **lines):
    text = ANNUITIES + f'[tables.p]\nfile = "p.csv"\n[tables.c]\nfile = "c.csv"\n{COSTS}'
    plans = [["Plan", "LOB", "withdrawals"], *([code, line, 0.01] for code, line in lines.items())]
    return opened(folder, text, p_csv=plans, c_csv=[["LOB", "Cost"], ["Other", 500], ["FIA", 50]])


def test_other_is_a_family_if_a_plan_is_put_in_it_and_otherwise_stands_for_the_rest(tmp_path):
    assert by_line_of_business(tmp_path, A="FIA", B="MYGA").plans["B"].expenses.per_policy == 500
    with pytest.raises(InputError, match=r"No row gives expenses\.per_policy for B"):
        by_line_of_business(tmp_path, A="Other", B="MYGA")


def test_a_plan_that_changes_family_is_a_changed_cell(tmp_path):
    first, second = (by_line_of_business(tmp_path, A="FIA", B=line) for line in ("FIA", "Other"))
    assert changed_cells(first, second).iloc[0].tolist() == [
        "p",
        "B",
        "family",
        "",
        "B3",
        "B3",
        "FIA",
        "Other",
    ]
