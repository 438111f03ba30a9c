"""Pledged holdings, the costs of sales by class, and Schedule BA holdings."""

import numpy as np
import pytest

from adequa.engine.ledger import Line
from adequa.engine.trace import trace
from adequa.tasks.analysis.explain.traced_holdings import traced_cell
from support.studies import bond, case, policy

LAPSING = {"plans.P.lapses": {"base": 0.3}, "projection.step": "annual", "projection.years": 5}
TERMS = {"coupon_rate": 0.04, "coupon_frequency": 2}
FUND = bond(asset_class="other_invested", coupon_rate=None, maturity_date=None, designation=None)


def test_only_what_is_not_pledged_is_sold_and_then_the_segment_borrows():
    free, pledged = (case(LAPSING, [bond(**TERMS, pledged=share)]).years() for share in (0, 0.6))
    assert free["sales"].sum() > 700 and free["cash"].min() == pytest.approx(0, abs=1e-9)
    assert pledged["sales"].sum() == pytest.approx(400)
    assert (pledged["book_assets"] - pledged["cash"])[5] == pytest.approx(600)
    assert pledged["cash"][5] < -300


def test_a_pledge_changes_nothing_where_nothing_is_sold_and_is_sliced_like_the_rest():
    free, pledged = (
        case(holdings=[bond(pledged=share), FUND | {"pledged": share}], policies=[policy(account_value=500)])
        for share in (0, 0.4)
    )
    assert pledged.years("ny2").select_dtypes(float).values == pytest.approx(
        free.years("ny2").select_dtypes(float).values, nan_ok=True, abs=1e-9
    )


def test_once_released_pledged_holdings_are_sold_to_repay_what_was_borrowed():
    years = case(LAPSING | {"assets.pledged.years": 2}, [bond(**TERMS, pledged=1)]).years()
    assert years["sales"][:3].sum() == 0 and years["cash"][2] < -400
    assert years["cash"][3] == pytest.approx(0, abs=1e-9)


def test_the_linear_programme_sells_nothing_that_is_pledged():
    keys = {"segments.main": {"strategy": "optimise", "target_duration": 0.5, "buy": [{"term": 1}]}}
    assert [case(keys, [bond(pledged=share)]).years()["sales"][0] for share in (0, 1)] == [
        pytest.approx(1000),
        0,
    ]


@pytest.mark.parametrize(("secured", "short"), [(1000, []), (1200, [1200 - 360 - 703])])
def test_the_cover_left_after_haircuts_is_reported_and_a_shortfall_warned_of(secured, short):
    holdings = [bond(fair_value=900, pledged=0.5), bond(asset_class="mortgage", pledged=1), bond()]
    keys = {"assets.pledged": {"secured": secured, "haircuts": {"bond": 0.2}}}
    tables = case(keys, holdings).projector.describe()
    assert tables["pledged_assets"]["lending_value"].tolist() == pytest.approx([360, 703])
    assert tables["model_findings"].query("rule == 'pledge_not_covered'")["amount"].tolist() == pytest.approx(
        short
    )


def test_explain_follows_both_parts_of_a_holding_that_is_partly_pledged():
    built = case(LAPSING, [bond(**TERMS, pledged=0.6)])
    model = built.projector.model()
    traced = trace(model.company, built.projector.batch(built.named("ny2")), traced_cell(model, 1, False))
    assert len(traced.parts) == 2
    assert traced.parts[:, :, Line.SALES].sum(axis=0) == pytest.approx(traced.lines[0, :, Line.SALES])


def test_each_class_bears_its_own_cost_of_sale_and_so_do_purchases():
    holdings = [bond(), bond(asset_class="mortgage"), FUND, bond(asset_class="cash", coupon_rate=None)]
    keys = {
        "assets.sale_cost": 0.001,
        "assets.sale_costs": {"mortgage": 0.03, "other_invested": 0.1, "real_estate": 0.05},
        "segments.main.buy": [{"asset_class": "real_estate"}],
    }
    years = case(keys, holdings, [policy(account_value=4000)]).years()
    assert years["liquidation_cost"][0] == pytest.approx(1 + 30 + 100 + 50)


@pytest.mark.parametrize(("jurisdiction", "values"), [(None, [1000, 1090]), ("new_york", [1000, 800])])
def test_a_schedule_ba_fund_earns_its_own_return_but_drops_under_new_yorks_rules(jurisdiction, values):
    keys = {
        "assets.other_invested": {"total_return": 0.09, "drop": 0, "income": 0},
        "jurisdiction": jurisdiction,
    }
    built = case(keys, [FUND])
    years = built.years()
    assert (1000 + years["equity_gains"].cumsum())[:2].tolist() == pytest.approx(values)
    assert np.all(built.projector.model().holdings["asset_class"] == "other_invested")


def test_a_schedule_ba_note_with_terms_is_a_bond():
    note, plain = case(holdings=[bond(asset_class="other_invested")]), case()
    assert note.adequacy("ny2")["pv_ending_surplus"] == plain.adequacy("ny2")["pv_ending_surplus"]
    assert "other_invested_as_bond" in set(note.projector.model().rules.summary()["rule"])
