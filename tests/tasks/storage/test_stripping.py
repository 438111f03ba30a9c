"""Personal values leave the runs of the first release, which stored them, and every copy in the folder."""

import duckdb
import pandas as pd
import pytest

from adequa.tasks.inputs.findings import combine, findings
from adequa.tasks.report.memorandum import write_report
from adequa.tasks.stages.verifying import verify_run
from adequa.tasks.storage.folder import history
from adequa.tasks.storage.folder.damage import add_checksums
from adequa.tasks.storage.folder.frozen import read_inputs
from adequa.tasks.storage.folder.run_folder import list_runs
from adequa.tasks.storage.stripping.runs import plan_runs
from adequa.tasks.storage.summary import summarise
from adequa.tasks.storage.warehouse.upkeep import rebuild
from support.releases import FIRST, contents_of, files_of, unpack
from support.tiny_company import plain_rows

PERSONAL = [b"Quillfeather", b"Oakenshaw", b"Wrenhollow", b"000-11-2222", b"000-55-6666", b"Fennimore"]


@pytest.fixture
def out(tmp_path):
    return unpack(FIRST, tmp_path)


def holders(out):
    return {
        path.relative_to(out).as_posix()
        for path in files_of(out)
        if any(map(contents_of(path).__contains__, PERSONAL))
    }


def test_stripping_one_run_reaches_every_copy_and_changes_no_result(out, adequa):
    first, second = list_runs(out)
    path = first.frozen / "inputs" / "findings.parquet"
    place = {"file": "policies.csv", "line": 2, "column": "Owner Name", "value": "O'Fennimore & Son"}
    combine([pd.read_parquet(path), findings("policies", "warning", "own", "Too long.", **place)]).to_parquet(
        path
    )
    add_checksums(second)
    rebuild(out)
    write_report(out, second.run_id)
    with duckdb.connect(str(out / "warehouse.duckdb")) as analyst:
        analyst.execute("CREATE TABLE mine AS SELECT 42")
    (second.path / "opinion.pdf").write_text("signed")
    verdicts = [summarise(run).verdict for run in (first, second)]
    assert {f"runs/{second.run_id}/report-2.{ending}" for ending in ("html", "xlsx")} < holders(out)

    said = adequa("strip-personal", second.run_id).expect(0).stdout
    assert holders(out) == set()
    assert f"Stripped: {first.run_id}, {second.run_id}." in said and "opinion.pdf" in said
    policies = read_inputs(first).policies
    assert (policies["policy_id"].tolist(), policies["Branch"][1]) == (
        ["A1", "policies.csv:3", "P1"],
        "South",
    )
    assert [summarise(run).verdict for run in (first, second)] == verdicts
    assert (verify_run(second).checksummed, verify_run(second).damage, verify_run(second).notes) == (
        True,
        [],
        [],
    )
    assert [plain_rows(path, "FROM mine") for path in (out / "edited").glob("*.duckdb")] == [[(42,)]]
    notes = plain_rows(out / "warehouse.duckdb", "SELECT note FROM run_history WHERE event = 'stripped'")
    assert notes == [("Columns: Owner Name, SSN, Street. Policy ids: 1. Values in findings: 1.",)] * 2
    assert not any(plan_runs(out, [first, second]))
    assert plan_runs(out, [first], ["Branch"])[0].columns == ["Branch"]


def test_nothing_is_stripped_in_a_dry_run_or_while_a_run_that_shares_the_values_is_final(out, adequa):
    first, second = list_runs(out)
    history.add_event(first.path, history.Event(history.FINAL, "A. Actuary", "Filed"))
    before = files_of(out)
    assert "Owner Name, SSN, Street" in adequa("strip-personal", "--dry-run").expect(0).stdout
    assert "adequa unlock" in adequa("strip-personal", second.run_id).expect(2).stderr
    assert "no run has such a column" in adequa("strip-personal", "--column", "Brunch").expect(2).stderr
    assert files_of(out) == before
