"""What is expected of policies."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from adequa.tasks.inputs.reconciliation import SUMMED
from adequa.tasks.inputs.validate.suite import GIVEN, UNIQUE, Rule, above, among, between
from adequa.tasks.study.plans import PolicyPlan

_LOOK = "Check the policy against the administration system."
_UNIT = "Check the rate, and whether the column is in percent."
# Amounts are rounded to the cent or the dollar.
_ROUNDING = 1.0


# fmt: off
def policy_rules(
    policies: pd.DataFrame, plans: Mapping[str, PolicyPlan], segments: Collection[str]
) -> Iterator[Rule]:
    codes, names = pd.factorize(policies["plan"], use_na_sentinel=False)
    facts = [plans[name].facts if name in plans else None for name in names]
    product = pd.DataFrame({fact: [known is not None and getattr(known, fact) for known in facts]
                            for fact in ("has_fund", "has_face", "may_be_certain")}, dtype=bool)
    product = product.take(codes).set_index(policies.index)
    yield Rule("unknown_plan", "error", "plan", among(plans), "The study has no such plan of policies.",
               f"Add it under [plans], or translate it by codes.plan to: {', '.join(plans)}.")
    yield Rule("unknown_segment", "error", "segment", among(segments), "The study has no such segment.",
               f"Use one of {', '.join(segments)}, or add it under [segments].")
    yield from _repeats(policies)
    yield from _ranges()
    yield from _amounts_against_each_other(policies, product, plans)
    yield from _periods_against_each_other(policies, product)
    yield from _guarantees_and_additions(policies, plans)


def _repeats(policies: pd.DataFrame) -> Iterator[Rule]:
    named = policies["policy_id"].dropna()
    codes = pd.factorize(named)[0]
    repeated = np.bincount(codes)[codes] > 1
    rows = policies.loc[named.index[repeated]]
    copies = rows.drop(columns=["file", "line"]).duplicated()
    yield Rule("repeated_row", "error", "policy_id", between(0, 0),
               "The row repeats an earlier one in every column.", "Remove it, or give it an id of its own.",
               copies)
    yield Rule("repeated_policy_id", "warning", "policy_id", UNIQUE,
               "Several rows have this id. Each is projected.", "Check that they are separate coverages.",
               pd.Series(codes[repeated], rows.index)[~copies])


def _ranges() -> Iterator[Rule]:
    for name in SUMMED["policies"]:
        # A net level reserve can fall below zero.
        yield Rule(f"negative_{name}", "warning" if "reserve" in name else "error", name, between(0, None),
                   f"The {name.replace('_', ' ')} is negative.", _LOOK)
    for name in ("issue_age", "joint_issue_age"):
        yield Rule(f"{name}_range", "error", name, between(0, 120),
                   "The age is not between 0 and 120.", "Correct the age, or the birth and issue dates.")
    yield Rule("duration_range", "error", "duration_months", between(-1200, 1440),
               "The policy was issued over 120 years ago, or over 100 from now.", "Correct the issue date.")
    yield Rule("future_issue", "warning", "duration_months", between(0, None),
               "The policy is issued after the valuation date.",
               "The reconciliation counts it as modelled, but it is projected only if "
               "projection.new_business is true.")
    for name in ("credited_rate", "guaranteed_rate", "valuation_rate", "payment_increase", "floating_margin"):
        yield Rule(f"{name}_range", "error", name, between(-0.05, 0.25),
                   "The rate is below -5% or above 25%.", _UNIT)
    for name, most in (("guarantee_months", 1440), ("deferral_months", 1440), ("term_years", 125),
                       ("premium_years", 125), ("certain_years", 125)):
        yield Rule(f"{name}_range", "error", name, between(0, most),
                   f"The period is not between 0 and {most:,}.", f"Give it in {name.split('_')[1]}.")
    yield Rule("survivor_share_range", "error", "survivor_share", between(0, 1),
               "The survivor's share is not between 0% and 100%.", _UNIT)


def _amounts_against_each_other(
    policies: pd.DataFrame, product: pd.DataFrame, plans: Mapping[str, PolicyPlan]
) -> Iterator[Rule]:
    cash_value, face = policies["cash_value"], policies["face_amount"]
    # The index can take an interim value far from its base, and a rider's reserve far above its fund.
    on_a_base = [name for name, plan in plans.items() if getattr(plan, "fund", None) == "base"]
    rider = policies["plan"].isin([name for name, plan in plans.items() if getattr(plan, "rider", None)])
    fund = policies["account_value"].where(product["has_fund"] & ~policies["plan"].isin(on_a_base))
    fund = fund.mask(policies["minimum_value"] > fund, policies["minimum_value"])
    # A market value adjustment can lift a cash value a little above its fund.
    excess = (cash_value - fund - _ROUNDING) / np.maximum(fund, _ROUNDING)
    yield Rule("cash_value_far_above_account_value", "error", "cash_value", between(None, 0.25),
               "The cash value is over 25% above the account value.", "Correct one of them.", excess,
               "account_value")
    yield Rule("cash_value_above_account_value", "warning", "cash_value", between(None, 0),
               "The cash value is above the account value.",
               "Unless a market value adjustment explains it, correct one of them.",
               excess[excess <= 0.25], "account_value")
    yield Rule("reserve_below_cash_value", "warning", "reserve", between(-_ROUNDING, None),
               "The reserve is below the cash value.", _LOOK, policies["reserve"] - cash_value, "cash_value")
    yield Rule("reserve_against_account_value", "warning", "reserve", between(None, 1.5),
               "The reserve is over 50% above the account value.",
               "Check it, and for guarantees not in the model.",
               (policies["reserve"] - _ROUNDING) / fund.where((fund > 0) & ~product["has_face"] & ~rider),
               "account_value")
    yield Rule("tax_reserve_above_reserve", "warning", "tax_reserve", between(None, _ROUNDING),
               "The tax reserve is above the statutory reserve.", _LOOK,
               policies["tax_reserve"] - policies["reserve"].clip(lower=0), "reserve")
    yield Rule("loan_above_cash_value", "warning", "loan_balance", between(None, _ROUNDING),
               "The loan is above the cash value.", "Check that the cash value is before the loan.",
               policies["loan_balance"] - cash_value, "cash_value")
    yield Rule("premium_above_face_amount", "warning", "annual_premium", between(None, 0),
               "A year's premium is above the face amount.", "Check whether the face amount is in thousands.",
               (policies["annual_premium"] - face)[product["has_face"]],
               "face_amount")
    yield Rule("credited_below_guarantee", "warning", "credited_rate", between(-1e-9, None),
               "The credited rate is below the guaranteed rate.", _LOOK,
               policies["credited_rate"] - policies["guaranteed_rate"], "guaranteed_rate")
    held = policies.loc[policies["count"] == 0, ["reserve", "account_value", "face_amount", "annual_payment"]]
    yield Rule("amounts_without_policies", "error", "count", between(None, 0),
               "The row has amounts but a count of zero.", "Correct the count, or remove the row.",
               held.max(axis=1))


def _periods_against_each_other(policies: pd.DataFrame, product: pd.DataFrame) -> Iterator[Rule]:
    years = policies["duration_months"] / 12
    yield Rule("past_term", "warning", "duration_months", between(None, 0),
               "The policy is past the end of its term.", "Check that it is still in force.",
               years - policies["term_years"], "term_years")
    yield Rule("premiums_past_term", "warning", "premium_years", between(None, 0),
               "Premiums run past the end of the term.", _LOOK,
               policies["premium_years"] - policies["term_years"], "term_years")
    yield Rule("long_certain_period", "warning", "certain_years", between(None, 60),
               "The certain period is over 60 years.",
               "If it is in months, map it with columns.certain_months.")
    certain_only = product["may_be_certain"] & ~policies["life_contingent"].fillna(True).astype(bool)
    yield Rule("no_certain_period", "error", "certain_years", above(0),
               "The annuity is not life contingent, and has no certain period.",
               "Give the years of payments.", policies["certain_years"][certain_only].fillna(0))
    joint = policies["joint_issue_age"].notna() & product["may_be_certain"] & ~certain_only
    yield Rule("missing_joint_sex", "error", "joint_sex", GIVEN,
               "There is a joint age and no joint sex.", "Give it.", policies["joint_sex"][joint])
    yield Rule("missing_joint_issue_age", "error", "joint_issue_age", GIVEN,
               "There is a survivor's share and no joint age.", "Give the age, or leave both blank.",
               policies["joint_issue_age"][(policies["survivor_share"] > 0) & ~certain_only],
               "survivor_share")


def _guarantees_and_additions(policies: pd.DataFrame, plans: Mapping[str, PolicyPlan]) -> Iterator[Rule]:
    for name in ("required_premium", "paid_up_additions"):
        if policies[name].notna().any():
            yield Rule(f"negative_{name}", "error", name, between(0, None), "The amount is negative.", _LOOK)
    if policies["guarantee_to_age"].notna().any():
        yield Rule("guarantee_to_age_range", "error", "guarantee_to_age", between(0, None),
                   "The age is negative.", _LOOK)
    bare = [name for name, plan in plans.items() if not getattr(plan, "secondary_guarantee", None)]
    for name in ("secondary_guarantee", "shadow_account", "required_premium"):
        if policies[name].notna().any():
            yield Rule("guarantee_not_modelled", "warning", name, between(0, 0),
                       "The policy has a secondary guarantee, but its plan has none, so it is left out.",
                       "Give the plan its secondary_guarantee, or say in the memorandum why not.",
                       policies[name][policies["plan"].isin(bare)].astype("Float64").fillna(0).astype(float))
            break
# fmt: on
