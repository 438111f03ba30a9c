"""The measures that a run stores, which the report only copies, tie to its projections and its inputs."""

import pytest

from support.ties.company import TAX_RATE
from support.ties.tying import assert_ties

_NEEDS = """(SELECT scenario_set, segment, list_reverse_sort(list(greatest_pv_deficiency)) AS needs
    FROM drawn GROUP BY ALL)"""
_KEYS = "scenario_set, segment"
# What is stored, and what it should be.
MEASURES = {
    "phase_1_score": (
        "SELECT scenario, segment, c3_score FROM reserve_adequacy",
        f"""SELECT scenario, segment, -min(surplus / growth) AS c3_score FROM years
        JOIN (SELECT scenario, year + 1 AS year, product(1 + 1.05 * (1 - {TAX_RATE}) * par_yield)
            OVER (PARTITION BY scenario ORDER BY r.year) AS growth
            FROM scenario_rates r WHERE tenor_years = 1)
        USING (scenario, year) GROUP BY ALL""",
    ),
    "present_value": (
        "SELECT scenario, segment, pv_ending_surplus FROM reserve_adequacy",
        """SELECT scenario, coalesce(segment, 'total') AS segment,
        sum(ending_surplus * discount_factor) AS pv_ending_surplus
        FROM reserve_adequacy a JOIN projection USING (scenario, segment) WHERE year = 6
        GROUP BY scenario, ROLLUP (a.segment)""",
    ),
    "greatest_deficiency": (
        "SELECT scenario, segment, greatest_pv_deficiency FROM reserve_adequacy",
        """SELECT scenario, segment,
        greatest(0, -min(value), -min(pv_ending_surplus)) AS greatest_pv_deficiency
        FROM (SELECT scenario, coalesce(segment, 'total') AS segment, sum(surplus * discount_factor) AS value
            FROM projection p GROUP BY scenario, year, ROLLUP (p.segment))
        JOIN reserve_adequacy USING (scenario, segment) GROUP BY ALL""",
    ),
    "tail": (
        f"""PIVOT (FROM required_surplus WHERE scenario_set <> 'interaction')
        ON measure IN ('mean', 'cte_70', 'cte_90', 'percentile_90') USING first(amount) GROUP BY {_KEYS}""",
        f"""SELECT {_KEYS}, list_avg(needs) AS mean, list_avg(needs[:15]) AS cte_70,
        list_avg(needs[:5]) AS cte_90, needs[6] AS percentile_90 FROM {_NEEDS}""",
    ),
    "interaction": (
        """SELECT segment, measure, amount FROM required_surplus
        WHERE scenario_set = 'interaction' AND unit = 'currency'""",
        """SELECT segment, measure,
        sum(if(scenario_set = 'joint', amount, -amount)) + any_value(greatest_pv_deficiency) AS amount
        FROM required_surplus
        JOIN (SELECT segment, greatest_pv_deficiency FROM results WHERE scenario = 'ny1')
        USING (segment) WHERE scenario_set <> 'interaction' AND unit = 'currency' AND measure <> 'phase_1'
        GROUP BY ALL""",
    ),
    # The capital earns the effective one-year rate after tax.
    "capital": (
        """SELECT scenario_set, capital_share, capital, return_on_equity, positive_cash_flow_share,
        solvent_share, probability_of_insolvency FROM capital_table WHERE segment = 'total'""",
        f"""WITH funds AS (
            SELECT *, ((1 + par_yield / 2) ** 2 - 1) * (1 - {TAX_RATE}) AS rate,
                capital_share * tested() * product(1 + rate) OVER so_far / (1 + rate) AS fund
            FROM company JOIN scenario_rates USING (scenario, year) JOIN scenarios USING (scenario),
                (SELECT unnest([0.01, 0.03, 0.08])::DOUBLE AS capital_share)
            WHERE tenor_years = 1 AND NOT deterministic
            WINDOW so_far AS (PARTITION BY scenario, capital_share ORDER BY year))
        SELECT b.scenario_set, capital_share, capital_share * tested() AS capital,
            sum(b.profit + a.fund * a.rate + if(a.year = 0, a.profit, 0)) / sum(a.fund + a.surplus)
                AS return_on_equity,
            avg((b.net_cash_flow + a.fund * a.rate >= 0)::INT) AS positive_cash_flow_share,
            avg((b.fund + b.surplus >= 0)::INT) AS solvent_share,
            count(DISTINCT scenario) FILTER (b.fund + b.surplus < 0) / 50 AS probability_of_insolvency
        FROM funds a JOIN funds b USING (scenario, capital_share) WHERE b.year = a.year + 1
        GROUP BY b.scenario_set, capital_share""",
    ),
    "verdict": (
        "SELECT segment, scenarios_passed, deciding_scenario, margin, additional_reserve FROM verdict",
        """SELECT segment, count_if(margin >= 0) AS scenarios_passed,
        list(scenario ORDER BY margin DESC)[3] AS deciding_scenario,
        list_reverse_sort(list(margin))[3] AS margin,
        list_sort(list(additional_reserve))[3] AS additional_reserve
        FROM results WHERE in_verdict GROUP BY ALL""",
    ),
    "plans_add_to_segments": (
        """SELECT scenario, segment, year, premiums, death_benefits, surrender_benefits, reinsurance, reserve
        FROM projection SEMI JOIN (FROM scenarios WHERE deterministic) USING (scenario)""",
        """SELECT scenario, segment, year,
        sum(COLUMNS('^(premiums|death_benefits|surrender_benefits|reinsurance|reserve)$'))
        FROM plan_projection GROUP BY ALL""",
    ),
    "reconciliation": (
        """SELECT measure, modelled_total FROM reconciliation
        WHERE measure IN ('book_value', 'par_value', 'fair_value', 'reserve', 'account_value')""",
        """UNPIVOT (FROM (SELECT sum(COLUMNS('(book|par|fair)_value')) FROM holdings),
            (SELECT sum(COLUMNS('^(reserve|account_value)$')) FROM policies))
        ON COLUMNS(*) INTO NAME measure VALUE modelled_total""",
    ),
}


@pytest.mark.parametrize("name", MEASURES)
def test_a_stored_measure_ties(base, name):
    stored, expected = (base.sql(sql).df() for sql in MEASURES[name])
    assert_ties(stored, list(stored.select_dtypes("number")), expected)
