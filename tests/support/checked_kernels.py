"""Runs every kernel, and then breaks some indices. It prints what happened, as JSON.

Numba fixes the checked mode when it compiles, so this is a program of its own, run with NUMBA_BOUNDSCHECK=1.
"""

import importlib
import json
import pkgutil
import tempfile
from pathlib import Path

import numpy as np
from numba.core.dispatcher import Dispatcher

import adequa.engine
from adequa.engine import market
from adequa.engine.company.strategy import allocate_by_mix
from adequa.engine.lanes import WIDTH, table
from adequa.engine.ledger import Carried
from adequa.engine.liabilities.lapses import Lapses, lapse_grid
from support.guaranteed_policies import cells_of, guaranteed_company
from support.random_assets import World
from support.random_indexed import random_indexed
from support.random_life import FORMS, random_life
from support.random_plans import PRODUCTS, random_plan
from support.studies import bond, case

KINDS = ("bond", "floater", "structured", "mortgage", "stock", "real_estate")
DEAL_TYPES = ("agency_rmbs", "home_loan", "clo", "cmbs", "commercial_loan", "consumer_abs", "other_abs")
# From a year, which is repaid within the next step, to beyond the last node that is bootstrapped.
BONDS = [{"term": 1}, {"rating": "3.B", "term": 3, "call_after": 1, "limit": 3e4}, {"term": 40}]
OFFERS = [
    *BONDS,
    {"asset_class": "mortgage", "rating": "3.B", "amortisation_years": 20},
    {"asset_class": "structured", "term": 4},
    {"asset_class": "stock"},
    {"asset_class": "real_estate"},
    {"asset_class": "cash"},
]
MIX = [offer | {"weight": 1 / len(OFFERS)} for offer in OFFERS]
SEGMENTS = {
    "selling": {"buy": MIX, "sale_order": "oldest", "imr": 500, "imr_years": 30, "avr": 300},
    "borrowing": {"buy": MIX, "shortfall": "borrow", "borrowing": {"limit": 0.01}},
    "negative": {"buy": [offer | {"weight": 1 / 3} for offer in BONDS], "shortfall": "negative_investment"},
    "duration": {"buy": BONDS, "strategy": "duration", "target_duration": 5},
    "optimise": {"buy": BONDS, "strategy": "optimise"},
}
TREATIES = {
    "M": {"form": "modco", "share": 0.5, "plans": "selling_*"},
    "Y": {"form": "yrt", "share": 0.5, "plans": "selling_*_life", "rates": "2017_cso"},
}
# The seed of a World sets its step and pricing. At 100 years every life and holding has run off.
HORIZONS = [(0, "annual", 1), (1, "quarterly", 3), (2, "monthly", 1), (5, "monthly", 4), (3, "annual", 100)]


def company(seed, years):
    """Every product, class of holding and strategy, with one lane more than a pack holds."""
    world, plans, policies = World(seed, years), {}, []
    for place, segment in enumerate(SEGMENTS):
        for product in PRODUCTS:
            name = f"{segment}_{product}"
            plan, rows, _, _ = random_plan(product, 10 * seed + place)
            plans[name] = plan | {"segment": segment}
            policies += [row | {"plan": name} for row in rows]
        form = list(FORMS)[place % len(FORMS)]
        plan, rows, _, _ = random_life(form, 10 * seed + place)
        plans[form + segment] = plan | {"segment": segment}
        policies += [row | {"plan": form + segment} for row in rows]
    keys = {
        "plans": plans,
        "segments": SEGMENTS,
        "treaties": TREATIES,
        "reinsurance.scenarios": "ny4",
        "tax.rate": 0.21,
        "projection.new_business": True,
        "projection.profits": "released" if seed % 2 else "retained",
        "projection.benefit_timing": "step_end" if seed % 2 else "monthly",
        "assets.stock.follows_index": "when_random",
        "defaults.rise_above": 0.02,
        "defaults.correlation": 0.2,
        "scenarios.new_york.names": ["ny1", "ny4", "ny7"],
        "scenarios.default_trials": 2,
        "scenarios.stochastic": {"count": WIDTH + 1, "sets": ["c3", "joint"]},
    }
    deals = [world.holding("structured") | {"deal_type": name, "average_life": None} for name in DEAL_TYPES]
    holdings = [world.holding(kind) for kind in KINDS * 4] + deals
    return world.case(holdings, keys | {"assets.deals.use": True}, policies)


def project_a_vendors_flows():
    """One scenario's flows end within the first step, and the other's outlast the horizon."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "vendor.csv")
        file.write_text(
            "cusip,scenario,month,interest,principal,price\nA,,1,5,1000,\nA,ny4,421,900,1000,99\n"
        )
        keys = {"assets.cash_flows.file": file, "segments.main": SEGMENTS["duration"], "projection.years": 2}
        for pricing in ("spot", "yield"):
            case(keys | {"projection.pricing": pricing}, [bond(identifier="A")]).tables("ny1", "ny4")


def project_indexed_annuities():
    """Each method, and a rider on a fixed annuity, to the end of every life."""
    for seed in range(12):
        plan, rows, keys, _ = random_indexed(seed)
        keys |= {"plans.P": plan, "projection.step": HORIZONS[seed % 5][1], "projection.ending": "value"}
        case(keys, policies=[row | {"plan": "P"} for row in rows]).tables("ny1", "ny4")


def run_every_kernel():
    project_indexed_annuities()
    project_a_vendors_flows()
    for seed, step, years in HORIZONS:
        built = company(seed, years)
        assert built.study.projection.step == step
        built.tables()
        built.projector.describe()
    guaranteed = guaranteed_company("shadow_account", 0, 120, {"grouping.cells": 80})
    cells_of(guaranteed)
    lapse_grid(Lapses(), 0.05, np.zeros(WIDTH + 1), np.zeros(WIDTH + 1), 0.01)


def kernels():
    """Each kernel of the engine, and whether it has been called. Formulas have no entry from Python."""
    for found in pkgutil.walk_packages(adequa.engine.__path__, "adequa.engine."):
        for value in vars(importlib.import_module(found.name)).values():
            if isinstance(value, Dispatcher) and not value.targetoptions.get("no_cpython_wrapper"):
                yield f"{value.py_func.__module__}.{value.py_func.__name__}", bool(value.signatures)


def allocate(packs=1, offers=1):
    allocate_by_mix(np.ones(offers), table(packs, 1), table(1, len(Carried)))


def move_curves(first=0, nodes=market.PAR_NODES):
    curves = market.Curves(
        table(1, market.PAR_NODES), table(1, 2 * market.PAR_NODES), market.PAR_NODES, False, 2
    )
    market._move(curves, table(1, 1), first, np.zeros(nodes), 0.0, np.zeros((1, 2, market.PAR_NODES)))


def is_caught(function, **sizes):
    try:
        function(**sizes)
    except IndexError:
        return True
    return False


if __name__ == "__main__":
    run_every_kernel()
    called = dict(kernels())
    caught = {
        "nothing wrong": is_caught(allocate) or is_caught(move_curves),
        "a row written past the end": is_caught(allocate, offers=2),
        "a row read past the end": is_caught(move_curves, first=1),
        "a negative row": is_caught(move_curves, first=-1),
        "a pack past the end": is_caught(allocate, packs=2),
        "an array read past the end": is_caught(move_curves, nodes=market.PAR_NODES - 1),
    }
    print(json.dumps({"called": called, "caught": caught}))
