"""Projects one contract alone, step by step, on a stated path of yields and of the equity index."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from adequa.engine.arrays import Floats
from adequa.engine.books import Books
from adequa.engine.curves import ParCurve
from adequa.engine.default_draws import Draws
from adequa.engine.economy import Economy, Inflation
from adequa.engine.lanes import table
from adequa.engine.ledger import LINES, Carried, Line
from adequa.engine.liabilities.plan import Setting
from adequa.engine.liabilities.universal_by_month import MonthlyRun
from adequa.engine.market import Market, Valuation
from adequa.engine.option_market import OptionMarket
from adequa.engine.scenarios.paths import RatePaths
from adequa.engine.timeline import Timeline
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
from adequa.tasks.model.products import LiabilityBasis, PlanCells, build_product
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.study.assets import Spreads
from adequa.tasks.study.plans import Plan

REFERENCE_TERM = 30.0
"""lifelib moves a contract's reference yield apart from all others. The yield at this term stands for it."""

_TENORS = np.array([0.25, 10.0, REFERENCE_TERM])
# lifelib's rates are effective.
_OPTIONS = OptionMarket(dividend_yield=float(np.log(1.02)), volatility=0.2)


def by_month(changes: Mapping[int, float], years: int) -> Floats:
    """Each value holds from its month until the next."""
    return np.array([changes[max(m for m in changes if m <= month)] for month in range(12 * years + 1)])


def project_contract(
    plan: Mapping[str, Any],
    policy: Mapping[str, Any],
    years: int,
    *,
    level: float = 0.04,
    reference: Mapping[int, float] | None = None,
    index: Mapping[int, float] | None = None,
    steps_per_year: int = 12,
) -> pd.DataFrame:
    """The plan's ledger by months from today. Other Treasury yields and the earned rate stay at `level`."""
    timeline, spreads = Timeline(years, steps_per_year), SpreadCurves(Spreads())
    yields = np.full((1, 12 * years + 1, len(_TENORS)), level)
    yields[0, :, -1] = by_month(reference or {0: level}, years)
    valuation = Valuation(timeline, ParCurve(_TENORS, yields[0, 0]), spreads.curves, frequency=1)
    basis = LiabilityBasis(date(2025, 12, 31), valuation, Setting(timeline), spreads, options=_OPTIONS)
    row: dict[str, Any] = dict.fromkeys((column.name for column in POLICY_COLUMNS), np.nan)
    row |= {
        "policy_id": "1",
        "plan": "lifelib",
        "count": 1.0,
        "smoker": False,
        "duration_months": 0,
        **policy,
    }
    section: Any = TypeAdapter(Plan).validate_python(plan)
    product = build_product(section, PlanCells(pd.DataFrame([row]), basis))

    paths = RatePaths(_TENORS, yields, by_month(index or {0: 1.0}, years)[None])
    economy, ledger = Economy(valuation, paths, Inflation()), table(1, LINES)
    curves, carried = Market(valuation, _TENORS, economy.treasury, 0.0).curves, table(1, len(Carried))
    carried[:, Carried.EARNED_RATE] = level
    books = Books(economy, curves, Draws(False, table(1, 1), table(1, 0)), ("lifelib",), ledger, carried)
    advance, steps, balances = product.start(books, ledger), [], []
    for step in range(timeline.steps + 1):
        ledger.fill(0.0)
        advance(step)
        steps.append(ledger[0, :, 0].copy())
        balances.append(advance.guarantee_balance[0] if isinstance(advance, MonthlyRun) else 0.0)
    months = np.arange(timeline.steps + 1) * timeline.months
    return pd.DataFrame(steps, months, [line.column for line in Line]).assign(guarantee_balance=balances)
