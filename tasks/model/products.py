"""Turns a plan and its cells into one of the engine's products. Importing a module registers its builders."""

from adequa.tasks.model import (  # noqa: F401
    deferred_products,
    indexed_products,
    linked_products,
    payout_products,
    traditional_products,
    universal_products,
)
from adequa.tasks.model.plan_cells import LiabilityBasis, PlanCells
from adequa.tasks.model.product_terms import build_product

__all__ = ["LiabilityBasis", "PlanCells", "build_product"]
