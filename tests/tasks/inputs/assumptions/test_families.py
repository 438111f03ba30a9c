"""Plans inherit from families and patterns, in the study, in --set and in sensitivities."""

import pytest

from adequa.engine.errors import InputError
from support.assumption_tables import ANNUITIES, findings_of, opened, prepared

CODES = ("IX7", "IX7.R", "GS", {"plan": "SP", "annual_payment": 100, "valuation_rate": 0.04})
STUDY = """
[families.annuity]
plans = ["SP"]
mortality = "2012_iam"
expenses.per_policy = 10
withdrawals = 0.01
[families.deferred]
family = "annuity"
plans = ["IX*"]
product = "deferred_annuity"
expenses.per_policy = 20
lapses.base = 0.05
crediting.less = 0.01
surrender_charges = [0.05]
market_value_adjustment = {}
[plans."*.R"]
expenses.per_policy = 30
mortality.multiplier = 0.9
[plans.GS]
family = "deferred"
expenses.per_policy = 40
crediting.strategy = "fixed"
market_value_adjustment = false
[plans.SP]
product = "payout_annuity"
"""


def of_each(study, pick):
    return {code: pick(plan) for code, plan in study.plans.items()}


def test_the_narrowest_rule_holds_key_by_key(tmp_path):
    study = opened(tmp_path, STUDY, CODES)
    assert of_each(study, lambda plan: plan.expenses.per_policy) == {
        "SP": 10,
        "IX7": 20,
        "IX7.R": 30,
        "GS": 40,
    }
    rider, fixed = study.plans["IX7.R"], study.plans["GS"]
    assert (rider.mortality.table, rider.mortality.multiplier, rider.withdrawals) == ("2012_iam", 0.9, 0.01)
    assert rider.market_value_adjustment is not None and fixed.market_value_adjustment is None
    assert fixed.crediting.less == 0 and "GS" in findings_of(study, "no_effect")["value"].iloc[0]


def test_set_reaches_every_plan_that_matches_and_has_the_key(tmp_path):
    settings = {
        "plans.*.lapses.base": 0.2,
        "plans.*.crediting.less": 0.02,
        "plans.*.market_value_adjustment.limit": 0.3,
        "families.deferred.expenses.per_policy": 7,
        'plans."IX*.R".expenses.per_policy': 8,
    }
    study = opened(tmp_path, STUDY, CODES, settings)
    assert of_each(study, lambda plan: plan.expenses.per_policy) == {"SP": 10, "IX7": 7, "IX7.R": 8, "GS": 7}
    indexed, fixed = study.plans["IX7"], study.plans["GS"]
    assert (indexed.lapses.base, indexed.crediting.less, indexed.market_value_adjustment.limit) == (
        0.2,
        0.02,
        0.3,
    )
    assert (fixed.lapses.base, fixed.crediting.less, fixed.market_value_adjustment) == (0.2, 0, None)


def test_set_by_pattern_needs_no_family_or_table(tmp_path):
    text = "".join(ANNUITIES.replace('"*"', code) for code in "AB")
    study = opened(tmp_path, text, settings={"plans.*.withdrawals": 0.03})
    assert of_each(study, lambda plan: plan.withdrawals) == {"A": 0.03, "B": 0.03}


def test_sensitivities_take_patterns_and_families(tmp_path):
    text = """
    [sensitivities]
    keys = { set = { "plans.IX*.lapses.base" = 0.1 } }
    family = { set.families.deferred.lapses.base = 0.1 }
    factor = { lapse = 2, plans = ["IX*"] }
    all_deferred = { lapse = 2, plans = ["deferred"] }
    """
    case = prepared(opened(tmp_path, STUDY + text, CODES))
    value = {name: case.adequacy(f"{name}.ny1")["pv_ending_surplus"] for name in case.study.sensitivities}
    # Twice a lapse rate of 5% is one of 10%.
    assert value["factor"] == pytest.approx(value["keys"], abs=1e-6)
    assert value["all_deferred"] == pytest.approx(value["family"], abs=1e-6)
    assert (
        abs(value["keys"] - value["family"]) > 0.1 < abs(value["keys"] - case.adequacy()["pv_ending_surplus"])
    )


@pytest.mark.parametrize(
    ("more", "settings", "message"),
    [
        (
            '[plans."IX7*"]\nexpenses.per_policy = 1',
            {},
            r"for plan IX7.R, and so does plans.\*.R.expenses.per_policy",
        ),
        ('[plans."XI*"]\nwithdrawals = 0.1', {}, r"plans.XI\*: it applies to no plan"),
        ('[plans.IX7]\nfamily = "defered"', {}, "there is no family 'defered'"),
        ('[families.a]\nfamily = "b"\n[families.b]\nfamily = "a"', {}, "within itself"),
        ('[families.a]\nplans = ["SP"]\nfee = 5', {}, "families.a.fee: no plan takes it"),
        (
            '[families.a]\nplans = ["IX7"]\nfree_withdrawal = 10',
            {},
            "families.a.free_withdrawal: 10 is not a",
        ),
        ("[plans.IX7.R]\nwithdrawals = 0.1", {}, r'needs quotes. Write \[plans."IX7.R"\]'),
        ("", {"plans.IX7.R.withdrawals": 0.1}, 'needs quotes, as in plans."IX7.R".withdrawals'),
        ("", {"plans.Q*.withdrawals": 0.1}, "no plan matches Q"),
        ("", {"plans.*.fee": 5}, "has a use for fee"),
        ("", {"plans.*.lapses.bass": 0.1}, "Did you mean lapses.base"),
    ],
)
def test_a_rule_that_is_unclear_or_idle_is_refused(tmp_path, more, settings, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, STUDY + more, CODES, settings)


@pytest.mark.parametrize("plan", ["A", '"*"'])
def test_a_file_in_place_of_rates_points_to_tables(tmp_path, plan):
    text = ANNUITIES.replace('"*"', plan).replace("lapses = {}", 'lapses.base = "lapses.xlsx"')
    with pytest.raises(
        InputError, match=r'\[tables.NAME\] with file = "lapses.xlsx" and key = "lapses.base"'
    ):
        opened(tmp_path, text, ["A"])


@pytest.mark.parametrize("before", ["", ANNUITIES.replace('"*"', "IX7")])
def test_a_code_with_a_dot_and_no_quotes_is_told_so(tmp_path, before):
    with pytest.raises(InputError, match=r'Write \[plans."IX7.R"\]'):
        opened(tmp_path, before + ANNUITIES.replace('"*"', "IX7.R"), ["IX7.R"])


ASIDE = (
    {"plan": "A", "reserve": 1000},
    {"plan": "VA1", "reserve": 300},
    {"plan": "VA2", "reserve": 200, "sex": "?"},
)
FLOWS = [["year", "other_benefits", "reserve"], [0, 0, 500], [1, 500, 0]]


@pytest.mark.parametrize(
    ("text", "opening", "rule"),
    [
        ('[plans."VA*"]\nset_aside = "Tested elsewhere"', 1000, "plan_set_aside"),
        ('[plans.VA1]\nproduct = "cash_flows"\nfile = "f.csv"\nreplaces = ["VA2"]', 1500, "plan_replaced"),
    ],
)
def test_plans_that_are_set_aside_or_replaced_still_reconcile(tmp_path, text, opening, rule):
    case = prepared(opened(tmp_path, ANNUITIES.replace('"*"', "A") + text, ASIDE, f_csv=FLOWS))
    line = case.inputs.reconciliation.set_index(["source", "measure"]).loc["policies", "reserve"]
    assert (line["file_total"], line["modelled_total"], line["set_aside_total"]) == (1500, 1000, 500)
    assert case.years()["reserve"][0] == pytest.approx(opening)
    assert case.inputs.findings.query("rule == @rule")["amount"].sum() == 500


def test_cash_flows_that_open_with_another_reserve_are_a_warning(tmp_path):
    text = ANNUITIES + '[plans.VA]\nproduct = "cash_flows"\nfile = "f.csv"\nreplaces = ["VA1"]'
    found = findings_of(opened(tmp_path, text, ASIDE[:2], f_csv=FLOWS), "plan_replaced").iloc[0]
    assert found["severity"] == "warning" and "300.00" in found["message"] and "500.00" in found["message"]


def test_a_misspelt_code_that_a_pattern_makes_a_plan_of_is_a_warning(tmp_path):
    study = opened(tmp_path, ANNUITIES + "[plans.BB]\nwithdrawals = 0.1")
    assert [(remark.rule, remark.place.cell) for remark in study.resolved.remarks] == [
        ("unused_plan", "plans.BB")
    ]


def test_for_the_very_same_plans_the_study_overrules_a_table_with_a_warning(tmp_path):
    text = ANNUITIES + '[plans.A]\nwithdrawals = 0.03\n[tables.t]\nfile = "t.csv"'
    study = opened(tmp_path, text, t_csv=[["Plan", "withdrawals"], ["A", 0.01], ["B", 0.02]])
    assert of_each(study, lambda plan: plan.withdrawals) == {"A": 0.03, "B": 0.02}
    assert [remark.place.cell for remark in study.resolved.remarks if remark.severity == "warning"] == ["B2"]
