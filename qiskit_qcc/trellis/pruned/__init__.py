"""Decoding a detector error model that is too wide for a whole trellis."""
