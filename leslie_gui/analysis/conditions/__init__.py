"""Equilibria and the conditions for their stability, in symbols."""
