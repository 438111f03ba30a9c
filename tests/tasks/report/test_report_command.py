import json
import shutil

import pytest

from adequa.tasks.storage.folder.run_folder import find_run
from adequa.tasks.storage.warehouse.query import query
from support.reported_runs import command

ABSENT = "They have not been computed"


@pytest.fixture
def moved(run, tmp_path):
    """The results in another place, without their report and breaking points."""
    left_out = shutil.ignore_patterns("report.*", "additions")
    return find_run(shutil.copytree(run.out, tmp_path / "results", symlinks=True, ignore=left_out))


def test_it_writes_where_it_is_told(moved, tmp_path, monkeypatch, capsys):
    page, workbook = tmp_path / "new" / "page.html", tmp_path / "exhibits.xlsx"
    options = ["--out", moved.out, "--html", page, "--workbook", workbook, "--json"]
    assert command(monkeypatch, "report", moved.run_id[:8], *options) == 0
    told, stored = json.loads(capsys.readouterr().out), query(moved.out, "FROM run_summary").iloc[0]
    assert (told["adequate"], told["additional_reserve"]) == (False, stored["additional_reserve"])
    assert (told["report"], told["workbook"]) == (str(page), str(workbook))
    assert ABSENT in page.read_text(encoding="utf-8")
    assert workbook.exists()
    assert list(moved.path.glob("report.*")) == []


def test_it_can_search_for_the_breaking_points_first(moved, run, report, monkeypatch, capsys):
    assert command(monkeypatch, "report", "--out", moved.out, "--breaking-points") == 0
    assert "Not adequate" in capsys.readouterr().out
    assert moved.report.read_bytes() == run.report.read_bytes()


def test_an_incomplete_run_gets_its_report_and_exit_status_1(unfinished, tmp_path, monkeypatch, capsys):
    options = ["--html", tmp_path / "a.html", "--breaking-points", "--json"]
    assert command(monkeypatch, "report", "--out", unfinished.out, *options) == 1
    told = json.loads(capsys.readouterr().out)
    assert [told[name] for name in ("adequate", "additional_reserve", "required_surplus")] == [None] * 3
    assert (tmp_path / "a.html").exists()


def test_bad_requests_get_a_message(moved, tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    for options, words in (
        (["--html", moved.out / "warehouse.duckdb"], "ends in .html"),
        (["--workbook", tmp_path / "a.csv"], "ends in .xlsx"),
        (["--html", tmp_path / "file" / "a.html"], "cannot be written"),
        (["1999"], "No run"),
    ):
        assert command(monkeypatch, "report", "--out", moved.out, *options) == 2
        assert words in capsys.readouterr().err
    with moved.claimed():
        assert command(monkeypatch, "report", "--out", moved.out) == 2
    assert "still running" in capsys.readouterr().err
