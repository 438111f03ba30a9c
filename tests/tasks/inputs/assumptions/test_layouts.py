"""One set of assumptions, laid out in many ways, is read back the same."""

import random
import re
import sqlite3

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.variation import variants
from support.assumption_tables import ANNUITIES, findings_of, opened, prepared
from support.manual import page

CODES = ["MYGA3", "IX.10-B", "0107", "Z"]
YEAR_LABELS = ["{}", "Year {}", "Yr{}", "Dur {}", "PY {}"]


def wide(rates, year, name="Plan"):
    longest = max(map(len, rates.values()))
    rows = [[code, *values, *[None] * (longest - len(values))] for code, values in rates.items()]
    return [[name, *(year.format(n) for n in range(1, longest + 1))], *rows], ['key = "lapses.base"']


def long(rates, year):
    rows = [[code, year.format(n), rate] for code, own in rates.items() for n, rate in enumerate(own, 1)]
    return [["Plan code", "Duration", "Lapse"], *rows], ['key = "lapses.base"']


def turned(rates, year):
    rows, keys = wide(rates, year, "Policy year")
    return [list(column) for column in zip(*rows, strict=True)], keys


def banded(rates, _):
    rows = []
    for code, own in rates.items():
        starts = [n for n in range(len(own)) if n == 0 or own[n] != own[n - 1]]
        rows += [[a + 1, b, code, own[a]] for a, b in zip(starts, [*starts[1:], len(own)], strict=True)]
    return [["From", "To", "Form", "Rate"], *rows], [
        'key = "lapses.base"',
        'year = ["From", "To"]',
        'plan = "Form"',
    ]


def keyed(rates, year):
    (head, *rows), _ = wide(rates, year)
    return [["Assumption", *head], *(["Base lapse", *row] for row in rows)], [
        'columns.lapses.base = "Base lapse"'
    ]


def prefixed(rates, _):
    return wide(rates, "Lapse {}")[0], ['columns.lapses.base = "Lapse {year}"']


@pytest.mark.parametrize("seed", range(48))
def test_any_layout_format_and_spelling_gives_the_same_rates(tmp_path, seed):
    draw = random.Random(seed)
    points = {code: [draw.choice([15, 78, 78, 350]) for _ in range(draw.randint(2, 6))] for code in CODES}
    store = draw.choice(["xlsx", "csv", "semicolons", "query"])
    unit = draw.choice(["decimal", "percent", "signs", "basis_points"])
    spell = {
        "decimal": lambda point: point / 1000,
        "percent": lambda point: point / 10,
        "signs": lambda point: f"{point / 10}%",
        "basis_points": lambda point: point * 10,
    }[unit]
    written = {code: [spell(point) for point in own] for code, own in points.items()}
    if store == "semicolons":
        written = {code: [str(value).replace(".", ",") for value in own] for code, own in written.items()}
    layout = [wide, long, turned, banded, keyed, prefixed][seed % 6]
    (head, *body), keys = layout(written, draw.choice(YEAR_LABELS))
    draw.shuffle(body)
    order = draw.sample(range(len(head)), len(head))
    rows = [[row[place] for place in order] for row in (head, *body)]
    keys += [f'units = "{unit}"'] * (unit in ("percent", "basis_points"))
    files = {}
    if store == "query":
        with sqlite3.connect(tmp_path / "basis.db") as database:
            database.execute("CREATE TABLE t ({})".format(", ".join(f'"{name}"' for name in rows[0])))
            database.executemany(f"INSERT INTO t VALUES ({', '.join('?' * len(head))})", rows[1:])
        database.close()
        keys += ['url = "sqlite:///basis.db"', 'query = "SELECT * FROM t"']
    else:
        if draw.random() < 0.5:
            blank = [None] * len(head)
            rows = [["Lapse study", *blank[1:]], blank, *rows, blank]
        if store == "xlsx":
            files["t_xlsx"] = {"Notes": [["Read me"]], "Lapse": [[None, *row] for row in rows]}
            keys += ['file = "t.xlsx"', 'sheet = "Lapse"']
        else:
            lines = (";".join("" if cell is None else str(cell) for cell in row) for row in rows)
            files["t_csv"] = rows if store == "csv" else "\n".join(lines)
            keys += ['file = "t.csv"']
    study = opened(tmp_path, ANNUITIES + "[tables.t]\n" + "\n".join(keys), CODES, **files)
    assert {code: plan.lapses.base for code, plan in study.plans.items()} == {
        code: [point / 1000 for point in own] for code, own in points.items()
    }


def one_table(folder, keys, rows, policies=("A", "B")):
    return opened(
        folder, f'{ANNUITIES}[tables.t]\nfile = "t.xlsx"\n{keys}', policies, t_xlsx={"S": rows, "Z": []}
    )


LAPSES = 'key = "lapses.base"\n'


@pytest.mark.parametrize(
    ("keys", "rows", "expected"),
    [
        (LAPSES, [["Plan", 1, "2-3", "4+"], ["A, B", 0.1, 0.2, 0.3]], [0.1, 0.2, 0.2, 0.3]),
        (
            LAPSES,
            [["Plan", 1, 2, "Ultimate"], ["All", 0.1, 0.2, 0.3], [], ["Source: pricing"]],
            [0.1, 0.2, 0.3],
        ),
        (LAPSES + "first_year = 0", [["Duration", "Rate"], [0, 0.1], [1, 0.2]], [0.1, 0.2]),
        (LAPSES + 'blanks = "above"', [["Plan", "Year", "q"], ["*", 1, 0.1], [None, 2, 0.2]], [0.1, 0.2]),
        (LAPSES + 'cells = "D1:E"', [["Plan", 1, None, "Plan", 1], ["*", 0.9, None, "*", 0.1]], [0.1]),
        (LAPSES, [["Plan", "Rates"], ["*", "10%, 20%"]], [0.1, 0.2]),
        ('across = "plan"', [["Assumption", "A", "B"], ["lapses.base", 0.1, 0.2]], 0.1),
        ("", [["Plan", "Key", "Value"], ["?", "lapses.base", "25 bp"]], 0.0025),
        (
            'across = ["key", "year"]\ncolumns = { lapses.base = "Lapse", surrender_charges = "SC" }',
            [[None, "Lapse", None, "SC"], ["Plan", 1, 2, 1], ["*", 0.1, 0.2, 0.07]],
            [0.1, 0.2],
        ),
    ],
)
def test_other_ways_of_the_trade(tmp_path, keys, rows, expected):
    assert one_table(tmp_path, keys, rows).plans["A"].lapses.base == expected


def test_scales_that_the_plan_sheet_names_are_looked_up_under_their_own_headings(tmp_path):
    sheets = {
        "Plans": [["Plan", "Lapse set", "Scale", "MVA"], ["A", 1, 2, "Y"], ["B", 2, 1, "N"]],
        "Lapse": [["Lapse set", 1], [1, 0.01], [2, 0.02]],
        "SC": [["Scale", 1, 2], [1, 0.05, None], [2, 0.07, 0.06]],
    }
    text = """[tables]
    a = { file = "t.xlsx", sheet = "Plans", family = ["Lapse set", "Scale"], columns.market_value_adjustment = "MVA" }
    b = { file = "t.xlsx", sheet = "Lapse", family = "Lapse set", key = "lapses.base" }
    c = { file = "t.xlsx", sheet = "SC", family = "Scale", key = "surrender_charges" }"""  # noqa: E501
    a, b = opened(tmp_path, ANNUITIES + text, t_xlsx=sheets).plans.values()
    assert (a.lapses.base, a.surrender_charges, bool(a.market_value_adjustment)) == (
        [0.01],
        [0.07, 0.06],
        True,
    )
    assert (b.lapses.base, b.surrender_charges, b.market_value_adjustment) == ([0.02], [0.05], None)


@pytest.mark.parametrize(
    ("keys", "rows", "message"),
    [
        (LAPSES, [["Plan", 1, 2], ["*", 0.1, 5]], r'\[S\], cell C2: .*units.lapses.base = "percent"'),
        (LAPSES, [["Plan", "Lapse (%)"], ["*", 0.5]], "cell B2: lapses.base may or may not be a decimal"),
        ('key = "mortality.multiplier"', [["Plan", "M"], ["*", 105]], "cell B2: .*very high"),
        (LAPSES, [["Plan", 1, 2, 3], ["*", 0.1, None, 0.1]], "cell D2: .*no value for policy year 2"),
        (LAPSES, [["Plan", 0, 1], ["*", 0.1, 0.1]], "cell B1: policy years count from 1"),
        (LAPSES, [["Plan", 2019, 2020], ["*", 0.1, 0.1]], "B1, C1|issue_year"),
        (LAPSES, [["Plan", "Year", "q"], ["*", 1, 0.1], [None, 2, 0.2]], "cell A3: it is blank"),
        (LAPSES, [["Plan", 1], ["*", "#REF!"]], "cell B2: it holds the error #REF!"),
        (LAPSES, [["Plan", 1], ["A", 0.1], ["B", 0.1], ["A", 0.2]], "cell B4: cell B2 also gives"),
        (
            LAPSES,
            [["Plan", "q"], ["A*", 0.1], ["B", 0.1], ["*A", 0.2]],
            r"cell B4: .*so does t.xlsx\[S\], cell B2",
        ),
        (LAPSES, [["Plan", 1], ["A", 0.1]], r"\[S\]: No row gives lapses.base for B \(1 policy\)"),
        (LAPSES, [["Year", "Male", "Female"], [1, 0.1, 0.2]], "no plan uses any of it"),
        ('key = "surrender_charges"', [["Plan", 1, "2+"], ["*", 0.1, 0.05]], "cell C2: .*must end"),
        ('key = "lapse.base"', [["Plan", 1], ["*", 0.1]], "Did you mean lapses.base"),
        ('columns.withdrawals = "Partials"', [["Plan", "Partial"], ["*", 0.1]], "nearest are: 'Partial'"),
    ],
)
def test_a_doubt_or_a_fault_is_named_by_its_sheet_and_cell(tmp_path, keys, rows, message):
    with pytest.raises(InputError, match=message):
        one_table(tmp_path, keys, rows)


def test_a_row_or_a_column_that_nothing_uses_is_reported_by_its_cell(tmp_path):
    rows = [["Plan", 1, "Comment"], ["A", 0.1, "new"], ["B", 0.1], ["C", 0.1]]
    study = one_table(tmp_path, LAPSES, rows)
    unused = findings_of(study, "unused_row")
    assert unused[["file", "column", "line", "severity"]].to_numpy().tolist() == [
        ["t.xlsx[S]", "B", 4, "warning"]
    ]
    assert findings_of(study, "unread_heading")["value"].tolist() == ["cell C1: Comment"]
    assert list(study.plans) == ["A", "B"]


def test_an_optional_table_leaves_other_plans_their_default(tmp_path):
    study = one_table(tmp_path, LAPSES + "optional = true", [["Plan", 1], ["A", 0.1]])
    assert study.plans["B"].lapses.base == 0


def test_the_example_of_the_manual_is_read_as_it_is_written(tmp_path):
    text, sheets = page("assumption-tables.md"), {}
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE)[:3]:
        (title, *_), _, *rows = (
            [cell.strip(" *") for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        sheets[title] = rows
    payout = {"plan": "LIFE10", "annual_payment": 100, "valuation_rate": 0.04, "issue_age": 75}
    toml = re.findall("```toml\n(.*?)```", text, re.DOTALL)[0]
    case = prepared(opened(tmp_path, toml, ["MY3", {"plan": "MY5", "sex": "F"}, payout], basis_xlsx=sheets))
    assert case.study.plans["MY3"].lapses.base == [0.01, 0.02, 0.02, 0.45, 0.15]
    multiples = {
        code: varied.plans[code].mortality.multiplier
        for code, cells in case.inputs.cells.groupby("plan")
        for varied, _ in variants(case.study, code, cells)
    }
    assert multiples == {"MY3": 1.05, "MY5": 0.98, "LIFE10": 0.92}


def test_decimals_that_are_called_percentages_are_a_warning(tmp_path):
    study = one_table(tmp_path, LAPSES + 'units = "percent"', [["Plan", 1], ["*", 0.05]])
    assert [remark.message for remark in study.resolved.remarks if remark.rule == "unit"] == [
        "Read as percent, lapses.base is nowhere above 0.050%."
    ]


def test_accents_and_spaces_in_thousands_are_read_as_a_mac_or_a_european_saves_them(tmp_path):
    rows = [["Plan", "expenses.per_policy"], ["E\u0301P", "1\xa0250.50"]]
    assert one_table(tmp_path, "", rows, ["\xc9P"]).plans["\xc9P"].expenses.per_policy == 1250.5
