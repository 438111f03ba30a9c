"""The method and the assumptions, with the lapse grid that the projection's own formula gives."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.liabilities.indexed_lapses import vm22_indexed_rates
from adequa.engine.liabilities.lapses import lapse_grid, vm22_base_rates
from adequa.tasks.inputs.group.indexed import has_anniversaries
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
from adequa.tasks.report.prepayment_speeds import prepayment_speeds
from adequa.tasks.report.reported_run import ReportedRun
from adequa.tasks.study.plans import (
    DeferredAnnuityPlan,
    IndexedAnnuityPlan,
    IndexLinkedAnnuityPlan,
    SensitivePlan,
    TraditionalLifePlan,
    UniversalLifePlan,
)

_GAPS = (-2, -1, 0, 1, 2, 3, 4, 5)
# Stands in for a charge that is stated on the premium or the face amount, and so differs by policy.
_SAMPLE_AGE = 75
_SAMPLE_CHARGE = 0.05
_ORIGINS = {"user": "the user's", "sourced": "sourced", "illustrative": "illustrative"}
_COMPANY = "The projection, the criteria and tax"
_GROUPS = {"spreads": "Spreads", "defaults": "Defaults", "assets": "Asset classes", "scenarios": "Scenarios"}


def method(run: ReportedRun) -> Section:
    origins = run.table("assumptions")["origin"]
    counts = {origin: int((origins == origin).sum()) for origin in _ORIGINS}
    marked = (
        f"Of the study's {len(origins):,} settings, {counts['user']:,} are the user's, "
        f"{counts['sourced']:,} are shipped with a source, and {counts['illustrative']:,} are illustrative: "
        "examples or defaults that rest on no experience of this company. The last section lists them."
    )
    blocks: list[Block] = [_method(run), marked if len(origins) else "", _lapses(run), _curve(run)]
    blocks += prepayment_speeds(run)
    return Section("method", "Method and lapses", blocks)


def assumptions(run: ReportedRun) -> Section:
    rows = run.table("assumptions")
    rows = rows.assign(origin=rows["origin"].map(_ORIGINS))
    lead = (
        "Each is marked as the user's, sourced or illustrative, with the reserves or assets that it "
        "touches. Those left at a default of 0 or false are listed only in the workbook."
    )
    blocks: list[Block] = [lead if len(rows) else ""]
    shown = rows[rows["stated"] | ~rows["value"].isin(["0", "0.0", "false"])]
    for prefix, listed in shown.groupby(shown["key"].map(lambda key: _prefix(run, key)), sort=False):
        section, _, name = str(prefix).partition(".")
        group = _GROUPS.get(section) or (f"{section[:-1].capitalize()} {name[:-1]}" if name else _COMPANY)
        origins = ", ".join(f"{size:,} {origin}" for origin, size in listed["origin"].value_counts().items())
        short = listed.assign(key=listed["key"].str.removeprefix(str(prefix)))
        blocks.append(Table(f"{group}: {origins}", None, _listing(short), folded=True))
    stated = text("Stated in the study", rows["stated"].map({True: "yes", False: "no"}))
    blocks.append(Table("Every assumption", "Assumptions", [*_listing(rows), stated], on_page=False))
    return Section("assumptions", "Every assumption", blocks)


def _prefix(run: ReportedRun, key: str) -> str:
    """What the keys of one table start with. Names may hold dots, so the longest that fits is meant."""
    starts = [f"plans.{name}." for name in run.study.plans] + [
        f"segments.{name}." for name in run.study.segments
    ]
    starts += [f"{section}." for section in _GROUPS]
    return max((start for start in starts if key.startswith(start)), key=len, default="")


def _listing(rows: pd.DataFrame) -> list[Column]:
    return [
        text("Key", rows["key"]),
        prose("Value", rows["value"]),
        mark("Origin", rows["origin"]),
        *([prose("Source", rows["source"])] if rows["source"].notna().any() else []),
        money("Touches", rows["amount"]),
    ]


def _method(run: ReportedRun) -> str:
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
        f"{run.horizon}, in {study.projection.step} steps, "
        f"{'with' if study.projection.new_business else 'without'} future issues, and profits are "
        f"{study.projection.profits.replace('_', ' ')}. Surplus is discounted at {discounted}. {tax}."
    )


def _curve(run: ReportedRun) -> Table:
    curve = run.table("curve").sort_values("tenor_years")
    if curve.empty:
        return Table("", None, [])
    columns = [text("Years", ["Par yield"])]
    columns += [
        rate(f"{round(tenor, 2):g}", [value])
        for tenor, value in zip(curve["tenor_years"], curve["par_yield"], strict=True)
    ]
    return Table(f"The Treasury curve of {curve['curve_date'].iloc[0]:%Y-%m-%d}", "Curve", columns)


def _lapses(run: ReportedRun) -> Table:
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
        if isinstance(plan, IndexedAnnuityPlan) and plan.lapses.formula == "vm22":
            # VM-22's factor for the guarantee is 1 on an indexed annuity, as it is at this rate.
            guaranteed = 0.02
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
    if run.study.in_new_york:
        note += " It is also without New York's limits on lapses, which the table of its rules lists."
    plans = [run.study.plans[name] for name in set(grid["plan"])]
    shown = ("lapses.", "surrender_charge", "free_withdrawal", "guaranteed_rate")
    varied = {
        name for name, keys in run.study.variations.items() if any(key.startswith(shown) for key in keys)
    }
    if varied := varied & set(grid["plan"]):
        note += (
            f" Lapses or charges vary within {', '.join(sorted(varied))}. The grid has the table's row for "
            "all other policies, or else its first, and the list of assumptions has every row."
        )
    if any(getattr(plan, "market_value_adjustment", None) for plan in plans):
        note += (
            " The grid is without market value adjustments: one that is in force changes the charge, and "
            "turns off the dynamic part of the VM-22 and New York formulas."
        )
    if any(getattr(plan, "renewal", None) for plan in plans):
        note += " A guaranteed annuity that renews is shown in its first term."
    if any(has_anniversaries(plan) for plan in plans):
        note += (
            " An indexed account's credited rate is its option budget. The grid is before the value of any "
            f"rider and the recapture of any bonus, and VM-22's base rates are those of age {_SAMPLE_AGE}."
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
    if isinstance(plan, DeferredAnnuityPlan | IndexedAnnuityPlan | IndexLinkedAnnuityPlan):
        charges *= 1 - plan.free_withdrawal
    elif isinstance(plan, UniversalLifePlan) and plan.surrender_charge_basis != "account_value":
        charges = np.where(charges > 0, _SAMPLE_CHARGE, 0.0)
    charges = np.trim_zeros(charges, "b")
    if has_anniversaries(plan) and plan.lapses.base == "vm22":
        # The table goes by attained age, so each year is shown for an owner who is then in the 70s.
        length, has_rider = len(charges) + 6, getattr(plan, "rider", None) is not None
        by_age = vm22_indexed_rates(
            _SAMPLE_AGE - np.arange(length, dtype=float), np.full(length, has_rider), len(charges), length
        )
        bases = np.diagonal(by_age)
    elif isinstance(plan, DeferredAnnuityPlan) and plan.lapses.base == "vm22":
        ends, renewal = np.array([plan.guarantee_years]), plan.crediting.reset_months // 12
        bases = vm22_base_rates(len(charges), ends, renewal, max(len(charges), plan.guarantee_years) + 4)[0]
    else:
        bases = np.array(plan.lapses.base, dtype=float, ndmin=1)
    years = {1, max(len(charges), 1), max(len(charges) + 1, len(bases))}
    if isinstance(plan, DeferredAnnuityPlan) and plan.renews:
        years = {1, plan.guarantee_years}  # The table shows only the first term.
    for year in sorted(years):
        yield year, bases[min(year, len(bases)) - 1], charges[year - 1] if year <= len(charges) else 0.0
