"""Solving equations for the next state: in closed form if linear, else by Newton's method."""
