"""A heading is tested against the evidence beside it. A doubt names the key that settles it."""

import random
from datetime import date, timedelta

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.payout_options import payout_option
from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.inputs.findings import describe
from adequa.tasks.study.sources import PoliciesSection
from support.tables import YEAR_END, errors, listed, of_rule, text_file


@pytest.fixture
def read(tmp_path):
    def read(headings, rows, as_of=YEAR_END, **keys):
        lines = [f"id,{headings}", *(f"P{place},{row}" for place, row in enumerate(rows))]
        return read_policies(
            PoliciesSection(file=text_file(tmp_path, "\n".join(lines) + "\n"), **keys), as_of
        )

    return read


def values(extract, name):
    assert errors(extract) == [], describe(extract.findings)
    return listed(extract.frame[name])


@pytest.mark.parametrize(
    ("headings", "rows", "column", "expected"),
    [
        ("Certain Period", ["120", "60"], "certain_years", [10, 5]),
        ("Period Certain", ["0", "240"], "certain_years", [0, 20]),
        ("Certain Period", ["12", "30"], "certain_years", [12, 30]),
        ("Term", ["120", "240", "360"], "term_years", [10, 20, 30]),
        ("Contract Term", ["36", "60"], "term_years", [3, 5]),
        ("Premium Term", ["84", "120"], "premium_years", [7, 10]),
        ("Term,Issue Date,Maturity Date", ["18,2025-01-15,2026-07-15"], "term_years", [1.5]),
        ("Term,Issue Date,Maturity Date", ["60,2025-01-15,2085-01-15"], "term_years", [60]),
        ("Term,Months in force", ["120,300"], "term_years", [120]),
        # Halfway through policy years 9 and 3: 12 * 9 - 6 and 12 * 3 - 6.
        ("Effective Date,Policy Year", ["2025-12-31,9", "2025-12-31,3"], "duration_months", [102, 30]),
        ("Start Date,Years in force", ["2025-01-01,7"], "duration_months", [84]),
        ("Issue Date,Issue Year", ["2026-01-05,2015", "2026-01-05,2020"], "duration_months", [126, 66]),
        ("Effective Date,Months in force,DOB", ["2025-12-31,120,1955-12-31"], "issue_age", [60]),
        ("Effective Date,Policy Year", ["2017-06-30,9", "2023-03-31,3"], "duration_months", [102, 33]),
        ("Issue Date,Months in force", ["2017-06-30,8", "2023-03-31,2"], "duration_months", [102, 33]),
        ("Issue Date", ["2025-12-31", "2025-12-31"], "duration_months", [0, 0]),
        ("Issue Date", ["03/01/2020", "07/01/2015"], "duration_months", [69, 125]),
        ("Age,Months in force", ["3,240", "40,120"], "issue_age", [3, 40]),
        ("Premium,Face", ["900,100000"], "annual_premium", [900]),
        ("Modal Premium,Mode", ["10,04", "10,12", "10,01", "10,2.0"], "annual_premium", [40, 120, 10, 20]),
        ("Modal Premium,Mode", ["10,03", "10,12", "10,01", "10,06"], "annual_premium", [40, 10, 120, 20]),
        ("MODAL_PREM,BILL_MODE,PAYOUT_AMT,PAYOUT_MODE", ["10,04,7,12"], "annual_premium", [40]),
        ("MODAL_PREM,BILL_MODE,PAYOUT_AMT,PAYOUT_MODE", ["10,04,7,12"], "annual_payment", [84]),
        ("MODAL_PREM,Premium Mode,Payment Amount,Payment Mode", ["10,Q,7,A"], "annual_payment", [7]),
        (
            "UW_CLS",
            ["PNT", "STB", "Preferred Non-Tobacco", "Smoker", "Preferred"],
            "smoker",
            [0, 1, 0, 1, None],
        ),
        ("Plan", ["Cr\u00e9dit", "Cre\u0301dit"], "plan", ["Cr\u00e9dit"] * 2),
        ("ISS_DT,JT_DOB", ["20200115,19500120"], "joint_issue_age", [70]),
    ],
)
def test_the_file_settles_what_a_column_means(read, headings, rows, column, expected):
    assert values(read(headings, rows), column) == expected


def named(column, heading):
    return {"columns": {column: heading}}


LIFE_ANNUITY = "Issue Age,Months in force,Reserve"
DOUBTS = [
    ("Term", ["120"], named("term_months", "Term"), "term_years", [10]),
    ("Certain Period", ["36"], named("certain_years", "Certain Period"), "certain_years", [36]),
    (
        "Certain Period",
        ["87", "114"],
        named("certain_months", "Certain Period"),
        "certain_years",
        [7.25, 9.5],
    ),
    ("Years Certain", ["120", "60"], named("certain_months", "Years Certain"), "certain_years", [10, 5]),
    ("Term Months", ["10", "20"], named("term_years", "Term Months"), "term_years", [10, 20]),
    ("Issue Age,Pay Period", ["45,65"], named("premiums_to_age", "Pay Period"), "premium_years", [20]),
    ("Policy Year", ["2020"], named("issue_year", "Policy Year"), "duration_months", [66]),
    ("Effective Date", ["2025-12-31"] * 2, named("issue_date", "Effective Date"), "duration_months", [0, 0]),
    (
        "Effective Date,Policy Year",
        ["2025-03-15,9", "2025-07-20,9"],
        named("issue_date", ""),
        "duration_months",
        [102, 102],
    ),
    ("Issue Date,Months in force", ["2019-12-31,60"], named("duration_months", ""), "duration_months", [72]),
    ("Issue Age,DOB,Issue Date", ["75,1950-12-31,2010-12-31"], named("issue_age", ""), "issue_age", [60]),
    (
        "Issue Age,Months in force",
        ["85,360", "90,300"],
        named("attained_age", "Issue Age"),
        "issue_age",
        [55, 65],
    ),
    ("Months in force,Policy Year", ["8,9"], named("duration_months", ""), "duration_months", [102]),
    ("Age,Months in force", ["70,120"], named("attained_age", "Age"), "issue_age", [60]),
    ("Premium,AV", ["9000,10000"], named("single_premium", "Premium"), "annual_premium", [None]),
    ("Premium,Mode,Face", ["90,M,100000"], named("modal_premium", "Premium"), "annual_premium", [1080]),
    ("Annual Premium,Modal Premium,Mode", ["90,90,M"], named("annual_premium", ""), "annual_premium", [1080]),
    (
        f"{LIFE_ANNUITY},Annual Payment",
        ["65,12,140000,900"],
        named("monthly_payment", "Annual Payment"),
        "annual_payment",
        [10_800],
    ),
    (
        f"{LIFE_ANNUITY},Monthly Income",
        ["65,12,140000,10800"],
        named("annual_payment", "Monthly Income"),
        "annual_payment",
        [10_800],
    ),
    ("Issue Date", ["03/04/2020"], {"date_order": "day_first"}, "duration_months", [68]),
    ("Policies,Face", ["3,100"], {"amounts": "per_policy"}, "face_amount", [300]),
    ("Reserve,AV", ["1234567,12000"], {"units": {"reserve": "cents"}}, "reserve", [12_345.67]),
    ("Face,Annual Premium", ["100,900"], {"units": {"face_amount": "thousands"}}, "face_amount", [100_000]),
    (
        "Credited Rate,Minimum Rate",
        ["3.0,0.05"] * 5,
        {"units": {"guaranteed_rate": "percent"}},
        "guaranteed_rate",
        [0.0005] * 5,
    ),
    (
        "Modal Premium,Mode",
        ["1200,12", "100,1"] * 3,
        {"codes": {"payment_mode": {"1": "monthly", "12": "annual"}}},
        "annual_premium",
        [1200] * 6,
    ),
    (
        "Annual Payment,Payout Option",
        ["900,07"],
        {"codes": {"payout_option": {"07": "life with 10 years certain"}}},
        "certain_years",
        [10],
    ),
]


@pytest.mark.parametrize(("headings", "rows", "keys", "column", "expected"), DOUBTS)
def test_a_doubt_is_an_error_that_names_the_key_that_settles_it(read, headings, rows, keys, column, expected):
    found = read(headings, rows).findings
    ((key, setting),) = keys.items()
    dotted = f"{key}.{next(iter(setting))}" if isinstance(setting, dict) else key
    assert dotted in describe(found[found["severity"] == "error"])
    assert values(read(headings, rows, **keys), column) == expected


def test_a_few_rows_that_disagree_are_only_listed(read):
    rows = ["2015-12-31,120,60,1955-12-31"] * 3 + [
        "2015-12-31,50,60,1955-12-31",
        "2016-12-31,108,70,1955-12-31",
    ]
    extract = read("Issue Date,Months in force,Issue Age,DOB", rows, **named("issue_date", "Issue Date"))
    assert values(extract, "duration_months") == [120, 120, 120, 50, 108]
    assert listed(of_rule(extract, "issue_date_and_duration")["line"]) == [5]
    assert listed(of_rule(extract, "age_and_birth_date")["line"]) == [6]


def test_one_certain_period_in_months_among_years_is_an_error(read):
    assert errors(read("Certain Period", ["10"] * 9 + ["120"])) == [(11, "Certain Period", "120.0")]


def test_many_rows_show_what_ages_and_amounts_are(read):
    rng = random.Random(1)
    points = [
        (rng.randint(50, 60), rng.randint(0, 25), rng.randint(1, 80), rng.randint(90, 110)) for _ in range(99)
    ]

    def rules_broken(headings, row):
        found = read(headings, [row(*point) for point in points]).findings
        return found["rule"][found["severity"] == "error"].tolist()

    assert rules_broken("Age,Years in force", lambda age, years, *_: f"{age},{years}") == []
    assert rules_broken("Age,Years in force", lambda age, years, *_: f"{age + years},{years}") == [
        "ambiguous_column"
    ]
    assert rules_broken("Policies,Face", lambda *point: f"{point[2]},{point[2] * point[3]}") == []
    assert rules_broken("count,Face", lambda *point: f"{point[2]},{point[3]}") == ["amounts"]
    assert rules_broken("count,Sum Assured", lambda *point: f"{point[2]},{point[2] * point[3]}") == [
        "amounts"
    ]


def test_codes_for_the_payment_mode_serve_a_premium_mode(read):
    extract = read("Modal Premium,Premium Mode", ["10,X"], codes={"payment_mode": {"X": 4}})
    assert values(extract, "annual_premium") == [40]


def test_smoking_that_is_left_unread_is_not_taken_from_the_class(read):
    assert values(read("AV,Risk Class", ["1,Smoker"], **named("smoker", "")), "smoker") == [None]


def test_a_premium_mode_never_serves_payments_beside_premiums(read):
    assert errors(read("Modal Premium,Bill Mode,Payout Amount", ["10,4,7"])) == [(2, "payout_mode", None)]


SPELLINGS = {
    "excel": lambda day: (day - date(1899, 12, 30)).days,
    "yyddd": lambda day: f"{day:%y%j}",
    "yyddd without zeros": lambda day: int(f"{day:%y%j}"),
    "yyyyddd": lambda day: f"{day:%Y%j}",
    "cyyddd": lambda day: int(f"{day:%Y%j}") - 1_900_000,
    "yymmdd": lambda day: int(f"{day:%y%m%d}"),
    "cyymmdd": lambda day: int(f"{day:%Y%m%d}") - 19_000_000,
    "mmddyy": lambda day: int(f"{day:%m%d%y}"),
    "ddmmyy": lambda day: f"{day:%d%m%y}",
    "sas": lambda day: (day - date(1960, 1, 1)).days,
}


@pytest.mark.parametrize("form", SPELLINGS)
@pytest.mark.parametrize("size", [1, 2, 40])
def test_day_numbers_are_read_rightly_or_asked_about(read, form, size):
    rng = random.Random(f"{form}{size}")
    issued = [date(2001, 1, 1) + timedelta(rng.randrange(9000)) for _ in range(size)]
    ages = [rng.randint(45, 65) for _ in issued]
    born = [day - timedelta(int(365.25 * age) + 30) for day, age in zip(issued, ages, strict=True)]
    rows = [
        f"{SPELLINGS[form](first)},{SPELLINGS[form](second)}"
        for first, second in zip(issued, born, strict=True)
    ]
    try:
        extract = read("Issue Date,DOB", rows)
    except InputError as error:
        assert "date_numbers" in str(error) and form != "excel" and (size < 40 or form == "sas")
        key = form if form in ("sas", "mmddyy", "ddmmyy") else "yyddd" if "ddd" in form else "yymmdd"
        extract = read("Issue Date,DOB", rows, date_numbers=key)
    assert values(extract, "duration_months") == [12 * (2025 - day.year) + 12 - day.month for day in issued]
    assert values(extract, "issue_age") == ages


def test_a_heading_may_give_the_form_of_its_day_numbers(read):
    assert values(read("Issue Date (YYDDD)", ["20015"]), "duration_months") == [71]


@pytest.mark.parametrize(
    ("text", "on_a_life", "years", "share"),
    [
        ("LIFE", True, None, None),
        ("Life Only - No Refund", True, None, None),
        ("PC", False, None, None),
        ("15 Year Period Certain", False, 15, None),
        ("Fixed period 10", False, 10, None),
        ("Non-life contingent certain", False, None, None),
        ("10 C&L", True, 10, None),
        ("10CC", True, 10, None),
        ("LC120", True, 10, None),
        ("Life w/ 60 months guaranteed", True, 5, None),
        ("JS50", True, None, 0.5),
        ("Joint & 66 2/3% Survivor, 10 yrs certain", True, 10, 2 / 3),
    ],
)
def test_the_words_of_a_payout_option(text, on_a_life, years, share):
    option = payout_option(text)
    numbers = [
        None if number != number else number for number in (option.certain_years, option.survivor_share)
    ]
    assert [option.on_a_life, *numbers] == [on_a_life, years, share]


@pytest.mark.parametrize("text", ["B", "7", "Life 2", "Temporary life", "Option 3"])
def test_a_payout_option_is_not_guessed(text):
    assert payout_option(text) is None


def test_payout_options_give_the_terms_of_annuities_in_payment(read):
    rows = ["900,PC,120,,", "900,LIFE,120,,", "900,JS75,0,60,", "900,Cash Refund,,,9450", ",Any,,,"]
    extract = read("Annual Payment,PAYOUT_OPT,CERT_MOS,Joint Issue Age,INIT_PREM", rows)
    assert values(extract, "life_contingent") == [False, True, True, True, None]
    assert values(extract, "certain_years") == [10, 10, 0, None, None]
    assert values(extract, "refund") == [None, None, None, "cash", None]
    assert values(extract, "survivor_share") == [None, None, 0.75, None, None]


def test_a_payout_option_says_how_it_refunds_and_whose_death_reduces_it(read):
    options = [
        "Installment refund",
        "LCR",
        "Life - no refund",
        "J&S 2/3 either death",
        "Joint and contingent 50%",
    ]
    extract = read(
        "Annual Payment,Payout Option,Joint Issue Age,INIT_PREM", [f"9,{text},60,90" for text in options]
    )
    assert values(extract, "refund") == ["instalment", "cash", "none", None, None]
    assert values(extract, "reduces_on") == [None, None, None, "either", "annuitant"]
    assert errors(read("Annual Payment,Payout Option,Refund Type,INIT_PREM", ["9,Cash refund,IR,90"]))


def test_a_payout_option_that_its_row_does_not_bear_out_is_an_error(read):
    rows = ["9,JS,,", "9,Life and certain,,", "9,Cash refund,,", "9,PC,10,Y", "9,LC10,20,", "9,Z,10,N"]
    extract = read("Annual Payment,Annuity Form,Years Certain,Life Contingent", rows)
    assert sorted(line for line, *_ in errors(extract)) == [2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("heading", "column"),
    [
        ("SPOUSE_BIRTH_DT", "joint_birth_date"),
        ("JT_LIFE_GNDR", "joint_sex"),
        ("JT_AGE", "joint_issue_age"),
        ("PRIM_DOB", "birth_date"),
        ("Maturity Age", "term_to_age"),
        ("RATE_GUAR_EXP", "guarantee_end_date"),
    ],
)
def test_an_unread_heading_is_offered_the_column_that_it_holds(read, heading, column):
    (fix,) = of_rule(read(f"AV,{heading}", ["1,1"]), "near_heading")["fix"]
    assert f"columns.{column}," in fix


def test_birth_dates_mapped_to_an_age_are_sent_to_their_column(read):
    text = describe(read("AV,JT_DOB", ["1,19500120"], **named("joint_issue_age", "JT_DOB")).findings)
    assert 'columns.joint_birth_date = "JT_DOB"' in text and "19500120" not in text


def test_unknown_codes_are_listed_once_each_with_their_counts(read):
    text = describe(read("status", [*"1234567", "7", "7", "2"]).findings)
    assert "line 8: '7' (3 rows)\n    line 3: '2' (2 rows)\n    line 2: '1' (1 row)" in text
    assert "'6' (1 row)" in text and "more" not in text


@pytest.mark.parametrize(
    ("headings", "rows", "column", "settled"),
    [
        (
            "Effective Date,Original Issue Date",
            ["2025-03-15,2011-03-15", "2025-06-20,2016-06-20"],
            "Effective Date",
            {"columns": {"issue_date": "Original Issue Date"}},
        ),
        (
            "Effective Date,Duration",
            ["2025-03-15,15", "2025-06-20,10"],
            "Effective Date",
            {"columns": {"policy_year": "Duration", "issue_date": ""}},
        ),
        (
            "Face,Annual Premium",
            ["250,375", "100,180"],
            "Face",
            {"units": {"face_amount": "thousands"}},
        ),
        (
            "Months in force,Annual Payment,Reserve,Payout Option",
            ["60,1000,12000,10 Yr Certain", "72,1000,11000,10 Yr Certain", "60,1000,4500,PC10"],
            "Payout Option",
            {"codes": {"payout_option": {"10 Yr Certain": "life with 10 years certain"}}},
        ),
    ],
)
def test_a_neighbouring_column_raises_a_doubt_that_a_key_settles(read, headings, rows, column, settled):
    assert [heading for _, heading, _ in errors(read(headings, rows))] == [column]
    assert errors(read(headings, rows, **settled)) == []


@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        ("Issue Age,Premium Paying Period", ["31,90", "56,65", "40,81"]),
        ("Effective Date,Duration", ["2011-03-15,15", "2016-06-20,10"]),
        ("Effective Date,Original Issue Date", ["2011-03-15,2011-03-15", "2016-06-20,2016-06-20"]),
        ("Count,AV", ["10,1000", "20,2100"]),
        ("Months in force,Annual Payment,Reserve,Payout Option", ["60,1000,4500,10 Yr Certain"]),
    ],
)
def test_neighbours_that_agree_raise_no_doubt(read, headings, rows):
    assert errors(read(headings, rows)) == []


def test_last_years_extract_is_told_by_an_american_date(read):
    for day, warnings in (("12/31/2024", 1), ("12/31/2025", 0)):
        assert len(of_rule(read("AV,As Of Date", [f"5,{day}"]), "extract_date")) == warnings
