"""Sweeps: many orbits at once, over values of the step and the parameters."""
