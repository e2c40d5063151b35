"""A fixed experiment for a device: its circuits, its simulation and the analysis of its results."""
