"""The tables of assumptions that each run read, cell by cell."""

from adequa.sql.declare import number, run_table, text

ASSUMPTION_CELLS = run_table(
    "assumption_cells",
    "Every value of the study's tables of assumptions, as it was understood.",
    text("table_name", "The table's name in the study"),
    text("sheet", "The file and sheet, or the query"),
    text("cell", "The cell, such as C7"),
    text("applies_to", "The plan, pattern or family, and any conditions on its policies"),
    text("key", "The plan key"),
    text("policy_years", "The policy years, such as 7, 6-10 or 11+, if the value is by year"),
    text("value", "The value, as text"),
    number("number", "that of the key", "The value, if it is a number. Rates are decimals"),
    text("source", "Where the study says that the table's figures come from"),
    key="table_name cell applies_to key",
)
