-- The row of runs for the run that started last, of those that are not still running.
SELECT * FROM runs WHERE status <> 'running' ORDER BY run_id DESC LIMIT 1
