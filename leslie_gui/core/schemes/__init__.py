"""Schemes, which turn an ODE into a map."""
