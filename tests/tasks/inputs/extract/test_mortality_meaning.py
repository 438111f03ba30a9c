"""A mortality table is read by its shape and its lives, and a doubt is an error with its key."""

import importlib.util

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.mortality import extract_mortality
from adequa.tasks.inputs.mortality import death_rates
from adequa.tasks.inputs.validate.table_rules import mortality_findings
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.reading import check_keys
from support.outside import require
from support.tables import YEAR_END, text_file, workbook_file

AGES = range(50, 101)
KINDS = {("M", False): 1.0, ("M", True): 2.0, ("F", False): 0.6, ("F", True): 1.5}


def q(age, times=1.0):
    return times * 0.002 * 1.1 ** (age - 50)


def table_file(folder, *rows, name="table.csv"):
    return text_file(folder, "".join(",".join(map(str, row)) + "\n" for row in rows), name)


def basis(folder, **keys):
    return check_keys(Mortality, keys, "study", folder)


def rates(mortality, sex="M", smoker=False, age=60, years=3, months=0):
    life = {"policy_id": "P", "issue_age": age, "sex": sex, "smoker": smoker, "duration_months": months}
    return death_rates(mortality, pd.DataFrame([life]), YEAR_END, years)[0]


def warned(extract):
    return set(extract.findings.query("severity == 'warning'")["rule"])


def by_kind(*headings):
    return [*headings, *([age, *(q(age, times) for times in KINDS.values())] for age in AGES)]


def listed_by_kind(men, women, no, yes):
    rows = [
        [age, men if sex == "M" else women, yes if smoker else no, q(age, times)]
        for age in AGES
        for (sex, smoker), times in KINDS.items()
    ]
    return [["age", "sex", "smoker", "qx"], *rows]


@pytest.mark.parametrize(
    "rows",
    [
        by_kind(["Age", "Male", "Male Smoker", "Female Nonsmoker", "Female Smoker"]),
        by_kind(["Age", "MNS", "MSM", "FNS", "FSM"]),
        by_kind(["x", "qx_M_NT", "qx_M_Tobacco", "qx_F_NT", "qx_F_Tobacco"]),
        by_kind(["", "Male", "", "Female", ""], ["Age", "Non-smoker", "Smoker", "Non-smoker", "Smoker"]),
        listed_by_kind("M", "F", "N", "Y"),
        listed_by_kind("Male", "Female", "NS", "SM"),
    ],
)
def test_each_life_takes_its_own_rates(tmp_path, rows):
    mortality = basis(tmp_path, table=table_file(tmp_path, *rows))
    for (sex, smoker), times in KINDS.items():
        assert rates(mortality, sex, smoker)[1] == pytest.approx(q(61, times))


def test_a_list_by_sex_alone(tmp_path):
    rows = [[age, sex, q(age, KINDS[sex, False])] for age in AGES for sex in "MF"]
    path = table_file(tmp_path, ["age", "sex", "qx"], *rows)
    assert rates(basis(tmp_path, table=path), "F")[0] == pytest.approx(q(60, 0.6))
    with pytest.raises(InputError, match="both sexes"):
        extract_mortality(path)


def test_one_sex_never_serves_the_other_in_silence(tmp_path):
    rows = [[age, q(age)] for age in AGES]
    headed = table_file(tmp_path, ["Age", "Male"], *rows)
    with pytest.raises(InputError, match=r"men only\. Name a table under the key female"):
        rates(basis(tmp_path, table=headed), "F")
    assert rates(basis(tmp_path, male=headed, female=headed), "F")[0] == pytest.approx(q(60))
    titled = table_file(tmp_path, ["Annuitants 2020 - Male"], ["Age", "qx"], *rows, name="titled.csv")
    assert "other_lives" in set(mortality_findings([basis(tmp_path, table=titled)])["rule"])
    assert "other_lives" not in set(mortality_findings([basis(tmp_path, male=titled)])["rule"])


def select_sheet(times):
    rows = [[age, q(age, times / 2), q(age + 1, 0.8 * times), q(age + 2, times), age + 2] for age in AGES]
    return [["Rates"], ["", "Duration"], ["Iss. Age", 1, 2, "Ult.", "Att. Age"], *rows]


def test_a_workbook_of_several_tables(tmp_path):
    sheets = {
        f"2015 {sex}{'SM' if smoker else 'NS'} ANB": select_sheet(k) for (sex, smoker), k in KINDS.items()
    }
    path = workbook_file(tmp_path, {"Notes": [["Read me first"]], **sheets})
    for (sex, smoker), times in KINDS.items():
        expected = [q(60, times / 2), q(61, 0.8 * times), q(62, times)]
        assert rates(basis(tmp_path, table=path), sex, smoker) == pytest.approx(expected)
    path = workbook_file(tmp_path, {**sheets, "2015 MNS ALB": select_sheet(1.05)})
    with pytest.raises(InputError, match=r"2015 MNS ANB, 2015 MNS ALB\. Name one with sheet"):
        rates(basis(tmp_path, table=path))
    assert rates(basis(tmp_path, male=path, sheets={"male": "2015 MNS ALB"}))[2] == pytest.approx(q(62, 1.05))


def test_sheets_that_titles_do_not_tell_apart(tmp_path):
    plain = [["Age", "qx"], *([age, q(age)] for age in AGES)]
    with pytest.raises(InputError, match="several sheets"):
        extract_mortality(workbook_file(tmp_path, {"Old": plain, "New": select_sheet(1)}), "M")
    select = [["Issue Age", 1, 2], *([age, q(age, 0.5), q(age + 1, 0.8)] for age in AGES)]
    joined = extract_mortality(workbook_file(tmp_path, {"Select": select, "Ultimate": plain}))
    assert joined.table.rates(60)[:3] == pytest.approx([q(60, 0.5), q(61, 0.8), q(62)])


def test_select_columns_with_no_ultimate(tmp_path):
    rows = [[age, q(age, 0.5), q(age, 0.8), q(age)] for age in AGES]
    path = table_file(tmp_path, ["Age", 0, 1, 2], *rows)
    with pytest.raises(InputError, match=r"columns\.attained_age"):
        extract_mortality(path)
    attained = basis(tmp_path, table=path, columns={"attained_age": "Age"})
    assert rates(attained, years=5) == pytest.approx([q(60, 0.5), q(61, 0.8), q(62), q(63), q(64)])
    issued = extract_mortality(table_file(tmp_path, ["Issue Age", 1, 2, 3], *rows))
    assert issued.table.rates(60)[:5] == pytest.approx([q(60, 0.5), q(60, 0.8), q(60), q(61), q(62)])
    assert "no_ultimate_rates" in warned(issued)


def test_rows_by_attained_age_under_another_heading(tmp_path):
    rows = [[age, q(age, 0.7), q(age, 0.98), q(age)] for age in AGES]
    with pytest.raises(InputError, match="seem to be by attained age"):
        extract_mortality(table_file(tmp_path, ["Age", 1, 2, "Ultimate"], *rows))


def test_ultimate_rates_by_issue_age(tmp_path):
    select = [[age, *(q(age + year, 0.9) for year in range(10))] for age in range(30, 71)]
    ultimate = [[age, q(age + 10)] for age in range(30, 71)]
    path = table_file(tmp_path, ["Row\\Column", *range(1, 11)], *select, ["Row\\Column", 1], *ultimate)
    extract = extract_mortality(path)
    assert extract.table.rates(45)[10] == pytest.approx(q(55))
    assert {"ultimate_by_issue_age", "early_end"} == warned(extract)


def test_published_tables_by_issue_age_and_in_bands():
    require(importlib.util.find_spec("pymort"), "pymort")
    assert extract_mortality(3601).table.rates(45)[15] == 0.01189
    banded = extract_mortality(352).table
    assert banded.rates(47)[0] == 0.00214 < banded.rates(48)[0] < banded.rates(52)[0]
    assert not warned(extract_mortality(3287, "M"))


def test_select_rates_for_every_fifth_age(tmp_path):
    rows = [
        [age, *(q(age + d, 0.6) if age % 5 == 2 else "" for d in (0, 1)), q(age + 2), age + 2] for age in AGES
    ]
    extract = extract_mortality(table_file(tmp_path, ["Issue Age", 1, 2, "Ultimate", "Attained Age"], *rows))
    for age in (50, 62, 63, 99):
        assert extract.table.rates(age)[:3] == pytest.approx([q(age, 0.6), q(age + 1, 0.6), q(age + 2)])
    assert warned(extract) == {"select_gaps"}


def test_a_leap_from_select_to_ultimate(tmp_path):
    rows = [[age, q(age, 0.2), q(age + 1, 0.3), q(age + 2)] for age in AGES]
    assert warned(extract_mortality(table_file(tmp_path, ["Issue Age", 1, 2, "Ult"], *rows))) == {
        "select_step"
    }


@pytest.mark.parametrize(
    ("title", "heading", "written"),
    [
        ("Mortality improved to 2025 by Scale G2", "qx", q),
        ("90% of the industry table", "qx", q),
        ("Rates", "qx (%)", q),
        ("Rates", "qx (%)", lambda age: 100 * q(age)),
        ("Deaths per 100,000", "Rate", lambda age: 100_000 * q(age)),
        ("Rates", "px", lambda age: 1 - q(age)),
    ],
)
def test_words_and_units_are_held_against_the_rates(tmp_path, title, heading, written):
    path = table_file(
        tmp_path, [f'"{title}"'], ["Age", heading], *([age, written(age)] for age in range(50, 62))
    )
    assert rates(basis(tmp_path, table=path))[0] == pytest.approx(q(60))


def test_per_thousand_over_probabilities(tmp_path):
    with pytest.raises(InputError, match="size of probabilities"):
        extract_mortality(table_file(tmp_path, ["Age", "qx per 1000"], *([age, q(age)] for age in AGES)))


def improved(folder, *scale, **keys):
    table = table_file(folder, ["Age", "qx"], *([age, q(age)] for age in AGES))
    return basis(folder, table=table, improvement_scale=table_file(folder, *scale, name="scale.csv"), **keys)


@pytest.mark.parametrize("written", [1.0, 0.01, "1%"])
def test_a_scale_in_percent(tmp_path, written):
    mortality = improved(tmp_path, ["Age", "Improvement (%)"], *([age, written] for age in AGES))
    assert rates(mortality) == pytest.approx([q(60) * 0.99, q(61) * 0.99**2, q(62) * 0.99**3])


def test_a_scale_with_no_unit_is_blamed_on_its_file(tmp_path):
    found = mortality_findings([improved(tmp_path, ["Age", "Rate"], *([age, 1.5] for age in AGES))])
    assert found.query("severity == 'error'")["file"].tolist() == ["scale.csv"]


GRID = {60: [0.01, 0.02, 0.03], 61: [0.04, -0.01, 0.05]}


@pytest.mark.parametrize(
    "scale",
    [
        [["Male"], ["", 2025, 2026, "2027+"], ["≤ 60", *GRID[60]], [61, *GRID[61]]],
        [
            ["Age", "Year", "Rate"],
            *([age, 2025 + n, rate] for age in GRID for n, rate in enumerate(GRID[age])),
        ],
    ],
)
def test_a_scale_by_calendar_year(tmp_path, scale):
    # A life issued at the end of 2025 is 60 in 2026, 61 in 2027, and 62 in 2028, past the scale's edges.
    expected = [q(60) * 0.99 * 0.98, q(61) * 0.96 * 1.01 * 0.95, q(62) * 0.96 * 1.01 * 0.95**2]
    assert rates(improved(tmp_path, *scale, base_year=2024)) == pytest.approx(expected)
    # Policy years up to the base year keep the table's rates.
    assert rates(improved(tmp_path, *scale), months=24) == pytest.approx([q(60), q(61), q(62) * 1.01])
    with pytest.raises(InputError, match="begins in 2025"):
        rates(improved(tmp_path, *scale, base_year=2012))


@pytest.mark.filterwarnings("ignore:::pymort", "ignore:open_text")
def test_scale_mp_agrees_with_its_published_rates(tmp_path):
    require(importlib.util.find_spec("pymort"), "pymort")
    from pymort import MortXML

    published = MortXML.from_id(3610).Tables[0].Values["vals"][60]
    plain = rates(basis(tmp_path, male="2012_iam"))[0]
    projected = rates(basis(tmp_path, male="2012_iam", improvement_scale=3610))[0]
    assert projected == pytest.approx(plain * np.prod(1 - published.loc[2013:2026]))


def test_a_list_of_select_rates_under_a_bare_age_is_by_issue_age_with_a_warning(tmp_path):
    rows = [[age, year, q(age, 0.4 + 0.2 * year)] for age in AGES for year in (1, 2, 3)]
    path = table_file(tmp_path, ["Age", "Duration", "qx"], *rows)
    assert "age_taken_as_issue_age" in warned(extract_mortality(path))
    assert rates(basis(tmp_path, table="table.csv")) == pytest.approx([q(60, 0.6), q(60, 0.8), q(60)])
    attained = basis(tmp_path, table="table.csv", columns={"attained_age": "Age"})
    assert rates(attained) == pytest.approx([q(60, 0.6), q(61, 0.8), q(62)])


def test_select_rates_of_zero_draw_a_warning(tmp_path):
    rows = [[age, q(age, 0.8) * (age <= 80), q(age + 1)] for age in AGES]
    assert "zero_select_rate" in warned(
        extract_mortality(table_file(tmp_path, ["Issue Age", "1", "Ultimate"], *rows))
    )


def test_an_empty_last_year_of_a_scale_is_refused(tmp_path):
    path = table_file(tmp_path, ["Age", 2024, 2025, 2026], *([age, 0.01, 0.01, ""] for age in AGES))
    with pytest.raises(InputError, match="no rates for the year 2026"):
        extract_mortality(path, as_scale=True)
