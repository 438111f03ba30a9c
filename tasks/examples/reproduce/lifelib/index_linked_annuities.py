"""The registered index-linked annuity of lifelib 0.17.2's US library, by its model points."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from adequa.tasks.examples.reproduce.figure import Figure
from adequa.tasks.examples.reproduce.lifelib.one_contract import REFERENCE_TERM, project_contract

_CENT, _PREMIUM = 0.01, 100_000.0
# The index and the reference yield by month. Each holds until the next.
_UP, _DOWN = {0: 1.0, 36: 1.2, 72: 1.4}, {0: 1.0, 36: 0.8, 72: 0.75}
_YIELDS = {0: 0.04, 36: 0.05}
_SIX_YEARS = {"years": 6, "buffer": 0.1, "cap": 1.0}
_PORTFOLIO = {"reference": {"terms": [REFERENCE_TERM]}, "trading_cost": 0.001}
# The risk-free rate plus 1%.
_DISCOUNTED = {"method": "discounted", "reference": {"terms": [5], "less": -0.01}, "rebate": 0.001}


class _Point(NamedTuple):
    """`values` are the interim values of 100,000 at the ends of months."""

    strategy: dict[str, Any]
    path: dict[int, float]
    values: dict[int, float]
    interim: dict[str, Any] = _PORTFOLIO


# A value in a later term is lifelib's for 1 of base, times the base that the earlier terms left.
_POINTS = {
    1: _Point(_SIX_YEARS, _UP, {6: 100_727.12, 36: 116_483.39, 54: 119_560.17, 72: 140_000.00}),
    2: _Point(_SIX_YEARS, _DOWN, {36: 84_803.11, 54: 86_592.32, 72: 85_000.00}),
    4: _Point({"method": "step", "step": 0.08, "buffer": 0.1}, _UP, {6: 101_932.98, 36: 1.08**2 * 108_000}),
    5: _Point(
        {"method": "dual_step", "step": 0.06, "buffer": 0.1}, _DOWN, {6: 102_453.97, 36: 1.06**2 * 90_000}
    ),
    6: _Point({"cap": 0.12, "floor": 0.1}, _DOWN, {6: 100_193.45, 36: 90_000.00, 72: 0.9 * 93_750}),
    7: _Point(_SIX_YEARS, _DOWN, {6: 86_539.18, 36: 78_975.10, 54: 83_479.86}, _DISCOUNTED),
    8: _Point(_SIX_YEARS, _DOWN, {6: 100_758.59, 36: 87_509.75, 54: 87_996.20}, {}),
    9: _Point({"cap": 0.1, "buffer": 0.1}, {0: 1.0, 6: 1.2}, {6: 105_000.00}, {"method": "pro_rata"}),
    10: _Point(_SIX_YEARS, _UP, {6: 99_968.53, 36: 112_931.54}, _PORTFOLIO | {"amortisation": "repriced"}),
    11: _Point(
        {"years": 6, "buffer": 0.2, "cap": 0.6, "participation": 1.1},
        _UP,
        {6: 100_996.19, 36: 114_620.98, 72: 144_000.00},
    ),
    12: _Point(
        {"years": 6, "buffer": 0.1, "method": "participation", "participation": 1.0},
        _DOWN,
        {6: 100_463.30, 36: 83_263.49},
    ),
    # The second term's cap is the one that the earned rate of 4% less 2.22% buys.
    13: _Point(_SIX_YEARS | {"renewal": "earned", "less": 0.0222}, _UP, {108: 1.4 * 103_636.27}),
    15: _Point(_SIX_YEARS, {0: 1.0, 60: 0.7166666667}, {60: 80_000.00}, {"method": "pro_rata"}),
}


def figures() -> list[Figure]:
    cost = _project(_POINTS[1])["hedge_purchases"][0] / _PREMIUM
    first = Figure("Index-linked annuity: the options' cost for 1 of base", 0.10063193, cost, 5e-9)
    return [first, *_interim_values(), _base_after_withdrawal()]


def _project(point: _Point, steps_per_year: int = 12, **more: Any) -> pd.DataFrame:
    plan = {"product": "index_linked_annuity", "mortality": "none", "lapses": {}, **more}
    plan |= {"index": {"renewal": "kept"} | point.strategy, "interim_value": point.interim}
    policy = {"single_premium": _PREMIUM}
    return project_contract(
        plan, policy, 9, reference=_YIELDS, index=point.path, steps_per_year=steps_per_year
    )


def _interim_values() -> Iterator[Figure]:
    for number, point in _POINTS.items():
        values = _project(point)["account_value"]
        for month, amount in point.values.items():
            yield Figure(
                f"Index-linked annuity, point {number}: value in month {month}", amount, values[month], _CENT
            )


def _base_after_withdrawal() -> Figure:
    """If the index ends the term where it began, nothing is credited, and the value is then the base."""
    point = _POINTS[2]._replace(path=_DOWN | {72: 1.0})
    share = 8000 / _project(point)["account_value"][36]
    base = _project(point, 1, withdrawals=[0, 0, share, 0])["account_value"][72]
    return Figure(
        "Index-linked annuity, point 2: the base after taking 8,000 in month 36", 90_566.38, base, _CENT
    )
