"""Draws the paths of whichever generator a study names, and chooses those to run."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.engine.scenarios import academy, mereu, universe
from adequa.engine.scenarios.draws import normals, uniforms
from adequa.engine.scenarios.interpolation import Moves, at_tenors, by_month
from adequa.engine.scenarios.review import breaches
from adequa.tasks.scenarios.history import mean_reversion_point
from adequa.tasks.scenarios.imported import ImportedSet, open_set
from adequa.tasks.study.generators import MereuGenerator, UniverseGenerator
from adequa.tasks.study.scenarios import StochasticScenarios
from adequa.tasks.study.terms import rates_at

_PATHS_AT_ONCE = 250
# Culling gives up once it has drawn this many times the paths wanted.
_MOST_DRAWS = 20


@dataclass(frozen=True, eq=False)
class PathSource:
    """The paths of a study, numbered from 1."""

    keys: StochasticScenarios
    curve: ParCurve
    months: int
    valuation_date: date
    needed_months: int | None = None
    """How far an imported set must go, if not to `months`. After its end, its last curve holds."""

    @property
    def mereu_keys(self) -> MereuGenerator | None:
        return {"mereu": self.keys.mereu, "christiansen": self.keys.christiansen}.get(self.keys.generator)

    @functools.cached_property
    def imported(self) -> ImportedSet | None:
        if self.keys.generator != "file" or self.keys.file is None:
            return None
        return open_set(self.keys.file, self.curve, self.months, self.needed_months)

    @functools.cached_property
    def academy_parameters(self) -> academy.AcademyParameters:
        keys = self.keys.academy.model_dump()
        if history := keys.pop("history"):
            keys["mean_reversion_point"] = mean_reversion_point(history, self.valuation_date)
        return academy.AcademyParameters(**keys)

    def draw(self, numbers: Sequence[int]) -> Floats:
        """Par yields [path, month, tenor]. Month 0 is the valuation curve."""
        if self.imported:
            return self.imported.paths(numbers, self.curve, self.months)
        if self.mereu_keys:
            tracks = self.tracks(self.mereu_keys, numbers)
            model = self.mereu_keys.parameters
            return self._monthly(
                mereu.track_curves(model, tracks.short, tracks.long, self.curve.tenors), "ramps"
            )
        if self.keys.generator == "universe":
            keys = self.keys.universe
            draws = uniforms(self.keys.seed, numbers, self._years, universe.DRAWS)
            curves = universe.universe_curves(build_universe(keys, self.curve), draws)
            return self._monthly(np.maximum(curves, keys.floor), keys.moves)
        shocks = normals(self.keys.seed, numbers, self.months, academy.SHOCKS)
        return academy.academy_paths(self.academy_parameters, self.curve, shocks)

    def tracks(self, keys: MereuGenerator, numbers: Sequence[int]) -> mereu.Tracks:
        short, long = self.curve.at([mereu.SHORT_TERM, mereu.LONG_TERM])
        shocks = normals(self.keys.seed, numbers, self._years, mereu.SHOCKS)
        return mereu.mereu_tracks(keys.parameters, short, long, shocks)

    def in_groups(self, numbers: Ints) -> Iterator[tuple[Ints, Floats]]:
        for first in range(0, numbers.size, _PATHS_AT_ONCE):
            group = numbers[first : first + _PATHS_AT_ONCE]
            yield group, self.draw(group.tolist())

    def chosen(self) -> Ints:
        """The numbers of the paths to run: culled, then thinned to a subset. Mereu's come lowest first."""
        numbers = self.pool()
        if self.keys.subset_of:
            long = (
                at_tenors(self.curve.tenors, yields, np.array([20.0]))
                for _, yields in self.in_groups(numbers)
            )
            scores = np.concatenate([academy.significance(yields[..., 0]) for yields in long])
            numbers = np.sort(numbers[academy.representative(scores, self.keys.count)])
        if self.mereu_keys:
            numbers = numbers[mereu.lowest_first(self.tracks(self.mereu_keys, numbers.tolist()))]
        return numbers

    def pool(self) -> Ints:
        """The first paths that are not culled, as many as are to be chosen from."""
        wanted = self.keys.subset_of or self.keys.count
        most = self.imported.count if self.imported else _MOST_DRAWS * max(wanted, 100)
        if wanted > most:
            key = "subset_of" if self.keys.subset_of else "count"
            raise InputError(
                f"scenarios.stochastic.{key} is {wanted:,}, but the file holds only {most:,}. Lower it."
            )
        if not self.keys.review.cull:
            # Drawing one path brings a fault in the generator's keys to light before any projection starts.
            self.draw([1])
            return np.arange(1, wanted + 1)
        kept: list[int] = []
        for numbers, yields in self.in_groups(np.arange(1, most + 1)):
            broken = breaches(self.keys.review.limits, self.curve.tenors, yields[:, ::12])
            kept += numbers[~broken.any(axis=(1, 2))].tolist()
            if len(kept) >= wanted:
                return np.array(kept[:wanted])
        raise InputError(
            f"Only {len(kept):,} of {most:,} paths pass the review, and {wanted:,} are wanted. "
            "Widen the limits in the review table, or set cull = false there."
        )

    @property
    def _years(self) -> int:
        return -(-self.months // 12)

    def _monthly(self, curves: Floats, moves: Moves) -> Floats:
        curves[:, 0] = self.curve.yields
        return by_month(np.arange(curves.shape[1], dtype=float), curves, self.months, moves)


def build_universe(keys: UniverseGenerator, curve: ParCurve) -> universe.Universe:
    below, above = keys.curves_below, keys.curves_above
    if keys.lowest and keys.highest:
        lowest, highest = rates_at(keys.lowest, curve.tenors), rates_at(keys.highest, curve.tenors)
        curves = universe.quadratic_curves(lowest, curve.yields, highest, below, above)
    else:
        curves = universe.shifted_curves(curve.yields, below, above, keys.step_down, keys.step_up)
        tilts = np.maximum(np.arange(-below, above + 1) - keys.tilt_after, 0)
        curves += tilts[:, None] * rates_at(keys.tilt, curve.tenors)
    grid = (
        np.array(keys.grid)
        if keys.grid
        else universe.probability_grid(np.array(keys.probabilities), len(curves))
    )
    if keys.slope is None:
        return universe.Universe(curves, below, grid, np.zeros(curve.tenors.size), np.ones((1, 1)))
    slope_grid = universe.probability_grid(np.array(keys.slope.probabilities), 2 * keys.slope.steps + 1)
    step = rates_at(keys.slope.step, curve.tenors)
    return universe.Universe(
        curves, below, grid, step, slope_grid, keys.slope.slope_on_level, keys.slope.level_on_slope
    )
