"""C-3 Phase I of projected scenarios: random ones, a representative subset, and the NAIC's own sets."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.engine.risk.tail import quantile_estimate
from adequa.tasks.projection.required_surplus import required_surplus
from support.studies import SLOPED, case, policy

WEIGHTS = np.array([2, 4, 6, 8, 10, 12, 16, 12, 10, 8, 6, 4, 2]) / 100
# An annuity that can leave at book value, backed by a ten-year bond, loses when rates rise.
MISMATCHED = {
    "projection.step": "annual",
    "scenarios.new_york.names": ["ny1"],
    "criteria.scenarios": ["ny1"],
    "plans.P.lapses": {"base": 0.1, "curved": 3, "maximum": 0.7},
}


def phase_1_of(**stochastic):
    """The scores, worst first, the row of Phase I if there is one, and the notes."""
    keys = MISMATCHED | {"scenarios.stochastic": stochastic}
    study = case(keys, policies=[policy(credited_rate=0.045)], curve=SLOPED)
    catalogue = pd.DataFrame(map(asdict, study.scenarios)).rename(columns={"name": "scenario"})
    results = study.tables()["reserve_adequacy"].merge(catalogue, on="scenario")
    tables = required_surplus(study.study, results)
    scores = results.query("segment == 'total' and scenario_set == 'c3'")["c3_score"]
    row = tables["required_surplus"].query("segment == 'total' and measure == 'phase_1'")
    return np.sort(scores)[::-1], row.squeeze(), " ".join(tables["required_surplus_notes"]["note"])


def ramps(folder, count):
    """The keys of an imported set whose paths rise by different amounts in ten years."""
    rows = [
        {"scenario": path, "year": year}
        | {f"{t}y": rate + path * year / 10_000 for t, rate in tenors.items()}
        for path in range(1, count + 1)
        for year in range(11)
        for tenors in [{tenor: SLOPED[tenor] for tenor in ("1", "10", "30")}]
    ]
    pd.DataFrame(rows).to_csv(folder / "paths.csv", index=False)
    return {"count": count, "generator": "file", "file": {"path": folder / "paths.csv", "hold_last": True}}


@pytest.mark.parametrize("subset", [{}, {"subset_of": 800}])
def test_a_random_set_gives_about_its_95th_percentile(subset):
    scores, phase_1, notes = phase_1_of(count=400, **subset)
    assert phase_1["amount"] == pytest.approx(scores[8:34] @ np.repeat(WEIGHTS, 2) / 2)
    assert np.quantile(scores, 0.93) < phase_1["amount"] < np.quantile(scores, 0.97)
    of_one_rank = quantile_estimate(scores, 0.95).standard_error
    assert phase_1["standard_error"] == pytest.approx(of_one_rank, rel=0.35)
    assert phase_1["indicative"] and "92nd to 98th percentiles" in notes


def test_fifty_scenarios_take_the_printed_ranks_only_if_they_are_said_to_be_the_naics(tmp_path):
    scores, declared, notes = phase_1_of(**ramps(tmp_path, 50), naic_phase_1=True)
    assert declared["amount"] == pytest.approx(scores[4:17] @ WEIGHTS)
    assert "the rule for the NAIC's 50" in notes and "chosen for their severity" in notes
    _, undeclared, notes = phase_1_of(**ramps(tmp_path, 50))
    assert undeclared["amount"] == pytest.approx(scores[1:5] @ [0.20, 0.50, 0.28, 0.02])
    assert undeclared["amount"] > declared["amount"] and "naic_phase_1 = true" in notes


def test_twelve_scenarios_give_phase_1_only_if_they_are_said_to_be_the_naics(tmp_path):
    scores, declared, _ = phase_1_of(**ramps(tmp_path, 12), naic_phase_1=True)
    assert declared["amount"] == pytest.approx(max(scores[1:3].mean(), scores[0] / 2))
    assert np.isnan(declared["standard_error"])
    _, random, notes = phase_1_of(count=12)
    assert random.empty and "phase_1 (needs 50)" in notes and "naic_phase_1 = true" in notes


@pytest.mark.parametrize(
    "other", [{"generator": "academy"}, {"count": 20}, {"subset_of": 50}, {"review": {"cull": True}}]
)
def test_a_set_that_cannot_be_the_naics_is_refused(tmp_path, other):
    with pytest.raises(InputError, match="naic_phase_1 is for the NAIC's own scenarios"):
        case({"scenarios.stochastic": ramps(tmp_path, 12) | {"naic_phase_1": True} | other})
