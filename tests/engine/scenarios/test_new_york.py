import numpy as np
import pandas as pd
import pytest

from adequa.engine.curves import ParCurve
from adequa.engine.scenarios.new_york import floors, new_york_path
from support.outside import shared_file

LETTER = ParCurve(np.array([0.25, 5, 10]), np.array([0.0124, 0.0286, 0.0397]))


def percents(name, curve=LETTER, floor="none", moves="ramps"):
    return 100 * new_york_path(name, curve, 144, floor, moves)


def flat(rate):
    return ParCurve(np.array([5.0]), np.array([rate]))


def test_the_floors_of_the_letters_example():
    assert floors(LETTER, "parallel") == pytest.approx([0, 0.0143, 0.0254])
    assert floors(LETTER, "proportionate") == pytest.approx([0.0062, 0.0143, 0.01985])
    assert percents("ny7", floor="parallel")[0] == pytest.approx([0, 1.43, 2.54])


@pytest.mark.parametrize("moves", ["ramps", "steps"])
def test_all_ten_scenarios_under_both_floors_meet_the_reference_paths(moves):
    oracle = pd.read_csv(shared_file("regulation/oracle_ny7_paths.csv"))
    groups = oracle.groupby(["curve", "floor_method", "scenario"])
    assert len(groups) == 40
    for (_, floor, number), rows in groups:
        curve = ParCurve(rows["tenor_years"].to_numpy(), rows["start_pct"].to_numpy() / 100)
        computed = percents(f"ny{number.lower()}", curve, floor, moves)[:133:12]
        assert computed == pytest.approx(rows.loc[:, "y0":].to_numpy().T, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "shifts"),
    [
        ("ny1", [0, 0, 0, 0, 0]),
        ("ny2", [0, 1.5, 2.5, 4, 5]),
        ("ny3", [0, 3, 5, 2, 0]),
        ("ny4", [3, 3, 3, 3, 3]),
        ("ny5", [0, -1.5, -2.5, -4, -5]),
        ("ny6", [0, -3, -5, -2, 0]),
        ("ny7", [-3, -3, -3, -3, -3]),
        ("ny5m", [0, -1.2, -2, -3.2, -4]),
        ("ny6m", [0, -2.4, -4, -1.6, 0]),
        ("ny7m", [-2.5, -2.5, -2.5, -2.5, -2.5]),
    ],
)
def test_shifts_from_a_high_curve_at_years_0_3_5_8_and_12(name, shifts):
    assert percents(name, flat(0.12), "parallel")[[0, 36, 60, 96, 144], 0] - 12 == pytest.approx(shifts)


def test_modified_falls_slow_down_at_exactly_two_and_a_half_percent():
    assert percents("ny5m", flat(0.037))[:61:12, 0] == pytest.approx([3.7, 3.3, 2.9, 2.5, 2.4, 2.3])
    assert percents("ny6m", flat(0.041))[:121:12, 0] == pytest.approx(
        [4.1, 3.3, 2.5, 2.3, 2.1, 1.9, 2.1, 2.3, 2.5, 3.3, 4.1]
    )
    assert percents("ny7m")[0] == pytest.approx([1.24 - 0.625, 2.5 - 0.25 * 2.14, 2.5 - 0.25 * 1.03])


def test_a_ramp_moves_each_month_and_a_step_at_the_year_end():
    assert percents("ny2")[[3, 12, 18], 1] == pytest.approx([2.985, 3.36, 3.61])
    assert percents("ny2", moves="steps")[[11, 12, 23], 1] == pytest.approx([2.86, 3.36, 3.36])


def test_a_ramp_keeps_its_full_speed_until_it_meets_the_floor():
    assert percents("ny6", floor="parallel")[[15, 18], 1] == pytest.approx([2.86 - 1.25, 1.43])


@pytest.mark.parametrize("floor", ["parallel", "proportionate"])
def test_a_floor_never_lifts_a_negative_start(floor):
    assert percents("ny1", flat(-0.002), floor) == pytest.approx(-0.2)
