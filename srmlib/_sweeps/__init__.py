"""Monte Carlo sweeps: running the trials, and keeping their results."""
