"""Treasury curves in the layouts that they are downloaded or typed in."""

import re
from datetime import date

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.curve import read_curve
from adequa.tasks.study.reading import check_keys
from adequa.tasks.study.sources import CurveSection
from support.tables import YEAR_END, of_rule, text_file

_SERIES = '"Market yield on U.S. Treasury securities at {}   constant maturity, quoted on investment basis{}"'
H15 = f"""
"Series Description",{_SERIES.format("3-month", "")},{_SERIES.format("10-year", "")},\
{_SERIES.format("10-year", ", inflation-indexed")},"Federal funds effective rate"
"Unit:","Percent:_Per_Year","Percent:_Per_Year","Percent:_Per_Year","Percent:_Per_Year"
"Multiplier:","1","1","1","1"
"Currency:","NA","NA","NA","NA"
"Unique Identifier: ","H15/H15/RIFLGFCM03_N.B","H15/H15/RIFLGFCY10_N.B",\
"H15/H15/RIFLGFCY10_XII_N.B","H15/H15/RIFSPFF_N.B"
"Time Period","RIFLGFCM03_N.B","RIFLGFCY10_N.B","RIFLGFCY10_XII_N.B","RIFSPFF_N.B"
2025-12-30,3.65,4.14,1.90,3.64
2025-12-31,3.67,4.18,1.93,3.64
2026-01-01,ND,ND,ND,3.64
"""
TREASURY = "Date,3 Mo,10 Yr\n12/31/2025,3.67,4.18\n12/26/2025,3.64,oops\n"


@pytest.fixture
def read(tmp_path):
    return lambda text, as_of=YEAR_END, **keys: read_curve(
        CurveSection(file=text_file(tmp_path, text), **keys), as_of
    )


@pytest.mark.parametrize(
    "text",
    [
        H15,
        re.sub('"Time Period.*', "", H15),
        TREASURY,
        "observation_date,DGS10,DFII10,DGS3MO\n2025-12-31,4.18,1.93,3.67\n2026-01-02,,,\n",
        "Datum;3M;10Y\n31.12.2025;3,67;4,18\n",
        "date,0.25,10\n2025-12-31,0.0367,0.0418\n",
        "3m,10y\n3.67%,4.18%\n",
        "Tenor,Par yield (%)\n10 Yr,4.18\n3 Mo,3.67\n",
        "months,yield (bp)\n3,367\n120,418\n",
        "date,tenor,rate\n2025-12-30,10,0.05\n2025-12-31,0.25,0.0367\n2025-12-31,10,0.0418\n",
    ],
)
def test_layouts(read, text):
    extract = read(text)
    assert extract.date == YEAR_END
    assert (extract.curve.tenors.tolist(), extract.curve.yields.tolist()) == ([0.25, 10], [0.0367, 0.0418])
    assert extract.findings.query("severity != 'note'")["rule"].tolist() == ["short_curve"]


def test_a_holiday_takes_the_day_before_and_says_so(read):
    extract = read(H15, date(2026, 1, 1))
    assert extract.date == YEAR_END == read(H15, None).date
    assert "2025-12-31" in of_rule(extract, "earlier_curve")["message"].item()


def test_a_stale_curve_is_refused_unless_the_study_allows_it(read):
    with pytest.raises(InputError, match=r"stale.*5 days earlier"):
        read(TREASURY, date(2026, 1, 5))
    assert read(TREASURY, date(2026, 1, 5), max_age_days=5).date == YEAR_END


def test_yields_near_zero(read):
    assert read("Date,3 Mo,1 Yr,10 Yr\n12/31/2025,0.09,0.10,0.93\n").curve.yields.tolist() == [
        0.0009,
        0.001,
        0.0093,
    ]
    assert read("DATE,DGS3MO\n2025-12-31,0.09\n").curve.yields.tolist() == [0.0009]
    with pytest.raises(InputError, match=r"units\.rates"):
        read("Date,3 Mo\n12/31/2025,0.09\n")
    assert read("Date,3 Mo\n12/31/2025,0.09\n", units={"rates": "percent"}).curve.yields.tolist() == [0.0009]


@pytest.mark.parametrize(
    ("rows", "rule"),
    [
        ("12/31/2025,3.5,3.7,\n12/30/2025,3.5,3.7,4.2", "short_curve"),
        ("12/31/2025,3.5,,4.2\n12/30/2025,3.5,3.7,4.2", "missing_tenor"),
        ("12/31/2025,3.5,7.3,4.2", "curve_spike"),
    ],
)
def test_doubtful_curves_draw_warnings(read, rows, rule):
    assert of_rule(read(f"Date,1 Yr,5 Yr,10 Yr\n{rows}\n"), rule)["severity"].tolist() == ["warning"]


@pytest.mark.parametrize(
    ("text", "as_of", "message"),
    [
        (TREASURY, date(2025, 12, 26), r"(?s)10 Yr.*line 3: 'oops'"),
        (TREASURY, date(2025, 1, 1), "begins on 2025-12-26"),
        (TREASURY + "12/31/2025,3.67,4.20\n", YEAR_END, "two yields for 10 years"),
        ("Date,3,12,120\n12/31/2025,3.5,3.7,4.1\n", YEAR_END, "in months"),
        ("DATE,DFF\n2025-12-31,3.64\n", YEAR_END, "no Treasury par yields"),
        ("Date,1 Yr,5 Yr,10 Yr\n12/31/2025,3.5,3.7,418\n", YEAR_END, "418.00% is outside"),
    ],
)
def test_refusals(read, text, as_of, message):
    with pytest.raises(InputError, match=message):
        read(text, as_of)


def test_a_curve_written_in_the_study():
    curve = read_curve(CurveSection(rates={"10": 0.09, "0.5": 0.075}), YEAR_END).curve
    assert (curve.tenors.tolist(), curve.yields.tolist()) == ([0.5, 10], [0.075, 0.09])
    for keys in ({"rates": {"ten": 0.09}}, {"rates": {"1": 0.09}, "file": "curve.csv"}, {}):
        with pytest.raises(InputError, match=r"tenor in years|exactly one"):
            check_keys(CurveSection, keys, "study.toml", None)


def test_the_study_maps_headings_to_tenors(read):
    curve = read(
        "Stamp,Bill,Note\n2025-12-31,3.67,4.18\n", columns={"date": "Stamp", "3 Mo": "Bill", "10": "Note"}
    ).curve
    assert (curve.tenors.tolist(), curve.yields.tolist()) == ([0.25, 10], [0.0367, 0.0418])


def test_a_last_yield_of_zero_may_be_a_blank(tmp_path):
    extract = read_curve(text_file(tmp_path, "tenor,rate\n1,3.5\n10,4.2\n30,0\n"), YEAR_END)
    assert "short_curve" in set(extract.findings["rule"])
