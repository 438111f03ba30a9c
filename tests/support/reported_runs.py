"""A small company that has something for every exhibit, and whose names are all awkward."""

import sys

import pytest

from adequa.cli.app import main
from adequa.tasks.report.exhibits import Table
from support.tiny_company import concluded_run, load_and_publish

NAME = "</title><script>alert(1)</script> & Co"
LONG, SHORT = 'o\'brien/"<b>"', "constructor"
DESCRIPTIONS = ["<script>alert(2)</script>", "=1+1", "[red]"]
SENSITIVITY = "=2+2 <img src=x>"

_STUDY = f"""
name = "{NAME}"
valuation_date = 2025-12-31
holdings.file = "holdings.csv"
policies.file = "policies.csv"
curve.rates = {{ "0.25" = 0.04, "30" = 0.045 }}
projection = {{ step = "annual", years = 8 }}
grouping = {{ cells = 3, fit_report = true }}
scenarios.new_york.names = ["ny1", "ny4", "ny7", "ny7m"]
scenarios.stochastic = {{ count = 100, sets = ["c3", "c1", "joint"] }}
sensitivities."{SENSITIVITY}" = {{ expense = 3 }}
sensitivities.fewer_defaults = {{ defaults = 0.5 }}
segments."o'brien/\\"<b>\\"" = {{ imr = 4000, avr = 3000 }}
segments.constructor = {{}}

[plans."<i>SPDA"]
product = "deferred_annuity"
segment = "o'brien/\\"<b>\\""
surrender_charges = [0.05, 0.04, 0.02]
free_withdrawal = 0.1
crediting = {{ strategy = "earned", less = 0.015 }}
lapses = {{ base = [0.03, 0.05, 0.08], curved = 3, surrender_charge = 1, minimum = 0.01, maximum = 0.6 }}
expenses = {{ per_policy = 300 }}
reinsurance = {{ share = 0.2 }}

[plans.GIC]
product = "gic"
segment = "constructor"
interest = "compound"
"""
_HOLDINGS = f"""\
description,designation,par value,book value,fair value,coupon rate,maturity date,coupon frequency
Long,2.B,900000,900000,905000,5.5%,2050-06-30,2
Weak,3.B,200000,200000,199000,7.0%,2033-06-30,2
{DESCRIPTIONS[0]},1.F,1000,1000,1000,4.0%,2024-06-30,2
{DESCRIPTIONS[1]},1.F,2000,2000,2000,4.0%,2024-06-30,2
{DESCRIPTIONS[2]}\u202e,1.F,,3000,3000,4.0%,2030-06-30,2
"""
_POLICIES = """policy id,plan,sex,issue age,duration months,account value,reserve,credited rate,term years
A1,<i>SPDA,M,60,14,600000,600000,3.5%,
A2,<i>SPDA,M,62,15,200000,200000,3.4%,
A3,<i>SPDA,F,65,30,200000,200000,3.0%,
G1,GIC,,,12,200000,200000,4.0%,7
"""


def write_awkward_company(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (("study.toml", _STUDY), ("holdings.csv", _HOLDINGS), ("policies.csv", _POLICIES)):
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


def published_run(study, out, *settings):
    run = concluded_run(study, out, settings)
    load_and_publish(out)
    return run


def exhibit(report, sheet):
    """The table of that sheet, as a list of rows by heading. Of two equal headings, the first."""
    tables = (block for section in report.sections for block in section.blocks if isinstance(block, Table))
    columns = next(table for table in tables if table.sheet == sheet).columns[::-1]
    return [
        {column.heading: column.values[row] for column in columns} for row in range(len(columns[0].values))
    ]


def command(monkeypatch, *arguments):
    """The exit status of the command, run in this process."""
    monkeypatch.setattr(sys, "argv", ["adequa", *map(str, arguments)])
    with pytest.raises(SystemExit) as stop:
        main()
    return stop.value.code
