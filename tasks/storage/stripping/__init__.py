"""Takes personal values out of runs that stored them."""
