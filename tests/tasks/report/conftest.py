import pytest

from adequa.tasks.analysis.reverse_stress.results import reverse_stress_of
from adequa.tasks.projection.projector import Projector
from adequa.tasks.report.memorandum import compose, save
from support.reported_runs import published_run, write_awkward_company


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return write_awkward_company(tmp_path_factory.mktemp("company"))


@pytest.fixture(scope="session")
def run(study, tmp_path_factory):
    done = published_run(study, tmp_path_factory.mktemp("it's #1"))
    reverse_stress_of(done)
    return done


@pytest.fixture(scope="session")
def report(run):
    composed = compose(run)
    save(composed, run)
    return composed


@pytest.fixture(scope="session")
def unfinished(study, tmp_path_factory):
    """One stochastic scenario fails, so that every scenario of the verdict has its result."""
    project = Projector.run

    def failing(projector, scenarios, **options):
        if any(scenario.name == "c3_00002" for scenario in scenarios):
            raise ArithmeticError("<b>injected</b>")
        return project(projector, scenarios, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Projector, "run", failing)
        done = published_run(study, tmp_path_factory.mktemp("unfinished"), "scenarios.stochastic.count=20")
    save(compose(done), done)
    return done
