"""The tables that describe a run's model: what it starts from, what it assumes and how it ties to the inputs."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from adequa.engine.durations import asset_sensitivities, liability_sensitivities
from adequa.tasks.findings import combine, findings
from adequa.tasks.model.company import SHARED, Model
from adequa.tasks.project.assumptions import assumptions
from adequa.tasks.study.study import TOTAL

# A computed reserve further than this from the extract's draws a warning.
_RESERVE_TOLERANCE = 0.05


def describe(model: Model) -> dict[str, pd.DataFrame]:
    values, starting = _holding_values(model), _starting_assets(model)
    rules = model.rules.by_cell()
    return {
        "assumptions": assumptions(model),
        "approximations": model.rules.summary(),
        "cell_approximations": rules.drop(columns="treatment"),
        "plan_reserves": model.liabilities.summary,
        "holding_values": values,
        "starting_assets": starting,
        "durations": _durations(model),
        "model_findings": _warnings(model, values, starting).drop(
            columns=["file", "line", "column", "value"]
        ),
    }


def _holding_values(model: Model) -> pd.DataFrame:
    parts = []
    for owner, portfolio in model.portfolios.items():
        used = sum(
            segment.share for segment in model.company.segments if model.portfolio_of(segment.name) == owner
        )
        parts.append(portfolio.values.assign(share_used=float(used)))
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


def _warnings(model: Model, values: pd.DataFrame, starting: pd.DataFrame) -> pd.DataFrame:
    found = []

    def warn(source: str, rule: str, message: str, fix: str, amount: float) -> None:
        found.append(findings(source, "warning", rule, message, fix, amount=amount))

    for row in starting[starting["surplus"] > 0.01 + 1e-9 * starting["reserve"].abs()].to_dict("records"):
        message = f"The starting assets of segment {row['segment']} exceed its reserves, IMR and AVR by {row['surplus']:,.0f}."
        warn(
            "holdings",
            "assets_exceed_reserves",
            message,
            'A test of reserves may not count surplus. Use starting_assets = "pro_rata".',
            row["surplus"],
        )
    if model.study.holdings is None and starting["book_assets"].sum() > 0:
        warn(
            "holdings",
            "no_holdings",
            "The study has no holdings, so the reserves start in new purchases.",
            "Add [holdings].",
            starting["book_assets"].sum(),
        )
    scaled_up = values["share_used"] > 1 + 1e-9
    if scaled_up.any():
        missing = float((values["book_value"] * (values["share_used"] - 1))[scaled_up].sum())
        message = (
            f"The holdings fall short of the reserves by {missing:,.0f}, and were scaled up to equal them."
        )
        warn(
            "holdings",
            "holdings_scaled_up",
            message,
            "Check that the files hold all the assets behind these reserves.",
            missing,
        )
    unused = values["share_used"] == 0
    if unused.any():
        warn(
            "holdings",
            "holdings_unused",
            f"No segment draws on {unused.sum():,} holdings.",
            "Name a segment for them.",
            values["book_value"][unused].sum(),
        )
    unfitted = (values.reindex(columns=["price_scale"])["price_scale"] - 1).abs() > 1e-6
    if unfitted.any():
        message = f"No spread gives the fair value of {unfitted.sum():,} holdings, so their prices are scaled to it."
        warn(
            "holdings",
            "price_scaled",
            message,
            "See price_scale in holding_values, and check their terms.",
            values["book_value"][unfitted].sum(),
        )
    plans = model.liabilities.summary
    for row in plans[
        np.abs(plans["reserve_difference"]) > _RESERVE_TOLERANCE * plans["extract_reserve"].abs()
    ].to_dict("records"):
        message = f"Plan {row['plan']}: the extract's reserve is {row['extract_reserve']:,.0f}, and the computed one {row['computed_reserve']:,.0f}."
        warn(
            "policies",
            "reserve_differs",
            message,
            "Check the plan's reserve method, table and rate.",
            row["reserve_difference"],
        )
    return combine(found)
