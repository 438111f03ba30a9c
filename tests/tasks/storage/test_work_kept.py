"""Nothing of the user's is lost, a final run stays as it is, and a rerun reads only what it should."""

import shutil
import subprocess
from functools import partial
from importlib import metadata

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.storage.folder import history, installation, reports
from adequa.tasks.storage.folder.files import DamageError, write_record
from adequa.tasks.storage.folder.frozen import read_manifest, read_study
from adequa.tasks.storage.folder.run_folder import list_runs
from adequa.tasks.storage.retention import beyond_the_latest
from adequa.tasks.storage.summary import summarise
from support.analysed_runs import edit_record
from support.commands import shared_server
from support.outside import ROOT
from support.releases import files_of, make_read_only, obey_permissions
from support.terminals import answer_at_a_terminal
from support.tiny_company import compute, copy_run, plain_rows, write_company


@pytest.fixture(scope="module")
def server():
    with shared_server() as url:
        yield url


def write_page(run, text):
    return reports.write_report_file(run, "report.html", lambda draft: draft.write_text(text), run.path).name


def test_a_report_is_replaced_only_if_this_code_wrote_it_and_nobody_has_edited_it(latest, monkeypatch):
    assert [write_page(latest, "a"), write_page(latest, "b")] == ["report.html", "report.html"]
    latest.report.write_text("edited")
    assert [write_page(latest, "c"), write_page(latest, "d")] == ["report-2.html", "report-2.html"]
    monkeypatch.setattr(reports, "report_code_hash", lambda: "other")
    assert (write_page(latest, "e"), summarise(latest).report.name) == ("report-3.html", "report-3.html")
    compute(latest, named=["ny1"])
    left = {path.name: path.read_text() for path in latest.path.glob("*.html")}
    assert (left, summarise(latest).report) == ({"report.html": "edited", "report-2.html": "d"}, None)


def test_a_rerun_by_other_code_that_reproduces_the_run_keeps_the_users_files(latest, results, adequa, server):
    write_page(latest, "Adequa's")
    own = dict.fromkeys(["report.html", "report.signed.docx", "report.pdf"], "mine")
    for name, text in own.items():
        (latest.path / name).write_text(text)
    edit_record(latest.frozen / "manifest.json", lambda record: record.update(code_hash="0" * 16))
    told = adequa("rerun", "--scenario", "ny1", "--json", server=server).expect(0).json
    assert {name: (latest.path / name).read_text() for name in own} == own
    assert told["report"] == str(latest.path / "report-2.html")
    ((note,),) = plain_rows(
        results / "warehouse.duckdb", "SELECT note FROM run_history WHERE event = 'other_code'"
    )
    assert "reproduced 24 stored scenarios" in note  # 4 deterministic, and every other one of 40


def test_a_rerun_refuses_other_code_that_gives_other_results(latest, adequa, server):
    def other(record):
        record.update(code_hash="0" * 16, versions=record["versions"] | {"numba": "0.1"})
        record["study"]["tax"] = {"rate": 0.2101}

    edit_record(latest.frozen / "manifest.json", other)
    before = files_of(latest.path)
    said = adequa("rerun", "--scenario", "ny1", server=server).expect(2).stderr
    assert all(words in said for words in ("numba was 0.1", "does not reproduce", "pip install -c"))
    assert files_of(latest.path) == before


def test_a_run_records_its_commit_and_every_library(latest):
    manifest, pins = (
        read_manifest(latest),
        (latest.frozen / installation.CONSTRAINTS).read_text().splitlines(),
    )
    for name in ("duckdb", "llvmlite", "pyarrow", "pydantic-core"):
        assert f"{name}=={metadata.version(name)}" in pins
        assert manifest.libraries[name] == metadata.version(name)
    if (ROOT / ".git").exists():
        assert manifest.commit[:40] in pins[0]
        subprocess.run(["git", "-C", ROOT, "cat-file", "-e", manifest.commit[:40]], check=True)


def test_a_final_run_cannot_be_rerun_or_removed_until_it_is_unlocked(latest, results, adequa, server):
    write_page(latest, "signed off")
    (latest.path / "opinion.pdf").write_text("signed")
    adequa("mark-final", "2", "--name", "A. Actuary", "--note", "Filed").expect(0)
    assert plain_rows(results / "warehouse.duckdb", "SELECT run_id FROM runs WHERE is_final") == [("2",)]
    assert summarise(latest).final["note"] == "Filed"
    for arguments in (["rerun", "2"], ["remove", "2"]):
        assert "final by A. Actuary" in adequa(*arguments, server=server).expect(2).stderr
    copy_run(list_runs(results)[0], results, "3")
    assert [run.run_id for run in beyond_the_latest(results, 1)] == ["1"]
    assert write_page(latest, "later") == "report-2.html"
    (latest.path / "opinion.pdf").write_text("altered")
    assert "opinion.pdf differs" in adequa("verify", "2").expect(1).stdout
    adequa("unlock", "2", "--name", "B. Actuary", "--note", "Restated").expect(0)
    assert [(one.event, one.name) for one in history.events(latest.path)] == [
        ("final", "A. Actuary"),
        ("unlocked", "B. Actuary"),
    ]
    with latest.claimed():
        pass


def test_remove_keeps_complete_runs_asks_at_a_terminal_and_saves_the_users_files(latest, results, adequa):
    shutil.rmtree(copy_run(latest, results, "3").conclusions)
    first = list_runs(results)[0]
    write_page(first, "Adequa's")
    (first.path / "report.signed.docx").write_text("mine")
    asked = adequa("remove", "--keep", 1, faults=[partial(answer_at_a_terminal, "n")]).expect(1)
    assert "Tiny Life" in asked.stdout and "for good?" in asked.stderr and first.path.exists()
    adequa("remove", "--keep", 1, faults=[partial(answer_at_a_terminal, "y")]).expect(0)
    assert [run.run_id for run in list_runs(results)] == ["2", "3"]
    assert [path.name for path in (results / "kept" / "1").iterdir()] == ["report.signed.docx"]


def test_the_users_files_are_kept_from_any_folder_of_a_run(latest):
    own = ["description/mine.parquet", "frozen/files/review.docx", "frozen/notes.json", "parts/notes.json"]
    for name in own:
        (latest.path / name).write_text("mine")
    assert reports.users_files(latest) == own


def test_a_renamed_run_takes_its_place_by_when_it_started(latest, results):
    older = copy_run(latest, results, "Signed 2024")
    edit_record(older.path / "request.json", lambda record: record.update(started_at="2025-01-15T06:00:00"))
    assert [run.run_id for run in list_runs(results)] == ["Signed 2024", "1", "2"]
    assert latest not in beyond_the_latest(results, 1)


def test_a_report_is_not_written_over_that_of_another_run(latest, adequa):
    latest.report.write_text("signed")
    assert "belongs to run 2" in adequa("report", "1", "--html", latest.report).expect(2).stderr
    assert latest.report.read_text() == "signed"


@pytest.mark.parametrize("standby", ["with", "without"])
def test_a_read_only_archive_can_be_read_and_says_that_it_cannot_be_changed(results, adequa, standby):
    if standby == "without":
        shutil.rmtree(results / "standby")
    make_read_only(results)
    read = partial(adequa, faults=[obey_permissions])
    assert read("sql", "SELECT count(*) AS n FROM verdict", "--json").expect(0).json == [{"n": 4}]
    read("status").expect(0)
    read("verify").expect(0)
    assert "cannot be written" in read("remove", "1").expect(2).stderr


@pytest.mark.parametrize(
    "change",
    [
        lambda record, outside: record.update(copies=[[record["copies"][0][0], str(outside)]]),
        lambda record, outside: record.update(
            copies=[[record["copies"][0][0], f"../../../../{outside.name}"]]
        ),
        lambda record, outside: record.update(copies=[]),
        lambda record, outside: record["study"]["sensitivities"].update(
            x={"set": {"plans.SPDA.mortality": str(outside)}}
        ),
    ],
)
def test_a_frozen_study_cannot_name_a_file_outside_its_run(latest, tmp_path, change):
    outside = shutil.copy(next(latest.frozen.glob("files/*/*")), tmp_path / "deaths.csv")
    edit_record(latest.frozen / "manifest.json", lambda record: change(record, outside))
    with pytest.raises(InputError, match="outside the run's folder"):
        read_study(latest)


def test_a_link_within_a_run_is_not_followed(latest, tmp_path):
    copy = next(latest.frozen.glob("files/*/*"))
    copy.symlink_to(copy.rename(tmp_path / "deaths.csv"))
    with pytest.raises(DamageError, match="is a link"):
        read_study(latest)


def test_a_request_from_someone_else_is_not_carried_out(results, tmp_path, adequa, server):
    """Its study would be read, and could name a database and a variable to send to it."""
    (results / "runs" / "3").mkdir()
    request = {"study_file": str(write_company(tmp_path / "company")), "settings": [], "batch_size": 256}
    write_record(
        results / "runs" / "3" / "request.json", request | {"started_at": "2026-01-15T06:00:00+00:00"}
    )
    assert "you did not start it on this machine" in adequa("rerun", "3", server=server).expect(2).stderr
    assert not (results / "runs" / "3" / "frozen").exists()
