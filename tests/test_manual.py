"""Runs the manual's commands, page by page, in one folder that holds the files they name."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from typer.main import get_command

from adequa.cli.app import build_app
from adequa.tasks.examples.sample.company import write_sample
from adequa.tasks.study.reference import study_reference
from support.commands import Command, shared_server
from support.manual import page
from support.outside import ROOT

PAGES = sorted(path.name for path in (ROOT / "docs").glob("*.md"))
SMALL = {
    "count = 1000": "count = 32",
    'step = "quarterly"': 'step = "annual"',
    "years = 30\n": "years = 5\n",
}


def commands_of(name):
    lines = re.findall(r"^ *adequa ([a-z].*)$", page(name), re.MULTILINE)
    return [shlex.split(line.partition(" > ")[0], comments=True) for line in lines]


def block_of(name, language, place=0):
    return re.findall(f"```{language}\n(.*?)```", page(name), re.DOTALL)[place]


def write_small_company(folder):
    study = write_sample(folder, holdings=80, policies=150)
    text = re.sub(r"\[sensitivities\..*\n.*\n", "", study.read_text(encoding="utf-8"))
    for usual, smaller in SMALL.items():
        text = text.replace(usual, smaller)
    study.write_text(text, encoding="utf-8")


def write_experience(folder):
    random, size = np.random.default_rng(1), 600
    issued = pd.Timestamp("2012-01-01") + pd.to_timedelta(random.integers(0, 3000, size), "D")
    left = issued + pd.to_timedelta(random.exponential(3000, size).astype(int) + 1, "D")
    lapsed = left < pd.Timestamp("2025-12-31")
    census = {
        "issue_date": issued,
        "status": np.where(lapsed, "lapsed", "active"),
        "termination_date": left.where(lapsed),
    }
    choices = {
        "plan": ["MYGA3", "SPDA"],
        "sex": ["M", "F"],
        "channel": ["bank", "agent"],
        "age": range(45, 80),
    }
    census |= {column: random.choice(values, size) for column, values in choices.items()}
    pd.DataFrame(census).assign(credited_rate=random.uniform(0.02, 0.04, size)).to_csv(
        folder / "census.csv", index=False
    )
    grouped = {"policy_year": range(1, 9), "exposure": 1000, "lapses": [30, 35, 50, 90, 80, 85, 95, 70]}
    pd.DataFrame(grouped).to_csv(folder / "grouped.csv", index=False)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a command in the reader's folder, which already has two runs of a small company."""
    folder = tmp_path_factory.mktemp("reader")
    write_small_company(folder)
    write_experience(folder)
    shutil.copytree(ROOT / "data" / "cases", folder / "data" / "cases")
    shutil.copy(folder / "policies.csv", folder / "inforce.csv")
    shutil.copy(folder / "curve.csv", folder / "treasury.csv")
    pd.read_csv(folder / "holdings.csv", dtype=str).to_excel(
        folder / "schedule_d.xlsx", sheet_name="Part 1", index=False
    )
    (folder / "flows.csv").write_text("year,asset,liability\n1,600,200\n2,300,300\n3,200,600\n")
    (folder / "vendor.csv").write_text("cusip,month,interest,principal\nA,1,5,400\nA,2,3,600\n")
    (folder / "paths.csv").write_text(
        "scenario,year,1,10\n1,0,0.035,0.042\n1,1,0.04,0.045\n2,0,0.035,0.042\n2,1,0.03,0.04\n"
    )
    (folder / "competitors.csv").write_text(
        "date,market_rate\n2011-12-31,0.03\n2018-12-31,0.02\n2022-06-30,0.045\n2025-12-31,0.04\n"
    )
    (folder / "lapses.toml").write_text(block_of("lapse-study.md", "toml"))
    with pytest.MonkeyPatch.context() as patch, shared_server() as server:
        patch.chdir(folder)

        def command(*arguments):
            return Command(*arguments, server=server).expect(0)

        settings = ([], ["--set", "multipliers.lapse=1.2"])
        command.ids = [command("run", "study.toml", "--json", *more).json["run_id"] for more in settings]
        command.folder, command.server = folder, server
        shutil.copytree(folder / "results", folder / "results-2025")
        yield command


@pytest.mark.parametrize("name", [name for name in PAGES if commands_of(name)])
def test_the_commands_of_a_page_run(run, name):
    if name in ("c3.md", "profit-testing.md"):
        (run.folder / "case.toml").write_text(block_of(name, "toml", 2 if name == "c3.md" else 0))
    ids = dict(zip(("20260115", "20270115"), run.ids, strict=True))
    for arguments in commands_of(name):
        if arguments[0] == "schedule" or "--dask" in arguments:
            # These serve for ever or need a cluster, and have tests of their own. Here they must only parse.
            get_command(build_app()).commands[arguments[0]].make_context(arguments[0], arguments[1:])
            continue
        assert run(*(ids.get(argument, argument) for argument in arguments)).stdout
        if arguments[0] == "init" and "--from-policies" not in arguments:
            shutil.rmtree(arguments[1])
            write_small_company(run.folder / arguments[1])


def test_the_first_study_is_read_as_it_is_written(run):
    (run.folder / "first.toml").write_text(block_of("first-study.md", "toml"))
    (run.folder / "annuities.csv").write_text(block_of("first-study.md", "csv"))
    assert "189,610.50" in run("check", "first.toml").stdout


def test_the_python_example_runs(run):
    program = block_of("python.md", "python") + "print(verdict.to_json(orient='records'))\nassert len(level)"
    environment = os.environ | {"PREFECT_API_URL": run.server}
    done = subprocess.run(
        [sys.executable, "-P", "-c", program], env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)[-1]["segment"] == "total"


def test_the_study_reference_is_current():
    assert page("study-reference.md") == study_reference()


def test_every_link_leads_to_a_page_and_a_heading_and_the_readme_lists_every_page():
    for path in [ROOT / "README.md", *(ROOT / "docs" / name for name in PAGES)]:
        for target, heading in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", path.read_text(encoding="utf-8")):
            linked = path.parent / target if target else path
            assert linked.exists(), f"{path.name}: {target}"
            if heading:
                titles = re.findall(r"^#+ (.*)$", linked.read_text(encoding="utf-8"), re.MULTILINE)
                assert heading in [
                    re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles
                ]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [name for name in PAGES if f"docs/{name}" not in readme] == []
