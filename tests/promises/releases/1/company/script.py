"""An analyst's script, written against the first release. It prints what it finds as JSON."""

import json

import adequa

latest = adequa.open_run(out="results")
first = adequa.open_run(adequa.query("SELECT min(run_id) AS id FROM runs")["id"][0])
surplus = adequa.query(
    "SELECT year, surplus FROM projection WHERE run_id = ? AND scenario = ? ORDER BY year",
    [first.run_id, "ny4"],
    out=first.out,
)
try:
    adequa.open_run("1999")
    refused = False
except adequa.InputError:
    refused = True

found = {
    "runs": [[run.run_id, run.status] for run in (first, latest)],
    "reserves": [run.table("verdict")["additional_reserve"].tolist() for run in (first, latest)],
    "surplus": surplus["surplus"].tolist(),
    "refused": refused,
    "premium_is_priced": len(adequa.profit_test("profit_test.toml", {"risk_rate": 0.09}).measures) == 1,
    "lapses_are_studied": len(adequa.lapse_study("lapses.csv").experience) > 0,
}
print(json.dumps(found))
