"""Finds a holding in a run, and the parts that follow it in each segment that owns some of it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.assets.credit import Credit
from adequa.engine.errors import InputError
from adequa.engine.market import Valuation
from adequa.engine.trace import TracedPart
from adequa.tasks.analysis.explain.traced_policies import Followed, named_rows, rule_notes, rules_on
from adequa.tasks.inputs.prepared import Inputs
from adequa.tasks.model.company import SHARED, Model
from adequa.tasks.model.credit import CreditBasis
from adequa.tasks.model.holding_rules import DEBT
from adequa.tasks.model.holdings import AssetBasis, build_portfolio
from adequa.tasks.model.pledges import segment_assets
from adequa.tasks.model.rules import numbers


def follow_holding(model: Model, inputs: Inputs, holding: str, trial: bool) -> Followed:
    """All the lines of one identifier or description are followed together."""
    rows = named_rows(inputs.holdings, holding, ["identifier", "description"])
    if rows.empty:
        raise InputError(
            f"The run has no holding {holding!r}. Give its identifier, its description, or FILE:LINE."
        )
    notes = rule_notes(rules_on(model, "holdings", rows["cell_id"]))
    if len(rows) > 1:
        notes.append(f"{len(rows)} lines have this name, and are shown together.")
    parts: list[TracedPart] = []
    weights: list[float] = []
    for cell in rows["cell_id"].unique():
        members = inputs.holdings[inputs.holdings["cell_id"] == cell]
        weight = _share_of_cell(members, rows)
        if weight < 1:
            notes.append(
                f"The run grouped this holding into asset cell {cell}, of {len(members):,} lines. Shown is "
                f"its {weight:.2%} of that cell, by book value."
            )
        own = traced_cell(model, int(cell), trial)
        parts, weights = parts + own, weights + [weight] * len(own)
    if not parts:
        raise InputError(
            f"Holding {holding!r} is not projected by itself: it is cash, which joins its segment's cash on "
            f"the valuation date, or it is worthless, or no segment owns it. {' '.join(notes)}".strip()
        )
    return Followed(parts, weights, rows, notes)


def traced_cell(model: Model, cell: int, trial: bool) -> list[TracedPart]:
    holdings = model.holdings.assign(segment=model.holdings["segment"].fillna(SHARED))
    row = holdings[holdings["cell_id"] == cell]
    siblings, parts = (
        holdings.merge(row[["segment", "asset_class", "projected_as", "issuer_id", "notch"]]),
        [],
    )
    for place, segment in enumerate(model.study.segments):
        if model.portfolio_of(segment) == row["segment"].item():
            basis = model.asset_bases[segment]
            if trial and row["asset_class"].item() in DEBT:
                basis = _among_siblings(basis, siblings, cell)
            is_allocated = row["segment"].item() == SHARED
            own = model.allocation.holdings_of(segment, row) if model.allocation and is_allocated else row
            held = segment_assets(own, basis)
            parts += [
                TracedPart(place, assets, at in held.pledge.places) for at, assets in enumerate(held.classes)
            ]
    return parts


def _share_of_cell(members: pd.DataFrame, rows: pd.DataFrame) -> float:
    book, chosen = np.abs(numbers(members, "book_value", 0.0)), members.index.isin(rows.index)
    return float(book[chosen].sum() / book.sum() if book.sum() else chosen.mean())


@dataclass(frozen=True, eq=False)
class _WatchedCredit(Credit):
    """Notes its rates under the cap on net spreads, which only the asset class can work out."""

    under_cap: list[Credit] = field(default_factory=list)

    def capped(self, valuation: Valuation, yields: Floats, lives: Floats) -> Credit:
        self.under_cap.append(super().capped(valuation, yields, lives))
        return self.under_cap[-1]


class _ChangedCredit(CreditBasis):
    def __init__(self, basis: CreditBasis, change: Callable[[Credit], Credit]):
        vars(self).update(vars(basis))
        self._change = change

    def of_holdings(self, kind: str, holdings: pd.DataFrame, lives: Floats) -> Credit:
        return self._change(super().of_holdings(kind, holdings, lives))


def _among_siblings(basis: AssetBasis, siblings: pd.DataFrame, cell: int) -> AssetBasis:
    """In a trial an issuer's holdings of one rating share their mean rates, which one alone lacks."""
    under_cap: list[Credit] = []
    watched = _ChangedCredit(basis.credit, lambda credit: _WatchedCredit(**vars(credit), under_cap=under_cap))
    values = build_portfolio(siblings, replace(basis, credit=watched)).values
    own, years = np.flatnonzero(values["cell_id"] == cell), np.arange(basis.valuation.timeline.years)
    defaults, sales = under_cap[-1].in_steps(own[:, None], years, np.ones(1), numbers(values, "book_value"))
    pooled = _ChangedCredit(
        basis.credit,
        lambda credit: replace(credit, default_rates=defaults, sale_rates=sales, spread_cap=None),
    )
    return replace(basis, credit=pooled)
