"""The tables of a plan that say how an indexed account is credited, and how the company hedges it."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from adequa.engine.liabilities import index_crediting as engine
from adequa.tasks.study.section import Amount, Rate, Section, Share

_METHODS = ("cap", "participation", "spread", "trigger", "monthly_sum")
_RATE_KEYS = ("cap", "participation", "spread", "trigger", "monthly_cap")


class Hedge(Section):
    """Options that pay the index credit are bought at the start of each term, and held to its end."""

    ratio: Annotated[Amount, Field(le=2)] = 1.0
    """The share of the indexed fund on which options are bought. At 0 the credit is not hedged."""
    leakage: Share = 0.0
    """The share of the options' payoff that is lost. VM-22 takes off at least 1.5%, or 20% without
    credible experience."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ratio == 0:
            self.refuse("leakage", "when the ratio is 0")
        return self

    @property
    def terms(self) -> engine.Hedge:
        return engine.Hedge(self.ratio, self.leakage)


class IndexCrediting(Section):
    """On each anniversary the account is credited max(0, min(participation x R - spread, cap)), where R is
    the year's return on the index without dividends. The company declares one rate anew for each year."""

    method: Literal["cap", "participation", "spread", "trigger", "monthly_sum"] = "cap"
    """The rate that is declared. A trigger is paid in full unless the index fell. A monthly sum adds up the
    twelve months' returns, each held to the monthly cap."""
    cap: Share | None = None
    """The cap. If it is the declared rate, it is this year's, for policies whose extract gives none."""
    participation: Annotated[Amount, Field(gt=0, le=10)] | None = None
    """The share of the return that counts, likewise. It is 1 unless it is stated or declared."""
    spread: Share | None = None
    """What is taken off the return, likewise."""
    trigger: Share | None = None
    """This year's trigger rate, for policies whose extract gives none."""
    monthly_cap: Annotated[Share, Field(le=0.12)] | None = None
    """This year's cap on each month of a monthly sum, for policies whose extract gives none."""
    guaranteed: Amount | None = None
    """The lowest rate that the contract lets the company declare, or the highest spread."""
    renewal: Literal["earned", "budget", "kept"] = "earned"
    """The declared rate is the one that the option budget buys. That budget follows the earned rate, or is
    the stated `budget`. With `kept`, each policy's rate stays as it is, whatever it costs."""
    less: Rate = 0.0
    """The spread that the company keeps of the earned rate. The budget is spent a year before that is
    earned, so it is (earned rate - less) / (1 + earned rate)."""
    budget: Annotated[Share, Field(le=0.4)] | None = None
    """The share of the indexed fund that is spent on options at the start of each year."""
    projection: Literal["index", "budget"] = "index"
    """With `budget` the index is ignored: the account is credited what its options would cost, with a year's
    interest, and none are bought."""
    hedge: Hedge = Hedge()
    """The options that the company holds."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        unused = {"trigger": "cap participation spread monthly_cap", "monthly_sum": " ".join(_RATE_KEYS[:4])}
        self.refuse(unused.get(self.method, "trigger monthly_cap"), f"with the {self.method} method")
        idle = {"earned": "budget", "budget": "less", "kept": "budget less"}
        self.refuse(idle[self.renewal], f'with renewal = "{self.renewal}"')
        if self.renewal == "budget" and self.budget is None:
            raise ValueError('renewal = "budget" needs the budget, such as budget = 0.035.')
        if self.projection == "budget":
            self.refuse("hedge", 'with projection = "budget"')
        highest = engine.HIGHEST_RATES[_METHODS.index(self.method)]
        if self.guaranteed is not None and self.guaranteed > highest:
            raise ValueError(f"guaranteed: {self.guaranteed:g} is above {highest:g}. Write it as a decimal.")
        rate, limits = self.current_rate, self.strategy
        if rate is not None and not limits.lowest <= rate <= limits.highest:
            raise ValueError(f"{self.rate_key} {rate:g} is worse than the guaranteed {self.guaranteed:g}.")
        return self

    @property
    def rate_key(self) -> str:
        return _RATE_KEYS[_METHODS.index(self.method)]

    @property
    def current_rate(self) -> float | None:
        """This year's declared rate, for policies whose extract gives none."""
        rate: float | None = getattr(self, self.rate_key)
        return rate

    @property
    def strategy(self) -> engine.IndexStrategy:
        method = _METHODS.index(self.method)
        lowest, highest = 0.0, engine.HIGHEST_RATES[method]
        if self.guaranteed is not None:
            lowest, highest = (
                (0.0, self.guaranteed) if self.method == "spread" else (self.guaranteed, highest)
            )
        renewals = {"kept": engine.KEPT, "budget": engine.STATED_BUDGET, "earned": engine.EARNED_BUDGET}
        return engine.IndexStrategy(
            method,
            np.inf if self.cap is None else self.cap,
            self.participation or 1.0,
            self.spread or 0.0,
            lowest,
            highest,
            renewals[self.renewal],
            self.budget or 0.0,
            self.less,
        )
