"""Qiskit circuits: encoders, corrections, and the link between them."""
