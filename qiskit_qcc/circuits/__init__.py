"""Encoders, syndrome extraction and corrections as Qiskit circuits."""
