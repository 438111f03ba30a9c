import itertools
import json

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.methods.lapse_study.study import lapse_study
from support.outside import adequa, shared_file

CENSUS = """policy_id,status,issue_date,term_date,plan,age,credited_rate
1,Active,2016-07-01,,A,40,3%
2,Surrender,2016-02-29,2017-02-28,A,55,3%
3,Death,2017-01-01,2017-03-14,B,70,3%
4,Lapsed,2017-01-01,2019-05-01,B,55,3%
"""


def written(tmp_path, text, name="experience.csv"):
    (tmp_path / name).write_text(text if isinstance(text, str) else text.to_csv(index=False))
    return tmp_path / name


def by(study, name, column="exposure"):
    return study.experience[study.experience["by"] == name].set_index("value")[column].to_dict()


def coefficients(study):
    return study.coefficients.set_index("term")


def grouped(formula, seed=None):
    gaps, charges = np.linspace(-0.03, 0.04, 15), [0, 0.02, 0.05]
    cells = itertools.product([1, 2, 3], gaps, charges, ["A", "B"], ["agent", "broker"])
    frame = pd.DataFrame(cells, columns=["policy_year", "gap", "surrender_charge", "plan", "channel"])
    rates = formula(frame)
    lapses = 2000 * rates if seed is None else np.random.default_rng(seed).binomial(2000, rates)
    rates = {"market_rate": (0.05 + frame.pop("gap")).round(6), "credited_rate": 0.05}
    return frame.assign(exposure=2000, lapses=lapses, **rates)


def known(cells):
    base = np.array([0.16, 0.18, 0.21])[cells["policy_year"] - 1] + 0.02 * (cells["plan"] == "B")
    response = 1.5 * cells["gap"] + 40 * cells["gap"] * cells["gap"].abs() - 1.2 * cells["surrender_charge"]
    return base + response + 0.03 * (cells["channel"] == "broker")


@pytest.mark.parametrize(
    ("period", "exposure", "lapses", "by_plan"),
    [
        (
            {"end": "2019-12-31"},
            "19245.113526 17728.296452 16107.548649 14525.690546 12926.573179 11388.282843 9915.876907 "
            "8457.216199 7014.877461 5664.636402 4423.608683 2632.338491 1578.952684 836.484655 253.153552",
            [80, 126, 127, 161, 166, 163, 155, 147, 171, 173, 853, 356, 102, 56, 11],
            [32905.690149, 33197.855648, 66595.104431],
        ),
        (
            {"start": "2012-03-01", "end": "2017-06-30"},
            "6510.546553 6410.807351 6277.911131 6121.641096 6010.904349 5755.296033 5598.154697 "
            "5410.864848 4336.539067 3124.02602 1994.178778 747.864855 78.863014",
            [25, 57, 55, 64, 83, 84, 96, 98, 118, 114, 410, 97, 2],
            [14493.104027, 14653.661464, 29230.8323],
        ),
    ],
)
def test_exposures_agree_with_actxps(period, exposure, lapses, by_plan):
    """Expected: actxps 1.1.0 for Python, ExposedDF(census, target_status="Surrender") over the same dates."""
    study = lapse_study(shared_file("samples/actxps_census_dat.csv"), period)
    assert list(by(study, "policy_year").values()) == pytest.approx(
        list(map(float, exposure.split())), abs=1e-6
    )
    assert list(by(study, "policy_year", "lapses").values()) == lapses
    assert list(by(study, "plan").values()) == pytest.approx(by_plan, abs=1e-6)


def test_exposures_agree_with_days_counted_by_hand(tmp_path):
    census = written(tmp_path, CENSUS)
    study = lapse_study(census, {"end": "2017-12-31", "bands.age": [50, 60], "by": ["plan+issue_year"]})
    assert by(study, "policy_year") == pytest.approx({"1": 3 + 73 / 365, "2": 184 / 365 + 1})
    assert by(study, "policy_year", "lapses") == {"1": 0, "2": 1}
    assert by(study, "age") == pytest.approx(
        {"under 50": 1 + 184 / 365, "50 to under 60": 3, "60 and over": 0.2}
    )
    assert by(study, "plan+issue_year") == pytest.approx({"A / 2016": 3 + 184 / 365, "B / 2017": 1.2})
    whole = lapse_study(census, {"end": "2018-03-31", "whole_years": True})
    assert by(whole, "policy_year") == pytest.approx({"1": 3.2, "2": 1})


def test_statuses_counts_and_the_end_can_be_left_to_the_census_or_stated(tmp_path):
    study = lapse_study(
        written(tmp_path, CENSUS), {"lapse_statuses": "death", "experience.constants.count": 10}
    )
    assert by(study, "plan", "lapses") == {"A": 0, "B": 10}
    assert any("ends on 2019-05-01" in note for note in study.notes)


def test_known_coefficients_come_back_exactly_from_experience_without_noise(tmp_path):
    study = lapse_study(written(tmp_path, grouped(known)), {"dummies": "channel"})
    assert study.coefficients["coefficient"].tolist() == pytest.approx(
        [0.16, 0.18, 0.21, 1.5, 0.4, -1.2, 0.02, 0.03], rel=1e-5
    )
    assert study.fit["r_squared"][0] == pytest.approx(1)
    assert study.experience["actual_to_expected"].tolist() == pytest.approx(
        [1] * len(study.experience), rel=1e-5
    )


def test_known_coefficients_come_back_from_simulated_experience(tmp_path):
    study = lapse_study(written(tmp_path, grouped(known, seed=1)), {"dummies": "channel"})
    truth = np.array([0.16, 0.18, 0.21, 1.5, 0.4, -1.2, 0.02, 0.03])
    assert (abs(study.coefficients["coefficient"] - truth) < 3 * study.coefficients["standard_error"]).all()
    assert (study.coefficients["standard_error"] < 0.06 * abs(truth)).all()
    assert study.fit["dispersion"][0] == pytest.approx(1, abs=0.2)


def test_a_missing_variable_shows_as_a_poor_fit(tmp_path):
    study = lapse_study(written(tmp_path, grouped(known, seed=1)), {"by": "channel", "plan_effects": False})
    assert study.fit["dispersion"][0] > 2
    assert by(study, "channel", "actual_to_expected")["broker"] > 1.05
    assert len(study.coefficients) == 6


def test_the_paper_s_formula_comes_back_through_its_floor(tmp_path):
    def paper(cells):
        return np.maximum(
            0.15 + 200 * cells["gap"] * cells["gap"].abs() - 3 * cells["surrender_charge"], 0.03
        )

    keys = {
        "base_years": 1,
        "minimum": 0.03,
        "terms": ["gap_squared", "surrender_charge"],
        "plan_effects": False,
    }
    study = lapse_study(written(tmp_path, grouped(paper, seed=2)), keys)
    assert study.coefficients["coefficient"].tolist() == pytest.approx([0.15, 2, -3], rel=0.01)


def test_known_coefficients_come_back_from_a_simulated_census_and_market_rates(tmp_path):
    random, size = np.random.default_rng(5), 30_000
    market = dict(
        zip(range(2010, 2020), [0.03, 0.05, 0.04, 0.07, 0.03, 0.06, 0.04, 0.07, 0.05, 0.03], strict=True)
    )
    issued, credited = random.integers(2010, 2015, size), random.choice([0.03, 0.04, 0.05], size)
    plans, ages, ended = random.choice(["A", "B"], size), random.integers(40, 45, size), np.zeros(size, int)
    for year, rate in market.items():
        charge = np.where(plans == "A", 0.06, 0.02) * (year - issued < 3)
        lapse_rate = 0.15 + 2 * (rate - credited) - charge + 0.01 * (ages - 42)
        ended[(ended == 0) & (issued <= year) & (random.random(size) < lapse_rate)] = year
    census = pd.DataFrame({"plan": plans, "credited_rate": credited, "age": ages - 42})
    census["issue_date"] = [f"{year}-01-01" for year in issued]
    census["term_date"] = [f"{year}-09-30" if year else "" for year in ended]
    written(tmp_path, census.assign(status=np.where(ended, "Surrender", "Active")))
    written(
        tmp_path,
        "date,rate\n" + "".join(f"{year}-01-01,{rate}\n" for year, rate in market.items()),
        "market.csv",
    )
    case = """end = 2019-12-31
        experience.file = "experience.csv"
        market_rates.file = "market.csv"
        surrender_charges = [0.02, 0.02, 0.02]
        plan_surrender_charges.A = [0.06, 0.06, 0.06]
        terms = ["gap", "surrender_charge"]
        variables = ["age"]
        base_years = 1"""
    found = coefficients(lapse_study(written(tmp_path, case, "case.toml"))).head(4)
    assert (abs(found["coefficient"] - [0.15, 2, -1, 0.01]) < 3 * found["standard_error"]).all()
    assert (abs(found["t"]) > 10).all()


def test_a_policy_year_s_market_rate_is_the_mean_of_its_months(tmp_path):
    market = written(tmp_path, "date,rate\n2016-01-01,4%\n2017-01-01,8%\n", "market.csv")
    study = lapse_study(written(tmp_path, CENSUS), {"end": "2017-12-31", "market_rates.file": str(market)})
    gaps = [(11 * 0.04 + 0.08) / 12 - 0.03, 0.06 - 0.03, 0.08 - 0.03]
    assert list(map(float, by(study, "gap"))) == pytest.approx(gaps)
    with pytest.raises(InputError, match="no market rate for 2018-01"):
        lapse_study(tmp_path / "experience.csv", {"market_rates.file": str(market)})


def test_a_charge_that_only_follows_the_policy_year_is_left_out_and_said(tmp_path):
    table = written(tmp_path, "policy_year,exposure,lapse_rate\n1,1000,0.02\n2,1000,0.05\n4,1000,0.11\n")
    study = lapse_study(table, {"surrender_charges": [0.05, 0.03]})
    assert np.isnan(coefficients(study)["coefficient"]["surrender_charge"])
    assert "base = [0.02000, 0.05000, 0.08000, 0.11000]" in study.block
    assert any("Left out" in note for note in study.notes)
    assert any("no exposure" in note for note in study.notes)


def test_a_sign_against_intuition_is_said(tmp_path):
    study = lapse_study(written(tmp_path, grouped(lambda cells: 0.1 - cells["gap"])), {"terms": ["gap"]})
    assert any(note.startswith("Against intuition: by the sign on gap") for note in study.notes)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (CENSUS.replace("2017-03-14", ""), {}, "line 4: the status is an exit"),
        (CENSUS.replace("2017-03-14", "2016-03-14"), {}, "line 4: the termination date is before"),
        (CENSUS.replace("term_date", "other"), {}, "has no termination_date"),
        (CENSUS, {"end": "2016-12-31"}, "No lapse falls within"),
        (CENSUS, {"by": "region"}, "no column region"),
        (CENSUS, {"variables": "plan"}, "must hold plain numbers"),
        (CENSUS, {"terms": ["gap"]}, "needs market and credited rates"),
        (CENSUS, {"lapse_statuses": "X"}, "No policy has the status"),
        (CENSUS, {"plan_surrender_charges.A": [0.1]}, "plan B has no surrender charges"),
        (CENSUS.replace("2017-03-14", "9999-12-31"), {}, "line 4: a date lies in the future"),
        (CENSUS, {"end": "9999-12-31"}, "line 2: the policy is in force for 150 years"),
        ("exposure,lapses,sc\n10,1,3\n10,1,1\n10,2,1\n", {}, "line 2: the surrender charge is not from"),
        ("policy_year,exposure,lapses\n1,10,11\n", {}, "line 2: lapses exceed"),
        ("policy_year,exposure,lapses\n0,10,1\n", {}, "must be from 1"),
        ("policy_year,exposure,lapses\n1,10,1\n", {"end": "2020-01-01"}, "end is for a census"),
    ],
)
def test_bad_experience_says_why(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        lapse_study(written(tmp_path, text), keys)


def test_a_lapse_with_its_reason_is_a_lapse(tmp_path):
    census = CENSUS.replace("Lapsed", "Lapsed - NSF").replace("Active", "Lapse pending")
    assert by(lapse_study(written(tmp_path, census)), "total", "lapses") == {"": 2}


def test_the_command_prints_json_or_text_and_writes_files(tmp_path):
    flags = [written(tmp_path, CENSUS), "--start", "2016-03-01", "--end", "2019-12-31", "--by", "age"]
    document = json.loads(adequa("lapse-study", *flags, "--json", "--csv", tmp_path / "out").stdout)
    assert document["experience"][0]["exposure"] == pytest.approx(3 + 184 / 366 + 1 + 0.2 + 3)
    assert "age" in pd.read_csv(tmp_path / "out" / "lapse_study_experience.csv")["by"].tolist()
    printed = adequa("lapse-study", *flags, "--dummy", "age", "--workbook", tmp_path / "a.xlsx").stdout
    assert "age 70, against 55" in printed
    assert "[plans.B.lapses]" in printed
    assert len(pd.read_excel(tmp_path / "a.xlsx", "fit", engine="calamine")) == 1
