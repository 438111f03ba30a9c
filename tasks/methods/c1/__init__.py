"""Sega's reserve for defaults and falls in price."""
