"""Required surplus: tail measures, and the stand-alone C-1 and C-3 methods."""
