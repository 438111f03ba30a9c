"""Sharing holdings among segments to match their liabilities."""

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.engine.ledger import Line
from adequa.engine.trace import trace
from adequa.tasks.analysis.explain.traced_holdings import traced_cell
from adequa.tasks.output.spreadsheets import write_csv
from support.derivative_tables import held, swap
from support.studies import bond, case, policy

PLAN = {"product": "deferred_annuity", "mortality": "none", "crediting": {"strategy": "fixed"}}
SEGMENTS = {
    "projection": {"years": 40, "step": "annual", "ending": "wind_up"},
    "segments": {"short": {}, "long": {}},
    "plans": {
        name: PLAN | {"segment": name, "lapses": {"base": rate}}
        for name, rate in (("short", 0.25), ("long", 0.08))
    },
}
MATCHED = SEGMENTS | {"allocation.method": "duration"}
POLICIES = [policy(plan="short", account_value=9000), policy(plan="long", account_value=6000)]
HOLDINGS = [
    bond(
        identifier=f"{rating} {term} {coupon}",
        designation=rating,
        coupon_rate=coupon,
        maturity_date=f"{2025 + term}-12-31",
    )
    for rating in ("1.F", "2.B")
    for term in (1, 3, 6, 12, 30)
    for coupon in (0.04, 0.06)
]


def built(keys=MATCHED, holdings=HOLDINGS, policies=POLICIES):
    return case(keys, holdings, policies)


def durations(tables):
    return tables["durations"].pivot(index="segment", columns="side", values="effective_duration")


@pytest.fixture(scope="module")
def matched():
    return built().projector.describe()


def test_each_segment_gets_its_reserve_at_the_duration_of_its_liabilities(matched):
    sliced, found = durations(built(SEGMENTS).projector.describe()), durations(matched)
    assert (sliced["assets"] - sliced["liabilities"])[["short", "long"]].abs().min() > 2
    assert found["assets"][["short", "long"]].tolist() == pytest.approx(
        found["liabilities"][["short", "long"]], abs=0.01
    )
    assert matched["allocation"].groupby("segment")["book_value"].sum().to_dict() == pytest.approx(
        {"long": 6000, "short": 9000}
    )
    assert matched["starting_assets"]["share"].tolist() == pytest.approx([1, 1])
    used = matched["holding_values"].set_index("identifier")["share_used"]
    assert used.to_dict() == pytest.approx(matched["allocation"].groupby("holding")["share"].sum().to_dict())
    assert used.max() <= 1 and matched["model_findings"].empty


def test_no_segment_gets_better_quality_or_the_higher_coupons(matched):
    rows = matched["allocation"]
    rows = rows.join(rows["holding"].str.split(expand=True).set_axis(["rating", "term", "coupon"], axis=1))
    for key in ("rating", "coupon"):
        amounts = rows.pivot_table("book_value", "segment", key, "sum").to_numpy()
        assert amounts[:, 0] == pytest.approx(amounts[:, 1])


def test_the_order_of_the_rows_and_the_scale_change_nothing(matched):
    larger = [row | dict.fromkeys(("book_value", "par_value", "fair_value"), 1e9) for row in HOLDINGS]
    policies = [row | {"account_value": row["account_value"] * 1e6} for row in POLICIES]
    shuffled = np.random.default_rng(1).permutation(larger).tolist()
    found = built(holdings=shuffled, policies=policies).projector.model().allocation.table()
    assert found["share"].tolist() == pytest.approx(matched["allocation"]["share"].tolist(), abs=1e-7)


def test_a_duration_out_of_reach_takes_the_longest_holdings_that_there_are():
    """There are 4,000 of 30 years and 4,000 of 12."""
    rows = built(MATCHED | {"allocation.durations": {"long": 40}}).projector.model().allocation.table()
    by_term = rows[rows["segment"] == "long"].groupby(rows["holding"].str.split().str[1])["book_value"].sum()
    assert by_term[["30", "12"]].tolist() == pytest.approx([4000, 2000], abs=0.01)


@pytest.mark.parametrize("section", [{}, {"starting_assets": "as_given", "avr": 50}])
def test_with_no_surplus_every_holding_is_used_alike(section):
    keys = MATCHED | {"segments": {"short": section, "long": section}}
    tables = built(keys, HOLDINGS[:10]).projector.describe()
    assert tables["allocation"].groupby("holding")["share"].sum().tolist() == pytest.approx([1] * 10)
    assert tables["starting_assets"]["book_assets"].tolist() == pytest.approx(
        [6000, 4000] if section else [9000, 6000]
    )


def test_swaps_and_stock_count_in_the_duration_that_is_matched(tmp_path):
    stock = bond(identifier="stock", asset_class="stock", coupon_rate=None, maturity_date=None)
    keys = MATCHED | held(tmp_path, swap(), swap(hedges="liabilities", segment="long"))
    tables = built(keys, [*HOLDINGS, stock]).projector.describe()
    assert durations(tables)["assets"].tolist()[:2] == pytest.approx(
        durations(tables)["liabilities"].tolist()[:2], abs=0.01
    )
    assert tables["starting_assets"]["share"].tolist() == pytest.approx([1, 1])


def test_the_allocation_that_is_written_out_gives_the_same_results_when_given_back(tmp_path):
    names = ["=SUM(1)", "-same", "-same", None, None, "007"]
    holdings = [
        row | {"identifier": name} for row, name in zip(HOLDINGS[::3], names, strict=False)
    ] + HOLDINGS
    first = built(holdings=holdings)
    write_csv(tmp_path / "kept.csv", first.projector.model().allocation.table())
    again = built(SEGMENTS | {"allocation.file": str(tmp_path / "kept.csv")}, holdings[:])
    results = [one.tables("ny4")["reserve_adequacy"]["pv_ending_surplus"].tolist() for one in (first, again)]
    assert results[1] == pytest.approx(results[0], rel=1e-9)


def test_whole_holdings_in_a_file_are_the_same_as_naming_their_segments(tmp_path):
    owners = ["short", "long"] * 10
    pd.DataFrame(
        {"CUSIP": [row["identifier"] for row in HOLDINGS] + ["sold"], "Segment": [*owners, "long"]}
    ).to_csv(tmp_path / "own.csv", index=False)
    stated = built(SEGMENTS | {"allocation.file": str(tmp_path / "own.csv")})
    named = built(SEGMENTS, [row | {"segment": owner} for row, owner in zip(HOLDINGS, owners, strict=True)])
    assert stated.adequacy("ny4")["pv_ending_surplus"] == pytest.approx(
        named.adequacy("ny4")["pv_ending_surplus"]
    )
    assert stated.projector.describe()["model_findings"]["rule"].tolist() == ["allocated_but_not_held"]


def test_a_sensitivity_keeps_the_allocation_of_the_base():
    study = built(MATCHED | {"sensitivities.fast": {"lapse": 2}})
    assert study.projector.model(study.named("fast.ny1")[0]).allocation is study.projector.model().allocation


def test_explain_follows_each_segments_share_of_a_holding(matched):
    study = built()
    model, batch = study.projector.model(), study.projector.batch(study.named("ny1"))
    traced = trace(model.company, batch, traced_cell(model, 5, False))
    shares = matched["allocation"].query("holding == '1.F 6 0.04'").set_index("segment")["book_value"]
    assert traced.parts[:, 0, Line.BOOK_ASSETS] == pytest.approx(shares[["short", "long"]].to_numpy())


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1.F 1 0.04,,short,70%\n1.F 1 0.04,,long,40%", "add to more than all of it"),
        ("1.F 1 0.04,,other,1", "'other' is not a segment that draws on the shared holdings"),
        ("1.F 1 0.04,,short,1", "gives segment long none of the holdings"),
        ("1.F 1 0.04,memory:9,short,1", "is not at memory:9"),
        ("1.F 1 0.04,,short,-0.1", "below 0"),
    ],
)
def test_an_allocation_that_cannot_be_right_is_refused(rows, words, tmp_path):
    (tmp_path / "bad.csv").write_text(f"holding,source_line,segment,share\n{rows}\n")
    with pytest.raises(InputError, match=words):
        built(SEGMENTS | {"allocation.file": str(tmp_path / "bad.csv")}).projector.model()


def test_an_allocation_with_nothing_to_share_is_refused():
    with pytest.raises(InputError, match="nothing to allocate"):
        built(holdings=[bond(segment="short"), bond(segment="long")]).projector.model()
