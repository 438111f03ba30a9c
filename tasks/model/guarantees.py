"""Builds a secondary guarantee from its table and the plan's cells."""

from datetime import date

import numpy as np

from adequa.engine.arrays import Flags, Floats
from adequa.engine.liabilities.secondary_guarantee import ROUNDING, Guaranteed
from adequa.engine.liabilities.universal_contract import UniversalPolicies
from adequa.tasks.inputs.guarantees import (
    BALANCE_ADJUSTMENT,
    guarantee_balances,
    guarantee_units,
    guarantee_years,
    guideline_sections,
    issued_since,
)
from adequa.tasks.model.plan_cells import PlanCells
from adequa.tasks.study.guarantees import SecondaryGuarantee
from adequa.tasks.study.mortality import Mortality

_BALANCE = {"shadow_account": "shadow_account", "required_premium": "premiums_paid"}
_VM20_BEGINS = date(2020, 1, 1)


def has_paid(section: SecondaryGuarantee, cells: PlanCells) -> Flags:
    """Whether a policy's premiums to date are in its guarantee's balance."""
    begun = (cells.duration > 0) | (cells.duration == 0) & (cells.amounts(_BALANCE[section.design]) != 0)
    return np.asarray(begun & (guarantee_years(section, cells.frame) > 0))


def cell_adjustments(cells: PlanCells, column: str, adjusted: str) -> Floats:
    """What the grouping adds, so that a cell is worth what its policies are. A policy has none."""
    amounts = cells.amounts(column) if column in cells.frame else np.zeros(len(cells.frame))
    treatment = (
        f"The cell's {adjusted} is adjusted to keep the value of its policies. The amount is that change."
    )
    cells.note(column, treatment, amounts != 0, amounts)
    return amounts


def guaranteed_cells(section: SecondaryGuarantee, cells: PlanCells, block: UniversalPolicies) -> Guaranteed:
    frame, as_of = cells.frame, cells.basis.valuation_date
    cells.read |= {"guarantee_to_age", *["required_premium"] * (section.design == "required_premium")}
    years, units = guarantee_years(section, frame), guarantee_units(section, frame)
    runs = np.rint(12 * years) > np.maximum(cells.duration, 0)
    key = f"plans.{frame['plan'].iloc[0]}.secondary_guarantee.premium_per_1000"
    cells.refuse(runs & np.isnan(units), f"has no required_premium. Give it in the extract, or as {key}.")
    held = runs & ~block.issued
    balance = np.where(held, guarantee_balances(section, frame), 0.0)
    cells.refuse(
        np.isnan(balance),
        f"has no {_BALANCE[section.design]}, which its secondary guarantee needs. Give it in the extract, or "
        "mark the policy with a secondary_guarantee of N.",
    )
    cells.note("no_guarantee", "It has no secondary guarantee, or that has ended.", ~runs)
    behind = "The guarantee does not hold until it is caught up. The amount is what its balance lacks."
    cells.note("guarantee_behind", behind, balance < -ROUNDING * block.face_amount, -balance)
    recent = runs & (issued_since(frame, _VM20_BEGINS, as_of) > 0)
    cells.note("ag38_for_vm20", "It was issued from 2020, but AG 38's reserve stands for VM-20's.", recent)
    return Guaranteed(
        balance=balance,
        adjustment=runs * cell_adjustments(cells, BALANCE_ADJUSTMENT, "guarantee's balance"),
        units=np.where(runs, units, 0.0),
        years=years * runs,
        section=guideline_sections(frame, as_of),
        charged=cells.lives(section.cost_of_insurance or Mortality(rates=[0.0])),
    )
