"""Published codes and seed transformations, by name, with their credit."""

from .codes.catalog import entry, get, names, seed, seed_names

__all__ = ["entry", "get", "names", "seed", "seed_names"]
