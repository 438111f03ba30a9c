"""A vendor's cash flows by CUSIP and scenario, from the file to the books. The curve is flat at 4%."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.engine.ledger import Line
from adequa.engine.trace import trace
from adequa.tasks.analysis.compare import between
from adequa.tasks.analysis.explain.traced_holdings import traced_cell
from adequa.tasks.inputs.vendor_streams import vendor_streams
from adequa.tasks.projection.description import checked
from adequa.tasks.study.vendor import VendorCashFlows
from support.analysed_runs import HOLDINGS, STUDY, printed, run_of
from support.asset_runs import held
from support.studies import TODAY, bond, case, policy

CUSIP = "037833100"
HELD = bond(asset_class="structured", identifier=CUSIP, coupon_rate=0.06)
TWO = {"scenarios.new_york.names": ["ny1", "ny4"], "projection.step": "annual", "projection.years": 6}


def level_principal(months, scenario="ny1", opening=1000.0, identifier=CUSIP):
    """A 6% loan that repays equal amounts."""
    month = np.arange(1, months + 1)
    balance = opening * (1 - month / months)
    flows = {"interest": (balance + opening / months) * 0.005, "principal": opening / months}
    return pd.DataFrame(
        {"cusip": identifier, "scenario": scenario, "month": month, **flows, "balance": balance}
    )


BOTH = pd.concat([level_principal(24), level_principal(60, "NY 4")])


def study_with(tmp_path, flows, keys=None, holdings=(HELD,), policies=None):
    flows.to_csv(tmp_path / "vendor.csv", index=False)
    own = {"assets.cash_flows.file": tmp_path / "vendor.csv"}
    return case(TWO | own | (keys or {}), list(holdings), policies)


def own_lines(study, scenario, cell=1):
    """The holding's ledger by [step, Line], beside its segment."""
    model = study.projector.model()
    traced = trace(
        model.company, study.projector.batch(study.named(scenario)), traced_cell(model, cell, False)
    )
    assert traced.fault is None
    return traced.parts[0]


def warnings_of(study):
    return set(checked(study.projector.model())["model_findings"]["rule"])


def read(tmp_path, flows, **keys):
    flows.to_csv(tmp_path / "vendor.csv", index=False)
    return vendor_streams(VendorCashFlows(file=tmp_path / "vendor.csv", **keys), TODAY)


def test_each_scenario_takes_its_own_flows(tmp_path):
    study = study_with(tmp_path, BOTH)
    for scenario, months in (("ny1", 24), ("ny4", 60)):
        lines, given = own_lines(study, scenario), level_principal(months)
        by_year = given.groupby((given["month"] + 11) // 12)[["interest", "principal"]].sum()
        assert lines[by_year.index, Line.INTEREST_RECEIVED] == pytest.approx(by_year["interest"])
        assert lines[by_year.index, Line.MATURITIES] == pytest.approx(by_year["principal"])
        assert lines[by_year.index, Line.INVESTMENT_INCOME] == pytest.approx(by_year["interest"])
    assert not {rule for rule in warnings_of(study) if rule.startswith("vendor")}


def test_a_scenario_alone_equals_the_same_in_a_batch(tmp_path):
    study = study_with(tmp_path, BOTH.assign(price=97), {"defaults.rates": {"A": 0.01}})
    together = study.tables("ny1", "ny4")["projection"].query("scenario == 'ny4'").reset_index(drop=True)
    pd.testing.assert_frame_equal(together, study.tables("ny4")["projection"], check_exact=True)


@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_the_flows_of_a_modelled_loan_give_that_loans_results(tmp_path, step):
    keys = {"projection.step": step, "scenarios.new_york.names": ["ny1"], "defaults.rates": {"A": 0.02}}
    keys |= {
        "assets.expense_rate": 0.002,
        "defaults.salvage": "par",
        "assets.mortgages.prepayment": {"base": 0, "minimum": 0, "slope": 0},
    }
    loan = HELD | {
        "asset_class": "mortgage",
        "book_value": 970,
        "fair_value": 1040,
        "maturity_date": "2030-12-31",
    }
    flows = level_principal(60).assign(interest=5.0, principal=[0] * 59 + [1000]).drop(columns="balance")
    modelled = held(case(TWO | keys, [loan]), 0.02)
    for line, values in held(study_with(tmp_path, flows, keys, [loan]), 0.02).items():
        # The model prices a loan from half-yearly payments, and a vendor's flows month by month.
        if line != "market":
            np.testing.assert_allclose(values, modelled[line], rtol=1e-7, atol=1e-6, err_msg=line)


def test_it_is_sold_at_the_value_of_its_flows_or_at_the_vendors_price(tmp_path):
    keys, leaving = {"plans.P.lapses": {"base": 0.8}}, [policy()]
    left = level_principal(60)[12:]
    spread = 12 * np.log(1.005) - 2 * np.log(1.02)
    years = (left["month"] - 12) / 12
    value = (left["interest"] + left["principal"]) @ (1.035 ** (-2 * years) * np.exp(-spread * years))
    for flows, worth in ((BOTH, value), (BOTH.assign(price=90), 0.9 * 800)):
        lines = own_lines(study_with(tmp_path, flows, keys, policies=leaving), "ny4")
        sold = 1 - lines[1, Line.BOOK_ASSETS] / 800
        assert sold > 0.3
        assert lines[1, Line.SALES] == pytest.approx(sold * worth, rel=5e-4)
        assert lines[2, Line.MATURITIES] == pytest.approx(200 * (1 - sold))


def test_a_missing_scenario_stops_the_run_unless_one_stands_in(tmp_path):
    with pytest.raises(InputError, match=r"lacks scenario ny4, for 037833100.*other_scenarios"):
        study_with(tmp_path, level_principal(24)).projector.model()
    drawn = {"scenarios.stochastic.count": 3}
    with pytest.raises(InputError, match="lacks scenario 1, 2 and 3"):
        study_with(tmp_path, BOTH, drawn).projector.model()
    for flows, keys in (
        (level_principal(24).assign(price=100), {"assets.cash_flows.other_scenarios": "NY1"}),
        (level_principal(24).assign(price=100).drop(columns="scenario"), {}),
    ):
        study = study_with(tmp_path, flows, keys)
        assert "vendor_stand_in" in warnings_of(study)
        level, risen = (own_lines(study, name) for name in ("ny1", "ny4"))
        assert np.array_equal(level[:, Line.MATURITIES], risen[:, Line.MATURITIES])
        assert level[1, Line.MARKET_ASSETS] == pytest.approx(500)
        assert risen[1, Line.MARKET_ASSETS] < 495


def test_past_the_files_end_it_goes_on_at_its_last_years_pace(tmp_path):
    month = np.arange(1, 25)
    opening = 1000 * 0.99 ** (month - 1)
    flows = level_principal(24, "").assign(
        interest=opening / 200, principal=opening / 100, balance=0.99 * opening
    )
    study = study_with(tmp_path, flows, holdings=[HELD | {"maturity_date": "2030-12-31"}])
    assert own_lines(study, "ny1")[:6, Line.BOOK_ASSETS] == pytest.approx(
        [*(1000 * 0.99 ** (12 * np.arange(5))), 0], abs=1e-5
    )
    assert "vendor_flows_end" in warnings_of(study)


def test_lots_share_flows_that_are_scaled_to_their_par(tmp_path):
    lots = [HELD | dict.fromkeys(("par_value", "book_value", "fair_value"), size) for size in (300, 700)]
    flows = pd.concat([level_principal(24, "", 100), level_principal(24, "bear", 5, "OTHER")])
    study = study_with(tmp_path, flows, {"sensitivities.more.set": {"multipliers.lapse": 2}}, lots)
    assert own_lines(study, "ny1", cell=2)[1, Line.MATURITIES] == pytest.approx(350)
    expected = {"vendor_scaled", "vendor_not_held", "vendor_scenario_unused", "vendor_sensitivities"}
    assert expected <= warnings_of(study)
    with pytest.raises(InputError, match="repays or loses 100 in all, but its par is 1,000"):
        study_with(tmp_path, flows.drop(columns="balance")).projector.model()


def test_accrued_interest_is_not_received_twice(tmp_path):
    run = held(study_with(tmp_path, BOTH, holdings=[HELD | {"accrued_interest": 7}]))
    assert run["interest_received"].sum() == pytest.approx(level_principal(24)["interest"].sum())


def test_the_vendors_losses_replace_the_ratings(tmp_path):
    flows = level_principal(24, "").assign(principal=30.0, loss=1000 / 24 - 30)
    keys = {"defaults.rates": {"A": 0.05}}
    run = held(study_with(tmp_path, flows, keys))
    assert run["maturities"].sum() == pytest.approx(720)
    assert not run["recoveries"].any()
    assert run["default_losses"].sum() > 150
    net = (run["investment_income"] - run["default_losses"]).sum()
    assert net == pytest.approx(flows["interest"].sum() - 280)
    both = held(study_with(tmp_path, flows, keys | {"assets.cash_flows.net_of_defaults": False}))
    assert both["maturities"].sum() < 700


def test_an_interest_only_class_amortises_its_cost(tmp_path):
    flows = level_principal(24, "").assign(principal=0.0)
    strip = HELD | {"par_value": None, "book_value": 55, "fair_value": 55}
    run = held(study_with(tmp_path, flows, holdings=[strip]))
    assert run["investment_income"].sum() == pytest.approx(62.5 - 55)
    assert not run["maturities"].any()


def _dated(flows, form):
    days = [pd.Timestamp(2025, 12, 25) + pd.DateOffset(months=month) for month in flows["month"]]
    return flows.assign(month=[day.strftime(form) for day in days])


def _items(flows):
    return flows.melt(["cusip", "scenario", "month"], var_name="item", value_name="amount")


def _across(flows, column):
    keys = [name for name in ("cusip", "scenario", "month", "item") if name != column]
    return _items(flows).pivot(index=keys, columns=column, values="amount").reset_index()


LAYOUTS = {
    "by date": lambda flows: _dated(flows, "%m/%d/%Y").rename(columns={"month": "Payment Date"}),
    "dates under Month": lambda flows: _dated(flows, "%Y-%m-%d"),
    "in any order": lambda flows: flows.sample(frac=1, random_state=1),
    "without its leading zero": lambda flows: flows.assign(cusip=int(CUSIP)),
    "opening balances": lambda flows: flows.assign(
        **{"Beginning Balance": flows["balance"] + flows["principal"]}
    ).drop(columns="balance"),
    "principal in parts": lambda flows: flows.assign(principal=flows["principal"] - 3, prepayment=3),
    "parts and their total": lambda flows: flows.assign(
        scheduled_principal=flows["principal"] - 3, prepayment=3
    ),
    "one amount a row": _items,
    "months across": lambda flows: _across(flows, "month"),
    "dates across": lambda flows: _across(_dated(flows, "%m/%d/%Y"), "month"),
    "scenarios across": lambda flows: _across(flows, "scenario"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_streams(tmp_path, layout):
    streams = read(tmp_path, LAYOUTS[layout](BOTH.assign(price=98.5)))
    assert streams.index[["identifier", "scenario"]].to_numpy().tolist() == [[CUSIP, "ny1"], [CUSIP, "ny4"]]
    expected = level_principal(60)
    assert streams.interest[1:, 1] == pytest.approx(expected["interest"])
    assert (streams.principal + streams.prepayment)[1:, 1] == pytest.approx(expected["principal"])
    assert streams.balance[:, 1] == pytest.approx([1000, *expected["balance"]])
    assert streams.price[1:, 1] == pytest.approx(0.985)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda flows: flows.drop(columns="month"), "no column for date"),
        (lambda flows: flows.drop(columns="principal"), "no column for principal"),
        (lambda flows: flows.drop(columns="scenario"), "same holding, scenario and period"),
        (lambda flows: flows[flows["month"] != 7], "does not fall by its principal"),
        (lambda flows: flows.assign(interest=-flows["interest"]), "less than 0"),
        (lambda flows: flows.assign(interest="n.k."), "not an amount"),
        (lambda flows: flows.assign(cusip=None), "names no holding"),
        (lambda flows: flows.assign(month=flows["month"] + 1200), "over 100 years"),
        (lambda flows: flows[flows["month"] <= 24].drop(columns="balance"), "higher balance in another"),
        (lambda flows: _items(flows).replace("balance", "factor"), "code is not known"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, spoil, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, spoil(BOTH))


def test_flows_before_the_valuation_date_are_left_out_with_a_warning(tmp_path):
    streams = read(tmp_path, _dated(level_principal(24).eval("month = month - 6"), "%Y-%m-%d"))
    assert streams.balance[0] == pytest.approx([750])
    assert "past_flows" in set(streams.findings["rule"])


def test_inspect_shows_each_scenarios_totals(tmp_path):
    BOTH.to_csv(tmp_path / "vendor.csv", index=False)
    shown = printed("inspect", "cash_flows", tmp_path / "vendor.csv")
    assert "ny4" in shown
    assert "152.5" in shown


def test_a_run_keeps_the_file_and_does_not_group_its_bonds(tmp_path):
    heading, *lines = HOLDINGS.splitlines()
    rows = [f"{line},{name}" for line, name in zip([*lines, lines[-1]], ("A", "B", CUSIP, "D"), strict=True)]
    holdings = "\n".join([f"{heading},cusip", *rows, ""])
    level_principal(24, "", 600_000).to_csv(tmp_path / "vendor.csv", index=False)
    study = 'assets.cash_flows.file = "vendor.csv"\ngrouping.assets = {}' + STUDY
    run = run_of(tmp_path, study=study, holdings=holdings)
    (tmp_path / "vendor.csv").unlink()
    shown = printed("explain", "--out", tmp_path / "results", run.run_id, "--holding", CUSIP)
    assert "vendor.csv" in shown
    assert "grouped" not in shown


def test_a_blank_interest_is_not_taken_as_nothing_in_silence(tmp_path):
    flows = BOTH.assign(interest=BOTH["interest"].mask(BOTH["month"] == 30))
    assert read(tmp_path, flows).findings.query("rule == 'no_interest'")["line"].tolist() == [55]


def test_in_a_comparison_the_flows_keep_their_times_and_change_with_the_holdings(tmp_path):
    first = study_with(tmp_path, _dated(BOTH, "%Y-%m-%d")).study
    second = case({"valuation_date": date(2026, 12, 31)}).study
    moved = between.study_between(first, second, [between.DATE])
    streams = vendor_streams(moved.assets.cash_flows, moved.valuation_date)
    assert streams.index["months"].tolist() == [24, 60]
    assert between.study_between(first, second, [between.DATE, between.ASSETS]).assets.cash_flows is None
