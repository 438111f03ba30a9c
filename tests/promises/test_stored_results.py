"""A results folder that a release made opens today, whole and unchanged.

Today's engine need not give that release's results, so nothing here expects it to.
"""

import json
import re
import shutil
import subprocess
import sys
from collections import Counter

import pytest

from adequa.sql.version import SCHEMA_VERSION
from adequa.tasks.storage.folder.run_folder import list_runs
from adequa.tasks.storage.warehouse.query import open_warehouse
from support.releases import (
    RELEASES,
    command_in,
    contents_of,
    files_of,
    make_read_only,
    obey_permissions,
    recorded,
    unpack,
)
from support.tiny_company import plain_rows

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
OF_THE_FILE = ("schema_version", "loaded_runs")


@pytest.fixture
def out(release, tmp_path):
    return unpack(release, tmp_path)


@pytest.fixture
def adequa(out):
    return lambda *arguments, **how: command_in(out.parent, *arguments, **how)


def assert_every_figure_is_unchanged(release, out):
    """Each row of each table and view, in the columns that the release had."""
    tables = {
        name: columns for name, columns in recorded(release)["tables"].items() if name not in OF_THE_FILE
    }
    assert len(tables["projection"]["surplus"]) > 200 and tables["breaking_points"]["run_id"]
    with open_warehouse(out) as connection:
        for name, columns in tables.items():
            selected = ", ".join(f'"{column}"' for column in columns)
            rows = connection.execute(f'SELECT {selected} FROM "{name}"').fetchall()
            now, then = (
                Counter(json.dumps(row, default=str) for row in some)
                for some in (rows, zip(*columns.values(), strict=True))
            )
            assert now == then, name


def test_it_names_no_folder_but_the_neutral_one(release, out):
    for path in files_of(out):
        folders = set(
            re.findall(rb"(?<![\w/.:-])/(?:tmp|home|root|work|Users|srv|var|opt)/\w{0,9}", contents_of(path))
        )
        # DuckDB compresses text, so its raw bytes may hold only the start of a name.
        assert all(b"/srv/valuation".startswith(folder) for folder in folders), path


def test_reading_gives_every_stored_figure_and_leaves_the_folder_to_its_release(release, out, adequa):
    before, said = files_of(out), recorded(release)["status"]
    status = adequa("status", "--json").expect(0).json
    for key in ("run_id", "name", "valuation_date", "status", "scenarios"):
        assert status[key] == said[key]
    for key in ("verdict", "required_surplus"):
        assert [{name: row[name] for name in said[key][0]} for row in status[key]] == said[key]
    sql = "SELECT version, additional_reserve FROM schema_version, latest_verdict WHERE segment = 'total'"
    reserve = said["verdict"][-1]["additional_reserve"]
    assert adequa("sql", sql, "--json").expect(0).json == [
        {"version": SCHEMA_VERSION, "additional_reserve": reserve}
    ]
    assert adequa("breaking-point", "--json").expect(0).json["breaking_points"]
    assert_every_figure_is_unchanged(release, out)
    assert files_of(out) == before


def test_a_rebuild_upgrades_the_warehouse_and_changes_no_figure_and_no_run(release, out, adequa):
    before = files_of(out / "runs")
    adequa("rebuild").expect(0)
    assert plain_rows(out / "warehouse.duckdb", "SELECT version FROM schema_version") == [(SCHEMA_VERSION,)]
    assert_every_figure_is_unchanged(release, out)
    assert files_of(out / "runs") == before
    assert not (out / "edited").exists()


def test_its_report_is_written_beside_the_releases_own_with_the_stored_verdict(release, out, adequa):
    before, verdict = files_of(out), recorded(release)["status"]["verdict"][-1]
    told = adequa("report", "--json").expect(0).json
    assert (told["adequate"], told["additional_reserve"]) == (False, verdict["additional_reserve"])
    page = list_runs(out)[-1].path / "report-2.html"
    assert told["report"] == str(page)
    assert f"{verdict['additional_reserve']:,.0f}" in page.read_text(encoding="utf-8")
    assert before.items() <= files_of(out).items()


def test_explain_gives_the_stored_figures_and_says_if_todays_engine_does_not(release, out, adequa):
    told, rows = (
        adequa("explain", "--scenario", "ny4", "--json").expect(0).json,
        recorded(release)["tables"]["projection"],
    )
    stored = [
        surplus
        for run_id, scenario, surplus in zip(rows["run_id"], rows["scenario"], rows["surplus"], strict=True)
        if (run_id, scenario) == (told["run_id"], "ny4")
    ]
    assert [row["stored_surplus"] for row in told["tie"]] == stored
    assert told["ties"] == all(row["largest_difference"] < 0.002 for row in told["tie"])
    assert told["ties"] != any("do not explain the stored results" in note for note in told["notes"])


def test_compare_walks_from_one_stored_result_to_the_other(release, out, adequa):
    told, rows = adequa("compare", "--json").expect(0).json, recorded(release)["tables"]["reserve_adequacy"]
    first, second = (
        amount
        for scenario, segment, amount in zip(
            rows["scenario"], rows["segment"], rows["pv_ending_surplus"], strict=True
        )
        if (scenario, segment) == (told["scenario"], "total")
    )
    assert (told["waterfall"][0]["before"], told["waterfall"][-1]["after"]) == (first, second)
    assert {row["key"] for row in told["settings"]} == {"multipliers.lapse", "projection.ending_spread"}


def test_a_script_against_its_api_prints_what_it_did(release, out):
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=out.parent, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == recorded(release)["script"]


def test_it_opens_as_a_read_only_archive_without_its_standby(release, out, adequa):
    shutil.rmtree(out / "standby")
    shutil.rmtree(out / "runs" / ".locks")
    make_read_only(out)
    before = files_of(out)
    for arguments in (["status"], ["sql", "FROM run_summary"], ["explain"]):
        adequa(*arguments, faults=[obey_permissions]).expect(0)
    told = adequa("report", "--json", faults=[obey_permissions]).expect(0).json
    assert told["report"] == str(out.parent / f"report-{told['run_id']}" / "report.html")
    assert files_of(out) == before
