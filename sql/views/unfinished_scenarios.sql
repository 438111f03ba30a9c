-- The scenarios that are failed or missing, which `adequa rerun` would compute.
SELECT run_id, scenario, scenario_set, status, attempts, error
FROM scenario_status JOIN scenarios USING (run_id, scenario)
WHERE status <> 'complete'
