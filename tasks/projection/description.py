"""The tables that describe a run's model: what it starts from and assumes, and how it ties to the inputs."""

from dataclasses import asdict

import pandas as pd

from adequa.engine.durations import asset_sensitivities, liability_sensitivities
from adequa.tasks.model.company import SHARED, Model
from adequa.tasks.projection.assumptions import assumptions
from adequa.tasks.projection.first_year import first_year_table, first_year_warnings
from adequa.tasks.projection.new_york_rules import new_york_rules
from adequa.tasks.projection.portfolio_tables import portfolio_tables, portfolio_warnings
from adequa.tasks.projection.price_warnings import price_warnings
from adequa.tasks.projection.table_sources import with_table_sources
from adequa.tasks.projection.treaties import treaty_reserves, with_account_assets
from adequa.tasks.projection.warnings import model_warnings
from adequa.tasks.study.study import TOTAL


def describe(model: Model) -> dict[str, pd.DataFrame]:
    return checked(model) | {
        "assumptions": with_table_sources(assumptions(model), model),
        "durations": _durations(model),
    }


def checked(model: Model) -> dict[str, pd.DataFrame]:
    """The tables that `adequa check` needs too."""
    values, starting = _holding_values(model), with_account_assets(model, _starting_assets(model))
    rules, new_york = model.rules.by_cell(), new_york_rules(model)
    portfolio = portfolio_tables(model)
    first_year = first_year_table(model)
    doubts = [
        *portfolio_warnings(model, portfolio),
        *price_warnings(model, values),
        *first_year_warnings(first_year),
    ]
    return portfolio | {
        "first_year_holdings": first_year,
        "approximations": model.rules.summary(),
        "cell_approximations": rules.drop(columns="treatment"),
        "plan_reserves": model.liabilities.summary,
        "treaty_reserves": treaty_reserves(model),
        "holding_values": values,
        "starting_assets": starting,
        "model_findings": model_warnings(model, values, starting, new_york, doubts),
        "new_york_rules": new_york,
    }


def _holding_values(model: Model) -> pd.DataFrame:
    parts = []
    for owner, portfolio in model.portfolios.items():
        slices = {
            one.name: one.whole_share
            for one in model.company.segments
            if model.portfolio_of(one.name) == owner
        }
        values = portfolio.values.assign(share_used=float(sum(slices.values())))
        if model.allocation and owner == SHARED:
            values["share_used"] = (
                values["cell_id"].map(model.allocation.shares @ pd.Series(slices)).fillna(0.0)
            )
        parts.append(values)
    columns = ["cell_id", "book_value", "price_scale", "share_used"]
    values = pd.concat(
        [pd.DataFrame(columns=columns, dtype=float), *parts]
        if model.holdings.empty
        else [p for p in parts if len(p)]
    )
    return values.sort_values("cell_id").reset_index(drop=True)


def _starting_assets(model: Model) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "segment": segment.name,
            "basis": model.study.segments[segment.name].starting_assets,
            "shares_holdings": model.portfolio_of(segment.name) == SHARED,
            "share": segment.share,
            "book_assets": segment.opening_assets,
            "reserve": segment.opening_reserve,
            "imr": segment.reserves.opening_imr,
            "avr": segment.reserves.opening_avr,
            "surplus": segment.opening_assets - segment.opening_liabilities,
            "deferred_tax_asset": segment.deferred_tax.asset,
            "deferred_premiums": segment.opening_deferred_premiums,
            "hedge_assets": segment.opening_hedge,
            "line": model.lines[segment.name],
            "horizon": segment.horizon,
        }
        for segment in model.company.segments
    )


def _durations(model: Model) -> pd.DataFrame:
    sides = {"assets": asset_sensitivities, "liabilities": liability_sensitivities}
    return pd.DataFrame(
        {"segment": segment, "side": side} | asdict(measured)
        for side, measure in sides.items()
        for segment, measured in zip(
            [*model.study.segments, TOTAL], measure(model.company, model.level_path), strict=True
        )
    )
