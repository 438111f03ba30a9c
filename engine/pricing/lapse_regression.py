"""Fits lapse rates as a sum of terms with a floor, the form of Tulin and Deakins' lapse formulas.

Binomial maximum likelihood with an identity link, by reweighted least squares. Tested on simulated experience
with known coefficients, and against a general optimiser.

Tulin and Deakins (1991-92) set out such a study in section I.B, and leave the method of fitting open.
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Flags, Floats

_EDGE = 1e-9
"""Variances are those of a rate at least this far from 0 and 1, so that weights stay finite."""
_MOST_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class LapseFit:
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
    converged: bool


def fit_lapses(terms: Floats, exposure: Floats, lapses: Floats, minimum: float = 0.0) -> LapseFit:
    """The coefficients b of rate = sum of b * term, held between the minimum and 1, that best fit the lapses.

    With E a cell's exposure, L its lapses and w = E / (rate * (1 - rate)), b maximises

        sum of L * ln(rate) + (E - L) * ln(1 - rate)

    and the measures of fit are

        chi-square = sum of w * (L / E - rate)^2,   dispersion = chi-square / (cells - terms kept)
        variances  = the diagonal of (X' w X)^-1 * max(dispersion, 1), over the cells not held at a bound
        R-squared  = 1 - sum of E * (L / E - rate)^2 / sum of E * (L / E - the rate of all cells together)^2

    X is `terms`, which is [cell, term], most wanted first, and can express a constant. Every cell has
    exposure.
    """
    kept = _independent(terms)
    scales = np.abs(terms[:, kept]).max(axis=0)
    design, actual = terms[:, kept] / scales, lapses / exposure
    # The search starts from one rate for all cells, clear of the bounds.
    level = np.clip(lapses.sum() / exposure.sum(), minimum + 1e-3 * (1 - minimum), 0.999)
    solution, converged = _least_squares(design, np.full_like(actual, level), exposure), False
    loss = _loss(design @ solution, exposure, lapses, minimum)
    for _ in range(_MOST_ROUNDS):
        formula = design @ solution
        free_weights = _weights(formula, exposure, minimum) * _free(formula, minimum)
        step = _least_squares(design, actual - formula, free_weights)
        before = loss
        for trial in (solution + step / 2**halvings for halvings in range(40)):
            if (trial_loss := _loss(design @ trial, exposure, lapses, minimum)) < loss:
                solution, loss = trial, trial_loss
                break
        if converged := before - loss <= 1e-13 * loss:
            break

    rates, weights = np.clip(design @ solution, minimum, 1.0), _weights(design @ solution, exposure, minimum)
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
    return LapseFit(coefficients, errors, rates, explained, chi_square, freedom, dispersion, converged)


def _independent(terms: Floats) -> Flags:
    """The terms that are no combination of those before them."""
    lengths = np.linalg.norm(terms, axis=0)
    # The triangle has the same angles between its columns as the terms, and few rows.
    columns = np.asarray(np.linalg.qr(terms / np.where(lengths > 0, lengths, 1.0), mode="r"))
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


def _weights(formula: Floats, exposure: Floats, minimum: float) -> Floats:
    """The inverse of the variance of a cell's observed rate: exposure / (rate * (1 - rate))."""
    rates = np.clip(formula, max(minimum, _EDGE), 1 - _EDGE)
    return exposure / (rates * (1 - rates))


def _loss(formula: Floats, exposure: Floats, lapses: Floats, minimum: float) -> float:
    """The negative log-likelihood. It is infinite if a cell with lapses has a rate of zero."""
    rates, stayed = np.clip(formula, minimum, 1.0), exposure - lapses
    with np.errstate(divide="ignore"):
        logs = np.log(np.where(lapses > 0, rates, 1.0)), np.log(np.where(stayed > 0, 1 - rates, 1.0))
    return -float(lapses @ logs[0] + stayed @ logs[1])
