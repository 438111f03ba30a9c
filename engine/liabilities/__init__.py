"""Products of the projection, one to a module."""
