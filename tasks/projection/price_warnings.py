"""Warns of the holdings whose prices and terms disagree."""

from collections.abc import Iterator

import pandas as pd

from adequa.tasks.inputs.extract.make_whole import NOTICE
from adequa.tasks.model.calls import price_above_call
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
# Few bonds with so many years left are past their first call date, and none trades far above its call price.
_LONG_TERM, _MOST_LONG_CALLABLE_NOW, _MOST_ABOVE_CALL_PRICE = 3.0, 0.25, 0.03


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
    yield from _doubtful_calls(model)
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


def _doubtful_calls(model: Model) -> Iterator[Doubt]:
    """Signs that a call date is stale, or is the next date of a make-whole call that is not marked as one."""
    bonds = model.holdings[model.holdings["asset_class"] == "bond"]
    today = model.study.valuation_date
    now = bonds[bonds["call_date"] <= pd.Timestamp(today + NOTICE)]
    above = bonds[price_above_call(bonds, today) > _MOST_ABOVE_CALL_PRICE]
    fix = "Check the call dates. Mark make-whole calls under make_whole, with any par_call_date."
    if len(above):
        message = (
            f"The fair value is over {100 * _MOST_ABOVE_CALL_PRICE:g} points above the call price and the "
            f"interest until the call for {_named(above)}. Each is still projected as callable."
        )
        yield Doubt("holdings", "priced_above_call", message, fix, above["book_value"].sum())
    long, every = (rows["book_value"][rows["term"] > _LONG_TERM].sum() for rows in (now, bonds))
    if long > _MOST_LONG_CALLABLE_NOW * every > 0:
        message = (
            f"Of the bonds with over {_LONG_TERM:g} years left, {long / every:.0%} can be called at once. "
            "Near its call price, such a bond loses less than a plain one when rates rise, so a wrong call "
            "date flatters those scenarios."
        )
        yield Doubt("holdings", "many_callable_now", message, fix, long)


def _named(rows: pd.DataFrame) -> str:
    """The largest first."""
    rows = rows.sort_values("book_value", ascending=False, kind="stable")
    names = rows["identifier"].fillna(rows["description"]).fillna("cell " + rows["cell_id"].astype(str))
    return listed(list(names), _NAMED)
