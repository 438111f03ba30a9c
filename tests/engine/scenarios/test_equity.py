"""The equity index's paths, against New York's letter and the Academy's published sample."""

import numpy as np
import pytest

from adequa.engine.scenarios.draws import normals
from adequa.engine.scenarios.equity import MARKETS, NEW_YORK, total_returns

LEVELS = [2.5, 5, 10, 50, 90, 95, 97.5]
# What 1 grows to in the Academy's 10,000 pre-packaged scenarios (2005), by year and percentile.
PUBLISHED = {
    "us": {
        1: [0.756, 0.818, 0.886, 1.089, 1.297, 1.370, 1.437],
        5: [0.722, 0.807, 0.933, 1.452, 2.222, 2.481, 2.731],
        10: [0.771, 0.923, 1.124, 2.089, 3.805, 4.441, 5.173],
        20: [1.101, 1.411, 1.832, 4.274, 10.153, 12.926, 15.653],
    },
    "small": {
        1: [0.679, 0.748, 0.827, 1.096, 1.382, 1.485, 1.572],
        5: [0.545, 0.664, 0.804, 1.491, 2.597, 3.038, 3.485],
        10: [0.557, 0.718, 0.932, 2.191, 4.851, 6.042, 7.301],
        20: [0.688, 0.953, 1.380, 4.618, 14.736, 19.866, 26.467],
    },
}


@pytest.fixture(scope="module")
def shocks():
    return normals(1, range(1, 40_001), 240, 2, stream=1)


@pytest.mark.parametrize("market", PUBLISHED)
def test_the_percentiles_are_within_five_percent_of_the_academys(market, shocks):
    wealth = total_returns(MARKETS[market], shocks)
    for year, published in PUBLISHED[market].items():
        assert np.percentile(wealth[:, 12 * year], LEVELS) == pytest.approx(published, rel=0.05)


def test_three_steps_by_hand():
    wealth = total_returns(MARKETS["us"], np.array([[[0.0, 0.0], [1.0, -1.0], [-2.0, 0.5]]]))
    assert wealth[0] == pytest.approx([1, 1.009674, 0.955966, 0.986893], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "by_year"),
    [
        ("drop", {0: 0.8, 1: 0.8, 2: 0.844, 30: 0.8 * 1.055**29}),
        ("boom_bust", {0: 1, 5: 1.2**5, 10: 1.02**5, 12: 1.02**5 * 1.04**2}),
        ("growth", {0: 1, 1: 1.12, 30: 1.12**30}),
    ],
)
def test_new_yorks_paths(name, by_year):
    assert NEW_YORK[name].by_month(360)[12 * np.array(list(by_year))] == pytest.approx(list(by_year.values()))


def test_the_equity_stream_is_independent_of_the_rates():
    rates, equity = (normals(1, range(1, 101), 120, 2, stream).ravel() for stream in (0, 1))
    assert abs(np.corrcoef(rates, equity)[0, 1]) < 0.03
