"""Warns of the holdings whose prices and terms disagree."""

from collections.abc import Iterator

import pandas as pd

from adequa.tasks.model.company import Model
from adequa.tasks.model.price_rules import (
    DEAR_SPREAD,
    DISTRESSED,
    LONGER,
    TOO_DEAR,
    WIDE_SPREAD,
    written_down,
)
from adequa.tasks.output.words import dollars, listed
from adequa.tasks.projection.warnings import Doubt

_USUAL_SPREADS = (DEAR_SPREAD, WIDE_SPREAD)
_LEAST_GAP_IN_PRICE = 0.01
_NAMED = 3


def price_warnings(model: Model, values: pd.DataFrame) -> Iterator[Doubt]:
    used = model.rules.by_cell().query("source == 'holdings'")
    distressed, dear, longer = (
        values[values["cell_id"].isin(used["cell_id"][used["rule"] == rule])]
        for rule in (DISTRESSED, TOO_DEAR, LONGER)
    )
    if len(distressed):
        message = (
            f"The price implies default for {_named(distressed)}. Each pays only what its price supports, "
            f"and {dollars(written_down(model.holdings))} of book value is lost in the first step."
        )
        fix = "Check each one's price, maturity and rating, or give its expected cash flows."
        yield Doubt("holdings", DISTRESSED, message, fix, distressed["book_value"].sum())
    if len(dear):
        message = (
            f"The fair value is far above all that the terms promise for {_named(dear)}. Each is valued at "
            "Treasury yields instead."
        )
        yield Doubt(
            "holdings", TOO_DEAR, message, "Check each one's par, coupon and price.", dear["book_value"].sum()
        )
    if len(longer):
        message = f"The price is too low for the assumed life of {_named(longer)}, which is lengthened."
        yield Doubt("holdings", LONGER, message, "Give each its average life.", longer["book_value"].sum())
    if "spread" in values:
        unusual = values["spread"].notna() & ~values["spread"].between(*_USUAL_SPREADS)
        wide = values[unusual & (values["spread"].abs() * values["average_life"] > _LEAST_GAP_IN_PRICE)]
        if len(wide):
            message = (
                f"The price is at a spread over its rating's curve that is above {_USUAL_SPREADS[1]:.0%} or "
                f"below {_USUAL_SPREADS[0]:.0%} for {_named(wide)}. Each is still paid by its terms."
            )
            fix = "See spread in holding_values. The rating may be stale, or the life longer than is assumed."
            yield Doubt("holdings", "unusual_spread", message, fix, wide["book_value"].sum())


def _named(rows: pd.DataFrame) -> str:
    """The largest first."""
    rows = rows.sort_values("book_value", ascending=False, kind="stable")
    names = rows["identifier"].fillna(rows["description"]).fillna("cell " + rows["cell_id"].astype(str))
    return listed(list(names), _NAMED)
