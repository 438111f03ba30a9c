"""The manual's worked example: its figures follow from its own arithmetic, and the engine gives them."""

import re

import pytest

from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.projection.conclusions import conclusions
from adequa.tasks.projection.description import checked
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.study.study import load_study
from support.manual import page

TEXT = page("worked-example.md").replace("\N{MINUS SIGN}", "-")


def shown(name):
    """The figures that end the row of that name."""
    (row,) = re.findall(rf"^\| `{name}` \|.*?\|(.*)\|$", TEXT, re.MULTILINE)
    return [float(cell.replace(",", "")) for cell in row.split("|")]


def results(folder, changes=None):
    blocks = re.findall(r"```\w+\n(.*?)```", TEXT, re.DOTALL)
    for name, text in zip(("study.toml", "holdings.csv", "policies.csv"), blocks, strict=True):
        (folder / name).write_text(text)
    study = load_study(folder / "study.toml", changes or {})
    projector = Projector(study, inputs := group_inputs(study, extract_inputs(study)))
    tables = checked(projector.model()) | projector.run(list_scenarios(study, inputs.curve)).tables
    return tables | conclusions(study, ["ny1", "ny4"], tables)


def test_the_figures_follow_from_plain_arithmetic():
    at_horizon = 1 / (1 + 0.79 * 0.04) / (1 + 0.79 * 40_700 / 1_010_000)
    bond = 40_000 / 1.07 + 1_040_000 / 1.07**2
    wound_up = (bond + 40_000) / 1.07 + 18_600 - 1_030_000 / 1.07 - 2_247
    run_off = 40_000 + 18_600 * 1.07 + bond - 1_030_000 - 2_247 - 0.21 * 11_302
    per_dollar = 0.0744 * 1.07 + 0.04 + bond / 1e6 - 0.21 * 0.0428 - 0.21 * (0.04 + 0.07 * 0.0744)
    expected = {
        "pv_wound_up": wound_up * at_horizon,
        "pv_run_off": run_off * at_horizon / (1 + 0.79 * 41_302 / 1_018_600),
        "additional_reserve": -run_off / per_dollar,
    }
    assert {name: shown(name)[0] for name in expected} == pytest.approx(expected, abs=0.006)


def test_the_engine_gives_every_figure_of_the_example(tmp_path):
    tables = results(tmp_path)
    years = tables["projection"].query("scenario == 'ny4' and year > 0")
    for name in ("investment_income", "maturity_benefits", "tax", "purchases", "surplus"):
        assert years[name].tolist() == pytest.approx(shown(name), abs=0.005)
    for name in ("earned_rate", "discount_factor"):
        assert years[name].tolist() == pytest.approx(shown(name), abs=5e-7)
    totals = tables["reserve_adequacy"].query("segment == 'total'").set_index("scenario")
    for name in ("pv_wound_up", "pv_run_off", "additional_reserve"):
        assert totals[name]["ny4"] == pytest.approx(shown(name)[0], abs=0.02)
    assert f"give {totals['pv_wound_up']['ny1']:,.0f} and {totals['pv_run_off']['ny1']:,.0f}," in TEXT
    assert f"takes {-totals['pv_horizon_value']['ny4']:,.0f} off" in TEXT
    verdict = tables["verdict"].iloc[-1]
    assert not verdict["adequate"]
    assert f"need **{verdict['additional_reserve']:,.0f}** more" in TEXT


@pytest.mark.parametrize(("years", "gain"), [(3, 0), (30, 2_373.42 * (1 - 1 / 1.08) * 0.910301)])
def test_a_longer_horizon_only_puts_off_the_last_tax(tmp_path, years, gain):
    """The deficit is borrowed at 8%, and discounted at that."""
    margin = results(tmp_path, {"projection.years": years})["verdict"]["margin"].iloc[-1]
    assert margin == pytest.approx(shown("pv_run_off")[0] + gain, abs=0.006)
