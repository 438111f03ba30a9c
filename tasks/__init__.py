"""The stages of a run: everything that touches files, frames and databases."""
