import numpy as np
import pytest
from scipy.stats import norm

from adequa.engine.errors import InputError
from adequa.engine.risk import tail
from adequa.engine.risk.c3_measures import (
    Measure,
    combined_estimates,
    phase_1_weights,
    prescribed_phase_1,
    ratio_estimate,
)

ONE_TO_100 = np.random.default_rng(1).permutation(np.arange(1.0, 101))


@pytest.mark.parametrize(("level", "expected"), [(0.7, 85.5), (0.9, 95.5), (0.98, 99.5), (0, 50.5)])
def test_cte_is_the_mean_of_the_worst(level, expected):
    assert tail.cte(ONE_TO_100, level) == pytest.approx(expected, abs=1e-12)


def test_the_result_on_the_boundary_counts_in_part():
    assert tail.cte(ONE_TO_100, 0.975) == pytest.approx((100 + 99 + 98 / 2) / 2.5)


def test_the_quantile_is_a_result_and_binary_rounding_does_not_move_it():
    assert [tail.quantile(ONE_TO_100, percent / 100) for percent in range(1, 100)] == list(range(1, 100))
    assert tail.quantile(ONE_TO_100, 0.901) == 91


def test_the_quantile_of_a_distribution_is_strict():
    assert tail.quantile([40, 0, 25], 0.95, [0.03, 0.9511, 0.0189]) == 0
    assert tail.quantile([40, 0, 25], 0.97, [0.03, 0.9511, 0.0189]) == 25
    assert tail.quantile([40, 0, 25], 0.971, [0.03, 0.9511, 0.0189]) == 40


def test_errors_meet_the_large_sample_formulas_for_normal_losses():
    count, level = 40_000, 0.9
    losses, point = norm.ppf((np.arange(count) + 0.5) / count), norm.ppf(level)
    mean_beyond = norm.pdf(point) / (1 - level)
    variance_beyond = 1 + point * mean_beyond - mean_beyond**2
    cte_error = np.sqrt((variance_beyond + level * (mean_beyond - point) ** 2) / (count * (1 - level)))
    quantile_error = np.sqrt(level * (1 - level) / count) / norm.pdf(point)
    assert tail.cte_estimate(losses, level) == pytest.approx((mean_beyond, cte_error), rel=0.002)
    assert tail.quantile_estimate(losses, level) == pytest.approx((point, quantile_error), rel=0.002)


@pytest.mark.parametrize("name", ["mean", "percentile_90", "percentile_99", "cte_70", "cte_98", "phase_1"])
def test_stated_errors_agree_with_the_spread_across_seeds(name):
    samples = np.maximum(np.random.default_rng(2).lognormal(0, 0.6, (600, 1000)) - 1, 0)
    measure = Measure(name)
    amounts = list(map(measure.of_ranked(1000), np.sort(samples)))
    errors = [
        measure.estimate(sample).standard_error for sample in samples[: 25 if name == "phase_1" else 200]
    ]
    assert np.mean(errors) == pytest.approx(np.std(amounts), rel=0.12)


def test_the_error_of_a_ratio_agrees_with_the_spread_across_seeds():
    random = np.random.default_rng(3)
    below = random.uniform(1, 3, (800, 200))
    estimates = np.array(list(map(ratio_estimate, below + random.normal(0, 0.2, below.shape), below)))
    assert estimates[:, 1].mean() == pytest.approx(estimates[:, 0].std(), rel=0.08)


def test_phase_1_of_200_random_results_weights_ranks_5_to_17():
    printed = [0.02, 0.04, 0.06, 0.08, 0.10, 0.12, 0.16, 0.12, 0.10, 0.08, 0.06, 0.04, 0.02]
    assert phase_1_weights(200)[::-1] == pytest.approx([0] * 4 + printed + [0] * 183)
    assert phase_1_weights(1000)[::-1] == pytest.approx(np.repeat([0] * 4 + printed + [0] * 183, 5) / 5)
    # Of 50, the second worst covers ranks 5 to 8 of 200, the third 9 to 12, and so on.
    assert phase_1_weights(50)[::-1] == pytest.approx([0, 0.20, 0.50, 0.28, 0.02] + [0] * 45)


@pytest.mark.parametrize("count", [50, 73, 200, 1000, 4321])
def test_phase_1_of_any_random_set_centres_on_the_95th_percentile(count):
    """The weights are symmetric about rank 11 of 200, which runs from 94.5% to 95%."""
    evenly_spread = (np.arange(count) + 0.5) / count
    assert Measure("phase_1").of_ranked(count)(evenly_spread) == pytest.approx(0.9475, abs=0.0002)


def test_phase_1_of_the_prescribed_50_is_that_of_the_200_whose_worst_they_are():
    scores = np.random.default_rng(4).lognormal(size=200)
    of_all, of_worst = Measure("phase_1").estimate(scores), prescribed_phase_1(np.sort(scores)[:-51:-1])
    assert of_worst.amount == pytest.approx(of_all.amount)
    assert of_worst.standard_error == pytest.approx(of_all.standard_error, rel=0.15)
    # Only the eleventh worst and those beyond it count here: .16 + .12 + .10 + .08 + .06 + .04 + .02.
    assert prescribed_phase_1(1.0 * (np.arange(50) >= 39)).amount == pytest.approx(0.58)
    with pytest.raises(InputError, match="12 or 50 scenarios, not 200"):
        prescribed_phase_1(scores)


def test_the_rule_for_the_prescribed_twelve():
    phase_1 = Measure("phase_1")
    assert prescribed_phase_1(np.array([100, 30, 20, *[0.0] * 9])).amount == 50
    assert prescribed_phase_1(np.array([40, 30, 20, *[0.0] * 9])) == pytest.approx((25, np.nan), nan_ok=True)
    assert [phase_1.supported_by(count) for count in (11, 12, 13, 49, 50)] == [
        False,
        True,
        False,
        False,
        True,
    ]


def test_draws_that_two_sets_share_cancel_in_the_error_of_their_difference():
    losses = np.array([ONE_TO_100 + 7, ONE_TO_100])
    (difference,) = combined_estimates([Measure("cte_90")], losses, np.array([1.0, -1.0]))
    assert difference == pytest.approx((7, 0), abs=1e-9)


def test_too_few_results_and_bad_levels_are_refused():
    tail.require_tail(200, 0.99)
    with pytest.raises(InputError, match=r"199 trials are too few for the 99% level.*at least 200"):
        tail.require_tail(199, 0.99, "trials")
    with pytest.raises(InputError, match=r"such as 0\.95\. Got 95"):
        tail.quantile(ONE_TO_100, 95)
    for losses in ([], [1, np.nan, 2], [1, -np.inf]):
        with pytest.raises(InputError, match="must be a number"):
            tail.cte(losses, 0.5)
