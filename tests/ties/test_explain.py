"""Every exhibit of explain ties, year by year, to the stored projection."""

import pandas as pd
import pytest

from adequa.tasks.analysis.explain.explanation import Focus, explain, explanation_sheets
from adequa.tasks.analysis.past import PastRun
from support.ties.tying import assert_ties, plain

SCENARIO = "ny2"
_BENEFITS = (
    "death_benefits + surrender_benefits + annuity_benefits + maturity_benefits + policyholder_dividends"
)
# The columns that are not stored as they are.
DERIVED = {
    "insurance_cash_flow": f"premiums + reinsurance - ({_BENEFITS} + commissions + expenses)",
    "net_investment_income": "investment_income - investment_expenses",
    "net_gains": "capital_gains + equity_gains - default_losses",
    "imr_and_avr": "imr_amortisation + avr_release - imr_transfer",
    "profit_before_tax": "profit + tax",
    "opening_surplus": "surplus - profit + profit_released",
} | {
    # Step 0 comes before any immediate move, and this scenario has none.
    f"treasury_{name}": f"""(SELECT par_yield FROM scenario_rates r
        WHERE (r.scenario, r.year, tenor_years) = (p.scenario, p.year, {tenor}))"""
    for name, tenor in {"3m": 0.25, "1y": 1, "5y": 5, "10y": 10, "30y": 30}.items()
}
# A year has the last of its steps' balances, and the sum of their flows.
BALANCES = """book_assets market_assets accrued_interest policy_loans cash liquidation_cost reserve imr avr
    tax_payable surplus ceded_reserve tax_reserve account_value cash_value policies earned_rate
    discount_factor deferred_tax_asset deferred_premiums hedge_assets benefit_base
    minimum_value""".split()  # noqa: SIM905
# A year's rate is a mean of its steps', by weights that are not stored.
MEANS = ["credited_rate", "market_rate", "lapse_rate"]


@pytest.fixture(scope="module")
def past(run):
    return PastRun(run)


def by_year(steps):
    def rule(name):
        at_end = name in BALANCES or name.startswith("treasury")
        return "last" if at_end else "first" if name == "opening_surplus" else "sum"

    names = steps.columns.difference(["step", "month", "year", *MEANS])
    return steps.groupby("year").agg({name: rule(name) for name in names}).reset_index()


def assert_steps_tie(base, explained, rows, without=()):
    """Each sheet of steps. A new column is tied to the stored one of its name, unless DERIVED has it."""
    sheets = [sheet for sheet in explanation_sheets(explained).values() if "month" in sheet]
    stored = f"FROM (FROM {rows} AND scenario = '{SCENARIO}') p"
    for steps in sheets:
        years = by_year(steps.drop(columns=list(without), errors="ignore"))
        columns = ", ".join(f"{DERIVED.get(name, name)} AS {name}" for name in years)
        assert_ties(years, list(years), base.sql(f"SELECT {columns} {stored}").df())
        assert list(steps["month"]) == list(range(0, 73, 3))
    assert len(sheets) > 3 and explained.ties


@pytest.mark.parametrize("segment", ["savings", "protection", "pensions"])
def test_a_segments_steps_tie(past, base, segment):
    explained = explain(past, SCENARIO, Focus(segment=segment))
    assert_steps_tie(base, explained, f"projection WHERE segment = '{segment}'")
    stored = base.sql(f"FROM projection WHERE (scenario, segment) = ('{SCENARIO}', '{segment}')").df()
    for name in MEANS:
        steps, means = explained.steps.groupby("year")[name], stored.set_index("year")[name].dropna()
        assert means.between(steps.min()[means.index] - 1e-12, steps.max()[means.index] + 1e-12).all()
    shown = explained.tie.drop(columns="largest_difference")
    expected = stored[["segment", "year", "surplus"]].assign(stored_surplus=stored["surplus"])
    assert_ties(shown, ["year", "surplus", "stored_surplus"], expected)


def test_the_companys_steps_tie_and_its_earned_rate_is_weighted_by_assets(past, base):
    weighted = """(SELECT * REPLACE ((SELECT weighted_avg(earned_rate, abs(book_assets)) FROM projection s
        WHERE (s.scenario, s.year) = (c.scenario, c.year)) AS earned_rate) FROM company c) WHERE true"""
    explained = explain(past, SCENARIO, Focus())
    assert_steps_tie(base, explained, weighted, without=["discount_factor"])
    assert explained.steps["discount_factor"].isna().all()


@pytest.mark.parametrize(
    "focus", [Focus(plan="SPDA"), Focus(plan="ENDOW"), Focus(plan="SPIA"), Focus(policy="G1")], ids=str
)
def test_a_plans_steps_tie(past, base, focus):
    """G1 is the only policy of its plan."""
    rows = f"""plan_projection JOIN (SELECT scenario, segment, year, earned_rate FROM projection)
        USING (scenario, segment, year) WHERE plan = '{focus.plan or "GIC"}'"""
    assert_steps_tie(base, explain(past, SCENARIO, focus), rows)


def test_a_holdings_steps_start_at_its_stored_values_and_roll_forward(past, base):
    steps = explain(past, SCENARIO, Focus(holding="Callable")).steps
    opening = base.sql(
        """SELECT accrued_interest * share_used AS accrued, book + accrued, fair + accrued FROM held
        WHERE description = 'Callable'"""
    ).fetchone()
    assert list(steps.loc[0, ["accrued_interest", "book_assets", "market_assets"]]) == pytest.approx(opening)
    earned = steps.eval("investment_income + capital_gains + equity_gains - default_losses")
    received = steps.eval("interest_received + maturities + calls + recoveries + sales")
    assert list(steps["book_assets"].diff()[1:]) == pytest.approx(list((earned - received)[1:]), abs=1e-6)


@pytest.mark.parametrize("segment", ["savings", "pensions", "total"])
def test_the_ending_ties_and_adds_up(past, base, segment):
    ending = explain(past, SCENARIO, Focus(segment=segment)).ending
    shown = pd.Series(list(ending["amount"]), ending["item"].map(plain))
    expected = (
        base.sql(
            f"""SELECT sum(surplus) AS book_surplus_at_the_horizon,
            sum(market_assets - book_assets) AS market_value_of_assets_less_book_value,
            -sum(liquidation_cost) AS cost_of_selling_them, sum(imr) AS interest_maintenance_reserve_released,
            -sum(deferred_tax_asset) AS deferred_tax_asset_not_counted,
            sum(least(pv_run_off - pv_wound_up, 0) / discount_factor)
                AS loss_in_running_off_the_business_that_is_left,
            sum(ending_surplus) AS ending_surplus, sum(pv_ending_surplus) AS its_present_value
        FROM projection JOIN reserve_adequacy USING (scenario, segment)
        WHERE scenario = '{SCENARIO}' AND year = 6 AND '{segment}' IN (segment, 'total')"""
        )
        .df()
        .iloc[0]
    )
    assert list(shown.reindex(expected.index, fill_value=0.0)) == pytest.approx(list(expected), abs=1e-6)
    # No table holds these two, so only their sum is tied, by the rest.
    assert set(shown.index) - set(expected.index) == {
        "reserve_less_the_value_of_what_is_still_owed",
        "tax_on_winding_up",
    }
    assert shown.iloc[:-2].sum() == pytest.approx(expected["ending_surplus"])
