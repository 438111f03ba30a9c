"""Profit testing and experience analysis."""
