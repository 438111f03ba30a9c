from datetime import date

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.mortality import death_rates, load_table
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.reading import check_keys
from support.outside import shared_file

YEAR_END = date(2013, 12, 31)


def rates(keys, years=2, folder=None, **columns):
    lives = {"policy_id": "P7", "issue_age": [30.0], "sex": "M", "smoker": None, "duration_months": 0}
    return death_rates(
        check_keys(Mortality, keys, "basis", folder), pd.DataFrame(lives | columns), YEAR_END, years
    )


def test_the_2012_iar_rate_is_rounded_once_from_the_2012_rate():
    assert rates({"table": "2012_iam"})[0, 0] == 0.000741
    assert rates({"table": "2012_iar"})[0, 0] == 0.000726


def test_improvement_counts_from_each_policy_s_own_issue():
    found = rates(
        {"table": "2012_iam", "improvement_scale": "g2"}, issue_age=[30.0] * 2, duration_months=[0, 12]
    )
    assert found[:, 0] == pytest.approx([0.000741 * 0.99**2, 0.000741 * 0.99])


def test_a_flat_improvement_counts_from_the_base_year_or_the_valuation_date():
    assert rates({"rates": [0.1], "improvement": 0.1})[0] == pytest.approx([0.09, 0.081])
    assert rates({"rates": [0.1], "improvement": 0.1, "base_year": 2014})[0] == pytest.approx([0.1, 0.09])


def test_inline_rates_and_no_mortality_need_no_age_or_sex():
    unknown = {"issue_age": [np.nan], "sex": None}
    assert rates({"rates": [0.1, 0.2], "multiplier": [1, 2]}, 3, **unknown).tolist() == [[0.1, 0.4, 0.4]]
    assert rates({"table": "none"}, **unknown).tolist() == [[0, 0]]


def test_each_life_takes_the_table_of_its_class():
    keys = {"table": "2012_iam", "male": "1980_cso", "female_smoker": "2017_cso"}
    found = rates(keys, issue_age=[30.0] * 4, sex=list("MMFF"), smoker=[False, True, None, True])[:, 0]
    tables = [("1980_cso", "M"), ("1980_cso", "M"), ("2012_iam", "F"), ("2017_cso", "F")]
    assert found.tolist() == [load_table(*table).rates(30)[0] for table in tables]


def test_select_rates_can_be_left_out():
    ultimate = load_table("2017_cso", "M").ultimate[30]
    assert (
        rates({"table": "2017_cso"})[0, 0] < rates({"table": "2017_cso", "select": False})[0, 0] == ultimate
    )


@pytest.mark.parametrize(
    ("keys", "life", "message"),
    [
        (
            {"table": "1980_cso"},
            {"issue_age": [101.0]},
            "Policy P7: .* issue age 101. It covers issue ages 0 to 99",
        ),
        ({"table": "1980_cso"}, {"sex": None}, "Policy P7: 1980 CSO differs by sex"),
        ({"female": "1980_cso"}, {}, "Policy P7: .* Add the key male"),
        ({"table": "2017_cos"}, {}, "should be '2012_iam'"),
        ({"table": "2017_cso", "rates": [0.1]}, {}, "either a table"),
        ({"table": "2012_iar", "improvement": 0.01}, {}, "already improves"),
        ({"table": "2012_iam", "base_year": 2020}, {}, "does nothing"),
    ],
)
def test_a_fault_is_named(keys, life, message):
    with pytest.raises(InputError, match=message):
        rates(keys, **life)


def test_files_give_what_the_shipped_tables_do():
    keys = {"table": "t2585.xml", "improvement_scale": "t2583.xml", "base_year": 2012}
    from_files = rates(keys, 100, shared_file("samples"))
    assert from_files == pytest.approx(rates({"table": "2012_iam", "improvement_scale": "g2"}, 100))


def test_a_scale_and_a_table_cannot_be_swapped():
    with pytest.raises(InputError, match="holds rates of improvement"):
        rates({"table": "t2583.xml"}, folder=shared_file("samples"))
    with pytest.raises(InputError, match="not an improvement scale"):
        rates({"table": "2012_iam", "improvement_scale": "t2585.xml"}, folder=shared_file("samples"))


def test_women_may_have_their_own_scale():
    keys = {"table": "2012_iam", "improvement_scale": "g2", "female_improvement_scale": "t2583.xml"}
    found = rates(keys, 1, shared_file("samples"), issue_age=[70.0], sex="F")
    assert found[0, 0] == pytest.approx(load_table("2012_iam", "F").ultimate[70] * (1 - 0.015) ** 2)


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("2012_iam", (2585, 2586)),
        ("2012_iam_basic", (2581, 2582)),
        ("2017_cso", (3287, 3288)),
        ("1980_cso", (42, 36)),
    ],
)
def test_shipped_tables_equal_the_society_of_actuaries_own(name, ids):
    pytest.importorskip("pymort")
    for sex, identifier in zip("MF", ids, strict=True):
        shipped, source = load_table(name, sex), load_table(identifier)
        for age in range(96):
            np.testing.assert_allclose(shipped.rates(age), source.rates(age), rtol=1e-12)
