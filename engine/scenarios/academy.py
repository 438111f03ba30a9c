"""The American Academy of Actuaries' interest rate generator (AIRG).

The 20-year yield, its excess over the 1-year yield and its volatility move monthly. A Nelson-Siegel curve
passes through the two yields. Tested against a path of the Academy's workbook, from that path's shocks.
"""

import math
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.compiling import kernel
from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError

SHOCKS = 3
HISTORY_MONTHS = 600
_DECAY = 0.4
_MISFIT_MONTHS = 12


class AcademyParameters(NamedTuple):
    """The Academy's values, by the month. Its symbol for each is beside it."""

    mean_reversion_point: float  # tau1
    long_reversion: float = 0.00509  # beta1
    spread_reversion: float = 0.02685  # beta2
    volatility_reversion: float = 0.04001  # beta3
    spread_target: float = 0.01  # tau2
    volatility_target: float = 0.0287  # tau3
    spread_volatility: float = 0.04148  # sigma2
    volatility_of_volatility: float = 0.11489  # sigma3
    correlation: float = -0.19197  # rho
    spread_feedback: float = 0.25164  # psi
    long_feedback: float = 0.0002  # phi
    starting_volatility: float = 0.0287
    long_minimum: float = 0.0115
    long_maximum: float = 0.18
    floor: float = 0.0001


def academy_paths(parameters: AcademyParameters, curve: ParCurve, shocks: Floats) -> Floats:
    """Par yields [path, month, tenor] from independent normal shocks [path, month - 1, 3]."""
    short, long = curve.at([1.0, 20.0])
    if long <= 0:
        raise InputError(
            f"The Academy generator needs a 20-year yield above zero, but the curve has {long:.2%}. "
            "Import a scenario file instead."
        )
    if parameters.volatility_target == 0:
        # The walk takes the log of the volatility. With no shocks, any volatility gives the same path.
        parameters, shocks = parameters._replace(starting_volatility=1.0, volatility_target=1.0), 0 * shocks
    shares = short_rate_shares(curve.tenors)
    misfit = curve.yields - (long + (short - long) * shares)
    yields = np.empty((shocks.shape[0], shocks.shape[1] + 1, curve.tenors.size))
    yields[:, 0] = curve.yields
    _walk(parameters, long, long - short, shares, misfit, shocks, yields)
    return yields


def short_rate_shares(tenors: Floats) -> Floats:
    """How far each tenor's yield lies from the 20-year yield towards the 1-year, on a Nelson-Siegel curve.

    share(m) = (f(m) - f(20)) / (f(1) - f(20)),   f(m) = (1 - exp(-0.4 * m)) / (0.4 * m)
    """
    terms = _DECAY * np.array([1.0, 20.0, *tenors])
    loadings = -np.expm1(-terms) / terms
    return np.asarray((loadings[2:] - loadings[1]) / (loadings[0] - loadings[1]))


@kernel
def _walk(
    model: AcademyParameters,
    first_long: float,
    first_spread: float,
    shares: Floats,
    misfit: Floats,
    shocks: Floats,
    yields: Floats,
) -> None:
    """Fill in the yields month by month.

    L is the 20-year yield, a its excess over the 1-year, and v the monthly volatility of ln L. A prime marks
    the new month. z1 and z2 are normal shocks with the correlation rho, and z3 is independent of them.

        ln v' = ln v + beta3 * (ln tau3 - ln v) + sigma3 * z3
        m     = ln L + beta1 * (ln tau1 - ln L) + psi * (tau2 - a), held between the logs of L's bounds
        ln L' = m + v' * z1
        a'    = a + beta2 * (tau2 - a) + phi * ln(L / tau1) + sigma2 * L * z2
        yield = max(L' + (max(L' - a', floor) - L') * share + max(1 - month / 12, 0) * misfit, floor)

    The misfit is today's yield at the tenor less the fitted one.
    """
    log_target, log_volatility_target = (
        math.log(model.mean_reversion_point),
        math.log(model.volatility_target),
    )
    lowest, highest = math.log(model.long_minimum), math.log(model.long_maximum)
    independent = math.sqrt(1 - model.correlation**2)
    for path in range(shocks.shape[0]):
        long, spread = first_long, first_spread
        log_long, log_volatility = math.log(long), math.log(model.starting_volatility)
        for month in range(1, yields.shape[1]):
            long_shock = shocks[path, month - 1, 0]
            spread_shock = model.correlation * long_shock + independent * shocks[path, month - 1, 1]
            log_volatility += model.volatility_reversion * (log_volatility_target - log_volatility)
            log_volatility += model.volatility_of_volatility * shocks[path, month - 1, 2]
            expected = log_long + model.long_reversion * (log_target - log_long)
            expected += model.spread_feedback * (model.spread_target - spread)
            spread += (
                model.spread_reversion * (model.spread_target - spread)
                + model.long_feedback * (log_long - log_target)
                + model.spread_volatility * long * spread_shock
            )
            # The bounds are soft: they apply before the shock.
            log_long = min(max(expected, lowest), highest) + math.exp(log_volatility) * long_shock
            long = math.exp(log_long)
            short = max(long - spread, model.floor)
            misfit_left = max(0.0, 1 - month / _MISFIT_MONTHS)
            for tenor in range(shares.size):
                fitted = long + (short - long) * shares[tenor]
                yields[path, month, tenor] = max(model.floor, fitted + misfit_left * misfit[tenor])


def mean_reversion_point(long_yields: Floats) -> float:
    """VM-20 (2024), Appendix 1.D, on month-end 20-year yields, oldest first, to the nearest 0.25%.

    0.2 * the median of 600 months + 0.3 * the mean of the last 120 + 0.5 * the mean of the last 36
    """
    if long_yields.size < HISTORY_MONTHS:
        raise InputError(
            f"The mean reversion point needs {HISTORY_MONTHS} months of yields, not {long_yields.size}."
        )
    blend = 0.2 * np.median(long_yields[-HISTORY_MONTHS:])
    blend += 0.3 * long_yields[-120:].mean() + 0.5 * long_yields[-36:].mean()
    return math.floor(round(400 * float(blend), 9) + 0.5) / 400


def significance(long_yields: Floats) -> Floats:
    """The score of each path, from its 20-year yields L [path, month]. High rates score low.

        score = sqrt(sum over months t of the product over months m < t of (1 + L(m) / 2)^(-1/3))

    It is the measure in the Academy's Pre-Packaged Scenarios (2005), "Representative Scenarios", with (1 + L
    / 2)^(1/6) as each month's accumulation factor, over all the months given.
    """
    return np.asarray(np.sqrt(np.cumprod((1 + long_yields[:, :-1] / 2) ** (-1 / 3), axis=1).sum(axis=1)))


def representative(scores: Floats, count: int) -> Ints:
    """The places of the paths at evenly spaced ranks: for 50 of 10,000, ranks 100, 300, ... 9,900."""
    ranks = -(-(2 * np.arange(count) + 1) * scores.size // (2 * count))
    return np.argsort(scores, kind="stable")[ranks - 1]
