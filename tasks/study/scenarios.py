"""The [scenarios] table: New York's scenarios, the user's own, the stochastic sets and their measures."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from adequa.engine.risk.c3_measures import PHASE_1, PRESCRIBED_COUNTS, Measure
from adequa.engine.scenarios import new_york
from adequa.engine.scenarios.interpolation import Moves
from adequa.tasks.study.generators import (
    AcademyGenerator,
    ChristiansenGenerator,
    MereuGenerator,
    PathReview,
    ScenarioFile,
    UniverseGenerator,
)
from adequa.tasks.study.section import Rate, Section, Share
from adequa.tasks.study.terms import Rates, Year, distinct_times


def _new_york_name(name: str) -> str:
    if name not in new_york.NAMES:
        raise ValueError(f"{name!r} is no New York scenario. Use any of: {', '.join(new_york.NAMES)}.")
    return name


def _own_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
        raise ValueError("a scenario's name starts with a letter, and has up to 60 letters, digits, _ or -.")
    if name.lower() in new_york.NAMES or re.fullmatch(r"(c1|c3|joint)_\d+", name.lower()):
        raise ValueError(f"{name} is the name of a built-in scenario. Choose another.")
    return name


OwnName = Annotated[str, AfterValidator(_own_name)]


def _measure(name: str) -> str:
    if not re.fullmatch(r"(cte|percentile)_\d{1,2}(\.\d{1,4})?|phase_1", name):
        raise ValueError(f"{name!r} is no measure. Write, say, cte_90, percentile_99.5 or phase_1.")
    return name


class NewYorkScenarios(Section):
    """The scenarios of New York's Regulation 126 and its Special Considerations letter."""

    names: list[Annotated[str, AfterValidator(_new_york_name)]] = Field(default=list(new_york.NAMES))
    """The scenarios to run. An empty list turns New York off."""
    floor: new_york.Floor = "parallel"
    """How far rates may fall: by half the 5-year yield and not below zero (parallel), by half of each
    yield (proportionate), or without limit (none)."""
    moves: Moves = "ramps"
    """Whether each year's move is spread over its months (ramps) or made at its end (steps)."""


class CustomScenario(Section):
    """A scenario of your own, as shifts or as whole curves. The last one stated holds for ever."""

    shifts: Annotated[dict[Year, Rates], AfterValidator(distinct_times)] = Field(default_factory=dict)
    """By year, the total move from the valuation curve, as a decimal: one number for all tenors, or a table
    by tenor in years. Year 0 is an immediate move."""
    curves: Annotated[dict[Year, Rates], AfterValidator(distinct_times)] = Field(default_factory=dict)
    """By year, the par yields themselves, as decimals: one number for a flat curve, or a table by tenor."""
    moves: Moves = "ramps"
    """Whether rates move between the stated years every month (ramps) or on anniversaries (steps)."""
    floor: Rate | None = None
    """The least yield, as a decimal. Without it, yields may be negative."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.shifts) == bool(self.curves):
            raise ValueError('give either shifts or curves, such as shifts = {"0" = 0.01, "5" = 0.03}.')
        return self


class StochasticScenarios(Section):
    """Random interest rate paths and bond-by-bond default trials."""

    count: int = Field(default=0, ge=0, le=1_000_000)
    """The number of scenarios in each set. With 0 there are none."""
    sets: list[Literal["c3", "c1", "joint"]] = Field(default=["c3"], min_length=1)
    """The sets to run: random rates with expected defaults (c3), level rates with bond-by-bond defaults
    (c1), and both at random (joint). With all three, the interaction is reported."""
    subset_of: int | None = Field(default=None, ge=1, le=1_000_000)
    """Rank this many paths by the Academy's score, and run `count` of them at evenly spaced ranks."""
    generator: Literal["academy", "mereu", "christiansen", "universe", "file"] = "academy"
    """The source of the rate paths. Its settings are in the table of the same name."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """The seed of the rate paths. Default trials have a seed of their own."""
    academy: AcademyGenerator = AcademyGenerator()
    """The Academy's generator."""
    mereu: MereuGenerator = MereuGenerator()
    """Mereu's generator."""
    christiansen: ChristiansenGenerator = ChristiansenGenerator()
    """Christiansen's variant of it."""
    universe: UniverseGenerator = UniverseGenerator()
    """Tulin and Deakins' universe of curves."""
    file: ScenarioFile | None = None
    """An imported set."""
    naic_phase_1: bool = False
    """Whether the file holds the NAIC's 50 or 12 scenarios for C-3 Phase I. They are the severe ones of 200,
    and phase_1 then ranks them as such. Any other set is taken to be equally likely paths."""
    review: PathReview = PathReview()
    """The review of the paths, and whether to cull them."""

    @property
    def has_rate_paths(self) -> bool:
        return self.count > 0 and set(self.sets) != {"c1"}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        unused = sorted(given & {"mereu", "christiansen", "universe", "file"})
        if unused and "generator" not in given:
            raise ValueError(f'the {unused[0]} table would not be used. Add generator = "{unused[0]}".')
        if self.generator == "file" and self.file is None:
            raise ValueError('generator = "file" needs file.path, the file or folder to import.')
        if self.subset_of is not None and self.subset_of < self.count:
            raise ValueError(f"subset_of ({self.subset_of}) is less than count ({self.count}). Raise it.")
        thinned = self.subset_of is not None or self.review.cull
        if self.naic_phase_1 and (
            self.generator != "file" or self.count not in (0, *PRESCRIBED_COUNTS) or thinned
        ):
            raise ValueError(
                'naic_phase_1 is for the NAIC\'s own scenarios. It needs generator = "file", a count of 12 '
                "or 50, and no subset_of or review.cull. For any other set, remove it."
            )
        return self


class CapitalMeasures(Section):
    """What is reported from each stochastic set."""

    measures: list[Annotated[str, AfterValidator(_measure)]] | None = None
    """The tail measures, such as cte_90, percentile_99.5 and phase_1. One that the count cannot support is
    refused. Left out, it is those of percentile 50, 90, 95 and 99, CTE 70, 90, 95 and 98 and phase_1 that the
    count supports."""
    levels: list[Share] = Field(default=[0.0, 0.01, 0.02, 0.03, 0.05, 0.1, 0.15], min_length=1)
    """The amounts of capital in the table of return and solvency, as shares of the starting reserve."""


class ScenariosSection(Section):
    """The interest rate scenarios and default trials to project."""

    new_york: NewYorkScenarios = NewYorkScenarios()
    """New York's ten scenarios."""
    custom: dict[OwnName, CustomScenario] = Field(default_factory=dict)
    """Your own scenarios, by name."""
    stochastic: StochasticScenarios = StochasticScenarios()
    """The stochastic sets."""
    default_trials: int = Field(default=0, ge=0, le=1_000_000)
    """The number of bond-by-bond trials of each of the named default scenarios."""
    default_trials_on: Annotated[list[str], Field(min_length=1)] = Field(default=["ny1"])
    """The deterministic scenarios of interest rates that each is tried on. By default, level rates."""
    capital: CapitalMeasures = CapitalMeasures()
    """The measures of required surplus."""

    @model_validator(mode="after")
    def _enough_for_the_tails(self) -> Self:
        if "default_trials" not in self.model_fields_set:
            self.refuse("default_trials_on", "without default_trials")
        counts = {"stochastic.count": self.stochastic.count, "default_trials": self.default_trials}
        for measure in map(Measure, self.capital.measures or ()):
            for key, count in counts.items():
                applies = measure.name != PHASE_1 or (
                    key != "default_trials" and "c3" in self.stochastic.sets
                )
                if count and applies and not measure.supported_by(count):
                    raise ValueError(
                        f"{key} is {count:,}, too few scenarios for {measure.name}, which needs at least "
                        f"{measure.results_needed:,}. Raise it, or change capital.measures."
                    )
        return self
