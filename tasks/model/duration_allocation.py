"""Works out the allocation of the shared holdings that matches each segment's liabilities."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from adequa.engine.allocation import matching_shares
from adequa.engine.appraisal import Appraiser
from adequa.engine.arrays import Floats
from adequa.engine.company.company import Company
from adequa.engine.company.segment import Segment
from adequa.engine.company.trading import ASSET_HEDGE
from adequa.engine.durations import liability_sensitivities
from adequa.engine.errors import InputError
from adequa.tasks.model.holding_rules import DEBT
from adequa.tasks.model.holdings import AssetBasis, build_portfolio
from adequa.tasks.model.rules import numbers
from adequa.tasks.study.study import Study

# Lives are taken in whole years, and all beyond this are alike.
_LONGEST_LIFE = 40
_MOST_PASSES, _NEAR_ENOUGH = 4, 0.1
_SLOPES = (-1.0, 0.8)


class DurationAllocator:
    """For a company whose named segments have slices of the same `holdings`, each with its `life`."""

    def __init__(
        self,
        study: Study,
        company: Company,
        names: Sequence[str],
        holdings: pd.DataFrame,
        basis: AssetBasis,
        level_path: str,
    ):
        for name in study.allocation.durations.keys() - set(names):
            raise InputError(
                f"allocation.durations.{name}: no segment of that name draws on the shared holdings. "
                f"Use one of: {', '.join(names)}."
            )
        self._company, self._level_path, self._names = company, level_path, list(names)
        self._stated = np.array([study.allocation.durations.get(name, np.nan) for name in names])
        segments = [segment for segment in company.segments if segment.name in names]
        parts = np.array([_part(study, segment) for segment in segments])
        self._parts = parts / max(parts.sum(), 1.0)
        appraiser, keys = Appraiser(company, level_path), _blocks(holdings)
        self._cells, self._block = (
            holdings["cell_id"].to_numpy(),
            keys.groupby(list(keys)).ngroup().to_numpy(),
        )
        self._keys = keys.groupby(self._block).first()
        measures = [_measure(rows, basis, appraiser) for _, rows in holdings.groupby(self._block)]
        self._book, self._value, self._fall = np.array(measures).T
        others = [_other_assets(*pair, appraiser) for pair in zip(segments, self._parts, strict=True)]
        self._other_value, self._other_fall = np.array(others).T

    def shares(self, company_with: Callable[[pd.DataFrame], Company]) -> pd.DataFrame:
        """By [cell, segment]. `company_with` gives the company that has such shares.

        Where crediting follows the earned rate, the liabilities' duration L moves with the assets' A. So it
        is measured again after each pass, and the next aims at where the two would meet:

            target = A + (L - A) / (1 - slope),   slope = the last change in L / that in A, from -1 to 0.8

        The passes stop when no target is more than a tenth of a year from the last, or after four.
        """
        assets, owed = self._durations(np.tile(self._parts, (len(self._book), 1))), self._owed(self._company)
        targets, best, least = owed, pd.DataFrame(), np.inf
        for _ in range(_MOST_PASSES):
            by_block = self._by_block(targets)
            shares = pd.DataFrame(by_block[self._block], self._cells, self._names)
            assets_before, owed_before = assets, owed
            assets, owed = self._durations(by_block), self._owed(company_with(shares))
            if (missed := np.nansum(self._parts * (assets - owed) ** 2)) < least:
                best, least = shares, missed
            moved = assets - assets_before
            slope = np.divide(
                owed - owed_before, moved, out=np.zeros_like(moved), where=abs(moved) > _NEAR_ENOUGH
            )
            aimed, targets = targets, assets + (owed - assets) / (1 - np.clip(slope, *_SLOPES))
            if not ((abs(targets - aimed) > _NEAR_ENOUGH) & (abs(owed - assets) > _NEAR_ENOUGH)).any():
                break
        return best

    def _owed(self, company: Company) -> Floats:
        """NaN for business whose premiums are worth more than its benefits, which then has no preference."""
        if not np.isnan(self._stated).any():
            return self._stated
        measured = zip(company.segments, liability_sensitivities(company, self._level_path), strict=False)
        found = [one.effective_duration for segment, one in measured if segment.name in self._names]
        return np.where(np.isnan(self._stated), found, self._stated)

    def _durations(self, by_block: Floats) -> Floats:
        value = self._value @ by_block + self._parts * self._other_value
        fall = self._fall @ by_block + self._parts * self._other_fall
        return np.asarray(np.divide(fall, value, out=np.zeros_like(fall), where=value > 0))

    def _by_block(self, targets: Floats) -> Floats:
        """Blocks with no book value are shared pro rata."""
        shares, has_book = np.tile(self._parts, (len(self._book), 1)), self._book > 0
        if has_book.any() and self._parts.any():
            book, keys = self._book[has_book], self._keys[has_book]
            own = (self._fall[:, None] - self._value[:, None] * targets)[has_book] / book[:, None]
            mismatch = np.nan_to_num(own + (self._other_fall - self._other_value * targets) / book.sum())
            classes = pd.get_dummies(keys["asset_class"]).to_numpy(dtype=float)
            shares[has_book] = matching_shares(
                book, pd.factorize(keys["quality"])[0], classes, mismatch, self._parts
            )
        return shares


def _measure(rows: pd.DataFrame, basis: AssetBasis, appraiser: Appraiser) -> tuple[float, float, float]:
    """The book value, the market value, and that times the effective duration."""
    portfolio = build_portfolio(rows, basis)
    value, fall = appraiser.value_and_fall(portfolio.classes)
    return portfolio.cash + sum(held.opening_book for held in portfolio.classes), portfolio.cash + value, fall


def _part(study: Study, segment: Segment) -> float:
    """Holdings that are taken as given include those behind the AVR."""
    as_given = study.segments[segment.name].starting_assets == "as_given"
    avr = segment.reserves.opening_avr
    return segment.whole_share + (avr / segment.divisible_book if as_given and avr else 0.0)


def _blocks(holdings: pd.DataFrame) -> pd.DataFrame:
    """Holdings of one quality, class, kind of coupon and life are shared alike, whatever they yield.

    The quality of debt is its NAIC class, and otherwise the asset class. What is pledged is apart.
    """
    naic_class = holdings["designation"].fillna("").replace("exempt", "1").str[:1]
    quality = naic_class.where(holdings["asset_class"].isin(DEBT), holdings["asset_class"])
    floats = holdings["floating_margin"].notna()
    life = np.minimum(np.round(numbers(holdings, "life", 0.0)), _LONGEST_LIFE)
    return pd.DataFrame(
        {
            "quality": quality + np.where(numbers(holdings, "pledged") > 0, " pledged", ""),
            "asset_class": holdings["asset_class"],
            "floats": floats,
            "life": np.where(floats, 0.0, life),
        }
    )


def _other_assets(segment: Segment, part: float, appraiser: Appraiser) -> Floats:
    """The value of its derivatives and outside assets, and that times their duration, for a part of 1."""
    total = np.zeros(2)
    for held in segment.holdings:
        is_whole = not held.lots["sellable"].all()
        if part > 0 and (is_whole or held.kind == ASSET_HEDGE):
            total += np.array(appraiser.value_and_fall([held])) / (part if is_whole else 1.0)
    return total
