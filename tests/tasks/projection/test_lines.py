"""Lines of business and plans, and what is said beside the verdict."""

import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.engine.ledger import BY_PLAN, Kind
from support.random_plans import PRODUCTS, random_plan
from support.small_companies import GIC, annuity_due, company, contract, par_bond
from support.studies import SLOPED, case, policy

LEVEL = {"criteria.scenarios": ["ny1"]}
# The value at 5% of 1 at the end of each of ten years.
TEN_YEARS = annuity_due(0.05, 10) / 1.05
WHOLE_LIFE = {
    "product": "traditional_life",
    "cover": "whole_life",
    "mortality": "2017_cso",
    "valuation_rate": 0.04,
    "lapses": {},
}
INSURED = policy(plan="L", account_value=None, credited_rate=None, face_amount=1e4, annual_premium=500)


def three_segments(keys=None):
    """Segment a loses 20 a year and b gains 5, both in annuities. Segment c, stated to be health, gains
    30."""
    terms = {"buy": [{"term": 1}], "borrowing": {"spread": 0}}
    segments = {"a": terms, "b": terms, "c": terms | {"line": "health"}}
    rows = [contract(rate, 10, segment=name) for name, rate in zip("abc", (0.07, 0.045, 0.02), strict=True)]
    return company({"P": GIC}, rows, LEVEL | {"segments": segments} | (keys or {})).conclusions()


def test_each_line_has_a_verdict_and_a_proved_reserve():
    tables = three_segments()
    lines, total = tables["line_verdict"].set_index("line"), tables["verdict"].iloc[-1]
    assert lines.adequate.to_dict() == {"annuity": False, "health": True}
    assert lines.margin.tolist() == pytest.approx([-15 * TEN_YEARS, 30 * TEN_YEARS])
    assert lines.additional_reserve.tolist() == pytest.approx([15 * TEN_YEARS, 0], abs=1e-4)
    assert tables["line_adequacy"].proved_margin[0] == pytest.approx(0, abs=1e-4)
    assert (total.adequate, total.additional_reserve) == (True, 0)
    offset = tables["disclosures"].query("kind == 'line_offset'").iloc[0]
    assert (offset.subject, offset.amount) == ("annuity", pytest.approx(15 * TEN_YEARS))
    assert tables["model_findings"].query("rule == 'line_differs'").amount.tolist() == [1000]


@pytest.mark.parametrize(
    ("keys", "adequate"),
    [
        ({"criteria.each_line": True}, False),
        ({"jurisdiction": "new_york"}, False),
        ({"jurisdiction": "new_york", "new_york.aggregation_approval": "2026-11-02"}, True),
    ],
)
def test_lines_pass_alone_unless_they_may_be_added(keys, adequate):
    total = three_segments(keys)["verdict"].iloc[-1]
    assert (total.adequate, total.margin >= 0, total.scenarios_passed) == (adequate, adequate, adequate)
    assert total.additional_reserve == pytest.approx(0 if adequate else 15 * TEN_YEARS, abs=1e-4)
    assert adequate or total.reason.startswith("Each line must pass alone, and annuity does not.")


def test_a_segment_of_two_lines_is_disclosed_and_cannot_be_tested_by_line():
    plans, rows = {"P": GIC, "L": WHOLE_LIFE}, [contract(0.04, 10), INSURED]
    tables = company(plans, rows, LEVEL).conclusions()
    assert tables["line_verdict"].line.tolist() == ["mixed"]
    assert "offset between them is hidden" in " ".join(tables["disclosures"].statement)
    with pytest.raises(InputError, match="segment main holds annuity and life business"):
        company(plans, rows, {"jurisdiction": "new_york"}).conclusions()


def test_the_plans_add_up_to_their_segment():
    keys, rows = {"plans": {}}, []
    for product in PRODUCTS:
        plan, policies, more, _ = random_plan(product, 3)
        keys["plans"][product] = plan | {"reinsurance": {"share": 0.3, "allowance": 0.8}}
        rows += [row | {"plan": product} for row in policies]
    tables = case(keys | more | {"projection.ending": "value"}, None, rows, SLOPED).tables("ny2", "ny7")
    columns = [line.column for line in BY_PLAN if line.kind is not Kind.PLAN_RATE]
    by_plan = tables["plan_projection"]
    sums = by_plan.groupby(["scenario", "year"])[columns].sum().to_numpy()
    assert sums == pytest.approx(tables["projection"][columns].to_numpy(), rel=1e-12, abs=1e-6)
    assert by_plan.groupby("plan").annuity_benefits.sum().idxmax() == "payout_annuity"


def test_each_plans_profit_is_its_own_spread_through_the_run_off():
    rows = [contract(0.07, 10), contract(0.04, 10, 3000, plan="Q")]
    built = company({"P": GIC, "Q": GIC}, rows, {"projection.years": 4})
    profits = built.tables("ny1")["plan_profits"]
    assert profits.pv_profit.tolist() == pytest.approx([-20 * TEN_YEARS, 30 * TEN_YEARS])
    later = annuity_due(0.05, 6) / 1.05**5
    assert profits.pv_after_horizon.tolist() == pytest.approx([-20 * later, 30 * later])


@pytest.mark.parametrize("treatment", ["released", "paid"])
def test_the_verdict_is_given_with_unexplained_reserves_released_and_paid(treatment):
    rows = [contract(0.06, 10, reserve=1150), contract(0.05, 10, reserve=1050, plan="Q")]
    keys = LEVEL | {"projection.unexplained_reserves": treatment, "segments.main.borrowing.spread": 0}
    tables = company({"P": GIC, "Q": GIC}, rows, keys).conclusions()
    both = tables["unexplained_verdict"].set_index("treatment")
    assert both.margin.tolist() == pytest.approx([200 - 10 * TEN_YEARS, -10 * TEN_YEARS])
    assert both.additional_reserve.tolist() == pytest.approx([0, 10 * TEN_YEARS], abs=1e-4)
    assert tables["verdict"].margin.iloc[-1] == both.margin[treatment]
    disclosed = tables["disclosures"].iloc[0]
    assert (disclosed.kind, disclosed.amount) == ("unexplained_reserves", pytest.approx(200))
    assert "P ($150) and Q ($50.00)" in disclosed.statement
    assert "turns_on_unexplained_reserves" in tables["result_findings"].rule.tolist()


def test_borrowing_is_disclosed_with_its_peak_and_its_length():
    # The contract falls due in year 2, and the bond that is to repay the loan in year 6.
    keys = LEVEL | {
        "segments.main": {"shortfall": "borrow", "borrowing": {"rate": 0.08}, "buy": [{"term": 1}]}
    }
    rows = [contract(0.05, 2, 500), contract(0.05, 9, 500)]
    tables = company({"P": GIC}, rows, keys, [par_bond(6)]).conclusions()
    owed = 500.0
    for _ in range(3):
        owed = owed * 1.08 - 25
    row = tables["reserve_adequacy"].iloc[0]
    assert (row.peak_borrowing, row.peak_borrowing_year) == pytest.approx((owed, 5))
    disclosed = tables["disclosures"].set_index("kind")
    assert disclosed.amount["borrowing"] == pytest.approx(owed)
    assert row.years_borrowed == (tables["projection"].cash < -0.01).sum()
    assert disclosed.amount.is_monotonic_decreasing


def test_a_negative_imr_that_props_up_surplus_is_disclosed():
    keys = LEVEL | {"segments.main.imr": -100, "segments.main.imr_years": 20}
    tables = company({"P": GIC}, [contract(0.03, 10)], keys).conclusions()
    total = tables["reserve_adequacy"].iloc[-1]
    assert (total.worst_surplus, total.worst_surplus_without_imr) == pytest.approx((45 - 30 - 5, 10 - 95))
    assert tables["disclosures"].set_index("kind").amount["negative_imr"] == pytest.approx(100)


def test_value_that_comes_from_the_horizon_is_disclosed():
    tables = company({"P": GIC}, [contract(0.04, 10)], LEVEL | {"projection.years": 4}).conclusions()
    disclosed = tables["disclosures"].set_index("kind").loc["horizon"]
    assert disclosed.amount == pytest.approx(10 * annuity_due(0.05, 6) / 1.05**5)
    assert np.isclose(tables["reserve_adequacy"].reserve_left.iloc[-1], 1000)


def three_lines(rates, keys):
    terms = {"buy": [{"term": 1}], "borrowing": {"spread": 0}}
    segments = {line: terms | {"line": line} for line in ("life", "annuity", "health")}
    rows = [contract(rate, 10, segment=line) for line, rate in zip(segments, rates, strict=True)]
    return company({"P": GIC}, rows, LEVEL | {"segments": segments} | keys).conclusions()


def test_the_company_needs_the_sum_of_what_its_failing_lines_need():
    total = three_lines((0.06, 0.07, 0.01), {"criteria.each_line": True})["verdict"].iloc[-1]
    assert total.additional_reserve == pytest.approx(30 * TEN_YEARS, abs=1e-4)


def test_other_lines_make_up_no_more_than_they_gain():
    offsets = three_lines((0.07, 0.05, 0.045), {})["disclosures"].query("kind == 'line_offset'")
    assert offsets.amount.tolist() == pytest.approx([5 * TEN_YEARS])


def test_a_gain_and_a_loss_that_cancel_pass():
    total = three_lines((0.07, 0.03, 0.05), {})["verdict"].iloc[-1]
    assert (total.adequate, total.margin) == (True, 0)


def test_a_negative_imr_is_judged_in_the_line_that_must_pass_alone():
    keys = {"criteria.each_line": True, "segments.life.imr": -100, "segments.life.imr_years": 20}
    disclosed = three_lines((0.03, 0.0, 0.0), keys)["disclosures"].set_index("kind").loc["negative_imr"]
    assert disclosed.subject == "life"
    assert disclosed.statement.endswith("would be \N{MINUS SIGN}$85.00 rather than $10.00.")


def test_borrowing_that_begins_after_the_horizon_is_disclosed():
    keys = LEVEL | {"segments.main": {"shortfall": "borrow", "buy": [{"term": 1}]}, "projection.years": 1}
    rows = [contract(0.05, 2, 500), contract(0.05, 3, 500)]
    tables = company(
        {"P": GIC}, rows, keys | {"segments.main.borrowing.rate": 0.08}, [par_bond(6)]
    ).conclusions()
    assert tables["disclosures"].set_index("kind").amount["borrowing"] == pytest.approx(500 * 1.08 + 475)


def test_a_block_of_outside_cash_flows_does_not_take_the_line_of_the_plans_beside_it(tmp_path):
    (tmp_path / "block.csv").write_text("year,death_benefits,reserve\n0,,100\n1,50,0\n")
    plans = {"P": GIC, "B": {"product": "cash_flows", "file": str(tmp_path / "block.csv")}}
    assert company(plans, [contract(0.04, 5)], LEVEL).conclusions()["line_verdict"].line.tolist() == [
        "unstated"
    ]
    with pytest.raises(InputError, match=r"Set segments\.main\.line"):
        company(plans, [contract(0.04, 5)], {"jurisdiction": "new_york"}).conclusions()


def test_only_the_scenarios_that_count_are_run_the_other_way_whatever_their_batch():
    tables = company({"P": GIC}, [contract(0.05, 5, reserve=1100)], LEVEL).tables("ny1", "ny4")
    assert tables["unexplained_adequacy"].scenario.tolist() == ["ny1"]
