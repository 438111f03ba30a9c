"""A company small enough to run many times, and ways to run it without Prefect."""

import json
import shutil

import duckdb

from adequa.tasks.stages import batches
from adequa.tasks.stages.concluding import conclude_run
from adequa.tasks.stages.preparation import Preparation
from adequa.tasks.storage.folder.run_folder import RunFolder, new_run
from adequa.tasks.storage.warehouse.publish import load_runs, publish

DETERMINISTIC = ["ny1", "ny2", "ny5m", "high lapses.ny1"]
SCENARIOS = [*DETERMINISTIC, *(f"c3_{number:05}" for number in range(1, 41))]

FILES = {
    "study.toml": """
name = "Tiny Life"
valuation_date = 2025-12-31
holdings.file = "holdings.csv"
policies.file = "policies.csv"
curve.rates = { "0.25" = 0.0367, "1" = 0.0348, "10" = 0.0418, "30" = 0.0484 }
projection = { step = "annual", years = 5 }
scenarios.new_york.names = ["ny1", "ny2", "ny5m"]
scenarios.stochastic = { count = 40, seed = 7 }
sensitivities."high lapses" = { lapse = 3 }

[plans.SPDA]
product = "deferred_annuity"
mortality = "deaths.csv"
surrender_charges = [0.05, 0.04, 0.03]
crediting = { strategy = "earned", less = 0.01 }
lapses = { base = 0.08 }
""",
    "holdings.csv": """\
description,designation,par value,book value,fair value,coupon rate,maturity date,coupon frequency
Short,1.F,400000,400000,401000,4.5%,2028-06-30,2
Long,2.B,700000,690000,680000,5.0%,2040-06-30,2
""",
    "policies.csv": """\
policy id,plan,sex,issue age,duration months,account value,reserve,credited rate,"it's ""ours"" ?"
A1,SPDA,M,60,14,600000,600000,3.5%,=1+1
A2,SPDA,F,65,30,400000,400000,3.0%,[red]
""",
    "deaths.csv": "age,q\n"
    + "".join(f"{age},{min(1, 0.0005 * 1.09 ** (age - 30)):.6f}\n" for age in range(30, 121)),
}


def write_company(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


def prepare(run, tell=lambda text: None):
    preparation = Preparation(run)
    for stage in (preparation.extract, preparation.validate, preparation.group, preparation.freeze):
        stage(tell)


def compute(run, batch_size=256, named=()):
    batches.describe_run(run)
    for batch in batches.plan_batches(run, batch_size, named):
        batches.compute_batch(batch, attempt=1, is_last=True)
    conclude_run(run)


def concluded_run(study, out, settings=(), batch_size=256):
    """Every stage up to the load, in this process."""
    with new_run(out, study, settings, batch_size) as run:
        prepare(run)
        compute(run, batch_size)
    return run


def copy_run(run, out, run_id):
    return RunFolder(shutil.copytree(run.path, out / "runs" / run_id))


def load_and_publish(out):
    load_runs(out)
    return publish(out)


def plain_rows(path, sql):
    """What an analyst's own DuckDB client finds in a file."""
    with duckdb.connect(str(path), read_only=True) as connection:
        return connection.execute(sql).fetchall()


def results_of(out, run_id):
    """A run's rows in every table, in stored order, but for when and how the run was carried out."""
    varying = {"run_id", "started_at", "study_file", "study", "resolved_study", "attempts", "revision"}
    with duckdb.connect(str(out / "warehouse.duckdb"), read_only=True) as connection:
        names = connection.execute(
            "SELECT table_name FROM duckdb_tables() JOIN duckdb_columns() USING (table_name) "
            "WHERE column_name = 'run_id' AND table_name <> 'sources' ORDER BY ALL"
        ).fetchall()
        found = {}
        for (name,) in names:
            rows = connection.execute(f'FROM "{name}" WHERE run_id = ?', [run_id]).to_arrow_table()
            kept = rows.select([column for column in rows.column_names if column not in varying])
            # The shortest text of a float tells it from every other float.
            found[name] = json.dumps(kept.to_pydict(), default=str)
    assert len(json.loads(found["projection"])["surplus"]) > 0
    return found
