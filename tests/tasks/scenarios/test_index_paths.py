"""The equity index of each scenario, and the stock that follows it."""

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.scenarios.catalogue import list_scenarios, rate_paths
from adequa.tasks.scenarios.files import convert_scenario_file, inspect_scenarios
from adequa.tasks.scenarios.review import review_tables
from support.scenario_studies import CURVE, TENORS, study_with
from support.small_companies import GIC, company, contract, stock

FOLLOWING = {"assets": {"stock": {"follows_index": True}}}


def paths_of(study, months=120, places=None):
    scenarios = list_scenarios(study, CURVE)
    return rate_paths(study, CURVE, [scenarios[at] for at in places] if places else scenarios, months)


def drawn(equity=None, **keys):
    scenarios = {"new_york": {"names": []}, "stochastic": {"count": 3} | keys}
    return study_with(scenarios, 2, **FOLLOWING, **({"equity": equity} if equity else {}))


def with_stock(keys):
    """1,000 of stock that pays nothing in cash, behind a contract that pays nothing for ten years."""
    plans = {"P": GIC | {"interest": "compound"}}
    return company(plans, [contract(0.0, 10)], {"assets.stock.income": 0} | keys, [stock(1000)])


def test_the_counted_scenarios_are_crossed_with_each_further_path():
    equity = {"paths": ["crash", "growth"], "custom": {"crash": {"move": -0.4, "growth": [-0.1, 0.03]}}}
    study = study_with({"new_york": {"names": ["ny1", "ny4", "ny5"]}}, equity=equity, **FOLLOWING)
    found = [(one.name, one.path, one.index_path, one.in_verdict) for one in list_scenarios(study, CURVE)]
    assert found == [
        ("ny1", "ny1", "crash", True),
        ("ny4", "ny4", "crash", True),
        ("ny5", "ny5", "crash", False),
        ("ny1.growth", "ny1", "growth", True),
        ("ny4.growth", "ny4", "growth", True),
    ]
    paths = paths_of(study)
    assert paths.index[1, [0, 12, 36]] == pytest.approx([0.6, 0.54, 0.54 * 1.03**2])
    assert paths.index[4, 24] == pytest.approx(1.12**2)
    assert np.array_equal(paths.yields[1], paths.yields[4])
    notes = review_tables(study, CURVE)["scenario_notes"].set_index("topic")["note"]
    assert "crash (-40.0% at once, -10.0% a year from year 1, +3.0% a year from year 2)" in notes["index"]


def test_a_sensitivity_may_change_the_path_or_name_a_crossed_scenario():
    tests = {
        "up": {"set": {"equity.paths": ["growth"]}},
        "costs": {"expense": 1.1, "scenarios": ["ny2.boom_bust"]},
    }
    study = study_with({}, equity={"paths": ["drop", "boom_bust"]}, sensitivities=tests, **FOLLOWING)
    found = [(one.name, one.path, one.index_path) for one in list_scenarios(study, CURVE)[-2:]]
    assert found == [("up.ny1", "ny1", "growth"), ("costs.ny2.boom_bust", "ny2", "boom_bust")]


def test_a_study_in_which_nothing_follows_the_index_has_none():
    assert paths_of(study_with({})).index is None


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"equity": {"paths": ["growth"]}}, "equity.paths has no effect"),
        ({"equity": {"paths": ["up"]}} | FOLLOWING, "'up' is no path"),
        ({"equity": {"custom": {"up": {"growth": 0.1}}}} | FOLLOWING, "equity.custom.up is not run"),
        ({"equity": {"custom": {"up": {"growth": 7}}}} | FOLLOWING, "growth"),
        ({"equity": {"paths": ["drop", "growth"]}, "criteria": {"must_pass": 6}} | FOLLOWING, "must_pass"),
        ({"assets": {"stock": {"beta": 0.5}}}, "beta"),
    ],
)
def test_keys_that_cannot_be_honoured_are_refused(tables, message):
    with pytest.raises(InputError, match=message):
        list_scenarios(study_with({}, **tables), CURVE)


def test_a_drawn_index_belongs_to_its_rate_path_in_any_batch_and_at_any_length():
    study = drawn(sets=["c3", "c1", "joint"])
    names = [one.name for one in list_scenarios(study, CURVE)]
    whole = dict(zip(names, paths_of(study).index, strict=True))
    assert np.array_equal(whole["c3_00002"], whole["joint_00002"])
    assert not np.allclose(whole["c3_00002"], whole["c3_00001"])
    assert np.array_equal(whole["c1_00002"], whole["ny1"])
    assert np.array_equal(paths_of(study, 24, [names.index("c3_00002")]).index[0], whole["c3_00002"][:25])


@pytest.mark.parametrize(
    "keys",
    [
        {"academy": {"starting_volatility": 0, "volatility_target": 0}},
        {"generator": "mereu", "mereu": {"inflation_drift": 0, "long_drift": 0, "ratio_drift": 0}},
        {
            "generator": "christiansen",
            "christiansen": {"inflation_drift": 0, "long_drift": 0, "ratio_drift": 0},
        },
        {"generator": "universe", "universe": {"probabilities": [1.0]}},
    ],
)
@pytest.mark.filterwarnings("error")
def test_with_no_volatility_every_path_is_the_same(keys):
    study = drawn({"academy": {"volatility_multiple": 0}}, **keys)
    paths = paths_of(study)
    assert np.isfinite(paths.yields).all() and not np.ptp(paths.yields, axis=0).any()
    assert paths.index[:, 120] == pytest.approx(np.exp((0.055 - 0.015) * 10))
    statistics = review_tables(study, CURVE)["scenario_statistics"]
    assert statistics["standard_deviation"].to_numpy() == pytest.approx(0, abs=1e-12)


RETURNS = np.random.default_rng(1).normal(0.005, 0.04, (3, 25))
LEVELS = np.cumprod(1 + RETURNS, axis=1) / (1 + RETURNS[:, :1])


def table_file(folder, columns, long=False):
    rows = pd.DataFrame({"scenario": np.repeat([1, 2, 3], 25), "month": np.tile(range(25), 3)})
    rows = rows.assign(**{name: values.ravel() for name, values in columns.items()})
    keys, rates = list(rows), {f"{tenor:g}": rate for tenor, rate in zip(TENORS, CURVE.yields, strict=True)}
    rows = rows.assign(**rates)
    rows = rows.melt(keys, var_name="tenor", value_name="rate") if long else rows
    rows.sample(frac=1, random_state=1).to_csv(folder / "paths.csv", index=False)
    return str(folder / "paths.csv")


def imported(path, **keys):
    return drawn(generator="file", file={"path": path} | keys)


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("values", [RETURNS, 4700 * LEVELS])
def test_a_column_of_returns_or_levels_is_imported_and_frozen_with_the_rates(tmp_path, values, long):
    study = imported(table_file(tmp_path, {"Large Cap Price": values}, long), index="large cap price")
    for read in (study, convert_scenario_file(study, tmp_path)):
        index = paths_of(read, 48).index
        assert index[:, :25] == pytest.approx(LEVELS)
        assert index[:, 48] == pytest.approx(LEVELS[:, -1] * 1.055**2)


def test_the_academys_fund_is_a_total_return(tmp_path):
    for tenor, rate in zip(TENORS, CURVE.yields, strict=True):
        name = f"{12 * tenor:g}m" if tenor < 1 else f"{tenor:g}y"
        np.savetxt(tmp_path / f"UST_{name}.csv", np.full((3, 25), rate), delimiter=",")
    np.savetxt(tmp_path / "US.csv", LEVELS, delimiter=",")
    index = paths_of(imported(str(tmp_path), index="us"), 24).index
    assert index == pytest.approx(LEVELS * np.exp(-0.015 * np.arange(25) / 12))
    shown = inspect_scenarios(tmp_path, {"index": "US.csv"})["sample_rows"]
    assert shown[2]["equity index"] == pytest.approx(LEVELS[0, 12])


@pytest.mark.parametrize(
    ("columns", "index", "message"),
    [
        ({"SPX": LEVELS}, "Equity price", "it has: SPX"),
        ({"SPX": LEVELS}, "SPX", "index_has_dividends"),
        ({"Price": 100 * RETURNS}, "Price", "neither levels"),
        ({"Price": 1 + RETURNS}, "Price", "neither levels"),
        ({"Price": np.where(RETURNS[1, 3] == RETURNS, -1.5, RETURNS)}, "Price", "scenario 2 at month 3"),
    ],
)
def test_an_index_that_is_in_doubt_is_refused(tmp_path, columns, index, message):
    with pytest.raises(InputError, match=message):
        paths_of(imported(table_file(tmp_path, columns), index=index), 24)


@pytest.mark.parametrize("step", ["annual", "quarterly", "monthly"])
def test_stock_earns_the_index_and_its_dividends_at_any_step(step):
    own = {"paths": ["own"], "custom": {"own": {"move": -0.3, "growth": [0.1, 0.02]}}, "dividend_yield": 0.01}
    built = with_stock({"assets.stock.follows_index": True, "equity": own, "projection.step": step})
    assert built.years()["market_assets"][3] == pytest.approx(700 * 1.1 * 1.02**2 * np.exp(0.03))
    assert built.tables("ny1")["scenario_index"]["price_index"][:2].tolist() == pytest.approx([0.7, 0.77])


def test_on_new_yorks_drop_following_the_index_is_the_usual_treatment_of_what_is_held():
    following = with_stock({"assets.stock.follows_index": True}).years()
    assert following["market_assets"].to_numpy() == pytest.approx(with_stock({}).years()["market_assets"])


def test_a_share_follows_the_index_and_income_is_paid_from_the_return():
    keys = {"follows_index": True, "beta": 0.25, "total_return": 0.06, "income": 0.04}
    year = with_stock({"assets.stock": keys, "equity.paths": ["growth"]}).years().loc[1]
    assert (year["investment_income"], year["equity_gains"]) == pytest.approx((40, 30 + 45 - 40))


@pytest.mark.parametrize(
    "keys",
    [
        {"assets.stock.follows_index": "when_random"},
        {"assets.stock.follows_index": True, "jurisdiction": "new_york"},
    ],
)
def test_required_surplus_takes_in_the_risk_of_stock_while_stated_scenarios_keep_the_drop(keys):
    built = with_stock(keys | {"equity.paths": ["growth"], "scenarios.stochastic.count": 40})
    assert built.years()["market_assets"][2] == pytest.approx(844)
    names = [scenario.name for scenario in built.scenarios if not scenario.deterministic]
    tables = built.tables(*names)
    assets, index = (tables[name].query("year == 5") for name in ("projection", "scenario_index"))
    assert assets["market_assets"].to_numpy() == pytest.approx(1000 * index["price_index"] * np.exp(0.075))
    assert index["price_index"].std() > 0.2
    alone = built.tables(names[35])["projection"]
    assert alone.equals(tables["projection"].query("scenario == @names[35]").reset_index(drop=True))
