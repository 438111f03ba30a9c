"""What each chart should draw, by its name, with money in dollars."""

from support.ties.tables import LADDER, MATURITIES


def _stacked(parts):
    """Rows of year, series, place and amount become bars. Each starts where the last of its sign ends."""
    return f"""SELECT series, year - 0.4 AS x, year + 0.4 AS until,
        sum(amount) OVER (PARTITION BY year, amount > 0 ORDER BY place) AS y, y - amount AS start
        FROM ({parts}) WHERE amount <> 0"""


def _ladder(scenario):
    ladder, names = LADDER.format(scenario), ["interest", "maturities", "calls_prepayments_and_recoveries"]
    parts = " UNION ALL ".join(
        f"SELECT year, '{name}' AS series, {place} AS place, {name} AS amount FROM ({ladder})"
        for place, name in enumerate(names)
    )
    return f"""{_stacked(parts)} UNION ALL BY NAME
        SELECT 'Net outgo' AS series, year AS x, net_outgo AS y FROM ({ladder})"""


def _fan(quantile, levels, rows):
    bands = zip(("lowest", "low", "median", "high", "highest"), levels, strict=True)
    columns = ", ".join(f"{quantile.format(level)} AS {band}" for band, level in bands)
    return f"SELECT year AS x, {columns} FROM {rows} GROUP BY year"


def _yields(tenor):
    rows = f"scenario_rates WHERE starts_with(scenario, 'c3_') AND tenor_years = {tenor}"
    return _fan("list_sort(list(par_yield))[ceil(count(*) * {} / 100)::INT]", (5, 20, 50, 80, 95), rows)


CHARTS = {
    "ending-surplus": """SELECT scenario AS label, 0 AS start, pv_ending_surplus AS "end",
        CASE WHEN NOT in_verdict THEN 'Not in the verdict' WHEN margin < 0 THEN 'Fails' ELSE 'Passes' END
        AS series FROM totals""",
    "rate-paths": """SELECT scenario AS series, year AS x, par_yield AS y
        FROM scenario_rates JOIN stated USING (scenario) WHERE tenor_years = 5""",
    "surplus-paths": """SELECT scenario AS series, year AS x, surplus AS y
        FROM company JOIN stated USING (scenario)""",
    "tornado": """SELECT basis || ' on ' || path AS label, 0 AS start, change AS "end" FROM changes
        WHERE segment = 'total'""",
    "distribution": """SELECT floor(amount / width) * width AS x, x + width AS until, count(*) AS y
        FROM (SELECT pv_ending_surplus AS amount, (max(amount) OVER () - min(amount) OVER ()) / 40 AS width
            FROM drawn WHERE scenario_set = 'joint' AND segment = 'total') GROUP BY ALL""",
    # Of 50 scenarios, two lie beyond the 96th percentile.
    "tail": """SELECT set_title(scenario_set) AS series, 70 + 26 * range / 299 AS x,
        needs[ceil(round(x / 2, 9))::INT] AS y
        FROM range(300), (SELECT scenario_set, list_sort(list(greatest_pv_deficiency)) AS needs FROM drawn
            WHERE segment = 'total' GROUP BY ALL)""",
    "surplus-fan": _fan(
        "list_sort(list(surplus))[ceil(count(*) * {} / 100)::INT]",
        (1, 10, 50, 90, 99),
        "company WHERE starts_with(scenario, 'joint_')",
    ),
    "capital": """UNPIVOT (SELECT 100 * capital_share AS x, return_on_equity, probability_of_insolvency
        FROM capital_table WHERE scenario_set = 'joint' AND segment = 'total')
        ON return_on_equity, probability_of_insolvency INTO NAME series VALUE y""",
    "yield-3m": _yields(0.25),
    "yield-10y": _yields(10),
    "maturities": _stacked(
        f"SELECT year, asset_class AS series, asset_class AS place, book AS amount FROM ({MATURITIES})"
    ),
    "ladder": _ladder("'ny1'"),
    "ladder-weakest": _ladder("weakest()"),
}
