"""Links on Aer and Stim, and their results."""
