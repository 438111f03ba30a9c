"""Required surplus from the real projection, as the flow composes it."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.projection.projector import Projector
from adequa.tasks.projection.required_surplus import required_surplus
from adequa.tasks.projection.solvency import solvency_tables
from adequa.tasks.scenarios.catalogue import list_scenarios, path_source
from adequa.tasks.storage.folder.frozen import read_inputs, read_study
from support.scenario_studies import study_with
from support.tiny_company import concluded_run, load_and_publish, plain_rows, write_company


def inputs_of(study):
    return group_inputs(study, extract_inputs(study))


def project(study, inputs):
    scenarios = list_scenarios(study, inputs.curve)
    outcome = Projector(study, inputs).run(scenarios, prove=False)
    assert not outcome.failures
    catalogue = pd.DataFrame(map(asdict, scenarios)).rename(columns={"name": "scenario"})
    results = outcome.tables["reserve_adequacy"].merge(catalogue, on="scenario")
    solvency = solvency_tables(study, scenarios, outcome.tables)["scenario_solvency"]
    tables = required_surplus(study, results, solvency)
    return tables | {"measures": tables["required_surplus"].set_index(["scenario_set", "segment", "measure"])}


def plan(folder, name, rows):
    (folder / f"{name}.csv").write_text("year,reserve,premiums,other_benefits\n" + "\n".join(rows))
    return {"product": "cash_flows", "file": folder / f"{name}.csv", "segment": name}


def test_two_segments_whose_deficits_fall_in_different_years_need_less_together(tmp_path):
    # Each pays out 500 in one year, and gets it back in the next.
    early = ["0,1000,0,0", "1,1000,0,500", "2,1000,500,0", "5,0,0,1000"]
    late = ["0,1000,0,0", "3,1000,0,500", "4,1000,500,0", "5,0,0,1000"]
    study = study_with(
        {"new_york": {"names": []}, "stochastic": {"count": 40}},
        years=5,
        plans={"early": plan(tmp_path, "early", early), "late": plan(tmp_path, "late", late)},
        segments={name: {"buy": [{"asset_class": "cash"}]} for name in ("early", "late")},
        tax={"rate": 0, "dac": False},
        discounting={"method": "fixed", "rate": 0},
    )
    tables = project(study, inputs_of(study))
    early, late, total = (
        tables["measures"]["amount"]["c3", name, "cte_90"] for name in ("early", "late", "total")
    )
    # A year's interest on 1,000 is 20 to 45. Together, the first year's deficit is met by two such amounts.
    assert 455 < early < 480 and 370 < late < 460
    assert total == pytest.approx(500 - 2 * (500 - early), abs=0.01)
    assert total < early + late
    solvent = tables["capital_table"].query("capital_share == 0").set_index("segment")["solvent_share"]
    assert solvent.to_dict() == pytest.approx({"early": 0.8, "late": 0.8, "total": 0.6})


@pytest.fixture(scope="module")
def across_seeds(tmp_path_factory):
    """A block with thin margins and low-grade bonds, on 25 seeds of 128 scenarios in each set."""
    rows = ["0,1000,0,0", *(f"{year},1000,0,32" for year in range(1, 6)), "6,0,0,1032"]
    keys = {
        "plans": {"main": plan(tmp_path_factory.mktemp("block"), "main", rows)},
        "segments": {"main": {"buy": [{"term": 2, "rating": "BB", "spread": 0.015, "limit": 50}]}},
        "projection": {"step": "annual"},
    }
    runs, inputs = [], inputs_of(study_with({}, 6, **keys))
    for seed in range(25):
        stochastic = {"count": 128, "seed": seed, "sets": ["c3", "c1", "joint"]}
        scenarios = {"new_york": {"names": []}, "stochastic": stochastic, "capital": {"measures": ["cte_70"]}}
        defaults = {"seed": seed, "rates": {"BB": 0.02}}
        runs.append(project(study_with(scenarios, 6, defaults=defaults, **keys), inputs)["measures"])
    return pd.concat(runs).query("segment == 'total'").groupby(["scenario_set", "measure"])


def test_every_stated_error_agrees_with_the_spread_across_seeds(across_seeds):
    ratios = across_seeds["standard_error"].mean() / across_seeds["amount"].std()
    assert len(ratios) == 11
    # The spread of 25 is itself uncertain by 14%.
    assert np.abs(np.log(ratios.to_numpy())).max() < 3 * 0.14


def test_a_run_on_exported_paths_equals_the_run_that_generated_them(tmp_path):
    study = write_company(tmp_path)
    generated = concluded_run(study, tmp_path / "generated")
    paths = path_source(read_study(generated), read_inputs(generated).curve)
    rows = pd.MultiIndex.from_product([range(1, 41), range(61)], names=["scenario", "month"])
    yields = paths.draw(range(1, 41)).reshape(len(rows), -1)
    pd.DataFrame(yields, rows, paths.curve.tenors).to_csv(tmp_path / "set.csv")
    settings = ["scenarios.stochastic.generator=file", "scenarios.stochastic.file.path=set.csv"]
    imported = concluded_run(study, tmp_path / "imported", settings, batch_size=24)
    tables = []
    for run in (generated, imported):
        warehouse = run.path.parents[1]
        load_and_publish(warehouse)
        sql = "SELECT return_on_equity FROM capital_table WHERE capital > 0 ORDER BY segment, capital"
        tables.append(plain_rows(warehouse / "warehouse.duckdb", sql))
    assert len(tables[0]) == 12 and tables[0] == tables[1]
