"""Internal: equilibria, verdicts, sweeps, basins and fits."""
