"""The [grouping] table: how policies and holdings become model cells."""

from typing import Annotated, Literal, Self, TypeAlias, get_args

from pydantic import Field, model_validator

from adequa.tasks.study.section import Rate, Section

Criterion: TypeAlias = Literal["surrender_charge", "credited_rate", "guaranteed_rate", "issue_year", "age"]

_KEYS_OF_METHOD = {"clusters": ("cells",), "criteria": ("criteria", "rate_band", "age_band")}


class AssetGrouping(Section):
    """Groups plain bonds by maturity, coupon and call terms. Other holdings stay as they are."""

    maturity_band: Annotated[float, Field(gt=0)] = 1.0
    """The width of a band of maturity, in years."""
    coupon_band: Annotated[Rate, Field(gt=0)] = 0.02
    """The width of a band of coupon rate, as a decimal."""
    call_band: Annotated[float, Field(gt=0)] = 5.5
    """The width of a band of time to the first call, in years. Callable bonds never join other bonds."""
    by: tuple[str, ...] = ()
    """Further columns of the holdings that a cell never mixes."""


class GroupingSection(Section):
    """How policies and holdings become model cells."""

    method: Literal["clusters", "criteria", "off"] = "clusters"
    """Cluster the policies into `cells` cells, group them by `criteria`, or project each on its own."""
    cells: Annotated[int, Field(ge=1)] = 2000
    """For clusters: the most cells to make. With no more rows than this, each row is a cell."""
    criteria: tuple[Criterion, ...] = get_args(Criterion)
    """For criteria: what the policies of a cell share, beyond their plan, segment, sex and contract terms."""
    rate_band: Annotated[Rate, Field(gt=0)] = 0.005
    """For criteria: the width of a band of credited or guaranteed rate, as a decimal."""
    age_band: Annotated[float, Field(gt=0)] = 10.0
    """For criteria: the width of a band of issue age, in years."""
    by: tuple[str, ...] = ()
    """Further columns of the policies that a cell never mixes, such as a column of your own file."""
    assets: AssetGrouping | None = None
    """Give this table, even empty, to group bonds too. Without it each holding is projected on its own."""
    fit_report: bool = False
    """Also project the policies one by one on level, rising and falling rates, and report the cells' fit."""

    @property
    def merges_issuers(self) -> bool:
        return self.method != "off" and self.assets is not None and "issuer" not in self.assets.by

    @model_validator(mode="after")
    def _keys_suit_the_method(self) -> Self:
        # "off" accepts every key, so that one override can switch grouping off.
        other = {"clusters": "criteria", "criteria": "clusters"}.get(self.method)
        for key in _KEYS_OF_METHOD[other] if other else ():
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(
                    f'{key} has no effect on {self.method}. Remove it, or set method = "{other}".'
                )
        return self
