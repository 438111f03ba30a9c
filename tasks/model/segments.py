"""Builds one segment: its books, its line of business and its slice of the holdings."""

from collections.abc import Sequence
from dataclasses import replace

from adequa.engine.company.closing import Dividends
from adequa.engine.company.investment_reserves import InvestmentReserves
from adequa.engine.company.other_assets import DeferredTax
from adequa.engine.company.posting import Plan
from adequa.engine.company.segment import Segment
from adequa.engine.company.tax import Tax
from adequa.engine.errors import InputError
from adequa.tasks.model.behaviour import by_year
from adequa.tasks.model.holdings import AssetBasis
from adequa.tasks.model.outside_files import outside_assets
from adequa.tasks.model.pledges import SegmentAssets
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.model.strategy import build_strategy
from adequa.tasks.study.study import Study

MIXED, UNSTATED = "mixed", "unstated"
"""The lines of a segment whose products are of several lines, and of one whose products do not all tell."""


def build_segment(
    study: Study,
    name: str,
    horizon: int,
    plans: Sequence[Plan],
    portfolio: SegmentAssets,
    basis: AssetBasis,
    spreads: SpreadCurves,
) -> Segment:
    """It holds all of the portfolio, until `with_share` gives it its slice."""
    section, tax, timeline = study.segments[name], study.tax, basis.valuation.timeline
    file = section.asset_cash_flows
    outside = (outside_assets(file, timeline, horizon, study.scenarios.custom),) if file else ()
    deferred = (1 - tax.rate) * study.projection.interest_maintenance_reserve
    paid_out = study.projection.profits == "paid_out"
    return Segment(
        name,
        horizon,
        tuple(plans),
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
            tax.carry_back_years,
            tax.capital_carry_back_years,
            by_year(tax.differential_earnings_rate),
        ),
        InvestmentReserves(deferred, section.imr, section.imr_years * timeline.steps_per_year, section.avr),
        Dividends(1.0 if paid_out else section.dividend_share, section.surplus_kept),
        _deferred_tax(study, name, plans),
        portfolio.pledge,
    )


def _deferred_tax(study: Study, name: str, plans: Sequence[Plan]) -> DeferredTax:
    """With no asset stated, all of the tax on the timing differences is taken to be admitted.

    Otherwise the deductions that the projection takes would be counted for nothing in return. The reserve
    less the tax reserve is such a difference under New York's letter, item 2.
    """
    section = study.segments[name]
    on_reserves = sum(plan.opening_reserve - plan.opening_tax_reserve for plan in plans) * study.in_new_york
    usual = study.tax.rate * max(section.dac_balance + on_reserves, 0.0)
    asset = usual if section.deferred_tax_asset is None else section.deferred_tax_asset
    return DeferredTax(asset, section.dac_balance, section.dac_years)


def with_share(study: Study, segment: Segment, sharing: list[Segment]) -> Segment:
    """`sharing` are the segments that draw on the holdings that name none."""
    avr, divisible = segment.reserves.opening_avr, segment.divisible_book
    if study.segments[segment.name].starting_assets == "as_given":
        own, reserves = max(segment.opening_reserve, 0.0), sum(max(s.opening_reserve, 0.0) for s in sharing)
        share = 1.0 if segment not in sharing else own / reserves if reserves > 0 else 1 / len(sharing)
        if avr > max(share * divisible, 0.0):
            raise InputError(f"segments.{segment.name}.avr is above the holdings that it is given. Lower it.")
        # The AVR's assets are among those given, and are set apart from them.
        return replace(segment, share=share - (avr / divisible if avr else 0.0))
    needed = max(segment.opening_liabilities - segment.indivisible_book, 0.0)
    if divisible > 0:
        return replace(segment, share=needed / divisible)
    if needed > 0.005 and study.holdings is not None:
        raise InputError(
            f"Segment {segment.name} needs assets of {needed:,.0f}, but has no holdings. "
            "Name it in some, or leave some unnamed."
        )
    # With no holdings in the study at all, the reserves start in cash and are invested at once.
    return replace(segment, cash=needed)


def lines_of_products(study: Study, segment: Segment) -> list[str]:
    return sorted({line for plan in segment.plans if (line := study.plans[plan.name].facts.line)})


def lines_of_business(study: Study, segments: Sequence[Segment]) -> dict[str, str]:
    """By segment: the line that it states, or else the one line of its products."""
    lines = {}
    for segment in segments:
        found, key = lines_of_products(study, segment), f"segments.{segment.name}.line"
        all_tell = all(study.plans[plan.name].facts.line for plan in segment.plans)
        lines[segment.name] = line = study.segments[segment.name].line or (
            MIXED if len(found) > 1 else found[0] if all_tell else UNSTATED
        )
        if study.tests_each_line and line == MIXED:
            raise InputError(
                f"Each line of business must pass alone, but segment {segment.name} holds "
                f"{' and '.join(found)} business. Give each line segments of its own, or set {key} if all "
                "of it is reported as one."
            )
        if study.tests_each_line and line == UNSTATED and (found or len(segments) > 1):
            raise InputError(
                f"Each line of business must pass alone, but the products of segment {segment.name} do not "
                f"all tell their line. Set {key} to life, annuity or health."
            )
    return lines
