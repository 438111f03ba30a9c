"""Runs a profit test (de Oude, 2004) and lays its results out as frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.pricing.measures import BORROWING, NO_TRANSFERS, discounts
from adequa.engine.pricing.new_business import sales_plan
from adequa.tasks.methods.profit_test.case import ACCOUNT_PRODUCTS, Case, NewBusiness, Shock
from adequa.tasks.methods.profit_test.office import Block, Office, office_measures, project, set_premiums
from adequa.tasks.methods.profit_test.points import Points, labels, model_points, refuse
from adequa.tasks.methods.profit_test.traditional import TraditionalBlock
from adequa.tasks.study.reading import read_toml

_AT_START = ("in_force", "capital")
_AT_END = ("account_value", "reserve", "ceded_reserve", "accumulated_cash_flow")
_COMPARED = ["npv_earned", "npv_risk", "margin", "irr", "payback_years", "npv_after_capital", "irr_note"]


@dataclass(frozen=True, eq=False)
class ProfitTest:
    """A profit test's results. Money is for all policies, except in `points`. Unasked tables are empty.

    measures: one row: the mean premium, NPVs, margin, IRR, payback and cost of capital.
    projection: every column, by step.
    years: the same by policy year. Its transfers are the profit signature.
    points: each model point with its premium and measures for one policy, and its cross-subsidy in all.
    segments: the model points added up by each value of a column.
    sensitivities: the measures under each change alone.
    scenarios: the measures under each named set of changes.
    new_business: the plan's transfers by calendar year and year of issue, its strain and its capital need.
    """

    name: str
    measures: pd.DataFrame
    projection: pd.DataFrame
    years: pd.DataFrame
    points: pd.DataFrame
    segments: pd.DataFrame
    sensitivities: pd.DataFrame
    scenarios: pd.DataFrame
    new_business: pd.DataFrame
    notes: list[str]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every frame, by its name."""
        found = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: frame for name, frame in found.items() if isinstance(frame, pd.DataFrame)}


def profit_test(case: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> ProfitTest:
    """Run a case file. `overrides` maps dotted keys, such as "premium.target", to values."""
    return run_case(read_toml(Case, Path(case), overrides))


def run_case(case: Case) -> ProfitTest:
    parts, notes = model_points(case)
    blocks = [_block(case, part) for part in parts]
    given = pd.concat([block.points for block in blocks]).sort_index()
    _check_mix(case, given)
    priced = [(block, set_premiums(case, block)) for block in blocks]
    notes += [note for block, premiums in priced for note in block.remarks(premiums)]
    with np.errstate(over="ignore", invalid="ignore"):
        office = project(case, priced, by_point=True)
    points = _points(given, office)
    for block in blocks:
        if block.design.premium.method == "irr":
            notes += _review_irr_target(points.loc[block.points.index])
    policies = points["count"].sum()
    measures = office_measures(case, office)
    measures.insert(0, "premium", points["premium"] @ points["count"] / policies)
    measures.insert(0, "policies", policies)
    new_business = pd.DataFrame()
    if case.new_business:
        new_business = _new_business(case.new_business, office, policies, case.steps_per_year)
        peak = new_business.iloc[int(new_business["capital_need"].argmax())]
        measures["peak_capital_need"] = peak["capital_need"]
        measures["peak_capital_year"] = int(peak["year"]) if peak["capital_need"] > 0 else None

    changes = [
        ({"assumption": key, "value": value}, Shock.model_validate({key: value}))
        for key, values in case.sensitivities
        for value in values or ()
    ]
    scenarios = [({"scenario": name}, shock) for name, shock in case.scenarios.items()]
    sensitivities, combined = (_compared(case, priced, shocks, measures) for shocks in (changes, scenarios))
    notes += _idle_shocks(changes, sensitivities) + _idle_shocks(scenarios, combined)
    return ProfitTest(
        name=case.name,
        measures=measures,
        projection=_by_step(case, office),
        years=_by_year(case, office),
        points=points,
        segments=_segments(case, points),
        sensitivities=sensitivities,
        scenarios=combined,
        new_business=new_business,
        notes=list(dict.fromkeys(notes)),
    )


def _block(case: Case, part: Points) -> Block:
    if part.product not in ACCOUNT_PRODUCTS:
        return TraditionalBlock(case, part.design, part.product, part.frame)
    # The valuation engine loads its compiler, which other contracts can do without.
    from adequa.tasks.methods.profit_test.accounts import AccountBlock

    return AccountBlock(case, part.design, part.product, part.frame)


def _review_irr_target(points: pd.DataFrame) -> list[str]:
    """An IRR is a return only where capital is invested."""
    fix = "Strengthen the reserves, or aim at an NPV or a margin."
    fault = "the target IRR cannot be reached, as the reserves follow experience and leave no transfers."
    refuse(points, points["irr_note"] == NO_TRANSFERS, f"{fault} {fix}")
    if not (loans := int((points["irr_note"] == BORROWING).sum())):
        return []
    return [
        f"For {loans:,} of {len(points):,} points the target IRR is a cost of borrowing, not a return, "
        f"so the premium may make a loss. {fix}"
    ]


def _check_mix(case: Case, points: pd.DataFrame) -> None:
    for name, shock in case.scenarios.items():
        for column, factors in shock.mix.items():
            if absent := sorted(set(factors) - set(labels(points, column))):
                raise InputError(
                    f"scenarios.{name}.mix: no model point has {column} {absent[0]}. Correct it."
                )


def _by_step(case: Case, office: Office) -> pd.DataFrame:
    steps = np.arange(len(office.totals["transfer"]))
    return pd.DataFrame({"step": steps + 1, "year": steps // case.steps_per_year + 1, **office.totals})


def _by_year(case: Case, office: Office) -> pd.DataFrame:
    def yearly(name: str, by_step: Floats) -> Floats:
        steps = by_step.reshape(-1, case.steps_per_year)
        return steps[:, 0] if name in _AT_START else steps[:, -1] if name in _AT_END else steps.sum(axis=1)

    transfers = office.totals["transfer"]
    discounted = transfers * discounts(case.risk_rate, len(transfers), case.steps_per_year)
    years = pd.DataFrame({name: yearly(name, by_step) for name, by_step in office.totals.items()})
    years.insert(0, "year", np.arange(1, len(years) + 1))
    return years.assign(
        cumulative_transfer=years["transfer"].cumsum(), discounted_transfer=yearly("transfer", discounted)
    )


def _points(given: pd.DataFrame, office: Office) -> pd.DataFrame:
    """A point's cross-subsidy is its NPV beyond the office's margin on its premiums. They add up to zero."""
    points = given.drop(columns=office.points.columns, errors="ignore").join(office.points)
    npv, premiums = points["count"] * points["npv_risk"], points["count"] * points["pv_premiums"]
    return points.assign(cross_subsidy=npv - premiums * npv.sum() / premiums.sum())


def _segments(case: Case, points: pd.DataFrame) -> pd.DataFrame:
    if case.model_points is None:
        return pd.DataFrame()
    varying = [
        name for name in ("plan", "product", "sex", "smoker") if points[name].nunique(dropna=False) > 1
    ]
    amounts = points[["premium", "pv_premiums", "npv_earned", "npv_risk"]].mul(points["count"], axis=0)
    amounts = amounts.rename(columns={"premium": "premiums"}).assign(cross_subsidy=points["cross_subsidy"])
    amounts.insert(0, "policies", points["count"])
    parts = []
    for column in varying if case.model_points.by is None else case.model_points.by:
        values = labels(points, column)
        in_order = values.loc[points[column].sort_values().index].unique()
        part = amounts.groupby(values.rename("value")).sum().reindex(pd.Index(in_order, name="value"))
        part = part.reset_index()
        part.insert(0, "column", column)
        parts.append(part.assign(margin=part["npv_risk"] / part["pv_premiums"]))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _compared(
    case: Case,
    priced: Sequence[tuple[Block, Floats]],
    shocks: Sequence[tuple[dict[str, Any], Shock]],
    base: pd.DataFrame,
) -> pd.DataFrame:
    rows = [
        names | office_measures(case, project(case, priced, shock))[_COMPARED].iloc[0].to_dict()
        for names, shock in shocks
    ]
    compared = pd.DataFrame(rows)
    if rows:
        change = compared["npv_risk"] - base["npv_risk"].iloc[0]
        compared.insert(list(compared).index("npv_risk") + 1, "npv_change", change)
    return compared


def _idle_shocks(shocks: Sequence[tuple[dict[str, Any], Shock]], compared: pd.DataFrame) -> list[str]:
    """No change must not pass for no risk, where the case has nothing for a shock to act on."""
    return [
        f"{next(iter(names.values()))} changes nothing: the case lacks what it acts on."
        for place, (names, shock) in enumerate(shocks)
        if shock.model_dump(exclude_defaults=True)
        and not shock.mix
        and compared["npv_change"][place] == 0
        and "volume_factor" not in shock.model_fields_set
    ]


def _new_business(keys: NewBusiness, office: Office, policies: float, steps_per_year: int) -> pd.DataFrame:
    volumes = np.array(keys.volumes)
    transfers, capital = (office.totals[name] / policies for name in ("transfer", "capital"))
    plan = sales_plan(transfers, capital, volumes, steps_per_year)
    years = keys.first_year + np.arange(len(plan.transfers))
    after_sales = (0, len(years) - len(volumes))
    return pd.DataFrame(
        {
            "year": years,
            "policies_sold": np.pad(volumes, after_sales),
            **{
                f"issued_{year}": plan.transfers[:, place] for place, year in enumerate(years[: len(volumes)])
            },
            "strain": np.pad(np.maximum(-plan.transfers.diagonal(), 0.0), after_sales),
            "transfer": plan.transfers.sum(axis=1),
            "cumulative_transfer": plan.transfers.sum(axis=1).cumsum(),
            "capital_need": plan.capital_need,
        }
    )
