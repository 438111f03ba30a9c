"""Readers that turn insurers' files into frames with standard columns."""
