"""From generators to a necklace of gate strings."""
