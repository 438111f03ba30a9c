"""Small runs for explain, compare and breaking-point, and ways to make one look changed or old."""

import shutil
from unittest.mock import patch

import pandas as pd
from typer.testing import CliRunner

from adequa.cli.app import build_app
from adequa.tasks.analysis.past import PastRun
from adequa.tasks.storage.folder.files import read_record, write_checksums, write_record
from adequa.tasks.storage.folder.run_folder import RunFolder
from support.tiny_company import concluded_run

SEGMENT = "it's a/b [red]"
SCRIPT, FORMULA = "<script>alert(1)</script>\x1b[31m", "=1+1"

STUDY = """
name = "Two Segments"
valuation_date = 2025-12-31
holdings.file = "holdings.csv"
policies.file = "policies.csv"
curve.rates = { "0.25" = 0.04, "10" = 0.045, "30" = 0.05 }
projection = { step = "quarterly", years = 6 }
scenarios.new_york.names = ["ny1", "ny2", "ny4", "ny7m"]
segments."it's a/b [red]" = {}
segments.payouts = { buy = [{ term = 20 }] }

[plans.SPDA]
product = "deferred_annuity"
segment = "it's a/b [red]"
surrender_charges = [0.05, 0.04, 0.03]
crediting = { strategy = "earned", less = 0.015 }
lapses = { base = 0.06, linear = 2, maximum = 0.5 }

[plans.GIC]
product = "gic"
segment = "payouts"
interest = "compound"
"""
HOLDINGS = f"""\
description,issuer,designation,par value,book value,fair value,coupon rate,maturity date,coupon frequency
{FORMULA},One,1.F,400000,400000,402000,5.0%,2028-06-30,2
{SCRIPT},Two,2.B,700000,690000,695000,5.6%,2037-06-30,2
Third,Two,2.B,600000,600000,604000,5.4%,2031-03-15,2
"""
POLICIES = f"""policy id,plan,sex,issue age,duration months,account value,reserve,credited rate,term years
{FORMULA},SPDA,M,60,14,600000,600000,3.5%,
A2,SPDA,F,65,30,400000,400000,3.2%,
G1,GIC,,,12,700000,700000,4.0%,7
"""


def run_of(folder, *settings, study=STUDY, holdings=HOLDINGS, policies=POLICIES):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in {"study.toml": study, "holdings.csv": holdings, "policies.csv": policies}.items():
        (folder / name).write_text(text, encoding="utf-8")
    # Validation changes nothing in these sound files, and would take two thirds of the time.
    with patch("adequa.tasks.inputs.validate.checks.validate_inputs", lambda study, inputs: inputs):
        return PastRun(concluded_run(folder / "study.toml", folder / "results", settings))


def copied(past, out, other_code=False, **added):
    """The run elsewhere, perhaps as if other code had made it. `added` is by table: (column, amount)."""
    run = RunFolder(shutil.copytree(past.folder.path, out / "runs" / past.run_id))
    shutil.rmtree(run.additions, ignore_errors=True)
    if other_code:
        edit_record(run.frozen / "manifest.json", lambda record: record.update(code_hash="0" * 16))
    for table, (column, amount) in added.items():
        for path in run.parts.glob(f"*/{table}.parquet"):
            rows = pd.read_parquet(path)
            rows.assign(**{column: rows[column] + amount}).to_parquet(path, index=False)
            size = {path.name: path.stat().st_size}
            edit_record(path.with_name("part.json"), lambda record, size=size: record["bytes"].update(size))
    return PastRun(run)


def without_first_scenario(past, out):
    run = copied(past, out).folder
    shutil.rmtree(min(run.parts.iterdir()))
    return PastRun(run)


def printed(*arguments):
    """What a command prints on standard output. Its errors are raised."""
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def edit_record(path, change):
    """As if it had been written so: the checksums agree."""
    record = read_record(path)
    change(record)
    write_record(path, record)
    write_checksums(path.parent)
