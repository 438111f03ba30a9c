"""Turns a plan's lifetime withdrawal rider, and its cells' columns, into the engine's terms and cohorts."""

import numpy as np

from adequa.engine.arrays import Flags, Floats
from adequa.engine.liabilities import indexed_contract as engine
from adequa.engine.liabilities.cells import Lives
from adequa.engine.liabilities.indexed_annuity import Riders
from adequa.engine.liabilities.indexed_lives import NEVER, last_survivors
from adequa.tasks.inputs.rider_status import rider_status
from adequa.tasks.model.plan_cells import LiabilityBasis, PlanCells
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.riders import Rider

_STEP_UPS = {"none": engine.NO_STEP_UP, "at_start": engine.STEP_UP_AT_START, "yearly": engine.STEP_UP_YEARLY}


def rider_terms(rider: Rider | None, basis: LiabilityBasis) -> engine.Rider:
    if rider is None:
        return engine.Rider()
    return engine.Rider(
        compound=rider.rollup == "compound",
        stack=rider.stack,
        growth_years=rider.rollup_years or NEVER,
        step_up=_STEP_UPS[rider.step_up],
        fee_from_fixed=rider.fee_from == "fixed_first",
        credit_share=rider.credit_share,
        taken=rider.income_taken,
        moves_lapses=rider.moves_lapses,
        limits_lapses=basis.lapse_limits.living_benefit,
    )


def rider_cells(
    rider: Rider | None, cells: PlanCells, issued: Flags, premium: Floats
) -> tuple[Riders, Flags]:
    """The riders, and which cells are on two lives. `premium` is the single premium, or NaN."""
    nothing, name = np.zeros(len(issued)), cells.frame["plan"].iloc[0]
    stated = cells.values("benefit_base")
    if rider is None:
        cells.refuse(
            stated > 0, f"has a benefit_base, but plans.{name} has no rider. Add [plans.{name}.rider]."
        )
        never = np.full((len(issued), 1), NEVER)
        return Riders(
            nothing, nothing, nothing, nothing, nothing, nothing, nothing, never, np.ones(never.shape)
        ), nothing > 0
    cells.refuse(
        np.isnan(stated) & ~issued, "has no benefit_base. Give it in the extract, as 0 if it has no rider."
    )
    cells.refuse(stated < 0, "has a negative benefit_base. Correct it.")
    cells.needed("issue_age")
    base = np.where(issued & ~(stated > 0), premium, stated)
    cells.note("no_rider", "With a benefit_base of 0, it is projected without the plan's rider.", base == 0)
    cells.read |= {"joint_issue_age", "deferral_months", "payout_rate"}
    status, payment, has_rider = rider_status(rider, cells.frame), cells.amounts("annual_payment"), base > 0
    cells.refuse(
        (payment > 0) & ~has_rider, "has an annual_payment, but its benefit_base is 0. Give its base."
    )
    for column, most in (("payout_rate", 0.25), ("rollup_rate", 0.25), ("rider_fee", 0.05)):
        rates = cells.values(column)
        cells.refuse((rates < 0) | (rates > most), f"has a {column} outside 0 to {most:.0%}. Check its unit.")
    started = status.started & has_rider
    cells.refuse(
        started & (payment > 0.25 * base),
        "has an annual_payment of over 25% of its benefit_base. Check both.",
    )
    treatment = "Its income has started, and is the benefit base times the plan's payout for its age then."
    cells.note("no_rider_income", treatment, started & (payment == 0) & ~(cells.values("payout_rate") > 0))

    this_year, earliest = np.maximum(cells.duration, 0) // 12, rider.payouts.first_years(status.issue_age)
    years, shares = rider.starts.of_cells(status.issue_age, this_year, earliest)
    chosen = ~np.isnan(status.chosen_month)
    one = started | chosen | ~has_rider
    own = np.maximum(np.ceil(np.nan_to_num(status.chosen_month) / 12).astype(np.int64) - 1, earliest)
    years[one], shares[one] = np.where(chosen & has_rider, own, 0)[one, None], np.eye(1, shares.shape[1])
    riders = Riders(
        base=base,
        rollup_base=_rollup_bases(rider, cells, base, premium, has_rider & ~started),
        income=np.where(payment > 0, payment, status.payout * base) * started,
        rollup=cells.values("rollup_rate"),
        fee=cells.values("rider_fee", rider.fee),
        issue_age=status.issue_age,
        reduction=np.where(status.joint, rider.joint_reduction, 0.0),
        start_years=years,
        shares=shares,
    )
    return riders, status.joint & has_rider


def _rollup_bases(rider: Rider, cells: PlanCells, base: Floats, premium: Floats, waiting: Flags) -> Floats:
    if rider.rollup == "compound":
        return base
    stated = cells.values("rollup_base")
    bases = np.where(stated > 0, stated, premium)
    cells.refuse(
        waiting & ~(bases > 0), "has a simple roll-up, but no rollup_base or single_premium. Give one."
    )
    cells.note(
        "no_rollup_base",
        "Its single_premium, as if nothing had been withdrawn.",
        waiting & ~(stated > 0) & (cells.duration > 0),
    )
    return np.nan_to_num(bases)


def covered_lives(
    cells: PlanCells, expected: Mortality, valued: Mortality | None, joint: Flags
) -> tuple[Lives, Lives, Lives]:
    """Expected deaths before and after income starts, and those of the reserve.

    A contract on two lives goes on in full until the second death.
    """
    multiplier, heaviest = cells.basis.multipliers.mortality, cells.basis.heaviest_mortality
    needs_sex = any(
        basis and basis.rates is None and basis.table != "none" for basis in (expected, valued, heaviest)
    )
    if needs_sex:
        cells.refuse(
            joint & cells.frame["joint_sex"].isna().to_numpy(),
            "has a joint_issue_age, but no joint_sex. Give it.",
        )

    def of_one(chosen: Flags | None) -> tuple[Lives, Lives, Lives]:
        def lives(basis: Mortality) -> Lives:
            return cells.lives(basis, chosen, joint=chosen is not None)

        deaths = lives(expected).times(multiplier)
        in_income = deaths.at_most(lives(heaviest).times(min(multiplier, 1.0))) if heaviest else deaths
        return deaths, in_income, lives(valued) if valued else deaths

    first = of_one(None)
    if not joint.any():
        return first
    year = np.maximum(cells.duration, 0) // 12
    deaths, in_income, reserved = (
        last_survivors(one, other, joint, year) for one, other in zip(first, of_one(joint), strict=True)
    )
    return deaths, in_income, reserved
