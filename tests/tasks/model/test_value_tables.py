"""A company's own table of cash values, read from a file."""

import pytest

from adequa.engine.errors import InputError
from support.plain_products import plan_case

TABLE = "Sex,Issue age,Policy year,CV per 1000\nM,40,5,50\nM,40,10,120\nM,50,5,70\nM,50,10,160\nF,40,10,100\n"
PLAN = {"product": "traditional_life", "cover": "whole_life", "mortality": "2017_cso", "lapses": {}}
POLICY = {"sex": "M", "issue_age": 40, "duration_months": 60, "face_amount": 1000, "annual_premium": 20}


def cash_value(tmp_path, table=TABLE, **policy):
    (tmp_path / "values.csv").write_text(table)
    plan = PLAN | {"valuation_rate": 0.04, "cash_values_per_1000": str(tmp_path / "values.csv")}
    model = plan_case(plan, [POLICY | policy]).projector.model()
    return model.liabilities.summary["computed_cash_value"].sum()


@pytest.mark.parametrize(
    ("policy", "value"),
    [({}, 50), ({"issue_age": 45}, 60), ({"duration_months": 90}, 85), ({"sex": "F"}, 50)],
)
def test_values_lie_on_straight_lines_between_the_ages_and_years_of_the_table(tmp_path, policy, value):
    assert cash_value(tmp_path, **policy) == pytest.approx(value)


@pytest.mark.parametrize(
    ("table", "policy", "message"),
    [
        (TABLE, {"issue_age": 55}, "has no values in values.csv"),
        (TABLE + "M,40,5,51\n", {}, "line 7, gives a second value"),
        (TABLE + "M,40,6,5100\n", {}, "line 7, has a value that is not from 0 to 1,000"),
        ("issue_age,policy_year,per_1000\n40,5,0.05\n", {}, "no value above 1"),
        ("policy_year,per_1000\n5,50\n", {}, "needs the columns issue_age and policy_year"),
    ],
)
def test_a_table_that_does_not_give_a_policy_one_value_is_refused(tmp_path, table, policy, message):
    with pytest.raises(InputError, match=message):
        cash_value(tmp_path, table, **policy)
