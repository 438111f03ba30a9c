"""The [plans.NAME] tables: the terms and the assumptions of each plan code of the extract."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from adequa.tasks.study.deferred_plans import DeferredAnnuityPlan
from adequa.tasks.study.indexed_plans import IndexedAnnuityPlan
from adequa.tasks.study.linked_plans import IndexLinkedAnnuityPlan
from adequa.tasks.study.payout_plans import GicPlan, PayoutAnnuityPlan
from adequa.tasks.study.plan_bases import BasePlan, FundPlan, ModelledPlan, SensitivePlan
from adequa.tasks.study.product_facts import ProductFacts
from adequa.tasks.study.section import InputPath
from adequa.tasks.study.traditional_plans import TraditionalLifePlan
from adequa.tasks.study.universal_plans import UniversalLifePlan

__all__ = [
    "PRODUCTS",
    "BasePlan",
    "CashFlowPlan",
    "DeferredAnnuityPlan",
    "FundPlan",
    "GicPlan",
    "IndexLinkedAnnuityPlan",
    "IndexedAnnuityPlan",
    "ModelledPlan",
    "PayoutAnnuityPlan",
    "Plan",
    "PolicyPlan",
    "SensitivePlan",
    "TraditionalLifePlan",
    "UniversalLifePlan",
]


class CashFlowPlan(BasePlan):
    """Any other block, as a file of projected cash flows and reserves. Rows of the extract with its name,
    or that it `replaces`, are set aside."""

    facts = ProductFacts(
        title="Outside cash flows",
        line=None,
        dac_rate=0.0,
        columns=(),
        has_fund=False,
        has_face=False,
        may_be_certain=False,
        new_york=(),
        likeness=None,
    )

    product: Literal["cash_flows"]
    """The kind of plan."""
    file: InputPath
    """A table with `year`, `reserve`, and any of `scenario`, `premiums`, `death_benefits`,
    `surrender_benefits`, `annuity_benefits`, `other_benefits`, `dividends`, `commissions`, `expenses` and
    `tax_reserve`."""
    replaces: list[str] = Field(default_factory=list)
    """Further plan codes or patterns of the extract that these cash flows stand for."""


PolicyPlan = (
    DeferredAnnuityPlan
    | UniversalLifePlan
    | TraditionalLifePlan
    | PayoutAnnuityPlan
    | GicPlan
    | IndexLinkedAnnuityPlan
    | IndexedAnnuityPlan
)
Plan = Annotated[PolicyPlan | CashFlowPlan, Field(discriminator="product")]

PRODUCTS: dict[str, ProductFacts] = {
    get_args(plan.model_fields["product"].annotation)[0]: plan.facts
    for plan in (*get_args(PolicyPlan), CashFlowPlan)
}
"""By the name that a study gives as `product`."""
