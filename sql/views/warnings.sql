-- Every warning of a run: those on its inputs, on its model and on its results. Each count of warnings is of these rows.
-- stage: inputs, model or results [text]
SELECT run_id, stage, source, rule, file, line, "column", value, message, fix, amount
FROM (
    SELECT *, 'inputs' AS stage FROM findings
    UNION ALL BY NAME SELECT *, 'model' AS stage FROM model_findings
    UNION ALL BY NAME SELECT *, 'results' AS stage FROM result_findings
)
WHERE severity = 'warning'
