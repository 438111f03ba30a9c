"""Bad rows stop the run or are set aside, totals reconcile, and the user's expectations are run."""

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.inputs.validate.checks import validate_inputs
from support.input_files import faults, reconciled, reviewed, study_on_files
from support.outside import shared_file
from support.studies import bond, policy
from support.tables import of_rule, text_file

# The bad row holds 2% of the funds.
ONE_BAD = [policy(account_value=490), policy(account_value=20, plan="Q"), policy(account_value=490)]


def validated(folder, keys=None, **rows):
    study = study_on_files(folder, keys, **rows)
    return group_inputs(study, validate_inputs(study, extract_inputs(study)))


@pytest.mark.parametrize("keys", [{}, {"validation.materiality": 0.019}])
def test_bad_rows_past_the_limit_stop_the_run(tmp_path, keys):
    with pytest.raises(InputError, match=r"(?s)line 3: 'Q'.*1 bad row holds 2% of the account value"):
        validated(tmp_path, keys, policies=ONE_BAD)


def test_bad_rows_within_the_limit_are_set_aside_listed_and_reconciled(tmp_path):
    holdings = [bond(), bond(book_value=10, fair_value=10, par_value=-10)]
    inputs = validated(tmp_path, {"validation.materiality": 0.021}, policies=ONE_BAD, holdings=holdings)
    assert inputs.cells["policy_id"].tolist() == ["P0", "P2"]
    assert reconciled(inputs, "policies", "account_value") == (1000, 980, 20)
    assert reconciled(inputs, "policies", "rows") == (3, 2, 1)
    assert reconciled(inputs, "holdings", "book_value") == (1010, 1000, 10)
    assert faults(inputs, "policies") == {(3, "unknown_plan", "warning")}


def test_a_bad_row_of_unknown_size_counts_as_an_average_one(tmp_path):
    rows = [policy(), policy(), policy(), policy(account_value="?x")]
    with pytest.raises(InputError, match="1 bad row holds 25%"):
        validated(tmp_path, {"validation.materiality": 0.1}, policies=rows)


def test_terminated_policies_reconcile_and_their_faults_stop_nothing(tmp_path):
    rows = [policy(status="active"), policy(status="lapsed", account_value=70, duration_months="soon")]
    inputs = validated(tmp_path, policies=rows)
    assert reconciled(inputs, "policies", "account_value") == (1070, 1000, 70)
    assert [line for line, *_ in faults(inputs, "policies")] == [3]


def test_control_totals_are_met_within_their_tolerance(tmp_path):
    controls = {
        "holdings": {"book_value": 1002, "rows": 2},
        "policies": {"account_value": 1000.9, "reserve": 5},
    }
    inputs = reviewed(tmp_path, {"validation.control_totals": controls})
    assert of_rule(inputs, "control_total")["amount"].tolist() == [-1, -2, -5]
    assert inputs.reconciliation["control_total"].dropna().tolist() == [2, 1002, 5, 1000.9]
    wider = reviewed(tmp_path, {"validation.control_totals": controls | {"tolerance": 5}})
    assert of_rule(wider, "control_total")["amount"].tolist() == [-1], "a count has no tolerance"


def test_each_further_file_reconciles_on_its_own(tmp_path):
    text_file(tmp_path, "loan number,book value,par value\nA,600,600\nB,4,-4\n", "loans.csv")
    keys = {"holdings.more": [{"file": "loans.csv"}], "validation.materiality": 0.01}
    controls = {"holdings": {"book_value": 1000}, "more": {"loans.csv": {"book_value": 604}}}
    inputs = validated(tmp_path, keys | {"validation.control_totals": controls})
    assert reconciled(inputs, "holdings", "book_value") == (1000, 1000, 0)
    assert reconciled(inputs, "holdings: loans.csv", "book_value") == (604, 600, 4)
    wrong = {"loans.csv": {"rows": 3, "colour": 1}}
    with pytest.raises(InputError, match=r"(?s)loans\.csv: The total of rows is 2.*total of colour"):
        validated(tmp_path, keys | {"validation.control_totals.more": wrong})


def test_a_total_in_the_file_is_its_control_and_no_limit_excuses_a_miss(tmp_path):
    lines = "Description,Book Value,Par Value\nFirst,100,100\nSecond,200,200\nTotal,350,300\n"
    keys = {"holdings.file": text_file(tmp_path, lines).name, "validation.materiality": 1}
    inputs = reviewed(tmp_path, keys)
    assert inputs.reconciliation["control_total"].dropna().tolist() == [350, 300]
    assert inputs.findings.query("severity == 'error'")["line"].tolist() == [4]


def test_the_faults_of_every_unreadable_file_come_together(tmp_path):
    text_file(tmp_path, "colour,shape\nred,round\n", "a.csv")
    text_file(tmp_path, "Date,1 Yr,10 Yr\n01/31/2020,1.45,1.51\n", "b.csv")
    study = study_on_files(tmp_path, {"holdings.file": "a.csv", "curve": {"file": "b.csv"}})
    with pytest.raises(InputError, match=r"(?s)a\.csv.*b\.csv is stale"):
        extract_inputs(study)


def expecting(source, name, arguments, **keys):
    return {"source": source, "expect": f"expect_{name}", "arguments": arguments} | keys


def test_the_users_own_expectations_find_rows_and_judge_columns(tmp_path):
    between = "column_values_to_be_between"
    policies = [
        policy(issue_age=90, state="NY", bonus="9"),
        policy(issue_age=90, state="NJ", bonus="10"),
        policy(state="ZZ", bonus="11", cash_value=1000),
    ]
    expectations = [
        expecting("policies", between, {"column": "issue_age", "max_value": 85}, where={"state": "NJ"}),
        expecting("policies", "column_values_to_be_in_set", {"column": "state", "value_set": ["NY", "NJ"]}),
        expecting("policies", between, {"column": "bonus", "max_value": 9.5}, severity="warning"),
        expecting("policies", between, {"column": "bonus", "max_value": 10, "mostly": 0.6}),
        expecting("policies", "column_pair_values_a_to_be_greater_than_b",
                  {"column_A": "account_value", "column_B": "cash_value"}),
        expecting("holdings", between, {"column": "maturity_date", "max_value": "2030-01-01"},
                  message="Long.", fix="Sell."),
        expecting("policies", "column_sum_to_be_between", {"column": "account_value", "min_value": 5000}),
        expecting("curve", "table_row_count_to_be_between", {"min_value": 5}),
        expecting("policies", between, {"column": "bonus", "max_value": 1}, where={"state": "nj"}),
    ]  # fmt: skip
    inputs = reviewed(tmp_path, {"validation.expectations": expectations}, policies=policies)
    key = "validation.expectations.{}".format
    assert faults(inputs, "policies") == {
        (3, key(1), "error"),
        (4, key(2), "error"),
        (3, key(3), "warning"),
        (4, key(3), "warning"),
        (4, key(5), "error"),
    }
    assert of_rule(inputs, key(4)).empty
    assert of_rule(inputs, key(6))[["line", "value", "message", "fix"]].values.tolist() == [
        [2, "2035-12-31", "Long.", "Sell."]
    ]
    assert [float(of_rule(inputs, key(number))["value"].item()) for number in (7, 8)] == [3000, 2]
    assert "checks nothing" in of_rule(inputs, key(9))["message"].item()


def test_an_expectation_that_cannot_run_is_an_error_and_never_a_pass(tmp_path):
    between = "column_values_to_be_between"
    cases = {
        "expect_column_values_to_be_between": expecting(
            "policies", "column_values_between", {"column": "plan"}
        ),
        "nearest are: issue_age": expecting("policies", between, {"column": "isue_age", "max_value": 1}),
        "maximum": expecting("policies", between, {"column": "issue_age", "max_value": 1, "maximum": 1}),
        "other text": expecting("policies", between, {"column": "plan", "max_value": 1}),
        "max_value": expecting("policies", between, {"column": "issue_age", "max_value": "old"}),
        "where takes": expecting("policies", between, {"column": "issue_age"}, where={"count": "1"}),
    }
    expectations = [case | {"severity": "warning"} for case in cases.values()]
    inputs = reviewed(tmp_path, {"validation.expectations": expectations, "validation.materiality": 1})
    messages = inputs.findings.query("severity == 'error'")["message"]
    for words, message in zip(cases, messages, strict=True):
        assert "cannot be run" in message
        assert words in message


def test_a_row_condition_is_refused_in_favour_of_where(tmp_path):
    expectation = expecting(
        "policies", "column_values_to_not_be_null", {"column": "sex", "row_condition": "count>1"}
    )
    with pytest.raises(InputError, match="Choose rows with where"):
        study_on_files(tmp_path, {"validation.expectations": [expectation]})


@pytest.mark.parametrize(
    ("name", "valuation_date", "totals", "odd"),
    [
        (
            "schedule_d_2025.csv",
            "2025-12-31",
            (5_692, 43_049_162_735),
            {"past_maturity": 2, "book_against_par": 2},
        ),
        ("schedule_d_2024_rough.csv", "2024-12-31", (9_291, 130_962_441_665), {"missing_book_value": 336}),
    ],
)
def test_a_real_schedule_d_passes_with_warnings_and_reconciles(tmp_path, name, valuation_date, totals, odd):
    holdings = {"file": str(shared_file(f"samples/{name}"))}
    inputs = validated(
        tmp_path, {"holdings": holdings, "valuation_date": valuation_date, "grouping.assets": {}}
    )
    for measure, total in zip(("rows", "book_value"), totals, strict=True):
        assert reconciled(inputs, "holdings", measure) == (total, total, 0)
    assert {rule: len(of_rule(inputs, rule)) for rule in odd} == odd
    assert len(inputs.asset_cells) < len(inputs.holdings)


def test_a_census_without_account_values_says_that_they_are_missing(tmp_path):
    census = {"file": str(shared_file("samples/actxps_census_dat.csv")), "constants": {"plan": "P"}}
    with pytest.raises(InputError, match="no column for account_value, and 15,195 of the policies need it"):
        validated(tmp_path, {"policies": census | {"columns": {"plan": ""}}})
    with pytest.raises(InputError, match="has no account values"):
        validated(tmp_path, {"policies": census})
