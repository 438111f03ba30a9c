"""New York as one switch. Each rule is set against the figures of the Special Considerations letter."""

import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.model.new_york import spread_cap
from support.small_companies import GIC, company, contract, par_bond, stock
from support.studies import bond, case, policy

NEW_YORK = {"jurisdiction": "new_york"}
ANNUITY = {
    "product": "deferred_annuity",
    "mortality": "none",
    "crediting": {"strategy": "fixed"},
    "lapses": {"base": 0.06},
}
PAYOUT = {
    "product": "payout_annuity",
    "valuation_rate": 0.05,
    "mortality": {"table": "2012_iam", "multiplier": 1.3},
}
ANNUITANT = policy(account_value=None, credited_rate=None, annual_payment=100)
INSURED = policy(
    account_value=None, credited_rate=None, face_amount=1e5, annual_premium=900, valuation_rate=0.04
)
LIFE = {"product": "traditional_life", "mortality": {"rates": [0.0]}, "lapses": {"base": 0.1}}


def statuses(built):
    return built.projector.describe()["new_york_rules"].set_index("rule").status


def lapses(built, name):
    policies = built.years(name).policies.to_numpy()
    return (1 - policies[1:] / policies[:-1]).round(10)


def test_volatile_assets_earn_a_flat_4_percent_wherever_the_interim_test_is_on():
    keys = {"tax.rate": 0.21, "criteria.interim": ["ny1"]}
    built = company({"P": GIC}, [contract(0.04, 10, 1e6)], keys, [par_bond(10, 9e5), stock(1e5)])
    tables = built.tables("ny1")
    total, profit = tables["reserve_adequacy"].iloc[-1], 0.79 * (45_000 + 4_000 - 40_000)
    assert (total.passes, total.margin) == (True, pytest.approx(profit / (1 + 0.79 * 0.049)))
    assert round(total.margin) == 6845
    assert tables["interim_surplus"].surplus[1] == pytest.approx(profit)
    assert tables["projection"].equity_gains[1] == pytest.approx(-20_000)


@pytest.mark.parametrize(
    ("keys", "applied"),
    [(NEW_YORK, True), ({}, False), (NEW_YORK | {"new_york.credible_experience": ["dynamic_lapse"]}, False)],
)
def test_deferred_annuities_lapse_by_the_calculated_spread_in_the_rising_scenarios_alone(keys, applied):
    plan = ANNUITY | {"surrender_charges": [0.06] * 20, "guaranteed_rate": 0.02}
    built = company({"P": plan}, [policy(credited_rate=0.02)], keys)
    # At 8%, the spread is 8 - (2 + 6/3 + (2 - 1)/2) = 3.5 points. At 5% it would be 0.5.
    assert (lapses(built, "ny4")[0], lapses(built, "ny1")[0]) == (0.7 if applied else 0.06, 0.06)
    if "new_york.credible_experience" in keys:
        assert lapses(built, "ny_dynamic_lapse.ny4")[0] == 0.7


def test_a_market_value_adjustment_is_exempt_while_it_is_in_force():
    plan = ANNUITY | {"guarantee_years": 3, "market_value_adjustment": {}, "guaranteed_rate": 0.01}
    assert lapses(company({"P": plan}, [policy(credited_rate=0.05)], NEW_YORK), "ny4")[:3].tolist() == [
        0.06,
        0.06,
        0.6,
    ]


@pytest.mark.parametrize(("guarantee", "expected"), [(0.03, [0.02, 0.02]), (0.029, [0.53, 0.06])])
def test_a_high_guarantee_keeps_its_policies_when_rates_are_low(guarantee, expected):
    plan = ANNUITY | {
        "surrender_charges": [0.01],
        "lapses": {"base": 0.06, "shock": 0.5},
        "guaranteed_rate": guarantee,
    }
    built = company({"P": plan}, [policy()], NEW_YORK)
    assert (lapses(built, "ny7")[:2].tolist(), lapses(built, "ny1")[:2].tolist()) == (expected, [0.53, 0.06])


@pytest.mark.parametrize(("term", "expected"), [(12, [0.1] * 7 + [0.02] * 3 + [1]), (9, [0.1] * 7 + [1])])
def test_long_level_term_lapses_little_in_its_last_third_and_wholly_at_its_end(term, expected):
    plan = LIFE | {"cover": "term", "renewal_premiums": [4, 5], "lapses": {"base": 0.1, "shock": 0.5}}
    built = company(
        {"P": plan}, [INSURED | {"term_years": term}], NEW_YORK | {"projection.years": len(expected)}
    )
    assert lapses(built, "ny1").tolist() == expected


def test_a_secondary_guarantee_lapses_at_most_1_percent_after_year_ten():
    plan = LIFE | {"product": "universal_life", "crediting": {"strategy": "fixed"}}
    keys, rows = (
        NEW_YORK | {"new_york.secondary_guarantee_plans": ["P*"]},
        [policy(account_value=5e4, face_amount=1e5, duration_months=96)],
    )
    assert lapses(company({"P": plan}, rows, keys), "ny1")[:4].tolist() == [0.1, 0.1, 0.01, 0.01]
    assert statuses(company({"P": plan}, rows, keys))["secondary_guarantee_lapse"] == "not applied"
    assert lapses(company({"P": plan}, rows, NEW_YORK), "ny1")[3] == 0.1
    with pytest.raises(InputError, match="no universal life plan is 'P\\*'"):
        company({"P": ANNUITY}, [policy()], keys)


def test_payout_annuities_take_the_2012_iar_table_or_run_it_as_a_sensitivity():
    prescribed = (
        company({"P": PAYOUT | {"mortality": "2012_iar"}}, [ANNUITANT]).years().annuity_benefits.tolist()
    )
    built = company({"P": PAYOUT}, [ANNUITANT], NEW_YORK)
    assert built.years().annuity_benefits.tolist() == prescribed
    own = company(
        {"P": PAYOUT}, [ANNUITANT], NEW_YORK | {"new_york.credible_experience": ["payout_mortality"]}
    )
    assert own.years().annuity_benefits.sum() < sum(prescribed)
    assert own.years("ny_payout_mortality.ny1").annuity_benefits.tolist() == prescribed


def test_insured_lives_improve_up_to_the_valuation_date_and_no_further():
    plan = LIFE | {
        "cover": "whole_life",
        "lapses": {},
        "mortality": {"rates": [0.01], "improvement": 0.02, "base_year": 2020},
    }
    assert lapses(company({"P": plan}, [INSURED], NEW_YORK), "ny1") == pytest.approx(0.01 * 0.98**5)


def test_inflation_volatile_assets_and_borrowing_are_held_to_the_letter():
    keys = NEW_YORK | {
        "assets.stock": {"total_return": 0.08, "drop": 0.1, "income": 0},
        "segments.main.shortfall": "borrow",
    }
    plan = GIC | {"expenses": {"per_policy": 1}}
    years = company({"P": plan}, [contract(0.05, 10)], keys, [par_bond(10, 500), stock(500)]).years()
    assert years.expenses[2] / years.expenses[1] == pytest.approx(1.025)
    assert (years.equity_gains[1], years.sales[1], years.cash[1]) == pytest.approx((-100, 26, 0), abs=1e-9)
    assert years.equity_gains[2] == pytest.approx(0.055 * 400 * (1 - 26 / 900))


def test_the_ten_year_run_governs_where_it_is_worse():
    # A long bond is far under water in year 10, and has recovered by the time that these sticky policies
    # leave.
    plan, holdings = (
        ANNUITY | {"lapses": {"base": 0.01}, "market_value_adjustment": {}, "guarantee_years": 50},
        [par_bond(30)],
    )
    plan["market_value_adjustment"] = {"limit": 1e-9}
    keys, rows = {"projection.years": 40, "criteria.scenarios": ["ny2"]}, [policy(credited_rate=0.04)]
    surrendered = company({"P": plan}, rows, {"projection.ending": "surrender"}, holdings).adequacy(
        "ny2", prove=True
    )
    tables = company({"P": plan}, rows, keys | NEW_YORK, holdings).conclusions()
    total = tables["reserve_adequacy"].iloc[-1]
    assert (total.pv_wound_up > 0 > surrendered.margin, total.margin_set_by) == (True, "ten_year_run")
    assert (total.margin, total.additional_reserve) == pytest.approx(
        (surrendered.margin, surrendered.additional_reserve), rel=1e-6
    )


SPREADS = {
    "spreads": {
        "current": {"AA": 0.006, "A": 0.008, "BBB": 0.02},
        "long_term": {"AA": 0.012, "A": 0.016, "BBB": 0.02},
        "grade_years": 3,
    }
}


def test_the_cap_grades_over_five_years_and_the_payout_addition_is_at_most_35_points():
    built = company({"P": PAYOUT}, [ANNUITANT], NEW_YORK | SPREADS)
    plain, raised = (
        spread_cap(built.study, built.inputs.curve, share).over(0.0, 7, np.array([0, 1, 5]))
        for share in (0, 1)
    )
    assert plain.tolist() == pytest.approx([0.008, 0.0096, 0.016])
    assert raised.tolist() == pytest.approx([0.007 * 1.3, 0.0091 + 0.2 * (0.0175 - 0.0091), 0.014 + 0.0035])


def test_net_spreads_are_capped_with_and_without_the_payout_addition():
    keys = NEW_YORK | SPREADS | {"segments.main.buy": [{"rating": "BBB", "term": 10}]}
    built = company({"P": PAYOUT}, [ANNUITANT], keys)
    earned = [built.years(name).earned_rate[0] for name in ("ny1", "ny_with_payout_addition.ny1")]
    assert earned == pytest.approx([0.058, 0.0591])
    added = company({"P": PAYOUT}, [ANNUITANT], keys | {"new_york.payout_addition": True})
    assert [added.years(name).earned_rate[0] for name in ("ny_without_payout_addition.ny1", "ny1")] == earned
    uncapped = company({"P": PAYOUT}, [ANNUITANT], keys | {"defaults.net_spread_cap": False})
    assert uncapped.years().earned_rate[0] == pytest.approx(0.07)
    assert "new_york_net_spread_cap" in uncapped.projector.describe()["model_findings"].rule.tolist()


def test_the_deferred_tax_asset_is_a_starting_asset():
    years = company({"P": PAYOUT}, [ANNUITANT], NEW_YORK | {"tax.rate": 0.21}).years()
    assert years.deferred_tax_asset.to_numpy() == pytest.approx(
        0.21 * (1 - 0.9281) * years.reserve.to_numpy()
    )
    assert years.purchases[0] == pytest.approx(years.reserve[0] - years.deferred_tax_asset[0])


def test_the_required_sensitivities_are_run():
    built = company({"P": GIC}, [contract(0.04, 10)], NEW_YORK, [par_bond(1)])
    names = {scenario.name for scenario in built.scenarios}
    assert {"ny5", "ny6", "ny7", "ny_pop_up.pop_up_500", "ny_release_of_profits.ny7m"} <= names
    tables = built.tables("ny_pop_up.pop_up_500")
    assert tables["scenario_rates"].par_yield.to_numpy() == pytest.approx(0.10)
    assert built.years("ny_release_of_profits.ny1").profit_released[1] == pytest.approx(10)
    rules = built.projector.describe()["new_york_rules"].set_index("rule")
    assert f"worth {1.05 / 1.10:.1%} of" in rules.detail["large_pop_up"]


def test_the_table_of_rules_tells_what_is_applied_with_the_switch_and_without():
    rows, plans = [policy(), ANNUITANT | {"plan": "Q"}], {"P": ANNUITY, "Q": PAYOUT}
    under, without = (
        statuses(company(plans, rows, keys | {"tax.rate": 0.21})) for keys in (NEW_YORK | SPREADS, {})
    )
    assert "not applied" not in under.tolist()
    assert (
        set(under.index[under == "not relevant"])
        == set(without.index[without == "not relevant"])
        >= {"term_lapse", "lines_apart"}
    )
    assert set(without.index[without == "applied"]) == {
        "pass_test",
        "floors",
        "run_off",
        "starting_assets",
        "borrowing",
        "tax_offsets",
        "original_down_scenarios",
    }


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"new_york.payout_addition": True}, "without jurisdiction"),
        (NEW_YORK | {"criteria.each_line": False}, "prior written approval"),
        (NEW_YORK | {"projection.profits": "released"}, "makes losses good"),
        (NEW_YORK | {"sensitivities.ny_pop_up": {"lapse": 2}}, "that New York requires"),
    ],
)
def test_what_contradicts_the_switch_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        case(keys, [bond()])


def test_a_lighter_payout_mortality_stands_and_a_multiplier_cannot_make_the_table_heavier():
    def paid(mortality, keys):
        plan = PAYOUT | {"mortality": {"table": "2012_iar", "multiplier": mortality}}
        return company({"P": plan}, [ANNUITANT], keys).years().annuity_benefits.tolist()

    assert paid(0.7, NEW_YORK) == paid(0.7, {}) != paid(1, {})
    assert paid(1, NEW_YORK | {"multipliers.mortality": 1.3}) == paid(1, {})
    assert paid(1.5, NEW_YORK | {"multipliers.mortality": 0.7}) == pytest.approx(paid(0.7, {}))


@pytest.mark.parametrize(("multiplier", "floor", "cap"), [(0.5, 0.7, 0.01), (1.2, 0.84, 0.02)])
def test_a_multiplier_tightens_a_rule_of_lapses_and_never_loosens_it(multiplier, floor, cap):
    plan = ANNUITY | {"surrender_charges": [0.015] * 20, "guaranteed_rate": 0.03}
    built = company({"P": plan}, [policy(credited_rate=0.03)], NEW_YORK | {"multipliers.lapse": multiplier})
    assert (lapses(built, "ny4")[0], lapses(built, "ny7")[1]) == (floor, cap)


@pytest.mark.parametrize(("most", "status"), [(0.8, "applied"), (0.1, "not applied")])
def test_a_plans_own_formula_is_the_letters_only_if_it_reaches_80_percent(most, status):
    plan = ANNUITY | {"lapses": {"formula": "new_york", "base": 0.06, "maximum": most}}
    assert statuses(company({"P": plan}, [policy()]))["dynamic_lapse"] == status


@pytest.mark.parametrize("keys", [{}, SPREADS | {"defaults.salvage": "par"}])
def test_a_cap_that_may_not_bind_at_new_yorks_figure_is_not_called_applied(keys):
    assert (
        statuses(company({"P": GIC}, [contract(0.04, 5)], NEW_YORK | keys))["net_spread_cap"] == "not applied"
    )


def test_a_floaters_spread_is_capped_over_the_short_treasury_whatever_the_slope():
    floater = bond(designation="2.B", floating_margin=0.03, coupon_rate=0.07, maturity_date="2035-12-31")
    keys = NEW_YORK | SPREADS | {"plans": {"P": GIC}}
    steep, flat = (
        case(keys, [floater], [contract(0.04, 5)], {"0.25": 0.04, "1": 0.04, "10": ten})
        .years()
        .earned_rate[0]
        for ten in (0.06, 0.04)
    )
    assert [steep, flat] == pytest.approx([(1 + 0.048 / 12) ** 12 - 1] * 2, abs=0.0025)


def test_real_estate_drops_like_stock():
    keys = NEW_YORK | {"assets.real_estate": {"drop": 0.0, "income": 0}}
    held = [par_bond(10, 500), stock(500) | {"asset_class": "real_estate"}]
    assert company({"P": GIC}, [contract(0.0, 10)], keys, held).years().equity_gains[1] == pytest.approx(-100)


def test_the_payout_addition_goes_by_the_payouts_share_of_the_segments_reserves():
    keys = NEW_YORK | SPREADS | {"segments.main.buy": [{"rating": "BBB", "term": 10}]}
    keys["new_york.payout_addition"] = True
    years = company({"P": GIC, "Q": PAYOUT}, [contract(0.04, 10), ANNUITANT | {"plan": "Q"}], keys).years()
    assert years.earned_rate[0] == pytest.approx(0.058 + 0.0011 * (1 - 1000 / years.reserve[0]))


def test_the_ten_year_run_does_not_wind_up_the_payouts_beside_a_deferred_annuity():
    keys = NEW_YORK | SPREADS | {"segments.main.buy": [{"rating": "A", "term": 10}], "projection.years": 40}
    rows = [ANNUITANT | {"plan": "Q"}, policy(account_value=0.001)]
    total = company({"P": ANNUITY, "Q": PAYOUT}, rows, keys).adequacy("ny2")
    assert total.pv_ten_year_run == pytest.approx(total.pv_ending_surplus, abs=0.01)


def test_a_lines_ten_year_results_are_added_before_the_worse_run_is_chosen():
    # Leaving after ten years ends the profits of one segment, and the losses of the other.
    plan = ANNUITY | {"lapses": {"base": 0.01}}
    rows = [policy(credited_rate=0.03, segment="a"), policy(credited_rate=0.06, segment="b")]
    terms = {"buy": [{"term": 1}], "borrowing": {"spread": 0}}
    keys = NEW_YORK | {"segments": {"a": terms, "b": terms}, "projection.years": 30}
    a, b, total = company({"P": plan}, rows, keys).tables("ny1")["reserve_adequacy"].itertuples()
    assert a.pv_ten_year_run < a.pv_ending_surplus and b.pv_ten_year_run > b.pv_ending_surplus
    assert total.pv_ten_year_run == pytest.approx(a.pv_ten_year_run + b.pv_ten_year_run)
    alone = company({"P": plan}, rows, keys).tables("ny4")["reserve_adequacy"].iloc[-1]
    assert alone.margin == min(alone.pv_ending_surplus, alone.pv_ten_year_run)
