import json
import os
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from support.outside import adequa, shared_file
from support.pricing import CASES, measure, priced

POINTS = """policy_id,plan,count,issue_age,term_years,face_amount,premium,region
=1+1,long,30,30,25,20000,560,north
B,short,10,55,5,,1950,south
C,short,0,50,7,5000,700,south
"""


def office(tmp_path, text=POINTS, **tables):
    (tmp_path / "points.csv").write_text(text)
    keys = {"file": str(tmp_path / "points.csv")} | tables.pop("model_points", {})
    return priced(model_points=keys, **({"premium": {}} | tables))


@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_an_office_is_its_points_times_their_volumes(tmp_path, step):
    keys = {"plans": {"short": {"expenses": {"initial": 30}}}, "model_points": {"by": ["region"]}}
    result = office(tmp_path, step=step, **keys)
    long = priced(
        step=step,
        contract={"issue_age": 30, "term_years": 25, "face_amount": 20_000},
        premium={"amount": 560},
    )
    short = priced(
        step=step,
        contract={"issue_age": 55, "term_years": 5},
        premium={"amount": 1950},
        expenses={"initial": 30},
    )
    for name in ("transfer", "reserve", "premiums", "maturity_claims"):
        expected = (30 * long.projection[name]).add(10 * short.projection[name], fill_value=0)
        assert result.projection[name].tolist() == pytest.approx(expected.tolist())
    assert result.points["irr"][0] == pytest.approx(measure(long, "irr"), nan_ok=True)
    subsidy = 30 * (measure(long, "margin") - measure(result, "margin")) * measure(long, "pv_premiums")
    assert result.segments["cross_subsidy"].tolist() == pytest.approx([subsidy, -subsidy])
    assert "Model points with no face_amount take 10000 from the contract." in result.notes


def test_points_that_share_a_rate_meet_the_target_only_together():
    result = priced("model_office")
    man, woman = (result.points.set_index("policy_id").loc[name] for name in ("P1", "P2"))
    assert man["premium"] == woman["premium"]
    assert man["margin"] < 0.03 < woman["margin"]
    assert man["cross_subsidy"] == pytest.approx(-woman["cross_subsidy"])
    assert measure(result, "margin") == pytest.approx(0.03)


def test_volume_and_mix_move_the_office(tmp_path):
    result = office(
        tmp_path, sensitivities={"volume_factor": 2}, scenarios={"x": {"mix": {"region": {"north": 0}}}}
    )
    assert result.sensitivities["npv_change"][0] == pytest.approx(measure(result, "npv_risk"))
    assert result.scenarios["npv_risk"][0] == pytest.approx(10 * result.points["npv_risk"][1])


def test_smokers_take_their_own_table(tmp_path):
    mortality = {"table": "2012_iam", "male_smoker": "1980_cso"}
    result = office(tmp_path, "smoker,count\nY,1\nN,1\n", experience={"mortality": mortality})
    alone = [
        measure(priced(experience={"mortality": table}), "premium") for table in ("1980_cso", "2012_iam")
    ]
    assert result.points["premium"].tolist() == pytest.approx(alone)


def test_ten_thousand_points_from_another_system_are_each_priced_to_the_target():
    file = {"file": str(shared_file("samples/lifelib_term_10k.xlsx"))}
    result = priced("term", model_points=file, premium={"method": "margin", "target": 0.05})
    assert (len(result.points), measure(result, "policies")) == (10_000, 503_346)
    assert result.points["margin"].tolist() == pytest.approx([0.05] * 10_000)
    last = result.points.iloc[-1]
    contract = {
        name: float(last[name]) for name in ("issue_age", "term_years", "premium_years", "face_amount")
    }
    alone = priced("term", contract=contract, premium={"amount": last["premium"]})
    assert measure(alone, "margin") == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("old", "new", "keys", "message"),
    [
        (",55,5,", ",55,5.5,", {}, "term_years should be a valid integer"),
        (",5000,", ",-5000,", {}, "Policy C: face_amount should be greater than 0"),
        (",10,55", ",-10,55", {}, "Policy B: the count is blank or negative"),
        (",1950,", ",,", {}, "Policy B: there is no premium"),
        ("", "", {"plans": {"shrot": {}}}, "No model point has the plan shrot"),
        ("", "", {"model_points": {"by": ["state"]}}, "no column state"),
        ("", "", {"scenarios": {"x": {"mix": {"region": {"east": 2}}}}}, "no model point has region east"),
    ],
)
def test_bad_points_are_named(tmp_path, old, new, keys, message):
    with pytest.raises(InputError, match=message):
        office(tmp_path, POINTS.replace(old, new), **keys)


def test_the_command_writes_every_output_without_loading_prefect(tmp_path):
    outputs = ["--csv", tmp_path, "--workbook", tmp_path / "a.xlsx", "--charts", tmp_path, "--json"]
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    run = adequa("profit-test", CASES / "endowment.toml", "--set", "name=<b>&", *outputs, env=environment)
    assert "adequa.engine.pricing.ledger" in run.stderr
    assert "prefect" not in run.stderr
    assert json.loads(run.stdout)["measures"]["premium"] == pytest.approx(844.39, abs=0.005)
    assert pd.read_csv(tmp_path / "profit_test_years.csv")["transfer"][0] == pytest.approx(-69.98, abs=0.005)
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["measures"]
    irr = next(column[1] for column in sheet.columns if column[0].value == "irr")
    assert (irr.value, irr.number_format) == (pytest.approx(0.1), "0.00%")
    for chart, bars in (("signature", 10), ("tornado", 6), ("new_business", 21)):
        drawing = ElementTree.parse(tmp_path / f"{chart}.svg").getroot()
        assert sum(mark.get("aria-roledescription") == "bar" for mark in drawing.iter()) == bars
        assert any(text.startswith("<b>&") for text in drawing.itertext())


def test_the_terminal_shows_the_office_and_its_drawings():
    printed = adequa("profit-test", CASES / "model_office.toml").stdout
    for part in ("Ceded premiums", "Profit signature", "Cross-subsidy", "more_men", "Peak capital need", "|"):
        assert part in printed


def test_a_target_out_of_reach_is_a_message_and_exit_status_2():
    run = adequa("profit-test", CASES / "endowment.toml", "--set", "expenses.commission=1.2")
    assert (run.returncode, run.stdout) == (2, "")
    assert "The target irr of 0.1 cannot be reached at any premium" in run.stderr


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"reserves": {"method": "none", "zillmer": 0}}, "reserves.interest is not used"),
        ({"reserves": {"floor": "surrender_value"}}, "the floor is zero"),
        ({"surrender_values": {"interest": 0.04}}, "[surrender_values] is not used"),
        ({"bonuses": {"compound": False}}, "bonuses.compound is not used"),
        ({"reinsurance": {"allowance": 0.5}}, "allowance is not used"),
        ({"contract": {"smoker": True}}, "no table for smokers"),
        ({"sensitivities": {"surrender_factor": 2}}, "surrender_factor changes nothing"),
    ],
)
def test_a_key_with_nothing_to_act_on_is_said(keys, note):
    assert note in " ".join(priced(**keys).notes)
    assert note not in " ".join(priced(sensitivities={"mortality_factor": [1, 2]}).notes)


def test_a_blank_sex_is_not_filled_in_silence(tmp_path):
    result = office(tmp_path, "policy_id,sex\n1,M\n2,\n", contract={"sex": "F"})
    assert "Model points with no sex take F from the contract." in result.notes
