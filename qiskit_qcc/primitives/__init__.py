"""Qiskit's primitives for circuits that hold `Transmit` instructions."""
