import functools
import json

import pytest

from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.validate.checks import validate_inputs
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.study.study import load_study
from support.manual import assert_the_manual_shows
from support.outside import ROOT, adequa


def test_tables_9_to_12_are_met_within_two_thousand():
    figures = json.loads(adequa("reproduce", "tulin-deakins", "--json").stdout)
    assert_the_manual_shows("tulin-deakins", {f["figure"]: (f["published"], f["computed"]) for f in figures})
    assert {figure["figure"].split(",")[0] for figure in figures} == {f"Table {n}" for n in range(9, 13)}
    assert [figure["computed"] for figure in figures] == pytest.approx(
        [f["published"] for f in figures], abs=2
    )


@functools.cache
def results_of(example, matched=True):
    study = load_study(ROOT / "data" / "cases" / "tulin_deakins" / f"{example}.toml")
    study = study if matched else study.changed({"segments.main": {"buy": [{"term": 5}]}})
    inputs = validate_inputs(study, extract_inputs(study))
    outcome = Projector(study, inputs).run(list_scenarios(study, inputs.curve), prove=False)
    assert not outcome.failures
    return outcome.tables["reserve_adequacy"].query("segment == 'total'").set_index("scenario").pv_profits


@pytest.mark.parametrize("example", ["make_your_spread_life", "matched_life", "universal_life"])
def test_the_level_scenario_beats_the_mean(example):
    profits = results_of(example)
    assert profits["level"] > profits.drop("level").mean()


def test_matched_lifes_worst_result_is_the_milder():
    assert results_of("make_your_spread_life").min() < results_of("matched_life").min() < 0


def test_matching_durations_narrows_a_gic_writers_risk_but_leaves_that_of_the_slope():
    matched, unmatched = results_of("gic_writer"), results_of("gic_writer", matched=False)
    assert matched.max() - matched.min() < (unmatched.max() - unmatched.min()) / 2
    assert matched["level_flatter"] != pytest.approx(matched["level_steeper"], rel=0.01)
