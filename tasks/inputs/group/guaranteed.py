"""What grouping must know of universal life with a secondary guarantee or an indexed account.

A guarantee either holds or fails, so a cell with its policies' mean age, premium and balance may lapse long
before or after they do. Each cell is therefore given the month of lapse that keeps the value of its policies'
deaths, the age that keeps that of their benefits, and two small adjustments: to its premium, which keeps the
value of their net cash flow, and to its balance, which brings that month of lapse about.
"""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.liabilities.guarantee_outlook import COST, COVER, LAPSE_MONTH, NEVER, OWN_COVER, PREMIUMS
from adequa.engine.liabilities.plan import per_unit
from adequa.tasks.inputs.group.ages import ages_that_keep
from adequa.tasks.inputs.group.guarantee_outlook import GuaranteeOutlook
from adequa.tasks.inputs.group.outlook import INTEREST
from adequa.tasks.inputs.guarantees import (
    BALANCE_ADJUSTMENT,
    PREMIUM_ADJUSTMENT,
    guarantee_balances,
    guarantee_years,
    guideline_sections,
)
from adequa.tasks.inputs.merging import Merger, floats
from adequa.tasks.study.guarantees import SecondaryGuarantee
from adequa.tasks.study.plans import UniversalLifePlan

_HALVINGS, _MOST_OF_PREMIUM, _AGE_LEEWAY = 22, 0.1, 1.0
# How far a balance is kept from the edge at which the month of lapse changes, for 1 of face amount.
_CLEARANCE = 1e-4
_RISES, _NEARLY_ALL = (0.01, 0.02, 0.03, 0.04, 0.05), 0.999


def life_terms(plan: UniversalLifePlan, policies: pd.DataFrame, as_of: date) -> Iterator[Any]:
    """What a cell never mixes: whether a guarantee runs, its section of AG 38, its end, blanks, and
    whether the policy lasts for life."""
    if plan.index:
        yield policies["fixed_account_value"].isna()
    if guarantee := plan.secondary_guarantee:
        months = np.maximum(floats(policies["duration_months"]), 0)
        runs = np.rint(12 * guarantee_years(guarantee, policies)) > months
        yield runs * (1 + guideline_sections(policies, as_of))
        yield from (policies["guarantee_to_age"], policies["required_premium"].isna())
        yield policies["secondary_guarantee"].fillna(True)
        yield runs & np.isnan(guarantee_balances(guarantee, policies))
        yield GuaranteeOutlook(plan, guarantee, policies).values()[:, LAPSE_MONTH] == NEVER


def _months_to_premium(plan: UniversalLifePlan, policies: pd.DataFrame) -> Floats:
    months, apart = floats(policies["duration_months"]), 12 // plan.premium_frequency
    paid_today = plan.premium_due_today == "paid" and apart > 1
    return np.asarray((-months - paid_today) % apart + paid_today)


def guarantee_features(
    plan: UniversalLifePlan, guarantee: SecondaryGuarantee, policies: pd.DataFrame
) -> dict[str, Floats]:
    """The shares of the value of a policy's deaths that come before it lapses and before its fund is empty,
    the share of that of its premiums that it pays, and its wait for the next."""
    outlook = GuaranteeOutlook(plan, guarantee, policies)
    found, whole = outlook.values(), outlook.values(holds_until=NEVER)
    return {
        "funded_share": per_unit(found[:, COVER], whole[:, COVER]),
        "unaided_share": per_unit(found[:, OWN_COVER], whole[:, COVER]),
        "lasting_share": _lasting_share(plan, guarantee, policies),
        "paying_share": per_unit(found[:, PREMIUMS], whole[:, PREMIUMS]),
        "premiums_per_face": found[:, PREMIUMS],
        "months_to_premium": _months_to_premium(plan, policies),
        "balance_per_face": per_unit(
            np.nan_to_num(guarantee_balances(guarantee, policies)), floats(policies["face_amount"])
        ),
    }


def _lasting_share(plan: UniversalLifePlan, guarantee: SecondaryGuarantee, policies: pd.DataFrame) -> Floats:
    """The share of some rises in the credited rate after which the fund lasts for life.

    Interest costs nothing if the guarantee pays the charges in the end, and is all owed if the fund lasts.
    A cell of both kinds of policy has a mean fund that gains too little, which would flatter rising rates.
    """
    credited, lasting = np.nan_to_num(floats(policies["credited_rate"]), nan=INTEREST), []
    for rise in _RISES:
        outlook = GuaranteeOutlook(plan, guarantee, policies.assign(credited_rate=credited + rise))
        found = outlook.values(holds_until=NEVER)
        lasting.append(found[:, OWN_COVER] >= _NEARLY_ALL * found[:, COVER])
    return np.asarray(np.mean(lasting, axis=0))


def guaranteed_cells(
    plan: UniversalLifePlan,
    guarantee: SecondaryGuarantee,
    policies: pd.DataFrame,
    cell: Ints,
    cells: pd.DataFrame,
) -> dict[str, Floats]:
    """Some columns of one plan's cells. `cell` is each policy's row of them."""
    merger, face = Merger(cell), floats(policies["face_amount"]) + 1e-9
    merged = {"duration_months": _durations(plan, policies, merger, cells)}
    ages = floats(policies["issue_age"])
    attained = merger.mean(ages + floats(policies["duration_months"]) / 12, face)
    merged["issue_age"] = np.clip(attained - merged["duration_months"] / 12, ages.min(), ages.max())
    if guarantee.design == "required_premium":
        # The cell is as far ahead of its required premiums as its policies are, whatever its duration.
        ahead = merger.total(pd.Series(guarantee_balances(guarantee, policies)))
        merged["premiums_paid"] = ahead - guarantee_balances(
            guarantee, cells.assign(**merged, premiums_paid=0.0)
        )
    outlook = GuaranteeOutlook(plan, guarantee, policies)
    found, whole = outlook.values(), outlook.values(holds_until=NEVER)
    cost, premiums, cover = (merger.mean(found[:, line], face) for line in (COST, PREMIUMS, COVER))

    def valued(rows: pd.DataFrame) -> Floats:
        return GuaranteeOutlook(plan, guarantee, rows).values(
            holds_until=month.repeat(len(rows) // len(month))
        )

    cells = cells.assign(**merged)
    month = _lapse_months(
        GuaranteeOutlook(plan, guarantee, cells), per_unit(cover, merger.mean(whole[:, COVER], face))
    )
    month[merger.greatest(-found[:, LAPSE_MONTH]) == -NEVER] = NEVER
    merged["issue_age"] = ages_that_keep(
        cost, lambda rows: valued(rows)[:, COST], policies, cell, cells, _AGE_LEEWAY
    )["issue_age"]
    cells = cells.assign(**merged)
    own = valued(cells)
    lacking = per_unit(own[:, COST] - own[:, PREMIUMS] - (cost - premiums), own[:, PREMIUMS])
    premium = floats(cells["annual_premium"])
    further = np.clip(lacking, -_MOST_OF_PREMIUM, _MOST_OF_PREMIUM) * premium
    outlook = GuaranteeOutlook(plan, guarantee, cells.assign(annual_premium=premium + further))
    balances = _adjustments(outlook, outlook.values(holds_until=month)[:, LAPSE_MONTH])
    return merged | {PREMIUM_ADJUSTMENT: further, BALANCE_ADJUSTMENT: balances * floats(cells["face_amount"])}


def _durations(
    plan: UniversalLifePlan, policies: pd.DataFrame, merger: Merger, cells: pd.DataFrame
) -> Floats:
    """The nearest duration, within its policies' range, that keeps the wait for each cell's largest premium.

    At their mean waits, all cells would pay in the middle of the year, and assets would be sold until then.
    """
    months, usual = floats(policies["duration_months"]), floats(cells["duration_months"])
    premiums = np.nan_to_num(floats(policies["annual_premium"]))
    is_largest = premiums == merger.spread(merger.greatest(premiums))
    wait = np.rint(merger.mean(_months_to_premium(plan, policies), is_largest * 1.0))
    apart = 12 // plan.premium_frequency
    in_phase = np.clip(
        apart * np.rint((usual + wait) / apart) - wait, -merger.greatest(-months), merger.greatest(months)
    )
    return np.where((usual > 0) & ~(floats(cells["guarantee_months"]) > 0), in_phase, usual)


def _lapse_months(outlook: GuaranteeOutlook, share: Floats) -> Ints:
    """The month of lapse that comes nearest to keeping that share of the value of each cell's deaths."""
    cover = share * outlook.values(holds_until=NEVER)[:, COVER]
    edges = _edges(lambda extra: outlook.values(extra)[:, COVER] >= cover, len(share))
    below, above = (outlook.values(extra) for extra in edges)
    is_below = cover - below[:, COVER] < above[:, COVER] - cover
    return np.where(is_below, below[:, LAPSE_MONTH], above[:, LAPSE_MONTH]).astype(np.int64)


def _edges(is_enough: Callable[[Floats], Flags], count: int) -> tuple[Floats, Floats]:
    """For each cell, extra balances within its face amount that are just too little and just enough."""
    low, high = np.full(count, -1.0), np.full(count, 1.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return low, high


def _adjustments(outlook: GuaranteeOutlook, month: Floats) -> Floats:
    """The least change to each balance, for 1 of face amount, with which the cell lapses in that month."""
    least = _edges(lambda extra: outlook.values(extra)[:, LAPSE_MONTH] >= month, len(month))[1]
    most = _edges(lambda extra: outlook.values(extra)[:, LAPSE_MONTH] > month, len(month))[0]
    clearance = np.clip((most - least) / 2, 0, _CLEARANCE)
    return np.asarray(np.maximum(np.minimum(0.0, most - clearance), least + clearance))
