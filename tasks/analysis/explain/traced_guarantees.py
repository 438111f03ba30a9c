"""Reads the balances of secondary guarantees during a trace. They are in no ledger, so no run stores them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.books import Books, Product
from adequa.engine.company.posting import Plan
from adequa.engine.lanes import Table
from adequa.engine.liabilities.reinsured import Reinsured
from adequa.engine.liabilities.universal_by_month import UniversalByMonth
from adequa.tasks.analysis.explain.traced_policies import Followed
from adequa.tasks.study.study import Study

NOTE = (
    "guarantee_balance is the shadow account, or the premiums paid less those required, of the policies in "
    "force, before any reinsurance. It stands still once a guarantee has ended."
)


class _Watched(Product):
    """The same product, which leaves each step's balance in `balances`."""

    def __init__(self, product: UniversalByMonth, balances: dict[int, float]):
        self._product, self._balances = product, balances
        self.opening, self.opening_hedge = product.opening, product.opening_hedge

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        run = self._product.start(books, ledger)

        def advance(step: int) -> None:
            run(step)
            self._balances[step] = float(run.guarantee_balance[0])

        return advance


def _watched(product: Product, balances: dict[int, float]) -> Product:
    if isinstance(product, Reinsured):
        return product.around(_watched(product.whole, balances))
    return _Watched(product, balances) if isinstance(product, UniversalByMonth) else product


class GuaranteeWatch:
    """Trace its `parts` in place of the followed ones, and then ask for the balances."""

    def __init__(self, study: Study, followed: Followed):
        self.parts = list(followed.parts)
        self._found: list[tuple[float, dict[int, float]]] = []
        for place, (traced, weight) in enumerate(zip(followed.parts, followed.weights, strict=True)):
            plan = traced.part
            if isinstance(plan, Plan) and getattr(study.plans[plan.name], "secondary_guarantee", None):
                balances: dict[int, float] = {}
                watched = replace(plan, product=_watched(plan.product, balances))
                self.parts[place] = replace(traced, part=watched)
                # A plan's part has the same weight on every line.
                self._found.append((float(np.mean(weight)), balances))

    def balances(self, steps: int) -> Floats | None:
        """By step, or None if no part has a secondary guarantee."""
        if not self._found:
            return None
        by_part = [[weight * found.get(step, 0.0) for step in range(steps)] for weight, found in self._found]
        return np.asarray(np.sum(by_part, axis=0))
