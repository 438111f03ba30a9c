"""The change between two runs, and its attribution."""
