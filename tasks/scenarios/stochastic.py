"""Draws the paths of whichever generator a study names."""

from collections.abc import Sequence

from adequa.engine.arrays import Floats
from adequa.engine.curves import ParCurve
from adequa.engine.scenarios import academy
from adequa.engine.scenarios.draws import normals
from adequa.tasks.study.generators import RateGenerator
from adequa.tasks.study.scenarios import StochasticScenarios


def stochastic_paths(keys: RateGenerator, curve: ParCurve, numbers: Sequence[int], months: int) -> Floats:
    parameters = academy.AcademyParameters(keys.academy.mean_reversion_point)
    return academy.academy_paths(parameters, curve, normals(keys.seed, numbers, months, academy.SHOCKS))


def chosen_paths(keys: StochasticScenarios, curve: ParCurve, months: int) -> list[int]:
    return list(range(1, keys.count + 1))
