"""The [assets.cash_flows] table: cash flows that a vendor projected for single holdings."""

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from adequa.tasks.study.sources import TableSource


class VendorCashFlows(TableSource):
    """Cash flows by CUSIP and scenario, which replace the model's for those holdings. The
    [page on structured assets](structured-assets.md#cash-flows-from-a-vendor) has the layouts."""

    other_scenarios: str | None = None
    """The file's scenario whose flows stand in for any that a holding lacks. Without it, or rows with a blank
    scenario, a missing scenario stops the run."""

    net_of_defaults: bool | None = None
    """Whether the flows already bear the expected defaults, so that the rating's are not taken too. By
    default, those of a holding with any `loss` do."""

    counted_from: date | None = Field(default=None, repr=False)
    """The date from which the file's dates are counted, when a comparison has moved the valuation date."""

    @model_validator(mode="after")
    def _from_a_file(self) -> Self:
        if self.url:
            raise ValueError("cash flows are kept with the run as a file. Export the query, and give file.")
        return self
