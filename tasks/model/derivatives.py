"""Turns the table of derivatives and the segments' hedging programmes into the engine's asset classes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.assets.bond_math import years_until
from adequa.engine.assets.derivative_terms import SWAP, Contracts
from adequa.engine.assets.derivatives import (
    Amounts,
    BoughtDerivatives,
    HeldDerivatives,
    Programme,
    values_today,
)
from adequa.engine.books import AssetClass
from adequa.engine.economy import SHORT_TERM
from adequa.engine.errors import InputError
from adequa.engine.market import Valuation
from adequa.tasks.inputs.extract.derivatives import ASSETS, LIABILITIES, read_derivatives
from adequa.tasks.inputs.findings import stop_on_errors
from adequa.tasks.model.rules import numbers
from adequa.tasks.study.portfolio import MOST_VOLATILITY, HedgeProgramme
from adequa.tasks.study.study import Study

_FIXED_FREQUENCY, _FLOATING_FREQUENCY = 2, 4
_BISECTIONS = 45
_DAY = 1 / 360


@dataclass(frozen=True, eq=False)
class Derivatives:
    """`rows` are the completed terms. `shares` are by [row, segment], before any slice of the holdings."""

    rows: pd.DataFrame
    shares: pd.DataFrame
    valuation: Valuation
    curve: int

    def of_segment(self, name: str) -> tuple[AssetClass, ...]:
        classes = []
        for hedged in (ASSETS, LIABILITIES):
            rows = self.rows[(self.rows["hedges"] == hedged) & (self.shares[name] > 0)]
            if len(rows):
                share = self.shares[name][rows.index].to_numpy()
                amounts = Amounts(
                    notional=(share * _signed_notional(rows))[:, None],
                    strike=numbers(rows, "strike")[:, None],
                    cost=(share * numbers(rows, "book_value"))[:, None],
                    unexplained=(share * (numbers(rows, "fair_value") - numbers(rows, "model_value")))[
                        :, None
                    ],
                )
                classes.append(
                    HeldDerivatives(_contracts(rows), amounts, hedged == ASSETS, self.valuation, self.curve)
                )
        return tuple(classes)


def held_derivatives(
    study: Study,
    valuation: Valuation,
    curve: int,
    reserves: Mapping[str, float],
    sharing: Mapping[str, float],
) -> Derivatives | None:
    """`sharing` has the segments that draw on the shared holdings, each with the part that it slices from."""
    if study.derivatives is None:
        return None
    table = read_derivatives(study.derivatives, study.valuation_date, study.segments)
    stop_on_errors(table.findings)
    if table.frame.empty:
        return None
    rows = _completed(table.frame.drop(columns=table.others), study, valuation, curve)
    return Derivatives(rows, _shares(rows, reserves, sharing), valuation, curve)


def _completed(rows: pd.DataFrame, study: Study, valuation: Valuation, curve: int) -> pd.DataFrame:
    is_swap, today, index_term = (
        rows["kind"] == SWAP,
        study.valuation_date,
        numbers(rows, "index_term", SHORT_TERM),
    )
    index = valuation.spreads[curve].over(valuation.curve.at(index_term), index_term, 0.0)
    start = np.nan_to_num(years_until(today, rows["start_date"].to_numpy()), nan=-1.0)
    # The 30/360 rule counts nothing from the 30th of a month to the 31st.
    start = np.where(rows["start_date"] > pd.Timestamp(today), np.maximum(start, _DAY), start)
    rows = rows.assign(
        start=start,
        term=np.maximum(years_until(today, rows["maturity_date"].to_numpy()), _DAY),
        written=rows["written"].fillna(False).astype(bool),
        fixed_frequency=rows["fixed_frequency"].fillna(str(_FIXED_FREQUENCY)).astype(int),
        floating_frequency=rows["floating_frequency"].fillna(str(_FLOATING_FREQUENCY)).astype(int),
        margin=rows["margin"].fillna(0.0),
        index_term=index_term,
        current_rate=rows["current_rate"].where(rows["current_rate"].notna(), index),
        hedges=rows["hedges"].where(rows["hedges"].notna(), np.where(is_swap, ASSETS, LIABILITIES)),
    )
    implied = ~is_swap & rows["volatility"].isna() & rows["fair_value"].notna()
    rows["volatility"] = rows["volatility"].fillna(study.assets.derivatives.volatility).mask(is_swap)
    if implied.any():
        rows.loc[implied, "volatility"] = _implied_volatilities(rows[implied], valuation, curve)
    value, accrued = values_today(_contracts(rows), numbers(rows, "strike"), valuation, curve)
    rows["model_value"], rows["accrued_interest"] = np.array([value, accrued]) * _signed_notional(rows)
    rows["fair_value"] = rows["fair_value"].fillna(rows["model_value"])
    rows["book_value"] = rows["book_value"].fillna(rows["fair_value"].mask(is_swap, 0.0))
    return rows


def _implied_volatilities(rows: pd.DataFrame, valuation: Valuation, curve: int) -> Floats:
    """By bisection, those that give the fair values, or come nearest."""
    contracts, price = _contracts(rows), numbers(rows, "fair_value") / _signed_notional(rows)
    low, high = np.zeros(len(rows)), np.full(len(rows), MOST_VOLATILITY)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        value, _ = values_today(
            replace(contracts, volatility=middle), numbers(rows, "strike"), valuation, curve
        )
        low, high = np.where(value < price, middle, low), np.where(value < price, high, middle)
    return low


def _signed_notional(rows: pd.DataFrame) -> Floats:
    return numbers(rows, "notional") * np.where(rows["written"], -1.0, 1.0)


def _contracts(rows: pd.DataFrame) -> Contracts:
    return Contracts(
        kind=rows["kind"].to_numpy(dtype=str),
        receives_fixed=np.asarray(rows["position"] == "receive_fixed"),
        start=numbers(rows, "start"),
        end=numbers(rows, "term"),
        fixed_frequency=rows["fixed_frequency"].to_numpy(),
        floating_frequency=rows["floating_frequency"].to_numpy(),
        margin=numbers(rows, "margin"),
        index_term=numbers(rows, "index_term"),
        current_rate=numbers(rows, "current_rate"),
        volatility=numbers(rows, "volatility", 0.0),
        bought=np.zeros(len(rows)),
    )


def _shares(rows: pd.DataFrame, reserves: Mapping[str, float], sharing: Mapping[str, float]) -> pd.DataFrame:
    """With no segment, a hedge of assets goes with the shared holdings. Others are split by reserves."""
    segments, of_assets, named = list(reserves), rows["hedges"] == ASSETS, rows["segment"].notna()
    if len(segments) == 1:
        sharing = sharing or dict.fromkeys(segments, 1.0)
    _check_owners(rows[of_assets], sharing)
    weights = np.maximum(list(reserves.values()), 0.0) + 1e-9
    shares: dict[str, pd.Series[float]] = {}
    for name, by_reserves in zip(segments, weights / weights.sum(), strict=True):
        owned: pd.Series[float] = (rows["segment"] == name) * np.where(of_assets, sharing.get(name, 1.0), 1.0)
        shared = np.where(of_assets, sharing.get(name, 0.0), by_reserves)
        shares[name] = pd.Series(np.where(named, owned, shared), rows.index)
    return pd.DataFrame(shares)


def _check_owners(hedges_of_assets: pd.DataFrame, sharing: Collection[str]) -> None:
    for row in hedges_of_assets.to_dict("records"):
        place = f"{row['file']}, line {row['line']}: the {row['kind']} hedges assets, but"
        if pd.isna(row["segment"]) and not sharing:
            raise InputError(f"{place} every segment has holdings of its own. Name the one that holds it.")
        if row["segment"] in sharing and len(sharing) > 1:
            raise InputError(
                f"{place} its segment {row['segment']} has no holdings of its own. Name that segment in the "
                'holdings that it hedges too, or leave its segment blank, or set hedges to "liabilities".'
            )


def bought_derivatives(
    hedge: HedgeProgramme, volatility: float, valuation: Valuation, curve: int
) -> BoughtDerivatives:
    """They take the usual frequencies, and each is bought at the end of a year."""
    last = min(valuation.timeline.years - 1, np.inf if hedge.last_year is None else hedge.last_year)
    bought = np.arange(0.0, last + 1, hedge.every or hedge.expiry or hedge.term)
    start, index_term = bought + (hedge.expiry or 0), hedge.index_term or SHORT_TERM
    index = valuation.spreads[curve].over(valuation.curve.at(index_term), index_term, 0.0)
    alike = {
        "kind": hedge.kind,
        "receives_fixed": hedge.position == "receive_fixed",
        "fixed_frequency": _FIXED_FREQUENCY,
        "floating_frequency": _FLOATING_FREQUENCY,
        "margin": 0.0,
        "index_term": float(index_term),
        "current_rate": index,
        "volatility": volatility,
    }
    terms = {name: np.full(len(bought), value) for name, value in alike.items()}
    contracts = Contracts(start=start, end=start + hedge.term, bought=bought, **terms)
    strike = np.nan if hedge.strike is None else hedge.strike
    programme = Programme(hedge.notional, strike, hedge.above_market, hedge.cost)
    return BoughtDerivatives(contracts, programme, valuation, curve)
