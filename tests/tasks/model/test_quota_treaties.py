"""Coinsurance, modco and funds withheld: ceded, assumed, before reinsurance, and when a reinsurer fails."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from adequa.engine.errors import InputError
from adequa.tasks.projection.description import checked
from support.random_assets import World
from support.reference_treaties import annuity_under_quota_share
from support.studies import policy
from support.treaty_cases import ANNUITY, KINDS_OF_PLAN, company, quota_share, random_business

FORMS = ("coinsurance", "modco", "funds_withheld")
TAXED = {"tax.rate": 0.21, "defaults.rates": {"A": 0.004}, "assets.sale_cost": 0.01}
INSURANCE = (
    "premiums + reinsurance - death_benefits - surrender_benefits - annuity_benefits - maturity_benefits"
    " - policyholder_dividends - commissions - expenses"
)


def assert_as_reference(years, statements):
    expected = pd.DataFrame(statements)
    np.testing.assert_allclose(years.loc[1:, list(expected)], expected, atol=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_statements_of_its_terms(form):
    built = company(ANNUITY | {"treaties.T": quota_share(form, allowance=0.8)})
    assert_as_reference(built.years(), annuity_under_quota_share(form, 0.6, 0.8, 5))


def test_the_worked_example():
    year = company(ANNUITY | {"treaties.T": quota_share("modco", allowance=0.8)}).years().loc[1]
    assert (year.treaty_profit, year.profit) == approx((0.6 * (50 - 103 - 8 + 73), 50 - 103 - 10 + 73 - 7.2))


@pytest.mark.parametrize("form", FORMS)
def test_a_failure_on_a_date_gives_the_statements_of_its_terms(form):
    failure = {"date": "2027-12-31"} | ({"recovery": 0.7} if form == "coinsurance" else {})
    treaty = quota_share(form, allowance=0.8, reinsurer="Re")
    keys = {"treaties.T": treaty, "reinsurance.failures.Re": failure, "segments.main.borrowing.spread": 0}
    built = company(ANNUITY | keys)
    assert_as_reference(built.years("Re_fails.ny1"), annuity_under_quota_share(form, 0.6, 0.8, 5, 2, 0.7))


def test_a_failure_at_once_costs_the_coinsured_reserve_that_is_not_recovered():
    keys = {"treaties.T": quota_share("coinsurance"), "reinsurance.failures.T.recovery": 0.7}
    built = company(ANNUITY | keys | {"segments.main.borrowing.spread": 0})
    failed, before = (built.adequacy(f"{test}.ny1", prove=True) for test in ("T_fails", "before_reinsurance"))
    assert failed.pv_ending_surplus == approx(before.pv_ending_surplus - 0.3 * 600)
    assert failed.additional_reserve == approx(-failed.pv_ending_surplus, rel=1e-6)


@pytest.mark.parametrize("form", FORMS[1:])
def test_a_cedant_that_kept_the_assets_is_left_as_if_it_had_no_treaty(form):
    treaty = {"treaties.T": quota_share(form), "reinsurance.failures.T": {}}
    pd.testing.assert_frame_equal(
        company(ANNUITY | TAXED | treaty).years("T_fails.ny4").drop(columns="scenario"),
        company(ANNUITY | TAXED).years("ny4").drop(columns="scenario"),
    )


def test_after_a_failure_the_loss_in_value_of_the_treatys_assets_is_the_cedants():
    keys = {"treaties.T": quota_share("modco", 1), "reinsurance.failures.T.date": "2030-12-31"}
    built = company(ANNUITY | keys)
    last = built.years("ny4").loc[5]
    assert built.adequacy("ny4").ending_surplus == 0
    assert built.adequacy("T_fails.ny4").ending_surplus == approx(last.market_assets - last.book_assets)
    assert last.market_assets < 0.9 * last.book_assets


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("assets", ["pro_rata", "as_given"])
def test_before_reinsurance_is_the_company_with_no_treaty_and_all_its_assets(form, assets):
    keys = ANNUITY | TAXED | {"segments.main.starting_assets": assets}
    held = 1100 - 600 * (form == "coinsurance")
    built = company(keys | {"treaties.T": quota_share(form)}, book_value=held)
    tested, expected = built.years("before_reinsurance.ny4"), company(keys, book_value=1100).years("ny4")
    pd.testing.assert_frame_equal(tested.drop(columns="scenario"), expected.drop(columns="scenario"))
    starting = checked(built.projector.model())["starting_assets"].iloc[0]
    opening = built.years().loc[0]
    assert starting.surplus == approx(100 * (assets == "as_given"))
    for column in ("book_assets", "reserve", "modco_reserve", "funds_withheld", "surplus"):
        assert starting[column] == approx(opening[column]), column
    assert starting.share * held == approx(starting.book_assets)


def test_a_named_treaty_of_coinsurance_is_the_plans_own_key_and_adds_to_it():
    own = company(ANNUITY | TAXED | {"plans.P.reinsurance": {"share": 0.6, "allowance": 0.8}}).years("ny4")
    keys = {"plans.P.reinsurance": {"share": 0.2, "allowance": 0.4}}
    both = company(ANNUITY | TAXED | keys | {"treaties.T": quota_share("coinsurance", 0.4)}).years("ny4")
    pd.testing.assert_frame_equal(both, own)


def test_a_wholly_ceded_plan_credits_from_what_the_treatys_assets_earn():
    keys = ANNUITY | {"plans.P.crediting": {"strategy": "earned", "less": 0.01}}
    ceded = company(keys | {"treaties.T": quota_share("modco", 1)}).years("ny4")
    direct = company(
        keys | {"projection.profits": "released", "projection.interest_maintenance_reserve": False}
    )
    direct = direct.years("ny4")
    np.testing.assert_allclose(ceded.credited_rate[1:], direct.credited_rate[1:])
    np.testing.assert_allclose(ceded.treaty_profit, direct.profit, atol=1e-9)
    assert ceded.capital_gains.sum() < -1


@pytest.mark.parametrize("form", FORMS)
def test_an_assumed_share_is_that_share_of_the_policies_with_their_tie(form):
    keys, treaty = ANNUITY | TAXED, quota_share(form, 0.25, side="assumed", allowance=0.8)
    assumed = company(keys | {"treaties.T": treaty}, [policy(reserve=1040)])
    direct = company(
        keys | {"plans.P.expenses.per_policy": 0.25 * 0.8 * 10}, [policy(account_value=250, reserve=260)]
    )
    pd.testing.assert_frame_equal(assumed.years("ny4"), direct.years("ny4"))
    pd.testing.assert_frame_equal(
        *(built.projector.model().liabilities.summary for built in (assumed, direct))
    )


@pytest.mark.parametrize("form", FORMS)
def test_the_reinsurers_side_starts_with_its_stated_assets_and_none_of_the_cedants_books(form):
    treaty = quota_share(form, allowance=0.8, plans="P", reinsurer_assets=540)
    keys = ANNUITY | {
        "treaties.T": treaty,
        "segments.main": {"imr": 30, "avr": 5, "borrowing": {"spread": 0}},
    }
    keys |= {"plans.Q": {"product": "deferred_annuity", "mortality": "none", "lapses": {}}}
    built = company(keys | {"plans.Q.crediting.strategy": "fixed"}, [policy(), policy(plan="Q")])
    opening, found = built.years("T_reinsurer.ny1").loc[0], built.adequacy("T_reinsurer.ny1", prove=True)
    assert (opening.book_assets, opening.reserve, opening.imr) == approx((540, 600, 0))
    paid = [-year["reinsurance"] for year in annuity_under_quota_share("modco", 0.6, 0.8, 5)]
    value = 540 - 600 + sum(amount / 1.05**year for year, amount in enumerate(paid, 1))
    assert (found.pv_ending_surplus, found.additional_reserve) == approx((value, -value), rel=1e-6)


def test_a_shortfall_of_allowances_under_modco_needs_its_present_value():
    keys = {"treaties.T": quota_share("modco", 1, allowance=0.5), "segments.main.borrowing.spread": 0}
    found = company(ANNUITY | keys).adequacy(prove=True)
    assert found.additional_reserve == approx(sum(5 * 0.9**year / 1.05 ** (year + 1) for year in range(5)))
    assert found.proved_margin >= 0


def test_results_under_treaties_do_not_turn_on_the_horizon():
    plan = {"product": "gic", "interest": "simple"}
    contract = policy(credited_rate=0.07, duration_months=0, term_years=12, sex=None, issue_age=None)
    keys = {"plans.P": plan, "projection.ending": "value", "segments.main.borrowing.spread": 0}
    keys |= {"treaties": {form: quota_share(form, 0.2, reinsurer="Re") for form in FORMS}}
    keys |= {"reinsurance.failures.Re": {"date": "2031-12-31", "recovery": 0.5}}
    for name in ("ny1", "Re_fails.ny1"):
        found = [
            company(keys | {"projection.years": years}, [contract]).adequacy(name) for years in (2, 8, 20)
        ]
        assert [one.pv_ending_surplus for one in found] == approx([found[-1].pv_ending_surplus] * 3)
        assert found[0].pv_ending_surplus < -50


def random_company(product, treaties, more=None):
    """With tax, defaults, costs of sale, stock, loans and a tie to the extract."""
    seed = KINDS_OF_PLAN.index(product)
    world, (plan, rows, _) = World(3 * seed, 6), random_business(product, seed)
    rows = [
        row | {"reserve": 1.1 * row["account_value"]} if row.get("account_value") else row for row in rows
    ]
    keys = {"plans": {"P": plan}, "treaties": treaties, "tax.rate": 0.21, "projection.new_business": True}
    keys |= {"scenarios.new_york.names": ["ny1", "ny4", "ny7"], "scenarios.stochastic.count": 3}
    holdings = [world.holding(kind) for kind in ("bond", "structured", "mortgage", "stock")]
    return world.case(holdings, keys | (more or {}), rows)


@pytest.mark.parametrize("product", KINDS_OF_PLAN)
def test_with_everything_under_modco_at_cost_the_cedants_profit_is_exactly_zero(product):
    treaties = {
        "A": quota_share("modco", 0.1),
        "B": quota_share("modco", 0.2),
        "C": quota_share("modco", 0.7),
    }
    built = random_company(product, treaties, {"criteria.interim": ["ny1"]})
    tables = built.tables(*(one.name for one in built.scenarios if one.basis == "base"), prove=True)
    years, outcomes = tables["projection"], tables["reserve_adequacy"]
    assert not years[["profit", "tax", "surplus", "imr"]].to_numpy().any()
    assert (
        not outcomes[["margin", "additional_reserve", "c3_score"]].to_numpy().any() and outcomes.passes.all()
    )
    np.testing.assert_allclose(years.book_assets, years.reserve, atol=1e-9 * years.reserve.max())
    assert years.treaty_profit.std() > 0


@pytest.mark.parametrize("product", KINDS_OF_PLAN)
def test_the_statements_balance_and_a_scenario_alone_is_as_in_a_batch(product):
    treaties = {form: quota_share(form, 0.25, allowance=0.9, reinsurer="Re") for form in FORMS}
    keys = {"reinsurance": {"scenarios": "ny4", "failures": {"Re": {"date": "2028-12-31", "recovery": 0.4}}}}
    built = random_company(product, treaties, keys)
    together = built.tables()
    for name in ("ny4", "c3_00002"):
        for table, alone in built.tables(name).items():
            assert alone.equals(together[table].query("scenario == @name").reset_index(drop=True)), table
    for name in ("ny4", "Re_fails.ny4"):
        steps = built.steps(name)
        for identity in (
            "book_assets - reserve - funds_withheld - imr - avr - tax_payable - surplus",
            "surplus.diff() - profit + profit_released",
            "cash.diff() - net_cash_flow - sales + purchases + profit_released",
            "(reserve + funds_withheld).diff() - reserve_increase",
            f"{INSURANCE} + interest_received + maturities + calls + recoveries - investment_expenses"
            " - policy_loan_advances - tax_paid - net_cash_flow",
            f"{INSURANCE} + investment_income - investment_expenses - reserve_increase - default_losses"
            " + capital_gains + equity_gains + imr_amortisation - imr_transfer + avr_release"
            " - other_assets_decrease - tax - profit",
        ):
            assert steps.eval(identity, engine="python")[1:].abs().max() < 1e-9 * steps.book_assets.max(), (
                identity
            )
        lines = ["reserve", "ceded_reserve", "reinsurance", "tax_reserve", "policy_loans", "premiums"]
        by_plan = together["plan_projection"].query("scenario == @name").groupby("year")[lines].sum()
        np.testing.assert_allclose(by_plan, built.years(name)[lines], atol=1e-6)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"treaties.T.plans": "Z*"}, "treaties.T.plans: no plan matches Z"),
        ({"treaties.T.where": {"issue_age": "90+"}}, "treaties.T covers no policy"),
        ({"treaties.T.where": {"isue_age": 60}}, "no column 'isue_age'"),
        ({"treaties.T.retention": 5}, "retention has no effect"),
        ({"treaties.T": {"form": "modco", "share": 1}}, "say which policies it covers"),
        ({"treaties.T.form": "yrt"}, "YRT needs its premium rates"),
        ({"treaties.T.form": "yrt", "treaties.T.rates": "2017_cso"}, "which has no face amount"),
        ({"treaties.U": quota_share("coinsurance")}, "together cede 120.0%"),
        ({"reinsurance.failures.X": {}}, "no ceded treaty or reinsurer has that name"),
        ({"reinsurance.failures.T.recovery": 0.5}, "recovery has no effect"),
        ({"reinsurance.failures.T.date": "2020-01-01"}, "before the valuation date"),
        ({"reinsurance.failures.T.date": "2031-01-31"}, "after the projection's 5 years"),
        ({"reinsurance.view": "T_reinsurer"}, "there is no 'T_reinsurer'"),
        ({"reinsurance.scenarios": "ny9"}, "'ny9' is not a deterministic scenario"),
        ({"segments.main.starting_assets": "as_given"}, "alone need 600"),
        ({"sensitivities.S.set": {"treaties.T.where": {"sex": "F"}}}, "applied before grouping"),
    ],
)
def test_a_treaty_that_cannot_be_meant_is_refused(keys, told):
    with pytest.raises(InputError, match=told):
        company({"treaties.T": quota_share("modco")} | keys, book_value=500).tables()
