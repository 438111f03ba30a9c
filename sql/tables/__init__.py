"""Each warehouse table, declared once with its comments and key."""
