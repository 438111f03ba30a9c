"""A holding's headings are held against the values beside them."""

import pytest

from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.validate.checks import review_inputs
from adequa.tasks.projection.projector import Projector
from adequa.tasks.study.sources import TableSource
from support.input_files import study_on_files
from support.studies import bond
from support.tables import YEAR_END, listed, text_file


def read(folder, text, **keys):
    return read_holdings(TableSource(file=text_file(folder, text), **keys), YEAR_END)


def said(extract, severity):
    return extract.findings[extract.findings["severity"] == severity]


@pytest.mark.parametrize(
    ("headings", "bond", "pool"),
    [
        ("Par Value,Current Face", "500,500", "3000,1200"),
        ("Par Value,Current Face", "500,", "3000,1200"),
        ("Face,UPB", "500,", "3000,1200"),
        ("Par,Factor", "500,1", "3000,0.4"),
        ("Par,Factor", "500,", "1200,0.4"),
        ("Quantity,Pool Factor", "500,100", "3000,40"),
        ("Original Face,Factor", "500,1", "3000,0.4"),
        ("Par,Outstanding Balance", "500,900000", "1200,800000"),
    ],
)
def test_par_is_the_current_face(tmp_path, headings, bond, pool):
    text = f"Name,Type,{headings},Book Value,Market Value\nA,Bond,{bond},495,490\nB,RMBS,{pool},1190,1100\n"
    extract = read(tmp_path, text)
    assert listed(extract.frame["par_value"]) == [500, 1200] and said(extract, "error").empty


def test_a_factor_that_the_values_do_not_settle(tmp_path):
    text = "Name,Type,Par,Factor,Book Value\nB,RMBS,1000,0.96,975\n"
    assert 'columns.original_par = "Par"' in said(read(tmp_path, text), "error")["fix"].item()
    for columns, par in (({"original_par": "Par"}, 960), ({"pool_factor": ""}, 1000)):
        extract = read(tmp_path, text, columns=columns)
        assert extract.frame["par_value"].item() == par and said(extract, "error").empty


@pytest.mark.parametrize(("heading", "first", "second"), [("Note", "x", "y"), ("Accrued", 1875, 300.5)])
def test_accrued_interest_within_the_market_value(tmp_path, heading, first, second):
    text = f"Name,Type,Market Value,Par,Price,Coupon,{heading}\n"
    text += f"A,Bond,98875,100000,97,5,{first}\nB,Bond,204300.5,200000,102,4,{second}\n"
    frame = read(tmp_path, text).frame
    assert listed(frame["fair_value"]) == [97_000, 204_000]
    assert listed(frame["accrued_interest"]) == [1875, 300.5]
    assert listed(read(tmp_path, text, columns={"price": ""}).frame["fair_value"]) == [98_875, 204_300.5]


def test_stale_prices_are_no_accrued_interest(tmp_path):
    text = "Name,Type,Market Value,Par,Price,Coupon\n"
    extract = read(
        tmp_path, text + "A,Bond,97500,100000,97,5\nB,Bond,96500,100000,97,5\nC,Bond,60,100,97,5\n"
    )
    assert listed(extract.frame["fair_value"]) == [97_500, 96_500, 60]
    assert listed(extract.findings.query("rule == 'value_against_price'")["line"]) == [4]


def test_amounts_in_different_units(tmp_path):
    text = "Name,Type,Par,Book Value\nA,Bond,500,495000\nB,Bond,250,251000\n"
    assert "units.par_value" in said(read(tmp_path, text), "error")["fix"].item()
    assert said(read(tmp_path, text, units={"par_value": "thousands"}), "error").empty
    prices = "Name,Type,Par,Book Value,Market\nA,Bond,50000,49500,98.5\nB,Bond,25000,25100,101\n"
    assert 'columns.price = "Market"' in said(read(tmp_path, prices), "error")["fix"].item()


CLASSES = [
    ("", "Trust A1", "Home Equity", "5,2041-01-25", "structured"),
    ("", "Pool", "Agency Mortgage", "5,2051-01-01", "structured"),
    ("", "Trust B", "Auto Loan", "5,2029-01-15", "structured"),
    ("", "Utility", "Short-Term Bonds", "4,2028-03-01", "bond"),
    ("", "Paper", "Short-Term", "4,2026-03-01", "cash"),
    ("", "Government fund", "Cash", "4,2049-12-31", "cash"),
    ("", "Oak Court", "Commercial Real Estate", "6,2031-01-01", "mortgage"),
    ("037833100", "Towers Inc", "Real Estate", "6,2031-01-01", "bond"),
    ("", "Home office", "Real Estate", ",", "real_estate"),
    ("", "Bank", "Equity Linked", "6,2031-01-01", "bond"),
    ("", "Bank", "Preferred Stock", "6,", "stock"),
    ("", "Maker", "Corporate Stock", ",", "stock"),
    ("037833100", "FNMA Pool 1", "Mortgages", "3,2050-01-01", "structured"),
    ("037833100", "FNMA Pool 1", "Agency", "3,2050-01-01", "structured"),
    ("037833100", "FNMA note", "Agency", "3,2030-01-01", "bond"),
]


@pytest.mark.parametrize("heading", ["Security Type", "Asset Class"])
def test_class_words_against_terms(tmp_path, heading):
    rows = "".join(f"{','.join(row[:4])},100,99\n" for row in CLASSES)
    extract = read(tmp_path, f"CUSIP,Name,{heading},Coupon,Maturity,Par,Book Value\n{rows}")
    assert listed(extract.frame["asset_class"]) == [row[4] for row in CLASSES]


def test_the_study_has_the_last_word_on_a_class(tmp_path):
    text = "Name,Asset Class,Coupon,Maturity,Par,Book Value\nA,Short-Term,4,2028-03-01,100,99\n"
    extract = read(tmp_path, text, codes={"asset_class": {"Short-Term": "cash"}})
    assert listed(extract.frame["asset_class"]) == ["cash"] and said(extract, "warning").empty


@pytest.mark.parametrize(
    ("heading", "yes", "no"),
    [("Coupon Type", "Floating", "Fixed"), ("Floater", "Y", "N"), ("Index", "1M SOFR", "")],
)
def test_debt_of_any_class_floats(tmp_path, heading, yes, no):
    rows = f"A,Corporate,{yes},9\nB,ABS,{yes},9\nC,Mortgage Loan,{yes},9\nD,ABS,{no},9\n"
    frame = read(tmp_path, f"Name,Asset Class,{heading},Book Value\n{rows}").frame
    assert listed(frame["asset_class"]) == ["floater", "structured", "mortgage", "structured"]
    assert listed(frame["rate_floats"]) == [None, "yes", "yes", None]


def test_a_floating_pool_or_loan_is_modelled_at_its_coupon_less_the_bill_rate(tmp_path):
    kinds = [("structured", "Floating"), ("mortgage", "Floating"), ("structured", "Fixed")]
    rows = [bond(asset_class=name, coupon_type=kind, average_life=4) for name, kind in kinds]
    study = study_on_files(tmp_path, {"projection.years": 2}, rows)
    holdings = (
        Projector(study, review_inputs(study, extract_inputs(study))).model().holdings.sort_values("line")
    )
    # The coupon is 5% and the curve is flat at 4%.
    assert listed(holdings["floating_margin"].round(9)) == [0.01, 0.01, None]


def test_mixed_class_words_are_settled_by_names_and_terms(tmp_path):
    debt, undated, cusip = "4.5,2045-06-15,1000,1000,990", ",,,1000,990", "037833100"
    cases = [
        (cusip, "BANK 2019-BN17 A4", "Commercial Mortgage", debt, "structured"),
        (cusip, "FN MA4563", "Agency", debt, "structured"),
        (cusip, "FHR 4800 AB", "Agency", debt, "structured"),
        (cusip, "FNMA 4.5 06/15/45", "Agency", debt, "bond"),
        (cusip, "Duke Energy", "First Mortgage", debt, "bond"),
        ("L1", "Oak Plaza", "Fixed Rate Mortgage", debt, "mortgage"),
        ("L2", "Fir Plaza", "Real Estate Debt", debt, "mortgage"),
        (cusip, "Prologis", "Real Estate Debt", debt, "bond"),
        (cusip, "Annaly", "Mortgage REIT", undated, "stock"),
        (cusip, "Apple", "Equity - Corporate", undated, "stock"),
        ("R1", "Home office", "Corporate Real Estate", undated, "real_estate"),
        ("USD", "US Dollar", "Cash", "0,2049-12-31,1000,1000,1000", "cash"),
    ]
    lines = ["Security ID,Name,Type,Coupon,Maturity,Par,Book,MV", *(",".join(case[:4]) for case in cases)]
    assert listed(read(tmp_path, "\n".join(lines) + "\n").frame["asset_class"]) == [c[4] for c in cases]


@pytest.mark.parametrize(
    ("headings", "row", "par", "asks"),
    [
        # A pool of 2% loans bought at 83 looks like an original face times its factor.
        ("Par,Factor,Book Value", "1000,0.78,830", 1000, True),
        ("Par,Factor,Book Value", "1000,0.78,785", 780, False),
        ("Par,Factor,Book Value", "1000,0.95,1010", 1000, False),
        ("Par,Price,Book Value,Market Value", "1000,95,700,665", 1000, True),
        ("Par,Price,Book Value,Market Value", "1000,70,700,700", 1000, False),
        ("Original Face,Factor,Price,Market Value", "1000,,95,950", 1000, False),
    ],
)
def test_a_low_price_is_not_taken_for_a_paydown(tmp_path, headings, row, par, asks):
    extract = read(tmp_path, f"Name,Type,{headings}\nA,RMBS,{row}\n")
    assert (listed(extract.frame["par_value"]), len(said(extract, "error"))) == ([par], asks)


def test_accrued_interest_is_found_beside_a_rounded_price(tmp_path):
    text = "Name,Type,Par,Price,Accrued,Market Value\nA,Bond,1000000,95.1,20000,971234\n"
    assert listed(read(tmp_path, text).frame["fair_value"]) == [951_234]
