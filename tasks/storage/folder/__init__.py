"""The results folder: each run's frozen inputs, parts and state."""
