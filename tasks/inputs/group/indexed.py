"""What grouping must know of indexed annuities, and of annuities with a lifetime withdrawal rider."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.tasks.inputs.merging import Merger, floats
from adequa.tasks.inputs.rider_status import rider_status
from adequa.tasks.study.plans import BasePlan, DeferredAnnuityPlan, IndexedAnnuityPlan
from adequa.tasks.study.riders import Rider

AnniversaryPlan: TypeAlias = IndexedAnnuityPlan | DeferredAnnuityPlan

_AMOUNTS = ("fixed_account_value", "minimum_value", "benefit_base", "rollup_base")
_OF_INDEXED = ("index_rate", "participation_rate", "option_budget", "index_ratio")
_OF_RIDER = ("rollup_rate", "rider_fee")


def has_anniversaries(plan: BasePlan) -> bool:
    return isinstance(plan, IndexedAnnuityPlan) or getattr(plan, "rider", None) is not None


def _amount(policies: pd.DataFrame, name: str) -> Floats:
    return np.asarray(np.fmax(floats(policies[name]), 0))


def _fund(policies: pd.DataFrame) -> Floats:
    fund, is_new = _amount(policies, "account_value"), floats(policies["duration_months"]) <= 0
    return np.where(is_new & (fund == 0), _amount(policies, "single_premium"), fund)


def _years(policies: pd.DataFrame) -> Floats:
    return np.asarray(_amount(policies, "duration_months") // 12)


def indexed_terms(plan: AnniversaryPlan, policies: pd.DataFrame) -> Iterator[Any]:
    """What a cell never mixes: which columns are given, and how far a rider has come."""
    for name in (*_AMOUNTS, *_OF_INDEXED, *_OF_RIDER, "reference_yield"):
        yield policies[name].isna().to_numpy()
    years, bonus = _years(policies), getattr(plan, "bonus", None)
    yield np.minimum(years, len(bonus.vesting) if bonus else 0)
    yield from (_fund(policies) > 0, _amount(policies, "fixed_account_value") > 0)
    if rider := plan.rider:
        status = rider_status(rider, policies)
        yield from (_amount(policies, name) > 0 for name in ("benefit_base", "annual_payment"))
        yield from (status.started, np.isnan(status.chosen_month))
        changes = np.flatnonzero(np.diff(np.atleast_1d(rider.rollup_rate))) + 1
        passed = np.searchsorted(
            sorted([*changes, *(rider.start_years or ()), rider.rollup_years or 0]), years, "right"
        )
        yield passed * ~status.started
        # A cell with a guarantee left keeps its mean duration, which keeps the anniversary only in one year.
        yield years * (floats(policies["guarantee_months"]) > 0)


def indexed_features(plan: AnniversaryPlan, policies: pd.DataFrame) -> dict[str, Floats]:
    """The features of the plan's `likeness` that are not columns."""
    fund = _fund(policies)
    found = {"fixed_per_fund": _amount(policies, "fixed_account_value") / np.maximum(fund, 1)}
    found["minimum_share"] = _amount(policies, "minimum_value") / np.maximum(fund, 1) * (fund > 0)
    if plan.rider is None:
        return found
    status, stated = rider_status(plan.rider, policies), _amount(policies, "benefit_base")
    base = np.maximum(np.where(stated > 0, stated, fund), 1)
    payment, simple = _amount(policies, "annual_payment"), plan.rider.rollup == "simple"
    return found | {
        "fund_per_base": fund / base,
        "income_per_base": np.where(payment > 0, payment / base, status.payout) * status.started,
        "rollup_base_per_base": _rollup_bases(policies) / base * (simple & ~status.started),
        "years_to_income": (status.chosen_month - floats(policies["duration_months"])) / 12,
    }


def _rollup_bases(policies: pd.DataFrame) -> Floats:
    stated = _amount(policies, "rollup_base")
    return np.where(stated > 0, stated, _amount(policies, "single_premium"))


def indexed_cells(
    plan: AnniversaryPlan, policies: pd.DataFrame, cell: Ints, cells: pd.DataFrame
) -> dict[str, Floats]:
    """Some columns of one plan's cells. `cell` is each policy's row of them.

    Each rate is weighted by the amount that it applies to.
    """
    merger, fund, fixed = Merger(cell), _fund(policies), _amount(policies, "fixed_account_value")
    weights = dict.fromkeys(_OF_INDEXED, np.maximum(fund - fixed, 0)) | {"reference_yield": fund}
    if isinstance(plan, IndexedAnnuityPlan) and fixed.any():
        weights |= dict.fromkeys(("credited_rate", "guaranteed_rate"), fixed + 1e-9 * fund)
    size = np.maximum(fund, _amount(policies, "benefit_base"))
    weights |= dict.fromkeys((*_OF_RIDER, "valuation_rate"), size)
    merged = {name: merger.total(policies[name]) for name in _AMOUNTS}
    merged |= {name: merger.mean(floats(policies[name]), weight + 1e-9) for name, weight in weights.items()}
    return merged | (_rider_cells(plan.rider, policies, merger, size + 1e-9, cells) if plan.rider else {})


def _rider_cells(
    rider: Rider, policies: pd.DataFrame, merger: Merger, size: Floats, cells: pd.DataFrame
) -> dict[str, Floats]:
    """Payouts and starts go by whole ages, so a cell takes one next to its mean attained age."""
    status, years, cell_years = rider_status(rider, policies), _years(policies), _years(cells)
    totals = merger.total(pd.Series(size))
    merged = {}
    for name in ("issue_age", "joint_issue_age"):
        ages = floats(policies[name])
        whole = _rounded(merger.mean(ages + years, size) - cell_years, totals)
        merged[name] = np.where(
            merger.sizes > 1,
            np.clip(whole, -merger.greatest(-ages), merger.greatest(ages)),
            ages[merger.first],
        )
    wait = _rounded(merger.mean(np.ceil(status.chosen_month / 12) - years, size), totals)
    started = status.started[merger.first]
    first = np.where(
        started,
        np.minimum(floats(cells["deferral_months"]), floats(cells["duration_months"])),
        floats(cells["deferral_months"]),
    )
    chosen = np.where(merger.sizes > 1, 12 * (cell_years + wait), first)
    merged["deferral_months"] = np.where(np.isnan(wait), first, chosen)
    merged["payout_rate"] = np.where(
        started, merger.mean(status.payout, _amount(policies, "benefit_base") + 1e-9), np.nan
    )
    stated = merger.greatest(_amount(policies, "rollup_base")) > 0
    merged["rollup_base"] = np.where(stated, merger.total(pd.Series(_rollup_bases(policies))), np.nan)
    return merged


def _rounded(means: Floats, weights: Floats) -> Floats:
    """Each is rounded up or down, whichever brings the weighted sum of the errors so far nearer to 0.

    The largest go first, so that the small ones can make up for them.
    """
    rounded, error = np.floor(means + 1e-9), 0.0
    for place in np.argsort(-weights, kind="stable"):
        if (part := means[place] - rounded[place]) > 1e-9:
            goes_up = error + part * weights[place] > weights[place] / 2
            rounded[place] += goes_up
            error += (part - goes_up) * weights[place]
    return rounded
