"""A study part of the way from one run's to another's: each key is taken over at one step."""

from collections.abc import Callable, Collection
from typing import TypeVar

from adequa.tasks.study.section import Section
from adequa.tasks.study.study import Study

DATE, CURVE, ASSETS, LIABILITIES = "valuation date", "curve", "assets", "liabilities"
ASSUMPTIONS, STRATEGY, METHOD = "assumptions", "strategy", "method"
STEPS = (DATE, CURVE, ASSETS, LIABILITIES, ASSUMPTIONS, STRATEGY, METHOD)

_Table = TypeVar("_Table", bound=Section)


def _steps(**keys: str) -> dict[str, str]:
    return {key: step for step, listed in keys.items() for key in listed.split()}


# A study's other keys are assumptions, a plan's are terms of its liabilities, and a segment's are strategy.
_OF_STUDY = {"valuation_date": DATE} | _steps(
    curve="curve",
    assets="holdings",
    liabilities="policies grouping",
    method="projection scenarios criteria discounting jurisdiction new_york",
)
_OF_PLAN = _steps(
    assumptions="mortality lapses suspension withdrawals annuitisation premium_persistency market_rate loans "
    "expenses dac_rate",
    strategy="crediting dividend_rate dividends_per_1000",
)
_OF_SEGMENT = _steps(
    assets="starting_assets asset_cash_flows imr imr_years avr tax_loss_carried deferred_tax_asset "
    "dac_balance dac_years net_deferred_premiums",
    method="line years",
)


def study_between(first: Study, second: Study, done: Collection[str]) -> Study:
    """Plans and segments come and go with the liabilities, and bring all their keys with them.

    The result is not validated, since a key that has no effect for a step or two does no harm.
    """

    def blend(before: _Table, after: _Table, step_of: Callable[[str], str]) -> _Table:
        if type(before) is not type(after):
            return after if LIABILITIES in done else before
        taken = {key: getattr(after, key) for key in type(after).model_fields if step_of(key) in done}
        return before.model_copy(update=taken)

    def tables(
        before: dict[str, _Table], after: dict[str, _Table], step_of: Callable[[str], str]
    ) -> dict[str, _Table]:
        return {
            name: blend(before.get(name, table), after.get(name, table), step_of)
            for name, table in (after if LIABILITIES in done else before).items()
        }

    plans = tables(first.plans, second.plans, lambda key: _OF_PLAN.get(key, LIABILITIES))
    segments = tables(first.segments, second.segments, lambda key: _OF_SEGMENT.get(key, STRATEGY))
    study = blend(first, second, lambda key: _OF_STUDY.get(key, ASSUMPTIONS))
    return study.model_copy(update={"plans": plans, "segments": segments})
