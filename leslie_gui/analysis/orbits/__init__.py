"""A run's orbits beside the ODE's solution, and the error between them."""
