"""What `adequa check` can say of the verdict: one projection of the scenarios that count, with no proofs."""

import pandas as pd

from adequa.engine.errors import RunError
from adequa.tasks.projection.conclusions import conclusions
from adequa.tasks.projection.description import checked
from adequa.tasks.projection.guesses import guess_verdicts
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import Scenario


def preview(projector: Projector, scenarios: list[Scenario]) -> dict[str, pd.DataFrame]:
    """The model's tables and the conclusions, by their names in the warehouse."""
    model, counted = projector.model(), [scenario for scenario in scenarios if scenario.in_verdict]
    tables = checked(model)
    tables |= guess_verdicts(projector, tables["holding_values"])
    if not counted:
        return tables
    outcome = projector.run(counted, prove=False)
    for name, fault in outcome.failures.items():
        raise RunError(f"The inputs pass, but scenario {name} cannot be projected. {fault}")
    return tables | conclusions(
        model.study, [scenario.name for scenario in counted], tables | outcome.tables, proved=False
    )
