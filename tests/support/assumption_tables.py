"""Small studies whose plans take their keys from tables, written to real files."""

import csv

import openpyxl
import pandas as pd

from adequa.tasks.inputs.assumptions.opening import open_study
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.inputs.validate.checks import review_inputs, validate_inputs
from adequa.tasks.projection.projector import Projector
from support.studies import Case, bond, policy

OPENING = """
valuation_date = 2025-12-31
holdings = { file = "holdings.csv", units = { rates = "decimal" } }
policies = { file = "policies.csv", units = { rates = "decimal" } }
curve.rates = { "1" = 0.04, "30" = 0.04 }
projection = { step = "annual", years = 5 }
scenarios.new_york.names = ["ny1"]
"""
ANNUITIES = """
[plans."*"]
product = "deferred_annuity"
crediting = { strategy = "earned" }
lapses = {}
"""


def write_sheets(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)


def write_study(folder, text, policies=("A", "B"), **files):
    """A policy is a plan code or a row. `a_csv=rows` writes a.csv, and `a_xlsx=sheets` a workbook."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = [policy(plan=row) if isinstance(row, str) else policy(**row) for row in policies]
    rows = [{"policy_id": f"P{place}"} | row for place, row in enumerate(rows, start=1)]
    pd.DataFrame(rows).to_csv(folder / "policies.csv", index=False)
    size = 1000 * len(rows)
    holding = bond(book_value=size, par_value=size, fair_value=size)
    pd.DataFrame([holding]).to_csv(folder / "holdings.csv", index=False)
    for name, content in files.items():
        path = folder / ".".join(name.rsplit("_", 1))
        if path.suffix == ".xlsx":
            write_sheets(path, content)
        elif isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(content)
    (folder / "study.toml").write_text(OPENING + text, encoding="utf-8")
    return folder / "study.toml"


def opened(folder, text, policies=("A", "B"), settings=None, **files):
    return open_study(write_study(folder, text, policies, **files), settings)


def findings_of(study, rule):
    found = review_inputs(study, extract_inputs(study)).findings
    return found[found["rule"] == rule]


def prepared(study):
    inputs = group_inputs(study, validate_inputs(study, extract_inputs(study)))
    return Case(study, inputs, Projector(study, inputs))
