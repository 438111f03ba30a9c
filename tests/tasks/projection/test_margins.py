"""Margins and additional reserves where rounding, discounting or a jump could give the wrong answer."""

import numpy as np
import pandas as pd
import pytest

from adequa.engine.additional_reserves import least_amounts
from adequa.engine.errors import InputError
from adequa.engine.ledger import LINES, Line
from adequa.engine.surplus import MEASURED, surplus_of
from adequa.tasks.projection.verdict import verdicts
from support.studies import bond, case, policy

ANNUAL = {"projection.step": "annual", "projection.compounding": "annual", "projection.pricing": "yield"}


def blocks(folder, segments, keys=None, holdings=(), **rows):
    """One segment for each block, whose rows are a year's premiums, expenses and reserve."""
    plans = {}
    for name, years in rows.items():
        lines = [f"{year},{','.join(map(str, row))}" for year, row in enumerate(years)]
        (folder / f"{name}.csv").write_text("\n".join(["year,premiums,expenses,reserve", *lines]))
        plans[name] = {"product": "cash_flows", "file": str(folder / f"{name}.csv"), "segment": name}
    given = {"plans": plans, "segments": segments, "projection.years": len(years) - 1}
    return case(ANNUAL | given | (keys or {}), list(holdings), [], {"1": 0.0})


def two_blocks(folder, interim, recovered):
    """By year 2, a owes about 120 at 20% a year, and b holds 110 at no interest."""
    nothing, cash = (0, 0, 0), {"buy": [{"asset_class": "cash"}]}
    segments = {"a": cash | {"borrowing": {"rate": 0.2}}, "b": cash}
    rows = {
        "a": [nothing, (0, 100, 0), nothing, (recovered, 0, 0)],
        "b": [nothing, (110, 0, 0), nothing, nothing],
    }
    return blocks(folder, segments, {"criteria.interim": interim, "criteria.scenarios": ["ny1"]}, **rows)


def test_a_total_adds_present_values_and_an_undiscounted_deficit_is_a_warning(tmp_path):
    built = two_blocks(tmp_path, [], 0)
    total = built.adequacy(prove=True)
    assert (total.margin, total.passes, total.additional_reserve) == (pytest.approx(110 - 100), True, 0)
    found = built.conclusions()["result_findings"].set_index("rule").amount
    assert found["undiscounted_deficit"] == pytest.approx(100 * 1.2**2 - 110)


def test_the_interim_test_adds_book_surpluses_before_it_discounts(tmp_path):
    built = two_blocks(tmp_path, ["ny1"], 500)
    total = built.adequacy()
    # In year 2 the surpluses are -120 and 110, and their factors 1 / 1.2 and 1.
    assert total.margin == pytest.approx((110 - 120) * (120 / 1.2 + 110) / 230)
    assert (total.margin_set_by, total.margin_year, total.pv_ending_surplus > 0) == (
        "interim_surplus",
        2,
        True,
    )
    assert "book surplus in year 2 of \N{MINUS SIGN}$9" in built.conclusions()["verdict"].reason.iloc[-1]


@pytest.mark.parametrize("years", [5, 12, 40])
def test_the_interim_test_of_several_segments_is_the_same_at_any_horizon(tmp_path, years):
    """From year 1, a owes 100 at 10% and b holds 250 at no interest. Their sum is negative from year 11."""
    nothing, cash = (0, 0, 0), {"buy": [{"asset_class": "cash"}]}
    segments = {"a": cash | {"borrowing": {"rate": 0.1}}, "b": cash}
    keys = {"criteria.interim": ["ny1"], "criteria.scenarios": ["ny1"], "projection.years": years}
    rows = {
        "a": [nothing, (0, 100, 0), *[nothing] * 38, (1, 0, 0)],
        "b": [nothing, (250, 0, 0), *[nothing] * 39],
    }
    tables = blocks(tmp_path, segments, keys | {"projection.ending": "value"}, **rows).conclusions()
    owed = 100 * 1.1**9
    assert tables["verdict"].margin.iloc[-1] == pytest.approx((250 - owed) * 350 / (250 + owed))
    assert ("undiscounted_interim_deficit" in tables["result_findings"].rule.tolist()) == (years > 10)


def test_rounding_is_no_deficit_but_a_dollar_is():
    lines = np.zeros((1, 2, 3, LINES))
    lines[..., [Line.BOOK_ASSETS, Line.RESERVE]], lines[..., Line.DISCOUNT_FACTOR] = 4e10, 1.0
    lines[0, :, :, Line.SURPLUS] = lines[0, :, :, Line.ENDING_SURPLUS] = [[-1e-5], [-1.0]]
    surplus = surplus_of(lines[..., MEASURED], np.array([2]), np.array([[2, 2]]), released=False)
    assert surplus.pv_ending[0].tolist() == surplus.pv_book[0].min(axis=1).tolist() == [0, -1]


def test_a_block_that_pays_out_every_profit_passes_with_nothing_to_spare():
    keys = {"plans.P.lapses.base": 0.15, "segments.main.dividend_share": 1, "criteria.interim": ["ny1"]}
    keys |= {"segments.main.borrowing.spread": 0}
    built = case(ANNUAL | keys, [bond(coupon_frequency=1)], curve={"1": 0.05})
    total = built.adequacy()
    assert (total.margin, total.passes) == (0, True)
    assert total.pv_profits == pytest.approx(20 * (1 - (1.03 * 0.85 / 1.05) ** 10) / (1.05 - 1.03 * 0.85))


def test_rounding_in_the_starting_assets_is_not_discounted_as_a_loss(tmp_path):
    keys = {"discounting": {"method": "fixed", "rate": 0.02, "loss_rate": 0.1}}
    rows = [(0, 0, 1000.000001), (0, 0, 1000)]
    built = blocks(tmp_path, {"a": {"starting_assets": "as_given"}}, keys, [bond()], a=rows)
    assert built.years(segment="a").discount_factor[1] == pytest.approx(1 / 1.02)


@pytest.mark.parametrize("shortfall", ["sell", "borrow", "negative_investment"])
def test_released_profits_sell_the_additional_reserve_at_once(shortfall):
    keys = {
        "projection": {"years": 10, "profits": "released", "interest_maintenance_reserve": False},
        "plans.P.lapses": {"base": 0.15, "curved": 2},
        "segments.main.shortfall": shortfall,
    }
    total = case(keys, [bond(maturity_date="2055-12-31", fair_value=800)]).adequacy("ny4", prove=True)
    assert total.margin < -100
    assert total.additional_reserve == pytest.approx(-total.margin / 0.8)


def test_segments_that_pass_alone_in_different_scenarios_must_pass_together_too():
    margins = {"a": [1.0, -5.0], "b": [-5.0, 1.0], "total": [-4.0, -4.0]}
    rows = pd.DataFrame(margins, index=pd.Index(["ny1", "ny2"], name="scenario")).reset_index()
    rows = rows.melt("scenario", var_name="name", value_name="margin")
    rows = rows.assign(passes=rows.margin >= 0, additional_reserve=(-rows.margin).clip(0))
    rows = rows.assign(
        level=rows.name.where(rows.name == "total", "segment"),
        margin_set_by="run_off",
        pv_ten_year_run=np.nan,
    ).assign(**dict.fromkeys(["pv_wound_up", "pv_run_off", "pv_ending_surplus"], rows.margin))
    found = verdicts(case({"criteria": {"must_pass": 1, "each_segment": True}}).study, rows)
    assert (found.adequate.tolist(), found.additional_reserve.tolist()) == ([True, True, False], [0, 0, 4])


def test_a_sensitivity_that_is_combined_twice_counts_once():
    sensitivities = {
        "lapses": {"lapse": 2},
        "more": {"combine": ["lapses"], "expense": 3},
        "all": {"combine": ["lapses", "more"], "lapse": 1.5},
    }
    factors = case({"sensitivities": sensitivities}).study.on_basis("all").multipliers
    assert (factors.lapse, factors.expense) == (3, 3)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("criteria.must_pass", 2),
        ("criteria.scenarios", ["ny1"]),
        ("criteria.each_segment", True),
        ("criteria.interim", ["ny_1"]),
        ("scenarios.new_york.names", ["ny2"]),
    ],
)
def test_a_sensitivity_cannot_set_what_would_have_no_effect(key, value):
    with pytest.raises(InputError, match=key):
        case({"sensitivities.other": {"set": {key: value}}}).study.on_basis("other")


def test_a_sensitivity_may_change_the_step_the_horizon_and_the_interim_test():
    changes = {"projection.step": "annual", "projection.years": 3, "criteria.interim": ["ny1"]}
    tables = case({"sensitivities.short": {"set": changes}}).tables("ny1", "short.ny1")
    assert tables["projection"].groupby("scenario").year.max().to_dict() == {"ny1": 10, "short.ny1": 3}
    changed = tables["reserve_adequacy"].iloc[-1]
    assert changed.margin == case(changes).adequacy().margin < changed.pv_ending_surplus


def test_starting_assets_and_orders_of_sale_that_need_a_word_draw_warnings():
    segment = {"starting_assets": "as_given", "shortfall": "borrow", "sale_order": "longest"}
    built = case({"segments.main": segment}, policies=[policy(account_value=1200)])
    found = built.projector.describe()["model_findings"].set_index("rule").amount
    assert found.to_dict() == pytest.approx({"assets_below_reserves": 200, "sale_order_unused": 1200})


def test_only_the_assumptions_in_use_are_listed():
    segment = {"strategy": "duration", "shortfall": "borrow", "borrowing": {"rate": 0.07}}
    listed = case({"segments.main": segment}).projector.describe()["assumptions"].set_index("key").value
    blanks = ["segments.main.target_duration", "segments.main.borrowing.limit", "criteria.interim"]
    assert listed[blanks].tolist() == ["that of the liabilities", "none", "none"]
    assert not {"segments.main.borrowing.spread", "segments.main.buy.1.weight"} & set(listed.index)


def test_macaulays_duration_of_a_bond_runs_past_the_horizon():
    built = case({"projection.years": 2}, [bond(fair_value=925.61263)], curve={"1": 0.06})
    # QuantLib gives this bond, at 6%, a modified duration of 7.665046.
    assert built.projector.describe()["durations"].macaulay_duration[0] == pytest.approx(
        7.665046 * 1.03, rel=1e-4
    )


def test_premiums_worth_more_than_later_outgo_are_matched_with_the_longest_bonds(tmp_path):
    segment = {"strategy": "duration", "buy": [{"term": 1}, {"term": 20}]}
    rows = [(0, 0, 0), (100, 0, 0), (100, 0, 0), (0, 0, 0), (0, 0, 0), (0, 90, 0)]
    years = blocks(tmp_path, {"a": segment}, a=rows).years(segment="a")
    assert (years.purchases[1], years.maturities[2]) == pytest.approx((100, 0))


def test_the_additional_reserve_is_found_where_the_margin_jumps():
    amounts, margins = least_amounts(
        lambda tried: np.where(tried >= 137, 500.0, -1.0), np.array([-1.0]), 1e-5
    )
    assert (amounts[0], margins[0]) == (pytest.approx(137, abs=1e-4), 500)
