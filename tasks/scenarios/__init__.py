"""The scenarios that a study asks for, and their rate paths."""
