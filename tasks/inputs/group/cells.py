"""The grouping stage: validated policies and holdings become the cells that are projected."""

from dataclasses import replace

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Ints
from adequa.tasks.inputs.assumptions.treaties import treaty_columns
from adequa.tasks.inputs.assumptions.variation import conditions_met, variants
from adequa.tasks.inputs.group.bonds import assign_bonds, merge_bonds
from adequa.tasks.inputs.group.policies import PolicyGrouper
from adequa.tasks.inputs.merging import Merger, number_sets
from adequa.tasks.inputs.prepared import Inputs, own_cells
from adequa.tasks.inputs.reconciliation import check_cells
from adequa.tasks.inputs.vendor_streams import holding_keys, vendor_streams
from adequa.tasks.study.resolved import CONDITIONS
from adequa.tasks.study.study import Study


def group_inputs(study: Study, inputs: Inputs) -> Inputs:
    """Make the cells, mark each policy and holding with its `cell_id`, and tie the cells to the files."""
    grouping = study.grouping
    policies = own_cells(inputs.policies)
    if study.variations:
        policies = policies.assign(**{CONDITIONS: conditions_met(study, policies)})
    of_treaties = treaty_columns(study, policies)
    cells = policies = policies.assign(**of_treaties)
    holdings = asset_cells = own_cells(inputs.holdings)
    if len(policies) > {"clusters": grouping.cells, "criteria": 0, "off": len(policies)}[grouping.method]:
        cell, cells = _policy_cells(study, policies.drop(columns="cell_id"), list(of_treaties))
        policies = policies.assign(cell_id=cell + 1)
    if grouping.assets is not None and grouping.method != "off" and len(holdings):
        by_industry = any(rule.industries for rules in study.defaults.scenarios.values() for rule in rules)
        cell = assign_bonds(holdings, grouping.assets, study.valuation_date, by_industry)
        alone = np.where(_with_own_flows(study, holdings), np.arange(len(holdings)), -1)
        cell = number_sets([cell, alone], len(holdings))
        asset_cells = own_cells(merge_bonds(holdings, cell, study.valuation_date))
        holdings = holdings.assign(cell_id=cell + 1)
    check_cells(inputs.reconciliation, "holdings", asset_cells)
    check_cells(inputs.reconciliation, "policies", cells)
    return replace(inputs, holdings=holdings, policies=policies, cells=cells, asset_cells=asset_cells)


def _with_own_flows(study: Study, holdings: pd.DataFrame) -> Flags:
    """The holdings that follow their deal type or a vendor's cash flows, which no cell could."""
    own = holdings["deal_type"].notna()
    if study.assets.cash_flows:
        streams = vendor_streams(study.assets.cash_flows, study.valuation_date)
        own |= holding_keys(holdings).isin(streams.index["identifier"])
    return np.asarray(own)


def _policy_cells(study: Study, policies: pd.DataFrame, of_treaties: list[str]) -> tuple[Ints, pd.DataFrame]:
    """Policies of one plan whose assumptions differ are grouped as different plans, so no cell mixes them.

    Nor does a cell mix treaties, or policies above and below a retention.
    """
    plans, names = dict(study.plans), policies["plan"].copy()
    for code, places in policies.groupby("plan").indices.items() if study.variations else ():
        labels = policies[[CONDITIONS]].iloc[places]
        for number, (varied, rows) in enumerate(variants(study, str(code), labels)):
            name = f"{code}\N{UNIT SEPARATOR}{number}" if number else str(code)
            plans[name], names.loc[rows.index] = varied.plans[str(code)], name
    sides = {column: np.sign(policies[column]) for column in of_treaties}
    grouping = study.grouping.model_copy(update={"by": (*study.grouping.by, *of_treaties)})
    grouper = PolicyGrouper(policies.assign(plan=names, **sides), plans, grouping, study.valuation_date)
    cell = grouper.assign()
    cells = grouper.merge(cell).assign(**{name: Merger(cell).total(policies[name]) for name in of_treaties})
    if study.variations:
        cells = cells.assign(**{name: Merger(cell).leading(policies[name]) for name in ("plan", CONDITIONS)})
    return cell, own_cells(cells)
