"""Adequa as a user gets it: built, and installed away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.outside import ROOT

FOLDERS = ("data", "engine", "flows", "sql", "tasks")


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A copy without the links in src/, as a checkout on Windows has."""
    copy = tmp_path_factory.mktemp("sources")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(
        ROOT / "src", copy / "src", ignore=shutil.ignore_patterns("__pycache__", "*.egg-info", *FOLDERS)
    )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(sources, tmp_path_factory):
    work = shutil.copytree(sources, tmp_path_factory.mktemp("build") / "work")
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"],
        cwd=work,
        check=True,
        capture_output=True,
    )
    return next((work / "dist").glob("*.whl"))


def test_the_wheel_holds_every_file(sources, wheel):
    files = [path.relative_to(sources) for path in sources.glob("*/**/*") if path.is_file()]
    expected = {"adequa/" + path.as_posix().removeprefix("src/adequa/") for path in files}
    assert {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("adequa/")} == expected


def test_the_engine_and_its_data_work_from_the_wheel(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    program = "import sys, adequa.cli.app as app; assert app.__file__.startswith(sys.path[0]); app.main()"
    done = subprocess.run(
        [sys.executable, "-P", "-c", program, "reproduce", "tulin-deakins", "--json"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert {figure["met"] for figure in json.loads(done.stdout)} == {True}
