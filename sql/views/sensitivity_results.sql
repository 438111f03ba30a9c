-- Each sensitivity beside the base result on the same rates. None of them counts towards the verdict.
-- base_pv_ending_surplus: The same without the sensitivity. Null if the run has no such result [currency]
-- change: What the sensitivity adds to pv_ending_surplus [currency]
WITH results AS (
    SELECT * FROM reserve_adequacy JOIN scenarios USING (run_id, scenario) WHERE deterministic
)
SELECT changed.run_id, changed.basis, changed.path, changed.segment, changed.pv_ending_surplus,
       base.pv_ending_surplus AS base_pv_ending_surplus,
       changed.pv_ending_surplus - base.pv_ending_surplus AS change,
       changed.additional_reserve
FROM results AS changed
LEFT JOIN results AS base
    ON (base.run_id, base.path, base.segment) = (changed.run_id, changed.path, changed.segment)
    AND base.basis = 'base'
WHERE changed.basis <> 'base' AND changed.scenario_set <> 'reinsurance'
