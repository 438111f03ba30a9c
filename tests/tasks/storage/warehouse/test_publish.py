"""Publishing, with analysts in other processes and with kills on the way."""

import os
import shutil
import signal
from functools import partial

import duckdb
import pandas as pd
import pytest

from adequa.engine.errors import InputError, RunError
from adequa.sql import schema
from adequa.tasks.storage.folder.files import whole_folder
from adequa.tasks.storage.folder.run_folder import find_run, list_runs
from adequa.tasks.storage.folder.tables import write_tables
from adequa.tasks.storage.warehouse import load, standby, upkeep
from adequa.tasks.storage.warehouse.publish import load_runs, publish, publish_if_waiting, ready_standby
from adequa.tasks.storage.warehouse.query import query
from support import faults
from support.analysts import analyst
from support.commands import Command
from support.tiny_company import (
    SCENARIOS,
    concluded_run,
    copy_run,
    load_and_publish,
    plain_rows,
    results_of,
    write_company,
)

RUNS = "SELECT run_id FROM runs ORDER BY run_id"
OWN_TABLES = "SELECT table_name FROM duckdb_tables() WHERE table_name LIKE 'mine%' ORDER BY ALL"
ROWS = len(SCENARIOS) * 6  # one segment, and years 0 to 5


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    run = copy_run(concluded_run(write_company(folder), folder / "made"), folder / "out", "1")
    load_and_publish(run.out)
    return run


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    """Only a large warehouse writes to a file that was once published, which is where the danger is."""
    monkeypatch.setattr(standby, "_COPY_SPEED", 0)


@pytest.fixture
def out(first, tmp_path):
    """A results folder with run 1 published, copied to a place with an awkward name."""
    return shutil.copytree(first.out, tmp_path / "it's 100% [new]#")


@pytest.fixture
def warehouse(out):
    return out / "warehouse.duckdb"


@pytest.fixture
def land(first, out):
    def add_run(run_id):
        copy_run(first, out, run_id)
        return load_and_publish(out)

    return add_run


def whole_runs(path):
    """The runs in a file, having checked that each has all its rows."""
    runs = plain_rows(path, RUNS)
    assert plain_rows(path, "SELECT run_id, count(*) FROM projection GROUP BY ALL ORDER BY ALL") == [
        (run_id, ROWS) for (run_id,) in runs
    ]
    return "".join(run_id for (run_id,) in runs)


def test_a_reader_keeps_its_snapshot_through_several_publishes(warehouse, land):
    with analyst(warehouse, read_only=True) as reader:
        assert [land(run_id) for run_id in "234"] == [[], [], []]
        assert reader.ask("SELECT count(*), count(surplus) FROM projection") == [[ROWS, ROWS]]
        assert whole_runs(warehouse) == "1234"
    assert not warehouse.is_symlink()


@pytest.mark.parametrize("ending", ["closes", "crashes"])
def test_a_writers_log_never_reaches_the_new_file_and_its_work_is_kept(out, warehouse, land, ending):
    with analyst(warehouse, read_only=False) as writer:
        writer.ask("CREATE TABLE mine_before AS SELECT 1")
        assert land("2") == []
        writer.ask("CHECKPOINT")
        writer.ask("CREATE TABLE mine_after AS SELECT 2")
        writer.ask("DELETE FROM projection WHERE year = 1")
        assert land("3") == []
        assert (whole_runs(warehouse), plain_rows(warehouse, OWN_TABLES)) == ("123", [])
        assert writer.ask(RUNS) == [["1"]]
        if ending == "crashes":
            writer.process.kill()
    assert whole_runs(warehouse) == "123"

    (notice,) = land("4")
    (kept,) = (out / "edited").glob("*.duckdb")
    assert str(kept) in notice
    assert plain_rows(kept, OWN_TABLES) == [("mine_after",), ("mine_before",)]
    assert (whole_runs(warehouse), plain_rows(warehouse, OWN_TABLES)) == ("1234", [])
    assert not warehouse.is_symlink()


def test_a_second_writer_on_the_linked_file_is_safe_too(out, warehouse, land):
    with analyst(warehouse, read_only=False) as one:
        land("2")
        with analyst(warehouse, read_only=False) as two:
            one.ask("CREATE TABLE mine_one AS SELECT 1")
            two.ask("CREATE TABLE mine_two AS SELECT 1")
            land("3")
            assert (whole_runs(warehouse), plain_rows(warehouse, OWN_TABLES)) == ("123", [])
    assert len(land("4")) == 2
    kept = sorted(plain_rows(path, OWN_TABLES) for path in (out / "edited").glob("*.duckdb"))
    assert kept == [[("mine_one",)], [("mine_two",)]]


def test_a_writer_that_changed_nothing_leaves_nothing_behind(out, warehouse, land):
    with analyst(warehouse, read_only=False) as writer:
        land("2")
        writer.ask(RUNS)
    assert land("3") == []
    assert not (out / "edited").exists()
    assert len(list((out / "standby").glob("[0-9]*"))) == 1


@pytest.mark.parametrize("refused", [["symlink"], ["symlink", "link"]])
def test_without_links_readers_are_no_obstacle_and_a_writer_delays_the_swap(
    out, warehouse, land, monkeypatch, refused
):
    for name in refused:
        monkeypatch.setattr(os, name, faults.refuse_links)
    with analyst(warehouse, read_only=True):
        assert land("2") == []
        assert whole_runs(warehouse) == "12"
    with analyst(warehouse, read_only=False) as writer:
        writer.ask("CREATE TABLE mine AS SELECT 1")
        (notice,) = land("3")
        (fresh,) = (path for path in (out / "standby").glob("*.duckdb") if str(path) in notice)
        assert whole_runs(fresh) == "123"
        assert list(query(out, RUNS)["run_id"]) == ["1", "2", "3"]
    publish_if_waiting(out)
    assert (whole_runs(warehouse), plain_rows(warehouse, OWN_TABLES)) == ("123", [])
    assert [plain_rows(path, OWN_TABLES) for path in (out / "edited").glob("*.duckdb")] == [[("mine",)]]


def test_status_names_a_run_that_was_not_loaded_and_finishes_a_publish_that_waits(first, out, warehouse):
    copy_run(first, out, "2")
    assert "stopped before it was loaded" in Command("status", "--out", out).expect(1).stderr
    load_runs(out)
    assert whole_runs(warehouse) == "1"
    Command("status", "--out", out).expect(0)
    assert whole_runs(warehouse) == "12"


def test_a_crashed_writers_log_is_moved_away_with_its_file(out, warehouse, land):
    with analyst(warehouse, read_only=False) as writer:
        writer.ask("CREATE TABLE mine AS SELECT 1")
        writer.process.kill()
    assert len(land("2")) == 1
    assert (whole_runs(warehouse), plain_rows(warehouse, OWN_TABLES)) == ("12", [])
    assert [plain_rows(path, OWN_TABLES) for path in (out / "edited").glob("*.duckdb")] == [[("mine",)]]


def test_queries_answer_while_a_writer_has_the_file_and_ignore_its_edits(out, warehouse):
    count = "SELECT count(*) AS n FROM projection"
    with analyst(warehouse, read_only=False) as writer:
        assert query(out, count)["n"][0] == ROWS
        writer.ask("DELETE FROM projection")
    assert query(out, count)["n"][0] == ROWS


def test_a_connection_in_the_same_process_is_respected(out, warehouse, land):
    with duckdb.connect(str(warehouse)) as own:
        land("2"), land("3")
        assert len(query(out, RUNS)) == 3
        assert own.execute(RUNS).fetchall() == [("1",)]


def test_a_publish_loads_only_the_latest_runs_and_copies_nothing(out, warehouse, land, monkeypatch):
    land("2"), land("3")
    loaded, real = [], load.contents
    monkeypatch.setattr(load, "contents", lambda shot: loaded.append(shot.run.run_id) or real(shot))
    (spare,) = (out / "standby").glob("*.duckdb")
    inode = spare.stat().st_ino
    ready_standby(out)
    assert loaded == ["3"]
    land("4")
    assert (loaded, warehouse.stat().st_ino) == (["3", "4"], inode)

    monkeypatch.setattr(standby, "_COPY_SPEED", 1e9)
    os.truncate(*(out / "standby").glob("*.duckdb"), 1 << 16)
    ready_standby(out)
    land("5")
    assert (loaded, whole_runs(warehouse)) == (["3", "4", "5"], "12345")


def test_a_backup_made_of_hard_links_is_never_written_to(warehouse, land, tmp_path):
    os.link(warehouse, tmp_path / "backup.duckdb")
    land("2"), land("3")
    assert whole_runs(tmp_path / "backup.duckdb") == "1"


def test_a_kill_before_each_change_of_a_file_name_leaves_a_whole_warehouse(first, out, warehouse):
    copy_run(first, out, "2")
    load_runs(out)
    for number in range(1, 50):
        trial = shutil.copytree(out, out.with_name(f"trial {number}"))
        ended = Command("status", "--out", trial, faults=[partial(faults.kill_at_file_change, number)]).wait()
        assert whole_runs(trial / warehouse.name) in ("1", "12")
        if ended.process.exitcode != -signal.SIGKILL:
            break
        assert publish(trial) == []
        assert whole_runs(trial / warehouse.name) == "12"
    assert (ended.process.exitcode, number > 4) == (0, True)


def test_a_copy_of_the_file_alone_works_with_its_views_and_has_the_oldest_format(warehouse, out, tmp_path):
    copy = tmp_path / "elsewhere" / "warehouse.duckdb"
    copy.parent.mkdir()
    shutil.copyfile(warehouse, copy)
    shutil.rmtree(out)
    for view in schema.views():
        plain_rows(copy, f"SELECT count(*) FROM {view.name}")
    assert plain_rows(copy, "SELECT count(*) FROM latest_projection") == [(ROWS,)]
    assert len(query(copy.parent, RUNS)) == 1
    assert int.from_bytes(copy.read_bytes()[12:20], "little") == 64  # the format of DuckDB 1.0


@pytest.mark.parametrize("damage", [os.remove, lambda path: path.write_bytes(b"not a database")])
def test_a_lost_or_broken_warehouse_is_rebuilt_the_same(first, out, warehouse, damage):
    damage(warehouse)
    Command("rebuild", "--out", out).expect(0)
    assert results_of(out, "1") == results_of(first.out, "1")


def test_an_older_schema_is_migrated_and_gives_null_for_new_columns(first, out, warehouse, land, monkeypatch):
    newer = [*schema.statements(), "ALTER TABLE sources ADD COLUMN added_later DOUBLE"]
    monkeypatch.setattr(schema, "statements", lambda: newer)
    monkeypatch.setattr(schema, "view_column_statement", lambda view, column: "SELECT 1")
    for module in (
        "sql.schema",
        "tasks.storage.warehouse.load",
        "tasks.storage.warehouse.connection",
        "tasks.storage.warehouse.query",
        "tasks.storage.warehouse.store",
    ):
        monkeypatch.setattr(f"adequa.{module}.SCHEMA_VERSION", 3)
    assert query(out, "SELECT version FROM schema_version")["version"].tolist() == [3]
    assert land("2") == []
    assert plain_rows(warehouse, "SELECT DISTINCT run_id, added_later FROM sources ORDER BY ALL") == [
        ("1", None),
        ("2", None),
    ]
    assert results_of(out, "1") == results_of(first.out, "1")


def test_a_newer_schema_is_refused_and_left_alone(out, warehouse, land):
    with duckdb.connect(str(warehouse)) as connection:
        connection.execute("UPDATE schema_version SET version = 99")
    before = warehouse.read_bytes()
    for refused in (lambda: query(out, RUNS), lambda: land("2"), lambda: upkeep.rebuild(out)):
        with pytest.raises(InputError, match="schema version 99"):
            refused()
    assert warehouse.read_bytes() == before


def test_a_folder_that_duckdb_cannot_write_in_is_refused(tmp_path):
    with pytest.raises(InputError, match="another --out"):
        load_runs(tmp_path / "why?")


def test_removed_runs_leave_the_folder_and_every_table(out, warehouse, land):
    land("2"), land("3"), land("4")
    assert "Removed: 3." in Command("remove", "3", "--out", out).expect(0).stdout
    assert whole_runs(warehouse) == "124"
    Command("remove", "--keep", 1, "--out", out).expect(0)
    assert [run.run_id for run in list_runs(out)] == ["4"]
    everywhere = " UNION ".join(f"SELECT run_id FROM {name}" for name in schema.run_tables())
    assert plain_rows(warehouse, everywhere) == [("4",)]
    assert not list((out / "standby").glob("*.duckdb"))
    assert "Name the runs" in Command("remove", "--out", out).expect(2).stderr


def test_a_running_run_cannot_be_removed(out):
    run = find_run(out)
    with run.claimed(), pytest.raises(RunError, match="is running"):
        upkeep.remove_runs(out, [run])
    assert run.status() == "complete"


def test_tables_added_to_a_published_run_are_loaded(out, warehouse):
    with whole_folder(find_run(out).additions / "later") as draft:
        write_tables(draft, {"grouping_fit": pd.DataFrame({"difference": [1.5]})})
    load_and_publish(out)
    assert plain_rows(warehouse, "SELECT run_id, difference FROM grouping_fit") == [("1", 1.5)]
    assert whole_runs(warehouse) == "1"


def test_an_unconcluded_run_shows_its_status_and_no_results(first, out, warehouse):
    run = copy_run(first, out, "2")
    shutil.rmtree(run.conclusions)
    seen = "SELECT status, adequate IS NULL FROM run_summary WHERE run_id = '2'"
    with run.claimed():
        load_and_publish(out)
        assert plain_rows(warehouse, seen) == [("running", True)]
        assert plain_rows(warehouse, "SELECT run_id FROM latest_run") == [("1",)]
    load_and_publish(out)
    assert plain_rows(warehouse, seen) == [("incomplete", True)]
    assert plain_rows(warehouse, "SELECT DISTINCT run_id FROM projection") == [("1",)]


def test_a_run_that_has_lost_a_result_file_loses_its_verdict(first, out, warehouse):
    run = copy_run(first, out, "2")
    max(run.parts.glob("*/projection.parquet")).write_bytes(b"cut short")
    load_and_publish(out)
    assert plain_rows(warehouse, "SELECT status, complete_count FROM latest_run") == [("incomplete", 4)]
    assert plain_rows(warehouse, "SELECT run_id FROM verdict UNION SELECT run_id FROM required_surplus") == [
        ("1",)
    ]
