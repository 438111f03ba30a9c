"""The tables that describe a run's scenarios: their basis, their statistics and their unreasonable paths."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.curves import TREASURY_TENORS, ParCurve
from adequa.engine.scenarios.interpolation import at_tenors
from adequa.engine.scenarios.review import Limits, breaches, statistics
from adequa.tasks.scenarios.catalogue import path_source
from adequa.tasks.scenarios.index_paths import index_notes
from adequa.tasks.scenarios.stochastic import PathSource

if TYPE_CHECKING:
    from adequa.tasks.study.study import Study

_YIELDS = {"yield_3m": 0.25, "yield_1y": 1.0, "yield_10y": 10.0, "yield_20y": 20.0}
_GENERATORS = {
    "academy": "the Academy generator",
    "mereu": "Mereu's generator, and are numbered from the lowest rates up",
    "christiansen": "Christiansen's variant of Mereu's generator, and are numbered from the lowest rates up",
    "universe": "Tulin and Deakins' universe of curves",
}


def review_tables(study: "Study", curve: ParCurve) -> dict[str, pd.DataFrame]:
    """The run-level tables, by name."""
    notes, tables, source = [], {}, None
    if (new_york := study.scenarios.new_york).names:
        moves = "is spread over its months" if new_york.moves == "ramps" else "is made at its end"
        floor = "no floor" if new_york.floor == "none" else f"the {new_york.floor} floor"
        notes.append(("new_york", f"New York's scenarios have {floor}, and each year's move {moves}."))
    if study.scenarios.stochastic.has_rate_paths:
        source = path_source(study, curve)
        tables = review_paths(source, source.chosen())
        notes += _notes(source, tables["scenario_review"].iloc[-1])
    notes += index_notes(study, source)
    return tables | {"scenario_notes": pd.DataFrame(notes, columns=["topic", "note"], dtype=str)}


def review_paths(source: PathSource, chosen: Ints) -> dict[str, pd.DataFrame]:
    """Statistics of the paths that are run, and a test of those, or of all that were drawn in a cull."""
    review = source.keys.review
    tested = np.arange(1, source.pool()[-1] + 1) if review.cull else np.sort(chosen)
    yields, first_years = [], []
    for numbers, monthly in source.in_groups(tested):
        curves = monthly[:, ::12]
        broken = breaches(review.limits, source.curve.tenors, curves)
        first_years.append(np.where(broken.any(axis=1), broken.argmax(axis=1) + 1, 0))
        run = curves[np.isin(numbers, chosen)]
        yields.append(at_tenors(source.curve.tenors, run, np.array(list(_YIELDS.values()))))
    first_year = np.concatenate(first_years)
    breaking = np.append((first_year > 0).sum(axis=0), first_year.any(axis=1).sum())
    path, rule = np.nonzero(first_year)
    return {
        "scenario_statistics": _statistics(source, chosen, np.concatenate(yields)),
        "scenario_review": pd.DataFrame(
            {
                "rule": [*Limits._fields, "any"],
                "threshold": [*map(float, review.limits), np.nan],
                "paths_tested": tested.size,
                "paths_breaking": breaking,
                "culled": review.cull,
            }
        ),
        "unreasonable_paths": pd.DataFrame(
            {
                "path": pd.array(tested[path].astype(str), dtype=str),
                "rule": pd.array(np.array(Limits._fields)[rule], dtype=str),
                "year": first_year[path, rule],
            }
        ),
    }


def unused_generators(generator: str, given: Collection[str]) -> list[str]:
    """A sentence on each generator's table that is among the keys given, but is not the one chosen."""
    unused = [name for name in (*_GENERATORS, "file") if name in given and name != generator]
    return [f'The {name} table is not used, because generator is "{generator}".' for name in unused]


def _statistics(source: PathSource, chosen: Ints, yields: Floats) -> pd.DataFrame:
    series = dict(zip(_YIELDS, np.moveaxis(yields, -1, 0), strict=True))
    series["slope"] = series["yield_10y"] - series["yield_3m"]
    if source.mereu_keys:
        inflation, long, short = source.tracks(source.mereu_keys, chosen.tolist())
        series["ratio"] = short / long
        series["inflation"] = inflation
        series["long_less_inflation"] = long - inflation
        series["short_less_inflation"] = short - inflation
    frames = [
        pd.DataFrame(
            {"series": name, "year": np.arange(values.shape[1])}
            | statistics(values)
            | {"share_below_zero": (values < 0).mean(axis=0)}
        )
        for name, values in series.items()
    ]
    return pd.concat(frames, ignore_index=True)


def _tenors_note(tenors: list[float]) -> str:
    note = f"The file's tenors are {', '.join(f'{tenor:.3g}' for tenor in tenors)} years."
    if tenors[0] > TREASURY_TENORS[0] or tenors[-1] < TREASURY_TENORS[-1]:
        note += " Outside them the curve turns flat after time 0, which is a move of its own in every path."
    return note


def _notes(source: PathSource, any_rule: pd.Series) -> list[tuple[str, str]]:
    keys = source.keys
    if source.imported:
        file = source.imported.contents
        origin = (
            f"come from the {file.count:,} in {file.source} ({file.layout} layout, read in {file.unit}, "
            f"SHA-256 {file.sha256}). Time 0 is the valuation curve"
        )
        if file.last_month < source.months:
            origin += f", and rates are held after month {file.last_month}"
    else:
        origin = f"come from {_GENERATORS[keys.generator]}. The seed is {keys.seed}"
    notes = [("generator", f"The {keys.count:,} rate paths {origin}.")]
    if unused := unused_generators(keys.generator, keys.model_fields_set):
        notes.append(("unused_keys", " ".join(unused)))
    if source.imported:
        notes.append(("tenors", _tenors_note(source.imported.contents.tenors)))
    if keys.generator == "academy":
        point = f"The mean reversion point is {source.academy_parameters.mean_reversion_point:.2%}"
        if keys.academy.history:
            point += f", from {keys.academy.history.name}"
        elif "mean_reversion_point" not in keys.academy.model_fields_set:
            point += ". That is the default, from 2022: set the one for the valuation year"
        notes.append(("mean_reversion_point", f"{point}."))
    if keys.subset_of:
        notes.append(("subset", f"The paths are a representative subset of {keys.subset_of:,}."))
    found = (
        f"{any_rule['paths_breaking']:,} of {any_rule['paths_tested']:,} paths break a limit of the review"
    )
    fate = "They were culled, which thins the tails" if keys.review.cull else "None was culled"
    return [*notes, ("review", f"{found}. {fate}.")]
