"""Projects rate paths that are not among a run's scenarios, and judges them by its criteria."""

from collections.abc import Sequence

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.errors import RunError
from adequa.engine.projection import Batch
from adequa.engine.scenarios.paths import RatePaths
from adequa.tasks.model.company import Model
from adequa.tasks.projection.outcomes import deciding_parts, parts_of


def stressed_results(
    model: Model, paths: RatePaths, names: Sequence[str], interim: Sequence[bool]
) -> tuple[Floats, Floats]:
    """The present value of ending surplus and the margin, each by [lane, part], in the order of `parts_of`.

    `names` choose the rows of outside cash flows. Lanes marked `interim` must pass at every year-end too.
    """
    with np.errstate(all="ignore"):
        results = model.test.run(Batch(paths, names), interim)
    for lane, fault in results.faults.items():
        raise RunError(f"The projection of {names[lane]} under stress fails. {fault}")
    found = results.margins(list(parts_of(model).values()))
    return found.pv_ending.T, found.margin.T


def deciding_places(model: Model) -> list[int]:
    """The places among those parts of the ones that must each pass for the company to."""
    return [list(parts_of(model)).index(part) for part in deciding_parts(model)]
