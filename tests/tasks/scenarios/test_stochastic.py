import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.engine.scenarios.mereu import cubic_curves, mereu_tracks
from adequa.tasks.scenarios.catalogue import list_scenarios, path_source
from adequa.tasks.scenarios.review import review_tables
from adequa.tasks.scenarios.stochastic import build_universe
from adequa.tasks.study.generators import (
    AcademyGenerator,
    ChristiansenGenerator,
    MereuGenerator,
    UniverseGenerator,
)
from support.scenario_studies import CURVE, TENORS, all_paths, stochastic_study

TABLE_4 = {
    1: [1.41, 2.27, 2.38, 2.78],
    3: [2.41, 3.27, 3.38, 3.78],
    7: [4.41, 5.27, 5.38, 5.78],
    11: [6.41, 7.27, 7.38, 7.78],
    15: [10.41, 11.27, 11.38, 11.78],
    19: [15.34, 15.27, 15.15, 15.10],
    21: [18.27, 17.27, 16.92, 16.42],
}
CURVE_11 = ParCurve(np.array([1.0, 5, 10, 20]), np.array(TABLE_4[11]) / 100)
CURVE_1987 = ParCurve(np.array([0.25, 10]), np.array([0.0931, 0.0952]))
THREE_MONTH, ONE_YEAR, FIVE_YEAR, TEN_YEAR, TWENTY_YEAR = 0, 2, 5, 7, 8


def universe_paths(count=4000, years=1, **keys):
    return all_paths(stochastic_study(years, count=count, generator="universe", universe=keys), CURVE_11)


def notes(study):
    return review_tables(study, CURVE)["scenario_notes"].set_index("topic")["note"]


@pytest.mark.parametrize("key", sorted(set(AcademyGenerator.model_fields) - {"history"}))
def test_each_key_of_the_academy_generator_moves_its_paths(key):
    changed = all_paths(stochastic_study(count=2, academy={key: 0.045}))
    assert np.abs(changed - all_paths(stochastic_study(count=2))).max() > 1e-4


def test_the_default_mean_reversion_point_is_disclosed():
    assert "3.25%. That is the default" in notes(stochastic_study(count=2))["mean_reversion_point"]
    stated = stochastic_study(count=2, academy={"mean_reversion_point": 0.035})
    assert notes(stated)["mean_reversion_point"] == "The mean reversion point is 3.50%."


def test_the_mean_reversion_point_comes_from_month_ends_to_the_december_before(tmp_path):
    month_ends = pd.date_range("1975-01-31", "2025-12-31", freq="ME")
    rates = np.select([month_ends.year < 2015, month_ends.year < 2022, month_ends.year < 2025], [7, 2, 5], 19)
    rows = [
        f"{day:%Y-%m-%d},{rate}.01\n{day:%Y-%m}-02,15.01" for day, rate in zip(month_ends, rates, strict=True)
    ]
    history = tmp_path / "history.csv"
    history.write_text("\n".join(["Date,20 Yr", *rows]))
    # 0.2 x 7 + 0.3 x 2.9 + 0.5 x 5 = 4.77.
    study = stochastic_study(count=2, academy={"history": history})
    assert (
        all_paths(study) == all_paths(stochastic_study(count=2, academy={"mean_reversion_point": 0.0475}))
    ).all()
    history.write_text("\n".join(["Date,20 Yr", *rows[2:]]))
    with pytest.raises(InputError, match="from 1975-01 to 2024-12, but lacks 2, from 1975-01"):
        list_scenarios(study, CURVE)


def test_a_subset_takes_evenly_spaced_ranks_of_the_pool():
    long = all_paths(stochastic_study(count=300))[:, :-1, TWENTY_YEAR]
    scores = [sum(np.cumprod((1 + path / 2) ** (-1 / 3))) for path in long]
    chosen = [
        int(scenario.path) for scenario in list_scenarios(stochastic_study(count=3, subset_of=300), CURVE)
    ]
    assert chosen == sorted(np.argsort(scores)[[49, 149, 249]] + 1)


def test_one_step_of_mereus_generator_by_hand():
    tracks = mereu_tracks(
        MereuGenerator().parameters, 0.0931, 0.0952, np.array([[[1, -1, 0.5]], [[9, 0, 9.0]]])
    )
    drifted_long, drifted_ratio = 0.0952 * np.exp(-0.108), 0.0931 / 0.0952 * np.exp(0.275 / 2)
    long = drifted_long + 0.073 * (0.04 + 0.0775 - drifted_long)
    ratio = drifted_ratio + 0.144 * (0.726 - drifted_ratio)
    assert np.array(tracks)[:, 0, 1] == pytest.approx([0.0775, long, ratio * long])
    assert (tracks.inflation[1, 1], tracks.short[1, 1] / tracks.long[1, 1]) == pytest.approx((0.15, 1.3))


def test_the_cubic_meets_tables_2c_and_3c():
    curves = cubic_curves(np.array([0.04911, 0.15928]), np.array([0.06936, 0.14764]), np.arange(1.0, 6))
    printed = [[5.38, 5.85, 6.17, 6.36, 6.47], [15.46, 15.03, 14.76, 14.63, 14.60]]
    # The results are printed to 0.01, from rates that are printed to 0.001.
    assert 100 * curves == pytest.approx(np.array(printed), abs=0.005 + 0.0005)


def test_mereus_tracks_are_ranked_and_flat_after_ten_years():
    yearly = all_paths(stochastic_study(count=60, generator="mereu"), CURVE_1987)[:, ::12]
    assert (np.diff(yearly[..., [THREE_MONTH, TEN_YEAR]].sum(axis=(1, 2))) > 0).all()
    assert yearly[..., -1] == pytest.approx(yearly[..., TEN_YEAR])


def test_the_simulation_agrees_with_integration_where_table_4b_does_not():
    statistics = review_tables(stochastic_study(3, count=20_000, generator="mereu"), CURVE_1987)
    found = statistics["scenario_statistics"].set_index(["series", "year"])
    points = np.linspace(-0.04, 0.15, 381)
    edges = np.r_[-np.inf, (points[1:] + points[:-1]) / 2, np.inf]
    moves = np.diff(norm.cdf(edges, points[:, None], 0.0358))
    first = np.diff(norm.cdf(edges, 0.0417, 0.0358))
    mean = first @ moves @ moves @ points
    drift_variance = (0.927 * 0.0952) ** 2 * np.exp(0.108**2) * np.expm1(0.108**2)
    deviation = np.sqrt(drift_variance + 0.073**2 * (first @ points**2 - (first @ points) ** 2))
    assert found["mean"]["inflation", 3] == pytest.approx(mean, abs=3 * 0.055 / np.sqrt(20_000))
    assert found["standard_deviation"]["yield_10y", 1] == pytest.approx(deviation, rel=0.015)
    assert mean < 0.95 * 0.04619 and deviation > 1.05 * 0.00944


@pytest.mark.parametrize("key", MereuGenerator.model_fields)
def test_each_key_of_mereus_generator_moves_its_paths(key):
    special = {"minimum_ratio": 0.7, "minimum_rate": 0.03, "maximum_rate": 0.05, "minimum_inflation": -0.01}
    value = special.get(key) or 1.2 * getattr(MereuGenerator(), key) or 0.1
    plain, changed = (
        stochastic_study(count=20, generator="mereu", mereu=keys) for keys in ({}, {key: value})
    )
    assert np.abs(all_paths(changed) - all_paths(plain)).max() > 1e-4


def test_christiansens_variant_stays_in_bounds_for_thirty_years_where_mereus_does_not():
    mereu, bounded = (
        all_paths(stochastic_study(30, count=300, generator=name), CURVE_1987)[:, 12::12]
        for name in ("mereu", "christiansen")
    )
    # She finds 53 of his 100 scenarios below 3%, even with a least ratio of 0.6.
    assert (mereu.min(axis=(1, 2)) < 0.03).mean() > 0.45
    assert bounded.min() == 0.03 and bounded.max() == 0.25
    free = (bounded[..., TWENTY_YEAR] > 0.03) & (bounded.max(axis=2) < 0.25) & (bounded[..., ONE_YEAR] > 0.03)
    blend = 0.16 * bounded[..., ONE_YEAR] + 0.84 * bounded[..., TWENTY_YEAR]
    assert blend[free] == pytest.approx(bounded[..., TEN_YEAR][free])


def test_a_rate_leaves_a_bound_as_soon_as_the_shocks_turn():
    model = ChristiansenGenerator(long_trend=0).parameters
    long = mereu_tracks(model, 0.04, 0.04, np.array([[[0, -20, 0], [0, 1, 0.0]]])).long[0]
    assert long == pytest.approx([0.04, 0.03, 0.03 * np.exp(0.108)])


def test_the_default_universe_is_table_4():
    curves = build_universe(UniverseGenerator(), CURVE_11).curves
    assert len(curves) == 21
    assert 100 * curves[np.array(list(TABLE_4)) - 1] == pytest.approx(np.array(list(TABLE_4.values())))


def test_a_universe_of_other_shifts():
    keys = {"curves_below": 1, "curves_above": 2, "step_down": 0.02, "step_up": 0.03}
    curves = build_universe(UniverseGenerator(**keys, tilt={"1": 0.004}, tilt_after=1), CURVE_11).curves
    assert curves[:, 1] - 0.0727 == pytest.approx([-0.02, 0, 0.03, 0.064])


def test_the_quadratic_passes_through_the_three_curves():
    ends = {"lowest": {"1": 0.0141, "20": 0.0278}, "highest": {"1": 0.1827, "20": 0.1642}}
    curves = build_universe(UniverseGenerator(**ends, curves_below=8, curves_above=12), CURVE_11).curves
    assert curves[:, 0] == pytest.approx(
        np.polyval(np.polyfit([0, 8, 20], [0.0141, 0.0641, 0.1827], 2), range(21))
    )


def test_moves_follow_the_probabilities_and_stop_at_the_ends():
    def shares(**keys):
        return np.unique(universe_paths(**keys)[:, 12, FIVE_YEAR], return_counts=True)[1] / 4000

    assert shares() == pytest.approx([0.03, 0.07, 0.15, 0.15, 0.2, 0.15, 0.15, 0.07, 0.03], abs=0.02)
    assert shares(curves_above=1, probabilities=[0.1, 0, 0.2, 0.3, 0.4]) == pytest.approx(
        [0.1, 0.2, 0.7], abs=0.02
    )


def test_a_full_grid_is_followed_by_ramps_or_steps_down_to_the_floor():
    cycle = {
        "curves_below": 1,
        "curves_above": 1,
        "grid": [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
        "count": 1,
        "years": 3,
    }
    assert universe_paths(**cycle)[0, [6, 12, 24, 36], FIVE_YEAR] == pytest.approx(
        [0.0777, 0.0827, 0.0677, 0.0727]
    )
    stepped = universe_paths(**cycle, moves="steps", floor=0.07)
    assert stepped[0, [11, 12, 24], FIVE_YEAR] == pytest.approx([0.0727, 0.0827, 0.07])


def test_slope_moves_pivot_and_lean_on_the_level():
    def moves(**slope):
        keys = {"step_down": 0.01, "probabilities": [0.5, 0, 0.5], "years": 2}
        yearly = universe_paths(**keys, slope={"step": {"1": -0.002, "20": 0}, **slope})[:, ::12]
        changes = np.diff(yearly, axis=1)
        level = changes[..., TWENTY_YEAR]
        return np.round(level / 0.01), np.round((level - changes[..., ONE_YEAR]) / 0.002)

    level, slope = moves(probabilities=[0.2, 0.5, 0.3])
    assert ((level[:, 0] == 1) & (slope[:, 0] == 1)).mean() == pytest.approx(0.5 * 0.3, abs=0.02)
    assert [np.abs(moves(steps=steps)[1].sum(axis=1)).max() for steps in (1, 2)] == [1, 2]
    # After a rise, the odds 1:2:1 become 1/2 : 2 : 2. From a steeper curve, even odds become 1/2 : 2.
    level, slope = moves(slope_on_level=np.log(2))
    assert (slope[level[:, 0] == 1, 0] == 1).mean() == pytest.approx(2 / 4.5, abs=0.035)
    level, slope = moves(level_on_slope=np.log(2))
    assert (level[slope[:, 0] == 1, 1] == 1).mean() == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize(
    ("generator", "keys", "message"),
    [
        ("universe", {"probabilities": [0.03, 0.07, 0.15, 0.2, 0.15, 0.07, 0.03]}, r"add up to 0\.7"),
        ("universe", {"probabilities": [0.5, 0.5]}, "odd number"),
        ("universe", {"grid": [[1.0]]}, "21 rows of 21"),
        ("universe", {"lowest": {"1": 0.01}}, "both or neither"),
        ("universe", {"lowest": {"1": 0.01}, "highest": {"1": 0.1}, "step_up": 0.01}, "has no step_up"),
        ("universe", {"lowest": {"1": 0.03}, "highest": {"1": 0.2}}, "does not rise all the way"),
        ("mereu", {"inflation_drift": 3.58}, r"write 0\.0358"),
        ("mereu", {"starting_inflation": 0.2}, "rising order"),
        ("mereu", {"long_goal": 0.01}, "below zero"),
        ("christiansen", {"minimum_rate": 0.04}, r"start at 3\.67% and 4\.18%\. Widen minimum_rate"),
    ],
)
def test_bad_parameters_are_refused_before_any_projection(generator, keys, message):
    with pytest.raises(InputError, match=message):
        list_scenarios(stochastic_study(count=5, generator=generator, **{generator: keys}), CURVE)


def longest_run(flags):
    return max(map(len, "".join("x" if flag else " " for flag in flags).split()), default=0)


LIMITS = {
    "lowest_rate": (0.005, lambda path: path[1:].min() < 0.005),
    "highest_rate": (0.07, lambda path: path[1:].max() > 0.07),
    "largest_move": (0.015, lambda path: np.abs(np.diff(path, axis=0)).max() > 0.015),
    "deepest_inversion": (0.005, lambda path: (path[1:, THREE_MONTH] - path[1:, TEN_YEAR]).max() > 0.005),
    "longest_inversion": (1, lambda path: longest_run(path[1:, THREE_MONTH] > path[1:, TEN_YEAR]) > 1),
}


def test_the_review_counts_what_a_search_of_each_path_finds():
    study = stochastic_study(count=300, review={rule: limit for rule, (limit, _) in LIMITS.items()})
    yearly, tables = all_paths(study)[:, ::12], review_tables(study, CURVE)
    broken = np.array([[test(path) for path in yearly] for _, test in LIMITS.values()])
    assert broken.any(axis=1).all() and not broken.all(axis=1).any()
    assert tables["scenario_review"]["paths_breaking"].tolist() == [
        *broken.sum(axis=1),
        broken.any(axis=0).sum(),
    ]
    high = tables["unreasonable_paths"].query("rule == 'highest_rate'")
    assert high["path"].tolist() == [str(place + 1) for place in np.flatnonzero(broken[1])]
    assert high["year"].tolist() == (yearly[broken[1]].max(axis=2) > 0.07).argmax(axis=1).tolist()
    found = tables["scenario_statistics"].set_index(["series", "year"])
    long = yearly[:, 7, TWENTY_YEAR]
    expected = [long.mean(), long.std(ddof=1), long.min(), np.sort(long)[59], long.max()]
    columns = ["mean", "standard_deviation", "minimum", "percentile_20", "maximum"]
    assert found.loc[("yield_20y", 7), columns].tolist() == pytest.approx(expected)
    assert (
        found["share_below_zero"]["slope", 7] == (yearly[:, 7, THREE_MONTH] > yearly[:, 7, TEN_YEAR]).mean()
    )


def test_a_cull_replaces_unreasonable_paths_with_later_ones():
    reasonable = all_paths(stochastic_study(count=400))[:, ::12].max(axis=(1, 2)) <= 0.055
    expected = np.flatnonzero(reasonable)[:100] + 1
    study = stochastic_study(count=100, review={"highest_rate": 0.055, "cull": True})
    assert path_source(study, CURVE).chosen().tolist() == expected.tolist()
    assert notes(study)["review"].startswith(f"{expected[-1] - 100} of {expected[-1]} paths break")
    assert (
        review_tables(study, CURVE)["scenario_statistics"].query("series == 'yield_20y'")["maximum"].max()
        <= 0.055
    )
    with pytest.raises(InputError, match="Only 0 of 2,000 paths pass"):
        list_scenarios(stochastic_study(1, count=5, review={"highest_rate": 0.001, "cull": True}), CURVE)


def test_the_academys_curves_start_without_a_jump_at_any_tenor():
    bumpy = ParCurve(TENORS, CURVE.yields + 0.01 * (TENORS == 5))
    first_months = all_paths(stochastic_study(count=200), bumpy)[:, :13, FIVE_YEAR].mean(axis=0)
    assert np.abs(np.diff(first_months)).max() < 0.0012
