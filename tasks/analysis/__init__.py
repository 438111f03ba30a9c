"""Questions put to a finished run: its trace, its change and its breaking points."""
