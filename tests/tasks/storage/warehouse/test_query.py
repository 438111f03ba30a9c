"""adequa sql, and the worked queries of the manual."""

import csv
import io
import json
import re
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import adequa
from adequa.cli.app import build_app
from adequa.engine.errors import InputError
from adequa.sql import schema
from support.outside import ROOT
from support.tiny_company import concluded_run, load_and_publish, write_company

PAGE = (ROOT / "docs" / "queries.md").read_text(encoding="utf-8")
WORKED = dict(re.findall(r"^## (.+?)\n.*?```sql\n(.+?)```", PAGE, re.MULTILINE | re.DOTALL))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("company")
    for settings in (["tax.rate=0.3"], []):
        concluded_run(write_company(folder), folder / "out", settings)
    load_and_publish(folder / "out")
    return folder / "out"


def sql(out, *arguments):
    return (
        CliRunner().invoke(build_app(), ["sql", "--out", str(out), *arguments], catch_exceptions=False).stdout
    )


@pytest.mark.parametrize("title", WORKED)
def test_each_worked_query_has_an_answer(out, title):
    assert adequa.query(WORKED[title], out=out).notna().any(axis=None)


def test_the_worked_tail_is_the_stored_one(out):
    stored = adequa.query(WORKED["Required surplus, with its sampling error"], out=out).set_index("measure")
    worked = adequa.query(WORKED["A tail measure from the scenarios themselves"], out=out)
    assert worked["cte_90"][0] == pytest.approx(stored["amount"]["cte_90"], rel=1e-12)
    assert worked["cte_90"][0] > 0


def test_the_worked_comparison_finds_the_changed_assumption(out):
    changed = adequa.query(WORKED["Assumptions that changed since the run before"], out=out)
    assert changed.values.tolist() == [["tax.rate", "0.3", "0.21"]]


def test_a_sensitivity_is_shown_against_its_base_and_is_not_in_the_verdict(out):
    run = adequa.open_run(out=out)
    surplus = (
        run.table("reserve_adequacy").query("segment == 'total'").set_index("scenario")["pv_ending_surplus"]
    )
    (change,) = adequa.query(WORKED["Sensitivities against the base"], out=out)["change"]
    assert change == surplus["high lapses.ny1"] - surplus["ny1"] != 0
    assert set(run.table("verdict")["scenarios_tested"]) == {3}


def test_each_declared_key_identifies_a_row(out):
    keyed = {name: table.info["key"] for name, table in schema.run_tables().items() if table.info["key"]}
    counts = (
        f"SELECT '{name}' FROM {name} GROUP BY run_id, {', '.join(key)} HAVING count(*) > 1"
        for name, key in keyed.items()
    )
    assert adequa.query(" UNION ".join(counts), out=out).values.tolist() == []


def test_a_users_own_columns_are_kept_as_text(out):
    found = json.loads(sql(out, "--json", "SELECT other_columns FROM latest_policies"))
    heading = 'it\'s "ours" ?'
    assert [json.loads(row["other_columns"]) for row in found] == [{heading: "=1+1"}, {heading: "[red]"}]


def test_the_three_formats(out):
    query = "FROM (SELECT '=1+1', '[red]x', 1e-1 + 0.2, NULL, DATE '2025-12-31', 2025) AS t(a, b, c, d, e, f)"
    row = {"a": "=1+1", "b": "[red]x", "c": 0.1 + 0.2, "d": None, "e": "2025-12-31", "f": 2025}
    assert json.loads(sql(out, "--json", query)) == [row]
    assert list(csv.reader(io.StringIO(sql(out, "--csv", query)))) == [
        list(row),
        ["'=1+1", "[red]x", repr(0.1 + 0.2), "", "2025-12-31", "2025"],
    ]
    assert sql(out, query).splitlines()[2].split() == ["=1+1", "[red]x", "0.3", "2025-12-31", "2025"]


def test_a_long_answer_is_cut_only_in_a_table_and_then_it_says_so(out):
    assert "the first 1,000 rows" in sql(out, "FROM range(1001)")
    assert sql(out, "--csv", "FROM range(45000)").split() == ["range", *map(str, range(45_000))]
    assert json.loads(sql(out, "--json", "FROM range(0)")) == []


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM runs",
        "CREATE TABLE mine AS SELECT 1",
        "SELECT 1; DROP TABLE runs",
        "COPY runs TO '{out}/warehouse.duckdb'",
        "EXPLAIN ANALYZE COPY runs TO '{out}/warehouse.duckdb'",
        "COPY (PIVOT runs ON status) TO '{out}/warehouse.duckdb' (FORMAT csv, USE_TMP_FILE false)",
        "ATTACH '{out}/other.duckdb'",
        "SELECT * FROM read_text('{out}/standby/published.json')",
        "SELECT nothing FROM runs",
        "SELEKT",
        "",
        "-- only a comment",
    ],
)
def test_anything_but_a_good_query_is_refused_and_changes_nothing(out, statement):
    before = (out / "warehouse.duckdb").read_bytes(), sorted(out.iterdir())
    with pytest.raises(InputError):
        adequa.query(statement.format(out=out), out=out)
    assert ((out / "warehouse.duckdb").read_bytes(), sorted(out.iterdir())) == before


def test_a_folder_with_no_warehouse_is_named_and_not_created(tmp_path):
    with pytest.raises(InputError, match="There is no warehouse"):
        adequa.query("SELECT 1", out=tmp_path / "nowhere")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", [["run", "--help"], ["sql", "FROM runs"]])
def test_quick_commands_import_no_heavy_library(out, arguments):
    command = [sys.executable, "-P", "-X", "importtime", "-m", "adequa", *arguments]
    done = subprocess.run([*command, "--out", out], capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "pandas", "prefect", "pyarrow", "sqlalchemy"}


def test_every_public_name_can_be_imported():
    assert [getattr(adequa, name).__name__ for name in adequa.__all__] == dir(adequa)
