-- Each test of the treaties beside the result after reinsurance. None of them counts towards the verdict.
-- test: before_reinsurance, NAME_fails for a failure, or NAME_reinsurer for a reinsurer's side [text]
-- scenario: The scenario after reinsurance that it repeats [text]
-- after_pv_ending_surplus: The company's pv_ending_surplus after reinsurance [currency]
-- after_additional_reserve: The company's additional_reserve after reinsurance [currency]
SELECT tested.run_id, listed.basis AS test, kept.scenario, tested.segment,
       tested.pv_ending_surplus, tested.margin, tested.passes, tested.additional_reserve,
       kept.pv_ending_surplus AS after_pv_ending_surplus,
       kept.additional_reserve AS after_additional_reserve
FROM reserve_adequacy AS tested
JOIN scenarios AS listed USING (run_id, scenario)
JOIN reserve_adequacy AS kept
    ON (kept.run_id, kept.segment) = (tested.run_id, tested.segment)
    AND tested.scenario = listed.basis || '.' || kept.scenario
WHERE listed.scenario_set = 'reinsurance'
