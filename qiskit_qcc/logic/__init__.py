"""Decoders as Boolean logic on the classical bits of a circuit."""
