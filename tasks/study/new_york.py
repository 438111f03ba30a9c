"""The [new_york] table: the company's choices under New York's rules, and the sensitivities that follow."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Annotated, Any

from pydantic import Field

from adequa.engine.scenarios import new_york
from adequa.tasks.study.plans import BasePlan
from adequa.tasks.study.product_facts import ExperienceRule
from adequa.tasks.study.section import Section
from adequa.tasks.study.sensitivities import Sensitivity

LETTER = "New York's Special Considerations letter for 2026"
# The scenarios on which a rule can have an effect, where that is not all of them.
_TESTED_ON = {"dynamic_lapse": ["ny2", "ny3", "ny4"]}


class NewYork(Section):
    """The company's own position under New York's rules. It needs `jurisdiction = "new_york"`."""

    aggregation_approval: Annotated[str, Field(pattern=r"\S")] | None = None
    """The date or reference of the superintendent's written approval to add lines of business together.
    Without it, each line must pass alone."""
    credible_experience: list[ExperienceRule] = Field(default_factory=list)
    """The rules that the plans' own assumptions replace, each of which is then run as a sensitivity: any of
    `dynamic_lapse`, `low_rate_lapse`, `term_lapse`, `secondary_guarantee_lapse`, `living_benefit_lapse` and
    `payout_mortality`."""
    payout_addition: bool = False
    """Raise the cap on net spreads for the assets behind payout annuities, which must then be on standard
    lives and have no options. The other choice is run as a sensitivity."""
    secondary_guarantee_plans: list[str] = Field(default_factory=list)
    """Universal life plans whose guarantees are not modelled, by name or by a pattern such as `SG*`. A plan
    with a `secondary_guarantee` need not be named."""

    def rules_for(self, name: str, plan: BasePlan) -> set[str]:
        """The rules for particular products that concern a plan, whether or not experience replaces them."""
        guaranteed = getattr(plan, "secondary_guarantee", None) is not None or any(
            name == named or fnmatchcase(name, named) for named in self.secondary_guarantee_plans
        )
        return {rule for rule in plan.new_york_rules if guaranteed or rule != "secondary_guarantee_lapse"}

    def check_plans(self, plans: Mapping[str, BasePlan]) -> None:
        can = [name for name, plan in plans.items() if "secondary_guarantee_lapse" in plan.new_york_rules]
        for named in self.secondary_guarantee_plans:
            if not any(name == named or fnmatchcase(name, named) for name in can):
                raise ValueError(f"new_york.secondary_guarantee_plans: no universal life plan is {named!r}.")

    def required_sensitivities(self, plans: Mapping[str, BasePlan]) -> dict[str, Sensitivity]:
        """The letter's special sensitivity tests, each on all ten scenarios unless it needs only some."""
        concerning = {rule for name, plan in plans.items() for rule in self.rules_for(name, plan)}
        changes: dict[str, dict[str, Any]] = {"release_of_profits": {"projection.profits": "paid_out"}}
        if "payout_addition" in concerning:
            other = "without_payout_addition" if self.payout_addition else "with_payout_addition"
            changes[other] = {"new_york.payout_addition": not self.payout_addition}
        for rule in (rule for rule in dict.fromkeys(self.credible_experience) if rule in concerning):
            changes[rule] = {
                "new_york.credible_experience": [own for own in self.credible_experience if own != rule]
            }
        required = {
            f"ny_{name}": Sensitivity(set=keys, scenarios=_TESTED_ON.get(name, list(new_york.NAMES)))
            for name, keys in changes.items()
        }
        pop_up = {f"scenarios.custom.{new_york.LARGE_POP_UP}": {"shifts": {"0": new_york.LARGE_POP}}}
        return required | {"ny_pop_up": Sensitivity(set=pop_up, scenarios=[new_york.LARGE_POP_UP])}
