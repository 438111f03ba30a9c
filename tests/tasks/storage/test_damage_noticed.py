"""Damage is noticed, and stays with the run that has it. Litter is no damage."""

import struct

import pandas as pd
import pytest

from adequa.tasks.stages.verifying import verify_run, warehouse_damage
from adequa.tasks.storage.folder.checksums import files_within
from adequa.tasks.storage.folder.run_folder import find_run
from adequa.tasks.storage.summary import summarise
from adequa.tasks.storage.warehouse.store import Store, clean_stamp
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
