"""Equilibria: finding them, their stability and their manifolds."""
