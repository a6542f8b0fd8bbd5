"""The local verdict: the stability of each equilibrium under the ODE and under a scheme."""
