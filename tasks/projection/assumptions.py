"""Lists every assumption of a study, where it came from, and the amount of business that it touches."""

import json
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from adequa.tasks.inputs.spread_tables import CURRENT_SOURCE, LONG_TERM_SOURCE
from adequa.tasks.model.company import Model
from adequa.tasks.model.rules import numbers
from adequa.tasks.model.vendor_rules import BY_VENDOR
from adequa.tasks.study.assets import Equity
from adequa.tasks.study.basis import RUN_OFF
from adequa.tasks.study.new_york import LETTER
from adequa.tasks.study.segments import SegmentSection
from adequa.tasks.study.study import Study

_SECTIONS = (
    "projection scenarios equity criteria new_york discounting inflation tax spreads defaults assets "
    "allocation segments plans treaties reinsurance multipliers"
)
_GENERATORS = ("academy", "mereu", "christiansen", "universe", "file")
_HAIRCUTS = "The NAIC's primer on the Federal Home Loan Banks"

# Defaults that come from a source. Any other default is illustrative.
_SOURCES = {
    "tax.rate": "Internal Revenue Code section 11",
    "tax.losses": "Internal Revenue Code section 172",
    "tax.loss_limit": "Internal Revenue Code section 172",
    "tax.reserve_share": "Internal Revenue Code section 807(d)",
    "tax.dac": "Internal Revenue Code section 848",
    "plans.*.dac_rate": "Internal Revenue Code section 848",
    "plans.*.corridor": "Internal Revenue Code section 7702(d)",
    "plans.*mortality.table": "Society of Actuaries",
    "inflation.*": LETTER,
    "scenarios.new_york.names": "11 NYCRR 95.10 and New York's Special Considerations letter for 2026",
    "scenarios.stochastic.academy.*": "The American Academy of Actuaries' generator",
    "equity.paths": LETTER,
    "equity.academy.*": "The American Academy of Actuaries' equity model",
    "criteria.scenarios": LETTER,
    "assets.stock.[td]*": LETTER,
    "assets.real_estate.[td]*": LETTER,
    "assets.other_invested.[td]*": LETTER,
    "assets.pledged.haircuts.mortgage": _HAIRCUTS,
    "assets.pledged.haircuts.structured": _HAIRCUTS,
    "spreads.current": CURRENT_SOURCE,
    "spreads.long_term": LONG_TERM_SOURCE,
    "assets.deals.*.s_curve.*": "The Office of Thrift Supervision's prepayment model",
    "defaults.costs": "VM-20 Table A of 2025, model-transcribed and not checked against the NAIC's workbook",
}
_CARRY_BACKS = ("tax.carry_back_years", "tax.capital_carry_back_years")
# The keys of a residential pool that a PSA speed replaces, and those that only an SDA speed reads.
_IDLE_IN_DEALS = {
    "psa": ("s_curve.", "speed", "burnout", "mortgage_spread"),
    "sda": ("severity", "lag_months", "advances"),
}
# Keys whose blank stands for a figure.
_BLANKS = {
    "defaults.costs": "VM-20 Table A",
    "spreads.current": "VM-20 Tables F and G",
    "spreads.long_term": "VM-20 Tables H and I",
    "criteria.scenarios": "New York's test",
    "criteria.must_pass": "all",
    "criteria.interim": "none",
    "segments.*.target_duration": "that of the liabilities",
    "segments.*.borrowing.limit": "none",
    "plans.*.dac_rate": "the statutory rate",
}


def assumptions(model: Model) -> pd.DataFrame:
    study, rows = model.study, []
    own = "illustrative" if study.illustrative else "user"
    idle = (*_idle_keys(study), *_idle_portfolio_keys(model))
    for section in _SECTIONS.split():
        as_stated = {
            key: value for key, value, _ in _leaves(getattr(model.as_stated, section), (section,), False)
        }
        for key, value, stated in _leaves(
            getattr(study, section), (section,), section in study.model_fields_set
        ):
            dotted = ".".join(key)
            if dotted == "criteria.interim" and study.in_new_york:
                value = as_stated[key] = study.interim_scenarios
            if dotted == "equity.paths":
                value = study.index_paths
            shown = _first_match(_BLANKS, dotted) if value is None else _text(value)
            if shown is None or dotted.startswith(idle):
                continue
            source = None if stated else _first_match(_SOURCES, dotted)
            if dotted == "criteria.scenarios" and value is None and not study.scenarios.new_york.names:
                shown, source = "the custom scenarios", None
            if value != as_stated.get(key):
                stated, source = False, f"{LETTER}, in place of the study's own"
            origin = own if stated else "sourced" if source else "illustrative"
            rows.append((dotted, shown, stated, origin, source, _amount(model, key)))
    return pd.DataFrame(rows, columns=["key", "value", "stated", "origin", "source", "amount"])


def _idle_keys(study: Study) -> tuple[str, ...]:
    """The beginnings of keys that this study does not use."""
    stochastic = study.scenarios.stochastic
    idle = [f"scenarios.stochastic.{name}." for name in _GENERATORS if name != stochastic.generator]
    idle += [] if stochastic.count else ["scenarios.stochastic."]
    idle += [] if study.has_trials else ["defaults.seed", "defaults.rise_above", "defaults.correlation"]
    idle += ["tax.loss_limit", "tax.default_losses", *_CARRY_BACKS] if study.tax.losses == "credit" else []
    idle += [] if study.scenarios.default_trials else ["scenarios.default_trials_on"]
    idle += [
        f"assets.calls.{key}" for key in study.assets.calls.idle_keys(study.projection.pricing == "yield")
    ]
    idle += [] if study.in_new_york else ["new_york."]
    idle += [] if RUN_OFF in study.horizons.values() else ["projection.little_left"]
    idle += [] if study.projection.tie_reserves else ["projection.unexplained_reserves"]
    idle += [] if study.treaties or "reinsurance" in study.model_fields_set else ["reinsurance."]
    idle += [
        f"treaties.{name}.{'allowance' if treaty.is_yrt else 'retention'}"
        for name, treaty in study.treaties.items()
    ]
    idle += ["criteria.each_line"] * study.in_new_york
    idle += _idle_index_keys(study)
    for name, segment in study.segments.items():
        idle += [f"segments.{name}.{key}" for key in _idle_segment_keys(segment)]
    return (*idle, "defaults.costs") if study.defaults.rates else tuple(idle)


def _idle_portfolio_keys(model: Model) -> Iterator[str]:
    study, holdings = model.study, model.holdings
    has_derivatives = study.derivatives or any(segment.hedges for segment in study.segments.values())
    unused = {
        "spreads.long_term": study.spreads.current is not None and study.spreads.long_term is None,
        "spreads.grade_years": study.spreads.current is None and study.spreads.long_term is None,
        "spreads.swaps": not has_derivatives,
        "assets.derivatives.": not has_derivatives,
        "assets.pledged.": not (numbers(holdings, "pledged") > 0).any(),
        "assets.other_invested.": not (holdings["asset_class"] == "other_invested").any(),
        "allocation.method": study.allocation.file is not None,
        "assets.deals.least_months": holdings["deal"].isna().all(),
    }
    deals = study.assets.deals
    for name, section in deals:
        if isinstance(section, BaseModel):
            table = f"assets.deals.{name}."
            unused[table] = name not in deals.model_fields_set and not (holdings["deal"] == name).any()
            for key, keys in _IDLE_IN_DEALS.items():
                is_idle = (getattr(section, key, None) is None) == (key == "sda")
                unused |= {table + idle: is_idle for idle in keys}
    return (key for key, idle in unused.items() if idle)


def _idle_index_keys(study: Study) -> Iterator[str]:
    stochastic, equity = study.scenarios.stochastic, study.equity
    imported = stochastic.generator == "file" and stochastic.file and stochastic.file.index
    unused = {
        "equity.": not study.follows_index and not equity.model_fields_set,
        "equity.paths": not study.follows_index,
        "equity.random": not (study.follows_index and stochastic.has_rate_paths),
        "equity.academy": not (study.follows_index and stochastic.has_rate_paths and equity.random)
        or imported,
    }
    no_options = not any(plan.follows_index for plan in study.plans.values())
    unused |= {
        f"equity.{key}": no_options and key not in equity.model_fields_set
        for key in ("implied_volatility", "skew")
    }
    for kind, section in study.assets:
        if isinstance(section, Equity):
            unused[f"assets.{kind}.beta"] = unused[f"assets.{kind}.follows_index"] = not section.follows_index
            unused[f"assets.{kind}.drop"] = section.follows_index is True
    return (key for key, idle in unused.items() if idle)


def _idle_segment_keys(segment: SegmentSection) -> Iterator[str]:
    negative = segment.shortfall == "negative_investment"
    unused = {
        "target_duration": segment.strategy == "mix",
        "sale_order": negative,
        "borrowing.limit": segment.shortfall != "borrow",
        "borrowing.spread": segment.borrowing.rate is not None,
        "imr_years": not segment.imr,
        "dac_years": not segment.dac_balance,
        "surplus_kept": not segment.dividend_share,
    }
    for place, purchase in enumerate(segment.buy, 1):
        unrated = purchase.asset_class in ("stock", "real_estate", "cash")
        unused |= {
            f"buy.{place}.weight": segment.strategy != "mix",
            f"buy.{place}.rating": unrated,
            f"buy.{place}.term": unrated,
            f"buy.{place}.call_price": purchase.call_after is None,
            f"buy.{place}.negative_cost": not negative,
        }
    return (key for key, idle in unused.items() if idle)


def _leaves(value: Any, key: tuple[str, ...], stated: bool) -> Iterator[tuple[tuple[str, ...], Any, bool]]:
    if isinstance(value, BaseModel):
        for name, inner in value:
            yield from _leaves(inner, (*key, name), stated and name in value.model_fields_set)
        return
    items = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value, 1)
        if isinstance(value, list | tuple)
        else None
    )
    inners = [(str(name), inner) for name, inner in items or ()]
    if any(isinstance(inner, BaseModel | dict | list) for _, inner in inners):
        for name, inner in inners:
            yield from _leaves(inner, (*key, name), stated)
    else:
        yield key, value if inners or items is None else None, stated


def _first_match(by_pattern: dict[str, str], key: str) -> str | None:
    return next((text for pattern, text in by_pattern.items() if fnmatchcase(key, pattern)), None)


def _text(value: Any) -> str:
    return (
        value.name
        if isinstance(value, Path)
        else value
        if isinstance(value, str)
        else json.dumps(value, default=str)
    )


def _amount(model: Model, key: tuple[str, ...]) -> float:
    """The reserves of a plan or a segment, the starting book value of some assets, or all the reserves."""
    plans, segments = model.liabilities.summary, model.company.segments
    if key[0] in ("plans", "segments"):
        return float(plans["held_reserve"][plans[key[0][:-1]] == key[1]].sum())
    if key[0] not in ("assets", "spreads", "defaults"):
        return float(plans["held_reserve"].sum())
    if key[1] in ("deals", "cash_flows"):
        return _book_taken(model, key)
    if key[1] == "pledged":
        return float((model.holdings["book_value"] * numbers(model.holdings, "pledged")).sum())
    if key[1] == "derivatives":
        return float(model.derivatives.rows["book_value"].abs().sum()) if model.derivatives else 0.0
    key = (key[0], key[2], key[1]) if key[1] == "sale_costs" else key
    kind = {"mortgages": "mortgage", "calls": "bond"}.get(key[1], key[1])
    of_class = key[0] == "assets" and len(key) > 2
    held = [
        (segment, assets) for segment in segments for assets in segment.holdings if assets.kind != "outside"
    ]
    return sum(
        segment.whole_share * assets.opening_book
        for segment, assets in held
        if assets.kind == kind or not of_class
    )


def _book_taken(model: Model, key: tuple[str, ...]) -> float:
    """The book value that the segments take of a vendor's holdings, of one type of deal or of all types."""
    holdings = model.holdings
    if key[1] == "cash_flows":
        chosen = holdings["projected_as"] == BY_VENDOR
    else:
        chosen = holdings["deal"] == key[2] if len(key) > 3 else holdings["deal"].notna()
    cells, taken = holdings["cell_id"][chosen], 0.0
    for segment in model.company.segments if len(cells) else ():
        if len(values := model.portfolios[model.portfolio_of(segment.name)].values):
            taken += segment.share * values["book_value"][values["cell_id"].isin(cells)].sum()
    return taken
