"""Sets an exhibit beside its query. The queries see one run's tables, and none of the product's views."""

import re

import duckdb
import numpy as np
import pandas as pd

from adequa.tasks.report.exhibits import Chart, Shown
from adequa.tasks.storage.warehouse.query import open_warehouse

MINUS = "\N{MINUS SIGN}"
_WORDS = (Shown.TEXT, Shown.PROSE, Shown.MARK)
_UNITS = {"$": 1, "$ thousands": 1e3, "$ millions": 1e6}
_FIGURE = re.compile(rf"([-{MINUS}]?)(\$?)(\d[\d,]*(?:\.(\d+))?)(%|\sbp|\smillion|\sbillion)?")
_SCALES = {"": 1, "%": 0.01, "bp": 1e-4, "million": 1e6, "billion": 1e9}

# What many queries start from.
_SHORTHAND = """
CREATE VIEW stated AS FROM scenarios WHERE deterministic AND basis = 'base';
CREATE VIEW results AS FROM reserve_adequacy JOIN stated USING (scenario);
CREATE VIEW totals AS FROM results WHERE segment = 'total';
CREATE VIEW drawn AS FROM reserve_adequacy JOIN scenarios USING (scenario) WHERE NOT deterministic;
CREATE TABLE years AS
    SELECT scenario, coalesce(segment, 'total') AS segment, year,
        sum(COLUMNS(* EXCLUDE (scenario, segment, year)))
    FROM projection GROUP BY scenario, year, ROLLUP (projection.segment);
CREATE VIEW company AS FROM years WHERE segment = 'total';
CREATE VIEW changes AS
    SELECT s.basis, s.path, a.*, b.pv_ending_surplus AS base,
        a.pv_ending_surplus - b.pv_ending_surplus AS change
    FROM scenarios s JOIN reserve_adequacy a USING (scenario)
    JOIN reserve_adequacy b ON b.scenario = s.path AND b.segment = a.segment WHERE s.basis <> 'base';
CREATE VIEW held AS
    SELECT *, book_value * share_used AS book, fair_value * share_used AS fair FROM holding_values;
CREATE VIEW all_findings AS
    FROM findings UNION ALL BY NAME FROM model_findings UNION ALL BY NAME FROM result_findings;
CREATE MACRO tested() AS (SELECT sum(held_reserve) FROM plan_reserves);
CREATE MACRO deciding() AS (SELECT deciding_scenario FROM verdict WHERE segment = 'total');
CREATE MACRO weakest() AS (SELECT arg_min(scenario, pv_ending_surplus) FROM totals WHERE in_verdict);
CREATE MACRO set_title(name) AS CASE name
    WHEN 'c3' THEN 'C-3: interest rates' WHEN 'c1' THEN 'C-1: defaults' WHEN 'joint' THEN 'Both together'
    ELSE name END;
CREATE MACRO measure_title(name) AS if(name = 'phase_1', 'C-3 Phase I', name);
"""


def base_tables(run):
    """A database of its own, with that run's rows of each table."""
    base = duckdb.connect()
    with open_warehouse(run.out) as warehouse:
        listing = "SELECT table_name FROM duckdb_tables() JOIN duckdb_columns() USING (table_name) WHERE "
        for (name,) in warehouse.execute(listing + "column_name = 'run_id'").fetchall():
            own = warehouse.execute(f"SELECT * EXCLUDE run_id FROM {name} WHERE run_id = ?", [run.run_id])
            base.from_arrow(own.to_arrow_table()).create(name)
    return base.execute(_SHORTHAND)


def plain(words):
    """A heading or a label as a query may write it: `ny1 (level)` is ny1, and `Book value` is book_value."""
    return re.sub(rf"[^\w+{MINUS}]+", "_", re.sub(r" \(.*\)\s*$", "", str(words))).strip("_").lower()


def tie_of(ties, name):
    """The query whose pattern fits the name, with the pattern's groups put in. None if there is none."""
    for pattern, sql in ties.items():
        if match := re.fullmatch(pattern, name):
            return sql.format(*match.groups()) if match.groups() else sql
    return None


def figures_of(table):
    """A table's columns by their plain headings, and the headings of those that are not words.

    A standard error is named after the column before it, as in return_on_equity_error.
    """
    names = []
    for column in table.columns:
        names.append(f"{names[-1]}_error" if "tandard error" in column.heading else plain(column.heading))
    assert len(set(names)) == len(names), f"{table.title} has two columns of one heading"
    frame = pd.DataFrame({name: column.values for name, column in zip(names, table.columns, strict=True)})
    return frame, [name for name, one in zip(names, table.columns, strict=True) if one.kind not in _WORDS]


def points_of(chart: Chart):
    """What a chart draws, in dollars by its axis's own title, and with each series named by its legend."""
    frames, layers = [], chart.spec["layer"]
    for data in [chart.spec["data"], *(layer["data"] for layer in layers if "data" in layer)]:
        if data["values"] != [{}]:
            frames.append(pd.DataFrame(data["values"]))
    points = pd.concat(frames, ignore_index=True)
    scales = {
        layer["encoding"][channel]["field"]: _UNITS[layer["encoding"][axis]["title"]]
        for layer in layers
        for axis in "xy"
        for channel in (axis, f"{axis}2")
        if layer["encoding"].get(axis, {}).get("title") in _UNITS
        and "field" in layer["encoding"].get(channel, {})
    }
    points = points.assign(**{field: points[field] * scale for field, scale in scales.items()})
    if "series" in points:
        points["series"] = [chart.legend[place].label for place in points["series"]]
    elif "colour" in points and chart.legend:
        labels = {key.colour: key.label for key in chart.legend}
        points["series"] = points["colour"].map(labels).fillna(chart.legend[-1].label)
    return points, list(points.select_dtypes("number"))


def assert_ties(shown, figures, expected):
    """The same rows in any order. The query must give every one of `figures`, and may give the words too."""
    expected = expected.rename(columns=plain)
    assert not set(figures) - set(expected), "these columns have no tie"
    assert not set(expected) - set(shown), "these columns are tied, but not shown"
    assert len(expected), "the query gives no rows"
    words = [name for name in expected if name not in figures]

    def in_order(frame):
        numbers = frame[figures].astype("Float64").astype(float)
        labels = frame[words].astype(object).map(lambda label: "" if pd.isna(label) else plain(label))
        order = labels.join(numbers.round(3)).sort_values([*words, *figures]).index
        return labels.join(numbers).loc[order].reset_index(drop=True)

    pd.testing.assert_frame_equal(
        in_order(shown), in_order(expected), check_dtype=False, rtol=1e-9, atol=1e-8
    )


def amounts_in(sentence):
    """Each sum of money, percentage, move or decimal, with half a unit of its last digit."""
    found = []
    for sign, dollar, digits, decimals, unit in _FIGURE.findall(sentence):
        if dollar or decimals or unit:
            scale = _SCALES[unit.strip()]
            amount = float(digits.replace(",", "")) * scale
            found.append((-amount if sign else amount, 0.5001 * scale / 10 ** len(decimals)))
    return found


def assert_told(sentence, expected):
    """The sentence's amounts are among those expected, in their order. It may leave some out."""
    left = iter(np.array(expected, dtype=float).ravel())
    for amount, rounding in amounts_in(sentence):
        assert any(abs(amount - one) <= rounding for one in left), f"{amount} in {sentence!r}: {expected}"
