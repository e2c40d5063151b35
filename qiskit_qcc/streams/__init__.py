"""Finite pieces of a code: ends, rings, shift registers and chains of seeds."""
