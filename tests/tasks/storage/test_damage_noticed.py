"""Damage is noticed, and stays with the run that has it. Litter is no damage."""

import struct

import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.stages.concluding import concluded_tables
from adequa.tasks.stages.verifying import verify_run, warehouse_damage
from adequa.tasks.storage.folder.checksums import files_within
from adequa.tasks.storage.folder.frozen import scenario_names
from adequa.tasks.storage.folder.parts import scenario_statuses
from adequa.tasks.storage.folder.run_folder import find_run, list_runs
from adequa.tasks.storage.retention import mark_final, unlock
from adequa.tasks.storage.summary import summarise
from adequa.tasks.storage.warehouse.store import Store, clean_stamp
from adequa.tasks.storage.warehouse.upkeep import rebuild, remove_runs
from support.analysed_runs import edit_record
from support.releases import FIRST, unpack
from support.tiny_company import compute, plain_rows

VERDICTS = "SELECT run_id, status, additional_reserve IS NOT NULL FROM run_summary ORDER BY run_id"


def flip(path, place=None, bit=1):
    raw = bytearray(path.read_bytes())
    raw[len(raw) // 2 if place is None else place] ^= bit
    path.unlink()
    path.write_bytes(raw)


def test_one_flipped_bit_in_any_file_takes_the_verdict_away(latest):
    names = list(files_within(latest.path))
    assert len(names) > 50
    for name in names:
        flip(latest.path / name)
        assert verify_run(latest).damage, name
        assert (summarise(latest, held=True).status, summarise(latest, held=True).verdict) == (
            "incomplete",
            [],
        ), name
        flip(latest.path / name)
    assert (verify_run(latest).damage, summarise(latest).status) == ([], "complete")


@pytest.mark.parametrize(
    "lost", ["request.json", "description", "frozen", "seals/*/checksums.json", "parts/*1"]
)
def test_a_lost_file_or_folder_is_damage(latest, results, lost):
    (path,) = latest.path.glob(lost)
    path.rename(results / "elsewhere")
    assert verify_run(find_run(results, "2")).damage[0]["problem"] == "is missing"
    assert summarise(latest).status == "incomplete"


def test_a_damaged_verdict_fails_every_command_and_spares_the_other_run(results, latest, adequa):
    sound = summarise(latest).verdict
    (path,) = latest.conclusions.glob("*/verdict.parquet")
    # The lowest bit of a float's exponent doubles or halves it.
    flip(path, path.read_bytes().index(struct.pack("<d", sound[0]["margin"])) + 6, 0x10)
    assert "verdict.parquet differs from its checksum" in adequa("status").expect(1).stderr
    assert "verdict.parquet differs from its checksum" in adequa("sql", VERDICTS).expect(0).stderr
    told = adequa("verify", "--json").expect(1).json
    assert [[one["file"].split("/")[-1] for one in run["damage"]] for run in told["runs"]] == [
        [],
        [path.name],
    ]
    assert "Run 2 is loaded without its verdict" in adequa("rebuild").expect(1).stderr
    assert plain_rows(results / "warehouse.duckdb", VERDICTS) == [
        ("1", "complete", True),
        ("2", "incomplete", False),
    ]
    adequa("report").expect(1)
    adequa("explain").expect(1)
    compute(latest)
    assert (summarise(latest).verdict, verify_run(latest).damage) == (sound, [])
    assert len(list((latest.path / "damaged").glob("seals-*/verdict.parquet"))) == 1


def test_a_rebuild_that_is_much_smaller_takes_nothing_from_the_old_warehouse(results, adequa):
    verdicts = list(results.glob("runs/*/seals/*/verdict.parquet"))
    for path in verdicts:
        flip(path)
    adequa("rebuild").expect(1)
    assert plain_rows(results / "warehouse.duckdb", "SELECT count(*) FROM verdict") == [(0,)]
    for path in verdicts:
        flip(path)
    assert "adequa rebuild" in adequa("status").expect(1).stderr
    assert "Run 1 was damaged when it was loaded" in adequa("sql", VERDICTS).expect(0).stderr
    rebuild(results)
    assert adequa("sql", VERDICTS).expect(0).stderr == ""
    assert b"Tiny Life" in (results / "warehouse.duckdb").read_bytes()
    remove_runs(results, list_runs(results))
    assert b"Tiny Life" not in (results / "warehouse.duckdb").read_bytes()


@pytest.mark.parametrize("lost", ["seals", "history.json"])
def test_a_final_run_that_loses_its_verdict_or_its_mark_is_damaged_and_stays_locked(latest, results, lost):
    mark_final(latest, "A. Actuary", "Filed")
    (latest.path / lost).rename(results / "elsewhere")
    assert [(one["file"].split("/")[0], one["problem"]) for one in verify_run(latest).damage] == [
        (lost, "is missing")
    ]
    with pytest.raises(InputError, match="adequa unlock"), latest.claimed():
        pass
    unlock(latest, "A. Actuary", "To mend it")
    compute(latest)
    assert (summarise(latest).status, verify_run(latest).damage) == ("complete", [])


def test_no_report_gives_a_verdict_that_a_lost_part_has_taken_away(latest, adequa):
    flip(next(latest.parts.glob("*/projection.parquet")))
    assert "adequa verify" in adequa("report").expect(1).stderr
    assert not latest.report.exists()


def test_an_empty_part_record_counts_as_missing(latest, adequa):
    min(latest.parts.glob("*/part.json")).write_text("")
    assert [row["scenario"] for row in adequa("status", "--json").expect(1).json["unfinished"]] == ["ny1"]
    compute(latest)
    assert summarise(latest).status == "complete"


def test_stray_files_are_ignored(results, latest, adequa):
    for folder in [results, *(path for path in results.rglob("*") if path.is_dir())]:
        for name in (
            "._x.parquet",
            ".DS_Store",
            "Thumbs.db",
            "~$x.xlsx",
            "verdict copy.parquet",
            "2026 notes-a",
        ):
            (folder / name).write_bytes(b"\0\5\26\7")
        (folder / "@eaDir").mkdir()
    (latest.parts / "New folder").mkdir()
    adequa("rebuild").expect(0)
    assert plain_rows(results / "warehouse.duckdb", VERDICTS) == [
        ("1", "complete", True),
        ("2", "complete", True),
    ]
    assert adequa("verify", "--json").expect(0).json["sound"]


def test_a_warehouse_of_another_folder_is_noticed_even_with_the_same_header(results, adequa):
    (results / "runs" / "2").rename(results / "runs" / "3")
    store = Store(results)
    assert clean_stamp(store.published) in store.published_stamps()
    answered = adequa("sql", "SELECT run_id FROM runs ORDER BY ALL", "--json").expect(0)
    assert ([row["run_id"] for row in answered.json], "this folder lacks" in answered.stderr) == (
        ["1", "3"],
        True,
    )
    assert "lacks: 2" in warehouse_damage(results)[0]
    assert "was not this folder's" in adequa("rebuild").expect(0).stdout
    assert [plain_rows(path, "SELECT max(run_id) FROM runs") for path in (results / "edited").iterdir()] == [
        [("2",)]
    ]


def test_projecting_again_finds_a_wrong_figure_that_its_checksum_agrees_with(latest, adequa):
    assert "all 44 stored scenarios tie" in adequa("verify", "2", "--project").expect(0).stdout
    part = max(latest.parts.iterdir())
    path = part / "reserve_adequacy.parquet"
    rows = pd.read_parquet(path)
    rows.loc[rows.index[-1], "pv_ending_surplus"] += 0.05
    rows.to_parquet(path, index=False)
    edit_record(part / "part.json", lambda record: record["bytes"].update({path.name: path.stat().st_size}))
    told = adequa("verify", "2", "--project").expect(1).stdout
    assert "reserve_adequacy.pv_ending_surplus at scenario c3_00040" in told


def test_a_run_of_the_first_release_that_cannot_be_read_can_be_removed(tmp_path, adequa):
    run = find_run(unpack(FIRST, tmp_path))
    next(run.conclusions.glob("*/verdict.parquet")).write_bytes(b"PAR1")
    assert "`adequa rerun` of the release that made it" in summarise(run).error
    adequa("remove", run.run_id).expect(0)
    assert not run.path.exists()


def test_the_verdict_of_a_run_of_the_first_release_is_worked_out_again(tmp_path):
    run = find_run(unpack(FIRST, tmp_path))
    found = scenario_statuses(run, scenario_names(run))
    again, stored = concluded_tables(run, found)["verdict"], pd.DataFrame(summarise(run).verdict)
    figures = ["segment", "adequate", "deciding_scenario", "margin", "additional_reserve"]
    pd.testing.assert_frame_equal(again[figures], stored[figures], check_dtype=False)


def test_a_run_of_the_first_release_can_be_given_checksums(tmp_path, adequa):
    run = find_run(unpack(FIRST, tmp_path))
    told = adequa("verify", "--json").expect(0).json["runs"][-1]
    assert (told["checksummed"], "pip install" in told["install"]) == (False, True)
    verdict = next(run.conclusions.glob("*/verdict.parquet"))
    aside = verdict.rename(tmp_path / verdict.name)
    assert "verdict.parquet is missing" in summarise(run).error
    aside.rename(verdict)
    assert adequa("verify", "--add-checksums", "--json").expect(0).json["runs"][-1]["checksummed"]
    flip(verdict)
    assert summarise(run).status == "incomplete"
