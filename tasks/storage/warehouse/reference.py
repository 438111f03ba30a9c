"""Renders the warehouse's reference page from the declarations.

Refresh the page with: python -m adequa.tasks.storage.warehouse.reference > docs/warehouse-reference.md
"""

import sys
from collections.abc import Iterable

import duckdb

from adequa.sql import schema
from adequa.sql.version import SCHEMA_VERSION
from adequa.tasks.storage.warehouse.load import create_schema

_INTRODUCTION = f"""# Warehouse reference

Schema version {SCHEMA_VERSION}. This page is made from the declarations in `sql/`, and the same
comments are in the database. [Queries](queries.md) has worked examples.

Every table but `schema_version` starts with `run_id`. Each table of a run's inputs or results also has a view
`latest_NAME` with the rows of `latest_run`. Rates are decimals, and money is in the study's currency."""


def render_reference() -> str:
    sections = [_INTRODUCTION, "## Tables"]
    for name, table in schema.tables().items():
        key = (
            f" Key: {', '.join(f'`{column}`' for column in ['run_id', *table.info['key']])}."
            if table.info.get("key")
            else ""
        )
        comments = [(column.name, str(column.comment)) for column in table.c]
        sections.append(_section(name, f"{table.comment}{key}", comments))
    sections.append("## Views")
    with duckdb.connect() as connection:
        create_schema(connection)
        for view in schema.written_views():
            columns = connection.sql(f'FROM "{view.name}"').columns
            sections.append(_section(view.name, view.comment, [(c, view.column_comment(c)) for c in columns]))
    return "\n\n".join(sections) + "\n"


def _section(name: str, comment: str, columns: Iterable[tuple[str, str]]) -> str:
    lines = [f"### {name}", "", comment, "", "| Column | Unit | Meaning |", "|---|---|---|"]
    for column, text in columns:
        meaning, _, unit = text.removesuffix("]").replace("|", "\\|").rpartition(" [")
        if column != "run_id":
            lines.append(f"| `{column}` | {unit} | {meaning} |")
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.write(render_reference())
