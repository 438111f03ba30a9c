"""Deal types and floating coupons, from a printed schedule and from last year's."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.holding_deals import with_deal_columns
from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.inspection import inspect_holdings
from adequa.tasks.study.sources import HoldingsSection
from support.outside import shared_file
from support.tables import YEAR_END, listed


def line(name="Elm Trust", coupon=5.0, maturity="2040-06-01", price=1.0, par=1000, **others):
    amounts = {"par_value": par, "book_value": par, "fair_value": par * price}
    terms = {"coupon_rate": coupon, "maturity_date": maturity, "acquired_date": "2022-03-01"}
    return {"identifier": name, "description": name, "section": "ABS", **amounts, **terms} | others


def source(folder, rows, earlier=None, **keys):
    for name, lines in (("now.csv", rows), ("then.csv", earlier)):
        pd.DataFrame(lines).to_csv(folder / name, index=False)
    last_year = earlier and {"file": folder / "then.csv"}
    return HoldingsSection(file=folder / "now.csv", last_year=last_year, **keys)


def read(folder, rows, earlier=None, **keys):
    return read_holdings(source(folder, rows, earlier, **keys), YEAR_END).frame


def floats(frame):
    marked = frame.reindex(columns=["rate_floats"])["rate_floats"].notna()
    return list(marked | frame["floating_margin"].notna() | (frame["asset_class"] == "floater"))


NAMED = [
    ("Elm Park Clo 4 Ltd ELM 2021-4A B", "2034-03-02", "clo"),
    ("Birch Euro CLO XII DAC", "2034-03-02", "clo"),
    ("Cedar XXI Ltd CEDAR 2022-21A C", "2035-07-20", "clo"),
    ("Fannie Mae Pool FN CB0001", "2052-06-01", "agency_rmbs"),
    ("Dale Mortgage Loan Trust 2006-AR2 1A", "2036-05-25", "rmbs"),
    ("Fir Commercial Mortgage Trust 2019-C4", "2052-08-15", "cmbs"),
    ("Gum Ltd GUM 2021-FL2 A", "2038-08-16", "cmbs"),
    ("BX Trust 2021-ELM B", "2036-10-15", "cmbs"),
    ("Kite Airlines 2023-1 A", "2036-01-15", None),
    ("Hazel Auto Receivables Trust 2024-1", "2030-04-15", "consumer_abs"),
    ("Ivy Master Issuer LLC 2021-1A A2", "2051-07-30", "other_abs"),
    ("Clover Partners 2020-1 A", "2060-02-03", None),
]
SPELLINGS = [
    str,
    str.upper,
    str.lower,
    lambda name: name.replace(" ", ""),
    lambda name: name.upper().replace(" ", ""),
]


@pytest.mark.parametrize("spelt", SPELLINGS)
def test_names_give_the_class_and_the_deal_type_in_any_case_and_without_spaces(tmp_path, spelt):
    bonds = [
        "Clorox Co Senior Unsecured",
        "Cyclo Inc 5% 2030-06-15",
        "Pool Corp Notes",
        "Fannie Mae Benchmark Note",
    ]
    rows = [line(spelt(name), maturity=day, section=None) for name, day, _ in NAMED]
    frame = read(tmp_path, rows + [line(spelt(name), section=None) for name in bonds])
    assert listed(frame["deal_type"]) == [deal for *_, deal in NAMED] + [None] * 4
    assert list(frame["asset_class"]) == ["structured"] * len(NAMED) + ["bond"] * 4
    assert frame["loan_age_months"][5] == 78  # from the middle of 2019


@pytest.mark.parametrize(
    ("numbers", "year", "expected"),
    [
        ((103, 105, 107, 109, 151), 2025, ["agency_rmbs", "rmbs", "cmbs", "clo", "other_abs"]),
        ((82, 102, 103, 104, 81), 2024, ["agency_rmbs", "rmbs", "cmbs", None, None]),
    ],
)
def test_a_subtotals_line_number_gives_the_deal_type(tmp_path, numbers, year, expected):
    text = "CUSIP,Description,Par Value,Fair Value,Book/Adjusted Carrying Value\n"
    text += "".join(f"A{number},Elm,10,9,8\n{number:03}9999999,Subtotal,10,9,8\n" for number in numbers)
    (tmp_path / "d.csv").write_text(text)
    frame = read_holdings(tmp_path / "d.csv", date(year, 12, 31)).frame
    assert listed(frame["deal_type"]) == expected
    assert set(frame["deal_type_basis"].dropna()) == {"line"}


COUPONS = [
    (line("Elm Clo 4 Ltd", 5.584, price=0.9), True, "deal_type"),
    (line("Elm Clo 5 Ltd", 5.5), True, "coupon_and_price"),
    (line("Elm Clo 6 Ltd", 2.5, price=0.9), False, "no_sign"),
    (line("Oak Funding", 6.213), True, "coupon_and_price"),
    (line("Oak Funding II", 6.213, price=0.9), False, "no_sign"),
    (line("Oak Funding III", 6.25), False, "no_sign"),
    (line("Oak Funding IV", 6.213, interest_received=62.13), False, "interest_received"),
    (line("Fir Commercial Mortgage 2019-C4", 4.213, "2052-08-15"), False, "no_sign"),
    (line("Fir Commercial Mortgage 2024-SUN", 5.213, "2041-08-15"), True, "coupon_and_price"),
    (line("Dale Residential 2024-NQM1", 6.213, "2064-01-25"), False, "no_sign"),
    (line("STACR 2022-DNA1 M2", 6.25, "2042-01-25"), True, "name"),
    (line("Acme Corp", 6.213, section="ICO"), False, None),
    (line("Acme Term Loan", 8.213, section="ICO"), True, "coupon_and_price"),
    (line("Acme Fixed to Floating", 6.213, section="ICO"), False, None),
]


def test_coupons_and_prices_show_what_floats(tmp_path):
    frame = read(tmp_path, [row for row, *_ in COUPONS])
    assert list(zip(floats(frame), listed(frame["floating_basis"]), strict=True)) == [
        case[1:] for case in COUPONS
    ]


@pytest.mark.parametrize("spelt", SPELLINGS)
def test_a_note_that_floats_only_after_its_call_date_is_fixed(tmp_path, spelt):
    later = ["Fixed/Floating Rate", "Fxd to Fltg", "Fix-Float", "Fixed Rate/Floating", "Var Rt SOFR+1.73%"]
    now = ["Fltg Rate Nt", "Frn", "SOFR+1.73%", "LLC TL B2"]
    rows = [line(spelt(f"Acme {words}"), 5.574, section="ICO") for words in later + now]
    rows += [line(spelt(f"FNR 2024-38 {name}"), 4.674) for name in ("PA", "FA")]
    assert floats(read(tmp_path, rows)) == [False] * 5 + [True] * 4 + [False, True]


@pytest.mark.parametrize("spelt", SPELLINGS)
def test_a_coupon_or_a_date_in_a_name_is_no_pool_number(tmp_path, spelt):
    names = ["Whirlpool 4.750 11/15/30", "Fannie Mae 6.625% 11/15/2030", "FNMA 725027 5.0", "GNMA 5.0"]
    frame = read(tmp_path, [line(spelt(name), maturity="2030-11-15", section=None) for name in names])
    assert list(frame["asset_class"]) == ["bond", "bond", "structured", "structured"]


def test_old_home_loans_that_share_an_index_float_at_any_price(tmp_path):
    coupons = [4.033 + 0.07 * step for step in range(12)] + [5.001 + 0.011 * step for step in range(3, 12)]
    frame = read(tmp_path, [line("Dale Mortgage Loan 2006-1", round(rate, 3), price=0.6) for rate in coupons])
    assert floats(frame) == [True] * 12 + [False] * 9


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"coupon_type": "Fixed"}, {"coupon_type": "Floating"}),
        ({}, {"floating_margin": 1.5}),
        ({}, {"is_floating": "Y"}),
        ({"floating_margin": 0}, {"rate_index": "SOFR"}),
    ],
)
def test_the_files_own_columns_win(tmp_path, first, second):
    rows = [line("Elm Clo 4", 5.584, deal_type="Auto ABS", **first), line("Oak", 3.0, price=0.8, **second)]
    frame = read(tmp_path, rows, [line("Elm Clo 4", 6.3), line("Oak", 3.0)])
    assert floats(frame) == [False, True] and set(frame["floating_basis"]) == {"given"}
    assert frame["deal_type"][0] == "consumer_abs"


def test_constants_stop_the_guesses(tmp_path):
    frame = read(tmp_path, [line("Elm Clo 4", 5.584)], constants={"deal_type": "", "coupon_type": "fixed"})
    assert floats(frame) == [False] and frame["deal_type"].isna().all()


def test_last_years_schedule_shows_coupons_paydowns_and_classes(tmp_path):
    clos = ["Elm Clo 1", "Elm Clo 2", "Elm Clo 3"]
    now = [line(name, 5.584) for name in clos]
    now += [
        line("Moved", 5.0, price=0.8, par=750),
        line("Still", 6.213, par=1200, acquired_date="2025-05-01"),
    ]
    now += [line("Stepped", 6.0), line("Unnamed", section=None), line("Reclassed", section="ICO")]
    then = [line(name, 6.284) for name in clos] + [line("Moved", 5.7), line("Still", 6.213), line("Stepped")]
    then += [line("Unnamed"), line("Reclassed"), line("Elm Clo 0", 6.284)]
    extract = read_holdings(source(tmp_path, now, then), YEAR_END)
    frame = extract.frame.set_index("identifier")
    assert floats(frame) == [True] * 4 + [False] * 4
    assert list(frame["floating_basis"][["Moved", "Still", "Stepped"]]) == [
        "last_year",
        "last_year",
        "no_sign",
    ]
    assert listed(frame["prepayment_speed"][["Moved", "Still", "Stepped"]]) == [0.25, None, 0]
    assert list(frame["asset_class"][["Unnamed", "Reclassed"]]) == ["structured", "bond"]
    assert frame["last_year_run_off"]["Elm Clo 1"] == 0.25  # one of four is gone
    assert extract.findings.set_index("rule")["amount"]["class_changed"] == 1000
    assert len(extract.origins) == 2


@pytest.mark.parametrize(
    ("earlier", "told"),
    [(line(acquired_date="2025-06-01"), "were acquired after"), (line("Oak"), "no identifier")],
)
def test_a_file_that_is_not_last_years_is_refused(tmp_path, earlier, told):
    with pytest.raises(InputError, match=told):
        read(tmp_path, [line()], [earlier])


def test_inspect_gives_the_amounts_guessed(tmp_path):
    found = inspect_holdings(source(tmp_path, [line("Elm Clo 4", 5.584), line(par=300)]), YEAR_END)
    assert [(row["value"], row["book_value"]) for row in found["inferred"] if row["guessed"]] == [
        ("clo", 1000),
        ("fixed", 300),
        ("floats", 1000),
    ]
    assert found["unread_columns"] == []


@pytest.mark.parametrize(
    ("written", "shares"), [(["Yes", "n", "0.25"], [1, 0, 0.25]), (["50", "1", "40%"], [0.5, 0.01, 0.4])]
)
def test_a_pledge_is_a_word_a_share_or_a_percent(tmp_path, written, shares):
    assert list(read(tmp_path, [line(Pledged=word) for word in written])["pledged"]) == shares


def test_a_loan_rate_is_the_coupon_of_a_tape_that_has_no_other(tmp_path):
    tape = read(tmp_path, [{"Loan Number": "1", "UPB": 100, "Loan Rate": 6.0}])
    pool = read(tmp_path, [line(**{"Loan Rate": 6.0})])
    assert listed(pd.concat([tape, pool])["coupon_rate"]) == [0.06, 0.05]
    assert listed(pd.concat([tape, pool])["loan_rate"]) == [None, 0.06]


def test_an_old_runs_text_is_not_taken_for_a_standard_column():
    frame = with_deal_columns(pd.DataFrame({"pledged": ["see note"]}))
    assert frame["pledged"].isna().all() and frame["pledged (text)"][0] == "see note"


@pytest.mark.parametrize(
    ("name", "year"), [("schedule_d_2025.csv", 2025), ("schedule_d_2024_rough.csv", 2024)]
)
def test_most_floaters_of_a_filed_schedule_are_found_with_its_spaces_lost(tmp_path, name, year):
    """Short rates fell in both years, so a floater received more than its coupon. The reader is not told."""
    filed = pd.read_csv(shared_file(f"samples/{name}"), dtype={"cusip": str})
    excess = 100 * filed.pop("interest_received") / filed["par_value"] - filed["stated_rate"]
    filed["description"] = filed["description"].str.title().str.replace(" ", "")
    filed.to_csv(tmp_path / name, index=False)
    frame = read_holdings(tmp_path / name, date(year, 12, 31)).frame
    book = frame["book_value"] * (
        (frame["acquired_date"].dt.year < year) & (frame["asset_class"] == "structured")
    )
    floating, fixed, guessed = excess.between(0.3, 1.6), excess.abs() < 0.03, np.array(floats(frame))
    assert book[floating & guessed].sum() > 0.75 * book[floating].sum()
    assert book[floating & guessed].sum() > 0.8 * book[(floating | fixed) & guessed].sum()
