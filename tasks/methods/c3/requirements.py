"""Mereu's C-3 method on a case: requirements by confidence level, valuation rates, and any track's detail."""

import functools
import math
from dataclasses import replace
from datetime import date
from typing import Any, get_args

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.curves import TREASURY_TENORS, ParCurve
from adequa.engine.errors import InputError
from adequa.engine.risk import c3_requirements as model
from adequa.engine.risk import tail
from adequa.engine.risk.c3_cash_flows import CashFlowBlock, Strategy
from adequa.engine.scenarios.mereu import cubic_curves, track_curves
from adequa.tasks.methods.c3.case import C3Case, read_block
from adequa.tasks.scenarios.review import review_paths, unused_generators
from adequa.tasks.scenarios.stochastic import PathSource
from adequa.tasks.study.scenarios import StochasticScenarios

DEFAULT_LEVELS = (0.5, 0.7, 0.9, 0.95, 0.99)
_PAPER_YEARS = 10
_FAR_FROM_NEUTRAL = 0.03


def measure_c3(case: C3Case, track: str | None = None, compare: bool = False) -> dict[str, Any]:
    """Every result of a case. `track` is a generated track's rank from 1, or the name of one's own."""
    block, findings = read_block(case)
    count = case.tracks.count
    for level in case.confidence or () if count else ():
        tail.require_tail(count, level, "tracks")
    if compare and not count:
        raise InputError("Strategies are compared on generated tracks, and there are none. Set tracks.count.")
    names = [*map(str, range(1, count + 1)), *case.own_tracks]
    if track is not None and track not in names:
        known = [f"1 to {count}"] * bool(count) + list(case.own_tracks)
        raise InputError(f"There is no track {track!r}. Choose from: {', '.join(known)}.")
    tracks, review = _tracks(case, math.ceil(block.years[-1]))
    indicated, net_cash = model.indicated_requirements(block, tracks, case.discounting)
    needs = model.requirements(indicated)
    spot_rates = tracks.curve(tracks.short[0, :1], tracks.long[0, :1], block.years)[0]
    assets, liabilities = model.durations(block, spot_rates)
    surplus = assets.present_value - liabilities.present_value
    levels = [level for level in DEFAULT_LEVELS if count >= tail.results_needed(level)]
    levels = sorted(set(case.confidence if case.confidence is not None and count else levels) - {0})
    flows = {
        "year": block.years,
        "asset": block.assets.sum(axis=0),
        "liability": block.liabilities.sum(axis=0),
    }
    flows |= {"spot_rate": spot_rates, "discount_factor": (1 + spot_rates) ** -block.years}
    return {
        "assets": assets._asdict(),
        "liabilities": liabilities._asdict(),
        "surplus": surplus,
        "cash_flows": pd.DataFrame(flows),
        "count": count,
        "mean_requirement": tail.mean_estimate(needs[:count])._asdict() if count else None,
        "requirements": _by_level(case, block, needs[:count], levels, liabilities.present_value, surplus),
        "strategy": case.strategy,
        "strategies": _strategies(case, block, tracks, indicated[:count], levels) if compare else None,
        "by_year": _by_year(block, indicated[:count], net_cash[:count]),
        "tracks": pd.DataFrame(
            {"track": names, "requirement": needs, "worst_year": block.years[np.nanargmax(indicated, axis=1)]}
        ),
        "statistics": review.get("scenario_statistics"),
        "review": review.get("scenario_review"),
        "detail": None if track is None else _detail(case, block, tracks, names.index(track), track),
        "notes": _notes(case, block, levels, surplus, liabilities.present_value),
        "findings": findings,
    }


def _tracks(case: C3Case, years: int) -> tuple[model.SpotTracks, dict[str, pd.DataFrame]]:
    """The generated tracks from the lowest rates up, then the user's own; and the review of the former."""
    keys = case.tracks.christiansen if case.tracks.generator == "christiansen" else case.tracks.mereu
    shorts, longs, review = [], [], {}
    if case.tracks.count:
        tenors = np.array(TREASURY_TENORS)
        curve = ParCurve(tenors, cubic_curves(np.array(case.short_rate), np.array(case.long_rate), tenors))
        source = PathSource(StochasticScenarios(**dict(case.tracks)), curve, 12 * years, date.min)
        chosen = source.chosen()
        generated, review = source.tracks(keys, chosen.tolist()), review_paths(source, chosen)
        shorts, longs = [generated.short], [generated.long]
    for own in case.own_tracks.values():
        stated = np.minimum(np.arange(years + 1), len(own.long))
        shorts.append(np.array([[case.short_rate, *own.short]])[:, stated])
        longs.append(np.array([[case.long_rate, *own.long]])[:, stated])
    # The bounds have shaped the generated rates. They must not move today's curve, or the user's own tracks.
    unbounded = keys.parameters._replace(minimum_rate=-math.inf, maximum_rate=math.inf)
    curves = functools.partial(track_curves, unbounded)
    return model.SpotTracks(np.concatenate(shorts), np.concatenate(longs), curves), review


def _by_level(
    case: C3Case, block: CashFlowBlock, needs: Floats, levels: list[float], value: float, surplus: float
) -> pd.DataFrame:
    """The first row is the liabilities' value with nothing added."""
    rows = []
    for level in [0.0, *levels]:
        need = tail.quantile_estimate(needs, level) if level else tail.Estimate(0.0, math.nan)
        beyond = tail.cte_estimate(needs, level) if level else tail.Estimate(math.nan, math.nan)
        reserve = value + need.amount
        rate = model.valuation_rate(block.years, block.liabilities.sum(axis=0), reserve, case.long_rate)
        rows.append(
            {
                "confidence": level,
                "requirement": need.amount,
                "standard_error": need.standard_error,
                "cte": beyond.amount,
                "cte_standard_error": beyond.standard_error,
                "reserve": reserve,
                "valuation_rate": rate,
                "additional_assets": max(0.0, need.amount - surplus),
            }
        )
    return pd.DataFrame(rows)


def _strategies(
    case: C3Case, block: CashFlowBlock, tracks: model.SpotTracks, own: Floats, levels: list[float]
) -> pd.DataFrame:
    """Christiansen's comparison: the requirement and the return of each strategy, on the same tracks."""
    rows = []
    for strategy in get_args(Strategy):
        indicated = own
        if strategy != case.strategy:
            other, generated = replace(block, strategy=strategy), tracks.part(slice(len(own)))
            indicated, _ = model.indicated_requirements(other, generated, case.discounting)
        needs = model.requirements(indicated)
        estimates = {"mean_requirement": tail.mean_estimate(needs)}
        estimates |= {f"percentile_{100 * level:g}": tail.quantile_estimate(needs, level) for level in levels}
        estimates["mean_gain"] = tail.mean_estimate(model.gains(indicated))
        rows += [(strategy, measure, *estimate) for measure, estimate in estimates.items()]
    return pd.DataFrame(rows, columns=["strategy", "measure", "amount", "standard_error"])


def _by_year(block: CashFlowBlock, indicated: Floats, net_cash: Floats) -> pd.DataFrame | None:
    """Alpert's view of single dates. A track that has run out of assets is in deficit, and short of cash."""
    if not len(indicated):
        return None
    rounding = 1e-9 * np.abs(block.liabilities).sum()
    shares = {
        "year": block.years,
        "share_with_positive_cash_flow": (net_cash >= -rounding).mean(axis=0),
        "share_solvent": (indicated <= rounding).mean(axis=0),
        "share_exhausted": np.isnan(indicated).mean(axis=0),
    }
    return pd.DataFrame(shares).iloc[1:]


def _detail(
    case: C3Case, block: CashFlowBlock, tracks: model.SpotTracks, place: int, name: str
) -> dict[str, Any]:
    one, dates = tracks.part(slice(place, place + 1)), []
    whole_years = np.arange(one.long.shape[1])
    for now, (step, factor) in enumerate(model.discounted_steps(block, one, case.discounting)):
        if not step.running[0]:
            break
        year, net_after = block.years[now], (step.assets - step.liabilities)[0]
        flows = {
            "year": block.years[now:],
            "discount_factor": step.discount_factors[0],
            "called_share": step.called_share[0],
            "net_flow_before": step.net_flows[0],
            "net_flow_after": net_after,
            "asset": step.assets[0],
            "liability": step.liabilities[0],
            "call_value": step.call_values[0],
        }
        dates.append(
            {
                "year": year,
                "short_rate": np.interp(year, whole_years, one.short[0]),
                "long_rate": np.interp(year, whole_years, one.long[0]),
                "call_proceeds": step.call_proceeds[0],
                "cash_value": step.cash_value[0],
                "surrendered": step.surrendered[0],
                "net_cash_flow": step.net_flows[0, 0],
                "deficit": step.deficit[0],
                "discount_factor": factor[0],
                "indicated_requirement": step.deficit[0] * factor[0],
                "flows": pd.DataFrame(flows),
            }
        )
    return {"track": name, "dates": dates}


def _notes(
    case: C3Case, block: CashFlowBlock, levels: list[float], surplus: float, value: float
) -> list[str]:
    notes = []
    if abs(surplus) > _FAR_FROM_NEUTRAL * abs(value):
        notes.append(
            f"The assets are worth {abs(surplus):,.0f} {'more' if surplus > 0 else 'less'} than the "
            "liabilities. The requirement includes the swings in that gap: to omit them, scale the assets."
        )
    if not any(call.intensity for call in block.calls):
        notes.append("No asset can be called. To allow calls, set calls.interest.")
    if not any(put.intensity for put in block.puts):
        notes.append("No policy can be surrendered. To allow puts, set puts.interest.")
    tracks = case.tracks
    if not tracks.count:
        return [*notes, "There are no generated tracks, and so no confidence levels."]
    if case.confidence is None and (left_out := [f"{p:.0%}" for p in DEFAULT_LEVELS if p not in levels]):
        notes.append(f"{tracks.count:,} tracks are too few for {', '.join(left_out)}, so these are left out.")
    generator = getattr(tracks, tracks.generator)
    if not {"starting_inflation", "long_goal"} <= generator.model_fields_set:
        notes.append(
            f"The 10-year rate starts at {case.long_rate:.2%} and trends to inflation plus long_goal, at "
            f"first {generator.starting_inflation + generator.long_goal:.2%}. The generator's defaults are "
            f"for 1987: review [tracks.{tracks.generator}], starting_inflation and long_goal above all."
        )
    notes += unused_generators(tracks.generator, tracks.model_fields_set)
    if tracks.generator == "mereu" and block.years[-1] > _PAPER_YEARS:
        notes.append('Mereu\'s tracks wander far after 10 years. Compare tracks.generator = "christiansen".')
    return notes
