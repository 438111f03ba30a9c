"""Asset classes of the projection, one to a module."""
