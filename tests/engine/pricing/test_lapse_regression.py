import numpy as np
import pytest
from scipy.optimize import minimize

from adequa.engine.pricing.lapse_regression import fit_lapses


def test_base_rates_alone_are_the_observed_rates_with_binomial_errors():
    exposure, lapses = np.array([1000.0, 400, 50, 20]), np.array([50.0, 100, 0, 20])
    fit = fit_lapses(np.eye(4), exposure, lapses)
    assert fit.rates == pytest.approx([0.05, 0.25, 0, 1], abs=1e-7)
    assert fit.standard_errors[:2] == pytest.approx(
        np.sqrt([0.05 * 0.95 / 1000, 0.25 * 0.75 / 400]), rel=1e-5
    )


@pytest.mark.parametrize("seed", range(4))
def test_no_optimiser_finds_a_likelier_fit_even_where_rates_reach_zero(seed):
    random = np.random.default_rng(seed)
    terms = np.column_stack([np.ones(300), random.uniform(-1, 1, (300, 2))])
    truth, exposure = np.array([0.03, 0.04, -0.02]), np.full(300, 30.0)
    lapses = random.binomial(30, np.maximum(terms @ truth, 0)).astype(float)

    def loss(coefficients):
        rates = np.clip(terms @ coefficients, 1e-300, 0.999)
        return -(lapses @ np.log(rates) + (exposure - lapses) @ np.log(1 - rates))

    fit = fit_lapses(terms, exposure, lapses)
    best = minimize(loss, truth, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-8})
    assert fit.converged
    assert loss(fit.coefficients) < best.fun + 0.05


def test_standard_errors_match_the_scatter_of_repeated_studies():
    random = np.random.default_rng(1)
    terms, exposure = np.column_stack([np.ones(40), np.linspace(-1, 1, 40)]), np.full(40, 500.0)
    fits = [fit_lapses(terms, exposure, 1.0 * random.binomial(500, terms @ [0.1, 0.05])) for _ in range(200)]
    scatter = np.std([fit.coefficients for fit in fits], axis=0)
    assert np.mean([fit.standard_errors for fit in fits], axis=0) == pytest.approx(scatter, rel=0.15)
