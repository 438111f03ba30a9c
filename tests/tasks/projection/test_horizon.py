"""The horizon must not decide a verdict."""

import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.engine.ledger import Line
from adequa.engine.projection import project
from adequa.tasks.output.words import dollars
from adequa.tasks.projection.verdict import reason
from support.random_indexed import random_indexed
from support.random_life import FORMS, random_life
from support.random_plans import PRODUCTS, Draw, random_plan
from support.small_companies import GIC, company, contract, par_bond, stock
from support.studies import SLOPED, bond, case, policy

RATES = 0.004 * 1.1 ** np.arange(30)
TERM = {
    "product": "traditional_life",
    "cover": "term",
    "premium_frequency": 1,
    "mortality": {"rates": list(RATES)},
    "lapses": {},
}
GUARANTEE = {
    "product": "deferred_annuity",
    "mortality": "none",
    "crediting": {"strategy": "fixed"},
    "lapses": {"base": 0.1},
}


def random_study(seed, form=None):
    draw = Draw(seed)
    products = [PRODUCTS[seed % len(PRODUCTS)], *draw.sample(PRODUCTS, draw.randint(0, 2))]
    keys, rows = {"plans": {}}, []
    for place, product in enumerate(products):
        plan, policies, more, _ = random_plan(product, 100 * seed + place, count=6)
        if form and place == 0:
            plan, policies, more, _ = random_life(form, 100 * seed, count=6)
        keys["plans"][f"P{place}"] = plan
        rows += [
            row | {"plan": f"P{place}", "duration_months": max(row["duration_months"], 0)} for row in policies
        ]
    keys |= more | {
        "projection.step": "annual" if seed % 4 else "quarterly",
        "projection.unexplained_reserves": draw.choice(["released", "paid"]),
        "scenarios.stochastic.count": 8,
        "tax.losses": draw.choice(["carry_forward", "credit"]),
        "defaults.rates": {"A": draw.rate(0, 0.01)},
        "assets": {"expense_rate": 0.001, "sale_cost": 0.0025},
        "segments.main": {
            "buy": [{"term": draw.choice([1, 5, 10, 20])}],
            "shortfall": draw.choice(["sell", "sell", "borrow"]),
        },
    }
    holdings = [
        bond(
            maturity_date=f"{draw.randint(2027, 2055)}-06-30",
            coupon_rate=draw.rate(0.03, 0.07),
            fair_value=draw.uniform(900, 1100),
        )
        for _ in range(3)
    ]
    return keys, holdings + [stock(100)] * (seed % 3 == 0), rows, draw.choice([1, 3, 5, 10, 20, 30])


def random_life_study(seed):
    return random_study(seed, list(FORMS)[seed % len(FORMS)])


def random_indexed_study(seed):
    keys, holdings, _, years = random_study(seed)
    plan, policies, more, _ = random_indexed(seed, count=6)
    rows = [row | {"plan": "P", "duration_months": max(row["duration_months"], 0)} for row in policies]
    keys = {key: value for key, value in keys.items() if not key.startswith("equity")}
    # Lives outlast these reserves by decades, in which surplus in long bonds would swing with each path.
    keys["segments.main"] |= {"buy": [{"term": 1}]}
    return keys | more | {"plans": {"P": plan}}, holdings, rows, years


@pytest.mark.parametrize(
    ("draw", "seed"),
    [
        *((random_study, seed) for seed in range(30)),
        *((random_indexed_study, seed) for seed in range(8)),
        *((random_life_study, seed) for seed in range(8)),
    ],
)
def test_a_short_horizon_never_flatters_against_running_the_business_off(draw, seed):
    """Against a plain projection that is wound up once all but a millionth of the policies are gone."""
    keys, holdings, rows, years = draw(seed)
    short, whole = (
        case(keys | {"projection.years": length, "projection.ending": ending}, holdings, rows, SLOPED)
        for length, ending in ((years, "value"), (100, "wind_up"))
    )
    lines = project(whole.projector.model().company, whole.projector.batch(whole.scenarios)).lines[0]
    policies = lines[..., Line.POLICIES]
    last = np.clip((policies > 1e-6 * policies[:, :1]).sum(axis=1), years, 100)
    ended = lines[np.arange(len(last)), last]
    run_off = ended[:, Line.ENDING_SURPLUS] * ended[:, Line.DISCOUNT_FACTOR]
    found = short.tables()["reserve_adequacy"].query("segment == 'total'").pv_ending_surplus
    allowed = np.maximum(0.005 * lines[:, 0, Line.RESERVE], np.abs(run_off) / 10)
    assert ((found - run_off) / allowed).max() <= 1


@pytest.mark.parametrize("years", [1, 5, 20, 40])
def test_deficient_term_insurance_fails_by_its_gross_premium_reserve_less_the_reserve_held(years):
    row = policy(
        account_value=None,
        credited_rate=None,
        face_amount=1e6,
        annual_premium=6000,
        term_years=30,
        valuation_rate=0.05,
        reserve=47_000,
    )
    built = company({"P": TERM | {"premium_due_today": "unpaid"}}, [row], {"projection.years": years})
    alive = np.cumprod([1, *(1 - RATES[1:-1])])
    gross_premium_reserve = (alive * (1e6 * RATES[1:] / 1.05 - 6000)) @ 1.05 ** -np.arange(29)
    total = built.adequacy(prove=True)
    # A deficit is borrowed at 6%, and is then discounted at 6% too, while the reserve is valued at 5%.
    built = company(
        {"P": TERM | {"premium_due_today": "unpaid"}},
        [row],
        {"projection.years": years, "segments.main.borrowing.spread": 0},
    )
    assert built.adequacy().pv_ending_surplus == pytest.approx(47_000 - gross_premium_reserve)
    assert total.additional_reserve == pytest.approx(gross_premium_reserve - 47_000, rel=1e-6)


def test_profitable_term_insurance_is_never_owed_less_than_nothing():
    row = policy(
        account_value=None,
        credited_rate=None,
        face_amount=1e3,
        annual_premium=100,
        term_years=30,
        valuation_rate=0.05,
    )
    built = company({"P": TERM}, [row], {"projection.years": 3})
    last, total = built.years().iloc[-1], built.adequacy()
    assert total.ending_surplus == pytest.approx(last.market_assets)
    assert total.pv_run_off > 2 * total.pv_ending_surplus


@pytest.mark.parametrize("years", [1, 10, 30, 60])
def test_a_guarantee_in_the_money_costs_the_same_at_any_horizon(years):
    # Each year 1,000 x (1.06 x 0.9) ^ t is left, on which 6% is credited and 5% earned.
    built = company(
        {"P": GUARANTEE},
        [policy(credited_rate=0.06)],
        {"projection.years": years, "segments.main.borrowing.spread": 0},
    )
    total = built.adequacy()
    assert total.pv_ending_surplus == pytest.approx(-10 / (1.05 - 1.06 * 0.9), rel=0.002)
    assert not total.passes


def test_a_loss_after_the_horizon_is_named_as_the_reason():
    keys = {"projection.years": 5, "criteria.scenarios": ["ny7"]}
    built = company(
        {"P": GUARANTEE | {"lapses": {"base": 0.02}}}, [policy(credited_rate=0.04)], keys, [par_bond(5)]
    )
    tables = built.conclusions()
    total = tables["reserve_adequacy"].iloc[-1]
    assert (total.pv_wound_up > 0, total.pv_run_off < 0, total.margin_set_by) == (True, True, "run_off")
    assert tables["verdict"].reason.iloc[-1] == (
        "In ny7, in present value, running off the business that is left at the horizon leaves "
        f"{dollars(total.pv_run_off)}."
    )
    wound_up = company(
        {"P": GUARANTEE | {"lapses": {"base": 0.02}}},
        [policy(credited_rate=0.04)],
        keys | {"projection.ending": "wind_up"},
        [par_bond(5)],
    ).conclusions()
    assert wound_up["verdict"].margin.iloc[-1] == pytest.approx(total.pv_wound_up)
    assert wound_up["result_findings"].rule.tolist() == ["not_run_off"]


def test_a_profit_after_the_horizon_does_not_count():
    total = company({"P": GUARANTEE}, [policy(credited_rate=0.03)]).adequacy()
    assert total.pv_ending_surplus == pytest.approx(
        20 * (1 - (1.03 * 0.9 / 1.05) ** 10) / (1.05 - 1.03 * 0.9)
    )
    assert total.reserve_left == pytest.approx(1000 * (1.03 * 0.9) ** 10)


def test_a_reserve_above_the_computed_one_is_still_owed_at_the_horizon():
    plans = {"P": GUARANTEE | {"lapses": {}}}
    total = company(plans, [policy(credited_rate=0.0, reserve=1100)], {"projection.years": 1}).adequacy()
    assert total.ending_surplus == pytest.approx(1100 * 0.05)


def test_surrender_at_the_horizon_ends_the_business():
    keys = {"projection.ending": "surrender", "segments.main.borrowing.spread": 0}
    total = company({"P": GUARANTEE}, [policy(credited_rate=0.06)], keys).adequacy()
    assert total.pv_ending_surplus == pytest.approx(
        -10 * (1 - (1.06 * 0.9 / 1.05) ** 10) / (1.05 - 1.06 * 0.9)
    )
    assert (total.reserve_left, total.run_off_year) == (0, 10)


@pytest.mark.parametrize("name", ["ny2", "ny4", "ny7"])
@pytest.mark.parametrize("ending", ["value", "wind_up"])
def test_a_matched_book_is_wound_up_without_tax(name, ending):
    keys = {"tax.rate": 0.21, "projection.years": 20, "projection.ending": ending}
    total = company({"P": GIC}, [contract(0.05, 30)], keys, [par_bond(30)]).adequacy(name)
    assert (total.ending_surplus, total.passes) == (0, True)


@pytest.mark.parametrize("losses", [{}, {"tax.losses": "credit"}])
def test_winding_up_taxes_the_net_gain_of_the_two_sides(losses):
    keys = losses | {"tax.rate": 0.21, "projection.years": 1, "projection.ending": "wind_up"}
    built = company({"P": GIC}, [contract(0.05, 3)], keys, [par_bond(2)])
    asset, owed = 1050 / 1.08, 50 / 1.08 + 1050 / 1.08**2
    assert built.adequacy("ny4").ending_surplus == pytest.approx(0.79 * (asset - owed))


def two_segments(keys):
    segments = {name: {"buy": [{"term": 1}]} for name in "ab"}
    rows = [policy(segment="a"), contract(0.04, 6, plan="G", segment="b")]
    return company({"P": GUARANTEE, "G": GIC}, rows, {"segments": segments} | keys)


def test_each_segment_may_have_its_own_horizon():
    own = two_segments({"segments.a.years": 4, "projection.years": 8}).tables("ny2")
    alone = [
        two_segments({"projection.years": years}).adequacy("ny2", name)
        for name, years in (("a", 4), ("b", 8))
    ]
    results = own["reserve_adequacy"]
    for column in ("pv_ending_surplus", "reserve_left"):
        expected = [one[column] for one in alone]
        assert results[column].tolist() == pytest.approx([*expected, sum(expected)])
    assert own["projection"].year.max() == 8


def test_a_horizon_of_run_off_is_the_year_in_which_little_is_left():
    # The annuities' reserve falls by 1.03 x 0.9 a year, and so below a tenth in year 31.
    built = two_segments({"projection.years": "run_off", "projection.little_left": 0.1})
    assert (1.03 * 0.9) ** 31 < 0.1 < (1.03 * 0.9) ** 30
    assert built.projector.describe()["starting_assets"].horizon.tolist() == [31, 6]
    assert built.adequacy().reserve_left == pytest.approx(1000 * (1.03 * 0.9) ** 31)
    with pytest.raises(InputError, match="little_left has no effect"):
        two_segments({"projection.little_left": 0.1})


def test_a_scenario_runs_off_alone_as_it_does_in_a_batch():
    keys, holdings, rows, _ = random_study(0)
    built = case(keys | {"projection.years": 3, "projection.ending": "value"}, holdings, rows, SLOPED)
    together = built.tables()
    assert together["reserve_adequacy"].run_off_year.nunique() > 1
    for name in ("ny4", "ny7", "c3_00002"):
        for table, alone in built.tables(name).items():
            assert alone.equals(together[table].query("scenario == @name").reset_index(drop=True)), table


def test_an_outside_block_is_followed_to_the_end_of_its_file_and_then_paid_off(tmp_path):
    (tmp_path / "block.csv").write_text("year,expenses,reserve\n0,0,1000\n2,0,1000\n4,500,1000\n")
    plans = {"P": {"product": "cash_flows", "file": str(tmp_path / "block.csv")}}
    total = company(plans, [], {"projection.years": 2, "segments.main.borrowing.spread": 0}).adequacy()
    # The reserve is paid a month after the file ends, and earns simple interest for the rest of that year.
    assert total.pv_ending_surplus == pytest.approx(
        1000 - 500 / 1.05**4 - 1000 * (1 + 0.05 * 11 / 12) / 1.05**5
    )


@pytest.mark.parametrize("years", [3, 10, 30])
def test_what_loans_earn_after_the_business_has_gone_does_not_count(years):
    # The bond yields 5%, and the loan that pays the contract costs 1%.
    keys = {"projection.years": years, "segments.main": {"shortfall": "borrow", "borrowing": {"rate": 0.01}}}
    total = company({"P": GIC}, [contract(0.07, 3)], keys, [par_bond(30)]).adequacy()
    assert total.pv_ending_surplus == pytest.approx(-20 * (1.01**2 + 1.01 + 1) / 1.05**3)


def test_a_reason_says_when_each_segments_worse_measure_is_what_fails():
    outcome = {"scenario": "ny1", "pv_wound_up": 20.0, "pv_run_off": 10.0, "pv_ending_surplus": -30.0}
    told = reason(outcome | {"pv_ten_year_run": np.nan, "margin_set_by": "run_off"})
    assert told.endswith(
        "the worse of winding up and running off, segment by segment, adds to \N{MINUS SIGN}$30.00."
    )


def test_a_ceded_block_does_not_end_the_run_off_of_what_is_kept():
    plans = {"P": GIC, "C": GIC | {"reinsurance": {"share": 1}}}
    rows = [contract(0.06, 20), contract(0.05, 1, 1e6, plan="C")]
    assert company(plans, rows, {"projection.years": 2}).adequacy().run_off_year == 20


def test_term_insurance_with_no_reserve_is_followed_while_it_pays_claims():
    plan = {"product": "traditional_life", "cover": "term", "lapses": {}, "valuation_rate": 0.05}
    plan["mortality"] = plan["valuation_mortality"] = {"rates": [0.01]}
    row = policy(account_value=None, credited_rate=None, face_amount=1e4, annual_premium=90, term_years=20)
    rows = [row, contract(0.05, 1, 1e4, plan="G")]
    assert company({"P": plan, "G": GIC}, rows, {"projection.years": 2}).adequacy().run_off_year >= 19


def test_later_expenses_are_valued_at_the_prices_of_the_day():
    keys = {"projection.years": 3, "inflation": {"rate": 0.1, "treasury_share": 0}}
    built = company({"P": GIC | {"expenses": {"per_policy": 12}}}, [contract(0.05, 4)], keys)
    years, total = built.years(), built.adequacy()
    owed = years.book_assets[3] - total.pv_wound_up / years.discount_factor[3] - 1000
    monthly = sum(1.05 ** (-month / 12) for month in range(1, 13))
    assert owed / monthly == pytest.approx(years.expenses[3] / 12, rel=0.11)
    assert owed / monthly > 1.2


def test_new_business_that_the_horizon_leaves_out_is_a_warning():
    rows = [contract(0.05, 5), contract(0.09, 5, None, duration_months=-36, single_premium=700)]
    built = company({"P": GIC}, rows, {"projection.years": 2, "projection.new_business": True})
    assert (
        built.projector.describe()["model_findings"].set_index("rule").amount["issued_after_horizon"] == 700
    )
