"""Banded matrices, their trellis, and every kernel that walks it."""
