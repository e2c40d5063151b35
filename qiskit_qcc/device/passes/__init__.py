"""From a user's circuit with `Transmit` to one that a device runs."""
