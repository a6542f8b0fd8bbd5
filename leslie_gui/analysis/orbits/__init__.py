"""A session's orbits beside the ODE's solution, and the error between them."""
