"""Checks of the extracted inputs, and their reconciliation."""
