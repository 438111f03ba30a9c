"""Holds the amounts of a holdings file against each other: par, pool factor, price and value."""

import re

import numpy as np
import pandas as pd

from adequa.tasks.inputs.extract.columns import Matcher
from adequa.tasks.inputs.extract.doubts import REINTERPRETED, doubt, mapping, mostly
from adequa.tasks.inputs.extract.holding_columns import HOLDING_COLUMNS
from adequa.tasks.inputs.extract.table import RawTable
from adequa.tasks.inputs.extract.typed import TypedTable
from adequa.tasks.study.sources import TableSource

_CURRENT = re.compile(r"(?i)\bcurr?(?![a-z])|current|unpaid|upb|outstanding|bal")
# A price is quoted to a hundredth of a point or finer, so it fixes a value to within this share of par.
_PRICE_ROUNDING = 0.000051
_CLEAR_PAYDOWN = 0.9
_FAR_FROM_PRICE = 0.1
# Pools of low coupons have been bought and valued at 70, so a value above that may be a price and no paydown.
_DEEPEST_DISCOUNT = -np.log(0.7)
_AT_PAR = 0.02


def with_both_faces(raw: RawTable, source: TableSource) -> TableSource:
    """Where a file has a plain par and a current one, read both. Either may be blank on some rows."""
    rivals = Matcher(HOLDING_COLUMNS, source.columns).place(raw.name, raw.headings)
    headings = [raw.headings[place] for place in rivals.get("par_value", [])]
    current = [heading for heading in headings if _CURRENT.search(heading)]
    plain = [heading for heading in headings if heading not in current]
    if not current or not plain or "outstanding_par" in {*rivals, *source.columns}:
        return source
    both = {"par_value": plain[0], "outstanding_par": current[0]}
    if headings[0] in current and not raw.columns[rivals["par_value"][0]].blank().any():
        return source
    return source.model_copy(update={"columns": source.columns | both})


class Amounts:
    """Corrects `frame` where the file proves a heading wrong, and asks where it only raises a doubt."""

    def __init__(self, table: TypedTable, source: TableSource, frame: pd.DataFrame) -> None:
        self.table, self.source, self.frame = table, source, frame
        self.found: list[pd.DataFrame] = []
        self.debt = ~frame["asset_class"].isin(["stock", "real_estate", "other_invested"])
        prices = frame["price"].where(self.debt & (frame["price"] > 0))
        self.price_unit = 1 if prices.notna().any() and prices.median() <= 10 else 100
        self.price = prices / self.price_unit
        self.par = "par_value" if "par_value" in table.given else "quantity"

    def _say(self, column: str, rows: "pd.Series[bool]", what: str, fix: str) -> None:
        if rows.any():
            message = f"{rows.sum():,} of the holdings {what}."
            amount = self.frame["book_value"].fillna(self.frame["fair_value"])[rows].sum()
            self.found.append(
                self.table.report("warning", REINTERPRETED, message, fix, column=column, amount=amount)
            )

    def _miss(self, par: "pd.Series[float]") -> "pd.Series[float]":
        """|log(par / the par that the values imply)|: value over price, or else the book or fair value."""
        frame = self.frame
        implied = (frame["fair_value"] / self.price).fillna(frame["book_value"]).fillna(frame["fair_value"])
        return (par.where(par > 0) / implied.where(implied > 0)).map(np.log).abs()

    def take_current_par(self) -> None:
        """Par is the principal still owed: the current face, or the original face times the pool factor."""
        frame = self.frame
        factor = frame["pool_factor"].where(frame["pool_factor"] > 0)
        if factor.notna().any() and factor.median() > 2:
            factor = factor / 100
        frame["pool_factor"] = factor
        stated = frame["outstanding_par"].where(self.debt)
        frame["par_value"] = frame["par_value"].fillna(stated).fillna(frame["original_par"] * factor)
        unfactored = frame["original_par"].where(factor.isna() & self.debt)
        frame["par_value"] = frame["par_value"].fillna(unfactored.where(self._miss(unfactored) < _AT_PAR))
        par = frame["par_value"]
        differs = (stated > 0) & ((stated - par).abs() > 1)
        if differs.any() and not mostly(self._miss(par) < self._miss(stated), differs):
            frame["par_value"] = par.mask(differs, stated)
            what = (
                f"take their par from {self.table.headings.get('outstanding_par')!r}, which differs from this"
            )
            self._say(
                self.par, differs, what, f"To keep this, set {mapping(self.table, 'par_value', self.par)}."
            )
        paid_down = self.debt & ((factor - 1).abs() > 1e-6) & (par > 0) & stated.isna()
        paid_down &= ~((frame["original_par"] * factor / par - 1).abs() < 0.001)
        if paid_down.any():
            self._apply_factor(factor, paid_down)

    def _apply_factor(self, factor: "pd.Series[float]", rows: "pd.Series[bool]") -> None:
        """A par that the values show to be the original face is multiplied by the factor."""
        frame, par = self.frame, self.frame["par_value"]
        heading = self.table.headings.get(self.par, self.par)
        as_read, factored = self._miss(par), self._miss(par * factor)
        priced = (frame["fair_value"] / self.price).notna()
        telling = rows & as_read.notna() & (priced | (factor < _CLEAR_PAYDOWN))
        current = bool(_CURRENT.search(heading))
        if mostly(as_read < factored, telling, 0.75) or (current and not mostly(factored < 0.03, telling)):
            return
        if not telling.any() and mostly((as_read < factored) & (as_read < _AT_PAR), rows, 0.75):
            return
        no_discount = priced | (as_read > _DEEPEST_DISCOUNT) | (factored < _AT_PAR)
        proven = mostly((factored < as_read) & (factored < 0.2) & no_discount, telling, 0.75)
        if not current and (proven or mostly(frame["original_par"] == par, rows, 0.75)):
            frame["par_value"] = par.mask(rows, par * factor)
            what = "have their original face here, by their values. Par is read as that times the pool factor"
            self._say(self.par, rows, what, 'To keep it as it stands, set columns.pool_factor = "".')
            return
        message = "The values do not confirm whether this is the original face or the current one."
        fix = f'Set columns.original_par = "{heading}" if it is original, or else columns.pool_factor = "".'
        self.found.append(doubt(self.table, self.par, message, fix))

    def check_sizes(self) -> None:
        """A value that is a hundred times par, or a small part of it, is in another unit or is a price."""
        par = self.frame["par_value"].where(self.debt & (self.frame["par_value"] > 0))
        for name in ("fair_value", "book_value"):
            values = self.frame[name].where(self.frame[name] > 0)
            ratios = (values / par).dropna()
            if name not in self.table.headings or len(ratios) < 2 or {name, self.par} & {*self.source.units}:
                continue
            if ((ratios > 50) | (ratios < 1 / 150)).mean() > 0.75:
                message = f"The amounts are about {ratios.median():.3g} times par."
                fix = f"Give each column's unit, as with units.{self.par} and units.{name}."
                if name == "fair_value" and 50 < values.median() < 150:
                    fix = f"If they are prices, set {mapping(self.table, 'price', name)}. {fix}"
                self.found.append(doubt(self.table, name, message, fix))

    def separate_accrued_interest(self) -> None:
        """The fair value is price times par. What it has over that may be the accrued interest."""
        frame = self.frame
        par = frame["par_value"].where(frame["par_value"] > 0)
        clean, accrued = par * self.price, frame["accrued_interest"]
        excess, rounding = frame["fair_value"] - clean, par * _PRICE_ROUNDING + 1
        if "accrued_interest" in self.table.given:
            telling = excess.notna() & (accrued > 2 * rounding)
            dirty = (accrued > 0) & ((excess - accrued).abs() <= rounding + 0.1 * accrued)
            proven = mostly(dirty, telling)
        else:
            a_year = par * frame["coupon_rate"].fillna(0.0 if "coupon_rate" in self.table.given else 0.08)
            telling = excess.notna() & (a_year > 0)
            dirty = (excess > rounding) & (excess <= 1.02 * a_year + rounding)
            proven = mostly(dirty, telling) and mostly(dirty | (excess.abs() <= rounding), telling, 0.9)
            accrued = excess.round(2)
        if proven:
            frame["accrued_interest"] = frame["accrued_interest"].mask(dirty, accrued)
            frame["fair_value"] = frame["fair_value"].mask(dirty, (frame["fair_value"] - accrued).round(2))
            what = "have accrued interest in this value, as price times par shows. It is taken out"
            self._say("fair_value", dirty, what, 'To keep the value whole, set columns.price = "".')
        far = ((frame["fair_value"] - clean).abs() > _FAR_FROM_PRICE * clean + 1) & (
            frame["currency"].fillna("USD").str.upper() == "USD"
        )
        pools = (frame["asset_class"] == "structured") & clean.notna() & frame["pool_factor"].isna()
        paid_down = far & (frame["fair_value"] < clean) & ~(frame["book_value"] > _CLEAR_PAYDOWN * par)
        if self.par not in self.source.columns and mostly(paid_down, pools & frame["fair_value"].notna()):
            message = "Most pools are worth far less than price times this, so it may be the original face."
            fix = (
                "Give the current face or the pool factor. "
                f"If this is current, set {mapping(self.table, self.par, self.par)}."
            )
            self.found.append(doubt(self.table, self.par, message, fix))
        message = "The fair value is more than a tenth from price times par."
        fix = "Check that par is the current face, and that both are in one currency."
        place = {
            "column": "fair_value",
            "rows": far,
            "value": frame["fair_value"],
            "amount": frame["fair_value"],
        }
        self.found.append(self.table.report("warning", "value_against_price", message, fix, **place))
