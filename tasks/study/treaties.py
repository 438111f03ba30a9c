"""The [treaties.NAME] tables, and [reinsurance]: the tests that are made of them."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.section import Amount, Listed, Section, Share

AFTER, BEFORE = "after_reinsurance", "before_reinsurance"


class Treaty(Section):
    """A treaty covers the policies that fit both `plans` and `where`. The extract's amounts are the policies'
    whole ones, before any treaty."""

    form: Literal["coinsurance", "modco", "funds_withheld", "yrt"]
    """Under `modco` and `funds_withheld` the cedant keeps the assets. `yrt` covers only deaths."""
    side: Literal["ceded", "assumed"] = "ceded"
    """Whether the company is the cedant, or the reinsurer."""
    reinsurer: str | None = None
    """The reinsurer of a ceded treaty. Treaties with one reinsurer fail together."""
    share: Annotated[Share, Field(gt=0)]
    """The reinsurer's share of each policy or, under YRT, of its amount above the retention."""
    allowance: Annotated[float, Field(ge=0, le=3)] = 1.0
    """How much of its share of commissions and expenses the reinsurer repays: 1 is all of it."""
    plans: Listed[str] | None = None
    """Plan codes, patterns or families. By default any plan."""
    where: dict[str, str] = Field(default_factory=dict)
    """By column of the extract, a value, a list or a band: `{ TREATY = "M1", issue_year = "<2020" }`."""
    retention: Amount = 0.0
    """Under YRT, the face amount of each policy that the cedant keeps."""
    rates: Mortality | None = None
    """Under YRT, the yearly premium for 1 at risk, as a mortality basis with its `multiplier`."""
    reinsurer_assets: Amount | None = None
    """The assets at book value with which a ceded treaty is also tested from the reinsurer's side. For
    Actuarial Guideline 55, give the reserve that the reinsurer holds, less any that excluded assets back."""

    @field_validator("where", mode="before")
    @classmethod
    def _as_text(cls, conditions: Any) -> Any:
        def text(value: Any) -> Any:
            if isinstance(value, list):
                return ", ".join(str(text(item)) for item in value)
            if isinstance(value, bool):
                return "Y" if value else "N"
            return str(value) if isinstance(value, int | float) else value

        return (
            {key: text(value) for key, value in conditions.items()}
            if isinstance(conditions, dict)
            else conditions
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.plans is None and not self.where:
            raise ValueError('say which policies it covers, with plans or where. For all, write plans = "*".')
        if self.is_yrt:
            self.refuse("allowance", "under YRT, whose rates are net of any")
            if self.rates is None:
                raise ValueError(
                    'YRT needs its premium rates, as in rates = { table = "2017_cso", multiplier = 0.8 }.'
                )
        else:
            self.refuse("retention rates", 'unless form is "yrt"')
        if not self.is_ceded:
            self.refuse("reinsurer reinsurer_assets", "on a treaty that the company has assumed")
        return self

    @property
    def is_yrt(self) -> bool:
        return self.form == "yrt"

    @property
    def is_ceded(self) -> bool:
        return self.side == "ceded"

    @property
    def is_by_policy(self) -> bool:
        """Whether it must be applied to each policy, before they are grouped."""
        return self.is_yrt or bool(self.where)

    def covers_as(self, other: "Treaty") -> bool:
        """Whether the two give every policy the same value in their column."""
        return all(
            getattr(self, key) == getattr(other, key) for key in ("plans", "where", "retention", "is_yrt")
        )


class ReinsurerFailure(Section):
    """Its name is that of a reinsurer, or of one treaty."""

    date: datetime.date | None = None
    """The day of the failure, which is moved to the nearest end of a step. By default it is at once."""
    recovery: Share = 0.0
    """The share of the reserves ceded by coinsurance that the company recovers, from a trust or otherwise."""


class ReinsuranceSection(Section):
    """A study with ceded treaties is also projected before reinsurance, with each failure, and from the side
    of each reinsurer whose assets it states. None of those tests counts towards the verdict."""

    failures: dict[str, ReinsurerFailure] = Field(default_factory=dict)
    """By reinsurer or treaty, a test in which it fails."""
    scenarios: Listed[str] | None = None
    """The deterministic scenarios of the tests. By default, those that count towards the verdict."""
    view: str = AFTER
    """To make one test the whole run, with a verdict of its own: `before_reinsurance`, `NAME_fails` for a
    failure, or `NAME_reinsurer` for the reinsurer's side of a treaty."""


class View(NamedTuple):
    """How the treaties are seen: not at all, with some that fail, or from the reinsurer's side of one."""

    before: bool = False
    failing: tuple[str, ...] = ()
    failure: ReinsurerFailure | None = None
    reinsurer_of: str | None = None


def views(treaties: Mapping[str, Treaty], section: ReinsuranceSection) -> dict[str, View]:
    """Every view that the study allows, by name."""
    ceded = {name: treaty for name, treaty in treaties.items() if treaty.is_ceded}
    found = {AFTER: View(), BEFORE: View(before=True)}
    for failed, failure in section.failures.items():
        failing = tuple(name for name, treaty in ceded.items() if failed in (name, treaty.reinsurer))
        found[f"{failed}_fails"] = View(failing=failing, failure=failure)
    stated = (name for name, treaty in ceded.items() if treaty.reinsurer_assets is not None)
    return found | {f"{name}_reinsurer": View(reinsurer_of=name) for name in stated}


def check_views(treaties: Mapping[str, Treaty], section: ReinsuranceSection, today: datetime.date) -> None:
    known = views(treaties, section)
    if section.view not in known:
        raise ValueError(f"reinsurance.view: there is no {section.view!r}. Use one of: {', '.join(known)}.")
    ceded = [(name, treaty.reinsurer) for name, treaty in treaties.items() if treaty.is_ceded]
    if section.scenarios and not ceded:
        raise ValueError("reinsurance.scenarios has no effect without a ceded treaty. Remove it.")
    for failed, failure in section.failures.items():
        key, failing = f"reinsurance.failures.{failed}", known[f"{failed}_fails"].failing
        if not failing:
            names = ", ".join(dict.fromkeys(name for pair in ceded for name in pair if name)) or "none"
            raise ValueError(f"{key}: no ceded treaty or reinsurer has that name. There are: {names}.")
        if failure.date is not None and failure.date < today:
            raise ValueError(f"{key}.date is before the valuation date. Leave it out for a failure at once.")
        if failure.recovery and all(treaties[name].form != "coinsurance" for name in failing):
            raise ValueError(
                f"{key}.recovery has no effect, since only under coinsurance does the reinsurer hold assets. "
                "Remove it."
            )


def treaty_column(name: str) -> str:
    """The column of the policies and cells that has the face amount above the treaty's retention, or 0 under
    a quota share. It is null for those that the treaty does not cover."""
    return f"under treaty {name}"
