"""The starting assets of segments with treaties: those of their accounts, or those of a reinsurer."""

from dataclasses import replace

import numpy as np

from adequa.engine.company.cessions import Account
from adequa.engine.company.segment import Segment
from adequa.engine.errors import InputError
from adequa.tasks.model.segments import with_share
from adequa.tasks.study.study import Study

# What a segment states of the cedant's own books, which its reinsurer does not have.
_THE_CEDANTS = {
    "starting_assets": "pro_rata",
    "asset_cash_flows": None,
    "deferred_tax_asset": 0.0,
    **dict.fromkeys(("imr", "avr", "tax_loss_carried", "dac_balance", "net_deferred_premiums"), 0.0),
    **dict.fromkeys(("dividend_share", "surplus_kept"), 0.0),
}


def as_viewed(study: Study) -> Study:
    """The study as the company whose books are projected would state it."""
    if not study.treaty_view.reinsurer_of:
        return study
    segments = {name: section.model_copy(update=_THE_CEDANTS) for name, section in study.segments.items()}
    return study.model_copy(update={"segments": segments})


def with_starting_assets(
    study: Study, segments: list[Segment], sharing: list[Segment]
) -> tuple[Segment, ...]:
    """`sharing` are the segments that draw on the holdings that name none."""
    if treaty := study.treaty_view.reinsurer_of:
        return _with_stated_assets(study, treaty, [segment.with_divisible_holdings for segment in segments])
    held = {segment: _as_held(segment) for segment in segments}
    return tuple(
        _carved_out(with_share(study, held[segment], [held[other] for other in sharing]), segment)
        if study.segments[segment.name].starting_assets == "as_given"
        else replace(with_share(study, segment, sharing), accounts=_accounts(study, segment))
        for segment in segments
    )


def _as_held(segment: Segment) -> Segment:
    """The segment with those shares of its plans whose assets are among the holdings."""
    plans = tuple(
        plan.part(1 - plan.returned) if plan.returned else plan.with_assets_kept for plan in segment.plans
    )
    return replace(segment, plans=plans)


def _invested(segment: Segment) -> float:
    """The reserves, less the policy loans, options and deferred premiums that stand against them."""
    return sum(
        plan.opening_reserve - plan.opening_loans - plan.opening_hedge - plan.opening_deferred_premiums
        for plan in segment.plans
    )


def _slice(study: Study | None, segment: Segment, amount: float) -> tuple[float, float]:
    """The share and the cash with which the segment's holdings come to that amount."""
    amount, divisible = max(amount, 0.0), segment.divisible_book
    if divisible > 0:
        return amount / divisible, segment.cash
    if amount > 0.005 and (study is None or study.holdings is not None):
        raise InputError(
            f"The treaties of segment {segment.name} need assets of {amount:,.0f}, but it has no holdings. "
            "Name it in some, or leave some unnamed."
        )
    return 1.0, amount


def _accounts(study: Study | None, segment: Segment) -> tuple[Account, ...]:
    """Each account starts with a slice of the segment's holdings that equals its reserves."""
    cessions = {one.treaty: one for plan in segment.plans for one in plan.cessions if one.keeps_assets}
    accounts = (Account(name, one.form, one.failure, 0.0, 0.0) for name, one in sorted(cessions.items()))
    return tuple(
        Account(*account[:3], *_slice(study, segment, _invested(segment.of_account(account))))
        for account in accounts
    )


def _carved_out(held: Segment, segment: Segment) -> Segment:
    """Holdings as given include those of the accounts. Before reinsurance, coinsured assets come back."""
    accounts, share = _accounts(None, segment), held.share
    returned = _invested(replace(segment, plans=tuple(plan.part(plan.returned) for plan in segment.plans)))
    if returned > 0:
        share += _slice(None, segment, returned)[0]
    needed = sum(account.share for account in accounts) if segment.divisible_book > 0 else 0.0
    if needed > share * (1 + 1e-9):
        raise InputError(
            f"Segment {segment.name} is given holdings of {share * segment.divisible_book:,.0f}, but its "
            f"treaties of modco and funds withheld alone need {needed * segment.divisible_book:,.0f}. Add "
            'their assets to the holdings, or use starting_assets = "pro_rata".'
        )
    left = share - needed if share - needed > 1e-9 * needed else 0.0
    return replace(held, plans=segment.plans, share=left, accounts=accounts)


def _with_stated_assets(study: Study, treaty: str, segments: list[Segment]) -> tuple[Segment, ...]:
    """The reinsurer's assets go to the segments by the treaty's reserves there or, with none, by policies.

    Those that are not policy loans or index options are a slice of the segment's holdings.
    """
    stated = study.treaties[treaty].reinsurer_assets or 0.0
    weights = np.maximum([segment.opening_reserve for segment in segments], 0.0)
    if not weights.any():
        weights = np.array([sum(p.product.opening.policies.sum() for p in s.plans) for s in segments]) + 1e-12
    given = []
    for segment, amount in zip(segments, (stated * weights / weights.sum()).tolist(), strict=True):
        if amount < segment.indivisible_book - 0.005:
            raise InputError(
                f"treaties.{treaty}.reinsurer_assets gives segment {segment.name} {amount:,.0f}, which is "
                f"less than its policy loans and options of {segment.indivisible_book:,.0f}. Include them."
            )
        share, cash = _slice(study, segment, amount - segment.indivisible_book)
        given.append(replace(segment, share=share, cash=cash))
    return tuple(given)
