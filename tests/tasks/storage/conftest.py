import shutil

import pytest

from adequa.tasks.storage.folder.run_folder import find_run
from support.releases import command_in
from support.tiny_company import concluded_run, copy_run, load_and_publish, write_company


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """A results folder whose runs 1 and 2 are the same."""
    folder = tmp_path_factory.mktemp("records")
    made = concluded_run(write_company(folder), folder / "made")
    for run_id in "12":
        copy_run(made, folder / "results", run_id)
    load_and_publish(folder / "results")
    return folder / "results"


@pytest.fixture
def results(published, tmp_path):
    return shutil.copytree(published, tmp_path / "results")


@pytest.fixture
def latest(results):
    return find_run(results)


@pytest.fixture
def adequa(tmp_path):
    """Runs the command in a process of its own, on `results`."""
    return lambda *arguments, **how: command_in(tmp_path, *arguments, **how)
