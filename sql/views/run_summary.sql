-- One row for each run, with the company's verdict. The verdict is null unless the run is complete.
SELECT run_id, name, valuation_date, status, started_at, scenario_count, complete_count,
       adequate, deciding_scenario, margin, additional_reserve
FROM runs LEFT JOIN (SELECT * FROM verdict WHERE segment = 'total') USING (run_id)
