"""The Prefect flows that wire the stages."""
