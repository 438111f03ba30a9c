from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from adequa.engine.risk.c1_bond import RiskyBond
from adequa.engine.risk.c1_defaults import Exposure, given_factor, simulate_losses, tabled_defaults
from adequa.engine.risk.tail import cte_estimate, mean_estimate, quantile, quantile_estimate

BOND = RiskyBond(coupon_rate=0.12, years=10, default_rate=0.016, loss_rate=0.6, risk_free_rate=0.10)


def coin(probability):
    return Exposure(np.array([probability]), np.array([1.0]))


def copies(exposure, count):
    return {str(number): exposure for number in range(count)}


def assert_counts_follow(counts, probabilities):
    """A chi-squared test, with the sparse upper cells pooled."""
    expected = probabilities * counts.size
    last = np.flatnonzero(expected >= 10)[-1]
    observed = np.bincount(np.minimum(counts, last).astype(int), minlength=last + 1)
    assert stats.chisquare(observed, [*expected[:last], counts.size - expected[:last].sum()]).pvalue > 0.001


def test_independent_defaults_are_binomial():
    (counts,) = simulate_losses(copies(coin(0.05), 60), [0], 50_000, seed=1)
    assert_counts_follow(counts, stats.binom.pmf(np.arange(61), 60, 0.05))


def test_correlated_defaults_are_a_normal_mixture_of_binomials():
    (counts,) = simulate_losses(copies(coin(0.05), 60), [0.3], 50_000, seed=1)
    factor = np.linspace(-8, 8, 801)
    chance = stats.norm.cdf((stats.norm.ppf(0.05) - 0.3**0.5 * factor) / 0.7**0.5)
    weights = stats.norm.pdf(factor) * 0.02
    assert_counts_follow(counts, stats.binom.pmf(np.arange(61)[:, None], 60, chance) @ weights)


def test_two_unlike_issuers_default_together_as_the_bivariate_normal_says():
    (counts,) = simulate_losses({"a": coin(0.02), "b": coin(0.3)}, [0.5], 200_000, seed=2)
    both = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]], seed=0).cdf(stats.norm.ppf([0.02, 0.3]))
    assert_counts_follow(counts, np.array([1 - 0.32 + both, 0.32 - 2 * both, both]))


@pytest.mark.parametrize("correlation", [0, 0.2, 1])
def test_the_mean_loss_is_the_closed_form_at_any_correlation(correlation):
    (losses,) = simulate_losses(copies(BOND.exposure, 20), [correlation], 50_000, seed=3)
    mean, error = mean_estimate(losses / 20)
    assert mean == pytest.approx(BOND.risk_free_price - BOND.expected_price, abs=3.5 * error)


def test_a_portfolio_quantile_is_that_of_the_exact_convolution():
    step, size = 0.01, 2**19
    single = np.bincount(np.rint(BOND.losses / step).astype(int), BOND.default_probabilities, size)
    single[0] += 1 - single.sum()
    cumulative = np.cumsum(np.fft.irfft(np.fft.rfft(single) ** 50))
    (losses,) = simulate_losses(copies(BOND.exposure, 50), [0], 50_000, seed=4)
    for level in (0.9, 0.99):
        amount, error = quantile_estimate(losses, level)
        assert amount == pytest.approx(step * np.searchsorted(cumulative, level), abs=3.5 * error)


def test_perfect_correlation_undoes_diversification():
    (losses,) = simulate_losses(copies(BOND.exposure, 10), [1], 200_000, seed=5)
    assert quantile(losses / 10, 0.95) == pytest.approx(BOND.reserve(0.95))


@pytest.mark.parametrize("estimate", [quantile_estimate, cte_estimate])
def test_stated_errors_are_the_spread_across_seeds(estimate):
    runs = [simulate_losses(copies(BOND.exposure, 20), [0, 0.2], 2000, seed) for seed in range(150)]
    for row in (0, 1):
        amounts, errors = np.array([estimate(run[row], 0.95) for run in runs]).T
        # The deviation of 150 results is itself uncertain by 6%.
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(amounts.std(ddof=1), rel=0.2)


def test_a_trial_depends_only_on_the_seed_and_the_issuers():
    issuers = {f"issuer {number}": replace(BOND, default_rate=number / 200).exposure for number in range(40)}
    whole = simulate_losses(issuers, [0, 0.4], 20_000, seed=6)
    alone = sum(simulate_losses({name: each}, [0, 0.4], 1000, seed=6) for name, each in issuers.items())
    assert whole[:, :1000] == pytest.approx(alone, rel=1e-12)
    assert not np.array_equal(whole, simulate_losses(issuers, [0, 0.4], 20_000, seed=7))


def test_the_common_factor_keeps_the_mean_rate():
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    assert given_factor(0.02, 0.25, nodes) @ weights / weights.sum() == pytest.approx(0.02)


def test_a_table_is_met_at_its_horizons_and_its_last_force_runs_on():
    years = np.array([0.5, 1, 3, 5, 9])
    found = tabled_defaults(np.array([1.0, 5.0]), np.array([[0, 0], [0.1, 0.4]]), np.ones(5, int), years)
    assert 1 - found == pytest.approx([0.9**0.5, 0.9, (0.9 * 0.6) ** 0.5, 0.6, 0.6 * 0.6 / 0.9])
