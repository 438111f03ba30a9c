"""What the verdict would be if the guesses about the holdings were wrong."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from adequa.engine.economy import SHORT_TERM
from adequa.engine.errors import InputError, RunError
from adequa.tasks.inputs.extract.floating_guesses import NO_SIGN
from adequa.tasks.inputs.extract.holding_terms import FLOATS
from adequa.tasks.inputs.extract.inference import BASES, GIVEN, is_guess
from adequa.tasks.model.company import Model
from adequa.tasks.projection.conclusions import outcomes_of
from adequa.tasks.projection.projector import Projector
from adequa.tasks.projection.verdict import verdicts
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.study.study import TOTAL

MATERIAL = 0.01
"""The share of the holdings in use from which a guess is worth a projection of its own."""
_RESULTS = ["adequate", "scenarios_passed", "deciding_scenario", "margin"]


def guess_verdicts(projector: Projector, values: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The table guess_verdict, if anything is guessed. `values` is the table holding_values."""
    model, used, rows = projector.model(), values["book_value"] * values["share_used"], []
    for guess, cells, changed in _reversed(model, projector.inputs.asset_cells):
        amount = float(used[values["cell_id"].isin(cells)].sum())
        if amount > 0:
            result = _verdict(projector, changed) if amount >= MATERIAL * used.sum() else {}
            rows.append({"guess": guess, "amount": amount} | result)
    table = pd.DataFrame(rows, columns=["guess", "amount", *_RESULTS, "fault"])
    types = {"adequate": "boolean", "scenarios_passed": "Int64", "deciding_scenario": "str", "fault": "str"}
    return {"guess_verdict": table.astype(types)} if rows else {}


def _reversed(model: Model, cells: pd.DataFrame) -> Iterator[tuple[str, "pd.Series[int]", pd.DataFrame]]:
    """Each kind of guess, its cells, and all the cells as they would be without it."""
    if not set(BASES) & set(cells):
        return
    cells = cells.assign(**{name: pd.Series(dtype="str") for name in (FLOATS, *BASES) if name not in cells})
    held, basis = model.holdings, cells["floating_basis"]

    def among(chosen: "pd.Series[bool]") -> "pd.Series[bool]":
        return cells["cell_id"].isin(held["cell_id"][chosen])

    floating = is_guess(basis) & among(held["floating_margin"].notna())
    as_fixed = {
        FLOATS: cells[FLOATS].mask(floating),
        "floating_basis": basis.mask(floating, GIVEN),
        "asset_class": cells["asset_class"].mask(floating & (cells["asset_class"] == "floater"), "bond"),
    }
    yield "floating", cells["cell_id"][floating], cells.assign(**as_fixed)

    # A coupon below the bill rate could not be a floater's.
    could_float = (held["asset_class"] == "structured") & (
        held["coupon_rate"] > float(model.company.valuation.curve.at(SHORT_TERM))
    )
    fixed = (basis == NO_SIGN) & among(could_float)
    as_floating = {FLOATS: cells[FLOATS].mask(fixed, "yes"), "floating_basis": basis.mask(fixed, GIVEN)}
    yield "fixed", cells["cell_id"][fixed], cells.assign(**as_floating)

    typed = is_guess(cells["deal_type_basis"]) & among(held["deal"].notna())
    yield "deal_type", cells["cell_id"][typed], cells.assign(deal_type=cells["deal_type"].mask(typed))


def _verdict(base: Projector, cells: pd.DataFrame) -> dict[str, Any]:
    """A fault here belongs to a case that is only supposed, so it is reported and stops nothing."""
    study, inputs = base.model().as_stated, replace(base.inputs, asset_cells=cells)
    counted = [scenario for scenario in list_scenarios(study, inputs.curve) if scenario.in_verdict]
    if not counted:
        return {}
    try:
        outcome = Projector(study, inputs, base.model().allocation).run(counted, prove=False)
    except (InputError, RunError) as error:
        return {"fault": str(error)}
    for fault in outcome.failures.values():
        return {"fault": fault}
    found = verdicts(study, outcomes_of(outcome.tables))
    total = found[found["level"] == TOTAL].iloc[0]
    return {name: total[name] for name in _RESULTS}
