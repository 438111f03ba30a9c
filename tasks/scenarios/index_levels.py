"""Turns the equity column of a scenario file, which may hold levels or returns, into an index from 1."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.errors import InputError
from adequa.tasks.study.generators import ScenarioFile

IndexForm = Literal["level", "return"]
# No equity market has gained or lost so much in a typical step of a year or less.
_TYPICAL_RETURN = 0.3
# Factors for each step scatter about 1, whereas levels wander from it: this is their first autocorrelation.
_LEAST_PERSISTENCE = 0.3


def form_of(values: Floats, months: Ints, name: str) -> IndexForm:
    """From some paths [path, time]. Levels are all above 0, and returns as decimals are small."""
    later = values[:, 1:]
    if not np.isfinite(values).all() or not later.size:
        return "level"  # `levels` names the value that is missing
    if np.median(np.abs(later)) < _TYPICAL_RETURN:
        return "return"
    if (values[:, 0] > 0).all() and (later > 0).mean() > 0.99 and _wanders(later):
        return "level"
    raise InputError(
        f"{name} holds neither levels of an index, nor returns as decimals. Give levels such as 100 and "
        f"101.2, or the return of each step of {months[1]} months, such as 0.012."
    )


def _wanders(values: Floats) -> bool:
    moves = values - values.mean(axis=0 if len(values) > 1 else 1, keepdims=True)
    spread = np.sum(moves[:, 1:] ** 2)
    too_few = values.shape[1] < 24 or spread < 1e-12 * np.sum(values**2)
    return bool(too_few or np.sum(moves[:, 1:] * moves[:, :-1]) > _LEAST_PERSISTENCE * spread)


def levels(values: Floats, form: IndexForm, names: Sequence[str], months: Ints, source: str) -> Floats:
    """By [path, time]. A return is that of the step which ends at its time, so the one at time 0 is past."""
    factors = 1 + values if form == "return" else values
    for path, time in np.argwhere(~(factors > 0))[:1]:
        found = "nothing" if np.isnan(values[path, time]) else f"{values[path, time]:g}"
        raise InputError(
            f"{source} has {found} as the equity index's {form} in scenario {names[path][:40]} at month "
            f"{months[time]}. It needs one at every time of the yields, and the index must stay above 0."
        )
    index = np.cumprod(factors, axis=1) if form == "return" else factors
    return np.asarray(index / index[:, :1])


def has_dividends(keys: ScenarioFile, layout: str) -> bool:
    if keys.index_has_dividends is not None:
        return keys.index_has_dividends
    if layout == "Academy" or re.search(r"total.?return", keys.index or "", re.IGNORECASE):
        return True
    if re.search("price", keys.index or "", re.IGNORECASE):
        return False
    raise InputError(
        f"{keys.index!r} may be a price or a total return. Say which with "
        "scenarios.stochastic.file.index_has_dividends."
    )
