"""Alpert's table of capital against return and solvency: tallied for each batch, and pooled at the end."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.risk.c3_measures import ratio_estimate
from adequa.engine.risk.c3_solvency import Solvency, YearlyBalances, solvency
from adequa.engine.risk.tail import mean_estimate
from adequa.engine.scenarios.interpolation import at_tenors
from adequa.tasks.scenarios.catalogue import Scenario

if TYPE_CHECKING:
    from adequa.tasks.study.study import Study

_KEYS = ["scenario_set", "segment", "capital_share"]
_LINES = ["reserve", "surplus", "profit", "profit_released", "net_cash_flow"]


def solvency_tables(
    study: "Study", scenarios: Sequence[Scenario], tables: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """The scenario_solvency rows of the stochastic scenarios that a batch has projected."""
    stochastic = [scenario.name for scenario in scenarios if not scenario.deterministic]
    if not stochastic or "projection" not in tables:
        return {}
    projection = tables["projection"]
    projection = projection[projection["scenario"].isin(stochastic)]
    if projection.empty:
        return {}
    names, segments, lines = _laid_out(projection, "segment", _LINES)
    lines = np.concatenate([lines, lines.sum(axis=2, keepdims=True)], axis=2)
    segments = np.append(segments, "total")
    rates = np.repeat(_capital_rates(study, tables["scenario_rates"], names), len(segments), axis=0)
    block = YearlyBalances._make([*lines.reshape(len(_LINES), *rates.shape), rates])
    if study.projection.profits == "retained":
        # What leaves such a block is shareholders' dividends, which are gone for good.
        block = block._replace(profit_released=np.zeros(rates.shape))
    shares = sorted(set(study.scenarios.capital.levels))
    outcomes = np.array([solvency(block, share) for share in shares])
    keys = pd.MultiIndex.from_product(
        [names, segments, shares], names=["scenario", "segment", "capital_share"]
    )
    rows = pd.DataFrame(outcomes.transpose(2, 0, 1).reshape(len(keys), -1), keys, Solvency._fields)
    return {"scenario_solvency": rows.reset_index()}


def capital_table(tallies: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each set, segment and amount of capital."""
    catalogue = trials[["scenario", "scenario_set"]].drop_duplicates()
    joined = catalogue.merge(tallies, on="scenario")
    keys, amounts = joined[_KEYS].to_numpy(), joined[list(Solvency._fields)].to_numpy(dtype=float)
    groups = joined.groupby(_KEYS, sort=False).ngroup().to_numpy()
    rows = []
    for places in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        tally = Solvency(*amounts[places].T)
        estimates = {
            "return_on_equity": ratio_estimate(tally.earnings, tally.equity_years),
            "positive_cash_flow_share": ratio_estimate(tally.years_with_positive_cash_flow, tally.years),
            "solvent_share": ratio_estimate(tally.years_solvent, tally.years),
            "probability_of_insolvency": mean_estimate(tally.years_solvent < tally.years),
        }
        row = dict(zip(_KEYS, keys[places[0]], strict=True))
        row["capital"] = tally.capital.mean()
        for name, estimate in estimates.items():
            row |= {name: estimate.amount, f"{name}_error": estimate.standard_error}
        rows.append(row)
    return pd.DataFrame(rows)


def _capital_rates(study: "Study", rates: pd.DataFrame, names: np.ndarray) -> Floats:
    """The effective 1-year Treasury rate after tax, as [scenario, year]."""
    _, tenors, yields = _laid_out(rates[rates["scenario"].isin(names)], "tenor_years", ["par_yield"])
    one_year = at_tenors(tenors.astype(float), yields[0].transpose(0, 2, 1), np.ones(1))[..., 0]
    return np.asarray(((1 + one_year / 2) ** 2 - 1) * (1 - study.tax.rate))


def _laid_out(frame: pd.DataFrame, key: str, columns: list[str]) -> tuple[np.ndarray, np.ndarray, Floats]:
    """The scenarios and the keys in rising order, and the columns as [column, scenario, key, year]."""
    (scenario, names), (place, keys) = (pd.factorize(frame[name], sort=True) for name in ("scenario", key))
    year = frame["year"].to_numpy()
    values = np.full((len(columns), len(names), len(keys), year.max() + 1), np.nan)
    values[:, scenario, place, year] = frame[columns].to_numpy(dtype=float).T
    return np.asarray(names), np.asarray(keys), values
