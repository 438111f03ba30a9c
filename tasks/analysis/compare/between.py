"""A study part of the way from one run's to another's: each key is taken over at one step."""

from collections.abc import Callable, Collection
from typing import TypeVar

from adequa.tasks.study.plan_keys import flattened
from adequa.tasks.study.resolved import Case, Variations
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
    assets="holdings derivatives allocation",
    liabilities="policies grouping treaties reinsurance",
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
        blended = before.model_copy(update=taken)
        # A default that is taken over is still not a stated key.
        blended.model_fields_set.difference_update(taken.keys() - after.model_fields_set)
        return blended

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
    owner = second if ASSETS in done else first
    if owner.assets.cash_flows or study.assets.cash_flows:
        # A vendor's flows belong to the holdings, and keep their times when the date moves.
        flows, moved = owner.assets.cash_flows, owner.valuation_date != study.valuation_date
        flows = flows.model_copy(update={"counted_from": owner.valuation_date}) if flows and moved else flows
        study = study.model_copy(update={"assets": study.assets.model_copy(update={"cash_flows": flows})})
    variations = {code: _variations_between(first, second, code, done) for code in plans}
    variations = {code: of_plan for code, of_plan in variations.items() if of_plan}
    return study.model_copy(update={"plans": plans, "segments": segments, "variations": variations})


def _variations_between(first: Study, second: Study, code: str, done: Collection[str]) -> Variations:
    """A key that varies within a plan changes at its own step, if the second run's cells can take the first
    run's values. If they were cut along other lines, it changes with the liabilities."""
    before, after = first.variations.get(code, {}), second.variations.get(code, {})
    if type(first.plans.get(code)) is not type(second.plans.get(code)):
        return after if LIABILITIES in done else before
    blended = {}
    for key in before | after:
        step = _OF_PLAN.get(key.partition(".")[0], LIABILITIES)
        fits = key not in before or _cut_alike(before[key], after.get(key, []))
        if step in done or (LIABILITIES in done and not fits):
            if key in after:
                blended[key] = after[key]
            elif step not in done:
                value = dict(flattened(second.plans[code].model_dump(mode="json", exclude_unset=True))).get(
                    key
                )
                blended[key] = [Case(value=value, place=before[key][0].place)]
        elif key in before:
            blended[key] = before[key]
    return blended


def _cut_alike(before: list[Case], after: list[Case]) -> bool:
    """Whether the cases have the same conditions, and those that share a value now shared one before."""
    earlier = {frozenset(case.conditions): repr(case.given) for case in before}
    later = {frozenset(case.conditions): repr(case.given) for case in after}
    if earlier.keys() != later.keys():
        return False
    return len({(value, earlier[where]) for where, value in later.items()}) == len(set(later.values()))
