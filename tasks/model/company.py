"""Builds the engine's company from a study and its cells."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.adequacy import AdequacyTest, Group
from adequa.engine.company.closing import EARNED, SHORT, STATED, Discounting
from adequa.engine.company.company import Company
from adequa.engine.company.posting import Plan
from adequa.engine.durations import level_paths, liability_outgo, years_to_run_off
from adequa.engine.economy import Inflation
from adequa.engine.errors import InputError
from adequa.engine.liabilities.plan import Setting
from adequa.engine.market import Valuation
from adequa.engine.timeline import Timeline
from adequa.tasks.inputs.prepared import Inputs
from adequa.tasks.model.allocation import Allocation, shared_lines, stated_allocation
from adequa.tasks.model.credit import CreditBasis
from adequa.tasks.model.derivatives import Derivatives, held_derivatives
from adequa.tasks.model.duration_allocation import DurationAllocator
from adequa.tasks.model.holding_rules import completed
from adequa.tasks.model.holdings import AssetBasis, Portfolio, build_portfolio
from adequa.tasks.model.new_york import rules_applied, spread_cap, under_new_york
from adequa.tasks.model.plans import TEN_YEARS, Horizons, Liabilities, build_liabilities
from adequa.tasks.model.pledges import SegmentAssets, segment_assets
from adequa.tasks.model.products import LiabilityBasis
from adequa.tasks.model.rules import RulesApplied
from adequa.tasks.model.segments import build_segment, lines_of_business
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.model.treaty_assets import as_viewed, with_starting_assets
from adequa.tasks.study.basis import STEPS_PER_YEAR
from adequa.tasks.study.study import Study

SHARED = ""
# Keys that only one side of the balance sheet reads.
_LIABILITY_KEYS: dict[str, Any] = {
    "plans": True,
    "variations": True,
    "plan_factors": True,
    "multipliers": {"lapse", "mortality", "expense"},
}
_ASSET_KEYS: dict[str, Any] = {"assets": True, "defaults": True, "multipliers": {"defaults"}}


@dataclass(frozen=True, eq=False)
class Model:
    """The company, and what went into it. Portfolios are by the segment that owns them, or SHARED.

    `study` is the study as it is projected, under its jurisdiction's rules, and `as_stated` is without them.
    `level_path` names the scenario whose outside cash flows serve when durations are measured.
    """

    study: Study
    as_stated: Study
    company: Company
    holdings: pd.DataFrame
    portfolios: dict[str, Portfolio]
    liabilities: Liabilities
    asset_bases: dict[str, AssetBasis]
    """By segment. They differ only in their cap on net spreads."""
    liability_basis: LiabilityBasis
    rules: RulesApplied
    level_path: str
    lines: dict[str, str]
    """Each segment's line of business."""
    allocation: Allocation | None = None
    """Of the shared holdings. With none, each segment that shares them has a slice of them all."""
    derivatives: Derivatives | None = None
    net_spread_adjustments: dict[str, float] = field(default_factory=dict)
    """By segment, if default costs are VM-20's prescribed ones."""
    ten_years: Company | None = None

    @cached_property
    def test(self) -> AdequacyTest:
        return AdequacyTest(self.company, self.ten_years)

    @property
    def horizons(self) -> dict[str, int]:
        return {segment.name: segment.horizon for segment in self.company.segments}

    @property
    def line_groups(self) -> dict[str, Group]:
        """The places of each line's segments."""
        lines = list(self.lines.values())
        return {line: tuple(np.flatnonzero(np.array(lines) == line).tolist()) for line in lines}

    def portfolio_of(self, segment: str) -> str:
        return segment if segment in self.portfolios else SHARED


def build_model(
    study: Study,
    inputs: Inputs,
    default_scenario: str | None = None,
    trials: bool = False,
    base: Model | None = None,
    allocation: Allocation | None = None,
) -> Model:
    """A model for `trials` gives all holdings of one issuer and rating the same chance of default.

    A side of the balance sheet that is the same as in `base`, a model of the same inputs, is shared with it.
    So is its allocation, since assets are not chosen again once a sensitivity has changed the liabilities.
    An `allocation` that is given takes the place of the study's.
    """
    horizons = Horizons(_horizons(study, inputs, base), study.projection.ending == "value")
    if base and base.study.allocation == study.allocation:
        allocation = base.allocation
    model = _build(study, inputs, horizons, default_scenario, trials, base, allocation)
    if not allocation and (study.allocation.file or study.allocation.method != "pro_rata"):
        model = _build(study, inputs, horizons, default_scenario, trials, model, _allocation(model, inputs))
    return model if trials else replace(model, ten_years=_ten_year_company(model, inputs))


def _allocation(sliced: Model, inputs: Inputs) -> Allocation:
    study, lines = sliced.study, shared_lines(inputs.holdings)
    names = [name for name in study.segments if sliced.portfolio_of(name) == SHARED]
    if lines.empty or not names:
        raise InputError(
            "allocation: there is nothing to allocate. It needs holdings that name no segment, and a segment "
            "that no holding names."
        )
    if study.allocation.file:
        return stated_allocation(study.allocation.file, lines, names)
    fitted = sliced.portfolios[SHARED].values.reindex(columns=["cell_id", "average_life"])
    shared = sliced.holdings.merge(fitted.rename(columns={"average_life": "life"}))
    basis = sliced.asset_bases[names[0]]

    def company_with(shares: pd.DataFrame) -> Company:
        horizons, allocation = sliced.liabilities.horizons, Allocation(shares, lines)
        return _build(sliced.as_stated, inputs, horizons, base=sliced, allocation=allocation).company

    allocator = DurationAllocator(study, sliced.company, names, shared, basis, sliced.level_path)
    return Allocation(allocator.shares(company_with), lines)


def _ten_year_company(model: Model, inputs: Inputs) -> Company | None:
    """The segments whose deferred annuities all surrender after ten years.

    One that has nothing else is wound up then. In any other, the rest of the business goes on as usual.
    """
    study, horizons, years = model.study, model.liabilities.horizons, {}
    for segment in model.company.segments:
        rules = [rules_applied(study, plan.name, study.plans[plan.name]) for plan in segment.plans]
        if any(ending := ["ten_year_run" in of_plan for of_plan in rules]):
            years[segment.name] = TEN_YEARS if all(ending) else max(segment.horizon, TEN_YEARS)
    if not years:
        return None
    horizons = replace(horizons, by_segment=horizons.by_segment | years, ten_year_run=True)
    whole = _build(model.as_stated, inputs, horizons, allocation=model.allocation).company
    return replace(whole, segments=tuple(segment for segment in whole.segments if segment.name in years))


def _horizons(study: Study, inputs: Inputs, base: Model | None) -> dict[str, int]:
    """A horizon of run-off is found by a first projection at level rates. A sensitivity keeps the base's."""
    stated = study.horizons
    known = {name: years for name, years in stated.items() if isinstance(years, int)}
    if len(known) == len(stated):
        return known
    if base and (base.study.horizons, base.study.projection.little_left) == (
        stated,
        study.projection.little_left,
    ):
        return base.horizons
    whole = _build(study, inputs, Horizons(dict.fromkeys(stated, 0), runs_off=True))
    found = years_to_run_off(whole.company, whole.level_path, study.projection.little_left)
    return dict(zip(stated, found, strict=True)) | known


def _build(
    as_stated: Study,
    inputs: Inputs,
    horizons: Horizons,
    default_scenario: str | None = None,
    trials: bool = False,
    base: Model | None = None,
    allocation: Allocation | None = None,
) -> Model:
    study, rules = as_viewed(under_new_york(as_stated)), RulesApplied()
    projection = study.projection
    timeline = Timeline(horizons.timeline_years, STEPS_PER_YEAR[projection.step])
    own_spreads = [
        buy.spread for segment in study.segments.values() for buy in segment.buy if buy.spread is not None
    ]
    spreads = SpreadCurves(study.spreads, study.multipliers.spreads, own_spreads)
    frequency = 2 if projection.compounding == "semiannual" else 1
    valuation = Valuation(timeline, inputs.curve, spreads.curves, projection.pricing == "yield", frequency)
    setting = Setting(
        timeline, study.tax.reserve_share, benefits_at_step_end=projection.benefit_timing == "step_end"
    )
    liability_basis = LiabilityBasis(
        study.valuation_date,
        valuation,
        setting,
        spreads,
        study.multipliers,
        projection.ending_spread,
        options=study.equity.options,
    )

    holdings = completed(inputs.asset_cells, study, spreads, valuation, rules)
    _check_names(study, holdings)
    owners = holdings["segment"].fillna(SHARED)
    if base and _alike(study, base.study, _ASSET_KEYS):
        liabilities = base.liabilities
        rules.adopt(base.rules, "policies")
    else:
        liabilities = build_liabilities(study, inputs.cells, liability_basis, horizons, rules)

    @cache
    def asset_basis(payout_share: float, adjustment: float = 0.0) -> AssetBasis:
        cap = spread_cap(study, inputs.curve, payout_share) if study.defaults.net_spread_cap else None
        credit = CreditBasis(study, timeline, default_scenario, trials, cap, adjustment)
        return AssetBasis(study.assets, study.valuation_date, valuation, credit)

    if base and not (default_scenario or trials) and _alike(study, base.study, _LIABILITY_KEYS):
        portfolios = base.portfolios
    else:
        portfolios = {
            owner: build_portfolio(holdings[owners == owner], asset_basis(0.0))
            for owner in sorted({SHARED, *owners})
        }
    parts = {
        name: allocation.part(name, portfolios[SHARED].values) if allocation else 1.0
        for name in liabilities.plans
        if name not in portfolios
    }
    reserves = {
        name: sum(plan.opening_reserve for plan in plans) for name, plans in liabilities.plans.items()
    }
    derivatives = held_derivatives(study, valuation, spreads.of_swaps, reserves, parts)
    segments, bases, adjustments, alike = [], {}, {}, dict[object, SegmentAssets]()
    for name, plans in liabilities.plans.items():
        owner, payout_share = name if name in portfolios else SHARED, _payout_share(study, plans)
        held, allocated = holdings[owners == owner], allocation is not None and owner == SHARED
        if allocation and allocated:
            held = allocation.holdings_of(name, held)
        if prescribed := asset_basis(0.0).credit.prescribed:
            adjustments[name] = prescribed.net_spread_adjustment(held, portfolios[owner].values, valuation)
        bases[name] = basis = asset_basis(payout_share, adjustments.get(name, 0.0))
        # Segments that hold the same on the same basis share their asset classes, which are then priced once.
        if (key := (name if allocated else owner, basis)) not in alike:
            is_built = not (allocated or payout_share or adjustments.get(name))
            alike[key] = segment_assets(held, basis, portfolios[owner] if is_built else None)
        hedges = derivatives.of_segment(name) if derivatives else ()
        assets = replace(alike[key], classes=alike[key].classes + hedges)
        segments.append(build_segment(study, name, horizons.by_segment[name], plans, assets, basis, spreads))
    sharing = [segment for segment in segments if segment.name in parts and not allocation]
    company = Company(
        valuation,
        with_starting_assets(study, segments, sharing),
        _discounting(study, valuation),
        Inflation(study.inflation.rate, study.inflation.treasury_share or None),
        asset_basis(0.0).credit.stress,
        projection.profits == "released",
        horizons.runs_off,
        study.equity.stated(study.equity.paths[0]),
    )
    level_path = (
        "ny1" if "ny1" in study.scenarios.new_york.names else next(iter(study.scenarios.custom), "ny1")
    )
    company, lines = _with_liability_outgo(company, level_path), lines_of_business(study, segments)
    return Model(
        study,
        as_stated,
        company,
        holdings,
        portfolios,
        liabilities,
        bases,
        liability_basis,
        rules,
        level_path,
        lines,
        allocation,
        derivatives,
        adjustments,
    )


def _payout_share(study: Study, plans: list[Plan]) -> float:
    """The share of a segment's reserves whose assets get New York's addition to the cap on net spreads."""
    if not (study.new_york.payout_addition and study.defaults.net_spread_cap):
        return 0.0
    reserves = np.maximum([plan.opening_reserve for plan in plans], 0.0) + 1e-9
    payouts = ["payout_addition" in study.plans[plan.name].new_york_rules for plan in plans]
    return float(reserves[payouts].sum() / reserves.sum())


def _alike(study: Study, other: Study, apart_from: dict[str, Any]) -> bool:
    return study.model_dump(exclude=apart_from) == other.model_dump(exclude=apart_from)


def _check_names(study: Study, holdings: pd.DataFrame) -> None:
    for name in set(holdings["segment"].dropna()) - set(study.segments):
        raise InputError(
            f"The holdings name segment {name!r}. Add [segments.{name}], or leave their segment blank."
        )
    bought = [buy.industry for segment in study.segments.values() for buy in segment.buy]
    industries = {name.casefold() for name in (*holdings["industry"].dropna(), *bought) if name}
    for scenario, rules in study.defaults.scenarios.items():
        for name in (name for rule in rules for name in rule.industries or ()):
            if name.casefold() not in industries:
                known = ", ".join(sorted(industries)) or "none"
                raise InputError(
                    f"defaults.scenarios.{scenario}: no asset is in the industry {name!r}. "
                    f"There are: {known}."
                )


def _discounting(study: Study, valuation: Valuation) -> Discounting:
    section, timeline = study.discounting, valuation.timeline
    on_gains = np.full(timeline.steps + 1, section.rate or 0.0)
    if section.method == "spot":
        factors = valuation.discount_factors(np.zeros(timeline.steps + 1, dtype=np.int64), timeline.times)
        on_gains[1:] = (factors[:-1] / factors[1:]) ** timeline.steps_per_year - 1
    on_losses = on_gains if section.loss_rate is None else np.full_like(on_gains, section.loss_rate)
    return Discounting({"earned": EARNED, "short": SHORT}.get(section.method, STATED), on_gains, on_losses)


def _with_liability_outgo(company: Company, level_path: str) -> Company:
    """Give segments that match their liabilities' duration the outgo of a first run at level rates."""
    if not any(segment.strategy.matching for segment in company.segments):
        return company
    by_mix = tuple(
        replace(segment, strategy=replace(segment.strategy, matching=None)) for segment in company.segments
    )
    level = level_paths(company.valuation.curve, 12 * company.valuation.timeline.years, np.zeros(1))
    segments = []
    for segment, outgo in zip(
        company.segments, liability_outgo(replace(company, segments=by_mix), level, level_path), strict=True
    ):
        matching = segment.strategy.matching and segment.strategy.matching._replace(outgo=outgo[0].copy())
        segments.append(replace(segment, strategy=replace(segment.strategy, matching=matching)))
    return replace(company, segments=tuple(segments))
