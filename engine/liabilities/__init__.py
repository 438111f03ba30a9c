"""Products of the projection, one to a module.

Rates are yearly effective decimals unless a name says otherwise, and h is the length of a step in years.
"Tulin and Deakins" is their Modeling the C-3 Risk (1991-92), and "Buff" his A Cash-Flow Scenario Methodology
for C-1 Risk (1991-92). A formula that names no source is Adequa's own convention.
"""
