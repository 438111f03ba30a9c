"""What a run keeps, what it takes from an earlier run, and how its parts add up."""

import hashlib
import shutil
import sqlite3
from dataclasses import replace

import pandas as pd
import pytest

from adequa.engine.errors import InputError, RunError
from adequa.tasks.projection.projector import Projector
from adequa.tasks.stages import concluding
from adequa.tasks.storage.folder import parts, provenance
from adequa.tasks.storage.folder.frozen import read_inputs, read_manifest, read_scenarios, read_study
from adequa.tasks.storage.folder.run_folder import find_run, new_run
from adequa.tasks.storage.folder.tables import declared, read_table
from adequa.tasks.storage.overview import as_markdown
from adequa.tasks.storage.summary import summarise
from support.analysed_runs import edit_record
from support.tiny_company import FILES, SCENARIOS, compute, concluded_run, copy_run, prepare, write_company


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("company")
    return concluded_run(write_company(folder), folder / "out")


@pytest.fixture
def run(first, tmp_path):
    return copy_run(first, tmp_path, first.run_id)


def prepared(study, out, *settings):
    """The run, and whether it took its inputs from an earlier one."""
    told = []
    with new_run(out, study, settings, 256) as run:
        prepare(run, told.append)
    return run, "unchanged" in told[0]


def test_a_run_keeps_hashes_seeds_versions_and_its_own_copy_of_each_file(run):
    sources = read_table(run.frozen / "sources.parquet").to_pandas().set_index("source")["sha256"]
    names = {"study": "study.toml", "holdings": "holdings.csv", "policies": "policies.csv"}
    for source, name in (names | {"plans.SPDA.mortality.table": "deaths.csv"}).items():
        assert sources[source] == hashlib.sha256(FILES[name].encode()).hexdigest()
    manifest = read_manifest(run)
    assert (manifest.seeds["scenarios.stochastic.seed"], manifest.versions["pandas"]) == (7, pd.__version__)
    table = read_study(run).plans["SPDA"].mortality.table
    assert table.is_relative_to(run.frozen) and table.read_text() == FILES["deaths.csv"]
    assert [scenario.name for scenario in read_scenarios(run)] == SCENARIOS


def test_prepared_inputs_are_used_again_only_while_nothing_behind_them_changes(tmp_path):
    study, out = write_company(tmp_path), tmp_path / "out"
    assert not prepared(study, out)[1]
    assert prepared(study, out, "tax.rate=0.3", "scenarios.stochastic.seed=8")[1]
    assert not prepared(study, out, "grouping.cells=50")[1]
    (tmp_path / "deaths.csv").write_text(FILES["deaths.csv"].replace("0.000500", "0.000501"))
    assert not prepared(study, out)[1]
    (tmp_path / "policies.csv").write_text(FILES["policies.csv"].replace("600000", "700000"))
    run, reused = prepared(study, out)
    assert (reused, read_inputs(run).cells["reserve"].sum()) == (False, 1_100_000)


def test_a_database_is_always_read_again(tmp_path):
    study = write_company(tmp_path)
    with sqlite3.connect(tmp_path / "admin.db") as database:
        pd.read_csv(tmp_path / "policies.csv").to_sql("policies", database, index=False)
    source = 'policies={url="sqlite:///admin.db", query="SELECT * FROM policies"}'
    assert [prepared(study, tmp_path / "out", source)[1] for _ in range(2)] == [False, False]


def test_files_of_sensitivities_and_imported_scenarios_are_frozen_too(tmp_path):
    study = write_company(tmp_path / "company")
    shutil.copy(study.with_name("deaths.csv"), study.with_name("other.csv"))
    start = {0.25: 0.0367, 1: 0.0348, 10: 0.0418, 30: 0.0484}
    rows = [
        (n, year, t, r + n * year / 5000) for n in range(1, 41) for year in range(6) for t, r in start.items()
    ]
    pd.DataFrame(rows, columns=["scenario", "year", "tenor", "rate"]).to_csv(
        study.with_name("set.csv"), index=False
    )
    settings = ['sensitivities.old.set={"plans.SPDA.mortality"="other.csv"}']
    settings += ['scenarios.stochastic={count=40, generator="file", file={path="set.csv"}}']
    run, _ = prepared(study, tmp_path / "out", *settings)
    shutil.rmtree(study.parent)
    compute(run)
    assert summarise(run).scenarios == {"complete": 45, "failed": 0, "missing": 0}


def test_the_code_hash_follows_the_engine_and_not_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr(provenance, "files", lambda package: tmp_path / package)
    hashes = []
    for name in ("adequa.engine/market.py", "adequa.tasks/report/page.py", "adequa.data/reference/a.csv"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("1")
        hashes.append(provenance.code_hash.__wrapped__())
    assert hashes[0] == hashes[1] != hashes[2]


def test_a_scenario_whose_books_fail_takes_the_verdict_away_until_it_is_mended(run, monkeypatch):
    real = Projector.run
    with monkeypatch.context() as patch:
        patch.setattr(Projector, "run", lambda *given: replace(real(*given), failures={"ny2": "a | <b>"}))
        compute(run, named=["ny2"])
    failed = summarise(run)
    assert (failed.status, failed.verdict, failed.required_surplus) == ("incomplete", [], [])
    assert r"| ny2 | 2 | a \| \<b\> |" in as_markdown(failed)
    compute(run)
    assert summarise(run).verdict


def test_a_lost_part_is_noticed_and_computed_again(first, run):
    min(run.parts.glob("*/projection.parquet")).unlink()
    assert (summarise(run).status, summarise(run).unfinished[0]["scenario"]) == ("incomplete", "ny1")
    compute(run)
    assert (summarise(run).status, summarise(run).verdict) == ("complete", summarise(first).verdict)


def test_a_fault_in_summing_up_leaves_the_run_incomplete_and_says_why(run, monkeypatch):
    monkeypatch.setattr(concluding, "conclusions", lambda *_: 1 / 0)
    compute(run, named=["ny1"])
    assert (run.status(), "ZeroDivisionError" in summarise(run).error) == ("incomplete", True)


def test_a_part_that_fails_half_way_leaves_nothing(run):
    before = sorted(run.parts.iterdir())
    tables = {"projection": pd.DataFrame({"scenario": ["ny1"]}), "scenario_rates": pd.DataFrame({"new": [1]})}
    with pytest.raises(RunError, match="declares no column new"):
        parts.write_part(run.parts / "0002-000001", ["ny1"], tables, {}, 1)
    assert sorted(run.parts.iterdir()) == before


def test_a_fraction_is_never_rounded_into_a_whole_column():
    with pytest.raises(ValueError, match="truncated"):
        declared("projection", pd.DataFrame({"year": [1.5]}))


def test_files_of_a_later_format_are_refused(run):
    path = run.frozen / "manifest.json"
    edit_record(path, lambda record: record.update(format_version=3))
    with pytest.raises(InputError, match="later Adequa"):
        read_study(run)


def test_a_run_is_found_by_the_start_of_its_id_and_the_latest_by_default(first, tmp_path):
    with pytest.raises(InputError, match="There is no run"):
        find_run(tmp_path)
    for run_id in ("2026-b", "2026-a", "2025"):
        copy_run(first, tmp_path, run_id)
    assert (find_run(tmp_path).run_id, find_run(tmp_path, "2025").run_id) == ("2026-b", "2025")
    for run_id, problem in (("2026", "More than one"), ("../runs", "No run"), ("", "No run")):
        with pytest.raises(InputError, match=problem):
            find_run(tmp_path, run_id)
