"""The quota shares of a plan that are ceded, treaty by treaty."""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple


class Form(Enum):
    COINSURANCE = "coinsurance"
    MODCO = "modco"
    FUNDS_WITHHELD = "funds_withheld"


class Failure(NamedTuple):
    """The reinsurer fails at the end of `step`, and then pays `recovery` of what it owes."""

    step: int
    recovery: float = 0.0


class Cession(NamedTuple):
    """The reinsurer takes `share` of the plan, and repays `allowance` of its share of the costs."""

    treaty: str
    form: Form
    share: float
    allowance: float = 1.0
    failure: Failure | None = None

    @property
    def keeps_assets(self) -> bool:
        """Whether the assets behind the share stay with the company, in the treaty's account."""
        return self.form is not Form.COINSURANCE


class Account(NamedTuple):
    """What a segment holds for one treaty of modco or funds withheld: `share` of its holdings and `cash`."""

    treaty: str
    form: Form
    failure: Failure | None
    share: float
    cash: float


def together(cessions: Iterable[Cession]) -> tuple[float, float]:
    """The one share and allowance with the same effect. Shares that add to the whole leave nothing over."""
    ceding = [cession for cession in cessions if cession.share > 0]
    if len(ceding) < 2:
        return (ceding[0].share, ceding[0].allowance) if ceding else (0.0, 1.0)
    share = sum(cession.share for cession in ceding)
    return round(share, 12), sum(cession.share * cession.allowance for cession in ceding) / share
