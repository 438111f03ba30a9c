"""The sample company: seeded, whole, believable, and well represented by its cells."""

import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

from adequa.cli.app import build_app
from adequa.engine.errors import InputError
from adequa.engine.scenarios.new_york import NAMES
from adequa.tasks.examples.sample.company import FILES, write_sample
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.inputs.validate.checks import validate_inputs
from adequa.tasks.model.company import build_model
from adequa.tasks.projection.grouping_fit import fit_report
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import Scenario
from adequa.tasks.storage.warehouse.query import query
from adequa.tasks.study.study import load_study
from support.tiny_company import concluded_run, load_and_publish, write_company


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    study = load_study(write_sample(tmp_path_factory.mktemp("sample")))
    return study, validate_inputs(study, extract_inputs(study))


def contents(folder):
    return [(folder / name).read_bytes() for name in FILES]


def test_the_seed_fixes_the_files(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        write_sample(tmp_path / name, holdings=30, policies=30, seed=seed)
    first, again, other = (contents(tmp_path / name) for name in "abc")
    assert first == again
    assert all(mine != theirs for mine, theirs in zip(first[:4], other[:4], strict=True))


def test_no_file_of_the_users_is_replaced_and_nothing_is_written_beside_it(tmp_path):
    (tmp_path / "policies.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already holds policies\.csv"):
        write_sample(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    with pytest.raises(InputError, match=r"policies\.csv"):
        write_sample(tmp_path / "policies.csv")


@pytest.mark.parametrize("size", [{"holdings": 29}, {"policies": 10**9}, {"seed": -1}])
def test_a_size_out_of_range_is_refused(tmp_path, size):
    with pytest.raises(InputError, match="not"):
        write_sample(tmp_path, **size)


def test_it_holds_every_plan_and_asset_class_and_draws_no_warning(sample):
    study, inputs = sample
    holdings = inputs.holdings
    assert set(inputs.findings["severity"]) == {"note"}
    assert (len(holdings), len(inputs.policies)) == (1_000, 20_000)
    assert set(inputs.policies["plan"]) == set(study.plans)
    assert holdings["asset_class"].nunique() == 7
    assert (
        holdings[["call_date", "sinking_rate", "floating_margin", "amortisation_years"]].notna().any().all()
    )
    assert (holdings["coupon_rate"] == 0).any()
    assert holdings["description"].str.startswith("Synthetic").all()


def test_its_bonds_are_in_the_range_of_a_real_annuity_writers(sample):
    """American Equity's Schedule D of 2025: 26% asset-backed, 5% below investment grade, fair 93% of book."""
    bonds = sample[1].holdings.query("file == 'holdings.csv'")
    share = bonds["book_value"] / bonds["book_value"].sum()
    assert 0.2 < share[bonds["asset_class"] == "structured"].sum() < 0.3
    assert 0.01 < share[bonds["designation"].str.match("[3-6]")].sum() < 0.07
    assert 0.92 < bonds["fair_value"].sum() / bonds["book_value"].sum() < 1
    assert 0.043 < share @ bonds["effective_rate"] < 0.052


def test_the_engine_reproduces_the_extracts_reserves(sample):
    plans = build_model(*sample).liabilities.summary.set_index("plan")
    assert 1.7e9 < plans["extract_reserve"].sum() < 2.3e9
    assert (plans["reserve_difference"].abs() < 0.002 * plans["extract_reserve"]).all()
    indexed = plans["extract_reserve"][plans["product"] == "indexed_annuity"]
    assert indexed.sum() > 0.2 * plans["extract_reserve"].sum()


def test_cells_keep_every_total_and_each_policy_is_traced_to_its_own(sample):
    inputs = group_inputs(*sample)
    cells, members = inputs.cells.set_index("cell_id"), inputs.policies.groupby("cell_id")
    assert len(cells) == 2_000
    assert (members["plan"].unique().str.join("+") == cells["plan"]).all()
    for name in ("count", "reserve", "account_value", "face_amount", "annual_payment"):
        np.testing.assert_allclose(members[name].sum(min_count=1), cells[name], rtol=1e-14)
        assert math.fsum(cells[name].dropna()) == pytest.approx(
            math.fsum(inputs.policies[name].dropna()), abs=0.005
        )


def test_the_cells_fit_the_policies_in_each_new_york_scenario(sample):
    """A small version of benchmarks/grouping_fit.py, with two fifths of its cells."""
    study = sample[0].changed({"grouping.cells": 2_000})
    inputs = group_inputs(study, sample[1])
    fit = fit_report(study, inputs, list(NAMES)).query(
        "segment == 'total' and measure == 'pv_ending_surplus'"
    )
    assert fit["scenario"].tolist() == list(NAMES)
    assert (fit["difference"] != 0).all()
    assert (fit["difference"].abs() < 0.0005 * inputs.policies["reserve"].sum()).all()
    level = (
        Projector(study, inputs).run([Scenario("ny1", "new_york")], prove=False).tables["reserve_adequacy"]
    )
    assert fit["cells"].iloc[0] == level["pv_ending_surplus"].iloc[-1] > 0


def test_a_run_loads_the_fit_report_when_the_study_asks(tmp_path):
    asked = ["grouping.fit_report=true", 'grouping.method="criteria"']
    concluded_run(write_company(tmp_path), tmp_path / "out", asked)
    load_and_publish(tmp_path / "out")
    same = """select count(*) as rows
        from grouping_fit fit join reserve_adequacy using (run_id, scenario, segment)
        where measure = 'pv_ending_surplus' and segment = 'total' and fit.cells = pv_ending_surplus"""
    assert query(tmp_path / "out", same)["rows"].item() == 2, "the study runs ny1 and ny2, and not ny5"


def test_init_then_check_reports_the_fit_and_stops_on_a_bad_row(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(build_app(), list(map(str, arguments)))

    study = json.loads(run("init", tmp_path, "--holdings", 40, "--policies", 300, "--json").stdout)["study"]
    checked = json.loads(run("check", study, "--json", "--fit", "--set", "grouping.cells=250").stdout)
    assert (checked["passed"], checked["holdings"], checked["policies"], checked["cells"]) == (
        True,
        40,
        300,
        250,
    )
    assert {row["rates"] for row in checked["fit"]} == {"level", "rising", "falling"}

    policies, listed = tmp_path / "policies.csv", tmp_path / "findings.csv"
    policies.write_text(policies.read_text().replace(",MYGA5,", ",=MYGA6,", 7))
    failed = run("check", study, "--json", "--findings", listed)
    assert isinstance(failed.exception, InputError)
    assert "The study has no such plan" in str(failed.exception)
    assert "=MYGA6" in str(failed.exception)
    assert json.loads(failed.stdout)["passed"] is False
    assert listed.read_text(encoding="utf-8").count("'=MYGA6") == 7
    assert "exists" in str(run("check", study, "--findings", policies).exception)
