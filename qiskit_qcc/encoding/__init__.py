"""Encoders as data: necklaces of gate strings, and the finite streams cut from them."""
