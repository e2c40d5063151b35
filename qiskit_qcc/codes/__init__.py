"""Codes as users know them: constructors, files, distances and the catalog."""
