"""Running maps and flows: orbits, the ODE solver and the compiled kernels."""
