"""The study: everything that a year-end run is told."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from adequa.engine.errors import InputError
from adequa.engine.scenarios.equity import NEW_YORK as NEW_YORK_PATHS
from adequa.engine.scenarios.new_york import NAMES
from adequa.tasks.study.assets import Assets, Equity, Spreads
from adequa.tasks.study.basis import (
    RUN_OFF,
    USUAL_YEARS,
    Criteria,
    Discounting,
    Inflation,
    Multipliers,
    Projection,
    Tax,
)
from adequa.tasks.study.defaults import Defaults
from adequa.tasks.study.equity import EquitySection
from adequa.tasks.study.frozen_defaults import IN_FORCE, FrozenDefaults, defaults_in_force
from adequa.tasks.study.grouping import GroupingSection
from adequa.tasks.study.new_york import NewYork
from adequa.tasks.study.plan_keys import FAMILY, SET_ASIDE, is_pattern
from adequa.tasks.study.plan_settings import is_plan_setting, plans_named, with_settings
from adequa.tasks.study.plans import CashFlowPlan, Plan
from adequa.tasks.study.portfolio import AllocationSection, DerivativesSection
from adequa.tasks.study.reading import check_keys, parse_toml, refuse_unfilled, with_overrides
from adequa.tasks.study.resolved import Resolution, Variations, varied_plan
from adequa.tasks.study.scenarios import ScenariosSection
from adequa.tasks.study.section import Section
from adequa.tasks.study.segments import SegmentSection
from adequa.tasks.study.sensitivities import PLAN_FACTORS, Sensitivity
from adequa.tasks.study.sources import CurveSection, HoldingsSection, PoliciesSection
from adequa.tasks.study.tables import AssumptionTable, Family
from adequa.tasks.study.treaties import AFTER, ReinsuranceSection, Treaty, View, check_views, views
from adequa.tasks.study.validation import ValidationSection

BASE = "base"
TOTAL = "total"


class Study(Section):
    """Paths are relative to the study's folder, and may hold {valuation_date}, {yyyymmdd}, {year}, {quarter}
    and {month}. Rates are decimals."""

    name: str = "Asset adequacy study"
    """The title of the report."""
    valuation_date: date
    """The day on which the projection starts, such as 2025-12-31."""
    illustrative: bool = False
    """Marks the study's own assumptions as illustrative in the report."""
    jurisdiction: Literal["new_york"] | None = None
    """With `"new_york"`, the rules of Regulation 126 and the Special Considerations letter are applied."""
    holdings: HoldingsSection | None = None
    """The assets. A block of new issues may start with none."""
    derivatives: DerivativesSection | None = None
    """Swaps, caps, floors and swaptions."""
    allocation: AllocationSection = AllocationSection()
    """The sharing of holdings among segments."""
    policies: PoliciesSection | None = None
    """The valuation extract."""
    curve: CurveSection
    """Treasury par yields."""
    validation: ValidationSection = ValidationSection()
    """Checks of the inputs."""
    grouping: GroupingSection = GroupingSection()
    """Model cells."""
    projection: Projection = Projection()
    """Steps, horizon and conventions."""
    scenarios: ScenariosSection = ScenariosSection()
    """Interest rate scenarios."""
    equity: EquitySection = EquitySection()
    """The equity index."""
    criteria: Criteria = Criteria()
    """The test of adequacy."""
    new_york: NewYork = NewYork()
    """Choices under New York's rules."""
    discounting: Discounting = Discounting()
    """Present values."""
    inflation: Inflation = Inflation()
    """Growth of expenses."""
    tax: Tax = Tax()
    """Federal income tax."""
    spreads: Spreads = Spreads()
    """Spreads over Treasuries."""
    defaults: Defaults = Defaults()
    """Defaults and recoveries."""
    assets: Assets = Assets()
    """The behaviour of asset classes."""
    segments: Annotated[dict[str, SegmentSection], Field(min_length=1)] = Field(
        default={"main": SegmentSection()}
    )
    """Parts of the company with assets, strategies and results of their own. By default there is one."""
    plans: Annotated[dict[str, Plan], Field(min_length=1)]
    """One table for each plan code of the extract, or for a pattern such as `"IX*"`. It may be left out if
    `tables` or `families` give every plan its keys."""
    families: dict[str, Family] = Field(default_factory=dict)
    """Keys that several plans share."""
    tables: dict[str, AssumptionTable] = Field(default_factory=dict)
    """Plan keys from sheets, files and queries."""
    treaties: dict[str, Treaty] = Field(default_factory=dict)
    """Reinsurance that is ceded or assumed, by name."""
    reinsurance: ReinsuranceSection = ReinsuranceSection()
    """Tests of the treaties."""
    variations: dict[str, Variations] = Field(default_factory=dict, repr=False)
    """By plan, the keys that vary between its policies. Like `resolved`, it is never written by hand."""
    plan_factors: dict[str, dict[str, float]] = Field(default_factory=dict, repr=False)
    """By plan, what a sensitivity that is for some plans alone multiplies the `multipliers` by."""
    resolved: Resolution | None = Field(default=None, repr=False)
    """What the tables held, and which plans each family has."""
    multipliers: Multipliers = Multipliers()
    """Factors on the assumptions."""
    sensitivities: dict[str, Sensitivity] = Field(default_factory=dict)
    """Named changes, shown against the base."""

    # A past run's defaults, which its sensitivities and any other change to it keep.
    _frozen_defaults: FrozenDefaults | None = PrivateAttr(default_factory=lambda: IN_FORCE.get())

    @field_validator("valuation_date", mode="before")
    @classmethod
    def _not_a_number(cls, value: Any) -> Any:
        if isinstance(value, int | float) or (isinstance(value, str) and value.isdigit()):
            raise ValueError(f"{value} is not a date. Write it as 2025-12-31.")
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if TOTAL in self.segments or BASE in self.sensitivities:
            raise ValueError(
                f'"{TOTAL}" cannot name a segment, nor "{BASE}" a sensitivity. Choose another name.'
            )
        for name, plan in self.plans.items():
            if plan.segment is not None and plan.segment not in self.segments:
                raise ValueError(
                    f"plans.{name}.segment: there is no segment {plan.segment!r}. "
                    f"Use one of: {', '.join(self.segments)}."
                )
            if self.policies is None and not isinstance(plan, CashFlowPlan):
                raise ValueError(
                    f"policies: plan {name} needs a valuation extract. Add [policies] with its file."
                )
            if not self.tax.dac and plan.dac_rate:
                raise ValueError(f"plans.{name}.dac_rate has no effect while tax.dac is false. Remove it.")
        spreads = self.spreads
        if self.defaults.prescribed and (
            spreads.basis != "added" or (spreads.current and not spreads.long_term)
        ):
            raise ValueError(
                "defaults.prescribed needs VM-20's current and long-term spreads. Give both as added "
                "spreads, or leave [spreads] out to use those that are shipped."
            )
        if self.grouping.merges_issuers and self.has_trials:
            raise ValueError(
                "grouping.assets would make many issuers default as one in bond-by-bond trials. "
                'Remove it, or add by = ["issuer"].'
            )
        for name, segment in self.segments.items():
            if self.projection.profits == "released" and segment.dividend_share:
                raise ValueError(
                    f"segments.{name}.dividend_share has no effect when profits are released. Remove it."
                )
            if self.tax.losses == "credit" and segment.tax_loss_carried:
                raise ValueError(
                    f"segments.{name}.tax_loss_carried has no effect when losses earn a credit. Remove it."
                )
        return self

    @model_validator(mode="after")
    def _check_test(self) -> Self:
        calls = self.assets.calls
        if (
            self.projection.pricing == "yield"
            and calls.volatility
            and {"volatility", "mean_reversion"} & calls.model_fields_set
        ):
            raise ValueError(
                'assets.calls: a call has no time value when projection.pricing is "yield". Remove '
                "volatility and mean_reversion."
            )
        if RUN_OFF not in self.horizons.values():
            self.projection.refuse("little_left", 'unless a horizon is "run_off"')
        for name, segment in self.segments.items():
            if not self.tax.rate and (segment.dac_balance or segment.deferred_tax_asset):
                raise ValueError(
                    f"segments.{name} has a dac_balance or a deferred_tax_asset, but tax.rate is 0. Remove "
                    "it."
                )
        if not self.in_new_york:
            self.refuse("new_york", 'without jurisdiction = "new_york"')
            return self
        self.new_york.check_plans(self.plans)
        if "each_line" in self.criteria.model_fields_set and self.tests_each_line != self.criteria.each_line:
            raise ValueError(
                "criteria.each_line: New York lets lines support one another only with prior written "
                "approval. Record it in new_york.aggregation_approval."
            )
        if self.projection.profits == "released":
            raise ValueError(
                'projection.profits = "released" makes losses good, which New York\'s interim test and its '
                'test of the release of profits do not allow. Use "retained" or "paid_out".'
            )
        for name in self.sensitivities.keys() & self.new_york.required_sensitivities(self.plans):
            raise ValueError(
                f"sensitivities.{name} has the name of one that New York requires. Choose another."
            )
        return self

    @model_validator(mode="after")
    def _check_treaties(self) -> Self:
        check_views(self.treaties, self.reinsurance, self.valuation_date)
        for name in self.sensitivities.keys() & self.treaty_tests:
            raise ValueError(f"sensitivities.{name} has the name of a test of the treaties. Choose another.")
        return self

    @property
    def treaty_view(self) -> View:
        return views(self.treaties, self.reinsurance)[self.reinsurance.view]

    @property
    def treaty_tests(self) -> dict[str, View]:
        """The other views of the treaties, which are run beside the usual one."""
        if self.reinsurance.view != AFTER or not any(treaty.is_ceded for treaty in self.treaties.values()):
            return {}
        return {name: view for name, view in views(self.treaties, self.reinsurance).items() if name != AFTER}

    @property
    def in_new_york(self) -> bool:
        return self.jurisdiction == "new_york"

    @property
    def tests_each_line(self) -> bool:
        return self.criteria.each_line or (self.in_new_york and not self.new_york.aggregation_approval)

    @property
    def interim_scenarios(self) -> list[str]:
        if self.treaty_view.reinsurer_of:
            # The projection holds the cedant's reserve, which is not the one in the reinsurer's books.
            return []
        return list(dict.fromkeys([*self.criteria.interim, *["ny1"] * self.in_new_york]))

    @property
    def follows_index(self) -> bool:
        """Whether any plan or asset follows the equity index."""
        volatile = (section for _, section in self.assets if isinstance(section, Equity))
        return any(one.follows_index for one in (*self.plans.values(), *volatile))

    @property
    def index_paths(self) -> list[str]:
        """The study's own, and those that its jurisdiction requires."""
        required = self.in_new_york and any(plan.follows_index for plan in self.plans.values())
        return list(dict.fromkeys([*self.equity.paths, *(NEW_YORK_PATHS if required else ())]))

    @property
    def all_sensitivities(self) -> dict[str, Sensitivity]:
        """The study's own, and then those that its jurisdiction requires."""
        required = self.new_york.required_sensitivities(self.plans) if self.in_new_york else {}
        return self.sensitivities | required

    @property
    def horizons(self) -> dict[str, int | str]:
        """By segment, in years, or RUN_OFF."""
        return {name: segment.years or self.projection.years for name, segment in self.segments.items()}

    @property
    def scenario_years(self) -> int:
        """The years over which random paths are reviewed and chosen, and which an imported set must cover."""
        return max(years if isinstance(years, int) else USUAL_YEARS for years in self.horizons.values())

    @property
    def has_trials(self) -> bool:
        """Whether any scenario draws its defaults bond by bond."""
        stochastic = self.scenarios.stochastic
        return bool(self.scenarios.default_trials or (stochastic.count and set(stochastic.sets) - {"c3"}))

    def changed(self, overrides: Mapping[str, Any], source: str = "The changed study") -> "Study":
        """This study with some dotted keys set."""
        keys = self.model_dump(mode="json", exclude_unset=True, exclude={"variations", "resolved"})
        if self.resolved is not None:
            keys["variations"] = {code: dict(of_plan) for code, of_plan in self.variations.items()}
        with defaults_in_force(self._frozen_defaults):
            keys = with_settings(keys, overrides, self.resolved.families if self.resolved else {})
            return check_keys(
                Study, keys | ({"resolved": self.resolved} if self.resolved else {}), source, None
            )

    def varied(self, code: str, values: Mapping[str, Any]) -> "Study":
        """The study as it is for those policies of a plan whose varying keys have these values."""
        with defaults_in_force(self._frozen_defaults):
            plan = varied_plan(code, self.plans[code], values)
        return self.model_copy(update={"plans": self.plans | {code: plan}})

    def on_basis(self, basis: str) -> "Study":
        """The study as a sensitivity changes it. A factor is applied after any key that sets it."""
        if basis == BASE:
            return self
        if basis in self.treaty_tests:
            return self.changed({"reinsurance.view": basis})
        parts = [self.all_sensitivities[name] for name in dict.fromkeys(self._parts(basis, ()))]
        source = f"sensitivities.{basis}"
        study = self.changed({key: value for part in parts for key, value in part.changes().items()}, source)
        self._check_tests(study, source)
        factors = study.multipliers.model_dump()
        by_plan: dict[str, dict[str, float]] = {}
        families = self.resolved.families if self.resolved else {}
        for part in parts:
            if part.plans is None:
                factors = {key: factor * getattr(part, key) for key, factor in factors.items()}
            for code in plans_named(part.plans or (), study.plans, families, f"{source}.plans"):
                own = by_plan.get(code, {})
                by_plan[code] = {key: own.get(key, 1.0) * getattr(part, key) for key in PLAN_FACTORS}
        return study.changed(
            {"multipliers": factors} | ({"plan_factors": by_plan} if by_plan else {}), source
        )

    def _check_tests(self, changed: "Study", source: str) -> None:
        for key in ("scenarios", "must_pass", "each_segment", "each_line"):
            if getattr(changed.criteria, key) != getattr(self.criteria, key):
                raise InputError(
                    f"{source} changes criteria.{key}, but a sensitivity has no verdict. "
                    "Make that change in another run."
                )
        for name, treaty in changed.treaties.items():
            before = self.treaties.get(name)
            if treaty.is_by_policy and not (before and before.covers_as(treaty)):
                raise InputError(
                    f"{source} changes which policies treaties.{name} covers, or its retention. Those are "
                    "applied before grouping, which all sensitivities share. Run another study."
                )
        if changed.scenarios.new_york.names != self.scenarios.new_york.names:
            raise InputError(f"{source} changes scenarios.new_york.names. Use {source}.scenarios instead.")
        known = {*NAMES, *changed.scenarios.custom, *self.criteria.interim}
        for name in set(changed.criteria.interim) - known:
            raise InputError(f"{source} sets criteria.interim, but {name!r} is not a deterministic scenario.")

    def _parts(self, name: str, within: tuple[str, ...]) -> list[str]:
        if name not in self.all_sensitivities or name in within:
            raise InputError(
                f"sensitivities.{(within or [name])[-1]}.combine: {name!r} is not another sensitivity."
            )
        own = self.all_sensitivities[name]
        return [*(part for other in own.combine for part in self._parts(other, (*within, name))), name]


class Outline(Study):
    """A study with tables, families or patterns, before they are resolved. It names its files, and has no
    plans yet. `open_study`, which can read the tables, makes a whole study of it."""

    plans: dict[str, Plan] = Field(default_factory=dict)
    _written: dict[str, Any] = PrivateAttr()
    _settings: dict[str, Any] = PrivateAttr()

    @property
    def written(self) -> dict[str, Any]:
        """The study's keys, unchecked."""
        return self._written

    @property
    def settings(self) -> dict[str, Any]:
        """The overrides that wait for the plans."""
        return self._settings


def load_study(path: Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the study file alone. If that does not give each plan all its keys, the result is an `Outline`."""
    written, overrides, folder = parse_toml(path), overrides or {}, path.resolve().parent
    settings = {key: value for key, value in overrides.items() if is_plan_setting(key)}
    keys = with_overrides(written, {key: value for key, value in overrides.items() if key not in settings})
    refuse_unfilled(keys, str(path))
    for key in keys.keys() & {"variations", "resolved", "plan_factors"}:
        raise InputError(
            f"{path} cannot be used:\n  {key}: unknown key. Values vary by way of [tables.NAME]."
        )
    if not _needs_resolving(keys):
        study = check_keys(Study, with_settings(written, overrides, {}), str(path), folder)
        check_sensitivities(study, path)
        return study
    outline = check_keys(Outline, keys | {"plans": {}}, str(path), folder)
    outline._written, outline._settings = keys, settings
    return outline


def _needs_resolving(keys: Mapping[str, Any]) -> bool:
    plans = keys.get("plans", {})
    return isinstance(plans, dict) and (
        bool(keys.get("tables") or keys.get("families"))
        or any(
            is_pattern(name) or (isinstance(plan, dict) and plan.keys() & {FAMILY, SET_ASIDE})
            for name, plan in plans.items()
        )
    )


def check_sensitivities(study: Study, path: Path) -> None:
    for basis in study.sensitivities:
        changed = study.on_basis(basis).model_dump(mode="json", exclude_unset=True, exclude={"resolved"})
        check_keys(Study, changed, f"sensitivities.{basis} in {path}", path.resolve().parent)
