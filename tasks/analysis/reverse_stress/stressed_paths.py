"""Projects rate paths that are not among a run's scenarios, and judges them by its criteria."""

from collections.abc import Sequence

import numpy as np

from adequa.engine.adequacy import surplus_of
from adequa.engine.arrays import Floats
from adequa.engine.errors import RunError
from adequa.engine.projection import Batch, project
from adequa.engine.scenarios.paths import RatePaths
from adequa.tasks.model.company import Model


def stressed_results(
    model: Model, paths: RatePaths, names: Sequence[str], interim: Sequence[bool]
) -> tuple[Floats, Floats]:
    """The present value of ending surplus and the margin, each by [lane, segment], with the total last.

    `names` choose the rows of outside cash flows. Lanes marked `interim` must pass at every year-end too.
    """
    with np.errstate(all="ignore"):
        projection = project(model.company, Batch(paths, names))
    for lane, fault in projection.faults.items():
        raise RunError(f"The projection of {names[lane]} under stress fails. {fault}")
    surplus = surplus_of(projection.lines, model.company.released)
    return surplus.pv_ending.T, np.where(interim, surplus.margin(True), surplus.margin(False)).T
