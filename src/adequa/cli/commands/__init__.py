"""Each module lists its commands in COMMANDS and imports heavy libraries only inside them."""
