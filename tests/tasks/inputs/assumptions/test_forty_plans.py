"""An annuity writer's workbook, as it stands, against a study that spells out each of its forty plans."""

import re
import tomllib

import pandas as pd
import pytest

from adequa.tasks.inputs.assumptions.opening import open_study
from adequa.tasks.inputs.assumptions.variation import variants
from support.assumption_tables import findings_of, prepared
from support.manual import page
from support.outside import shared_file

# Where the long study departs from the workbook: one multiple for both sexes, and an adjustment on every FIA.
AS_THE_LONG_STUDY = {
    "families.annuity.mortality.multiplier": 1.015,
    "families.UL.mortality.multiplier": 0.7,
    "families.FIA.market_value_adjustment": {},
}
QUICK = {"projection.step": "annual", "projection.years": 15, "scenarios.stochastic.count": 0}


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    """The short study takes its files and segments from the long one, and its plans from the manual."""
    long = shared_file("cases/forty-plans/study.toml")
    opening = long.read_text(encoding="utf-8").partition("[plans.")[0]
    opening = opening.replace('file = "', f'file = "{long.parent.as_posix()}/')
    plans = re.findall("```toml\n(.*?)```", page("assumption-tables.md"), re.DOTALL)[-1]
    text = opening + plans.replace("basis.xlsx", (long.parent / "assumptions.xlsx").as_posix())
    short = tmp_path_factory.mktemp("forty") / "study.toml"
    short.write_text(
        "".join(line for line in text.splitlines(keepends=True) if line.strip()), encoding="utf-8"
    )
    return short, long


def test_the_short_study_gives_the_results_of_the_long_one_to_the_cent(studies):
    short, long = studies
    text = short.read_text(encoding="utf-8")
    assert len(text.splitlines()) <= 80 and "plans" not in tomllib.loads(text)
    ours, theirs = open_study(short, QUICK | AS_THE_LONG_STUDY), open_study(long, QUICK)
    assert len(theirs.plans) == 40
    assert {code: plan.model_dump() for code, plan in ours.plans.items()} == {
        code: plan.model_dump() for code, plan in theirs.plans.items()
    }
    first, second = (prepared(study).tables("ny1", "ny4", "lapse_up.ny1") for study in (ours, theirs))
    for table in ("projection", "reserve_adequacy"):
        pd.testing.assert_frame_equal(first[table], second[table], rtol=0, atol=0.005)


def test_the_workbook_as_it_stands_gives_each_sex_and_class_its_multiple(studies):
    study = open_study(studies[0], QUICK)
    case = prepared(study)
    cells = case.inputs.cells[case.inputs.cells["plan"] == "ULSG05"]
    multiples = {
        (sex, risk_class): varied.plans["ULSG05"].mortality.multiplier
        for varied, rows in variants(study, "ULSG05", cells)
        for sex, risk_class in zip(rows["sex"], rows["UW_CLS"], strict=True)
    }
    assert (multiples["M", "PPN"], multiples["F", "SNT"], multiples["M", "STB"]) == (0.62, 0.987, 1.15)
    assert case.adequacy()["pv_ending_surplus"] != 0
    assert findings_of(study, "unread_heading")["value"].tolist() == ["cell E1: Per death"]
