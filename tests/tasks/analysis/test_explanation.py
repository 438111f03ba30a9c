from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError, RunError
from adequa.engine.ledger import OF_PLANS, Line
from adequa.engine.trace import trace
from adequa.tasks.analysis.explain.explanation import Focus, explain
from adequa.tasks.analysis.explain.traced_holdings import traced_cell
from adequa.tasks.analysis.explain.traced_policies import follow_cell
from adequa.tasks.examples.sample.company import write_sample
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.prepared import own_cells
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import Scenario
from adequa.tasks.study.study import load_study
from support.analysed_runs import FORMULA, HOLDINGS, POLICIES, SEGMENT, copied, run_of, without_first_scenario

POP_UP = Scenario("ny4", "new_york", path="ny4")


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """Two cells of every plan and three holdings of every class, whose issuers and ratings repeat."""
    path = write_sample(tmp_path_factory.mktemp("sample") / "company", holdings=60, policies=300)
    # A trace shows modco as coinsurance: the treaty's account is no part of any one cell or holding.
    keys = {
        "projection.years": 8,
        "scenarios.stochastic.count": 0,
        "treaties.INCOME_MODCO.form": "coinsurance",
    }
    study = load_study(path, keys)
    inputs = extract_inputs(study)
    cells = own_cells(inputs.policies.groupby("plan").head(2))
    holdings = own_cells(inputs.holdings.groupby("asset_class").head(3)).assign(
        issuer="One", designation="3.B"
    )
    return study, replace(inputs, cells=cells.assign(reserve=cells["reserve"] * 1.03), asset_cells=holdings)


def test_the_cells_of_every_product_add_up_to_their_segments(sample):
    study, inputs = sample
    projector = Projector(study, inputs)
    cells = [follow_cell(projector.model(), inputs, cell) for cell in inputs.cells["cell_id"]]
    traced = trace(projector.model().company, projector.batch([POP_UP]), [s for c in cells for s in c.parts])
    totals, first = np.zeros_like(traced.lines), 0
    for cell in cells:
        totals[cell.parts[0].segment] += cell.total(traced.parts[first : first + len(cell.parts)])
        first += len(cell.parts)
    lines = [line for line in OF_PLANS if line not in (Line.EARLY_CASH, Line.OWED_ABOVE_RESERVE)]
    lines += [Line.REINSURANCE, Line.CEDED_RESERVE, Line.POLICY_LOANS, Line.POLICY_LOAN_ADVANCES]
    assert totals[..., lines] == pytest.approx(traced.lines[..., lines], rel=1e-9, abs=1e-6)
    assert (
        traced.lines[..., [Line.SURRENDER_BENEFITS, Line.DEATH_BENEFITS, Line.REINSURANCE]]
        .any(axis=(0, 1))
        .all()
    )


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        (POP_UP, {}),
        (Scenario("ny7", "new_york", path="ny7"), {"projection.step": "annual"}),
        (replace(POP_UP, trial=3), {"multipliers.defaults": 3, "defaults.net_spread_cap": True}),
    ],
)
def test_the_holdings_of_every_class_add_up_to_their_segments(sample, scenario, keys):
    study, inputs = sample
    keys = keys | {f"segments.{name}.buy": [{"asset_class": "cash"}] for name in study.segments}
    projector = Projector(study.changed(keys | {"segments.annuities.sale_order": "longest"}), inputs)
    model, trial = projector.model(scenario), scenario.trial is not None
    parts = [one for cell in inputs.asset_cells["cell_id"] for one in traced_cell(model, cell, trial)]
    batch = projector.batch([scenario])
    struck = []
    for number in range(1, 9 if trial else 2):
        traced = trace(model.company, replace(batch, trials=[number]) if trial else batch, parts)
        totals, real = np.zeros_like(traced.lines), traced.lines
        np.add.at(totals, [part.segment for part in parts], traced.parts)
        for value in (Line.BOOK_ASSETS, Line.MARKET_ASSETS):
            totals[..., value] += real[..., [Line.CASH, Line.POLICY_LOANS, Line.HEDGE_ASSETS]].sum(axis=-1)
        lines = [Line.BOOK_ASSETS, Line.MARKET_ASSETS, Line.ACCRUED_INTEREST, Line.MATURITIES, Line.CALLS]
        lines += [Line.RECOVERIES, Line.DEFAULT_LOSSES, Line.SALES, Line.CAPITAL_GAINS, Line.EQUITY_GAINS]
        assert totals[..., lines] == pytest.approx(real[..., lines], rel=1e-9, abs=1e-6)
        struck.append(real[..., [Line.SALES, Line.DEFAULT_LOSSES]].any(axis=(0, 1)).all())
    assert any(struck)


def test_an_issuers_bonds_default_together_at_their_mean_rate_in_a_trial(tmp_path):
    """By their own lives one bond would never default, and the other at 40% a year."""
    (tmp_path / "costs.csv").write_text("rating,years,cost\nBBB,1,0%\nBBB,6,0%\nBBB,7,24%\n")
    past = run_of(
        tmp_path, 'defaults.costs="costs.csv"', 'scenarios.stochastic={ count = 32, sets = ["c1"] }'
    )
    lost = []
    for name in ("c1_00001", "c1_00002", "c1_00003"):
        short, long = (explain(past, name, Focus(holding=f"holdings.csv:{line}")).steps for line in (4, 3))
        held = short["book_assets"].shift() > 0
        assert ((short["default_losses"] > 0) == (long["default_losses"] > 0))[held].all()
        lost.append(short["default_losses"].sum())
    assert max(lost) > 0


@pytest.mark.parametrize("scenario", ["ny4", "c3_00017"])
def test_the_steps_add_up_to_the_stored_years_and_roll_surplus_forward(company, scenario):
    explained = explain(company, scenario, Focus(SEGMENT))
    steps = explained.steps
    stored = company.stored("projection", [scenario]).set_index(["segment", "year"]).loc[SEGMENT]
    flows = ["surrender_benefits", "sales", "purchases", "default_losses", "tax", "profit"]
    assert steps.groupby("year")[flows].sum().to_numpy() == pytest.approx(stored[flows].to_numpy())
    rolled = steps["opening_surplus"] + steps["profit_before_tax"] - steps["tax"] - steps["profit_released"]
    assert rolled.to_numpy() == pytest.approx(steps["surplus"].to_numpy(), abs=1e-6)
    result = company.stored("reserve_adequacy", [scenario]).set_index("segment").loc[SEGMENT]
    assert explained.ending["amount"].iloc[-1] == pytest.approx(result["pv_ending_surplus"])
    assert explained.ties is True


def test_a_pop_shows_from_the_first_step_and_the_total_is_the_sum(company):
    total = explain(company, "ny4", Focus()).steps
    assert total["treasury_10y"][:3].tolist() == pytest.approx([0.045, 0.075, 0.075])
    parts = sum(explain(company, "ny4", Focus(name)).steps["surplus"] for name in (SEGMENT, "payouts"))
    assert total["surplus"].to_numpy() == pytest.approx(parts.to_numpy())


def test_a_contract_grows_at_its_own_rate(company):
    for focus in (Focus(policy="G1"), Focus(cell=3), Focus(plan="GIC"), Focus(policy="policies.csv:4")):
        steps = explain(company, "ny1", focus).steps.set_index("month")
        assert steps["account_value"][24] == pytest.approx(700_000 * 1.04**2)
        assert steps["maturity_benefits"][72] == pytest.approx(700_000 * 1.04**6)


def test_a_holding_rolls_its_book_value_forward_through_its_segments_sales(company):
    steps = explain(company, "ny4", Focus(SEGMENT, holding="Third")).steps
    cash = steps[["interest_received", "maturities", "calls", "recoveries", "sales"]].sum(axis=1)
    earned = steps["investment_income"] + steps["capital_gains"] - steps["default_losses"]
    assert steps["book_assets"].diff()[1:].to_numpy() == pytest.approx(
        (earned - cash)[1:].to_numpy(), abs=1e-6
    )
    assert steps["sales"].sum() > 0 > steps["capital_gains"].sum()
    both = explain(company, "ny4", Focus(holding="Third")).steps
    assert steps["book_assets"][0] / both["book_assets"][0] == pytest.approx(10 / 17)


def test_a_grouped_policy_is_shown_alone_and_a_grouped_holding_as_its_share(tmp_path):
    policies = POLICIES + "A3,SPDA,F,65,30,100000,101000,3.2%,\n"
    holdings = HOLDINGS + "Twin,Two,2.B,200000,200000,201000,5.4%,2031-03-15,2\n"
    keys = ("grouping.cells=3", "grouping.assets={}", 'scenarios.new_york.names=["ny1"]')
    past = run_of(tmp_path, *keys, policies=policies, holdings=holdings)
    policy = explain(past, "ny1", Focus(policy="A3"))
    assert policy.steps[["account_value", "reserve"]].iloc[0].tolist() == pytest.approx([100_000, 101_000])
    assert any("within cell" in note for note in policy.notes)
    twin, third = (explain(past, "ny1", Focus(holding=name)) for name in ("Twin", "Third"))
    pd.testing.assert_series_equal(3 * twin.steps["book_assets"], third.steps["book_assets"])
    assert any("25.00% of that cell" in note for note in twin.notes)


@pytest.mark.parametrize(
    "added",
    [
        {"projection": ("tax", 5.0)},
        {"projection": ("lapse_rate", 1e-5)},
        {"reserve_adequacy": ("pv_ending_surplus", 5.0)},
    ],
)
def test_steps_that_do_not_tie_are_an_error(company, tmp_path, added):
    ((line, _),) = added.values()
    with pytest.raises(RunError, match=f"does not tie.*{line} of"):
        explain(copied(company, tmp_path, **added), "ny1", Focus())


def test_a_run_of_other_code_is_traced_and_says_whether_it_ties(company, tmp_path):
    assert explain(copied(company, tmp_path / "same", other_code=True), "ny1", Focus()).ties is True
    explained = explain(copied(company, tmp_path, other_code=True, projection=("tax", 5.0)), "ny1", Focus())
    assert explained.ties is False
    assert "other engine code" in explained.notes[0] and "by 5.00" in explained.notes[0]


def test_an_unfinished_scenario_is_traced_with_nothing_to_tie_to(company, tmp_path):
    explained = explain(without_first_scenario(company, tmp_path), "ny1", Focus())
    assert explained.ties is None and "no stored result" in explained.notes[0]
    pd.testing.assert_frame_equal(explained.steps, explain(company, "ny1", Focus()).steps)


@pytest.mark.parametrize(
    ("scenario", "focus", "message"),
    [
        ("ny9", {}, "no scenario 'ny9'"),
        ("ny1", {"segment": "life"}, "no segment 'life'. It has"),
        ("ny1", {"plan": "UL"}, "no plan 'UL'"),
        ("ny1", {"cell": 4}, "has 3 cells"),
        ("ny1", {"policy": "A9"}, "no policy 'A9'"),
        ("ny1", {"holding": "' OR 1=1"}, "no holding"),
        ("ny1", {"segment": "payouts", "policy": FORMULA}, "not in segment payouts"),
        ("ny1", {"cell": 1, "holding": "Third"}, "only one of --cell and --holding"),
    ],
)
def test_what_is_not_there_is_named(company, scenario, focus, message):
    with pytest.raises(InputError, match=message):
        explain(company, scenario, Focus(**focus))
