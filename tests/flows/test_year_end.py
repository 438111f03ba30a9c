"""The flow in real processes against a real Prefect server: failures, reruns, kills and full disks."""

import _thread
import json
import os
import random
import shutil
import signal
import threading
from functools import partial
from types import SimpleNamespace

import pytest

from adequa.tasks.storage.folder.run_folder import find_run, list_runs
from support import faults
from support.analysts import analyst
from support.commands import Command, ask_prefect, eventually, shared_server
from support.faults import skip_report
from support.tiny_company import DETERMINISTIC, SCENARIOS, plain_rows, results_of, write_company


@pytest.fixture(scope="module")
def server():
    with shared_server() as url:
        yield url


@pytest.fixture(scope="module")
def undisturbed(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    study, out, log, times = write_company(folder), folder / "out", folder / "log", folder / "times"
    watching = [partial(faults.record_projections, log), partial(faults.time_stages, times)]
    command = Command("run", study, "--out", out, "--batch-size", 16, server=server, faults=watching).expect(
        0
    )
    run = find_run(out)
    return SimpleNamespace(
        study=study,
        run=run,
        command=command,
        batches=faults.projections(log),
        seconds=json.loads(times.read_text()),
        results=results_of(out, run.run_id),
    )


@pytest.fixture
def adequa(server, tmp_path):
    def start(*arguments, faults=(), report=False):
        injected = faults if report else [skip_report, *faults]
        return Command(*arguments, "--out", tmp_path / "out", server=server, faults=injected)

    return start


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def earlier(undisturbed, out):
    """The results folder already holds one published run."""
    shutil.copytree(undisturbed.run.out, out)
    return find_run(out)


def flow_runs(server, run):
    named = {"flow_runs": {"name": {"any_": [run.run_id]}}, "sort": "START_TIME_ASC"}
    return ask_prefect(server, "flow_runs/filter", named)


def task_states(server, flow_run):
    def ended():
        tasks = ask_prefect(server, "task_runs/filter", {"flow_runs": {"id": {"any_": [flow_run["id"]]}}})
        states = {task["name"]: task["state_type"] for task in tasks}
        return states.get("publish") == "COMPLETED" and states

    return eventually(ended)


def rows(out, sql):
    return plain_rows(out / "warehouse.duckdb", sql)


def test_a_run_shows_progress_and_its_verdict_and_no_logs(undisturbed):
    ((deciding, margin),) = rows(undisturbed.run.out, "SELECT deciding_scenario, margin FROM run_summary")
    (total,) = (line for line in undisturbed.command.stdout.splitlines() if line.startswith("total"))
    assert deciding in total and f"{margin:,.0f}" in total
    assert str(undisturbed.run.out / "warehouse.duckdb") in undisturbed.command.stdout
    assert str(undisturbed.run.report) in undisturbed.command.stdout
    progress = undisturbed.command.stderr.splitlines()
    assert "Projecting 44 scenarios" in progress and "  44 of 44" in progress
    assert len(progress) <= 13 and "prefect" not in undisturbed.command.stderr.lower()


def test_each_deterministic_scenario_has_a_task_and_the_rest_go_in_batches(server, undisturbed):
    drawn = SCENARIOS[len(DETERMINISTIC) :]
    assert undisturbed.batches == sorted(
        [*([name] for name in DETERMINISTIC), drawn[:16], drawn[16:32], drawn[32:]]
    )
    (flow_run,) = flow_runs(server, undisturbed.run)
    states = task_states(server, flow_run)
    assert {*DETERMINISTIC, "c3_00001 to c3_00016", "extract", "validate", "load into DuckDB"} <= set(states)
    assert {flow_run["state_type"], *states.values()} == {"COMPLETED"}


def test_the_verdict_is_an_artifact(server, undisturbed):
    (flow_run,) = flow_runs(server, undisturbed.run)
    (artifact,) = ask_prefect(
        server, "artifacts/filter", {"artifacts": {"flow_run_id": {"any_": [flow_run["id"]]}}}
    )
    ((margin,),) = rows(undisturbed.run.out, "SELECT margin FROM run_summary")
    assert artifact["key"] == "verdict"
    assert "| total |" in artifact["data"] and f"{margin:,.0f}" in artifact["data"]


def test_a_failed_scenario_spares_the_rest_and_a_rerun_computes_only_it(
    server, undisturbed, adequa, out, tmp_path
):
    study = write_company(tmp_path / "company")
    failing = [partial(faults.fail_scenario, "c3_00021"), partial(faults.fail_scenario, "ny2", 1)]
    ended = adequa("run", study, "--json", faults=failing, report=True).expect(1)
    run, error = find_run(out), "ArithmeticError: [red]injected[/red] into c3_00021"
    assert ended.json["unfinished"] == [
        {"scenario": "c3_00021", "status": "failed", "attempts": 3, "error": error}
    ]
    assert (ended.json["status"], ended.json["verdict"], ended.json["required_surplus"]) == (
        "incomplete",
        [],
        [],
    )
    assert rows(out, "SELECT status, complete_count, adequate FROM run_summary") == [("incomplete", 43, None)]
    assert rows(out, "SELECT scenario, error FROM unfinished_scenarios") == [("c3_00021", error)]
    assert rows(out, "SELECT status, attempts FROM scenario_status WHERE scenario = 'ny2'") == [
        ("complete", 2)
    ]
    for table in ("verdict", "required_surplus", "capital_table"):
        assert rows(out, f"FROM {table}") == []
    assert "incomplete" in run.report.read_text(encoding="utf-8").lower()
    assert error in adequa("status").expect(1).stdout
    (flow_run,) = flow_runs(server, run)
    failed = [name for name, state in task_states(server, flow_run).items() if state == "FAILED"]
    assert (flow_run["state_type"], failed) == ("FAILED", ["c3_00001 to c3_00040"])

    shutil.rmtree(study.parent)
    adequa("rerun", faults=[partial(faults.record_projections, tmp_path / "log")]).expect(0)
    assert faults.projections(tmp_path / "log") == [["c3_00021"]]
    assert results_of(out, run.run_id) == undisturbed.results
    assert rows(out, "SELECT attempts FROM scenario_status WHERE scenario = 'c3_00021'") == [(4,)]
    assert adequa("status", run.run_id[:8], "--json").expect(0).json["status"] == "complete"


def test_named_scenarios_are_computed_again_in_a_folder_that_has_moved(
    undisturbed, earlier, adequa, out, tmp_path
):
    named = ["--scenario", "ny2", "--scenario", "c3_00002", "--scenario", "c3_00039", "--batch-size", 1]
    adequa("rerun", *named, faults=[partial(faults.record_projections, tmp_path / "log")]).expect(0)
    assert faults.projections(tmp_path / "log") == [["c3_00002"], ["c3_00039"], ["ny2"]]
    assert results_of(out, earlier.run_id) == undisturbed.results
    assert "Did you mean ny5m?" in adequa("rerun", "--scenario", "ny5").expect(2).stderr


def test_sigkill_in_every_stage_then_a_rerun_gives_identical_results(
    undisturbed, earlier, adequa, out, tmp_path
):
    chance, arguments = random.Random(6), ["run", write_company(tmp_path / "company")]
    for stage in faults.STAGES:
        kill = partial(faults.kill_in, stage, chance.random() * undisturbed.seconds[stage])
        adequa(*arguments, faults=[kill], report=stage == "report").expect(-signal.SIGKILL)
        arguments = ["rerun"]
        assert find_run(out).status() != "running", stage
        assert results_of(out, earlier.run_id) == undisturbed.results, stage
        assert rows(out, "SELECT DISTINCT count(*) FROM projection GROUP BY run_id") == [
            (6 * len(SCENARIOS),)
        ]
    adequa("rerun").expect(0)
    assert len(list_runs(out)) == 2
    assert results_of(out, find_run(out).run_id) == undisturbed.results
    assert not list(out.rglob(".unfinished*"))


def test_a_full_disk_in_each_stage_that_writes_is_survived(undisturbed, earlier, adequa, out):
    arguments = ["run", undisturbed.study]
    for stage in ("scenarios", "write part", "load"):
        stopped = adequa(*arguments, faults=[partial(faults.fill_disk_in, stage)]).expect(1)
        arguments = ["rerun", "--threads", 8]
        assert "File too large" in stopped.stderr and "adequa rerun" in stopped.stderr, stage
        assert rows(out, "SELECT run_id, status FROM runs") == [(earlier.run_id, "complete")]
    adequa("rerun").expect(0)
    assert results_of(out, find_run(out).run_id) == undisturbed.results


def test_a_report_that_fails_does_not_hold_up_the_warehouse(undisturbed, earlier, adequa, out):
    failed = adequa("run", undisturbed.study, faults=[partial(faults.fail_in, "report")], report=True).expect(
        1
    )
    assert "its report could not be written" in failed.stderr
    assert rows(out, "SELECT status FROM runs") == [("complete",)] * 2


def ctrl_c_as_on_windows(signs):
    """There, Ctrl-C only sets a flag, and wakes no thread that is waiting for a lock. So does this."""

    def press():
        eventually(lambda: any(signs.iterdir()))
        _thread.interrupt_main()

    threading.Thread(target=press, daemon=True).start()


def test_ctrl_c_is_heard_though_no_task_ends_and_a_second_one_stops_at_once(
    undisturbed, adequa, out, tmp_path
):
    signs = tmp_path / "signs"
    signs.mkdir()
    held = [partial(faults.hold_in, "write part", signs), partial(ctrl_c_as_on_windows, signs)]
    running = adequa("run", undisturbed.study, "--threads", 1, faults=held)
    eventually(lambda: "Stopping" in running.stderr)
    os.kill(running.process.pid, signal.SIGINT)
    running.expect(-signal.SIGINT)
    assert find_run(out).status() == "incomplete"


def test_ctrl_c_keeps_what_is_done(undisturbed, earlier, adequa, out, tmp_path):
    signs = tmp_path / "signs"
    signs.mkdir()
    running = adequa(
        "run", undisturbed.study, "--threads", 3, faults=[partial(faults.hold_in, "write part", signs)]
    )
    eventually(lambda: len(list(signs.iterdir())) >= 3)
    assert adequa("status", "--json").expect(0).json["status"] == "running"
    assert "running in another process" in adequa("rerun").expect(1).stderr
    os.kill(running.process.pid, signal.SIGINT)
    eventually(lambda: "Stopping" in running.stderr)
    assert len(list(signs.iterdir())) == 3
    (signs / "go").touch()
    assert "Interrupted" in running.expect(1).stderr
    assert 3 <= adequa("status", "--json").expect(1).json["scenarios"]["complete"] < len(SCENARIOS)
    adequa("rerun").expect(0)
    assert results_of(out, find_run(out).run_id) == undisturbed.results


def test_two_runs_land_together_while_analysts_hold_the_warehouse(
    undisturbed, earlier, adequa, out, tmp_path
):
    signs, held = tmp_path / "signs", "SELECT count(*) FROM runs"
    signs.mkdir()
    holding = [partial(faults.hold_in, "load", signs)]
    both = [adequa("run", undisturbed.study, "--json", faults=holding) for _ in range(2)]
    eventually(lambda: len(list(signs.iterdir())) == 2)
    with analyst(out / "warehouse.duckdb", read_only=False) as writer:
        (signs / "go").touch()
        landed = [command.expect(0).json["run_id"] for command in both]
        with analyst(out / "warehouse.duckdb", read_only=True) as reader:
            writer.ask("CREATE TABLE mine AS SELECT 1")
            adequa("run", undisturbed.study, "--set", "scenarios.stochastic.count=0").expect(0)
            assert (writer.ask(held), reader.ask(held)) == ([[1]], [[3]])
    assert all("inputs are unchanged" in command.stderr for command in both)
    assert [results_of(out, run_id) for run_id in landed] == [undisturbed.results] * 2
    assert rows(out, "SELECT scenario_count FROM runs ORDER BY run_id") == [(44,), (44,), (44,), (4,)]


def test_the_demo_runs_the_sample_company_from_inside_the_results_folder(adequa, out):
    small = [
        "scenarios.stochastic.count=0",
        "projection.years=2",
        "projection.step=annual",
        "sensitivities={}",
    ]
    done = adequa("demo", "--json", *(f"--set={setting}" for setting in small)).expect(0).json
    assert (done["status"], done["verdict"][-1]["segment"]) == ("complete", "total")
    assert rows(out, "SELECT max(year) FROM projection") == [(2,)]
    assert all(path.startswith(str(out)) for (path,) in rows(out, "SELECT path FROM sources"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "projection.yeers=3"], "Did you mean years?"),
        (["--set", "policies.file=holdings.csv"], "holdings.csv"),
        (["--set", "criteria.scenarios=['ny9']"], "ny9"),
        (["--threads", 2, "--dask", "tcp://127.0.0.1:1"], "not both"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_no_run(undisturbed, adequa, out, arguments, message):
    refused = adequa("run", undisturbed.study, "--json", *arguments).expect(2)
    assert (message in refused.stderr, refused.stdout, list_runs(out)) == (True, "", [])
