"""Steps one asset class of a study alone, on any rate paths, with no liabilities or trading."""

from dataclasses import fields

import numpy as np

from adequa.engine.books import Books, empty_lots
from adequa.engine.default_draws import draws_for
from adequa.engine.economy import Economy
from adequa.engine.lanes import table, unpacked
from adequa.engine.ledger import LINES, Carried, Line
from adequa.engine.market import Market
from adequa.engine.scenarios.paths import RatePaths
from adequa.tasks.model.company import build_model
from support.reference_bond import Flows

FLOWS = tuple(field.name for field in fields(Flows))
BALANCES = ("book", "market", "accrued", "yearly_income")


def model_of(case, default_scenario=None, trials=False):
    return build_model(case.study, case.inputs, default_scenario, trials)


def shifted(model, *shifts):
    """One path for each parallel move, which comes just after the valuation date."""
    curve, months = model.company.valuation.curve, 12 * model.study.projection.years
    moved = curve.yields + np.array(shifts, dtype=float)[:, None]
    return RatePaths(curve.tenors, np.repeat(moved[:, None], months + 1, axis=1))


def run_alone(model, assets, paths=None, trials=None, purchases=None, sales=None):
    """Each flow and closing balance by [lane, step]. `purchases` are amounts, and `sales` shares, by step.

    Balances are those before the step's sale and after its purchase.
    """
    paths = paths or shifted(model, *[0.0] * len(trials or [0]))
    company, lanes, valuation = model.company, len(paths.yields), model.company.valuation
    economy = Economy(valuation, paths, company.inflation)
    market = Market(valuation, economy.tenors, economy.treasury, assets.longest_term)
    draws = draws_for(trials, company.stress, economy, valuation.timeline)
    ledger, carried = table(economy.packs, LINES), table(economy.packs, len(Carried))
    lots = empty_lots(economy.packs, len(assets.lots))
    run = assets.start(Books(economy, market.curves, draws, ("ny1",) * lanes, ledger, carried), lots)
    steps = []
    for step in range(valuation.timeline.steps + 1):
        market.move_to(step)
        ledger[:] = 0.0
        run.advance(step)
        lots.keep[:] = 1.0
        if step in (purchases or {}):
            run.buy(step, table(economy.packs, 1, purchases[step]), 0)
        flows = unpacked(ledger, lanes)[:, [Line[name.upper()] for name in FLOWS]]
        steps.append(np.column_stack([flows, *(unpacked(held.cumsum(1), lanes)[:, -1] for held in lots[:4])]))
        for held in lots[:5]:
            held *= 1 - (sales or {}).get(step, 0.0)
    return dict(zip(FLOWS + BALANCES, np.transpose(steps, (2, 1, 0)), strict=True))


def held(case, *shifts, default_scenario=None, trials=None):
    """The first class of the case's holdings, run alone."""
    model = model_of(case, default_scenario, trials is not None)
    paths = shifted(model, *shifts) if shifts else None
    return run_alone(model, model.company.segments[0].holdings[0], paths, trials)


def bought(case, *shifts, amount=1000.0, default_scenario=None, trials=None):
    """The first purchase of the case, made once on the valuation date and run alone."""
    model = model_of(case, default_scenario, trials is not None)
    paths = shifted(model, *shifts) if shifts else None
    return run_alone(model, model.company.segments[0].strategy.offers[0], paths, trials, {0: amount})
