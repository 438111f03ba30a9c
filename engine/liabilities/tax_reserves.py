"""The tax reserve of a life insurance or annuity contract (Internal Revenue Code section 807(d)(1))."""

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.lanes import Lanes, Table, greater, lesser, packed, rows, unpacked


@formula
def tax_reserve(statutory: Lanes, cash_value: Lanes, share: Lanes | float) -> Lanes:
    """min(statutory reserve, max(cash value, share x statutory reserve)).

    The share is 92.81% of a life insurance reserve. A contract with no life contingency comes under section
    807(c)(3) instead, and its share is 1.
    """
    return lesser(statutory, greater(cash_value, share * statutory))


def tax_reserves(statutory: Floats, cash_value: Floats, share: Floats | float) -> Floats:
    """The same, contract by contract."""
    contracts = packed(np.column_stack(np.broadcast_arrays(statutory, cash_value, share)))
    _fill_in(contracts)
    return unpacked(contracts, len(statutory))[:, 0].copy()


@lane_kernel
def _fill_in(contracts: Table) -> None:
    for pack in range(len(contracts)):
        amounts = rows(contracts, pack)
        amounts[0] = tax_reserve(amounts[0], amounts[1], amounts[2])
