"""The synthetic sample company."""
