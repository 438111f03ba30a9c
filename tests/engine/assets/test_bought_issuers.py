"""Default trials of bought bonds are as risky at any step and over any horizon."""

import numpy as np
import pytest

from support.studies import bond, case, policy

STEPS = ("annual", "quarterly", "monthly")


def by_year(keys, column="surplus", trials=1024):
    """The expected projection, and [trial, year], of 8,000 kept in weak four-year bonds of up to 1,000."""
    usual = {
        "projection.years": 12,
        "defaults.rates": {"BB": 0.04},
        "defaults.recovery": 0.4,
        "scenarios.new_york.names": ["ny1"],
        "criteria.scenarios": ["ny1"],
        "scenarios.stochastic": {"count": trials, "sets": ["c1"]},
        "segments.main.buy": [{"rating": "BB", "term": 4, "spread": 0.04, "limit": 1000}],
    }
    cash = bond(asset_class="cash", coupon_rate=None, maturity_date=None, book_value=8000, fair_value=8000)
    rows = case(usual | keys, [cash], [policy(account_value=8000)]).tables()["projection"]
    years = rows.pivot(index="scenario", columns="year", values=column)
    return years.loc["ny1"].to_numpy(), years.drop("ny1").to_numpy()


def test_the_spread_of_ending_surplus_is_the_same_at_any_step():
    endings = [by_year({"projection.step": step})[1][:, -1] for step in STEPS]
    deviations = np.std(endings, axis=1)
    assert deviations.max() < 1.03 * deviations.min()
    assert np.corrcoef(endings).min() > 0.9, "a trial has much the same luck at any step"


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(
    "more", [{}, {"defaults.weak_credits": {"frequency": 2, "price": 0.7}, "defaults.correlation": 0.2}]
)
def test_the_mean_of_the_trials_is_the_expected_projection(step, more):
    keys = {"projection.step": step, "projection.years": 6} | more
    expected, trials = by_year(keys, "default_losses", trials=512)
    errors = trials.std(axis=0) / np.sqrt(len(trials))
    assert np.all(np.abs(trials.mean(axis=0) - expected) <= 4 * errors)
    assert errors[1:].min() > 0


def test_a_longer_horizon_leaves_the_earlier_years_of_each_trial_as_they_were():
    keys = {"defaults.correlation": 0.2}
    short, long = (by_year(keys | {"projection.years": n}, "default_losses", 32)[1] for n in (5, 9))
    assert short.any()
    assert long[:, :6] == pytest.approx(short, rel=1e-12)
