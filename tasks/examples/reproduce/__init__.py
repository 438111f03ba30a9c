"""Published cases, computed beside their printed figures."""
