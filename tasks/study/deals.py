"""The tables under [assets.deals]: how each type of deal repays. Every default is illustrative."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from adequa.tasks.study.prepayment import Prepayment, Speed
from adequa.tasks.study.section import Amount, Rate, Rating, Section, Share

_Years = Annotated[Amount, Field(le=50)]
_Months = Annotated[int, Field(ge=0, le=120)]
_USUAL_CLASSES = {"1.A": 0.64, "1.D": 0.09, "1.G": 0.06, "2.C": 0.06, "3.C": 0.05}


def _refuse_a_decimal(key: str, speed: float | None) -> None:
    if speed and speed < 5:
        raise ValueError(
            f"{key} is in percent of the standard. For {speed:g} times it, write {100 * speed:g}."
        )


class SCurve(Section):
    """The yearly prepayment rate: middle - swing x atan(steepness x (centre - loan rate / mortgage rate)).
    The defaults are those of the Office of Thrift Supervision's model."""

    middle: Share = 0.2406
    """The rate at the centre."""
    swing: Share = 0.1389
    """Sets how far the rate moves either side of the middle."""
    steepness: Amount = 5.952
    """Sets how fast it moves."""
    centre: Amount = 1.089
    """The ratio at which it moves fastest."""


class AgencyPools(Section):
    """Agency mortgage-backed securities. They never default."""

    psa: Annotated[Amount, Field(le=1650)] | None = None
    """A PSA speed for every scenario, such as 150, in place of the S-curve."""
    s_curve: SCurve = SCurve()
    """How the speed answers to the mortgage rate."""
    speed: Annotated[Amount, Field(le=20)] = 1.0
    """A multiple of the S-curve."""
    burnout: Share = 0.7
    """The speed is multiplied by 1 - burnout x (1 - pool factor)."""
    mortgage_spread: Rate = 0.018
    """The rate on a new home loan, over the 10-year Treasury yield."""
    servicing: Rate = 0.006
    """How far the loans' rate is above the coupon, for a holding with no `loan_rate`."""

    @model_validator(mode="after")
    def _check_speed(self) -> Self:
        _refuse_a_decimal("psa", self.psa)
        if self.psa is not None:
            self.refuse("s_curve speed burnout mortgage_spread", "with psa")
        return self


class PrivatePools(AgencyPools):
    """Private residential mortgage-backed securities."""

    sda: Annotated[Amount, Field(le=10000)] | None = None
    """An SDA speed, such as 100. The holding then bears its loans' losses, in place of its rating's."""
    severity: Share = 0.25
    """The share of a defaulted loan's balance that is lost."""
    lag_months: _Months = 12
    """The time from a default to its liquidation."""
    advances: bool = True
    """Whether a servicer advances interest and principal until then."""

    @model_validator(mode="after")
    def _check_defaults(self) -> Self:
        _refuse_a_decimal("sda", self.sda)
        if self.sda is None:
            self.refuse("severity lag_months advances", "without sda")
        return self


class HomeLoans(PrivatePools):
    """Home loans that are held whole."""

    servicing: Rate = 0.0
    """How far the loans' rate is above the coupon, for a holding with no `loan_rate`."""
    sda: Annotated[Amount, Field(le=10000)] = 100.0
    """The SDA speed. The loans bear these losses in place of their rating's."""
    advances: bool = False
    """Whether a servicer advances interest and principal until a liquidation."""


class LoanObligations(Section):
    """Collateralised loan obligations."""

    years_after_reinvestment: _Years = 8.0
    """With no `reinvestment_end_date`, the period ends this long before the legal maturity."""
    paydown: Speed = 0.25
    """The yearly share of the loans that repays after the period. It repays the classes in order."""
    classes: Annotated[dict[Rating, Share], Field(min_length=1)] = _USUAL_CLASSES
    """Each class's share of the deal, by the lowest rating in it. Lower ratings take the rest."""
    call_years: _Years = 2.0
    """With no `expected_maturity_date`, the deal is called this long after the period ends."""
    refinancing: Speed = 0.15
    """The yearly share that is refinanced at par, once it may be."""
    refinancing_years: _Years = 3.0
    """With no `lockout_end_date`, it may be refinanced from this long before the period ends."""
    refinancing_price: Annotated[Amount, Field(le=2)] = 0.98
    """A class that is worth less than this, for 1 of par, is not refinanced."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(self.classes.values()) > 1 + 1e-9:
            raise ValueError(f"classes add up to {sum(self.classes.values()):g}. They may not exceed 1.")
        return self


class CommercialLoans(Section):
    """Commercial mortgage loans."""

    prepayment: Prepayment = Prepayment()
    """After any lockout, on the loan's own saving."""
    open_months: _Months | None = None
    """With no `lockout_end_date`, a fixed loan is locked out until this long before its balloon."""
    extension: Share = 0.15
    """The share of a balloon that is extended when the coupon is at or above the market rate."""
    extension_slope: Amount = 10.0
    """Further points of extension for each point by which the market rate is above the coupon."""
    extension_months: _Months = 24
    """The length of an extension."""


class CommercialPools(CommercialLoans):
    """Commercial mortgage-backed securities."""

    open_months: _Months = 3
    """With no `lockout_end_date`, a fixed deal is locked out until this long before its balloon."""
    term_years: _Years = 10.0
    """With no `expected_maturity_date`, the loans' age at the balloon."""
    floating_term_years: _Years = 4.0
    """The same for a deal that floats."""


class ConsumerPools(Section):
    """Securities backed by car loans, card balances and other consumer debt."""

    term_years: _Years = 5.0
    """The loans' term when new. They make level payments."""
    abs_speed: Annotated[Share, Field(le=0.04)] = 0.013
    """The share of the original number of loans that prepays each month."""


class OtherPools(Section):
    """Other asset-backed securities, such as those of franchises, aircraft or data centres."""

    term_years: _Years = 7.0
    """With no `expected_maturity_date`, the deal's age when it is repaid."""
    paydown: Speed = 0.08
    """The yearly share that is repaid until then, for a holding with no `prepayment_speed`."""


class DealTypes(Section):
    """How holdings with a `deal_type` repay. The [page on structured assets](structured-assets.md) has the
    formulas."""

    use: bool | None = None
    """Whether deal types have their own behaviour. By default they do, except where the study sets the
    `prepayment` or `average_life` of their class and nothing for their type."""
    least_months: Annotated[int, Field(ge=1, le=120)] = 12
    """The least time to a final repayment whose date is assumed."""
    agency_rmbs: AgencyPools = AgencyPools()
    """Agency mortgage-backed securities."""
    rmbs: PrivatePools = PrivatePools()
    """Private residential mortgage-backed securities."""
    home_loan: HomeLoans = HomeLoans()
    """Home loans."""
    clo: LoanObligations = LoanObligations()
    """Collateralised loan obligations."""
    cmbs: CommercialPools = CommercialPools()
    """Commercial mortgage-backed securities."""
    commercial_loan: CommercialLoans = CommercialLoans()
    """Commercial mortgage loans."""
    consumer_abs: ConsumerPools = ConsumerPools()
    """Consumer asset-backed securities."""
    other_abs: OtherPools = OtherPools()
    """Other asset-backed securities."""
