"""A quick valuation of universal life with a secondary guarantee, policy by policy, for the grouping.

It follows the guarantee exactly, month by month, and the fund roughly, at one credited rate.
"""

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.compiling import kernel
from adequa.engine.liabilities.secondary_guarantee import ROUNDING

COST, PREMIUMS, COVER, OWN_COVER, LAPSE_MONTH = range(5)
NEVER, BY_BALANCE = 10_000, -1


@kernel
def value_guarantees(
    policies: Records, years: Records, lives: Records, discount: float, extra: Floats, holds_until: Ints
) -> Floats:
    """By [policy, 5], for 1 of face amount: the values of benefits and expenses, of premiums after their
    costs, of deaths, and of the deaths before the fund is first empty; and the months to a lapse, or NEVER.

    The guarantee starts with `extra` more than its balance. It holds BY_BALANCE, or for `holds_until` months.
    `years` has the plan's monthly terms by policy year, and `lives` the monthly rates by [life, policy year].
    """
    found = np.zeros((len(policies), 5))
    for row in range(len(policies)):
        policy, result = policies[row], found[row]
        fund, balance, face = policy["fund"], policy["balance"] + extra[row], 1.0
        weight, paying, was_empty, result[LAPSE_MONTH] = 1.0, 1.0, False, NEVER
        for month in range(policy["duration"], policy["matures"]):
            term, life, gone = (
                years[month // 12],
                lives[policy["life"], month // 12],
                month - policy["duration"],
            )
            due = month % term["months_apart"] == 0 and policy["first_due"] <= month < policy["premiums_end"]
            premium = paying * policy["premium"] * term["months_apart"] / 12 * due
            fund += premium * (1 - term["load"])
            charge = term["charge"] * (policy["charge_basis"] + term["fund_in_charge"] * fund)
            wanted = term["withdrawal_share"] * fund + term["withdrawal"] * policy["count"]
            taken = max(min(wanted, fund - charge), 0.0)
            fund, face = fund - taken, max(face - taken * term["off_face"], 0.0)
            benefit = max(face + term["fund_in_benefit"] * fund, fund)
            fund -= (
                term["fee"] * policy["count"] + term["face_fee"] + (benefit - fund) * life["insurance_rate"]
            )

            growth = term["guarantee_growth"]
            balance += premium * (1 - term["guarantee_load"]) - taken
            balance -= term["guarantee_fee"] * policy["units"] + term["guarantee_face_fee"]
            balance -= life["guarantee_rate"] * max(benefit / growth - max(balance, 0.0), 0.0)
            holds = balance >= -ROUNDING if holds_until[row] == BY_BALANCE else gone < holds_until[row]
            balance *= growth
            result[COST] += weight * (taken + term["expense"] * policy["count"])
            result[PREMIUMS] += weight * premium * term["kept"]
            empty = fund < 0
            if empty and not (holds and month < policy["guarantee_ends"]):
                result[LAPSE_MONTH], weight = gone, 0.0
                break

            fund, was_empty, weight = max(fund, 0.0) * policy["growth"], was_empty or empty, weight * discount
            claims, lapses = (
                weight * life["death_rate"] * benefit,
                term["lapse"] * (term["exposed"] if empty else 1),
            )
            weight *= 1 - life["death_rate"]
            result[COST] += claims + weight * lapses * max(fund - charge, 0.0)
            result[COVER] += claims
            result[OWN_COVER] += claims * (not was_empty)
            weight, paying = weight * (1 - lapses), paying * (1 - term["suspension"])
        result[COST] += weight * max(face, fund)
    return found
