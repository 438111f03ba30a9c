import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.examples.reproduce.de_oude import figures
from adequa.tasks.inputs.mortality import load_table
from support.commutation import Commutation
from support.manual import assert_the_manual_shows
from support.pricing import measure, priced

TABLE = load_table("a1967_70")
Q45, Q46 = TABLE.rates(45)[:2]
GIVEN = {"amount": 900}
ANNUITY = {
    "product": "annuity",
    "face_amount": None,
    "term_years": None,
    "annual_payment": 1200,
    "issue_age": 65,
}


def test_every_figure_of_de_oude_is_met():
    found = figures()
    assert_the_manual_shows("de-oude", {f.figure: (f.published, f.computed) for f in found})
    assert [figure.figure for figure in found if figure.met is False] == []
    (unreachable,) = [figure for figure in found if figure.met is None]
    assert unreachable.computed == pytest.approx(850.11, abs=0.005)


@pytest.mark.parametrize("seed", range(24))
def test_premiums_agree_with_commutation_functions(seed):
    random = np.random.default_rng(seed)
    product = ("endowment", "term", "whole_life")[seed % 3]
    age, term, interest = (
        int(random.integers(20, 70)),
        int(random.integers(1, 41)),
        random.uniform(-0.01, 0.1),
    )
    paying, lifelong = int(random.integers(1, term + 1)), product == "whole_life"
    result = priced(
        contract={
            "product": product,
            "issue_age": age,
            "term_years": None if lifelong else term,
            "premium_years": paying,
        },
        experience={"earned_rate": interest},
        expenses={"commission": [0.4, 0.03], "on_premium": 0.02, "initial_on_face": 0.001},
    )
    table, term = Commutation(TABLE.rates(age), interest), 122 - age if lifelong else term
    outgo = 10_000 * table.insurance(0, term, product != "term") + 80 + 10 + 10 * table.annuity(0, term)
    assert measure(result, "premium") == pytest.approx(
        outgo / (0.95 * table.annuity(0, paying) - 0.37), rel=1e-9
    )


@pytest.mark.parametrize(
    ("keys", "first", "certain", "end", "paying"),
    [
        ({}, 1, 0, 57, 1),
        ({"deferral_months": 0}, 0, 0, 57, 1),
        ({"certain_years": 10, "payment_increase": 0.02}, 1, 10, 57, 1),
        ({"term_years": 15, "certain_years": 5}, 1, 5, 16, 1),
        ({"deferral_months": 120, "premium_years": 10}, 10, 0, 57, 10),
    ],
)
def test_annuity_premiums_agree_with_commutation_functions_and_leave_no_transfers(
    keys, first, certain, end, paying
):
    result, table = priced("net_premium", contract=ANNUITY | keys), Commutation(TABLE.rates(65), 0.04)
    values = [1.04**-year if year - first < certain else table.D[year] for year in range(first, end)]
    value = sum(1200 * (1 + keys.get("payment_increase", 0)) ** number * v for number, v in enumerate(values))
    assert measure(result, "premium") == pytest.approx(value / table.annuity(0, paying))
    assert result.years["transfer"].abs().max() < 1e-7


def test_a_monthly_annuity_certain_has_its_closed_form():
    keys = ANNUITY | {"payment_frequency": 12, "term_years": 5, "certain_years": 5}
    result = priced("net_premium", contract=keys, step="monthly", expenses={"maintenance": 24})
    monthly = 1.04 ** (1 / 12) - 1
    assert measure(result, "premium") == pytest.approx((100 + 2 * (1 + monthly)) * (1 - 1.04**-5) / monthly)


def test_monthly_steps_have_the_closed_form_of_a_constant_force():
    flat = {"mortality": {"rates": [0.02]}}
    keys = {"product": "term", "premium_frequency": 12}
    result = priced("net_premium", step="monthly", contract=keys, experience=flat, reserves=flat)
    assert measure(result, "premium") == pytest.approx(
        12 * 10_000 * (1 - 0.98 ** (1 / 12)) / 1.04 ** (1 / 12)
    )
    assert (len(result.projection), len(result.years)) == (120, 10)
    assert result.years["in_force"].tolist() == pytest.approx(0.98 ** np.arange(10))


@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_one_basis_throughout_leaves_no_transfers_and_no_irr(step):
    result = priced(reserves={"interest": 0.04, "zillmer": 80}, expenses={"maintenance": 0}, step=step)
    assert measure(result, "irr_note") == "No IRR: every transfer is zero."
    assert result.years["accumulated_cash_flow"].tolist() == pytest.approx(result.years["reserve"], abs=1e-7)


def test_claims_in_the_middle_of_the_year_cost_half_a_year_s_interest():
    end, middle = (
        priced("net_premium", contract={"product": "term"}, claims=when) for when in ("end", "middle")
    )
    assert measure(middle, "premium") == pytest.approx(measure(end, "premium") * 1.04**0.5)


def test_every_column_of_two_years_agrees_with_plain_arithmetic():
    result = priced(
        premium=GIVEN,
        experience={"earned_rate": [0.04, 0.05]},
        expenses={"commission": [0.5, 0.02], "inflation": 0.1},
        reinsurance={"quota_share": 0.25, "allowance": [0.6, 0.1]},
        tax={"rate": 0.2},
        capital={"on_reserve": 0.04, "on_premium": 0.03, "on_face": 0.001},
    )
    first, second = result.years.to_dict("records")[:2]
    assert [first["reserve"], second["reserve"]] == pytest.approx([828.17, 1716.71], abs=0.01)
    alive = 1 - Q45
    invested = 0.75 * first["reserve"] + alive * (900 * 0.75 + 900 * 0.25 * 0.1 - 900 * 0.02 - 11)
    profit = invested * 1.05 - 0.75 * (alive * Q46 * 10_000 + second["reserve"])
    capital = 0.75 * (0.04 * second["reserve"] + alive * (0.03 * 900 + 10))
    expected = {
        "ceded_premiums": alive * 225,
        "ceded_benefits": alive * Q46 * 2500,
        "ceded_reserve": second["reserve"] / 4,
        "interest": 0.05 * invested,
        "tax": 0.2 * profit,
        "transfer": 0.8 * profit,
        "capital": capital,
        "capital_charge": capital * (0.10 - 0.05 * 0.8),
    }
    assert {name: second[name] for name in expected} == pytest.approx(expected)
    assert first["transfer"] == pytest.approx(0.8 * (270 * 1.04 - 0.75 * (Q45 * 10_000 + first["reserve"])))
    charges = result.years["capital_charge"] / 1.1 ** result.years["year"]
    assert measure(result, "cost_of_capital") == pytest.approx(charges.sum())


@pytest.mark.parametrize(("compound", "declared"), [(True, 1.02**10 - 1), (False, 0.2)])
def test_bonuses_are_paid_with_claims_and_reserved_once_declared(compound, declared):
    plain = priced(premium=GIVEN).years
    years = priced(premium=GIVEN, bonuses={"reversionary": 0.02, "compound": compound, "terminal": 0.1}).years
    before = 1.02**9 - 1 if compound else 0.18
    last = plain.iloc[-1]
    expected = last["maturity_claims"] * (1.1 * (1 + declared) - 1) + last["death_claims"] * (
        1.1 * (1 + before) - 1
    )
    assert years["bonuses"].iloc[-1] == pytest.approx(expected)
    held = (1 - Q45) * 200 * Commutation(TABLE.rates(45), 0.03).insurance(1, 10, 1)
    assert years["reserve"][0] - plain["reserve"][0] == pytest.approx(held)


@pytest.mark.parametrize(
    ("treatment", "deaths", "surrenders"),
    [
        ("double", Q45 * 0.975, 0.05 * (1 - Q45 / 2)),
        ("single", Q45, 0.05),
        ("sequential", Q45, 0.05 * (1 - Q45)),
    ],
)
def test_decrements_compete_as_asked(treatment, deaths, surrenders):
    years = priced("surrenders", experience={"decrements": treatment}).years
    assert [years["deaths"][0], years["surrenders"][0]] == pytest.approx([deaths, surrenders])
    assert years["in_force"][1] == pytest.approx(1 - deaths - surrenders)


def test_three_decrements_leave_the_product_of_their_survivals_and_the_rider_ends():
    years = priced("surrenders", disability={"rates": {"45": 0.2, "47": 0.2}}).years
    assert years["in_force"][1] == pytest.approx((1 - Q45) * 0.95 * 0.8)
    assert (years["disability_claims"] > 0).tolist() == [True] * 3 + [False] * 7


def test_reserve_methods_and_floors():
    def first_reserve(name, **keys):
        return priced(name, reserves=keys).years["reserve"][0]

    assert first_reserve("term") == pytest.approx(-16.79, abs=0.005)
    assert first_reserve("term", zillmer=0, zillmer_on_face=0.004) == pytest.approx(-16.79, abs=0.005)
    assert first_reserve("term", floor="zero") == 0
    assert first_reserve("term", method="crvm", zillmer=0) == pytest.approx(0, abs=1e-9)
    assert first_reserve("gross_premium", method="none", zillmer=0) == 0
    assert first_reserve("surrenders", zillmer=500, floor="surrender_value") == pytest.approx(
        752.57 * 0.95, abs=0.01
    )


def test_nonforfeiture_values_on_their_own_mortality():
    keys = {"method": "nonforfeiture", "zillmer": 0, "mortality": "1980_cso"}
    year = priced("surrenders", surrender_values=keys).years.iloc[4]
    table = Commutation(load_table("1980_cso", "M").rates(45), 0.04)
    adjusted = (table.insurance(0, 10, 1) + 0.06) / table.annuity(0, 10)
    value = table.insurance(5, 10, 1) - adjusted * table.annuity(5, 10)
    assert year["surrender_claims"] / year["surrenders"] == pytest.approx(10_000 * value)


@pytest.mark.parametrize("step", ["annual", "monthly"])
@pytest.mark.parametrize(
    ("method", "name", "target"),
    [
        ("irr", "irr", 0.15),
        ("npv", "npv_risk", 50),
        ("margin", "margin", 0.04),
        ("npv_after_capital", "npv_after_capital", 5),
    ],
)
def test_the_solved_premium_meets_its_target(method, name, target, step):
    keys = {"tax": {"rate": 0.21}, "capital": {"on_premium": 0.1}, "expenses": {"commission": [0.5, 0.02]}}
    result = priced(premium={"method": method, "target": target}, step=step, **keys)
    assert measure(result, name) == pytest.approx(target)
    steps, per_year = result.projection, 12 if step == "monthly" else 1
    npv = (steps["transfer"] / 1.1 ** (steps["step"] / per_year)).sum()
    premiums = (steps["premiums"] / 1.1 ** ((steps["step"] - 1) / per_year)).sum()
    assert [measure(result, "npv_risk"), measure(result, "margin")] == pytest.approx([npv, npv / premiums])


@pytest.mark.parametrize(
    ("shock", "same"),
    [
        ({"surrender_factor": 2}, {"experience": {"surrender_rates": 0.1}}),
        ({"expense_factor": 1.5}, {"expenses": {"initial": 120, "maintenance": 15}}),
        ({"inflation_shift": 0.03}, {"expenses": {"inflation": 0.03}}),
        (
            {"mortality_factor": 1.2, "interest_shift": 0.01},
            {"experience": {"mortality": {"table": "a1967_70", "multiplier": 1.2}, "earned_rate": 0.05}},
        ),
    ],
)
def test_a_scenario_equals_the_case_with_that_experience(shock, same):
    found, changed = (
        priced("surrenders", scenarios={"x": shock}).scenarios.iloc[0],
        priced("surrenders", **same),
    )
    assert [found["npv_risk"], found["npv_earned"]] == pytest.approx(
        changed.measures[["npv_risk", "npv_earned"]].iloc[0].tolist()
    )


def test_a_disability_sensitivity_changes_claims_and_leaves_the_reserve_basis():
    result = priced("disability_rider", contract={"term_years": 2}, sensitivities={"disability_factor": 2})
    years, extra = result.years, 0.0005
    value = years["reserve"][0] / years["in_force"][1]
    first = -extra * (10_000 - value)
    second = -extra * years["transfer"][1] / years["in_force"][1]
    assert result.sensitivities["npv_change"][0] == pytest.approx(first / 1.1 + second / 1.21)


def test_the_peak_need_of_a_plan_counts_transfers_and_allocated_capital():
    result = priced(
        premium={"amount": 844.39}, new_business={"volumes": [100, 200]}, capital={"on_face": 0.001}
    )
    years = result.years
    sunk = -100 * years["cumulative_transfer"][3] - 200 * years["cumulative_transfer"][2]
    held = 10 * (100 * years["in_force"][3] + 200 * years["in_force"][2])
    assert measure(result, "peak_capital_need") == pytest.approx(sunk + held)
    assert measure(result, "peak_capital_year") == 4
    assert result.new_business["strain"][:3].tolist() == pytest.approx([6998, 13_996, 0], abs=1.5)


def test_an_irr_target_with_no_capital_invested_is_refused_or_flagged():
    with pytest.raises(InputError, match="target IRR cannot be reached"):
        priced("net_premium", premium={"method": "irr", "target": 0.1})
    unreserved = priced("endowment", reserves={"method": "none", "zillmer": 0})
    assert measure(unreserved, "npv_earned") < 0
    assert "may make a loss" in unreserved.notes[-1]


def test_improving_mortality_follows_the_year_of_issue():
    years = priced(issue_year=2014, contract={"issue_age": 30}, experience={"mortality": "2012_iar"}).years
    assert years["deaths"][0] == pytest.approx(0.000726)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"premium": {"method": "margin", "target": 0.97}},
            "target margin of 0.97 cannot be reached at any premium",
        ),
        ({"premium": {"method": "npv", "target": -1e6}}, "beaten at every premium"),
        ({"expenses": {"commission": 1.0}}, "equivalence principle cannot be reached"),
        ({"premium": {"method": "irr", "target": 10}}, "For 10%, write 0.1"),
        ({"premium": {"method": "irr"}}, "Give both"),
        ({"premium": {"method": "given"}}, "there is no premium"),
        ({"contract": {"term_years": None}}, "needs term_years"),
        ({"contract": {"premium_years": 11}}, "longer than the contract"),
        ({"contract": {"premium_frequency": 12}}, 'step = "monthly"'),
        ({"contract": {"certain_years": 5}}, "no use for contract.certain_years"),
        ({"contract": ANNUITY | {"deferral_months": 6}}, "not a whole number of years"),
        ({"contract": {"issue_age": 1}}, "no rates for issue age 1"),
        ({"experience": {"surrender_rates": 0.05}}, "no surrender values"),
        ({"experience": {"mortality": "2012_iar"}}, "Add issue_year"),
        ({"experience": {"mortality": True}}, "experience.mortality: should be"),
        ({"reserves": {"method": "crvm"}}, "Zillmer adjustment belongs"),
        ({"disability": {"rates": {"50": 0.01}}}, "start at age 50"),
    ],
)
def test_a_case_that_cannot_be_run_says_why(keys, message):
    with pytest.raises(InputError, match=message):
        priced(**keys)
