"""Derivatives through the whole projection."""

import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.engine.projection import project
from support.derivative_tables import cap, held, swap
from support.studies import SLOPED, bond, case, policy

STEPS = ("monthly", "quarterly", "annual")
POP_UP = "ny4"
FLOATER = bond(coupon_rate=0.04, floating_margin=0.0)
TWO_SEGMENTS = {
    "segments": {"a": {}, "b": {}},
    "plans": {
        name: {"product": "deferred_annuity", "mortality": "none", "crediting": {"strategy": "fixed"}}
        | {"lapses": {}, "segment": name}
        for name in "ab"
    },
}
TWO_POLICIES = [policy(plan="a", account_value=300), policy(plan="b", account_value=100)]


def results(built, names=("ny1", "ny2", POP_UP, "ny7")):
    rows = built.tables(*names)["reserve_adequacy"]
    return rows["pv_ending_surplus"][rows["segment"] == "total"].to_numpy()


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(
    "keys",
    [
        {"projection.years": 5},
        {"plans.P.lapses": {"base": 0.15}, "tax.rate": 0.21},
        {"plans.P.crediting": {"strategy": "earned", "less": 0.01}},
        {"projection.profits": "released", "plans.P.lapses": {"base": 0.1}},
    ],
    ids=["wound up early", "sold for surrenders", "credited the earned rate", "profits released"],
)
def test_a_swap_that_turns_a_floater_into_a_fixed_bond_gives_that_bonds_results(step, keys, tmp_path):
    """Within a cent in 100 of reserve: a bond accrues at a constant yield, and a swap in a straight line."""
    keys, slice_of = keys | {"projection.step": step}, [policy(account_value=600)]
    fixed = results(case(keys, [bond(coupon_rate=0.04, coupon_frequency=2)], slice_of))
    swapped = case(keys | held(tmp_path, swap(strike=0.04, floating_frequency=12)), [FLOATER], slice_of)
    assert results(swapped) == pytest.approx(fixed, abs=0.06)
    assert np.abs(results(case(keys, [FLOATER], slice_of)) - fixed)[1:].min() > 5


def test_a_swapped_floater_has_the_bonds_duration_and_steers_new_cash_as_it_would(tmp_path):
    keys = {
        "segments.main": {"strategy": "duration", "target_duration": 7, "buy": [{"term": 1}, {"term": 30}]}
    }
    fixed = case(keys, [bond(coupon_rate=0.04, coupon_frequency=2)])
    swapped = case(keys | held(tmp_path, swap(strike=0.04, floating_frequency=12)), [FLOATER])
    durations = [one.projector.describe()["durations"]["effective_duration"][0] for one in (fixed, swapped)]
    assert durations == pytest.approx([(1 - 1.02**-20) / 0.04] * 2, abs=0.002)
    assert results(swapped) == pytest.approx(results(fixed), abs=0.2)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("is_held", [True, False], ids=["held", "bought"])
def test_a_cap_lifts_the_pop_up_result_by_its_payoff_less_its_cost(step, is_held, tmp_path):
    """Rates jump from 4% to 7%, so 19 quarters pay 2% a year. The first was fixed before the jump.

    All else is cash, which earns the rate that discounts. Within a step it earns simple interest.
    """
    keys = {
        "projection.step": step,
        "discounting.method": "short",
        "segments.main.buy": [{"asset_class": "cash"}],
    }
    cash = [bond(asset_class="cash", coupon_rate=None, maturity_date=None)]
    programme = {"segments.main.hedges": [{"kind": "cap", "notional": 1, "strike": 0.05, "last_year": 0}]}
    in_table = case(keys | held(tmp_path, cap()), cash)
    cost = in_table.projector.model().derivatives.rows["model_value"].item()
    hedged = in_table if is_held else case(keys | programme, cash)
    lift = results(hedged, ["ny1", POP_UP]) - results(case(keys, cash), ["ny1", POP_UP])
    payoff = sum(1000 * 0.02 / 4 * 1.035 ** (-quarter / 2) for quarter in range(2, 21))
    assert 5 < cost < 20
    assert lift == pytest.approx([-cost, payoff - cost], abs=0.05 if step == "annual" else 1e-9)


def test_an_options_cost_is_written_off_evenly_and_its_value_counts_on_winding_up(tmp_path):
    keys = {"projection.years": 2, "segments.main.buy": [{"asset_class": "cash"}]}
    plain = case(keys | {"segments.main.starting_assets": "as_given"}).years(POP_UP)
    keys |= held(tmp_path, cap(book_value=10, volatility=0)) | {"segments.main.starting_assets": "as_given"}
    hedged = case(keys).years(POP_UP)
    carried, worth = (
        hedged[side] - hedged["cash"] - plain[side] + plain["cash"]
        for side in ("book_assets", "market_assets")
    )
    assert carried.tolist() == pytest.approx([10, 8, 6])
    forward = 4 * (1.035**0.5 - 1)
    later = [(0.07 if quarter == 1 else forward) - 0.05 for quarter in range(1, 13)]
    assert worth[2] == pytest.approx(
        sum(250 * rate * 1.035 ** (-(at + 1) / 2) for at, rate in enumerate(later))
    )
    assert hedged["earned_rate"][0] == pytest.approx(plain["earned_rate"][0])


def test_a_fair_value_that_the_terms_do_not_give_is_the_start_and_draws_a_warning(tmp_path):
    built = case(held(tmp_path, swap(strike=0.04, fair_value=-50)))
    assert built.years()["market_assets"][0] == pytest.approx(950)
    assert "derivative_value_differs" in set(built.projector.describe()["model_findings"]["rule"])


@pytest.mark.parametrize(("scenario", "rate"), [(POP_UP, 0.07), ("ny1", None)])
def test_a_swaption_becomes_its_swap_only_if_it_is_in_the_money(scenario, rate, tmp_path):
    row = swap(kind="swaption", position="pay_fixed", start_date="2027-12-31", maturity_date="2030-12-31")
    keys = {"segments.main.buy": [{"asset_class": "cash"}], "projection.step": "quarterly"}
    steps = case(keys | held(tmp_path, row | {"book_value": 0}), [FLOATER]).steps(scenario)
    short = (rate or 0.04) / 4
    on_cash = steps["cash"].shift() * ((1 + 2 * short) ** 0.5 - 1)
    early = case(keys, [FLOATER]).steps(scenario)
    on_cash_alone = early["cash"].shift() * ((1 + 2 * short) ** 0.5 - 1)
    net = (steps["interest_received"] - on_cash - early["interest_received"] + on_cash_alone)[1:]
    expected = [
        17.5 - 25 * (quarter % 2 == 0) if rate and 8 < quarter <= 20 else 0 for quarter in range(1, 41)
    ]
    assert net.tolist() == pytest.approx(expected, abs=1e-9)


def test_a_programme_buys_again_on_the_reserve_and_at_the_rate_of_the_day():
    hedge = {
        "kind": "floor",
        "notional": 0.5,
        "above_market": -0.01,
        "term": 2,
        "cost": 0.001,
        "last_year": 4,
    }
    keys = {"segments.main.hedges": [hedge], "assets.derivatives.volatility": 0}
    years = case(keys | {"segments.main.buy": [{"asset_class": "cash"}]}).years("ny2")
    assert years["purchases"].tolist() == pytest.approx(
        [0.0005 * years["reserve"][year] * (year in (0, 2, 4)) for year in range(11)]
    )


def test_a_swap_is_bought_at_its_par_rate_and_a_premium_is_raised_by_sales():
    hedges = [{"kind": "swap", "position": "receive_fixed", "notional": 1}]
    opening = case({"segments.main.hedges": hedges}, curve=SLOPED).years().loc[0]
    assert (opening["purchases"], opening["market_assets"]) == pytest.approx((0, 1000), abs=1e-9)
    hedges = [{"kind": "swaption", "position": "pay_fixed", "expiry": 2, "notional": 1}]
    opening = case({"segments.main.hedges": hedges}, curve=SLOPED).years().loc[0]
    assert opening["sales"] == pytest.approx(opening["purchases"]) and opening["sales"] > 20
    assert (opening["cash"], opening["surplus"]) == pytest.approx((0, 0), abs=1e-9)


def test_on_vm_20s_swap_curve_a_par_swap_pays_the_treasury_yield_plus_its_spread(tmp_path):
    keys = held(tmp_path, swap(strike=0.04 - 0.004128)) | {"spreads.swaps": "vm20"}
    assert case(keys).projector.model().derivatives.rows["model_value"].item() == pytest.approx(0, abs=1e-9)


def test_hedges_of_assets_are_sliced_and_those_of_liabilities_are_held_whole(tmp_path):
    rows = [swap(), cap(book_value=0), cap(book_value=8, segment="b"), cap(book_value=0, hedges="assets")]
    built = case(TWO_SEGMENTS | held(tmp_path, *rows), policies=TWO_POLICIES)
    tables = built.projector.describe()
    assert tables["derivative_values"]["share_used"].tolist() == pytest.approx([0.392, 1, 1, 0.392])
    assert built.projector.model().derivatives.shares.loc[1].tolist() == pytest.approx([0.75, 0.25])
    assert tables["starting_assets"]["surplus"].tolist() == pytest.approx([0, 0])
    assert "hedges_held_whole" in set(tables["model_findings"]["rule"])


def test_a_hedge_of_assets_must_be_where_its_holdings_are(tmp_path):
    with pytest.raises(InputError, match="line 2: the swap hedges assets, but its segment b has no holdings"):
        case(TWO_SEGMENTS | held(tmp_path, swap(segment="b")), policies=TWO_POLICIES).projector.model()
    owned = [bond(segment="a"), bond(segment="b")]
    with pytest.raises(InputError, match="every segment has holdings of its own"):
        case(TWO_SEGMENTS | held(tmp_path, swap()), owned, TWO_POLICIES).projector.model()


@pytest.mark.parametrize("step", STEPS)
def test_the_books_balance_and_a_scenario_alone_equals_it_in_a_batch(step, tmp_path):
    rows = [
        swap(start_date="2019-03-07", maturity_date="2041-03-07", book_value=-20, margin=0.002),
        swap(position="pay_fixed", start_date="2028-05-31", hedges="liabilities", fixed_frequency=1),
        cap(index_term=10, strike=0.04, start_date=None, maturity_date="2026-02-10"),
        cap(kind="floor", written="yes", strike=0.03, fair_value=-9, hedges="assets"),
        swap(kind="swaption", start_date="2027-02-10", maturity_date="2057-02-10"),
    ]
    hedges = [
        {"kind": "cap", "notional": 0.3, "index_term": 5, "every": 1, "term": 3},
        {"kind": "swaption", "position": "receive_fixed", "notional": 0.2, "expiry": 3, "term": 30},
    ]
    keys = {
        "projection": {"step": step, "years": 12, "ending": "value" if step == "annual" else "wind_up"},
        "segments.main": {"hedges": hedges, "strategy": "optimise"},
        "plans.P.lapses": {"base": 0.2},
        "tax.rate": 0.21,
        "scenarios.stochastic": {"count": 35},
    }
    built = case(keys | held(tmp_path, *rows), curve=SLOPED)
    company, drawn = built.projector.model().company, built.scenarios[-35:]
    together, alone = (project(company, built.projector.batch(some)) for some in (drawn, drawn[-2:-1]))
    assert not together.faults
    assert np.array_equal(together.lines[:, -2], alone.lines[:, 0])
    turned = case(keys | held(tmp_path, *rows[::-1]), curve=SLOPED)
    assert results(turned, ["ny7"]) == pytest.approx(results(built, ["ny7"]))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (swap(position=None), "column position: The contract needs this"),
        (swap(kind="currency swap"), "The code is not known"),
        (swap(notional=-5), "The notional is not above 0"),
        (swap(maturity_date="2025-12-31", start_date="2020-12-31"), "The contract has ended"),
        (swap(start_date="2040-12-31"), "does not start before it matures"),
        (swap(kind="swaption"), "The swaption has expired"),
        (swap(segment="other"), "no such segment"),
        (swap(index_term=10), "has no such term"),
        (swap(strike="45%"), "not between -2% and 25%"),
        (cap(volatility="22%"), "Give the normal volatility"),
        (cap(fair_value=-3), "was bought is an asset"),
        (cap(book_value=3000), "above the notional"),
    ],
)
def test_terms_that_cannot_be_right_are_refused_with_their_line(row, words, tmp_path):
    with pytest.raises(InputError, match=rf"(?s){words}.*line 2"):
        case(held(tmp_path, row)).projector.model()


@pytest.mark.parametrize(
    ("hedge", "words"),
    [
        ({"kind": "swap"}, "needs a position"),
        ({"kind": "swaption", "position": "pay_fixed"}, "needs an expiry"),
        ({"kind": "cap", "strike": 0.05, "above_market": 0.01}, "above_market has no effect"),
    ],
)
def test_a_programme_with_missing_or_idle_terms_is_refused(hedge, words):
    with pytest.raises(InputError, match=words):
        case({"segments.main.hedges": [hedge | {"notional": 0.5}]})


def test_a_written_option_is_owed_and_cancels_the_same_one_bought(tmp_path):
    both = case(held(tmp_path, cap(), cap(written="yes")))
    bought, written = both.projector.model().derivatives.rows["model_value"]
    assert written == -bought < -5
    assert results(both, [POP_UP]) == pytest.approx(results(case(), [POP_UP]))
