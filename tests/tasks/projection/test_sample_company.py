"""The identities that must hold for a company with every product and asset class."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from adequa.engine.ledger import Line
from adequa.engine.projection import CompanyRun, project
from adequa.tasks.examples.sample.company import write_sample
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.study.study import load_study

BONDS = [{"term": term, "rating": "BBB", "limit": 1e5} for term in (2, 7, 20)]
EVERYTHING = [
    {"asset_class": kind, "weight": 1 / 6}
    for kind in ("bond", "mortgage", "structured", "stock", "real_estate", "cash")
]
VARIATIONS = {
    "as written": {},
    "released": {"projection.profits": "released", "segments.life.imr": -2e5, "segments.life.avr": 1e5},
    "monthly": {"projection.step": "monthly", "projection.years": 8, "segments.annuities.buy": EVERYTHING},
    "matched": {
        "projection.step": "annual",
        "segments.annuities": {"strategy": "optimise", "buy": BONDS, "dividend_share": 0.5},
        "segments.life": {"strategy": "duration", "buy": BONDS, "shortfall": "borrow"},
        "segments.payouts": {"shortfall": "negative_investment", "buy": [{"negative_cost": 0.02}]},
    },
    "negative rates": {"scenarios.custom.below.shifts": {"1": -0.06}, "projection.pricing": "yield"},
}


@pytest.fixture(scope="module")
def company(tmp_path_factory):
    path = write_sample(tmp_path_factory.mktemp("company"), holdings=150, policies=300, seed=5)
    study = load_study(path, {"scenarios.stochastic.count": 40, "sensitivities": {}})
    return study, extract_inputs(study)


@pytest.fixture(scope="module", params=VARIATIONS)
def projected(request, company):
    study, inputs = company[0].changed(VARIATIONS[request.param]), company[1]
    projector, scenarios = Projector(study, inputs), list_scenarios(study, inputs.curve)
    outcome = projector.run(scenarios, prove=False)
    assert not outcome.failures
    return projector, scenarios, outcome.tables


def test_the_statements_add_up(projected):
    years = projected[2]["projection"]
    change = years.groupby(["scenario", "segment"])[
        ["surplus", "cash", "reserve", "imr", "avr", "tax_payable"]
    ].diff()
    years = years.join(change.add_prefix("more_")).query("year > 0")
    insurance = (
        "premiums + reinsurance - death_benefits - surrender_benefits - annuity_benefits - maturity_benefits"
        " - policyholder_dividends - commissions - expenses - investment_expenses"
    )
    identities = {
        "profit": f"{insurance} + investment_income - reserve_increase - default_losses + capital_gains"
        " + equity_gains - imr_transfer + imr_amortisation + avr_release - tax",
        "net_cash_flow": f"{insurance} + interest_received + maturities + calls + recoveries"
        " - policy_loan_advances - tax_paid",
        "surplus": "book_assets - reserve - imr - avr - tax_payable",
        "more_surplus": "profit - profit_released",
        "more_cash": "net_cash_flow + sales - purchases - profit_released",
        "more_reserve": "reserve_increase",
        "more_imr": "imr_transfer - imr_amortisation",
        "more_avr": "-avr_release",
        "more_tax_payable": "tax - tax_paid",
    }
    for line, parts in identities.items():
        assert np.abs(years[line] - years.eval(parts)).max() < 1e-4, line


def test_a_scenario_alone_equals_itself_in_a_batch_bit_for_bit(projected):
    projector, scenarios, together = projected
    for scenario in (
        scenario for scenario in scenarios if scenario.name in ("ny3", "c3_00033", "joint_00038")
    ):
        for name, alone in projector.run([scenario], prove=False).tables.items():
            in_batch = together[name][together[name].scenario == scenario.name].reset_index(drop=True)
            pd.testing.assert_frame_equal(alone, in_batch, check_exact=True)


def test_a_lane_that_is_not_finite_fails_alone(company):
    projector = Projector(*company)
    batch = projector.batch(list_scenarios(company[0], company[1].curve)[:3])
    spoilt = batch.paths.yields.copy()
    spoilt[1, 24:] = np.nan
    clean = project(projector.model().company, batch)
    projection = project(projector.model().company, replace(batch, paths=replace(batch.paths, yields=spoilt)))
    assert projection.faults == {
        1: "In segment annuities, at month 24, an amount is infinite or not a number."
    }
    assert np.array_equal(projection.lines[:, [0, 2]], clean.lines[:, [0, 2]])


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        (Line.INVESTMENT_INCOME, "the change in surplus differs from the profit by -5.00"),
        (Line.SALES, "the sources of cash differ from its uses by -5.00"),
    ],
)
def test_five_dollars_astray_break_the_books(company, line, fault):
    projector = Projector(*company)
    run = CompanyRun(
        projector.model().company, projector.batch(list_scenarios(company[0], company[1].curve)[:3])
    )
    for step in range(4):
        run.segments[1].books.ledger[0, line, 2] += 5.0 * (step == 2)
        run.advance(step)
    assert run.finish().faults == {2: f"In segment life, at month 6, {fault}."}


def test_quarterly_steps_are_within_a_quarter_percent_of_monthly_ones(tmp_path):
    study = load_study(
        write_sample(tmp_path, policies=2000), {"scenarios.stochastic.count": 0, "sensitivities": {}}
    )
    inputs, results = extract_inputs(study), {}
    for step in ("quarterly", "monthly"):
        projector = Projector(study.changed({"projection.step": step}), inputs)
        adequacy = projector.run(list_scenarios(study, inputs.curve), prove=False).tables["reserve_adequacy"]
        results[step] = adequacy.query("segment == 'total'").pv_ending_surplus
    reserves = sum(segment.opening_reserve for segment in projector.model().company.segments)
    assert np.abs(results["quarterly"] - results["monthly"]).max() < 0.0025 * reserves
