import numpy as np
import pytest

from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.tasks.scenarios.catalogue import list_scenarios, rate_paths
from adequa.tasks.study.reading import check_keys
from adequa.tasks.study.scenarios import ScenariosSection
from support.scenario_studies import CURVE, all_paths, stochastic_study, study_with

UP = {"up": {"shifts": {"0": 0.01}}}
NO_NEW_YORK = {"new_york": {"names": []}}


def in_verdict(study):
    return [scenario.name for scenario in list_scenarios(study, CURVE) if scenario.in_verdict]


def custom_path(**keys):
    study = study_with(NO_NEW_YORK | {"custom": {"own": keys}})
    paths = rate_paths(study, CURVE, list_scenarios(study, CURVE), 120)
    return {tenor: paths.yields[0, :, place] for place, tenor in enumerate(paths.tenors)}


def test_by_default_ten_scenarios_run_and_new_yorks_pass_test_counts():
    names = [scenario.name for scenario in list_scenarios(study_with({}), CURVE)]
    assert names == ["ny1", "ny2", "ny3", "ny4", "ny5", "ny6", "ny7", "ny5m", "ny6m", "ny7m"]
    assert in_verdict(study_with({"custom": UP})) == ["ny1", "ny2", "ny3", "ny4", "ny5m", "ny6m", "ny7m"]


def test_the_verdict_falls_to_the_users_scenarios_or_follows_the_criteria():
    assert in_verdict(study_with(NO_NEW_YORK | {"custom": UP})) == ["up"]
    assert in_verdict(study_with({"custom": UP}, criteria={"scenarios": ["up", "ny7"]})) == ["ny7", "up"]
    with pytest.raises(InputError, match=r"criteria\.scenarios: 'ny8' is not"):
        in_verdict(study_with({}, criteria={"scenarios": ["ny8"]}))
    with pytest.raises(InputError, match=r"criteria\.interim: 'level' is not"):
        in_verdict(study_with({}, criteria={"interim": ["level"]}))
    assert len(in_verdict(study_with({}, criteria={"must_pass": 7}))) == 7
    with pytest.raises(InputError, match="must_pass is 8, but only 7"):
        in_verdict(study_with({}, criteria={"must_pass": 8}))
    with pytest.raises(InputError, match="no scenario to run"):
        in_verdict(study_with(NO_NEW_YORK))


def test_new_yorks_keys_reach_the_paths():
    def three_month(month, **keys):
        return all_paths(study_with({"new_york": {"names": ["ny6"], **keys}}))[0, month, 0]

    assert three_month(60) == pytest.approx(0.0367 - 0.0373 / 2)
    assert three_month(60, floor="proportionate") == pytest.approx(0.0367 / 2)
    assert three_month(60, floor="none") == pytest.approx(0.0367 - 0.05)
    assert (three_month(6), three_month(6, moves="steps")) == pytest.approx((0.0317, 0.0367))


def test_each_sensitivity_runs_its_scenarios_outside_the_verdict():
    study = study_with({"custom": UP}, sensitivities={"lapse": {"lapse": 2, "scenarios": ["ny1", "up"]}})
    listed = [
        (s.name, s.scenario_set, s.basis, s.path, s.in_verdict) for s in list_scenarios(study, CURVE)[-2:]
    ]
    assert listed == [
        ("lapse.ny1", "sensitivity", "lapse", "ny1", False),
        ("lapse.up", "sensitivity", "lapse", "up", False),
    ]
    with pytest.raises(InputError, match=r"sensitivities\.lapse\.scenarios: 'up'"):
        list_scenarios(study_with({}, sensitivities={"lapse": {"lapse": 2, "scenarios": ["up"]}}), CURVE)


def test_a_sensitivity_may_bring_a_scenario_of_its_own_but_not_a_stochastic_set():
    own = {"pop": {"set": {"scenarios.custom.up": UP["up"]}, "scenarios": ["up"]}}
    assert list_scenarios(study_with({}, sensitivities=own), CURVE)[-1].name == "pop.up"
    with pytest.raises(InputError, match="deterministic scenarios only"):
        list_scenarios(
            study_with({}, sensitivities={"seed": {"set": {"scenarios.stochastic.seed": 2}}}), CURVE
        )


def test_the_three_sets_share_their_paths_and_trials_and_have_a_baseline():
    listed = list_scenarios(stochastic_study(count=2, sets=["joint", "c1", "c3"]), CURVE)
    assert [(s.name, s.scenario_set, s.path, s.trial, s.deterministic) for s in listed] == [
        ("ny1", "baseline", "ny1", None, True),
        ("c3_00001", "c3", "1", None, False),
        ("c3_00002", "c3", "2", None, False),
        ("c1_00001", "c1", "ny1", 1, False),
        ("c1_00002", "c1", "ny1", 2, False),
        ("joint_00001", "joint", "1", 1, False),
        ("joint_00002", "joint", "2", 2, False),
    ]
    assert not any(scenario.in_verdict for scenario in listed)


def test_each_named_default_scenario_gets_its_trials_at_level_rates():
    study = study_with(NO_NEW_YORK | {"default_trials": 2}, defaults={"scenarios": {"calm": [], "slump": []}})
    assert [(s.scenario_set, s.default_scenario, s.trial) for s in list_scenarios(study, CURVE)] == [
        ("c1.calm", "calm", 1),
        ("c1.calm", "calm", 2),
        ("c1.slump", "slump", 1),
        ("c1.slump", "slump", 2),
    ]
    assert (all_paths(study) == CURVE.yields).all()
    with pytest.raises(InputError, match=r"no \[defaults\.scenarios\.NAME\]"):
        list_scenarios(study_with({"default_trials": 2}), CURVE)


def test_shifts_are_linear_in_year_and_tenor_and_the_last_holds():
    shifts = {"4": {"1": 0.04, "9": 0.02}, "2": 0.01}
    ramps, steps = custom_path(shifts=shifts), custom_path(shifts=shifts, moves="steps")
    assert ramps[5][[0, 6, 24, 42, 48, 120]] - 0.0373 == pytest.approx([0, 0.0025, 0.01, 0.025, 0.03, 0.03])
    assert steps[5][[11, 12, 35, 47, 48]] - 0.0373 == pytest.approx([0, 0.005, 0.01, 0.02, 0.03])
    assert [ramps[tenor][48] - ramps[tenor][0] for tenor in (0.25, 9, 30)] == pytest.approx(
        [0.04, 0.02, 0.02]
    )


def test_a_shift_at_year_0_is_immediate_and_a_floor_holds():
    assert custom_path(shifts={"0": -0.04})[1][0] == pytest.approx(-0.0052)
    assert custom_path(shifts={"0": -0.04}, floor=0.001)[1][0] == 0.001
    assert custom_path(shifts={"0.5": 0.01}, moves="steps")[1][[5, 6]] == pytest.approx([0.0348, 0.0448])


def test_whole_curves_are_met_at_their_own_tenors():
    path = custom_path(curves={"1": {"1": 0.055, "4": 0.064, "10": 0.08}, "2": 0.11})
    assert path[4][[0, 12, 18, 24]] == pytest.approx([0.0364, 0.064, 0.087, 0.11])
    assert (path[7][12], path[30][12]) == pytest.approx((0.072, 0.08))


@pytest.mark.parametrize("generator", ["academy", "mereu", "christiansen", "universe"])
def test_a_path_is_the_same_in_any_batch_for_any_count_and_horizon(generator):
    odd = ParCurve(np.array([1 / 12, 4, 10]), np.array([0.037, 0.04, 0.042]))
    keys = {"generator": generator, "count": 37}
    study = study_with({"custom": UP, "stochastic": keys})
    scenarios, together = list_scenarios(study, odd), all_paths(study, odd)
    for place, scenario in enumerate(scenarios):
        assert (rate_paths(study, odd, [scenario], 120).yields[0] == together[place]).all()
    assert (rate_paths(study, odd, scenarios[::-1], 120).yields == together[::-1]).all()
    larger = study_with({"custom": UP, "stochastic": keys | {"count": 90}}, years=30)
    assert (rate_paths(larger, odd, scenarios, 360).yields[:, :121] == together).all()
    assert (together[11:, 0] == together[0, 0]).all()
    reseeded = study_with({"custom": UP, "stochastic": keys | {"seed": 2}})
    assert not {path.tobytes() for path in all_paths(reseeded, odd)[11:]} & {
        path.tobytes() for path in together
    }


def test_the_section_survives_freezing():
    keys = {
        "custom": UP | {"twist": {"curves": {"1": {"1": 0.05, "10": 0.04}}}},
        "stochastic": {"count": 50, "generator": "universe", "universe": {"slope": {"step": {"1": -0.01}}}},
    }
    section = study_with(keys).scenarios
    assert (
        check_keys(ScenariosSection, section.model_dump(mode="json", exclude_unset=True), "", None) == section
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"new_york": {"names": ["ny8"]}}, "'ny8' is no New York scenario"),
        ({"custom": {"ny1": UP["up"]}}, "built-in scenario"),
        ({"custom": {"../x": UP["up"]}}, "starts with a letter"),
        ({"custom": {"up": {}}}, "either shifts or curves"),
        (
            {"custom": {"up": {"shifts": {"1": 2}}}},
            r"custom\.up\.shifts\.1: 2 is not a decimal.*write 0\.02\.$",
        ),
        ({"custom": {"up": {"shifts": {"one": 0.01}}}}, "not a number of years"),
        ({"custom": {"up": {"shifts": {"1": 0.01, "1.0": 0.02}}}}, "same number of years"),
        ({"custom": {"up": {"shifts": {"0.1": 0.01}}}}, "end of a month"),
        ({"custom": {"up": {"shifts": {"2": {"5": 0.01}}}}}, "in quotes"),
        ({"custom": {"up": {"shifts": {"2": {"0": {"25": 0.01}, "5": 0.01}}}}}, "in quotes"),
        ({"stochastic": {"count": -1}}, r"stochastic\.count"),
        ({"stochastic": {"count": 50, "subset_of": 10}}, "less than count"),
        ({"stochastic": {"mereu": {}}}, 'Add generator = "mereu"'),
        ({"stochastic": {"generator": "file"}}, r"needs file\.path"),
        ({"stochastic": {"academy": {"mean_reversion_point": 3.5}}}, r"write 0\.035"),
        ({"stochastic": {"review": {"lowest_rate": 0.3}}}, "rising order"),
        ({"capital": {"measures": ["var_99"]}}, "is no measure"),
        (
            {"stochastic": {"count": 1000}, "capital": {"measures": ["cte_99.9"]}},
            r"count is 1,000, too few scenarios for cte_99\.9, which needs at least 2,000",
        ),
        ({"default_trials": 40, "capital": {"measures": ["percentile_99"]}}, "default_trials is 40, too few"),
        ({"stochastic": {"count": 20}, "capital": {"measures": ["phase_1"]}}, "at least 50"),
    ],
)
def test_bad_keys_are_named_with_their_fix(keys, message):
    with pytest.raises(InputError, match=message):
        study_with(keys)
