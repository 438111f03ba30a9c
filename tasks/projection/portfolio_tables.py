"""The tables and warnings on derivatives, pledged holdings, the allocation and the shipped spreads."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from adequa.engine.assets.derivative_terms import SWAP, SWAPTION
from adequa.tasks.inputs.extract.derivatives import ASSETS, DERIVATIVE_COLUMNS
from adequa.tasks.inputs.spread_tables import CURRENT_DATE, LONG_TERM_DATE
from adequa.tasks.model.company import Model
from adequa.tasks.model.pledges import part_of
from adequa.tasks.model.rules import numbers
from adequa.tasks.output.words import dollars, listed
from adequa.tasks.projection.warnings import Doubt

# Shares of the notional, and of the holdings.
_UNEXPLAINED, _MOST_HOLDINGS = 0.02, 0.8
_NAMED = 5


def portfolio_tables(model: Model) -> dict[str, pd.DataFrame]:
    """Only those that have rows."""
    tables = {
        "derivative_values": _derivative_values(model),
        "pledged_assets": _pledged_assets(model),
        "allocation": model.allocation.table() if model.allocation else pd.DataFrame(),
        "net_spread_adjustments": pd.DataFrame(
            model.net_spread_adjustments.items(), columns=["segment", "adjustment"]
        ),
    }
    return {name: rows for name, rows in tables.items() if len(rows)}


def _derivative_values(model: Model) -> pd.DataFrame:
    if model.derivatives is None:
        return pd.DataFrame()
    rows, shares = model.derivatives.rows, model.derivatives.shares
    slices = [segment.whole_share for segment in model.company.segments]
    shown = [
        "file",
        "line",
        *(column.name for column in DERIVATIVE_COLUMNS),
        "model_value",
        "accrued_interest",
    ]
    return rows[shown].assign(
        fixed_frequency=rows["fixed_frequency"].astype("Int64").where(rows["kind"].isin([SWAP, SWAPTION])),
        share_used=np.where(rows["hedges"] == ASSETS, shares @ np.array(slices), shares.sum(axis=1)),
    )


def _pledged_assets(model: Model) -> pd.DataFrame:
    pledged = part_of(model.holdings, numbers(model.holdings, "pledged", 0.0))
    rows = pledged.groupby("asset_class", as_index=False)[["book_value", "fair_value"]].sum()
    haircut = rows["asset_class"].map(dict(model.study.assets.pledged.haircuts)).astype(float).fillna(1.0)
    return rows.assign(haircut=haircut, lending_value=rows["fair_value"] * (1 - haircut))


def portfolio_warnings(model: Model, tables: dict[str, pd.DataFrame]) -> list[Doubt]:
    found = [*_shipped_spreads(model), *_pledges(model, tables.get("pledged_assets"))]
    if "derivative_values" in tables:
        found += _derivatives(model, tables["derivative_values"])
    if model.allocation and (names := model.allocation.not_held):
        message = f"The allocation names what is no shared holding: {listed(list(names), _NAMED)}."
        fix = "Remove them, or work it out again with `adequa allocate`."
        found.append(Doubt("holdings", "allocated_but_not_held", message, fix, 0.0))
    return found


def _shipped_spreads(model: Model) -> Iterator[Doubt]:
    study, amount = model.study, sum(segment.opening_assets for segment in model.company.segments)
    if study.valuation_date == CURRENT_DATE:
        return
    if study.spreads.current is None:
        message = f"Spreads are VM-20's of {CURRENT_DATE}"
        message += f", grading to its long-term ones of {LONG_TERM_DATE}" * (study.spreads.long_term is None)
        message += f", but the valuation date is {study.valuation_date}."
        fix = "Give the NAIC's tables for that date as spreads.current and spreads.long_term."
        yield Doubt("study", "spreads_of_another_date", message, fix, amount)
    if study.spreads.swaps == "vm20":
        message = (
            f"Swap spreads are VM-20's of {CURRENT_DATE}, but the valuation date is {study.valuation_date}."
        )
        fix = "Give each derivative its fair value, so that it starts from the market's."
        yield Doubt("study", "swap_spreads_of_another_date", message, fix, amount)


def _pledges(model: Model, pledged: pd.DataFrame | None) -> Iterator[Doubt]:
    section, cover = model.study.assets.pledged, 0.0 if pledged is None else pledged["lending_value"].sum()
    if section.secured is not None and cover < section.secured:
        message = (
            f"After haircuts the pledged holdings are worth {dollars(cover)}, and they secure "
            f"{dollars(section.secured)}."
        )
        fix = "Mark all that is pledged in the column pledged. The projection pledges no more."
        yield Doubt("holdings", "pledge_not_covered", message, fix, section.secured - cover)


def _derivatives(model: Model, rows: pd.DataFrame) -> Iterator[Doubt]:
    gap = (rows["fair_value"] - rows["model_value"]).abs()
    if (far := gap > _UNEXPLAINED * rows["notional"]).any():
        lines = listed(rows["line"][far].astype(str).tolist(), _NAMED)
        message = f"The terms of {far.sum():,} derivatives do not give their fair values, on lines {lines}."
        fix = 'Check their positions, rates and dates. For long swaps on SOFR, set spreads.swaps = "vm20".'
        yield Doubt("holdings", "derivative_value_differs", message, fix, gap[far].sum())
    whole = rows["notional"][(rows["hedges"] != ASSETS) & rows["segment"].isna()].sum()
    tested = sum(segment.whole_share * segment.divisible_book for segment in model.company.segments)
    held = model.holdings["book_value"].sum()
    if whole > 0 and tested < _MOST_HOLDINGS * held:
        message = (
            f"The segments take {tested / held:.0%} of the holdings, but all of the derivatives that hedge "
            "liabilities and name no segment."
        )
        fix = "Leave out those that hedge other business, and name the segment of each of the rest."
        yield Doubt("holdings", "hedges_held_whole", message, fix, whole)
