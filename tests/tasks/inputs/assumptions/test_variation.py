"""Keys that vary within a plan by columns of the extract."""

import itertools
from datetime import date

import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.analysis.compare.comparison import compare
from adequa.tasks.analysis.explain.traced_policies import follow_policy
from adequa.tasks.analysis.past import PastRun
from adequa.tasks.inputs.assumptions.conditions import meets
from adequa.tasks.inputs.assumptions.variation import variants
from support.assumption_tables import ANNUITIES, findings_of, opened, prepared, write_study
from support.tiny_company import concluded_run, load_and_publish, plain_rows

# At the end of 2025, 71 months in force is an issue in January 2020, and 72 one in December 2019.
POLICIES = [
    {"plan": "A", "issue_age": age, "duration_months": months, "Tax status": status}
    for age, months, status in itertools.product((59, 60, 61), (71, 72), "QN")
]
TABLE = '[tables.t]\nfile = "t.csv"\nkey = "lapses.base"\nsource = "2025 study"\n'
BY = 'by = { issue_age = "Age", issue_year = "Issued", "Tax status" = "Tax" }\n'
ROWS = [
    ["Age", "Issued", "Tax", "Rate"],
    ["All", "All", "All", 0.02],
    ["60+", "All", "All", 0.1],
    ["60+", "2020 and later", "Q", 0.3],
]


def rate_of(policy):
    if policy["issue_age"] < 60:
        return 0.02
    return 0.3 if policy["Tax status"] == "Q" and policy["duration_months"] == 71 else 0.1


def test_each_policy_is_projected_as_if_its_row_were_a_plan_of_its_own(tmp_path):
    varied = prepared(opened(tmp_path / "a", ANNUITIES + TABLE + BY, POLICIES, t_csv=ROWS))
    plans = "".join(f'[plans."{rate}"]\nlapses.base = {rate}\n' for rate in (0.02, 0.1, 0.3))
    recoded = [policy | {"plan": str(rate_of(policy))} for policy in POLICIES]
    apart = prepared(opened(tmp_path / "b", ANNUITIES + plans, recoded))
    pd.testing.assert_frame_equal(varied.years(), apart.years(), rtol=0, atol=1e-6)
    model = varied.projector.model()
    assert model.liabilities.summary[["plan", "policies"]].to_numpy().tolist() == [["A", 12]]


def test_a_traced_policy_is_set_beside_its_own_part_of_the_plan(tmp_path):
    rows = [["Tax status", "Ceded"], ["Q", 0.25], ["N", 0.5]]
    table = TABLE.replace("lapses.base", "reinsurance.share") + 'by = ["Tax status"]'
    case = prepared(opened(tmp_path, ANNUITIES + table, POLICIES, t_csv=rows))
    followed = [follow_policy(case.projector.model(), case.inputs, policy) for policy in ("P1", "P2")]
    assert [each.parts[0].part.posting.ceded for each in followed] == [0.25, 0.5]


@pytest.mark.parametrize("grouping", ["cells = 4", 'method = "criteria", criteria = []'])
def test_no_cell_mixes_policies_whose_assumptions_differ(tmp_path, grouping):
    text = f"grouping = {{ {grouping} }}\n" + ANNUITIES + TABLE + BY
    case = prepared(opened(tmp_path, text, POLICIES, t_csv=ROWS))
    cells, policies = case.inputs.cells, case.inputs.policies
    assert len(cells) <= 4 and set(cells["plan"]) == {"A"}
    of_cell = {
        cell: varied.plans["A"].lapses.base
        for varied, rows in variants(case.study, "A", cells)
        for cell in rows["cell_id"]
    }
    assert policies["cell_id"].map(of_cell).tolist() == list(map(rate_of, POLICIES))


@pytest.mark.parametrize(
    ("text", "met"),
    [
        ("60", [60]),
        ("60-69", [60, 69]),
        ("Ages 60 to 69", [60, 69]),
        ("<60", [59]),
        ("<=60", [59, 60]),
        ("over 69", [70, 100_000]),
        ("59, 70", [59, 70]),
        ("100,000+", [100_000]),
        ("$70 - $100k", [70, 100_000]),
    ],
)
def test_bands_hold_their_ends(text, met):
    values = pd.Series([59.0, 60, 69, 70, 100_000, None])
    assert values[meets(values, text)].tolist() == met


def test_bands_of_whole_dollars_leave_no_cents_out():
    values = pd.Series([99_999.5, 100_000, 100_000.5])
    met = [meets(values, text).tolist() for text in ("0-99,999", "0-100,000", "100,001+")]
    assert met == [[True, False, False], [True, True, False], [False, False, True]]


@pytest.mark.parametrize("order", [1, -1])
def test_a_key_within_a_switch_that_varies_is_set_whichever_row_comes_first(tmp_path, order):
    rows = [["Tax status", "market_value_adjustment"], *[["N", "N"], ["Q", "Y"]][::order]]
    text = ANNUITIES + 'surrender_charges = [0.05]\n[tables.t]\nfile = "t.csv"\nby = ["Tax status"]'
    study = opened(tmp_path, text, POLICIES, {"plans.*.market_value_adjustment.limit": 0.03}, t_csv=rows)
    adjustments = {
        cells["Tax status"].iloc[0]: varied.plans["A"].market_value_adjustment
        for varied, cells in variants(study, "A", prepared(study).inputs.cells)
    }
    assert adjustments["N"] is None and adjustments["Q"].limit == 0.03


def test_years_of_issue_are_doubted_unless_the_valuation_is_at_the_end_of_a_month(tmp_path):
    for day, warnings in ((date(2025, 12, 31), 0), (date(2026, 1, 1), 1)):
        study = opened(tmp_path, ANNUITIES + TABLE + BY, POLICIES, {"valuation_date": day}, t_csv=ROWS)
        assert [remark.rule for remark in study.resolved.remarks] == ["issue_year"] * warnings


def test_codes_match_by_list_pattern_number_and_blank():
    values = pd.Series(["PNT", "ptb", "04", None], dtype="str")
    met = {text: meets(values, text).nonzero()[0].tolist() for text in ("P*", "4", "PTB, (blank)")}
    assert met == {"P*": [0, 1], "4": [2], "PTB, (blank)": [1, 3]}


def test_a_policy_with_no_row_two_rows_and_a_row_with_no_policy_are_each_reported(tmp_path):
    rows = [["Age", "Rate"], ["60-61", 0.1], ["61-70", 0.2], ["80+", 0.3]]
    study = opened(tmp_path, ANNUITIES + TABLE + 'by.issue_age = "Age"', POLICIES, t_csv=rows)
    lacking, twice, unused = (findings_of(study, rule) for rule in ("no_row", "claimed_twice", "unused_row"))
    assert lacking["line"].tolist() == [2, 3, 4, 5] and set(lacking["value"]) == {"plan A, issue_age 59"}
    assert "t.csv has no row" in lacking["message"].iloc[0] and set(lacking["severity"]) == {"error"}
    assert (
        twice["severity"].tolist() == ["error"]
        and "B3" in twice["value"].iloc[0]
        and "B2" in twice["value"].iloc[0]
    )
    assert unused["value"].tolist() == ["cell B4: issue_age = 80+"]


def test_a_value_that_is_set_takes_the_place_of_those_that_vary(tmp_path):
    study = opened(tmp_path, ANNUITIES + TABLE + BY, POLICIES, t_csv=ROWS)
    changed = study.changed({"plans.*.lapses.base": 0.07})
    assert changed.plans["A"].lapses.base == 0.07 and not any(changed.variations.values())
    assert study.changed({"plans.*.withdrawals": 0.07}).variations == study.variations


def test_attained_ages_are_refused_since_a_policy_keeps_its_row(tmp_path):
    with pytest.raises(InputError, match="issue_age or age_at_valuation"):
        opened(
            tmp_path, ANNUITIES + TABLE + 'by.attained_age = "Age"', POLICIES, t_csv=[["Age", "q"], [60, 0.1]]
        )


def test_tables_are_frozen_loaded_and_compared_cell_by_cell(tmp_path):
    deaths = "age,q\n" + "".join(
        f"{age},{min(1, 0.0005 * 1.09 ** (age - 30)):.6f}\n" for age in range(30, 121)
    )
    files = {
        "deaths_csv": deaths,
        "m_csv": [["Tax status", "Mortality"], ["Q", "deaths.csv"], ["N", "2012 IAM"]],
    }
    text = ANNUITIES + TABLE + BY + '[tables.m]\nfile = "m.csv"\nby = ["Tax status"]'
    folder, out = tmp_path / "company", tmp_path / "results"
    first = concluded_run(write_study(folder, text, POLICIES, t_csv=ROWS, **files), out)
    moved = [ROWS[0], ROWS[3], ROWS[1], ["60+", "All", "All", 0.15]]
    second = concluded_run(write_study(folder, text, POLICIES, t_csv=moved, **files), out)
    for path in folder.iterdir():
        path.unlink()

    before, after = PastRun(first), PastRun(second)
    assert before.check_results() is None
    compared = compare(before, after)
    assert compared.tables["assumption_cells"].to_numpy().tolist() == [
        ["t", "all plans, issue_age 60+", "lapses.base", "", "D3", "D4", "0.1", "0.15"]
    ]
    assert compared.tables["settings"]["key"].tolist() == ["plans.A.lapses.base.issue_age = 60+"]
    steps = compared.waterfall.set_index("step")["change"]
    assert steps[steps.abs() > 1e-9].index.tolist() == ["assumptions"]

    load_and_publish(out)
    warehouse = out / "warehouse.duckdb"
    cells = plain_rows(
        warehouse, "SELECT cell, number, source FROM latest_assumption_cells WHERE table_name = 't'"
    )
    assert sorted(cells) == [
        ("D2", 0.3, "2025 study"),
        ("D3", 0.02, "2025 study"),
        ("D4", 0.15, "2025 study"),
    ]
    listed = "SELECT value, source, amount FROM latest_assumptions WHERE key LIKE '%lapses.base%' ORDER BY 1"
    assert plain_rows(warehouse, listed) == [
        ("0.02", "2025 study (t.csv, cell D3)", 4000),
        ("0.15", "2025 study (t.csv, cell D4)", 6000),
        ("0.3", "2025 study (t.csv, cell D2)", 2000),
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_a_policy_is_checked_for_what_its_own_row_needs(tmp_path, order):
    rows = [["Tax status", "Deaths"], *[["Q", "none"], ["N", "2012_iam"]][::order]]
    table = TABLE.replace("lapses.base", "mortality") + 'by = ["Tax status"]'
    policies = [POLICIES[0] | {"issue_age": None}, POLICIES[1] | {"issue_age": None}, POLICIES[3]]
    study = opened(tmp_path, ANNUITIES + table, policies, t_csv=rows)
    assert findings_of(study, "missing_issue_age")["line"].tolist() == [3]
