"""What each table of the report should hold, by its sheet or, if it is only on the page, by its title.

To tie a table, add its name and a query whose columns have the table's headings. The name is a regular
expression, and its groups fill the query's {0}. `tying.py` has the shorthand, such as results and years.
"""

from support.ties.tying import MINUS


def _by_segment(measure):
    return f"PIVOT (SELECT scenario, segment, {measure} FROM results) ON segment USING first({measure})"


def _verdict(part, table):
    return f"""SELECT {part}, if(adequate, 'adequate', 'not adequate') AS result, scenarios_passed AS passed,
        scenarios_needed AS needed, deciding_scenario, margin, additional_reserve FROM {table}"""


def _estimates(key, rows):
    """The amount and the standard error of each set, side by side."""
    sets = {"c3": "c_3_interest_rates", "c1": "c_1_defaults", "joint": "both_together"}
    columns = (
        f"any_value({column}) FILTER (scenario_set = '{name}') AS {heading}{suffix}"
        for name, heading in (sets | {"interaction": "interaction"}).items()
        for column, suffix in (("amount", ""), ("standard_error", "_error"))
    )
    return f"SELECT {key}, {', '.join(columns)} FROM required_surplus WHERE {rows} GROUP BY ALL"


def _psa_speeds():
    def key(name):
        return f"(SELECT value::DOUBLE FROM assumptions WHERE key = 'assets.deals.agency_rmbs.{name}')"

    speeds = (
        f"""round(({key("s_curve.middle")} - {key("s_curve.swing")} * atan({key("s_curve.steepness")}
        * ({key("s_curve.centre")} - {ratio / 100}))) * (1 - {key("burnout")} * (1 - pool_factor)) / 0.0006)
        AS at_{ratio}"""
        for ratio in (60, 80, 90, 100, 110, 120, 140)
    )
    return f"""SELECT 'agency_rmbs' AS deal_type, pool_factor, {", ".join(speeds)}
        FROM (SELECT range / 4 AS pool_factor FROM range(1, 5))"""


def _profile(heading, group):
    return f"""SELECT coalesce(name, 'total') AS {heading}, count(*) AS lines, sum(book) AS book_value,
        sum(book) / (SELECT sum(book) FROM held) AS share, sum(fair) AS fair_value,
        sum(book * book_yield) / sum(book) FILTER (book_yield NOT NULL) AS book_yield,
        sum(fair * market_yield) / sum(fair) FILTER (market_yield NOT NULL) AS market_yield,
        sum(book * average_life) / sum(book) FILTER (average_life NOT NULL) AS average_life_years
        FROM (SELECT *, {group} AS name FROM held) GROUP BY ROLLUP (name)"""


_STATEMENT_LINES = {
    "Income statement": "NULL",
    "Premiums and deposits": "premiums",
    "Gross investment income": "investment_income",
    "Less investment expenses": "investment_expenses",
    "Less default costs": "default_losses",
    "Reinsurance effect": "reinsurance",
    "Total income": "premiums + investment_income - investment_expenses - default_losses + reinsurance",
    "Death benefits": "death_benefits",
    "Annuity benefits": "annuity_benefits",
    "Disability benefits": "NULL",
    "Surrender benefits": "surrender_benefits",
    "Other benefits: maturities and dividends": "maturity_benefits + policyholder_dividends",
    "Maintenance and other expenses": "expenses",
    "Commissions": "commissions",
    "Increase in reserves": "reserve_increase",
    "Total outgo": "death_benefits + annuity_benefits + surrender_benefits + maturity_benefits "
    "+ policyholder_dividends + expenses + commissions + reserve_increase",
    "Capital and equity gains": "capital_gains + equity_gains",
    "Released by the IMR and AVR, less transfers to them": "imr_amortisation + avr_release - imr_transfer",
    "Less the fall in deferred tax and deferred premiums": "other_assets_decrease",
    "Less federal income tax": "tax",
    "Profit after tax": "profit",
    "Profit released, or dividends to shareholders": "profit_released",
    "Balance sheet": "NULL",
    "Invested assets, with cash and accrued interest": "book_assets - policy_loans - deferred_tax_asset "
    "- deferred_premiums",
    "Policy loans": "policy_loans",
    "Deferred tax asset": "deferred_tax_asset",
    "Net deferred premiums": "deferred_premiums",
    "Total assets at book value": "book_assets",
    "Reserves, after reinsurance": "reserve",
    "Funds withheld from reinsurers": "funds_withheld",
    "Interest maintenance reserve": "imr",
    "Asset valuation reserve": "avr",
    "Tax payable": "tax_payable",
    "Surplus": "book_assets - reserve - imr - avr - tax_payable",
    "Total assets at market value": "market_assets",
}
_STATEMENTS = " UNION ALL ".join(
    f"SELECT segment, year, '{line}' AS line, {amount} AS amount FROM years WHERE scenario = 'ny1'"
    for line, amount in _STATEMENT_LINES.items()
)
# Net outgo is built up from the insurance flows, where the report takes it from the net cash flow.
LADDER = """SELECT year, interest_received AS interest, maturities,
    calls + recoveries AS calls_prepayments_and_recoveries,
    death_benefits + surrender_benefits + annuity_benefits + maturity_benefits + policyholder_dividends
        + commissions + expenses + investment_expenses + policy_loan_advances + tax_paid - premiums
        - reinsurance AS net_outgo,
    net_cash_flow, sales, purchases, profit_released,
    net_cash_flow + sales - purchases - profit_released AS increase_in_cash_less_borrowing
    FROM company WHERE year > 0 AND scenario = {0}"""
MATURITIES = """SELECT if(term > 30, 30, ceil(term)) AS year, asset_class, sum(book) AS book FROM held
    WHERE asset_class <> 'stock' GROUP BY ALL"""
_CAPITAL = """capital_share AS capital_of_reserves, capital, return_on_equity, return_on_equity_error,
    positive_cash_flow_share AS years_with_positive_cash_flow,
    positive_cash_flow_share_error AS years_with_positive_cash_flow_error, solvent_share AS years_solvent,
    solvent_share_error AS years_solvent_error, probability_of_insolvency, probability_of_insolvency_error
    FROM capital_table"""
_RULED = """line, description, book_value, par_value, fair_value
    FROM holdings JOIN cell_approximations USING (cell_id) WHERE source = 'holdings'"""
_FINDINGS = """SELECT severity, source AS input, count(*) AS times, sum(amount) AS touches FROM all_findings
    WHERE severity = '{}' GROUP BY severity, source, rule, if(line IS NULL, message, '')"""
# The study's own lapse formulas, in points. The annuity's charges are after its free tenth.
_LAPSES = ", ".join(
    f"""if(plan = 'SPDA', least(greatest(base + 3 * {gap * abs(gap)} - charge, 1), 70),
        if(plan = 'FIA', base, greatest(base + 1.5 * {gap}, 2)))::DOUBLE / 100
        AS "{MINUS * (gap < 0)}{"+" * (gap > 0)}{abs(gap)}" """
    for gap in range(-2, 6)
)
# The page leaves out the settings that rest at a default of nothing.
_SETTINGS = """SELECT {} AS key, value, amount AS touches FROM assumptions
    WHERE (stated OR value NOT IN ('0', '0.0', 'false')) AND {}"""


def _settings(prefix):
    return _SETTINGS.format(f"key[length('{prefix}') + 1:]", f"starts_with(key, '{prefix}')")


TABLES = {
    "Unfinished": "SELECT scenario, status, attempts, error FROM scenario_status WHERE status <> 'complete'",
    "Verdict": _verdict("segment", "verdict"),
    "Verdict by line": _verdict("line", "line_verdict"),
    "Scenarios": """SELECT scenario, ending_surplus, pv_ending_surplus AS present_value,
        pv_ending_surplus / tested() AS of_reserves, margin, additional_reserve,
        if(margin < 0, 'fails', 'passes') || if(in_verdict, '', ', not counted') AS result FROM totals""",
    "Ending surplus by line": """PIVOT (FROM results JOIN starting_assets USING (segment)) ON line
        USING sum(ending_surplus) AS ending, sum(pv_ending_surplus) AS present_value GROUP BY scenario""",
    "Rate paths": """PIVOT (FROM scenario_rates JOIN stated USING (scenario) WHERE tenor_years = 5)
        ON scenario USING first(par_yield) GROUP BY year""",
    "PV by segment": _by_segment("pv_ending_surplus"),
    "Ending surplus by segment": _by_segment("ending_surplus"),
    "Extra reserve by segment": _by_segment("additional_reserve"),
    "Disclosures": "SELECT amount, statement AS what FROM disclosures",
    "Plans": """SELECT plan, segment, scenario, pv_profit AS present_value_of_profit,
        pv_after_horizon AS of_which_after_the_horizon,
        pv_profit - sum(pv_profit) FILTER (scenario = 'ny1')
        OVER (PARTITION BY plan) AS change_from_level_rates
        FROM plan_profits JOIN verdict USING (segment) QUALIFY scenario = deciding_scenario""",
    "Unexplained reserves": """SELECT coalesce(plan, 'total') AS plan, sum(held_reserve) AS reserve_tested,
        sum(unexplained_reserve) AS not_explained, not_explained / reserve_tested AS share
        FROM plan_reserves p WHERE unexplained_reserve > 1 GROUP BY ROLLUP (p.plan)""",
    "First year": """SELECT holding_class AS class, book_value, model_income AS income,
        filed_income AS at_filed_rates, model_run_off AS run_off, maturing FROM first_year_holdings""",
    "Horizon": """SELECT scenario, segment, year AS horizon, reserve AS reserve_left, pv_wound_up AS wound_up,
        pv_run_off AS run_off, run_off_year AS by_year, least(pv_wound_up, pv_run_off) AS result
        FROM results JOIN projection USING (scenario, segment) WHERE in_verdict AND year = 6""",
    "Borrowing": """SELECT scenario, segment, peak_borrowing AS peak, peak_borrowing_year AS after_years,
        years_borrowed AS years_in_debt, peak_run_off_borrowing AS peak_in_the_run_off
        FROM results WHERE in_verdict AND greatest(peak_borrowing, peak_run_off_borrowing) > 1""",
    "Lowest surplus": """FROM (PIVOT (FROM years WHERE year > 0) ON segment USING min(surplus)
        GROUP BY scenario)
        JOIN (SELECT scenario, arg_min(year, surplus) AS in_year FROM company JOIN stated USING (scenario)
            WHERE year > 0 GROUP BY ALL) USING (scenario)""",
    "Interim book values": """FROM (SELECT year, book_assets,
        reserve + imr + avr + tax_payable AS liabilities,
            profit_released FROM company WHERE scenario = 'ny1')
        JOIN (PIVOT (FROM years WHERE scenario = 'ny1') ON 'surplus_' || segment USING first(surplus)
            GROUP BY year) USING (year)""",
    "Interim test": """SELECT scenario, line, year, sum(book_assets) AS book_assets,
        sum(liabilities) AS liabilities, sum(book_assets - liabilities) AS surplus
        FROM interim_surplus JOIN stated USING (scenario) GROUP BY ALL""",
    "Surplus by year": """PIVOT (FROM company JOIN stated USING (scenario)) ON scenario USING first(surplus)
        GROUP BY year""",
    "Sensitivities": """SELECT basis AS sensitivity, path AS rates, base,
        pv_ending_surplus AS with_the_change,
        change AS difference, additional_reserve FROM changes WHERE segment = 'total'""",
    "Sensitivities by segment": """PIVOT (SELECT basis AS sensitivity, path AS rates, segment, change
        FROM changes) ON segment USING first(change)""",
    "Breaking points": """SELECT segment, scenario, base_margin AS margin_with_no_stress,
        CASE stress WHEN 'lapse_multiple' THEN 'Higher lapses' WHEN 'low_lapse_multiple' THEN 'Lower lapses'
            WHEN 'default_multiple' THEN 'Higher defaults' ELSE stress END AS stress,
        if(stress IN ('pop_up', 'pop_down'), breaking_point, NULL) AS change_in_rates,
        if(stress LIKE '%multiple', breaking_point, NULL) AS multiple,
        if(outcome = 'already_inadequate', NULL, margin) AS margin_there FROM breaking_points""",
    "Step-down": """SELECT segment, scenario, 1e4 * largest_shift AS change_in_rates_bp,
        pv_ending_surplus AS pv_of_ending_surplus, margin, additional_reserve,
        if(margin < 0, 'fails', 'passes') AS result FROM step_down""",
    "Required surplus": _estimates(
        "measure_title(measure) AS measure", "segment = 'total' AND unit = 'currency'"
    ),
    "Surplus by segment": _estimates("segment", "measure = 'cte_90'"),
    "Probability of ruin": """SELECT set_title(scenario_set) AS "set", count(*) AS scenarios,
        avg((greatest_pv_deficiency > 0)::INT) AS with_a_deficiency,
        sqrt(with_a_deficiency * (1 - with_a_deficiency) / (count(*) - 1)) AS with_a_deficiency_error
        FROM drawn WHERE segment = 'total' GROUP BY scenario_set""",
    "All tail measures": """SELECT set_title(scenario_set) AS "set", segment,
        measure_title(measure) AS measure,
        scenarios, if(unit = 'currency', r.amount, NULL) AS amount,
        if(unit = 'currency', standard_error, NULL) AS amount_error,
        if(unit = 'probability', r.amount, NULL) AS probability,
        if(unit = 'probability', standard_error, NULL) AS probability_error FROM required_surplus r""",
    "Alpert's table of capital .*": f"SELECT {_CAPITAL} WHERE scenario_set = 'joint' AND segment = 'total'",
    "Capital table": f'SELECT set_title(scenario_set) AS "set", segment, {_CAPITAL}',
    "Path review": """SELECT (SELECT count(DISTINCT path) FROM unreasonable_paths u
        WHERE r.rule IN (u.rule, 'any'))
        AS paths_that_break_it, 50 AS paths_tested FROM scenario_review r""",
    "Statistics of the paths": """SELECT series, year, mean, standard_deviation, minimum, percentile_5,
        percentile_50, percentile_95, maximum FROM scenario_statistics WHERE year IN (1, 5, 6)""",
    "Path statistics": "FROM scenario_statistics",
    "Reserves tested": """SELECT plan, if(plan IS NULL, 'total', any_value(segment)) AS segment,
        sum(policies) AS policies, sum(cells) AS cells, sum(held_reserve) AS reserve_tested,
        CASE plan WHEN 'SPDA' THEN 0.2 WHEN 'ENDOW' THEN 0.1 END AS ceded
        FROM plan_reserves GROUP BY ROLLUP (plan)""",
    "Starting assets": """SELECT coalesce(s.segment, 'total') AS segment,
        if(s.segment IS NULL, NULL, sum(share)) AS share_of_the_holdings,
        sum(COLUMNS('^(book_assets|reserve|imr|avr|deferred_tax_asset|deferred_premiums)$')),
        sum(hedge_assets) AS index_options,
        sum(s.book_assets - s.reserve - s.imr - s.avr) AS surplus
        FROM starting_assets s GROUP BY ROLLUP (s.segment)""",
    "Reserves against extract": """SELECT plan, sum(reserve) AS reserve_extract,
        sum(computed_reserve) AS reserve_model, reserve_extract - reserve_model AS difference,
        sum(tax_reserve) AS tax_reserve_extract, sum(computed_tax_reserve) AS tax_reserve_model,
        sum(cash_value) AS cash_value_extract, sum(computed_cash_value) AS cash_value_model
        FROM plan_reserves JOIN (SELECT plan, sum(COLUMNS('reserve|cash_value')) FROM policies GROUP BY plan)
        USING (plan) GROUP BY ROLLUP (plan)""",
    "Assets by class": _profile("class", "asset_class"),
    "Assets by designation": _profile(
        "designation",
        "CASE WHEN asset_class = 'stock' THEN 'Equities and cash' WHEN designation = 'exempt' THEN 'Exempt' "
        "ELSE 'NAIC ' || designation[1] END",
    ),
    "Assets by maturity": f"PIVOT ({MATURITIES}) ON asset_class USING coalesce(sum(book), 0)",
    "Largest issuers": """SELECT arg_max(h.description, h.book_value) AS its_largest_holding,
        count(*) AS lines,
        sum(book) AS book_value, sum(book) / (SELECT sum(book) FROM held) AS share
        FROM holdings h JOIN held USING (cell_id) WHERE issuer <> 'United States' GROUP BY issuer""",
    "Durations": """SELECT *, assets_duration - liabilities_duration AS mismatch FROM (PIVOT durations ON side
        USING first(value) AS value, first(effective_duration) AS duration, first(convexity) AS convexity
        GROUP BY segment)""",
    "Ladder (.*)": LADDER.format("'{0}'"),
    "Lapse grid": f"""SELECT plan, policy_year, charge::DOUBLE / 100 AS surrender_charge, {_LAPSES}
        FROM (VALUES ('SPDA', 1, 10, 5.4), ('SPDA', 4, 20, 1.8), ('SPDA', 5, 20, 0), ('FIA', 1, 3, 0),
            ('ENDOW', 1, 5, 0))
        AS plans(plan, policy_year, base, charge)""",
    "Curve": """PIVOT (SELECT printf('%g', tenor_years) AS term, par_yield FROM curve)
        ON term USING sum(par_yield)""",
    "Reconciliation": """SELECT source AS input, measure, file_total AS in_the_files,
        modelled_total AS modelled,
        set_aside_total AS set_aside, 0 AS unexplained, control_total FROM reconciliation""",
    "Warnings": _FINDINGS.format("warning"),
    "Notes on how the files were read": _FINDINGS.format("note"),
    "Findings": "SELECT severity, source, rule, line, message, amount AS touches FROM all_findings",
    "Grouping fit": """SELECT segment, rates, measure, policy_by_policy, cells,
        cells - policy_by_policy AS difference, (cells - policy_by_policy) / reserve AS of_reserves
        FROM grouping_fit JOIN (FROM years WHERE scenario = 'ny1' AND year = 0) USING (segment)""",
    "Approximations": """SELECT source AS input, rule, count(*) AS cells, sum(amount) AS amount,
        sum(amount) / if(source = 'holdings', (SELECT sum(book_value) FROM holdings),
            (SELECT sum(reserve) FROM policies)) AS share FROM cell_approximations GROUP BY source, rule""",
    r"(.*): \d+ holdings?, .*": f"SELECT {_RULED} AND replace(rule, '_', ' ') ILIKE '{{0}}'",
    "Holdings by rule": f"SELECT rule, {_RULED}",
    "Statements (.*)": f"""PIVOT (FROM ({_STATEMENTS}) WHERE segment = '{{0}}')
        ON if(year = 0, 'opening', (2025 + year)::TEXT) USING first(amount) GROUP BY line""",
    "Actual against projected": f"""SELECT line, NULL AS actual_2023, NULL AS actual_2024,
        NULL AS actual_2025,
        amount AS projected_2026 FROM ({_STATEMENTS}) WHERE segment = 'total' AND year = 1""",
    "Model against statement": """SELECT coalesce(h.asset_class, 'all_holdings') AS item,
            sum(h.book_value) AS book_value_in_the_files, sum(book) AS book_value_modelled,
            sum(h.fair_value) AS market_value_in_the_files, sum(fair) AS market_value_modelled
        FROM holdings h JOIN held USING (cell_id) GROUP BY ROLLUP (h.asset_class)
        UNION ALL BY NAME SELECT 'reserves_before_reinsurance' AS item,
        sum(reserve) AS book_value_in_the_files,
            sum(reserve) AS book_value_modelled FROM policies
        UNION ALL BY NAME UNPIVOT (SELECT sum(imr) AS interest_maintenance_reserve,
            sum(avr) AS asset_valuation_reserve,
            (SELECT sum(extract_reserve * ceded_share) FROM plan_reserves) AS reserves_ceded
            FROM starting_assets)
            ON COLUMNS(*) INTO NAME item VALUE book_value_modelled""",
    "PSA speeds": _psa_speeds(),
    "Sources": "SELECT source AS input, bytes, sha256 AS sha_256 FROM sources",
    "The projection, the criteria and tax: .*": _SETTINGS.format(
        "key",
        "split_part(key, '.', 1) NOT IN ('scenarios', 'spreads', 'defaults', 'assets', 'segments', 'plans')",
    ),
    "Scenarios: .*": _settings("scenarios."),
    "Spreads: .*": _settings("spreads."),
    "Defaults: .*": _settings("defaults."),
    "Asset classes: .*": _settings("assets."),
    r"Segment (\w+): .*": _settings("segments.{0}."),
    r"Plan (\w+): .*": _settings("plans.{0}."),
    "Assumptions": "SELECT key, value, amount AS touches FROM assumptions",
}
