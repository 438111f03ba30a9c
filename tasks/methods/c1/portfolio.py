"""What a C-1 case holds, in the form in which it is measured."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from adequa.engine.risk.c1_bond import RiskyBond
from adequa.engine.risk.c1_defaults import Exposure
from adequa.tasks.inputs.credit_tables import c1_factors

Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class CreditRisk:
    """A position whose risk is default. A uniform one also has its bond, and its par in hundreds.

    `market_implied` is Hickman's reserve: the risk-free value of the payments, less their market value.
    """

    name: str
    kind: str
    value: float
    issuers: dict[str, Exposure]
    floor: float
    market_implied: float | None
    bond: RiskyBond | None = None
    hundreds: float = 0.0

    @property
    def expected_loss(self) -> float:
        return sum(float(each.probabilities @ each.stakes) for each in self.issuers.values())


@dataclass(frozen=True)
class PriceRisk:
    """A position whose reserve is a formula in the normal deviate. A notional one is no asset of its own."""

    name: str
    kind: str
    value: float
    reserve: Callable[[float], float]
    notional: bool = False


class NaicLine(NamedTuple):
    asset_class: str
    category: str
    book_value: float
    factor: float


@dataclass
class Portfolio:
    """The positions of a case, and what had to be assumed about them."""

    credit: list[CreditRisk] = field(default_factory=list)
    price: list[PriceRisk] = field(default_factory=list)
    naic: list[NaicLine] = field(default_factory=list)
    naic_issuers: int = 0
    assumptions: list[Row] = field(default_factory=list)

    def assume(self, rule: str, count: int | None = None, book_value: float | None = None) -> None:
        if count != 0:
            self.assumptions.append({"assumption": rule, "count": count, "book_value": book_value})

    def charge_equity(self, asset_class: str, book_value: float, beta: float) -> None:
        """Add the NAIC's line for stock or real estate."""
        factors = c1_factors(asset_class)
        if asset_class == "stock":
            factor = min(max(factors["per_unit_of_beta"] * beta, factors["least"]), factors["most"])
            self.naic.append(NaicLine(asset_class, "common", book_value, factor))
        else:
            self.naic.append(NaicLine(asset_class, "schedule_a", book_value, factors["schedule_a"]))
