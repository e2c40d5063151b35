"""Keeping logical qubits alive through many rounds of noisy syndrome extraction."""
