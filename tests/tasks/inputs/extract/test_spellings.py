"""Seeded property tests: a table written in any spelling reads back as the same values."""

import csv
import io
import random
from datetime import date, timedelta

import pandas as pd
import pytest
import xlwt

from adequa.tasks.inputs.extract.columns import Column
from adequa.tasks.inputs.extract.typed import read_typed
from support.tables import YEAR_END, errors, listed, workbook_file

COLUMNS = [
    Column("identifier", "text", aliases=["security ID"]),
    Column("name", "text", aliases=["long name"]),
    Column("book_value", "money", aliases=["carrying value"]),
    Column("coupon_rate", "rate", aliases=["stated rate"]),
    Column("maturity_date", "date", years_ahead=85),
]
NAMES = [
    "Société Générale",
    'The "Big" Co',
    "Acme, Inc.",
    "A; B | C",
    "Total System Services",
    "NA",
    "Two\nlines",
]
DATES = [
    *(lambda day, form=form: day.strftime(form) for form in ("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y")),
    *(lambda day, form=form: day.strftime(form) for form in ("%m/%d/%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d")),
    *(lambda day, form=form: day.strftime(form) for form in ("%d%b%Y", "%Y/%m/%d", "%Y-%m-%dT00:00:00Z")),
    lambda day: f"{day.month}/{day.day}/{day.year} 12:00:00 AM",
    lambda day: str((day - date(1899, 12, 30)).days),
]


def random_records(rng):
    records = [
        [
            f"00{number}X",
            rng.choice(NAMES[: rng.choice([6, 7])]),
            rng.choice([None, 1, 1, 1, -1]) and rng.choice([1, 1, -1]) * rng.randrange(10**10) / 100,
            rng.randrange(1000, 9000) / 100_000,
            date(2026, 1, 1) + timedelta(rng.randrange(20_000)),
        ]
        for number in range(rng.choice([3, 12, 40, 260]))
    ]
    # One day past the 12th and one amount with cents leave no column in doubt.
    records[0][2], records[0][4] = 1234.5, date(2031, 3, 28)
    return records


def spell_text(records, rng):
    separator = rng.choice(",;\t|")
    comma = rng.random() < 0.4
    group = rng.choice(["", ".", "\xa0", "'"] if comma else ["", ",", " "])
    currency = rng.choice(["{}", "${}", "{} €", "USD {}"])
    negative = rng.choice(["-{}", "({})", "{}-"])
    scale, sign = rng.choice([(1, ""), (100, ""), (100, "%"), (100, " %"), (10_000, " bp")])
    spell_date, blank = rng.choice(DATES), rng.choice(["", "N/A", "NULL"])

    def number(text):
        return text.translate({ord(","): group, ord("."): "," if comma else "."})

    def money(amount):
        if amount is None:
            return blank
        return (negative if amount < 0 else "{}").format(currency.format(number(f"{abs(amount):,.2f}")))

    pad = rng.choice(["{}", " {} "]).format
    rows = [
        [
            pad(cell)
            for cell in (key, name, money(book), number(f"{rate * scale:.5f}") + sign, spell_date(day))
        ]
        for key, name, book, rate, day in records
    ]
    total = ["Total", "", money(sum(record[2] or 0 for record in records)), "", ""]
    return separator, rows, total


def lay_out(rows, total, rng):
    """The rows under headings, among the things that reports put round them."""
    case = rng.choice([str.upper, str.title, lambda name: name.replace(" ", "_"), lambda name: f" {name} "])
    names = [
        "security ID",
        "long name",
        rng.choice(["book value", "carrying value"]),
        "stated rate",
        "maturity date",
    ]
    header = [[case(name) for name in names]]
    if rng.random() < 0.3:
        header = [[name.split()[word].title() for name in names] for word in (0, 1)]
    order = list(range(5))
    if rng.random() < 0.5:
        rng.shuffle(order)
    body = list(rows)
    for extra in ([""] * 5, *header[: rng.randrange(3)]):
        if rng.random() < 0.3:
            body.insert(rng.randrange(1, len(body)), extra)
    table = [[row[place] for place in order] for row in (*header, *body, *[total][: rng.randrange(2)])]
    titles = [["Example Life, holdings"], ["As of", "12/31/2025"], []][: rng.randrange(4)]
    return [*titles, *table, *[[], ["Source: the general ledger, unaudited"]][: rng.randrange(3)]]


def assert_reads_back(path, records):
    table = read_typed(path, COLUMNS, "holdings", YEAR_END)
    frame = table.frame.assign(maturity_date=table.frame["maturity_date"].dt.date)
    assert errors(table) == []
    for place, column in enumerate(COLUMNS):
        assert listed(frame[column.name]) == [record[place] for record in records], column.name
    return frame


@pytest.mark.parametrize("seed", range(60))
def test_text_in_any_spelling(seed, tmp_path):
    rng = random.Random(seed)
    records = random_records(rng)
    separator, rows, total = spell_text(records, rng)
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(
        lay_out(rows, total, rng)
    )
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
    path = tmp_path / "table.txt"
    path.write_bytes(text.getvalue().replace("\n", rng.choice(["\n", "\r\n", "\r"])).encode(encoding))
    frame = assert_reads_back(path, records)
    lines = text.getvalue().split("\n")
    for line, (key, name, *_) in zip(frame["line"], records, strict=True):
        assert key in "".join(lines[line - 1 : line + name.count("\n")])


@pytest.mark.parametrize("seed", range(18))
def test_workbooks_and_parquet(seed, tmp_path):
    rng = random.Random(seed)
    records = random_records(rng)[:40]
    _, spelled, _ = spell_text(records, rng)
    # Cells typed as text lie among true numbers and dates.
    rows = [
        [*record[:2], rng.choice([record, text])[2], *record[3:]]
        for record, text in zip(records, spelled, strict=True)
    ]
    table = lay_out(rows, ["Total", None, sum(record[2] or 0 for record in records), None, None], rng)
    path = tmp_path / "table"
    if seed % 3 == 0:
        path = workbook_file(tmp_path, {"Notes": [["Prepared for the actuary"]], "Data": table})
    elif seed % 3 == 1:
        book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
        sheet = book.add_sheet("Data")
        for line, row in enumerate(table):
            for place, cell in enumerate(row):
                sheet.write(line, place, cell, *[as_date][: isinstance(cell, date)])
        book.save(path)
    else:
        pd.DataFrame(records, columns=[column.name for column in COLUMNS]).to_parquet(path)
    assert_reads_back(path, records)
