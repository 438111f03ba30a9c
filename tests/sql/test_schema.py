"""The declarations, and the schema that DuckDB makes of them."""

import re

import duckdb
import pytest

from adequa.sql import schema
from adequa.tasks.inputs.extract.holding_columns import HOLDING_COLUMNS
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
from adequa.tasks.storage.warehouse.load import create_schema
from adequa.tasks.storage.warehouse.reference import render_reference
from support.outside import ROOT

# Scripts depend on these names.
PROMISED = {
    "runs": "run_id valuation_date status",
    "scenario_status": "run_id scenario status attempts error",
    "reconciliation": "run_id source measure file_total modelled_total set_aside_total",
    "projection": "run_id scenario segment year book_assets market_assets reserve surplus",
    "reserve_adequacy": "run_id scenario segment pv_ending_surplus additional_reserve",
    "required_surplus": "run_id scenario_set segment measure amount standard_error",
}


@pytest.fixture(scope="module")
def database():
    with duckdb.connect() as connection:
        create_schema(connection)
        yield connection


@pytest.mark.parametrize("table", PROMISED)
def test_the_promised_columns_are_there(database, table):
    assert set(PROMISED[table].split()) <= set(database.table(table).columns)


def test_every_table_view_and_column_has_a_comment_and_each_column_a_unit(database):
    owners = (
        "SELECT comment FROM duckdb_tables() UNION ALL SELECT comment FROM duckdb_views() WHERE NOT internal"
    )
    assert [bool(comment) for (comment,) in database.execute(owners).fetchall()] == [True] * (
        len(schema.tables()) + len(schema.views())
    )
    columns = database.execute(
        "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal"
    )
    assert [row for row in columns.fetchall() if not re.fullmatch(r".+ \[.+\]", row[2] or "")] == []


def test_no_number_is_stored_in_32_bits(database):
    kinds = database.execute("SELECT DISTINCT data_type FROM duckdb_columns() WHERE NOT internal").fetchall()
    assert ("DOUBLE",) in kinds and ("FLOAT",) not in kinds


@pytest.mark.parametrize(("table", "read"), [("holdings", HOLDING_COLUMNS), ("policies", POLICY_COLUMNS)])
def test_the_input_tables_follow_the_readers_columns(table, read):
    declared = schema.tables()[table].c
    standard = [column for column in read if not column.auxiliary]
    # The reader itself adds what each guess about a holding rests on.
    assert [column.name for column in declared if not column.name.endswith("_basis")] == [
        "run_id",
        "cell_id",
        "file",
        "line",
        *(c.name for c in standard),
        "other_columns",
    ]
    units = {
        "money": "currency",
        "rate": "decimal a year",
        "date": "date",
        "flag": "true or false",
        "text": "text",
    }
    for column in standard:
        assert declared[column.name].info["unit"] == units.get(column.kind) or column.kind not in units


def test_the_reference_page_is_up_to_date():
    assert (ROOT / "docs" / "warehouse-reference.md").read_text(encoding="utf-8") == render_reference()
