"""Matches a vendor's cash flows to the holdings, reconciles the two, and notes what is assumed."""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.vendor_flows import scenario_key
from adequa.tasks.inputs.vendor_streams import ROUNDING, Streams, holding_keys, vendor_streams
from adequa.tasks.model.holding_gaps import Gaps
from adequa.tasks.output.words import listed
from adequa.tasks.study.study import Study

BY_VENDOR = "vendor"
"""The `projected_as` of a holding that follows a vendor's cash flows."""
_NEAR_PAR = 0.01


def set_vendor_holdings_apart(gaps: Gaps, study: Study) -> None:
    """Their class is put by, so that no rule for terms that the vendor's flows replace touches them."""
    frame = gaps.frame
    frame["vendor_class"] = pd.Series(dtype="str")
    if (section := study.assets.cash_flows) is None:
        return
    streams = vendor_streams(section, study.valuation_date)
    frame["vendor_key"] = holding_keys(frame)
    covered = gaps.of_class("bond", "floater", "structured", "mortgage")
    covered = covered & np.asarray(frame["vendor_key"].isin(streams.index["identifier"]))
    if not covered.any():
        raise InputError(
            f"{streams.rows.name} names no bond, loan or structured security that is held. It starts with "
            f"{listed(streams.index['identifier'].unique().tolist())}. Check the identifiers of both files."
        )
    frame["vendor_class"] = frame["asset_class"].where(covered)
    gaps.put(covered, "asset_class", BY_VENDOR)


def complete_vendor_holdings(gaps: Gaps, study: Study) -> None:
    """Adds `vendor_level`, the scenario of today's rates, and `vendor_otherwise`, that of any other path."""
    if (section := study.assets.cash_flows) is None:
        return
    streams, covered = vendor_streams(section, study.valuation_date), ~gaps.blank("vendor_class")
    gaps.put(covered, "asset_class", gaps.frame["vendor_class"])
    gaps.put(covered, "projected_as", BY_VENDOR)
    treatment = (
        f"Its cash flows are those of {streams.rows.name}, by the scenario's name. They do not change with a "
        "sensitivity's assumptions, in a reverse stress test or in a measure of duration."
    )
    gaps.note_as("vendor_cash_flows", treatment, covered)
    _reconcile_to_par(gaps, streams, covered)
    _choose_scenarios(gaps, streams, covered, study)

    def in_any_scenario(of_streams: Flags) -> Flags:
        return np.asarray(covered & gaps.frame["vendor_key"].isin(streams.index["identifier"][of_streams]))

    gaps.note_as(
        "vendor_flows_end",
        "Its file ends with a balance left. It goes on at its last year's rates of interest, repayment and "
        "loss until its maturity date, when the rest is repaid.",
        in_any_scenario(streams.balance[-1] > ROUNDING * streams.balance[0]),
    )
    net = in_any_scenario(np.asarray(streams.loss.any(axis=0)))
    net = net if section.net_of_defaults is None else covered & section.net_of_defaults
    agency = covered & np.asarray(gaps.frame["deal_type"] == "agency_rmbs")
    gaps.put(net, "credit_basis", "own")
    gaps.put(agency, "credit_basis", "none")
    gaps.note_as("vendor_losses", "The vendor's losses take the place of its rating's usual defaults.", net)
    gaps.note_as("vendor_and_rating", "It also defaults at its rating's rate.", covered & ~net & ~agency)


def _reconcile_to_par(gaps: Gaps, streams: Streams, covered: Flags) -> None:
    """The lots of a security share its flows by par. If one has no par, they share its balance by value."""
    keys = gaps.frame["vendor_key"].where(covered)
    of_holding = streams.index.assign(opening=streams.balance[0]).groupby("identifier")
    opening = keys.map(of_holding["opening"].max()).to_numpy(dtype=float)
    has_balance = np.asarray(keys.map(of_holding["has_balance"].all()).eq(True))

    def in_all_lots(values: object) -> "pd.Series[float]":
        return pd.Series(values, index=keys.index, dtype=float).groupby(keys).transform("sum")

    no_par = covered & np.asarray(in_all_lots(~(gaps["par_value"] > 0)) > 0)
    worth = gaps.book + gaps["fair_value"]
    gaps.put(no_par, "par_value", opening * worth / in_all_lots(worth))
    gaps.note_as(
        "vendor_par", "It has no par, so the file's amounts are taken as those of the position.", no_par
    )
    par = in_all_lots(gaps["par_value"]).to_numpy()
    differs = covered & (np.abs(opening - par) > _NEAR_PAR * par)
    for row in np.flatnonzero(differs & ~has_balance):
        raise InputError(
            f"{streams.rows.name}: {keys[row]} repays or loses {opening[row]:,.0f} in all, but its par is "
            f"{par[row]:,.0f}. Add its balances, so that the flows can be scaled to par."
        )
    treatment = "The file's opening balance is over 1% from its par, and the flows are scaled to par."
    gaps.note_as("vendor_scaled", treatment, differs)


def _choose_scenarios(gaps: Gaps, streams: Streams, covered: Flags, study: Study) -> None:
    section, keys, index = study.assets.cash_flows, gaps.frame["vendor_key"], streams.index
    assert section is not None
    in_file = index["scenario"].unique().tolist()
    have = f"The file has {listed([name or '(blank)' for name in in_file])}."
    stand_in = scenario_key(section.other_scenarios or "")
    if stand_in and stand_in not in in_file:
        raise InputError(f"assets.cash_flows.other_scenarios: {streams.rows.name} has no {stand_in}. {have}")

    def has(name: str) -> Flags:
        return np.asarray(keys.isin(index["identifier"][index["scenario"] == name]))

    paths, blank = rate_path_names(study), has("")
    served = blank | has(stand_in)
    lacking = {name: covered & ~has(name) for name in paths if name in in_file}
    absent = [name for name in paths if name not in in_file]
    missed = [name for name, rows in lacking.items() if rows.any()] + absent
    standing_in = np.any([covered & bool(absent), *lacking.values()], axis=0)
    if (standing_in & ~served).any():
        raise InputError(
            f"{streams.rows.name} lacks scenario {listed(missed)}, for "
            f"{listed(keys[standing_in & ~served].unique().tolist())}. {have} Add the rows, translate the "
            "file's names under assets.cash_flows.codes.scenario, or name the scenario that stands in with "
            "assets.cash_flows.other_scenarios."
        )
    for name, rows in (("the rows with no scenario", blank), (stand_in, ~blank)):
        treatment = (
            f"Where its file lacks a scenario ({listed(missed)}), it takes the flows of {name}. They do not "
            "answer to that scenario's rates."
        )
        gaps.note_as("vendor_stand_in", treatment, standing_in & rows)
    otherwise = np.where(blank, "", np.where(served, stand_in, paths[0]))
    gaps.frame["vendor_level"] = np.where(has(paths[0]), paths[0], otherwise)
    gaps.frame["vendor_otherwise"], gaps.frame["vendor_level_path"] = otherwise, paths[0]


def rate_path_names(study: Study) -> list[str]:
    """The paths that the study runs, as a vendor's file names them. The first stands for today's rates."""
    scenarios, stochastic = study.scenarios, study.scenarios.stochastic
    named = [*scenarios.new_york.names, *scenarios.custom]
    level = "ny1" if "ny1" in named else next(iter(scenarios.custom), "ny1")
    drawn = range(1, stochastic.count + 1) if stochastic.has_rate_paths else ()
    at_level = ["ny1"] if study.has_trials else []
    return list(dict.fromkeys(scenario_key(str(name)) for name in (level, *named, *at_level, *drawn)))
