"""The [defaults] table: how often assets default, what is recovered, and how defaults move together."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from adequa.tasks.study.section import (
    Amount,
    AmountsByYear,
    InputPath,
    Rate,
    Rating,
    Section,
    Share,
    SharesByYear,
    by_shape,
)

_ByRating = Annotated[dict[Rating, Share], Field(min_length=1)]


class DefaultRule(Section):
    """Changes the default rates of some assets. Of the rules that match an asset, each applies in turn."""

    ratings: list[Rating] | None = None
    """The ratings that it covers, each one notch: BBB is not BBB+ or BBB-. By default all but exempt."""
    classes: list[Literal["bond", "floater", "structured", "mortgage"]] | None = None
    """The asset classes that it covers. By default all."""
    industries: list[str] | None = None
    """The industries that it covers, as the holdings name them. By default all."""
    rates: SharesByYear | None = None
    """Yearly default rates by projection year, in place of the usual ones. The last one continues."""
    multipliers: AmountsByYear | None = None
    """Factors on the usual rates, by projection year. The last one continues."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rates is None) == (self.multipliers is None):
            raise ValueError("give either rates or multipliers.")
        return self


class Migration(Section):
    """Yearly moves between ratings. The one-year default rate of each rating then applies."""

    downgrade: Share = 0.0
    """The chance of falling one notch."""
    upgrade: Share = 0.0
    """The chance of rising one notch."""
    matrix: dict[Rating, dict[Rating, Share]] = Field(default_factory=dict)
    """For the ratings listed, the chance of each move instead, as in `A = { AA = 0.02, BBB = 0.05 }`."""
    sell_at: Rating | None = None
    """A holding that falls to this rating or below is sold as a weak credit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        moves = {"downgrade and upgrade": self.downgrade + self.upgrade}
        moves |= {
            f"matrix.{start}": sum(v for end, v in row.items() if end != start)
            for start, row in self.matrix.items()
        }
        for key, total in moves.items():
            if total > 1 + 1e-9:
                raise ValueError(f"{key}: the chances add to {total:g}, which is above 1.")
        return self


class WeakCredits(Section):
    """Sales of bonds whose credit has worsened, before they default."""

    frequency: Amount = 0.0
    """The rate of such sales, as a multiple of the default rate."""
    avoided: Share = 0.0
    """The share of defaults that they avoid."""
    price: Share = 0.8
    """The sale price, as a share of that of a like bond in good standing."""


class Defaults(Section):
    """Defaults by rating. A rating that a table does not list takes the nearest, but exempt has none."""

    costs: (
        Annotated[
            Annotated[_ByRating, Tag("<table>")] | Annotated[InputPath, Tag("<text>")],
            by_shape("a table by rating, or a file"),
        ]
        | None
    ) = None
    """Yearly losses net of recovery, as in `BBB = 0.004`, or a file in the NAIC's layout by rating and life.
    By default, VM-20's Table A."""
    prescribed: bool = False
    """Add to the costs of the first three years VM-20's spread related factor and its maximum net spread
    adjustment, from the study's current and long-term spreads."""
    rates: _ByRating | None = None
    """Yearly default rates before recovery, in place of costs."""
    recovery: Annotated[
        Annotated[Share, Tag("<number>")] | Annotated[_ByRating, Tag("<table>")],
        by_shape("a decimal, or a table by rating"),
    ] = 0.4
    """The share recovered on default, or a table of it by rating."""
    salvage: Literal["lesser_of_par_and_market", "par"] = "lesser_of_par_and_market"
    """What that share is of."""
    unrated: Rating = "2.C"
    """The rating of a security whose file gives none."""
    net_spread_cap: bool = False
    """Raise default costs until net spreads meet New York's cap: the study's A2 spread, and at most 2%."""
    weak_credits: WeakCredits = WeakCredits()
    """Early sales."""
    migration: Migration | None = None
    """Moves between ratings."""
    scenarios: dict[str, list[DefaultRule]] = Field(default_factory=dict)
    """Named scenarios of default rates, each a list of rules under `[[defaults.scenarios.NAME]]`."""
    scenario: str | None = None
    """One of those, whose rates then hold in every scenario of interest rates. A sensitivity may set it."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of bond-by-bond trials."""
    rise_above: Rate | None = None
    """In trials, default rates rise by Alpert's formula while the bill rate is above this. He uses 0.075."""
    correlation: Annotated[Share, Field(lt=1)] = 0.0
    """In trials, the weight of a common factor that is drawn for each year."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.prescribed and (self.rates or self.migration):
            raise ValueError(
                "prescribed costs keep each asset's rating and cost. Remove rates and migration."
            )
        if self.scenario is not None and self.scenario not in self.scenarios:
            known = ", ".join(self.scenarios) or "none"
            raise ValueError(
                f"scenario: there is no [defaults.scenarios.{self.scenario}]. The study has: {known}."
            )
        if self.rates is not None:
            self.refuse("costs", "beside rates")
        elif max(self.recovery.values() if isinstance(self.recovery, dict) else [self.recovery]) >= 1:
            raise ValueError(
                "recovery: a full recovery leaves no cost of default. Give rates instead of costs."
            )
        if not self.weak_credits.frequency:
            self.weak_credits.refuse("avoided", "without frequency")
            if not (self.migration and self.migration.sell_at):
                self.weak_credits.refuse("price", "without frequency or migration.sell_at")
        return self
