"""Works out the allocation of the shared holdings that matches each segment's liabilities."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adequa.engine.allocation import matching_shares
from adequa.engine.appraisal import Appraiser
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


def shares_by_duration(
    study: Study,
    company: Company,
    names: Sequence[str],
    holdings: pd.DataFrame,
    basis: AssetBasis,
    level_path: str,
) -> pd.DataFrame:
    """By [cell, segment], for a company in which the named segments have slices of the same `holdings`.

    The holdings come with their fitted `life`. The liabilities' durations are measured with those slices.
    """
    for name in study.allocation.durations.keys() - set(names):
        raise InputError(
            f"allocation.durations.{name}: no segment of that name draws on the shared holdings. "
            f"Use one of: {', '.join(names)}."
        )
    places = [place for place, segment in enumerate(company.segments) if segment.name in names]
    segments, owed = (
        [company.segments[place] for place in places],
        liability_sensitivities(company, level_path),
    )
    stated = study.allocation.durations
    targets = np.array([stated.get(company.segments[at].name, owed[at].effective_duration) for at in places])
    parts = np.array([_part(study, segment) for segment in segments])
    parts /= max(parts.sum(), 1.0)

    appraiser, keys = Appraiser(company, level_path), _blocks(holdings)
    block = keys.groupby(list(keys)).ngroup().to_numpy()
    measures = []
    for _, rows in holdings.groupby(block):
        portfolio = build_portfolio(rows, basis)
        value, fall = appraiser.value_and_fall(portfolio.classes)
        book = portfolio.cash + sum(held.opening_book for held in portfolio.classes)
        measures.append((book, portfolio.cash + value, fall))
    book, value, fall = np.array(measures).T
    shares, has_book = np.tile(parts, (len(book), 1)), book > 0
    if has_book.any() and parts.any():
        others = np.array(
            [
                _other_mismatch(one, *rest, appraiser)
                for one, *rest in zip(segments, targets, parts, strict=True)
            ]
        )
        mismatch = (fall[:, None] - value[:, None] * targets)[has_book] / book[has_book, None]
        # Business whose premiums are worth more than its benefits has no duration, and so no preference.
        mismatch = np.nan_to_num(mismatch + others / book[has_book].sum())
        quality = keys["quality"].groupby(block).first()[has_book]
        shares[has_book] = matching_shares(book[has_book], pd.factorize(quality)[0], mismatch, parts)
    return pd.DataFrame(shares[block], holdings["cell_id"].to_numpy(), list(names))


def _part(study: Study, segment: Segment) -> float:
    """Holdings that are taken as given include those behind the AVR."""
    as_given = study.segments[segment.name].starting_assets == "as_given"
    avr = segment.reserves.opening_avr
    return segment.share + (avr / segment.divisible_book if as_given and avr else 0.0)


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


def _other_mismatch(segment: Segment, target: float, part: float, appraiser: Appraiser) -> float:
    """Market value * (duration - target) of its derivatives and outside assets, for a part of 1."""
    total = 0.0
    for held in segment.holdings:
        is_whole = not held.lots["sellable"].all()
        if part > 0 and (is_whole or held.kind == ASSET_HEDGE):
            value, fall = appraiser.value_and_fall([held])
            total += (fall - value * target) / (part if is_whole else 1.0)
    return total
