"""Reference tables with their sources, the sample study and the papers' cases."""
