"""Reads the columns of one plan's cells for its product, and remembers every rule that it applies to them."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.errors import InputError
from adequa.engine.liabilities.cells import Lives
from adequa.engine.liabilities.lapses import LapseLimits
from adequa.engine.liabilities.plan import Setting
from adequa.engine.market import Valuation
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.engine.option_market import OptionMarket
from adequa.tasks.inputs.mortality import death_rates
from adequa.tasks.model.rules import numbers
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.study.basis import Multipliers
from adequa.tasks.study.mortality import Mortality

_LIFE = ["issue_age", "sex", "smoker"]
# A period that dates give is seldom a whole number of years.
_NEARLY_WHOLE = 0.1


@dataclass(frozen=True, eq=False)
class LiabilityBasis:
    """All that a product needs to know of the study."""

    valuation_date: date
    valuation: Valuation
    setting: Setting
    spreads: SpreadCurves
    multipliers: Multipliers = field(default_factory=Multipliers)
    ending_spread: float = 0.0
    lapse_limits: LapseLimits = field(default_factory=LapseLimits)
    heaviest_mortality: Mortality | None = None
    """A table whose death rates those of payout annuitants may not exceed."""
    options: OptionMarket = field(default_factory=OptionMarket)


class Note(NamedTuple):
    """A rule and the cells that it touched. Without amounts, their computed reserves stand."""

    rule: str
    treatment: str
    chosen: Flags
    amounts: Floats | None = None


class PlanCells:
    """`read` holds the columns that the product has asked for."""

    def __init__(self, frame: pd.DataFrame, basis: LiabilityBasis):
        self.frame, self.basis = frame, basis
        self.notes: list[Note] = []
        self.read: set[str] = set()
        self.duration = self.whole("duration_months")

    def note(self, rule: str, treatment: str, chosen: Flags, amounts: Floats | None = None) -> None:
        self.notes.append(Note(rule, treatment, chosen, amounts))

    def refuse(self, chosen: Flags, fault: str) -> None:
        if chosen.any():
            raise InputError(f"Policy {self.frame['policy_id'].iloc[int(chosen.argmax())]} {fault}")

    def values(self, column: str, blank: float = np.nan) -> Floats:
        self.read.add(column)
        return numbers(self.frame, column, blank)

    def codes(self, column: str, blank: str) -> "np.ndarray[Any, Any]":
        """A column of words."""
        self.read.add(column)
        words = self.frame[column]
        return np.asarray(words.astype(object).where(words.notna(), blank).to_numpy())

    def amounts(self, column: str) -> Floats:
        return self.values(column, 0.0)

    def whole(self, column: str, blank: float = 0.0, times: int = 1) -> Ints:
        return np.rint(times * self.values(column, blank)).astype(np.int64)

    def needed(self, column: str) -> Floats:
        values = self.values(column)
        self.refuse(np.isnan(values), f"has no {column}. Give it in the extract.")
        return values

    def given(self, column: str, otherwise: float, treatment: str, matters: Flags | bool = True) -> Floats:
        values = self.values(column)
        self.note(f"no_{column}", treatment, np.isnan(values) & matters)
        return np.where(np.isnan(values), otherwise, values)

    def or_plan(self, column: str, stated: float | None) -> Floats:
        """The extract's value, or else the plan's key of the same name. One of them is needed."""
        values = self.given(column, np.nan if stated is None else stated, f"The plan's {column}.")
        key = f"plans.{self.frame['plan'].iloc[0]}.{column}"
        self.refuse(np.isnan(values), f"has no {column}. Give it in the extract, or as {key}.")
        return values

    def years(self, column: str, stated: float | None = None) -> Ints:
        """Whole years. Blank means for life."""
        years = self.values(column, stated or LIFETIME_YEARS)
        self.note(
            f"rounded_{column}", "Rounded to whole years.", np.abs(years - np.rint(years)) > _NEARLY_WHOLE
        )
        return np.rint(years).astype(np.int64)

    def counts(self, issued: Flags) -> dict[str, Any]:
        """The fields of Cells."""
        return {"count": self.amounts("count"), "duration_months": self.duration, "issued": issued}

    def unissued(self, balance: str) -> Flags:
        """Future issues, and rows with a duration of 0 that do not yet hold that balance."""
        return np.asarray((self.duration < 0) | (self.duration == 0) & (self.amounts(balance) == 0))

    def funds(self) -> dict[str, Any]:
        """The fields of Cells, the fund of those in force, and the single premium of those to be issued."""
        issued, fund, premium = (
            self.unissued("account_value"),
            self.amounts("account_value"),
            self.amounts("single_premium"),
        )
        stands_in = issued & (premium == 0) & (fund > 0)
        self.note("fund_as_premium", "A future issue's account value is its single premium.", stands_in, fund)
        premium = np.where(stands_in, fund, premium)
        return self.counts(issued) | {"account_value": fund * ~issued, "single_premium": premium * issued}

    def lives(self, mortality: Mortality, chosen: Flags | None = None, joint: bool = False) -> Lives:
        """Cells that are not chosen have no life: they are given one that has ended."""
        rows = self.frame[["policy_id", "duration_months", *_LIFE]]
        if joint:
            rows = rows.assign(
                issue_age=self.values("joint_issue_age"), sex=self.frame["joint_sex"], smoker=False
            )
        chosen = np.ones(len(rows), dtype=bool) if chosen is None else chosen
        alike = rows[chosen].groupby(
            _LIFE + ["duration_months"] * mortality.improves, dropna=False, sort=False
        )
        life = np.zeros(len(rows), dtype=np.int64)
        life[chosen] = alike.ngroup().to_numpy() + 1
        rates = death_rates(mortality, alike.head(1), self.basis.valuation_date, LIFETIME_YEARS)
        lives = Lives(np.vstack([np.ones(LIFETIME_YEARS), rates]), life)
        too_old = chosen & (self.duration // 12 > lives.closing_year) & (mortality.rates is None)
        age = (numbers(rows, "issue_age") + self.duration // 12)[too_old.argmax()]
        self.refuse(
            too_old,
            f"is aged {age:g}, past the end of a mortality table. Correct the age, or choose another table.",
        )
        return lives
