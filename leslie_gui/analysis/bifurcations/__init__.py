"""Equilibria as parameters vary: branches, bifurcation points and regimes."""
