"""Mereu's surplus for changes in interest rates."""
