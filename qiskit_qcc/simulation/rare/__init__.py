"""Error rates that are too low to wait for."""
