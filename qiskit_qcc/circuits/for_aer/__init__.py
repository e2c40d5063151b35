"""Rewriting circuits around what Aer lacks, gets wrong, or does slowly."""
