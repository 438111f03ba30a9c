"""The grouping stage: validated policies and holdings become the cells that are projected."""

from dataclasses import replace

from adequa.tasks.inputs.group.bonds import assign_bonds, merge_bonds
from adequa.tasks.inputs.group.policies import PolicyGrouper
from adequa.tasks.inputs.prepared import Inputs, own_cells
from adequa.tasks.inputs.reconciliation import check_cells
from adequa.tasks.study.study import Study


def group_inputs(study: Study, inputs: Inputs) -> Inputs:
    """Make the cells, mark each policy and holding with its `cell_id`, and tie the cells to the files."""
    grouping = study.grouping
    policies = cells = own_cells(inputs.policies)
    holdings = asset_cells = own_cells(inputs.holdings)
    if len(policies) > {"clusters": grouping.cells, "criteria": 0, "off": len(policies)}[grouping.method]:
        grouper = PolicyGrouper(policies.drop(columns="cell_id"), study.plans, grouping)
        cell = grouper.assign()
        policies, cells = policies.assign(cell_id=cell + 1), own_cells(grouper.merge(cell))
    if grouping.assets is not None and grouping.method != "off" and len(holdings):
        by_industry = any(rule.industries for rules in study.defaults.scenarios.values() for rule in rules)
        cell = assign_bonds(holdings, grouping.assets, study.valuation_date, by_industry)
        asset_cells = own_cells(merge_bonds(holdings, cell, study.valuation_date))
        holdings = holdings.assign(cell_id=cell + 1)
    check_cells(inputs.reconciliation, "holdings", asset_cells)
    check_cells(inputs.reconciliation, "policies", cells)
    return replace(inputs, holdings=holdings, policies=policies, cells=cells, asset_cells=asset_cells)
