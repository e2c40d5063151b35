"""Running links on Aer, Stim and IBM backends; results, sweeps and plots."""
