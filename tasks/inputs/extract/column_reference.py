"""Writes docs/input-columns.md from the declared columns.

python -m adequa.tasks.inputs.extract.column_reference > docs/input-columns.md
"""

from collections.abc import Mapping, Sequence

from adequa.tasks.inputs.extract.allocation import ALLOCATION_COLUMNS
from adequa.tasks.inputs.extract.columns import Column
from adequa.tasks.inputs.extract.curve import CURVE_COLUMNS
from adequa.tasks.inputs.extract.derivatives import DERIVATIVE_COLUMNS
from adequa.tasks.inputs.extract.holding_columns import HOLDING_COLUMNS
from adequa.tasks.inputs.extract.plain_mortality import MORTALITY_COLUMNS
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
from adequa.tasks.study.plans import PRODUCTS

_OPENING = """# Input columns

A heading matches a column by its name or by one of its other headings, whatever the letter case, spaces,
punctuation, unit in brackets or usual abbreviation (`Acct Val`, `Mat Dt`). Of two headings that match one
column, the earlier in the list is read. [Input files](inputs.md) says how values are read, and how to map any
other heading.

Made by `python -m adequa.tasks.inputs.extract.column_reference`."""
_AUXILIARY = "These serve to work out the columns above, and stay in the results as text."


def render_columns() -> str:
    needed = [
        f"| `{product}` | {', '.join(f'`{name}`' for name in facts.columns)} |"
        for product, facts in PRODUCTS.items()
        if facts.columns
    ]
    parts = [
        _OPENING,
        *_section("Holdings", HOLDING_COLUMNS),
        *_section("Derivatives", DERIVATIVE_COLUMNS),
        *_section("An allocation of holdings", ALLOCATION_COLUMNS),
        *_section("Policies", POLICY_COLUMNS),
        "### What each product needs",
        "\n".join(["| Product | Columns |", "|---|---|", *needed]),
        "A new issue may give `single_premium` for `account_value`. An annuity certain needs no age or sex.",
        *_section("Curve", CURVE_COLUMNS),
        *_section("Plain mortality tables", MORTALITY_COLUMNS),
    ]
    return "\n\n".join(parts) + "\n"


def _section(title: str, columns: Sequence[Column]) -> list[str]:
    parts = [f"## {title}", _table([column for column in columns if not column.auxiliary])]
    if auxiliary := [column for column in columns if column.auxiliary]:
        parts += [_AUXILIARY, _table(auxiliary)]
    return parts


def _table(columns: Sequence[Column]) -> str:
    rows = ["| Column | Kind | Meaning | Other headings |", "|---|---|---|---|"]
    for column in columns:
        codes = column.codes if isinstance(column.codes, Mapping) else {}
        spellings = "".join(f"<br>`{code}`: {', '.join(words)}" for code, words in codes.items())
        rows.append(
            f"| `{column.name}` | {column.kind} | {column.description}{spellings} | "
            f"{', '.join(column.aliases)} |"
        )
    return "\n".join(rows)


if __name__ == "__main__":
    print(render_columns(), end="")
