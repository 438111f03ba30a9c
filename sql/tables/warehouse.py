"""The warehouse's record of itself."""

from sqlalchemy import Table

from adequa.sql.declare import METADATA, run_table, text, whole

SCHEMA_VERSION = Table(
    "schema_version",
    METADATA,
    whole("version", "number", "The version of the schema"),
    text("fingerprint", "A digest of its tables, views and comments"),
    comment="One row: the schema that this file has.",
)

LOADED_RUNS = run_table(
    "loaded_runs",
    "The state of each run's files when they were loaded.",
    text("revision", "Changes whenever the run's files have something new for the warehouse"),
)
