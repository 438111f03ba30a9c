"""The method and the assumptions, with the lapse grid that the projection's own formula gives."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.liabilities.lapses import lapse_grid, vm22_base_rates
from adequa.tasks.model.behaviour import lapse_formula
from adequa.tasks.report.exhibits import (
    Block,
    Column,
    Section,
    Table,
    mark,
    money,
    ordinal,
    prose,
    rate,
    shaded,
    share,
    text,
)
from adequa.tasks.report.past_run import PastRun
from adequa.tasks.report.words import counted
from adequa.tasks.study.plans import (
    DeferredAnnuityPlan,
    SensitivePlan,
    TraditionalLifePlan,
    UniversalLifePlan,
)

_GAPS = (-2, -1, 0, 1, 2, 3, 4, 5)
# Stands in for a charge that is stated on the premium or the face amount, and so differs by policy.
_SAMPLE_CHARGE = 0.05
_ORIGINS = {"user": "the user's", "sourced": "sourced", "illustrative": "illustrative"}
_COMPANY = "The projection, the scenarios and tax"
_GROUPS = {"spreads": "Spreads", "defaults": "Defaults", "assets": "Asset classes"}


def assumptions(run: PastRun) -> Section:
    rows = run.table("assumptions")
    rows = rows.assign(origin=rows["origin"].map(_ORIGINS), group=[_group(run, key) for key in rows["key"]])
    blocks: list[Block] = [_method(run), _lapses(run), _curve(run)]
    if len(rows):
        counts = rows["origin"].value_counts()
        blocks.append(
            f"Of the study's {len(rows):,} settings, {counts.get(_ORIGINS['user'], 0):,} are the user's, "
            f"{counts.get('sourced', 0):,} are shipped with a source, and {counts.get('illustrative', 0):,} "
            "are illustrative: shipped examples or defaults, which rest on no experience of this company. "
            "Each is listed below. Defaults of 0 or false are listed only in the workbook."
        )
    is_off = ~rows["stated"] & rows["value"].isin(["0", "0.0", "false"])
    for group, listed in rows[~is_off].groupby("group", sort=False):
        origins = ", ".join(
            f"{number:,} {origin}" for origin, number in listed["origin"].value_counts().items()
        )
        blocks.append(Table(f"{group}: {origins}", None, _listing(listed), folded=True))
    everything = [
        *_listing(rows),
        text("Stated in the study", rows["stated"].map({True: "yes", False: "no"})),
    ]
    blocks.append(
        Table(
            "Every assumption, with the reserves or assets that it touches",
            "Assumptions",
            everything,
            on_page=False,
        )
    )
    return Section("assumptions", "Method and assumptions", blocks)


def _group(run: PastRun, key: str) -> str:
    """Names may hold dots, so the longest that fits is the one meant."""
    section = key.partition(".")[0]
    names = {"plans": list(run.study.plans), "segments": list(run.study.segments)}.get(section)
    if names is None:
        return _GROUPS.get(section, _COMPANY)
    return (
        f"{section[:-1].capitalize()} "
        f"{max((one for one in names if key.startswith(f'{section}.{one}.')), key=len)}"
    )


def _listing(rows: pd.DataFrame) -> list[Column]:
    return [
        prose("Key", rows["key"]),
        prose("Value", rows["value"]),
        mark("Origin", rows["origin"]),
        *([prose("Source", rows["source"])] if rows["source"].notna().any() else []),
        money("Touches", rows["amount"]),
    ]


def _method(run: PastRun) -> str:
    study = run.study
    discounted = {
        "earned": "each segment's earned rate after tax",
        "short": "each scenario's three-month rate",
        "spot": "today's Treasury spot rates",
        "fixed": f"{study.discounting.rate or 0:.2%} a year",
    }[study.discounting.method]
    if study.discounting.loss_rate is not None:
        discounted += f", or {study.discounting.loss_rate:.2%} while there is an accumulated loss"
    tax = (
        f"Federal income tax is {study.tax.rate * 100:g}%, by segment"
        if study.tax.rate
        else "There is no tax"
    )
    return (
        f"The method is cash flow testing. Assets and liabilities are projected together for "
        f"{counted(study.projection.years, 'year')} in {study.projection.step} steps, "
        f"{'with' if study.projection.new_business else 'without'} future issues, and profits are "
        f"{study.projection.profits}. Surplus is discounted at {discounted}. {tax}."
    )


def _curve(run: PastRun) -> Table:
    curve = run.table("curve").sort_values("tenor_years")
    if curve.empty:
        return Table("", None, [])
    columns = [text("Years", ["Par yield"])]
    columns += [
        rate(f"{round(tenor, 2):g}", [value])
        for tenor, value in zip(curve["tenor_years"], curve["par_yield"], strict=True)
    ]
    return Table(f"The Treasury curve of {curve['curve_date'].iloc[0]:%Y-%m-%d}", "Curve", columns)


def _lapses(run: PastRun) -> Table:
    guarantees = run.read(
        """SELECT plan,
            weighted_avg(guaranteed_rate, coalesce(nullif(account_value, 0), single_premium, count)) AS rate
        FROM cells WHERE run_id = $run GROUP BY plan"""
    ).set_index("plan")["rate"]
    rows: list[tuple[Any, ...]] = []
    for name, plan in run.study.plans.items():
        if name not in guarantees or not isinstance(plan, SensitivePlan):
            continue
        if isinstance(plan, TraditionalLifePlan) and plan.dividend_rate is None:
            continue
        stated = guarantees[name]
        guaranteed = getattr(plan, "guaranteed_rate", 0.0) if pd.isna(stated) else float(stated)
        formula, gaps = lapse_formula(plan.lapses, run.study.multipliers.lapse), np.array(_GAPS) / 100
        for year, base, charge in _policy_years(plan):
            rates = lapse_grid(formula, base, gaps, np.full(len(gaps), charge), guaranteed)
            rows.append((name, year, charge, *rates))
    grid = pd.DataFrame(rows, columns=["plan", "year", "charge", *_GAPS])
    columns = [
        text("Plan", grid["plan"]),
        ordinal("Policy year", grid["year"]),
        share("Surrender charge", grid["charge"]),
    ]
    columns += [
        shaded(f"{gap:+d}%".replace("+0", "0").replace("-", "\N{MINUS SIGN}"), grid[gap]) for gap in _GAPS
    ]
    note = (
        "Yearly rates from the projection's own formula, at the plan's mean guaranteed rate. The charge is "
        "a share of the fund after any free withdrawal. Shock lapses come on top."
    )
    plans = [run.study.plans[name] for name in set(grid["plan"])]
    if any(getattr(plan, "market_value_adjustment", None) for plan in plans):
        note += (
            " The grid is without market value adjustments: one that is in force changes the charge, and "
            "turns off the dynamic part of the VM-22 and New York formulas."
        )
    if any(getattr(plan, "surrender_charge_basis", "account_value") != "account_value" for plan in plans):
        note += (
            f" A charge on the premium or the face amount is shown as if it were {_SAMPLE_CHARGE:.0%} of "
            "the fund."
        )
    return Table(
        "The dynamic lapse grid, by the market rate less the credited rate",
        "Lapse grid",
        columns,
        note,
        keys=3,
    )


def _policy_years(plan: SensitivePlan) -> Iterator[tuple[int, float, float]]:
    """The base rate and the charge in year 1, in the last year of a charge, and once both have settled."""
    charges = np.array(getattr(plan, "surrender_charges", []), dtype=float)
    if isinstance(plan, DeferredAnnuityPlan):
        charges *= 1 - plan.free_withdrawal
    elif isinstance(plan, UniversalLifePlan) and plan.surrender_charge_basis != "account_value":
        charges = np.where(charges > 0, _SAMPLE_CHARGE, 0.0)
    charges = np.trim_zeros(charges, "b")
    if isinstance(plan, DeferredAnnuityPlan) and plan.lapses.base == "vm22":
        ends, renewal = np.array([plan.guarantee_years]), plan.crediting.reset_months // 12
        bases = vm22_base_rates(len(charges), ends, renewal, max(len(charges), plan.guarantee_years) + 4)[0]
    else:
        bases = np.array(plan.lapses.base, dtype=float, ndmin=1)
    for year in sorted({1, max(len(charges), 1), max(len(charges) + 1, len(bases))}):
        yield year, bases[min(year, len(bases)) - 1], charges[year - 1] if year <= len(charges) else 0.0
