"""What an extract's columns say of each policy's lifetime withdrawal rider."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats
from adequa.tasks.inputs.merging import floats
from adequa.tasks.study.riders import Rider


class RiderStatus(NamedTuple):
    """`issue_age` is the younger life's, and `payout` the rate at which an income that has `started` did.

    `chosen_month` is the policy month of a start that the owner has set for the future, or NaN.
    """

    joint: Flags
    issue_age: Floats
    started: Flags
    payout: Floats
    chosen_month: Floats


def rider_status(rider: Rider, policies: pd.DataFrame) -> RiderStatus:
    """Income has started if there is a payment or a payout rate, or if its first date is past.

    A date still to come overrules them. A deferral of 0 is how a file may say that there is no date.
    """
    age, other, months, first, payment, rate = (
        floats(policies[name])
        for name in (
            "issue_age",
            "joint_issue_age",
            "duration_months",
            "deferral_months",
            "annual_payment",
            "payout_rate",
        )
    )
    joint, to_come = ~np.isnan(other), first > np.maximum(months, 0)
    age = np.fmin(age, other)
    started = ((payment > 0) | (rate > 0) | (first > 0)) & ~to_come & (months >= 0)
    then = np.maximum(age + np.where(first > 0, first, months) // 12, rider.payout_ages[0])
    payout = np.where(rate > 0, rate, rider.payouts.at(then, joint * rider.joint_reduction))
    return RiderStatus(joint, age, started, payout * started, np.where(to_come, first, np.nan))
