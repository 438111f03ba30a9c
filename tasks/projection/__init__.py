"""Projects scenarios and lays their results out as frames."""
