"""Grouping of policies and holdings into model cells."""
