"""The version of the warehouse's schema."""

SCHEMA_VERSION = 2
"""Raise it with each release that adds a table, column or view. None is ever renamed or removed.

A warehouse of an older version is migrated by loading every run's files into the new schema, where columns
that the run did not have are null. One of a newer version is refused.
"""
