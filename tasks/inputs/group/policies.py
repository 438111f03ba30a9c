"""Chooses the policies of each cell, and the one model policy that stands for them."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.life_columns import LIFE_AMOUNTS
from adequa.tasks.inputs.group.ages import equivalent_ages
from adequa.tasks.inputs.group.clusters import Features, cluster
from adequa.tasks.inputs.group.features import feature
from adequa.tasks.inputs.group.guaranteed import guarantee_features, guaranteed_cells, life_terms
from adequa.tasks.inputs.group.indexed import (
    AnniversaryPlan,
    has_anniversaries,
    indexed_cells,
    indexed_features,
    indexed_terms,
)
from adequa.tasks.inputs.group.outlook import VALUED_BY, PlanOnLives, funded_cover
from adequa.tasks.inputs.merging import Merger, band, floats, named_columns, number_sets
from adequa.tasks.inputs.reconciliation import SUMMED
from adequa.tasks.study.grouping import GroupingSection
from adequa.tasks.study.plans import FundPlan, ModelledPlan, Plan, UniversalLifePlan

_SUMMED = (*SUMMED["policies"], "minimum_value")
_TERMS = ("plan", "segment", "sex", "smoker", "life_contingent", "joint_sex", "refund", "reduces_on")
_PERIODS = ("term_years", "premium_years", "certain_years")
_AVERAGED = (
    "issue_age",
    "joint_issue_age",
    "credited_rate",
    "guaranteed_rate",
    "valuation_rate",
    "payment_increase",
    "survivor_share",
    "floating_margin",
    "index_rate",
    "participation_rate",
    "index_ratio",
    "reference_yield",
)
_MONTHS = ("duration_months", "guarantee_months", "deferral_months")

# What 1 of face amount and 1 of yearly payment put at stake, beside 1 of fund.
_FACE_AT_STAKE, _PAYMENT_AT_STAKE = 0.1, 12.0
# Keeps a mean defined in a cell whose amounts are all zero.
_LEAST_WEIGHT = 1e-9


class PolicyGrouper:
    """Groups validated policies, whose plans are all in the study."""

    def __init__(
        self, policies: pd.DataFrame, plans: Mapping[str, Plan], grouping: GroupingSection, as_of: date
    ) -> None:
        self._policies, self._grouping, self._as_of = policies, grouping, as_of
        self._plan, names = pd.factorize(policies["plan"])
        self._plans = [cast(ModelledPlan, plans[name]) for name in names]
        self._months = floats(policies["duration_months"])

    def assign(self) -> Ints:
        """The cell of each policy, from 0."""
        rows, most = len(self._policies), self._grouping.cells
        if self._grouping.method == "criteria":
            return number_sets(self._criteria(), rows)
        strata = number_sets(self._contract_terms(by_charge=True), rows)
        if strata.max() >= most:
            raise InputError(
                f"grouping.cells: {most:,} cells are too few. These policies have {strata.max() + 1:,} "
                "different sets of plan, sex, contract terms and surrender charge, which a cell never mixes. "
                'Ask for several times that many cells, or set grouping.method = "criteria".'
            )
        return cluster(strata, self._features(), self._weights(), most)

    def merge(self, cell: Ints) -> pd.DataFrame:
        """One row for each cell: amounts summed, rates and months averaged by size, and equivalent ages."""
        policies, merger, size = self._policies, Merger(cell), self._size()
        merged = {name: merger.total(policies[name]) for name in _SUMMED}
        merged |= {name: merger.total(policies[name]) for name in (*LIFE_AMOUNTS, "fixed_account_value")}
        merged |= {name: merger.mean(floats(policies[name]), size) for name in _AVERAGED + _MONTHS}
        oldest = merger.greatest(floats(policies["issue_age"]))
        merged["issue_age"] = np.minimum(merged["issue_age"] + self._age_correction(merger, size), oldest)
        merged["duration_months"] = self._durations(merger, size)
        # Rounding the guarantee's end, rather than its length, keeps it on an anniversary.
        guarantee_end = np.round(np.round(merged["duration_months"] + merged["guarantee_months"], 6))
        merged |= {name: np.round(merged[name]) for name in _MONTHS}
        merged["guarantee_months"] = np.maximum(guarantee_end - merged["duration_months"], 0)
        merged["policy_id"] = merger.label(policies["policy_id"])
        merged |= {name: merger.leading(policies[name]) for name in ("file", "line", *_TERMS, *_PERIODS)}
        cells = pd.DataFrame(
            {name: merged[name] if name in merged else merger.shared(policies[name]) for name in policies}
        )
        cells = cells.assign(**self._ages(cell, merger, size, cells))
        for plan, rows in self._universal_life((merger.sizes > 1)[cell]):
            if guarantee := plan.secondary_guarantee:
                numbers, place = np.unique(cell[rows], return_inverse=True)
                found = guaranteed_cells(plan, guarantee, policies.iloc[rows], place, cells.iloc[numbers])
                for name, values in found.items():
                    cells.loc[numbers.tolist(), name] = values
        for indexed, rows in self._on_anniversaries():
            numbers, place = np.unique(cell[rows], return_inverse=True)
            found = indexed_cells(indexed, policies.iloc[rows], place, cells.iloc[numbers])
            for name, values in found.items():
                cells.loc[numbers.tolist(), name] = values
        return cells

    def _on_anniversaries(self) -> Iterator[tuple[AnniversaryPlan, Ints]]:
        chosen = self._by_plan([has_anniversaries(plan) for plan in self._plans])
        yield from cast(Iterator[tuple[AnniversaryPlan, Ints]], self._rows_by_plan(chosen))

    def _universal_life(self, chosen: Flags | bool = True) -> Iterator[tuple[UniversalLifePlan, Ints]]:
        of_product = self._by_plan([isinstance(plan, UniversalLifePlan) for plan in self._plans])
        yield from cast(Iterator[tuple[UniversalLifePlan, Ints]], self._rows_by_plan(of_product & chosen))

    def _durations(self, merger: Merger, size: Floats) -> Floats:
        """The mean months in force, but moved to keep the mean wait for a fund's next reset.

        Rates are reset on anniversaries. The mean of 100 and 136 months is 118, which is 2 months from one
        though both policies are 8 away, so the cell takes 112 or 124. It stays within its policies' range.
        """
        months = self._months
        mean, wait = merger.mean(months, size), merger.mean(-months % 12, size)
        shortest, longest = -merger.greatest(-months), merger.greatest(months)
        in_phase = 12 * np.round((mean + wait) / 12) - wait
        resets = self._by_plan([isinstance(plan, FundPlan) for plan in self._plans])
        resets &= (months > 0) & ~(floats(self._policies["guarantee_months"]) > 0)
        return np.where(resets[merger.first], np.clip(in_phase, shortest, longest), mean)

    def _ages(self, cell: Ints, merger: Merger, size: Floats, cells: pd.DataFrame) -> dict[str, Floats]:
        """The issue ages of the cells. One that holds a single policy keeps that policy's."""
        ages = {name: floats(cells[name]).copy() for name in ("issue_age", "joint_issue_age")}
        policies, cells = (rows[["policy_id", *VALUED_BY]] for rows in (self._policies, cells))
        # Start from the mean attained age, whatever rounding has done to the duration.
        lost_years = (merger.mean(self._months, size) - floats(cells["duration_months"])) / 12
        cells = cells.assign(**{name: age + lost_years for name, age in ages.items()})
        funded_years = merger.mean(self._funded_cover[:, 0], size)
        merged = (merger.sizes > 1)[cell] & policies["issue_age"].notna().to_numpy()
        for plan, rows in self._rows_by_plan(merged):
            if not isinstance(plan, PlanOnLives):
                continue
            numbers, place = np.unique(cell[rows], return_inverse=True)
            members, models = policies.iloc[rows], cells.iloc[numbers]
            if isinstance(plan, UniversalLifePlan):
                # Its deaths matter for as long as its fund lasts.
                members = members.assign(term_years=self._months[rows] / 12 + funded_years[cell[rows]])
                models = models.assign(term_years=models["duration_months"] / 12 + funded_years[numbers])
            for name, found in equivalent_ages(plan, members, size[rows], place, models).items():
                ages[name][numbers] = found
        return ages

    @cached_property
    def _funded_cover(self) -> Floats:
        """By [policy, 2], as `funded_cover` gives it for universal life. It is 0 for other products."""
        cover = np.zeros((len(self._policies), 2))
        for plan, rows in self._rows_by_plan(self._policies["issue_age"].notna().to_numpy()):
            if isinstance(plan, UniversalLifePlan):
                cover[rows] = funded_cover(plan, self._policies.iloc[rows])
        return cover

    def _rows_by_plan(self, chosen: Flags) -> Iterator[tuple[ModelledPlan, Ints]]:
        """The places of the chosen rows, but for those with no policies, which are never projected."""
        chosen = chosen & (self._amount("count") > 0)
        for number in np.unique(self._plan[chosen]):
            yield self._plans[number], np.flatnonzero(chosen & (self._plan == number))

    def _age_correction(self, merger: Merger, size: Floats) -> Floats:
        """slope x the variance of age / 2, where a product declares that costs grow as exp(slope x age)."""
        slope = self._by_plan([plan.likeness.cost_slope for plan in self._plans])[merger.first]
        age = feature(self._policies, "attained_age")
        spread = age - merger.spread(merger.mean(age, size))
        return np.asarray(slope * merger.mean(spread**2, size) / 2)

    def _contract_terms(self, by_charge: bool) -> Iterator[Any]:
        """What a cell never mixes, because no mean could stand for it."""
        policies, months = self._policies, self._months
        yield from (policies[name] for name in _TERMS + _PERIODS)
        yield from named_columns(policies, self._grouping.by, "grouping.by")
        deferral = np.nan_to_num(floats(policies["deferral_months"]))
        stages = [months > 0, months >= 0, months >= deferral, floats(policies["guarantee_months"]) > 0]
        stages += [self._amount("count") > 0, self._amount("account_value") + self._amount("reserve") > 0]
        stages += [self._amount("annual_premium") > 0, self._amount("minimum_value") > 0]
        stages += [(self._amount("single_premium") > 0) & (self._amount("annual_payment") > 0)]
        for name in ("term_years", "premium_years"):
            of_plan = self._by_plan([getattr(plan, name, None) or np.nan for plan in self._plans])
            stages.append(months >= 12 * floats(policies[name].fillna(pd.Series(of_plan, policies.index))))
        stages += [months - deferral >= 12 * floats(policies["certain_years"])]
        stages += [policies[name].isna().to_numpy() for name in _SUMMED + _AVERAGED + _MONTHS]
        yield sum(flags.astype(np.int64) << place for place, flags in enumerate(stages))
        kinds = np.zeros(len(months), dtype=np.int64)
        for plan, rows in self._universal_life():
            if plan.secondary_guarantee or plan.index:
                kinds[rows] = number_sets(life_terms(plan, policies.iloc[rows], self._as_of), len(rows))
        for indexed, rows in self._on_anniversaries():
            kinds[rows] = number_sets(indexed_terms(indexed, policies.iloc[rows]), len(rows))
        yield kinds
        if by_charge:
            # The policy year fixes the charges to come. The year after the last has the shock lapse.
            charged = self._by_plan([len(getattr(plan, "surrender_charges", ())) for plan in self._plans])
            yield np.where(charged > 0, np.minimum(months // 12, charged + 1), 0)
        # It also fixes the place in a term that is renewed, which no mean of two terms would keep.
        yield np.where(self._by_plan([plan.renews for plan in self._plans]), months // 12, 0)

    def _criteria(self) -> Iterator[Any]:
        policies, grouping = self._policies, self._grouping
        yield from self._contract_terms(by_charge="surrender_charge" in grouping.criteria)
        for name in ("credited_rate", "guaranteed_rate"):
            if name in grouping.criteria:
                yield band(floats(policies[name]), grouping.rate_band)
        if "issue_year" in grouping.criteria:
            yield self._months // 12
        if "age" in grouping.criteria:
            yield band(floats(policies["issue_age"]), grouping.age_band)

    def _features(self) -> Features:
        names = sorted({name for plan in self._plans for name in plan.likeness.units})
        features = np.empty((len(names), len(self._months)), dtype=np.float32)
        worked_out = {"funded_share": self._funded_cover[:, 1].copy()}
        for plan, rows in self._universal_life():
            if guarantee := plan.secondary_guarantee:
                for name, values in guarantee_features(plan, guarantee, self._policies.iloc[rows]).items():
                    worked_out.setdefault(name, np.zeros(len(self._months)))[rows] = values
        for indexed, rows in self._on_anniversaries():
            for name, values in indexed_features(indexed, self._policies.iloc[rows]).items():
                worked_out.setdefault(name, np.zeros(len(self._months)))[rows] = values
        for place, name in enumerate(names):
            unit = self._by_plan([plan.likeness.units.get(name, np.inf) for plan in self._plans])
            values = worked_out[name] if name in worked_out else feature(self._policies, name)
            features[place] = values / unit
        return np.nan_to_num(features, copy=False)

    def _weights(self) -> Floats:
        """What a policy puts at stake, over the square root of what its segment does.

        Each segment has a result of its own. Without the divisor a small one would get too few cells for it,
        and with the whole total as the divisor the company's result would suffer.
        """
        at_stake = self._at_stake()
        of_plan = pd.Series(self._by_plan([plan.segment or "" for plan in self._plans]), self._policies.index)
        segment = pd.factorize(self._policies["segment"].fillna(of_plan))[0]
        return np.asarray(at_stake / np.sqrt(np.bincount(segment, at_stake))[segment])

    def _at_stake(self) -> Floats:
        fund = np.maximum(
            self._amount("account_value") + self._amount("single_premium"), self._amount("reserve")
        )
        held = np.maximum(fund, _PAYMENT_AT_STAKE * self._amount("annual_payment"))
        return np.asarray(held + _FACE_AT_STAKE * self._amount("face_amount") + _LEAST_WEIGHT)

    def _size(self) -> Floats:
        size = self._amount("account_value")
        size = np.where(size > 0, size, self._amount("single_premium") * (self._months <= 0))
        size = np.where(size > 0, size, self._amount("annual_premium"))
        for name in {plan.likeness.size for plan in self._plans} - {"account_value"}:
            follows = self._by_plan([plan.likeness.size == name for plan in self._plans])
            size = np.where(follows, self._amount(name), size)
        return np.asarray(size + _LEAST_WEIGHT)

    def _amount(self, name: str) -> Floats:
        return np.asarray(np.fmax(floats(self._policies[name]), 0))

    def _by_plan(self, values: list[Any]) -> Any:
        return np.array(values)[self._plan]
