"""The tables of a plan that say what it credits, how its policyholders react and what it costs."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from adequa.tasks.study.section import Amount, Rate, Rating, Section, Share, by_shape


class MarketRate(Section):
    """What a policyholder could get from a competitor."""

    terms: Annotated[list[Annotated[float, Field(gt=0, le=30)]], Field(min_length=1)] = Field(default=[5.0])
    """Terms in years. The highest of their yields is taken."""
    rating: Rating | None = None
    """Take the yields of bonds of this rating, instead of Treasuries."""
    less: Rate = 0.0
    """What competitors keep of that yield."""
    average_years: Annotated[int, Field(ge=0, le=30)] = 0
    """Use the average over this many past years whenever it is the higher."""
    past_yield: Rate | None = None
    """The yield before the valuation date, for that average. By default it is today's."""
    minimum: Rate | None = None
    """The market rate is never below this."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.average_years:
            self.refuse("past_yield", "without average_years")
        return self


class Crediting(Section):
    """How the credited rate, or the dividend rate, is reset. It is never below the guaranteed rate."""

    strategy: Literal["fixed", "market", "earned"] = "earned"
    """The target: a fixed rate, the market rate, or what the segment's assets earn."""
    rate: Rate | None = None
    """The fixed rate. By default each policy keeps its current one."""
    less: Rate = 0.0
    """Taken from the market or the earned rate. A negative one credits more."""
    catch_up_rising: Share = 1.0
    """The share of the gap to a higher target that is closed in a year. Below 1, the rate lags."""
    catch_up_falling: Share = 1.0
    """The same for a lower target."""
    most_below_market: Rate | None = None
    """The rate stays within this of the market rate, from below."""
    most_above_market: Rate | None = None
    """The rate stays within this of the market rate, from above."""
    minimum: Rate | None = None
    """A floor on the rate."""
    maximum: Rate | None = None
    """A cap on the rate."""
    hold_bailout: bool = False
    """Do not go below the plan's bailout rate while there is a surrender charge."""
    fixed_during_surrender_charge: bool = False
    """Keep the current rate until the surrender charge ends."""
    reset_months: Annotated[int, Field(ge=0, le=240)] = 12
    """Months between resets, counted from issue or from the end of the guarantee. 0 resets at every step."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.refuse("less" if self.strategy == "fixed" else "rate", f"with the {self.strategy} strategy")
        if self.strategy == "fixed" and self.rate is None:
            self.refuse("catch_up_rising catch_up_falling", "without a rate to move towards")
        if self.minimum is not None and self.maximum is not None and self.minimum > self.maximum:
            raise ValueError(f"the minimum {self.minimum:g} is above the maximum {self.maximum:g}.")
        return self


class RateFormula(Section):
    """A yearly rate that moves with the gap, which is the market rate less the credited rate.

    As in Tulin and Deakins, the gap, the surrender charge and the terms of the formula are in points.
    """

    formula: Literal["additive", "threshold", "new_york", "vm22", "general"] = "additive"
    """`additive` is base + linear x gap + curved x gap^power - surrender_charge x charge, where the power
    keeps the gap's sign. `threshold` is base + linear x e + curved x e^power, where e is the gap less
    surrender_charge x charge, or 0. `new_york` and `vm22` are the prescribed formulas. `general`, for lapses
    only, is `additive` with no charge. It gives all withdrawals, which `to_suspension` and `to_loans` share
    out."""
    base: Annotated[
        Annotated[Share, Tag("<number>")]
        | Annotated[list[Share], Field(min_length=1), Tag("<list>")]
        | Annotated[Literal["vm22"], Tag("<text>")],
        by_shape('a decimal, a list of them by policy year, or "vm22"'),
    ] = 0.0
    """The yearly rate with no gap and no charge, or a list by policy year whose last one continues. For a
    deferred annuity, `vm22` takes that manual's table."""
    linear: float = 0.0
    """Points of the rate for each point of the gap."""
    curved: float = 0.0
    """Points of the rate for each point of the gap raised to the power."""
    power: Annotated[float, Field(ge=0.5, le=5, multiple_of=0.5)] = 2.0
    """The power of the gap, in steps of 0.5."""
    surrender_charge: float = 0.0
    """Points taken off for each point of surrender charge. With `general`, the share by which each point
    raises `to_suspension` and `to_loans`."""
    symmetric: bool = True
    """With false, crediting above the market does not lower an additive rate."""
    minimum: Share = 0.0
    """The lowest yearly rate."""
    maximum: Share = 1.0
    """The highest yearly rate."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        unused = {"additive": "", "general": "", "threshold": "symmetric"}
        prescribed = "linear curved power surrender_charge symmetric"
        self.refuse(unused.get(self.formula, prescribed), f"with the {self.formula} formula")
        if "curved" not in self.model_fields_set:
            self.refuse("power", "without curved")
            if "linear" not in self.model_fields_set:
                self.refuse("symmetric", "without linear or curved")
        if self.minimum > self.maximum:
            raise ValueError(f"the minimum {self.minimum:g} is above the maximum {self.maximum:g}.")
        return self


class Lapses(RateFormula):
    """The yearly lapse rate, and shocks that come once on top of it."""

    shock: Share = 0.0
    """The share that leaves when the surrender charge, or a level term, ends."""
    shock_at_first_cut: Share = 0.0
    """The share that leaves the first time that its rate is lowered."""
    shock_at_bailout: Share = 0.0
    """The share that leaves the first time that its rate pierces the bailout."""
    selection: Share = 0.0
    """For life insurance: how much lighter the mortality of those who lapse beyond the base rate is. The
    mortality of those who stay worsens to match."""
    to_suspension: Amount = 0.0
    """With `general`, on universal life: how many stop their premiums for each that lapses free of charge."""
    to_loans: Amount = 0.0
    """With `general`: how many borrow their cash value for each that lapses free of charge."""

    @model_validator(mode="after")
    def _check_withdrawals(self) -> Self:
        if self.formula != "general":
            self.refuse("to_suspension to_loans", 'unless formula is "general"')
        elif not self.to_suspension + self.to_loans:
            raise ValueError("the general formula shares withdrawals out. Give to_suspension or to_loans.")
        elif self.surrender_charge < 0:
            raise ValueError("surrender_charge: with the general formula it cannot be negative.")
        return self

    def check_ways(self, plan: Section) -> None:
        """Stop if the plan cannot take the withdrawals that are sent to it, or also has a rule of its own."""
        suspension = getattr(plan, "suspension", None)
        if suspension is None:
            self.refuse("to_suspension", "on a plan that has no suspension of premiums")
        elif suspension.formula == "general":
            raise ValueError("suspension.formula: set general under lapses, with lapses.to_suspension.")
        elif self.to_suspension:
            plan.refuse("suspension", "beside lapses.to_suspension")
            if self.base == "vm22":
                raise ValueError("lapses.base: with to_suspension, give rates by policy year.")
        if getattr(plan, "cover", None) == "term":
            self.refuse("to_loans", "on term insurance, which has no cash value")


class Expenses(Section):
    """The cost of a plan."""

    per_policy: Amount = 0.0
    """Money a year for each policy, at today's prices."""
    of_fund: Rate = 0.0
    """A yearly share of the account value, or of the reserve where there is none."""
    of_premium: Share = 0.0
    """A share of each premium, such as premium tax."""
    at_issue: Amount = 0.0
    """Money for each new policy, at today's prices."""
    at_issue_per_1000: Amount = 0.0
    """Money for each 1,000 of face amount of a new life policy."""
    trail_commission: Rate = 0.0
    """A yearly commission on the same base as `of_fund`."""
    per_death: Amount = 0.0
    """Money for each death, at today's prices. On a payout annuity it is for each life that it depends on."""
    per_surrender: Amount = 0.0
    """Money for each policy that its owner surrenders in full or lets lapse, at today's prices."""


class Reinsurance(Section):
    """A quota share, by coinsurance. The extract's amounts are before it."""

    share: Share = 0.0
    """The share of premiums, benefits and reserves that is ceded."""
    allowance: Annotated[float, Field(ge=0, le=3)] = 1.0
    """How much of its share of commissions and expenses the reinsurer repays: 1 is all of it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "share" not in self.model_fields_set:
            self.refuse("allowance", "without share")
        return self


class PolicyLoans(Section):
    """Loans start at the extract's share of the plan's cash values, and follow the market rate."""

    rate: Rate = 0.06
    """The effective yearly rate charged on loans."""
    slope: Amount = 0.0
    """Points of cash value borrowed for each further point by which the market rate exceeds the loan rate."""
    maximum: Share = 0.9
    """The share of cash values above which loans do not rise."""

    def check_use(self, lapses: Lapses) -> None:
        if "slope" not in self.model_fields_set and not lapses.to_loans:
            self.refuse("maximum", "without slope or lapses.to_loans")
