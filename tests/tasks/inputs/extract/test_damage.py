"""Seeded damage to good files: each reader gives a result or an InputError, and never a traceback."""

import contextlib
import random

import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs import inspection
from adequa.tasks.inputs.extract.rating_table import read_rating_table
from adequa.tasks.scenarios.files import inspect_scenarios
from adequa.tasks.study.sources import CurveSection, PolicySource, TableSource
from support.tables import YEAR_END, workbook_file

READERS = {
    "holdings": lambda path: inspection.inspect_holdings(TableSource(file=path), YEAR_END),
    "policies": lambda path: inspection.inspect_policies(PolicySource(file=path), YEAR_END),
    "curve": lambda path: inspection.inspect_curve(CurveSection(file=path), YEAR_END),
    "mortality": lambda path: inspection.inspect_mortality(TableSource(file=path), None, "M"),
    "rating": read_rating_table,
}
GOOD = [
    (
        "holdings",
        "CUSIP,Name,NAIC,S&P,Par,Price,Book Value,Coupon,When Paid,Maturity\n"
        "037833-10-0,Apple,1.B FE,AA+,100,99,101,4.5,JJ,01/15/2030\n0089999999,Subtotal,,,100,,101,,,\n",
    ),
    (
        "policies",
        "id,status,count,sex,DOB,issue date,modal premium,mode,face,exit date\n"
        "1,A,2,M,1960-01-01,2020-03-01,10,12,1000,\n2,D,1,F,1950-05-05,2010-03-01,10,1,500,2024-01-01\n",
    ),
    ("policies", "NUMLINES,1\n!,SEX,AGE_AT_ENTRY,ENTRY_YEAR,SUM_ASSURED\n*,0,40,2020,100\n"),
    ("curve", "Date,3 Mo,1 Yr,10 Yr\n12/31/2025,3.67,3.48,4.18\n12/30/2025,3.65,3.47,4.14\n"),
    ("curve", "tenor,rate\n1,0.03\n10,0.04\n"),
    ("mortality", "age,1,2,ultimate\n60,0.1,0.2,0.3\n61,0.2,0.3,1\n"),
    ("mortality", "age,duration,qx\n60,1,0.1\n60,2,0.2\n"),
    ("mortality", "Table Name:,T\nRow\\Column,1,2\n60,0.1,0.2\n\nRow\\Column,1\n62,0.5\n63,1\n"),
    (
        "mortality",
        "<XTbML><Table><MetaData><AxisDef id='Age'/></MetaData><Values><Axis><Y t='1'>0.5</Y><Y t='2'>1</Y>"
        "</Axis></Values></Table></XTbML>",
    ),
    ("mortality", "age,sex,smoker,qx\n60,M,N,0.1\n60,F,N,0.05\n61,M,N,0.2\n61,M,Y,0.3\n"),
    ("mortality", "Scale MP (%)\n,2025,2026,2027+\n<= 60,1,1.1,1.2\n61,0.5,0.6,0.7\n"),
    ("mortality", "Issue Age,Male 1,Male 2,Female 1,Female 2\n60,.01,.02,.01,.02\n65,.02,.03,.02,.03\n"),
    (
        "holdings",
        "Name,Type,Par,Current Face,Factor,Price,Market Value,Coupon,Coupon Type,Maturity\n"
        "Pool,RMBS,200,,0.5,99,99,5,Floating,2050-01-01\nNote,Short-Term,100,100,1,98,100,6,Fixed,2030-01-01\n",
    ),
    ("rating", "Spreads in bps\nWAL,1,2\n,Aaa,Aa1\n1,30,40\n2,35,45\n"),
    ("rating", "designation,years,value\n1.A,1,0.003\n2.B,5,0.01\n"),
]
JUNK = [
    *[
        "",
        "",
        '"',
        ",",
        "\n",
        "\x00",
        "-1",
        "0",
        "1e999",
        "9" * 30,
        "nan",
        "inf",
        "²",
        "٣",
        "Total",
        "%",
        "(",
        "\\E",
    ],
    *[
        "9999-12-31",
        "0001-01-01",
        "2/30/2025",
        "1,2.3,4",
        "#REF!",
        "\u202e",
        "<",
        "1.5",
        "99999999",
        "line",
        "1E+08",
    ],
]


def damaged(text, rng):
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(rng.randint(1, 3)):
        row = rng.choice(rows)
        place, action = rng.randrange(len(row)), rng.randrange(8)
        if action < 3:
            row[place] = rng.choice(JUNK)
        elif action == 3:
            cut = rng.randint(0, len(row[place]))
            row[place] = row[place][:cut] + rng.choice(JUNK) + row[place][cut + 1 :]
        elif action == 4:
            rows.insert(rng.randrange(len(rows)), list(row))
        elif action == 5:
            rows = [other for other in rows if other is not row] or rows
        elif action == 6:
            junk = rng.choice(JUNK)
            rows[1:] = [[*other[:place], junk, *other[place + 1 :]] for other in rows[1:]]
        else:
            rows = [other[:place] + other[place + 1 :] or [""] for other in rows]
    return "\n".join(map(",".join, rows)).encode()


def survives(kind, path):
    with contextlib.suppress(InputError):
        READERS[kind](path)
        return True
    return False


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", range(len(GOOD)))
def test_damaged_text(case, tmp_path):
    (kind, text), path, rng = GOOD[case], tmp_path / "table.csv", random.Random(case)
    path.write_text(text)
    assert survives(kind, path)
    outcomes = []
    for _ in range(15):
        path.write_bytes(damaged(text, rng))
        outcomes.append(survives(kind, path))
    assert not all(outcomes)


@pytest.mark.parametrize(
    "text",
    [
        "scenario,year,3m,1y,10y,30y\n"
        + "".join(f"{path},{year},0.03,0.035,0.04{year},0.045\n" for path in (1, 2) for year in range(3)),
        "scenario,month,tenor,rate\n"
        + "".join(f"1,{month},{tenor},0.04\n" for month in (0, 12) for tenor in ("1y", "20y")),
    ],
)
def test_damaged_scenarios(text, tmp_path):
    path, rng, refused = tmp_path / "paths.csv", random.Random(1), 0
    path.write_text(text)
    assert inspect_scenarios(path)
    for _ in range(25):
        path.write_bytes(damaged(text, rng))
        try:
            inspect_scenarios(path)
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("kind", READERS)
def test_files_of_another_kind_are_refused(kind, tmp_path):
    others = [text.encode() for other, text in GOOD if other != kind]
    # A list of ages, sexes and smokers could be one of policies. Validation refuses it, for having no
    # amounts.
    others = [text for text in others if kind != "policies" or not text.startswith(b"age,sex,smoker")]
    for content in [
        *others,
        b"",
        b"\n\n",
        b",,\n",
        b"x",
        b"PK\x03\x04",
        b"PAR1",
        b"\xff\xfe\x00",
        bytes(range(256)),
    ]:
        (tmp_path / "file").write_bytes(content)
        assert not survives(kind, tmp_path / "file"), content
    assert not survives(kind, tmp_path) and not survives(kind, tmp_path / "absent")


def test_damaged_binary_files(tmp_path):
    rng, rows = random.Random(1), [["tenor", "rate"], [1, 0.03], [10, 0.04]]
    pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(tmp_path / "table")
    for path in (tmp_path / "table", workbook_file(tmp_path, {"Curve": rows})):
        whole = path.read_bytes()
        assert survives("curve", path)
        for _ in range(20):
            cut = rng.randrange(4, len(whole))
            path.write_bytes(whole[:cut] + rng.randbytes(8) + whole[cut + 8 :])
            survives("curve", path)
        path.write_bytes(whole[:-30])
        assert not survives("curve", path)
