"""Gives each holding that a vendor projected its streams, for 1 of its balance and to their very end."""

from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.assets.loans import whole_months
from adequa.engine.assets.vendor_holdings import VendorFlows
from adequa.tasks.inputs.extract.vendor_flows import scenario_key
from adequa.tasks.inputs.vendor_streams import ROUNDING, Streams
from adequa.tasks.model.rules import numbers

_FLOWS = ("interest", "principal", "prepayment", "loss")


def vendor_flows(rows: pd.DataFrame, streams: Streams) -> VendorFlows:
    """The rows are completed holdings."""
    holdings = pd.DataFrame({"identifier": rows["vendor_key"].to_numpy(), "owner": np.arange(len(rows))})
    own = holdings.merge(streams.index.reset_index(names="source"), on="identifier")
    source, owner, ends = (own[name].to_numpy(dtype=np.int64) for name in ("source", "owner", "months"))
    opening = streams.balance[0, source]
    unfinished = streams.balance[-1, source] > ROUNDING * opening
    last = np.where(unfinished, np.maximum(whole_months(numbers(rows, "term"))[owner], ends + 1), ends)

    def by_month(name: str, blank: float = 0.0) -> Floats:
        values, result = (
            getattr(streams, name)[: last.max() + 1, source],
            np.full((last.max() + 2, len(own)), blank),
        )
        result[: len(values)] = values
        return result

    flows, balance = {name: by_month(name) / opening for name in _FLOWS}, by_month("balance") / opening
    for stream in np.flatnonzero(unfinished):
        _run_on(
            {name: values[:, stream] for name, values in flows.items()},
            balance[:, stream],
            ends[stream],
            last[stream],
        )
    balance *= np.arange(len(balance))[:, None] < np.maximum(last, 1)
    price = by_month("price", np.nan)
    price[0] = np.where(
        np.isnan(price[0]), (numbers(rows, "fair_value") / numbers(rows, "par_value"))[owner], price[0]
    )
    if np.isfinite(price[1:]).any():
        price = pd.DataFrame(price).interpolate(limit_area="inside").to_numpy()

    places = pd.MultiIndex.from_frame(own[["owner", "scenario"]])

    def streams_in(scenarios: Any) -> Ints:
        wanted = pd.MultiIndex.from_frame(holdings[["owner"]].assign(scenario=scenarios))
        return np.asarray(places.get_indexer(wanted), dtype=np.int64)

    otherwise, level_path = streams_in(rows["vendor_otherwise"].to_numpy()), rows["vendor_level_path"].iloc[0]
    named = {name: streams_in(name) for name in {*own["scenario"], level_path} - {""}}
    return VendorFlows(
        **flows,
        balance=balance,
        price=price,
        owner=owner,
        level=streams_in(rows["vendor_level"].to_numpy()),
        by_path={name: np.where(found >= 0, found, otherwise) for name, found in named.items()},
        otherwise=otherwise,
        priced_in=tuple(name or level_path for name in own["scenario"]),
        key_of=scenario_key,
    )


def _run_on(flows: dict[str, Floats], balance: Floats, end: int, last: int) -> None:
    """Fill the months after `end`. Each flow keeps its last year's share of the opening balance."""
    first = max(end - 12, 0)
    exposed = max(balance[first:end].sum(), 1e-300)
    rates = {name: max(values[first + 1 : end + 1].sum() / exposed, 0.0) for name, values in flows.items()}
    staying = max(1 - rates["principal"] - rates["prepayment"] - rates["loss"], 0.0)
    balance[end : last + 1] = balance[end] * staying ** np.arange(last - end + 1)
    for name, values in flows.items():
        values[end + 1 : last + 1] = rates[name] * balance[end:last]
    # A class that has paid only interest while its balance fell is owed no principal.
    if (
        flows["principal"].any()
        or flows["prepayment"].any()
        or balance[end] >= 1 - ROUNDING - flows["loss"].sum()
    ):
        flows["principal"][last] += balance[last]
