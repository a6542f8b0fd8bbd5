"""Where orbits end: periods, Lyapunov exponents, orbit diagrams and basins."""
