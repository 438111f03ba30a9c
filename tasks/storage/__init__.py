"""The results folder and the warehouse."""
