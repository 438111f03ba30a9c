"""Yearly renewable term: its premiums and recoveries, its retention under grouping, and New York's rule."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.inputs.reconciliation import totals
from adequa.tasks.projection.projector import Projector
from adequa.tasks.study.plans import PRODUCTS as FACTS
from support.random_life import FORMS
from support.random_plans import PRODUCTS
from support.reference_treaties import yearly_renewable_term
from support.studies import case, policy
from support.treaty_cases import DEATH_RATES, TERM, company, quota_share, random_business, term_policy, yrt

FACES, RATES = (50_000, 150_000, 400_000), [0.015, 0.02, 0.025, 0.05, 0.07]
POLICIES = [term_policy(face) for face in FACES]
KEYS = {"plans.P": TERM, "treaties.Y": yrt([0.0, *RATES])}
PREMIUMS, RECOVERIES = np.array(yearly_renewable_term(FACES, 100_000, 0.8, DEATH_RATES, RATES, 0.1)).T


def test_term_insurance_cedes_its_face_amount_above_the_retention():
    assert list(company(KEYS, POLICIES).years().reinsurance[1:]) == approx(RECOVERIES - PREMIUMS)


def test_universal_life_cedes_a_fixed_part_of_its_amount_at_risk():
    plan = {"product": "universal_life", "mortality": TERM["mortality"], "lapses": {"base": 0.1}}
    plan |= {"crediting": {"strategy": "fixed"}, "cost_of_insurance": {"rates": [0.0]}}
    rows = [policy(face_amount=face, account_value=10_000, annual_premium=0) for face in FACES]
    flows = yearly_renewable_term(FACES, 1e5, 0.8, DEATH_RATES, RATES, 0.1, lambda year: 1e4 * 1.03**year)
    found = company(KEYS | {"plans.P": plan}, rows).years().reinsurance[1:]
    assert list(found) == approx([recovered - paid for paid, recovered in flows])


@pytest.mark.parametrize("product", [*(name for name in PRODUCTS if FACTS[name].has_face), *FORMS])
@pytest.mark.parametrize("seed", [0, 1])
def test_every_product_with_a_face_amount_reports_what_it_has_at_risk(product, seed):
    plan, rows, keys = random_business(product, seed)
    treaty = yrt([0.0], share=1, retention=0)
    years = case(keys | {"plans.P": plan, "treaties.Y": treaty}, policies=rows).years()
    assert (
        0.1 * years.death_benefits.sum() < years.reinsurance.sum() <= years.death_benefits.sum() * (1 + 1e-12)
    )


def test_the_retention_is_applied_to_each_policy_before_grouping():
    faces = (50_000, 90_000, 150_000, 400_000)
    built = company(KEYS | {"grouping.method": "criteria"}, [term_policy(face) for face in faces])
    built.inputs.reconciliation = pd.DataFrame(
        {"source": source, "measure": measure, "modelled_total": total}
        for source in ("holdings", "policies")
        for measure, total in totals(source, getattr(built.inputs, source)).items()
    )
    grouped = group_inputs(built.study, built.inputs)
    assert sorted(grouped.cells.face_amount) == [140_000, 550_000]
    years = Projector(built.study, grouped).run(built.named("ny1")).tables["projection"]
    assert list(years.reinsurance[1:]) == approx(RECOVERIES - PREMIUMS)


def test_a_row_of_many_policies_has_a_retention_for_each():
    one, ten = (company(KEYS, [term_policy(150_000 * n, count=n)]).years().reinsurance for n in (1, 10))
    assert list(ten) == approx(list(10 * one))


def test_a_quota_share_takes_its_part_of_the_yrt():
    direct = company({"plans.P": TERM}, POLICIES).years()
    both = company(KEYS | {"treaties.Q": quota_share("coinsurance")}, POLICIES).years()
    repaid = (direct.death_benefits - direct.premiums)[1:]
    assert list(both.reinsurance[1:]) == approx(list(0.6 * repaid + 0.4 * (RECOVERIES - PREMIUMS)))
    assert not company(KEYS | {"treaties.Q": quota_share("modco", 1)}, POLICIES).years("ny4").profit.any()


def test_assumed_yrt_and_the_reinsurers_side_have_only_its_premiums_and_claims():
    assumed = company(KEYS | {"treaties.Y.side": "assumed"}, POLICIES).years()
    other_side = company(KEYS | {"treaties.Y.reinsurer_assets": 0}, POLICIES).years("Y_reinsurer.ny1")
    for years in (assumed, other_side):
        np.testing.assert_allclose(years.loc[1:, ["premiums", "death_benefits"]].T, [PREMIUMS, RECOVERIES])
        assert not years[["reserve", "reinsurance", "expenses"]].to_numpy().any()


@pytest.mark.parametrize("side", ["ceded", "assumed"])
def test_a_loss_on_yrt_after_the_horizon_counts(side):
    treaty = yrt([0.2 if side == "ceded" else 0.001], side=side)
    keys = KEYS | {"treaties.Y": treaty, "projection.ending": "value", "segments.main.borrowing.spread": 0}
    short, whole = (company(keys | {"projection.years": years}, POLICIES).adequacy() for years in (1, 10))
    assert short.pv_ending_surplus == approx(whole.pv_ending_surplus)
    assert whole.pv_ending_surplus < -10_000


def test_cover_and_premiums_end_when_the_reinsurer_fails():
    years = company(KEYS | {"reinsurance.failures.Y.date": "2026-12-31"}, POLICIES).years("Y_fails.ny1")
    assert list(years.reinsurance[1:]) == approx([RECOVERIES[0] - PREMIUMS[0], 0, 0, 0, 0])


def test_a_mortality_sensitivity_moves_the_recoveries_and_not_the_rates():
    built = company(KEYS | {"sensitivities.S.mortality": 2}, POLICIES)
    assert built.years("S.ny1").reinsurance[1] == approx(2 * RECOVERIES[0] - PREMIUMS[0])


@pytest.mark.parametrize("step", ["quarterly", "monthly"])
def test_rates_that_equal_the_deaths_cost_nothing_at_any_step(step):
    keys = KEYS | {"treaties.Y": yrt([0.0, *DEATH_RATES]), "projection.step": step}
    assert company(keys, POLICIES).years().reinsurance.abs().max() < 1e-6


@pytest.mark.parametrize(("other_rate", "left_out"), [(0.04, True), (0.09, False)])
def test_new_york_leaves_out_a_lines_yrt_only_if_its_sum_is_a_profit(other_rate, left_out):
    plans = {"P": TERM | {"segment": "a"}, "Q": TERM | {"segment": "b"}}
    keys = {"plans": plans, "segments": {"a": {}, "b": {}}, "jurisdiction": "new_york"}
    treaties = {"treaties": {"cheap": yrt([0.001], plans="P"), "dear": yrt([other_rate], plans="Q")}}
    rows = [term_policy(400_000), term_policy(400_000, plan="Q")]
    tables, without = (company(keys | more, rows).tables("ny1", "ny4") for more in (treaties, {}))
    effects = tables["yrt_effects"]
    assert list(effects.left_out) == list(effects.pv_effect > 0) == [left_out] * 2
    found, usual = (one["line_adequacy"].pv_ending_surplus for one in (tables, without))
    assert list(found) == approx(list(usual + np.minimum(effects.pv_effect, 0)))
    if left_out:
        pd.testing.assert_frame_equal(tables["projection"], without["projection"])
    else:
        assert tables["projection"].query("segment == 'a'").reinsurance.sum() > 0
