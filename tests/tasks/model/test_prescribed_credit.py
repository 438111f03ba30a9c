"""VM-20's spreads and default costs, section 9.F."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.engine.ratings import DESIGNATIONS, notch
from adequa.tasks.inputs.spread_tables import current_spreads, long_term_spreads
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.storage.folder import first_release
from adequa.tasks.study.assets import Spreads
from adequa.tasks.study.frozen_defaults import defaults_in_force
from support.outside import shared_file
from support.studies import bond, case

SHIPPED = {"spreads": {}}
PRESCRIBED = {
    "spreads": {
        "current": {"A": 0.01, "BBB": 0.015, "BB": 0.03},
        "long_term": {"A": 0.014, "BBB": 0.011, "BB": 0.03},
    },
    "defaults": {"prescribed": True, "costs": {"A": 0.0016, "BBB": 0.004, "BB": 0.01}, "recovery": 0},
    "assets.expense_rate": 0.002,
    "projection.step": "annual",
}


def spreads_at(section, rating, term, times):
    return SpreadCurves(section).by_notch[notch(rating)].multiple_and_margin(term, times)[1]


@pytest.mark.parametrize(
    ("table", "name"),
    [(current_spreads, "f_g_current_2026-07-31"), (long_term_spreads, "h_i_long_term_2026-06-30")],
)
def test_the_shipped_figures_are_those_of_the_naics_tables(table, name):
    published = pd.read_csv(shared_file(f"regulation/vm20_tables_{name}.csv"), index_col="wal")
    assert pd.DataFrame(table())[list(DESIGNATIONS[1:])].values * 1e4 == pytest.approx(published.values)


def test_by_default_spreads_grade_in_yearly_steps_to_the_long_term_ones_of_year_four():
    """Table F has 37.23 basis points for A2 at one year, and Table H 55.24."""
    found = spreads_at(Spreads(), "A2", 1, [0, 0.9, 1, 2.5, 3, 40])
    assert found * 1e4 == pytest.approx(37.23 + 18.01 * np.array([0, 0, 1 / 3, 2 / 3, 1, 1]))
    assert spreads_at(Spreads(), "exempt", 10, [0, 5]).tolist() == [0, 0]


def test_spreads_that_a_study_gives_do_not_grade_to_vm_20s():
    assert spreads_at(Spreads(current={"A": 0.01}), "A", 10, [0, 9]).tolist() == [0.01, 0.01]


def test_a_run_of_the_first_release_keeps_the_spreads_of_its_day():
    with defaults_in_force(first_release.defaults()):
        assert spreads_at(Spreads(), "A", 10, [0, 9]).tolist() == [0.008, 0.008]


@pytest.mark.parametrize(
    ("keys", "warned"),
    [(SHIPPED, True), (SHIPPED | {"valuation_date": date(2026, 7, 31)}, False), ({}, False)],
)
def test_shipped_spreads_of_another_date_draw_a_warning(keys, warned):
    tables = case(keys).projector.describe()
    assert ("spreads_of_another_date" in set(tables["model_findings"]["rule"])) == warned
    sources = tables["assumptions"].query("key.str.startswith('spreads.')")["source"].dropna().str[:34]
    assert sources.tolist() == [
        "VM-20 Tables F and G of 2026-07-31",
        "VM-20 Tables H and I of 2026-06-30",
    ] * bool(keys)


def yearly_costs(built):
    """With no recovery, and bonds at par whose coupons are all kept in cash."""
    years = built.years()
    held = (years["book_assets"] - years["cash"]).shift()
    return (years["default_losses"] / held)[1:6].tolist()


def test_the_spread_related_factor_is_a_quarter_of_the_gap_and_grades_away():
    keys = PRESCRIBED | {"segments.main.buy": [{"asset_class": "cash"}]}
    grading = np.array([1, 2 / 3, 1 / 3, 0, 0])
    assert yearly_costs(case(keys, [bond()])) == pytest.approx(0.0016 - 0.001 * grading)
    for long_term, factor in ((0.03, -0.0016), (-0.01, 0.0032)):
        bounded = case(keys | {"spreads.long_term.A": long_term}, [bond(coupon_rate=0.045)])
        assert yearly_costs(bounded) == pytest.approx(0.0016 + factor * grading)


def test_a_segment_that_out_earns_the_threshold_asset_bears_the_excess_but_its_purchases_do_not():
    """Both bonds yield their ratings' spreads. The threshold's net spread is 1.5% - 0.4% - 0.1% - 0.1%."""
    weak, short = bond(designation="3.B", coupon_rate=0.07), bond(maturity_date="2026-12-31")
    excess = (3 * (0.03 - 0.01 - 0.002) + (0.01 - 0.0016 + 0.001 - 0.002)) / 4 - 0.009
    built = case(PRESCRIBED, [weak, short])
    assert built.projector.describe()["net_spread_adjustments"]["adjustment"].item() == pytest.approx(excess)
    alone = case(PRESCRIBED | {"segments.main.buy": [{"asset_class": "cash"}]}, [weak])
    assert yearly_costs(alone) == pytest.approx(0.01 + 0.009 * np.array([1, 2 / 3, 1 / 3, 0, 0]))
    credit = built.projector.model().asset_bases["main"].credit
    bought = credit.of_purchases(built.study.segments["main"].buy[0], 10)
    assert bought.default_rates[0, :4] == pytest.approx(0.0016 - 0.001 * np.array([1, 2 / 3, 1 / 3, 0]))


def test_on_a_flat_curve_the_option_adjusted_spread_is_the_half_yearly_yield_less_the_treasurys():
    built = case(PRESCRIBED, [bond(designation="3.B", coupon_rate=0.09)])
    assert built.projector.model().net_spread_adjustments["main"] == pytest.approx(0.05 - 0.012 - 0.009)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"defaults": {"prescribed": True}}, "needs VM-20's current and long-term spreads"),
        (SHIPPED | {"defaults.prescribed": True}, "Remove rates and migration"),
        ({"spreads": {"basis": "multiplied"}}, "shipped spreads are added ones"),
    ],
)
def test_keys_that_contradict_vm_20_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        case(keys)
