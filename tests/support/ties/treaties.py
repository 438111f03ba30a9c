"""The ties of what a run says of its treaties."""

REINSURANCE_RESULTS = """SELECT tested.basis AS test, tested.path AS scenario, segment,
    tested.pv_ending_surplus, tested.margin, tested.passes, tested.additional_reserve,
    kept.pv_ending_surplus AS after_pv_ending_surplus, kept.additional_reserve AS after_additional_reserve
    FROM (FROM reserve_adequacy JOIN scenarios USING (scenario)) tested
    JOIN reserve_adequacy kept USING (segment) WHERE kept.scenario = tested.path AND tested.basis
    IN ('before_reinsurance', 'Big Re_fails', 'M1_reinsurer')"""

_TEST = f"""SELECT scenario, pv_ending_surplus AS present_value_of_ending_surplus, additional_reserve {{more}}
    FROM ({REINSURANCE_RESULTS}) WHERE segment = 'total' AND test = '{{test}}'"""
_AGAINST = """, after_pv_ending_surplus AS the_same_after_reinsurance,
    pv_ending_surplus - after_pv_ending_surplus AS difference"""
TABLES = {
    "Treaties": """SELECT treaty, share, policies, reserve, face_amount AS face_amount_under_yrt
        FROM treaty_reserves""",
    "Test before_reinsurance": _TEST.format(test="before_reinsurance", more=_AGAINST),
    "Test Big Re_fails": _TEST.format(test="Big Re_fails", more=_AGAINST),
    "Test M1_reinsurer": _TEST.format(test="M1_reinsurer", more=""),
    "Ceded YRT": """SELECT scenario, line, pv_effect AS what_it_adds_to_the_present_value FROM yrt_effects
        WHERE scenario IN ('ny1', 'ny4')""",
}
