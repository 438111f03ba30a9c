"""Profit testing and experience analysis.

"de Oude" is his Cashflow Pricing Techniques (2004), cited by the titles of its slides. A formula that names
no source is Adequa's own convention.
"""
