"""The [assets.calls] table: when issuers call their bonds, and what their right to do so is worth."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from adequa.tasks.study.section import Rate, Rating, Section, Share, by_shape


class Calls(Section):
    """When a bond past its call date is called, and how the call is valued until then."""

    test: Literal["rate", "adjusted_rate", "value"] = "rate"
    """`rate` holds the coupon, less the yield on a like new bond, against the trigger. `adjusted_rate` first
    takes off the call premium, spread over the term left. `value` calls once the payments left are worth the
    call price, the refinancing cost and the threshold."""
    trigger: Rate = 0.015
    """How far the yield on a like new bond must be below the coupon."""
    full_trigger: Rate | None = None
    """Makes calls partial: their yearly rate rises from 0 at `trigger` to 100% at this."""
    threshold: Share = 0.01
    """In the `value` test, the gain as a share of par below which issuers do not act."""
    refinancing_cost: Annotated[
        Annotated[Share, Tag("<number>")]
        | Annotated[dict[Rating, Share], Field(min_length=1), Tag("<table>")],
        by_shape("a decimal, or a table by rating"),
    ] = 0.0
    """What a new issue costs its issuer, as a share of par, or a table of it by rating. The tests on rates
    spread it over the term left."""
    volatility: Annotated[Rate, Field(ge=0, le=0.05)] = 0.01
    """The yearly normal volatility of the short rate, which gives a call its time value. With 0, or when
    pricing by yield, a callable is worth the lesser of its values to maturity and to its first call."""
    mean_reversion: Annotated[float, Field(ge=0, le=0.5)] = 0.03
    """The yearly speed at which that rate reverts."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.refuse(
            "trigger full_trigger" if self.test == "value" else "threshold", f"with the {self.test} test"
        )
        if self.full_trigger is not None and self.full_trigger <= self.trigger:
            raise ValueError(f"full_trigger must be above the trigger, which is {self.trigger:g}.")
        return self

    def idle_keys(self, by_yield: bool) -> list[str]:
        """The keys that have no part in the projection."""
        idle = ["trigger", "full_trigger"] if self.test == "value" else ["threshold"]
        return idle + ["volatility"] * by_yield + ["mean_reversion"] * (by_yield or not self.volatility)
