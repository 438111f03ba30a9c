"""The table of a universal life plan that gives it a secondary guarantee."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.section import Amount, AmountsByYear, Section, Share, SharesByYear


class SecondaryGuarantee(Section):
    """Keeps a policy in force when its fund cannot pay its charges. It is reserved by AG 38."""

    design: Literal["shadow_account", "required_premium"] = "shadow_account"
    """It holds while a shadow account is not negative, or while the premiums paid are at least those
    required."""
    to_age: Annotated[int, Field(ge=1, le=125)] | None = None
    """The age at which it ends, for policies whose extract gives none. By default it lasts for life."""
    years: Annotated[int, Field(ge=1, le=125)] | None = None
    """The most years from issue that it lasts."""
    rate: SharesByYear = 0.0
    """The yearly interest on the shadow account, or on the premiums paid and required, or a list by policy
    year. A shadow account must state it."""
    cost_of_insurance: Mortality | None = None
    """The rates that a shadow account is charged on its amount at risk. It must state them."""
    load: SharesByYear = 0.0
    """The share of each premium that does not reach the shadow account, or a list by policy year."""
    fee: AmountsByYear = 0.0
    """Money a year taken from each policy's shadow account, or a list by policy year."""
    fee_per_1000: AmountsByYear = 0.0
    """The same for each 1,000 of face amount."""
    premium_per_1000: Amount | None = None
    """The required premium for a year, for each 1,000 of face amount, for policies whose extract gives
    none."""
    lapses_when_empty: Share = 0.0
    """The share of the plan's lapses that go on while the guarantee pays a policy's charges."""
    catch_up: bool = False
    """When both the fund and the guarantee fail, the owner pays the least premium that keeps the policy.
    Otherwise it lapses."""
    x_factors: SharesByYear = 1.0
    """The share of valuation mortality that the deficiency reserve takes in its first segment, or a list by
    policy year."""
    valuation_lapses: bool = True
    """The reserve assumes the lapses that AG 38 allows for policies issued from 2007."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.design == "required_premium":
            self.refuse("cost_of_insurance load fee fee_per_1000", "on a required premium")
        else:
            self.refuse("premium_per_1000", "on a shadow account")
            if self.cost_of_insurance is None or "rate" not in self.model_fields_set:
                raise ValueError(
                    "a shadow account needs its rate and its cost_of_insurance. Take both from the contract."
                )
        if (rate := np.max(self.rate)) > 0.4:
            raise ValueError(f"rate: {rate:g} is above 40%. Write it as a decimal.")
        if np.max(self.load) >= 1:
            raise ValueError("load: at 1, no premium reaches the shadow account. For 1%, write 0.01.")
        if np.min(self.x_factors) < 0.2:
            raise ValueError("x_factors: the model regulation allows none below 0.2.")
        return self
