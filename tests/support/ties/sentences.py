"""The amounts that each sentence may give, in their order: by its heading, or by its section's name.

Which clauses a sentence has depends on the results, so a query gives the amounts of them all.
"""

_CTE_90 = "FROM required_surplus WHERE segment = 'total' AND measure = 'cte_90' AND scenario_set"
_RESULT = "(SELECT {} FROM totals WHERE scenario = {})"
_BOOK = "(SELECT sum(book) FROM held)"

HEADLINES = {
    "additional-reserve": """SELECT additional_reserve, additional_reserve / tested() FROM verdict
        WHERE segment = 'total'""",
    "required-surplus": f"SELECT amount, standard_error {_CTE_90} = 'joint'",
}
SENTENCES = {
    "The deciding scenario": f"""SELECT pv_ending_surplus, {_RESULT.format("pv_ending_surplus", "'ny1'")},
        ending_surplus, pv_wound_up, pv_run_off, margin FROM totals WHERE scenario = deciding()""",
    "By line of business": "SELECT if(adequate, margin, additional_reserve) FROM line_verdict ORDER BY line",
    "Where it comes from": """WITH losses AS (SELECT segment,
        l.pv_ending_surplus - s.pv_ending_surplus AS loss
            FROM results l JOIN results s USING (segment)
            WHERE l.scenario = 'ny1' AND s.scenario = deciding() AND segment <> 'total'
            ORDER BY loss DESC LIMIT 1)
        SELECT any_value(loss), sum(s.surrender_benefits) FILTER (year <= 5),
            sum(l.surrender_benefits) FILTER (year <= 5), -sum(s.capital_gains),
            arg_max(s.earned_rate, year), arg_max(l.earned_rate, year),
            sum(s.earned_rate - s.credited_rate) FILTER (year = 5),
            sum(l.earned_rate - l.credited_rate) FILTER (year = 5)
        FROM losses JOIN projection l USING (segment) JOIN projection s USING (segment, year)
        WHERE l.scenario = 'ny1' AND s.scenario = deciding()""",
    "Plans and assets": """WITH own AS (FROM plan_profits JOIN (FROM reserve_adequacy
            WHERE scenario = deciding() AND segment <> 'total' ORDER BY pv_run_off LIMIT 1) USING (scenario,
            segment))
        SELECT unnest([sum(pv_profit), max(pv_run_off) - sum(pv_profit)]
            || coalesce(list(pv_profit ORDER BY pv_profit) FILTER (pv_profit < 0), [])) FROM own""",
    "Duration mismatch": """SELECT a.effective_duration, l.effective_duration
        FROM durations a JOIN durations l USING (segment)
        WHERE a.side = 'assets' AND l.side = 'liabilities' AND segment <> 'total'
        ORDER BY a.value * abs(a.effective_duration - l.effective_duration) DESC LIMIT 1""",
    "The required surplus": f"""SELECT (SELECT amount {_CTE_90} = 'c3'), (SELECT amount {_CTE_90} = 'c1'),
        (SELECT abs(amount) {_CTE_90} = 'interaction'), avg((greatest_pv_deficiency > 0)::INT)
        FROM drawn WHERE scenario_set = 'joint' AND segment = 'total'""",
    "The costliest sensitivity": "SELECT -min(change) FROM changes WHERE segment = 'total'",
    "Breaking points": """SELECT breaking_point FROM breaking_points
        WHERE segment = 'total' AND outcome = 'found'
        ORDER BY list_position(['pop_up', 'pop_down', 'lapse_multiple', 'low_lapse_multiple'], stress)""",
    "approximations": """SELECT sum(book_value) FILTER (asset_class = 'structured' AND deal_type IS NULL)
        / sum(book_value) FROM holdings""",
    "results": "SELECT reserve, reserve / tested() FROM company WHERE scenario = 'ny1' AND year = 6",
    "interim": "SELECT min(surplus) FROM company JOIN stated USING (scenario) WHERE year > 0",
    "capital": "SELECT 1 - 0.9",
    "review": "SELECT value::DOUBLE FROM assumptions WHERE key LIKE '%.mean_reversion_point'",
    "reserves": "SELECT sum(reserve) FROM starting_assets",
    "assets": f"""SELECT sum(book), sum(fair), sum(book) FILTER (designation = '3.B') / {_BOOK},
        sum(book) FILTER (asset_class = 'structured') / {_BOOK} FROM held""",
    "method": "SELECT value::DOUBLE FROM assumptions WHERE key = 'tax.rate'",
}
