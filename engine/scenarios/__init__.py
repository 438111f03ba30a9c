"""Interest rate scenarios: prescribed, written by the user, or generated."""
