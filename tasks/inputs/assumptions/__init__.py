"""Plan keys from tables, families and patterns, resolved into one checked section for each plan."""
