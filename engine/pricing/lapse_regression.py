"""Fits lapse rates as a sum of terms with a floor, the form of Tulin and Deakins' lapse formulas.

Least squares, each cell weighted by its exposure over the binomial variance of its fitted rate: the
quasi-likelihood fit with an identity link. Tested on simulated experience with known coefficients.
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Flags, Floats

_LEAST_RATE = 0.002
"""Variances are those of a rate at least this far from 0 and 1, so that no cell takes all the weight."""
_REWEIGHTINGS = 25


@dataclass(frozen=True, eq=False)
class Fit:
    """A term that the others already explain has NaN for its coefficient, and counts as zero.

    `dispersion` is Pearson's chi-square for each degree of freedom: near 1 if chance explains the residuals.
    Standard errors are widened by it when it is above 1. `r_squared` is weighted by exposure.
    """

    coefficients: Floats
    standard_errors: Floats
    rates: Floats
    r_squared: float
    chi_square: float
    degrees_of_freedom: int
    dispersion: float


def fit_lapses(terms: Floats, exposure: Floats, lapses: Floats, minimum: float = 0.0) -> Fit:
    """`terms` is [cell, term], most wanted first. Every cell has some exposure."""
    kept = _independent(terms)
    scales = np.abs(terms[:, kept]).max(axis=0)
    design, actual = terms[:, kept] / scales, lapses / exposure
    weights = exposure
    solution = _least_squares(design, actual, weights)
    for _ in range(_REWEIGHTINGS):
        before, solution = solution, _descend(design, actual, weights, solution, minimum)
        rates = np.clip(design @ solution, minimum, 1.0)
        bounded = np.clip(rates, _LEAST_RATE, 1 - _LEAST_RATE)
        reweighted = exposure / (bounded * (1 - bounded))
        if np.allclose(reweighted, weights, rtol=1e-8) and np.allclose(before, solution, rtol=0, atol=1e-10):
            break
        weights = reweighted

    chi_square = float(weights @ (actual - rates) ** 2)
    freedom = len(actual) - design.shape[1]
    dispersion = chi_square / freedom if freedom else np.nan
    informative = weights * _free(design @ solution, minimum)
    information = design.T @ (design * informative[:, None])
    variances = np.diag(np.linalg.pinv(information, hermitian=True)) * np.fmax(dispersion, 1.0)
    coefficients, errors = np.full((2, terms.shape[1]), np.nan)
    coefficients[kept] = solution / scales
    errors[kept] = np.where(np.diag(information) > 0, np.sqrt(np.abs(variances)), np.nan) / scales
    spread = float(exposure @ (actual - lapses.sum() / exposure.sum()) ** 2)
    explained = 1 - float(exposure @ (actual - rates) ** 2) / spread if spread > 1e-20 else np.nan
    return Fit(coefficients, errors, rates, explained, chi_square, freedom, dispersion)


def _independent(terms: Floats) -> Flags:
    """The terms that are no combination of those before them."""
    lengths = np.linalg.norm(terms, axis=0)
    # The triangle has the same angles between its columns as the terms, and few rows.
    columns = np.linalg.qr(terms / np.where(lengths > 0, lengths, 1.0), mode="r")
    kept = np.zeros(terms.shape[1], dtype=bool)
    for term in range(len(kept)):
        kept[term] = True
        kept[term] = np.linalg.matrix_rank(columns[:, kept], tol=1e-8) == kept.sum()
    return kept


def _free(formula: Floats, minimum: float) -> Flags:
    """Cells held at a bound say nothing about a small change in the coefficients."""
    return (formula >= minimum - 1e-12) & (formula <= 1 + 1e-12)


def _least_squares(design: Floats, values: Floats, weights: Floats) -> Floats:
    weighted = design * weights[:, None]
    return np.linalg.lstsq(weighted.T @ design, weighted.T @ values, rcond=1e-14)[0].astype(float)


def _descend(design: Floats, actual: Floats, weights: Floats, solution: Floats, minimum: float) -> Floats:
    """One Gauss-Newton step, halved until it does no harm."""

    def misfit(trial: Floats) -> float:
        return float(weights @ (actual - np.clip(design @ trial, minimum, 1.0)) ** 2)

    formula, present = design @ solution, misfit(solution)
    step = _least_squares(design, actual - formula, weights * _free(formula, minimum))
    trials = (solution + step / 2**halvings for halvings in range(12))
    return next((trial for trial in trials if misfit(trial) <= present), solution)
