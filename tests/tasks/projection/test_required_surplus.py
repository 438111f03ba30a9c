from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import adequa.sql.tables.capital  # noqa: F401
from adequa.sql.declare import METADATA
from adequa.tasks.projection.required_surplus import required_surplus
from adequa.tasks.projection.solvency import solvency_tables
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.scenarios.review import review_tables
from support.scenario_studies import CURVE, study_with


def results_of(study, deficiency):
    """Rows as the flow gives them. `deficiency(set, number)` is the total's, and segment a has half."""
    rows = []
    for scenario in list_scenarios(study, CURVE):
        number = 0 if scenario.deterministic else int(scenario.name[-5:])
        amount = float(deficiency(scenario.scenario_set, number))
        for segment, share in (("a", 0.5), ("total", 1)):
            amounts = {"greatest_pv_deficiency": share * max(amount, 0), "c3_score": share * amount}
            rows.append(asdict(scenario) | {"scenario": scenario.name, "segment": segment} | amounts)
    return pd.DataFrame(rows).sample(frac=1, random_state=1)


def measured(scenarios, deficiency):
    study = study_with(scenarios)
    tables = required_surplus(study, results_of(study, deficiency))
    table = tables["required_surplus"].set_index(["scenario_set", "segment", "measure"]).sort_index()
    return table, " ".join(tables["required_surplus_notes"]["note"])


def test_the_measures_of_deficiencies_from_minus_19_to_80():
    table, notes = measured({"stochastic": {"count": 100}}, lambda _, number: number - 20 if number else 1e9)
    # Ranks 3 to 9 of 100, which are 78 down to 72, take two Phase I weights each, and the last one.
    phase_1 = np.dot([0.06, 0.14, 0.22, 0.28, 0.18, 0.10, 0.02], range(78, 71, -1))
    expected = {"mean": 32.4, "percentile_50": 30, "percentile_90": 70, "percentile_95": 75}
    expected |= {"phase_1": phase_1}
    expected |= {"cte_70": 65.5, "cte_90": 75.5, "cte_95": 78, "cte_98": 79.5, "probability_of_ruin": 0.8}
    total = table.loc["c3", "total"]
    assert total["amount"].to_dict() == pytest.approx(expected)
    assert table["amount"]["c3", "a", "cte_90"] == pytest.approx(75.5 / 2)
    assert total["standard_error"]["probability_of_ruin"] == pytest.approx(np.sqrt(0.8 * 0.2 / 99))
    assert (total["standard_error"] > 0).all()
    assert total.index[total["indicative"]].tolist() == ["phase_1"]
    assert "100 scenarios are too few for percentile_99 (needs 200)" in notes
    assert "beyond percentile_95, cte_95, cte_98, phase_1, so their errors are rough" in notes


def test_phase_1_takes_the_unfloored_score_of_the_c3_set_alone():
    keys = {
        "stochastic": {"count": 50, "sets": ["c3", "c1"]},
        "capital": {"measures": ["phase_1", "cte_87.5"]},
    }
    table, _ = measured(keys, lambda _, number: number - 100)
    assert table["amount"]["c3", "total"].to_dict() == pytest.approx(
        {
            "phase_1": -(0.2 * 51 + 0.5 * 52 + 0.28 * 53 + 0.02 * 54),
            "cte_87.5": 0,
            "mean": 0,
            "probability_of_ruin": 0,
        }
    )
    assert "phase_1" not in table.loc["c1", "total"].index


def test_rounding_dust_is_no_deficiency():
    assert not measured({"stochastic": {"count": 20}}, lambda *_: 7e-7)[0]["amount"].any()


def test_the_interaction_is_what_joint_needs_beyond_the_two_alone():
    keys = {"new_york": {"names": []}, "stochastic": {"count": 100, "sets": ["c3", "c1", "joint"]}}
    slopes = {"baseline": 0, "c3": 2, "c1": 1}
    additive, _ = measured(keys, lambda name, number: 10 + slopes.get(name, 3) * number)
    assert np.abs(additive.loc["interaction"][["amount", "standard_error"]].to_numpy()).max() < 1e-9
    compounding, _ = measured(keys, lambda name, number: 10 + slopes.get(name, 3.5) * number)
    assert compounding["amount"]["interaction", "total", "cte_90"] == pytest.approx(0.5 * 95.5)
    errors = compounding["standard_error"]
    assert errors["interaction", "total", "cte_90"] == pytest.approx(
        errors["c1", "total", "cte_90"] / 2, rel=0.2
    )


def test_a_run_with_no_stochastic_set_has_no_measures_and_one_scenario_has_no_tail():
    assert measured({}, lambda *_: 5)[0].empty
    table, notes = measured({"stochastic": {"count": 1}}, lambda *_: 5)
    assert table["amount"]["c3", "total"].to_dict() == {"mean": 5, "probability_of_ruin": 1}
    assert "too few for percentile_50" in notes


def batch(profits, released=False):
    """Two-year projections of segments with a reserve of 100, at 1-year yields of 10% effective."""
    rows, rates = [], []
    for (scenario, segment), by_year in profits.items():
        for year, profit in enumerate([0.0, *by_year]):
            surplus, paid = (0.0, profit) if released else (sum(by_year[:year]), 0.0)
            lines = {"reserve": 100.0 * (year < 2), "surplus": surplus, "profit": profit}
            lines |= {"profit_released": paid, "net_cash_flow": profit}
            rows.append({"scenario": scenario, "segment": segment, "year": year} | lines)
            rates += [(scenario, year, 1.0, 2 * (1.1**0.5 - 1)), (scenario, year, 10.0, 0.3)]
    columns = ["scenario", "year", "tenor_years", "par_yield"]
    return {
        "projection": pd.DataFrame(rows),
        "scenario_rates": pd.DataFrame(rates, columns=columns).drop_duplicates(),
    }


def capital_tables(profits, released=False, method="retained"):
    study = study_with(
        {"stochastic": {"count": 2}, "capital": {"levels": [0.05, 0]}},
        years=2,
        tax={"rate": 0.2},
        projection={"profits": method},
    )
    tallies = solvency_tables(study, list_scenarios(study, CURVE), batch(profits, released))
    tables = required_surplus(study, results_of(study, lambda *_: 0), tallies["scenario_solvency"])
    return tables | tallies | review_tables(study, CURVE)


def test_alperts_table_by_hand():
    profits = {("ny1", "a"): [-50, -50], ("c3_00001", "a"): [2, 1], ("c3_00002", "a"): [-5.2, -0.3]}
    table = capital_tables(profits)["capital_table"].query("segment == 'total'").set_index("capital_share")
    # Capital of 5 earns 8% after tax: 0.4, then 0.432. That covers the second scenario's losses, narrowly.
    earnings, equity = 3 - 5.5 + 2 * 0.832, (5 + 7.4) + (5 + 0.2)
    columns = [
        "capital",
        "return_on_equity",
        "positive_cash_flow_share",
        "solvent_share",
        "probability_of_insolvency",
    ]
    assert table.loc[0.05, columns].tolist() == pytest.approx([5, earnings / equity, 0.75, 1, 0])
    assert table.loc[0.0, columns].tolist() == pytest.approx([0, np.nan, 0.5, 0.5, 0.5], nan_ok=True)


def test_released_profits_join_the_capital_and_segments_are_added_by_year():
    profits = {(name, "a"): [-4, 9] for name in ("c3_00001", "c3_00002")}
    profits |= {(name, "b"): [5, -9.6] for name in ("c3_00001", "c3_00002")}
    table = capital_tables(profits, True, "released")["capital_table"].query("capital_share == 0")
    assert table.set_index("segment")["solvent_share"].to_dict() == {"a": 0.5, "b": 0.5, "total": 1}


def test_dividends_to_shareholders_do_not_add_to_the_capital():
    profits = {(name, "a"): [3, 3] for name in ("c3_00001", "c3_00002")}
    table = capital_tables(profits, True)["capital_table"].query("capital_share > 0")
    assert table["return_on_equity"].tolist() == pytest.approx([(6 + 0.832) / (5 + 5.4)] * 2)


def test_every_frame_has_the_columns_and_the_key_that_the_warehouse_declares():
    tables = capital_tables({("c3_00001", "a"): [2, 1], ("c3_00002", "a"): [1, 1]})
    assert len(tables) == 8
    for name, frame in tables.items():
        assert ["run_id", *frame.columns] == METADATA.tables[name].columns.keys()
        assert not frame.duplicated(METADATA.tables[name].info["key"]).any()
