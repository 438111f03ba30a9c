"""The keys that set each generator of interest rate paths, and the review of its paths."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from adequa.engine.scenarios.academy import AcademyParameters
from adequa.engine.scenarios.interpolation import Moves
from adequa.engine.scenarios.mereu import MereuParameters
from adequa.engine.scenarios.review import Limits
from adequa.tasks.study.section import InputPath, Rate, Section, Share
from adequa.tasks.study.terms import ByTenor

_ACADEMY = AcademyParameters(mean_reversion_point=0.0325)
Ratio = Annotated[float, Field(ge=0, le=5)]
Dependence = Annotated[float, Field(ge=-5, le=5)]


def _adding_to_one(probabilities: list[float]) -> list[float]:
    if abs(math.fsum(probabilities) - 1) > 1e-6:
        raise ValueError(f"the probabilities add up to {math.fsum(probabilities):g}. Make them add up to 1.")
    return probabilities


def _centred(probabilities: list[float]) -> list[float]:
    if len(probabilities) % 2 == 0:
        raise ValueError("give an odd number of probabilities, with that of no move in the middle.")
    return probabilities


Probabilities = Annotated[list[Share], AfterValidator(_adding_to_one)]
MoveProbabilities = Annotated[Probabilities, AfterValidator(_centred)]


def _require_rising(section: Section, *keys: str) -> None:
    values = [value for key in keys if (value := getattr(section, key)) is not None]
    if values != sorted(values):
        raise ValueError(f"{', '.join(keys)} must be in rising order, but they are {values}.")


class AcademyGenerator(Section):
    """The American Academy of Actuaries' generator. The defaults are the Academy's, and are monthly."""

    mean_reversion_point: Rate = Field(default=_ACADEMY.mean_reversion_point, gt=0)
    """The 20-year yield to which paths revert, as a decimal. It is reset yearly: the default is 2022's."""
    history: InputPath | None = None
    """A table of dates and 20-year yields over 50 years, from which to work out the mean reversion point."""
    starting_volatility: Share = Field(default=_ACADEMY.starting_volatility, le=0.2)
    """The monthly volatility of the log of the 20-year yield at the valuation date."""
    volatility_target: Share = Field(default=_ACADEMY.volatility_target, le=0.2)
    """The level to which that volatility reverts. With both at 0, the curve has no shocks of any kind."""
    long_reversion: Share = _ACADEMY.long_reversion
    """The share of the log 20-year yield's gap to the mean reversion point that closes in a month."""
    spread_target: Rate = _ACADEMY.spread_target
    """The level to which the 20-year yield less the 1-year reverts, as a decimal."""
    floor: Rate = _ACADEMY.floor
    """The least yield, as a decimal."""

    @model_validator(mode="after")
    def _one_point(self) -> Self:
        if self.history and "mean_reversion_point" in self.model_fields_set:
            raise ValueError("give mean_reversion_point or history, not both.")
        if (self.starting_volatility == 0) != (self.volatility_target == 0):
            raise ValueError(
                "the log of the volatility moves from starting_volatility to volatility_target, so both must "
                "be above 0, or both 0."
            )
        return self


class MereuGenerator(Section):
    """Mereu's generator. The defaults are his, fitted to Canadian rates to 1987. Rates are decimals."""

    starting_inflation: Rate = 0.0417
    """Inflation at time 0."""
    minimum_inflation: Rate = -0.04
    """The least inflation."""
    maximum_inflation: Rate = 0.15
    """The greatest inflation."""
    inflation_drift: Rate = Field(default=0.0358, ge=0)
    """The standard deviation of a year's change in inflation."""
    long_goal: Rate = 0.04
    """The excess over inflation to which the 10-year rate trends."""
    long_trend: Share = Field(default=0.073, lt=1)
    """The share of the 10-year rate's gap to its goal that closes in a year."""
    long_drift: Share = 0.108
    """The standard deviation of a year's change in the log of the 10-year rate."""
    ratio_goal: Ratio = 0.726
    """The level to which the ratio of the 3-month rate to the 10-year trends."""
    ratio_trend: Share = 0.144
    """The share of the ratio's gap to its goal that closes in a year."""
    ratio_drift: Share = 0.275
    """The standard deviation of a year's change in the log of the ratio."""
    minimum_ratio: Ratio = 0.0
    """The least ratio."""
    maximum_ratio: Ratio = 1.3
    """The greatest ratio."""
    minimum_rate: Rate | None = None
    """The least rate at any term."""
    maximum_rate: Rate | None = None
    """The greatest rate at any term."""
    short_weight: Share = Field(default=0.0, le=0.5)
    """The weight of the 1-year rate when the 10-year is seen as a blend of it and the 20-year. This sets
    the 20-year rate. With 0 the curve is flat after 10 years."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_rising(self, "minimum_inflation", "starting_inflation", "maximum_inflation")
        _require_rising(self, "minimum_ratio", "ratio_goal", "maximum_ratio")
        _require_rising(self, "minimum_rate", "maximum_rate")
        if self.long_goal + self.minimum_inflation < 0 and (self.minimum_rate or 0) <= 0:
            raise ValueError(
                "long_goal plus minimum_inflation is below zero, so the 10-year rate could be too. Raise one "
                "of them, or set minimum_rate above zero."
            )
        return self

    @property
    def parameters(self) -> MereuParameters:
        return MereuParameters(**self.model_dump(exclude_none=True))


class ChristiansenGenerator(MereuGenerator):
    """Mereu's generator, with Christiansen's bounds and parameters for long horizons. Rates are decimals."""

    minimum_inflation: Rate = -0.02
    """The least inflation."""
    maximum_inflation: Rate = 0.12
    """The greatest inflation."""
    long_goal: Rate = 0.055
    """The excess over inflation to which the 10-year rate trends."""
    long_trend: Share = Field(default=0.33, lt=1)
    """The share of the 10-year rate's gap to its goal that closes in a year."""
    ratio_goal: Ratio = 0.85
    """The level to which the ratio of the 3-month rate to the 10-year trends."""
    ratio_trend: Share = 0.35
    """The share of the ratio's gap to its goal that closes in a year."""
    minimum_ratio: Ratio = 0.65
    """The least ratio."""
    minimum_rate: Rate | None = 0.03
    """The least rate at any term."""
    maximum_rate: Rate | None = 0.25
    """The greatest rate at any term."""
    short_weight: Share = Field(default=0.16, le=0.5)
    """The weight of the 1-year rate when the 10-year is seen as a blend of it and the 20-year. This sets
    the 20-year rate. The default is illustrative."""


class SlopeMoves(Section):
    """Yearly changes in the slope of the curve, on top of those in its level."""

    step: ByTenor
    """What one step steeper adds to the curve, by tenor, as decimals. It is zero at the pivot."""
    steps: int = Field(default=2, ge=1, le=50)
    """The most steps by which the slope can differ from today's, each way."""
    probabilities: MoveProbabilities = Field(default=[0.25, 0.5, 0.25])
    """The chances of each move in a year, from flatter to steeper, centred on no move."""
    slope_on_level: Dependence = 0.0
    """The change in the log odds of each step steeper, for each curve by which the level has just risen."""
    level_on_slope: Dependence = 0.0
    """The change in the log odds of each curve higher, for each step by which the curve is steeper."""


class UniverseGenerator(Section):
    """Tulin and Deakins' universe of curves. The defaults build their Table 4 around the valuation curve."""

    curves_below: int = Field(default=10, ge=1, le=200)
    """The number of curves below the valuation curve."""
    curves_above: int = Field(default=10, ge=1, le=200)
    """The number of curves above it."""
    step_down: Rate = Field(default=0.005, gt=0)
    """The shift from each lower curve to the next, as a decimal."""
    step_up: Rate = Field(default=0.01, gt=0)
    """The shift from each higher curve to the next, as a decimal."""
    tilt: ByTenor = Field(default={"1": 0.00465, "5": 0.0, "10": -0.00115, "20": -0.0034})
    """What each of the highest curves adds besides, by tenor, as decimals, so that they invert."""
    tilt_after: int = Field(default=6, ge=0)
    """The number of curves above the valuation curve that have no tilt."""
    lowest: ByTenor | None = None
    """The lowest curve, as decimals by tenor. With `highest`, a quadratic takes the place of shifts."""
    highest: ByTenor | None = None
    """The highest curve, as decimals by tenor."""
    probabilities: MoveProbabilities = Field(default=[0.03, 0.07, 0.15, 0.15, 0.2, 0.15, 0.15, 0.07, 0.03])
    """The chances of each move in a year, from down to up, centred on no move. A move stops at an end."""
    grid: list[Probabilities] | None = None
    """In place of `probabilities`: for each curve from the lowest, the chances of moving to each curve."""
    slope: SlopeMoves | None = None
    """Changes of slope. Without it, each level has one shape."""
    floor: Rate = 0.0
    """The least yield, as a decimal."""
    moves: Moves = "ramps"
    """Whether each year's move is spread over its months (ramps) or made at its end (steps)."""

    @model_validator(mode="after")
    def _one_construction(self) -> Self:
        if (self.lowest is None) != (self.highest is None):
            raise ValueError("lowest and highest go together: give both or neither.")
        shifts = sorted(self.model_fields_set & {"step_down", "step_up", "tilt", "tilt_after"})
        if self.lowest and shifts:
            raise ValueError(
                f"a quadratic through lowest and highest has no {shifts[0]}. Remove one or other."
            )
        if self.grid is not None:
            count = self.curves_below + self.curves_above + 1
            if "probabilities" in self.model_fields_set:
                raise ValueError("give probabilities or grid, not both.")
            if [len(row) for row in self.grid] != [count] * count:
                raise ValueError(f"there are {count} curves, so grid needs {count} rows of {count} chances.")
        return self


class ScenarioFile(Section):
    """Paths made elsewhere, as semi-annual par yields."""

    path: InputPath
    """A folder of the Academy's files for each tenor, a GOES file, or a table of scenarios and times."""
    unit: Literal["decimal", "percent"] | None = None
    """The unit of the yields. By default their size decides."""
    months_per_step: Literal[1, 3, 6, 12] = 1
    """The months in one step, where times are not headed month or year."""
    start_tolerance: Rate = Field(default=0.001, ge=0)
    """The most by which a yield at time 0 may differ from the valuation curve, as a decimal."""
    hold_last: bool = False
    """Whether a file that ends before the projection does holds its last curve, or is refused."""
    index: Annotated[str, Field(pattern=r"\S")] | None = None
    """Where the equity index is: the heading of its column, such as `Large Cap Price`, or in the Academy's
    folder the name of a fund's file, such as `US.csv`. It may hold levels, or each step's return."""
    index_has_dividends: bool | None = None
    """Whether that is a total return, from which `equity.dividend_yield` is taken to give the price. The
    Academy's funds are, and a heading with the word price is not. For any other, say which."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.index is None:
            self.refuse("index_has_dividends", "without index")
        return self


class PathReview(Section):
    """The limits of a reasonable path, tested at each year-end. The defaults are illustrative."""

    lowest_rate: Rate = 0.0
    """The least yield at any tenor, as a decimal."""
    highest_rate: Share = 0.25
    """The greatest yield at any tenor, as a decimal."""
    largest_move: Share = 0.08
    """The greatest change of any yield in a year, as a decimal."""
    deepest_inversion: Share = 0.04
    """The most by which the 3-month yield may exceed the 10-year, as a decimal."""
    longest_inversion: int = Field(default=10, ge=0)
    """The most year-ends in a row at which it may do so."""
    cull: bool = False
    """Whether a path that breaks a limit is replaced by a later one, or only counted."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_rising(self, "lowest_rate", "highest_rate")
        return self

    @property
    def limits(self) -> Limits:
        return Limits(**self.model_dump(exclude={"cull"}))
