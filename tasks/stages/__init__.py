"""What each Prefect task of the year-end run does."""
