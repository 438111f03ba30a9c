"""Schedule D as it is printed, and the other lists that assets come in."""

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract import cusips
from adequa.tasks.inputs.extract.holding_codes import designation, payments_a_year
from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.study.reading import check_keys
from adequa.tasks.study.sources import HoldingsSection
from support.tables import YEAR_END, errors, listed, of_rule, text_file, workbook_file

BEFORE_2025 = """
ANNUAL STATEMENT FOR THE YEAR 2024 OF THE EXAMPLE LIFE
SCHEDULE D - PART 1
1|2|6|7|Fair Value||10|11|Interest||||Dates|
||||8|9|||16|17|18|19|21|22
CUSIP Identification|Description|NAIC Designation, NAIC Designation Modifier and SVO Administrative Symbol|\
Actual Cost|Rate Used to Obtain Fair Value|Fair Value|Par Value|Book/Adjusted Carrying Value|Rate of|\
Effective Rate of|When Paid|Admitted Amount Due and Accrued|Acquired|Stated Contractual Maturity Date
912828-YD-6|US TREASURY|1.A|1,010|98.000|980|1,000|1,005|1.375|0.489|FA|5|10/23/2020|08/31/2026
0019999999. Subtotal - Bonds - U.S. Governments - Issuer Obligations|||\
1,010|XXX|980|1,000|1,005|XXX|XXX|XXX|5|XXX|XXX
0109999999. Total - U.S. Government Bonds|||1,010|XXX|980|1,000|1,005|XXX|XXX|XXX|5|XXX|XXX
89153V-AQ-2|TOTAL CAPITAL INTL|1.E FE|2,000|95.000|1,900|2,000|2,000|3.455|3.455|MON|(7)|02/11/2019|02/19/2029
1019999999|Industrial and Miscellaneous||2,000|XXX|1,900|2,000|2,000|XXX|XXX|XXX|(7)|XXX|XXX
000000-00-0|HOME TRUST|6. *|300|50.000|200|400|300|6.000|8.000|XYZ|2|01/15/2006|12/31/9999
1029999999|Subtotal - RMBS||300|XXX|200|400|300|XXX|XXX|XXX|2|XXX|XXX
1109999999|Total - Industrial||2,300|XXX|2,100|2,400|2,300|XXX|XXX|XXX|(5)|XXX|XXX
2419999999|Total - Issuer Obligations||3,010|XXX|2,880|3,000|3,005|XXX|XXX|XXX|(2)|XXX|XXX
2509999999|Total Bonds||3,310|XXX|3,080|3,400|3,305|XXX|XXX|XXX||XXX|XXX
"""


def test_schedule_d_before_2025(tmp_path):
    extract = read_holdings(text_file(tmp_path, BEFORE_2025), YEAR_END)
    expected = {
        "line": [6, 9, 11],
        "identifier": ["912828YD6", "89153VAQ2", None],
        "issuer": ["912828", "89153V", None],
        "asset_class": ["bond", "bond", "structured"],
        "designation": ["exempt", "1.E", "6"],
        "book_value": [1005, 2000, 300],
        "par_value": [1000, 2000, 400],
        "fair_value": [980, 1900, 200],
        "accrued_interest": [5, -7, 2],
        "coupon_rate": [0.01375, 0.03455, 0.06],
        "effective_rate": [0.00489, 0.03455, 0.08],
        "coupon_frequency": [2, 12, None],
    }
    assert {name: listed(extract.frame[name]) for name in expected} == expected
    assert errors(extract) == []
    assert of_rule(extract, "unknown_code")["value"].tolist() == ["XYZ"]
    grand = extract.control_totals.query("whole_file and measure == 'book_value'")
    assert grand[["line", "stated", "read"]].to_numpy().tolist() == [[15, 3305, 3305]]


def test_a_lost_holding_breaks_its_subtotals(tmp_path):
    kept = [line for line in BEFORE_2025.splitlines() if "HOME TRUST" not in line]
    extract = read_holdings(text_file(tmp_path, "\n".join(kept)))
    assert {line for line, column, _ in errors(extract) if column == "Par Value"} == {11, 12, 14}


def test_schedule_d_from_2025_in_a_workbook_that_dropped_leading_zeros(tmp_path):
    headings = ["CUSIP Identification", "Description", "NAIC Designation", "Par Value", "Fair Value"]
    headings += ["Book/\nAdjusted\nCarrying Value", "Stated Rate of", "Interest Income Due & Accrued"]
    rows = [
        [f"{number}\n{heading}" for number, heading in enumerate(headings, start=1)],
        [37833100, "APPLE", "1.B FE", 100, 99, 101, 4.5, 1],
        [89999999, "Subtotal - Corporate Bonds", None, 100, 99, 101],
        ["12345#-AA-0", "ACME TL B", "4.A PL", 50, 49, 50, 9.1, 1],
        [209999999, "Subtotal - Bank Loans", None, 50, 49, 50],
        [509999999, "Total - Issuer Credit Obligations", None, 150, 148, 151],
        ["36202F-AA-1", "G2 4501", "1.A", 70, 69, 70, 5.0, 1],
        [1019999999, "Agency RMBS - Guaranteed", None, 70, 69, 70],
    ]
    extract = read_holdings(workbook_file(tmp_path, {"D1": rows}))
    assert errors(extract) == []
    assert extract.frame[["identifier", "asset_class", "designation", "coupon_rate"]].to_numpy().tolist() == [
        ["037833100", "bond", "1.B", 0.045],
        ["12345#AA0", "floater", "4.A", 0.091],
        ["36202FAA1", "structured", "exempt", 0.05],
    ]


def test_mangled_cusips(tmp_path):
    # A spreadsheet reads 12345E108 as 1.2345E+112. E counts 14, and every second character is doubled.
    assert cusips.check_digit("12345E10") == str(-(1 + 4 + 3 + 8 + 5 + (2 + 8) + 1 + 0) % 10) == "8"
    text = 'cusip,par\n37833100,1\n"=""023135106""",1\n1.2345E+112,1\n3.78E+07,1\n037833101,1\n037833100,1\n'
    extract = read_holdings(text_file(tmp_path, text))
    identifiers = ["037833100", "023135106", "12345E108", None, "037833101", "037833100"]
    assert listed(extract.frame["identifier"]) == identifiers
    lines = [
        of_rule(extract, f"cusip_{rule}")["line"].tolist() for rule in ("restored", "lost", "check_digit")
    ]
    assert lines == [[2, 4], [5], [6]]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *[
            ("1.F FE", "1.F"),
            ("1.FFE", "1.F"),
            ("1F", "1.F"),
            ("2.c pl", "2.C"),
            ("5.B GI", "5.B"),
            ("1FE", "1"),
        ],
        *[
            ("6.None", "6"),
            ("6FE", "6"),
            ("Baa2", "2.B"),
            ("AA- *-", "1.D"),
            ("A (low)", "1.G"),
            ("AAAsf", "1.A"),
        ],
        *[("Baa1/BBB", "2.B"), ("NR", None), ("NAIC 2", "2")],
    ],
)
def test_designations(written, meant):
    assert designation(written) == meant


def test_when_paid_codes():
    codes = ["JJ", "J/D", "MJSD", "AJOJ", "MON", "MAT", "MAR", "Semi-Annual", "N/A"]
    assert [payments_a_year(code) for code in codes] == ["2", "2", "4", "4", "12", "0", "1", "2", None]


def test_a_custodians_list_with_prices_ratings_and_section_titles(tmp_path):
    text = """
    Security ID,Security Name,Quantity,Mkt Price,Amortized Cost,Cpn,Mat Dt,S&P,Moody's,Fitch,Market Value %
    Corporate Bonds
    A1,First,1000,98.5,990,4.5,15-Jan-30,AA,Baa1,A,50
    A2,Second,2000,101,2000,5,15-Jan-55,BBB,A1,NR,30
    Common Stock
    A3,Third,10,25,200,,,,,,20
    """
    frame = read_holdings(text_file(tmp_path, text), YEAR_END).frame
    assert listed(frame["asset_class"]) == ["bond", "bond", "stock"]
    assert listed(frame["par_value"]) == [1000, 2000, None]
    assert listed(frame["fair_value"]) == [985, 2020, 250]
    assert listed(frame["designation"]) == ["1.F", "2.B", None]
    assert frame["maturity_date"][1].year == 2055


def test_a_funds_list_has_no_book_value_and_says_so(tmp_path):
    text = """
    Example Aggregate Bond Fund
    Fund Holdings as of,"Dec 31, 2025"

    Name,Sector,Asset Class,Market Value,Weight (%),Par Value,ISIN,Currency,Maturity,Coupon (%)
    CASH FUND,Cash,Money Market,"1,000.00",10,"1,000.00",-,USD,-,3.9
    FNMA 30YR,MBS Pass-Through,Fixed Income,"4,000.00",40,"4,100.00",US31418EAA10,USD,"Feb 01, 2052",2.0
    ACME,Industrial,Fixed Income,"5,000.00",50,"5,000.00",XS0000000009,EUR,"Mar 15, 2031",5.0

    "Holdings are subject to change, and are no advice."
    """
    extract = read_holdings(text_file(tmp_path, text))
    assert listed(extract.frame["asset_class"]) == ["cash", "structured", "bond"]
    assert (extract.frame["fair_value"].sum(), listed(extract.frame["book_value"])) == (
        10_000,
        [1000, None, None],
    )
    assert "book_value" in of_rule(extract, "missing_column")["message"].item()
    assert of_rule(extract, "other_currency")["line"].tolist() == [7]


def test_several_files_each_with_its_own_keys(tmp_path):
    text_file(tmp_path, "cusip,bacv,naic,call price\n037833100,100,2,102\n", "bonds.csv")
    tape = (
        "Loan #,UPB,Note Rate,Margin,Remaining Amortization (months),CM Category\nL-1,500,5.25%,0,300,CM2\n"
    )
    text_file(tmp_path, tape, "tape.csv")
    text_file(tmp_path, "Ticker,Shares,Price,Beta\nTTE,10,60,0.8\n", "stocks.csv")
    more = [{"file": "tape.csv"}, {"file": "stocks.csv", "constants": {"segment": "surplus"}}]
    section = check_keys(HoldingsSection, {"file": "bonds.csv", "more": more}, "study.toml", tmp_path)
    frozen = check_keys(HoldingsSection, section.model_dump(mode="json", exclude_unset=True), "run", None)
    extract = read_holdings(frozen, YEAR_END)
    expected = {
        "file": ["bonds.csv", "tape.csv", "stocks.csv"],
        "identifier": ["037833100", "L-1", "TTE"],
        "asset_class": ["bond", "mortgage", "stock"],
        "book_value": [100, 500, 600],
        "designation": ["2.B", "2.B", None],
        "call_price": [1.02, None, None],
        "floating_margin": [None, None, None],
        "amortisation_years": [None, 25, None],
        "segment": [None, None, "surplus"],
    }
    assert {name: listed(extract.frame[name]) for name in expected} == expected
    assert (len(of_rule(extract, "designation_assumed")), len(extract.origins)) == (2, 3)
    with pytest.raises(InputError, match="List each once"):
        read_holdings(HoldingsSection(file=section.file, more=[{"file": section.file}]))


def test_a_tape_with_remaining_terms_and_an_amortisation_of_unknown_unit(tmp_path):
    text = "Loan ID,Current Balance,Remaining Term (months),Amort Term\n7,500,14,360\n"
    extract = read_holdings(text_file(tmp_path, text), YEAR_END)
    assert extract.frame["maturity_date"][0].date().isoformat() == "2027-02-28"
    assert "Amort Term" in of_rule(extract, "interest_only")["fix"].item()


def test_a_copy_of_the_printed_schedule_with_leaders_and_its_footnote(tmp_path):
    text = """
    CUSIP,NAIC Designation,Current Fair Value,Book/Adjusted Carrying Value,Dates - Stated Contractual Maturity
    037833-10-0 ..,..1.B FE ....,........900,".....1,000",..05/21/2040 ..
    0509999999,Total,900,"1,000",XXX
    1.,Book/Adjusted Carrying Value by NAIC Designation Category Footnote:,,,
    1A,1A ...$ 0,"1B ...$ 1,000",1C ...$ 0,1D ...$ 0
    """
    extract = read_holdings(text_file(tmp_path, text))
    row = extract.frame[["identifier", "designation", "fair_value", "book_value"]].to_numpy().tolist()
    assert (row, errors(extract)) == ([["037833100", "1.B", 900, 1000]], [])
    assert extract.frame["maturity_date"][0].year == 2040
