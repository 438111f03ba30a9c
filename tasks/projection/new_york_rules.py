"""Whether a run follows each rule of New York's Special Considerations letter, judged from its model.

A study without that jurisdiction is judged too, since its own settings may meet a rule.
"""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from adequa.engine.assets.equities import Equities
from adequa.engine.durations import market_value_ratio
from adequa.engine.scenarios import equity, new_york
from adequa.tasks.inputs.spread_tables import CURRENT_DATE
from adequa.tasks.model.company import Model
from adequa.tasks.model.new_york import (
    LEAST_INFLATION,
    PAYOUT_TABLE,
    VOLATILE_ASSETS,
    improving_lives,
    rules_applied,
)
from adequa.tasks.model.segments import MIXED, UNSTATED
from adequa.tasks.output.words import dollars, listed
from adequa.tasks.study.plans import BasePlan
from adequa.tasks.study.study import Study

APPLIED, NOT_APPLIED, NOT_RELEVANT = "applied", "not applied", "not relevant"
_SWITCH = 'jurisdiction = "new_york" applies it.'
_FUND_RUNS_OUT = (
    "Surrenders are held to it. But the guarantee of {} is not modelled, so a policy still lapses when its "
    "fund runs out. Give each such plan its secondary_guarantee."
)

_PRODUCT_RULES = {
    "dynamic_lapse": "Deferred annuities lapse by the calculated spread in the rising scenarios.",
    "low_rate_lapse": (
        "Deferred annuities that guarantee 3% or more lapse at most 2% a year when rates are low."
    ),
    "term_lapse": (
        "Level term of ten years or more lapses at most 2% a year in its last third, and wholly at its end."
    ),
    "secondary_guarantee_lapse": (
        "Universal life with a secondary guarantee lapses at most 1% a year after year ten."
    ),
    "living_benefit_lapse": "A lifetime withdrawal rider over 20% in the money lapses at most 1% a year.",
    "payout_mortality": "Those who draw a lifetime income die no faster than on the 2012 IAR table.",
}


class _Rule(NamedTuple):
    rule: str
    source: str
    requirement: str
    status: str
    detail: str


def _judged(met: bool, how: str, why_not: str = _SWITCH, irrelevant: str = "") -> tuple[str, str]:
    return (NOT_RELEVANT, irrelevant) if irrelevant else (APPLIED, how) if met else (NOT_APPLIED, why_not)


def new_york_rules(model: Model) -> pd.DataFrame:
    parts = (_the_test, _the_horizon, _assets, _products, _equity_linked, _conduct, _sensitivities)
    return pd.DataFrame([rule for part in parts for rule in part(model)], columns=list(_Rule._fields))


def _plans(model: Model, rule: str | None = None) -> dict[str, BasePlan]:
    """The plans that have business, or those of them that a rule for particular products is for."""
    plans = {name: model.study.plans[name] for name in model.liabilities.summary["plan"]}
    return {name: plan for name, plan in plans.items() if rule is None or rule in plan.new_york_rules}


def _the_test(model: Model) -> Iterator[_Rule]:
    study, criteria = model.study, model.study.criteria
    run = study.scenarios.new_york.names
    counted = criteria.scenarios or [name for name in run if name in new_york.PASS_TEST]
    whole = set(new_york.PASS_TEST) <= set(counted) and criteria.must_pass in (None, len(set(counted)))
    yield _Rule(
        "pass_test",
        "Items 4 and 14(c)",
        "Scenarios 1 to 4, and the modified 5 to 7, must all pass.",
        *_judged(
            whole,
            "All seven count.",
            "See criteria.scenarios, criteria.must_pass and scenarios.new_york.names.",
        ),
    )
    floor = study.scenarios.new_york.floor
    yield _Rule(
        "floors",
        "Item 5",
        "Falling rates have a parallel or a proportionate floor.",
        *_judged(
            floor != "none",
            f"The floor is {floor}.",
            "Rates fall without a floor, which is more severe.",
            "" if run else "New York's scenarios are not run.",
        ),
    )
    lines, approval = set(model.lines.values()), study.new_york.aggregation_approval
    apart = (study.tests_each_line or criteria.each_segment) and MIXED not in lines
    yield _Rule(
        "lines_apart",
        "95.10(a)(2)",
        "Lines of business support one another only with prior approval.",
        *_judged(
            apart or (bool(approval) and MIXED not in lines),
            "Each line must pass alone."
            if apart
            else f"They are added together under the approval: {approval}",
            "A segment holds several lines, which must be tested and reported apart even with approval."
            if MIXED in lines
            else _SWITCH,
            "There is one line of business." * (len(lines) == 1 and not lines & {MIXED, UNSTATED}),
        ),
    )
    yield _Rule(
        "interim_surplus",
        "Item 8",
        "At level rates book surplus is never negative, with volatile assets at a flat 4%.",
        *_judged(
            "ny1" in study.interim_scenarios and "ny1" in counted,
            "It is tested in ny1.",
            "It needs ny1 to count, and to be in criteria.interim." if study.in_new_york else _SWITCH,
        ),
    )


def _the_horizon(model: Model) -> Iterator[_Rule]:
    yield _Rule(
        "run_off",
        "Item 1",
        "The business is followed until an immaterial amount remains.",
        *_judged(
            model.company.runs_off,
            "Each segment is run off after its horizon, and a loss counts.",
            'Set projection.ending = "value".',
        ),
    )
    names = [segment.name for segment in model.ten_years.segments] if model.ten_years else []
    yield _Rule(
        "ten_year_run",
        "Item 1, 95.10(h)(2)",
        "Deferred annuities also get a ten-year run with full surrender, and the worse result governs.",
        *_judged(
            bool(names),
            f"It is run for {listed(names)}.",
            irrelevant="There is no deferred annuity." * (not _plans(model, "ten_year_run")),
        ),
    )


def _assets(model: Model) -> Iterator[_Rule]:
    study, segments = model.study, model.company.segments
    excess = sum(max(segment.opening_assets - segment.opening_liabilities, 0.0) for segment in segments)
    yield _Rule(
        "starting_assets",
        "95.10(b)(2)(iv)",
        "Starting assets do not exceed the reserves, the IMR and the AVR.",
        *_judged(
            excess <= 0.01 + 1e-9 * sum(abs(segment.opening_reserve) for segment in segments),
            "No segment starts with surplus.",
            f'They are {dollars(excess)} above. Use starting_assets = "pro_rata".',
        ),
    )
    kinds = {held.kind for segment in segments for held in segment.assets if isinstance(held, Equities)}
    returns = [getattr(study.assets, kind) for kind in kinds]
    strict = all(
        one.drop >= VOLATILE_ASSETS.drop
        and one.total_return <= VOLATILE_ASSETS.total_return
        and one.follows_index is not True
        for one in returns
    )
    yield _Rule(
        "volatile_assets",
        "Item 2",
        "Stock and real estate drop 20% at once, and earn 5.5% from their second year.",
        *_judged(strict, "So do later purchases.", irrelevant="None is held or bought." * (not kinds)),
    )
    asset = sum(segment.deferred_tax.asset for segment in segments)
    stated = all(section.deferred_tax_asset is not None for section in study.segments.values())
    differences = any(
        s.deferred_tax.dac_balance or s.opening_reserve - s.opening_tax_reserve > 0.5 for s in segments
    )
    how = f"It is {dollars(asset)}" + (
        "." if stated else ": where none is stated, the tax on all the timing differences."
    )
    yield _Rule(
        "deferred_tax_asset",
        "Item 2",
        "The deferred tax asset on the timing differences that are projected is a starting asset.",
        *_judged(
            study.in_new_york or stated,
            how,
            irrelevant="No timing difference is projected."
            * (not (study.tax.rate and (differences or asset))),
        ),
    )
    capped = study.defaults.net_spread_cap
    gap = _gap_in_the_cap(model)
    yield _Rule(
        "net_spread_cap",
        "Item 7",
        "Net spreads are at most the A2 spread, and at most 2%.",
        *_judged(not gap, "Default costs are raised to meet it.", gap),
    )
    side = "with" if study.new_york.payout_addition else "without"
    yield _Rule(
        "payout_addition",
        "Item 7",
        "Results are shown with and without the addition to that cap for payout annuities.",
        *_judged(
            study.in_new_york and capped,
            f"The verdict is {side} it, and a sensitivity gives the other.",
            "It needs the cap." if study.in_new_york else _SWITCH,
            "There is no payout annuity." * (not _plans(model, "payout_addition")),
        ),
    )


def _gap_in_the_cap(model: Model) -> str:
    """Why the cap does not bind every asset at New York's figure, or nothing if it does."""
    study = model.study
    if not study.defaults.net_spread_cap:
        return "Remove defaults.net_spread_cap = false." if study.in_new_york else _SWITCH
    gaps = {
        "The cap needs the NAIC's spreads of the valuation date, as spreads.current and spreads.long_term.": (
            not {"current", "long_term"} <= study.spreads.model_fields_set
            and (study.spreads.current is not None or study.valuation_date != CURRENT_DATE)
        ),
        "Outside asset cash flows are taken as given: cap their spreads in the system that made them.": any(
            section.asset_cash_flows for section in study.segments.values()
        ),
        "A recovery on par can undo the cap on a holding below par: remove defaults.salvage.": (
            study.defaults.salvage == "par"
        ),
    }
    return " ".join(gap for gap, is_there in gaps.items() if is_there)


def _products(model: Model) -> Iterator[_Rule]:
    study = model.study
    for rule, requirement in _PRODUCT_RULES.items():
        plans = _plans(model, rule)
        irrelevant = "No plan is of this kind." * (not plans)
        if rule == "secondary_guarantee_lapse" and study.in_new_york:
            plans = {
                name: plan for name, plan in plans.items() if rule in study.new_york.rules_for(name, plan)
            }
            irrelevant = "No plan has a secondary guarantee." * (not plans)
        replaced = study.in_new_york and rule in study.new_york.credible_experience
        met = all(
            rule in rules_applied(study, name, plan) or _meets(study, plan, rule)
            for name, plan in plans.items()
        )
        how = (
            f"The company's credible experience replaces it, and it is run as the sensitivity ny_{rule}."
            if replaced
            else f"It holds for {listed(list(plans))}, wherever its terms are met."
        )
        why_not = _SWITCH
        if rule == "secondary_guarantee_lapse" and study.in_new_york and not replaced:
            bare = [name for name, plan in plans.items() if not getattr(plan, "secondary_guarantee", None)]
            if bare:
                met, why_not = False, _FUND_RUNS_OUT.format(listed(bare))
            how += (
                " While a guarantee runs, its owner then pays any premium that is needed to keep the policy."
            )
        yield _Rule(rule, "Item 9", requirement, *_judged(met or replaced, how, why_not, irrelevant))
    renewable = [name for name, plan in _plans(model).items() if getattr(plan, "renewal_premiums", None)]
    yield _Rule(
        "no_renewals",
        "Item 14(q)",
        "Short-term business is not renewed beyond its guaranteed period.",
        *_judged(
            study.in_new_york,
            "A level term of under ten years is not renewed.",
            irrelevant="No plan has renewal premiums." * (not renewable),
        ),
    )


def _equity_linked(model: Model) -> Iterator[_Rule]:
    study = model.study
    linked = {name for name, plan in _plans(model).items() if plan.is_equity_linked}
    none = "No plan is linked to equities." * (not linked)
    by_budget = sorted(name for name in linked if not study.plans[name].follows_index)
    yield _Rule(
        "equity_scenarios",
        "Items 11 and 12",
        "Equity-linked products are tested on three equity paths in each of the seven scenarios.",
        *_judged(
            not by_budget and set(equity.NEW_YORK) <= set(study.index_paths),
            "Each scenario that counts is run on all three.",
            f"The budget method of {listed(by_budget)} follows no index." if by_budget else _SWITCH,
            none,
        ),
    )
    mixed = [
        segment.name
        for segment in model.company.segments
        if any(plan.name in linked for plan in segment.plans)
        and len({(study.plans[plan.name].product, plan.name in linked) for plan in segment.plans}) > 1
    ]
    yield _Rule(
        "equity_linked_alone",
        "Item 12",
        "Each equity-linked product is tested alone, even if it is wholly reinsured.",
        *_judged(
            not mixed,
            "Each has a segment of its own, whose results are shown.",
            f"It shares {listed(mixed)} with other products. Give it a segment of its own.",
            none,
        ),
    )


def _meets(study: Study, plan: BasePlan, rule: str) -> bool:
    """Whether a plan's own assumption is the letter's, and nothing in the study dilutes it."""
    if rule == "payout_mortality":
        return getattr(plan, "mortality", None) == PAYOUT_TABLE and study.multipliers.mortality <= 1
    lapses = getattr(plan, "lapses", None)
    if rule != "dynamic_lapse" or lapses is None:
        return False
    return bool(lapses.formula == "new_york" and lapses.maximum >= 0.8 and study.multipliers.lapse >= 1)


def _conduct(model: Model) -> Iterator[_Rule]:
    study, inflation = model.study, model.study.inflation
    lives = {name: plan for name, plan in _plans(model).items() if plan.facts.line == "life"}
    no_life = "There is no life insurance." * (not lives)
    enough = (
        inflation.rate >= LEAST_INFLATION.rate and inflation.treasury_share >= LEAST_INFLATION.treasury_share
    )
    yield _Rule(
        "inflation",
        "Item 14(p)",
        "Inflation is at least 1%, and at least half the five-year Treasury yield.",
        *_judged(enough, "Expenses in money grow so."),
    )
    yield _Rule(
        "no_improvement",
        "Item 14(k)",
        "The mortality of insured lives does not improve after the valuation date.",
        *_judged(
            not any(improving_lives(study, plan) for plan in lives.values()),
            "No life plan's does.",
            irrelevant=no_life,
        ),
    )
    yield _Rule(
        "no_yrt_profit",
        "Item 14(o)",
        "No line of business profits from the YRT that it cedes.",
        *_judged(
            study.in_new_york,
            "In each scenario, a line's ceded YRT is left out if it improves the line's result.",
            irrelevant="No YRT is ceded."
            * (not any(treaty.is_yrt and treaty.is_ceded for treaty in study.treaties.values())),
        ),
    )
    yield _Rule(
        "accelerated_underwriting",
        "Item 13",
        "Lives under accelerated underwriting die at 110% or more of the fully underwritten rate.",
        *_judged(
            False,
            "",
            "The model cannot tell which they are. Give any such plan its own mortality.multiplier.",
            no_life,
        ),
    )
    sells = all(section.shortfall == "sell" for section in study.segments.values())
    yield _Rule(
        "borrowing",
        "Item 14(g)",
        "Borrowing serves only very short needs for cash.",
        *_judged(
            sells, "A segment borrows only once it has nothing left to sell. Any such borrowing is disclosed."
        ),
    )
    yield _Rule(
        "tax_offsets",
        "Item 14(d)",
        "Tax offsets to losses are shown to be recoverable.",
        *_judged(
            study.tax.losses != "credit",
            "A loss offsets only the segment's own later income.",
            "Losses earn a refund at once, which the actuary must show to be recoverable.",
            "There is no tax." * (not study.tax.rate),
        ),
    )


def _sensitivities(model: Model) -> Iterator[_Rule]:
    study, source = model.study, "Special sensitivity tests"
    yield _Rule(
        "original_down_scenarios",
        source,
        "The original scenarios 5 to 7 are run as sensitivities.",
        *_judged(
            {"ny5", "ny6", "ny7"} <= set(study.scenarios.new_york.names),
            "They are run.",
            "Add them to scenarios.new_york.names.",
        ),
    )
    how = "The sensitivity ny_pop_up is that."
    if study.in_new_york and (
        ratio := market_value_ratio(model.company, new_york.LARGE_POP, model.level_path)
    ):
        how += (
            f" The investments are then worth {ratio:.1%} of their market value before, at the same spreads."
        )
    yield _Rule(
        "large_pop_up",
        source,
        "A pop-up of 5 points is run, with the market value of the assets before and after.",
        *_judged(study.in_new_york, how),
    )
    yield _Rule(
        "release_of_profits",
        source,
        "Results are shown with profits paid out rather than retained.",
        *_judged(
            study.in_new_york or study.projection.profits == "paid_out",
            "Each segment's yearly profit leaves, and no loss is made good, in ny_release_of_profits."
            if study.in_new_york
            else "The study pays them out.",
        ),
    )
