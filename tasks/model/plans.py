"""Builds each segment's plans from the cells, and ties their reserves to the extract."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from adequa.engine.books import Product
from adequa.engine.company.posting import Plan, PolicyLoans, Posting
from adequa.engine.economy import MarketRate
from adequa.engine.errors import InputError
from adequa.tasks.model.behaviour import market_rate
from adequa.tasks.model.outside_files import outside_block
from adequa.tasks.model.products import LiabilityBasis, PlanCells, build_product
from adequa.tasks.model.rules import RulesApplied, numbers
from adequa.tasks.study.plans import CashFlowPlan, SensitivePlan
from adequa.tasks.study.study import Study

# Internal Revenue Code section 848(c).
_DAC_RATES = {
    "universal_life": 0.092,
    "traditional_life": 0.092,
    "deferred_annuity": 0.0209,
    "payout_annuity": 0.0209,
}
_COMPARED = ("reserve", "tax_reserve", "cash_value")


@dataclass(frozen=True, eq=False)
class Liabilities:
    """The plans by segment, and a row for each that compares the model's opening balances with the extract's."""

    plans: dict[str, list[Plan]]
    summary: pd.DataFrame


def build_liabilities(
    study: Study, cells: pd.DataFrame, basis: LiabilityBasis, rules: RulesApplied
) -> Liabilities:
    plans: dict[str, list[Plan]] = {segment: [] for segment in study.segments}
    summary = []
    cells = _projected(study, cells, rules)
    blocks = [(str(segment), str(name), rows) for (segment, name), rows in cells.groupby(["segment", "plan"])]
    blocks += [
        (segment_of(study, name), name, cells[:0])
        for name, plan in study.plans.items()
        if isinstance(plan, CashFlowPlan)
    ]
    for segment, name, rows in blocks:
        plan = build_plan(study, name, rows, basis, rules)
        plans[segment].append(plan)
        summary.append(
            {"segment": segment, "plan": name, "product": study.plans[name].product} | _compared(plan, rows)
        )
    for segment, held in plans.items():
        if not held:
            raise InputError(f"segments.{segment} has no policies. Give it a plan, or remove it.")
    return Liabilities(plans, pd.DataFrame(summary))


def segment_of(study: Study, plan: str) -> str:
    segment = study.plans[plan].segment
    if segment is None and len(study.segments) > 1:
        raise InputError(
            f"plans.{plan}.segment: the study has several segments, so name one of: {', '.join(study.segments)}."
        )
    return segment or next(iter(study.segments))


def _projected(study: Study, cells: pd.DataFrame, rules: RulesApplied) -> pd.DataFrame:
    """The cells to project, each with its segment."""
    empty = numbers(cells, "count") == 0
    rules.note(
        "policies",
        "no_policies",
        "A row with a count of 0 is not projected.",
        cells,
        empty,
        numbers(cells, "reserve"),
    )
    future = (numbers(cells, "duration_months") < 0) & (not study.projection.new_business)
    premiums = numbers(cells, "single_premium", 0.0) + numbers(cells, "annual_premium", 0.0)
    rules.note(
        "policies",
        "future_issue",
        "Left out, as projection.new_business is false. The amount is its premium.",
        cells,
        future,
        premiums,
    )
    cells = cells[~empty & ~future]
    for name in cells["plan"].unique():
        if isinstance(study.plans.get(name), CashFlowPlan | None):
            raise InputError(
                f"The extract has policies of plan {name!r}. Add [plans.{name}] with its product and terms."
            )
    defaults = {name: segment_of(study, name) for name in cells["plan"][cells["segment"].isna()].unique()}
    cells = cells.assign(segment=cells["segment"].fillna(cells["plan"].map(defaults)))
    for name in set(cells["segment"]) - set(study.segments):
        raise InputError(f"The extract has policies in segment {name!r}. Add [segments.{name}].")
    return cells


def build_plan(
    study: Study, name: str, rows: pd.DataFrame, basis: LiabilityBasis, rules: RulesApplied
) -> Plan:
    section, tie, loans, rate = study.plans[name], 0.0, PolicyLoans(), MarketRate()
    if isinstance(section, CashFlowPlan):
        product: Product = outside_block(section.file, basis.setting.timeline)
    else:
        cells = PlanCells(rows, basis)
        product = build_product(section, cells)
        computed, in_force = product.opening.reserve, product.opening.policies > 0
        for column, treatment, blank in cells.filled:
            rules.note("policies", f"no_{column}", treatment, rows, blank, computed)
        difference = np.nan_to_num(numbers(rows, "reserve") - computed) * in_force
        rules.note(
            "policies",
            "no_reserve",
            "The computed reserve is held.",
            rows,
            rows["reserve"].isna().to_numpy() & in_force,
            computed,
        )
        at_issue = "With a duration of 0 and no fund, it is issued on the valuation date, so it holds no reserve before."
        rules.note(
            "policies",
            "issued_today",
            at_issue,
            rows,
            ~in_force & (cells.duration == 0),
            numbers(rows, "reserve"),
        )
        if study.projection.tie_reserves:
            tie = float(difference.sum())
        borrowed, cash_value = (
            float(cells.amounts("loan_balance").sum()),
            float(product.opening.cash_value.sum()),
        )
        if isinstance(section, SensitivePlan):
            share = min(borrowed / cash_value, 1.0) if cash_value > 0 else 0.0
            loans = PolicyLoans(share, section.loans.rate, section.loans.slope, section.loans.maximum)
            rate = market_rate(section.market_rate, basis.spreads)
        if borrowed > loans.share * cash_value + 1:
            raise InputError(
                f"Plan {name} has loans of {borrowed:,.0f}, above the cash values that can secure them. Check loan_balance."
            )
    dac_rate = _DAC_RATES.get(section.product, 0.0) if section.dac_rate is None else section.dac_rate
    opening = (float(product.opening.reserve.sum()), float(product.opening.policies.sum()))
    treaty = section.reinsurance
    return Plan(
        name,
        product,
        Posting(loans, treaty.share, treaty.allowance, tie, *opening, dac_rate * study.tax.dac),
        rate,
    )


def _compared(plan: Plan, rows: pd.DataFrame) -> dict[str, float]:
    opening = plan.product.opening
    summary = {
        "cells": float(len(rows)),
        "policies": float(opening.policies.sum()),
        "ceded_share": plan.posting.ceded,
    }
    summary |= {"held_reserve": plan.opening_reserve, "policy_loans": plan.opening_loans}
    for measure in _COMPARED:
        stated, computed = numbers(rows, measure), getattr(opening, measure)
        given = ~np.isnan(stated)
        summary[f"computed_{measure}"] = float(computed.sum())
        summary[f"extract_{measure}"] = float(stated[given].sum()) if given.any() else np.nan
        summary[f"{measure}_difference"] = float((stated - computed)[given].sum()) if given.any() else np.nan
    return summary
