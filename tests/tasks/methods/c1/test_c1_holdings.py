import json
import subprocess
import sys

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.methods.c1.reserve import load_case, measure_c1
from support.c1_cases import EXAMPLES, measure
from support.outside import adequa, shared_file

BOND = {
    "asset_class": "bond",
    "designation": "3.B",
    "book_value": 100,
    "par_value": 100,
    "fair_value": 100,
    "coupon_rate": 0.10,
    "maturity_date": "2030-12-31",
}


@pytest.fixture
def write(tmp_path):
    def write(*changes):
        rows = [{"identifier": f"B{n}", "issuer": f"I{n}"} | BOND | each for n, each in enumerate(changes)]
        names = list({name: None for row in rows for name in row})
        lines = [names, *([str(row.get(name, "")) for name in names] for row in rows)]
        path = tmp_path / "holdings.csv"
        path.write_text("".join(",".join(line) + "\n" for line in lines))
        return path

    return write


@pytest.fixture
def run(write):
    def run(*changes, rules=None, **keys):
        rules = {"default_rates": {"BB": 0.016}} | (rules or {})
        holdings = {"file": write(*changes), "units": {"rates": "decimal"}}
        return measure(**{"holdings": holdings, "valuation_date": "2025-12-31", "rules": rules} | keys)

    return run


def expected_loss(years, coupon=10, chance=0.008, horizon=100):
    """Mereu's sum for 100 of par, at 10%."""
    last = round(2 * years)
    flows = {k: coupon / 2 + 100 * (k == last) for k in range(1, last + 1)}
    return sum(0.6 * flow / 1.05**k * (1 - (1 - chance) ** min(k, 2 * horizon)) for k, flow in flows.items())


def test_a_file_of_equal_bonds_is_the_uniform_portfolio(run):
    (found,) = run(*[{}] * 50, trials=20_000)["requirements"]
    bonds = {"name": "a", "amount": 5000, "count": 50, "coupon_rate": 0.1, "years": 5, "default_rate": 0.016}
    (uniform,) = measure(bonds=[bonds | {"price": 100}], trials=20_000)["requirements"]
    assert found["expected_loss"] == pytest.approx(50 * expected_loss(5))
    assert found["floor"] == pytest.approx(uniform["floor"])
    assert found["reserve"] == pytest.approx(uniform["reserve"], abs=5 * found["standard_error"])


def test_one_issuers_holdings_default_together(run):
    result = run(*[{"issuer": "Same"}] * 10, trials=100_000)
    # Defaults pass 5% in the seventh period, when a par bond is worth 100 / 1.05 ** 6 today.
    assert result["requirements"][0]["reserve"] == pytest.approx(10 * 60 / 1.05**6)
    assert result["naic"]["issuers"] == 1


@pytest.mark.parametrize(
    ("change", "rules", "loss", "listed"),
    [
        ({"par_value": ""}, {}, expected_loss(5), "No positive par"),
        ({"par_value": 4}, {}, expected_loss(5), "scaled"),
        ({"par_value": 5000}, {}, expected_loss(5), "scaled"),
        ({"fair_value": ""}, {}, expected_loss(5), "No positive fair value"),
        ({"book_value": "", "fair_value": ""}, {}, 0, "Set aside"),
        ({"maturity_date": "2020-06-30"}, {}, expected_loss(30), "Past maturity"),
        (
            {"maturity_date": "2025-12-15"},
            {},
            0.6 * (100 + 5 * 179 / 180) * (1 - 0.992 ** (1 / 180)),
            "Just",
        ),
        ({"acquired_date": "2026-03-01"}, {}, expected_loss(5), "Bought after"),
        ({"maturity_date": ""}, {"unknown_term": 10}, expected_loss(10), "No maturity"),
        ({"maturity_date": "9999-12-31"}, {}, expected_loss(100), "Longer than 100"),
        ({"coupon_rate": 0.98, "effective_rate": 0.08}, {}, expected_loss(5, coupon=8), "No usable coupon"),
        ({"coupon_rate": 0, "effective_rate": 0.08}, {}, expected_loss(5, coupon=8), "No usable coupon"),
        ({"coupon_rate": ""}, {}, expected_loss(5), "No usable coupon"),
        ({"asset_class": "structured", "average_life": 2}, {}, expected_loss(2), "average life"),
        ({"asset_class": "structured", "maturity_date": "2060-12-31"}, {}, expected_loss(6), "in 6 years"),
        ({"asset_class": "structured"}, {"average_life": 3}, expected_loss(3), "in 3 years"),
        ({"call_date": "2026-12-31", "call_price": 100}, {}, expected_loss(5), "never called"),
        (
            {"asset_class": "floater", "coupon_frequency": 2},
            {"floaters": "reset"},
            expected_loss(0.5),
            "one reset",
        ),
        ({"asset_class": "floater", "coupon_frequency": 2}, {}, expected_loss(5), "at risk to maturity"),
        (
            {"asset_class": "mortgage", "coupon_type": "Floating", "coupon_frequency": 2},
            {"floaters": "reset"},
            expected_loss(0.5),
            "one reset",
        ),
        (
            {"floating_margin": 0.01, "coupon_frequency": 2},
            {"floaters": "maturity"},
            expected_loss(5),
            "to maturity, at",
        ),
        ({"coupon_frequency": 0}, {}, 1.5 * expected_loss(5, coupon=0), "case's rates"),
        ({}, {"horizon_years": 2}, expected_loss(5, horizon=2), "for 2 years"),
        ({"designation": ""}, {"unrated": "exempt"}, 0, "No designation"),
        ({}, {"default_rates": {"BB+": 0.01, "BB-": 0.03}}, expected_loss(5, chance=0.01), "interpolated"),
        (
            {"designation": "", "asset_class": "mortgage"},
            {"mortgage_category": "CM3", "default_rates": {"BB+": 0.01, "BBB": 0}},
            expected_loss(5, chance=0.005),
            "defaults as 3.A",
        ),
    ],
)
def test_each_holding_is_modelled_under_a_listed_rule(run, change, rules, loss, listed):
    treasury = {"designation": "exempt", "book_value": 900, "par_value": 900, "fair_value": 900}
    result = run(change, treasury, rules=rules)
    assert result["requirements"][0]["expected_loss"] == pytest.approx(loss)
    assert any(listed in row["assumption"] for row in result["assumptions"])


def test_hickmans_reserve_is_the_risk_free_value_less_the_markets(run):
    # At 10%, a 12% bond is worth Exhibit 1's 107.72. A Treasury's gap to the curve is no credit risk.
    holdings = [{"coupon_rate": 0.12, "fair_value": 103}, {"designation": "exempt", "fair_value": 95}]
    assert run(*holdings)["requirements"][0]["market_implied"] == pytest.approx(4.72, abs=0.005)
    assert run(*holdings, risk_free_rate=None)["requirements"][0]["market_implied"] is None
    # Market values are clean, so a par bond between coupon dates implies nothing.
    between_coupons = run({"maturity_date": "2031-03-31"})["requirements"][0]["market_implied"]
    assert between_coupons == pytest.approx(0, abs=1e-9)


def test_moodys_rates_are_the_default(run):
    result = run({"coupon_rate": 0, "par_value": 150}, rules={"default_rates": None})
    assert result["requirements"][0]["expected_loss"] == pytest.approx(0.099 * 0.6 * 150 / 1.05**10)


def test_every_class_is_in_the_total_and_in_the_naic_charge(run):
    classes = [{"asset_class": name, "designation": ""} for name in ("mortgage", "real_estate", "cash")]
    result = run(
        {}, {"designation": "exempt"}, {"asset_class": "stock", "beta": 1.2}, *classes, {"book_value": -5}
    )
    *parts, total = result["requirements"]
    assert [part["kind"] for part in parts] == ["fixed income", "stock", "real estate", "cash"]
    assert (total["value"], total["reserve"]) == (600, pytest.approx(sum(part["reserve"] for part in parts)))
    assert result["naic"]["adjusted_charge"] == pytest.approx(4.537 * 2.4 + 1.75 + 36 + 11)
    assert result["reconciliation"] == {
        "count": 7,
        "file_total": 595,
        "modelled_total": 600,
        "set_aside_total": -5,
    }


def test_cusips_give_the_issuer_when_the_file_does_not(run):
    # Two of Apple's securities and one of IBM's, then two private numbers that merely begin alike.
    names = ["037833100", "037833AK6", "459200101", "PRIVATE-1", "PRIVATE-2"]
    assert run(*({"identifier": name, "issuer": ""} for name in names))["naic"]["issuers"] == 4


def test_mortgages_keep_their_own_rbc_categories(run):
    naic = run(*({"asset_class": "mortgage", "designation": f"CM{n}"} for n in "123457"))["naic"]
    assert [line["charge"] for line in naic["lines"]] == pytest.approx([0.9, 1.75, 3, 5, 7.5, 13])


def test_a_file_of_par_alone_is_valued_at_par(run):
    result = run({"book_value": "", "fair_value": ""})
    assert (result["requirements"][0]["value"], result["naic"]["book_value"]) == (100, 100)


def test_a_date_after_most_maturities_is_refused(run):
    with pytest.raises(InputError, match="had matured by 2040-12-31"):
        run({}, valuation_date="2040-12-31")


@pytest.mark.parametrize(
    ("name", "day", "count", "book"),
    [
        ("schedule_d_2025", "2025-12-31", 5692, 43_049_162_735),
        ("schedule_d_2024_rough", "2024-12-31", 9291, 130_962_441_665),
    ],
)
def test_a_real_schedule_d_needs_no_settings(name, day, count, book):
    result = measure_c1(load_case(shared_file(f"samples/{name}.csv"), {"trials": 1000, "confidence": 0.5}))
    assert str(result["valuation_date"]) == day
    assert (result["reconciliation"]["count"], result["reconciliation"]["file_total"]) == (count, book)
    assert result["naic"]["lines"][0]["category"] == "exempt"
    independent = result["requirements"][0]
    # The simulated median must lie within a standard deviation of the closed-form mean.
    assert abs(independent["reserve"] - independent["expected_loss"]) < independent["standard_deviation"]
    assert independent["standard_deviation"] < 0.25 * independent["expected_loss"]


def test_the_command_honours_its_flags(write, tmp_path):
    curve = tmp_path / "curve.csv"
    curve.write_text("Date,1 Yr,10 Yr,30 Yr\n12/31/2029,10.0,10.0,10.0\n")
    flags = "--trials 700 --confidence 0.8 --confidence 0.97 --as-of 2029-12-31 --seed 9 --correlation 0.4"
    flags += " --loss-rate 0.3 --set rules.default_rates.BB=0.016 --json"
    done = adequa("c1", write({"coupon_rate": "10%"}), "--curve", curve, *flags.split())
    result = json.loads(done.stdout)
    assert (result["trials"], result["seed"]) == (700, 9)
    levels = [(row["correlation"], row["confidence"]) for row in result["requirements"]]
    assert levels == [(0, 0.8), (0, 0.97), (0.4, 0.8), (0.4, 0.97)]
    assert result["requirements"][0]["expected_loss"] == pytest.approx(expected_loss(1) / 2)


def test_the_command_prints_every_table_and_never_loads_prefect(write):
    table = "table={coupon_rate=0.12,years=[5],counts=[1,2],default_rates={Low=0.016}}"
    arguments = [
        EXAMPLES / "single_bond.toml",
        "--rate",
        "0.12",
        "--trials",
        "500",
        "--detail",
        "--set",
        table,
    ]
    arguments += ["--set", f"holdings.file='{write({'issuer': '[bold]'})}'"]
    command = [sys.executable, "-P", "-X", "importtime", "-m", "adequa", "c1", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert " prefect\n" not in done.stderr
    for text in (
        "P_R              100.00",
        "default by period",
        "Total",
        "95% for 2 bonds",
        "size factor",
        "set aside",
    ):
        assert text in done.stdout


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        load_case(tmp_path / "absent.csv")


def test_saying_that_a_pool_floats_does_not_lower_its_reserve(run):
    pool = {
        "asset_class": "structured",
        "maturity_date": "2037-12-31",
        "average_life": 8,
        "coupon_rate": 0.09,
    }
    pool |= {"coupon_frequency": 4}

    def reserve(*more, **keys):
        return run(*[pool | dict(more)] * 30, trials=2000, **keys)["requirements"][0]["reserve"]

    assert reserve(("floating_margin", 0.053)) == pytest.approx(reserve())
    assert reserve(("floating_margin", 0.053), rules={"floaters": "reset"}) < reserve() / 2


def test_a_floater_with_a_term_is_a_bond_of_that_term():
    note = {"name": "a", "coupon_rate": 0.1, "default_rate": 0.016, "payments_per_year": 2, "price": 100}
    (found,) = measure(floaters=[note | {"years": 5, "amount": 100}])["requirements"]
    assert found["expected_loss"] == pytest.approx(expected_loss(5))
