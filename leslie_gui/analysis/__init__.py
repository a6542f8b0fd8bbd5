"""Internal: numbers only. Equilibria, fates, verdicts, bifurcations, sweeps and fits."""
