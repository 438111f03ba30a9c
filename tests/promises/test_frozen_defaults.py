"""A run keeps the defaults of its day, whatever today's are."""

import json

import pytest

from adequa.tasks.storage.folder import first_release
from adequa.tasks.storage.folder.frozen import read_manifest, read_study
from adequa.tasks.storage.folder.run_folder import list_runs
from adequa.tasks.study.frozen_defaults import declared_defaults, defaults_in_force, sections_within
from adequa.tasks.study.study import Study, load_study
from support.later_defaults import add_later_run, raise_default_tax
from support.outside import ROOT
from support.releases import FIRST, command_in, unpack
from support.tiny_company import concluded_run, write_company


def test_a_new_default_tax_rate_changes_no_old_report_and_shows_in_a_comparison(tmp_path):
    out = unpack(FIRST, tmp_path)
    old, today = list_runs(out)[0], concluded_run(tmp_path / "study.toml", out)
    faults = [raise_default_tax, add_later_run]
    told = command_in(tmp_path, "compare", today.run_id, "later", "--json", faults=faults).expect(0).json
    assert told["settings"] == [{"key": "tax.rate", "first": "0.21", "second": "0.28"}]
    told = command_in(tmp_path, "compare", old.run_id, "later", "--json", faults=faults[:1]).expect(0).json
    assert {"key": "tax.rate", "first": "0.21", "second": "0.28"} in told["settings"]
    for run in (old, today):
        command_in(tmp_path, "report", run.run_id, "--html", "page.html", faults=faults[:1]).expect(0)
        page = (tmp_path / "page.html").read_text(encoding="utf-8")
        assert "income tax is 21%" in page and "income tax is 28%" not in page


def test_every_value_is_frozen_for_the_base_and_each_sensitivity(tmp_path):
    run = concluded_run(write_company(tmp_path), tmp_path / "out")
    resolved = read_manifest(run).resolved
    assert [(keys["tax"]["rate"], keys["multipliers"]["lapse"]) for keys in resolved.values()] == [
        (0.21, 1),
        (0.21, 3),
    ]
    assert list(resolved) == ["base", "high lapses"]
    assert "tax" not in read_manifest(run).study


def test_frozen_defaults_reach_every_table_and_sensitivity_and_do_not_count_as_stated(tmp_path):
    earlier = json.loads(json.dumps(declared_defaults(Study)))
    earlier["Tax"] |= {"rate": 0.35, "loss_limit": 0.5}
    earlier["Borrowing"]["spread"] = 0.031
    del earlier["Inflation"]["rate"]  # a key that the run's release did not have
    changes = {"sensitivities.credit.set": {"tax.losses": "credit", "segments.main.borrowing": {}}}
    with defaults_in_force(earlier):
        study = load_study(write_company(tmp_path), changes)
    for changed in (study, study.on_basis("credit")):
        assert (changed.tax.rate, changed.tax.loss_limit) == (0.35, 0.5)
        assert changed.segments["main"].borrowing.spread == 0.031
        assert changed.inflation.rate == Study.model_fields["inflation"].default.rate
        assert "rate" not in changed.tax.model_fields_set
    assert load_study(tmp_path / "study.toml").tax.rate == 0.21


@pytest.mark.parametrize("path", ["cases/buff/study.toml", "cases/tulin_deakins/sample.toml"])
def test_todays_defaults_read_back_as_they_were_written(path):
    with defaults_in_force(json.loads(json.dumps(declared_defaults(Study)))):
        again = load_study(ROOT / "data" / path)
    assert again.model_dump() == load_study(ROOT / "data" / path).model_dump()


def test_each_default_of_the_first_release_still_has_its_place():
    """They are kept by the name of the class, so a class that is renamed would lose them in silence."""
    sections = set(sections_within(Study))
    keys = {section.__name__: set(section.model_fields) for section in sections}
    assert len(keys) == len(sections)
    assert [
        name for name, then in first_release.defaults().items() if not set(then) <= keys.get(name, set())
    ] == []


def test_a_run_of_the_first_release_is_read_with_that_releases_values(tmp_path):
    study = read_study(list_runs(unpack(FIRST, tmp_path))[0])
    assert (study.tax.rate, study.defaults.recovery, study.on_basis("loans").inflation.rate) == (
        0.21,
        0.4,
        0.03,
    )


def test_a_run_of_the_first_release_is_wound_up_at_its_horizon_whether_or_not_it_said_so(tmp_path):
    study = read_study(list_runs(unpack(FIRST, tmp_path))[0])
    assert (study.projection.ending, study.on_basis("loans").projection.ending) == ("wind_up", "wind_up")
    assert study.changed({"projection.ending": "value"}).projection.ending == "value"

    def stating(word):
        changes = {"set": {"projection.ending": word}}
        return {"name": "value", "projection": {"ending": word}, "sensitivities": {"a": changes}}

    assert first_release.in_todays_words(stating("value")) == stating("wind_up")
    assert first_release.in_todays_words(stating("surrender")) == stating("surrender")
