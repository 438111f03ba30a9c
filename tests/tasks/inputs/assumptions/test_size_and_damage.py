"""Hundreds of plans, and studies and tables that are damaged at random."""

import random
from contextlib import suppress

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.opening import open_study
from adequa.tasks.inputs.assumptions.variation import conditions_met, table_findings, variants
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.study.resolved import CONDITIONS
from support.assumption_tables import ANNUITIES, opened, prepared, write_study


def test_four_hundred_plans_are_checked_and_run(tmp_path):
    lapse = {f"F{number:03}": (number + 1) / 2000 for number in range(400)}
    sheets = {
        "Plans": [
            ["Plan", "Family", "lapses.base"],
            *([code, f"G{code[-1]}", rate] for code, rate in lapse.items()),
        ],
        "Costs": [["Family", "expenses.per_policy"], *([f"G{digit}", digit] for digit in range(10))],
    }
    text = ANNUITIES.replace('"earned"', '"fixed"') + 'mortality = "none"\n'
    text += "".join(f'[tables.{name}]\nfile = "t.xlsx"\nsheet = "{name}"\n' for name in sheets)
    policies = [{"plan": code, "credited_rate": 0.0, "issue_age": None} for code in lapse]
    settings = {"inflation": {"rate": 0, "treasury_share": 0}}
    case = prepared(opened(tmp_path, text, policies, settings, t_xlsx=sheets))
    assert [plan.expenses.per_policy for plan in case.study.plans.values()] == list(range(10)) * 40
    # With no interest, deaths or charges, each fund of 1,000 just lapses at its own plan's rate.
    assert case.years()["reserve"][2] == pytest.approx(sum(1000 * (1 - rate) ** 2 for rate in lapse.values()))


STUDY = """
[families.deferred]
plans = ["A*"]
product = "deferred_annuity"
crediting = { strategy = "earned" }
mortality = "2012_iam"
[plans.B]
family = "deferred"
[plans.C]
set_aside = "Sold"
[sensitivities.up]
set = { "plans.*.lapses.base" = 0.1 }
[tables.plans]
file = "p.csv"
columns = { crediting.less = "Spread", market_value_adjustment = "MVA", surrender_charges = "SC {year}" }
[tables.lapses]
file = "l.csv"
key = "lapses.base"
by = { sex = "Sex", issue_age = "Age" }
units = "percent"
"""
TABLES = {
    "p_csv": [
        ["Plan", "LOB", "Spread", "MVA", "SC 1", "SC 2"],
        ["A", "X", "1%", "Y", 0.05, 0.04],
        ["B", "X", "2%", "N", 0.05, ""],
    ],
    "l_csv": [
        ["LOB", "Sex", "Age", 1, "2-3", "Ult"],
        ["X", "M", "0-64", 1, 2, 3],
        ["X", "All", "All", 4, 5, 6],
    ],
}
TEXTS = [
    *(
        "",
        " ",
        "?",
        "*",
        "All",
        "-",
        "n/a",
        "#N/A",
        "0",
        "-1",
        "1e99",
        "1e999",
        "nan",
        "9" * 70,
        "1,5",
        "1.2.3",
    ),
    *(
        "5%",
        "[1,",
        "[]",
        "Ult",
        "3-1",
        "999+",
        "0+",
        "²",
        "٣",
        "A, B",
        "a.csv",
        "\x00",
        "Plan",
        "Key",
        "Year",
    ),
    *("product", "mortality", "set_aside", "default", "(blank)", "{year}", "x" * 400, "file", "replaces"),
]
VALUES = ["0", "true", "-1", '""', '"*"', '"?"', "[]", "{}", '["Sex"]', "[1]", "[[]]", "{ a = {} }", '"LOB"']
VALUES += [
    "2025-01-01",
    '"year"',
    '"plan"',
    '["key", "year", "sex"]',
    '"B1:C2"',
    '"mortality"',
    '"cash_flows"',
]
KEYS = ["across", "plan", "family", "year", "by", "key", "value", "cells", "header_line", "units", "codes"]
KEYS += [
    "constants",
    "key_column",
    "columns",
    "ignore",
    "plans",
    "product",
    "lapses",
    "replaces",
    "mortality.table",
]


def damage(draw, lines, tables):
    rows = tables[draw.choice(list(tables))]
    row, place, line = draw.choice(rows), draw.randrange(len(rows[0])), draw.randrange(len(lines))
    match draw.randrange(8):
        case 0 | 1 | 2 if row:
            row[place % len(row)] = draw.choice(TEXTS)
        case 3 if len(rows) > 1:
            rows.insert(draw.randrange(len(rows)), list(row)) if draw.random() < 0.5 else rows.remove(row)
        case 4:
            for each in rows:
                del each[place : place + 1]
        case 5:
            del lines[line]
        case 6:
            lines[line] = f"{lines[line].partition('=')[0]}= {draw.choice(VALUES)}"
        case _:
            lines.insert(line + 1, f"{draw.choice(KEYS)} = {draw.choice(VALUES)}")


def read_through(path, policies):
    study = open_study(path)
    table_findings(study, policies)
    labelled = policies.assign(**{CONDITIONS: conditions_met(study, policies)})
    return [
        part for code in study.plans for part in variants(study, code, labelled[labelled["plan"] == code])
    ]


def test_damage_ends_in_a_message_or_a_study_and_never_in_a_traceback(tmp_path, seeds=range(120)):
    path = write_study(tmp_path, STUDY, "ABC", **TABLES)
    whole = open_study(path)
    policies = extract_inputs(whole).policies
    assert len(read_through(path, policies)) == 2
    read = 0
    for seed in seeds:
        draw = random.Random(seed)
        lines = STUDY.strip().splitlines()
        tables = {name: [list(row) for row in rows] for name, rows in TABLES.items()}
        for _ in range(draw.randint(1, 2)):
            damage(draw, lines, tables)
        write_study(tmp_path, "\n".join(lines), "ABC", **tables)
        with suppress(InputError):
            read += bool(read_through(path, policies))
    assert 0 < read < len(seeds)
