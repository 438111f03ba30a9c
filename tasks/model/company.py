"""Builds the engine's company from a study and its cells."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.company.closing import EARNED, SHORT, STATED, Discounting, Dividends
from adequa.engine.company.investment_reserves import InvestmentReserves
from adequa.engine.company.segment import Segment
from adequa.engine.company.tax import Tax
from adequa.engine.durations import level_paths, liability_outgo
from adequa.engine.economy import Inflation
from adequa.engine.errors import InputError
from adequa.engine.liabilities.plan import Setting
from adequa.engine.market import Valuation
from adequa.engine.projection import Company
from adequa.engine.timeline import Timeline
from adequa.tasks.inputs.prepared import Inputs
from adequa.tasks.model.credit import CreditBasis
from adequa.tasks.model.holding_rules import completed
from adequa.tasks.model.holdings import AssetBasis, Portfolio, build_portfolio
from adequa.tasks.model.outside_files import outside_assets
from adequa.tasks.model.plans import Liabilities, build_liabilities
from adequa.tasks.model.products import LiabilityBasis
from adequa.tasks.model.rules import RulesApplied
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.model.strategy import build_strategy
from adequa.tasks.study.basis import STEPS_PER_YEAR
from adequa.tasks.study.study import Study

SHARED = ""
# Keys that only one side of the balance sheet reads.
_LIABILITY_KEYS: dict[str, Any] = {"plans": True, "multipliers": {"lapse", "mortality", "expense"}}
_ASSET_KEYS: dict[str, Any] = {"assets": True, "defaults": True, "multipliers": {"defaults"}}


@dataclass(frozen=True, eq=False)
class Model:
    """The company, and what went into it. Portfolios are by the segment that owns them, or SHARED.

    `level_path` names the scenario whose outside cash flows serve when durations are measured.
    """

    study: Study
    company: Company
    holdings: pd.DataFrame
    portfolios: dict[str, Portfolio]
    liabilities: Liabilities
    asset_basis: AssetBasis
    liability_basis: LiabilityBasis
    rules: RulesApplied
    level_path: str

    def portfolio_of(self, segment: str) -> str:
        return segment if segment in self.portfolios else SHARED


def build_model(
    study: Study,
    inputs: Inputs,
    default_scenario: str | None = None,
    trials: bool = False,
    base: Model | None = None,
) -> Model:
    """A model for `trials` gives all holdings of one issuer and rating the same chance of default.

    A side of the balance sheet that is the same as in `base`, a model of the same inputs, is shared with it.
    """
    projection, rules = study.projection, RulesApplied()
    timeline = Timeline(projection.years, STEPS_PER_YEAR[projection.step])
    own_spreads = [
        buy.spread for segment in study.segments.values() for buy in segment.buy if buy.spread is not None
    ]
    spreads = SpreadCurves(study.spreads, study.multipliers.spreads, own_spreads)
    frequency = 2 if projection.compounding == "semiannual" else 1
    valuation = Valuation(timeline, inputs.curve, spreads.curves, projection.pricing == "yield", frequency)
    credit = CreditBasis(study, timeline, default_scenario, trials)
    asset_basis = AssetBasis(study.assets, study.valuation_date, valuation, credit)
    setting = Setting(
        timeline,
        study.tax.reserve_share,
        surrender_at_end=projection.ending == "surrender",
        benefits_at_step_end=projection.benefit_timing == "step_end",
    )
    liability_basis = LiabilityBasis(
        study.valuation_date, valuation, setting, spreads, study.multipliers, projection.ending_spread
    )

    holdings = completed(inputs.asset_cells, study, spreads, valuation, rules)
    _check_names(study, holdings)
    owners = holdings["segment"].fillna(SHARED)
    if base and not (default_scenario or trials) and _alike(study, base.study, _LIABILITY_KEYS):
        portfolios = base.portfolios
    else:
        portfolios = {
            owner: build_portfolio(holdings[owners == owner], asset_basis)
            for owner in sorted({SHARED, *owners})
        }
    if base and _alike(study, base.study, _ASSET_KEYS):
        liabilities = base.liabilities
        rules.adopt(base.rules, "policies")
    else:
        liabilities = build_liabilities(study, inputs.cells, liability_basis, rules)
    segments = [
        _segment(study, name, liabilities, portfolios.get(name, portfolios[SHARED]), asset_basis, spreads)
        for name in study.segments
    ]
    sharing = [segment for segment in segments if segment.name not in portfolios]
    inflation = Inflation(study.inflation.rate, study.inflation.treasury_share or None)
    company = Company(
        valuation,
        tuple(_with_share(study, segment, sharing) for segment in segments),
        _discounting(study, valuation),
        inflation,
        credit.stress,
        projection.profits == "released",
    )
    level_path = (
        "ny1" if "ny1" in study.scenarios.new_york.names else next(iter(study.scenarios.custom), "ny1")
    )
    company = _with_liability_outgo(company, level_path)
    return Model(
        study, company, holdings, portfolios, liabilities, asset_basis, liability_basis, rules, level_path
    )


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


def _segment(
    study: Study,
    name: str,
    liabilities: Liabilities,
    portfolio: Portfolio,
    basis: AssetBasis,
    spreads: SpreadCurves,
) -> Segment:
    section, tax, timeline = study.segments[name], study.tax, basis.valuation.timeline
    outside = (
        (outside_assets(section.asset_cash_flows, timeline, study.scenarios.custom),)
        if section.asset_cash_flows
        else ()
    )
    deferred = (1 - tax.rate) * study.projection.interest_maintenance_reserve
    return Segment(
        name,
        tuple(liabilities.plans[name]),
        portfolio.classes + outside,
        portfolio.cash,
        1.0,
        build_strategy(name, section, basis, spreads),
        Tax(
            tax.rate,
            tax.losses == "credit",
            tax.loss_limit,
            tax.default_losses == "capital",
            section.tax_loss_carried,
        ),
        InvestmentReserves(deferred, section.imr, section.imr_years * timeline.steps_per_year, section.avr),
        Dividends(section.dividend_share, section.surplus_kept),
    )


def _with_share(study: Study, segment: Segment, sharing: list[Segment]) -> Segment:
    if study.segments[segment.name].starting_assets == "as_given":
        if segment not in sharing:
            return segment
        own, reserves = max(segment.opening_reserve, 0.0), sum(max(s.opening_reserve, 0.0) for s in sharing)
        return replace(segment, share=own / reserves if reserves > 0 else 1 / len(sharing))
    needed = max(segment.opening_liabilities - segment.indivisible_book, 0.0)
    if segment.divisible_book > 0:
        return replace(segment, share=needed / segment.divisible_book)
    if needed > 0.005 and study.holdings is not None:
        raise InputError(
            f"Segment {segment.name} needs assets of {needed:,.0f}, but has no holdings. "
            "Name it in some, or leave some unnamed."
        )
    # With no holdings in the study at all, the reserves start in cash and are invested at once.
    return replace(segment, cash=needed)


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
