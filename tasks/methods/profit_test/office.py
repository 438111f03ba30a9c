"""Prices and projects blocks of model points, and adds them up."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.errors import InputError, RunError
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.engine.pricing.ledger import Columns, CompanyTerms, Flows, ledger
from adequa.engine.pricing.measures import discounts, irr_and_notes, payback_years
from adequa.engine.pricing.targets import Target, solve_premiums
from adequa.tasks.inputs.mortality import by_policy_year
from adequa.tasks.methods.profit_test.case import Case, Design, Shock
from adequa.tasks.methods.profit_test.points import labels, refuse

_AS_EXPECTED = Shock()


class Block(Protocol):
    """The model points of one plan and product. `sizes` are what premium rates are quoted on."""

    design: Design
    product: str
    points: pd.DataFrame
    sizes: Floats
    linear: bool

    def flows(self, premiums: Floats, shock: Shock) -> Iterator[tuple[Ints, Flows]]: ...

    def remarks(self, premiums: Floats) -> list[str]: ...


@dataclass(frozen=True, eq=False)
class Office:
    """Every column by step for all policies together, and, if asked for, each point's measures."""

    totals: Columns
    npv_earned: float
    points: pd.DataFrame


def set_premiums(case: Case, block: Block) -> Floats:
    """The premium of each point: as given, or solved for the plan's target."""
    keys, points = block.design.premium, block.points
    given = points["premium"].to_numpy(dtype=float)
    method = keys.method or ("equivalence" if np.isnan(given).all() else "given")
    if method == "given":
        if keys.shared_by is not None:
            raise InputError("premium.shared_by does nothing with given premiums. Choose a premium.method.")
        refuse(
            points, np.isnan(given), "there is no premium. Give premium.amount, or choose a premium.method."
        )
        return given
    target, groups, weights = Target(method, keys.target or 0.0), np.arange(len(points)), np.ones(len(points))
    if keys.shared_by is not None:
        shared = [np.zeros(len(points)), *(labels(points, name).to_numpy() for name in keys.shared_by)]
        groups = np.asarray(points.groupby(shared).ngroup(), dtype=np.int64)
        counts = points["count"].to_numpy(dtype=float)
        weights = np.where(np.bincount(groups, counts)[groups] > 0, counts, 1.0)
    solution = solve_premiums(_excess(case, block, target), block.sizes, groups, weights)
    aim = (
        "The equivalence principle" if method == "equivalence" else f"The target {method} of {target.value:g}"
    )
    refuse(
        points,
        solution.beaten,
        f"{aim} cannot be met: it is beaten at every premium, however small. Check the target and the costs.",
    )
    refuse(
        points,
        solution.jumped,
        f"{aim} cannot be met exactly: profit jumps past it at a premium of about "
        f"{solution.premiums[solution.jumped.argmax()]:,.2f}, where the fund lasts longer. "
        "Give a premium.",
    )
    refuse(
        points,
        ~solution.met,
        f"{aim} cannot be reached at any premium: a higher premium leaves too little after its "
        "commission, expenses, benefits and tax. Lower the target, or those costs.",
    )
    return solution.premiums


def project(
    case: Case, priced: Sequence[tuple[Block, Floats]], shock: Shock = _AS_EXPECTED, by_point: bool = False
) -> Office:
    longest = LIFETIME_YEARS * case.steps_per_year
    totals: Columns = {"accumulated_cash_flow": np.zeros(longest)}
    npv_earned, used, measured = 0.0, 0, []
    for block, premiums in priced:
        terms, counts = _terms(case, block.design, shock), _counts(block.points, shock)
        earned = terms.earned_discounts(longest)
        for rows, flows in block.flows(premiums, shock):
            columns, steps = ledger(flows, terms), flows.premiums.shape[1]
            summed = {
                name: np.pad(counts[rows] @ by_step, (0, longest - steps))
                for name, by_step in columns.items()
            }
            for name, by_step in summed.items():
                totals[name] = totals.get(name, 0.0) + by_step
            retained = np.cumsum(summed["profit_before_tax"] * earned) / earned
            totals["accumulated_cash_flow"] += retained + summed["reserve"] - summed["ceded_reserve"]
            npv_earned, used = npv_earned + float(summed["transfer"] @ earned), max(used, steps)
            if by_point:
                found = measures(case, columns, columns["transfer"] @ earned[:steps])
                measured.append(found.assign(premium=premiums[rows]).set_axis(block.points.index[rows]))
    totals["accumulated_cash_flow"] = totals.pop("accumulated_cash_flow")
    totals = {name: by_step[:used] for name, by_step in totals.items()}
    if not all(np.isfinite(by_step).all() for by_step in totals.values()):
        raise RunError("The projection overflowed. Look for an absurd amount or rate in the case.")
    return Office(totals, npv_earned, pd.concat(measured).sort_index() if by_point else pd.DataFrame())


def measures(case: Case, columns: Columns, npv_earned: Floats) -> pd.DataFrame:
    """One row for each record of the columns."""
    transfers, steps_per_year = columns["transfer"], case.steps_per_year
    factors = discounts(case.risk_rate, transfers.shape[1], steps_per_year)
    npv_risk, cost_of_capital = transfers @ factors, columns["capital_charge"] @ factors
    pv_premiums = columns["premiums"] @ factors / factors[0]
    irr, notes = irr_and_notes(transfers, steps_per_year)
    return pd.DataFrame(
        {
            "npv_earned": npv_earned,
            "npv_risk": npv_risk,
            "pv_premiums": pv_premiums,
            "margin": npv_risk / np.where(pv_premiums > 0, pv_premiums, np.nan),
            "irr": irr,
            "payback_years": payback_years(transfers, steps_per_year),
            "discounted_payback_years": payback_years(transfers * factors, steps_per_year),
            "strain": np.maximum(-np.cumsum(transfers, axis=1).min(axis=1), 0.0),
            "cost_of_strain": npv_earned - npv_risk,
            "cost_of_capital": cost_of_capital,
            "npv_after_capital": npv_risk - cost_of_capital,
            "years_in_force": (columns["in_force"] > 0).sum(axis=1) / steps_per_year,
            "irr_note": notes,
        }
    )


def office_measures(case: Case, office: Office) -> pd.DataFrame:
    columns = {name: by_step[None, :] for name, by_step in office.totals.items()}
    return measures(case, columns, np.array([office.npv_earned]))


def _excess(case: Case, block: Block, target: Target) -> Callable[[Floats], Floats]:
    """The money by which each point beats the target, as a function of the premiums."""
    terms = _terms(case, block.design, _AS_EXPECTED)

    def projected(premiums: Floats) -> Floats:
        excess = np.empty(len(premiums))
        for rows, flows in block.flows(premiums, _AS_EXPECTED):
            excess[rows] = target.excess(ledger(flows, terms), terms)
        return excess

    if not block.linear:
        return projected
    at_zero, at_size = np.empty((2, len(block.sizes)))
    for rows, flows in block.flows(block.sizes, _AS_EXPECTED):
        at_size[rows] = target.excess(ledger(flows, terms), terms)
        at_zero[rows] = target.excess(ledger(replace(flows, premiums=0 * flows.premiums), terms), terms)
    slope = (at_size - at_zero) / block.sizes
    return lambda premiums: at_zero + slope * premiums


def _counts(points: pd.DataFrame, shock: Shock) -> Floats:
    counts: Floats = shock.volume_factor * points["count"].to_numpy(dtype=float)
    for column, factors in shock.mix.items():
        counts = counts * labels(points, column).map(factors).fillna(1.0).to_numpy(dtype=float)
    return counts


def _terms(case: Case, design: Design, shock: Shock) -> CompanyTerms:
    def by_year(values: list[float]) -> Floats:
        return by_policy_year(values, LIFETIME_YEARS)

    expenses, factor = design.expenses, shock.expense_factor
    inflated = (1 + expenses.inflation + shock.inflation_shift) ** np.arange(LIFETIME_YEARS)
    return CompanyTerms(
        steps_per_year=case.steps_per_year,
        claims_at_middle=case.claims == "middle",
        earned_rates=by_year(design.experience.earned_rate) + shock.interest_shift,
        risk_rate=case.risk_rate,
        initial_expense=factor * expenses.initial,
        initial_expense_on_face=factor * expenses.initial_on_face,
        maintenance=factor * expenses.maintenance * inflated,
        expense_on_premium=factor * by_year(expenses.on_premium),
        expense_on_fund=factor * expenses.on_fund,
        commission=by_year(expenses.commission),
        trail_commission=expenses.trail_commission,
        tax_rate=design.tax.rate,
        ceded_share=design.reinsurance.quota_share,
        ceding_allowance=by_year(design.reinsurance.allowance),
        capital_on_reserve=design.capital.on_reserve,
        capital_on_premium=design.capital.on_premium,
        capital_on_face=design.capital.on_face,
    )
