import numpy as np
import pandas as pd
import pytest

from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.engine.scenarios import academy
from adequa.engine.scenarios.draws import normals
from support.outside import shared_file
from support.scenario_studies import TENORS


def test_the_workbooks_path_follows_from_its_shocks():
    oracle = pd.read_csv(shared_file("regulation/oracle_airg_workbook_path.csv"))
    shocks, curves = oracle.iloc[1:, 1:4].to_numpy(), oracle.iloc[:, 4:].to_numpy()
    model, start = academy.AcademyParameters(0.0425), ParCurve(TENORS, curves[0].copy())
    computed = academy.academy_paths(model, start, np.ascontiguousarray(shocks[None]))[0]
    assert computed.shape == (361, 10)
    assert np.abs(computed - curves).max() < 1e-12


def test_the_curve_through_one_and_three_percent():
    shares = academy.short_rate_shares(np.array([0.5, 1, 5, 10, 20, 30]))
    assert 3 - 2 * shares == pytest.approx([0.7650, 1, 2.1208, 2.6554, 3, 3.1191], abs=5e-5)


def test_with_no_shocks_the_december_2019_curve_drifts_to_the_mean_reversion_point():
    curve = ParCurve(np.array([1.0, 20.0]), np.array([0.0159, 0.0225]))
    path = academy.academy_paths(academy.AcademyParameters(0.035), curve, np.zeros((1, 360, 3)))[0]
    assert 100 * path[[12, 120, 360], 1] == pytest.approx([2.33283, 2.92151, 3.40245], abs=5e-6)


def test_the_bounds_act_before_the_shock():
    curve = ParCurve(np.array([1.0, 20.0]), np.array([0.001, 0.005]))
    path = academy.academy_paths(academy.AcademyParameters(0.035), curve, np.array([[[-1.0, 0, 0]]]))[0]
    assert path[1, 1] == pytest.approx(0.0115 * np.exp(-0.0287))


def test_a_long_rate_of_zero_is_refused():
    with pytest.raises(InputError, match="20-year yield above zero"):
        academy.academy_paths(
            academy.AcademyParameters(0.035), ParCurve(TENORS, 0 * TENORS), np.zeros((1, 1, 3))
        )


def test_the_mean_reversion_point_of_december_2019():
    # A median of 6.475% with means of 2.8904% and 2.6658% blends to 3.495%.
    older = (120 * 0.028904 - 36 * 0.026658) / 84
    history = np.array([0.06475] * 480 + [older] * 84 + [0.026658] * 36)
    assert academy.mean_reversion_point(history) == 0.035
    assert academy.mean_reversion_point(history - 0.0013) == 0.0325
    with pytest.raises(InputError, match="600 months"):
        academy.mean_reversion_point(history[1:])


def test_the_score_of_a_level_path_is_the_root_of_an_annuity():
    monthly = 1.02 ** (-1 / 3)
    expected = np.sqrt(monthly * (1 - monthly**360) / (1 - monthly))
    assert academy.significance(np.full((1, 361), 0.04)) == pytest.approx([expected])


def test_fifty_of_ten_thousand_are_at_ranks_100_300_and_so_on():
    ranks = np.random.default_rng(1).permutation(10_000) + 1.0
    assert ranks[academy.representative(ranks, 50)].tolist() == list(range(100, 10_000, 200))
    assert sorted(academy.representative(ranks, 10_000)) == list(range(10_000))


def test_shocks_are_independent_standard_normals():
    shocks = normals(1, range(1, 2001), 30, 3)
    columns = np.column_stack(
        [shocks[1:, 1:].reshape(-1, 3), shocks[:-1, 1:, 0].ravel(), shocks[1:, :-1, 0].ravel()]
    )
    error = 1 / np.sqrt(len(columns))
    assert np.abs(columns.mean(axis=0)).max() < 4 * error
    assert np.abs(np.cov(columns.T) - np.eye(5)).max() < 5 * error
