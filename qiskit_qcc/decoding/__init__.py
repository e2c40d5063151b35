"""Channels and decoders."""
