import json
import math

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.engine.scenarios.mereu import cubic_curves
from adequa.tasks.examples.reproduce.mereu import CASE, figures
from adequa.tasks.methods.c3.case import load_case
from adequa.tasks.methods.c3.requirements import measure_c3
from support.manual import assert_the_manual_shows
from support.outside import adequa

NO_OPTIONS = {"calls": None, "puts": None}


def run(track=None, count=0, **keys):
    overrides = {"tracks.count": count, "confidence": None}
    return measure_c3(
        load_case(CASE, overrides | {key.replace("__", "."): v for key, v in keys.items()}), track
    )


def needs(result):
    return result["tracks"]["requirement"].to_numpy()


def from_table(folder, rows, track=None, **keys):
    pd.DataFrame(rows, columns=["year", "asset", "liability", "class"][: len(rows[0])]).to_csv(
        folder / "flows.csv", index=False
    )
    return run(track, assets=None, liabilities=None, cash_flows={"file": str(folder / "flows.csv")}, **keys)


def factor(short, long, years):
    return (1 + cubic_curves(np.array(short), np.array(long), np.array([years]))[0]) ** -years


def plain_requirement(case, shorts, longs):
    """The paper's steps for one track, with a list of lots for each date: [amount, call value by date]."""
    end, call, put = len(case.assets), case.calls, case.puts
    lots = {due: [] for due in range(end + 1)}
    for due, amount in enumerate(case.assets, start=1):
        lots[due].append([amount, {date: (1 + call.interest) ** (date - due) for date in range(due)}])
    owed, deficits = [0, *case.liabilities], []

    def held(due):
        return sum(amount for amount, _ in lots[due])

    def keep(due, share):
        lots[due] = [[amount * share, values] for amount, values in lots[due]]

    for now in range(end + 1):
        later = range(now + 1, end + 1)
        price = {due: factor(shorts[now], longs[now], due - now) for due in range(now, end + 1)}
        cash = held(now)
        if now:
            for due in filter(held, later):
                value = call.penalty * sum(amount * values[now] for amount, values in lots[due])
                kept = math.exp(-call.intensity * max(0, held(due) * price[due] / value - call.threshold))
                cash += (1 - kept) * value
                keep(due, kept)
            value = put.penalty * sum(owed[due] * (1 + put.interest) ** (now - due) for due in price)
            ratio = value / sum(owed[due] * price[due] for due in price)
            kept = math.exp(-put.intensity * max(0, ratio - put.threshold))
            cash -= (1 - kept) * value
            owed = [amount * kept for amount in owed]
        cash -= owed[now]
        surplus = cash + sum((held(due) - owed[due]) * price[due] for due in later)
        deficits.append(-surplus * factor(shorts[0], longs[0], now))
        for due in later:
            if cash > 0:
                amount = (
                    cash / price[due] if due == end else min(cash / price[due], max(owed[due] - held(due), 0))
                )
                lots[due].append([amount, {date: price[due] / price[date] for date in price}])
                cash = max(0, cash - amount * price[due])
        for spare in (lambda due, owed=owed: max(held(due) - owed[due], 0), held):
            for due in filter(held, later):
                amount = min(max(-cash, 0) / price[due], spare(due))
                keep(due, max(0, 1 - amount / held(due)))
                cash += amount * price[due]
        if cash < -1e-6:
            break
    return max(deficits) - deficits[0]


def test_every_published_figure_with_a_tolerance_is_met():
    found = figures()
    assert_the_manual_shows("mereu", {f.figure: (f.published, f.computed) for f in found})
    assert [figure for figure in found if figure.met is False] == []
    assert sum(figure.met is True for figure in found) == 79
    assert all(figure.note for figure in found if figure.met is None)
    # The paper's mean is of 100 tracks whose deviation is near 13,000.
    mean = next(figure for figure in found if figure.figure == "Table 1C: mean requirement")
    assert abs(mean.computed - mean.published) < 2.5 * 1_300


def test_the_detail_meets_tables_2h_and_3g():
    falling = run("paper_10")["detail"]["dates"][5]["flows"]
    assert falling["called_share"].tolist() == pytest.approx([0, 0, 0, 0.1029, 0, 0.5225], abs=2e-4)
    assert falling["call_value"].tolist() == pytest.approx(
        [0, 78_677, 117_714, 32_229, 138_032, 20_940], abs=25
    )
    rising = run("paper_90")["detail"]["dates"][4]
    assert (rising["cash_value"], rising["deficit"]) == pytest.approx((419_923, 46_658), abs=20)
    assert rising["surrendered"] / rising["cash_value"] == pytest.approx(0.1585, abs=1e-4)
    assert rising["flows"]["asset"].tolist() == pytest.approx(
        [0, 9607, 21_061, 54_511, 27_549, 64_193, 90_834], abs=20
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_plain_reference_agrees_on_random_blocks_and_tracks(seed):
    random = np.random.default_rng(seed)
    tracks = {
        f"track{number}": {side: random.uniform(0.03, 0.16, 8).tolist() for side in ("short", "long")}
        for number in range(6)
    }
    keys = {"tracks.count": 0, "own_tracks": tracks}
    keys |= {side: random.uniform(0, 1000, 8).tolist() for side in ("assets", "liabilities")}
    for option in ("calls", "puts"):
        terms = random.uniform([0.05, 0.95, 1, 1], [0.12, 1.05, 1.05, 5]).tolist()
        keys[option] = dict(zip(("interest", "penalty", "threshold", "intensity"), terms, strict=True))
    case = load_case(CASE, keys)
    expected = [plain_requirement(case, [0.0931, *t["short"]], [0.0952, *t["long"]]) for t in tracks.values()]
    assert max(expected) > 1
    assert needs(measure_c3(case)) == pytest.approx(expected, abs=1e-7)


def test_matched_flows_need_nothing_until_options_are_granted():
    flows = {"assets": [100.0] * 10, "liabilities": [100.0] * 10}
    matched = run(count=50, **flows, **NO_OPTIONS)
    assert np.abs(needs(matched)).max() < 1e-9
    assert (matched["by_year"][["share_solvent", "share_with_positive_cash_flow"]] == 1).all(axis=None)
    assert "No asset can be called" in matched["notes"][0]
    assert run(count=50, **flows)["mean_requirement"]["amount"] > 1


def test_reinvestment_risk_in_closed_form_on_either_discounting():
    falling = {"down": {"short": [0.05], "long": [0.06]}}
    today = [factor(0.0931, 0.0952, years) for years in (0, 1, 2, 3)]
    keys = {
        "assets": [100 * today[3] / today[1]],
        "liabilities": [0, 0, 100],
        "own_tracks": falling,
    } | NO_OPTIONS
    deficit = 100 * factor(0.05, 0.06, 2) - keys["assets"][0]
    assert needs(run(**keys)) == pytest.approx([deficit * today[1]])
    owed_at_3, one_year = deficit / factor(0.05, 0.06, 2), factor(0.05, 0.06, 1)
    rolled = run("down", **keys, discounting="track")["detail"]["dates"]
    assert rolled[3]["indicated_requirement"] == pytest.approx(owed_at_3 * today[1] * one_year**2)


@pytest.mark.parametrize("due", [2, 5])
def test_immunising_a_bullet_switches_just_enough_to_the_other_end(due):
    today = [factor(0.0931, 0.0952, years) for years in range(6)]
    assets = [100 * today[3] / today[year] * (year == due) for year in range(1, 6)]
    keys = {"assets": assets, "liabilities": [0, 0, 100, 0, 1e-9], "strategy": "immunised"} | NO_OPTIONS
    dates = run("paper_90", **keys)["detail"]["dates"]
    # The shares of value, by year, whose mean term is 3.
    shares = {2: {2: 2 / 3, 5: 1 / 3}, 5: {1: 1 / 2, 5: 1 / 2}}[due]
    held = [100 * today[3] * shares.get(year, 0) / today[year] for year in range(6)]
    assert dates[0]["flows"]["asset"].tolist() == pytest.approx(held, abs=1e-6)
    later = [factor(0.08774, 0.09916, years) for years in range(5)]
    assert dates[1]["deficit"] == pytest.approx(100 * later[2] - np.dot(held[1:], later), abs=1e-6)


def test_immunising_matches_durations_at_every_date_and_keeps_the_value():
    for date in run("paper_10", strategy="immunised")["detail"]["dates"][:8]:
        flows = date["flows"]
        values = flows["net_flow_after"] * flows["discount_factor"]
        assert values @ (flows["year"] - date["year"]) == pytest.approx(0, abs=1e-6)
        assert values.sum() == pytest.approx(-date["deficit"])


def test_strategies_are_compared_on_the_same_tracks():
    case = load_case(CASE, {"tracks.count": 50, "confidence": 0.9})
    found = measure_c3(case, compare=True)["strategies"].set_index(["strategy", "measure"])["amount"]
    for strategy in ("earliest_shortfall", "immunised"):
        alone = run(count=50, strategy=strategy)
        assert found[strategy, "mean_requirement"] == pytest.approx(alone["mean_requirement"]["amount"])
        assert found[strategy, "percentile_90"] == pytest.approx(np.sort(needs(alone)[:50])[44])
    assert found["immunised", "percentile_90"] < found["earliest_shortfall", "percentile_90"]
    one = measure_c3(load_case(CASE, {"tracks.count": 1, "confidence": None}), "1", compare=True)
    first, *_, last = (date["indicated_requirement"] for date in one["detail"]["dates"])
    assert one["strategies"]["amount"][1] == pytest.approx(first - last)
    with pytest.raises(InputError, match="compared on generated tracks"):
        measure_c3(load_case(CASE, {"tracks.count": 0}), compare=True)


def test_notes_name_an_old_goal_and_a_table_that_is_not_used():
    notes = " ".join(
        run(count=5, tracks__generator="christiansen", tracks__mereu={"long_goal": 0.05})["notes"]
    )
    assert "at first 9.67%" in notes and "The mereu table is not used" in notes
    assert "1987" not in str(
        run(count=5, tracks__mereu={"starting_inflation": 0.03, "long_goal": 0.05})["notes"]
    )


def test_a_shortfall_is_borrowed_against_premiums_to_come():
    keys = {"assets": [0], "liabilities": [50, -200, 100]} | NO_OPTIONS
    dates = run("paper_90", **keys)["detail"]["dates"]
    assert len(dates) == 4
    assert dates[2]["net_cash_flow"] == pytest.approx(200 - 50 / factor(0.08774, 0.09916, 1))


def test_levels_are_ranks_of_the_tracks_and_surplus_lowers_the_assets_to_add():
    richer = [*load_case(CASE, {}).assets[:-1], 281_780 + 20_000 / 0.40278]
    result = run(count=200, assets=richer, confidence=[0.9, 0.05])
    low, high = result["requirements"].iloc[1:].itertuples()
    assert (low.requirement, high.requirement) == tuple(np.sort(needs(result)[:200])[[9, 179]])
    assert (low.additional_assets, high.additional_assets) == pytest.approx(
        (0, high.requirement - 20_000), abs=2
    )
    assert "worth 20,001 more than the liabilities" in result["notes"][0]
    flows = result["cash_flows"]
    assert (flows["liability"] / (1 + high.valuation_rate) ** flows["year"]).sum() == pytest.approx(
        high.reserve
    )


def test_stated_errors_agree_with_the_spread_across_seeds():
    rows = pd.DataFrame([run(count=200, tracks__seed=seed)["requirements"].iloc[2] for seed in range(40)])
    # The spread of 40 is itself uncertain by 11%.
    assert rows["standard_error"].mean() == pytest.approx(rows["requirement"].std(), rel=0.3)
    assert rows["cte_standard_error"].mean() == pytest.approx(rows["cte"].std(), rel=0.3)


def test_tracks_are_ranked_and_the_detail_of_one_matches_its_requirement():
    lowest, highest = (run(track, count=100) for track in ("1", "100"))
    rates = [[date["long_rate"] for date in result["detail"]["dates"]] for result in (lowest, highest)]
    assert np.mean(rates[0]) < 0.08 and np.mean(rates[1]) > 0.11
    indicated = [date["indicated_requirement"] for date in highest["detail"]["dates"]]
    assert needs(highest)[99] == pytest.approx(max(indicated) - indicated[0])
    assert "100 tracks are too few for 99%" in " ".join(highest["notes"])


def test_the_generators_keys_and_the_cull_reach_the_tracks():
    def short_rates(**keys):
        return run(count=100, **keys)["statistics"].query("series == 'yield_3m'")

    assert short_rates()["minimum"].min() < 0.03
    assert short_rates(tracks__review={"lowest_rate": 0.04, "cull": True})["minimum"].min() >= 0.04
    assert short_rates(tracks__mereu={"minimum_rate": 0.06})["minimum"].min() == 0.06
    bounded = {"tracks__generator": "christiansen", "tracks__christiansen": {"maximum_rate": 0.11}}
    assert short_rates(**bounded)["maximum"].max() == pytest.approx(0.11)


def test_effective_duration_is_the_modified_one_until_options_shorten_it():
    fixed = run(**NO_OPTIONS)
    flows = fixed["cash_flows"]
    slope = (flows["year"] * flows["asset"] * flows["discount_factor"] / (1 + flows["spot_rate"])).sum()
    assert fixed["assets"]["effective_duration"] == pytest.approx(slope / 643_396, rel=5e-4)
    callable_now = run(calls__interest=0.12)["assets"]
    assert callable_now["effective_duration"] < 0.8 * fixed["assets"]["effective_duration"]
    assert callable_now["duration"] == fixed["assets"]["duration"]


def test_classes_have_their_own_options_and_rows_of_one_date_add_up(tmp_path):
    case = load_case(CASE, {})
    halves = [(year + 1, case.assets[year] / 2, case.liabilities[year] / 2) for year in range(10)]
    assert needs(from_table(tmp_path, halves * 2)) == pytest.approx(needs(run()))
    rows = [(*row, name) for row in halves for name in ("", "other")]
    same = {"other": {"calls": {"interest": 0.1}, "puts": {"interest": 0.06}}}
    granted, fixed = (
        [
            from_table(tmp_path, rows, track, classes=classes)["detail"]["dates"]
            for track in ("paper_10", "paper_90")
        ]
        for classes in (same, {"other": {}})
    )
    assert fixed[0][2]["call_proceeds"] == pytest.approx(granted[0][2]["call_proceeds"] / 2)
    assert fixed[1][1]["surrendered"] == pytest.approx(granted[1][1]["surrendered"] / 2)
    assert granted[1][9]["indicated_requirement"] == pytest.approx(49_520, abs=6)


def test_quarterly_steps_ramp_the_rates_and_take_a_quarter_of_the_intensity():
    keys = {"assets": [0] * 7 + [100], "liabilities": [0] * 7 + [100], "calls": None, "step": "quarterly"}
    keys |= {"own_tracks": {"up": {"short": [0.1731], "long": [0.1752]}}, "puts__threshold": 1}
    first = run("up", **keys)["detail"]["dates"][1]
    cash_value = 95 / 1.06**1.75
    share = -math.expm1(-(cash_value / (100 * factor(0.1131, 0.1152, 1.75)) - 1) / 4)
    assert (first["year"], first["surrendered"]) == pytest.approx((0.25, share * cash_value))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"long_rate": 9.52}, r"long_rate: .*write 0\.0952"),
        ({"short_rate": -0.01, "count": 5}, "needs rates above zero"),
        ({"count": 100, "confidence": [0.99]}, "100 tracks are too few for the 99% level"),
        ({"count": 100, "track": "101"}, "Choose from: 1 to 100, paper_10, paper_90"),
        ({"liabilities": None}, "both assets and liabilities"),
        ({"assets": [0], "liabilities": [0]}, "last cash flow must fall after time 0"),
        ({"liabilities": [-5, -5]}, "Write benefits and expenses as positive"),
        ({"assets": [-5, 0]}, "Write what the assets pay as positive"),
        ({"own_tracks": {}}, "no track to run"),
        ({"own_tracks__paper_10__long": [0.1]}, "long has 1 rates and short has 10"),
        ({"classes": {"bonds": {}}}, "no cash flow is of this class"),
        ({"calls__intensity": -1}, r"calls\.intensity"),
        ({"count": 500, "tracks__mereu": {"long_drift": 1}}, "Lower the generator's drifts"),
    ],
)
def test_bad_cases_are_refused_with_the_fix(keys, message):
    with pytest.raises(InputError, match=message):
        run(**keys)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((1.5, 1, 1, ""), r"line 3: year 1\.5 is not one of the annual dates"),
        ((None, 1, 1, ""), "line 3: the year is blank"),
        ((2027, 1, 1, ""), "Count years from today"),
        ((2, 1, 1, "bonds"), "line 3: the case has no class 'bonds'"),
        ((2, "lots", 1, ""), "lots"),
    ],
)
def test_bad_rows_are_refused_by_line(row, message, tmp_path):
    with pytest.raises(InputError, match=message):
        from_table(tmp_path, [(1, 5, 5, ""), row])


def test_a_flow_with_no_amount_is_zero_with_a_warning(tmp_path):
    result = from_table(tmp_path, [(1, 5, 5), (2, "n/a", 7)])
    assert result["cash_flows"]["asset"].tolist() == [0, 5, 0]
    assert result["findings"][["rule", "line", "column"]].to_numpy().tolist() == [["no_amount", 3, "asset"]]


def test_the_command_on_a_case_and_on_a_bare_table(tmp_path):
    shown = adequa("c3", CASE, "--track", "paper_10", "--compare-strategies").stdout
    assert "immunised" in shown
    assert "9.362%" in shown and "13,375" in shown and "Year 9, after calls and puts" in shown
    table = tmp_path / "flows.csv"
    table.write_text("Time,Assets,Liabilities\n1,1000,\n5,,1200\n")
    result = json.loads(adequa("c3", table, "--short-rate", 0.037, "--long-rate", 0.043, "--json").stdout)
    assert result["liabilities"]["present_value"] == pytest.approx(1200 * factor(0.037, 0.043, 5))
    assert [row["confidence"] for row in result["requirements"]] == [0, 0.5, 0.7, 0.9, 0.95, 0.99]
    refused = adequa("c3", table)
    assert (refused.returncode, refused.stdout) == (2, "") and "--short-rate" in refused.stderr
