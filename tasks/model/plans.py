"""Builds each segment's plans from the cells, and ties their reserves to the extract."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from adequa.engine.books import Opening, Product
from adequa.engine.company.posting import Plan, PolicyLoans, Posting, Tie
from adequa.engine.company.run_off import LONGEST_YEARS
from adequa.engine.economy import MarketRate
from adequa.engine.errors import InputError
from adequa.engine.liabilities.tax_reserves import tax_reserves
from adequa.tasks.inputs.assumptions.treaties import under_the_same_treaties
from adequa.tasks.inputs.assumptions.variation import variants
from adequa.tasks.model.behaviour import market_rate
from adequa.tasks.model.new_york import heaviest_mortality, lapse_limits, plan_under_new_york
from adequa.tasks.model.outside_files import outside_block
from adequa.tasks.model.plan_cells import LiabilityBasis, Note, PlanCells
from adequa.tasks.model.plan_totals import by_plan
from adequa.tasks.model.products import build_product
from adequa.tasks.model.rules import RulesApplied, numbers
from adequa.tasks.model.treaties import check_treaties_cover, share_held, under_treaties
from adequa.tasks.study.plans import CashFlowPlan, ModelledPlan, SensitivePlan
from adequa.tasks.study.study import Study

_COMPARED = ("reserve", "tax_reserve", "cash_value")
_TERMS = """account_value face_amount annual_premium credited_rate guaranteed_rate guarantee_months
valuation_rate term_years premium_years annual_payment certain_years payment_increase deferral_months
joint_issue_age survivor_share shadow_account required_premium guarantee_to_age
paid_up_additions floating_margin benefit_base minimum_value reference_yield""".split()  # noqa: SIM905
# An extract's amounts are rounded to the dollar at worst, and a cell's mean terms are not its policies'.
_ROUNDING, _AGREES_WITHIN = 1.0, 0.005
# 11 NYCRR 95.10(h)(2).
TEN_YEARS = 10


@dataclass(frozen=True)
class Horizons:
    """Each segment's horizon in years, and whether its business then `runs_off`.

    In New York's `ten_year_run`, the products that it is for surrender after ten years.
    """

    by_segment: dict[str, int]
    runs_off: bool = False
    ten_year_run: bool = False

    @property
    def timeline_years(self) -> int:
        return LONGEST_YEARS if self.runs_off else max(self.by_segment.values())


@dataclass(frozen=True, eq=False)
class Liabilities:
    """The plans by segment, and a row for each that compares its opening balances with the extract's."""

    plans: dict[str, list[Plan]]
    summary: pd.DataFrame
    horizons: Horizons
    cells: dict[str, list[pd.DataFrame]]
    """The cells of each of `plans`. A plan whose assumptions vary is there once for each of its parts."""


def build_liabilities(
    study: Study, cells: pd.DataFrame, basis: LiabilityBasis, horizons: Horizons, rules: RulesApplied
) -> Liabilities:
    plans: dict[str, list[Plan]] = {segment: [] for segment in study.segments}
    cells = _projected(study, cells, max(horizons.by_segment.values()) or LONGEST_YEARS, rules)
    blocks = [(str(segment), str(name), rows) for (segment, name), rows in cells.groupby(["segment", "plan"])]
    blocks += [
        (segment_of(study, name), name, cells[:0])
        for name, plan in study.plans.items()
        if isinstance(plan, CashFlowPlan)
    ]
    cells_of: dict[str, list[pd.DataFrame]] = {segment: [] for segment in study.segments}
    for segment, name, rows in blocks:
        for varied, alike in projected_variants(study, name, rows):
            own_basis = basis_of(varied, segment, name, basis, horizons)
            plans[segment].append(build_plan(varied, name, alike, own_basis, rules))
            cells_of[segment].append(alike)
    check_treaties_cover(
        study,
        [(plan.name, rows) for name in plans for plan, rows in zip(plans[name], cells_of[name], strict=True)],
    )
    summary = []
    for segment, held in plans.items():
        if not held:
            raise InputError(f"segments.{segment} has no policies. Give it a plan, or remove it.")
        plans[segment] = _with_deferred_premiums(study, segment, held, cells_of[segment])
        for plan, rows in zip(plans[segment], cells_of[segment], strict=True):
            labels = {"segment": segment, "plan": plan.name, "product": study.plans[plan.name].product}
            summary.append(labels | _compared(plan, rows))
    totals = by_plan(pd.DataFrame(summary)).sort_values(["segment", "plan"], ignore_index=True)
    return Liabilities(plans, totals, horizons, cells_of)


def projected_variants(study: Study, name: str, rows: pd.DataFrame) -> Iterator[tuple[Study, pd.DataFrame]]:
    """The plan's rows in sets that share assumptions and treaties.

    The jurisdiction's rules overrule a table's values.
    """
    for varied, alike in variants(study, name, rows):
        plan = plan_under_new_york(varied, varied.plans[name])
        for covered in under_the_same_treaties(study, alike):
            yield varied.model_copy(update={"plans": varied.plans | {name: plan}}), covered


def basis_of(
    study: Study, segment: str, name: str, basis: LiabilityBasis, horizons: Horizons
) -> LiabilityBasis:
    """One plan's basis in one segment: its horizon, its own multipliers, and any limits on its
    assumptions."""
    section = study.plans[name]
    at_ten_years = horizons.ten_year_run and "ten_year_run" in section.new_york_rules
    setting = replace(
        basis.setting,
        horizon=TEN_YEARS if at_ten_years else horizons.by_segment[segment],
        runs_off=horizons.runs_off,
        surrender_at_end=at_ten_years or study.projection.ending == "surrender",
    )
    own = {
        key: factor * getattr(basis.multipliers, key)
        for key, factor in study.plan_factors.get(name, {}).items()
    }
    return replace(
        basis,
        multipliers=basis.multipliers.model_copy(update=own),
        setting=setting,
        lapse_limits=lapse_limits(study, name, section),
        heaviest_mortality=heaviest_mortality(study, name, section),
    )


def _with_deferred_premiums(
    study: Study, segment: str, plans: list[Plan], cells: list[pd.DataFrame]
) -> list[Plan]:
    """A segment's net deferred premiums go to its plans in proportion to their retained premiums.

    Only plans with no fund have premiums that a reserve counts on. If there is none, they go by reserves.
    """
    amount = study.segments[segment].net_deferred_premiums
    if not amount:
        return plans
    retained = np.array([1 - plan.with_assets_kept.posting.ceded for plan in plans])
    premiums = np.array([numbers(rows, "annual_premium", 0.0).sum() for rows in cells])
    premiums *= [share_held(plan) for plan in plans]
    premiums *= [not study.plans[plan.name].facts.has_fund for plan in plans]
    weights = (
        premiums
        if premiums @ retained > 0
        else np.maximum([plan.posting.opening_reserve + plan.posting.tie.reserve for plan in plans], 0.0)
    )
    if amount > sum(plan.with_assets_kept.opening_reserve for plan in plans) or not weights @ retained > 0:
        raise InputError(
            f"segments.{segment}.net_deferred_premiums is above the segment's reserves. Lower it."
        )
    return [
        plan.tied(plan.posting.tie._replace(deferred_premiums=float(amount * weight / (weights @ retained))))
        for plan, weight in zip(plans, weights, strict=True)
    ]


def segment_of(study: Study, plan: str) -> str:
    segment = study.plans[plan].segment
    if segment is None and len(study.segments) > 1:
        known = ", ".join(study.segments)
        raise InputError(f"plans.{plan}.segment: the study has several segments, so name one of: {known}.")
    return segment or next(iter(study.segments))


def _projected(study: Study, cells: pd.DataFrame, horizon: int, rules: RulesApplied) -> pd.DataFrame:
    """The cells to project, each with its segment."""
    empty, months_ahead = numbers(cells, "count") == 0, -numbers(cells, "duration_months")
    premiums = numbers(cells, "single_premium", 0.0) + numbers(cells, "annual_premium", 0.0)
    treatment = "A row with a count of 0 is not projected."
    rules.note("policies", "no_policies", treatment, cells, empty, numbers(cells, "reserve"))
    if study.projection.new_business:
        future, reason = months_ahead >= 12 * horizon, "it is not issued before the horizon"
    else:
        future, reason = months_ahead > 0, "projection.new_business is false"
    treatment = f"Left out, as {reason}. The amount is its premium."
    rules.note("policies", "future_issue", treatment, cells, future & ~empty, premiums)
    cells = cells.iloc[np.flatnonzero(~empty & ~future)]

    for name in cells["plan"].unique():
        if isinstance(study.plans.get(name), CashFlowPlan):
            raise InputError(
                f"plans.{name} is a file of cash flows, but the extract has policies of it. Remove one."
            )
        if name not in study.plans:
            raise InputError(
                f"The extract has policies of plan {name!r}. Add [plans.{name}] with its product and terms."
            )
    defaults = {name: segment_of(study, name) for name in cells["plan"][cells["segment"].isna()].unique()}
    cells = cells.assign(segment=cells["segment"].fillna(cells["plan"].map(defaults)))
    for name in set(cells["segment"].unique()) - set(study.segments):
        raise InputError(f"The extract has policies in segment {name!r}. Add [segments.{name}].")
    return cells


def build_plan(
    study: Study, name: str, rows: pd.DataFrame, basis: LiabilityBasis, rules: RulesApplied
) -> Plan:
    section, tie, loans, rate = study.plans[name], Tie(), PolicyLoans(), MarketRate()
    if isinstance(section, CashFlowPlan):
        product: Product = outside_block(
            section.file, basis.setting.timeline, basis.setting.years, study.scenarios.custom
        )
    else:
        cells = PlanCells(rows, basis)
        product = build_product(section, cells)
        opening = product.opening
        loans = _loans(name, section, cells, float(opening.cash_value.sum()))
        if isinstance(section, SensitivePlan):
            rate = market_rate(section.market_rate, basis.spreads)
        if study.projection.tie_reserves:
            tie = _tie(cells, opening, study.projection.unexplained_reserves == "paid")
        for rule, treatment, chosen, amounts in (
            *cells.notes,
            *_balance_notes(cells, opening, study.projection.tie_reserves),
            *_unread_notes(cells),
        ):
            rules.note(
                "policies", rule, treatment, rows, chosen, opening.reserve if amounts is None else amounts
            )
    dac_rate = section.facts.dac_rate if section.dac_rate is None else section.dac_rate
    posting = Posting(
        loans=loans,
        ceded=section.reinsurance.share,
        allowance=section.reinsurance.allowance,
        tie=tie,
        opening_reserve=float(product.opening.reserve.sum()),
        opening_policies=float(product.opening.policies.sum()),
        dac_rate=dac_rate * study.tax.dac,
        is_valued=product.is_valued,
    )
    return under_treaties(study, Plan(name, product, posting, rate), rows, basis)


def _tie(cells: PlanCells, opening: Opening, paid: bool) -> Tie:
    """Where the extract gives a reserve and no tax reserve, the tax reserve is that of its reserve."""
    reserve, stated = cells.values("reserve"), cells.values("tax_reserve")
    implied = tax_reserves(reserve, opening.cash_value, opening.tax_share)
    differences = (
        reserve - opening.reserve,
        np.where(np.isnan(stated), implied, stated) - opening.tax_reserve,
    )
    on_reserve, on_tax_reserve = (float(np.nansum(amounts[opening.policies > 0])) for amounts in differences)
    return Tie(on_reserve, on_tax_reserve, paid=paid)


def _loans(name: str, section: ModelledPlan, cells: PlanCells, cash_value: float) -> PolicyLoans:
    borrowed = cells.amounts("loan_balance")
    if not isinstance(section, SensitivePlan) or getattr(section, "cover", None) == "term":
        cells.refuse(
            borrowed > 0, f"has a loan_balance, but plan {name} has no cash value to lend on. Check both."
        )
        return PolicyLoans()
    if borrowed.sum() > cash_value + _ROUNDING:
        raise InputError(
            f"Plan {name} has loans of {borrowed.sum():,.0f}, above its computed cash values of "
            f"{cash_value:,.0f}. Check loan_balance, and the plan's charges or cash_value_rate."
        )
    share = min(float(borrowed.sum()) / cash_value, 1.0) if cash_value > 0 else 0.0
    withdrawals = (section.lapses.to_loans, section.lapses.surrender_charge)
    return PolicyLoans(share, section.loans.rate, section.loans.slope, section.loans.maximum, *withdrawals)


def _balance_notes(cells: PlanCells, opening: Opening, tied: bool) -> Iterator[Note]:
    in_force, reserve = opening.policies > 0, cells.values("reserve")
    yield Note("no_reserve", "The computed reserve is held.", np.isnan(reserve) & in_force)
    treatment = (
        "With a duration of 0 and no balance, it is issued on the valuation date, at the cost of an issue."
    )
    yield Note("issued_today", treatment, ~in_force & (cells.duration == 0), reserve)
    treatment = "A future issue holds no reserve before its issue."
    yield Note("reserve_before_issue", treatment, (cells.duration < 0) & (np.abs(reserve) > 0), reserve)
    for measure in ("cash_value",) if tied else ("cash_value", "tax_reserve"):
        stated = cells.values(measure)
        difference = stated - getattr(opening, measure)
        treatment = "The one computed from the plan's terms is used. The amount is the extract's less it."
        differs = np.abs(difference) > _ROUNDING + _AGREES_WITHIN * np.abs(stated)
        yield Note(f"{measure}_differs", treatment, differs & in_force, difference)


def _unread_notes(cells: PlanCells) -> Iterator[Note]:
    """Terms that the extract states, and that the plan's product has no use for."""
    for column in (column for column in _TERMS if column not in cells.read):
        stated = numbers(cells.frame, column, 0.0) != 0
        yield Note(f"unread_{column}", f"The plan's product and reserve make no use of {column}.", stated)
    if any(re.search(r"(?i)surr(ender)?[ _.]*(charge|chg)", column) for column in cells.frame.columns):
        treatment = "Surrender charges are the plan's. Give policies whose charges differ their own plan."
        yield Note("unread_surrender_charge", treatment, np.ones(len(cells.frame), dtype=bool))


def _compared(plan: Plan, rows: pd.DataFrame) -> dict[str, float]:
    opening = plan.product.opening
    summary = {
        "cells": float(len(rows)),
        "policies": float(opening.policies.sum()),
        "ceded_share": plan.posting.ceded,
    }
    kept = plan.with_reserves_kept
    summary |= {"held_reserve": kept.opening_reserve, "policy_loans": plan.with_assets_kept.opening_loans}
    summary |= {"held_tax_reserve": kept.opening_tax_reserve, "unexplained_reserve": plan.unexplained_reserve}
    for measure in _COMPARED:
        stated, computed = share_held(plan) * numbers(rows, measure), getattr(opening, measure)
        given = ~np.isnan(stated)
        summary[f"computed_{measure}"] = float(computed.sum())
        summary[f"extract_{measure}"] = float(stated[given].sum()) if given.any() else np.nan
        summary[f"{measure}_difference"] = float((stated - computed)[given].sum()) if given.any() else np.nan
    return summary
