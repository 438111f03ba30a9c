"""Mereu, "A Guide to Quantifying C-3 Risk": Tables 1B to 1D, both printed tracks, and Table 4B."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import adequa.data
from adequa.engine.risk.c3_requirements import valuation_rate
from adequa.engine.risk.tail import quantile_estimate
from adequa.tasks.examples.reproduce.figure import Figure
from adequa.tasks.methods.c3.case import load_case
from adequa.tasks.methods.c3.requirements import measure_c3

CASE = Path(adequa.data.__file__).parent / "cases" / "mereu" / "illustration.toml"

_FACTORS = (0.91534, 0.83858, 0.76825, 0.70332, 0.64312, 0.58720, 0.53532, 0.48733, 0.44316, 0.40278)
_PRESENT_VALUE = 643_394
_DURATIONS = {"assets": (5.26, 37.29), "liabilities": (4.44, 30.07)}
_INDICATED = {
    10: (-3_234, -1_300, -1_241, 8_412, 10_686, 12_482, 13_375, 12_717, 12_126),
    90: (1_771, 6_327, 19_072, 32_816, 40_780, 44_675, 46_512, 48_331, 49_520),
}
# Table 1D: the confidence level in percent, the requirement and the valuation rate in percent.
_LEVELS = ((0, 0, 9.362), (50, 13_375, 8.860), (70, 22_238, 8.538), (90, 37_883, 7.986), (99, 60_335, 7.231))
_MEAN, _PAPER_TRACKS = 17_187, 100
# Table 4B: the means, then the standard deviations, under "Year" 2, 4, 6, 8 and 10.
_STATISTICS = {
    ("inflation", "inflation %"): ((4.040, 4.619, 4.526, 4.664, 4.785), (3.651, 5.530, 6.133, 6.309, 6.344)),
    ("yield_10y", "long rate %"): ((9.443, 9.440, 9.388, 9.384, 9.280), (0.944, 1.763, 2.366, 3.033, 3.331)),
    ("yield_3m", "short rate %"): ((9.016, 8.547, 8.085, 7.712, 7.564), (2.100, 2.956, 3.345, 3.713, 3.918)),
    ("ratio", "ratio"): ((0.955, 0.904, 0.859, 0.819, 0.811), (0.203, 0.255, 0.264, 0.267, 0.273)),
}
_STATISTICS_NOTE = "Table 4B counts today as year 1, so its year 2 is one step on. Held to 5%."
# Integrating the stated formulas gives 4.37% and 1.00%, so no sample that is large comes within 5% of these.
_OUT_OF_REACH = {("inflation", "mean", 4), ("yield_10y", "standard_deviation", 2)}
_OUT_OF_REACH_NOTE = (
    "The stated parameters give a value over 5% from the printed one, by integration as well as by "
    "simulation. The gap is within the sampling error of the paper's 100 tracks."
)
_TRACKS = 20_000
_SAMPLE_NOTE = (
    "The paper's 100 tracks are not published, so these are from {count:,} fresh ones. The standard error of "
    "100 tracks is about {mean:,.0f} for the mean and {ninety:,.0f} at 90%."
)


def figures() -> list[Figure]:
    result = measure_c3(load_case(CASE, {"tracks.count": _TRACKS}))
    return [*_today(result), *_printed_tracks(), *_levels(result), *_generator(result["statistics"])]


def _today(result: dict[str, Any]) -> Iterator[Figure]:
    for year, factor in enumerate(_FACTORS, start=1):
        computed = result["cash_flows"]["discount_factor"][year]
        yield Figure(f"Table 1B: discount factor, time {year}", factor, computed, 0.000005)
    for side, (duration, convexity) in _DURATIONS.items():
        yield Figure(f"Table 1B: present value of {side}", _PRESENT_VALUE, result[side]["present_value"], 2)
        yield Figure(f"Table 1B: duration of {side}", duration, result[side]["duration"], 0.005)
        yield Figure(f"Table 1B: convexity of {side}", convexity, result[side]["convexity"], 0.005)


def _printed_tracks() -> Iterator[Figure]:
    case = load_case(CASE, {"tracks.count": 0})
    for track, published in _INDICATED.items():
        result = measure_c3(case, f"paper_{track}")
        for year, amount in enumerate(published, start=1):
            computed = result["detail"]["dates"][year]["indicated_requirement"]
            yield Figure(f"Track {track}: indicated requirement, time {year}", amount, computed, 6)
        computed = result["tracks"].set_index("track")["requirement"][f"paper_{track}"]
        yield Figure(f"Table 1C: requirement of track {track}", max(published), computed, 6)


def _levels(result: dict[str, Any]) -> Iterator[Figure]:
    years, liabilities = result["cash_flows"][["year", "liability"]].to_numpy().T
    for level, need, rate in _LEVELS:
        computed = 100 * valuation_rate(years, liabilities, _PRESENT_VALUE + need, near=0.09)
        yield Figure(f"Table 1D: valuation rate % for the {level}% reserve", rate, computed, 0.0005)
    count = result["count"]
    needs, scale = np.asarray(result["tracks"]["requirement"][:count]), math.sqrt(count / _PAPER_TRACKS)
    mean, ninety = result["mean_requirement"], quantile_estimate(needs, 0.9)
    note = _SAMPLE_NOTE.format(
        count=count,
        mean=round(scale * mean["standard_error"], -2),
        ninety=round(scale * ninety.standard_error, -2),
    )
    yield Figure("Table 1C: mean requirement", _MEAN, mean["amount"], None, note)
    for (level, need, _), computed in zip(
        _LEVELS[1:], result["requirements"]["requirement"][1:], strict=True
    ):
        yield Figure(f"Table 1D: requirement at {level}%", need, computed, None, note)


def _generator(found: pd.DataFrame) -> Iterator[Figure]:
    for (series, label), rows in _STATISTICS.items():
        by_year = found[found["series"] == series].set_index("year")
        for statistic, row in zip(("mean", "standard_deviation"), rows, strict=True):
            for year, published in zip((2, 4, 6, 8, 10), row, strict=True):
                computed = by_year[statistic][year - 1] * (100 if label.endswith("%") else 1)
                name = f"Table 4B: {statistic.replace('_', ' ')} of {label}, year {year}"
                if (series, statistic, year) in _OUT_OF_REACH:
                    yield Figure(name, published, computed, None, _OUT_OF_REACH_NOTE)
                else:
                    yield Figure(name, published, computed, round(0.05 * published, 6), _STATISTICS_NOTE)
