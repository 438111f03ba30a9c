"""Publishing to the DuckDB warehouse, and reading from it."""
