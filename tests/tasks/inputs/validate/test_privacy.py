"""Personal columns are left out of a run, and no finding or message quotes them. All people are made up."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from adequa.cli.app import build_app
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.personal_columns import personal_columns
from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.inputs.findings import describe
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.inputs.validate.privacy import stored_columns
from adequa.tasks.methods.lapse_study.study import lapse_study
from adequa.tasks.study.reading import check_keys
from adequa.tasks.study.sources import PoliciesSection
from support import tiny_company
from support.input_files import reviewed, study_on_files
from support.studies import policy
from support.tables import YEAR_END, text_file

PEOPLE = [
    {"Owner": "Zebulon Quaintance", "F7": "900-11-2222", "DOB": "1964-07-23", "Agent Name": "Ottoline Vex"},
    {"Owner": "Perpetua Okonkwo", "F7": "900-33-4444", "DOB": "1964-09-14", "Agent Name": "Ottoline Vex"},
]
POLICIES = [policy(Region=region, **person) for region, person in zip("EW", PEOPLE, strict=True)]
SECRETS = [value for person in PEOPLE for value in person.values()]


def leaked(text):
    return [secret for secret in SECRETS if secret in text]


@pytest.mark.parametrize(
    ("heading", "values", "kind"),
    [
        ("INSD_LAST_NM", ["x"], "names"),
        ("ownerName2", ["x"], "names"),
        ("Beneficiary", ["Okonkwo"], "names"),
        ("F1", ["Quaintance, Zebulon", "Okonkwo, Perpetua"], "names"),
        ("F1", ["MARY", "ZEBULON", "JOHN"], "names"),
        ("OWNR_TIN", ["1"], "tax ids"),
        ("F1", ["none"] * 5000 + ["see 900-11-2222."], "tax ids"),
        ("F1", ["900112222", "900334444"], "tax ids"),
        ("F1", ["12 Quince Tree Rd", "4"], "addresses"),
        ("Mail Zip", ["1"], "addresses"),
        ("F1", ["z@example.com"], "email addresses"),
        ("F1", ["(515) 555-0101"], "phone numbers"),
        ("JT_DOB", ["1"], "birth dates"),
        ("F1", ["19560811", "19400619"], "birth dates"),
        ("Comments", ["x"], "free text"),
        ("Beneficiary Name Line 1", ["x"], "names"),
        ("Owner Entity Name", ["Zebulon Quaintance", "Perpetua Okonkwo"], "names"),
        ("Lead Source", ["John Smith", "Mary Jones"], "names"),
        ("F1", ["QUAINTANCE/ZEBULON", "OKONKWO    PERPETUA"], "names"),
        ("F1", ["Ottoline & Zebulon Vex", "Perpetua Okonkwo (17)"], "names"),
        ("TaxIDNo", ["1"], "tax ids"),
        ("OWNERTIN", ["1"], "tax ids"),
        ("F1", ["900112222.0", "900334444.0"], "tax ids"),
        ("F1", ["none", "none", "SSN900112222"], "tax ids"),
        ("F1", ["900\N{EN DASH}11\N{EN DASH}2222"], "tax ids"),
        ("F1", ["S900-11-2222", "900-33-4444-01"], "tax ids"),
        ("F1", ["350 Broadway", "1200 Calle Luna"], "addresses"),
        ("F1", ["Austin, Texas 78701", "Des Moines, IA"], "addresses"),
        ("F1", ["04MAR1956", "19JUN1940"], "birth dates"),
        ("F1", ["10 Year Term", "20 Pay Life"], None),
        ("Reinsurer", ["John Hancock Life", "Swiss Re Life"], None),
        ("Plan Name", ["Golden Harvest", "Silver Lining"], None),
        ("F1", ["Fixed Annuity", "Whole Life"], None),
        ("Issue Date", ["1956-08-11", "1960-06-19"], None),
        ("Paid To", ["2025-08-11", "2025-06-19"], None),
        ("ISS_ST", ["IA", "TX"], None),
        ("Owner", ["I", "C"], None),
        ("Benefit Base", ["100000000", "250000000"], None),
        ("F1", [None], None),
    ],
)
def test_personal_columns_are_told_by_heading_or_by_value(heading, values, kind):
    frame = pd.DataFrame({heading: values}, dtype="str").assign(plan="Mary Smith", line=1)
    assert personal_columns(frame) == ({heading: kind} if kind else {})


def test_nothing_personal_is_in_the_saved_inputs(tmp_path):
    inputs = group_inputs(study_on_files(tmp_path, policies=POLICIES), reviewed(tmp_path, policies=POLICIES))
    inputs.save(tmp_path / "saved")
    saved = "".join(pd.read_parquet(path).to_csv() for path in (tmp_path / "saved").glob("*.parquet"))
    assert "Region" in saved and not leaked(saved)
    assert stored_columns(inputs.findings) == {"kept": ["Region"], "left_out": [*PEOPLE[0]]}
    assert "columns Owner, Agent Name: Looks like names, so it is left out" in describe(inputs.findings)


UNIQUE_AGENT = {
    "source": "policies",
    "expect": "expect_column_values_to_be_unique",
    "arguments": {"column": "Agent Name"},
    "severity": "warning",
}


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ({"policies.keep": ["agent name"]}, ["Region", "Agent Name"]),
        ({"grouping.by": ["Agent Name"]}, ["Region", "Agent Name"]),
        ({"validation.expectations": [UNIQUE_AGENT]}, ["Region", "Agent Name"]),
        ({"validation.expectations": [UNIQUE_AGENT], "policies.leave_out": ["Agent Name"]}, ["Region"]),
        ({"policies.columns.birth_date": "DOB"}, ["Region", "DOB"]),
        ({"policies.leave_out": ["Region"]}, []),
        ({"policies.leave_out": "all", "policies.columns.birth_date": "DOB"}, []),
        ({"policies.leave_out": "all", "grouping.by": ["Region"]}, ["Region"]),
    ],
)
def test_the_study_keeps_or_leaves_out_columns_and_findings_quote_none(tmp_path, keys, kept):
    inputs = reviewed(tmp_path, keys, policies=POLICIES)
    assert [name for name in inputs.policies if name in ("Region", *PEOPLE[0])] == kept
    assert stored_columns(inputs.findings)["kept"] == kept
    failures = (inputs.findings["rule"] == "validation.expectations.1").sum()
    assert failures == (2 if "validation.expectations" in keys else 0)
    assert not leaked(inputs.findings.to_csv())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"policies.leave_out": ["Regoin"]}, "no policy file has the heading 'Regoin'.*'Region'"),
        ({"policies.leave_out": ["sex"]}, 'columns.sex = ""'),
        ({"policies.leave_out": "Region"}, "a list of headings"),
        ({"policies.leave_out": ["Region"], "grouping.by": ["Region"]}, "which grouping.by names"),
    ],
)
def test_keys_that_cannot_be_honoured_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        reviewed(tmp_path, keys, policies=POLICIES)


@pytest.mark.parametrize(
    ("keys", "ids"),
    [
        ({}, ["policies.csv:2", "A7", "policies.csv:2"]),
        ({"policies.keep": ["policy_id"]}, ["900-11-2222", "A7", "900-11-2222"]),
        ({"policies.leave_out": ["policy_id"]}, ["policies.csv:2", "policies.csv:3", "policies.csv:2"]),
        ({"policies.columns.policy_id": "SSN"}, ["policies.csv:2", "policies.csv:3", "policies.csv:4"]),
    ],
)
def test_a_policy_id_that_is_a_tax_id_is_replaced(tmp_path, keys, ids):
    given = ["900-11-2222", "A7", "900-11-2222"]
    rows = [policy(policy_id=name, SSN=place, account_value=place) for place, name in enumerate(given, 1)]
    inputs = reviewed(tmp_path, keys, policies=rows)
    assert inputs.policies["policy_id"].tolist() == ids
    assert not leaked(inputs.findings.to_csv())


def test_a_damaged_row_is_not_quoted(tmp_path):
    text = """
    id,Owner,DOB,sex,issue date,reserve
    1,Quaintance, Zebulon Quaintance,1964-07-23,M,2020-01-31,5
    Perpetua Okonkwo
    2,A B,1964-09-14x,F,2020-01-31,5
    3,A B,1950-01-01,F,2020-01-31,900-11-2222
    4,A B,1950-01-01,Q,2020-01-31,5
    """
    found = read_policies(text_file(tmp_path, text), YEAR_END).findings
    assert set(found["line"].dropna()) == {2, 3, 4, 5, 6}
    assert not leaked(found.to_csv()) and "line 6: 'Q'" in describe(found)


def test_a_file_without_headings_is_not_quoted(tmp_path):
    with pytest.raises(InputError, match="line 1 holds values") as caught:
        read_policies(text_file(tmp_path, "1,Zebulon Quaintance,1964-07-23\n2,Perpetua Okonkwo,1964-09-14\n"))
    assert not leaked(str(caught.value))


def test_a_census_is_not_quoted(tmp_path):
    text = "id,Owner,status,issue date,exit date\n1,Vex,Lapsed,Ottoline Vex,2020-01-31,2021-05-31\n"
    with pytest.raises(InputError, match="more cells") as caught:
        lapse_study(text_file(tmp_path, text))
    assert not leaked(str(caught.value))


def test_check_lists_the_columns_and_those_that_vary_unread(tmp_path):
    study = tiny_company.write_company(tmp_path)
    rows = ["A1,SPDA,M,60,14,600000,600000,3.5%,Vex,Y,01", "A2,SPDA,F,65,30,400000,400000,3.0%,Okonkwo,N,01"]
    headings = "policy id,plan,sex,issue age,duration months,AV,reserve,credited rate,Owner,GLWB_IND,CO"
    text_file(tmp_path, "\n".join([headings, *rows]), "policies.csv")
    shown = CliRunner().invoke(build_app(), ["check", str(study), "--json"], catch_exceptions=False).stdout
    document = json.loads(shown)
    assert document["policy_columns"] == {"kept": ["GLWB_IND", "CO"], "left_out": ["Owner"]}
    assert document["unread_by_plan"] == [{"column": "GLWB_IND", "plan": "SPDA", "reserve": 600_000}]
    assert "Okonkwo" not in shown


def test_inspect_shows_nothing_personal(tmp_path):
    study_on_files(tmp_path, policies=[row | {"policy_id": row["F7"]} for row in POLICIES])
    for form in ([], ["--json"]):
        arguments = ["inspect", "policies", str(tmp_path / "policies.csv"), "--as-of", "2025-12-31", *form]
        shown = CliRunner().invoke(build_app(), arguments, catch_exceptions=False).stdout
        assert "Looks like tax ids" in shown and not leaked(shown)


@pytest.mark.parametrize("typed", ["hunter2!", 20252026, ["hunter2"]])
def test_a_password_typed_as_the_variable_is_not_repeated(typed):
    keys = {"url": "sqlite://", "query": "select 1", "password_variable": typed}
    with pytest.raises(InputError, match="name of an environment variable") as caught:
        check_keys(PoliciesSection, keys, "study.toml", None)
    assert "hunter2" not in str(caught.value) and "2025" not in str(caught.value)


@pytest.mark.parametrize(
    "setting",
    [
        "policies.password_variable=hunter2",
        'policies={ password_variable = "hunter2", query = "q" }',
        "policies.url=postgresql://me:hunter2@127.0.0.1/db",
    ],
)
def test_a_password_in_a_setting_is_refused_before_the_run_keeps_it(tmp_path, setting):
    arguments = ["run", "study.toml", "--out", str(tmp_path / "results"), "--set", setting]
    with pytest.raises(InputError, match="may hold a password") as caught:
        CliRunner().invoke(build_app(), arguments, catch_exceptions=False)
    assert "hunter2" not in str(caught.value) and not (tmp_path / "results").exists()
