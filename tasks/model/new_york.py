"""New York's rules, as changes to a study's assumptions and limits on its plans' lapses.

Item numbers are those of the Special Considerations letter. Where a study is already as strict, it stands.
"""

from typing import TypeVar

import numpy as np

from adequa.engine.curves import ParCurve
from adequa.engine.liabilities.lapses import LapseLimits
from adequa.engine.ratings import notch
from adequa.engine.spreads import SpreadCurve
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.study.assets import Equity
from adequa.tasks.study.basis import Inflation
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plans import BasePlan
from adequa.tasks.study.section import Section
from adequa.tasks.study.study import Study

AnySection = TypeVar("AnySection", bound=Section)
AnyPlan = TypeVar("AnyPlan", bound=BasePlan)

# The defaults of these two tables are the letter's own figures: items 2 and 14(p).
VOLATILE_ASSETS = Equity(total_return=0.055, drop=0.2)
LEAST_INFLATION = Inflation(rate=0.01, treasury_share=0.5)
PAYOUT_TABLE = Mortality(table="2012_iar")
_GRADING_YEARS = 5.0
_MOST_ADDITION, _SHARE_ADDED = 0.0035, 0.3


def under_new_york(study: Study) -> Study:
    """The study as it is projected. One that states `defaults.net_spread_cap = false` keeps that."""
    if not study.in_new_york:
        return study
    inflation, assets, defaults = study.inflation, study.assets, study.defaults
    volatile = {
        kind: _changed(
            equity,
            drop=max(equity.drop, VOLATILE_ASSETS.drop),
            total_return=min(equity.total_return, VOLATILE_ASSETS.total_return),
            follows_index=equity.follows_index and "when_random",
        )
        for kind, equity in assets
        if isinstance(equity, Equity)
    }
    return _changed(
        study,
        inflation=_changed(
            inflation,
            rate=max(inflation.rate, LEAST_INFLATION.rate),
            treasury_share=max(inflation.treasury_share, LEAST_INFLATION.treasury_share),
        ),
        assets=_changed(assets, **volatile),
        defaults=_changed(
            defaults,
            net_spread_cap=defaults.net_spread_cap or "net_spread_cap" not in defaults.model_fields_set,
        ),
        # Item 14(g) allows borrowing only for very short needs, so a segment sells while it has anything to
        # sell.
        segments={name: _changed(segment, shortfall="sell") for name, segment in study.segments.items()},
        plans={name: plan_under_new_york(study, plan) for name, plan in study.plans.items()},
    )


def rules_applied(study: Study, name: str, plan: BasePlan) -> set[str]:
    """The rules for particular products that the plan is projected under."""
    if not study.in_new_york:
        return set()
    return study.new_york.rules_for(name, plan) - set(study.new_york.credible_experience)


def plan_under_new_york(study: Study, plan: AnyPlan) -> AnyPlan:
    """Insured lives stop improving (item 14(k))."""
    if study.in_new_york and (mortality := improving_lives(study, plan)):
        return _changed(plan, mortality=_changed(mortality, improvement_ends=study.valuation_date.year))
    return plan


def improving_lives(study: Study, plan: BasePlan) -> Mortality | None:
    """The expected deaths of a life insurance plan, if they improve after the valuation date."""
    mortality = getattr(plan, "mortality", None)
    if plan.facts.line != "life" or not isinstance(mortality, Mortality) or not mortality.improves:
        return None
    worsens = (mortality.improvement or 0.0) < 0
    has_ended = (mortality.improvement_ends or np.inf) <= study.valuation_date.year
    return None if worsens or has_ended else mortality


def lapse_limits(study: Study, name: str, plan: BasePlan) -> LapseLimits:
    rules = rules_applied(study, name, plan)
    by_experience = {rule: f"{rule}_lapse" in rules for rule in LapseLimits._fields}
    return LapseLimits(**by_experience | {"no_renewals": study.in_new_york})


def heaviest_mortality(study: Study, name: str, plan: BasePlan) -> Mortality | None:
    """Payout annuitants die no faster than on the 2012 IAR table (item 9)."""
    return PAYOUT_TABLE if "payout_mortality" in rules_applied(study, name, plan) else None


def spread_cap(study: Study, treasury: ParCurve, payout_share: float = 0.0) -> SpreadCurve:
    """The most net spread by average life, before the limit of 2% (item 7).

        for other assets: the A2 spread
        for those behind payout annuities: s + min(0.35%, 0.3 s), where s is the mean of the Aa2 and A2
        spreads

    Each grades in a straight line from its current to its long-term figure over five years. A segment's cap
    is the mean of the two, weighted by its reserves of payout annuities and of other business.
    """
    curves, lives = SpreadCurves(study.spreads).by_notch, np.arange(1.0, 31.0)
    yields, caps = treasury.at(lives), []
    for years in (0.0, np.inf):
        single_a, double_a = (
            curves[notch(rating)].over(yields, lives, years) - yields for rating in ("A2", "Aa2")
        )
        mean = (single_a + double_a) / 2
        for_payouts = np.maximum(mean + np.minimum(_MOST_ADDITION, _SHARE_ADDED * mean), single_a)
        caps.append(tuple((single_a + payout_share * (for_payouts - single_a)).tolist()))
    return SpreadCurve(tuple(lives.tolist()), caps[0], caps[1], _GRADING_YEARS)


def _changed(section: AnySection, **values: object) -> AnySection:
    """A key that keeps its value does not become one that the study states."""
    return section.model_copy(
        update={key: value for key, value in values.items() if value != getattr(section, key)}
    )
