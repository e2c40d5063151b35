"""Channels, noise on gates and readout, and Aer's noise models."""
