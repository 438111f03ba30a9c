"""Results plan by plan: each one's yearly flows and balances, and what it adds to a scenario."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.company.company import Company
from adequa.engine.company.segment import Segment
from adequa.engine.ledger import BY_PLAN, OUTGO, PREMIUMS, RETAINED, Line
from adequa.engine.projection import Projection
from adequa.engine.trace import by_year
from adequa.tasks.projection.frames import keyed, statement_columns

ACCOUNTS = "(treaty accounts)"
"""Plans are shown as under coinsurance. This row adds what the accounts of modco and funds withheld hold."""
_IN_ACCOUNTS = (*RETAINED, Line.REINSURANCE, Line.CEDED_RESERVE, Line.POLICY_LOANS)


def plan_tables(
    company: Company, scenarios: Sequence[str], projection: Projection
) -> dict[str, pd.DataFrame]:
    """The parts of a plan whose assumptions differ are added up under its name."""
    per_year, yearly, profits = company.valuation.timeline.steps_per_year, [], []
    for segment, lines, whole, ends in zip(
        company.segments, projection.plans, projection.lines, projection.surplus.last_year, strict=True
    ):
        names = np.array([plan.name for plan in segment.plans])
        plans = list(dict.fromkeys(names.tolist()))
        values = _pv_profits(segment, lines, per_year)
        years = by_year(lines[:, :, : company.horizon * per_year + 1], per_year)
        # From [part, lane, ...] to [lane, plan, ...].
        years, values = (
            np.stack([sum(array[names == plan]) for plan in plans], axis=1) for array in (years, values)
        )
        if segment.accounts:
            rest = (whole - years.sum(axis=1)) * np.isin(np.arange(len(Line)), _IN_ACCOUNTS)
            years = np.concatenate([years, rest[:, None]], axis=1)
        columns = statement_columns(years)
        keys = {"scenario": scenarios, "segment": [segment.name], "plan": plans}
        yearly.append(
            keyed(
                **keys | {"plan": plans + [ACCOUNTS] * bool(segment.accounts)}, year=range(years.shape[2])
            ).assign(**{line.column: columns[line.column] for line in BY_PLAN})
        )
        to_the_end = values[np.arange(len(ends)), :, ends * per_year].ravel()
        to_the_horizon = values[:, :, segment.horizon * per_year].ravel()
        profits.append(
            keyed(**keys).assign(pv_profit=to_the_end, pv_after_horizon=to_the_end - to_the_horizon)
        )
    return {
        "plan_projection": pd.concat(yearly, ignore_index=True),
        "plan_profits": pd.concat(profits, ignore_index=True),
    }


def _pv_profits(segment: Segment, lines: Floats, per_year: int) -> Floats:
    """By [plan, lane, step], the present value of the profits before tax up to that step.

        profit = premiums - benefits - costs + reinsurance - increase in the reserve
                 + interest for the step on the opening reserve, and on cash that came before its end

    The reserve is net of deferred premiums and index options, whose payoffs less purchases count as cash.
    Interest is at the segment's earned rate at the step's start, and the discount factors are the segment's.
    """
    reserve = lines[..., Line.RESERVE] - lines[..., Line.DEFERRED_PREMIUMS] - lines[..., Line.HEDGE_ASSETS]
    opening, rate = np.roll(reserve, 1, axis=2), np.roll(lines[..., Line.EARNED_RATE], 1, axis=2)
    opening[..., 0] = np.array(
        [
            [plan.opening_reserve - plan.opening_deferred_premiums - plan.opening_hedge]
            for plan in segment.plans
        ]
    )
    rate[..., 0] = 0.0
    cash = sum(lines[..., line] for line in (*PREMIUMS, Line.REINSURANCE, Line.HEDGE_PAYOFFS)) - sum(
        lines[..., line] for line in (*OUTGO, Line.HEDGE_PURCHASES)
    )
    interest = opening * ((1 + rate) ** (1 / per_year) - 1) + lines[..., Line.EARLY_CASH] * rate
    return np.cumsum((cash + interest - (reserve - opening)) * lines[..., Line.DISCOUNT_FACTOR], axis=2)
