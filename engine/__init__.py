"""The actuarial mathematics, on arrays and typed records. No files, no Prefect, no SQL."""
