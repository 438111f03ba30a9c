"""Cells stand for their policies without leaning one way."""

from dataclasses import replace

import numpy as np
import pytest

from adequa.tasks.inputs.group.outlook import funded_cover
from adequa.tasks.inputs.group.policies import PolicyGrouper
from adequa.tasks.inputs.mortality import load_table
from adequa.tasks.inputs.prepared import own_cells
from adequa.tasks.projection.grouping_fit import fit_report
from adequa.tasks.study.plans import GicPlan
from support.mixed_policies import mixed_company
from support.studies import case, policy

UNIVERSAL = {
    "product": "universal_life",
    "mortality": "2017_cso",
    "cost_of_insurance": {"rates": [0.01]},
    "crediting": {"strategy": "fixed"},
    "lapses": {},
}


def grouper_of(study, policies):
    return PolicyGrouper(policies.drop(columns="cell_id"), study.plans, study.grouping, study.valuation_date)


def one_cell(keys, rows):
    made = case(keys, policies=rows)
    return grouper_of(made.study, made.inputs.policies).merge(np.zeros(len(rows), dtype=np.int64)).iloc[0]


def shares_of_reserve(made):
    """Cells less policies in the value of ending surplus, by scenario and segment."""
    grouper = grouper_of(made.study, made.inputs.policies)
    inputs = replace(made.inputs, cells=own_cells(grouper.merge(grouper.assign())))
    fit = fit_report(made.study, inputs).query("measure == 'pv_ending_surplus'")
    return fit.pivot(index="scenario", columns="segment", values="share_of_reserve")


def test_over_several_companies_cells_do_not_overstate_surplus():
    fits = [shares_of_reserve(mixed_company(seed, 1500, {"grouping.cells": 550})) for seed in (11, 12, 13)]
    assert all(fit["total"].abs().max() < 0.0005 for fit in fits)
    mean = sum(fits).mean() / len(fits)
    assert mean["total"] < 0.0001
    assert mean.abs().max() < 0.0005
    assert 0.2 < np.mean([fit > 0 for fit in fits]) < 0.8


def test_a_cell_waits_as_long_for_its_next_reset_as_its_policies():
    rows = [policy(issue_age=60, duration_months=100), policy(issue_age=50, duration_months=136)]
    cell = one_cell({}, rows)
    assert cell["duration_months"] in (112, 124), "118 is the mean, but is 2 months from a reset and not 8"
    assert cell["issue_age"] + cell["duration_months"] / 12 == pytest.approx(55 + 118 / 12)


@pytest.mark.parametrize("lapses", [0.02, 0.2])
def test_a_deferred_cell_has_the_mean_value_of_deaths_on_its_plans_table_and_lapses(lapses):
    table = load_table("2012_iam", "M")

    def insurance(age):
        rates = np.interp(
            age + np.arange(70), table.first_age + np.arange(len(table.ultimate)), table.ultimate
        )
        alive = np.cumprod([1, *(1 - rates[:-1])])
        return np.sum(alive * rates * ((1 - lapses) / 1.04) ** np.arange(70))

    keys = {"plans.P.mortality": "2012_iam", "plans.P.lapses": {"base": lapses}}
    age = one_cell(keys, [policy(issue_age=age) for age in (59, 79)])["issue_age"] + 1
    assert insurance(age) == pytest.approx((insurance(60) + insurance(80)) / 2, rel=0.002)
    assert age > 70.5


def test_a_payout_cell_is_worth_its_policies_though_their_ages_and_certain_periods_differ():
    keys = {"plans.P": {"product": "payout_annuity", "valuation_rate": 0.04}}
    terms = {"account_value": None, "credited_rate": None, "annual_payment": 1000, "certain_years": 15}
    rows = [policy(issue_age=a, duration_months=m, **terms) for a, m in ((68, 24), (76, 150))]
    cell = one_cell(keys, rows)
    model = policy(**terms | cell[["count", "annual_payment", "issue_age", "duration_months"]].to_dict())

    def reserve(policies):
        return case(keys, policies=policies).years()["reserve"][0]

    assert reserve([model]) == pytest.approx(reserve(rows), rel=0.002)
    assert reserve([model | {"issue_age": 72}]) != pytest.approx(reserve(rows), rel=0.01), "at the mean age"


def test_a_fund_lasts_as_long_as_it_can_pay_for_its_cover():
    """With no interest and the fund paid on top of the face, 1% of 1,000 is 10 a year."""
    # The second falls by 4 a year, to 2 after seven. With its premium, that pays for 0.8 of the eighth.
    funds = {(35, 0): 3.5, (30, 6): 7.8, (5, 10): 70}
    rows = [policy(account_value=f, annual_premium=p, face_amount=1000, credited_rate=0) for f, p in funds]
    made = case({"plans.P": UNIVERSAL | {"death_benefit": "increasing"}}, policies=rows)
    years, share = funded_cover(made.study.plans["P"], made.inputs.policies).T
    assert years == pytest.approx(list(funds.values()))
    assert 0 < share[0] < share[1] < share[2] == pytest.approx(1)


def test_funds_that_run_out_are_kept_from_those_that_last():
    """The first two are nearest in premium, but only the first falls short of its cost of 10 a year."""
    rows = [policy(account_value=1, annual_premium=p, face_amount=1000) for p in (9, 10.5, 16)]
    made = case({"plans.P": UNIVERSAL, "grouping.cells": 2}, policies=rows)
    short, enough, ample = grouper_of(made.study, made.inputs.policies).assign()
    assert short != enough == ample


def test_the_order_of_the_rows_does_not_change_the_cells():
    made = mixed_company(5, 400, {"grouping.cells": 120})
    groupers = [grouper_of(made.study, made.inputs.policies[::order]) for order in (1, -1)]
    forward, backward = (
        each.merge(each.assign()).drop(columns="line").select_dtypes(float) for each in groupers
    )
    np.testing.assert_allclose(forward, backward, rtol=1e-9)


def test_a_product_that_grouping_cannot_value_is_aged_by_the_slope_that_it_declares(monkeypatch):
    likeness = replace(GicPlan.facts.likeness, cost_slope=0.1)
    monkeypatch.setattr(GicPlan, "facts", replace(GicPlan.facts, likeness=likeness))
    rows = [policy(issue_age=age, term_years=5) for age in (50, 60)]
    cell = one_cell({"plans.P": {"product": "gic", "interest": "simple"}}, rows)
    assert cell["issue_age"] == pytest.approx(55 + 0.1 * 25 / 2)
