"""Views that set a map against its ODE: eigenvalues, regimes and deviation."""
