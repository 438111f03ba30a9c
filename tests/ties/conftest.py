import pytest

from adequa.tasks.report.memorandum import compose
from support.ties.company import tied_runs
from support.ties.tying import base_tables


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    return tied_runs(tmp_path_factory.mktemp("tied"))


@pytest.fixture(scope="session")
def run(runs):
    return runs[0]


@pytest.fixture(scope="session")
def base(run):
    with base_tables(run) as connection:
        yield connection


@pytest.fixture(scope="session")
def later_base(runs):
    with base_tables(runs[1]) as connection:
        yield connection


@pytest.fixture(scope="session")
def report(run):
    return compose(run)
