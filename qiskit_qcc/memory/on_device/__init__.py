"""Memories and encoded circuits on a backend: their circuits, and the analysis of their results."""
