"""Account value products in the profit test, and its agreement with a whole valuation run."""

import tomllib

import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.mortality import load_table
from adequa.tasks.methods.lapse_study.study import lapse_study
from adequa.tasks.methods.profit_test.case import Case
from adequa.tasks.methods.profit_test.results import run_case
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.study.reading import check_keys
from adequa.tasks.study.study import Study
from support.pricing import measure, priced

LIFE = {"issue_age": 50, "sex": "F"}
EXPENSES = {"initial": 90, "maintenance": 36, "inflation": 0.03, "on_premium": 0.02, "commission": 0.05}
PLAN_COSTS = {"expenses": {"at_issue": 90, "per_policy": 36, "of_premium": 0.02}, "commission": 0.05}
UNIVERSAL = {
    "crediting": {"strategy": "fixed", "rate": 0.035},
    "lapses": {"base": 0.05, "linear": 1.0},
    "load": 0.08,
    "fee": 60,
    "premium_frequency": 1,
    "surrender_charges": [0.3, 0.2, 0.1],
}
ANNUITY = {
    "crediting": {"strategy": "fixed", "rate": 0.035},
    "lapses": {"base": 0.08, "curved": 2.0, "surrender_charge": 1.0, "shock": 0.3},
    "surrender_charges": [0.05, 0.03],
    "withdrawals": 0.02,
}
TRADITIONAL = {
    "product": "traditional_life",
    "mortality": "2017_cso",
    "lapses": {"base": [0.1, 0.05]},
    "valuation_rate": 0.035,
    "premium_frequency": 1,
}
BASES = {
    "experience": {"surrender_rates": [0.1, 0.05], "decrements": "sequential"},
    "reserves": {"method": "crvm", "interest": 0.035, "floor": "surrender_value"},
}
CASH_VALUES = {"surrender_values": {"method": "nonforfeiture", "interest": 0.04375}}


def profit_tested(contract, premium, step="annual", mortality="2017_cso", **tables):
    keys = {
        "risk_rate": 0.1,
        "step": step,
        "contract": contract,
        "premium": premium,
        "expenses": EXPENSES,
    } | tables
    keys["experience"] = {"mortality": mortality, "earned_rate": 0.05} | tables.get("experience", {})
    return run_case(check_keys(Case, keys, "case", None))


def valued(tmp_path, plan, policy, step, years, inflation=0.03):
    """The yearly lines of a study that issues the one policy on the valuation date, at level rates."""
    row = {"policy_id": "1", "plan": "P", "duration_months": 0} | policy
    pd.DataFrame([row]).to_csv(tmp_path / "policies.csv", index=False)
    keys = {
        "valuation_date": "2025-12-31",
        "policies": {"file": "policies.csv"},
        "curve": {"rates": {"1": 0.05, "30": 0.05}},
        "projection": {
            "step": step,
            "years": years,
            "ending": "surrender",
            "compounding": "annual",
            "benefit_timing": "step_end",
        },
        "inflation": {"rate": inflation, "treasury_share": 0},
        "plans": {"P": PLAN_COSTS | plan},
    }
    study = check_keys(Study, keys, "study", tmp_path)
    inputs = extract_inputs(study)
    outcome = Projector(study, inputs).run(list_scenarios(study, inputs.curve)[:1], prove=False)
    assert outcome.failures == {}
    lines = outcome.tables["projection"].set_index("year")
    at_issue = ["premiums", "commissions", "expenses"]
    lines.loc[1, at_issue] += lines.loc[0, at_issue]
    return lines.loc[1:]


def assert_same_cash_flows(tested, lines, also=()):
    years = tested.years.set_index("year").loc[: len(lines)]
    years["expenses"] = years[["initial_expenses", "maintenance_expenses", "premium_expenses"]].sum(axis=1)
    pairs = {
        "death_claims": "death_benefits",
        "surrender_claims": "surrender_benefits",
        "maturity_claims": "maturity_benefits",
        "annuity_payments": "annuity_benefits",
    }
    for name in ("premiums", "commissions", "expenses", *pairs, *also):
        assert years[name].tolist() == pytest.approx(
            lines[pairs.get(name, name)].tolist(), rel=1e-9, abs=1e-7
        ), name


@pytest.mark.parametrize(("cover", "term"), [("endowment", 15), ("term", 15), ("whole_life", None)])
def test_insurance_has_the_cash_flows_and_reserves_of_the_valuation_engine(tmp_path, cover, term):
    policy = LIFE | {"face_amount": 100_000, "premium_years": 12} | ({"term_years": term} if term else {})
    values = {} if cover == "term" else CASH_VALUES
    tested = profit_tested(policy | {"product": cover}, {"amount": 6000}, **BASES, **values)
    lines = valued(tmp_path, TRADITIONAL | {"cover": cover}, policy | {"annual_premium": 6000}, "annual", 72)
    assert_same_cash_flows(tested, lines.head(len(tested.years)), ["reserve"])


def test_monthly_term_insurance_has_the_cash_flows_of_the_valuation_engine(tmp_path):
    policy = LIFE | {"face_amount": 100_000, "term_years": 5}
    contract = policy | {"product": "term", "premium_frequency": 12}
    tested = profit_tested(
        contract, {"amount": 600}, "monthly", expenses=EXPENSES | {"inflation": 0}, **BASES
    )
    plan = TRADITIONAL | {"cover": "term", "premium_frequency": 12}
    assert_same_cash_flows(
        tested, valued(tmp_path, plan, policy | {"annual_premium": 600}, "monthly", 6, 0).head(5)
    )


def test_a_payout_annuity_has_the_cash_flows_and_reserves_of_the_valuation_engine(tmp_path):
    policy = LIFE | {"annual_payment": 1200, "certain_years": 10, "payment_increase": 0.02}
    contract = policy | {"product": "annuity", "payment_frequency": 12}
    keys = {"expenses": EXPENSES | {"inflation": 0}, "reserves": {"interest": 0.04}, "issue_year": 2026}
    tested = profit_tested(contract, {"amount": 30_000}, "monthly", "2012_iar", **keys)
    plan = {"product": "payout_annuity", "valuation_rate": 0.04}
    lines = valued(tmp_path, plan, policy | {"single_premium": 30_000}, "monthly", 40, 0)
    assert_same_cash_flows(tested, lines, ["reserve"])


@pytest.mark.parametrize(
    ("product", "account", "policy", "paid", "step"),
    [
        ("deferred_annuity", ANNUITY, LIFE, "single_premium", "annual"),
        ("universal_life", UNIVERSAL, LIFE | {"face_amount": 200_000}, "annual_premium", "monthly"),
        (
            "gic",
            {"interest": "simple", "withdrawals": 0.1},
            {"credited_rate": 0.04},
            "single_premium",
            "monthly",
        ),
    ],
)
def test_accounts_have_the_cash_flows_of_a_valuation_run(tmp_path, product, account, policy, paid, step):
    policy, mortality = policy | {"term_years": 8}, None if product == "gic" else "2017_cso"
    expenses = EXPENSES | {"inflation": 0, "on_fund": 0.002, "trail_commission": 0.001}
    tested = profit_tested(
        policy | {"product": product}, {"amount": 5000}, step, mortality, account=account, expenses=expenses
    )
    plan = account | {
        "product": product,
        "expenses": PLAN_COSTS["expenses"] | {"of_fund": 0.002, "trail_commission": 0.001},
    }
    plan |= {"mortality": mortality} if mortality else {}
    assert_same_cash_flows(
        tested, valued(tmp_path, plan, policy | {paid: 5000}, step, 8, 0), ["reserve", "account_value"]
    )


def test_a_deferred_annuity_s_first_years_agree_with_plain_arithmetic():
    result = priced("deferred_annuity", experience={"earned_rate": [0.0575, 0.07]})
    years, death = result.years, load_table("2012_iam", "F").rates(60)[0]
    fund = 104_000 * (1 - death)
    profit = (100_000 - 5000 - 260) * 1.0575 - 104_000 * death - fund * 0.02 * 0.93 - fund * 0.98
    assert [years["deaths"][0], years["surrenders"][0]] == pytest.approx([death, 0.02 * (1 - death)])
    assert years["transfer"][0] == pytest.approx(0.79 * profit)
    assert years["account_value"][1] / years["in_force"][2] == pytest.approx(104_000 * (1 + 0.07 - 0.0175))
    assert (len(years), years["reserve"].iloc[-1]) == (20, 0)


def test_a_rise_in_market_yields_drives_lapses():
    shocked = priced("deferred_annuity").sensitivities.set_index(["assumption", "value"])["npv_risk"]
    higher = priced(
        "deferred_annuity", experience={"market_yield": 0.065}, sensitivities={"market_shift": None}
    )
    assert shocked["market_shift", 0.02] == pytest.approx(measure(higher, "npv_risk"))
    assert higher.years["surrenders"][0] == pytest.approx(
        (0.10 + 0.08 - 0.105) * (1 - higher.years["deaths"][0])
    )


def test_universal_life_is_priced_to_a_target_and_pays_only_its_risk_early():
    contract = LIFE | {"product": "universal_life", "face_amount": 200_000, "term_years": 20}
    solved = profit_tested(contract, {"method": "npv", "target": 1500}, account=UNIVERSAL)
    assert measure(solved, "npv_risk") == pytest.approx(1500)
    first = solved.years.iloc[0]
    middle = profit_tested(
        contract, {"amount": measure(solved, "premium")}, account=UNIVERSAL, claims="middle"
    )
    at_risk = first["deaths"] * (200_000 - first["account_value"] / solved.years["in_force"][1])
    assert first["interest"] - middle.years["interest"][0] == pytest.approx(at_risk * (1.05**0.5 - 1))


def test_an_underfunded_policy_is_named():
    contract = LIFE | {"product": "universal_life", "face_amount": 200_000}
    starved, funded = (
        profit_tested(contract, {"amount": amount}, account=UNIVERSAL) for amount in (10, 20_000)
    )
    assert starved.notes[-1] == "The fund runs out and the policy lapses: [contract] in year 1."
    assert not any("runs out" in note for note in funded.notes)


def test_a_secondary_guarantee_keeps_an_underfunded_policy_and_holds_a_reserve():
    contract = LIFE | {"product": "universal_life", "face_amount": 200_000, "term_years": 20}
    guarantee = {"design": "required_premium", "premium_per_1000": 0.05}
    account = UNIVERSAL | {"secondary_guarantee": guarantee, "valuation_rate": 0.04}
    years = profit_tested(contract, {"amount": 10}, account=account).years
    assert years["in_force"].iloc[-1] > 0.5
    assert years["reserve"].iloc[5] > years["account_value"].iloc[5] == 0


def test_an_indexed_account_is_profit_tested_only_by_its_budget():
    contract = LIFE | {"product": "universal_life", "face_amount": 200_000, "term_years": 20}
    index = {"cap": 0.1, "less": 0.01}
    with pytest.raises(InputError, match="no path of the index"):
        profit_tested(contract, {"amount": 9000}, account=UNIVERSAL | {"index": index})
    low, high = (
        profit_tested(contract, {"amount": 9000}, account=UNIVERSAL | {"index": index | budget})
        for budget in ({"projection": "budget"}, {"projection": "budget", "less": 0.02})
    )
    assert measure(high, "npv_risk") > measure(low, "npv_risk")


def test_the_lapse_study_s_block_gives_back_its_rates_in_the_engine(tmp_path):
    def rate(gap, charge):
        return 0.12 + 1.5 * gap + 50 * gap * abs(gap) - 0.8 * charge

    cells = [
        (gap, charge, 1000, 1000 * rate(gap, charge))
        for gap in (-0.01, 0, 0.02, 0.03)
        for charge in (0, 0.04)
    ]
    table = pd.DataFrame(cells, columns=["gap", "surrender_charge", "exposure", "lapses"]).assign(
        plan='My "SPDA"'
    )
    table.to_csv(tmp_path / "cells.csv", index=False)
    block = tomllib.loads(lapse_study(tmp_path / "cells.csv").block)["plans"]['My "SPDA"']
    plan = ANNUITY | block | {"product": "deferred_annuity"}
    lines = valued(tmp_path, plan, LIFE | {"single_premium": 1000}, "annual", 4)
    assert lines["lapse_rate"].tolist()[:3] == pytest.approx(
        [rate(0.015, charge) for charge in (0.05, 0.03, 0)], abs=1e-5
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"account": None}, r"Add an \[account\] table"),
        ({"account": {"commission": 0.05}}, "Give it as expenses.commission"),
        ({"contract": {"credited_rate": None}}, "no first credited rate"),
        ({"contract": {"product": "term"}}, "is for the products"),
        ({"reserves": {"interest": 0.03}}, "no use for reserves"),
        ({"experience": {"surrender_rates": 0.1}}, "no use for experience.surrender_rates"),
    ],
)
def test_an_account_that_cannot_be_run_says_why(keys, message):
    with pytest.raises(InputError, match=message):
        priced("deferred_annuity", **keys)


@pytest.mark.parametrize("market_yield", [0.02, 0.06])
def test_a_hedged_index_linked_annuity_earns_its_spread_on_the_bond_within_it(market_yield):
    """In the second year the options cost 1 - 1 / 1.03 of the base. The rest earns 5% and repays it."""
    account = {"index": {"buffer": 0.1, "cap": 0.1, "less": 0.02}, "lapses": {}}
    contract, experience = (
        LIFE | {"product": "index_linked_annuity", "term_years": 3},
        {"market_yield": market_yield},
    )
    tested = profit_tested(
        contract, {"amount": 1000}, mortality="none", account=account, expenses={}, experience=experience
    )
    years = tested.years.set_index("year")
    assert years["transfer"][2] == pytest.approx(years["account_value"][1] * (1.05 / 1.03 - 1))


def test_a_floating_agreement_is_credited_the_market_yield_and_its_margin():
    account = {"interest": "compound", "floating": {"margin": 0.01}}
    tables = {"account": account, "expenses": {}, "experience": {"market_yield": 0.03}}
    tested = profit_tested({"product": "gic", "term_years": 2}, {"amount": 1000}, mortality=None, **tables)
    assert tested.years["maturity_claims"].sum() == pytest.approx(1000 * 1.04**2)
