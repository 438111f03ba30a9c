"""Which policies and bonds share a cell, and what the cell then holds."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError, RunError
from adequa.engine.mortality import rates_by_policy_year
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.inputs.group.clusters import cluster
from adequa.tasks.inputs.mortality import load_table
from support.input_files import study_on_files
from support.studies import bond, policy

CRITERIA = {"grouping.method": "criteria"}


def grouped(folder, keys, policies=None, holdings=None):
    study = study_on_files(folder, keys, holdings, policies)
    return group_inputs(study, extract_inputs(study))


def test_a_cell_sums_the_amounts_and_weights_the_rest_by_fund(tmp_path):
    rows = [
        policy(account_value=100, credited_rate=0.030, duration_months=13, guarantee_months=11, state="NY"),
        policy(account_value=300, credited_rate=0.034, duration_months=19, guarantee_months=5, state="NJ"),
    ]
    cell = grouped(tmp_path, CRITERIA, [row | {"agent": "Direct"} for row in rows]).cells.iloc[0]
    assert (cell["count"], cell["account_value"], cell["policy_id"]) == (2, 400, "P0 and 1 more")
    assert cell["credited_rate"] == pytest.approx(0.033)
    assert (cell["duration_months"], cell["guarantee_months"]) in ((17, 7), (18, 6)), (
        "17.5 and 6.5 still end at 24"
    )
    assert (cell["issue_age"], cell["agent"]) == (60, "Direct")
    assert cell[["state", "reserve", "guaranteed_rate"]].isna().all()


def test_a_term_cell_is_as_old_as_its_mean_death_rate(tmp_path):
    term = {"product": "traditional_life", "cover": "term", "lapses": {}, "mortality": "2017_cso"}
    last_year = {"term_years": 10, "duration_months": 108}
    rows = [policy(issue_age=age, face_amount=face, **last_year) for age, face in ((50, 300), (58, 100))]
    age = grouped(tmp_path, CRITERIA | {"plans.P": term}, rows).cells["issue_age"].item()
    young, old, cell = rates_by_policy_year(load_table("2017_cso", "M"), np.array([50, 58, age]), 10)[:, -1]
    assert cell == pytest.approx((3 * young + old) / 4, rel=0.002)
    assert age > 52.3, "the mean age is 52"


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({}, {"sex": "F"}),
        ({}, {"smoker": True}),
        ({}, {"plan": "Q"}),
        ({}, {"segment": "main"}),
        ({}, {"reserve": 0}),
        ({}, {"credited_rate": None}),
        ({}, {"duration_months": -3}),
        ({"annual_premium": 0}, {"annual_premium": 10}),
        ({"term_years": 5}, {"term_years": 7}),
        ({"premium_years": 1, "duration_months": 11}, {"premium_years": 1}),
        ({"deferral_months": 6}, {"deferral_months": 24}),
        ({"guarantee_months": 0}, {"guarantee_months": 1}),
    ],
)
def test_no_method_mixes_what_no_mean_can_stand_for(tmp_path, one, other):
    keys = {"plans.Q": {"product": "gic", "interest": "simple"}}
    rows = [policy(**one), policy(**other), policy(**one)]
    for method in ({"method": "criteria", "criteria": []}, {"cells": 2}):
        first, second, third = grouped(tmp_path, keys | {"grouping": method}, rows).policies["cell_id"]
        assert first == third != second


@pytest.mark.parametrize(
    ("criterion", "other"),
    [
        ("surrender_charge", {"duration_months": 24}),
        ("issue_year", {"duration_months": 24}),
        ("credited_rate", {"credited_rate": 0.035}),
        ("guaranteed_rate", {"guaranteed_rate": 0.015}),
        ("age", {"issue_age": 70}),
    ],
)
def test_each_criterion_parts_cells_only_when_it_is_chosen(tmp_path, criterion, other):
    near = {"duration_months": 23, "credited_rate": 0.0349, "guaranteed_rate": 0.0149, "issue_age": 69}
    rows = [policy(guaranteed_rate=0.01), policy(**near), policy(**near | other)]
    keys = CRITERIA | {"plans.P.surrender_charges": [0.05, 0.04, 0.03]}
    for criteria, cells in (([criterion], [1, 1, 2]), ([], [1, 1, 1])):
        assert (
            grouped(tmp_path, keys | {"grouping.criteria": criteria}, rows).policies["cell_id"].tolist()
            == cells
        )


def test_bands_and_further_columns_are_honoured(tmp_path):
    rows = [policy(state="NJ"), policy(issue_age=65, credited_rate=0.032, state="NY")]
    assert len(grouped(tmp_path, CRITERIA, rows).cells) == 1
    for key, value in (("age_band", 5), ("rate_band", 0.001), ("by", ["state"]), ("method", "off")):
        assert len(grouped(tmp_path, CRITERIA | {f"grouping.{key}": value}, rows).cells) == 2
    with pytest.raises(InputError, match=r"grouping\.by: there is no column 'stat'.*state"):
        grouped(tmp_path, CRITERIA | {"grouping.by": ["stat"]}, rows)


def test_a_key_of_the_other_method_or_too_few_cells_is_refused(tmp_path):
    with pytest.raises(InputError, match="age_band has no effect on clusters"):
        grouped(tmp_path, {"grouping.age_band": 5})
    with pytest.raises(InputError, match=r"1 cells are too few\. These policies have 2"):
        grouped(tmp_path, {"grouping.cells": 1}, [policy(), policy(sex="F")])


def test_cells_that_do_not_add_up_to_the_file_fail_the_run(tmp_path):
    study = study_on_files(tmp_path, policies=[policy(), policy(account_value=0.01)])
    inputs = extract_inputs(study)
    with pytest.raises(RunError, match=r"account_value is out by 0\.01"):
        group_inputs(study, replace(inputs, policies=inputs.policies.assign(account_value=[1000, 0])))


def test_clustering_finds_separate_clouds_and_spends_cells_on_weight():
    random = np.random.default_rng(1)
    cloud = random.integers(0, 4, 400)
    points = (np.array([cloud % 2, cloud // 2]) * 10 + random.normal(size=(2, 400))).astype(np.float32)
    alike = np.zeros(400, dtype=np.int64)
    assert len(set(zip(cluster(alike, points, np.ones(400), 4), cloud, strict=True))) == 4
    labels = cluster(cloud, points, np.where(cloud == 2, 1000.0, 1.0), 10)
    assert [len(set(labels[cloud == each])) for each in range(4)] == [1, 1, 7, 1]
    assert cluster(alike, np.ones_like(points), np.ones(400), 10).max() == 0


ASSETS = {"grouping.assets": {}}


def test_a_bond_cell_keeps_amounts_and_income(tmp_path):
    small = bond(coupon_rate=0.04, effective_rate=0.04, maturity_date="2036-01-10")
    large = bond(par_value=3000, book_value=2000, effective_rate=0.07, maturity_date="2036-01-18")
    inputs = grouped(tmp_path, ASSETS, holdings=[small, large])
    cell = inputs.asset_cells.iloc[0]
    assert inputs.holdings["cell_id"].tolist() == [1, 1]
    assert (cell["par_value"], cell["book_value"], cell["fair_value"]) == (4000, 3000, 2000)
    assert (cell["coupon_rate"], cell["effective_rate"]) == pytest.approx((190 / 4000, 180 / 3000))
    assert cell["maturity_date"] == pd.Timestamp("2036-01-16")
    assert pd.isna(cell["call_date"])


def test_bonds_are_parted_by_maturity_coupon_call_and_rating_and_odd_ones_stay_alone(tmp_path):
    others = [
        {"maturity_date": "2037-06-30"},
        {"coupon_rate": 0.06},
        {"call_date": "2027-06-30"},
        {"call_date": "2033-06-30"},
        {"designation": "2.B"},
        *2 * [{"asset_class": "structured"}, {"sinking_rate": 0.1}, {"par_value": None}],
    ]
    rows = [bond(issuer="One"), bond(issuer="Two", industry="Energy"), *(bond(**other) for other in others)]
    assert len(grouped(tmp_path, ASSETS, holdings=rows).asset_cells) == len(rows) - 1
    wide = {"maturity_band": 20, "coupon_band": 0.1, "call_band": 10}
    for key, width in wide.items():
        assert (
            len(grouped(tmp_path, {"grouping.assets": {key: width}}, holdings=rows).asset_cells)
            == len(rows) - 2
        )
    by_industry = {"defaults.scenarios.oil": [{"industries": ["Energy"], "multipliers": 3}]}
    for keys in ({"grouping.assets.by": ["issuer"]}, by_industry, {"grouping.method": "off"}):
        assert len(grouped(tmp_path, ASSETS | keys, holdings=rows[:2]).asset_cells) == 2
