"""Codes and streams as users know them: constructors, files, distances and the catalog."""
